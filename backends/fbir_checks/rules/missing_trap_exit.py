"""A GenServer that links to a process, and does not trap exits."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import entries
from firebreak_ir import Finding, Rule
from firebreak_ir import words as w

_SEND = "def handle_cast({:send, mail}, _), do: {:noreply, %s(fn -> deliver(mail) end)}"
RULE = Rule(
    "missing_trap_exit",
    "high",
    "A GenServer links to a process and does not trap exits.",
    "spawn_link, Task.start_link, Task.async and Process.link join two processes' fates. When the other one "
    "crashes, the server dies with its state, skips terminate/2, and spends a restart of its supervisor. That is often "
    "what is wanted, so it is low, and high in Firebreak. A task that is awaited or unlinked is not reported.",
    "If the two are not meant to go together, run the work with spawn_monitor or a task with no link, or trap exits "
    "and handle the EXIT message.",
    bad=example("Shop.Mail", module("Shop.Mail", _SEND % "spawn_link")),
    good=example("Shop.Mail", module("Shop.Mail", _SEND % "spawn_monitor")),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    for facts in evidence.modules or ():
        links = entries(facts.row, "links", via=str, line=int)
        if facts.kind == "genserver" and links and not facts.has("traps_exit"):
            ways = w.listing(sorted({link["via"] for link in links}))
            message = f"It links to a process ({ways}) and does not trap exits, so that process's crash is its own."
            yield facts.finding(RULE.id, evidence.advice("high"), message, {"links": links}, links[0]["line"])
