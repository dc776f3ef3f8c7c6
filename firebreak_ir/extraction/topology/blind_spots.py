"""What may end a process, and could not be followed. A verdict that rests on one of these is not `safe`."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.source import Function
from firebreak_ir.extraction.evaluation.trace import Manner
from firebreak_ir.extraction.evaluation.values import NEVER, Started, Value, is_vague, options
from firebreak_ir.extraction.topology import links
from firebreak_ir.extraction.topology.activity import Life
from firebreak_ir.extraction.topology.census import Census
from firebreak_ir.extraction.topology.connections import connection_to
from firebreak_ir.extraction.topology.failures import Failures, ends
from firebreak_ir.extraction.topology.jobs import Deed, Phase, is_stop, place, sort_of
from firebreak_ir.extraction.topology.stops import returns

Row = dict[str, Any]


class BlindSpots:
    """`resources` has the resource of each client's function."""

    def __init__(self, census: Census, failures: Failures, resources: Mapping[tuple[str, str], str]) -> None:
        self._failures = failures
        self._census, self._program, self._resources = census, census.program, resources
        self._behind: dict[tuple[Value, Value], set[str]] = {}

    def of(self, life: Life) -> list[Row]:
        """The first of each kind, for each resource and time."""
        rows: dict[tuple[str, ...], Row] = {}
        ties = (({"kind": kind}, deed.act.at) for kind, deed in self._ties(life))
        for row, site in (*ties, *self._calls(life), *self._timers(life), *self._trees(life), *_own_ends(life)):
            rows.setdefault(tuple(row.values()), row | place(site))
        return [rows[key] for key in sorted(rows)]

    def _calls(self, life: Life) -> Iterator[tuple[Row, Site]]:
        """The calls that were not followed, and the uses in closures that are not seen to run."""
        for deed in (deed for job in life.jobs if job.phase <= Phase.RUNNING for deed in job.deeds):
            kind, resources = deed.effect.kind, set()
            if kind == "blind" and (deed.own or deed.act.manner is Manner.LINKED):
                resources = self._resources_behind(deed)
            elif kind == "use" and deed.act.manner is Manner.DEFERRED:
                resources = {str(deed.effect.target)}
            when = "init" if deed.phase <= Phase.STARTED and deed.act.manner is not Manner.LINKED else "message"
            for resource in resources if not deed.act.rescued else ():
                yield {"kind": "call", "resource": resource, "when": when}, deed.act.at

    def _timers(self, life: Life) -> Iterator[tuple[Row, Site]]:
        for each in self._failures.of(life.process):
            if each.guessed and each.delay and each.phase is Phase.TIMER and ends(life.process, each):
                yield {"kind": "timer", "resource": each.resource}, each.site

    def _trees(self, life: Life) -> Iterator[tuple[Row, Site]]:
        """The roots that it starts and dies with, itself or through a helper."""
        census = self._census
        helpers = (census.lives[each] for each in census.helpers.values() if each.host is life.process)
        for host in (life, *helpers) if not life.outlives_links else ():
            jobs = (job for job in host.jobs if job.entry and not host.outlives_links)
            for deed in (deed for job in jobs for deed in links.lasting_links(job)):
                if isinstance(started := deed.effect.target, Started):
                    roots = (root for root in census.roots if any(each.site == started.site for each in root.starts))
                    yield from (({"kind": "tree", "root": root.name}, deed.act.at) for root in roots)

    def _ties(self, life: Life) -> Iterator[tuple[str, Deed]]:
        known = links.ends_with(self._census, life)
        for deed in (*links.fatal_monitors(life), *(each for job in life.jobs for each in job.doing("ends_with"))):
            targets = self._census.directory.targets(deed)
            if not (connection_to(deed.effect.target) or any(each.name in known for each in targets)):
                yield "monitor", deed
        jobs = (job for job in life.jobs if job.entry and job.phase <= Phase.RUNNING and not life.outlives_links)
        for deed in (deed for job in jobs for deed in links.lasting_links(job)):
            kind, target, detail, *_ = deed.effect
            if kind == "process":
                yield from [("helpers", deed)] * (links.number_started(deed) is None)
            elif detail in links.BY_PID and not (self._census.directory.targets(deed) or connection_to(target)):
                yield "link", deed

    def _resources_behind(self, deed: Deed) -> set[str]:
        _, module, name, _, resource = deed.effect
        if isinstance(resource, str):
            return {resource}
        if (module, name) not in self._behind:
            self._behind[module, name] = {
                resource
                for resource, functions in self._users.items()
                if any(_may_be(module, each[0]) and _may_be(name, each[1]) for each in functions)
            }
        return self._behind[module, name]

    @cached_property
    def _users(self) -> dict[str, set[tuple[str, str]]]:
        """The functions that may come to each resource: the project's public ones, and the clients that it has."""
        clients = {key: resource for key, resource in self._resources.items() if not key[0].startswith("use ")}
        for (used, name), resource in self._resources.items():
            clients |= {(module, name): resource for module in self._using.get(used, ())}
        found = {}
        for resource in sorted(set(clients.values())):
            own = {key for key, each in clients.items() if each == resource}
            leading: list[tuple[Function, object]] = [*self._program.leading_to(lambda *key, own=own: key in own)]
            if leading or any(module in self._program.modules for module, _ in own):
                found[resource] = own | {(each.module, each.name) for each, _ in leading if each.public}
        return found

    @cached_property
    def _using(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for module in self._program.modules.values():
            for used in module.uses:
                found.setdefault(f"use {used}", []).append(module.name)
        return found


def _own_ends(life: Life) -> Iterator[tuple[Row, Site]]:
    """With no fault at all, its start is sure to fail, or to set off an exit after which it is restarted."""
    process = life.process
    for job in (job for job in life.jobs if job.sure and job.entry and job.phase <= Phase.TIMER):
        results = options(job.run.trace.value)
        clean = all(type(each) is tuple and len(each) > 1 and sort_of(each[1]) != "error" for each in results)
        stops = all(each is NEVER or is_stop(each) for each in results) and not job.doing("loop")
        if job.entry == "run":
            stops = clean = bool(process.started and returns(job, process.started))
        if stops and (job.phase is Phase.INIT or process.restart == "permanent" or not clean):
            yield {"kind": "stop"}, job.site or process.site


def _may_be(value: Value, name: str) -> bool:
    return any(each == name or is_vague(each) for each in options(value))
