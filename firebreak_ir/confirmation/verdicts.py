"""A verdict for each property of each supervisor."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from firebreak_ir.confirmation.checkers import Job, Moment
from firebreak_ir.confirmation.counterexamples import witness_of
from firebreak_ir.engines.tlc_output import Answer
from firebreak_ir.ir.document import Document
from firebreak_ir.lifecycle.model import Model, ModelOptions, Property, models_of
from firebreak_ir.lifecycle.scenario import Scenario
from firebreak_ir.plugins.discovery import discover
from firebreak_ir.plugins.running import run_backend
from firebreak_ir.progress import seconds_left

MEANINGS: Mapping[str, str] = {
    "TypeOK": "The specification's variables keep their types.",
    "SupNeverDies": "It never gives up.",
    "ExtNeverStuck": "No crash here loses for good what outsiders call.",
    "TargetTransientlySafe": "No other crash here stops what outsiders call.",
}

_ONLY_INSIDE = "for crashes within this subtree; --scope application takes in those above it too"

# With --timeout, one hard property may take this much of it beyond its even share, so that others get their turn.
_LEAST_SHARE_SECONDS = 20.0

Check = Callable[[Job], tuple[Answer, list[Moment]]]


@dataclass(frozen=True)
class Verdict:
    """One property of one supervisor. `reason` explains an `unknown`, or the scope of a verdict."""

    supervisor: str
    name: Property
    verdict: Literal["holds", "violated", "unknown"]
    witness: Scenario | None = None
    reason: str | None = None
    assumptions: tuple[str, ...] = ()


def verify(document: Document, options: ModelOptions, check: Check) -> Iterator[Verdict]:
    """`TypeOK` speaks of the specification and not of the tree, so it is checked only when asked for."""
    models, skipped = models_of(document, options)
    work = [(m, name) for m in models for name in m.properties if name != "TypeOK" or options.properties]
    for number, (model, name) in enumerate(work):
        left = seconds_left()
        share = None if left is None else max(left / (len(work) - number), _LEAST_SHARE_SECONDS)
        narrowed = replace(options, supervisors=(model.supervisor.name,), properties=(name,))
        yield _decide(model, narrowed, check, share)
    for supervisor, reason in skipped.items():
        for name in options.properties or ("SupNeverDies",):
            yield Verdict(supervisor, name, "unknown", reason=reason)


def _decide(model: Model, options: ModelOptions, check: Check, share: float | None) -> Verdict:
    forest, (name,) = model.forest, options.properties
    assumptions = forest.assumptions(member.id for member in model.members)
    undecided = Verdict(model.supervisor.name, name, "unknown", assumptions=assumptions)
    if (left := seconds_left()) == 0:
        return replace(undecided, reason="--timeout ran out before its turn")
    artifacts = run_backend(discover().get("tla"), forest.document, vars(options)).artifacts
    seconds = None if left is None or share is None else min(left, share)
    files = {each.path: str(each.content) for each in artifacts}
    answer, trace = check(Job(replace(model, properties=(name,)), files, seconds))
    if answer.verdict == "unknown":
        return replace(undecided, reason=answer.reason)
    about_targets = name not in ("TypeOK", "SupNeverDies")
    root, tops = forest.root_of(model.supervisor.id), [each for each in model.members if not model.above(each)]
    outsiders = any(root.holds(w) and not any(top.holds(w) for top in tops) for w in model.faults.gaps(forest))
    # A folded subtree hides what befalls the targets inside it, and a model in which nothing crashes says nothing.
    too_narrow = not model.folded.isdisjoint(model.targets) or (outsiders and not model.gaps)
    if answer.verdict == "holds" and not (about_targets and too_narrow):
        return replace(undecided, verdict="holds", reason=_ONLY_INSIDE if about_targets and outsiders else None)
    if answer.verdict == "violated" and (witness := witness_of(model, name, trace)):
        return replace(undecided, verdict="violated", witness=witness)
    if model.folded:
        options = replace(options, scope="subtree")
    elif about_targets and options.scope != "application":
        # What becomes of the target is for the supervisors above to say.
        options = replace(options, scope="application")
    else:
        return replace(undecided, reason="the step function does not confirm TLC's counterexample; please report this")
    wider, skipped = models_of(forest.document, options)
    if not wider:
        return replace(undecided, reason=skipped.popitem()[1])
    verdict = _decide(wider[0], options, check, share)
    return replace(verdict, reason=verdict.reason or f"it took --scope {options.scope} to decide")
