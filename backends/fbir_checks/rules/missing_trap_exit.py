"""A GenServer that links to a process, and does not trap exits."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.facts import ModuleFacts, entries
from firebreak_ir import Finding, Rule
from firebreak_ir import words as w

RULE = Rule(
    "missing_trap_exit",
    "high",
    "A GenServer links to a process and does not trap exits.",
    "spawn_link, Task.start_link, Task.async and Process.link join two processes' fates. When the other one "
    "crashes, the server dies with its state, skips terminate/2, and spends a restart of its supervisor.",
    "Run the work with Task.Supervisor.async_nolink or spawn_monitor, or set Process.flag(:trap_exit, true) and "
    "handle the :EXIT message.",
)


def find(evidence: Evidence) -> Iterator[Finding]:
    for module in evidence.modules or ():
        yield from in_module(module)


def in_module(module: ModuleFacts) -> Iterator[Finding]:
    links = entries(module.row, "links", via=str, line=int)
    if module.kind == "genserver" and links and not module.has("traps_exit"):
        ways = w.listing(sorted({link["via"] for link in links}))
        message = f"It links to a process ({ways}) and does not trap exits, so that process's crash is its own."
        yield module.finding("missing_trap_exit", "high", message, {"links": links}, links[0]["line"])
