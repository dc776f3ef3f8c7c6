"""Dynamic children, pools, links and outages in the step function."""

import json
import random

import pytest

from firebreak_ir import Event, Faults, Forest, InputError, Run, Scenario, doubts, every_order, loads, narrate, play
from support import call, document, fbir, raw, sup, wide_raw, worker


def use(when, **more):
    return [{"resource": "database", "when": when, **more}]


def sessions(**extra):
    return sup("Pool", budget=(1, 5), dynamic=True, dynamic_children=[worker("Session", **extra)])


def down_after(forest, *events):
    return forest.names(sorted(play(forest, Scenario(events)).run.down))


def test_a_dynamic_child_is_gone_after_its_supervisor_restarts_until_it_is_wanted():
    forest = Forest.of(document(sup("Root", sessions())))
    assert down_after(forest, Event("Session", times=100)) == ["Session"]
    assert down_after(forest, Event("Session", times=100, on_demand=True)) == ["Root", "Pool", "Session"]


@pytest.mark.parametrize(("strategy", "left"), [("one_for_one", ["Session"]), ("rest_for_one", [])])
def test_what_restarts_with_a_supervisor_fills_it_again(strategy, left):
    forest = Forest.of(document(sup("Root", sessions(started_by=["Filler"]), "Filler", strategy=strategy)))
    assert down_after(forest, Event("Session", times=2)) == left


def test_a_group_restart_takes_along_only_the_added_children_that_it_has():
    added = [worker("Kept"), worker("Late")]
    forest = Forest.of(
        document(sup("Root", sup("Group", "A", strategy="one_for_all", budget=(1, 5), dynamic_children=added)))
    )
    assert down_after(forest, Event("A")) == []
    assert down_after(forest, Event("A", times=2), Event("Kept", on_demand=True)) == ["Late"]


def test_instances_settle_an_open_number_and_no_other():
    tree = document(sup("Root", worker("Any", instances="any"), worker("Three", instances=3), sessions()))
    assert [p.name for p in Forest.of(tree) if p.any_number] == ["Any", "Session"]
    settled = Forest.of(tree, [("Any", 2), ("Pool", 2)])
    assert (
        " ".join(settled.names(range(len(settled))))
        == "Root Any#1 Any#2 Three#1 Three#2 Three#3 Pool Session#1 Session#2"
    )
    assert not doubts(settled, Faults(), range(len(settled)))
    with pytest.raises(InputError, match="Three is neither"):
        Forest.of(tree, [("Three", 2)])


def test_a_declared_child_keeps_its_name_beside_dynamic_ones():
    forest = Forest.of(document(sup("Root", "Session", sessions())))
    assert [p.name for p in forest] == ["Root", "Session", "Pool", "Session@Pool"]


def linked(strategy, restart="permanent"):
    members = [worker(name, restart, links=["Reg"]) for name in "ABCD"]
    edges = [call(name, "Reg", in_init=True, kind="registry") for name in "ABCD"]
    return Forest.of(
        document(sup("Root", worker("Reg", library=True, traps_exit=True), *members, strategy=strategy), edges=edges)
    )


def test_a_registry_takes_along_what_is_linked_to_it():
    assert len(down_after(linked("one_for_one"), Event("Reg"))) == 6
    assert down_after(linked("one_for_one"), Event("A"), Event("Reg", reason="normal")) == []
    assert down_after(linked("one_for_one", "transient"), Event("Reg", reason="shutdown")) == list("ABCD")
    assert "A, B, C and D end too, by a link." in narrate(linked("one_for_one"), Scenario((Event("Reg"),)))[0]


def test_a_group_restart_answers_the_linked_exits_too_in_every_order():
    forest = linked("rest_for_one")
    assert {(run.spent(0, 0), len(run.down)) for _, run in every_order(Run(forest), 1)} == {(1, 0)}


def test_linked_exits_race():
    tree = sup(
        "Root",
        worker("Hub", traps_exit=True),
        sup("Rest", *(worker(n, links=["Hub"]) for n in "AB"), strategy="rest_for_one"),
    )
    assert {run.spent(2, 0) for _, run in every_order(Run(Forest.of(document(tree))), 1)} == {1, 2}


