"""Erlang text: cut into forms without being parsed, and into tokens where it is needed."""

import re
from collections.abc import Iterator
from typing import NamedTuple

# Its text and its line.
Token = tuple[str, int]
# Stands for a macro whose definition was not found. No token is spelled like it.
UNKNOWN_MACRO = "?unknown"
KEYWORDS = frozenset(
    {
        *("after", "and", "andalso", "band", "begin", "bnot", "bor", "bsl", "bsr", "bxor", "case", "catch", "div"),
        *("end", "fun", "if", "not", "of", "or", "orelse", "receive", "rem", "try", "when", "xor"),
    }
)
OPENING, CLOSING = ("(", "[", "{", "<<"), (")", "]", "}", ">>")
# Python refuses to convert much longer numbers, since that takes quadratic time.
_MAX_DIGITS = 1000


def _delimited(opening: str, closing: str, escapes: bool = True) -> str:
    """What is never closed runs to the end of the text, so that no search for its end is made twice."""
    end = re.escape(closing)
    inside = rf"[^{end}\\]*+(?:\\[\s\S]?[^{end}\\]*+)*+" if escapes else rf"[^{end}]*+"
    return rf"{re.escape(opening)}{inside}(?:{end}|\Z)"


_BLOCK = "|".join(rf'"{{{n}}}[ \t]*+\n(?:.*+\n)*?(?:[ \t]*+"{{{n}}}|.*+\Z)' for n in (5, 4, 3))
_PAIRS = ("()", "[]", "{}", "<>", "//", "||", "''", '""', "``", "##")
_SIGILS = [
    rf"~{kinds}(?:{_BLOCK}|{'|'.join(_delimited(pair[0], pair[1], escapes) for pair in _PAIRS)})"
    for kinds, escapes in (("[BS]", False), ("[bs]?", True))
]
_CHARACTER = r"\$(?:\\(?:x\{[0-9a-fA-F]*+\}|x[0-9a-fA-F]{2}|[0-7]{1,3}|\^?[\s\S])|[\s\S])"
_LITERAL = "|".join(["%.*+", _BLOCK, _delimited('"', '"'), _delimited("'", "'"), _CHARACTER, *_SIGILS])
_LITERALS = re.compile(_LITERAL)
_TOKEN = re.compile(
    r"[^\W\d][\w@]*+|[,(){}\[\]\n;]|[0-9][0-9_]*+(?:#\w++|\.[0-9][0-9_]*+(?:[eE][+-]?[0-9]++)?)?"
    rf"|->|=:=|=/=|<:[-=]|\.\.\.?|<<|>>|<[-=]|=[<>=]|[:/>?]=|\|\||\+\+|--|::|&&|\?\?|{_LITERAL}|\S"
)
_FORM_END = re.compile(r"\.(?<!\.\.)(?=\s|\Z)")
_VISIBLE = re.compile(r"\S")
_MISLEADING = re.compile(r"[^\w@.'$]|\.(?!\w)")
_ESCAPES = dict(zip("bdefnrstv", "\b\x7f\x1b\f\n\r \t\v", strict=True))
_ESCAPE = re.compile(r"\\(?:x\{([0-9a-fA-F]{1,6})\}|x([0-9a-fA-F]{2})|([0-7]{1,3})|\^(.)|(.))", re.DOTALL)


class SourceError(Exception):
    """Text that Erlang's compiler would refuse. `file` is set where the place is known to be in another file."""

    def __init__(self, line: int, what: str = "syntax error", file: str = "") -> None:
        super().__init__(what)
        self.line, self.what, self.file = line, what, file


class Span(NamedTuple):
    """A stretch of a file. `bare` is the same text, as long, with its comments and strings blanked out."""

    file: str
    line: int
    text: str
    bare: str

    def cut(self, start: int, end: int | None = None) -> "Span":
        return Span(self.file, self.line + self.text.count("\n", 0, start), self.text[start:end], self.bare[start:end])

    def tokens(self) -> list[Token]:
        found, line = [], self.line
        for word in _TOKEN.findall(self.text):
            if word == "\n":
                line += 1
            elif word[0] != "%":
                found.append((word, line))
                if word[0] in "\"'~$":
                    line += word.count("\n")
        return found


