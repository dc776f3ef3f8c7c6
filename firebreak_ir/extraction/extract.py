"""From a project's folder to an IR document, without running any of its code."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.source import Gap
from firebreak_ir.extraction.evaluation.values import Item
from firebreak_ir.extraction.libraries import otp
from firebreak_ir.extraction.libraries.models import Models
from firebreak_ir.extraction.libraries.resources import Client
from firebreak_ir.extraction.reading import Reading, read
from firebreak_ir.extraction.topology.activity import Activity, Deed, Phase
from firebreak_ir.extraction.topology.bundles import bundles
from firebreak_ir.extraction.topology.directory import Directory
from firebreak_ir.extraction.topology.edges import Edges
from firebreak_ir.extraction.topology.facts import module_facts
from firebreak_ir.extraction.topology.names import name_processes
from firebreak_ir.extraction.topology.processes import IN_A_DEPENDENCY, UNRESOLVED, Builder, Process
from firebreak_ir.extraction.topology.roots import find_roots
from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.loader import SCHEMA_VERSION, loads
from firebreak_ir.progress import announce
from firebreak_ir.words import count

# Each call in the source takes about twenty frames here, so this follows a chain of some 250 wrappers.
_FRAMES = 5000


@dataclass(frozen=True)
class Extraction:
    """A JSON-ready document, what had to be left out of it, and one line on what is in it."""

    data: dict[str, Any]
    warnings: tuple[str, ...]
    summary: str


def extract(root: Path, env: str = "prod", clients: tuple[Client, ...] = ()) -> Extraction:
    """Read the Mix project or umbrella in a folder. Raises `InputError` if it has no source that can be read."""
    with _room_to_work():
        announce("parsing the source")
        try:
            return _extract(read(root, Models(clients), env))
        except RecursionError:
            raise InputError(f"{root} has code that is nested too deeply to read.") from None


@contextmanager
def _room_to_work() -> Iterator[None]:
    frames, collecting = sys.getrecursionlimit(), gc.isenabled()
    sys.setrecursionlimit(max(frames, _FRAMES))
    # Nearly all that is built lives to the end of the command, so looking for garbage in it only takes time.
    gc.disable()
    try:
        yield
    finally:
        sys.setrecursionlimit(frames)
        gc.freeze()
        if collecting:
            gc.enable()


def _extract(reading: Reading) -> Extraction:
    evaluator, program = reading.evaluator, reading.evaluator.program
    builder = Builder(evaluator)
    announce("building the supervision trees")
    starters = {function for function, _ in program.calling(otp.starts_a_supervisor)}
    roots, treeless = find_roots(program, builder, reading.applications, sorted(starters, key=lambda f: f.site))
    name_processes(roots, program.modules)
    announce("following calls between processes")
    directory = Directory(program)
    deeds = _all_deeds(roots, builder, Activity(evaluator), directory)
    by_name = bundles(roots)
    data: dict[str, Any] = {
        "schema_version": SCHEMA_VERSION,
        "supervisors": [by_name[name] for name in sorted(by_name)],
    }
    edges = Edges(program, Forest.of(loads(data)), directory, deeds)
    for holder, key, entry in edges.placed():
        by_name[holder].setdefault(key, []).append(entry)
    data["modules"] = module_facts(evaluator, directory, deeds, reading.may_start)
    gaps = [*reading.gaps, *treeless, *_limits(program)]
    data["source"] = {
        **reading.facts,
        "gaps": [gap.to_json() for gap in gaps],
        "unresolved_calls": [
            {"file": file, "line": line} for file, line in sorted({site[1:3] for site in edges.unresolved})
        ],
    }
    warnings = [gap.reason for gap in gaps] + ([] if by_name else ["the source defines no supervisor."])
    return Extraction(data, tuple(warnings), _summary(data))


def _all_deeds(roots: list[Process], builder: Builder, activity: Activity, directory: Directory) -> list[Deed]:
    """What every process does, with the children that some of them start, and what those do in turn."""
    deeds: list[Deed] = []

    def admit(process: Process) -> list[Deed]:
        own = activity.of_process(process)
        directory.add(process, own)
        return own

    for root in roots:
        for process in root.subtree():
            deeds += admit(process)
    deeds += activity.of_the_rest()
    seen = set()
    for deed in deeds:
        effect = deed.act.effect
        if effect.kind != "start_child" or effect in seen or not isinstance(effect.detail, tuple):
            continue
        seen.add(effect)
        kind, spec = effect.detail
        holders: list[Process | None] = [*directory.holders(effect, kind)]
        for holder in holders or [None]:
            if holder and holder.supervision and holder.supervision.strategy == "simple_one_for_one":
                continue  # It is given arguments for its one child spec.
            for child in builder.children(Item(spec, effect.site), holder, on_demand=True):
                siblings = holder.dynamic_children if holder else directory.running(child.module)
                if all(child.module != sibling.module for sibling in siblings):
                    deeds += admit(child)
                    if holder:
                        holder.dynamic_children.append(child)
    # A server that turned out to be a dynamic child was first read as a stray.
    placed = {deed.module for deed in deeds if deed.process and deed.process.on_demand and deed.entry}
    return [deed for deed in deeds if deed.process or deed.module not in placed or deed.phase is Phase.CLIENT]


def _limits(program: Program) -> Iterator[Gap]:
    for file, line in dict.fromkeys(site[1:3] for site in program.abandoned):
        yield Gap(file, f"{file}:{line}: the code from here is too long or too deep to follow to its end.")


def _summary(data: dict[str, Any]) -> str:
    supervisors, source = data["supervisors"], data["source"]
    children = [child for bundle in supervisors for child in bundle["children"]]
    edges = {
        (e["from"], e["to"], e["kind"])
        for b in supervisors
        for e in (*b["inbound_crossings"], *b.get("internal_edges", ()))
    }
    marked = [child for child in children if "unresolved" in child]
    outside = sum(child["unresolved"] == [IN_A_DEPENDENCY] for child in marked)
    unknown = sum(child["module"] == UNRESOLVED for child in marked)
    settings = sum(bundle[key] is None for bundle in supervisors for key in ("strategy", "max_restarts", "max_seconds"))
    open_ends = [
        (unknown, count(unknown, "child")),
        (len(marked) - outside - unknown, f"{count(len(marked) - outside - unknown, 'child')} in part"),
        (outside, f"{count(outside, 'child spec')} in dependencies"),
        (settings, count(settings, "setting")),
        (len(source["unresolved_calls"]), count(len(source["unresolved_calls"]), "call target")),
        (len(source["gaps"]), f"{count(len(source['gaps']), 'gap')} in the source"),
    ]
    conditional = sum("conditional" in child for child in children)
    return (
        f"{count(source['files'], 'file')}: {count(len(supervisors), 'supervisor')}, {count(len(children), 'child')} "
        f"({conditional:,} conditional), {count(len(edges), 'edge')}. "
        f"Unresolved: {', '.join(words for number, words in open_ends if number) or 'nothing'}."
    )
