"""Small random questions about the wide model, and all the states that the step function reaches in them."""

import random

from fbir_lts.lifecycle import Subtree
from firebreak_ir import Faults, Forest, Run, crashers_of, loads
from firebreak_ir.lifecycle.scenario import resources_of
from support import FEATURES, wide_raw


def wide_case(seed, features=FEATURES):
    rng = random.Random(seed)
    while True:
        forest = Forest.of(loads(wide_raw(rng, features, workers=4)))
        leaves = [process.name for process in forest if not process.children]
        if 2 <= len(leaves) <= 5 and not Run(forest).down:
            break
    outages = tuple(resources_of(forest)[:1]) if rng.random() < 0.4 else ()
    named = rng.sample(leaves, 1 if outages else 2) if rng.random() < 0.5 else []
    patterns = tuple((leaf.partition("#")[0].partition("@")[0], rng.choice([None, 0, 2000])) for leaf in named)
    return forest, Faults(patterns, 1000 * rng.randint(0, 3), rng.choice([None, 0, 2000, 3000]), outages=outages)


def reached(forest, faults):
    """Each quiet state of the first root, as who is down and each supervisor's restarts, and all that ever ends."""
    tree = Subtree(forest, forest[0], crashers_of(forest, faults), faults)
    queue, seen, ended = [tree.booted], {tree.booted}, set()
    for quiet in queue:
        for actions, after in tree.moves(quiet):
            ended |= {each[:-1].partition("(")[2] for each in actions if each.startswith(("give_up", "shut_down"))}
            if after not in seen and (after.left_ms is None or after.left_ms >= 0 or 0 in after.state.down):
                seen.add(after)
                queue.append(after)
    states = {
        (
            frozenset(forest.names(each.state.down)),
            frozenset((forest[owner].name, sum(n for _, n in stamps)) for owner, stamps in each.state.restarts),
        )
        for each in seen
    }
    return states, ended
