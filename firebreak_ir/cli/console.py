"""Results go to standard output; warnings, errors and progress to standard error."""

import json
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NoReturn

import typer

from firebreak_ir.cli.deadline import answered
from firebreak_ir.errors import Exit
from firebreak_ir.progress import listening
from firebreak_ir.words import inert, printable

# Work that ends sooner shows no progress, and never loads the library that draws it.
_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LOG_LINES = 5.0


def finish(code: Exit) -> NoReturn:
    """End the command."""
    sys.stdout.flush()
    raise typer.Exit(code)


def show(lines: str | Iterable[str], more: bool = False) -> None:
    """Print a result: a text as it is, or lines. Unless `more` work follows, `--timeout` ends here."""
    text = lines if isinstance(lines, str) else "".join(f"{line}\n" for line in lines)
    if not more:
        answered()
    sys.stdout.write(text)


def show_json(data: Any) -> None:
    """Print a result as JSON."""
    show([json.dumps(data, indent=2)])


def tell(message: str) -> None:
    """Print a line that is not part of the result."""
    sys.stdout.flush()
    print("\n".join(map(inert, message.split("\n"))), file=sys.stderr, flush=True)


def colour_wanted() -> bool:
    """Whether standard output is a terminal that takes colour."""
    return sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


@contextmanager
def progress() -> Iterator[None]:
    """Show what long work announces: as one changing line on a terminal, else as an occasional log line."""
    terminal = sys.stderr.isatty()
    due = time.monotonic() + (_QUIET_SECONDS if terminal else _SECONDS_BETWEEN_LOG_LINES)
    status: Any = None

    def listen(message: str) -> None:
        nonlocal due, status
        if time.monotonic() < due:
            return
        if not terminal:
            due = time.monotonic() + _SECONDS_BETWEEN_LOG_LINES
            tell(printable(message))
            return
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        if status is None:
            status = Spinner("dots")
            # Results that are piped elsewhere must not be drawn above the spinner instead.
            live = Live(status, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty())
            stack.enter_context(live)
        status.update(text=Text(printable(message)))

    with ExitStack() as stack, listening(listen):
        yield
