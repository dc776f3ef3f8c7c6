"""Elixir's configuration: evaluating config/*.exs for an environment, and the functions that read the result."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from firebreak_ir.extraction.elixir import syntax
from firebreak_ir.extraction.elixir.front_end import ElixirSource, Script
from firebreak_ir.extraction.evaluation.builtin import Builtin, Invocation, Library, table
from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.questions import lookup
from firebreak_ir.extraction.evaluation.source import Gap
from firebreak_ir.extraction.evaluation.trace import Effect, Manner, acts
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Seq, Value, across, is_known, join, list_of, options
from firebreak_ir.extraction.workspace.configuration import UNSET, Configuration, Key, merged, otherwise, settings
from firebreak_ir.extraction.workspace.folder import Folder

# Real projects import a handful. This stops files that import each other.
_MAX_IMPORTS = 100
_NAME = r"(?::(\w+[?!]?)|[^,()]*(?:\([^()]*\))?)"
_WRITE = re.compile(rf"(?:Application\.(?:put|delete)|:application\.(?:un)?set)_env\(\s*{_NAME}\s*,\s*{_NAME}")
_CONFIG_CALL = re.compile(r"\bconfig[ (]\s*:(\w+),\s*(?::(\w+[?!]?))?")
_DIGITS = re.compile(rb"[+-]?[0-9]{1,18}")


def models(configuration: Configuration, env: str) -> dict[tuple[str, str], Builtin]:
    """The functions that read the configuration, the build's environment and the operating system's."""

    def setting(call: Invocation) -> Value:
        key, compiling = call.at(1), call.name.startswith("compile")
        path = (key.exact if compiling and isinstance(key, Seq) else None) or [key]
        value = configuration.value(call.at(0), path[0], compiling)
        for step in path[1:]:
            value = join([UNSET if each == UNSET else lookup(each, step, UNSET) for each in options(value)])
        if call.name == "fetch_env":
            return otherwise(value, "error", lambda each: ("ok", each))
        if call.name.endswith("!"):
            # The node boots, so something that is not in the files must have set it.
            return join([each for each in options(value) if each != UNSET] or [UNKNOWN])
        return otherwise(value, call.at(2, "nil"))

    return table(
        ("Application", "get_env fetch_env fetch_env! compile_env compile_env!", setting),
        ("Application", "get_all_env", lambda call: configuration.all_of(call.at(0), call.site)),
        ("Mix", "env", lambda _: env),
        ("Kernel Config", "config_env", lambda _: env),
        ("System", "get_env", lambda call: join([call.at(1), UNKNOWN])),
        ("String", "to_integer", _to_integer),
    )


def _to_integer(call: Invocation) -> Value:
    def parsed(text: Value) -> Value:
        return int(text) if isinstance(text, bytes) and _DIGITS.fullmatch(text) else UNKNOWN

    return across(call.at(0), parsed) if len(call.given) == 1 else UNKNOWN


def written_at_run_time(source: str) -> Iterator[Key]:
    """The settings that a file's code may change."""
    found = _WRITE.findall(source) if "_env(" in source else []
    found += _CONFIG_CALL.findall(source) if "import Config" in source else []
    found += [("", "")] if "Application.put_all_env" in source else []
    return (Key(app or None, key or None) for app, key in found)


