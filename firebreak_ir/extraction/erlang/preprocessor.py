"""From a file and its headers to a module: its attributes, and its functions as text that is parsed on demand."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from firebreak_ir.extraction.erlang import macros
from firebreak_ir.extraction.erlang.macros import EITHER, Macro, Macros, expand
from firebreak_ir.extraction.erlang.parser import Node, Parser
from firebreak_ir.extraction.erlang.scanner import (
    CLOSING,
    OPENING,
    UNKNOWN_MACRO,
    SourceError,
    Span,
    Token,
    atom,
    is_atom,
    string,
)
from firebreak_ir.extraction.erlang.sections import Section, is_otps, may_come_from_a_header, merged
from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.source import Function, Module

# What `-if(?OTP_RELEASE >= 26)` and `platform_define` are decided for.
OTP_RELEASE = 27
# Erlang's own limit.
MAX_INCLUDE_DEPTH = 8
# Real modules have a few dozen. A few headers that each include the next many times have any number.
_MAX_INCLUDES = 1000
_ATTRIBUTE = re.compile(r"-\s*(\w+)")
_HEAD = re.compile(r"([^\W\d][\w@]*+|'[^']*+')\s*+\(")
_RECORD = re.compile(r"-\s*record\s*\(?\s*([^\W\d][\w@]*+|'[^']*+')")
_PUNCTUATION = re.compile(r"[(\[{,)\]}]|<<|>>")
_BLOCK_WORD = re.compile(r"\b(?:end|case|if|receive|try|begin|fun(?=\s*+(?:[A-Z_]\w*+\s*+)?\())\b")
_AT_THE_MARGIN = re.compile(r"\n(?:[a-z]\w*+\(|-[a-z])")
# These may stand after a semicolon in a guard, where they begin no clause.
_GUARD_FUNCTION = re.compile(
    r"is_\w+|\w*size|abs|ceil|element|float|floor|hd|length|map_get|max|min|node|round|self|tl|trunc|binary_part"
)


@dataclass(frozen=True, eq=False)
class Definition:
    """A clause of a function, or a record, with the macros that are defined where it stands.

    It is `conditional` if it may not be compiled.
    """

    span: Span
    macros: Macros
    function: tuple[str, int] = ("", 0)
    conditional: bool = False

    def tokens(self) -> list[Token]:
        tokens = self.span.tokens()
        return expand(tokens, self.macros, self.function) if "?" in self.span.bare else tokens

    @cached_property
    def fields(self) -> Mapping[str, Node]:
        """A record's fields."""
        return Parser(self.tokens()).record()


@dataclass(eq=False)
class ErlangModule(Module):
    """`imports` has the module of each imported function. `doubts` are what may have been misread, with where.

    `attributes` has the text of its macros and of attributes that mean nothing to the compiler, which may name modules.
    """

    records: dict[str, Definition] = field(default_factory=dict)
    imports: dict[tuple[str, int], str] = field(default_factory=dict)
    attributes: list[str] = field(default_factory=list)
    doubts: list[SourceError] = field(default_factory=list)


class Build(NamedTuple):
    """What a file is compiled with. `include` gives the forms of a header, or None if it is not found.

    `switches` are the macros that no header is taken to define.
    """

    macros: Macros
    include: Callable[[str, bool, Span], list[Span] | None]
    decide: Callable[[Node], bool | None]
    switches: Collection[str] = ()


