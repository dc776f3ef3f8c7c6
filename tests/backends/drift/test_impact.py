import pytest

from fbir_drift import Options, run
from firebreak_ir import Event, InputError, loads
from support import call, raw, sup, worker


def diff(old, new, old_edges=(), new_edges=None, **options):
    old, new = raw(old, edges=old_edges), raw(new, edges=old_edges if new_edges is None else new_edges)
    return run(loads(new), Options(loads(old), **options)).findings


def only(*arguments, **options):
    (finding,) = diff(*arguments, **options)
    return finding


def test_a_group_strategy_widens_a_crash():
    workers = ["Cache", *"ABCDEF"]
    narrow, wide = sup("App", *workers), sup("App", *workers, strategy="one_for_all")
    finding = only(narrow, wide)
    assert (finding.severity, finding.witness.events) == ("high", (Event("Cache"),))
    assert "a crash of Cache restarted 1 process, now 7" in finding.message
    assert only(wide, narrow).severity == "low"
    assert only(sup("App", "A", "B"), sup("App", "A", "B", strategy="one_for_all")).severity == "medium"


def test_a_tighter_budget_brings_the_root_down_sooner():
    old, new = (sup("App", sup("Jobs", "Mailer", budget=(n, 5))) for n in (3, 0))
    finding = only(old, new)
    assert "the root App gave up after 16 crashes of Mailer, now 4" in finding.message
    assert (finding.severity, finding.witness.length, finding.details["witness_side"]) == ("high", 4, "new")
    assert only(new, old).severity == "info"


def test_a_protected_supervisor_makes_any_tightening_high():
    old, new = (sup("App", sup("Elixir.Jobs", "Mailer", budget=(n, 5))) for n in (4, 3))
    assert only(old, new).severity == "medium"
    assert only(old, new, protect=("Jobs",)).severity == "high"
    assert only(old, sup("App"), protect=("Jobs",)).severity == "high"
    with pytest.raises(InputError, match="Did you mean Jobs"):
        diff(old, new, protect=("Jbos",))


def test_a_longer_window_lets_slower_crashes_add_up():
    finding = only(sup("App", "A", budget=(2, 5)), sup("App", "A", budget=(2, 60)))
    assert (finding.kind, finding.severity) == ("budget_tightened", "medium")
    assert finding.witness.events == (Event("A", times=3, every_ms=30_000),)


def test_a_change_is_not_blamed_for_another():
    old, new = (sup("App", sup("Jobs", "Mailer", budget=(b, 5)), budget=(a, 5)) for a, b in ((9, 3), (1, 4)))
    assert {f.module: f.severity for f in diff(old, new)} == {"App": "high", "Jobs": "info"}


@pytest.mark.parametrize(
    ("after", "severity", "words"),
    [
        (worker("Session", "temporary"), "high", "Session can now be lost for good"),
        (worker("Session", "transient"), "medium", "stays down if it exits normally"),
    ],
)
def test_a_restart_type_can_lose_a_worker(after, severity, words):
    finding = only(sup("App", "Session"), sup("App", after))
    assert (finding.severity, finding.witness.length) == (severity, 1)
    assert words in finding.message


def test_a_move_under_a_transient_supervisor_can_lose_a_worker():
    finding = only(
        sup("App", "Session", sup("Jobs", "A", restart="transient")),
        sup("App", sup("Jobs", "A", "Session", restart="transient")),
    )
    assert (finding.kind, finding.severity) == ("child_moved", "high")
    assert "Session can now be lost for good, after 4 crashes" in finding.message


def test_order_matters_under_rest_for_one_and_for_init_calls():
    def severity(strategy, edges=()):
        return only(sup("App", "A", "B", strategy=strategy), sup("App", "B", "A", strategy=strategy), edges).severity

    assert severity("one_for_one") == severity("one_for_all") == "info"
    assert severity("rest_for_one") == "medium"
    assert severity("one_for_one", [call("B", "A", in_init=True)]) == "high"


