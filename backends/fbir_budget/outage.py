"""Who an outage hits, and the calls behind that."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from fbir_budget.schedules import Schedules
from firebreak_ir import Forest, Process
from firebreak_ir import words as w

_ORDER = "init", "continue", "message", "timer"


@dataclass(frozen=True)
class Casualty:
    """A process, and a use of a resource that it does not survive. `via` is the call that fails."""

    process: str
    resource: str
    when: str
    every_ms: int | None
    certain: bool
    via: str
    file: str | None
    line: int | None

    @property
    def fate(self) -> str:
        """What becomes of the process, after its name."""
        if self.when == "init":
            return "cannot start" if self.certain else "may fail to start"
        tick = f"every {w.duration(self.every_ms)}" if self.every_ms else "at each tick of its timer"
        moment = {"continue": "right after each start", "timer": tick, "message": "on a message"}[self.when]
        return f"{'crashes' if self.certain else 'may crash'} {moment}"

    @property
    def call(self) -> str:
        """The call and its place, as far as they are known."""
        return call_at(self.via, self.file, self.line)


def call_at(call: str, file: object, line: object) -> str:
    """`Repo.all/1 at lib/cache.ex:12`, less what is not known."""
    place = f"{file}:{line}" if file and line else str(file or "")
    return w.printable(" at ".join(filter(None, (w.short(call), place))))


def casualties_of(forest: Forest, process: Process, resources: list[str]) -> list[Casualty]:
    """One for each moment at which the process can fail, the gravest first."""
    uses = [use for use in forest.uses.get(process.id, ()) if use.resource in resources]
    uses.sort(key=lambda use: (_ORDER.index(use.when), not use.certain, use.every_ms or 0))
    return [Casualty(process.name, *next(alike)) for _, alike in groupby(uses, lambda use: use.when)]


def casualties(schedules: Schedules) -> Iterator[Casualty]:
    """All that the outage hits, in start order."""
    forest = schedules.forest
    for process in forest.uses if schedules.resources else ():
        yield from casualties_of(forest, forest[process], schedules.resources)
