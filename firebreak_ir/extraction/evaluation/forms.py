"""The few forms that every language's expressions are lowered to. Patterns use the same forms.

An atom is a `str`, named as `Atom.to_string/1` does, `nil` and the booleans included. A string is `bytes`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

KERNEL = "Elixir.Kernel"


class Site(NamedTuple):
    """A place in the source. `clause` is the line that the clause of `function` around it starts on."""

    module: str
    file: str
    line: int
    function: str = ""
    clause: int = 0


@dataclass(slots=True, eq=False)
class Const:
    value: str | bytes | int | float


@dataclass(slots=True, eq=False)
class Var:
    """`otherwise` is the call that older Elixir takes the name for, where no variable has it."""

    name: str
    otherwise: "Call | None" = None


@dataclass(slots=True, eq=False)
class TupleOf:
    elements: "list[Expr]"
    site: Site | None = None


@dataclass(slots=True, eq=False)
class ListOf:
    elements: "list[tuple[Expr, Site]]"
    tail: "tuple[Expr, Site] | None" = None


@dataclass(slots=True, eq=False)
class MapOf:
    """A map, the update of a `base` map, or a `struct`."""

    pairs: "list[tuple[Expr, Expr]]"
    base: "Expr | None"
    struct: "Expr | None"


@dataclass(slots=True, eq=False)
class Call:
    """A named call. Operators are calls to Kernel, and `map.field` is a call with no arguments."""

    module: "Expr"
    name: str
    arguments: "list[Expr]"
    site: Site


@dataclass(slots=True, eq=False)
class Clause:
    """`conditional` when it is compiled only under some condition, so that it never hides a later clause.

    `bindings` are the variables of the macro that defined it.
    """

    patterns: "list[Expr]"
    guard: "Expr | None"
    body: "Expr"
    conditional: bool = False
    bindings: Mapping[str, Any] | None = None


@dataclass(eq=False)
class Fn:
    clauses: list[Clause]
    site: Site

    @cached_property
    def names(self) -> Sequence[str] | None:
        """Every variable that stands in it, or None if it has a quote, which may come to use any."""
        return _names([self])


@dataclass(slots=True, eq=False)
class Case:
    """Every kind of branching: `if`, `cond`, `with` and `&&` too."""

    subject: "Expr"
    clauses: list[Clause]
    site: Site


@dataclass(slots=True, eq=False)
class Match:
    pattern: "Expr"
    value: "Expr"


@dataclass(slots=True, eq=False)
class Block:
    statements: "list[Expr]"


@dataclass(slots=True, eq=False)
class Try:
    """It `catches_errors` if it takes those that a library's failure leads to, and `rescues` these others by name."""

    body: "Expr"
    handlers: list[Clause]
    catches_exits: bool
    site: Site
    catches_errors: bool = True
    rescues: Sequence[str] = ()


@dataclass(slots=True, eq=False)
class Quote:
    """Code as a value. Only the front end that made it reads its `statements` and `scope`."""

    statements: list[Any]
    scope: Any
    bound: "list[Expr]"


Expr: TypeAlias = Const | Var | TupleOf | ListOf | MapOf | Call | Fn | Case | Match | Block | Try | Quote

# As a pattern it matches all, and as an expression it is unknown.
ANYTHING = Var("_")
NIL = Const("nil")


def _names(waiting: list[Any]) -> list[str] | None:
    found: dict[str, None] = {}
    for each in waiting:
        kind = type(each)
        if kind is Var:
            found[each.name] = None
        elif kind is list or kind is tuple:
            waiting += each
        elif kind is Quote:
            return None
        elif kind in _PARTS:
            waiting += _PARTS[kind](each)
    return list(found)


_PARTS: dict[type, Callable[[Any], Sequence[Any]]] = {
    TupleOf: attrgetter("elements"),
    ListOf: attrgetter("elements", "tail"),
    MapOf: attrgetter("pairs", "base", "struct"),
    Call: attrgetter("module", "arguments"),
    Clause: attrgetter("patterns", "guard", "body"),
    Fn: attrgetter("clauses"),
    Case: attrgetter("subject", "clauses"),
    Match: attrgetter("pattern", "value"),
    Block: attrgetter("statements"),
    Try: attrgetter("body", "handlers"),
}


def overridden(name: str) -> str:
    """The name under which `super` finds the function that a definition overrides."""
    return f"super {name}"


def qualified(module: str, name: str) -> str:
    """A function as its module's language writes it."""
    return f"{module.removeprefix('Elixir.')}.{name}" if module.startswith("Elixir.") else f"{module}:{name}"
