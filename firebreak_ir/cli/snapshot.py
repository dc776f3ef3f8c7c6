"""`fbir snapshot`."""

from pathlib import Path
from typing import Annotated

import typer

from firebreak_ir.cli.artifacts import deliver
from firebreak_ir.cli.console import finish, tell
from firebreak_ir.cli.flags import ConfigFile, Doc
from firebreak_ir.cli.inputs import read_document
from firebreak_ir.errors import Exit
from firebreak_ir.ir.canonical import canonical_text
from firebreak_ir.project.coverage import not_covered
from firebreak_ir.project.loading import without_dependencies
from firebreak_ir.words import printable


def command(
    doc: Doc = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Write this file, whole or not at all.")
    ] = None,
    config_file: ConfigFile = None,
) -> None:
    """Write a tree's canonical form, to commit and to compare with `fbir diff`.

    It is a valid document, sorted, with a child or a crossing to a line and no source positions. If source
    that may define a process could not be read, or there is no process, it exits 3 and leaves the --out file alone.

    \b
    Example:
      fbir snapshot . --out topology.json
    """
    with without_dependencies():
        document = read_document(doc)
    gaps = not_covered(document)
    if out is None or not gaps:
        deliver({out or Path(): canonical_text(document)}, out)
    for gap in gaps:
        tell(f"unfinished: {printable(gap)}")
    if gaps and out is not None:
        tell(printable(f"{out} was not written, since the snapshot would not be the whole tree."))
    finish(Exit.NO_ANSWER if gaps else Exit.OK)
