"""What a Mix project's mix.exs says for an environment, and the parsing of its source files."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from tree_sitter import Node

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.elixir import syntax
from firebreak_ir.extraction.elixir.front_end import ElixirSource
from firebreak_ir.extraction.evaluation.builtin import Library
from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.questions import lookup
from firebreak_ir.extraction.evaluation.source import Gap, Module
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Seq, Value, is_vague, items, options, parts
from firebreak_ir.extraction.workspace.configuration import Configuration, Key
from firebreak_ir.extraction.workspace.folder import Folder, Place, source_text
from firebreak_ir.extraction.workspace.ignores import MARK, ignores

_NOT_RELEASED = re.compile(r"\w+\(\s*:(test|dev)\s*\)")
_TEST_OR_DEV_ONLY = re.compile(r"\bonly:\s*(:(test|dev)\b|\[(\s*:(test|dev)\s*,?)+\s*\])")
_APPLICATION = re.compile(r"\bmod:\s*\{\s*([A-Z][\w.]*)")
_MODULE = re.compile(r"\b[A-Z]\w*(?:\.[A-Z]\w*)*")
_DEFINED = re.compile(r"^([ \t]*)defmodule[ (]\s*([A-Z][\w.]*\w|[A-Z])", re.MULTILINE)
_HEAD = re.compile(r"\bdef(module|protocol|impl)[ (]\s*(:?[\w.]*\w)")
# Not the end of a name that a template begins.
_WHOLE_NAME = re.compile(rf"(?<![\w.>}}]){_MODULE.pattern}(?=,?\s+do\b|[ \t]*$)", re.MULTILINE)
# The examples in documentation define modules too.
_HEREDOC = re.compile(r'"""\n(?s:.*?)"""|' r"'''\n(?s:.*?)'''")
_PROCESS = re.compile(
    r"\b(use|@behaviour)\s|\b(start_link|start_child|child_spec|init|spawn\w*|handle_\w+|\w*Supervisor|GenServer)\b"
)


class Mix:
    """The Mix projects that are met in a folder.

    `applications` are the modules that start one, `configured` those that config files name, and `configs` the main
    config file of each project that lies in no other. `erlc_options` are by each project's folder.
    """

    def __init__(self, folder: Folder, library: Library, configuration: Configuration, env: str) -> None:
        self.applications: set[str] = set()
        self.configured: set[str] = set()
        self.configs: list[Path] = []
        self.erlc_options: dict[Path, Value] = {}
        self._folder, self._library, self._configuration, self._env = folder, library, configuration, env
        self._deployed: list[str] = []

    def places(self, folder: Path, nested: bool) -> list[Place] | None:
        """Where the project in a folder has its source."""
        if not os.path.lexists(folder / "mix.exs"):
            return None
        name = self._folder.name(folder / "mix.exs")
        source = self._folder.text(folder / "mix.exs") or ""
        tree, site = syntax.parse(source), Site("", name, 1)
        project, application = self._evaluate(name, tree)
        started = [each[0] for each in options(lookup(application, "mod", "nil")) if isinstance(each, tuple) and each]
        modules = [each for each in started if isinstance(each, str)]
        if UNKNOWN in options(lookup(application, "mod", "nil")):
            modules += [f"Elixir.{each}" for each in _APPLICATION.findall(source)]
        self.applications.update(modules)
        if isinstance(app := lookup(project, "app", UNKNOWN), str):
            self._configuration.declare(app, self._folder.name(folder), lookup(application, "env", Seq()), site)
            self._deployed += [app] if modules or nested else []
        if "config_providers" in source:
            self._configuration.open.add(Key(None, None))
        self._note_config(folder, project, nested)
        self.erlc_options[folder] = lookup(project, "erlc_options", Seq())
        elixir = _texts(lookup(project, "elixirc_paths", b"lib"))
        apps = _texts(lookup(project, "apps_path", b"apps"))
        erlang = _texts(lookup(project, "erlc_paths", b"src")) or ["src"]
        near = self._path_dependencies(lookup(project, "deps", Seq()), site)
        if elixir is None or apps is None or near is None:
            elixir, apps, near = elixir or ["lib"], apps or ["apps"], [*(near or ()), *_source_folders(tree)]
        named = [(elixir, (".ex",)), (erlang, (".erl",)), ([*apps, *near], Place(folder).suffixes)]
        return [
            Place(path, suffixes)
            for listed, suffixes in named
            for written in listed
            if (path := self._folder.inside(folder, written)) and not path.is_relative_to(folder / "deps")
        ]

    def settled(self) -> list[str]:
        """The applications that are run with these config files. A library's are not those of its users."""
        return self._deployed if any(map(os.path.isfile, self.configs)) else []

    def _evaluate(self, name: str, tree: Node) -> tuple[Value, Value]:
        source = ElixirSource({} if tree.has_error else {name: tree})
        module = next((each for each in source.modules.values() if ("project", 0) in each.functions), None)
        if module is None:
            return UNKNOWN, UNKNOWN
        evaluator = Evaluator(Program([source]), self._library)

        def result(of: Module, function: str) -> Value:
            defined = of.functions.get((function, 0))
            return evaluator.enter(defined, thorough=True).value if defined else Seq()

        return result(module, "project"), result(module, "application")

    def _note_config(self, folder: Path, project: Value, nested: bool) -> None:
        for config in folder.glob("config/*.exs"):
            # This only ever clears a module of being an orphan, so a file that cannot be read hides nothing.
            with suppress(InputError):
                self.configured.update(f"Elixir.{name}" for name in _MODULE.findall(source_text(config, "")))
        if not nested:
            written = _texts(lookup(project, "config_path", b"config/config.exs")) or ["config/config.exs"]
            if main := self._folder.inside(folder, written[0]):
                self.configs.append(main)
            else:
                self._configuration.open.add(Key(None, None))

    def _path_dependencies(self, listed: Value, site: Site) -> list[str] | None:
        found: list[str] = []
        for dependency in (each for item in items(listed, site) for each in options(item.value)):
            if is_vague(dependency):
                return None
            if isinstance(dependency, tuple) and dependency and isinstance(given := dependency[-1], Seq):
                only = [*parts(lookup(given, "only", self._env))]
                if self._env in only or UNKNOWN in only:
                    found += [each.decode() for each in options(lookup(given, "path")) if isinstance(each, bytes)]
        return found


