"""The orders in which linked exits are answered."""

import random
from itertools import islice

from firebreak_ir import Forest, Run, every_order, every_outcome, loads, victims_of, waiting_branch
from support import document, sup, wide_raw, worker

MOST = 2000


def ends(ways):
    return [(run.state(), frozenset(step.gave_up), frozenset(step.shut_down)) for step, run in islice(ways, MOST)]


def test_merging_orders_loses_no_outcome():
    raced = 0
    for seed in range(150):
        forest = Forest.of(loads(wide_raw(random.Random(seed), workers=6)))
        for hub in forest.links:
            every = ends(every_order(Run(forest), hub))
            if len(every) < MOST:
                assert {*ends(every_outcome(Run(forest), hub))} == {*every}, seed
                raced += len({*every}) > 1
    assert raced > 3


def test_supervisors_that_answer_apart_are_not_tried_in_every_sequence():
    subtrees = [sup(f"S{n}", worker(f"W{n}", links=["Hub"])) for n in range(5)]
    run = Run(Forest.of(document(sup("Root", worker("Hub", traps_exit=True), *subtrees))))
    assert len(ends(every_order(run, 1))) == 720
    assert len(ends(every_outcome(run, 1))) < 200


def test_a_subtree_outlasts_what_is_listed_after_it():
    tree = sup(
        "Root",
        sup("Early", worker("A", links=["Hub"])),
        worker("Hub", traps_exit=True),
        sup("Late", worker("B", links=["A"])),
    )
    forest = Forest.of(document(tree))
    early, a, hub, b = (forest.find(name).id for name in ("Early", "A", "Hub", "B"))
    assert victims_of(forest, hub) == {a, b}
    assert (waiting_branch(forest, a, hub), waiting_branch(forest, b, hub)) == (forest[early], None)
