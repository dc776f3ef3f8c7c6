"""A specification once it is typed: constants are folded, names are resolved, and every narrowing is explicit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import Literal

# A member of an enumeration is its name, and `none` is None.
Value = bool | int | str | None
Kind = Literal["bool", "number", "name", "none"]

IN_RANGE = "in-range"
NO_DEADLOCK = "no-deadlock"


def spell(value: Value) -> str:
    """A value as it is written in a specification."""
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def applied(name: str, values: Sequence[Value], brackets: str = "()") -> str:
    """`name`, or `name(a,b)`."""
    return f"{name}{brackets[0]}{','.join(map(spell, values))}{brackets[1]}" if values else name


@dataclass(frozen=True)
class Type:
    """A finite set of values of one kind, with `none` beside them if it is optional. Numbers are a `range`."""

    kind: Kind
    values: Sequence[Value]
    optional: bool = False

    @staticmethod
    def numbers(low: int, high: int) -> "Type":
        """The range with these ends."""
        return Type("number", range(low, high + 1))

    @staticmethod
    def of(value: Value) -> "Type":
        """The type of a literal."""
        if value is None:
            return Type("none", (), optional=True)
        if isinstance(value, bool):
            return BOOL
        return Type("name", (value,)) if isinstance(value, str) else Type.numbers(value, value)

    @property
    def bounds(self) -> tuple[int, int]:
        """The ends of a range."""
        assert isinstance(self.values, range)
        return self.values[0], self.values[-1]

    @cached_property
    def positions(self) -> Mapping[Value, int]:
        """Where each value stands. For numbers, which may be many, use `position`."""
        return {value: position for position, value in enumerate(self.values)}

    @property
    def size(self) -> int:
        """How many values there are, with `none`."""
        return len(self.values) + self.optional

    def __hash__(self) -> int:
        # The type of a long file of arrows has thousands of names, and is looked up for each arrow.
        return hash((self.kind, self.size))

    def __iter__(self) -> Iterator[Value]:
        yield from self.values
        if self.optional:
            yield None

    def __contains__(self, value: Value) -> bool:
        if value is None or Type.of(value).kind != self.kind:
            return value is None and self.optional
        return value in (self.values if self.kind == "number" else self.positions)

    def position(self, value: Value) -> int:
        """Where a value of this type stands. `none` is last."""
        if value is None:
            return len(self.values)
        return self.values.index(value) if self.kind == "number" else self.positions[value]

    def covers(self, other: "Type") -> bool:
        """Whether every value of the other type is one of these."""
        sample = other.bounds if other.kind == "number" else other.values
        return self is other or (all(value in self for value in sample) and (self.optional or not other.optional))

    def __str__(self) -> str:
        if self.kind == "number":
            text = "{}..{}".format(*self.bounds)
        elif self.kind == "name":
            text = "{" + ", ".join(map(spell, self.values[:12])) + (", ...}" if len(self.values) > 12 else "}")
        else:
            text = self.kind
        return text + "?" * (self.optional and self.kind != "none")


BOOL = Type("bool", (False, True))
Binders = tuple[tuple[str, Type], ...]


def bindings(binders: Binders) -> Iterator[dict[str, Value]]:
    """Every way to give the binders values."""
    for values in product(*(domain for _, domain in binders)):
        yield dict(zip((name for name, _ in binders), values, strict=True))


def combinations(binders: Binders) -> int:
    """How many `bindings` there are."""
    return prod(domain.size for _, domain in binders)


@dataclass(frozen=True, eq=False)
class Variable:
    """A scalar, or an array with a cell for each combination of indices. `initial` has a value for each cell."""

    name: str
    indices: tuple[Type, ...]
    type: Type
    initial: tuple[Value, ...]


@dataclass(frozen=True, eq=False)
class Expression:
    """Operands are evaluated first to last, and only `and`, `or`, `implies` and `if` skip any."""

    type: Type
    operands: tuple["Expression", ...]

    @property
    def parts(self) -> tuple["Expression", ...]:
        """All that evaluating this may evaluate."""
        return self.operands

    @cached_property
    def reads(self) -> frozenset[Variable]:
        """The variables that it depends on."""
        own = frozenset([self.variable] if isinstance(self, Read) else [])
        return own.union(*(part.reads for part in self.parts))

    @cached_property
    def may_fault(self) -> bool:
        """Whether evaluating it can meet a value outside its range."""
        return isinstance(self, Within) or any(part.may_fault for part in self.parts)

    @cached_property
    def depth(self) -> int:
        """How deep it is once definitions are written out."""
        return 1 + max((part.depth for part in self.parts), default=0)


@dataclass(frozen=True, eq=False)
class Constant(Expression):
    """A literal, or a constant's value."""

    value: Value


