"""From bytes to a `Document`, or to every reason why not."""

import json
from collections.abc import Mapping
from dataclasses import replace
from operator import itemgetter
from typing import Any, cast

from firebreak_ir.files import decode
from firebreak_ir.ir.contract import identity_errors, placement_warnings
from firebreak_ir.ir.document import NO_EXTRA, Child, Crossing, Document, Supervisor, whole
from firebreak_ir.ir.json_source import JsonSource
from firebreak_ir.ir.problems import InvalidDocumentError, Problem
from firebreak_ir.ir.schema import schema, schema_problems

SCHEMA_VERSION = 1

_DOCUMENT_KEYS = frozenset(schema("ir")["required"])
_BUNDLE_KEYS = frozenset([*schema("ir")["$defs"]["bundle"]["required"], "internal_edges"])
_CHILD_KEYS = frozenset(schema("ir")["$defs"]["child"]["required"])
_CROSSING_KEYS = frozenset(schema("ir")["$defs"]["crossing"]["required"])
_CROSSING_TYPES = {"from": str, "to": str, "kind": str, "sync": bool, "in_init": bool}
_child_fields = itemgetter("module", "restart", "type", "is_supervisor")
_crossing_fields = itemgetter(*_CROSSING_TYPES)

# A crossing stands in every ancestor's bundle, and is built once.
_Shared = dict[tuple[Any, ...], Crossing]


def loads(content: str | bytes | Mapping[str, Any], name: str = "<document>") -> Document:
    """The document in JSON text, or in data that is already parsed. Messages call it `name`.

    Raises `InvalidDocumentError` with every problem.
    """
    if isinstance(content, Mapping):
        content = json.dumps(content)
    source = JsonSource(decode(content, name) if isinstance(content, bytes) else content.lstrip("\ufeff"), name)
    _refuse_newer_version(source)
    departures = schema_problems(source, "ir")
    problems, is_whole = [*source.problems, *departures], not departures
    data = source.data if isinstance(source.data, dict) else {}
    listed = data.get("supervisors")
    # A broken bundle is read as far as it goes, so that one run reports all that is wrong.
    shared: _Shared = {}
    bundles = {
        index: _bundle(raw, shared, is_whole)
        for index, raw in enumerate(listed if isinstance(listed, list) else [])
        if isinstance(raw, dict) and isinstance(raw.get("supervisor"), str)
    }
    problems += identity_errors(source, bundles)
    document = Document(tuple(bundles.values()), SCHEMA_VERSION, _extra(data, _DOCUMENT_KEYS), _source=source)
    problems += placement_warnings(source, document, bundles, is_whole)
    problems.sort(key=_reading_order)
    if any(problem.severity == "error" for problem in problems):
        raise InvalidDocumentError(problems)
    # Set in place, because a copy would lose the forest that the contract's rules may have just built.
    object.__setattr__(document, "warnings", tuple(problems))
    return document


def _refuse_newer_version(source: JsonSource) -> None:
    version = source.data.get("schema_version") if isinstance(source.data, dict) else None
    if isinstance(version, int | float) and version >= SCHEMA_VERSION + 1:
        message = f"schema_version {version} is newer than this fbir, which reads {SCHEMA_VERSION}. Upgrade fbir."
        raise InvalidDocumentError([source.problem("error", ("schema_version",), message)])


def _reading_order(problem: Problem) -> tuple[int, list[str]]:
    return problem.line, [part.zfill(9) if part.isdigit() else part for part in problem.pointer.split("/")]


def _bundle(raw: dict[str, Any], shared: _Shared, is_whole: bool) -> Supervisor:
    """What `is_whole` has passed the schema, so its shape needs no second look."""
    return Supervisor(
        raw["supervisor"],
        raw.get("strategy"),
        whole(raw.get("max_restarts")),
        whole(raw.get("max_seconds")),
        _text(raw.get("parent")),
        _children(raw["children"]) if is_whole else tuple(map(_child, _objects(raw.get("children")))),
        _crossings(raw.get("inbound_crossings"), shared, is_whole),
        _crossings(raw.get("internal_edges"), shared, is_whole),
        _extra(raw, _BUNDLE_KEYS),
    )


def _child(raw: dict[str, Any]) -> Child:
    get = raw.get
    extra = NO_EXTRA if len(raw) == len(_CHILD_KEYS) else _extra(raw, _CHILD_KEYS)
    return Child(
        _text(get("module")), get("restart", "permanent"), get("type", "worker"), get("is_supervisor", False), extra
    )


class _Draft:
    """Has the slots of a `Child`, and fills them in a third of the time that a frozen dataclass takes."""

    __slots__ = Child.__slots__

    def __init__(self, raw: dict[str, Any]) -> None:
        self.module, self.restart, self.type, self.is_supervisor = _child_fields(raw)
        self.extra = NO_EXTRA if len(raw) == len(_CHILD_KEYS) else _extra(raw, _CHILD_KEYS)
        self.__class__ = Child  # type: ignore[assignment]


def _children(listed: list[dict[str, Any]]) -> tuple[Child, ...]:
    return cast(tuple[Child, ...], tuple(map(_Draft, listed)))


def _crossings(listed: Any, shared: _Shared, is_whole: bool) -> tuple[Crossing, ...]:
    if not listed:
        return ()
    ranked = []
    for raw in listed if is_whole else filter(_is_crossing, _objects(listed)):
        key: tuple[Any, ...] = _crossing_fields(raw)
        if len(raw) == len(key):
            ranked.append((key, "", shared.get(key) or shared.setdefault(key, Crossing(*key))))
        else:
            extra = _extra(raw, _CROSSING_KEYS)
            ranked.append((key, json.dumps(extra), replace(Crossing(*key), extra=extra)))
    return tuple([edge for _, _, edge in sorted(ranked, key=itemgetter(0, 1))])


def _is_crossing(raw: dict[str, Any]) -> bool:
    return all(type(raw.get(key)) is kind for key, kind in _CROSSING_TYPES.items())


def _objects(listed: Any) -> list[dict[str, Any]]:
    return [raw for raw in listed if isinstance(raw, dict)] if isinstance(listed, list) else []


def _text(value: Any) -> str | None:
    return value if isinstance(value, str) else None


def _extra(raw: dict[str, Any], known: frozenset[str]) -> Mapping[str, Any]:
    if known.issuperset(raw):
        return NO_EXTRA
    values = {key: raw[key] for key in sorted(raw.keys() - known)}
    if any(isinstance(value, dict | list) for value in values.values()):
        values = json.loads(json.dumps(values, sort_keys=True))
    return values
