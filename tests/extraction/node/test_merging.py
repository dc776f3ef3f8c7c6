"""What is drift between a source and a node, and what the node merely fills in."""

import pytest

from firebreak_ir import Forest, InputError, diff, load, loads
from support import call, fbir, raw, sup, worker, write

ANY = worker("(unresolved)", instances="any", conditional=True, unresolved=["chosen at run time"], open=["spec"])
GUESS = {"unresolved": ["not in the source"], "open": ["spec"]}


def source(*roots, edges=()):
    return raw(*roots, edges=edges) | {"source": {"edition": 2, "gaps": []}}


def live(*roots):
    return source(*roots) | {"origin": "node"}


def kinds(declared, running):
    return sorted(each.kind for each in diff(loads(source(declared)), loads(live(running))).findings)


@pytest.mark.parametrize(
    ("declared", "running"),
    [
        (sup("App", "A", worker("B", conditional=True)), sup("App", "A")),
        (sup("App", "A", ANY, "Z"), sup("App", "A", "B", sup("C", "D"), "Z")),
        (sup("App", "A", budget=(None, 5), strategy=None), sup("App", "A", budget=(9, 5), strategy="one_for_all")),
        (sup("App", dynamic_children=["S"]), sup("App", dynamic=True)),
        (sup("App", dynamic_children=["S"]), sup("App", dynamic_children=[worker("S", instances=7)])),
        (sup("App", "A", dynamic_children=["S"]), sup("App", "A", worker("S", instances=2))),
        (sup("App", worker("Job", "transient")), sup("App", worker("Job", "transient", running=False))),
        (sup("App", worker("Job", "temporary"), "A"), sup("App", "A")),
        (sup("App", worker("Lib", **GUESS)), sup("App", sup("Lib.Supervisor", "X", restart="transient"))),
        (sup("App", worker("Lib", library=True)), sup("App", sup("Lib", "Inner"))),
        (sup("App", worker("W", id="0"), worker("W", id="1")), sup("App", worker("W", instances=2))),
        (sup("App", worker("W", instances=2)), sup("App", *(worker("W", process_name=n) for n in "ab"))),
        (sup("App", worker("A", starts="A.Server")), sup("App", "A.Server")),
    ],
)
def test_what_a_side_cannot_know_is_no_drift(declared, running):
    assert kinds(declared, running) == []


@pytest.mark.parametrize(
    ("declared", "running", "kind"),
    [
        (sup("App", "A", "B"), sup("App", "A"), "child_dropped"),
        (sup("App", "A", "B"), sup("App", "A", worker("B", running=False)), "child_dropped"),
        (sup("App", "A", sup("B", "C", restart="temporary")), sup("App", "A"), "supervisor_removed"),
        (sup("App", "A"), sup("App", "A", "B"), "child_added"),
        (sup("App", "A", worker("B", conditional=True)), sup("App", "A", "C"), "child_added"),
        (sup("App", "A"), sup("App", "A", sup("B", "C")), "supervisor_added"),
        (sup("App", dynamic_children=["S"]), sup("App", dynamic_children=[worker("T", instances=1)]), "child_added"),
        (sup("App", "A", "B"), sup("App", "B", "A"), "children_reordered"),
        (sup("App", "A"), sup("App", worker("A", "transient")), "restart_changed"),
        (sup("App", sup("B", "C")), sup("App", sup("B", "C", budget=(1, 5))), "budget_tightened"),
        (sup("App", "A", ANY), sup("App", "A", "B", strategy="rest_for_one"), "strategy_changed"),
        (sup("App", "A"), sup("App", "A", auto_shutdown="any_significant"), "auto_shutdown_changed"),
    ],
)
def test_what_both_can_know_is_compared(declared, running, kind):
    assert kinds(declared, running) == [kind]


@pytest.mark.parametrize("declared", [worker("A", id=":a"), worker("Registry", id="Names", library=True)])
def test_another_child_in_its_place_is_drift(declared):
    assert kinds(sup("App", declared), sup("App", worker("B", id=":a"))) == ["child_added", "child_dropped"]


def test_a_supervisor_whose_starter_the_source_does_not_show_finds_its_parent(tmp_path):
    paths = write(tmp_path / "source.json", source(sup("App", "A"), sup("Late", "B"))), tmp_path / "live.json"
    write(paths[1], live(sup("App", "A", sup("Late", "B"))))
    assert diff(*paths).passed
    assert load(paths[0], observed=paths[1]).by_name["Late"].parent == "App"


def test_the_page_plays_a_witness_of_the_node(tmp_path):
    declared = source(sup("App", sup("Pool", worker("W", instances="any"), budget=(9, 5))))
    running = live(sup("App", sup("Pool", worker("W", instances=2), budget=(0, 5))))
    called = fbir(
        "emit", "html", write(tmp_path / "a.json", declared), "--baseline", write(tmp_path / "b.json", running)
    )
    assert (called.code, "W#1 crashes" in called.out) == (0, True)


def test_a_fixed_pool_that_is_short_is_drift():
    assert kinds(sup("App", worker("W", instances=3)), sup("App", worker("W", instances=2)))


def test_observed_fills_counts_settings_subtrees_and_links_and_keeps_calls(tmp_path):
    declared = sup(
        "App",
        "Hub",
        worker("Lib", **GUESS),
        worker("W", instances="any"),
        worker("Off", conditional=True),
        budget=(None, 5),
    )
    edges = [call("W", "Hub"), call("W", "Off")]
    running = sup(
        "App", "Hub", sup("Lib", "X", budget=(0, 1)), worker("W", instances=3, links=["Hub"]), "Extra", budget=(8, 5)
    )
    paths = write(tmp_path / "source.json", source(declared, edges=edges)), write(tmp_path / "live.json", live(running))
    forest = Forest.of(load(paths[0], observed=paths[1]))
    assert forest.names(range(len(forest))) == ["App", "Hub", "Lib", "X", "W#1", "W#2", "W#3"]
    assert (forest[0].max_restarts, forest[2].max_restarts, forest.links[1]) == (8, 0, (4, 5, 6))
    assert [edge.target for edge in forest.document.edges] == ["Hub"]
    called = fbir("validate", paths[0], "--observed", paths[1])
    assert "1 count, 1 setting, 2 children, 1 subtree" in called.err
    assert "the node differs from the source" in called.err


def test_the_wrong_node_and_the_wrong_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="none of the project's applications"):
        kinds(sup("App", "A"), sup("Other", "A"))
    path = write(tmp_path / "source.json", source(sup("App", "A")))
    assert "takes what `fbir observe` writes" in fbir("check", path, "--observed", path).err


@pytest.mark.parametrize(("max_restarts", "processes"), [(3, 2), (5000, 3001)])
def test_a_huge_pool_is_any_number_unless_its_budget_could_hold_it(tmp_path, max_restarts, processes):
    declared = sup("App", dynamic_children=["S"], budget=(max_restarts, 5))
    running = sup("App", dynamic_children=[worker("S", instances=3000)], budget=(max_restarts, 5))
    filled = load(write(tmp_path / "a.json", source(declared)), observed=write(tmp_path / "b.json", live(running)))
    assert len(Forest.of(filled)) == processes
