"""Checks on what a process links to, starts and opens, and on whether anything starts it."""

from collections.abc import Iterator

from fbir_checks.source.facts import ModuleFacts, entries
from firebreak_ir import Document, Finding
from firebreak_ir import words as w


def missing_trap_exit(module: ModuleFacts) -> Iterator[Finding]:
    """A GenServer that links to a process, and does not trap exits."""
    links = entries(module.row, "links", via=str, line=int)
    if module.kind == "genserver" and links and not module.has("traps_exit"):
        ways = w.listing(sorted({link["via"] for link in links}))
        message = f"It links to a process ({ways}) and does not trap exits, so that process's crash is its own."
        yield module.finding("missing_trap_exit", "high", message, {"links": links}, links[0]["line"])


def start_link_in_callback(module: ModuleFacts) -> Iterator[Finding]:
    """Each process that a callback starts with no supervisor."""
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


def unhandled_port_exit(module: ModuleFacts) -> Iterator[Finding]:
    """A server that opens a port, and neither monitors it nor matches the news of its end."""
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


def orphaned_stateful_process(document: Document, modules: list[ModuleFacts]) -> Iterator[Finding]:
    """Each stateful process module that nothing supervises or starts."""
    assumptions = ["nothing outside the project's source starts it"]
    if any(bundle.extra.get("unresolved") for bundle in document.supervisors):
        assumptions.append("it is not among the children that are chosen at run time")
    for module in modules:
        if module.is_stateful and module.row.get("started") is False:
            yield module.finding(
                "orphaned_stateful_process",
                "low",
                "It is in no child list, and nothing in the project starts it: calls to it find no process.",
                {"kind": module.kind},
                module.row.get("line"),
                assumptions=tuple(assumptions),
            )
