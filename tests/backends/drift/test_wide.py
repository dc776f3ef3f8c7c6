"""Dynamic children, pools, uses, links and significant children, and severity by harm."""

import pytest

from fbir_drift import Options, run
from firebreak_ir import Forest, loads, play
from support import call, raw, sup, worker


def diff(old, new, edges=(), **more):
    return run(loads(raw(new, edges=edges) | more), Options(loads(raw(old, edges=edges) | more))).findings


def only(*arguments, **more):
    (finding,) = diff(*arguments, **more)
    return finding


def outcome(tree, finding):
    forest = Forest.of(loads(raw(tree)))
    played = play(forest, finding.witness)
    return forest.names(played.gave_up), forest.names(played.shut_down)


def sessions(*children, **settings):
    return sup("App", "Cache", sup("Sessions", dynamic_children=children, **settings))


@pytest.mark.parametrize(
    ("was", "now", "severity", "words"),
    [
        ("temporary", "transient", "medium", "one Session that crashes 4 times in 5s now makes Sessions give up"),
        ("transient", "permanent", "medium", "started again when it has finished"),
        ("permanent", "transient", "low", "is now transient."),
        ("transient", "temporary", "low", "is now temporary"),
    ],
)
def test_a_dynamic_child_that_comes_back_spends_the_shared_budget(was, now, severity, words):
    new = sessions(worker("Session", now))
    finding = only(sessions(worker("Session", was)), new)
    assert (finding.kind, finding.severity, words in finding.message) == ("restart_changed", severity, True)
    assert finding.entry == ("Sessions", "dynamic_children", 0)
    assert severity == "low" or "Sessions" in outcome(new, finding)[0]


def test_a_dynamic_child_that_the_boot_adds_once_can_be_lost():
    old, new = (sessions(worker("Feed", restart, started_by=["Cache"])) for restart in ("permanent", "temporary"))
    assert only(old, new).severity in ("medium", "high")


def test_dynamic_children_have_no_order_and_a_new_one_is_low():
    assert diff(sessions("A", "B"), sessions("B", "A")) == ()
    finding = only(sessions("A"), sessions("B", "A"))
    assert (finding.kind, finding.severity, finding.module) == ("child_added", "low", "B")


def test_a_declared_child_is_not_taken_for_the_dynamic_one_of_its_module():
    finding = only(sup("App", "A", dynamic_children=["A"]), sup("App", dynamic_children=["A"]))
    assert (finding.kind, finding.details["supervisor"]) == ("child_dropped", "App")


def test_a_pool_is_one_entry_and_matters_once_it_outgrows_its_budget():
    def pool(size, restart="permanent"):
        return sup("App", worker("W", restart, instances=size), "Last")

    assert only(pool(2), pool(3)).severity == only(pool(5), pool(60)).severity == "low"
    finding = only(pool(3), pool(4))
    assert (finding.kind, finding.severity, outcome(pool(4), finding)[0]) == ("pool_grown", "medium", ["App"])
    assert only(pool(3), pool("any")).severity == "medium"
    assert only(pool(9), pool(9, "temporary")).kind == "restart_changed"


def using(*uses, restart="permanent"):
    rows = [{"resource": "database", "when": use} if isinstance(use, str) else use for use in uses]
    return sup("App", sup("Jobs", worker("Poller", restart, uses=rows)))


HANDLED = {"resource": "database", "when": "message", "handled": True}


@pytest.mark.parametrize(
    ("old", "new", "kind", "severity"),
    [
        ([], ["message"], "use_added", "low"),
        ([], ["continue"], "use_added", "medium"),
        ([], [{"resource": "database", "when": "timer", "every_ms": 500}], "use_added", "medium"),
        ([HANDLED], ["message"], "use_now_unhandled", "medium"),
        (["message"], ["init"], "use_now_in_init", "medium"),
    ],
)
def test_a_use_ranks_by_what_an_outage_then_does(old, new, kind, severity):
    finding = only(using(*old), using(*new))
    assert (finding.kind, finding.severity) == (kind, severity)
    assert finding.witness.events[0].resource == "database"
    assert "Jobs" in outcome(using(*new), finding)[0]
    assert only(using(*new), using(*old)).severity in ("info", "low")


def test_a_use_that_spends_no_budget_is_low_and_a_handled_one_is_no_drift():
    slow = {"resource": "database", "when": "timer", "every_ms": 60_000}
    assert only(using(), using(slow)).severity == "low"
    assert only(using(restart="temporary"), using("continue", restart="temporary")).severity == "low"
    assert diff(using(), using(HANDLED)) == ()


