"""A model as one Python function, which takes a state, checks it and returns its moves."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from firebreak_ir.behaviour.spec.layout import Layout, width
from firebreak_ir.behaviour.spec.model import (
    IN_RANGE,
    NO_DEADLOCK,
    Action,
    Assign,
    Block,
    Branch,
    Clause,
    Expression,
    Loop,
    Model,
    Property,
    Value,
    Variable,
    applied,
)
from firebreak_ir.behaviour.spec.python import Code, Frame, RangeFault, Writer
from firebreak_ir.errors import LimitError

# Up to here a cell is cleared with a literal mask, which is quickest. Past it the masks would bloat the source.
_LITERAL_MASK_BITS = 512

# A label's number, and the state that it leads to, or the fault that stopped it.
Move = tuple[int, int | RangeFault]
# A state, with the move from it or the fault in it that matters, if one does.
Sighting = tuple[int, Move | RangeFault | None]


@dataclass(frozen=True)
class Label:
    """An action with its arguments."""

    action: Action
    arguments: tuple[Value, ...]

    def __str__(self) -> str:
        return applied(self.action.name, self.arguments)


@dataclass(frozen=True)
class Obligation:
    """A liveness property at one binding. Its bits mark where it is set off, and where its goal is still unmet."""

    property: Property
    binding: Mapping[str, Value]
    trigger: int
    unmet: int


@dataclass(frozen=True)
class Program:
    """`visit(state, seen, fired)` returns the state's moves, and its marks for the obligations.

    It adds to `seen`, by property name, the first sighting of each violation and of each reachable condition, and it
    sets `fired[n]` when `clauses[n]` is enabled. A condition that faults is a sighting of `in-range` and nothing else.
    """

    model: Model
    layout: Layout
    labels: Sequence[Label]
    clauses: Sequence[tuple[Action, Clause]]
    obligations: Sequence[Obligation]
    visit: Callable[[int, dict[str, Sighting], list[bool]], tuple[list[Move], int]]
    source: str

    def moves(self, state: int) -> list[Move]:
        """A state's moves alone."""
        return self.visit(state, {}, [False] * len(self.clauses))[0]


def compile_model(model: Model) -> Program:
    """Write out every action for every combination of its arguments, and every property, as straight-line code."""
    layout = Layout(model.variables)
    labels: list[Label] = []
    numbers: dict[str, dict[tuple[Value, ...], int]] = {}
    writer = Writer(layout, numbers)
    for action in model.actions:
        for binding in writer.each(action.parameters):
            numbers.setdefault(action.name, {})[tuple(binding.values())] = len(labels)
            labels.append(Label(action, tuple(binding.values())))
    clauses = [(action, clause) for action in model.actions for clause in action.clauses]
    lines = ["moves = []", "marks = 0"]
    for number, (action, clause) in enumerate(clauses):
        for binding in writer.each(clause.parameters):
            lines += _clause(writer, clause, Frame(binding), number, numbers[action.name][tuple(binding.values())])
    checks = _Checks(writer)
    for claim in model.properties:
        lines += checks.of(claim)
    lines += checks.deadlock(model.final)
    visit, source = _define(writer, "s, seen, fired", [*lines, "return moves, marks"])
    return Program(model, layout, labels, clauses, checks.obligations, visit, source)


def compile_condition(condition: Expression, layout: Layout) -> Callable[[int], bool]:
    """A condition as a function of the state, which may raise `RangeFault`."""
    writer = Writer(layout, {})
    function: Callable[[int], bool] = _define(writer, "s", [f"return {writer.text(writer.term(condition, Frame()))}"])[
        0
    ]
    return function


def _define(writer: Writer, parameters: str, body: Sequence[str]) -> tuple[Any, str]:
    unpacking = [f"{name} = {text}" for text, name in writer.unpacked.items()]
    source = "\n".join([f"def function({parameters}):", *_indent([*unpacking, *body])])
    try:
        code = compile(source, "<specification>", "exec")
    except (RecursionError, MemoryError, SyntaxError):
        # These are how Python refuses source that is nested past its parser's limits.
        raise LimitError("the specification is nested too deeply to compile. Simplify its deepest part.") from None
    exec(code, writer.namespace)
    return writer.namespace["function"], source


def _indent(lines: Sequence[str]) -> list[str]:
    return [f" {line}" for line in lines or ["pass"]]


def _catching(lines: Sequence[str], *handler: str) -> list[str]:
    return ["try:", *_indent(lines), "except RangeFault as fault:", *_indent(handler)]