def whole(file: str, text: str) -> Span:
    """All of a text."""
    return Span(file, 1, text, _LITERALS.sub(_blank, text))


def _blank(found: re.Match[str]) -> str:
    literal = found[0]
    if literal[0] == "'":
        return _MISLEADING.sub("_", literal)
    return " " * len(literal) if literal[0] == "%" else "0".ljust(len(literal), "0" if literal[0] == "$" else " ")


def comments(text: str) -> Iterator[tuple[int, str]]:
    """Each comment, with its offset."""
    return ((found.start(), found[0]) for found in _LITERALS.finditer(text) if found[0][0] == "%")


def forms(source: Span) -> list[Span]:
    """Each attribute, function or term, without its full stop."""
    found, line, start, position = [], source.line, 0, 0
    while first := _VISIBLE.search(source.bare, position):
        line += source.text.count("\n", start, first.start())
        start = first.start()
        stop = _FORM_END.search(source.bare, start)
        if stop is None:
            raise SourceError(line, "syntax error: what begins here has no full stop", source.file)
        position = stop.end()
        found.append(Span(source.file, line, source.text[start : stop.start()], source.bare[start : stop.start()]))
    return found


def is_variable(word: str) -> bool:
    return word[:1].isupper() or word[:1] == "_"


def is_atom(word: str) -> bool:
    return (word[:1].islower() and word not in KEYWORDS) or word[:1] == "'"


def atom(word: str) -> str:
    """The name that a token spells."""
    return _unescape(word[1:-1]) if word[:1] == "'" else word


def string(word: str) -> str:
    """The characters of a string or a sigil."""
    kind = word[1] if word[0] == "~" and word[1:2].isalpha() else ""
    body = word.removeprefix("~").removeprefix(kind)
    if body.startswith('"""'):
        *lines, last = body.split("\n")
        return "\n".join(line.removeprefix(last.rstrip('"')) for line in lines[1:])
    return body[1:-1] if kind.isupper() else _unescape(body[1:-1])


def number(word: str) -> int | float | None:
    """The value of a number or a character, if it has one that may matter."""
    if word[0] == "$":
        return ord(_unescape(word[1:])[:1] or " ")
    base, sign, digits = word.replace("_", "").rpartition("#")
    try:
        if len(word) > _MAX_DIGITS:
            return None
        return int(digits, int(base)) if sign else float(digits) if "." in digits else int(digits)
    except ValueError:
        return None


def _unescape(content: str) -> str:
    def character(found: re.Match[str]) -> str:
        if found[5] is not None:
            return _ESCAPES.get(found[5], found[5])
        code = ord(found[4]) % 32 if found[4] else int(found[3], 8) if found[3] else int(found[1] or found[2], 16)
        return chr(code) if code <= 0x10FFFF and not 0xD800 <= code <= 0xDFFF else "\ufffd"

    return _ESCAPE.sub(character, content)


def opens_block(words: list[Token], position: int) -> bool:
    """Whether the token at a position begins something that `end` closes."""
    word = words[position][0]
    if word not in ("fun", "maybe"):
        return word in ("begin", "case", "if", "receive", "try")
    first, second = [*(each for each, _ in words[position + 1 : position + 3]), "", ""][:2]
    if word == "fun":
        return first == "(" or (is_variable(first) and second == "(")
    # Before OTP 27 it is a plain atom, which may be called. No other start of an expression can follow one.
    if first == "(":
        return any(each == "?=" for each, _ in words[position:])
    starts = ("{", "[", "<<", "#", "?", UNKNOWN_MACRO, "begin", "case", "catch", "fun", "if", "not", "receive", "try")
    return is_variable(first) or is_atom(first) or first in starts or first[:1].isdigit() or first[:1] == '"'
