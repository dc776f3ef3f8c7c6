"""The indexed forest: every process of a document, numbered in start order."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

from firebreak_ir.errors import InputError
from firebreak_ir.ir.assumptions import assumptions_about
from firebreak_ir.ir.document import Child, Crossing, Document, Supervisor, Use
from firebreak_ir.ir.layout import Place, countable, unfold
from firebreak_ir.ir.naming import names_of
from firebreak_ir.ir.process import Process, library_budget
from firebreak_ir.words import listing, short, suggestion

_T = TypeVar("_T")
# Elixir's strategy, max_restarts and max_seconds.
_DEFAULTS = "one_for_one", 3, 5


class Forest:
    """A document's processes. Get one with `Forest.of(document)`; `forest[id]` is a `Process`."""

    document: Document
    instances: tuple[tuple[str, int], ...]
    processes: Sequence[Process]
    roots: tuple[int, ...]

    def __init__(self, document: Document, instances: tuple[tuple[str, int], ...] = ()) -> None:
        self.document = document
        self.instances = instances
        self.processes = _number(unfold(document, dict(instances)))
        self.roots = tuple(process.id for process in self.processes if process.parent is None)
        self._assumptions: dict[int, tuple[str, ...]] = {}
        self._exact: dict[str, Sequence[int]] = {}
        self._derived: dict[Callable[..., Any], Any] = {}

    @staticmethod
    def of(document: Document, instances: Iterable[tuple[str, int]] = ()) -> "Forest":
        """The document's forest, built once.

        `instances` pairs a child whose number is not fixed, or its supervisor, with how many of it run.
        """
        counts = tuple(sorted({_template(document, name): number for name, number in instances}.items()))
        built: dict[object, Forest] = vars(document).setdefault("_forests", {})
        if counts not in built:
            built[counts] = Forest(document, counts)
        return built[counts]

    def __getitem__(self, process: int) -> Process:
        return self.processes[process]

    def __len__(self) -> int:
        return len(self.processes)

    def __iter__(self) -> Iterator[Process]:
        return iter(self.processes)

    def derived(self, compute: Callable[["Forest"], _T]) -> _T:
        """`compute(forest)`, worked out once for this forest."""
        if compute not in self._derived:
            self._derived[compute] = compute(self)
        result: _T = self._derived[compute]
        return result

    def names(self, processes: Iterable[int]) -> list[str]:
        """The full names of these processes."""
        return [self.processes[process].name for process in processes]

    def find(self, name: str) -> Process:
        """The process with this name, written with or without `Elixir.`. A helper stands for its worker."""
        for full in (name, f"Elixir.{name}"):
            if full in self._ids:
                return self.processes[self._ids[full]]
        if name in self._hosts or f"Elixir.{name}" in self._hosts:
            return self.processes[self._hosts[name if name in self._hosts else f"Elixir.{name}"]]
        places = self.places(name) or self.places(f"Elixir.{name}")
        if len(places) == 1:
            return self.processes[places[0]]
        if places:
            raise InputError(f"{short(name)} runs at several places. Name one: {listing(self.names(places), 8)}.")
        raise InputError(f"no process is named {short(name)}.{suggestion(name, self._ids)}")

    def places(self, module: str) -> Sequence[int]:
        """The processes that a crossing's end stands for. There are none for a caller that is in no tree."""
        return self.modules.get(module, ())

    def ancestors(self, process: int) -> Iterator[Process]:
        """The supervisors above a process, nearest first."""
        while (parent := self.processes[process].parent) is not None:
            yield self.processes[parent]
            process = parent

    def root_of(self, process: int) -> Process:
        """The root of the process's tree."""
        return [self.processes[process], *self.ancestors(process)][-1]

    def assumptions(self, processes: Iterable[int]) -> tuple[str, ...]:
        """What the model assumes about these processes where the document is silent."""
        lines: list[str] = []
        for process in processes:
            if process not in self._assumptions:
                self._assumptions[process] = tuple(assumptions_about(self, process))
            lines += self._assumptions[process]
        return tuple(dict.fromkeys(lines))

    @cached_property
    def modules(self) -> Mapping[str, Sequence[int]]:
        """The places of each module, and of each `process_name`."""
        places: dict[str, list[int]] = {}
        for process in self.processes:
            if process.module is not None:
                places.setdefault(process.module, []).append(process.id)
            if process.child and process.child.extra and (name := process.child.name) and name != process.module:
                places.setdefault(name, []).append(process.id)
        return places

    @cached_property
    def callers(self) -> Mapping[int, Sequence[Crossing]]:
        """The edges that end at each process that has any."""
        found: dict[int, list[Crossing]] = {}
        for edge in self.document.edges:
            for target in self.places(edge.target):
                found.setdefault(target, []).append(edge)
        return found

    @cached_property
    def needs(self) -> Mapping[int, tuple[int, ...]]:
        """For each process whose start uses others, those that must be running when it starts."""
        found: dict[int, set[int]] = {}
        for edge in self.document.start_edges:
            # A library's process that is only registered under a module's name runs none of that module's code.
            places = self._called(edge.caller)
            for caller in [each for each in places if not self.processes[each].library] or places:
                found.setdefault(caller, set()).update(set(self.reached(caller, edge.target)) - {caller})
        return {caller: tuple(sorted(targets)) for caller, targets in sorted(found.items()) if targets}

    @cached_property
    def uses(self) -> Mapping[int, tuple[Use, ...]]:
        """For each process that has any, the uses of resources whose failure it does not survive."""
        return {process.id: uses for process, child in self._described if (uses := child.uses)}

    @cached_property
    def links(self) -> Mapping[int, tuple[int, ...]]:
        """For each process whose end ends others, those: they are linked to it and do not trap exits, or watch it."""
        found: dict[int, set[int]] = {}
        for process, child in self._described:
            for other in (each for name in _texts(child, "links") for each in self.reached(process.id, name)):
                for source, victim in ((process.id, other), (other, process.id)):
                    if source != victim and not self.processes[victim].traps_exit:
                        found.setdefault(source, set()).add(victim)
            for source in (each for name in _texts(child, "ends_with") for each in self.reached(process.id, name)):
                if not (self.processes[source].holds(process.id) or process.children):
                    found.setdefault(source, set()).add(process.id)
        return {source: tuple(sorted(victims)) for source, victims in sorted(found.items())}

    @cached_property
    def helpers(self) -> Mapping[int, tuple[str, ...]]:
        """For each worker, the processes outside the tree that it starts and dies with, named `Module@Worker`.

        The second of one module is `Module@Worker#2`.
        """
        return {
            process.id: tuple(
                f"{name}@{process.name.removeprefix('Elixir.')}"
                + (f"#{n}" if (n := names[: at + 1].count(name)) > 1 else "")
                for at, name in enumerate(names)
            )
            for process, child in self._described
            if not process.traps_exit and (names := _texts(child, "helpers"))
        }

    @cached_property
    def fills(self) -> Mapping[int, tuple[int, ...]]:
        """For each process whose start adds dynamic children, those children."""
        found: dict[int, list[int]] = {}
        for process, child in self._described:
            for name in _texts(child, "started_by") if process.dynamic else ():
                for starter in self.reached(process.id, name):
                    found.setdefault(starter, []).append(process.id)
        return {starter: tuple(children) for starter, children in found.items()}

    def reached(self, caller: int, target: str) -> Sequence[int]:
        """The places that a process reaches under a name. Each copy of a repeated subtree keeps to itself."""
        places = self.places(target)
        if len(places) > 1:
            places, near = self._called(target), target in _texts(self.processes[caller].child, "near")
            for above in self.ancestors(caller):
                inside = places[bisect_left(places, above.id) : bisect_left(places, above.end)]
                repeated = (
                    self.document.edition or above.on_demand or (above.child and "instances" in above.child.extra)
                )
                if inside and (near or (repeated and above.bundle and len(self.places(above.bundle.name)) > 1)):
                    return inside
        return places

    def _called(self, name: str) -> Sequence[int]:
        """The places of a name. The extractor spells a process by its `process_name`, so a module means the others."""
        places = self.places(name)
        if len(places) < 2 or self.document.edition in (None, 1):
            return places
        if name not in self._exact:
            children = ((each, self.processes[each].child) for each in places)
            self._exact[name] = [each for each, child in children if not child or child.name == name] or places
        return self._exact[name]

    @cached_property
    def _described(self) -> list[tuple[Process, Child]]:
        return [(process, process.child) for process in self.processes if process.child and process.child.extra]

    @cached_property
    def _ids(self) -> dict[str, int]:
        return {process.name: process.id for process in self.processes}

    @cached_property
    def _hosts(self) -> dict[str, int]:
        hosts = {name: host for host, names in self.helpers.items() for name in names}
        modules = {(name, host) for host in self.helpers for name in _texts(self.processes[host].child, "helpers")}
        totals = Counter(name for name, _ in modules)
        return hosts | {name: host for name, host in modules if totals[name] == 1 and not self.places(name)}


