"""The equivalences as textbooks define them, with no regard for speed, and random systems to try them on."""

from itertools import product

from firebreak_ir import Lts


def random_lts(rng, states=6, labels=("tau", "tau", "a", "b")):
    size = rng.randint(1, states)
    rows = [
        (f"s{rng.randrange(size)}", rng.choice(labels), f"s{rng.randrange(size)}")
        for _ in range(rng.randint(0, 5 * size // 2))
    ]
    return Lts.of("s0", rows)


def lookalike(rng, lts):
    """A copy changed in ways that keep some equivalences and break others."""
    rows = sorted(Named(lts).rows)
    for fresh in (f"n{number}" for number in range(rng.randint(1, 3) if rows else 0)):
        source, label, target = rng.choice(rows)
        onward = [(action, end) for start, action, end in rows if start == target]
        rows += rng.choice(
            [
                [(source, label, fresh), (fresh, "tau", target)],
                [(source, label, fresh), *((fresh, *move) for move in onward)],
                [(source, label, fresh), *((fresh, *move) for move in onward[1:])],
                [(source, label, end) for action, end in onward if action == "tau"],
                [(source, "tau", source)],
                [(target, label, source)],
            ]
        )
    return Lts.of(lts.name(lts.initial), rows)


class Named:
    """A system as a set of (from, action, to), in its states' names."""

    def __init__(self, lts):
        self.initial = lts.name(lts.initial)
        self.states = [lts.name(state) for state in range(lts.states)]
        self.rows = {(lts.name(source), label, lts.name(target)) for source, label, target in lts}
        self.moves = {state: [row[1:] for row in self.rows if row[0] == state] for state in self.states}

    def reach(self, states, by=lambda action, target: action == "tau"):
        seen = set(states)
        while more := {end for state in seen for action, end in self.moves[state] if by(action, end)} - seen:
            seen |= more
        return frozenset(seen)

    def after(self, trace, weak=True, start=None):
        close = self.reach if weak else frozenset
        states = close([self.initial] if start is None else start)
        for wanted in trace:
            states = close(end for state in states for action, end in self.moves[state] if action == wanted)
        return states

    def offers(self, states, weak=True):
        return {action for state in states for action, _ in self.moves[state] if action != "tau" or not weak}

    def diverges(self, state, within=lambda state: True):
        """Whether an endless run of internal steps stays within these states."""
        front = {state}
        for _ in self.states:
            front = {end for each in front for action, end in self.moves[each] if action == "tau" and within(end)}
        return bool(front)


def bisimulation(left, right, kind):
    """The greatest relation in which each move of either side is matched by the other.

    For divergence it uses van Glabbeek, Luttik and Trcka's condition in the form that has a greatest solution: each
    endless internal run has a state that is related to one that the other side reaches in one internal step.
    """
    relation = set(product(left.states, right.states))

    def follows(mover, p, follower, q, related):
        before = [q] if kind == "strong" else follower.reach([q])
        for action, p2 in mover.moves[p]:
            stays = kind != "strong" and action == "tau" and related(p2, q)
            answers = (q2 for q1 in before if related(p, q1) for b, q2 in follower.moves[q1] if b == action)
            if not stays and not any(related(p2, q2) for q2 in answers):
                return False

        def unanswered(state):
            return not any(related(state, q2) for action, q2 in follower.moves[q] if action == "tau")

        return kind != "divergence" or not (unanswered(p) and mover.diverges(p, unanswered))

    while broken := {
        (p, q)
        for p, q in relation
        if not follows(left, p, right, q, lambda a, b: (a, b) in relation)
        or not follows(right, q, left, p, lambda a, b: (b, a) in relation)
    }:
        relation.difference_update(broken)
    return relation


def shortest_extra_trace(left, right, weak=True):
    """The length of a shortest trace that only the left has, or None."""
    level = {(left.after([], weak), right.after([], weak))}
    seen, length = set(level), 1
    while level:
        if any(left.offers(own, weak) - right.offers(other, weak) for own, other in level):
            return length
        level = {
            (left.after([action], weak, own), right.after([action], weak, other))
            for own, other in level
            for action in left.offers(own, weak)
        } - seen
        seen, length = seen | level, length + 1
    return None


def holds(relation, left, right):
    left, right = Named(left), Named(right)
    if relation == "inclusion":
        return shortest_extra_trace(left, right) is None
    if relation == "trace":
        return shortest_extra_trace(left, right) is None and shortest_extra_trace(right, left) is None
    return (left.initial, right.initial) in bisimulation(left, right, relation)
