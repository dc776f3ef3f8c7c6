"""Reading the optional keys. The loader has warned of a value of another shape, and here it is passed over."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from firebreak_ir import Document, Finding, Process, Severity, Site
from firebreak_ir import words as w

_STATEFUL = ("genserver", "gen_statem", "gen_stage", "agent")


def entries(holder: object, key: str, **types: type) -> list[dict[str, Any]]:
    """The objects listed under a key that have these fields."""
    listed = holder.get(key) if isinstance(holder, Mapping) else None
    objects = [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []
    return [each for each in objects if all(type(each.get(name)) is wanted for name, wanted in types.items())]


def site(row: Mapping[str, Any] | None, note: str) -> Site | None:
    """The line of source that a row or an entry names, if it names one."""
    file, line = (row.get("file"), row.get("line")) if row else (None, None)
    return Site(file, line if type(line) is int else None, note) if isinstance(file, str) else None


def listed_at(process: Process, note: str) -> Site | None:
    """The line of a process's child spec, or of a root's definition."""
    entry = process.child or process.bundle
    return site(entry.extra if entry else None, note)


def budget_of(supervisor: Process) -> str:
    """A budget in words."""
    return f"{w.count(supervisor.max_restarts, 'restart')} in {supervisor.max_seconds}s"


@dataclass(frozen=True)
class ModuleFacts:
    """One row of the document's table of modules."""

    name: str
    row: Mapping[str, Any]

    @property
    def kind(self) -> object:
        return self.row.get("kind")

    @property
    def is_stateful(self) -> bool:
        return self.kind in _STATEFUL

    def has(self, key: str) -> bool:
        """Whether a flag is set."""
        return self.row.get(key) is True

    def lines(self, key: str) -> list[int]:
        """The line numbers under a key."""
        listed = self.row.get(key)
        return [line for line in listed if type(line) is int] if isinstance(listed, list) else []

    def finding(
        self,
        check: str,
        severity: Severity,
        message: str,
        details: Mapping[str, Any],
        line: object,
        *,
        subject: tuple[str, ...] = (),
        assumptions: tuple[str, ...] = (),
    ) -> Finding:
        """A finding at a line of the module."""
        file = self.row.get("file")
        return Finding(
            check,
            severity,
            self.name,
            message,
            details=details,
            subject=subject,
            assumptions=assumptions,
            file=file if isinstance(file, str) else None,
            line=line if type(line) is int else None,
        )


def read_modules(document: Document) -> list[ModuleFacts] | None:
    """The table by module name, or None for a document that has none."""
    table = document.extra.get("modules")
    if not isinstance(table, dict):
        return None
    return [ModuleFacts(name, row) for name, row in sorted(table.items()) if isinstance(row, dict)]
