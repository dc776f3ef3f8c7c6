"""How far evaluation goes, for each purpose."""

from dataclasses import dataclass, replace

from firebreak_ir.extraction.evaluation.program import ANYWHERE, IN_A_PROCESS

# Effects that only tell whether code has work to do and comes to an end, and those that bear only on its own process.
_CURSORY = ("unknown", "loop", "write")
_LOCAL = ("use", "stop", "timer", "reply", "service", "sleep", "close", "is_self", "term", "demonitor", "blind")


@dataclass(frozen=True, eq=False)
class Effort:
    """How far evaluation goes. Past these limits values count as unknown, so the work grows with the source."""

    # The most parts in a value: a few lines that double a list would otherwise fill the memory.
    weight: int
    # A function is evaluated anew for other arguments until its source, counted each time, adds up to this.
    repeated_bytes: int
    # How deep a function may recur on known arguments, such as down a list of children.
    recursion: int
    # Calls that matter less than this are not followed.
    level: int
    # The kinds of effect that are not recorded.
    ignored: tuple[str, ...] = ()


# For what a tree is built from, with every call followed; for the code of a process, with every call followed inside
# its module; and for all else, where only names and effects matter.
THOROUGH = Effort(100_000, 400_000, 64, IN_A_PROCESS)
CAREFUL = Effort(400, 30_000, 1, IN_A_PROCESS, _CURSORY)
SEARCHING = replace(CAREFUL, ignored=())
QUICK = Effort(200, 20_000, 1, ANYWHERE, _CURSORY + _LOCAL)
