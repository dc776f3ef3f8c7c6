"""Leads-to under weak fairness, held to its definition."""

import random
from itertools import combinations

import pytest

from spec_support import checked, labels, verdict


def test_a_run_may_stop_unless_an_action_is_fair():
    text = "a --[go]-> b\nliveness ends: true leads to state == b\n"
    found = verdict(checked(text), "ends")
    assert (found.verdict, found.trace, found.loop_start) == ("violated", [], 0)
    assert "Only go could still happen" in found.reason
    assert verdict(checked(text + "fair go"), "ends").verdict == "holds"


def test_weak_fairness_does_not_force_what_is_only_sometimes_possible():
    text = "a --[flip]-> b\nb --[flip]-> a\na --[go]-> c\nfair flip, go\nliveness ends: true leads to state == c\n"
    assert labels(checked(text), "ends") == ["flip", "flip"]
    assert verdict(checked(text + "b --[go]-> c"), "ends").verdict == "holds"


def test_fairness_is_for_each_combination_of_arguments():
    text = """
    var up[1..2]: bool = false
    action flip(i: 1..2) do up[i] = not up[i] end
    fair flip
    liveness each(i: 1..2): true leads to up[i]
    """
    assert verdict(checked(text), "each").verdict == "holds"


def test_a_lasso_found_before_the_limit_is_a_violation():
    text = """
    var n: 0..999 = 0
    action up when n != 1 and n < 999 do n = n + 1 end
    action down when n == 1 do n = 0 end
    action leap when n == 0 do n = 2 end
    fair up, down, leap
    liveness ends: true leads to n == 999
    """
    assert labels(checked(text, max_states=5), "ends") == ["up", "down"]


def reach(starts, edges, allowed):
    found = set(starts) & allowed
    while more := {target for source, _, target in edges if source in found and target in allowed} - found:
        found |= more
    return found


def is_fair(states, taken, edges, fair):
    """Whether a run that visits these states and takes these edges, each for ever, is weakly fair."""
    moving = [(source, label) for source, label, target in edges if source != target]
    return all(
        any(label == owed and source != target for source, label, target in taken)
        or any((state, owed) not in moving for state in states)
        for owed in fair
    )


def has_bad_run(states, edges, fair, triggers, goals):
    """Try every set of states as the one that a run ends up in."""
    waiting = reach(reach({0}, edges, states) & triggers, edges, states - goals)
    return any(
        all(reach({state}, edges, ring) == ring for state in ring)
        and is_fair(ring, [edge for edge in edges if {edge[0], edge[2]} <= ring], edges, fair)
        for size in range(1, len(waiting) + 1)
        for ring in map(set, combinations(waiting, size))
    )


@pytest.mark.parametrize("seed", range(4))
def test_random_graphs_agree_with_the_definition(seed):
    rng, outcomes = random.Random(seed), set()
    for _ in range(100):
        states = set(range(size := rng.randint(2, 6)))
        edges = [(rng.randrange(size), rng.choice("abc"), rng.randrange(size)) for _ in range(rng.randint(3, 16))]
        fair = {label for _, label, _ in edges if rng.random() < 0.85}
        triggers, goals = {rng.randrange(size), rng.randrange(size)}, {rng.randrange(size)}
        text = "\n".join(
            [
                f"var n: 0..{size - 1} = 0",
                *(f"action {label} when n == {source} do n = {target} end" for source, label, target in edges),
                *(f"fair {label}" for label in fair),
                f"liveness it: n in {triggers} leads to n in {goals}",
            ]
        )
        bad = has_bad_run(states, edges, fair, triggers, goals)
        found = verdict(checked(text), "it")
        assert found.verdict == ("violated" if bad else "holds"), text
        cut_off = verdict(checked(text, max_states=size - 1), "it")
        assert cut_off.verdict in (found.verdict, "unknown"), text
        for lasso in (each for each in (found, cut_off) if each.verdict == "violated"):
            path, taken = [0], []
            for step in lasso.trace:
                path.append(step.changes.get("n", path[-1]))
                taken.append((path[-2], str(step.label), path[-1]))
            assert set(taken) <= set(edges), text
            assert path[lasso.loop_start] == path[-1], text
            assert is_fair(path[lasso.loop_start :], taken[lasso.loop_start :], edges, fair), text
            assert any(path[n] in triggers and goals.isdisjoint(path[n:]) for n in range(lasso.loop_start + 1)), text
        outcomes.add((found.verdict, bool(bad and found.trace[found.loop_start :])))
    assert outcomes == {("holds", False), ("violated", False), ("violated", True)}
