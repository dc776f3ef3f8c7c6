"""Each process that a callback starts with no supervisor."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.facts import ModuleFacts, entries
from firebreak_ir import Finding, Rule
from firebreak_ir import words as w

RULE = Rule(
    "start_link_in_callback",
    "medium",
    "A callback starts a process with no supervisor.",
    "The process is in no tree, so nothing restarts it. A callback for messages starts another at each message, "
    "or fails once the name is taken: that is medium. In init or handle_continue it runs once a start, and is low.",
    "List the process as a child, or start it with DynamicSupervisor.start_child.",
)


def find(evidence: Evidence) -> Iterator[Finding]:
    for module in evidence.modules or ():
        yield from in_module(module)


def in_module(module: ModuleFacts) -> Iterator[Finding]:
    for start in entries(module.row, "callback_starts", module=str, callback=str, line=int):
        target, callback = start["module"], start["callback"]
        once = callback in ("init", "handle_continue")
        outcome = (
            "so no supervisor restarts it, and the two go down together"
            if once
            else "outside any supervisor. If that runs again, it adds another process or fails on a taken name"
        )
        yield module.finding(
            "start_link_in_callback",
            "low" if once else "medium",
            f"It starts {w.short(target)} with start_link in {w.printable(callback)}, {outcome}.",
            {"target": target, "callback": callback},
            start["line"],
            subject=(target, callback),
            assumptions=("the code does not look after the started process itself",),
        )
