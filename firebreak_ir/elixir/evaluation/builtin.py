"""What the evaluator hands to its models of library functions."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from firebreak_ir.elixir.evaluation.trace import Effect
from firebreak_ir.elixir.evaluation.values import UNKNOWN, Item, Value, items
from firebreak_ir.elixir.source.code import Site

if TYPE_CHECKING:
    from firebreak_ir.elixir.evaluation.evaluator import Evaluator


class Invocation(NamedTuple):
    """One call of a library function."""

    evaluator: "Evaluator"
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

    def record(self, kind: str, target: Value = UNKNOWN, detail: Value = UNKNOWN) -> None:
        self.evaluator.record(Effect(kind, target, detail, self.site))


Builtin = Callable[[Invocation], Value]


def table(*rows: tuple[str, str, Builtin]) -> dict[tuple[str, str], Builtin]:
    """Each function of each module in a row gets the row's model. Erlang's modules are written with their colon."""
    return {
        (module[1:] if module.startswith(":") else f"Elixir.{module}", name): model
        for modules, names, model in rows
        for module in modules.split()
        for name in names.split()
    }
