"""DOT as real Graphviz reads it, and Mermaid held to the same picture."""

import json
import re
import subprocess
from xml.etree import ElementTree

import pytest

from firebreak_ir import words
from pictures_tree import WIDE
from support import DATA, HOSTILE_NAMES, call, fbir, raw, sup, worker

SHOP = raw(
    sup(
        "App",
        sup("Core", "Repo", "Cache", "Feed", strategy="rest_for_one", budget=(1, 60)),
        sup("Jobs", worker("Mailer", "transient"), strategy=None, restart="temporary"),
        "Web",
    ),
    edges=[
        call("Web", "Cache", in_init=True),
        call("Web", "Mailer", kind="cast"),
        call("Live", "Repo"),
        call("Feed", "Cache"),
    ],
)
HOSTILE = raw(
    sup("App", *(sup(name, f"{name}!") for name in HOSTILE_NAMES)), edges=[call("X", n) for n in HOSTILE_NAMES]
)


@pytest.fixture
def graphviz(program):
    def draw(language, document, *flags):
        source = fbir("emit", "dot", "-", *flags, stdin=document).out.encode()
        done = subprocess.run([program("dot", "graphviz"), f"-T{language}"], input=source, capture_output=True)
        assert (done.returncode, done.stderr) == (0, b"")
        return done.stdout

    return draw


@pytest.fixture
def drawn(graphviz):
    """Each box's lines by its first line, and each arrow by the first lines of its ends."""

    def read(document, *flags):
        graph = json.loads(graphviz("json", document, *flags))
        boxes = [box["label"].split("\\n") for box in graph.get("objects", ())]
        arrows = {(boxes[each["tail"]][0], boxes[each["head"]][0]): each for each in graph.get("edges", ())}
        return {box[0]: box[1:] for box in boxes}, arrows

    return read


def mermaid(document, *flags):
    source = fbir("emit", "mermaid", "-", *flags, stdin=document).out

    def lines(label):
        return [re.sub(r"#(\d+);", lambda m: chr(int(m[1])), line) for line in label.replace("<wbr>", "").split("<br>")]

    boxes = {key: lines(label) for key, label in re.findall(r'^  (\w+)\("(.*)"\):::', source, re.MULTILINE)}
    arrows = re.findall(r'^  (\w+) (\S+)\|"(.*)"\| (\w+)$', source, re.MULTILINE)
    return source, boxes, {(boxes[a][0], boxes[b][0]): (stroke, *lines(label)) for a, stroke, label, b in arrows}


def test_the_forest_has_strategies_budgets_order_and_crossings(drawn):
    boxes, arrows = drawn(SHOP)
    assert boxes["Core"] == ["rest_for_one", "1 restart in 60s"]
    assert boxes["Jobs"] == ["one_for_one (assumed)", "3 restarts in 5s", "temporary"]
    assert (boxes["Mailer"], boxes["Live"]) == (["transient"], ["in no tree"])
    assert [arrows["Core", child]["label"] for child in ("Repo", "Cache", "Feed")] == ["1", "2", "3"]
    blocking, cast = arrows["Web", "Cache"], arrows["Web", "Mailer"]
    assert (blocking["label"], cast["label"], cast["style"]) == ("call in init", "cast", "dashed")
    assert float(blocking["penwidth"]) > 2
    assert blocking["color"] != cast["color"]


def test_the_failure_view_has_only_who_is_hit_by_what(drawn):
    boxes, arrows = drawn(SHOP, "--view", "failure")
    # Feed is restarted along with Cache, so it is never hit. Live is in no tree, so it outlives even App.
    assert {ends: arrow["label"] for ends, arrow in arrows.items()} == {
        ("Repo crashes", "Live"): "loses Repo",
        ("Repo crashes", "Web"): "loses Cache",
        ("Cache crashes", "Web"): "loses Cache",
        ("App gives up", "Live"): "loses Repo",
    }
    assert boxes["Repo crashes"] == ["or Core gives up"]
    assert len(boxes) == 5


@pytest.mark.parametrize("view", ["forest", "failure"])
def test_mermaid_has_the_same_picture(drawn, view):
    boxes, arrows = drawn(SHOP, "--view", view)
    source, its_boxes, its_arrows = mermaid(SHOP, "--view", view)
    assert {lines[0]: lines[1:] for lines in its_boxes.values()} == boxes
    assert {ends: (stroke == "==>", label) for ends, (stroke, label) in its_arrows.items()} == {
        ends: ("penwidth" in arrow, arrow["label"]) for ends, arrow in arrows.items()
    }
    thick = [str(index) for index, (stroke, _) in enumerate(its_arrows.values()) if stroke == "==>"]
    assert f"linkStyle {','.join(thick)} " in source


