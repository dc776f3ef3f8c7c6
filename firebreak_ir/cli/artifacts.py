"""Where generated files go."""

import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from firebreak_ir.cli.console import show, tell
from firebreak_ir.errors import InputError
from firebreak_ir.files import write_files
from firebreak_ir.words import count, listing, printable

DEFAULT_FOLDER = Path("firebreak_specs")
# Beside a file's own suffix. Any other, as in `specs.new`, may well be a folder's.
_FILE_SUFFIXES = frozenset({".htm", ".html", ".gv", ".dot", ".md", ".mermaid", ".mmd", ".txt", ".json"})


def deliver(files: Mapping[Path, str | bytes], out: Path | None) -> None:
    """Write files that lie under `out or DEFAULT_FOLDER`. Without `out`, a lone one goes to standard output.

    An `out` that is named like a file is the lone one's own name.
    """
    if out is not None and files and _names_a_file(out, files):
        if len(files) > 1:
            names = listing([path.name for path in files])
            raise InputError(f"there are {len(files):,} files to write ({names}), so --out needs a folder, not {out}.")
        files = {out: next(iter(files.values()))}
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


def _names_a_file(out: Path, files: Iterable[Path]) -> bool:
    if out.exists():
        return not out.is_dir()
    return out.suffix.lower() in _FILE_SUFFIXES | {path.suffix for path in files if path.suffix}
