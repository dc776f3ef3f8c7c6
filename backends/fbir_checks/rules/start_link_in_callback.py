"""Each process that a callback starts with no supervisor."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import entries
from firebreak_ir import Finding, Rule, Severity
from firebreak_ir import words as w

_CART = module(
    "Shop.Cart", "def start_link(id), do: GenServer.start_link(__MODULE__, id)", "GenServer, restart: :temporary"
)
_OPEN = "def handle_call({:open, id}, _, state), do: {:reply, %s, state}"
RULE = Rule(
    "start_link_in_callback",
    "medium",
    "A callback starts a process with no supervisor.",
    "The process is in no tree, so nothing restarts it or stops it in order, and its crash is its starter's. That is "
    "medium where a callback for messages starts a server or a supervisor, of which there can then be any number. In "
    "init or handle_continue it runs once a start, and is low, as is one helper whose pid is a field of the state, "
    "or that the module stops again. A "
    "module that traps exits and handles them looks after the process itself (info).",
    "List the process as a child, or start it with DynamicSupervisor.start_child.",
    bad=example("Shop.Door", module("Shop.Door", _OPEN % "Shop.Cart.start_link(id)"), _CART),
    good=example(
        "{DynamicSupervisor, name: Shop.Carts}, Shop.Door",
        module("Shop.Door", _OPEN % "DynamicSupervisor.start_child(Shop.Carts, {Shop.Cart, id})"),
        _CART,
    ),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    firebreak = evidence.options.profile == "firebreak"
    for facts in evidence.modules or ():
        lines: set[int] = set()
        for start in entries(facts.row, "callback_starts", module=str, callback=str, line=int):
            target, callback = start["module"], start["callback"]
            once, minded = callback in ("init", "handle_continue", "terminate"), facts.has("handles_exits")
            outcome = "outside any supervisor. Nothing restarts it or stops it in order"
            outcome += "" if facts.has("traps_exit") else ", and its crash ends both"
            if minded:
                outcome = "and looks after it in the place of a supervisor"
            elif once:
                outcome = "so no supervisor restarts it, and the two go down together"
            # A library's process, such as a connection, is often meant to be owned in this way.
            loose = "kind" in start and not (start.get("kept") or facts.has("stops_others"))
            severity: Severity = "low" if once or not (firebreak or loose) else "medium"
            # Other callbacks may come to the same line, and one change cures them all.
            repeated = start["line"] in lines
            lines |= {start["line"]} if severity == "medium" else set()
            yield facts.finding(
                RULE.id,
                "info" if (minded or repeated) and not firebreak else severity,
                f"It starts {w.short(target)} with start_link in {w.printable(callback)}, {outcome}.",
                {"target": target, "callback": callback},
                start["line"],
                subject=(target, callback),
                assumptions=() if minded else ("the code does not look after the started process itself",),
            )
