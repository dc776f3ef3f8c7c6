"""Reading a backend's options dataclass: what each field takes, and what its flag is called."""

import dataclasses
import re
from collections import abc
from dataclasses import dataclass
from datetime import timedelta
from enum import Enum, StrEnum
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, cast, get_args, get_origin, get_type_hints

from firebreak_ir.ir.document import Document
from firebreak_ir.lifecycle.faults import Faults
from firebreak_ir.lifecycle.scenario import Scenario
from firebreak_ir.plugins.backend import Findings

_PLAIN = (str, int, float, bool, Path, timedelta, Document, Scenario, Faults)
_RESERVED = frozenset({"--out", "--help", "--config"})
# --outage is not among them: a backend that has a flag of that name keeps it.
_FAULT_FLAGS = ("--fault", "--min-gap", "--for", "--instances")


@dataclass(frozen=True)
class Option:
    """One field. `kind` is the type of one value; `collection` is `tuple` or `list` when the flag repeats."""

    name: str
    flag: str
    kind: Any
    collection: type | None
    required: bool
    default: Any
    help: str
    metavar: str | None


def options_of(options: type[Any]) -> list[Option]:
    """The fields of an options class. A field's `metadata` may give its `help`, `flag` and `metavar`.

    Raises `TypeError` for what cannot become a flag.
    """
    if not (isinstance(options, type) and dataclasses.is_dataclass(options)):
        raise TypeError("its options are not a dataclass")
    hints = get_type_hints(options)
    found = [
        _option(field, hints[field.name])
        for field in dataclasses.fields(options)
        if field.init and hints[field.name] is not Findings
    ]
    taken = set(_RESERVED)
    for flag in (flag for option in found for flag in (_FAULT_FLAGS if option.kind is Faults else [option.flag])):
        if flag in taken or not re.fullmatch(r"--\w[\w-]*", flag):
            raise TypeError(f"the flag {flag} is not free for its options to use")
        taken.add(flag)
    return found


def findings_option(options: type[Any]) -> str | None:
    """The field that asks for other backends' findings, if there is one."""
    return next((name for name, hint in get_type_hints(options).items() if hint is Findings), None)


def _option(field: dataclasses.Field[Any], hint: Any) -> Option:
    kind, collection = _without_none(hint), None
    if get_origin(kind) in (tuple, list, abc.Sequence) and get_args(kind)[1:] in ((), (...,)):
        kind, collection = get_args(kind)[0], list if get_origin(kind) is list else tuple
        if get_origin(kind) is Literal:
            # Typer takes a list of enums, and not of literals. A StrEnum's members equal their texts.
            kind = cast(Any, StrEnum)(field.name, {choice: choice for choice in get_args(kind)})
    if not (kind in _PLAIN or get_origin(kind) is Literal or (isinstance(kind, type) and issubclass(kind, Enum))):
        raise TypeError(f"its option {field.name!r} has the type {hint}, which cannot be a flag")
    default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
    required = default is dataclasses.MISSING
    return Option(
        field.name,
        field.metadata.get("flag", "--" + field.name.strip("_").replace("_", "-")),
        kind,
        collection,
        required,
        None if required else default,
        field.metadata.get("help", ""),
        field.metadata.get("metavar"),
    )


def _without_none(hint: Any) -> Any:
    members = [member for member in get_args(hint) if member is not NoneType]
    return members[0] if get_origin(hint) in (Union, UnionType) and len(members) == 1 else hint
