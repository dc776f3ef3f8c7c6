"""Who may call whom, read quickly off the text. It errs towards more, and spares the evaluator most of a project."""

import re
from collections.abc import Callable, Iterator

from firebreak_ir.elixir.source.code import KERNEL
from firebreak_ir.elixir.source.modules import Function, Index, Module, Snippet
from firebreak_ir.elixir.syntax import text

_NAME = re.compile(r"(?<![\w.%])((?:[A-Z]\w*|__MODULE__)(?:\.[A-Z]\w*)*|:[a-z]\w*(?=\.))(?:\.([a-z_]\w*[?!]?))?")
_LOCAL = re.compile(r"(?<![\w.:])([a-z_]\w*[?!]?)(?:[(/]| [\w:{@%\"\[])(?!self\(\))|\|> ([a-z_]\w*[?!]?)")
_ON_A_VALUE = re.compile(r"(?<![\w:])(?:[a-z_]\w*|\))\.[a-z_]\w*[?!]?\(")
_STARTING = re.compile(r"start|child_spec")


class References:
    """`mentioned` has each module that another names as a value or asks to start, which may be how it comes to run."""

    def __init__(self, index: Index) -> None:
        self.mentioned: set[str] = set()
        self._callers: dict[tuple[str, str], list[Function]] = {}
        for module in index.modules.values():
            for snippet in (each for listed in (*module.attributes.values(), *module.uses.values()) for each in listed):
                self._remote(module, snippet, text(snippet.node))
            for function in module.functions.values():
                for callee in set(self._callees(module, function)):
                    self._callers.setdefault(callee, []).append(function)

    def calling(self, matters: Callable[[str, str], bool]) -> set[Function]:
        """The functions that make a call that matters, given its module and name."""
        return {function for callee, callers in self._callers.items() if matters(*callee) for function in callers}

    def reaching(self, matters: Callable[[str, str], bool]) -> set[Function]:
        """The functions that come to such a call, at any depth."""
        found = self.calling(matters)
        waiting = list(found)
        while waiting:
            function = waiting.pop()
            fresh = set(self._callers.get((function.module, function.name), ())) - found
            found |= fresh
            waiting += fresh
        return found

    def _callees(self, module: Module, function: Function) -> Iterator[tuple[str, str]]:
        for snippet in function.definitions:
            source = text(snippet.node)
            yield from self._remote(module, snippet, source)
            homes = (module.name, KERNEL, *snippet.scope.all_imports())
            names = {called or piped for called, piped in _LOCAL.findall(source)} | {function.name}
            if _ON_A_VALUE.search(source) or "super" in names:
                names.add("apply")
            yield from ((home, name) for name in names for home in homes)
            if source.startswith("defdelegate"):
                targets = [snippet.scope.expand(written) for written, _ in _NAME.findall(source)]
                yield from ((target, name) for target in targets for name in re.findall(r"\w+[?!]?", source))

    def _remote(self, module: Module, snippet: Snippet, source: str) -> list[tuple[str, str]]:
        found = []
        for written, name in set(_NAME.findall(source)):
            other = written[1:] if written.startswith(":") else snippet.scope.expand(written)
            if other != module.name and (not name or _STARTING.match(name)):
                self.mentioned.add(other)
            found.append((other, name))
        return found
