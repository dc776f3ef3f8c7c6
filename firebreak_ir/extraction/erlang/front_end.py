"""Erlang source as the evaluator takes it."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

from firebreak_ir.extraction.erlang.lowering import Lowering
from firebreak_ir.extraction.erlang.parser import Node, Parser
from firebreak_ir.extraction.erlang.preprocessor import Definition, ErlangModule
from firebreak_ir.extraction.erlang.references import References, atoms_in, named_as_values
from firebreak_ir.extraction.erlang.scanner import SourceError
from firebreak_ir.extraction.evaluation.builtin import Library
from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.forms import ANYTHING, Clause, Expr, Site
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.source import Function, Module
from firebreak_ir.extraction.evaluation.values import Value

# Told of a function that turns out not to parse.
Complain = Callable[[ErlangModule, SourceError], None]


class ErlangSource:
    """A `Source`. A function's clause is parsed when the evaluator first asks for it."""

    def __init__(self, modules: Mapping[str, ErlangModule], complain: Complain = lambda *_: None) -> None:
        self.modules = modules
        self.implementations: Mapping[str, Mapping[str, str]] = {}
        self._complain = complain

    def clause(self, function: Function, definition: Definition, with_body: bool) -> Clause:
        module, span = self.modules[function.module], definition.span
        site = Site(module.name, span.file, span.line, function.site.function, span.line)
        try:
            tokens = (definition if with_body else _head(definition)).tokens()
            lowering = Lowering(module, site, {word: position for position, (word, _) in enumerate(tokens)})
            clause = lowering.function(Parser(tokens).function(), function.arity, with_body)
            clause.conditional |= definition.conditional
            return clause
        except SourceError as error:
            self._complain(module, SourceError(error.line, error.what, span.file))
        return Clause([ANYTHING] * function.arity, None, ANYTHING, conditional=True)

    def constant(self, written: tuple[Node, Site]) -> tuple[Expr, Mapping[str, Any]]:
        node, site = written
        return Lowering(ErlangModule("", site), site, {}).expr(node), {}

    def calls(self) -> Iterator[tuple[tuple[str, str], Function, Definition]]:
        for module in self.modules.values():
            references = References(module)
            for function in module.functions.values():
                for definition in function.definitions:
                    for callee in references.callees(definition):
                        yield callee, function, definition

    def mentions(self, function: Function) -> set[tuple[str, str]]:
        """The calls in a function, and the atoms that may be modules: its own, and those of its macros and records."""
        module = self.modules[function.module]
        references = References(module)
        definitions = (*function.definitions, *module.records.values())
        found = {callee for definition in definitions for callee in references.callees(definition)}
        return found | {(name, "") for each in definitions for name in atoms_in(each) if name != module.name}

    @cached_property
    def _named(self) -> set[str]:
        return {
            name
            for module in self.modules.values()
            for text in _texts(module)
            for name in named_as_values(text)
            if name != module.name
        }

    def may_start(self, module: str) -> bool:
        return module in self._named

    def has_tuple(self, module: Module, *tags: str) -> bool:
        tagged = re.compile(rf"\{{\s*'?({'|'.join(tags)})\b")
        return any(tagged.search(text) for text in _texts(self.modules[module.name]))


def _head(definition: Definition) -> Definition:
    """A clause without its body, unless a macro may hide where that begins or add more clauses."""
    span = definition.span
    end = span.bare.find("->")
    if (
        end < 0
        or span.bare.startswith("?")
        or re.search(r";\s*(\?|" + re.escape(definition.function[0]) + r"\()", span.bare)
    ):
        return definition
    return Definition(span._replace(text=span.text[:end] + "-> _"), definition.macros, definition.function)


def _texts(module: ErlangModule) -> Iterator[str]:
    """The module's functions, its attributes of its own making, and the macros that it defines itself."""
    yield from module.attributes
    for function in module.functions.values():
        yield from (definition.span.bare for definition in function.definitions)


class Terms:
    """Evaluates expressions that stand in no function: a file's terms, or the condition of an `-if`."""

    def __init__(self, library: Library) -> None:
        self._evaluator = Evaluator(Program([ErlangSource({})]), library)

    def value(self, node: Node, file: str = "") -> Value:
        site = Site("", file, node.line)
        return self._evaluator.run(site, lambda: self._evaluator.constant("", (node, site)), thorough=True).value
