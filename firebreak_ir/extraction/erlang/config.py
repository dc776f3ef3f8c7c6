"""Erlang's files of terms, the settings in them, and the functions that read those."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from firebreak_ir.extraction.erlang.front_end import Terms
from firebreak_ir.extraction.erlang.macros import expand
from firebreak_ir.extraction.erlang.parser import Parser
from firebreak_ir.extraction.erlang.scanner import SourceError, forms, whole
from firebreak_ir.extraction.erlang.stdlib import text_of
from firebreak_ir.extraction.evaluation.builtin import Builtin, Invocation, table
from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.source import Gap
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Seq, Value, items, join, list_of
from firebreak_ir.extraction.workspace.configuration import UNSET, Configuration, Key, otherwise, settings
from firebreak_ir.extraction.workspace.folder import Folder

_NAME = r"(?:([a-z]\w*+)(?=\s*+,)|[^,()]*+(?:\([^()]*+\))?)"
_WRITE = re.compile(rf"application:(?:un)?set_env\(\s*+{_NAME}(?:\s*+,\s*+{_NAME})?")
# A release fills these in when it is built or started: in a string or an atom, or as a term with or without a default.
_VARIABLE = r"(?:\$\{\w++(?::-([^{}\n]++))?\}|\{\{\s*+\w++\s*+\}\}|\$\(\w++\))"
_PLACEHOLDER = re.compile(rf"""%.*+|"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|{_VARIABLE}""")
_SCHEMA_TARGET = re.compile(r'\{\s*(?:mapping\s*,\s*"[^"]*"|translation)\s*,\s*"(\w+)\.(\w+)')


def models(configuration: Configuration) -> dict[tuple[str, str], Builtin]:
    """The functions that read the application environment."""

    def application(call: Invocation, named: bool) -> Value:
        return call.at(0) if named else configuration.owner(call.site.file)

    def get_env(call: Invocation) -> Value:
        value = configuration.value(application(call, len(call.given) > 1), call.at(1, call.at(0)))
        if len(call.given) == 3:
            return otherwise(value, call.at(2))
        return otherwise(value, "undefined", lambda each: ("ok", each))

    return table(
        (":application", "get_env", get_env),
        (
            ":application",
            "get_all_env",
            lambda call: configuration.all_of(application(call, bool(call.given)), call.site),
        ),
    )


def written_at_run_time(bare: str) -> Iterator[Key]:
    """The settings that some code may change."""
    return (Key(app or None, key or None) for app, key in (_WRITE.findall(bare) if "set_env" in bare else ()))


def left_to_the_operator(schema: str) -> Iterator[Key]:
    """The settings that a Cuttlefish schema fills from a file on the server."""
    return (Key(app, key) for app, key in _SCHEMA_TARGET.findall(schema))


class TermFiles:
    """Reads rebar.config, .app.src and sys.config. One that cannot be read leaves every setting open."""

    def __init__(self, folder: Folder, terms: Terms, configuration: Configuration) -> None:
        self._folder, self._terms, self._configuration = folder, terms, configuration

    def read(self, path: Path, supervises: bool = False) -> Value:
        """The terms of a file as a list. That of a file that is not there is empty."""
        if not os.path.lexists(path):
            return Seq()
        source = self._folder.text(path, supervises)
        if source is None:
            self._configuration.open.add(Key(None, None))
            return UNKNOWN
        return self.parse(source, self._folder.name(path), supervises)

    def parse(self, source: str, name: str, supervises: bool = False) -> Value:
        try:
            nodes = [Parser(expand(form.tokens(), {})).term() for form in forms(whole(name, _filled(source)))]
            return list_of([self._terms.value(node, name) for node in nodes], Site("", name, 1))
        except (SourceError, RecursionError) as error:
            line = error.line if isinstance(error, SourceError) else 1
            self._configuration.open.add(Key(None, None))
            self._folder.leave_out(
                Gap(name, f"{name}:{line}: syntax error, so no setting counts as certain.", supervises)
            )
            return UNKNOWN

    def configure(self, path: Path, alone: bool, nested: bool = False) -> None:
        """Read a sys.config. It is certain if no other project's is read."""
        configuration, site = self._configuration, Site("", self._folder.name(path), 1)
        for entry in (entry.value for term in items(self.read(path), site) for entry in items(term.value, site)):
            if isinstance(entry, tuple) and len(entry) == 2 and isinstance(app := entry[0], str):
                for key, value, _ in settings(entry[1], site):
                    if key is None:
                        configuration.open.add(Key(app, None))
                    else:
                        old = [] if alone else [configuration.booted.get(Key(app, key), UNSET)]
                        configuration.booted[Key(app, key)] = join([*old, value])
            elif not nested and (other := self._named(text_of(entry), path)):
                self.configure(other, alone, nested=True)
            else:
                configuration.open.add(Key(None, None))

    def _named(self, written: str | None, path: Path) -> Path | None:
        """Another file that a sys.config names, beside it or from the project's folder."""
        name = f"{(written or '').removesuffix('.config')}.config"
        found = (self._folder.inside(start, name) for start in (path.parent, path.parent.parent))
        return next((each for each in found if written and each and os.path.isfile(each)), None)


def _filled(source: str) -> str:
    """Each placeholder as a macro that is not known, beside its default."""

    def unknown(found: re.Match[str]) -> str:
        if found[0][0] in "%\"'":
            return (
                "?_" + "\n" * found[0].count("\n")
                if found[0][0] != "%" and re.search(_VARIABLE, found[0])
                else found[0]
            )
        return f"case ?_ of true -> {found[1]}; _ -> ?_ end" if found[1] else "?_"

    return _PLACEHOLDER.sub(unknown, source) if re.search(_VARIABLE, source) else source
