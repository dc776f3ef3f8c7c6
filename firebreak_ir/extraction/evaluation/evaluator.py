"""The evaluator. Where it cannot tell which way the code goes, it goes every way and keeps all the results."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from firebreak_ir.extraction.evaluation import forms
from firebreak_ir.extraction.evaluation.builtin import Invocation, Library, Model
from firebreak_ir.extraction.evaluation.effort import CAREFUL, QUICK, SEARCHING, THOROUGH, Effort
from firebreak_ir.extraction.evaluation.forms import Clause, Expr, Site
from firebreak_ir.extraction.evaluation.patterns import Variables, forget, match, match_all, merge
from firebreak_ir.extraction.evaluation.program import SHORT_FUNCTION_BYTES, Program
from firebreak_ir.extraction.evaluation.questions import lookup, sought, truth
from firebreak_ir.extraction.evaluation.records import struct, updated
from firebreak_ir.extraction.evaluation.source import Function
from firebreak_ir.extraction.evaluation.trace import Effect, Manner, Nested, Run, Trace, acts
from firebreak_ir.extraction.evaluation.trimming import trimmed
from firebreak_ir.extraction.evaluation.values import (
    FAILURE,
    NEVER,
    UNKNOWN,
    Closure,
    Dict,
    Item,
    OneOf,
    Opaque,
    Seq,
    Value,
    is_vague,
    items,
    join,
    list_of,
    map_of,
    options,
    parts,
    weight,
)

# For one entry point: a few seconds' work.
MAX_STEPS = 500_000
# An error that is passed on has no more parts than this.
_SMALL = 40
# The fields that a client's answer has, and its error has not.
_OF_AN_ANSWER = ("body", "status_code", "headers", "rows", "num_rows", "columns")
# What a callback's result begins with to end its process.
_STOPS = ("stop", "stop_and_reply")


class _Callee(NamedTuple):
    """What a call may come to, in the order that these are tried. `by_type` has a protocol's implementations."""

    builtin: Model | None
    by_type: Mapping[str, str]
    by_name: Model | None
    function: Function | Model


class _OutOfStepsError(Exception):
    pass


