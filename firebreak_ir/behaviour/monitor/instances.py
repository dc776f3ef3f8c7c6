"""The monitor: where each live instance is, and for how long it has been there."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from firebreak_ir.behaviour.lts.explanation import choices, sequence
from firebreak_ir.behaviour.lts.formats.spex import INITIALISATION, NIL, Transition, write_model
from firebreak_ir.behaviour.lts.specification import Specification
from firebreak_ir.behaviour.lts.system import Lts
from firebreak_ir.behaviour.monitor.automaton import Automaton, Position
from firebreak_ir.behaviour.monitor.model import Implementation, Where
from firebreak_ir.behaviour.monitor.violation import Kind, Violation
from firebreak_ir.errors import InputError
from firebreak_ir.words import count, duration, printable

HISTORY = 8
# Trimming a history only now and then is quicker.
_HISTORY_KEPT = 2 * HISTORY
# Without times, nothing says how long an instance has been idle. The prunable ones past this many go, oldest first.
MAX_IDLE_WITHOUT_TIMES = 100_000
_UNSTARTED = frozenset({NIL})


@dataclass(slots=True)
class _Instance:
    """`at_ms` is its last event's own time, and `seen_ms` the clock at that event, which never runs backwards.

    `awaited` and `prunable` say which queues it is in. `excused` says that its present wait needs no more reports.
    """

    position: Position
    history: list[str]
    at_ms: float
    seen_ms: float
    line: int | None
    awaited: bool = False
    prunable: bool = False
    excused: bool = False
    where: Where = _UNSTARTED


class Monitor:
    """Follows many instances of one specification. Not safe to share between threads.

    `on_violation` is called with each violation. It returns True to let it pass, False to fail it, or None for the
    default, under which only `deviation_still_equivalent` passes.

    An instance begins at its first event, until an `__initialisation__` is seen or from the outset if `start_action`
    is given: then only that action begins one. Events are also checked against `model`, an implementation model,
    unless `learn` is set, which adds them to it instead.
    """

    def __init__(
        self,
        specification: Specification,
        on_violation: Callable[[Violation], bool | None] | None = None,
        *,
        model: Lts | None = None,
        learn: bool = False,
        start_action: str | None = None,
    ) -> None:
        self._specification, self._on_violation = specification, on_violation
        self._automaton = Automaton(specification)
        self._model = Implementation(specification.lts, model, self._automaton.label) if model or learn else None
        self._learn = learn
        self._starts = {INITIALISATION, start_action}
        self._announced = start_action is not None
        # The actions that begin an instance with nothing more to check, which is the common case.
        self._openings = set() if self._announced or self._model else {*self._automaton.start.allowed} - self._starts
        self._instances: dict[str, _Instance] = {}
        # Those that may time out, and those that may be pruned, each with the longest idle first.
        self._waiting: OrderedDict[str, _Instance] = OrderedDict()
        self._idle: OrderedDict[str, _Instance] = OrderedDict()
        self._timeout, self._prune = (
            inf if limit is None else float(limit)
            for limit in (specification.transition_timeout_ms, specification.prune_timeout_ms)
        )
        self._now = 0.0
        self._timeout_due, self._prune_due = self._timeout, self._prune
        self._timed = self._pruned = False
        self._failures = self._foreign_states = self._evicted = 0

    @property
    def passed(self) -> bool:
        """Whether every violation so far was let pass."""
        return not self._failures

    @property
    def live(self) -> int:
        """How many instances are being followed."""
        return len(self._instances)

    @property
    def now_ms(self) -> float:
        """The latest time that an event or `advance` has given, or 0."""
        return self._now

    @property
    def notes(self) -> list[str]:
        """What was taken on trust so far."""
        foreign = f"{count(self._foreign_states, 'event')} named a state that the specification does not have"
        evicted = f"with no times, {count(self._evicted, 'prunable instance')} had to be forgotten"
        return [
            *[f"{foreign}, so only the action was checked."] * bool(self._foreign_states),
            *[f"{evicted}, and any that came back counted as new."] * bool(self._evicted),
        ]

    def observe(
        self, instance: str, action: str, state: str | None = None, at_ms: float | None = None, line: int | None = None
    ) -> bool:
        """Take an event, and say whether it passes. `state` is where it led. With no time, it happens now.

        A forbidden action leaves the instance where it was. `line` only comes back in violations.
        """
        if at_ms is None:
            at_ms = self._now
        elif not self._timed:
            self._set_clock(at_ms)
        elif at_ms > self._timeout_due or at_ms > self._prune_due:
            self.advance(at_ms)
        elif at_ms > self._now:
            self._now = at_ms
        failures = self._failures
        known = self._instances.get(instance)
        if known is None and action in self._openings:
            known = self._instances[instance] = _Instance(self._automaton.start, [], at_ms, at_ms, line)
        elif known is None or action in self._starts:
            known = self._begin(instance, known, action, state, at_ms, line)
            if known is None:
                return failures == self._failures
        position = known.position.following.get(action) or self._automaton.step(known.position, action)
        if position is None:
            self._report_forbidden(instance, known, action, at_ms, line)
        else:
            if at_ms - known.at_ms > self._timeout and not known.excused:
                self._report_timeout(instance, known)
            if state is not None and not self._model:
                position = self._in_state(instance, known, position, action, state, at_ms, line)
            known.position = position
        if self._model:
            reached = state or (None if position else min(known.where))
            self._follow_model(self._model, instance, known, action, reached, at_ms, line)
        history = known.history
        history.append(action)
        if len(history) > _HISTORY_KEPT:
            del history[: -HISTORY - 1]
        known.at_ms, known.seen_ms, known.line, known.excused = at_ms, self._now, line, position is None
        if position is None:
            # Nobody knows its state now, so it is not waited for, and may be forgotten.
            self._enqueue(instance, known, False, self._prune != inf)
        elif position.awaited is not known.awaited or position.prunable or known.prunable:
            self._enqueue(instance, known, position.awaited, position.prunable)
        elif known.awaited:
            self._waiting.move_to_end(instance)
        return failures == self._failures

    def advance(self, at_ms: float) -> None:
        """Let time pass with no event: report the timeouts that are due, and prune."""
        now = self._now = at_ms if at_ms > self._now else self._now
        if now > self._timeout_due:
            self._timeout_due = _expire(self._waiting, now, self._timeout, self._time_out)
        if now > self._prune_due:
            self._prune_due = _expire(self._idle, now, self._prune, self._forget)

    def finish(self) -> bool:
        """End the log: report each instance that was overdue at the latest time in it, and say whether all passed."""
        for name in [name for name, each in self._waiting.items() if self._now - each.at_ms > self._timeout]:
            self._time_out(name)
        return self.passed

    def learned_model(self) -> str:
        """The implementation model so far, as the text of a `.spex` file."""
        if self._model is None:
            raise InputError("this monitor has no model. Make it with learn=True.")
        return write_model(self._specification.name, self._model.transitions())

    def _set_clock(self, at_ms: float) -> None:
        """The first time in a log says when the events before it took place."""
        self._timed, self._now = True, at_ms
        for each in self._instances.values():
            each.at_ms = each.seen_ms = at_ms
        self._timeout_due, self._prune_due = at_ms + self._timeout, at_ms + self._prune

    def _begin(
        self, name: str, known: _Instance | None, action: str, state: str | None, at_ms: float, line: int | None
    ) -> _Instance | None:
        """Start an instance. It is returned if the action is also its first step."""
        automaton, starts = self._automaton, action in self._starts
        if known:
            self._report("duplicate_instance", name, known, "is started again while it is live.", action, at_ms, line)
            return None
        fresh = _Instance(automaton.start, [], at_ms, self._now, line)
        if starts:
            self._announced, self._openings = True, set()
        if not starts and self._announced:
            self._report("unknown_instance", name, None, _not_running(action, self._pruned), action, at_ms, line)
            return None
        is_step = not starts or bool(automaton.matches(action))
        if is_step and not (action in fresh.position.following or automaton.step(fresh.position, action)):
            if self._pruned and not starts and automaton.matches(action):
                self._report("unknown_instance", name, fresh, _not_running(action, True), action, at_ms, line)
                return None
            if not self._model:
                self._report_forbidden(name, fresh, action, at_ms, line)
                return None
        self._instances[name] = fresh
        if self._model:
            initial = self._model.initial if is_step or state is None else state
            self._follow_model(self._model, name, fresh, INITIALISATION, initial, at_ms, line)
        if is_step:
            return fresh
        if state is not None and not self._model:
            fresh.position = self._in_state(name, fresh, fresh.position, action, state, at_ms, line)
        self._enqueue(name, fresh, fresh.position.awaited, fresh.position.prunable)
        return None

    def _in_state(
        self, name: str, known: _Instance, position: Position, action: str, state: str, at_ms: float, line: int | None
    ) -> Position:
        """The position, given the state that the event names. One that the specification lacks says nothing."""
        if not self._automaton.knows(state):
            self._foreign_states += 1
            return position
        if narrowed := self._automaton.narrow(position, state):
            return narrowed
        expected = self._automaton.name(position).replace("|", " or ")
        if action in self._starts and not self._automaton.matches(action):
            what = f"starts in {state}, but the specification starts in {expected}."
        else:
            what = f"is in {state} after {action}, but there the specification is in {expected}."
        self._report("wrong_state", name, known, printable(what), action, at_ms, line)
        return position

    def _enqueue(self, name: str, known: _Instance, awaited: bool, prunable: bool) -> None:
        """Put an instance at the end of just these queues."""
        if known.awaited:
            del self._waiting[name]
        if known.prunable:
            del self._idle[name]
        known.awaited, known.prunable = awaited, prunable
        if awaited:
            self._waiting[name] = known
        if prunable:
            self._idle[name] = known
            if not self._timed and len(self._idle) > MAX_IDLE_WITHOUT_TIMES:
                self._forget(next(iter(self._idle)))
                self._evicted += 1

    def _time_out(self, name: str) -> None:
        known = self._waiting.pop(name)
        known.awaited = False
        self._report_timeout(name, known)

    def _forget(self, name: str) -> None:
        del self._idle[name]
        if self._instances.pop(name).awaited:
            del self._waiting[name]
        self._pruned = True

    def _follow_model(
        self,
        model: Implementation,
        name: str,
        known: _Instance,
        action: str,
        state: str | None,
        at_ms: float,
        line: int | None,
    ) -> None:
        if where := model.follow(known.where, action, state):
            known.where = where
            return
        new = min(known.where), model.label(action), state or self._automaton.name(known.position)
        known.where = frozenset({new[2]})
        if self._learn:
            model.add(new)
            return
        what = printable("took {} --[{}]-> {}, which is new to the model".format(*new))
        if objection := model.objection(new):
            what += f". With it, the model is not equivalent to the specification. {objection}"
            self._report("deviation_not_equivalent", name, known, what, action, at_ms, line, new)
        else:
            what += " and keeps it equivalent to the specification."
            self._report("deviation_still_equivalent", name, known, what, action, at_ms, line, new)

    def _report_forbidden(self, name: str, known: _Instance, action: str, at_ms: float, line: int | None) -> None:
        what = f"did {printable(action)} {_after(known)}, where the specification allows "
        what += f"{choices(known.position.allowed)}."
        self._report("forbidden_action", name, known, what, action, at_ms, line)

    def _report_timeout(self, name: str, known: _Instance) -> None:
        known.excused = True
        what = f"did nothing for more than {duration(int(self._timeout))} {_after(known)}. "
        what += f"The specification allows {choices(known.position.allowed)}."
        self._report("transition_timeout", name, known, what, None, known.at_ms, known.line)

    def _report(
        self,
        kind: Kind,
        name: str,
        known: _Instance | None,
        what: str,
        action: str | None,
        at_ms: float,
        line: int | None,
        transition: Transition | None = None,
    ) -> None:
        history, allowed = (tuple(known.history[-HISTORY:]), known.position.allowed) if known else ((), ())
        message = f"Instance {printable(name)} {what}"
        when = (int(at_ms) if at_ms % 1 == 0 else at_ms) if self._timed else None
        violation = Violation(kind, name, message, action, history, allowed, transition, when, line)
        passes = self._on_violation(violation) if self._on_violation else None
        self._failures += not (kind == "deviation_still_equivalent" if passes is None else passes)


def _expire(queue: OrderedDict[str, _Instance], now: float, limit: float, remove: Callable[[str], None]) -> float:
    """Remove those that have been idle for longer than the limit, and return when the next one can have been."""
    while queue:
        name = next(iter(queue))
        if (due := queue[name].seen_ms + limit) >= now:
            return due
        remove(name)
    return now + limit


def _after(known: _Instance) -> str:
    if not known.history:
        return "at its start"
    return f"after {'..., ' * (len(known.history) > HISTORY)}{sequence(known.history[-HISTORY:])}"


def _not_running(action: str, pruned: bool) -> str:
    return f"did {printable(action)}, but it was never started{' or has been pruned' * pruned}."
