"""Expressions as TLA+, and for each the condition under which it meets no value outside its range."""

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace

from firebreak_ir.behaviour.spec.model import (
    Binders,
    By,
    Call,
    Constant,
    Definition,
    Expression,
    Local,
    Operation,
    Quantifier,
    Read,
    Type,
    Value,
    Variable,
    Within,
)
from firebreak_ir.errors import LimitError
from firebreak_ir.templating import tla_string

# Loops are written out, and so are helpers that follow an assignment. TLC would not read much more than this.
MAX_WRITTEN_OUT = 1_000_000
TRUE = "TRUE"

# The words of TLA+, of its configuration files and of the modules that are extended, then those of the template.
_RESERVED = """
    ACTION ASSUME ASSUMPTION AXIOM BOOLEAN BY CASE CHOOSE CONSTANT CONSTANTS COROLLARY DEF DEFINE DEFS DOMAIN ELSE
    ENABLED EXCEPT EXTENDS FALSE HAVE HIDE IF IN INSTANCE LAMBDA LEMMA LET LOCAL MODULE NEW OBVIOUS OMITTED ONLY OTHER
    PICK PROOF PROPOSITION PROVE QED RECURSIVE STATE STRING SUBSET SUFFICES TAKE TEMPORAL THEN THEOREM TRUE UNCHANGED
    UNION USE VARIABLE VARIABLES WITH WITNESS
    ACTION_CONSTRAINT ACTION_CONSTRAINTS ALIAS CHECK_DEADLOCK CONSTRAINT CONSTRAINTS INIT INVARIANT INVARIANTS NEXT
    POSTCONDITION PROPERTIES PROPERTY SPECIFICATION SYMMETRY TYPE TYPE_CONSTRAINT VIEW
    Integers Naturals FiniteSets Sequences Bags Reals TLC Int Nat IsFiniteSet Cardinality Print PrintT Assert JavaTime
    TLCGet TLCSet Permutations SortSeq RandomElement Any ToString TLCEval
    none vars act When Now Init Next Stop Spec EveryStep Holds ActionsInRange InRange
"""
_INFIX = {"==": "=", "!=": "#", "/": "\\div", "and": "/\\", "or": "\\/", "implies": "=>"}


@dataclass(frozen=True)
class Place:
    """The TLA+ for each local, and for each variable that an action has set by now. `bound` may not be bound again."""

    locals: Mapping[str, str] = field(default_factory=dict)
    versions: Mapping[Variable, str] = field(default_factory=dict)
    bound: frozenset[str] = frozenset()


def literal(value: Value) -> str:
    """`none` is a model value, which TLC can compare with anything."""
    if isinstance(value, str):
        return tla_string(value)
    if isinstance(value, bool):
        return str(value).upper()
    return "none" if value is None else f"({value})" if value < 0 else str(value)


def domain(values: Type) -> str:
    """A type as a set."""
    if values.kind == "number":
        text = "..".join(map(literal, values.bounds))
    else:
        text = "BOOLEAN" if values.kind == "bool" else "{" + ", ".join(map(literal, values.values)) + "}"
    return f"({text} \\cup {{none}})" if values.optional else text


def call(name: str, arguments: Iterable[str]) -> str:
    """An operator, applied if it has arguments."""
    listed = ", ".join(arguments)
    return f"{name}({listed})" if listed else name


def conjunction(parts: Iterable[str]) -> str:
    """All of them, less those that are plainly true."""
    kept = [part for part in dict.fromkeys(parts) if part != TRUE]
    return "(" + " /\\ ".join(kept) + ")" if len(kept) > 1 else kept[0] if kept else TRUE


def implication(premise: str, conclusion: str) -> str:
    """`premise => conclusion`, unless one of them is plainly true."""
    return conclusion if TRUE in (premise, conclusion) else f"({premise} => {conclusion})"


def quantified(symbol: str, ranges: Sequence[str], body: str) -> str:
    """A quantifier over `x \\in S` ranges, of which there may be none."""
    return f"({symbol} {', '.join(ranges)} : {body})" if ranges else body


