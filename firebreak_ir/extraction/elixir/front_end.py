"""Elixir source as the evaluator takes it."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from tree_sitter import Node

from firebreak_ir.extraction.elixir.lowering import Lowering, lower_definition, lower_snippet
from firebreak_ir.extraction.elixir.modules import Decide, Find, Index, Scope, Snippet
from firebreak_ir.extraction.elixir.modules import Module as ElixirModule
from firebreak_ir.extraction.elixir.references import References
from firebreak_ir.extraction.elixir.syntax import line, parts, text
from firebreak_ir.extraction.evaluation.builtin import Library
from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.forms import Clause, Expr, Site
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.questions import truth
from firebreak_ir.extraction.evaluation.source import Function, Module


class Script(NamedTuple):
    """A file whose statements stand outside any module, such as config.exs."""

    tree: Node
    file: str


class ElixirSource:
    """A `Source`. Its calls are read when they are first asked for, so macros must be expanded by then."""

    def __init__(
        self, files: Mapping[str, Node], decide: Decide = lambda _: None, elsewhere: Find = lambda _: None
    ) -> None:
        self.index = Index(files, decide, elsewhere)
        self.modules = self.index.modules
        self.implementations = self.index.implementations

    @cached_property
    def _references(self) -> References:
        return References(self.index)

    def clause(self, function: Function, definition: Snippet, with_body: bool) -> Clause | None:
        return lower_definition(self.index, function, definition, with_body)

    def constant(self, written: Snippet | Script) -> tuple[Expr, Mapping[str, Any]]:
        if isinstance(written, Script):
            scope = Scope(ElixirModule("", Site("", written.file, 1)), written.file)
            statements = [node for node in parts(written.tree) if not text(node).startswith("defmodule ")]
            return Lowering(self.index, scope).block(statements), {}
        return lower_snippet(self.index, written), written.scope.bindings

    def calls(self) -> Iterator[tuple[tuple[str, str], Function, Snippet]]:
        return self._references.calls()

    def mentions(self, function: Function) -> set[tuple[str, str]]:
        return self._references.mentions(function)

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


def decider(library: Library) -> Decide:
    """Decides a condition in a module's body from attributes, the environment and the configuration alone."""
    evaluator = Evaluator(Program([ElixirSource({})]), library)

    def decide(condition: Snippet) -> bool | None:
        site = Site("", condition.scope.file, line(condition.node))
        return truth(evaluator.run(site, lambda: evaluator.constant("", condition), thorough=True).value)

    return decide
