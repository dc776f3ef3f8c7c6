"""What the evaluator hands to its models of library functions."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar, overload

from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.source import Function
from firebreak_ir.extraction.evaluation.trace import Effect, Manner
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Item, Value, items

_T = TypeVar("_T")


class Machine(Protocol):
    """What a model may ask of the evaluator, whose methods these are."""

    program: Program
    failing: Collection[str] | None

    def record(self, effect: Effect) -> None: ...
    def fail(self, site: Site, how: str = "raise", error: Value = UNKNOWN) -> Value: ...
    def constant(self, module: str, written: Any) -> Value: ...
    def call(self, module: Value, name: str, given: Sequence[Value], site: Site) -> Value: ...
    def call_listed(self, module: Value, name: Value, listed: Value, site: Site) -> Value: ...
    def perform(self, work: Value, site: Site, *first: Value) -> Value: ...
    def invoke(self, function: Function, given: tuple[Value, ...], site: Site) -> Value: ...
    def aside(self, compute: Callable[[], Value], site: Site, manner: Manner) -> Value: ...
    def quickly(self, compute: Callable[[], Value]) -> Value: ...
    def apply(
        self, function: Value, given: Sequence[Value], site: Site, manner: Manner = Manner.DIRECT, surely: bool = True
    ) -> Value: ...


class Invocation(NamedTuple):
    """One call of a library function."""

    evaluator: Machine
    module: str
    name: str
    given: Sequence[Value]
    site: Site

    def at(self, position: int, default: Value = UNKNOWN) -> Value:
        """An argument, or the default for one that is left out."""
        return self.given[position] if -len(self.given) <= position < len(self.given) else default

    def items(self, position: int = 0) -> tuple[Item, ...]:
        """The elements of an argument."""
        return items(self.at(position), self.site)

    def apply(self, *given: Value, surely: bool = True) -> Value:
        """Call the function that is the last argument."""
        return self.evaluator.apply(self.at(-1), given, self.site, surely=surely)

    def record(self, kind: str, target: Value = UNKNOWN, detail: Value = UNKNOWN, note: Value = UNKNOWN) -> None:
        self.evaluator.record(Effect(kind, target, detail, self.site, note))


Builtin = Callable[[Invocation], Value]
# One that may decline, with None.
Model = Callable[[Invocation], "Value | None"]


class Library(NamedTuple):
    """All the models. Those `by_name` stand for a function of that name in any module.

    A module that `refuses_errors` raises where its functions are given `{:error, reason}` to work on.
    """

    builtins: Mapping[tuple[str, str], Model]
    by_name: Mapping[str, Model]
    unknown: Builtin
    refuses_errors: Callable[[str], object] = lambda _: False


@overload
def table(*rows: tuple[str, str, Builtin]) -> dict[tuple[str, str], Builtin]: ...
@overload
def table(*rows: tuple[str, str, _T]) -> dict[tuple[str, str], _T]: ...
def table(*rows: tuple[str, str, Any]) -> dict[tuple[str, str], Any]:
    """Each function of each module in a row gets the row's model. Erlang's modules are written with their colon.

    `use:Ecto.Repo` stands for every module of the project that does `use Ecto.Repo`.
    """
    return {
        (_full(module), name): model
        for modules, names, model in rows
        for module in modules.split()
        for name in names.split()
    }


def _full(module: str) -> str:
    if module.startswith("use:"):
        return f"use {_full(module[4:])}"
    return module[1:] if module.startswith(":") else f"Elixir.{module}"