def test_a_significant_child_can_end_the_application():
    def tree(setting, restart="temporary"):
        return sup("App", "A", worker("Job", restart, significant=True), auto_shutdown=setting)

    finding = only(tree("never"), tree("any_significant"))
    assert (finding.severity, outcome(tree("any_significant"), finding)[1]) == ("high", ["App"])
    assert only(tree("any_significant"), tree("never")).severity == "low"
    old, new = (sessions(tree(each) | {"sup": "Room", "restart": "temporary"}) for each in ("never", "all_significant"))
    assert only(old, new).severity == "low"


def test_a_process_that_stops_trapping_exits_dies_with_its_links():
    old, new = (sup("App", "A", worker("B", links=["A"], traps_exit=traps)) for traps in (True, False))
    finding = only(old, new)
    assert (finding.kind, finding.severity) == ("trap_exit_removed", "medium")
    assert "a crash of A restarted 1 process, now 2" in finding.message
    assert only(sup("App", worker("B", traps_exit=True)), sup("App", "B")).severity == "low"


def test_a_start_that_needs_a_later_registry_does_not_boot():
    needs = [call("A", "Names", in_init=True, kind="registry")]
    finding = only(sup("App", "Names", "A"), sup("App", "A", "Names"), needs)
    assert (finding.severity, "the init of A uses Names" in finding.message) == ("high", True)


def test_a_strategy_is_judged_by_who_depends_on_whom():
    apart, together = sup("App", "Hub", "A", "B"), sup("App", "Hub", "A", "B", strategy="rest_for_one")
    joins = [call(name, "Hub", in_init=True, kind="cast") for name in "AB"]
    assert [only(apart, together, edges).severity for edges in (joins, [])] == ["low", "medium"]
    assert [only(together, apart, edges).severity for edges in (joins, [])] == ["medium", "low"]
    assert "A uses Hub when it starts, and no longer restarts with it" in only(together, apart, joins).message


def test_a_reorder_across_a_call_is_medium():
    finding = only(sup("App", "Hub", "A"), sup("App", "A", "Hub"), [call("A", "Hub")])
    assert (finding.severity, "A uses Hub, and now starts before it" in finding.message) == ("medium", True)
    assert only(sup("App", "A", "Hub"), sup("App", "Hub", "A"), [call("A", "Hub")]).severity == "info"


def test_a_looser_budget_can_keep_a_lasting_fault_from_escalating():
    old, new = (sup("App", sup("Core", "A"), budget=(restarts, 5)) for restarts in (0, 3))
    assert "no longer passes that on" in only(old, new).message
    assert only(sup("App", "A", budget=(0, 5)), sup("App", "A")).severity == "info"
    old, new = (sup("App", "A", budget=(5, seconds)) for seconds in (50, 10))
    finding = only(old, new)
    assert (finding.severity, outcome(old, finding)[0], outcome(new, finding)[0]) == ("medium", ["App"], [])


def test_a_new_worker_is_low_in_any_group():
    old = sup("App", sup("Jobs", "A"), "B", strategy="rest_for_one")
    assert only(old, sup("App", "New", sup("Jobs", "A"), "B", strategy="rest_for_one")).severity == "low"


@pytest.mark.parametrize(
    ("left", "severity", "words"),
    [
        ({}, "low", "is gone."),
        ({"B": {"kind": "genserver", "started": False}}, "medium", "nothing starts it"),
        ({"B": {"kind": "genserver", "started": True}}, "medium", "by no supervisor"),
    ],
)
def test_a_dropped_child_ranks_by_what_is_left_of_it(left, severity, words):
    finding = only(sup("App", "A", "B"), sup("App", "A"), modules=left)
    assert (finding.severity, words in finding.message) == (severity, True)


def test_a_tighter_budget_over_unknown_children_is_not_called_harmless():
    finding = only(sup("App", sup("Pool", budget=(100, 5))), sup("App", sup("Pool", budget=(1, 5))))
    assert (finding.severity, "not known" in finding.message) == ("medium", True)


def test_a_reorder_is_not_blamed_for_the_strategy_that_changed_with_it():
    old, new = sup("App", "Hub", "A", "B", strategy="rest_for_one"), sup("App", "Hub", "B", "A")
    found = {finding.kind: finding.severity for finding in diff(old, new, [call("A", "Hub")])}
    assert found == {"strategy_changed": "medium", "children_reordered": "info"}


def test_a_dynamic_child_that_is_no_longer_put_back_is_medium_unless_it_comes_on_demand():
    def tree(*starters):
        feeds = sup("Feeds", dynamic_children=[worker("Feed", started_by=list(starters))])
        return sup("App", "Early", feeds, "Late", strategy="rest_for_one")

    finding = only(tree("Early", "Late"), tree("Early"))
    assert (finding.kind, finding.severity, "no longer put back" in finding.message) == (
        "starter_removed",
        "medium",
        True,
    )
    assert only(tree("Late"), tree()).severity == "low"