class Translator:
    """Gives each of a module's things a name of its own, and translates expressions."""

    def __init__(self) -> None:
        self._taken = set(_RESERVED.split())
        self._locals: set[str] = set()
        self.variables: dict[Variable, str] = {}
        self.definitions: dict[Definition, tuple[str, str]] = {}
        self.read: set[str] = set()
        self._written = 0

    def spend(self, amount: int) -> None:
        """Count work toward the limit, before doing it."""
        self._written += amount
        if self._written > MAX_WRITTEN_OUT:
            raise LimitError(
                f"with its loops written out, the TLA+ would have more than {MAX_WRITTEN_OUT:,} parts. "
                "Use smaller types."
            )

    def name(self, wanted: str) -> str:
        """A new name for the whole module."""
        self._taken.add(found := self.unused(wanted, self._locals))
        return found

    def unused(self, wanted: str, bound: Set[str]) -> str:
        """An identifier like this one that is free here. TLA+ lets no name hide another."""
        stem = re.sub(r"[^A-Za-z0-9]+", "_", wanted).strip("_")
        if not re.match(r"(?![WS]F(_|$))[A-Za-z]", stem):
            stem = f"x{stem}"
        found, number = stem, 1
        while found in self._taken or found in bound:
            self.spend(1)
            number += 1
            found = f"{stem}_{number}"
        self._locals.add(found)
        return found

    def bind(self, binders: Binders, place: Place) -> tuple[Place, list[str], list[str]]:
        """The place inside the binders, their names, and their ranges."""
        names = []
        for name, _ in binders:
            names.append(found := self.unused(name, place.bound))
            place = Place({**place.locals, name: found}, place.versions, place.bound | {found})
        return place, names, [f"{name} \\in {domain(values)}" for name, (_, values) in zip(names, binders, strict=True)]

    def variable(self, variable: Variable, place: Place) -> str:
        """The variable as it stands here."""
        self.read.add(name := place.versions.get(variable) or self.variables[variable])
        return name

    def value(self, expression: Expression, place: Place) -> str:
        """The expression, in brackets unless it needs none."""
        self.spend(1)
        match expression:
            case Constant():
                return literal(expression.value)
            case Local():
                return place.locals[expression.name]
            case Quantifier():
                inside, names, ranges = self.bind(expression.binders, place)
                body = self.value(expression.operands[0], inside)
                if expression.operator != "count":
                    return quantified("\\A" if expression.operator == "all" else "\\E", ranges, body)
                sets = " \\X ".join(f"({domain(values)})" for _, values in expression.binders)
                members = f"<<{', '.join(names)}>> \\in {sets}" if len(names) > 1 else ranges[0]
                return f"Cardinality({{{members} : {body}}})"
            case Call():
                return self._call(expression, place, defined=False)
        operands = [self.value(operand, place) for operand in expression.operands]
        match expression:
            case Read():
                return self.variable(expression.variable, place) + "".join(f"[{index}]" for index in operands)
            case By() if operands:
                return f"(act = <<{', '.join([tla_string(expression.action), *operands])}>>)"
            case By():
                return f"(act[1] = {tla_string(expression.action)})"
            case Operation():
                return _operation(expression.operator, operands)
        return operands[0]

    def defined(self, expression: Expression, place: Place) -> str:
        """True when `value` can be evaluated and every `Within` that it passes holds. This itself always can be."""
        if not expression.may_fault:
            return TRUE
        self.spend(1)
        operands = expression.operands
        if isinstance(expression, Quantifier):
            inside, _, ranges = self.bind(expression.binders, place)
            return quantified("\\A", ranges, self.defined(operands[0], inside))
        each = [self.defined(operand, place) for operand in operands]
        match expression:
            case Within():
                each.append(f"({self.value(operands[0], place)} \\in {domain(expression.type)})")
            case Call() if expression.definition.body.may_fault:
                each.append(self._call(expression, place, defined=True))
            case Operation(operator="after"):
                return f"({each[0]})'"
            case Operation(operator="if") if each[1:] != [TRUE, TRUE]:
                each[1:] = [_operation("if", [self.value(operands[0], place), *each[1:]])]
            case Operation(operator="and" | "or" | "implies" as operator):
                for number, condition in enumerate(each[1:], 1):
                    if condition != TRUE:
                        earlier = _operation(operator, [self.value(operand, place) for operand in operands[:number]])
                        each[number] = implication(f"(~{earlier})" if operator == "or" else earlier, condition)
        return conjunction(each)

    def _call(self, expression: Call, place: Place, defined: bool) -> str:
        definition = expression.definition
        arguments = [self.value(operand, place) for operand in expression.operands]
        if definition.body.reads.isdisjoint(place.versions):
            return call(self.definitions[definition][defined], arguments)
        # The operator would read the state before the step, so its body is written out here instead.
        names: list[str] = []
        for name, _ in definition.parameters:
            names.append(self.name(f"{definition.name}_{name}_{self._written}"))
        inside = replace(place, locals=dict(zip(dict(definition.parameters), names, strict=True)))
        body = (self.defined if defined else self.value)(definition.body, inside)
        lets = " ".join(f"{name} == {argument}" for name, argument in zip(names, arguments, strict=True))
        return f"(LET {lets} IN {body})" if lets else body


def _operation(operator: str, operands: Sequence[str]) -> str:
    first, *rest = operands
    match operator:
        case "not":
            return f"(~{first})"
        case "after":
            return f"({first})'" if not first.isidentifier() else f"{first}'"
        case "if":
            return f"(IF {first} THEN {rest[0]} ELSE {rest[1]})"
        case "in":
            return f"({first} \\in {{{', '.join(rest)}}})"
    return "(" + f" {_INFIX.get(operator, operator)} ".join(operands) + ")" if rest else first
