from random import Random

import pytest

from firebreak_ir import Lts, Monitor, Specification
from firebreak_ir.behaviour.lts.formats.spex import read_spex
from firebreak_ir.behaviour.monitor import automaton, instances
from lts_definitions import Named, holds, random_lts

JOB = Lts.of("idle", [("idle", "start", "busy"), ("busy", "work", "busy"), ("busy", "finish", "done")])
FORK = Lts.of("s", [("s", "a", "going"), ("s", "a", "over"), ("going", "b", "over")])
INIT = "__initialisation__"


def watch(lts=JOB, timeout=None, prune=None, prunable=frozenset(), **settings):
    seen = []
    return Monitor(Specification("Elixir.Job", lts, timeout, prune, prunable), seen.append, **settings), seen


def feed(monitor, text):
    """Events as `instance action[>state][@time]`, with commas between."""
    for event in text.split(","):
        instance, rest = event.split()
        rest, _, at = rest.partition("@")
        action, _, state = rest.partition(">")
        monitor.observe(instance, action, state or None, int(at) if at else None)


def kinds(seen):
    return [(violation.kind, violation.instance) for violation in seen]


@pytest.mark.parametrize("remembered", [3, automaton._MAX_REMEMBERED])
def test_an_action_is_forbidden_just_when_no_trace_has_it(monkeypatch, remembered):
    monkeypatch.setattr(automaton, "_MAX_REMEMBERED", remembered)
    rng, verdicts = Random(0), set()
    for _ in range(200):
        lts = random_lts(rng)
        (monitor, seen), named, traces = watch(lts), Named(lts), {"x": [], "y": []}
        for _ in range(12):
            trace, action = traces[name := rng.choice("xy")], rng.choice("ab")
            verdicts.add(allowed := bool(named.after([*trace, action])))
            assert monitor.observe(name, action) == allowed
            if allowed:
                trace.append(action)
            else:
                assert set(seen[-1].allowed) == named.offers(named.after(trace))
    assert verdicts == {True, False}


def test_a_forbidden_action_comes_with_recent_history():
    monitor, seen = watch()
    feed(monitor, "j start" + ", j work" * 30 + ", j __internal__, j start, j finish")
    (violation,) = seen
    assert (violation.history, violation.allowed) == (("work",) * 7 + ("__internal__",), ("work", "finish"))
    assert violation.message == (
        "Instance j did start after ..., work (7 times), __internal__, where the specification allows work and finish."
    )
    assert not monitor.finish()


def test_a_bare_name_matches_every_label_with_parameters():
    lts = Lts.of(0, [(0, "send(a,b)", 1), (0, "send(b, a)", 2), (1, "one", 0), (2, "two", 0)])
    monitor, _ = watch(lts)
    actions = ["send", "two", "send(a, b)", "two", "one", "send(b,a)", "one", "two", "send(a,a)"]
    assert [at for at, action in enumerate(actions) if not monitor.observe("x", action)] == [3, 6, 8]


def test_a_state_of_the_specification_settles_a_choice():
    monitor, seen = watch(FORK)
    feed(monitor, "x a>over, x b, y a>going, y b, z a>own_name, z b")
    assert kinds(seen) == [("forbidden_action", "x")]


def test_once_starts_are_logged_every_instance_needs_exactly_one():
    monitor, seen = watch()
    feed(monitor, f"early start, a {INIT}, a start, a {INIT}, b start, a finish")
    assert kinds(seen) == [("duplicate_instance", "a"), ("unknown_instance", "b")]


@pytest.mark.parametrize(("start", "events"), [("start", "a start, a work"), ("spawn", "a spawn, a start")])
def test_a_start_action_may_be_a_step_too(start, events):
    monitor, seen = watch(start_action=start)
    feed(monitor, f"b work, {events}, a {start}, a finish")
    assert kinds(seen) == [("unknown_instance", "b"), ("duplicate_instance", "a")]


def test_a_timeout_is_reported_once_when_any_event_passes_it():
    monitor, seen = watch(timeout=100)
    feed(monitor, "slow start@0, quick start@0, quick finish@100")
    assert not seen
    feed(monitor, "other start@101")
    assert kinds(seen) == [("transition_timeout", "slow")]
    feed(monitor, "other finish@150, slow finish@900")
    monitor.advance(10**6)
    assert len(seen) == 1 and not monitor.finish()


def test_one_that_may_have_finished_is_late_only_if_it_goes_on():
    monitor, seen = watch(FORK, timeout=100)
    feed(monitor, "x a@0, y a@0, y b@500")
    assert not monitor.finish() and kinds(seen) == [("transition_timeout", "y")]


