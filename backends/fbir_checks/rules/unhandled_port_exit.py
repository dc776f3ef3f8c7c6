"""A server that opens a port, and neither monitors it nor matches the news of its end."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import ModuleFacts
from firebreak_ir import Finding, Rule

_OPEN = 'def init(_), do: {:ok, Port.open({:spawn, "scales"}, [:exit_status])}'
_END = "def handle_info({port, {:exit_status, code}}, port), do: {:stop, code, port}"
RULE = Rule(
    "unhandled_port_exit",
    "low",
    "A server opens a port and does not watch for its end.",
    "The external program can end while its owner carries on as if it ran. A port that is watched with "
    "Port.monitor is not reported.",
    "Open the port with :exit_status and match {port, {:exit_status, code}}, or use Port.monitor.",
    bad=example("Shop.Scales", module("Shop.Scales", _OPEN)),
    good=example("Shop.Scales", module("Shop.Scales", f"{_OPEN}\n{_END}")),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    for facts in evidence.modules or ():
        yield from in_module(facts)


def in_module(facts: ModuleFacts) -> Iterator[Finding]:
    ports = facts.lines("ports")
    if facts.kind in ("genserver", "gen_statem") and ports and not facts.has("handles_port_exit"):
        traps = facts.has("traps_exit")
        outcome = (
            "It traps exits, so the program can end unnoticed."
            if traps
            else "A failure of the port crashes it, and a clean end goes unnoticed."
        )
        yield facts.finding(
            "unhandled_port_exit",
            "low",
            f"It opens a port, and no clause matches :exit_status or :EXIT. {outcome}",
            {"opens_port_at": ports, "traps_exit": traps},
            ports[0],
            assumptions=("the port is not meant to end unwatched",),
        )
