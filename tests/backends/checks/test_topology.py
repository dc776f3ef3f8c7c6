import json
import random

import pytest

from exhaustive import fewest_crashes
from firebreak_ir import Faults, Forest, Scenario, loads, play
from support import DATA, call, fbir, random_raw, raw, sup, worker


def found(check, *roots, edges=(), data=None):
    document = data or raw(*roots, edges=edges)
    findings = fbir("check", "--profile", "firebreak", "--format", "json", stdin=document).json["findings"]
    return [finding for finding in findings if finding["check"] == check]


def severities(check, *roots, edges=()):
    return [finding["severity"] for finding in found(check, *roots, edges=edges)]


def workers(number):
    return [f"W{each}" for each in range(number)]


@pytest.mark.parametrize(("children", "expected"), [(2, []), (3, ["medium"]), (5, ["medium"]), (6, ["high"])])
def test_one_for_all_blast_radius(children, expected):
    assert severities("one_for_all_blast_radius", sup("App", *workers(children), strategy="one_for_all")) == expected


def test_supervisor_subtree_blast():
    one, two = sup("A", "a"), sup("B", "b")
    assert severities("supervisor_subtree_blast", sup("App", "W", one, strategy="rest_for_one")) == ["medium"]
    assert severities("supervisor_subtree_blast", sup("App", one, two, strategy="one_for_all")) == ["high"]
    assert severities("supervisor_subtree_blast", sup("App", one, two)) == []


@pytest.mark.parametrize(
    ("children", "restarts", "expected"), [(5, 3, ["info"]), (5, None, ["info"]), (4, 3, []), (5, 4, [])]
)
def test_default_restart_intensity(children, restarts, expected):
    assert severities("default_restart_intensity", sup("App", *workers(children), budget=(restarts, 5))) == expected


@pytest.mark.parametrize(
    ("kind", "callers", "expected"),
    [("cast", 1, "info"), ("ets", 3, "low"), ("call", 1, "medium"), ("call", 3, "high")],
)
def test_cross_tree_coupling_is_one_finding_per_target(kind, callers, expected):
    edges = [call(caller, "Cache", kind=kind) for caller in workers(callers)]
    assert severities("cross_tree_coupling", sup("App", sup("Store", "Cache")), edges=edges) == [expected]


@pytest.mark.parametrize(
    ("strategy", "restarts", "triggers"),
    [
        ("rest_for_one", 3, ["Z", "A"]),
        ("one_for_all", 3, ["Z", "A", "Late"]),
        ("one_for_one", 0, ["Z", "A", "Late"]),
        ("one_for_one", 3, None),
    ],
)
def test_crash_cascade_names_its_triggers_in_order(strategy, restarts, triggers):
    tree = sup(
        "App",
        "Z",
        worker("Once", "temporary"),
        "A",
        sup("Store", "Cache"),
        "Late",
        strategy=strategy,
        budget=(restarts, 5),
    )
    findings = found("crash_cascade", tree, edges=[call("Live", "Cache")])
    assert [finding["details"]["triggers"] for finding in findings] == ([triggers] if triggers else [])
    assert not found("crash_cascade", tree, edges=[call("Live", "Cache", kind="cast")])


def test_cycles_and_boot_order():
    tree = sup("App", sup("A", "a"), sup("B", "b"), sup("C", "c"))
    ring = [("a", "b"), ("b", "c"), ("c", "a")]
    (cycle,) = found("cyclic_coupling", tree, edges=[call(*pair) for pair in ring])
    assert cycle["details"]["cycle"] == ["a", "b", "c", "a"]
    assert not found("cyclic_coupling", tree, edges=[call(*pair) for pair in ring[:2]] + [call("c", "a", kind="cast")])
    assert not found("boot_order_cycle", tree, edges=[call(*pair) for pair in ring])
    assert severities("boot_order_cycle", tree, edges=[call(*pair, in_init=True) for pair in ring]) == ["high"]
    (early,) = found("boot_order_dependency", tree, edges=[call("a", "b", in_init=True), call("c", "b", in_init=True)])
    assert (early["module"], early["severity"], early["witness"]) == ("a", "high", {"events": []})
    assert severities("boot_order_dependency", tree, edges=[call("a", "b", in_continue=True)]) == ["medium"]