def test_a_log_sorted_by_instance_has_the_same_timeouts():
    monitor, seen = watch(timeout=100)
    feed(monitor, "a start@900, a finish@1000, b start@0, b finish@50, c start@0, c finish@200, d start@0")
    monitor.finish()
    assert kinds(seen) == [("transition_timeout", "c"), ("transition_timeout", "d")]


def test_events_before_the_first_time_are_not_decades_old():
    monitor, _ = watch(timeout=100)
    feed(monitor, "a start, a finish@1700000000000")
    assert monitor.finish()


@pytest.mark.parametrize(
    ("prunable", "live"), [(frozenset(), 2), ("terminal", 1), (frozenset({"busy"}), 1), ("all", 0)]
)
def test_pruning(prunable, live):
    monitor, _ = watch(prune=10, prunable=prunable)
    feed(monitor, "a start@0, b start@0, b finish@0")
    monitor.advance(10)
    assert monitor.live == 2
    monitor.advance(11)
    assert monitor.live == live


def test_a_pruned_instance_is_unknown_and_its_name_is_free():
    monitor, seen = watch(timeout=100, prune=10, prunable="all")
    feed(monitor, "a start@0, b start@0, a finish@500, b start@500")
    assert kinds(seen) == [("unknown_instance", "a")]


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("actions", [["start", "finish"], ["start", "bogus"], ["finish"]])
def test_memory_follows_the_live_instances(monkeypatch, timed, actions):
    monkeypatch.setattr(instances, "MAX_IDLE_WITHOUT_TIMES", 10)
    monitor, _ = watch(timeout=50, prune=10, prunable="terminal")
    for number in range(500):
        for action in actions:
            monitor.observe(str(number), action, at_ms=number if timed else None)
    assert monitor.live <= 11


def test_the_handler_decides_what_passes():
    monitor = Monitor(Specification("Job", JOB), lambda violation: violation.action == "ping")
    assert [monitor.observe("a", "start"), monitor.observe("a", "ping"), monitor.passed] == [True] * 3
    assert [monitor.observe("a", "pong"), monitor.observe("a", "finish"), monitor.passed] == [False, True, False]


def test_a_learned_model_has_the_implementations_states():
    monitor, seen = watch(learn=True)
    feed(monitor, f"a {INIT}>x, a start>y, a tau>z, a work>y, a finish>w, b {INIT}>x, b start>y")
    assert not seen
    assert monitor.learned_model().splitlines()[3:] == [
        f"nil --[{INIT}]-> x",
        "x --[start]-> y",
        "y --[__internal__]-> z",
        "y --[finish]-> w",
        "z --[work]-> y",
    ]


def test_a_model_learned_without_states_has_what_the_log_did():
    monitor, _ = watch(FORK, learn=True)
    feed(monitor, "x a, x b, y a")
    assert holds("trace", read_spex(monitor.learned_model(), "").lts(""), FORK)
    feed(monitor, "z c")
    assert "s --[c]-> s" in monitor.learned_model()


@pytest.mark.parametrize(
    ("events", "found"),
    [
        ("a start>busy, a work>busy, a finish>done", []),
        ("a start, a tau, a work, a finish", []),
        ("a start>busy, a __internal__>busy, a finish>failed", ["deviation_still_equivalent"] * 2),
        ("a start>done", ["deviation_not_equivalent"]),
        (f"a {INIT}>elsewhere", ["deviation_not_equivalent"]),
        ("a work>idle", ["forbidden_action", "deviation_not_equivalent"]),
    ],
)
def test_a_new_transition_keeps_or_breaks_equivalence(events, found):
    monitor, seen = watch(model=JOB)
    feed(monitor, events)
    assert [violation.kind for violation in seen] == found
    assert monitor.passed == ("deviation_not_equivalent" not in found)


@pytest.mark.parametrize(
    ("events", "wrong"),
    [
        ("a start>busy, a finish>:done", []),
        ("a start>done", ["Instance a is in done after start, but there the specification is in busy."]),
        ("a start, a tau>:idle", ["Instance a is in :idle after tau, but there the specification is in busy."]),
        (f"a {INIT}>idle, a start>own_name", []),
        (f"a {INIT}>busy", ["Instance a starts in busy, but the specification starts in idle."]),
    ],
)
def test_a_logged_state_of_the_specification_must_be_one_that_the_actions_lead_to(events, wrong):
    monitor, seen = watch()
    feed(monitor, events)
    assert [(violation.kind, violation.message) for violation in seen] == [("wrong_state", each) for each in wrong]
    assert bool(monitor.notes) == ("own_name" in events)


def test_the_state_at_the_start_settles_a_choice():
    monitor, seen = watch(Lts.of("s", [("s", "tau", "left"), ("s", "tau", "right"), ("right", "b", "s")]))
    feed(monitor, f"x {INIT}>left, x b, y {INIT}>right, y b")
    assert kinds(seen) == [("forbidden_action", "x")]
