"""`fbir extract`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from firebreak_ir.cli.console import progress, show, tell
from firebreak_ir.cli.flags import ConfigFile
from firebreak_ir.files import write_files
from firebreak_ir.progress import warn
from firebreak_ir.project.loading import extracted_project
from firebreak_ir.project.observed import json_filled_in


def command(
    project: Annotated[
        str,
        typer.Argument(metavar="PROJECT", help="The folder of a Mix, rebar3 or erlang.mk project, or REV:path in git."),
    ] = ".",
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Write the document to this file.")
    ] = None,
    config_file: ConfigFile = None,
) -> None:
    """Read the IR straight from Erlang or Elixir source. Nothing is compiled or run.

    What cannot be resolved is marked in the document, and counted on standard error.

    \b
    Example:
      fbir extract . --out model.json
    """
    with progress():
        extraction = extracted_project(project)
    for warning in extraction["warnings"]:
        warn(warning)
    document = json.dumps(json_filled_in(extraction["data"], project), indent=2) + "\n"
    if out:
        write_files({out: document})
    else:
        show(document)
    tell(extraction["summary"])
