"""From a project's folder to an IR document, without running any of its code."""

import gc
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.source import Gap
from firebreak_ir.extraction.libraries.models import Models
from firebreak_ir.extraction.libraries.resources import Client
from firebreak_ir.extraction.reading import Reading, read
from firebreak_ir.extraction.topology.building import IN_A_DEPENDENCY
from firebreak_ir.extraction.topology.bundles import bundles
from firebreak_ir.extraction.topology.census import Census
from firebreak_ir.extraction.topology.conduct import Conduct
from firebreak_ir.extraction.topology.edges import Edges
from firebreak_ir.extraction.topology.facts import module_facts
from firebreak_ir.extraction.topology.names import name_processes
from firebreak_ir.extraction.topology.processes import UNRESOLVED
from firebreak_ir.extraction.topology.timing import Timing
from firebreak_ir.extraction.unread import weighed_gaps
from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.loader import SCHEMA_VERSION, loads
from firebreak_ir.progress import announce
from firebreak_ir.words import count

# Each call in the source takes about twenty frames here, so this follows a chain of some 250 wrappers.
_FRAMES = 5000
# It goes up when the extractor comes to see more, so that `diff` can tell that from a change in the project.
_EDITION = 2


@dataclass(frozen=True)
class Extraction:
    """A JSON-ready document, what had to be left out of it, and one line on what is in it."""

    data: dict[str, Any]
    warnings: tuple[str, ...]
    summary: str


def extract(root: Path, env: str = "prod", clients: tuple[Client, ...] = (), dependencies: bool = True) -> Extraction:
    """Read the Mix project or umbrella in a folder. Raises `InputError` if it has no source that can be read."""
    with _room_to_work():
        announce("parsing the source")
        try:
            return _extract(read(root, models := Models(clients), env, dependencies), models)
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


def _extract(reading: Reading, models: Models) -> Extraction:
    program = reading.evaluator.program
    announce("building the supervision trees")
    census = Census(reading.evaluator, reading.applications)
    name_processes(census.roots, [each for each in census.lives if each.stray], program.modules)
    announce("following calls between processes")
    forest = Forest.of(loads(_document(bundles(census.roots), {"gaps": []})))
    timing = Timing(forest)
    conduct, edges = Conduct(census, timing, models.resources), Edges(census, forest, timing)
    by_name = bundles(census.roots, conduct.of_child)
    for holder, key, entry in edges.placed():
        by_name[holder].setdefault(key, []).append(entry)
    tables = {"modules": module_facts(census, reading.may_start), "conduct": conduct.table()}
    gaps = [*weighed_gaps(reading, census), *census.gaps, *_limits(program)]
    source = {
        **reading.facts,
        "gaps": [gap.to_json() for gap in gaps],
        "unresolved_calls": _places(edges.unresolved),
        "unresolved_starts": _places(census.unplaced),
    }
    data = _document(by_name, source, **tables)
    warnings = [gap.reason for gap in gaps] + ([] if by_name else ["the source defines no supervisor."])
    return Extraction(data, tuple(warnings), _summary(data))


def _document(by_name: dict[str, dict[str, Any]], source: dict[str, Any], **tables: Any) -> dict[str, Any]:
    supervisors = [by_name[name] for name in sorted(by_name)]
    return {
        "schema_version": SCHEMA_VERSION,
        "supervisors": supervisors,
        **tables,
        "source": {"edition": _EDITION, **source},
    }


def _places(sites: Iterable[Site]) -> list[dict[str, Any]]:
    return [{"file": file, "line": line} for file, line in sorted({site[1:3] for site in sites})]


def _limits(program: Program) -> Iterator[Gap]:
    for file, line in dict.fromkeys(site[1:3] for site in program.abandoned):
        yield Gap(file, f"{file}:{line}: the code from here is too long or too deep to follow to its end.")


def _summary(data: dict[str, Any]) -> str:
    supervisors, source = data["supervisors"], data["source"]
    children = [child for bundle in supervisors for child in (*bundle["children"], *bundle.get("dynamic_children", ()))]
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
        (len(source["unresolved_starts"]), count(len(source["unresolved_starts"]), "start_child target")),
        (len(source["gaps"]), f"{count(len(source['gaps']), 'gap')} in the source"),
    ]
    conditional = sum("conditional" in child for child in children)
    return (
        f"{count(source['files'], 'file')}: {count(len(supervisors), 'supervisor')}, {count(len(children), 'child')} "
        f"({conditional:,} conditional), {count(len(edges), 'edge')}. "
        f"Unresolved: {', '.join(words for number, words in open_ends if number) or 'nothing'}."
    )
