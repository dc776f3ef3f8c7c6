"""Elixir's control structures, each rewritten as a `case` or as a call to Enum."""

import re
from collections.abc import Callable
from typing import NamedTuple, Protocol

from tree_sitter import Node

from firebreak_ir.extraction.elixir.modules import Scope, keywords
from firebreak_ir.extraction.elixir.syntax import operator, text
from firebreak_ir.extraction.evaluation.forms import (
    ANYTHING,
    NIL,
    Block,
    Call,
    Case,
    Clause,
    Const,
    Expr,
    Fn,
    ListOf,
    Match,
    Quote,
    Site,
    Try,
    TupleOf,
    Var,
)

# No variable of the user's can have these names.
_IT, _SUM = Var("&it"), Var("&sum")
# The head of a `rescue` clause that takes any error, or the kinds that a missing table or peer leads to.
_RESCUES_A_FAILURE = re.compile(r"^[a-z_]\w*$|Connection|Transport|Timeout|(Argument|Match|CaseClause|Runtime)Error")
_ALIAS = re.compile(r"\b(?:[A-Z]|__MODULE__)[\w.]*")
_ENUM = Const("Elixir.Enum")


class Lowering(Protocol):
    """What lowers the expressions inside a control structure."""

    scope: Scope

    def site(self, node: Node) -> Site: ...
    def expr(self, node: Node) -> Expr: ...
    def each(self, nodes: list[Node]) -> list[Expr]: ...
    def block(self, nodes: list[Node]) -> Expr: ...
    def clauses(self, nodes: list[Node]) -> list[Clause]: ...
    def kernel(self, name: str, given: list[Expr], node: Node) -> Call: ...


class Form(NamedTuple):
    """A call with a `do`: what is piped into it, its arguments, and its sections."""

    node: Node
    piped: list[Expr]
    given: list[Node]
    body: dict[str, list[Node]]

    @property
    def steps(self) -> list[Node]:
        return [node for node in self.given if node.type != "keywords"]

    def subject(self, lowering: Lowering) -> Expr:
        return [*self.piped, *lowering.each(self.steps[:1]), ANYTHING][0]


def any_of(choices: list[Expr], site: Site) -> Expr:
    """One of the expressions, and it is not known which."""
    if len(choices) < 2:
        return choices[0] if choices else ANYTHING
    return Case(ANYTHING, [Clause([ANYTHING], None, choice, conditional=True) for choice in choices], site)


def short_circuit(both: bool, left: Expr, right: Expr, site: Site) -> Expr:
    """`left && right` if `both`, else `left || right`."""
    if not both:
        return _choose(left, _IT, right, site)
    # Whatever the left side is, here it is false or nil.
    return Case(left, [Clause([_IT], _IT, right), Clause([NIL], None, NIL), Clause([_IT], None, Const("false"))], site)


def _choose(test: Expr, then: Expr, otherwise: Expr, site: Site) -> Expr:
    return Case(test, [Clause([_IT], _IT, then), Clause([ANYTHING], None, otherwise)], site)


def _if(lowering: Lowering, form: Form, order: tuple[str, str] = ("do", "else")) -> Expr:
    then, otherwise = (lowering.block(form.body.get(key, [])) for key in order)
    return _choose(form.subject(lowering), then, otherwise, lowering.site(form.node))


def _case(lowering: Lowering, form: Form) -> Expr:
    return Case(form.subject(lowering), lowering.clauses(form.body["do"]), lowering.site(form.node))


def _cond(lowering: Lowering, form: Form) -> Expr:
    rest: Expr = lowering.kernel("raise", [], form.node)
    for node in reversed(form.body["do"]):
        for clause in lowering.clauses([node]):
            rest = _choose([*clause.patterns, ANYTHING][0], clause.body, rest, lowering.site(node))
    return rest


def _generator(lowering: Lowering, step: Node, body: Expr) -> tuple[Clause, Expr]:
    pattern, guard = step.children[0], None
    if operator(pattern) == "when":
        pattern, guard = pattern.children[0], lowering.expr(pattern.children[-1])
    return Clause([lowering.expr(pattern)], guard, body), lowering.expr(step.children[-1])