class Evaluator:
    """Evaluates a program. `traces` has each function and closure on each set of arguments that it was given.

    With `failing`, those resources are down and all others answer, and each place where the code crashes is an effect.
    """

    def __init__(self, program: Program, library: Library, failing: Collection[str] | None = None) -> None:
        self.program = program
        self.failing = failing
        self.traces: dict[tuple[Function | Closure, tuple[Value, ...], Effort], Trace] = {}
        self._library = library
        self._trace = Trace()
        self._effort = self._lesser = QUICK
        self._home = ""
        self._site = Site("", "", 0)
        self._steps = 0
        self._spent: dict[tuple[Function, Effort], int] = defaultdict(int)
        self._active: dict[Function, int] = defaultdict(int)
        self._callees: dict[tuple[str, str, int], _Callee] = {}
        self._closures: dict[Hashable, Closure] = {}

    def without(self, resources: Collection[str]) -> "Evaluator":
        """Another evaluator of the same program, for which these resources are down."""
        return Evaluator(self.program, self._library, resources)

    def repeatably(self, evaluate: "Callable[[Evaluator], Trace]") -> Run:
        """Evaluate something now, and keep the means to evaluate it while a resource is down."""
        return Run(evaluate(self), evaluate)

    def run(
        self,
        site: Site,
        compute: Callable[[], Value],
        thorough: bool = False,
        own: bool = False,
        searching: bool = False,
    ) -> Trace:
        """Evaluate from an entry point, within the limits. `own` is for the code that a process runs.

        When `searching`, loops and the calls of unknown functions are recorded too.
        """
        trace = self._trace = Trace()
        self._lesser = SEARCHING if searching else CAREFUL if own or thorough else QUICK
        self._steps, self._effort = MAX_STEPS, THOROUGH if thorough else self._lesser
        self._home, self._site = site.module, site
        try:
            trace.value = compute()
        except (_OutOfStepsError, RecursionError):
            self.program.abandoned.append(site)
            self._active.clear()
            trace.certain.clear()
        return trace

    def enter(self, function: Function, given: Sequence[Value] | None = None, thorough: bool = False) -> Trace:
        """Evaluate a function as an entry point, on unknown arguments unless some are given."""
        arguments = (UNKNOWN,) * function.arity if given is None else tuple(given)
        return self.run(function.site, lambda: self.invoke(function, arguments, function.site), thorough)

    def callback(self, function: Function, given: Sequence[Value], only: Clause | None = None) -> Trace:
        """Evaluate a process's callback, or `only` one clause of it. It raises if no clause takes the arguments."""
        clauses = [only] if only else self.program.clauses(function, whole=True)
        select = partial(self._select, clauses, tuple(given), {}, function.site, NEVER)
        return self.run(function.site, select, own=True, searching=function.name == "terminate")

    def fail(self, site: Site, how: str = "raise", error: Value = UNKNOWN, unmatched: Value = UNKNOWN) -> Value:
        """The code raises an error here, exits, or throws. A server takes what is thrown for a result.

        Where no pattern takes a value, the errors in that are `unmatched`.
        """
        if self.failing is not None:
            self._trace.events += [Effect("crash", error, how, site, unmatched)] * (how != "throw")
            self._trace.crashes |= {how}
        return NEVER

    def constant(self, module: str, written: Any) -> Value:
        """The value of an expression in a module's body."""
        expr, variables = self.program.source_of(module).constant(written)
        return self._eval(expr, dict(variables))

    def record(self, effect: Effect) -> None:
        if effect.kind not in self._effort.ignored:
            self._trace.events.append(effect)
            self._trace.certain.add((effect.kind, effect.target))

    def call(self, module: Value, name: str, given: Sequence[Value], site: Site) -> Value:
        """`module.name(given)`, or a map's field."""
        self._site = site
        if not isinstance(module, str):
            # With no arguments, it is far more often a map's field.
            if given or name in self.program.names_with_effects:
                self._note_if_blind(module, name, site)
            return self._on_a_value(module, name, given, site)
        if self.failing is not None and (module == "nil" or self._is_refused(module, given)):
            return self.fail(site)
        if name in ("start", "start_link"):
            self.record(Effect(name, module, given[0] if given else UNKNOWN, site))
        builtin, by_type, model, function = self._callees.get((module, name, len(given))) or self._callee(
            module, name, len(given)
        )
        if builtin and (modelled := builtin(Invocation(self, module, name, given, site))) is not None:
            return self._bounded(modelled)
        if by_type:
            exact = by_type.get(str(lookup(given[0], "__struct__")))
            return self.call(exact or join([*by_type.values(), UNKNOWN]), name, given, site)
        if model and (modelled := model(Invocation(self, module, name, given, site))) is not None:
            return modelled
        if not isinstance(function, Function):
            value = function(Invocation(self, module, name, given, site))
            return UNKNOWN if value is None else value
        if function.macro:
            self.record(Effect("blind", module, name, site))
        if function.macro or not (self._is_worthwhile(function) or self._is_wanted_whole(function, given)):
            return UNKNOWN
        if not self._active[function]:
            self.program.called.add(function)
        return self.invoke(function, tuple(given), site)

    def _is_refused(self, module: str, given: Sequence[Value]) -> bool:
        return bool(given and given[0] == ("error", FAILURE) and self._library.refuses_errors(module))

    def _on_a_value(self, subject: Value, name: str, given: Sequence[Value], site: Site) -> Value:
        if type(subject) is OneOf:
            return self.each_way(
                subject, lambda one: (self.call if type(one) is str else self._on_a_value)(one, name, given, site)
            )
        if given:
            if is_vague(subject):
                self.record(Effect("unknown", UNKNOWN, name, site))
            return UNKNOWN
        if subject is FAILURE and name in _OF_AN_ANSWER:
            return self.fail(site)
        if type(subject) is Dict or type(subject) is Opaque:
            return lookup(subject, name, UNKNOWN if type(subject) is Dict else NEVER)
        return self.fail(site) if self.failing is not None and type(subject) is tuple else UNKNOWN

    def _note_if_blind(self, code: Value, name: Value, site: Site) -> None:
        """Record a call where nothing is known of the module or the function that it is made on."""
        if all(map(is_vague, options(code))):
            self.record(Effect("blind", UNKNOWN, name, site))

    def _callee(self, module: str, name: str, arity: int) -> _Callee:
        library, own = self._library, self.program.modules.get(module)
        inherited = (library.builtins.get((f"use {each}", name)) for each in (own.uses if own else ()))
        found = _Callee(
            library.builtins.get((module, name)),
            self.program.implementations(module) if arity and not own else {},
            library.by_name.get(name),
            self.program.function(module, name, arity) or next(filter(None, inherited), library.unknown),
        )
        if not self.program.growing:
            self._callees[module, name, arity] = found
        return found

    def _is_wanted_whole(self, function: Function, given: Sequence[Value]) -> bool:
        if self._effort is THOROUGH or Closure in map(type, given):
            return True
        if self.failing and any(_has_failed(each) for each in given):
            return True
        return self._effort is not QUICK and function.module == self._home

    def _is_worthwhile(self, function: Function) -> bool:
        return function.size <= SHORT_FUNCTION_BYTES or self.program.reaches(function, self._effort.level)

    def call_listed(self, module: Value, name: Value, listed: Value, site: Site) -> Value:
        """`apply(module, name, listed)`."""
        given = listed.exact if isinstance(listed, Seq) else None
        if given is None or all(map(is_vague, options(name))):
            self.record(Effect("blind", module, name, site))
            return UNKNOWN
        return self.each_way(name, lambda one: self.call(module, one, given, site) if type(one) is str else UNKNOWN)

    def perform(self, work: Value, site: Site, *first: Value) -> Value:
        """Run what a task is given: a function, or a module, a function's name and the arguments after the `first`."""
        match work:
            case (module, name, listed):
                given = Seq((*list_of(first, site).items, *items(listed, site))) if first else listed
                return self.call_listed(module, name, given, site)
        return self.apply(work, first, site)

    def apply(
        self, function: Value, given: Sequence[Value], site: Site, manner: Manner = Manner.DIRECT, surely: bool = True
    ) -> Value:
        """`function.(given)`. Unless it is run `surely`, nothing that it does is certain."""
        if isinstance(function, Closure):
            return self._apply(given, site, manner, surely, function)
        self._note_if_blind(function, UNKNOWN, site)
        return self.each_way(function, partial(self._apply, given, site, manner, surely))

    def _apply(self, given: Sequence[Value], site: Site, manner: Manner, surely: bool, function: Value) -> Value:
        if not isinstance(function, Closure) or not isinstance(function.code, forms.Fn):
            return UNKNOWN
        trace = self._traced(function, function.code.clauses, tuple(given), function.variables, site)
        self._nest(Nested(trace, manner, site, repeated=not surely))
        if surely and manner is Manner.DIRECT:
            self._trace.certain |= trace.certain
        return trace.value

    def each_way(self, value: Value, compute: Callable[[Value], Value]) -> Value:
        """`compute` on each alternative of the value, as the arms of a condition."""
        return self._bounded(join(self._branches([partial(compute, option) for option in options(value)])))

    def aside(self, compute: Callable[[], Value], site: Site, manner: Manner) -> Value:
        """Evaluate something in a manner other than its caller's."""
        if manner is Manner.DIRECT:
            return compute()
        outer, self._trace = self._trace, Trace()
        outer.events.append(Nested(self._trace, manner, site))
        value, self._trace = compute(), outer
        return value

    def quickly(self, compute: Callable[[], Value]) -> Value:
        """Evaluate something whose value does not matter."""
        effort, self._effort = self._effort, self._lesser
        value, self._effort = compute(), effort
        return value

    def invoke(self, function: Function, given: tuple[Value, ...], site: Site) -> Value:
        """Evaluate one of the project's functions."""
        effort, blurred = self._effort, False
        if self._active[function]:
            self.record(Effect("loop", UNKNOWN, UNKNOWN, site))
        if (trace := self.traces.get((function, given, effort))) is None:
            spent = self._spent[function, effort] - 2 * function.size
            # A short wrapper may be all that stands between a great many callers and the names that they pass.
            wrapper = function.size <= SHORT_FUNCTION_BYTES and self.program.reaches(function, effort.level)
            if spent > (THOROUGH if wrapper else effort).repeated_bytes or self._active[function] > effort.recursion:
                given, blurred = (UNKNOWN,) * len(given), any(each is not UNKNOWN for each in given)
            self._spent[function, effort] += function.size
            clauses = self.program.clauses(function, self._is_wanted_whole(function, given), effort.level)
            self._active[function] += 1
            trace = self._traced(function, clauses, given, {}, site)
            self._active[function] -= 1
        self._nest(Nested(trace, Manner.DIRECT, site, False, blurred))
        self._trace.certain |= trace.certain
        return trace.value

    def _traced(
        self,
        owner: Function | Closure,
        clauses: list[Clause],
        given: tuple[Value, ...],
        variables: Mapping[str, Value],
        site: Site,
    ) -> Trace:
        outer, key = self._trace, (owner, given, self._effort)
        if (trace := self.traces.get(key)) is None:
            trace = self._trace = self.traces[key] = Trace()
            try:
                trace.value = self._select(clauses, given, dict(variables), site)
                trace.finish()
            finally:
                self._trace = outer
                if not trace.finished:
                    del self.traces[key]
        return trace

    def _nest(self, call: Nested) -> None:
        if (trace := call.trace).events or not trace.finished:
            self._trace.events.append(call)
            if trace.crashes and call.manner <= Manner.CAUGHT:
                self._trace.crashes |= trace.crashes

    def _select(
        self,
        clauses: list[Clause],
        given: tuple[Value, ...],
        variables: Variables,
        site: Site,
        otherwise: Value = UNKNOWN,
    ) -> Value:
        """Run each clause that may be the first to match. Where none can, the code may have been misread."""
        # The alternatives of a lone subject are told apart, so that `nil -> []; spec -> [spec]` is exact.
        lone = given[0] if len(given) == 1 else None
        waiting: list[tuple[Value, ...]] = [(option,) for option in lone.options] if type(lone) is OneOf else [given]
        unmatched = set(waiting) if self.failing is not None else None
        arms: list[tuple[Expr, Variables]] = []
        labels: list[Hashable] = []
        for number, clause in enumerate(clauses):
            rows, outer = [], dict(clause.bindings) if clause.bindings else variables
            for values in tuple(waiting) if len(clause.patterns) == len(given) else ():
                row: Variables = {}
                verdict = match_all(clause.patterns, values, row, outer)
                if clause.guard and verdict is not False:
                    holds = truth(self._eval(clause.guard, outer | row))
                    verdict = verdict if holds else holds
                if verdict is not False:
                    rows.append(row)
                    if unmatched:
                        unmatched.discard(values)
                if verdict and not clause.conditional:
                    waiting.remove(values)
            if rows:
                arms.append((clause.body, outer | self._labelled(merge(rows), clause)))
                labels.append((site, number))
                if not waiting:
                    break
        if unmatched:
            otherwise = self.fail(site, unmatched=_errors(each for values in unmatched for each in values))
        if len(arms) < 2:
            return self._eval(*arms[0]) if arms else otherwise
        results = self._branches([partial(self._eval, *arm) for arm in arms])
        for subject in given:
            if subject is not UNKNOWN and (found := sought(subject)):
                # Code that fails on a miss does not get by without the process.
                self.record(Effect("need" if any(map(_fails, results)) else "test", found.name, UNKNOWN, site))
        return self._bounded(join(results, labels))

    def _labelled(self, bound: Variables, binder: Hashable) -> Variables:
        """While a tree is built, an unknown value gets a label where it is bound, to be known again as a name."""
        for name, value in bound.items() if self._effort is THOROUGH else ():
            if name[0] not in "_&" and UNKNOWN in options(value):
                label = Opaque(("bound", binder, name))
                bound[name] = join([label if option is UNKNOWN else option for option in options(value)])
        return bound

    def _branches(self, arms: Sequence[Callable[[], Value]]) -> list[Value]:
        """The value of each arm. What all the arms that succeed do for certain is certain."""
        if len(arms) == 1:
            return [arms[0]()]
        trace, before = self._trace, self._trace.certain
        values, shared = [], None
        for arm in arms:
            trace.certain = set()
            values.append(value := arm())
            if shared != set() and not _fails(value):
                shared = trace.certain if shared is None else shared & trace.certain
        trace.certain = before | shared if shared else before
        return values

    def _bounded(self, value: Value) -> Value:
        if value is UNKNOWN:
            return value
        size = weight(value)
        self._steps -= size // 8
        if size <= self._effort.weight:
            return value
        return UNKNOWN if self._effort is THOROUGH else trimmed(value, self._effort.weight)

    def _eval(self, expr: Expr, variables: Variables) -> Value:
        if type(expr) is forms.Const:
            return expr.value
        if type(expr) is forms.Var:
            if expr.otherwise is None or expr.name in variables:
                return variables.get(expr.name, UNKNOWN)
            expr = expr.otherwise
        self._steps -= 1
        if self._steps < 0:
            raise _OutOfStepsError
        return _BY_FORM[type(expr)](self, expr, variables)

    def _call(self, expr: forms.Call, variables: Variables) -> Value:
        module = expr.module.value if type(expr.module) is forms.Const else self._eval(expr.module, variables)
        given = [self._eval(each, variables) for each in expr.arguments]
        if self.failing is not None and NEVER in given:
            return NEVER
        return self.call(module, expr.name, given, expr.site)

    def _tuple(self, expr: forms.TupleOf, variables: Variables) -> Value:
        value = tuple([self._eval(each, variables) for each in expr.elements])
        if self.failing is not None and NEVER in value:
            return NEVER
        if len(value) > 1 and value[0] in _STOPS:
            self.record(Effect("stop", value[1], "returned", expr.site or self._site))
        return self._bounded(value)

    def _list(self, expr: forms.ListOf, variables: Variables) -> Value:
        heads = [Item(self._eval(each, variables), site) for each, site in expr.elements]
        tail = items(self._eval(expr.tail[0], variables), expr.tail[1]) if expr.tail else ()
        return self._bounded(Seq((*heads, *tail)))

    def _map(self, expr: forms.MapOf, variables: Variables) -> Value:
        entries = {self._eval(key, variables): self._eval(value, variables) for key, value in expr.pairs}
        if self.failing is not None and NEVER in entries.values():
            return NEVER
        if expr.base:
            return self._bounded(updated(self._eval(expr.base, variables), entries))
        if expr.struct:
            return self._bounded(struct(self, self._eval(expr.struct, variables), entries))
        return self._bounded(map_of(entries))

    def _fn(self, expr: forms.Fn, variables: Variables) -> Value:
        # The same code over the same values is the same closure, and so shares its traces.
        used = {
            name: variables[name] for name in (variables if expr.names is None else expr.names) if name in variables
        }
        if (closure := self._closures.get(key := (expr, *used.items()))) is None:
            closure = self._closures[key] = Closure(expr, used)
        arity = len(expr.clauses[0].patterns) if expr.clauses else 0
        self.quickly(partial(self.apply, closure, [UNKNOWN] * arity, expr.site, Manner.DEFERRED))
        return closure

    def _case(self, expr: forms.Case, variables: Variables) -> Value:
        subject = self._eval(expr.subject, variables)
        return NEVER if subject is NEVER else self._select(expr.clauses, (subject,), variables, expr.site)

    def _match(self, expr: forms.Match, variables: Variables) -> Value:
        value = self._eval(expr.value, variables)
        bound: Variables = {}
        matched = match(expr.pattern, value, bound, variables) is not False
        if self.failing is not None and value is not NEVER:
            if missed := [each for each in options(value) if match(expr.pattern, each, {}, variables) is False]:
                self.fail(self._site, unmatched=_errors(missed))
            value = value if matched else NEVER
        if not matched:
            forget(expr.pattern, bound)
        variables.update(self._labelled(bound, expr))
        return value

    def _block(self, expr: forms.Block, variables: Variables) -> Value:
        value: Value = UNKNOWN
        for statement in expr.statements:
            if self._effort is THOROUGH and statement is not expr.statements[-1] and type(statement) is not forms.Match:
                # Its value is not used.
                value = self.quickly(partial(self._eval, statement, variables))
            else:
                value = self._eval(statement, variables)
            if value is NEVER:
                break
        return value

    def _try(self, expr: forms.Try, variables: Variables) -> Value:
        outer, inner = self._trace, Trace()
        self._trace = inner
        try:
            value = self._eval(expr.body, dict(variables))
        finally:
            self._trace = outer
        position, certain = len(outer.events), set(outer.certain)
        exits = expr.catches_exits and not all(map(_is_for_a_timeout, expr.handlers))
        errors = expr.catches_errors or ("raise" in inner.crashes and _raises_only(inner, expr.rescues))
        taken = {how for how, takes in (("exit", exits), ("raise", errors), ("throw", True)) if takes}
        needed = self.failing is None or inner.crashes & taken
        handled = [self._fallback(clause, variables, expr.site) for clause in expr.handlers if needed]
        # A handler that raises again handles nothing.
        shields = any(each is not NEVER for each in handled)
        manner = Manner.CAUGHT if shields and exits else Manner.DIRECT
        if inner.events:
            outer.events.insert(position, Nested(inner, manner, expr.site, shields and errors))
        outer.crashes |= inner.crashes - taken if shields else inner.crashes
        outer.certain = certain | inner.certain if manner is Manner.DIRECT else certain
        return join([value, *handled])

    def _fallback(self, handler: Clause, variables: Variables, site: Site) -> Value:
        """Unless a resource is down, it is not known that anything leads to a handler, so what it does is blurred."""
        select = partial(self._select, [handler], (UNKNOWN,) * len(handler.patterns), variables, site)
        if self.failing is not None:
            return select()
        outer, inner = self._trace, Trace()
        self._trace = inner
        try:
            return select()
        finally:
            self._trace = outer
            outer.events += [Nested(inner, Manner.DIRECT, site, blurred=True)] * bool(inner.events)

    def _quote(self, expr: forms.Quote, variables: Variables) -> Value:
        inner = dict(variables)
        for binding in expr.bound:
            self._eval(binding, inner)
        return Closure(expr, inner)


