"""A server that opens a port, and neither monitors it nor matches the news of its end."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.facts import ModuleFacts
from firebreak_ir import Finding, Rule

RULE = Rule(
    "unhandled_port_exit",
    "low",
    "A server opens a port and does not watch for its end.",
    "The external program can end while its owner carries on as if it ran. A port that is watched with "
    "Port.monitor is not reported.",
    "Open the port with :exit_status and match {port, {:exit_status, code}}, or use Port.monitor.",
)


def find(evidence: Evidence) -> Iterator[Finding]:
    for module in evidence.modules or ():
        yield from in_module(module)


def in_module(module: ModuleFacts) -> Iterator[Finding]:
    ports = module.lines("ports")
    if module.kind in ("genserver", "gen_statem") and ports and not module.has("handles_port_exit"):
        traps = module.has("traps_exit")
        outcome = (
            "It traps exits, so the program can end unnoticed."
            if traps
            else "A failure of the port crashes it, and a clean end goes unnoticed."
        )
        yield module.finding(
            "unhandled_port_exit",
            "low",
            f"It opens a port, and no clause matches :exit_status or :EXIT. {outcome}",
            {"opens_port_at": ports, "traps_exit": traps},
            ports[0],
            assumptions=("the port is not meant to end unwatched",),
        )
