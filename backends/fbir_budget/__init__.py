"""Restart budgets: which crashes use one up, with a witness or a proof."""

from fbir_budget.loops import masked_crash_loops
from fbir_budget.options import Options
from firebreak_ir import Backend, Document, Forest, Result, Rule

RULES = (
    Rule(
        "masked_crash_loop",
        "info",
        "A worker can crash once a second for ever, and the application stays up.",
        "A supervisor gives up only if its restarts come fast enough, and each level above sees them more rarely. A "
        "loop below that pace is absorbed for ever: the worker does no work, and nothing escalates.",
        "If such a loop should end the application, lengthen max_seconds on the supervisor that absorbs it. "
        "`fbir budget` shows the pace that reaches each level. Otherwise, alert on restarts.",
    ),
    Rule(
        "budget_exhausted",
        "high",
        "A protected supervisor gives up under the faults that you expect.",
        "Only `fbir budget` reports this. Some schedule of crashes within the fault assumptions uses up the budget.",
        "`fbir budget --suggest` gives the smallest budget that is safe, and the crash loops that it would hide.",
    ),
    Rule(
        "shuts_itself_down",
        "high",
        "A protected supervisor shuts itself down under the faults that you expect.",
        "Only `fbir budget` reports this. A significant child ends and is not restarted, so `auto_shutdown` stops the "
        "supervisor, whatever its budget.",
        "If the supervisor should outlive that child, take `significant` off the child or make it permanent.",
    ),
)


def run(document: Document, options: Options) -> Result:
    """The answer of `fbir budget`."""
    from fbir_budget import running

    return running.run(document, options)


def check(document: Document, options: Options) -> Result:
    """This backend's part in `fbir check`, which needs no solver."""
    return Result(findings=list(masked_crash_loops(Forest.of(document))))


backend = Backend("budget", "Restart budgets, or with --smt2 the solver's queries", run, Options, RULES, check)