def test_a_fixed_boot_is_shown_on_the_old_side():
    finding = only(sup("App", "B", "A"), sup("App", "A", "B"), [call("B", "A", in_init=True)])
    assert (finding.severity, finding.details["witness_side"]) == ("info", "old")


def test_a_boot_that_fails_on_both_sides_hides_no_impact():
    finding = only(sup("App", "B", "A"), sup("App", "B", "A", budget=(0, 5)), [call("B", "A", in_init=True)])
    assert (finding.severity, finding.witness) == ("high", None)
    assert "so that the tree boots" in finding.assumptions[0]


def test_a_change_in_a_tree_that_stops_booting_is_not_called_harmless():
    found = diff(sup("App", "A", "B"), sup("App", "B", "A", budget=(9, 5)), [call("B", "A", in_init=True)])
    assert {f.kind: f.severity for f in found} == {"budget_loosened": "medium", "children_reordered": "high"}


def test_crossings_rank_by_what_their_target_can_do():
    def severity(restart, old, new):
        tree = sup("App", sup("Data", worker("Cache", restart)), "Api")
        return only(tree, tree, old, new).severity

    cast, sync, init = call("Api", "Cache", kind="cast"), call("Api", "Cache"), call("Api", "Cache", in_init=True)
    assert severity("permanent", [], [cast]) == "info"
    assert severity("permanent", [], [sync]) == severity("permanent", [sync], [init]) == "low"
    assert severity("temporary", [cast], [sync]) == severity("temporary", [sync], [init]) == "high"
    assert severity("permanent", [sync], []) == "info"


def test_a_new_child_brings_its_crossings_and_their_impact():
    finding = only(sup("App", "Repo"), sup("App", "Api", "Repo"), [], [call("Api", "Repo", in_init=True)])
    assert (finding.kind, finding.severity, len(finding.details["crossings"])) == ("child_added", "high", 1)


def test_a_dropped_child_that_is_still_called_is_high():
    old, new = raw(sup("App", "Cache", "B"), edges=[call("Live", "Cache")]), raw(sup("App", "B"))
    assert run(loads(new), Options(loads(old))).findings[0].severity == "medium"
    new["supervisors"][0]["inbound_crossings"] = [call("Live", "Cache")]
    (finding,) = run(loads(new), Options(loads(old))).findings
    assert (finding.severity, "Live still calls Cache" in finding.message) == ("high", True)


def test_a_move_that_hides_a_crossing_from_firebreak_is_one_finding():
    finding = only(
        sup("App", sup("Data", "Cache"), "Api"), sup("App", sup("Data", "Cache", "Api")), [call("Api", "Cache")], []
    )
    assert finding.kind == "child_moved"


def test_an_unresolved_setting_is_never_harmless_or_exact():
    finding = only(sup("App", "A"), sup("App", "A", strategy=None))
    assert (finding.severity, finding.confidence) == ("medium", "best_effort")


def test_children_are_known_by_their_process_name():
    first, second = (worker("Registry", process_name=name) for name in "AB")
    assert only(sup("App", first, second), sup("App", second, first)).kind == "children_reordered"
    assert only(sup("App", first), sup("App", first | {"module": "Horde"})).kind == "module_changed"


def test_a_parent_that_changes_alone_is_drift():
    old = raw(sup("App", "A"), sup("Pool", "B"))
    new = raw(sup("App", "A"), sup("Pool", "B", parent="App"))
    assert [f.kind for f in run(loads(new), Options(loads(old))).findings] == ["supervisor_reparented"]


def test_a_supervisor_at_two_places_changes_once():
    def tree(restarts):
        data = raw(sup("App", sup("Left", sup("Pool", "A", budget=(restarts, 5))), sup("Right", "B")))
        right = next(bundle for bundle in data["supervisors"] if bundle["supervisor"] == "Right")
        right["children"].append(worker("Pool", type="supervisor", is_supervisor=True))
        return loads(data)

    (finding,) = run(tree(1), Options(tree(3))).findings
    assert (finding.module, finding.confidence) == ("Pool", "best_effort")
