"""Scenarios: the exits to inject into a forest, and when. A witness is a scenario."""

import heapq
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from firebreak_ir.errors import InputError
from firebreak_ir.files import read_text, source_name
from firebreak_ir.ir.document import Document, objects
from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.json_source import JsonSource
from firebreak_ir.ir.problems import InvalidDocumentError, Problem
from firebreak_ir.ir.schema import schema, schema_problems
from firebreak_ir.lifecycle.step import Reason
from firebreak_ir.progress import remark, warn
from firebreak_ir.words import printable, short, suggestion

# Flags of `simulate`, which someone may well write into a scenario, where they would do nothing.
_FLAGS = ("crash", "every", "fault", "outage", "for", "min_gap")
_REMARKS = ("name", "title", "description", "comment", "note")


@dataclass(frozen=True, slots=True)
class Event:
    """A process exits at `at_ms`, and `times - 1` more times, `every_ms` apart.

    With `on_demand`, it is started before each exit if it is not running and something may start it on demand. An event
    with a `resource` has no process: the resource goes into the `state`, and nothing else happens.
    """

    process: str
    at_ms: int = 0
    reason: Reason = "crash"
    times: int = 1
    every_ms: int = 0
    on_demand: bool = False
    resource: str | None = None
    state: Literal["down", "up"] = "down"

    @property
    def last_ms(self) -> int:
        """When the last repeat happens."""
        return self.at_ms + (self.times - 1) * self.every_ms


@dataclass(frozen=True, slots=True)
class Scenario:
    """Events that run in time order, ties in list order, on a forest with these `instances` of dynamic children."""

    events: tuple[Event, ...] = ()
    instances: tuple[tuple[str, int], ...] = ()

    @staticmethod
    def of_crashes(forest: Forest, crashes: Iterable[tuple[int, int]]) -> "Scenario":
        """The scenario of (at_ms, process id) crashes, given in order, with steady runs folded into repeats."""
        return Scenario._of_exits(forest, [crash_of(forest, process, at_ms) for at_ms, process in crashes])

    @staticmethod
    def _of_exits(forest: Forest, flat: list[Event]) -> "Scenario":
        # Folding each process on its own is shorter, but is right only if it keeps the order of ties.
        by_process = Scenario(_fold(flat, interleaved=True), forest.instances)
        if len(by_process.events) < len(adjacent := _fold(flat, interleaved=False)) and [*by_process.exits()] == flat:
            return by_process
        return Scenario(adjacent, forest.instances)

    @staticmethod
    def from_json(data: Mapping[str, Any]) -> "Scenario":
        """The scenario in JSON that follows the schema, such as a witness in a report."""
        events = (
            Event(
                raw.get("process", ""),
                int(raw.get("at_ms", 0)),
                raw.get("reason", "crash"),
                int(raw.get("times", 1)),
                int(raw.get("every_ms", 0)),
                raw.get("on_demand", False),
                raw.get("resource"),
                raw.get("state", "down"),
            )
            for raw in data["events"]
        )
        return Scenario(tuple(events), tuple((name, int(n)) for name, n in data.get("instances", {}).items()))

    @property
    def length(self) -> int:
        """How many exits there are, repeats included."""
        return sum(event.times for event in self.events if event.resource is None)

    def during(self, resources: Iterable[str]) -> "Scenario":
        """The same exits, with these resources down from the first of them on."""
        begin = min((event.at_ms for event in self.events), default=0)
        return replace(self, events=(*(Event("", begin, resource=each) for each in resources), *self.events))

    def bursts(self) -> Iterator[Event]:
        """The events in the order that they run. Only repeats at one instant stay folded."""
        return heapq.merge(*map(_bursts, self.events), key=lambda event: event.at_ms)

    def exits(self) -> Iterator[Event]:
        """Every single exit and change of a resource, in the order that they run."""
        for burst in self.bursts():
            single = replace(burst, times=1, every_ms=0)
            for _ in range(burst.times):
                yield single

    def to_json(self) -> dict[str, Any]:
        """The scenario as `fbir simulate` reads it."""
        events = [
            {"at_ms": event.at_ms, "resource": event.resource, "state": event.state}
            if event.resource is not None
            else {"at_ms": event.at_ms, "process": event.process, "reason": event.reason}
            | ({"times": event.times, "every_ms": event.every_ms} if event.times > 1 else {})
            | ({"on_demand": True} if event.on_demand else {})
            for event in self.events
        ]
        return {"events": events} | ({"instances": dict(self.instances)} if self.instances else {})


