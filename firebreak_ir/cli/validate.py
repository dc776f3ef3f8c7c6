"""`fbir validate`."""

from dataclasses import asdict, replace
from typing import Annotated, Any

import typer

from firebreak_ir.cli.console import finish, progress, show, show_json, tell
from firebreak_ir.cli.flags import ConfigFile, PlainFormat
from firebreak_ir.cli.inputs import given
from firebreak_ir.errors import Exit, InputError, most_pressing
from firebreak_ir.files import source_name
from firebreak_ir.ir.problems import InvalidDocumentError
from firebreak_ir.project.coverage import not_covered
from firebreak_ir.project.loading import load
from firebreak_ir.words import count, printable, wrap


def command(
    docs: Annotated[
        list[str] | None,
        typer.Argument(metavar="DOC...", show_default=False, help="Documents, or - for standard input."),
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Warnings are errors, and unread source exits 3.")] = False,
    output: PlainFormat = "text",
    config_file: ConfigFile = None,
) -> None:
    """Check documents against the IR contract, and report every problem at once.

    \b
    Example:
      mix firebreak --format model | fbir validate --strict
    """
    codes = {Exit.OK}
    results: list[dict[str, Any]] = []
    docs = docs or [given(None)]
    for number, doc in enumerate(docs, 1):
        name, size, gaps = source_name(doc), "", []
        try:
            with progress():
                document = load(doc)
            problems, size = document.warnings, count(len(document.supervisors), "supervisor")
            gaps = not_covered(document) if strict else []
        except InvalidDocumentError as error:
            problems = error.problems
        except InputError as error:
            tell(f"error: {error}")
            codes.add(Exit.CANNOT_ASK)
            results.append({"file": name, "valid": False, "problems": [], "unfinished": [], "unreadable": str(error)})
            continue
        if strict:
            problems = tuple(replace(problem, severity="error") for problem in problems)
        errors = sum(problem.severity == "error" for problem in problems)
        codes.add(Exit.NO if errors else Exit.NO_ANSWER if gaps else Exit.OK)
        listed = [asdict(problem) for problem in problems]
        results.append({"file": name, "valid": not errors, "problems": listed, "unfinished": gaps})
        if output == "text":
            for problem in problems:
                tell(str(problem))
            tally = [count(errors, "error") if errors else size]
            tally += [count(len(problems) - errors, "warning")] if len(problems) > errors else []
            verdict = printable(f"{name}: {'invalid' if errors else 'valid'} ({', '.join(tally)})")
            show([verdict, *(line for gap in gaps for line in wrap(f"Unfinished: {gap}"))], more=number < len(docs))
    if output == "json":
        show_json({"documents": results})
    finish(most_pressing(codes))
