"""What links do while a tree is being stopped, which the step function takes as one stroke."""

from collections.abc import Iterator

from fbir_budget.bounds import Bound
from fbir_budget.question import Goal, in_words
from firebreak_ir import Process, waiting_branch
from firebreak_ir import words as w


def early_ends(bound: Bound, origin: int, victims: set[int], stopped: range) -> Iterator[tuple[int, int]]:
    """Each victim that may end before its own turn to be `stopped`, after the top of the subtree that answers it."""
    forest = bound.forest
    for victim in sorted(each for each in victims if each in stopped):
        if top := waiting_branch(forest, victim, origin, lambda each: bound.doubt(each, "order")):
            yield top.id, victim
        # Links that lead out of one copy of a subtree lead into the others.
        for above in forest.ancestors(victim) if bound.doubts else ():
            is_copied = above.id in stopped and above.holds(origin) and bound.doubt(above.id, "number")
            if is_copied and not all(map(above.holds, victims)):
                yield above.id, victim


def end_while_waiting(bound: Bound, supervisor: Process, goal: Goal) -> str | None:
    """How the supervisor may meet the goal while it waits to be stopped, if it may."""
    forest = bound.forest
    for (top, each), origin in bound.effects.early.items():
        victim = forest[each]
        if (
            forest[top].holds(supervisor.id)
            and supervisor.holds(each)
            and _can_lead_to(bound, victim, supervisor, goal)
        ):
            link = f"{w.short(victim.name)} dies with {w.short(forest[origin].name)}, which is stopped first"
            return f"it can {in_words(goal)} while it waits to be stopped, since {link}. List that one earlier"
    return None


def restless(bound: Bound) -> set[int]:
    """The waiting subtrees that answer an early end. They may stop and start their processes, again and again."""
    forest = bound.forest
    return {
        top for top, victim in bound.effects.early if _is_restarted(bound, forest[victim]) or forest[victim].significant
    }


def _is_restarted(bound: Bound, child: Process) -> bool:
    """Whether its exit with `shutdown` may be."""
    return child.restart == "permanent" or bound.doubt(child.id, "restart") is not None


def _can_lead_to(bound: Bound, victim: Process, supervisor: Process, goal: Goal) -> bool:
    """Each supervisor on the way up must end in its turn: by a restart too many, or by a significant child."""
    child = victim
    while child.parent != supervisor.id:
        if not (_is_restarted(bound, child) or child.significant):
            return False
        child = bound.forest[child.parent or 0]
    return _is_restarted(bound, child) if goal == "gives_up" else child.significant
