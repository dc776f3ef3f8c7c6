"""The `fbir` command: the table of subcommands, each loaded only when it is called."""

import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand, TyperGroup

from firebreak_ir.cli.console import finish, show, tell
from firebreak_ir.errors import Exit, FbirError, LimitError
from firebreak_ir.progress import reading_remarks

# Each is the module `firebreak_ir.cli.<name>`, whose `command` is a function or a `typer.Typer`.
COMMANDS = {
    "check": "Find defects in the supervision tree, and their cures.",
    "simulate": "Show what a crash takes down, and who is hit.",
    "budget": "Say which crashes use up a restart budget.",
    "diff": "Say what a change to a tree does to failure.",
    "snapshot": "Write a tree's canonical form, to commit and diff.",
    "extract": "Read the IR straight from Erlang or Elixir source.",
    "observe": "Read the IR from a running node.",
    "validate": "Check documents against the IR contract.",
    "verify": "Model-check a tree with TLC.",
    "replay": "Run a scenario on real OTP supervisors.",
    "emit": "Write specs, pictures and other artifacts.",
    "lts": "Compare, reduce and describe transition systems.",
    "monitor": "Check an event log against a specification.",
    "spec": "Check and export lifecycle specifications.",
    "rules": "Explain each rule and its cure.",
    "backends": "List the installed backends.",
    "new-backend": "Write the package for a backend of your own.",
}

_MAY_BE_A_PROJECT = ("doc", "docs", "old", "project")
_INTERRUPTED = 128 + signal.SIGINT
# What a shell reports for a program that SIGPIPE ended; never 0, since the result was not delivered.
_PIPE_CLOSED = 141
# Counts of crashes multiply down a deep tree, past the digits that Python prints by default.
_MAX_DIGITS = 25_000


def as_command(target: Any, name: str) -> Any:
    """A function or a `typer.Typer`, as a command with plain help and the flags that commands share."""
    from firebreak_ir.cli.flags import plain_timeout

    command = _bare(target, name)
    if any(parameter.name in _MAY_BE_A_PROJECT for parameter in command.params):
        from firebreak_ir.cli.inputs import reading_flags

        _add_flags(command, reading_flags)
    for each in command.commands.values() if isinstance(command, TyperGroup) else [command]:
        if each.callback:
            _add_flags(each, plain_timeout)
    return command


def _add_flags(command: Any, shared: Callable[..., None]) -> None:
    """A command that has a flag of the same name, as a backend may, keeps its own."""
    own = {flag for parameter in command.params for flag in parameter.opts}
    command.params += [each for each in _bare(shared, command.name).params if own.isdisjoint(each.opts)]


def _bare(target: Any, name: str) -> Any:
    if not isinstance(target, typer.Typer):
        function, target = target, typer.Typer(add_completion=False, rich_markup_mode=None)
        target.command(name)(function)
    command = typer.main.get_command(target)
    command.name = name
    return command


class _LazyGroup(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        # Help and completion need names and summaries alone.
        self.commands.update({name: TyperCommand(name, short_help=summary) for name, summary in COMMANDS.items()})

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] in COMMANDS:
            module = import_module(f"firebreak_ir.cli.{args[0].replace('-', '_')}")
            self.commands[args[0]] = as_command(module.command, args[0])
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        try:
            try:
                with reading_remarks(tell):
                    return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(_PIPE_CLOSED) from None
        except FbirError as error:
            tell(str(error) if hasattr(error, "problems") else f"error: {error}")
            finish(Exit.NO_ANSWER if isinstance(error, LimitError) else Exit.CANNOT_ASK)


app = typer.Typer(cls=_LazyGroup, rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        show([f"fbir {version('firebreak-ir')}"])
        finish(Exit.OK)


@app.callback(context_settings={"help_option_names": ["--help", "-h"]})
def _fbir(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version and exit.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Find out what takes an Erlang or Elixir application down.

    Exit codes: 0 nothing wrong, 1 the answer is no, 2 the question could not be asked, 3 no answer within the limits.

    \b
    Example:
      fbir check .
    """


def _terminated(number: int, frame: object) -> NoReturn:
    # As an interrupt it unwinds the stack, which stops engines and removes their scratch folders.
    raise KeyboardInterrupt


def main() -> None:
    """The console script."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    sys.set_int_max_str_digits(_MAX_DIGITS)
    # Documents are millions of objects with no cycles, and collecting as they are built doubles the time to load.
    gc.set_threshold(5_000_000)
    signal.signal(signal.SIGTERM, _terminated)
    try:
        app(prog_name="fbir")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except MemoryError:
        tell("error: out of memory, so there is no answer.")
        sys.exit(Exit.NO_ANSWER)
    except Exception as error:
        # Python's own exit code would be 1, which here means that the answer is no.
        if os.environ.get("FBIR_DEBUG"):
            raise
        reason = error.strerror if isinstance(error, OSError) else "This is a bug in fbir; FBIR_DEBUG=1 shows where"
        tell(f"error: {type(error).__name__}: {error}. {reason}.")
        sys.exit(Exit.CANNOT_ASK)
    finally:
        # Spares Python taking a large document apart, object by object, on its way out.
        gc.freeze()
