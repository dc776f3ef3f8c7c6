"""A project's code as the evaluator takes it: lowered on first use, and whole only where it may matter."""

from firebreak_ir.elixir.source.code import Clause, Site
from firebreak_ir.elixir.source.lowering import lower_definition
from firebreak_ir.elixir.source.modules import Function, Index, Snippet

# Outside the building of a tree, code that reaches no process matters only if it makes a name or a child spec, and
# such functions are short.
SHORT_FUNCTION_BYTES = 400
# What these return says what the process does next.
_ALWAYS_WHOLE = ("init", "handle_continue", "child_spec")


class Program:
    """`reaching` has the function clauses that may lead to an effect.

    `called` has the functions that evaluated code has called, and `abandoned` the entry points past the limits.
    """

    def __init__(self, index: Index, reaching: set[Snippet]) -> None:
        self.index = index
        self.called: set[Function] = set()
        self.abandoned: list[Site] = []
        self._reaching = reaching
        self._functions = {
            function
            for module in index.modules.values()
            for function in module.functions.values()
            if not reaching.isdisjoint(function.definitions)
        }
        self._clauses: dict[tuple[Function, bool], list[Clause]] = {}
        self._definitions: dict[tuple[Snippet, int, bool], Clause | None] = {}

    def reaches(self, function: Function) -> bool:
        """Whether the function may have an effect."""
        return function in self._functions

    def clauses(self, function: Function, whole: bool = False) -> list[Clause]:
        """The function's clauses. Unless they are wanted `whole`, those that cannot matter have unknown bodies."""
        if (function, whole) not in self._clauses:
            every = whole or function.size <= SHORT_FUNCTION_BYTES or function.name in _ALWAYS_WHOLE
            lowered = [
                self._definition(function, each, every or each in self._reaching) for each in function.definitions
            ]
            self._clauses[function, whole] = [clause for clause in lowered if clause]
        return self._clauses[function, whole]

    def _definition(self, function: Function, definition: Snippet, with_body: bool) -> Clause | None:
        if (key := (definition, function.arity, with_body)) not in self._definitions:
            self._definitions[key] = lower_definition(self.index, function, definition, with_body)
        return self._definitions[key]
