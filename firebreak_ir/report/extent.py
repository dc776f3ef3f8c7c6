"""How bad a finding is, beyond its severity: what a baseline keeps, so that it accepts that much and no more."""

from collections.abc import Iterator, Mapping
from typing import Any

from firebreak_ir.ir.document import objects
from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.process import Process
from firebreak_ir.report.finding import Finding
from firebreak_ir.report.report import Report
from firebreak_ir.words import count, listing, short

Extent = Mapping[str, Any]
"""`crashes`, `involves`, `settings` and `defects`, as schemas/baseline.schema.json describes them."""

# The keys of a finding's details that list who is at stake. `callers` counts too, where `sync_callers` is missing.
_AT_STAKE = ("involves", "sync_callers", "children", "supervisor_children", "triggers", "targets", "workers")


def extent_of(finding: Finding, report: Report) -> Extent:
    """The extent of one of the report's findings."""
    keys = _AT_STAKE if "sync_callers" in finding.details else (*_AT_STAKE, "callers")
    involved = {name for key in keys for name in _names(finding.details.get(key))}
    # What a change brings along is part of that change, and so is whom it harms.
    involved.update(
        name for edge in objects(finding.details, "crossings") if edge.get("sync") for name in _callers(edge)
    )
    for effect in objects(finding.details, "impact"):
        involved.update(_callers(effect) if effect.get("severity") in ("medium", "high") else ())
    defects = [
        f"{each.get('check')} on {short(str(each.get('module')))}" for each in objects(finding.details, "defects_added")
    ]
    own = [finding.module, *_names(finding.details.get("processes"))]
    known = Forest.of(report.document).derived(_settings) if report.document else {}
    return {
        "crashes": finding.witness.length if finding.witness else None,
        "involves": sorted(involved),
        "settings": {name: known[name] for name in sorted(own) if name in known},
    } | ({"defects": sorted(set(defects))} if defects else {})


def worsening(accepted: Extent, now: Extent, any_change: bool) -> str | None:
    """How the finding has outgrown what was accepted, if it has. A looser budget counts only with `any_change`."""
    before, after = accepted.get("crashes"), now["crashes"]
    if before is not None and after is not None and after < before:
        return f"it takes {count(after, 'crash')}, not {before:,}"
    if "involves" in accepted and (new := sorted({*now["involves"]} - {*accepted["involves"]})):
        return f"it now involves {listing(new)}"
    if new := sorted({*now.get("defects", ())} - {*accepted.get("defects", ())}):
        return f"it now brings in {listing(new)}"
    for name, was in accepted.get("settings", {}).items():
        for key, value in now["settings"].get(name, {}).items():
            if key in was and was[key] != value and (any_change or not _is_looser(key, was[key], value)):
                return f"the {key} of {short(name)} is {_shown(value)}, not {_shown(was[key])}"
    return None


def _is_looser(key: str, old: Any, new: Any) -> bool:
    if not (isinstance(old, int) and isinstance(new, int)):
        return False
    return new > old if key == "max_restarts" else key == "max_seconds" and new < old


def _shown(value: Any) -> str:
    return "unknown" if value is None else str(value).lower()


def _settings(forest: Forest) -> dict[str, dict[str, Any]]:
    """Each process's own settings, by its name and by what its supervisor calls it."""
    found: dict[str, dict[str, Any]] = {}
    for process in forest:
        own = found.setdefault(process.name, dict(_own_settings(process)))
        if process.child and process.child.name:
            found.setdefault(process.child.name, own)
    return found


def _own_settings(process: Process) -> Iterator[tuple[str, Any]]:
    if process.child:
        yield "restart", process.child.restart
        yield "significant", process.significant
        yield "instances", process.child.extra.get("instances", 1)
    if process.bundle:
        yield from ((key, getattr(process.bundle, key)) for key in ("strategy", "max_restarts", "max_seconds"))
        yield "auto_shutdown", process.auto_shutdown


def _callers(facts: Mapping[str, Any]) -> list[str]:
    return [*_names([facts.get("from")]), *_names(facts.get("callers"))]


def _names(value: Any) -> list[str]:
    return [each for each in value if isinstance(each, str)] if isinstance(value, list | tuple) else []
