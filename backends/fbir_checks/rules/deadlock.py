"""Each request that comes back to the process that is waiting for its answer."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import entries, site
from firebreak_ir import Cure, Finding, Rule
from firebreak_ir import words as w

_STOCK = module("Shop.Stock", "def handle_call(:count, _, n), do: {:reply, n * GenServer.call(Shop.Till, :rate), n}")
_RATE = "def handle_call(:rate, _, rate), do: {:reply, rate, rate}"
RULE = Rule(
    "deadlock",
    "high",
    "A request comes back to the process that is waiting for its answer.",
    "A server handles one message at a time. If it calls itself, or calls a server whose handling of that very "
    "message calls back, the call can never be answered. That holds through a supervisor too, when the child that it "
    "starts or stops calls the process that asked for that. A process that traps exits hangs in the same way if it "
    "waits for its own supervisor while that stops it. It is high where each step is certain, and medium where one is "
    "on some paths only or its target is inferred.",
    "Pass what is needed along with the request, or make one of the calls a cast.",
    bad=example(
        "Shop.Stock, Shop.Till",
        _STOCK,
        module(
            "Shop.Till", f"{_RATE}\ndef handle_call(:sum, _, r), do: {{:reply, GenServer.call(Shop.Stock, :count), r}}"
        ),
    ),
    good=example(
        "Shop.Stock, Shop.Till",
        module("Shop.Stock", "def handle_call({:count, rate}, _, n), do: {:reply, n * rate, n}"),
        module("Shop.Till", "def handle_call(:sum, _, r), do: {:reply, GenServer.call(Shop.Stock, {:count, r}), r}"),
    ),
)


def trips(evidence: Evidence) -> dict[tuple[str, ...], dict[str, Any]]:
    """For each set of processes, the most certain round trip among them."""
    found: dict[tuple[str, ...], dict[str, Any]] = {}
    rows = [
        row for name in sorted(evidence.conduct) for row in entries(evidence.conduct[name], "round_trips", steps=list)
    ]
    for row in sorted(rows, key=lambda row: bool(row.get("maybe")) + bool(row.get("inferred"))):
        if steps := entries(row, "steps", process=str):
            found.setdefault(tuple(sorted({step["process"] for step in steps})), row)
    return found


def find(evidence: Evidence) -> Iterator[Finding]:
    for members, row in trips(evidence).items():
        steps = entries(row, "steps", process=str)
        route = [w.short(step["process"]) for step in steps]
        where = w.printable(str(steps[0].get("in") or "callback"))
        if row.get("in_a_task"):
            message = "A callback awaits a task that calls the server, which cannot answer while it waits: it crashes."
        elif row.get("stopping"):
            message = (
                f"Its {where} waits for {route[-1]}, which is waiting for it to stop. It traps exits, so both hang "
                "until its shutdown runs out, and it is killed."
            )
        elif len(steps) == 1:
            message = f"Its {where} calls its own process, which cannot answer while it runs that: it crashes."
        else:
            ending = "They wait for ever" if row.get("no_timeout") else "They wait until a call times out, and crash"
            ahead = (
                "It casts and then calls, and the cast makes the other call back first" if row.get("after_cast") else ""
            )
            message = f"{ahead or 'A request comes back round'}: {' -> '.join([*route, route[0]])}. {ending}."
        assumed = [
            *(["the paths that make these calls are taken"] if row.get("maybe") else []),
            *(["each call goes to the process that its module or its key suggests"] if row.get("inferred") else []),
        ]
        finding = evidence.finding(
            RULE.id,
            "medium" if assumed else "high",
            steps[0]["process"],
            message,
            {"members": list(members), "cycle": [step["process"] for step in (*steps, steps[0])]},
            subject=members,
            sites=[site(step, f"{name} waits here") for step, name in zip(steps, route, strict=True)],
            names=members,
            assuming=assumed,
            weight=len(members),
        )
        last = site(steps[0 if row.get("stopping") else -1], "")
        yield replace(finding, cure=Cure(_cure(steps, route), *((last.file, last.line) if last else ())))


def _cure(steps: list[dict[str, Any]], route: list[str]) -> str:
    if steps[-1].get("kind") == "stop":
        return "Make this request from a process of its own, or let the child end by returning a stop."
    if len(steps) == 1:
        return "Use the state that the callback has, in the place of this call."
    other = "from handle_continue" if steps[-1].get("in") == "init" else "a cast"
    return f"Pass {route[-1]} what it needs with the request, or make its call to {route[0]} {other}."
