"""Elixir source as the evaluator takes it."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from tree_sitter import Node

from firebreak_ir.extraction.elixir.lowering import lower_definition, lower_snippet
from firebreak_ir.extraction.elixir.modules import Index, Snippet
from firebreak_ir.extraction.elixir.references import References
from firebreak_ir.extraction.elixir.syntax import parts, text
from firebreak_ir.extraction.evaluation.forms import Clause, Expr
from firebreak_ir.extraction.evaluation.source import Function, Module


class ElixirSource:
    """A `Source`. Its calls are read when they are first asked for, so macros must be expanded by then."""

    def __init__(self, files: Mapping[str, Node]) -> None:
        self.index = Index(files)
        self.modules = self.index.modules
        self.implementations = self.index.implementations

    @cached_property
    def _references(self) -> References:
        return References(self.index)

    def clause(self, function: Function, definition: Snippet, with_body: bool) -> Clause | None:
        return lower_definition(self.index, function, definition, with_body)

    def constant(self, written: Snippet) -> tuple[Expr, Mapping[str, Any]]:
        return lower_snippet(self.index, written), written.scope.bindings

    def calls(self) -> Iterator[tuple[tuple[str, str], Function, Snippet]]:
        return self._references.calls()

    def may_start(self, module: str) -> bool:
        return self._references.may_start(module)

    def has_tuple(self, module: Module, *tags: str) -> bool:
        atoms = [f":{tag}" for tag in tags]
        stack = [node for function in module.functions.values() for node, _ in function.definitions]
        while stack:
            node = stack.pop()
            inside = parts(node)
            if node.type == "tuple" and inside and text(inside[0]) in atoms:
                return True
            stack += [part for part in inside if any(atom in text(part) for atom in atoms)]
        return False
