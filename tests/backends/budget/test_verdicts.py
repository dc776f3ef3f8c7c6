import json
import random
from dataclasses import replace

import pytest

from exhaustive import fewest_crashes, small_case
from fbir_budget import Options, run
from fbir_budget.analysis import Analysis
from fbir_budget.counting import counting_query
from fbir_budget.deciding import VERDICT_EFFORT
from fbir_budget.schedules import Aim
from fbir_budget.scheduling import Scheduling
from fbir_budget.search import Search, context
from fbir_budget.solver import solve
from firebreak_ir import Faults, Forest, Scenario, loads, play
from support import DATA, call, document, fbir, raw, records, sup, wide_raw, worker


def rows(tree, faults):
    """The verdicts by name, after holding every witness to the step function and the assumptions."""
    forest = Forest.of(tree, faults.instances)
    found = {row["supervisor"]: row for row in run(tree, Options(faults)).data["supervisors"]}
    for name, row in found.items():
        for witness in (Scenario.from_json(row[key]) for key in ("witness", "soonest_witness") if row[key]):
            assert faults.allow(forest, witness)
            assert forest.find(name).id in play(forest, witness).gave_up
    return found


def test_the_reference_cases():
    for case in records("budget-cases"):
        found = rows(loads(case["document"]), Faults(min_gap_ms=case["min_gap_s"] * 1000))
        expected = {name: ("gives_up" if n else "safe", n) for name, n in case["fewest_crashes"].items()}
        assert {name: (row["verdict"], row["min_crashes"]) for name, row in found.items()} == expected


@pytest.mark.parametrize(
    "name", ["outage-28s", "outage-31s", "shared-cause", "shared-cause-fixed", "window-clear", "window-edge"]
)
def test_incidents(name):
    incident = json.loads((DATA / "incidents" / f"{name}.json").read_text())
    called = fbir("budget", *incident["args"], "--format", "json", stdin=incident["document"])
    assert {row["supervisor"]: row["verdict"] for row in called.json["supervisors"]} == incident["verdicts"]
    assert called.code == ("gives_up" in incident["verdicts"].values())


def test_verdicts_and_extremes_equal_an_exhaustive_search():
    for seed in range(120):
        forest, faults = small_case(seed)
        fewest = fewest_crashes(forest, faults)
        for name, row in rows(forest.document, faults).items():
            supervisor = forest.find(name).id
            assert (row["verdict"], row["min_crashes"]) == (
                "gives_up" if supervisor in fewest else "safe",
                fewest.get(supervisor),
            ), seed
            if row["survives_below_ms"] and seed % 3 == 0:
                assert supervisor not in fewest_crashes(
                    forest, replace(faults, span_ms=row["survives_below_ms"] - 500)
                ), seed


def test_each_engine_alone_equals_an_exhaustive_search():
    """The quick ways settle most questions, so the slow ones are held to the truth on their own."""
    for seed in range(200, 280):
        forest, faults = small_case(seed)
        fewest, analysis = fewest_crashes(forest, faults), Analysis(forest, faults)
        schedules = analysis.schedules
        for supervisor in (process for process in forest if process.children):
            question = analysis.question(supervisor)
            aim = Aim(supervisor.id, "gives_up")
            searched = Search(schedules, context(analysis.known, supervisor.id), aim, True).run(10**7)
            assert (searched.finished, searched.crashes and len(searched.crashes)) == (
                True,
                fewest.get(supervisor.id),
            ), seed
            scheduling = Scheduling.of(question)
            solution = solve(scheduling.query, VERDICT_EFFORT)
            counted = solve(counting_query(question), VERDICT_EFFORT).status
            assert (counted == "unsat") == analysis.decider.too_few_crashes(question), seed
            if supervisor.id in fewest:
                assert counted == solution.status == "sat", seed
            if not forest.needs and solution.status != "unsat":
                assert schedules.confirmed(aim, [schedules.scenario(scheduling.crashes(solution.values))]), seed


def test_counting_by_hand_gives_the_greatest_solution_of_the_counting_query():
    for seed in range(60):
        rng = random.Random(seed)
        forest = Forest.of(loads(wide_raw(rng, ("dynamic", "pools"), workers=9, depth=3, max_seconds=9)))
        analysis = Analysis(forest, Faults((), rng.randint(1, 5000), rng.choice([None, rng.randint(0, 9000)])))
        question = analysis.question(forest[0])
        most = analysis.decider.counts.most_exits(question)
        queries = (counting_query(replace(question, top=replace(question.top, needed=n))) for n in (most, most + 1))
        assert [solve(query, VERDICT_EFFORT).status for query in queries] == ["sat", "unsat"], seed


@pytest.mark.parametrize(("gap", "verdict"), [(60, "gives_up"), (61, "safe")])
def test_a_budget_of_a_thousand_is_decided_to_the_millisecond(gap, verdict):
    assert rows(document(sup("App", "W", budget=(1000, 60))), Faults(min_gap_ms=gap))["App"]["verdict"] == verdict


@pytest.mark.parametrize(
    ("gap", "verdict", "crashes"), [(0, "gives_up", 64), (124, "gives_up", 64), (125, "safe", None)]
)
def test_three_nested_default_budgets(gap, verdict, crashes):
    row = rows(document(sup("A", sup("B", sup("C", "W")))), Faults(min_gap_ms=gap))["A"]
    assert (row["verdict"], row["min_crashes"]) == (verdict, crashes)


