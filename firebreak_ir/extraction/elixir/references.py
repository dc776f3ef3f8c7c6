"""Who may call whom, read quickly off the text. It errs towards more, and spares the evaluator most of a project."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import product

from firebreak_ir.extraction.elixir.modules import Index, Scope, Snippet
from firebreak_ir.extraction.elixir.syntax import text
from firebreak_ir.extraction.evaluation.forms import KERNEL
from firebreak_ir.extraction.evaluation.source import Function

# A run of names and dots, with what follows it if that makes it a call; or the name after a pipe.
_TOKEN = re.compile(r"""[\w.:%?!]+(?:[(/]| (?=[\w:{@%"\[]))?|\|> [a-z_]\w*+[?!]?(?![.(])""")
_REMOTE = re.compile(r"!?((?:[A-Z]\w*|__MODULE__)(?:\.[A-Z]\w*)*|:[a-z]\w*(?=\.))(?:\.([a-z_]\w*[?!]?))?")
_LOCAL = re.compile(r"\|> (.*)|!*([a-z_]\w*[?!]?)[(/ ]")
_ON_A_VALUE = re.compile(r"\.[a-z_]\w*[?!]?\($")
# Templates and the like, which are not evaluated.
_INERT = re.compile(r'~[A-Z]+"""[^"]*+(?:"(?!"")[^"]*+)*+"""')
# A comment, or a name that is only written to: neither can start the module.
_NO_START = re.compile(
    r"^[ \t]*#(?!\{).*"
    r"|(?:(?:GenServer|Agent|Process|:gen_\w+|:ets|:sys)\.(?!start|spawn|put)\w+|\bsend)\(\s*[A-Z][\w.]*+(?=\s*[,)])",
    re.MULTILINE,
)
_STRUCT = re.compile(r"%([A-Z][\w.]*)\{")
_STARTING = ("start", "child_spec")


class References:
    """The calls in each function clause, and the modules that it names."""

    def __init__(self, index: Index) -> None:
        self._index = index
        self._in_bodies: dict[str, set[tuple[str, str]]] = {}
        self._mentions: dict[str, list[Snippet]] = {}
        self._callers: dict[tuple[str, str], list[tuple[Function, Snippet]]] = {}
        self._defined = {name: {each for each, _ in module.functions} for name, module in index.modules.items()}
        for module in index.modules.values():
            for snippet in module.values():
                self._remote(snippet, _tokens(text(snippet.node)))
            for function in module.functions.values():
                for definition in function.definitions:
                    for callee in self._callees(function, definition):
                        self._callers.setdefault(callee, []).append((function, definition))
        for (protocol, name), callers in list(self._callers.items()):
            for implementation in index.implementations.get(protocol, {}).values():
                self._callers.setdefault((implementation, name), []).extend(callers)

    def calls(self) -> Iterator[tuple[tuple[str, str], Function, Snippet]]:
        """Each callee, with each function clause that may call it."""
        return ((callee, *caller) for callee, callers in self._callers.items() for caller in callers)

    def mentions(self, function: Function) -> set[tuple[str, str]]:
        """The calls and the modules in a function, and in its module's body, which decides what the function means."""
        if function.module not in self._in_bodies:
            module = self._index.modules[function.module]
            calls = (each for each in self._index.macro_calls if each.scope.module is module)
            self._in_bodies[module.name] = {
                mention
                for node, scope in (*module.values(), *calls)
                for mention in _resolved(scope, _tokens(text(node)))
            }
        found = set(self._in_bodies[function.module])
        for definition in function.definitions:
            found.update(self._callees(function, definition), product(definition.scope.all_imports(), ["import"]))
            found.update(product(map(definition.scope.expand, _STRUCT.findall(text(definition.node))), ["__struct__"]))
        for protocol, name in [each for each in found if each[1]]:
            found.update(product([f"{protocol}.*", *self._index.implementations.get(protocol, {}).values()], [name]))
        return found

    def may_start(self, module: str) -> bool:
        """Whether another module names this one as a value or asks it to start, which may be how it comes to run."""
        return any(
            module in _named(_resolved(snippet.scope, _tokens(_NO_START.sub("", text(snippet.node)))))
            for snippet in self._mentions.get(module, ())
        )

    def _callees(self, function: Function, definition: Snippet) -> Iterator[tuple[str, str]]:
        source = text(definition.node)
        # Its own name in the head is no call, unless default arguments make it one to another arity.
        tokens = _tokens(source if "\\\\" in source else source.replace(f" {function.name}", " ", 1))
        remote = self._remote(definition, tokens)
        yield from remote
        local = {name for module, name in tokens if not module}
        yield from product([KERNEL], local)
        for home in (function.module, *definition.scope.all_imports()):
            yield from product([home], local & self._defined.get(home, set()))
        if source.startswith("defdelegate"):
            yield from product([module for module, _ in remote], re.findall(r"\w+[?!]?", source))

    def _remote(self, snippet: Snippet, tokens: set[tuple[str, str]]) -> list[tuple[str, str]]:
        found = _resolved(snippet.scope, tokens)
        for module in _named(found) - {snippet.scope.module.name}:
            self._mentions.setdefault(module, []).append(snippet)
        return found


def _resolved(scope: Scope, tokens: set[tuple[str, str]]) -> list[tuple[str, str]]:
    return [(module[1:] if module[0] == ":" else scope.expand(module), name) for module, name in tokens if module]


def _named(remote: list[tuple[str, str]]) -> set[str]:
    return {module for module, name in remote if not name or name.startswith(_STARTING)}


def _tokens(source: str) -> set[tuple[str, str]]:
    """Each module and function that the text names. A local call has no module, and a module alone no function."""
    return set(filter(None, map(_classify, set(_TOKEN.findall(_INERT.sub("", source))))))


@lru_cache(maxsize=2**16)
def _classify(token: str) -> tuple[str, str] | None:
    if remote := _REMOTE.match(token):
        return remote[1], remote[2] or ""
    # `super` and `module.function()` may lead anywhere, as `apply` does.
    if token.endswith(".start_child("):
        return "DynamicSupervisor", "start_child"
    if token.startswith("super(") or _ON_A_VALUE.search(token):
        return "", "apply"
    local = _LOCAL.fullmatch(token)
    return ("", local[1] or local[2]) if local else None
