"""The backend `lts`: a supervisor's lifecycle as a labelled transition system.

Every command that lists backends imports this one, so the names for transition systems are loaded only where used.
"""

import re
from dataclasses import dataclass, field
from typing import Literal

import firebreak_ir
from fbir_lts.lifecycle import explore
from firebreak_ir import (
    Artifact,
    Backend,
    Document,
    Faults,
    Forest,
    InputError,
    Process,
    Result,
    Run,
    Skipped,
    crashers_of,
    doubts,
    words,
)

# Well within what every file system takes.
_MAX_FILE_NAME = 120
# States multiply with each supervisor, so a tree past this is usually far past it, and should be told in seconds.
_DEFAULT_MAX_STATES = 200_000


@dataclass(frozen=True)
class Options:
    """What to explore, and how to write it."""

    supervisor: str | None = field(
        default=None, metadata={"help": "Explore this subtree alone; by default, each root.", "metavar": "NAME"}
    )
    format: Literal["aut", "dot", "json", "spex"] = field(default="aut", metadata={"help": "The format to write."})
    hide: tuple[str, ...] = field(
        default=(), metadata={"help": "Make matching actions internal. Repeatable.", "metavar": "GLOB"}
    )
    reduce: bool = field(default=False, metadata={"help": "Write the smallest equivalent system."})
    equivalence: Literal["strong", "branching", "divergence", "trace"] = field(
        default="branching", metadata={"help": "What --reduce has to preserve."}
    )
    max_states: int = field(
        default=_DEFAULT_MAX_STATES, metadata={"help": "Exit 3 past this many states.", "metavar": "N"}
    )
    faults: Faults = field(default_factory=Faults)


def run(document: Document, options: Options) -> Result:
    """One file for each root, or for the supervisor that was named."""
    if options.max_states < 1:
        raise InputError("--max-states must be at least 1.")
    forest = Forest.of(document, options.faults.within(document).instances)
    crashers = [
        each.unpaced() if forest[each.process].any_number else each for each in crashers_of(forest, options.faults)
    ]
    skipped: list[Skipped] = []
    artifacts: dict[str, Artifact] = {}
    notes: list[str] = []
    unused = dict.fromkeys(options.hide)
    for top in _tops(forest, options.supervisor):
        inside = [each for each in crashers if top.holds(each.process) and each.process != top.id]
        found = doubts(forest, options.faults, range(top.id, top.end))
        numbers = [each for each in found if each.about == "number" and forest[each.process].any_number]
        if needed := [each for each in numbers if each.process != top.id and _takes_copies(forest, each.process)]:
            skipped.append(Skipped(top.name, needed[0].reason))
            continue
        notes += [f"it may do more than is shown, as {each.reason}" for each in found if each not in numbers]
        notes += _from_outside(forest, top)
        if top.id in Run(forest).down:
            notes.append(f"{words.short(top.name)} is not running after boot, so nothing happens in it.")
        elif not inside:
            notes.append(f"nothing below {words.short(top.name)} may crash, so nothing happens in it.")
        notes += [f"assumes {line}" for line in forest.assumptions(range(top.id, top.end))]
        lts = explore(forest, top, inside, options.faults, options.max_states)
        unused = {glob: None for glob in unused if lts.hide(glob).labels == lts.labels}
        lts = lts.hide(*options.hide)
        if options.reduce:
            lts = firebreak_ir.reduce_lts(lts, options.equivalence, options.max_states)
        stem = re.sub(r"[^\w.@-]|^\.", "_", words.short(top.name), flags=re.ASCII)[:_MAX_FILE_NAME]
        while stem.lower() in artifacts:
            stem += "_"
        text = firebreak_ir.format_lts(lts, options.format, top.name)
        artifacts[stem.lower()] = Artifact(f"{stem}.{options.format}", text)
    notes += [f"--hide {glob} matches no action." for glob in unused]
    return Result(artifacts=tuple(artifacts.values()), notes=tuple(dict.fromkeys(notes)), skipped=skipped)


def _takes_copies(forest: Forest, process: int) -> bool:
    """Any number of a plain worker are one that crashes at any pace. For anything else, the number matters."""
    linked = process in forest.links or any(process in victims for victims in forest.links.values())
    return bool(forest[process].children or forest[process].significant or linked)


def _from_outside(forest: Forest, top: Process) -> list[str]:
    sources = [each for each, victims in forest.links.items() if not top.holds(each) and any(map(top.holds, victims))]
    name, linked = words.short(top.name), words.listing(forest.names(sources))
    return [f"no exit outside {name} is explored, though it has links to {linked}."] if sources else []


def _tops(forest: Forest, name: str | None) -> list[Process]:
    if name is None:
        return [forest[root] for root in forest.roots]
    if not (top := forest.find(name)).children:
        raise InputError(f"--supervisor {words.short(name)}: the document gives it no children.")
    return [top]


backend = Backend(name="lts", summary="A tree's lifecycle as a transition system", run=run, options=Options)
