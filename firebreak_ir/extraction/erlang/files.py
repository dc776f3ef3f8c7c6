"""From .erl files to modules: finding their headers, and saying what could not be read."""

import os
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.erlang.front_end import Terms
from firebreak_ir.extraction.erlang.macros import Macros
from firebreak_ir.extraction.erlang.preprocessor import Build, ErlangModule, Preprocessor
from firebreak_ir.extraction.erlang.project import Projects
from firebreak_ir.extraction.erlang.references import is_recursive
from firebreak_ir.extraction.erlang.scanner import SourceError, Span, comments, forms, whole
from firebreak_ir.extraction.evaluation.questions import truth
from firebreak_ir.extraction.evaluation.source import Gap
from firebreak_ir.extraction.workspace.folder import Folder, source_text
from firebreak_ir.extraction.workspace.ignores import MARK, ignores
from firebreak_ir.words import printable

_PROCESS = re.compile(
    r"-\s*behaviou?r\b|\b(start_link|start_child|child_spec|init|spawn\w*|handle_\w+|supervisor\w*|gen_\w+)\b"
)
# An application in a folder of one of these names finds the headers of those beside it.
_COLLECTIONS = ("apps", "deps", "lib", "src")


class Files:
    """Reads modules. `ignores` grows with their comments. `dependency` gives the folder of an application by name."""

    def __init__(
        self, folder: Folder, projects: Projects, terms: Terms, dependency: Callable[[str], Path | None]
    ) -> None:
        self.ignores: list[dict[str, Any]] = []
        self._folder, self._projects, self._terms, self._dependency = folder, projects, terms, dependency
        self._headers: dict[Path, list[Span]] = {}
        self._found: dict[tuple[str, str, Path], Path | None] = {}
        self._macros: dict[Path, Macros] = {}
        self._switches: dict[Path, set[str]] = {}
        self._processes: set[str] = set()
        self._missing: set[str] = set()

    def module(self, path: Path, source: str) -> ErlangModule | Gap:
        """The module in a file, or why it is left out."""
        name, home = self._folder.name(path), self._projects.home_of(path)
        text = whole(name, source)
        if _PROCESS.search(text.bare):
            self._processes.add(name)
        if home not in self._macros:
            self._macros[home] = self._projects.macros(home)
            self._switches[home] = self._projects.switches(home)
        include = partial(self._include, path, home)
        build = Build(self._macros[home], include, lambda node: truth(self._terms.value(node)), self._switches[home])
        try:
            module = Preprocessor(name, path.stem, build).read(listed := forms(text))
            _refuse_recursive_macros(module)
        except SourceError as error:
            outcome = "the file is left out" if error.file == name else f"{name} is left out"
            # The blanked text of a broken file may be wrong from the error on.
            return Gap(name, f"{_at(error)}, so {outcome}.", bool(_PROCESS.search(source)), (path.stem,))
        for doubt in module.doubts:
            self.complain(module, doubt)
        if MARK in source:
            self.ignores += _ignore_comments(text, listed, module)
        return module

    def complain(self, module: ErlangModule, error: SourceError) -> None:
        """Record that a part of a module was not read."""
        reason = f"{_at(error)}, so {printable(module.name)} is read only in part."
        self._folder.leave_out(Gap(module.site.file, reason, module.site.file in self._processes, (module.name,)))

    def _include(self, source: Path, home: Path, written: str, library: bool, at: Span) -> list[Span] | None:
        key = (written, at.file.rpartition("/")[0], home)
        if key not in self._found:
            self._found[key] = self._search(written, [(self._folder.root / at.file).parent, source.parent], home, at)
        if (path := self._found[key]) is None:
            # OTP's and the dependencies' headers are often not there, and what they define is simply unknown.
            if not library and "/include/" not in written and written not in self._missing:
                self._missing.add(written)
                reason = f"{at.file}:{at.line}: {printable(written)} was not found, so what it defines is unknown."
                self._folder.leave_out(Gap(at.file, reason, supervises=False))
            return None
        if path not in self._headers:
            name = self._folder.name(path)
            try:
                self._headers[path] = forms(whole(name, source_text(path, name)))
            except InputError as error:
                raise SourceError(at.line, str(error).removesuffix(".")) from None
        return self._headers[path]

    def _search(self, written: str, near: list[Path], home: Path, at: Span) -> Path | None:
        places = [folder / written for folder in (*near, *self._projects.include_folders(home))]
        allowed = [home, *self._reach(written)]
        app, *below = PurePosixPath(written).parts or [""]
        if below and app.isidentifier():
            other = self._projects.homes.get(app) or self._dependency(app)
            allowed += filter(None, [other])
            places.append((other or home.parent / app).joinpath(*below))
        escapes = not _is_within(near[0] / written, [*allowed, near[0]])
        for path in (Path(os.path.normpath(each)) for each in places):
            if "\0" not in written and _is_within(path, [*allowed, near[0]]) and os.path.lexists(path):
                if _is_within(path, [*allowed, near[0]], os.path.realpath):
                    return path
                escapes = True
        if escapes:
            raise SourceError(at.line, f"the include of {written} leads out of the project")
        # rebar3 also looks in every folder below src.
        below_src = sorted((home / "src").rglob("*.hrl"))
        return next((path for path in below_src if path.name == written and not path.is_symlink()), None)

    def _reach(self, written: str) -> list[Path]:
        """The folders that an include may lead into: the project, and the headers of the applications around it."""
        root = self._folder.root
        if root.parent.name in _COLLECTIONS and written.endswith(".hrl"):
            return [root.parent, root.parent.parent / "include"]
        return [root, *([root.parent / "include"] if root.name == "src" else [])]