class Preprocessor:
    """Reads one module. Raises `SourceError` for what shows without parsing every function."""

    def __init__(self, file: str, name: str, build: Build) -> None:
        self._module = ErlangModule(name, Site(name, file, 1))
        self._build = build
        self._macros: dict[str, Mapping[int | None, Macro]] = {
            "OTP_RELEASE": macros.constant(str(OTP_RELEASE)),
            "MACHINE": macros.constant("'BEAM'"),
            "BEAM": macros.constant("true"),
            **build.macros,
        }
        self._shared = False
        self._exports: set[tuple[str, int]] | None = set()
        self._includes = 0
        self._header_missing = False
        # The macros that have been undefined since a header was last missed.
        self._undefined: set[str] = set()
        # How many conditions around the form at hand are not decided.
        self._undecided = 0
        self._records: set[str] = set()

    def read(self, forms: list[Span]) -> ErlangModule:
        self._forms(forms, 0)
        for key, function in self._module.functions.items():
            function.public = self._exports is None or key in self._exports
        return self._module

    def _forms(self, forms: list[Span], depth: int) -> None:
        sections: list[Section] = []
        for form in forms:
            try:
                word = found[1] if (found := _ATTRIBUTE.match(form.bare)) else ""
                if word in ("ifdef", "ifndef", "if", "elif", "else", "endif"):
                    self._condition(word, form, sections)
                elif sections and not sections[-1].active:
                    continue
                elif word in ("include", "include_lib"):
                    self._include(word, form, depth)
                elif form.bare.startswith("-"):
                    self._attribute(word, form)
                else:
                    self._function(form)
            except SourceError as error:
                raise SourceError(error.line, error.what, error.file or form.file) from None
            except RecursionError:
                raise SourceError(form.line, "the code is nested too deeply", form.file) from None
        if sections:
            raise SourceError(sections[-1].line, "syntax error: this condition has no -endif", forms[0].file)

    def _condition(self, word: str, form: Span, sections: list[Section]) -> None:
        """Where it is not known which branch is compiled, each is read."""
        if word.startswith("if"):
            sections.append(Section(form.line, False, done=bool(sections) and not sections[-1].active))
        elif not sections:
            raise SourceError(form.line, f"syntax error: -{word} follows no condition")
        section = sections[-1]
        if section.before is not None and section.active:
            section.left.append(self._macros)
            self._macros = dict(section.before)
        if word == "endif":
            if sections.pop().before is not None:
                self._macros = dict(merged(section.left + [self._macros] * (not section.done)))
                self._undecided -= 1
            return
        holds = not section.done and (word == "else" or self._holds(word, form))
        if holds is None and section.before is None:
            section.before = dict(self._macros)
            self._undecided += 1
        section.active = holds is not False
        section.done |= holds is True

    def _is_defined(self, name: str, form: Span) -> bool | None:
        if name in self._macros:
            return any(each.sure for each in self._macros[name].values()) or None
        decided = name in self._build.switches or name in self._undefined
        return None if self._header_missing and not decided and may_come_from_a_header(name, form.file) else False

    def _holds(self, word: str, form: Span) -> bool | None:
        tokens = form.tokens()[2:]
        if word in ("ifdef", "ifndef"):
            defined = self._is_defined(_only_name(tokens, form), form)
            return None if defined is None else defined == (word == "ifdef")
        for position in reversed(range(len(tokens) - 3)):
            if [text for text, _ in tokens[position : position + 2]] == ["defined", "("]:
                known = self._is_defined(atom(tokens[position + 2][0]), form)
                tokens[position : position + 4] = [(UNKNOWN_MACRO if known is None else str(known).lower(), form.line)]
        return self._build.decide(Parser(expand(tokens, self._macros)).term())

    def _include(self, word: str, form: Span, depth: int) -> None:
        written = "".join(string(text) for text, _ in form.tokens() if text[0] == '"')
        self._includes += 1
        if depth >= MAX_INCLUDE_DEPTH:
            raise SourceError(form.line, f"the include of {written} is recursive, or nested over {depth} deep")
        if self._includes > _MAX_INCLUDES:
            raise SourceError(form.line, f"the module has more than the limit of {_MAX_INCLUDES:,} includes")
        header = self._build.include(written, word == "include_lib", form)
        if header is None and not is_otps(written):
            self._header_missing, self._undefined = True, set()
        self._forms(header or [], depth + 1)

    def _attribute(self, word: str, form: Span) -> None:
        if word == "define":
            name, macro = macros.definition(form)
            count = None if macro.parameters is None else len(macro.parameters)
            self._own_macros()[name] = {**self._macros.get(name, {}), count: macro}
            self._module.attributes += [macro.body.bare] if form.file == self._module.site.file else []
        elif word == "undef":
            self._own_macros().pop(name := _only_name(form.tokens()[2:], form), None)
            self._undefined.update([] if self._undecided else [name])
        elif word == "record" and (plain := _RECORD.match(form.bare)):
            self._record(atom(form.text[plain.start(1) : plain.end(1)]), form)
        elif word in ("module", "behaviour", "behavior", "export", "import", "compile", "record"):
            self._declare(word, [text for text, _ in expand(form.tokens()[2:], self._macros)], form)
        elif word not in ("spec", "type", "opaque", "callback", "doc", "moduledoc"):
            self._module.attributes.append(form.bare)

    def _declare(self, word: str, words: list[str], form: Span) -> None:
        module = self._module
        first = next((atom(each) for each in words if is_atom(each) and each != EITHER), None)
        listed = [
            (atom(name), int(arity))
            for name, slash, arity in zip(words, words[1:], words[2:], strict=False)
            if slash == "/" and re.fullmatch("[0-9]{1,3}", arity)
        ]
        if word == "export" and self._exports is not None:
            self._exports = None if UNKNOWN_MACRO in words else self._exports.union(listed)
        elif word == "compile" and "export_all" in words:
            self._exports = None
        elif first is None:
            return
        elif word == "module" and not module.functions:
            module.name, module.site = first, Site(first, module.site.file, form.line)
            self._own_macros()["MODULE"] = macros.constant(macros.quoted(first))
            self._macros["MODULE_STRING"] = macros.constant(f'"{first}"')
        elif word == "import":
            module.imports.update(dict.fromkeys(listed, first))
        elif word == "record":
            self._record(first, form)
        elif word.startswith("behavio"):
            module.behaviours.add(first)

    def _record(self, name: str, form: Span) -> None:
        """One that several branches declare, each in its own way, is as unknown as one of a missing header."""
        earlier = self._module.records.get(name)
        if self._undecided and name in self._records and not (earlier and earlier.span.text == form.text):
            self._module.records.pop(name, None)
        else:
            self._module.records[name] = self._here(form)
        self._records.add(name)

    def _own_macros(self) -> dict[str, Mapping[int | None, Macro]]:
        """The macros, to be changed. The definitions so far keep those that they saw."""
        if self._shared:
            self._macros, self._shared = dict(self._macros), False
        return self._macros

    def _here(self, span: Span, function: tuple[str, int] = ("", 0)) -> Definition:
        self._shared = True
        return Definition(span, self._macros, function, self._undecided > 0)

    def _function(self, form: Span) -> None:
        head = _HEAD.match(form.bare)
        if head is None or not is_atom(head[1]):
            self._from_a_macro(form)
            return
        name = atom(form.text[: head.end(1)])
        arity = _arity(form.bare, head.end())
        cuts = [0] if _GUARD_FUNCTION.fullmatch(name) else [0, *_clause_starts(form.bare, head[1])]
        rest = form
        for start, end in pairwise([*cuts, len(form.bare) + 1]):
            span = Span(form.file, rest.line, form.text[start:end], form.bare[start:end])
            rest = span._replace(line=span.line + span.text.count("\n"))
            span = span.cut(0, span.bare.rindex(";")) if end <= len(form.bare) else span
            definition = self._here(span, (name, arity))
            if not _seems_whole(span.bare):
                Parser(definition.tokens()).function()
            self._add(definition)

    def _from_a_macro(self, form: Span) -> None:
        tokens = self._here(form).tokens()
        words = [text for text, _ in tokens]
        if words[:1] == [UNKNOWN_MACRO]:
            self._module.doubts.append(SourceError(form.line, "the macro that stands here was not found", form.file))
        elif words[:1] == ["-"] and len(words) > 1:
            self._declare(words[1], words[2:], form)
        else:
            first = Parser(tokens).function()[0]
            self._add(self._here(form, (first.text, len(first.parts[0].parts))))

    def _add(self, definition: Definition) -> None:
        (name, arity), span, module = definition.function, definition.span, self._module
        if (function := module.functions.get((name, arity))) is None:
            site = Site(module.name, span.file, span.line, f"{name}/{arity}", span.line)
            function = module.functions[name, arity] = Function(module.name, name, arity, False, False, site)
        function.definitions.append(definition)
        # Comments and deep indentation make no function longer to evaluate.
        function.size += len(span.bare) - span.bare.count("  ") * 2


