"""What a backend is, and what it returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from firebreak_ir.ir.document import Document
from firebreak_ir.report.finding import Finding, Rule

API_VERSION = 1


@dataclass(frozen=True)
class Artifact:
    """A file to write. `path` is relative to the output folder, with `/` between its parts."""

    path: str
    content: str | bytes


@dataclass(frozen=True)
class Skipped:
    """A supervisor that a backend could not handle, and why."""

    supervisor: str
    reason: str


@dataclass(frozen=True)
class Result:
    """All that a backend has to say. `data` must be ready for JSON.

    `notes` inform. `skipped` and `unfinished` are work not done, and keep `fbir check` from passing.
    """

    artifacts: Sequence[Artifact] = ()
    findings: Sequence[Finding] = ()
    data: Mapping[str, Any] = field(default_factory=dict)
    skipped: Sequence[Skipped] = ()
    notes: Sequence[str] = ()
    unfinished: Sequence[str] = ()


@dataclass(frozen=True)
class Findings:
    """What other backends found. An option of this type has no flag: fbir fills it in, for backends that show them.

    `check` is the outcome of `fbir check`. `drift` is that of `fbir diff`, if the backend also has a `baseline` option
    of type `Document` and it was given. `unfinished` lists the work that either could not do.
    """

    check: Sequence[Finding] = ()
    drift: Sequence[Finding] = ()
    rules: Mapping[str, Rule] = field(default_factory=dict)
    notes: Sequence[str] = ()
    unfinished: Sequence[str] = ()


@dataclass(frozen=True)
class NoOptions:
    """The options of a backend that has none."""


@dataclass(frozen=True)
class Backend:
    """A pure function of a document, registered under the entry-point group `firebreak_ir.backends`.

    `options` is a dataclass whose fields become flags. A backend that declares `rules` joins `fbir check`, which calls
    `check` if there is one, else `run`. `api_version` is the oldest plugin API that the backend can work with.
    One that needs two `documents` joins `fbir diff` instead, and gets the old one as its option `baseline`.
    """

    name: str
    summary: str
    run: Callable[[Document, Any], Result]
    options: type[Any] = NoOptions
    rules: Sequence[Rule] = ()
    check: Callable[[Document, Any], Result] | None = None
    api_version: int = 1
    documents: Literal[1, 2] = 1
