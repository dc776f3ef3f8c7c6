"""Comparing what a backend says, within this process and from another.

The order of a set of names is fixed for the life of a process, so only a second process can show a backend that
depends on it. That is the most common way not to be deterministic.
"""

import dataclasses
import hashlib
import json
import os
import pickle
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

from firebreak_ir.engines.process import run_program
from firebreak_ir.errors import FbirError
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.loader import loads
from firebreak_ir.plugins.backend import Result
from firebreak_ir.plugins.contract.samples import Raw
from firebreak_ir.plugins.discovery import Plugin
from firebreak_ir.plugins.running import run_backend
from firebreak_ir.words import listing

Answer = dict[str, str]


class Unreachable(Exception):
    """Another process cannot load the backend."""


def answer_of(result: Result) -> Answer:
    """A digest of each part of a result. The order of keys counts, since it shows in JSON."""
    parts = {field.name: ascii(getattr(result, field.name)) for field in dataclasses.fields(result)}
    return {name: hashlib.sha256(text.encode()).hexdigest() for name, text in parts.items()}


def differences(one: Answer, other: Answer) -> str:
    """The parts that differ, in words, or nothing."""
    return listing([part for part in one if one[part] != other.get(part)], len(one))


def answers_elsewhere(plugin: Plugin, values: dict[str, Any], calls: Sequence[tuple[Raw, bool]]) -> list[Answer]:
    """The answer to each call, a document and whether it is for `check`, from a process with another hash seed."""
    environment = {
        "PYTHONHASHSEED": "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1",
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
    }
    with tempfile.TemporaryDirectory() as folder:
        question, reply = Path(folder, "question"), Path(folder, "reply")
        try:
            with question.open("wb") as stream:
                _Pickler(stream).dump((plugin, values, calls))
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise Unreachable(error) from None
        program = f"from {__name__} import _reply; _reply({str(question)!r}, {str(reply)!r})"
        finished = run_program([sys.executable, "-c", program], environment=environment)
        if finished.code != 0:
            raise Unreachable(finished.stderr.decode(errors="replace").strip().rpartition("\n")[2])
        answers: list[Answer] = json.loads(reply.read_text())
    return answers


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Document):
            return Document, (value.supervisors, value.schema_version, value.extra, value.warnings)
        return (dict, (dict(value),)) if isinstance(value, MappingProxyType) else NotImplemented


def _reply(question: str, reply: str) -> None:
    plugin, values, calls = pickle.loads(Path(question).read_bytes())
    answers = []
    for raw, for_check in calls:
        try:
            answers.append(answer_of(run_backend(plugin, loads(raw), values, for_check)))
        except FbirError:
            answers.append({})
    Path(reply).write_text(json.dumps(answers))
