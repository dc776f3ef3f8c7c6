"""Arguments and flags that several commands share, so that each has one name and one meaning."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from firebreak_ir.cli.deadline import deadline
from firebreak_ir.words import parse_duration

Doc = Annotated[
    str | None,
    typer.Argument(
        metavar="DOC",
        show_default=False,
        help="An IR document, a project's folder, REV:path in git, or - for standard input.",
    ),
]
PlainFormat = Annotated[Literal["text", "json"], typer.Option("--format", help="How to print the result.")]
Out = Annotated[
    Path | None, typer.Option("--out", "-o", metavar="PATH", help="The folder to write to, or the name of a lone file.")
]
Everything = Annotated[bool, typer.Option("--all", help="Show everything in full, with nothing folded.")]


def _start_the_clock(context: typer.Context, timeout: str | None) -> str | None:
    if timeout is not None:
        context.with_resource(deadline(parse_duration(timeout), partial=True))
    return timeout


def _cut_off(context: typer.Context, timeout: str | None) -> None:
    if timeout is not None:
        context.with_resource(deadline(parse_duration(timeout), partial=False))


def plain_timeout(
    timeout: Annotated[
        str | None,
        typer.Option(
            "--timeout",
            metavar="DURATION",
            help="Stop after this long, reading included, and exit 3.",
            callback=_cut_off,
            expose_value=False,
        ),
    ] = None,
) -> None:
    """The `--timeout` of a command that has no partial answer."""


Timeout = Annotated[
    str | None,
    typer.Option(
        "--timeout",
        metavar="DURATION",
        help="Stop after this long, reading included. What is left is unknown.",
        callback=_start_the_clock,
    ),
]

Fault = Annotated[
    list[str] | None,
    typer.Option(
        "--fault", metavar="GLOB[=GAP]", help="Only matching workers crash. A gap overrides --min-gap. Repeatable."
    ),
]
MinGap = Annotated[
    str | None, typer.Option("--min-gap", metavar="DURATION", help="The least time between two crashes of one worker.")
]
Span = Annotated[
    str | None, typer.Option("--for", metavar="DURATION", help="All crashes fall within a span this long: an outage.")
]
Instances = Annotated[
    list[str] | None,
    typer.Option("--instances", metavar="NAME=N", help="How many of a dynamic child or a pool run. Repeatable."),
]


def _use_config(context: typer.Context, path: Path | None) -> Path | None:
    from firebreak_ir.project.config import configured_by

    context.with_resource(configured_by(path))
    return path


ConfigFile = Annotated[
    Path | None,
    typer.Option(
        "--config",
        metavar="FILE",
        help="The settings. By default, the nearest fbir.toml here or above.",
        callback=_use_config,
    ),
]
Confirm = Annotated[
    bool, typer.Option("--confirm", help="Replay each witness on real OTP, in real time. It needs Erlang.")
]
Outage = Annotated[
    list[str] | None,
    typer.Option("--outage", metavar="GLOB", help="These resources are down, and what uses them fails. Repeatable."),
]
