"""Parsing Elixir text, and reading the literals in it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import tree_sitter_elixir
from tree_sitter import Language, Node, Parser

from firebreak_ir.errors import InputError

# Literals are read by recursion, and nobody writes one this deep.
MAX_NESTING = 100
# Python refuses to convert much longer numbers, since that takes quadratic time.
_MAX_DIGITS = 4000
_ESCAPES = dict(zip("0abdefnrstv\n", [*"\0\a\b\x7f\x1b\f\n\r \t\v", ""], strict=True))
_ESCAPE = re.compile(r"\\(?:x([0-9a-fA-F]{1,2})|[xu]\{([0-9a-fA-F]{1,6})\}|u([0-9a-fA-F]{4})|(.))", re.DOTALL)
# The grammar takes the second backslash of `~S(\\)` to escape the delimiter, and Elixir does not.
_RAW_BACKSLASHES = re.compile(r"""(~[A-Z]+[(\[{<"'/|][^\n~]*?)\\\\(?=[)\]}>"'/|])""")


@dataclass(frozen=True, slots=True)
class Atom:
    """An atom, named as `Atom.to_string/1` does: `:ok` is `ok`, and the alias `My.App` is `Elixir.My.App`."""

    name: str


@dataclass(frozen=True, slots=True)
class Map:
    """A map's entries in written order. `struct` is the full module name, for a struct."""

    pairs: "tuple[tuple[Term, Term], ...]"
    struct: str | None = None


# A keyword list is what it is in Elixir: a list of pairs. A charlist reads as its text.
Term: TypeAlias = "bool | int | float | str | Atom | Map | list[Term] | tuple[Term, ...] | None"


class NotLiteralError(InputError):
    """An expression whose value is not in the text. The caller adds the file's name and `line`."""

    def __init__(self, node: Node, reason: str = "is not a literal") -> None:
        super().__init__(f"`{excerpt(node)}` {reason}")
        self.line = line(node)


@cache
def _language() -> Language:
    return Language(tree_sitter_elixir.language())


def parse(source: str) -> Node:
    """The root of the text's syntax tree. It never fails: ask `first_error_line`."""
    parser = Parser(_language())
    root = parser.parse(source.encode(errors="replace")).root_node
    if root.has_error and (mended := _RAW_BACKSLASHES.sub(r"\1  ", source)) != source:
        second = parser.parse(mended.encode(errors="replace")).root_node
        return root if second.has_error else second
    return root


def first_error_line(root: Node) -> int | None:
    """The line of the first syntax error, if there is one."""
    if not root.has_error:
        # The grammar takes an `end` too many for a variable, and what follows the early one for code in no module.
        return next((line(each) for each in root.children if each.type == "identifier" and text(each) == "end"), None)
    node = root
    while inner := next((child for child in node.children if child.has_error), None):
        node = inner
    return line(node)


def line(node: Node) -> int:
    """The line that a node starts on, from 1."""
    return node.start_point[0] + 1


def text(node: Node) -> str:
    """A node's source text."""
    return (node.text or b"").decode(errors="replace")


def excerpt(node: Node, most: int = 60) -> str:
    """The start of a node's text on one line, for a message."""
    words = " ".join(text(node)[: most * 8].split())
    return words if len(words) <= most else f"{words[: most - 3]}..."


def parts(node: Node) -> list[Node]:
    """A node's children, without punctuation and comments."""
    return [child for child in node.named_children if child.type != "comment"]


def field(node: Node, name: str) -> Node:
    """A part that the grammar demands, such as an operator's `left`."""
    found = node.child_by_field_name(name)
    if found is None:
        raise NotLiteralError(node, f"has no {name}")
    return found


def operator(node: Node) -> str | None:
    """The operator of a unary or binary operation, and None for any other node."""
    return text(field(node, "operator")) if node.type in ("unary_operator", "binary_operator") else None


def arguments(call: Node) -> list[Node]:
    """A call's arguments. Trailing keywords are one `keywords` node, and a `do` block is not among them."""
    for child in call.named_children:
        if child.type == "arguments":
            return parts(child)
    return []


def literal(node: Node, otherwise: Callable[[Node], Term] | None = None, _depth: int = 0) -> Term:
    """The value that a node spells out.

    Anything else, at any depth, goes to `otherwise` (to read `@attribute` or `MapSet.new(...)`, say). Without one it
    raises `NotLiteralError`.
    """
    if _depth > MAX_NESTING:
        raise NotLiteralError(node, f"is nested deeper than the limit of {MAX_NESTING}")

    def read(inner: Node) -> Term:
        return literal(inner, otherwise, _depth + 1)

    kind, inside = node.type, parts(node)
    if kind in ("list", "keywords"):
        flat = [each for part in inside for each in (parts(part) if part.type == "keywords" else [part])]
        return [read(each) for each in flat]
    if kind in ("tuple", "pair"):
        return tuple(read(part) for part in inside)
    if kind == "block" and len(inside) == 1:
        return read(inside[0])
    if kind == "map" and (found := _map(inside, read)) is not None:
        return found
    if kind == "unary_operator" and operator(node) in ("-", "+"):
        number = read(field(node, "operand"))
        if isinstance(number, int | float) and not isinstance(number, bool):
            return -number if operator(node) == "-" else number
    try:
        return scalar(node)
    except NotLiteralError:
        if otherwise is None:
            raise
    return otherwise(node)


def _map(inside: list[Node], read: Callable[[Node], Term]) -> Map | None:
    struct = None
    pairs: list[tuple[Term, Term]] = []
    for part in inside:
        if part.type == "struct":
            name = read(parts(part)[0])
            if not isinstance(name, Atom):
                return None
            struct = name.name
            continue
        for entry in parts(part):
            if entry.type == "keywords":
                pairs += [(read(field(pair, "key")), read(field(pair, "value"))) for pair in parts(entry)]
            elif operator(entry) == "=>":
                pairs.append((read(field(entry, "left")), read(field(entry, "right"))))
            else:
                return None
    return Map(tuple(pairs), struct)


def scalar(node: Node) -> Term:
    """The value of an atom, alias, keyword key, number, string or word sigil. Raises `NotLiteralError` otherwise."""
    kind = node.type
    if kind in ("atom", "boolean", "nil"):
        return _atom(text(node).removeprefix(":"))
    if kind == "keyword":
        return _atom(text(node).rstrip()[:-1])
    if kind == "alias":
        return Atom("Elixir." + "".join(text(node).split()).removeprefix("Elixir."))
    if kind in ("quoted_atom", "quoted_keyword"):
        return _atom(_quoted(node))
    if kind in ("string", "charlist"):
        return _quoted(node)
    if kind in ("integer", "float"):
        return _number(node)
    if kind == "char":
        return ord(_unescape(text(node)[1:])[:1] or "\n")
    if kind == "sigil":
        return _sigil(node)
    raise NotLiteralError(node)


def _atom(name: str) -> Atom | bool | None:
    return {"true": True, "false": False, "nil": None}.get(name, Atom(name))


def _number(node: Node) -> int | float:
    digits = text(node).replace("_", "")
    if len(digits) > _MAX_DIGITS:
        raise NotLiteralError(node, f"has more than {_MAX_DIGITS:,} digits")
    return float(digits) if node.type == "float" else int(digits, 10 if digits.isdigit() else 0)


def _sigil(node: Node) -> Term:
    named = {part.type: text(part) for part in parts(node) if part.type.startswith("sigil_")}
    name = named["sigil_name"]
    if name not in ("s", "S", "c", "C", "w", "W"):
        raise NotLiteralError(node)
    content = _quoted(node, raw=name.isupper())
    if name not in "wW":
        return content
    return [_atom(word) if named.get("sigil_modifiers") == "a" else word for word in content.split()]


def _quoted(node: Node, raw: bool = False) -> str:
    inside = [part for part in parts(node) if not part.type.startswith("sigil_")]
    if any(part.type == "interpolation" for part in inside):
        raise NotLiteralError(node)
    content = "".join(map(text, inside))
    if len(text(field(node, "quoted_start"))) == 3:
        # A heredoc loses its first line, and the indentation of its closing quotes.
        *lines, indent = content.split("\n")
        content = "".join(f"{each.removeprefix(indent)}\n" for each in lines[1:])
    return content if raw else _unescape(content)


def _unescape(content: str) -> str:
    def character(match: re.Match[str]) -> str:
        if match[4] is not None:
            return _ESCAPES.get(match[4], match[4])
        code = int(match[1] or match[2] or match[3], 16)
        return chr(code) if code <= 0x10FFFF and not 0xD800 <= code <= 0xDFFF else "\ufffd"

    return _ESCAPE.sub(character, content)
