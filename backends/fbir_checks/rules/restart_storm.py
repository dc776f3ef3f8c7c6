"""Each process whose restart can fail for want of what its init calls."""

from collections.abc import Iterator

from fbir_checks.edits import Edit
from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from firebreak_ir import Finding, Rule, Severity, fragile_dependencies, play
from firebreak_ir import words as w

_TILL = module("Shop.Till", "def init(_), do: {:ok, GenServer.call(Shop.Stock, :list)}")
RULE = Rule(
    "restart_storm",
    "high",
    "A failed restart empties the budgets above it at once.",
    "A process whose init calls a target that is gone cannot restart. OTP retries at once, and each try spends "
    "budget, so no max_restarts is large enough. It is high when the root gives up, else medium, and lower where it "
    "takes many crashes.",
    "Make the target permanent, or move the call out of init and retry it there.",
    bad=example("Shop.Stock, Shop.Till", module("Shop.Stock", use="GenServer, restart: :temporary"), _TILL),
    good=example("Shop.Stock, Shop.Till", module("Shop.Stock"), _TILL),
)
# One crash to lose the target and one to restart the caller; and enough more to empty a usual budget on the way.
_FEW, _SOME = 2, 5


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    read = evidence.is_read
    fragile = forest.derived(fragile_dependencies)
    # The end of a target's whole application is the fault itself, and no storm of its callers.
    exposed = {each.caller for each in fragile if any(forest[holder].parent is not None for holder in each.holders)}
    reported: set[int] = set()
    for caller in sorted(exposed) if read else forest.needs:
        witness = evidence.escalation.storm(caller)
        if witness is None:
            continue
        step = play(forest, witness).last
        if not step.gave_up:
            continue
        target = forest[next(missed for each, missed in step.failed_starts if each == caller)]
        top = forest[step.gave_up[-1]]
        if read and (
            target.id in reported or forest.root_of(target.id).id in play(forest, witness).gave_up.keys() - {top.id}
        ):
            continue
        reported.add(target.id)
        severity: Severity = "high" if top.parent is None else "medium"
        if read and witness.length > _FEW:
            severity = "medium" if top.parent is None and witness.length <= _SOME else "low"
        ending = (
            "the application goes down" if evidence.whole(top) == "the application" else f"{w.short(top.name)} gives up"
        )
        yield evidence.finding(
            "restart_storm",
            severity,
            forest[caller],
            f"Its init calls {w.short(target.name)}, which can be gone when it restarts. The retries empty "
            f"{w.count(len(step.gave_up), 'budget')} at once: after {w.count(witness.length, 'crash')}, {ending}.",
            {"caller": forest[caller].name, "target": target.name, "gave_up": forest.names(step.gave_up)},
            witness=witness,
            involves=[target.id, *step.gave_up],
            at=next(e for e in forest.callers[target.id] if e.in_init and caller in forest.places(e.caller)),
            edits=[Edit(forest[target.parent or 0], target, restart="permanent")] * (not target.dynamic),
            weight=top.end - top.id,
        )