def _only_name(tokens: list[Token], form: Span) -> str:
    words = [text for text, _ in tokens if text not in ("(", ")")]
    if len(words) != 1:
        raise SourceError(form.line)
    return atom(words[0])


def _clause_starts(bare: str, name: str) -> list[int]:
    """No pattern can be a call, so a function's name after a semicolon begins its next clause."""
    heads = _NEXT_HEAD.finditer(bare) if ";" in bare else ()
    return [found.start(1) for found in heads if found[1] == name]


_NEXT_HEAD = re.compile(rf";\s*+{_HEAD.pattern}")


def _arity(bare: str, start: int) -> int:
    depth = commas = 0
    for found in _PUNCTUATION.finditer(bare, start):
        mark = found[0]
        if mark in CLOSING and not depth:
            return commas + bool(bare[start : found.start()].strip())
        depth += (mark in OPENING) - (mark in CLOSING)
        commas += mark == "," and not depth
    return commas


def _seems_whole(bare: str) -> bool:
    """A quick test that most broken clauses fail. Those that fail it are parsed at once."""
    words = _BLOCK_WORD.findall(bare)
    balanced = all(bare.count(left) == bare.count(right) for left, right in ("()", "[]", "{}"))
    ends_well = not bare.rstrip().endswith((",", ";", "->", "="))
    return (
        balanced
        and ends_well
        and words.count("end") * 2 == len(words)
        and "->" in bare
        and not _AT_THE_MARGIN.search(bare)
    )
