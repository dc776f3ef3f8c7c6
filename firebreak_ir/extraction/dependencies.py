"""The source of dependencies, read a file at a time as the project's code leads into it.

A library that has models keeps them, since they say more than its source would: only its child specs are read.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.elixir.front_end import ElixirSource, decider
from firebreak_ir.extraction.elixir.macros import expand_macros
from firebreak_ir.extraction.elixir.project import defined_modules, parse_file
from firebreak_ir.extraction.erlang.files import Files
from firebreak_ir.extraction.erlang.front_end import ErlangSource
from firebreak_ir.extraction.evaluation.builtin import Invocation, Library
from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.forms import Clause, Expr
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.questions import lookup
from firebreak_ir.extraction.evaluation.records import updated
from firebreak_ir.extraction.evaluation.source import Function, Gap, Module, Source
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Dict, Value, is_known, is_vague, options
from firebreak_ir.extraction.libraries import child_specs, children
from firebreak_ir.extraction.workspace.fetched import Fetched
from firebreak_ir.extraction.workspace.folder import Folder, source_text

# How many calls deep into the dependencies a long function is still known to reach a process.
MAX_DEPTH = 4
_SPEC_FUNCTIONS = ("child_spec", "__using__")


class _Lazy(Mapping[str, Module]):
    """It lists nothing, so that what goes through all modules sees the project's own."""

    def __init__(self, find: Callable[[str], Module | None]) -> None:
        self._find = find

    def __getitem__(self, name: str) -> Module:
        if (module := self._find(name)) is None:
            raise KeyError(name)
        return module

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._find(name) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(())

    def __len__(self) -> int:
        return 0


class Dependencies:
    """A `Source`. `callers` are the project's own sources. A file that cannot be read is as if it were not fetched."""

    def __init__(self, folder: Folder, fetched: Fetched, library: Library, erlang: Files) -> None:
        self.modules = _Lazy(self.module)
        self.implementations: Mapping[str, Mapping[str, str]] = {}
        self.callers: Sequence[Source] = ()
        self._folder, self._fetched, self._library, self._erlang = folder, fetched, library, erlang
        self._sources: dict[str, Source] = {}
        self._tried: set[Path] = set()
        # The options of a modelled library's own `use Supervisor` and its like.
        self._spec_options: dict[str, Any] = {}
        modelled = (*children.LISTED, *children.USED, *(name.removeprefix("use ") for name, _ in library.builtins))
        self._modelled = set(map(_namespace, modelled))

    def module(self, name: str) -> Module | None:
        """A dependency's module, which is read if it has not been."""
        if name not in self._sources and (path := self._paths.get(name)) and path not in self._tried:
            self._tried.add(path)
            with suppress(InputError, RecursionError):
                self._read(path)
        return self._sources[name].modules[name] if name in self._sources else None

    @cached_property
    def _paths(self) -> dict[str, Path]:
        found = {path.stem: path for path in reversed(self._fetched.files("src", ".erl"))}
        for path in reversed(self._fetched.files("lib", ".ex")):
            with suppress(InputError):
                found.update(dict.fromkeys(defined_modules(source_text(path, "")), path))
        return {name: path for name, path in found.items() if _has_a_known_spec(name) or not self._is_modelled(name)}

    def _is_modelled(self, module: str) -> bool:
        return _namespace(module) in self._modelled

    def _read(self, path: Path) -> None:
        name = self._folder.name(path)
        text = source_text(path, name)
        parsed = self._erlang.module(path, text) if path.suffix == ".erl" else parse_file(name, text)
        if isinstance(parsed, Gap):
            return
        if isinstance(parsed, Module):
            self._add(ErlangSource({parsed.name: parsed}), path)
            return
        source = ElixirSource({name: parsed}, decider(self._library), self.module)
        self._add(source, path)
        if not any(map(self._is_modelled, source.modules)):
            # Another evaluator may be in the middle of a call.
            expand_macros(source.index, Evaluator(Program([source, self], growing=True), self._library))

    def _add(self, source: Source, path: Path) -> None:
        for module in source.modules.values():
            module.dependency = True
            if self._paths.get(module.name) == path:
                self._sources[module.name] = source
            if self._is_modelled(module.name):
                given = (listed for used, listed in module.uses.items() if used in child_specs.BEHAVIOURS and listed)
                self._spec_options[module.name] = next(given, [None])[0]
                kept = {key: f for key, f in module.functions.items() if not f.public or f.name in _SPEC_FUNCTIONS}
                module.functions, module.uses, module.behaviours = kept, {}, set()

    def child_spec(self, call: Invocation) -> "Value | None":
        """`child_spec/1` of any module. A known library's comes from its table where its source leaves it open."""
        evaluator, name = call.evaluator, call.module
        spec = child_specs.BY_NAME[call.name](call)
        if spec is None or not child_specs.known_child(evaluator.program, name):
            return spec
        written = evaluator.program.function(name, call.name, len(call.given))
        if written is None and (given := self._spec_options.get(name)):
            overrides = evaluator.constant(name, given)
            return evaluator.call("Elixir.Supervisor", "child_spec", [spec, overrides], call.site)
        if written is None or written.site.file not in self._files:
            return spec
        usual = child_specs.listed_as(name, child_specs.default(evaluator, name, call.at(0), call.site))
        if not all(map(_is_settled, options(spec))):
            return usual
        return updated(spec, {"id": lookup(usual, "id")}) if is_vague(lookup(spec, "id", UNKNOWN)) else spec

    @property
    def _files(self) -> set[str]:
        return set(map(self._folder.name, self._tried))

    def clause(self, function: Function, definition: Any, with_body: bool) -> Clause | None:
        return self._sources[function.module].clause(function, definition, with_body)

    def constant(self, written: Any) -> tuple[Expr, Mapping[str, Any]]:
        return self._sources[written.scope.module.name].constant(written)

    def calls(self) -> Iterator[tuple[tuple[str, str], Function, Hashable]]:
        """The calls in each file that the project's calls lead to."""
        wanted = {callee for source in self.callers for callee, _, _ in source.calls()}
        seen = set(wanted)
        listed: dict[Source, list[tuple[tuple[str, str], Function, Hashable]]] = {}
        for _ in range(MAX_DEPTH):
            names = sorted({module for module, _ in wanted})
            sources = dict.fromkeys(self._sources[name] for name in names if self.module(name))
            listed |= {source: list(source.calls()) for source in sources if source not in listed}
            calls = (call for source in sources for call in listed[source])
            wanted = {callee for callee, caller, _ in calls if (caller.module, caller.name) in wanted} - seen
            seen |= wanted
        return (call for calls in listed.values() for call in calls if call[1].module in self._sources)

    def may_start(self, module: str) -> bool:
        return False

    def has_tuple(self, module: Module, *tags: str) -> bool:
        return self._sources[module.name].has_tuple(module, *tags)


def _namespace(module: str) -> str:
    return ".".join(module.split(".")[:2])


def _has_a_known_spec(module: str) -> bool:
    return module in children.LISTED or module in children.USED


def _is_settled(spec: Value) -> bool:
    if not isinstance(spec, Dict) or child_specs.ASSUMED in spec.entries:
        return False
    start = lookup(spec, "start", "nil")
    known = [lookup(spec, "restart", "permanent"), lookup(spec, "type", "worker")]
    return isinstance(start, tuple) and all(map(is_known, [*known, start[:2]]))
