"""Each terminate with real work that a supervisor will never run."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import site
from firebreak_ir import Finding, Rule

_SAVE = 'def terminate(_, takings), do: File.write!("takings", inspect(takings))'
RULE = Rule(
    "terminate_without_trap_exit",
    "medium",
    "A terminate does real work in a process that does not trap exits.",
    "A supervisor stops a child with an exit signal, which ends it on the spot unless it traps exits, and with a "
    "shutdown of brutal_kill even so. terminate then runs after a crash or a stop of its own, but never at a shutdown "
    "or a sibling's restart. It is medium where it saves something and the process never stops by itself, or where a "
    "dynamic child hands it on to a callback module; else low, as it is under brutal_kill. Closing "
    "what ends with the process is no work.",
    "Set Process.flag(:trap_exit, true) in init.",
    bad=example("Shop.Till", module("Shop.Till", f"def init(_), do: {{:ok, []}}\n{_SAVE}")),
    good=example(
        "Shop.Till", module("Shop.Till", f"def init(_), do: {{:ok, Process.flag(:trap_exit, true)}}\n{_SAVE}")
    ),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    seen = set()
    for process, rows in sorted(evidence.facts("skipped_cleanup"), key=lambda fact: not fact[0].dynamic):
        if process.module in seen:
            continue
        seen.add(process.module)
        own_stops = [
            row for row in evidence.rows(process, "stops", when=str) if row["when"] != "init" and not row.get("unasked")
        ]
        killed = rows[0].get("killed") is True
        why = "its shutdown is brutal_kill" if killed else "it does not trap exits"
        loses = (rows[0].get("saves") and not own_stops) or (rows[0].get("delegates") and process.dynamic)
        # Whoever wrote brutal_kill chose not to wait.
        chosen = process.child is not None and process.child.extra.get("shutdown") == "brutal_kill"
        trap = "Trap exits in init, and stop on the exit of any process that it links to."
        wait = "Give it a shutdown of some milliseconds."
        yield evidence.finding(
            RULE.id,
            "medium" if loses and not chosen else "low",
            process,
            f"Its terminate has work to do, but {why}. When its supervisor stops it, at a shutdown or "
            "for a sibling's restart, terminate does not run.",
            {"process": process.name},
            sites=[site(rows[0], "this is skipped")],
            names=[process.name],
            cure=wait if killed else f"{trap} {wait}" if chosen else trap,
        )
