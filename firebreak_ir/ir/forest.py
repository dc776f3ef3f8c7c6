"""The indexed forest: every process of a document, numbered in start order."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar, cast

from firebreak_ir.errors import InputError
from firebreak_ir.ir.assumptions import assumptions_about
from firebreak_ir.ir.document import Crossing, Document, Supervisor
from firebreak_ir.ir.layout import Place, unfold
from firebreak_ir.ir.process import Process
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
        self._derived: dict[Callable[..., Any], Any] = {}

    @staticmethod
    def of(document: Document, instances: Iterable[tuple[str, int]] = ()) -> "Forest":
        """The document's forest, built once.

        `instances` pairs a `simple_one_for_one` supervisor, or its template child, with how many children run.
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
        """The process with this name, written with or without `Elixir.`."""
        for full in (name, f"Elixir.{name}"):
            if full in self._ids:
                return self.processes[self._ids[full]]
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
        """For each process that calls others synchronously in `init`, those that must be running when it starts."""
        found: dict[int, set[int]] = {}
        for edge in self.document.edges:
            if edge.sync and edge.in_init:
                for caller in self.places(edge.caller):
                    found.setdefault(caller, set()).update(set(self.places(edge.target)) - {caller})
        return {caller: tuple(sorted(targets)) for caller, targets in sorted(found.items()) if targets}

    @cached_property
    def _ids(self) -> dict[str, int]:
        return {process.name: process.id for process in self.processes}


def _template(document: Document, name: str) -> str:
    known = [
        each
        for bundle in document.supervisors
        if bundle.strategy == "simple_one_for_one" and bundle.children
        for each in (bundle.name, *(child.name for child in bundle.children))
        if each
    ]
    for full in (name, f"Elixir.{name}"):
        if full in known:
            return full
    raise InputError(
        f"--instances: {short(name)} is neither a simple_one_for_one supervisor nor a child of one."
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
    for index, (place, name) in enumerate(zip(places, _names(places), strict=True)):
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
            *(_settings(bundle) if bundle else _DEFAULTS),
            child,
            bundle,
        )
        processes.append(Process._make(row))
    return processes


def _settings(bundle: Supervisor) -> list[Any]:
    given = bundle.strategy, bundle.max_restarts, bundle.max_seconds
    return [default if value is None else value for value, default in zip(given, _DEFAULTS, strict=True)]


def _names(places: list[Place]) -> list[str]:
    """`Module`; `Module@Parent` when other supervisors have one too; `#2` for the second under one supervisor.

    A bundle that stands at one place keeps its name, even where a worker shares its module.
    """
    modules = [place.module for place in places]
    total = Counter(modules)
    if len(total) == len(places) and None not in total:
        return cast(list[str], modules)
    repeated = [place for place in places if total[place.module] > 1 or place.module is None]
    siblings = Counter((place.parent, place.module) for place in repeated)
    as_bundle = Counter(place.module for place in repeated if place.bundle)
    seen: Counter[tuple[int | None, str | None]] = Counter()
    taken = set(total)
    names: list[str] = []
    for place in places:
        module, key = place.module, (place.parent, place.module)
        if module is not None and (total[module] == 1 or (place.bundle and as_bundle[module] == 1)):
            names.append(module)
            continue
        name = module or "unnamed"
        if place.parent is not None and (module is None or siblings[key] < total[module]):
            name += "@" + names[place.parent].removeprefix("Elixir.")
        if siblings[key] > 1:
            seen[key] += 1
            name += f"#{seen[key]}"
        while name in taken:
            name += "_"
        taken.add(name)
        names.append(name)
    return names
