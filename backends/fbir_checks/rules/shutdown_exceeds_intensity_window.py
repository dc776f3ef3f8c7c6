"""Each child that is given longer to stop than its supervisor remembers a restart."""

from collections.abc import Iterator
from dataclasses import replace

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from firebreak_ir import Finding, Rule
from firebreak_ir import words as w

_TILL = module("Shop.Till", use="GenServer, shutdown: 30_000")
RULE = Rule(
    "shutdown_exceeds_intensity_window",
    "low",
    "A child may take longer to stop than the restart window lasts.",
    "A supervisor does nothing else while it waits for a child to stop. With a shutdown longer than max_seconds, "
    "one slow stop outlasts the window, so the budget no longer means what it seems to.",
    "Lengthen max_seconds to cover it, or shorten the shutdown if the child needs less.",
    bad=example("Shop.Till", _TILL),
    good=example("Shop.Till", _TILL, options="strategy: :one_for_one, max_seconds: 60"),
)


def find(evidence: Evidence) -> Iterator[Finding]:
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