def crash_of(forest: Forest, process: int, at_ms: int = 0, times: int = 1) -> Event:
    """A crash of a process, which is started first if it is one that is started on demand."""
    return Event(forest[process].name, at_ms, times=times, on_demand=process in forest.derived(_demanded))


def _demanded(forest: Forest) -> set[int]:
    return {each for process in forest if process.on_demand for each in range(process.id, process.end)}


def full_name(forest: Forest, name: str) -> str:
    """The name of a process or of a helper, as events hold it."""
    process = forest.find(name)
    wanted = short(name)
    helpers = [
        each for each in forest.helpers.get(process.id, ()) if wanted in (short(each), short(each).partition("@")[0])
    ]
    return helpers[0] if helpers and wanted != short(process.name) else process.name


def _bursts(event: Event) -> Iterator[Event]:
    if not event.every_ms:
        yield event
        return
    for repeat in range(event.times):
        yield Event(event.process, event.at_ms + repeat * event.every_ms, event.reason, on_demand=event.on_demand)


def _fold(flat: list[Event], interleaved: bool) -> tuple[Event, ...]:
    folded: list[Event] = []
    latest: dict[str, int] = {}
    for event in flat:
        index = latest.get(event.process)
        if index is not None and (interleaved or index == len(folded) - 1):
            run = folded[index]
            gap = event.at_ms - run.last_ms
            if run.times == 1 or gap == run.every_ms:
                folded[index] = Event(run.process, run.at_ms, run.reason, run.times + 1, gap, run.on_demand)
                continue
        latest[event.process] = len(folded)
        folded.append(event)
    return tuple(folded)


def resources_of(forest: Forest) -> list[str]:
    """Every resource that the document names, whether or not its failure is handled."""
    children = (process.child.extra for process in forest if process.child and process.child.extra)
    return sorted({str(use.get("resource")) for extra in children for use in objects(extra, "uses")})


def _stray_keys(source: JsonSource) -> Iterator[Problem]:
    """A key at the top that may be meant to change the run is an error. Text for readers is not."""
    own, of_events = schema("scenario")["properties"], schema("scenario")["$defs"]["event"]["properties"]
    for key, value in source.data.items() if isinstance(source.data, dict) and "events" in source.data else ():
        if key in own or key in _REMARKS or key.startswith(("_", "$", "x-")):
            continue
        hint = suggestion(key, own)
        if hint or suggestion(key, [*of_events, *_FLAGS]) or not isinstance(value, str):
            hint = hint or " A scenario has `events` and `instances`. Begin the key of a remark with `_`."
            yield source.problem("error", (key,), f"unknown key {key!r}.{hint}")
        else:
            yield source.problem("warning", (key,), f"unknown key {key!r}. It is ignored.")


def load_scenario(
    path: str | os.PathLike[str], document: Document, instances: Iterable[tuple[str, int]] = ()
) -> Scenario:
    """Read a scenario file, and give each process its full name in the document. `instances` wins over the file's."""
    source = JsonSource(read_text(path), source_name(path))
    problems = [*source.problems, *schema_problems(source, "scenario"), *_stray_keys(source)]
    errors = [problem for problem in problems if problem.severity == "error"]
    if errors:
        raise InvalidDocumentError(errors)
    for problem in problems:
        remark(str(problem))
    stored = Scenario.from_json(source.data)
    forest = Forest.of(document, [*stored.instances, *instances])
    names, resources = {"": ""}, resources_of(forest)
    for index, event in enumerate(stored.events):
        if event.resource is not None and event.resource not in resources:
            # A recording may well name a resource that this tree does not use.
            hint = suggestion(event.resource, resources)
            warn(f"{source.name}: no process depends on the resource {printable(event.resource)}.{hint}")
            resources.append(event.resource)
        if event.process not in names:
            try:
                names[event.process] = full_name(forest, event.process)
            except InputError as error:
                names[event.process] = ""
                errors.append(source.problem("error", ("events", index, "process"), str(error)))
    if errors:
        raise InvalidDocumentError(errors)
    return Scenario(tuple(replace(event, process=names[event.process]) for event in stored.events), forest.instances)