def _raises_only(trace: Trace, errors: Collection[str]) -> bool:
    raised = (act.effect for act in acts(trace.events, "") if not act.rescued)
    return bool(errors) and all(
        each.target in errors for each in raised if (each.kind, each.detail) == ("crash", "raise")
    )


def _is_for_a_timeout(handler: Clause) -> bool:
    """Such a handler does not take the exit of a call to a process that is not there."""
    reason = handler.patterns[1] if len(handler.patterns) == 2 else None
    first = reason.elements[0] if isinstance(reason, forms.TupleOf) and reason.elements else reason
    return isinstance(first, forms.Const) and first.value == "timeout"


def _errors(values: Iterable[Value]) -> Value:
    """The errors among the values, in an order that is the same in every evaluation."""
    found = {each for value in values for each in options(value) if type(each) is tuple and each[:1] == ("error",)}
    return tuple(sorted(found, key=repr)) or UNKNOWN


def _has_failed(value: Value) -> bool:
    return weight(value) <= _SMALL and any(part is FAILURE for part in parts(value))


def _fails(result: Value) -> bool:
    """Whether code raises, or gives what an `init` returns to refuse its start."""
    return result is NEVER or (type(result) is tuple and len(result) == 2 and result[0] == "stop")


_BY_FORM: dict[type, Callable[[Evaluator, Any, Variables], Value]] = {
    forms.Call: Evaluator._call,
    forms.TupleOf: Evaluator._tuple,
    forms.ListOf: Evaluator._list,
    forms.MapOf: Evaluator._map,
    forms.Fn: Evaluator._fn,
    forms.Case: Evaluator._case,
    forms.Match: Evaluator._match,
    forms.Block: Evaluator._block,
    forms.Try: Evaluator._try,
    forms.Quote: Evaluator._quote,
}
