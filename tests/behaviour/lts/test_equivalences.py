from collections import Counter
from random import Random

import pytest

from firebreak_ir import InputError, LimitError, Lts, format_lts, reduce_lts
from firebreak_ir.behaviour.lts import game, refinement
from firebreak_ir.behaviour.lts.comparison import compare
from firebreak_ir.behaviour.lts.explanation import explain
from firebreak_ir.behaviour.lts.formats.aut import read_aut
from firebreak_ir.behaviour.lts.graph import Graph
from firebreak_ir.behaviour.lts.statistics import statistics
from lts_definitions import Named, bisimulation, holds, lookalike, random_lts, shortest_extra_trace
from support import records

BISIMILARITIES = ["strong", "branching", "divergence"]


def system(text):
    rows = [tuple(row.split()) for row in text.split(",")]
    return Lts.of(rows[0][0], rows)


def pairs(number):
    rng = Random(number)
    for _ in range(number):
        left = random_lts(rng)
        pair = [left, lookalike(rng, left) if rng.random() < 0.85 else random_lts(rng)]
        rng.shuffle(pair)
        yield pair


def test_agrees_with_the_verdicts_and_sizes_of_mcrl2(both_ways):
    recorded = records("lts-pairs")
    assert len(recorded) == 300
    for record in recorded:
        left, right = (read_aut(record[side].encode(), side) for side in ("left", "right"))
        assert {kind: compare(left, right, kind) is None for kind in record["equivalent"]} == record["equivalent"]
        assert reduce_lts(left).states == record["left_branching_states"]


@pytest.mark.parametrize("relation", [*BISIMILARITIES, "trace", "inclusion"])
def test_each_verdict_is_the_textbooks(both_ways, relation):
    verdicts = Counter()
    for left, right in pairs(400):
        verdicts[verdict := compare(left, right, relation) is None] += 1
        assert verdict == holds(relation, left, right), (format_lts(left), format_lts(right))
    assert min(verdicts[True], verdicts[False]) > 20


@pytest.mark.parametrize("kind", BISIMILARITIES)
def test_a_quotient_is_equivalent_and_minimal(both_ways, kind):
    rng = Random(kind)
    for _ in range(150):
        lts = lookalike(rng, random_lts(rng, states=12))
        reduced = reduce_lts(lts, kind)
        small = Named(reduced)
        assert {(state, state) for state in small.states} <= bisimulation(Named(lts), small, kind)
        assert small.initial == lts.name(lts.initial)
        assert bisimulation(small, small, kind) == {(state, state) for state in small.states}
        assert small.reach([small.initial], lambda *_: True) == set(small.states)
        assert len(small.rows) == reduced.transitions


def test_a_trace_quotient_is_the_smallest_deterministic_system():
    for lts, _ in pairs(100):
        reduced = reduce_lts(lts, "trace")
        assert holds("trace", lts, reduced)
        assert statistics(reduced).deterministic
        assert len(bisimulation(Named(reduced), Named(reduced), "strong")) == reduced.states


def require_true(difference, left, right, relation):
    weak = relation != "strong"
    sides = Named(left), Named(right)
    one, other = sides[difference.side], sides[1 - difference.side]
    lengths = [shortest_extra_trace(*sides, weak)]
    lengths += [] if relation == "inclusion" else [shortest_extra_trace(*sides[::-1], weak)]
    if difference.kind == "trace":
        trace = [*difference.trace, difference.action]
        assert one.after(trace, weak) and not other.after(trace, weak)
        assert set(difference.allowed) == other.offers(other.after(difference.trace, weak), weak)
        assert len(trace) == min(filter(None, lengths))
        return
    assert lengths == [None, None] and difference.same_traces
    for side, path in zip(sides, difference.paths, strict=True):
        assert path[0] == side.initial
        assert set(zip(path[::2], path[1::2], path[2::2], strict=False)) <= side.rows
    here, there = difference.paths[difference.side][-1], difference.paths[1 - difference.side][-1]
    if difference.kind == "unmatched":
        # No answer keeps to states that are equivalent to both ends of the move, or else stays where it began.
        related = bisimulation(one, other, relation)
        assert not any(
            (here, end) in related
            for start in other.after([], weak)
            if start == other.initial or (one.initial, start) in related
            for action, end in other.moves[start]
            if action == difference.action and not (here == one.initial and action == "tau")
        )
        return
    for path in difference.paths:
        assert tuple(action for action in path[1::2] if action != "tau" or not weak) == difference.trace
    if difference.kind == "divergence":
        assert one.diverges(here) and not other.diverges(there)
    else:
        assert one.after([difference.action], weak, [here])
        assert set(difference.allowed) == other.offers(other.after([], weak, [there]), weak)
        assert difference.action not in difference.allowed


