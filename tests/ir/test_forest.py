"""Where the IR is silent."""

import pytest

from firebreak_ir import Event, Forest, InputError, Scenario, loads, simulate
from support import call, document, raw, sup, worker


def after(tree, *crashes, instances=()):
    return simulate(tree, Scenario(tuple(map(Event, crashes)), instances))["steps"][-1]


@pytest.mark.parametrize(
    "marks", [{"type": "worker"}, {"is_supervisor": False}, {"type": "worker", "is_supervisor": False}]
)
def test_either_field_or_a_bundle_that_names_the_parent_makes_a_supervisor(marks):
    data = raw(sup("App", sup("Sub", "W")))
    data["supervisors"][0]["children"][0].update(marks)
    forest = Forest.of(loads(data))
    assert [(process.name, process.depth) for process in forest] == [("App", 0), ("Sub", 1), ("W", 2)]
    assert "taken as a supervisor" in forest.assumptions([1])[0]


def test_one_module_can_be_a_supervisor_and_its_own_worker():
    forest = Forest.of(document(sup("App", sup("Both", "Both"))))
    assert [(p.name, p.is_supervisor) for p in forest] == [("App", True), ("Both", True), ("Both@Both", False)]


def test_null_settings_are_the_defaults_and_are_listed():
    forest = Forest.of(document(sup("App", "W", strategy=None, budget=(None, None))))
    assert (forest[0].strategy, forest[0].max_restarts, forest[0].max_seconds) == ("one_for_one", 3, 5)
    assert "max_restarts 3" in forest.assumptions([0])[0]


def test_one_module_at_several_places_is_several_processes():
    tree = document(
        sup("App", sup("A", "Elixir.W", "Elixir.W"), sup("B", "Elixir.W", worker(None))), edges=[call("X", "Elixir.W")]
    )
    forest = Forest.of(tree)
    assert forest.names(forest.callers) == ["Elixir.W@A#1", "Elixir.W@A#2", "Elixir.W@B"]
    assert forest.find("unnamed@B").module is None
    assert len(tree.crossings) == 1
    with pytest.raises(InputError, match="several places"):
        forest.find("W")


def test_dynamic_children_do_not_come_back_with_their_supervisor():
    tree = document(sup("App", sup("Pool", "W", strategy="simple_one_for_one", budget=(1, 5))))
    assert after(tree, "W#2", instances=(("W", 3),))["running"] == ["App", "Pool", "W#1", "W#2", "W#3"]
    assert after(tree, "W", "W")["running"] == ["App", "Pool"]
    with pytest.raises(InputError, match="neither a child whose number"):
        Forest.of(tree, [("App", 2)])


def test_a_targets_application_boots_before_its_callers():
    tree = document(sup("A", "Caller"), sup("Z", "Target"), edges=[call("Caller", "Target", in_init=True)])
    assert simulate(tree, Scenario())["boot"]["started"] == ["Target", "Caller"]


def test_a_supervisor_with_no_children_exits_as_a_worker_does():
    assert after(document(sup("App", sup("Empty"))), "Empty")["started"] == ["Empty"]


def test_instances_multiply_one_level_only():
    pool = "simple_one_for_one"
    tree = document(sup("Tenants", sup("Sessions", "Conn", strategy=pool), strategy=pool))
    assert [len(Forest.of(tree, [(name, 3)])) for name in ("Tenants", "Sessions", "Conn")] == [7, 7, 5]


def test_a_whole_number_may_be_written_with_a_point():
    uses = [{"resource": "database", "when": "timer", "every_ms": 500.0, "line": 7.0}]
    pool = worker("W", instances=2.0, uses=uses, budget={"max_restarts": 0.0, "max_seconds": 9.0})
    forest = Forest.of(document(sup("Root", pool)))
    assert (len(forest), forest[1].max_seconds, forest.uses[1][0].every_ms, forest.uses[1][0].line) == (3, 9, 500, 7)