@dataclass(frozen=True, eq=False)
class Local(Expression):
    """A parameter, or the name that a quantifier or a loop binds."""

    name: str


@dataclass(frozen=True, eq=False)
class Read(Expression):
    """A variable's value. The operands are its indices."""

    variable: Variable


@dataclass(frozen=True, eq=False)
class Operation(Expression):
    """An operator as the language spells it. `in` has the value first, then the options."""

    operator: str


@dataclass(frozen=True, eq=False)
class Quantifier(Expression):
    """`all`, `any` or `count` of its one operand. A fault at any binding is a fault of the whole."""

    operator: str
    binders: Binders


@dataclass(frozen=True, eq=False)
class Definition:
    """A helper."""

    name: str
    parameters: Binders
    body: Expression


@dataclass(frozen=True, eq=False)
class Call(Expression):
    """A helper applied to the operands."""

    definition: Definition

    @property
    def parts(self) -> tuple[Expression, ...]:
        return (*self.operands, self.definition.body)


@dataclass(frozen=True, eq=False)
class Within(Expression):
    """Its one operand, which must turn out to be of this type. Any other value is a fault, told as `what`."""

    what: str
    line: int


@dataclass(frozen=True, eq=False)
class By(Expression):
    """Whether the step is this action's, and with these arguments if there are operands."""

    action: str


@dataclass(frozen=True)
class Assign:
    """`target = value`."""

    target: Read
    value: Expression


@dataclass(frozen=True)
class Branch:
    """`if condition do then else otherwise end`."""

    condition: Expression
    then: "Block"
    otherwise: "Block"


@dataclass(frozen=True)
class Loop:
    """`for binders do body end`."""

    binders: Binders
    body: "Block"


Block = tuple[Assign | Branch | Loop, ...]


@dataclass(frozen=True, eq=False)
class Clause:
    """One way to take an action."""

    parameters: Binders
    guard: Expression
    body: Block
    line: int


@dataclass(frozen=True)
class Action:
    """The clauses of one name, whose parameters have the same types."""

    name: str
    clauses: tuple[Clause, ...]
    internal: bool = False
    fair: bool = False

    @property
    def parameters(self) -> Binders:
        """As the first clause names them."""
        return self.clauses[0].parameters


PropertyKind = Literal["invariant", "step invariant", "reachable", "liveness"]


@dataclass(frozen=True, eq=False)
class Property:
    """A named claim. For liveness, `condition` leads to `goal` at each binding of the parameters."""

    name: str
    kind: PropertyKind
    condition: Expression
    goal: Expression | None = None
    parameters: Binders = ()


@dataclass(frozen=True)
class Model:
    """A whole specification. `final` says where it may stop; the last three are the monitor's options."""

    name: str
    constants: Mapping[str, Value]
    variables: tuple[Variable, ...]
    definitions: tuple[Definition, ...]
    actions: tuple[Action, ...]
    properties: tuple[Property, ...]
    final: Expression
    transition_timeout_ms: int | None = None
    prune_timeout_ms: int | None = None
    prunable: Literal["all", "terminal"] | Expression | None = None


def constant(value: Value) -> Constant:
    """A literal."""
    return Constant(Type.of(value), (), value)


def logical(operator: str, *operands: Expression) -> Operation:
    """An operation whose result is true or false."""
    return Operation(BOOL, operands, operator)
