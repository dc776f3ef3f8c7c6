"""`fbir observe`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from firebreak_ir.cli.console import finish, progress, show, tell
from firebreak_ir.cli.flags import Timeout
from firebreak_ir.errors import Exit, InputError
from firebreak_ir.extraction.node.expression import script
from firebreak_ir.extraction.node.observing import observe, seconds_of
from firebreak_ir.files import write_files
from firebreak_ir.words import count, printable


def command(
    node: Annotated[
        str | None, typer.Argument(metavar="NODE", show_default=False, help="NAME@HOST, or NAME for this machine.")
    ] = None,
    apps: Annotated[
        list[str] | None,
        typer.Option("--app", metavar="NAME", help="Only this application. By default, all but OTP's. Repeatable."),
    ] = None,
    cookie_file: Annotated[
        Path | None,
        typer.Option("--cookie-file", metavar="FILE", help="By default, RELEASE_COOKIE or ~/.erlang.cookie."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Write the document to this file.")
    ] = None,
    as_script: Annotated[
        bool, typer.Option("--script", help="Print an expression for a release's rpc or eval, and connect to nothing.")
    ] = False,
    timeout: Timeout = None,
) -> None:
    """Write the supervision trees of a running node as an IR document. Exit 3 if a part could not be read.

    It changes nothing on the node, and no start argument or state leaves it.

    \b
    Examples:
      fbir observe shop@10.0.0.5 --out live.json
      bin/shop rpc "$(fbir observe --script)" > live.json
    """
    gaps: list[str] = []
    if as_script:
        text = script(apps or (), seconds_of(timeout))
    elif node is None:
        raise InputError("name the node, as in `fbir observe shop@localhost`, or ask for --script.")
    else:
        with progress():
            data, document = observe(node, apps or (), cookie_file, seconds_of(timeout))
        text, gaps = json.dumps(data, indent=2) + "\n", document.unread
        roots = sum(bundle.parent is None for bundle in document.supervisors)
        tell(f"{node}: {count(roots, 'application')}, {count(len(document.supervisors), 'supervisor')}")
    if out:
        write_files({out: text})
    else:
        show(text)
    for gap in gaps:
        tell(f"unfinished: {printable(gap)}")
    finish(Exit.NO_ANSWER if gaps else Exit.OK)
