"""Where generated files go."""

import sys
from collections.abc import Mapping
from pathlib import Path

from firebreak_ir.cli.console import show, tell
from firebreak_ir.files import write_files
from firebreak_ir.words import count, printable

DEFAULT_FOLDER = Path("firebreak_specs")


def deliver(files: Mapping[Path, str | bytes], out: Path | None) -> None:
    """Write files that lie under `out or DEFAULT_FOLDER`. Without `out`, a lone one goes to standard output."""
    if out is None and len(files) == 1:
        (content,) = files.values()
        if isinstance(content, str):
            show(content)
        else:
            sys.stdout.buffer.write(content)
    elif files:
        write_files(files)
        what = next(iter(files)) if len(files) == 1 else f"{count(len(files), 'file')} to {out or DEFAULT_FOLDER}"
        tell(printable(f"wrote {what}"))
