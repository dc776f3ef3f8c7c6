"""A verdict for each property of each supervisor."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from firebreak_ir.confirmation.checkers import Job, Moment
from firebreak_ir.confirmation.copies import kind_of, same_place
from firebreak_ir.confirmation.counterexamples import witness_of
from firebreak_ir.engines.tlc_output import Answer
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.process import Process
from firebreak_ir.lifecycle.crashers import crashers_of
from firebreak_ir.lifecycle.doubts import doubts
from firebreak_ir.lifecycle.model import Model, ModelOptions, Property, models_of, summary_of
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
_UNREAD = "nothing that was read violates it, but source that was not read may"
_ONLY_UNUSUALLY = (
    "it fails only if linked exits race in an unusual order, or a child is started on demand just before another's "
    "crash, and no scenario can show that"
)

# More copies of a child are tried: enough to empty their supervisor's budget, up to this many.
_MOST_COPIES = 12
# With more than this and a clock, TLC seldom gets four crashes deep within a minute.
_MANY_CRASHERS = 12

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
        verdict = _decide(model, narrowed, check, share)
        is_in_doubt = document.unread and verdict.verdict == "holds" and name != "TypeOK"
        yield replace(verdict, verdict="unknown", reason=_UNREAD) if is_in_doubt else verdict
    for supervisor, reason in skipped.items():
        for name in options.properties or ("SupNeverDies",):
            yield Verdict(supervisor, name, "unknown", reason=reason)


def _decide(model: Model, options: ModelOptions, check: Check, share: float | None) -> Verdict:
    forest, (name,) = model.forest, options.properties
    assumptions = forest.assumptions(member.id for member in model.members)
    undecided = Verdict(model.supervisor.name, name, "unknown", assumptions=assumptions)
    if seconds_left() == 0:
        return replace(undecided, reason="--timeout ran out before its turn")
    if witness := _close_by(model, options, check, share):
        return replace(undecided, verdict="violated", witness=witness)
    answer, trace, unusual = _ask(model, options, check, share)
    if answer.verdict == "unknown":
        return replace(undecided, reason=answer.reason)
    about_targets = name not in ("TypeOK", "SupNeverDies")
    root, tops = forest.root_of(model.supervisor.id), [each for each in model.members if not model.above(each)]
    outsiders = any(root.holds(w) and not any(top.holds(w) for top in tops) for w in model.faults.gaps(forest))
    # A folded subtree hides what befalls the targets inside it, and a model in which nothing crashes says nothing.
    too_narrow = not model.folded.isdisjoint(model.targets) or (outsiders and not model.gaps)
    if answer.verdict == "holds" and not (about_targets and too_narrow):
        holds = replace(undecided, verdict="holds", reason=_ONLY_INSIDE if about_targets and outsiders else None)
        return holds if name == "TypeOK" else _despite_doubts(holds, model, options, check, share)
    if answer.verdict == "violated" and (witness := witness_of(model, name, trace)):
        return replace(undecided, verdict="violated", witness=witness)
    if model.folded:
        options = replace(options, scope="subtree")
    elif about_targets and options.scope != "application":
        # What becomes of the target is for the supervisors above to say.
        options = replace(options, scope="application")
    else:
        return replace(undecided, reason=_why_unconfirmed(model, unusual))
    verdict = _decide_anew(forest.document, options, check, share)
    return replace(verdict, reason=verdict.reason or f"it took --scope {options.scope} to decide")


def _close_by(model: Model, options: ModelOptions, check: Check, share: float | None) -> Scenario | None:
    """A model with many crashers can hide a plain violation, so TLC first gets the supervisor's own, at one instant."""
    forest, faults = model.forest, model.faults
    if len(model.crashers) <= _MANY_CRASHERS or faults.span_ms == 0 or faults.outages or model.folded:
        return None
    own = ((forest[each.process], each) for each in crashers_of(forest, faults))
    patterns = {
        (process.child and process.child.name) or process.name: each.gap
        for process, each in own
        if process.parent == model.supervisor.id and each.name == process.name
    }
    if not patterns:
        return None
    fewer = replace(faults, patterns=tuple(patterns.items()), span_ms=0)
    witness = _decide_anew(forest.document, replace(options, scope="supervisor", faults=fewer), check, share).witness
    return witness if witness and faults.allow(Forest.of(forest.document, witness.instances), witness) else None


