import random

import pytest

from firebreak_ir import Event, Faults, Forest, InputError, Run, Scenario, loads, play
from support import call, document, fbir, random_raw, raw, sup, write

TREE = raw(
    sup("Elixir.App", sup("Elixir.Store", "Elixir.Feed", "Elixir.Cache", strategy="rest_for_one")),
    edges=[call("Elixir.Live", "Elixir.Cache")],
)


def test_one_crash_says_what_goes_down_and_who_is_hit():
    out = fbir("simulate", "--crash", "Feed", stdin=TREE).out
    assert "Restarted (2): Feed and Cache" in out
    assert "Hit: Live, whose calls to Cache fail" in out
    data = fbir("simulate", "--crash", "Feed", "--format", "json", stdin=TREE).json
    assert data["steps"][0]["stopped"] == ["Elixir.Feed", "Elixir.Cache"]
    assert data["hit"] == [{"caller": "Elixir.Live", "target": "Elixir.Cache"}]


def test_repeats_run_in_time_order_with_ties_in_list_order(tmp_path):
    events = [{"at_ms": 7000, "process": "Feed"}, {"at_ms": 0, "process": "Cache", "times": 3, "every_ms": 7000}]
    steps = fbir("simulate", write(tmp_path / "s.json", {"events": events}), "--format", "json", stdin=TREE).json[
        "steps"
    ]
    assert [step["stopped"][0] for step in steps] == ["Elixir.Cache", "Elixir.Feed", "Elixir.Cache", "Elixir.Cache"]


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"process": "Cach"}, "Did you mean Cache?"),
        ({"process": "Cache", "time": 2}, "Did you mean times?"),
        ({"process": "Cache", "at_ms": -1}, "at least 0"),
    ],
)
def test_a_bad_scenario_names_its_place(tmp_path, event, words):
    called = fbir("simulate", "-", write(tmp_path / "s.json", {"events": [event]}), stdin=TREE)
    assert called.code == 2
    assert words in called.err
    assert "/events/0/" in called.err


def test_a_scenario_too_long_to_list_is_no_answer():
    assert fbir("simulate", "--crash", "Cache", "--times", 10**12, "--format", "json", stdin=TREE).code == 3


def test_a_skipped_burst_ends_as_the_stepped_one_does():
    for seed in range(300):
        rng = random.Random(seed)
        forest = Forest.of(loads(random_raw(rng, depth=3, init_calls=seed % 2, dynamic=seed % 3 == 0, max_restarts=5)))
        leaves = [process for process in forest if not process.children]
        bursts = [(rng.choice(leaves), rng.randint(1, 200), 1000 * second) for second in range(3)]
        run, first, fired = Run(forest), {}, 0
        for leaf, times, at_ms in bursts:
            for _ in range(times):
                fired += 1
                for supervisor in run.exit(leaf.id, at_ms).gave_up:
                    first.setdefault(supervisor, fired)
        outcome = play(forest, Scenario(tuple(Event(leaf.name, at, times=times) for leaf, times, at in bursts)))
        assert (outcome.run.state(), outcome.gave_up) == (run.state(), first), seed


def test_folding_crashes_into_repeats_keeps_their_order():
    forest = Forest.of(document(sup("App", "A", "B")))
    rng = random.Random(0)
    for _ in range(300):
        crashes = [(at_ms, rng.choice([1, 2])) for at_ms in sorted(rng.choices(range(4), k=7))]
        unfolded = [
            (event.at_ms, forest.find(event.process).id) for event in Scenario.of_crashes(forest, crashes).exits()
        ]
        assert unfolded == crashes


def test_fault_patterns():
    forest = Forest.of(document(sup("Elixir.App", "Elixir.Job.A", "Elixir.Job.B", "Elixir.Web")))
    faults = Faults.parse(["Job.*", "Elixir.Job.B=250ms"], "2s", "3s")
    assert faults.gaps(forest) == {1: 2000, 2: 250}
    assert faults.allow(forest, Scenario((Event("Job.A", 500, times=2, every_ms=3000),)))
    for event in (Event("Web"), Event("Job.A", times=2, every_ms=1999), Event("Job.A", times=2, every_ms=3001)):
        assert not faults.allow(forest, Scenario((event,)))
    for pattern, words in [
        ("Jobs.A", "Did you mean Job.A"),
        ("App", "matches a supervisor"),
        ("Web=5", "not a duration"),
    ]:
        with pytest.raises(InputError, match=words):
            Faults.parse([pattern]).gaps(forest)
