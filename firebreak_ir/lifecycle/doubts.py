"""What the document leaves open that could overturn a `safe` or a `holds`, each with what would settle it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.process import Process
from firebreak_ir.lifecycle.faults import Faults
from firebreak_ir.words import listing, short

About = Literal["pace", "number", "restart", "order", "budget", "strategy", "children", "start"]


class Doubt(NamedTuple):
    """Something about a process that is not known. `reason` says what, and how a user can settle it.

    `pace` is how often a leaf gives up, `number` how many of it run, `children` whether a supervisor has others than
    those listed, and `start` whether its start survives the outage, or a process that it may use being down.
    """

    process: int
    about: About
    reason: str


def doubts(forest: Forest, faults: Faults, processes: Iterable[int]) -> list[Doubt]:
    """The doubts about these processes that the fault assumptions do not settle."""
    resources = faults.resources(forest)
    maybe = {edge.caller: edge.target for edge in forest.document.edges if edge.extra.get("maybe_in_init") is True}
    found = []
    for process in map(forest.__getitem__, processes):
        name = short(process.name)
        reasons = [*_as_child(process, faults), *_as_supervisor(process)]
        uses = [u for u in forest.uses.get(process.id, ()) if u.when == "init" and u.resource in resources]
        if uses and not any(use.certain for use in uses):
            reasons.append(("start", f"{name} needs {uses[0].resource} on some paths through its init: guard that use"))
        if process.child and (target := maybe.get(process.child.name or "")) and _can_be_lost(forest, target):
            reasons.append(("start", f"{name} needs {short(target)} on some paths through its init: guard that call"))
        found += [Doubt(process.id, about, reason) for about, reason in reasons]
    return found


def _can_be_lost(forest: Forest, target: str) -> bool:
    lines = ((forest[place], *forest.ancestors(place)) for place in forest.places(target))
    return any(each.parent is not None and (each.dynamic or not each.comes_back) for line in lines for each in line)


def _open(extra: object, everything: tuple[str, ...]) -> list[str]:
    """What is open. A producer that marks an entry as unresolved and does not say how leaves all of it open."""
    if not isinstance(extra, Mapping):
        return []
    listed = extra.get("open")
    return [*map(str, listed)] if isinstance(listed, list) else [*everything] if extra.get("unresolved") else []


def _as_child(process: Process, faults: Faults) -> Iterator[tuple[About, str]]:
    name, child = short(process.name), process.child
    if child is None:
        return
    parts = _open(child.extra, ("spec", "restart", "number", "order")) + ["spec"] * (child.module is None)
    paced = any(gap is not None and process.matches(glob) for glob, gap in faults.patterns)
    if not process.children and not paced and not process.library:
        if process.is_supervisor:
            yield "pace", f"the children of {name} are not known: say how often it gives up, with --fault '{name}=GAP'"
        elif "spec" in parts:
            yield (
                "pace",
                f"{name} was not read, and may be a supervisor: say how often it exits, with --fault '{name}=GAP'",
            )
    if process.any_number:
        yield "number", f"any number of {name} may run: say how many, with --instances '{short(child.name or name)}=N'"
    elif "number" in parts:
        yield "number", f"how many of {name} run is decided at run time: extract the document again"
    if "restart" in parts and process.restart != "permanent":
        yield "restart", f"the restart type of {name} is decided at run time: state it in the source or the document"
    if "order" in parts:
        yield (
            "order",
            f"the place of {name} in the order is decided at run time: state it in the source or the document",
        )


def _as_supervisor(process: Process) -> Iterator[tuple[About, str]]:
    name, bundle = short(process.name), process.bundle
    if bundle is None or not process.children:
        return
    if keys := [key for key in ("max_restarts", "max_seconds") if getattr(bundle, key) is None]:
        yield "budget", f"the {listing(keys)} of {name} could not be read: state it in the source or the document"
    if bundle.strategy is None:
        yield "strategy", f"the strategy of {name} could not be read: state it in the source or the document"
    if "children" in _open(bundle.extra, ("children",)):
        yield "children", f"{name} may have other children than those that were read: list them in the document"