def _with(lowering: Lowering, form: Form) -> Expr:
    otherwise = lowering.clauses(form.body.get("else", [])) or [Clause([_IT], None, _IT)]
    rest = lowering.block(form.body["do"])
    for step in reversed(form.steps):
        if operator(step) == "<-":
            clause, value = _generator(lowering, step, rest)
            rest = Case(value, [clause, *otherwise], lowering.site(step))
        else:
            rest = Block([lowering.expr(step), rest])
    return rest


def _for(lowering: Lowering, form: Form) -> Expr:
    options, site = keywords(form.given), lowering.site(form.node)
    reducing = "reduce" in options
    rest: Expr = (
        Case(_SUM, lowering.clauses(form.body["do"]), site)
        if reducing
        else ListOf([(lowering.block(form.body["do"]), site)])
    )
    skip: Expr = _SUM if reducing else ListOf([])
    for step in reversed(form.steps):
        if operator(step) == "<-":
            clause, source = _generator(lowering, step, rest)
            each = Case(_IT, [clause, Clause([ANYTHING], None, skip)], lowering.site(step))
            function = Fn([Clause([_IT, _SUM] if reducing else [_IT], None, each)], site)
            given = [source, _SUM, function] if reducing else [source, function]
            rest = Call(_ENUM, "reduce" if reducing else "flat_map", given, site)
        else:
            rest = _choose(lowering.expr(step), rest, skip, lowering.site(step))
    if reducing:
        return Block([Match(_SUM, lowering.expr(options["reduce"])), rest])
    return Call(_ENUM, "into", [rest, lowering.expr(options["into"])], site) if "into" in options else rest


def attempt(lowering: Lowering, node: Node, body: dict[str, list[Node]]) -> Expr:
    """A `try`, or the body of a function that has its sections. `rescue` does not stop the exit of a failed call."""
    site = lowering.site(node)
    catching = lowering.clauses(body.get("catch", []))
    kinds = [clause.patterns[0] for clause in catching if len(clause.patterns) == 2]
    exits = any(not isinstance(kind, Const) or kind.value == "exit" for kind in kinds)
    errors = any(not isinstance(kind, Const) or kind.value == "error" for kind in kinds)
    errors |= any(_RESCUES_A_FAILURE.search(text(each.children[0])) for each in body.get("rescue", []))
    heads = " ".join(text(each.children[0]) for each in body.get("rescue", []))
    named = [lowering.scope.expand(each) for each in _ALIAS.findall(heads)]
    handlers = [*lowering.clauses(body.get("rescue", [])), *catching]
    tried: Expr = Try(lowering.block(body["do"]), handlers, exits, site, errors, named)
    if "else" in body:
        tried = Case(tried, lowering.clauses(body["else"]), site)
    if "after" not in body:
        return tried
    return lowering.kernel("elem", [TupleOf([tried, lowering.block(body["after"])]), Const(0)], node)


def _receive(lowering: Lowering, form: Form) -> Expr:
    clauses = lowering.clauses([*form.body["do"], *form.body.get("after", [])])
    taken = Case(ANYTHING, [Clause(c.patterns, c.guard, c.body, True) for c in clauses], lowering.site(form.node))
    # It waits for as long as it likes.
    return Block([Call(Const("Elixir.Process"), "sleep", [ANYTHING], taken.site), taken])


def _quote(lowering: Lowering, form: Form) -> Expr:
    options = keywords(form.steps) | keywords(form.given)
    bound = keywords([options["bind_quoted"]]) if "bind_quoted" in options else {}
    return Quote(form.body["do"], lowering.scope, [Match(Var(k), lowering.expr(v)) for k, v in bound.items()])


def unknown_macro(lowering: Lowering, form: Form) -> Expr:
    """A macro may run any of its blocks, and return anything."""
    blocks = [lowering.block(statements) for statements in form.body.values()]
    return Block([*form.piped, *lowering.each(form.steps), any_of([*blocks, ANYTHING], lowering.site(form.node))])


FORMS: dict[str, Callable[[Lowering, Form], Expr]] = {
    "if": _if,
    "unless": lambda lowering, form: _if(lowering, form, ("else", "do")),
    "case": _case,
    "cond": _cond,
    "with": _with,
    "for": _for,
    "try": lambda lowering, form: attempt(lowering, form.node, form.body),
    "receive": _receive,
    "quote": _quote,
}
