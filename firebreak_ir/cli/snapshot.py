"""`fbir snapshot`."""

from pathlib import Path
from typing import Annotated

import typer

from firebreak_ir.cli.artifacts import deliver
from firebreak_ir.cli.flags import ConfigFile, Doc
from firebreak_ir.cli.inputs import read_document
from firebreak_ir.ir.canonical import canonical_text


def command(
    doc: Doc = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Write this file, whole or not at all.")
    ] = None,
    config_file: ConfigFile = None,
) -> None:
    """Write a tree's canonical form, to commit and to compare with `fbir diff`.

    It is a valid document, sorted, with a child or a crossing to a line and no source positions.

    \b
    Example:
      fbir snapshot . --out topology.json
    """
    deliver({out or Path(): canonical_text(read_document(doc))}, out)
