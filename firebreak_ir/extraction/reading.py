"""From a project's folder to a program that can be evaluated: every front end, put together."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tree_sitter import Node

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.elixir import config, stdlib
from firebreak_ir.extraction.elixir.front_end import ElixirSource, decider
from firebreak_ir.extraction.elixir.macros import expand_macros
from firebreak_ir.extraction.elixir.modules import Index
from firebreak_ir.extraction.elixir.project import Mix, ignore_comments, parse_file
from firebreak_ir.extraction.evaluation.builtin import Library
from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.source import Gap
from firebreak_ir.extraction.libraries.models import Models
from firebreak_ir.extraction.workspace.configuration import Configuration
from firebreak_ir.extraction.workspace.folder import Folder
from firebreak_ir.extraction.workspace.ignores import MARK
from firebreak_ir.words import short


@dataclass(frozen=True)
class Reading:
    """`applications` are the modules that start one. `facts` go into the document's `source` as they are.

    `gaps` may grow while the program is evaluated, since a function's body is parsed when it is first needed.
    """

    evaluator: Evaluator
    applications: set[str]
    gaps: list[Gap]
    may_start: Callable[[str], bool]
    facts: dict[str, Any]


def read(root: Path, models: Models, env: str = "prod") -> Reading:
    """Read the project in a folder, as it is built for an environment."""
    if not re.fullmatch(r"\w[\w-]*", env):
        raise InputError(f"{env!r} is no name of an environment, such as prod, dev or test.")
    folder, configuration = Folder(root), Configuration()
    builtins = stdlib.BUILTINS | config.models(configuration, env) | models.builtins
    library = Library(builtins, models.by_name, stdlib.kernel.unknown)
    mix = Mix(folder, library, configuration, env)
    paths = folder.sources([mix.places])
    trees = _parse(folder, [path for path in paths if path.suffix == ".ex"], configuration)
    if not trees:
        raise _nothing_to_read(root, folder.gaps)
    for main in mix.configs:
        config.Scripts(folder, library, configuration).read(main, alone=len(mix.configs) == 1)
    configuration.settled.update(mix.settled())

    elixir = ElixirSource(trees, decider(library))
    expand_macros(elixir.index, Evaluator(macros := Program([elixir]), library))
    program = Program([elixir], models.matters)
    program.abandoned += macros.abandoned
    folder.gaps += _limits(elixir.index)
    ignores = [*_ignores(trees, elixir.index)]
    return Reading(
        Evaluator(program, library),
        mix.applications,
        folder.gaps,
        lambda module: module in mix.configured or elixir.may_start(module),
        {"files": len(trees), "env": env, **({"ignores": ignores} if ignores else {})},
    )


def _parse(folder: Folder, paths: list[Path], configuration: Configuration) -> dict[str, Node]:
    trees = {}
    for path in paths:
        if (source := folder.text(path)) is None:
            continue
        name = folder.name(path)
        # A Mix task runs in a node of its own.
        if "mix/tasks/" not in name:
            configuration.open.update(config.written_at_run_time(source))
        if isinstance(parsed := parse_file(name, source), Gap):
            folder.leave_out(parsed)
        else:
            trees[name] = parsed
    return trees


def _nothing_to_read(root: Path, gaps: list[Gap]) -> InputError:
    if gaps:
        return InputError(f"no Elixir source or Erlang source in {root} can be read. {gaps[0].reason}")
    return InputError(
        f"{root} has no Elixir source or Erlang source (.ex or .erl files outside deps, _build and test). "
        "Name the folder of a Mix, rebar3 or erlang.mk project."
    )


def _ignores(trees: dict[str, Node], index: Index) -> Iterator[dict[str, Any]]:
    for name, tree in trees.items():
        if MARK.encode() in (tree.text or b""):
            yield from ignore_comments(name, tree, [each for each in index.modules.values() if each.site.file == name])


def _limits(index: Index) -> Iterator[Gap]:
    for file in index.too_deep:
        yield Gap(file, f"{file} is nested too deeply, and was read only in part.")
    for site in index.repeated:
        yield Gap(
            site.file,
            f"{site.file}:{site.line}: {short(site.module)} is defined again, and only the first counts.",
            False,
        )
