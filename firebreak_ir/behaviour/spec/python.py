"""Expressions as Python source, with all that is known beforehand folded away.

The source is made of this module's own words and of numbers. A user's names become numbers or stay in tables beside
the code, so nothing in a specification can run.
"""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, NoReturn

from firebreak_ir.behaviour.spec.layout import Layout, width
from firebreak_ir.behaviour.spec.model import (
    Binders,
    By,
    Call,
    Constant,
    Expression,
    Local,
    Operation,
    Quantifier,
    Read,
    Type,
    Value,
    Variable,
    Within,
    bindings,
    combinations,
    spell,
)
from firebreak_ir.errors import LimitError

# Parameters, quantifiers and helpers are written out in full. This much takes a few seconds and about 500 MiB.
MAX_WRITTEN_OUT = 500_000

_FOLD: Mapping[str, Callable[[Any, Any], Value]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.floordiv,
    "%": operator.mod,
}


class RangeFault(Exception):
    """A value outside its range, met while compiled code runs."""


@dataclass(frozen=True)
class Code:
    """Python source for a value that depends on the state. It is a name, or it is in brackets."""

    text: str


Term = Code | Value


@dataclass(frozen=True)
class Frame:
    """What an expression is compiled in. Variables in `changed` are read from the state `t`, and others from `s`."""

    locals: Mapping[str, Term] = field(default_factory=dict)
    changed: Set[Variable] = frozenset()

    def bind(self, values: Mapping[str, Term]) -> "Frame":
        """The same, with more locals."""
        return replace(self, locals={**self.locals, **values})


