"""Which statements of a Spex module leave its transitions as they are. Any other takes running the code to know."""

from collections.abc import Iterator

from tree_sitter import Node

from firebreak_ir.extraction.elixir.syntax import NotLiteralError, arguments, field, operator, parts, text

_FUNCTIONS = frozenset({"def", "defp", "defmacro", "defmacrop", "defguard", "defguardp", "defdelegate"})
# What is inside these belongs to another module, or is not run.
_CLOSED = _FUNCTIONS | {
    *("defstruct", "defexception", "defoverridable", "defimpl", "defprotocol", "defmodule"),
    *("alias", "import", "require", "quote"),
}
_KERNEL = frozenset(
    {
        *("if", "unless", "case", "cond", "for", "with", "raise", "inspect", "to_string", "to_timeout"),
        *("length", "hd", "tl", "elem", "max", "min", "div", "rem", "is_nil", "function_exported?"),
    }
)
_STANDARD = frozenset(
    {
        *("Application", "Atom", "Duration", "Enum", "File", "IO", "Integer", "Keyword", "List", "Logger", "Map"),
        *("MapSet", "Mix", "Path", "String", "System", "Version", "Code.ensure_compiled!", "Code.ensure_loaded?"),
    }
)
_BEHAVIOURS = frozenset({"Agent", "Application", "DynamicSupervisor", "GenServer", "Supervisor", "Task"})
# Spex defines these last, so a module's own clause would win.
_GENERATED = frozenset({"states", "actions", "transitions", "initial_state", "terminal_states"})
_HOOKS = frozenset({"before_compile", "on_definition"})
_WRITE_THEM_OUT = "defines transitions in a way that takes running the code. Write them out"


def called(node: Node) -> str:
    """What a call calls, as written, or nothing for any other node."""
    return text(field(node, "target")) if node.type == "call" else ""


def assigned(statement: Node) -> Iterator[str]:
    """The attributes and variables that a statement may set. Raises `NotLiteralError` if it may add a transition."""
    stack = [statement]
    if statement.type == "identifier":
        raise _a_macro(statement)
    while stack:
        node = stack.pop()
        name, inside = called(node), parts(node)
        if name.rpartition(".")[2] == "def_transition":
            raise NotLiteralError(statement, _WRITE_THEM_OUT)
        if operator(node) == "@":
            attribute = field(node, "operand")
            if arguments(attribute):
                yield _attribute(node, called(attribute))
            continue
        if operator(node) == "=":
            yield from (text(each) for each in _below(field(node, "left")) if each.type == "identifier")
        elif name in ("Module.put_attribute", "Module.register_attribute", "Module.delete_attribute"):
            key = arguments(node)[1:2]
            if not key or key[0].type != "atom":
                raise _a_macro(node)
            yield _attribute(node, text(key[0])[1:])
        elif name in _CLOSED:
            if name in _FUNCTIONS and "".join(map(text, arguments(node)[:1])).removesuffix("()") in _GENERATED:
                raise NotLiteralError(node, "replaces what def_transition declares, and fbir never runs the code")
            continue
        elif name and not _is_harmless(node, name):
            raise _a_macro(node)
        stack += inside


def _is_harmless(call: Node, name: str) -> bool:
    if name == "use":
        return "".join(map(text, arguments(call)[:1])) in _BEHAVIOURS
    module = name.rpartition(".")[0]
    # Erlang has no macros to call, and `map.key` is no call.
    plain = module[:1] == ":" or module[:1] == "@" or module[:1].islower()
    return plain or name in _KERNEL or name in _STANDARD or module in _STANDARD


def _attribute(node: Node, name: str) -> str:
    if name.startswith("spex_") or name in _HOOKS:
        raise _a_macro(node)
    return f"@{name}"


def _a_macro(node: Node) -> NotLiteralError:
    return NotLiteralError(node, "may add transitions, and fbir never runs the code. Write them with def_transition")


def _below(node: Node) -> Iterator[Node]:
    stack = [node]
    while stack:
        yield (node := stack.pop())
        stack += node.named_children