class Scripts:
    """Evaluates a project's configuration files into a `Configuration`."""

    def __init__(self, folder: Folder, library: Library, configuration: Configuration) -> None:
        self._folder = folder
        self._configuration = configuration
        own = table(
            ("Kernel Config Mix.Config", "config", _config),
            ("Kernel Config Mix.Config", "import_config", self._import),
        )
        self._evaluator = Evaluator(Program([ElixirSource({})]), library._replace(builtins={**library.builtins, **own}))
        self._imports = 0

    def read(self, main: Path, alone: bool) -> None:
        """Read config.exs and the files that a release evaluates at boot. They are certain if no other project is."""
        configuration = self._configuration
        for path in filter(os.path.lexists, (main, main.with_name("releases.exs"), main.with_name("runtime.exs"))):
            self._apply(path, alone, [configuration.booted, *([configuration.built] if path == main else [])])

    def _apply(self, path: Path, alone: bool, tables: list[dict[Key, Value]]) -> None:
        site = Site("", self._folder.name(path), 1)
        trace = self._evaluator.run(site, lambda: self._run(path), thorough=True)
        if self._evaluator.program.abandoned:
            self._give_up(site.file, f"{site.file} is too long or too deep to follow to its end")
        effects = [act for act in acts(trace.events, "") if act.effect.kind in ("config", "missing")]
        run = {act.effect.site for act in effects if act.manner is not Manner.DEFERRED}
        for effect, manner, *_ in effects:
            if manner is Manner.DEFERRED and effect.site in run:
                continue
            certain = (effect.kind, effect.target) in trace.certain
            if effect.kind == "config":
                self._set(effect, certain and alone, alone and ("sets", effect.detail) in trace.certain, tables)
            elif certain:
                place = f"{effect.site.file}:{effect.site.line}"
                self._give_up(effect.site.file, f"{place}: the file that it imports is not in the project")

    def _set(self, effect: Effect, certain: bool, somehow: bool, tables: list[dict[Key, Value]]) -> None:
        """`somehow` if every path through the file sets this key, though not all of them here."""
        app, key = effect.detail if isinstance(effect.detail, tuple) else (UNKNOWN, UNKNOWN)
        if not is_known(app) or not is_known(key):
            self._configuration.open.add(Key(app if is_known(app) else None, key if is_known(key) else None))
            return
        for known in tables:
            old = known.get(Key(app, key), UNSET)
            kept = [] if certain else [each for each in options(old) if not (somehow and each == UNSET)]
            known[Key(app, key)] = join([*kept, merged(old, effect.note, effect.site)])

    def _run(self, path: Path) -> Value:
        name = self._folder.name(path)
        source = self._folder.text(path, supervises=False)
        if source is None:
            self._configuration.open.add(Key(None, None))
            return UNKNOWN
        tree = syntax.parse(source)
        if line := syntax.first_error_line(tree):
            self._give_up(name, f"{name}:{line}: syntax error")
            return UNKNOWN
        # Code that is loaded from elsewhere can configure anything.
        if re.search(r"\bCode\.eval_(file|string)\b|\bConfig\.Reader\.", source):
            self._configuration.open.add(Key(None, None))
        self._evaluator.constant("", Script(tree, name))
        return "ok"

    def _import(self, call: Invocation) -> Value:
        self._imports += 1
        written, here = call.at(0), (self._folder.root / call.site.file).parent
        if not isinstance(written, bytes):
            self._configuration.open.add(Key(None, None))
            return UNKNOWN
        path = self._folder.inside(here, written.decode(errors="replace"))
        if self._imports > _MAX_IMPORTS:
            self._give_up(call.site.file, f"{call.site.file}:{call.site.line}: the imports do not end")
        elif path and "*" in (pattern := self._folder.name(path)) and "**" not in pattern:
            for each in sorted(self._folder.root.glob(pattern)):
                self._run(each)
        elif path and os.path.lexists(path):
            self._run(path)
        else:
            call.record("missing", written)
        return "ok"

    def _give_up(self, file: str, why: str) -> None:
        self._configuration.open.add(Key(None, None))
        self._folder.leave_out(Gap(file, f"{why}, so no setting counts as certain.", supervises=False))


def _config(call: Invocation) -> Value:
    listed = call.at(1) if len(call.given) == 2 else list_of([(call.at(1), call.at(2))], call.site)
    for key, value, certain in settings(listed, call.site):
        setting: Value = (call.at(0), UNKNOWN if key is None else key)
        # Only an effect with the same target counts as done on every path, so each place has a target of its own.
        call.record("config", (call.site.file, call.site.line, setting, value), setting, value)
        if certain:
            call.record("sets", setting)
        else:
            call.record("config", (call.site.file, call.site.line), setting, UNKNOWN)
    return "ok"
