"""What the page says, held to the step function."""

import random

import pytest

from fbir_html.films import Studio
from fbir_html.page import page_of
from firebreak_ir import Escalation, Event, Finding, Findings, Forest, Run, Scenario, loads, play
from support import call, document, random_raw, sup, worker


def ids(spans):
    return {each for first, end in spans for each in range(first, end)}


def nested(depth, budget):
    tree = sup("S0", "W", budget=budget)
    for level in range(1, depth):
        tree = sup(f"S{level}", tree, budget=budget)
    return tree


@pytest.mark.parametrize("seed", range(40))
def test_impacts_and_frames_are_what_the_step_function_does(seed):
    tree = loads(random_raw(random.Random(seed), workers=7, depth=3, init_calls=seed % 3, dynamic=True))
    forest, data = Forest.of(tree), page_of(tree, None, Findings()).data
    for process, row in zip(forest, data["trees"][0]["rows"], strict=True):
        run = Run(forest)
        if process.id in run.down:
            assert "impact" not in row
        elif not process.children:
            assert ids(row["impact"]["stopped"]) == run.exit(process.id).disturbed
            assert ids(row["impact"].get("lost", ())) == run.down - Run(forest).down
        elif witness := Escalation.of(forest).give_up(process.id):
            film = data["films"][row["impact"]["film"]]
            for event, frame in zip(witness.exits(), film["frames"][1:], strict=True):
                step = run.exit(forest.find(event.process).id)
                assert (ids(frame.get("stopped", ())), ids(frame.get("lost", ()))) == (step.disturbed, run.down)
                for owner in set(film["meters"]) - set(step.gave_up):
                    assert int(frame["spent"].get(str(owner), (0, "0"))[1].split()[0]) == run.spent(owner, 0)
            assert frame["spent"][str(process.id)][1] == "gave up"


def test_fragility_is_harm_per_crash_and_equals_share_a_rank():
    core = sup("Core", "A", "B", strategy="one_for_all", budget=(1, 5))
    tree = document(sup("App", core, worker("Once", "temporary"), "Web"), edges=[call("Web", "A")])
    rows = page_of(tree, None, Findings()).data["trees"][0]["rows"]
    assert {row["name"]: (row["rank"], row["impact"]["score"]) for row in rows} == {
        "App": (1, "3.0"),
        "A": (1, "3.0"),
        "B": (1, "3.0"),
        "Core": (4, "2.0"),
        "Once": (4, "2.0"),
        "Web": (6, "1.0"),
    }


@pytest.mark.parametrize("child", [worker("Pool", is_supervisor=True), worker("(unresolved)")])
def test_what_was_not_read_is_neither_ranked_nor_coloured_harmless(child):
    row = page_of(document(sup("App", child)), None, Findings()).data["trees"][0]["rows"][1]
    assert (row["impact"]["band"], "rank" in row) == (None, False)


def test_a_witness_of_billions_is_abridged_and_ends_where_it_should():
    forest = Forest.of(document(nested(5, (99, 5))))
    witness = Escalation.of(forest).give_up(0)
    film = Studio().film(forest, witness)
    assert film["remark"] == "Abridged: 10,000,000,000 crashes in 21 steps."
    before, last = film["frames"][-2:]
    assert {words for _, words in before["spent"].values()} == {"99 of 99"}
    assert ids(last["lost"]) == play(forest, witness).run.down == set(range(6))


def test_a_budget_drains_as_its_window_slides():
    forest = Forest.of(document(sup("App", "W")))
    film = Studio().film(forest, Scenario((Event("W", times=2), Event("W", 6000, times=100, every_ms=6000))))
    assert [frame["spent"]["0"][1] for frame in film["frames"][1:4]] == ["1 of 3", "2 of 3", "1 of 3"]
    assert film["frames"][9]["text"].startswith("After 81 crashes more: At 528s, W crashes.")


def test_a_witness_that_is_too_long_to_play_is_owned_up_to():
    endless = Finding("x", "low", "W", "Loops.", witness=Scenario((Event("W", times=10**9, every_ms=1),)))
    page = page_of(document(sup("App", "W")), None, Findings([endless]))
    assert page.data["findings"][0]["unplayed"]
    assert "leaves out 1 witness" in page.notes[0]


def test_crashes_that_were_not_worked_out_are_unfinished(monkeypatch):
    monkeypatch.setattr("fbir_html.effects._MAX_STOPS", 1)
    page = page_of(document(sup("App", "A", "B")), None, Findings())
    assert any("2 processes were too much work" in reason for reason in page.unfinished)
    assert not page.data["complete"]


def test_huge_counts_are_magnitudes():
    rows = page_of(document(nested(30, (9, 5))), None, Findings()).data["trees"][0]["rows"]
    assert rows[0]["impact"]["summary"].startswith("It gives up after about 10^30 crashes.")


def test_each_member_of_a_pool_has_its_own_frame():
    forest = Forest.of(document(sup("App", worker("W", instances=6), budget=(9, 5))))
    film = Studio().film(forest, Scenario(tuple(Event(f"W#{n}") for n in range(1, 7))))
    assert [frame["text"].split()[0] for frame in film["frames"][1:]] == [f"W#{n}" for n in range(1, 7)]


@pytest.mark.parametrize(
    ("use", "harm"),
    [
        ({"when": "message"}, "ends the application"),
        ({"when": "timer", "every_ms": 10_000}, "crashes"),
        ({"when": "init"}, "blocks starts"),
        ({"when": "message", "handled": True}, "handled"),
    ],
)
def test_an_outage_is_told_by_its_worst_effect(use, harm):
    tree = document(sup("App", worker("W", uses=[{"resource": "db", **use}])))
    assert [each["harm"] for each in page_of(tree, None, Findings()).data["outages"]] == [harm]
