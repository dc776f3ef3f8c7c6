"""From a project's folder to a program that can be evaluated: every front end, put together."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firebreak_ir.extraction.elixir import stdlib
from firebreak_ir.extraction.elixir.front_end import ElixirSource
from firebreak_ir.extraction.elixir.macros import expand_macros
from firebreak_ir.extraction.elixir.modules import Index
from firebreak_ir.extraction.elixir.project import read_project
from firebreak_ir.extraction.evaluation.builtin import Library
from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.source import Gap
from firebreak_ir.extraction.libraries.models import Models
from firebreak_ir.words import short


@dataclass(frozen=True)
class Reading:
    """`applications` are the modules that start one. `facts` go into the document's `source` as they are."""

    evaluator: Evaluator
    applications: set[str]
    gaps: list[Gap]
    may_start: Callable[[str], bool]
    facts: dict[str, Any]


def read(root: Path, models: Models, env: str = "prod") -> Reading:
    """Read the project in a folder, as it is built for an environment."""
    project = read_project(root)
    library = Library(stdlib.BUILTINS | models.builtins, models.by_name, stdlib.kernel.unknown)
    elixir = ElixirSource(project.files)
    expand_macros(elixir.index, Evaluator(macros := Program([elixir]), library))
    program = Program([elixir], models.matters)
    program.abandoned += macros.abandoned
    return Reading(
        Evaluator(program, library),
        project.applications,
        [*project.unread, *_limits(elixir.index)],
        lambda module: module in project.configured or elixir.may_start(module),
        {"files": len(project.files)},
    )


def _limits(index: Index) -> Iterator[Gap]:
    for file in index.too_deep:
        yield Gap(file, f"{file} is nested too deeply, and was read only in part.")
    for site in index.repeated:
        yield Gap(
            site.file,
            f"{site.file}:{site.line}: {short(site.module)} is defined again, and only the first counts.",
            False,
        )