class Writer:
    """Writes the expressions of one function. `labels` numbers each action's instances, for `by`."""

    def __init__(self, layout: Layout, labels: Mapping[str, Mapping[tuple[Value, ...], int]]) -> None:
        self.layout, self._labels = layout, labels
        self.namespace: dict[str, Any] = {"__builtins__": {}, "sum": sum, "RangeFault": RangeFault}
        self.unpacked: dict[str, str] = {}
        self._numbers: dict[str, int] = {}
        self._tables: dict[object, str] = {}
        self._serial = count()
        self._written = 0

    def spend(self, amount: int) -> None:
        """Count work toward the limit, before doing it."""
        self._written += amount
        if self._written > MAX_WRITTEN_OUT:
            raise LimitError(
                f"with its parameters, quantifiers and helpers written out, the specification has more than "
                f"{MAX_WRITTEN_OUT:,} parts. Use smaller types, or give it to TLC with `fbir spec emit --to tla`."
            )

    def each(self, binders: Binders) -> Iterator[dict[str, Value]]:
        """Every binding, unless there are too many."""
        self.spend(combinations(binders))
        return bindings(binders)

    def text(self, term: Term) -> str:
        """Source for a term."""
        if isinstance(term, Code):
            return term.text
        return repr(self._running(term))

    def term(self, expression: Expression, frame: Frame) -> Term:
        """The expression's value if it is known now, else its source."""
        self.spend(1)
        match expression:
            case Constant():
                return expression.value
            case Local():
                return frame.locals[expression.name]
            case Read():
                return self._read(expression, frame)
            case Within():
                return self._within(expression, self.term(expression.operands[0], frame))
            case Quantifier():
                return self._quantifier(expression, frame)
            case Call(definition=definition):
                names = [name for name, _ in definition.parameters]
                return self._strictly(
                    expression.operands,
                    frame,
                    lambda values: self.term(
                        definition.body, Frame(dict(zip(names, values, strict=True)), frame.changed)
                    ),
                )
            case By(action=action):
                return self._strictly(expression.operands, frame, lambda values: self._by(action, values))
        assert isinstance(expression, Operation)
        return self._operation(expression.operator, expression.operands, frame)

    def shift(self, cell: Read, frame: Frame) -> int | Code:
        """The first bit of a cell."""
        fixed, moving = self.layout.starts[cell.variable], []
        cells = len(cell.variable.initial)
        for index, domain in zip(cell.operands, cell.variable.indices, strict=True):
            cells //= domain.size
            position = self.position(self.term(index, frame), domain)
            if isinstance(position, Code):
                moving.append(f"{position.text} * {cells * width(cell.variable)}")
            else:
                fixed += position * cells * width(cell.variable)
        return Code(f"({' + '.join(moving)} + {fixed})") if moving else fixed

    def position(self, term: Term, domain: Type) -> int | Code:
        """Where a value stands in its type, which is how a cell stores it."""
        if not isinstance(term, Code):
            return domain.position(term)
        if domain.kind != "number":
            table = self._table(("position", domain), lambda: {self._running(v): n for n, v in enumerate(domain)})
            return Code(f"{table}[{term.text}]")
        low = domain.bounds[0]
        if domain.optional:
            first, name = self._once(term.text)
            return Code(f"({len(domain.values)} if {first} is None else {name} - {low})")
        return Code(f"({term.text} - {low})") if low else term

    def _running(self, value: Value) -> int | None:
        """A value as compiled code holds it."""
        return self._numbers.setdefault(value, len(self._numbers)) if isinstance(value, str) else value

    def _table(self, key: object, make: Callable[[], object]) -> str:
        if key not in self._tables:
            self._tables[key] = f"table{len(self._tables)}"
            self.namespace[self._tables[key]] = make()
        return self._tables[key]

    def _once(self, text: str) -> tuple[str, str]:
        """Source that evaluates this, and a name for the result afterwards."""
        if text.isidentifier():
            return text, text
        name = f"x{next(self._serial)}"
        return f"({name} := {text})", name

    def _read(self, cell: Read, frame: Frame) -> Code:
        variable, domain = cell.variable, cell.variable.type
        shift = self.shift(cell, frame)
        changed = variable in frame.changed
        raw = f"{'t' if changed else 's'} >> {self.text(shift)} & {(1 << width(variable)) - 1}"
        if domain.kind != "number":
            text = f"{self._table(('value', domain), lambda: tuple(map(self._running, domain)))}[{raw}]"
        elif domain.optional:
            text = f"(None if (raw := {raw}) == {len(domain.values)} else raw + {domain.bounds[0]})"
        else:
            text = f"(({raw}) + {domain.bounds[0]})" if domain.bounds[0] else f"({raw})"
        if changed or isinstance(shift, Code):
            return Code(text)
        return Code(self.unpacked.setdefault(text, f"v{len(self.unpacked)}"))

    def _within(self, check: Within, term: Term) -> Term:
        wanted, given = check.type, check.operands[0].type
        if not isinstance(term, Code) and term in wanted:
            return term

        def fail(value: int | None) -> NoReturn:
            found = list(self._numbers)[value] if given.kind == "name" and value is not None else value
            outside = "" if found is None else f", which is outside {wanted}"
            raise RangeFault(f"line {check.line}, {check.what} is {spell(found)}{outside}")

        fault = self._table(check, lambda: fail)
        if not isinstance(term, Code):
            return Code(f"{fault}({self.text(term)})")
        first, name = self._once(term.text)
        if wanted.kind != "number":
            test = f"{first} in {self._table(('set', wanted), lambda: frozenset(map(self._running, wanted)))}"
        elif given.optional:
            test = f"{first} is None or" if wanted.optional else f"{first} is not None and"
            test += f" {wanted.bounds[0]} <= {name} <= {wanted.bounds[1]}"
        else:
            test = f"{wanted.bounds[0]} <= {first} <= {wanted.bounds[1]}"
        return Code(f"({name} if {test} else {fault}({name}))")

    def _strictly(self, operands: Sequence[Expression], frame: Frame, use: Callable[[list[Term]], Term]) -> Term:
        """Evaluate each operand once, whether or not `use` needs it, so that no fault is lost."""
        values, first = [self.term(operand, frame) for operand in operands], []
        for number, value in enumerate(values):
            if isinstance(value, Code) and not value.text.isidentifier():
                evaluation, name = self._once(value.text)
                first.append(evaluation)
                values[number] = Code(name)
        result = use(values)
        return Code(f"({', '.join(first)}, {self.text(result)})[-1]") if first else result

    def _by(self, action: str, arguments: Sequence[Term]) -> Term:
        labels = self._labels[action]
        if not arguments:
            return Code(f"(k in {self._table(('by', action), lambda: frozenset(labels.values()))})")
        table = self._table(
            ("label", action), lambda: {tuple(map(self._running, values)): label for values, label in labels.items()}
        )
        return Code(f"(k == {table}[{', '.join(map(self.text, arguments))},])")

    def _quantifier(self, quantifier: Quantifier, frame: Frame) -> Term:
        (body,) = quantifier.operands
        terms = [self.term(body, frame.bind(binding)) for binding in self.each(quantifier.binders)]
        if quantifier.operator != "count" and not body.may_fault:
            return self._join("and" if quantifier.operator == "all" else "or", terms)
        codes = [term.text for term in terms if isinstance(term, Code)]
        total: Term = sum(term is True for term in terms)
        if codes:
            total = Code(f"sum(({', '.join(codes)},), {total})")
        if quantifier.operator == "count":
            return total
        return self._binary("==", total, len(terms)) if quantifier.operator == "all" else self._binary(">", total, 0)

    def _operation(self, name: str, operands: Sequence[Expression], frame: Frame) -> Term:
        if name in ("and", "or"):
            return self._join(name, (self.term(operand, frame) for operand in operands))
        if name == "after":
            return self.term(operands[0], replace(frame, changed=self.layout.starts.keys()))
        if name == "in":
            return self._strictly(
                operands, frame, lambda values: self._join("or", (self._binary("==", values[0], v) for v in values[1:]))
            )
        first = self.term(operands[0], frame)
        if name == "not":
            return _negate(first)
        if name == "implies":
            return True if first is False else self._join("or", [_negate(first), self.term(operands[1], frame)])
        if name != "if":
            return self._binary(name, first, self.term(operands[1], frame))
        if not isinstance(first, Code):
            return self.term(operands[1 if first else 2], frame)
        then, otherwise = (self.text(self.term(operand, frame)) for operand in operands[1:])
        return Code(f"({then} if {first.text} else {otherwise})")

    def _binary(self, name: str, left: Term, right: Term) -> Term:
        if isinstance(left, Code) or isinstance(right, Code):
            return Code(f"({self.text(left)} {'//' if name == '/' else name} {self.text(right)})")
        return _FOLD[name](left, right)

    def _join(self, word: str, terms: Iterable[Term]) -> Term:
        """`and` or `or`. What comes before a deciding constant is kept, since it may fault."""
        deciding = word == "or"
        kept: list[str] = []
        for term in terms:
            if term is deciding and not kept:
                return deciding
            if term is not (not deciding):
                kept.append(self.text(term))
            if term is deciding:
                break
        if len(kept) > 1:
            return Code(f"({f' {word} '.join(kept)})")
        return Code(kept[0]) if kept else not deciding


def _negate(term: Term) -> Term:
    return Code(f"(not {term.text})") if isinstance(term, Code) else not term
