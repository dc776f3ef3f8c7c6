"""From text to a syntax tree, and errors that point at their place."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any, NoReturn

from lark import Lark, Token, UnexpectedCharacters, UnexpectedToken

from firebreak_ir.errors import InputError
from firebreak_ir.words import printable, suggestion

# Far more than anyone writes, and parsed in seconds.
MAX_CHARACTERS = 2**20
# How much of a long line an error shows on each side of the caret.
_CONTEXT = 70

# A lark tree or token. The grammar fixes each one's children, which no annotation here can say.
Node = Any

_FORMS = {
    "const": "const NAME = VALUE",
    "type": "type NAME = TYPE",
    "var": "var NAME: TYPE = VALUE",
    "def": "def NAME(x: TYPE) = EXPRESSION",
    "action": "action NAME(x: TYPE) when CONDITION do x = VALUE end",
    "internal": "internal action NAME when CONDITION do x = VALUE end",
    "fair": "fair ACTION, ACTION",
    "final": "final CONDITION",
    "invariant": "invariant NAME: CONDITION",
    "step": "step invariant NAME: CONDITION",
    "reachable": "reachable NAME: CONDITION",
    "liveness": "liveness NAME: CONDITION leads to CONDITION",
    "transition_timeout": "transition_timeout: 30s",
    "prune_timeout": "prune_timeout: 1h",
    "prunable_states": "prunable_states: all, or terminal, or {done, failed}, or a CONDITION",
}
_ARROW_FORM = "A transition is written: from --[action]-> to"
_HABITS = {
    "&": "Write `and`.",
    "|": "Write `or`.",
    "!": "Write `not`.",
    "'": "Write after(x) for a value after the step. Names take no quotes.",
    '"': "Names take no quotes.",
    ";": "Statements need nothing between them.",
    "~": "Write `leads to`.",
}
_TOKEN_WORDS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "DURATION": "a duration",
    "_LEADS_TO": "`leads to`",
}
_OPERATORS = {"COMPARE", "PLUS", "MINUS", "TIMES", "AND", "OR", "NOT", "IN", "IMPLIES"}


@dataclass(frozen=True)
class Source:
    """A specification's text, and what messages call it."""

    text: str
    name: str

    def fail(self, at: Node, message: str) -> NoReturn:
        """Stop with an error at a token or a tree."""
        place = at if isinstance(at, Token) else at.meta
        self.fail_at(place.start_pos or 0, message)

    def fail_at(self, position: int, message: str) -> NoReturn:
        """Stop with the message, the line and a caret."""
        column = position - (self.text.rfind("\n", 0, position) + 1)
        number = self.text.count("\n", 0, position) + 1
        before = printable(self.text[position - min(column, _CONTEXT) : position].replace("\t", " "))
        rest = printable(self.text[position : position + _CONTEXT].partition("\n")[0].replace("\t", " "))
        raise InputError(
            f"{printable(self.name)}:{number}:{column + 1}: {printable(message)}\n"
            f"  {before}{rest}\n  {' ' * len(before)}^"
        )


def line_of(node: Node) -> int:
    """Where a token or a tree begins."""
    return int((node if isinstance(node, Token) else node.meta).line or 0)


def parse(source: Source) -> list[Node]:
    """The declarations of a file."""
    if len(source.text) > MAX_CHARACTERS:
        raise InputError(f"{source.name} is larger than the limit of {MAX_CHARACTERS // 2**20} MiB.")
    try:
        return _parser().parse(source.text).children
    except UnexpectedCharacters as error:
        position = error.pos_in_stream or 0
        hint = _HABITS.get(error.char) or _form_at(source, position)
        source.fail_at(position, f"unexpected character `{error.char}`. {hint}")
    except UnexpectedToken as error:
        _explain(source, error.token, error.accepts or error.expected)


@cache
def _parser() -> Lark:
    return Lark.open("grammar.lark", rel_to=__file__, parser="lalr", lexer="basic", propagate_positions=True)


@cache
def _spellings() -> dict[str, str]:
    return {each.name: each.pattern.value for each in _parser().terminals if each.pattern.type == "str"}


def _explain(source: Source, token: Token, accepted: set[str]) -> NoReturn:
    if token.type == "$END":
        position = token.end_pos or 0
        source.fail_at(position, f"the file ends too soon. Expected {_wanted(accepted)}. {_form_at(source, position)}")
    position = token.start_pos or 0
    keywords = [_spellings()[name] for name in sorted(accepted) if name in _spellings()]
    close = suggestion(token, {*keywords, *(_FORMS if "VAR" in accepted else ())} - {str(token)})
    if token == "=" and "COMPARE" in accepted:
        hint = "Compare with `==`."
    elif re.search(r"\b(all|any|count)\s*\(\s*\w+\s*$", source.text[max(0, position - _CONTEXT) : position]):
        hint = "A quantifier is written: all(x in TYPE: CONDITION)"
    elif token == ":" and "TRUE" in accepted:
        hint = "Expected a value. Names take no colon."
    elif token.type == "NAME" and close and not _means_an_arrow(source, position):
        hint = close.strip()
    else:
        reserved = token.type in _spellings() and token.isalpha() and "NAME" in accepted
        hint = f"Expected {_wanted(accepted)}{f', and `{token}` is a keyword' if reserved else ''}. "
        hint += _form_at(source, position)
    source.fail(token, f"unexpected `{token[:_CONTEXT]}`. {hint}")


def _wanted(accepted: set[str]) -> str:
    if "VAR" in accepted:
        return "a declaration"
    if {"TRUE", "BOOL"} <= accepted:
        return "a type, such as bool, 0..3 or {idle, busy}"
    if "TRUE" in accepted:
        return "a value"
    words = {**{name: f"`{text}`" for name, text in _spellings().items()}, **_TOKEN_WORDS}
    # After a value nearly anything may continue it, and the token that would end it is the one to name.
    closing = accepted - _OPERATORS - {"LPAR", "LSQB"} if "PLUS" in accepted else accepted
    return " or ".join(sorted(words[name] for name in closing if name in words)) or "an operator"


def _means_an_arrow(source: Source, position: int) -> bool:
    line = source.text[source.text.rfind("\n", 0, position) + 1 :].partition("\n")[0].partition("#")[0]
    return "->" in line or "--" in line or "def_transition" in line


def _form_at(source: Source, position: int) -> str:
    """How to write the declaration that this position seems to be in."""
    if _means_an_arrow(source, position):
        return _ARROW_FORM
    openers = re.findall(rf"^[ \t]*({'|'.join(_FORMS)})\b(?![ \t]*[=\[])", source.text[: position + 20], re.MULTILINE)
    return f"The form is: {_FORMS[openers[-1]]}" if openers else _ARROW_FORM
