"""What the model takes for granted where the document is silent, in words that go with each result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Protocol, TypeVar

from firebreak_ir.ir.document import Crossing, Document, whole
from firebreak_ir.ir.process import Process
from firebreak_ir.words import listing, short

_T = TypeVar("_T")


class Forest(Protocol):
    """As much of a forest as its assumptions are read from."""

    document: Document

    @property
    def needs(self) -> Mapping[int, tuple[int, ...]]: ...
    @property
    def callers(self) -> Mapping[int, Sequence[Crossing]]: ...
    def __getitem__(self, process: int) -> Process: ...
    def places(self, module: str) -> Sequence[int]: ...
    def root_of(self, process: int) -> Process: ...
    def derived(self, compute: Callable[[Any], _T]) -> _T: ...


def assumptions_about(forest: Forest, process_id: int) -> Iterator[str]:
    """The assumptions that a result rests on when it involves this process."""
    process = forest[process_id]
    for predicate in (*_as_child(forest, process), *_as_supervisor(forest, process)):
        yield f"{short(process.name)} {predicate}"
    if any(forest.root_of(target) != forest.root_of(process_id) for target in forest.needs.get(process_id, ())):
        yield f"{short(process.name)} calls other applications in init, which are taken to boot before its own"
    if unplaced := forest.derived(_unplaced_targets).get(process_id):
        yield f"{short(process.name)} calls {listing(unplaced)} in init, which no tree holds and is taken to be running"
    if process.parent is not None and process.dynamic and not process.on_demand:
        pool = forest[process.parent]
        owner = short(pool.bundle.name if pool.bundle else pool.name)
        yield f"the children of {owner} start at run time: they are taken to be up, and not to outlast its restart"


def _unplaced_targets(forest: Forest) -> dict[int, list[str]]:
    found: dict[int, list[str]] = {}
    for edge in forest.document.start_edges:
        if not forest.places(edge.target):
            for caller in forest.places(edge.caller):
                found.setdefault(caller, []).append(edge.target)
    return found


def _as_child(forest: Forest, process: Process) -> Iterator[str]:
    child = process.child
    if child is None or process.parent is None:
        return
    if process.on_demand and process.restart != "temporary":
        yield "is started on demand, and is taken to be started whenever it is wanted"
        holder = forest[process.parent]
        limit = whole(holder.bundle.extra.get("max_children")) if holder.bundle else None
        if limit is not None and len(holder.children) > limit:
            yield f"has room for {limit:,} at a time, so the others are taken to start as earlier ones end"
    if child.module is None:
        yield "has no resolved module, and is taken as a worker"
    elif process.is_supervisor and not process.library and not (child.is_supervisor and child.type == "supervisor"):
        yield "is taken as a supervisor, though its child entry does not say so throughout"
    if child.name and len(forest.places(child.name)) > 1 and process.id in forest.callers:
        yield "shares its module with other processes, and a crossing to the module is taken to reach each"
    if child.extra.get("conditional") is True:
        yield "is started only under some condition, and is taken to be running"
    if child.extra.get("observed") is True and forest[process.id - 1].child is not child:
        number = child.extra.get("instances")
        yield "is taken to run as the observed node had it" + (
            f", where there were {number}" if type(number) is int else ""
        )
    is_counted = child.extra.get("open") == ["number"] and "instances" in child.extra
    if child.module is not None and child.extra.get("unresolved") and not is_counted:
        yield "has a child spec that was only partly resolved"


def _as_supervisor(forest: Forest, process: Process) -> Iterator[str]:
    bundle = process.bundle
    if process.is_supervisor and not process.children and not process.library:
        yield "has no children in the document, and is taken as a leaf that may crash"
    if bundle is None:
        return
    defaults = [
        f"{key} {getattr(process, key)}"
        for key in ("strategy", "max_restarts", "max_seconds")
        if getattr(bundle, key) is None
    ]
    if defaults and process.children:
        yield f"leaves settings unresolved, and is taken to have {listing(defaults)}"
    if bundle.parent is not None and process.parent is None:
        yield f"is taken as a root, since its parent {short(bundle.parent)} is missing or does not list it"
    if bundle.extra.get("unresolved"):
        yield "was only partly resolved, and may have other children or settings"
