"""What code that runs while a module is compiled may do to it, read off its text where its result is not known."""

from collections.abc import Iterator
from typing import NamedTuple

from tree_sitter import Node

from firebreak_ir.extraction.elixir.modules import Index, Snippet, signature, written_attribute
from firebreak_ir.extraction.elixir.syntax import arguments, operator, parts, text
from firebreak_ir.extraction.evaluation.source import Function

# Without these, a process would be given a default, or be taken to do nothing.
_OF_A_PROCESS = ("child_spec", "start_link", "init", "handle_", "terminate")


class Found(NamedTuple):
    """The writes of attributes that a function makes itself, the `statements` that it quotes, and what it calls."""

    writes: list[Snippet]
    statements: list[Snippet]
    callees: list[Function]
    evaluates: bool = False


class Survey:
    """Of the project's functions and macros, through all that they call outside their quotes."""

    def __init__(self, index: Index) -> None:
        self._index = index
        self._own: dict[Function, Found] = {}
        self._whole: dict[Function, Found] = {}

    def of(self, function: Function) -> Found:
        """`evaluates` if it compiles its quotes itself, as a function can."""
        if function not in self._whole:
            reached = [function]
            for each in reached:
                reached += [callee for callee in dict.fromkeys(self._direct(each).callees) if callee not in reached]
            found = [self._own[each] for each in reached]
            writes = [write for each in found for write in each.writes]
            statements = [statement for each in found for statement in each.statements]
            self._whole[function] = Found(writes, statements, reached, any(each.evaluates for each in found))
        return self._whole[function]

    def _direct(self, function: Function) -> Found:
        if function not in self._own:
            found = Found([], [], [], any("eval_quoted" in text(node) for node, _ in function.definitions))
            for definition, scope in function.definitions:
                stack = [definition]
                while stack:
                    here = Snippet(node := stack.pop(), scope)
                    if node.type == "call" and text(node.children[0]) == "quote":
                        found.statements.extend(Snippet(each, scope) for each in _bearing(node))
                        stack += _unquoted(node)
                        continue
                    if node.type == "call" and written_attribute(node):
                        found.writes.append(here)
                    found.callees.extend(callees(self._index, here))
                    stack += reversed(parts(node))
            self._own[function] = found
        return self._own[function]


def callees(index: Index, call: Snippet) -> list[Function]:
    """The project's functions that a call may mean, at any arity, since a pipe or a block adds an argument."""
    node, scope = call
    if node.type != "call":
        return []
    target = node.children[0]
    remote = target.type == "dot"
    homes = [scope.name_of(target.children[0])] if remote else [scope.module.name, *scope.all_imports()]
    name = text(target.children[-1] if remote else target)
    modules = [index.modules[home] for home in homes if home in index.modules]
    if name == "apply":
        return [each for each in scope.module.functions.values() if each.public and not each.macro]
    return [each for module in modules for each in module.functions.values() if each.name == name]


def _bearing(quote: Node) -> Iterator[Node]:
    """The statements in a quote that bear on a process or an attribute of the module that it is put in."""
    stack = [quote]
    while stack:
        node = stack.pop()
        word = text(node.children[0]) if node.type == "call" and arguments(node) else ""
        if word in ("def", "defp", "defdelegate"):
            yield from [node] if signature(node)[0].startswith(_OF_A_PROCESS) else []
        elif word in ("use", "defoverridable") or written_attribute(node):
            yield node
        elif word not in ("defmodule", "defimpl", "defmacro") and operator(node) != "@":
            stack += reversed(parts(node))


def _unquoted(quote: Node) -> Iterator[Node]:
    stack = [quote]
    while stack:
        node = stack.pop()
        if node.type == "call" and text(node.children[0]).startswith("unquote"):
            yield from arguments(node)
        elif b"unquote" in (node.text or b""):
            stack += parts(node)