@pytest.mark.parametrize(("kind", "boots"), [("registry", False), ("ets", False), ("pubsub", False), ("cast", True)])
def test_a_start_needs_a_registry_a_table_or_a_pubsub(kind, boots):
    forest = Forest.of(document(sup("Root", "Early", "Late"), edges=[call("Early", "Late", in_init=True, kind=kind)]))
    assert (not Run(forest).down) == boots


def test_a_library_process_crashes_only_when_named_and_a_helper_is_a_source_of_its_own():
    forest = Forest.of(document(sup("Root", worker("Reg", library=True), worker("Host", helpers=["Aide"]))))
    assert Faults(min_gap_ms=5).sources(forest) == {2: {"Host": 5, "Aide@Host": 5}}
    assert Faults.parse(["Reg", "Aide=1s"]).sources(forest) == {1: {"Reg": 0}, 2: {"Aide@Host": 1000}}
    assert Faults(min_gap_ms=5).allow(forest, Scenario((Event("Host"), Event("Aide"))))
    assert not Faults(min_gap_ms=5).allow(forest, Scenario((Event("Aide@Host"), Event("Aide"))))


@pytest.mark.parametrize(
    ("uses", "crashes", "ends"),
    [
        (use("init"), 0, False),
        (use("continue"), 0, False),
        (use("message", handled=True), 0, False),
        (use("timer", every_ms=2000), 16, False),
        (use("timer", every_ms=1000), 4, True),
        (use("timer", every_ms=20_000) + use("continue"), 4, True),
        (use("timer", every_ms=20_000) + use("init"), 1, True),
    ],
)
def test_an_outage_crashes_what_uses_the_resource(uses, crashes, ends):
    forest = Forest.of(document(sup("Root", worker("W", uses=uses), "Idle")))
    faults = Faults.parse(span="30s", outage=["data*"])
    scenario = faults.outage(forest).densest(faults.span_ms)
    assert (scenario.length, 0 in play(forest, scenario).gave_up) == (crashes, ends)
    assert faults.allow(forest, scenario)
    assert not faults.allow(forest, Scenario((Event("Idle"),)).during(["database"]))
    assert faults.allow(forest, Scenario((Event("W"),)).during(["database"])) == bool(crashes)


def test_simulate_takes_an_outage():
    tree = raw(sup("Root", worker("W", uses=use("message") + use("init"))))
    assert "W cannot start without the database" in fbir("simulate", "--outage", "database", stdin=tree).out
    refused = fbir("simulate", "--outage", "databse", stdin=tree)
    assert (refused.code, "Did you mean database?" in refused.err) == (2, True)


def test_random_wide_trees_are_valid_boot_and_have_every_feature():
    texts = []
    for seed in range(200):
        tree = loads(data := wide_raw(random.Random(seed)))
        assert (tree.warnings, Run(Forest.of(tree)).down) == ((), set()), seed
        texts.append(json.dumps(data))
    keys = "dynamic_children", "on_demand", "started_by", "any", "significant", "links", "helpers", "library", "uses"
    assert all(sum(f'"{key}"' in text for text in texts) > 5 for key in keys)


def test_a_library_process_does_not_take_on_the_needs_of_the_module_that_it_is_named_after():
    cache = worker("Cachex", process_name="Counter", library=True)
    tree = document(sup("Root", cache, "Reg", "Counter"), edges=[call("Counter", "Reg", in_init=True)])
    assert not Run(Forest.of(tree)).down


def test_a_timer_started_on_demand_cannot_have_run_through_the_end_of_its_link():
    added = sessions(restart="temporary", links=["Hub"], uses=use("timer", every_ms=2000))
    forest = Forest.of(document(sup("Root", worker("Hub", uses=use("message"), traps_exit=True), added)))

    def allowed(*times):
        events = *(Event("Hub", at_ms) for at_ms in times), Event("Session", 2000, on_demand=True)
        return Faults(outages=("database",)).allow(forest, Scenario(events).during(["database"]))

    assert (allowed(0), allowed(0, 1000)) == (True, False)