def _decide_anew(document: Document, options: ModelOptions, check: Check, share: float | None) -> Verdict:
    models, skipped = models_of(document, options)
    if not models:
        supervisor, reason = skipped.popitem()
        return Verdict(supervisor, options.properties[0], "unknown", reason=reason)
    return _decide(models[0], options, check, share)


def _ask(model: Model, options: ModelOptions, check: Check, share: float | None) -> tuple[Answer, list[Moment], bool]:
    """TLC's answer and trace, and whether they took more than a scenario can say. That is tried last, being slower."""
    artifacts = run_backend(discover().get("tla"), model.forest.document, vars(options)).artifacts
    files = {each.path: str(each.content) for each in artifacts}
    usual = {
        path: text.replace("CONSTANT EveryOrder = TRUE", "CONSTANT EveryOrder = FALSE") for path, text in files.items()
    }

    def run(these: dict[str, str]) -> tuple[Answer, list[Moment]]:
        left = seconds_left()
        seconds = None if left is None or share is None else min(left, share)
        return check(Job(replace(model, properties=options.properties), these, seconds))

    answer, trace = run(usual)
    return (*run(files), True) if answer.verdict == "holds" and usual != files else (answer, trace, False)


def _why_unconfirmed(model: Model, unusual: bool) -> str:
    if unusual:
        return _ONLY_UNUSUALLY
    if open_numbers := doubts(model.forest, model.faults, sorted(model.pooled)):
        return summary_of(open_numbers)
    if model.pooled or model.wanted:
        return "TLC's counterexample sums up a pool, and the step function does not confirm it; try `fbir budget`"
    return "the step function does not confirm TLC's counterexample; please report this"


def _despite_doubts(holds: Verdict, model: Model, options: ModelOptions, check: Check, share: float | None) -> Verdict:
    """The model has one copy of a subtree or a linked child whose number is open. More may break the property."""
    forest = model.forest
    counted = [forest[each.process] for each in model.doubts if each.about == "number"]
    counted = [each for each in counted if each.any_number]
    apart = not (model.links or model.needs or model.unstartable)

    def never_exits(subtree: Process) -> bool:
        alone = replace(options, scope="subtree", supervisors=(subtree.name,), properties=("SupNeverDies",))
        return _decide_anew(forest.document, alone, check, share).verdict == "holds"

    harmless = {each.id for each in counted if apart and each.children and never_exits(each)}
    left = [each for each in model.doubts if not (each.about == "number" and each.process in harmless)]
    if not left:
        return holds
    counted = [each for each in counted if each.id not in harmless]
    # The supervisor's own come first, so that a witness names no number that it can do without.
    own = tuple(each.id for each in counted if model.supervisor.holds(each.id))
    for more in filter(None, dict.fromkeys((own, tuple(each.id for each in counted)))):
        enough = [
            (kind_of(forest, each), min(max(2, forest[each.parent or 0].max_restarts + 1), _MOST_COPIES))
            for each in map(forest.__getitem__, more)
        ]
        faults = replace(model.faults, instances=(*model.faults.instances, *enough))
        larger = Forest.of(forest.document, faults.instances)
        there = larger[same_place(forest, model.supervisor.id, larger)]
        verdict = _decide_anew(
            forest.document, replace(options, supervisors=(there.name,), faults=faults), check, share
        )
        if verdict.witness:
            return replace(holds, verdict="violated", witness=verdict.witness, reason=None)
    return replace(holds, verdict="unknown", reason=summary_of(left))
