"""Expanding macros, which work on tokens."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from firebreak_ir.extraction.erlang.scanner import (
    CLOSING,
    OPENING,
    UNKNOWN_MACRO,
    SourceError,
    Span,
    Token,
    atom,
    opens_block,
)

# For one clause. The longest in OTP has a tenth of this, and a few macros that double each other have any number.
MAX_TOKENS = 500_000
# An unknown macro that is given this, a number and some expressions is one of so many, of which those are known.
EITHER = "either@"
# Beside these the grammar may want one token, and no expression.
_BEFORE_A_TOKEN, _AFTER_A_TOKEN = ("#", ".", "/", "-", ":", "fun"), ("=", "/")
_DEFINE = re.compile(r"-\s*define\s*\(\s*([\w@]+|'[^']*')\s*(?:\(([\w@\s,]*)\)\s*)?,")


@dataclass(frozen=True, eq=False)
class Macro:
    """`parameters` is None for a macro that takes none, not even in brackets.

    One that stands for several definitions has the first as `usual`, and is `sure` if one of them is in force.
    """

    parameters: tuple[str, ...] | None
    body: Span
    usual: "Macro | None" = None
    sure: bool = True

    @cached_property
    def words(self) -> list[str]:
        return [word for word, _ in self.body.tokens()]


# By name, each macro by its number of parameters.
Macros = Mapping[str, Mapping[int | None, Macro]]


def definition(form: Span) -> tuple[str, Macro]:
    """The name and the macro of a `-define`."""
    head, end = _DEFINE.match(form.bare), len(form.bare.rstrip()) - 1
    if head is None or form.bare[end] != ")":
        raise SourceError(form.line, file=form.file)
    parameters = None if head[2] is None else tuple(head[2].replace(",", " ").split())
    return atom(form.text[head.start(1) : head.end(1)]), Macro(parameters, form.cut(head.end(), end))


def constant(text: str) -> dict[int | None, Macro]:
    """A macro that the compiler or the build defines."""
    return {None: Macro(None, Span("", 1, text, text))}


def quoted(name: str) -> str:
    """An atom as a token."""
    return "'" + re.sub(r"(['\\])", r"\\\1", name) + "'"


def expand(tokens: list[Token], macros: Macros, function: tuple[str, int] = ("", 0)) -> list[Token]:
    """The tokens with every macro replaced. Those that a macro brings are on the line of its call."""
    return _Expansion(macros, function).run(tokens, ())


class _Expansion:
    def __init__(self, macros: Macros, function: tuple[str, int]) -> None:
        self._macros = macros
        self._special = {"FUNCTION_NAME": quoted(function[0]), "FUNCTION_ARITY": str(function[1]), "FILE": '""'}
        self._room = MAX_TOKENS

    def run(self, tokens: list[Token], active: tuple[Macro, ...]) -> list[Token]:
        found: list[Token] = []
        position = 0
        while position < len(tokens):
            word, line = token = tokens[position]
            position += 1
            if word != "?" or position == len(tokens):
                found.append(token)
                continue
            name, position = atom(tokens[position][0]), position + 1
            known = self._macros.get(name, {})
            given: list[list[Token]] = []
            macro = known.get(None)
            if known.keys() - {None} and tokens[position : position + 1] and tokens[position][0] == "(":
                listed, after = arguments(tokens, position)
                if len(listed) in known:
                    macro, given, position = known[len(listed)], listed, after
            if macro and macro.usual:
                before, following = (each[-1][0] if each else " " for each in (found, tokens[position : position + 1]))
                if following == "(":
                    macro = macro.usual
                elif before in _BEFORE_A_TOKEN or following in _AFTER_A_TOKEN or '"' in (before[0], following[0]):
                    macro = None
            if macro is None:
                found.append((str(line) if name == "LINE" else self._special.get(name, UNKNOWN_MACRO), line))
            elif macro in active:
                raise SourceError(line, f"the macro ?{name} is recursive")
            else:
                body = self._substituted(macro, [self.run(each, active) for each in given], line)
                found += self.run(body, (*active, macro))
        return found

    def _substituted(self, macro: Macro, given: list[list[Token]], line: int) -> list[Token]:
        bound = dict(zip(macro.parameters or (), given, strict=True))
        body: list[Token] = []
        self._room -= 1
        for word in macro.words:
            if body and body[-1][0] == "??":
                body[-1] = (UNKNOWN_MACRO, line)
                continue
            body += (added := bound.get(word, [(word, line)]))
            self._room -= len(added)
            if self._room < 0:
                raise SourceError(line, f"its macros expand to more than the limit of {MAX_TOKENS:,} tokens")
        return body


def arguments(tokens: list[Token], opening: int) -> tuple[list[list[Token]], int]:
    """What stands between the commas in a pair of brackets, and the position after them."""
    found: list[list[Token]] = []
    depth, start = 0, opening + 1
    for position in range(start, len(tokens)):
        word = tokens[position][0]
        if depth == 0 and (word == "," or word in CLOSING):
            found += [tokens[start:position]] if found or position > start or word == "," else []
            start = position + 1
            if word != ",":
                return found, start
        elif word in CLOSING or word == "end":
            depth -= 1
        elif word in OPENING or opens_block(tokens, position):
            depth += 1
    raise SourceError(tokens[opening][1])