def test_a_billion_crashes_are_counted_and_replayed():
    tree = document(sup("A", sup("B", sup("C", "W", budget=(1000, 60)), budget=(1000, 60)), budget=(1000, 60)))
    assert rows(tree, Faults())["A"]["min_crashes"] == 1001**3


@pytest.mark.parametrize(
    ("strategy", "verdict"), [("one_for_one", "gives_up"), ("rest_for_one", "gives_up"), ("one_for_all", "safe")]
)
def test_budgets_filled_ahead_unless_a_group_restart_wipes_them(strategy, verdict):
    tree = document(
        sup("App", sup("A", "a", budget=(1, 9)), sup("B", "b", budget=(1, 9)), strategy=strategy, budget=(1, 1))
    )
    assert rows(tree, Faults(min_gap_ms=4000))["App"]["verdict"] == verdict


def test_instances_share_one_cause():
    tree = document(sup("Pool", "W", strategy="simple_one_for_one", budget=(50, 5)))
    assert rows(tree, Faults(min_gap_ms=60_000, instances=(("W", 50),)))["Pool"]["verdict"] == "safe"
    assert rows(tree, Faults(min_gap_ms=60_000, instances=(("W", 51),)))["Pool"]["min_crashes"] == 51


def test_a_failed_start_ends_a_large_budget_at_any_pace():
    children = sup("Store", worker("Cache", "temporary")), sup("Web", "Api", budget=(1000, 60))
    tree = document(sup("App", *children, budget=(1000, 60)), edges=[call("Api", "Cache", in_init=True)])
    assert rows(tree, Faults(min_gap_ms=3_600_000))["App"]["min_crashes"] == 2
    assert rows(tree, Faults((("Api", 3_600_000),)))["App"]["verdict"] == "safe"


def test_what_is_not_known_is_never_a_pass():
    unborn = raw(sup("App", sup("A", "a"), sup("B", "b")), edges=[call("a", "b", in_init=True)])
    for data, flags in [(raw(sup("App")), []), (raw(), []), (unborn, []), (raw(sup("App", "W")), ["--timeout", "0s"])]:
        called = fbir("budget", "--min-gap", "1h", *flags, "--format", "json", stdin=data)
        assert called.code == 3
        assert all(row["verdict"] == "unknown" for row in called.json["supervisors"])


def test_source_that_was_not_read_leaves_witnesses_and_no_proof():
    gap = {"file": "lib/a.ex", "reason": "lib/a.ex:3: syntax error", "may_hide_supervisors": True}
    data = raw(sup("App", "W")) | {"source": {"gaps": [gap]}}

    def row(pace):
        return fbir("budget", "--min-gap", pace, "--format", "json", stdin=data).json["supervisors"][0]

    called = fbir("budget", "--min-gap", "1h", "--suggest", stdin=data)
    assert (called.code, gap["reason"] in called.out, "Unknown: App." in called.out) == (3, True, True)
    assert "safe" not in called.out.lower() and "needs another budget" not in called.out
    assert (row("1h")["verdict"], row("1s")["verdict"], row("1s")["survives_below_ms"]) == ("unknown", "gives_up", 0)
    assert "No budget to suggest" in fbir("budget", "--min-gap", "1s", "--suggest", stdin=data).out


def test_the_gate_watches_the_protected_supervisors():
    data = raw(sup("App", sup("Sub", "W")))
    assert fbir("budget", stdin=data).code == 0
    assert fbir("budget", "--min-gap", "1s", stdin=data).code == 0
    assert fbir("budget", "--min-gap", "1s", "--protect", "Sub", stdin=data).code == 1
    assert fbir("budget", "--protect", "W", stdin=data).code == 2
    assert fbir("budget", "--fault", "Nobody*", stdin=data).code == 2


def test_the_emitted_queries_give_the_verdicts(tmp_path):
    import z3

    fbir(
        "emit", "budget", "-", "--smt2", "--min-gap", "1s", "--out", tmp_path, stdin=raw(sup("App", sup("Su\nb", "W")))
    )
    answers = {}
    for path in tmp_path.iterdir():
        solver = z3.Solver()
        solver.from_file(str(path))
        answers[path.name] = str(solver.check())
    assert {answer for name, answer in answers.items() if name.startswith("App")} == {"unsat"}
    assert sorted(answers.values()) == ["sat", "sat", "unsat", "unsat"]


def test_the_outage_that_a_storm_needs_is_that_of_losing_its_target():
    tree = document(sup("App", sup("Infra", "Db", restart="transient"), "Web"), edges=[call("Web", "Db", in_init=True)])
    row = rows(tree, Faults((("Db", 1500), ("Web", 60_000))))["App"]
    assert (row["soonest_ms"], row["survives_below_ms"]) == (4500, 4500)


def test_a_proof_lists_an_init_call_that_it_cannot_follow():
    data = raw(sup("App", "W"))
    data["supervisors"][0]["internal_edges"] = [call("W", "Ghost", in_init=True)]
    row = rows(loads(data), Faults(min_gap_ms=10_000))["App"]
    assert (row["verdict"], row["confidence"], "Ghost" in row["assumptions"][0]) == ("safe", "best_effort", True)
