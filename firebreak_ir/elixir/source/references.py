"""Who may call whom, read quickly off the text. It errs towards more, and spares the evaluator most of a project."""

import re
from collections.abc import Callable, Iterator
from itertools import product

from firebreak_ir.elixir.source.code import KERNEL
from firebreak_ir.elixir.source.modules import Function, Index, Module, Snippet
from firebreak_ir.elixir.syntax import text

_NAME = re.compile(r"(?<![\w.%])((?:[A-Z]\w*|__MODULE__)(?:\.[A-Z]\w*)*|:[a-z]\w*(?=\.))(?:\.([a-z_]\w*[?!]?))?")
_LOCAL = re.compile(r"(?<![\w.:])[a-z_]\w*+[?!]?(?=[(/]| [\w:{@%\"\[])|(?<=\|> )[a-z_]\w*[?!]?")
_TO_SELF = re.compile(r"send(?:_after)?\(self\(\)")
_ON_A_VALUE = re.compile(r"(?<![\w:])(?:[a-z_]\w*|\))\.[a-z_]\w*[?!]?\(")
_STARTING = re.compile(r"start|child_spec")


class References:
    """`mentioned` has each module that another names as a value or asks to start, which may be how it comes to run."""

    def __init__(self, index: Index) -> None:
        self.mentioned: set[str] = set()
        self._callers: dict[tuple[str, str], list[tuple[Function, Snippet]]] = {}
        for module in index.modules.values():
            for snippet in (each for listed in (*module.attributes.values(), *module.uses.values()) for each in listed):
                self._remote(module, snippet, text(snippet.node))
            for function in module.functions.values():
                for definition in function.definitions:
                    for callee in self._callees(index, function, definition):
                        self._callers.setdefault(callee, []).append((function, definition))
        for (protocol, name), callers in list(self._callers.items()):
            for implementation in index.implementations.get(protocol, {}).values():
                self._callers.setdefault((implementation, name), []).extend(callers)

    def calling(self, matters: Callable[[str, str], bool]) -> list[tuple[Function, Snippet]]:
        """The function clauses that make a call that matters, given its module and name."""
        return [caller for callee, callers in self._callers.items() if matters(*callee) for caller in callers]

    def reaching(self, matters: Callable[[str, str], bool]) -> set[Snippet]:
        """The function clauses that come to such a call, at any depth."""
        found = self.calling(matters)
        passed = set()
        for function, _ in found:
            if (callee := (function.module, function.name)) not in passed:
                passed.add(callee)
                found += self._callers.get(callee, ())
        return {definition for _, definition in found}

    def _callees(self, index: Index, function: Function, definition: Snippet) -> Iterator[tuple[str, str]]:
        source = _TO_SELF.sub("", text(definition.node))
        yield from self._remote(definition.scope.module, definition, source)
        # Past its own name, in the head. With defaults, it does call itself at another arity.
        head = 0 if "\\\\" in source else source.find(function.name) + len(function.name)
        names = set(_LOCAL.findall(source, head))
        if "super" in names or _ON_A_VALUE.search(source):
            names.add("apply")
        imports = [name for name in definition.scope.all_imports() if name in index.modules]
        yield from product((function.module, KERNEL, *imports), names)
        if source.startswith("defdelegate"):
            targets = [definition.scope.expand(written) for written, _ in _NAME.findall(source)]
            yield from product(targets, re.findall(r"\w+[?!]?", source))

    def _remote(self, module: Module, snippet: Snippet, source: str) -> list[tuple[str, str]]:
        found = []
        for written, name in set(_NAME.findall(source)):
            other = written[1:] if written.startswith(":") else snippet.scope.expand(written)
            if other != module.name and (not name or _STARTING.match(name)):
                self.mentioned.add(other)
            found.append((other, name))
        return found
