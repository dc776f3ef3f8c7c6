"""The expected topology that `mix firebreak --write-expected` writes: an Elixir term, parsed and never evaluated."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

from tree_sitter import Node

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.elixir import syntax
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.loader import SCHEMA_VERSION, loads
from firebreak_ir.ir.problems import InvalidDocumentError, Problem

# The document's `origin`, by which a comparison knows that parents and crossings are unknown rather than absent.
_ORIGIN = "expected_topology"
# About 20,000 supervisors. A syntax tree takes some fifty times the size of its text.
MAX_CHARACTERS = 32 * 2**20


class _Map(NamedTuple):
    line: int
    values: dict[str, Any]
    children: "list[_Map] | None"


def load_terms(text: str, name: str) -> Document:
    """The document that the term stands for. It has no crossings, and its parents follow from its child lists."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{name} is larger than the limit of {MAX_CHARACTERS // 2**20} MiB for an Elixir term.")
    root = syntax.parse(text.rstrip("\x1a"))
    if (line := syntax.first_error_line(root)) is not None:
        _refuse(name, line, "not a valid Elixir term. The file may be cut short.")
    terms = syntax.parts(root)
    if len(terms) != 1:
        _refuse(name, syntax.line(terms[1]) if terms else 1, "the file must hold one list of maps, and nothing else.")
    try:
        bundles = _maps(terms[0], nested=True)
    except syntax.NotLiteralError as error:
        _refuse(name, error.line, f"{error}. The file is read as data, and never run.")
    _add_what_follows(bundles)
    # Each map goes on the line that it has in the file, so the loader's messages and the reports point there.
    pieces, line = [], 1
    for at, piece in _json(bundles):
        pieces += ["\n" * (at - line), piece]
        line = max(line, at)
    return loads(
        f'{{"schema_version": {SCHEMA_VERSION}, "origin": "{_ORIGIN}", "supervisors": {"".join(pieces)}}}', name
    )


def _maps(node: Node, nested: bool) -> list[_Map]:
    if node.type != "list":
        raise syntax.NotLiteralError(node, "is not a list of maps")
    return [_map(each, nested) for each in syntax.parts(node)]


def _map(node: Node, nested: bool) -> _Map:
    members: dict[str, Node] = {}
    for key, value in _pairs(node):
        if (name := str(_scalar(key))) in members:
            raise syntax.NotLiteralError(key, "is a key that the map already has")
        members[name] = value
    children = _maps(members.pop("children"), nested=False) if nested and "children" in members else None
    return _Map(syntax.line(node), {key: _scalar(value) for key, value in members.items()}, children)


def _pairs(node: Node) -> Iterator[tuple[Node, Node]]:
    if node.type != "map" or any(part.type == "struct" for part in syntax.parts(node)):
        raise syntax.NotLiteralError(node, "is not a plain map")
    for entry in (entry for content in syntax.parts(node) for entry in syntax.parts(content)):
        if entry.type == "keywords":
            yield from ((syntax.field(pair, "key"), syntax.field(pair, "value")) for pair in syntax.parts(entry))
        elif syntax.operator(entry) == "=>":
            yield syntax.field(entry, "left"), syntax.field(entry, "right")
        else:
            raise syntax.NotLiteralError(entry, "is not a key and a value")


def _scalar(node: Node) -> Any:
    value = syntax.literal(node)
    if isinstance(value, list | tuple | syntax.Map):
        raise syntax.NotLiteralError(node, "is not an alias, an atom or a number")
    return value.name if isinstance(value, syntax.Atom) else value


def _add_what_follows(bundles: list[_Map]) -> None:
    """The keys that the contract wants and the term lacks. A child is a supervisor if the file describes it as one."""
    described = {bundle.values.get("supervisor") for bundle in bundles} - {None}
    parents: dict[Any, Any] = {}
    for bundle in sorted(bundles, key=lambda bundle: str(bundle.values.get("supervisor"))):
        owner = bundle.values.get("supervisor")
        for child in bundle.children or ():
            module = child.values.get("module")
            below = module in described and module != owner
            child.values["is_supervisor"] = below or child.values.get("type") == "supervisor"
            if below and module not in parents and module not in _ancestry(owner, parents):
                parents[module] = owner
    for bundle in bundles:
        bundle.values.update(parent=parents.get(bundle.values.get("supervisor")), inbound_crossings=[])


def _ancestry(name: Any, parents: dict[Any, Any]) -> Iterator[Any]:
    while name is not None:
        yield name
        name = parents.get(name)


def _json(maps: list[_Map]) -> Iterator[tuple[int, str]]:
    """Pieces of JSON text, each with the least line that it may stand on."""
    yield 0, "["
    for index, each in enumerate(maps):
        yield each.line, ("," if index else "") + json.dumps(each.values)[:-1]
        if each.children is not None:
            yield 0, ', "children": '
            yield from _json(each.children)
        yield 0, "}"
    yield 0, "]"


def _refuse(name: str, line: int, message: str) -> NoReturn:
    raise InvalidDocumentError([Problem("error", message, name, line)]) from None
