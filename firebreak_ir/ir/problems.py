"""What can be wrong with a JSON file, and where."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from firebreak_ir.errors import InputError
from firebreak_ir.words import printable, short

JsonPath = tuple[str | int, ...]


def pointer(path: JsonPath) -> str:
    """The path as an RFC 6901 JSON pointer."""
    return "".join("/" + str(part).replace("~", "~0").replace("/", "~1") for part in path)


@dataclass(frozen=True)
class Problem:
    """One thing wrong with a file."""

    severity: Literal["error", "warning"]
    message: str
    file: str
    line: int
    pointer: str = ""
    supervisor: str | None = None

    def __str__(self) -> str:
        where = [self.pointer, f"supervisor {short(self.supervisor)}" if self.supervisor else ""]
        place = f" [{', '.join(filter(None, where))}]" if any(where) else ""
        return printable(f"{self.file}:{self.line}: {self.severity}: {self.message}{place}")


class InvalidDocumentError(InputError):
    """A file was read, and breaks its format. `problems` has every reason."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__("\n".join(map(str, problems)))
        self.problems = tuple(problems)