@pytest.mark.parametrize(
    ("relation", "kinds"),
    [
        ("strong", {"trace", "move"}),
        ("branching", {"trace", "move"}),
        ("divergence", {"trace", "move", "divergence"}),
        ("trace", {"trace"}),
        ("inclusion", {"trace"}),
    ],
)
def test_each_explanation_tells_the_two_apart(relation, kinds):
    seen = set()
    for left, right in pairs(1500):
        if difference := compare(left, right, relation):
            require_true(difference, left, right, relation)
            seen.add(difference.kind)
    assert seen == kinds


@pytest.mark.parametrize("relation", BISIMILARITIES)
def test_a_search_that_is_cut_short_still_names_a_move_with_no_match(relation, monkeypatch):
    monkeypatch.setattr(game, "MAX_ANSWERS", 0)
    seen = set()
    for left, right in pairs(600):
        if (difference := compare(left, right, relation)) and difference.kind == "unmatched":
            require_true(difference, left, right, relation)
            seen.update(explain(difference, "AB")[1:2])
    assert any("cannot match that" in line for line in seen)


def test_an_early_choice_is_explained_in_the_users_names():
    late = system("idle coin paid, paid tea done, paid coffee done")
    early = system("idle coin hot, idle coin strong, hot tea done, strong coffee done")
    assert explain(compare(late, early, "branching"), ["late", "early"]) == [
        "Both have the same traces, but that is not enough.",
        "After coin, late can be in state paid while early is in state hot.",
        "  late: idle --[coin]-> paid",
        "  early: idle --[coin]-> hot",
        "There late can do coffee, and early cannot match it: it can do tea.",
    ]


def test_weakly_bisimilar_is_not_enough_for_branching():
    plain = "s a t, t tau u, u b v, t c v"
    assert compare(system(plain), system(f"{plain}, s a u"), "branching").kind == "move"


def hard_to_determinise(depth, *extra):
    rows = [(0, "a", 0), (0, "b", 0), (0, "a", 1), *((at, each, at + 1) for at in range(1, depth) for each in "ab")]
    return Lts.of(0, [*rows, (depth, "end", depth), *extra])


def test_too_many_sets_are_no_answer_for_traces_but_bisimilarity_still_explains():
    left, right = hard_to_determinise(16), hard_to_determinise(16, (0, "a", -1))
    with pytest.raises(LimitError, match="--max-states"):
        compare(left, right, "trace", max_states=500)
    with pytest.raises(LimitError, match="--max-states"):
        reduce_lts(left, "trace", max_states=500)
    difference = compare(left, right, "branching", max_states=500)
    assert (difference.kind, difference.same_traces) == ("move", False)


def test_a_long_trace_is_counted_in_text_and_whole_in_data():
    left, right = (Lts.of(0, [(at, "a", at + 1) for at in range(length)]) for length in (3000, 2999))
    difference = compare(left, right, "branching")
    assert len(difference.trace) == 2999
    assert explain(difference, "AB")[1] == "  shortest trace: a (3,000 times)"


@pytest.mark.parametrize("shape", ["chain", "hubs", "comb"])
def test_refinement_does_work_in_proportion_to_the_size(shape, monkeypatch):
    length = 2000
    rows = [(at, "a", at + 1) for at in range(length)]
    if shape == "hubs":
        rows += [(hub, "b", at) for hub in ("x", "y") for at in range(length)]
    if shape == "comb":
        rows += [row for at in range(length) for row in (((at,), "b", at), ((at,), "tau", (at + 1,)))]
    lts = Lts.of(0, rows)
    backward = Graph.grouped(lts.states, lts.targets, lts.actions, lts.sources)
    monkeypatch.setattr(refinement, "_WORK_PER_CALL", 20 * lts.transitions)
    assert refinement._Partition(Graph.of(lts), backward, True).refine() == 0


def test_refinement_resumes_where_it_paused(monkeypatch):
    lts = hard_to_determinise(30)
    expected = reduce_lts(lts)
    monkeypatch.setattr(refinement, "_WORK_PER_CALL", 1)
    assert expected.states > 10 and reduce_lts(lts) == expected


@pytest.mark.parametrize("columns", [([0], [0], [2]), ([0], [1], [0]), ([-1], [0], [0]), ([0, 0], [0], [0])])
def test_a_malformed_system_never_reaches_machine_code(both_ways, columns):
    with pytest.raises(ValueError, match="does not have"):
        reduce_lts(Lts(2, 0, ("tau",), *columns))


def test_an_unknown_equivalence_is_refused():
    with pytest.raises(InputError, match="Choose from strong"):
        reduce_lts(system("s a t"), "weak")
