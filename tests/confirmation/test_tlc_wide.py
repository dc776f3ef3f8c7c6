"""Real TLC on dynamic children, pools, significant children, links and outages."""

import re
from dataclasses import replace
from functools import partial

import pytest

from firebreak_ir import Forest, ModelOptions, Scenario, crashers_of, loads, models_of, play, render_template
from firebreak_ir.confirmation.checkers import on_this_machine
from firebreak_ir.confirmation.verdicts import verify
from support import FEATURES, call, fbir, raw, sup, worker
from wide_cases import reached, wide_case

# Between them, these have every part of the specification do something.
SEEDS = [27, 70, 116]
SETTLED = tuple(each for each in FEATURES if each != "any")


@pytest.fixture(autouse=True)
def quick_start(monkeypatch):
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1")


def unbounded(forest, faults):
    """The model of the whole tree, less the bounds that leave out states which cannot matter."""
    (model,), _ = models_of(forest.document, ModelOptions("subtree", ("S0",), ("TypeOK",), faults))
    wanted = tuple(process.id for process in forest if process.on_demand)
    return replace(model, bystanders=(), wanted=wanted, crashers=tuple(crashers_of(forest, faults)), timed=True)


def states_of_tlc(tlc, folder, model):
    files = {f"S0.{kind}": render_template("fbir_tla", f"model.{kind}.j2", {"model": model}) for kind in ("tla", "cfg")}
    done = tlc.run(files, ["-deadlock", "-dump", str(folder / "states"), "S0.tla"])
    assert b"No error has been found" in done.stdout, done.stdout.decode()
    states = set()
    for state in (folder / "states.dump").read_text().split("State ")[1:]:
        down = re.findall(r'"(.*?)"', re.search(r"down = \{(.*?)\}", state, re.DOTALL)[1])
        windows = re.findall(r'([\w@#]+)"? (?::>|\|->) <<(.+?)>>', state.replace("<<>>", ""))
        states.add((frozenset(down), frozenset((name, ages.count(",") + 1) for name, ages in windows)))
    return states


@pytest.mark.parametrize("seed", SEEDS)
def test_the_specification_reaches_exactly_the_step_functions_states(tlc, tmp_path, seed):
    forest, faults = wide_case(seed, SETTLED)
    model = unbounded(forest, faults)
    assert not model.pooled
    assert states_of_tlc(tlc, tmp_path, model) == reached(forest, faults)[0]


def contradictions(tlc, seed):
    """Each verdict, and whether an exhaustive search with two of each open number contradicts it."""
    forest, faults = wide_case(seed)
    numbers = {(process.child.name, 2) for process in forest if process.any_number}
    ended = {re.sub("[#@].*", "", name) for name in reached(Forest.of(forest.document, numbers), faults)[1]}
    options = ModelOptions(properties=("SupNeverDies",), faults=faults)
    for each in verify(forest.document, options, partial(on_this_machine, tlc)):
        ends = re.sub("[#@].*", "", each.supervisor) in ended
        yield each, each.verdict == "holds" if ends else each.verdict == "violated" and not numbers


def test_verdicts_are_those_of_an_exhaustive_search(tlc):
    found = list(contradictions(tlc, 7))
    assert {(each.verdict, wrong) for each, wrong in found} <= {("holds", False), ("violated", False)} and found


def verdict(tlc, data, supervisor, *flags):
    called = fbir(
        "verify", "--supervisor", supervisor, "--property", "SupNeverDies", "--format", "json", *flags, stdin=data
    )
    (row,) = called.json["properties"]
    assert called.code == {"holds": 0, "violated": 1, "unknown": 3}[row["verdict"]]
    if row["witness"]:
        witness = Scenario.from_json(row["witness"])
        forest = Forest.of(loads(data), witness.instances)
        outcome = play(forest, witness)
        assert forest.find(supervisor).id in (*outcome.gave_up, *outcome.shut_down)
    return row


@pytest.mark.parametrize(("number", "instances"), [(5000, None), ("any", {"W": 4})])
def test_a_pool_is_counted_and_its_witness_says_how_many_it_takes(tlc, number, instances):
    row = verdict(tlc, raw(sup("App", worker("W", instances=number))), "App", "--min-gap", "10s")
    assert [each["process"] for each in row["witness"]["events"]] == ["W#1", "W#2", "W#3", "W#4"]
    assert row["witness"].get("instances") == instances


def test_a_registry_outside_ends_a_supervisor_with_enough_linked_children(tlc):
    pool = sup("Pool", dynamic_children=[worker("Session", links=["Reg"])])
    data = raw(sup("App", worker("Reg", library=True, traps_exit=True), pool), edges=[call("Session", "Reg")])
    assert verdict(tlc, data, "Pool", "--fault", "Reg=1m")["witness"]["instances"] == {"Session": 4}


def test_a_plain_violation_is_found_in_a_model_that_a_link_made_large(tlc):
    others = [sup(f"S{n}", f"W{n}") for n in range(60)]
    data = raw(sup("App", "Hub", *others, sup("Pool", worker("A", links=["Hub"]), *"BCDEF", budget=(5, 5))))
    assert verdict(tlc, data, "Pool", "--min-gap", "10s", "--timeout", "60s")["verdict"] == "violated"


def test_a_violation_in_an_unusual_order_alone_is_unknown(tlc):
    group = sup("Rest", *(worker(name, links=["Hub"]) for name in "AB"), strategy="rest_for_one", budget=(1, 1))
    row = verdict(tlc, raw(sup("App", worker("Hub", traps_exit=True), group)), "Rest", "--fault", "Hub=5s")
    assert (row["verdict"], "unusual order" in row["reason"]) == ("unknown", True)


def test_a_doubt_makes_a_pass_unknown_only_where_it_could_overturn_it(tlc):
    def tree(restart):
        return raw(sup("App", sup("Jobs", worker("Lib", type="supervisor"), restart=restart)))

    row = verdict(tlc, tree("permanent"), "App", "--min-gap", "10s")
    assert (row["verdict"], "--fault 'Lib=GAP'" in row["reason"]) == ("unknown", True)
    assert "proves nothing while" in fbir("emit", "quint", "--supervisor", "Jobs", stdin=tree("permanent")).err
    assert verdict(tlc, tree("temporary"), "App", "--min-gap", "10s")["verdict"] == "holds"


@pytest.mark.parametrize("output", ["text", "json", "sarif", "markdown", "github", "gitlab", "junit"])
def test_what_a_pass_assumes_is_in_every_format(output, monkeypatch):
    from firebreak_ir.engines.tlc_output import Answer

    monkeypatch.setattr("firebreak_ir.cli.verify.on_this_machine", lambda *_: (Answer("holds"), []))
    called = fbir("verify", "--format", output, "--min-gap", "1h", stdin=raw(sup("App", worker("W", conditional=True))))
    assert (called.code, "only under some condition" in called.out) == (0, True)
