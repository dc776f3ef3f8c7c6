"""What the code of each process adds to the document: keys of its child entry, and its row in the table of conduct."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from firebreak_ir.extraction.evaluation.source import Function
from firebreak_ir.extraction.evaluation.values import SELF, Value, options, parts
from firebreak_ir.extraction.libraries.listeners import HANDLERS
from firebreak_ir.extraction.topology import keeping, links, stops
from firebreak_ir.extraction.topology.activity import Life
from firebreak_ir.extraction.topology.blind_spots import BlindSpots
from firebreak_ir.extraction.topology.census import Census
from firebreak_ir.extraction.topology.failures import Failures
from firebreak_ir.extraction.topology.jobs import Job, Phase, is_stop, place
from firebreak_ir.extraction.topology.processes import Process
from firebreak_ir.extraction.topology.round_trips import round_trips
from firebreak_ir.extraction.topology.timing import BLOCKING, STORES, Timing

Row = dict[str, Any]
# More rows of one kind say nothing new.
_MAX_ROWS = 50
_REACHING = (*BLOCKING, *STORES, "join", "link", "monitor", "ends_with")


class Conduct:
    """The facts of the processes in a census. `resources` has the resource of each client's function."""

    def __init__(self, census: Census, timing: Timing, resources: Mapping[tuple[str, str], str]) -> None:
        self._census, self._timing = census, timing
        self._failures = Failures(census)
        self._blind_spots = BlindSpots(census, self._failures, resources)
        self._ended = stops.ended_by_clients(census)
        self._asked = stops.requests(census)
        self._drained = stops.drained(census)
        self._on_demand = keeping.done_on_demand(census)
        self._starters: dict[Process, set[str]] = {}
        for deed, children in census.additions.items():
            if deed.process and deed.process.name and deed.phase <= Phase.CONTINUE and deed.own:
                for child in children:
                    self._starters.setdefault(child, set()).add(deed.process.name)

    def of_child(self, process: Process) -> Row:
        """The keys that the lifecycle model reads."""
        life = self._census.lives[process]
        found = {
            "started_by": sorted(self._starters.get(process, ())),
            "traps_exit": life.outlives_links and not process.is_supervisor,
            "ignores": bool(life.inits) and all(map(_ignores, life.inits)),
            "links": links.linked_to(self._census, life),
            "helpers": links.helpers(self._census, life),
            "ends_with": links.ends_with(self._census, life),
            "near": self._near(life),
            "uses": self._failures.entries(process),
            "blind_spots": self._blind_spots.of(life) if not process.is_supervisor else [],
        }
        return {key: value for key, value in found.items() if value}

    def _near(self, life: Life) -> list[str]:
        """The names that several processes share, and by which it reaches only those closest to it."""
        reached: dict[str, set[Process]] = {}
        for deed in (deed for job in life.jobs for deed in job.doing(*_REACHING)) if self._namesakes else ():
            for target in (each for each in self._census.reached(deed) if each.name in self._namesakes):
                reached.setdefault(target.name, set()).add(target)

        def closest(name: str) -> set[Process]:
            below = (
                {each for each in self._namesakes[name] if above in each.lineage()}
                for above in life.process.lineage()[1:]
            )
            return next(filter(None, below), set())

        return sorted(name for name, targets in reached.items() if targets <= closest(name) < self._namesakes[name])

    @cached_property
    def _namesakes(self) -> dict[str, set[Process]]:
        found: dict[str, set[Process]] = {}
        for process in (each for each in self._census.lives if not each.stray):
            found.setdefault(process.name, set()).add(process)
        return {name: processes for name, processes in found.items() if len(processes) > 1}

    def table(self) -> dict[str, Row]:
        """The rows by process name. Processes that share a name share a row."""
        table: dict[str, Row] = {}
        for process, life in self._census.lives.items():
            for key, rows in self._row(life).items() if not process.dependency else ():
                if rows := _distinct([*table.get(process.name, {}).get(key, ()), *rows]):
                    table.setdefault(process.name, {})[key] = rows
        return dict(sorted(table.items()))

    def _row(self, life: Life) -> dict[str, Iterable[Any]]:
        census = self._census
        anywhere = {"round_trips": round_trips(census, life), "moot_monitors": links.moot_monitors(life)}
        if life.process.stray:
            return dict(anywhere)
        killed, early = life.process.shutdown == "brutal_kill", not self._drained.isdisjoint(life.process.lineage())
        cleaning = stops.cleaning(census, life) if killed or not life.traps_exits else None
        return anywhere | {
            "stops": stops.stops(life, self._failures, self._ended.get(life.process, []), self._asked),
            "keeps": keeping.keeps(census, life, self._on_demand),
            "watches": keeping.watches(census, life),
            "at_stop": [
                *(stops.at_stop(census, self._timing, life, early) if life.traps_exits and not killed else ()),
                *(stops.after_its_tree(census, self._timing, life.process) if life.process.application else ()),
            ],
            "skipped_cleanup": [cleaning | ({"killed": True} if life.traps_exits else {})] if cleaning else [],
            "listens": self._listening(life),
        }

    def _listening(self, life: Life) -> list[Row]:
        """Where it begins to take work from outside, and the modules that get that work."""
        process, rows = life.process, []
        for deed in (deed for job in life.jobs for deed in job.doing("listen")):
            if deed.phase is Phase.INIT or (deed.phase is Phase.CONTINUE and not process.supervision):
                handlers = self._accepting(process) if deed.effect.target is SELF else self._own(deed.effect.target)
                rows.append({"handlers": handlers, "via": str(deed.effect.detail)} | place(deed.act.at))
        if process.known and process.known.takes_work:
            modules = self._census.program.modules
            libraries = [process.module, *(modules[process.module].uses if process.module in modules else ())]
            marks = {mark for each in libraries for mark in HANDLERS.get(each, ())}
            # An endpoint's controllers are its neighbours, and are the main endpoint's where there are several.
            home, _, last = process.module.rpartition(".")
            scope = "" if process.module not in modules or process.known.takes_work == "messages" else f"{home}."
            main = not scope or last == "Endpoint" or f"{scope}Endpoint" not in modules
            near = [(name, module) for name, module in modules.items() if marks and main and name.startswith(scope)]
            marked = [name for name, module in near if not marks.isdisjoint(module.uses)]
            rows.append(
                {"handlers": sorted({*marked, *self._own((process.module, process.given))})} | place(process.site)
            )
        return [row | self._needs(row["handlers"]) for row in rows if row["handlers"]]

    def _needs(self, handlers: Sequence[str]) -> Row:
        """The repos that the handlers may query. They are not evaluated that far, so this is read off their calls."""
        found = [
            {"target": repo.name, "caller": function.module} | place(function.site)
            for repo, functions in self._querying.items()
            for function in [each for each in functions if each.module in handlers][:1]
        ]
        return {"needs": found} if found else {}

    @cached_property
    def _querying(self) -> dict[Process, list[Function]]:
        program = self._census.program
        repos = [each for each in self._census.lives if each.known and each.known.serves and not each.stray]

        def calling(module: str) -> list[Function]:
            return sorted(
                {each for each, _ in program.leading_to(lambda home, _: home == module)}, key=lambda f: f.site
            )

        return {repo: calling(repo.module) for repo in repos}

    def _accepting(self, process: Process) -> list[str]:
        """A process that opens a port, and those that it starts."""
        added = [each for deed, found in self._census.additions.items() if deed.process is process for each in found]
        hosted = [each for each in self._census.helpers.values() if each.host is process]
        return sorted({each.name for each in (process, *added, *hosted)})

    def _own(self, value: Value) -> list[str]:
        modules = self._census.program.modules
        return sorted({each for each in parts(value) if isinstance(each, str) and each in modules})


def _ignores(init: Job) -> bool:
    return {each for each in options(init.run.trace.value) if not is_stop(each)} == {"ignore"}


def _distinct(rows: list[Any]) -> list[Any]:
    return list({repr(row): row for row in rows}.values())[:_MAX_ROWS]