def _clause(writer: Writer, clause: Clause, frame: Frame, number: int, label: int) -> list[str]:
    guard = writer.term(clause.guard, frame)
    if guard is False:
        return []
    body = [f"fired[{number}] = True", "t = s", *_block(writer, clause.body, frame, set())]
    lines = [f"if {writer.text(guard)}:", *_indent([*body, f"moves.append(({label}, t))"])]
    if not clause.guard.may_fault and not _may_fault(clause.body):
        return lines
    return _catching(lines, f"moves.append(({label}, fault))")


def _may_fault(block: Block) -> bool:
    return any(
        (each.target.may_fault or each.value.may_fault)
        if isinstance(each, Assign)
        else _may_fault(each.body)
        if isinstance(each, Loop)
        else each.condition.may_fault or _may_fault(each.then + each.otherwise)
        for each in block
    )


def _block(writer: Writer, block: Block, frame: Frame, changed: set[Variable]) -> Iterator[str]:
    """Statements that update `t`. `changed` gathers the variables that may differ from those of `s` by now."""
    frame = Frame(frame.locals, changed)
    for statement in block:
        match statement:
            case Assign():
                yield from _assign(writer, statement, frame)
                changed.add(statement.target.variable)
            case Loop():
                for binding in writer.each(statement.binders):
                    yield from _block(writer, statement.body, frame.bind(binding), changed)
            case Branch():
                condition = writer.term(statement.condition, frame)
                if not isinstance(condition, Code):
                    yield from _block(writer, statement.then if condition else statement.otherwise, frame, changed)
                    continue
                yield from [f"if {condition.text}:", *_indent([*_block(writer, statement.then, frame, changed)])]
                if statement.otherwise:
                    yield from ["else:", *_indent([*_block(writer, statement.otherwise, frame, changed)])]


def _assign(writer: Writer, assign: Assign, frame: Frame) -> list[str]:
    variable = assign.target.variable
    shift, mask = writer.shift(assign.target, frame), (1 << width(variable)) - 1
    position = writer.position(writer.term(assign.value, frame), variable.type)
    if isinstance(shift, Code) or writer.layout.bits > _LITERAL_MASK_BITS:
        return [f"at = {writer.text(shift)}", f"t ^= (t >> at & {mask} ^ {writer.text(position)}) << at"]
    others = (1 << writer.layout.bits) - 1 ^ mask << shift
    if position in (0, mask):
        return [f"t |= {mask << shift}" if position else f"t &= {others}"]
    return [f"t = t & {others} | {writer.text(position)} << {shift}"]


class _Checks:
    """The lines that check properties, once `moves` is known."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._names: list[str] = []
        self.obligations: list[Obligation] = []
        writer.namespace["names"] = self._names
        self._in_range = self._name(IN_RANGE)

    def of(self, claim: Property) -> list[str]:
        if claim.goal is not None:
            bindings = self._writer.each(claim.parameters)
            return [line for binding in bindings for line in self._obligation(claim, claim.goal, binding)]
        name = self._name(claim.name)
        if claim.kind != "step invariant":
            test = "{}" if claim.kind == "reachable" else "not {}"
            return self._when(test, claim.condition, f"seen.setdefault({name}, (s, None))")
        lines = self._when("not {}", claim.condition, f"seen.setdefault({name}, (s, (k, t)))", label="k")
        return ["for k, t in moves:", " if t.__class__ is not RangeFault:", *_indent(_indent(lines))]

    def deadlock(self, final: Expression) -> list[str]:
        sight = f"seen.setdefault({self._name(NO_DEADLOCK)}, (s, None))"
        return self._when("not {} and not moves" if final.may_fault else "not moves and not {}", final, sight)

    def _obligation(self, claim: Property, goal: Expression, binding: Mapping[str, Value]) -> list[str]:
        bit = 2 * len(self.obligations)
        self.obligations.append(Obligation(claim, binding, 1 << bit, 2 << bit))
        return [
            *self._when("{}", claim.condition, f"marks |= 1 << {bit}", binding),
            *self._when("not {}", goal, f"marks |= 2 << {bit}", binding),
        ]

    def _name(self, name: str) -> str:
        self._names.append(name)
        return f"names[{len(self._names) - 1}]"

    def _when(
        self, test: str, condition: Expression, then: str, binding: Mapping[str, Value] | None = None, label: str = ""
    ) -> list[str]:
        line = f"if {test.format(self._writer.text(self._writer.term(condition, Frame(binding or {}))))}: {then}"
        if not condition.may_fault:
            return [line]
        return _catching([line], f"seen.setdefault({self._in_range}, (s, {'(k, fault)' if label else 'fault'}))")