def test_lost_for_good():
    def causes(*children, strategy="one_for_one", edges=()):
        return [
            each["details"]["cause"]
            for each in found("lost_for_good", sup("App", *children, strategy=strategy), edges=edges)
        ]

    once = worker("Once", "temporary")
    assert causes("W", once) == []
    assert causes(once, "W", strategy="rest_for_one") == []
    assert causes("W", once, strategy="rest_for_one") == ["swept"]
    assert causes(once, edges=[call("Live", "Once")]) == ["crash"]
    assert causes(sup("Jobs", "W", restart="transient")) == ["gives_up"]
    assert causes(sup("Jobs", "W")) == []


@pytest.mark.parametrize(("name", "crashes"), [("restart-storm", 2), ("transient-supervisor", 4)])
def test_incidents_are_found_with_witnesses(name, crashes):
    incident = json.loads((DATA / "incidents" / f"{name}.json").read_text())
    (finding,) = found(incident["finding"], data=incident["document"])
    witness = Scenario.from_json(finding["witness"])
    assert witness.length == crashes
    assert play(Forest.of(loads(incident["document"])), witness).gave_up


def test_storms_and_losses_are_all_found_each_with_a_shortest_witness():
    def happenings(step, run):
        yield from (("restart_storm", caller) for caller, _ in step.failed_starts)
        yield from (("lost_for_good", each) for each in run.down if run.forest[each].parent not in run.down)

    seen = set()
    for seed in range(150):
        data = random_raw(random.Random(seed), workers=4, init_calls=2, dynamic=seed % 3 == 0, max_seconds=1)
        forest = Forest.of(loads(data))
        fewest = fewest_crashes(forest, Faults(span_ms=0), happenings)
        findings = fbir("check", "--format", "json", stdin=data).json["findings"]
        witnessed = {(each["check"], forest.find(each["module"]).id): each for each in findings}
        assert {key for key in fewest if key[0] == "restart_storm"} <= witnessed.keys(), seed
        for key, finding in witnessed.items():
            if key[0] == "restart_storm" or (key[0] == "lost_for_good" and forest[key[1]].children):
                assert Scenario.from_json(finding["witness"]).length == fewest[key], seed
                seen.add(key[0])
    assert len(seen) == 2


def test_fingerprints_depend_on_no_order_line_or_number():
    data = json.loads((DATA / "trees" / "rabbitmq.json").read_text())
    before = [each["fingerprint"] for each in fbir("check", "--format", "json", stdin=data).json["findings"]]
    data["supervisors"] = [bundle | {"file": "x.erl", "line": 9} for bundle in reversed(data["supervisors"])]
    after = [each["fingerprint"] for each in fbir("check", "--format", "json", stdin=data).json["findings"]]
    assert before == after
    assert len(set(before)) == len(before)


def test_the_report_on_rabbitmq_fits_two_screens():
    called = fbir("check", DATA / "trees" / "rabbitmq.json")
    assert called.out.startswith("high")
    assert (
        len(called.out.splitlines())
        < 80
        < len(fbir("check", DATA / "trees" / "rabbitmq.json", "--all").out.splitlines())
    )


def test_thresholds_and_assumptions():
    data = raw(sup("App", *workers(3), strategy="one_for_all", budget=(None, 5)))
    assert fbir("check", stdin=data).code == 0
    assert fbir("check", "--fail-on", "low", stdin=data).code == 0
    assert fbir("check", "--fail-on", "medium", "--profile", "firebreak", stdin=data).code == 1
    hidden = fbir("check", "--fail-on", "info", "--min-severity", "high", "--format", "json", stdin=data)
    assert (hidden.code, hidden.json["findings"]) == (1, [])
    (finding,) = found("one_for_all_blast_radius", data=data)
    assert finding["confidence"] == "best_effort"
    assert "max_restarts 3" in finding["assumptions"][0]


def test_rules_explain_themselves():
    assert all(rule["explanation"] and rule["cure"] for rule in fbir("rules", "--format", "json").json["rules"])
    assert "Cure:" in fbir("rules", "restart_storm").out
    assert "Did you mean restart_storm?" in fbir("rules", "restart_strom").err


@pytest.mark.parametrize("facts", [{}, {"modules": []}])
def test_source_that_was_not_read_is_no_pass(facts):
    gap = {"file": "lib/a.ex", "reason": "lib/a.ex:3: syntax error", "may_hide_supervisors": True}
    called = fbir("check", stdin=raw(sup("App", "W")) | {"source": {"gaps": [gap]}} | facts)
    assert (called.code, gap["reason"] in called.out) == (3, True)
