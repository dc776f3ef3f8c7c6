"""`fbir spec`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from firebreak_ir.behaviour.lts.formats import format_lts
from firebreak_ir.behaviour.spec.reader import read_model
from firebreak_ir.behaviour.spec.report import as_json, as_text
from firebreak_ir.behaviour.spec.system import specification_of
from firebreak_ir.behaviour.spec.tla import tla_files
from firebreak_ir.behaviour.spec.verdicts import check
from firebreak_ir.cli.artifacts import DEFAULT_FOLDER, deliver
from firebreak_ir.cli.console import colour_wanted, finish, progress, show, show_json
from firebreak_ir.cli.flags import Out, PlainFormat
from firebreak_ir.cli.lts_flags import Constants, MaxStates, reading
from firebreak_ir.errors import Exit
from firebreak_ir.files import read_text, source_name
from firebreak_ir.progress import warn

# About half a minute, and well under 1 GiB, for a model with ten moves from each state.
DEFAULT_MAX_STATES = 2_000_000

File = Annotated[str, typer.Argument(metavar="FILE", help="A .fbspec file, or - for standard input.")]

command = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    no_args_is_help=True,
    help="Check and export lifecycle specifications.\n\n\b\nExample:\n  fbir spec check order.fbspec",
)


@command.command("check")
def _check(
    file: File,
    settings: Constants = None,
    max_states: MaxStates = DEFAULT_MAX_STATES,
    everything: Annotated[bool, typer.Option("--all", help="Also show how each `reachable` is reached.")] = False,
    output: PlainFormat = "text",
) -> None:
    """Explore every state, and give each property its verdict, with a shortest trace for each violation.

    \b
    Example:
      fbir spec check order.fbspec --set RETRIES=3
    """
    model = read_model(read_text(file), source_name(file), reading(settings, max_states, False).constants)
    with progress():
        checked = check(model, max_states)
    if output == "json":
        show_json(as_json(checked))
    else:
        show(as_text(checked, everything, colour_wanted()))
    for warning in checked.warnings:
        warn(warning)
    verdicts = {each.verdict for each in checked.verdicts}
    finish(Exit.NO if "violated" in verdicts else Exit.OK if checked.complete else Exit.NO_ANSWER)


@command.command("emit")
def _emit(
    file: File,
    to: Annotated[Literal["tla", "aut", "dot"], typer.Option("--to", help="What to write.")] = "tla",
    out: Out = None,
    settings: Constants = None,
    max_states: MaxStates = DEFAULT_MAX_STATES,
) -> None:
    """Write a TLA+ module with its .cfg, which needs no exploring, or the whole state graph as .aut or DOT.

    Without --out, a graph goes to standard output and TLA+ to firebreak_specs/.

    \b
    Example:
      fbir spec emit order.fbspec --to tla --out build
    """
    text, name, constants = read_text(file), source_name(file), reading(settings, max_states, False).constants
    if to == "tla":
        files = tla_files(read_model(text, name, constants))
    else:
        with progress():
            specification = specification_of(text, name, constants, max_states)
        stem = specification.name.strip("<>")
        files = {f"{stem}.{to}": format_lts(specification.lts, to, stem)}
    deliver({Path(out or DEFAULT_FOLDER, path): content for path, content in files.items()}, out)
