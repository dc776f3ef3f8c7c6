"""Checks on what a supervisor's children cost when it stops them."""

from collections.abc import Iterator
from dataclasses import replace

from fbir_checks.evidence import Evidence
from fbir_checks.source.facts import ModuleFacts, entries
from firebreak_ir import Finding
from firebreak_ir import words as w


def shutdown_exceeds_intensity_window(evidence: Evidence) -> Iterator[Finding]:
    """Each child that is given longer to stop than its supervisor remembers a restart."""
    for supervisor in evidence.supervisors:
        window = supervisor.max_seconds * 1000
        for process in (evidence.forest[place] for place in supervisor.children):
            extra = process.child.extra if process.child else {}
            if type(shutdown := extra.get("shutdown")) is int and shutdown > window:
                finding = evidence.finding(
                    "shutdown_exceeds_intensity_window",
                    "low",
                    supervisor,
                    f"{w.short(process.name)} may take {w.duration(shutdown)} to stop, which is longer than the "
                    f"{w.duration(window)} window of the restart budget.",
                    {"child": process.name, "shutdown": shutdown, "window_ms": window},
                    involves=[process.id],
                    subject=(process.name,),
                )
                file, line = extra.get("file"), extra.get("line")
                yield replace(finding, file=file, line=line) if isinstance(file, str) and type(line) is int else finding


def dynamic_supervisor_restart_blast(evidence: Evidence, modules: list[ModuleFacts]) -> Iterator[Finding]:
    """Each DynamicSupervisor whose children are known from the calls that start them."""
    stateful = {module.name for module in modules if module.is_stateful}
    places = {process.bundle.name: process for process in reversed(evidence.forest.processes) if process.bundle}
    for bundle in evidence.forest.document.supervisors:
        children = entries(bundle.extra, "dynamic_children", module=str)
        names = sorted({child["module"] for child in children} - {"(unresolved)"})
        if bundle.extra.get("dynamic") is not True or not names:
            continue
        has_state = not stateful.isdisjoint([*names, *(str(child.get("starts")) for child in children)])
        finding = evidence.finding(
            "dynamic_supervisor_restart_blast",
            "low" if has_state else "info",
            places[bundle.name],
            f"It comes back empty from a restart: every running {w.listing(names)} stops"
            f"{', with its state,' if has_state else ''} and none is started again.",
            {"dynamic_children": names, "stateful": has_state},
        )
        yield replace(finding, assumptions=("nothing starts its children again after a restart",))