def _at(error: SourceError) -> str:
    return f"{error.file}:{error.line}: {printable(error.what)}"


def _is_within(path: Path, folders: list[Path], resolved: Callable[[Path], str] = os.path.normpath) -> bool:
    return any(Path(resolved(path)).is_relative_to(resolved(folder)) for folder in folders)


def _refuse_recursive_macros(module: ErlangModule) -> None:
    """Expand the definitions that may use one, which raises if they do."""
    verdicts: dict[str, bool] = {}
    for definition in (each for function in module.functions.values() for each in function.definitions):
        for name in set(re.findall(r"\?(\w+)", definition.span.bare)):
            if name not in verdicts:
                verdicts[name] = is_recursive(name, definition.macros)
            if verdicts[name]:
                try:
                    definition.tokens()
                except SourceError as error:
                    raise SourceError(error.line, error.what, definition.span.file) from None
                verdicts[name] = False


def _ignore_comments(text: Span, listed: list[Span], module: ErlangModule) -> Iterator[dict[str, Any]]:
    """A comment covers the code that it follows on its line, or else the next form, clause or line."""
    clauses = [each.span for function in module.functions.values() for each in function.definitions]
    code = [span for span in listed if not re.match(r"-\s*(spec|doc)\b", span.bare)]
    for offset, comment in ((offset, comment) for offset, comment in comments(text.text) if MARK in comment):
        line = text.text.count("\n", 0, offset) + 1
        start = text.text.rfind("\n", 0, offset) + 1
        rest = text.cut(start if text.bare[start:offset].strip() else len(text.bare) - len(text.bare[offset:].lstrip()))
        if re.match(r"\s*-\s*(module|behaviou?r)\b", rest.bare):
            yield from ignores(comment, text.file, line, text.text.count("\n") + 1, module.name)
            continue
        if rest.line == line:
            last = line
        elif re.match(r"-\s*(spec|doc)\b", rest.bare):
            last = next((_last_line(span) for span in code if span.line >= rest.line), line)
        else:
            begun = (span for span in (*code, *clauses) if span.line == rest.line and span.file == text.file)
            last = _last_line(next(begun, None) or _statement(rest))
        yield from ignores(comment, text.file, line, last)


def _last_line(span: Span) -> int:
    return span.line + span.text.count("\n")


def _statement(rest: Span) -> Span:
    """Up to the first line's end at which every bracket is closed."""
    depth = 0
    for position, character in enumerate(rest.bare):
        depth += (character in "([{") - (character in ")]}")
        if depth <= 0 and rest.text[position] == "\n":
            return rest.cut(0, position)
    return rest
