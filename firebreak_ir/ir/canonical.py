"""A document's canonical text: the same bytes for the same tree, and one changed line for one changed fact."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from firebreak_ir.errors import InputError
from firebreak_ir.ir.document import Child, Crossing, Document, Supervisor

# They change with every edit of the source, and no answer depends on them.
_POSITIONS = ("file", "line")
_LINES = ("line", "last_line")
# The lists on a child whose objects have positions of their own.
_FACTS = ("uses", "blind_spots")
# The lists of facts whose order means something.
_SEQUENCES = ("steps",)
# The source checks count these lines of `fbir extract`'s tables, so there they become 0, which is no line.
_LINE_LISTS = ("ports", "registry_lookups")

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def canonical_text(document: Document) -> str:
    """Bundles and crossings sorted, keys in the contract's order, and no source positions. Unknown keys are kept."""
    try:
        members = _members({"schema_version": document.schema_version})
        members += [f"{_encode(key)}: {_table(key, value)}" for key, value in document.extra.items()]
        members.append(f'"supervisors": {_block("[]", map(_bundle, document.supervisors), 1)}')
    except ValueError:
        raise InputError("the document holds a number that is too large to write back as JSON.") from None
    return _block("{}", members, 0) + "\n"


def _table(key: str, value: Any) -> str:
    """A key of the document beyond the contract's, with a row to a line."""
    if key not in ("modules", "source", "conduct") or not isinstance(value, dict):
        return _encode(value)
    if key == "conduct":
        # The file tells one module's code that runs as several processes from that of several modules.
        return _block("{}", _members({name: _unplaced(row, _LINES) for name, row in value.items()}), 1)
    # The number of files is no fact about the tree.
    rows = {name: _without_lines(row) for name, row in value.items() if (key, name) != ("source", "files")}
    return _block("{}", _members(rows), 1)


def _without_lines(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        row = {name: _without_lines(each, name) for name, each in value.items()}
        if isinstance(file := row.get("file"), str) and isinstance(row.get("reason"), str) and "rule" not in row:
            row["reason"] = re.sub(rf"(?<={re.escape(file)})(:\d+)+", "", row["reason"])
        return row
    if isinstance(value, list):
        return _in_order([_without_lines(each, "line" if key in _LINE_LISTS else "") for each in value])
    return 0 if key in _LINES and type(value) is int else value


def _in_order(rows: list[Any]) -> list[Any]:
    """Facts come in the order of their lines, which changes when a function moves."""
    return sorted(rows, key=_encode) if all(isinstance(row, dict) for row in rows) else rows


def _bundle(bundle: Supervisor) -> str:
    settings = {
        "supervisor": bundle.name,
        "parent": bundle.parent,
        "strategy": bundle.strategy,
        "max_restarts": bundle.max_restarts,
        "max_seconds": bundle.max_seconds,
    }
    lists = {"children": [*map(_child, bundle.children)], "inbound_crossings": _edges(bundle.inbound_crossings)}
    if bundle.internal_edges:
        lists["internal_edges"] = _edges(bundle.internal_edges)
    extra = _lasting(bundle.extra)
    if isinstance(extra.get("dynamic_children"), list):
        started = extra.pop("dynamic_children")
        lists["dynamic_children"] = sorted(_encode(_lasting(e) if isinstance(e, dict) else e) for e in started)
    members = _members(settings | extra)
    return _block("{}", [*members, *(f'"{key}": {_block("[]", rows, 3)}' for key, rows in lists.items())], 2)


def _child(child: Child) -> str:
    known = {"module": child.module, "restart": child.restart, "type": child.type, "is_supervisor": child.is_supervisor}
    return _encode(known | _lasting(child.extra))


def _edges(edges: Iterable[Crossing]) -> list[str]:
    """One entry for an edge that several lines of source make: the first, which is the one that the model uses."""
    rows: dict[object, str] = {}
    for edge in edges:
        known = dict(zip(("from", "to", "kind", "sync", "in_init"), edge.key, strict=True))
        rows.setdefault(edge.key, _encode(known | _lasting(edge.extra)))
    return list(rows.values())


def _lasting(extra: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _unplaced(value, _POSITIONS) if key in _FACTS else value
        for key, value in extra.items()
        if key not in _POSITIONS
    }


def _unplaced(facts: Any, dropped: tuple[str, ...], key: str = "") -> Any:
    if isinstance(facts, dict):
        return {name: _unplaced(each, dropped, name) for name, each in facts.items() if name not in dropped}
    if isinstance(facts, list):
        rows = [_unplaced(each, dropped) for each in facts]
        return rows if key in _SEQUENCES else _in_order(rows)
    return facts


def _members(values: Mapping[str, Any]) -> list[str]:
    return [f"{_encode(key)}: {_encode(value)}" for key, value in values.items()]


def _block(brackets: str, rows: Iterable[str], depth: int) -> str:
    """A list or an object with a row to a line."""
    indent = "  " * depth
    body = f",\n{indent}  ".join(rows)
    return f"{brackets[0]}\n{indent}  {body}\n{indent}{brackets[1]}" if body else brackets