def _texts(value: Value) -> list[str] | None:
    """The strings of a setting, or None if they are not all known."""
    inside = [*parts(value)]
    return None if any(map(is_vague, inside)) else [each.decode() for each in inside if isinstance(each, bytes)]


def _source_folders(mix: Node) -> Iterator[str]:
    """For a mix.exs that cannot be evaluated: the strings that may name a folder, but for those of test and dev."""
    stack = [(mix, False)]
    while stack:
        node, wanted = stack.pop()
        if node.type == "tuple" and _TEST_OR_DEV_ONLY.search(syntax.text(node)):
            continue
        if node.type == "pair":
            wanted |= syntax.text(node.children[0]).strip() in ("elixirc_paths:", "apps_path:", "path:")
        elif node.type == "call" and syntax.text(node.children[0]) in ("def", "defp"):
            head = "".join(map(syntax.text, syntax.arguments(node)[:1]))
            wanted = head.startswith("elixirc_paths") and not _NOT_RELEASED.match(head)
        elif wanted and node.type == "quoted_content":
            yield from (each for each in syntax.text(node).split() if each.split("/")[0] not in ("test", "_build"))
        stack += [(child, wanted) for child in node.named_children]


def parse_file(name: str, source: str) -> Node | Gap:
    """A file's syntax tree, or what can be said of a file that does not parse."""
    tree = syntax.parse(source)
    if line := syntax.first_error_line(tree):
        reason = f"{name}:{line}: syntax error, so the file is left out."
        return Gap(
            name, reason, bool(_PROCESS.search(source)), tuple(defined_modules(source)), _may_define(name, source)
        )
    return tree


def _may_define(file: str, source: str) -> tuple[str, ...]:
    """The modules that a broken text may define, if its indentation, its quotes or a `defmodule` is what is wrong.

    `Protocol.*` stands for an implementation.
    """
    stem = Path(file).stem.replace("_", "").lower()
    names = [name for name in _WHOLE_NAME.findall(source) if name.rpartition(".")[2].lower() == stem]
    heads = _HEAD.findall(source)
    outer = [name for _, name in heads[:1]]
    names += [name + ".*" * (word == "impl") for word, name in heads]
    names += [f"{first}.{name.removeprefix('__MODULE__.')}" for first in outer for _, name in heads[1:]]
    return tuple(dict.fromkeys(n[1:] if n[0] == ":" else f"Elixir.{n.removeprefix('Elixir.')}" for n in names))


def defined_modules(source: str) -> Iterator[str]:
    """The modules that a text seems to define. Indentation tells which are nested."""
    around: list[tuple[int, str]] = []
    for indent, written in _DEFINED.findall(_HEREDOC.sub("", source)):
        around = [outer for outer in around if outer[0] < len(indent)]
        around.append((len(indent), f"{around[-1][1] if around else 'Elixir'}.{written.removeprefix('Elixir.')}"))
        yield around[-1][1]


def ignore_comments(name: str, tree: Node, modules: list[Module]) -> Iterator[dict[str, Any]]:
    """A comment covers the code that it follows on its line, or else the next statement."""
    for found in re.finditer(MARK.encode(), tree.text or b""):
        start = tree.start_byte + found.start()
        comment = tree.descendant_for_byte_range(start, start + 1)
        if comment is None or comment.type != "comment":
            continue
        line = syntax.line(comment)
        before = (tree.text or b"")[: comment.start_byte - tree.start_byte].rpartition(b"\n")[2]
        code = None if before.strip() else _next_statement(comment)
        last = code.end_point[0] + 1 if code else line
        first = syntax.line(code) if code else line
        word = (syntax.text(code) if code else before.decode(errors="replace")).strip().partition(" ")[0]
        above = [module for module in modules if module.site.line <= first] if word in ("defmodule", "use") else []
        module = max(above, key=lambda each: each.site.line).name if above else ""
        yield from ignores(syntax.text(comment), name, line, last, module)


def _next_statement(comment: Node) -> Node | None:
    node = comment.next_named_sibling
    while node and (node.type == "comment" or re.match(r"@(impl|doc|spec)\b", syntax.text(node))):
        node = node.next_named_sibling
    # A comment that opens a body or a keyword list stands before the whole of it.
    while node and node.type in ("body", "keywords", "map_content") and node.named_children:
        node = node.named_children[0]
    return node
