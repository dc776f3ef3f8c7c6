"""`fbir new-backend`."""

import re
import shlex
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from firebreak_ir.cli.console import show
from firebreak_ir.errors import InputError
from firebreak_ir.files import write_files
from firebreak_ir.plugins.discovery import discover
from firebreak_ir.templating import render_template
from firebreak_ir.words import printable

# It has to serve as a subcommand, a distribution, a module and a file.
_NAME = re.compile(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*")
_MAX_NAME = 40


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="What `fbir emit` will call it.", show_default=False)],
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="DIR", help="The package's folder, new or empty. [default: fbir-NAME]"),
    ] = None,
) -> None:
    """Write the package for a backend of your own. It installs and passes its tests as it stands.

    \b
    Example:
      fbir new-backend inventory
    """
    module = f"fbir_{name.replace('-', '_')}"
    _require_free_name(name, module)
    folder = out or Path(f"fbir-{name}")
    _require_empty(folder)
    context = {"name": name, "module": module, "version": version("firebreak-ir")}
    places = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        "backend.py": f"{module}/__init__.py",
        "test_backend.py": "tests/test_backend.py",
    }
    write_files({folder / to: render_template("firebreak_ir.cli", f"{of}.j2", context) for of, to in places.items()})
    show(
        [
            printable(f"wrote {folder}. Next, in the environment that has fbir:"),
            printable(f"  cd {shlex.quote(str(folder))}"),
            "  pip install -e '.[test]'",
            "  pytest",
            f"  fbir emit {name} DOC",
        ]
    )


def _require_free_name(name: str, module: str) -> None:
    if len(name) > _MAX_NAME or not _NAME.fullmatch(name):
        raise InputError(
            f"{name[: 2 * _MAX_NAME]!r} cannot name a backend. Use up to {_MAX_NAME} lower-case letters and digits, "
            "a letter first, with - or _ between words."
        )
    if name in discover().plugins:
        raise InputError(f"{discover().plugins[name]} is already installed. Choose another name.")
    if find_spec(module):
        raise InputError(f"the module {module} is already installed. Choose another name.")


def _require_empty(folder: Path) -> None:
    try:
        taken = any(folder.iterdir()) if folder.is_dir() else folder.is_symlink() or folder.exists()
    except OSError as error:
        raise InputError(printable(f"cannot read {folder}: {error.strerror}.")) from None
    if taken:
        raise InputError(printable(f"{folder} is in the way, and nothing was written. Name a new folder with --out."))
