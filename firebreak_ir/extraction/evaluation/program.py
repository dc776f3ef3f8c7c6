"""A project's code as the evaluator takes it: lowered on first use, and whole only where it may matter."""

from collections import ChainMap
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

from firebreak_ir.extraction.evaluation.forms import ANYTHING, Clause, Site
from firebreak_ir.extraction.evaluation.source import Function, Module, Source

# How much a call matters, given its module and name: not at all, only in code that a process runs, or anywhere.
Matters = Callable[[str, str], int]
IN_A_PROCESS, ANYWHERE = 1, 2

# Outside the building of a tree, code that reaches no process matters only if it makes a name or a child spec, and
# such functions are short.
SHORT_FUNCTION_BYTES = 400
# What these return says what the process does next.
_ALWAYS_WHOLE = ("init", "handle_continue", "child_spec")


class Program:
    """The modules of every source. A call `matters`, given its module and name, if it may have an effect.

    `called` has the functions that evaluated code has called, and `abandoned` the entry points past the limits.
    It is `growing` while macros still add functions to it.
    """

    def __init__(self, sources: Sequence[Source], matters: Matters | None = None, growing: bool = False) -> None:
        self.sources = sources
        # A live view, since macros add modules.
        tables: list[Any] = [source.modules for source in sources]
        self.modules: Mapping[str, Module] = tables[0] if len(tables) == 1 else ChainMap(*tables)
        self.called: set[Function] = set()
        self.abandoned: list[Site] = []
        self.growing = growing
        self._matters = matters
        self._clauses: dict[tuple[Function, int], list[Clause]] = {}
        self._definitions: dict[tuple[Hashable, int, bool], Clause | None] = {}

    def function(self, module: str, name: str, arity: int) -> Function | None:
        """The function, if the project defines it."""
        found = self.modules.get(module)
        return found.functions.get((name, arity)) if found else None

    def source_of(self, module: str) -> Source:
        """The source that defines a module."""
        return next((source for source in self.sources if module in source.modules), self.sources[0])

    def implementations(self, protocol: str) -> Mapping[str, str]:
        """The module that implements a protocol for each type."""
        return next((each.implementations[protocol] for each in self.sources if protocol in each.implementations), {})

    def calling(self, matters: Matters) -> list[tuple[Function, Hashable]]:
        """The function clauses that make a call that matters."""
        return [caller for callee, callers in self._callers.items() if matters(*callee) for caller in callers]

    @cached_property
    def _callers(self) -> dict[tuple[str, str], list[tuple[Function, Hashable]]]:
        callers: dict[tuple[str, str], list[tuple[Function, Hashable]]] = {}
        for source in self.sources:
            for callee, function, definition in source.calls():
                callers.setdefault(callee, []).append((function, definition))
        return callers

    def leading_to(self, matters: Matters) -> list[tuple[Function, Hashable]]:
        """The function clauses that come to such a call, at any depth."""
        found = self.calling(matters)
        passed = set()
        for function, _ in found:
            if (callee := (function.module, function.name)) not in passed:
                passed.add(callee)
                found += self._callers.get(callee, ())
        return found

    @cached_property
    def _reaching(self) -> dict[int, tuple[set[Function], set[Hashable]]]:
        """For each level, the functions and the clauses that may lead to a call that matters at least so much."""
        tables = {}
        for level in (ANYWHERE, IN_A_PROCESS):
            found = self.leading_to(partial(self._matters_at, level)) if self._matters else []
            tables[level] = {function for function, _ in found}, {definition for _, definition in found}
        return tables

    def _matters_at(self, level: int, module: str, name: str) -> bool:
        names = [module, *(f"use {each}" for each in self._own[module].uses)] if module in self._own else [module]
        return self._matters is not None and any(self._matters(each, name) >= level for each in names)

    @cached_property
    def _own(self) -> Mapping[str, Module]:
        return dict(self.modules.items())

    @cached_property
    def names_with_effects(self) -> set[str]:
        """Those of the public functions that take no arguments and may have an effect."""
        found = self._reaching[IN_A_PROCESS][0] if not self.growing else ()
        return {each.name for each in found if each.public and not each.arity}

    def reaches(self, function: Function, level: int = ANYWHERE) -> bool:
        """Whether the function may have an effect."""
        return function in self._reaching[level][0]

    def clauses(self, function: Function, whole: bool = False, level: int = ANYWHERE) -> list[Clause]:
        """The function's clauses. Unless they are wanted `whole`, those that cannot matter have unknown bodies."""
        if (key := (function, 0 if whole else level)) not in self._clauses:
            every = whole or function.size <= SHORT_FUNCTION_BYTES or function.name in _ALWAYS_WHOLE
            lowered = [
                self._definition(function, each, every or each in self._reaching[level][1])
                for each in function.definitions
            ]
            self._clauses[key] = [clause for clause in lowered if clause]
        return self._clauses[key]

    def _definition(self, function: Function, definition: Hashable, with_body: bool) -> Clause | None:
        if (key := (definition, function.arity, with_body)) not in self._definitions:
            try:
                self._definitions[key] = self.source_of(function.module).clause(function, definition, with_body)
            except RecursionError:
                self.abandoned.append(function.site)
                self._definitions[key] = Clause([ANYTHING] * function.arity, None, ANYTHING, conditional=True)
        return self._definitions[key]