@pytest.mark.parametrize("view", ["forest", "failure"])
def test_names_stay_text(graphviz, view):
    svg = ElementTree.fromstring(graphviz("svg", HOSTILE, "--view", view))
    shown = "\n".join(text.text for text in svg.findall(".//{*}text"))
    source, boxes, _ = mermaid(HOSTILE, "--view", view)
    for name in map(words.short, HOSTILE_NAMES):
        assert name in shown
        assert any(name in line for lines in boxes.values() for line in lines)
    for label in re.findall(r'"(.*)"', source):
        assert re.fullmatch(r"([A-Za-z0-9 .,_]|#\d+;|<w?br>)*", label)


def test_a_subtree_keeps_its_callers(drawn):
    boxes, arrows = drawn(SHOP, "--supervisor", "Jobs")
    assert (set(boxes), boxes["Web"]) == ({"Jobs", "Mailer", "Web"}, ["outside this subtree"])
    assert set(arrows) == {("Jobs", "Mailer"), ("Web", "Mailer")}


def test_an_abridged_picture_counts_what_it_leaves_out(drawn):
    boxes, _ = drawn(SHOP, "--max-boxes", 4)
    assert boxes["Core"][-1] == "3 more processes below, not drawn"
    called = fbir("emit", "dot", "-", "--max-boxes", 4, stdin=SHOP)
    assert "abridged to 4 of 9 boxes" in called.out
    assert "abridged to 4 of 9 boxes" in called.err


def test_mermaid_stays_within_what_mermaid_draws():
    for width in (1, 200):
        source, _, arrows = mermaid(raw(sup("App", *(f"{'W' * width}{n}" for n in range(900)))), "--max-boxes", 9999)
        assert 100 < len(arrows) <= 500
        assert len(source) <= 50_000
        assert "abridged" in source


def test_what_does_not_boot_is_not_drawn_as_healthy(drawn):
    broken = raw(sup("App", "Web", "Repo"), edges=[call("Web", "Repo", in_init=True)])
    assert drawn(broken)[0]["Web"] == ["not running after boot"]
    assert "not running after boot" in fbir("emit", "dot", "-", "--view", "failure", stdin=broken).out


def test_failures_that_were_not_tried_are_no_pass(monkeypatch):
    monkeypatch.setattr("fbir_diagram.failure._MAX_STOPS", 3)
    called = fbir("emit", "dot", "-", "--view", "failure", stdin=SHOP)
    assert (called.code, "Unfinished: the failures of 7 processes" in called.out) == (3, True)


def test_rabbitmq_is_drawn_whole(drawn):
    assert len(drawn(json.loads((DATA / "trees/rabbitmq.json").read_text()))[0]) == 301


@pytest.mark.parametrize(
    ("flags", "said"),
    [("--supervisor Web", "names a worker"), ("--supervisor Cor", "Did you mean Core?"), ("--max-boxes 0", "at least")],
)
def test_bad_options_are_refused(flags, said):
    called = fbir("emit", "mermaid", "-", *flags.split(), stdin=SHOP)
    assert (called.code, called.out, said in called.err) == (2, "", True)


def test_pools_libraries_dependencies_links_and_resources(drawn):
    boxes, arrows = drawn(WIDE)
    assert (boxes["Shard#1"], boxes["Session"], boxes["Reg"]) == (["one of 5"], ["any number"], ["library"])
    assert boxes["Repo"] == ["0 restarts in 5s", "library"]
    assert (boxes["Dep"][-1], {"Shard#2", "Inner"} & boxes.keys()) == ("a dependency, with 3 processes inside", set())
    assert "Innermost" in drawn(WIDE, "--supervisor", "Dep")[0]
    assert [arrows[ends]["label"] for ends in (("Pool", "Session"), ("Reg", "Session"))] == ["on demand", "link"]
    assert mermaid(WIDE)[2].keys() == arrows.keys() > {("Session", "database")}
    assert drawn(WIDE, "--view", "failure")[1].keys() == {("Reg crashes", "Session"), ("database is down", "Session")}
