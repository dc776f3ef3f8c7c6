"""The `DOC` argument, and the flags that say how a project is read."""

import os
import stat
import sys
from typing import Annotated

import typer

from firebreak_ir.cli.console import progress
from firebreak_ir.ir.document import Document
from firebreak_ir.project.cache import caching
from firebreak_ir.project.loading import load_with_warnings, reading_for
from firebreak_ir.project.observed import observed_as


def given(doc: str | None) -> str:
    """The argument. Left out, it is what is piped in, or else the project in the working directory."""
    return doc if doc is not None else "-" if _is_piped() else "."


def _is_piped() -> bool:
    if sys.stdin is None or sys.stdin.isatty():
        return False
    try:
        return not stat.S_ISCHR(os.fstat(sys.stdin.fileno()).st_mode)
    except (OSError, ValueError):
        # A stream that a program put in its place.
        return True


def read_document(doc: str | None) -> Document:
    """Load whatever `DOC` names, and print its first warnings."""
    with progress():
        return load_with_warnings(given(doc))


def _use_env(context: typer.Context, env: str) -> None:
    context.with_resource(reading_for(env))


def _use_cache(context: typer.Context, no_cache: bool) -> None:
    context.with_resource(caching(not no_cache))


def _use_observed(context: typer.Context, file: str | None) -> None:
    context.with_resource(observed_as(file))


def reading_flags(
    env: Annotated[
        str,
        typer.Option(
            "--env",
            metavar="NAME",
            help="Read a project as it is built and configured for this environment.",
            callback=_use_env,
            expose_value=False,
        ),
    ] = "prod",
    no_cache: Annotated[
        bool,
        typer.Option(
            "--no-cache", help="Read a project anew, and keep nothing.", callback=_use_cache, expose_value=False
        ),
    ] = False,
    observed: Annotated[
        str | None,
        typer.Option(
            "--observed",
            metavar="FILE",
            help="Fill in what the source leaves open from this output of `fbir observe`.",
            callback=_use_observed,
            expose_value=False,
        ),
    ] = None,
) -> None:
    """The flags that every command takes if it can read a project. They hold for all that it loads."""
