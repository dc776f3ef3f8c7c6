"""All that the page says."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

from fbir_html.effects import BANDS, impacts, rank
from fbir_html.figures import rounded
from fbir_html.films import Studio
from fbir_html.outages import outages
from fbir_html.trees import add_details, copies, source, tree
from firebreak_ir import Document, Finding, Findings, Forest, Run, Scenario, Severity, announce, conformable
from firebreak_ir import words as w

# Each film is kilobytes, and nobody watches this many. They go to the most important findings and supervisors.
_MAX_FINDING_FILMS = 300
_MAX_SUPERVISOR_FILMS = 100
_SEVERITIES = get_args(Severity)[::-1]


@dataclass(frozen=True)
class Page:
    """The header, as text. `data` goes to the script."""

    title: str
    size: str
    tally: Sequence[tuple[str, int]]
    notes: Sequence[str]
    unfinished: Sequence[str]
    data: dict[str, Any]


class _Witnesses:
    """The films of a page, each once, and the forests that they run on. The first forest is the document's."""

    def __init__(self, forest: Forest) -> None:
        self.trees = [tree(forest)]
        self.films: list[dict[str, Any]] = []
        self._forests = [forest]
        self._made: dict[tuple[Forest, Scenario], int | None] = {}
        self._studio = Studio()

    def add(self, document: Document, witness: Scenario, old: bool = False) -> int | None:
        """The number of the witness's film, unless that is too much work to make."""
        forest = Forest.of(document, witness.instances)
        if (forest, witness) not in self._made:
            announce(f"playing witness {len(self._made) + 1:,}")
            film = self._studio.film(forest, witness)
            self._made[forest, witness] = len(self.films) if film else None
            if film:
                self.films.append(film | {"tree": self._tree(forest, old)})
        return self._made[forest, witness]

    def _tree(self, forest: Forest, old: bool) -> int:
        if forest not in self._forests:
            which = "The tree before the change" if old else "The tree"
            counts = "".join(f", with {number:,} instances of {w.short(name)}" for name, number in forest.instances)
            self._forests.append(forest)
            self.trees.append(tree(forest, f"{which}{counts}. This witness runs on it."))
        return self._forests.index(forest)


def page_of(document: Document, baseline: Document | None, found: Findings) -> Page:
    """The page of a document. `found.drift` counts only beside a `baseline`."""
    forest = Forest.of(document)
    witnesses = _Witnesses(forest)
    rows = witnesses.trees[0]["rows"]
    add_details(forest, rows)
    drift = _entries(found.drift, forest, conformable(baseline, document), witnesses) if baseline else None
    check = _entries(found.check, forest, (baseline, document), witnesses)
    worked_out = list(impacts(forest))
    for impact in worked_out:
        rows[impact.process.id]["impact"] = impact.shown
    repeated = {each for copy in copies(forest) for each in range(copy, forest[copy].end)}
    ranked = rank(impact for impact in worked_out if impact.process.id not in repeated)
    for place, impact in ranked:
        rows[impact.process.id]["rank"] = place
    giving_up = [impact for _, impact in ranked if impact.witness]
    for impact in sorted(giving_up, key=lambda each: each.process.parent is not None)[:_MAX_SUPERVISOR_FILMS]:
        impact.shown["film"] = impact.witness and witnesses.add(document, impact.witness)

    notes, unfinished = list(found.notes), list(found.unfinished)
    if not (found.rules or found.check):
        unfinished.append("the checks were not run, so the page has no findings.")
    if untried := len(forest) - len(Run(forest).down) - len(worked_out):
        unfinished.append(f"the crashes of {w.count(untried, 'process')} were too much work, and are not ranked.")
    if unplayed := sum("unplayed" in entry for entry in (*check, *(drift or ()))):
        notes.append(f"the page leaves out {w.count(unplayed, 'witness')}, for size. JSON reports have them all.")
    used = sorted({finding.check for finding in (*found.check, *found.drift)} & found.rules.keys())
    data = {
        "trees": witnesses.trees,
        "films": witnesses.films,
        "ranking": [impact.process.id for _, impact in ranked],
        "bands": BANDS,
        "findings": check,
        "drift": drift,
        "outages": [entry | {"film": run and witnesses.add(document, run)} for entry, run in outages(forest)],
        "rules": {
            rule: {"explanation": found.rules[rule].explanation, "cure": found.rules[rule].cure} for rule in used
        },
        "complete": not unfinished,
    }
    tally = Counter(finding.severity for finding in found.check)
    largest_first = sorted(forest.roots, key=lambda root: root - forest[root].end)
    return Page(
        _title(forest.names(largest_first)),
        _size(forest),
        [(severity, tally[severity]) for severity in _SEVERITIES if tally[severity]],
        [*map(w.printable, notes)],
        [*map(w.printable, unfinished)],
        data,
    )


def _title(roots: Sequence[str]) -> str:
    if not roots:
        return "No supervisors"
    return w.short(roots[0]) + (f" and {w.count(len(roots) - 1, 'more tree')}" if roots[1:] else "")


def _size(forest: Forest) -> str:
    """Supervisors are counted as `fbir validate` counts them: once for each bundle, wherever it runs."""
    closed = Counter(
        "library subtree" if process.library else "unread subtree"
        for process in forest
        if process.is_supervisor and not process.bundle
    )
    counts = {
        "supervisor": len(forest.document.supervisors),
        **dict(sorted(closed.items())),
        "worker": sum(not process.is_supervisor for process in forest),
        "crossing": len(forest.document.edges),
    }
    return ", ".join(w.count(number, noun) for noun, number in counts.items())


def _entries(
    findings: Sequence[Finding], forest: Forest, sides: tuple[Document | None, Document], witnesses: _Witnesses
) -> list[dict[str, Any]]:
    entries = []
    for index, finding in enumerate(sorted(findings, key=lambda finding: _SEVERITIES.index(finding.severity))):
        entry = _entry(finding, forest)
        if finding.witness:
            side = sides[finding.details.get("witness_side") != "old"]
            film = (
                witnesses.add(side, finding.witness, side is sides[0]) if side and index < _MAX_FINDING_FILMS else None
            )
            entry |= {"unplayed": True} if film is None else {"film": film}
        entries.append(entry)
    return entries


def _entry(finding: Finding, forest: Forest) -> dict[str, Any]:
    cure = finding.cure
    return {
        "check": finding.check,
        "label": w.printable(finding.label),
        "severity": finding.severity,
        "module": w.short(finding.module),
        "places": forest.places(finding.module),
        "message": rounded(w.printable(finding.message)),
        "source": finding.file and source(finding.file, finding.line),
        "sites": [(source(site.file, site.line), w.printable(site.note)) for site in finding.sites],
        "cure": cure and rounded(w.printable(cure.text)),
        "cureAt": cure and cure.file and source(cure.file, cure.line),
        "tried": bool(cure and cure.edit),
        "exact": finding.confidence == "exact",
        "assumes": [*map(w.printable, finding.assumptions)],
    }
