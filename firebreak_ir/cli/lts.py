"""`fbir lts`."""

import os
from pathlib import Path
from typing import Annotated, get_args

import typer

from firebreak_ir.behaviour.lts.comparison import Relation
from firebreak_ir.behaviour.lts.equivalence import Equivalence, reduce_lts
from firebreak_ir.behaviour.lts.formats import Format, format_lts
from firebreak_ir.behaviour.lts.statistics import statistics
from firebreak_ir.behaviour.lts.system import DEFAULT_MAX_STATES, Lts
from firebreak_ir.behaviour.pairs import Question, compare_files, compare_folders
from firebreak_ir.behaviour.systems import as_specification, read_system
from firebreak_ir.cli.console import finish, progress, show, show_json, tell
from firebreak_ir.cli.flags import PlainFormat
from firebreak_ir.cli.lts_flags import Constants, MaxStates, Name, VisibleI, reading
from firebreak_ir.errors import InputError
from firebreak_ir.files import source_name, write_files
from firebreak_ir.progress import warn
from firebreak_ir.words import count, listing, printable, suggestion

_ACTIONS_SHOWN = 12
_SUFFIXES: dict[str, Format] = {f".{each}": each for each in get_args(Format)} | {".gv": "dot"}

System = Annotated[str, typer.Argument(metavar="IN", help="An .aut, .spex, .json, .ex or .fbspec file, or -.")]
Hide = Annotated[
    list[str] | None, typer.Option("--hide", metavar="GLOB", help="Make matching actions internal. Repeatable.")
]

command = typer.Typer(add_completion=False, rich_markup_mode=None, no_args_is_help=True)


@command.callback()
def _lts() -> None:
    """Compare, reduce and describe labelled transition systems.

    \b
    Example:
      fbir lts compare before.aut after.aut
    """


@command.command()
def compare(
    left: Annotated[str, typer.Argument(metavar="A", help="A system, or a folder of .spex models.")],
    right: Annotated[str, typer.Argument(metavar="B", help="A system, or a folder of specifications.")],
    equivalence: Annotated[
        Relation, typer.Option(help="What counts as the same. inclusion: B has every trace of A.")
    ] = "branching",
    hide: Hide = None,
    name: Name = None,
    constants: Constants = None,
    max_states: MaxStates = DEFAULT_MAX_STATES,
    visible_i: VisibleI = False,
    output: PlainFormat = "text",
) -> None:
    """Say whether two systems behave the same, and if not, where they part.

    Given folders, it compares each .spex model with the specification that the model names.

    \b
    Example:
      fbir lts compare spex_impl_models lib
    """
    if left == right == "-":
        raise InputError("only one of the two systems can come from standard input.")
    question = Question(equivalence, tuple(hide or ()), reading(constants, max_states, visible_i), name)
    folders = os.path.isdir(left) or os.path.isdir(right)
    with progress():
        answer = (compare_folders if folders else compare_files)(left, right, question)
    _warn_of_idle_patterns(hide, answer.systems)
    if output == "json":
        show_json(answer.to_json())
    else:
        show(answer.lines)
    finish(answer.code)


@command.command()
def reduce(
    source: System,
    target: Annotated[str, typer.Argument(metavar="OUT", help="The file to write, or - for standard output.")],
    equivalence: Annotated[Equivalence, typer.Option(help="What the result has to preserve.")] = "branching",
    to: Annotated[Format | None, typer.Option(help="The format to write; by default OUT's suffix, or aut.")] = None,
    hide: Hide = None,
    name: Name = None,
    constants: Constants = None,
    max_states: MaxStates = DEFAULT_MAX_STATES,
    visible_i: VisibleI = False,
    output: PlainFormat = "text",
) -> None:
    """Write the smallest system that behaves as this one does.

    \b
    Example:
      fbir lts reduce big.aut small.aut --hide 'tick*'
    """
    suffix = Path(target).suffix.lower()
    if to is None and suffix in (".ex", ".exs", ".fbspec"):
        raise InputError(f"fbir does not write {suffix} files. End OUT in one of {', '.join(_SUFFIXES)}.")
    to = to or _SUFFIXES.get(suffix, "aut")
    with progress():
        found = read_system(source, reading(constants, max_states, visible_i))
        whole = as_specification(found, source_name(source), name)
        _warn_of_idle_patterns(hide, [whole.lts])
        reduced = reduce_lts(whole.lts.hide(*hide or ()), equivalence, max_states)
        text = format_lts(reduced, to, whole.name)
    if to == "aut" and "i" in reduced.labels and not visible_i:
        warn("the action i is internal in an .aut file. Read this one with --visible-i.")
    summary = f"{_size(whole.lts)} reduced to {_size(reduced)}."
    if target == "-":
        show(text)
        tell(summary)
        return
    write_files({Path(target): text})
    if output == "json":
        before = {"states": whole.lts.states, "transitions": whole.lts.transitions}
        show_json({"states": reduced.states, "transitions": reduced.transitions, "before": before})
    else:
        show([printable(f"{target}: {summary}")])


@command.command()
def info(
    source: System,
    name: Name = None,
    constants: Constants = None,
    max_states: MaxStates = DEFAULT_MAX_STATES,
    visible_i: VisibleI = False,
    output: PlainFormat = "text",
) -> None:
    """Count a system's states, transitions, actions and dead ends.

    \b
    Example:
      fbir lts info model.aut
    """
    with progress():
        found = read_system(source, reading(constants, max_states, visible_i))
        lts = as_specification(found, source_name(source), name).lts
        facts = statistics(lts)
    if output == "json":
        show_json(vars(facts))
        return
    show(
        [
            printable(f"{source_name(source)}: {_size(lts)}"),
            f"  initial state: {printable(facts.initial)}",
            f"  reachable states: {facts.reachable_states:,}, of which {facts.terminal_states:,} with no way out",
            f"  internal transitions: {facts.internal_transitions:,}{', with a cycle' * facts.divergent}",
            f"  deterministic: {'yes' if facts.deterministic else 'no'}",
            f"  actions: {listing(facts.actions, _ACTIONS_SHOWN) or 'none'}",
        ]
    )


def _size(lts: Lts) -> str:
    return f"{count(lts.states, 'state')} and {count(lts.transitions, 'transition')}"


def _warn_of_idle_patterns(globs: list[str] | None, systems: list[Lts]) -> None:
    for glob in globs or ():
        if all(lts.hide(glob).labels == lts.labels for lts in systems):
            labels = (label for lts in systems for label in lts.labels[1:])
            warn(f"--hide {glob} matches no action.{suggestion(glob, labels)}")