def _texts(child: Child | None, key: str) -> list[str]:
    listed = child.extra.get(key) if child else None
    return [each for each in listed if isinstance(each, str)] if isinstance(listed, list) else []


def _template(document: Document, name: str) -> str:
    known = [each for bundle, child in countable(document) for each in (bundle.name, child.name, child.module) if each]
    for full in (name, f"Elixir.{name}"):
        if full in known:
            return full
    raise InputError(
        f"--instances: {short(name)} is neither a child whose number is left open nor the supervisor of one."
        + suggestion(name, known)
    )


def _number(trees: list[list[Place]]) -> list[Process]:
    places = [place for tree in trees for place in tree]
    offset = 0
    children: dict[int, list[int]] = {}
    for tree in trees:
        for index, place in enumerate(tree, offset):
            if place.parent is not None:
                place.parent += offset
                children.setdefault(place.parent, []).append(index)
        offset += len(tree)
    ends = list(range(1, len(places) + 1))
    for parent in sorted(children, reverse=True):
        ends[parent] = ends[children[parent][-1]]
    processes = []
    for index, (place, name) in enumerate(zip(places, names_of(places), strict=True)):
        child, bundle = place.child, place.bundle
        row = (
            index,
            name,
            child.module if child else place.module,
            place.parent,
            ends[index],
            place.depth,
            tuple(children[index]) if index in children else (),
            child.restart if child else "permanent",
            bool(bundle or (child and child.module and (child.is_supervisor or child.type == "supervisor"))),
            *(_settings(bundle) if bundle else (_DEFAULTS[0], *(library_budget(child) or _DEFAULTS[1:]))),
            child,
            bundle,
            place.dynamic,
            place.on_demand,
            place.any_number,
        )
        processes.append(Process._make(row))
    return processes


def _settings(bundle: Supervisor) -> list[Any]:
    given = bundle.strategy, bundle.max_restarts, bundle.max_seconds
    return [default if value is None else value for value, default in zip(given, _DEFAULTS, strict=True)]
