"""From a project's folder to a program that can be evaluated: every front end, put together."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tree_sitter import Node

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.dependencies import Dependencies
from firebreak_ir.extraction.elixir import attributes, config, stdlib
from firebreak_ir.extraction.elixir.front_end import ElixirSource, decider
from firebreak_ir.extraction.elixir.macros import expand_macros
from firebreak_ir.extraction.elixir.modules import Index
from firebreak_ir.extraction.elixir.project import Mix, ignore_comments, parse_file
from firebreak_ir.extraction.erlang import config as erlang_config
from firebreak_ir.extraction.erlang import stdlib as erlang_stdlib
from firebreak_ir.extraction.erlang.files import Files
from firebreak_ir.extraction.erlang.front_end import ErlangSource, Terms
from firebreak_ir.extraction.erlang.preprocessor import ErlangModule
from firebreak_ir.extraction.erlang.project import Projects
from firebreak_ir.extraction.evaluation.builtin import Library
from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.source import Function, Gap
from firebreak_ir.extraction.libraries.child_specs import BY_NAME
from firebreak_ir.extraction.libraries.clients import refuses_errors
from firebreak_ir.extraction.libraries.models import Models
from firebreak_ir.extraction.workspace.configuration import Configuration
from firebreak_ir.extraction.workspace.fetched import Fetched
from firebreak_ir.extraction.workspace.folder import Folder
from firebreak_ir.extraction.workspace.ignores import MARK
from firebreak_ir.words import short


@dataclass(frozen=True)
class Reading:
    """`applications` are the modules that start one. `facts` go into the document's `source` as they are.

    `gaps` may grow while the program is evaluated, since a function's body is parsed when it is first needed.
    `mentions` gives each module that a function's text names, with the function that it calls there or else "".
    `configured` are the atoms in the settings.
    """

    evaluator: Evaluator
    applications: set[str]
    gaps: list[Gap]
    may_start: Callable[[str], bool]
    facts: dict[str, Any]
    mentions: Callable[[Function], set[tuple[str, str]]]
    configured: set[str]


def read(root: Path, models: Models, env: str = "prod", dependencies: bool = True) -> Reading:
    """Read the project in a folder, as it is built for an environment, with or without what it has fetched."""
    if not re.fullmatch(r"\w[\w-]*", env):
        raise InputError(f"{env!r} is no name of an environment, such as prod, dev or test.")
    folder, configuration = Folder(root), Configuration()
    builtins = stdlib.BUILTINS | attributes.BUILTINS | erlang_stdlib.BUILTINS | erlang_config.models(configuration)
    library = Library(
        builtins | config.models(configuration, env) | models.builtins,
        models.by_name,
        stdlib.kernel.unknown,
        refuses_errors,
    )
    terms = Terms(library)
    mix = Mix(folder, library, configuration, env)
    projects = Projects(folder, erlang_config.TermFiles(folder, terms, configuration), configuration, env)
    paths = folder.sources({".ex": mix.places, ".erl": projects.places})
    for home, given in mix.erlc_options.items():
        projects.compile_with(home, given)
    fetched = Fetched(folder.root, env, dependencies)
    files = Files(folder, projects, terms, fetched.homes.get)
    trees = _parse(folder, [path for path in paths if path.suffix == ".ex"], configuration)
    modules = _erlang_modules(folder, [path for path in paths if path.suffix == ".erl"], projects, files, configuration)
    if not trees and not modules:
        raise _nothing_to_read(root, folder.gaps)
    projects.configure()
    for main in mix.configs:
        config.Scripts(folder, library, configuration).read(main, alone=len(mix.configs) == 1)
    configuration.settled.update(mix.settled())

    # What is wrong in a dependency's files is no gap in the project, so they get a folder of their own to say it to.
    others = Dependencies(folder, fetched, library, Files(Folder(root), projects, terms, fetched.homes.get))
    elixir, erlang = ElixirSource(trees, decider(library), others.module), ErlangSource(modules, files.complain)
    others.callers = [*([elixir] if trees else []), *([erlang] if modules else [])]
    sources = [*others.callers, *([others] if fetched.homes else [])]
    if fetched.homes:
        library = library._replace(by_name={**library.by_name, **dict.fromkeys(BY_NAME, others.child_spec)})
    expand_macros(elixir.index, Evaluator(macros := Program(sources, growing=True), library))
    program = Program(sources, models.matters)
    program.abandoned += macros.abandoned
    folder.gaps += _limits(elixir.index)
    ignores = [*_ignores(trees, elixir.index), *files.ignores]
    configured = mix.configured | configuration.atoms()
    facts = {"files": len(trees) + len(modules), "env": env, "dependencies": bool(fetched.homes), "ignores": ignores}
    return Reading(
        Evaluator(program, library),
        mix.applications | projects.applications,
        folder.gaps,
        lambda module: module in configured or any(source.may_start(module) for source in sources),
        {key: value for key, value in facts.items() if value},
        lambda function: (elixir if function.module in elixir.modules else erlang).mentions(function),
        configuration.atoms(),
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


def _erlang_modules(
    folder: Folder, paths: list[Path], projects: Projects, files: Files, configuration: Configuration
) -> dict[str, ErlangModule]:
    for home in dict.fromkeys(map(projects.home_of, paths)):
        projects.declare(home)
    modules: dict[str, ErlangModule] = {}
    for path in paths:
        if (source := folder.text(path)) is None:
            continue
        if isinstance(module := files.module(path, source), Gap):
            folder.leave_out(module)
            configuration.open.update(erlang_config.written_at_run_time(source))
        elif modules.setdefault(module.name, module) is not module:
            folder.leave_out(_defined_again(module.site))
        elif "set_env" in source:
            for definition in (each for function in module.functions.values() for each in function.definitions):
                configuration.open.update(erlang_config.written_at_run_time(definition.span.bare))
    return modules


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
    yield from map(_defined_again, index.repeated)


def _defined_again(site: Site) -> Gap:
    reason = f"{site.file}:{site.line}: {short(site.module)} is defined again, and only the first counts."
    return Gap(site.file, reason, supervises=False)
