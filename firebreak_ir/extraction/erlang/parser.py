"""From tokens, with their macros expanded, to syntax trees."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from firebreak_ir.extraction.erlang.macros import arguments
from firebreak_ir.extraction.erlang.scanner import (
    CLOSING,
    OPENING,
    UNKNOWN_MACRO,
    SourceError,
    Token,
    atom,
    is_atom,
    is_variable,
    opens_block,
    string,
)


class Node(NamedTuple):
    """The `parts` of each kind, where they are not simply its elements or operands:

    clause: a tuple of patterns, a guard, a block. guard: alternatives, each a block of tests. cons: the elements and
    the tail. map, record: the base or `NOTHING`, then pairs. try: a block, `of` clauses, handlers, `after`.
    receive: clauses, and the blocks of its `after`. comprehension: the template, then generators and filters.
    `end` is the position of the token after a `case` and its like.
    """

    kind: str
    line: int
    text: str = ""
    parts: "Sequence[Node]" = ()
    end: int = 0


NOTHING = Node("nothing", 0)
_RIGHT, _LEFT = 0, 1
# Each operator's precedence, and the side that it groups to.
_BINARY = {
    word: (precedence, side)
    for precedence, (side, words) in enumerate(
        [
            (_RIGHT, "= !"),
            (_RIGHT, "orelse"),
            (_RIGHT, "andalso"),
            (_LEFT, "== /= =< < >= > =:= =/="),
            (_RIGHT, "++ --"),
            (_LEFT, "+ - bor bxor bsl bsr or xor"),
            (_LEFT, "/ * div rem band and"),
        ]
    )
    for word in words.split()
}
_PREFIX = ("+", "-", "bnot", "not")
_ARROWS = ("<-", "<=", "<:-", "<:=")


class Parser:
    """Reads one form. Each method raises `SourceError` at the first token that does not fit."""

    def __init__(self, tokens: list[Token]) -> None:
        self._tokens = [*tokens, *[("", tokens[-1][1] if tokens else 1)] * 2]
        self._go(0)

    def function(self) -> list[Node]:
        """The clauses of a function. The `text` of each is its name, if that is known."""
        return self._all(lambda: self._separated(self._named_clause, ";"))

    def term(self) -> Node:
        """One expression."""
        return self._all(lambda: [self._expression()])[0]

    def record(self) -> dict[str, Node]:
        """The fields of a `-record`, each with its default."""
        while self._word not in ("{", ""):
            self._next()
        return {field.text: field for field in self._listed("{", self._declared_field, "}")}

    def _all(self, read: Callable[[], list[Node]]) -> list[Node]:
        found = read()
        self._expect("")
        return found

    def _go(self, position: int) -> None:
        self._at = min(position, len(self._tokens) - 2)
        self._word, self._line = self._tokens[self._at]

    def _next(self) -> str:
        word = self._word
        self._go(self._at + 1)
        return word

    def _take(self, word: str) -> bool:
        if found := self._word == word:
            self._go(self._at + 1)
        return found

    def _expect(self, word: str) -> None:
        if not self._take(word):
            raise SourceError(self._line)

    def _separated(self, read: Callable[[], Node], mark: str = ",") -> list[Node]:
        found = [read()]
        while self._take(mark):
            found.append(read())
        return found

    def _listed(self, opening: str, read: Callable[[], Node], closing: str) -> list[Node]:
        self._expect(opening)
        found = [] if self._word == closing else self._separated(read)
        self._expect(closing)
        return found

    def _name(self) -> str:
        if not (is_atom(self._word) or self._word in (UNKNOWN_MACRO, "_")):
            raise SourceError(self._line)
        return atom(self._next())

    def _expression(self, least: int = 0) -> Node:
        line = self._line
        if self._take("catch"):
            return Node("catch", line, "", [self._expression()])
        left = self._prefixed(self._postfixed)
        while (found := _BINARY.get(self._word)) and found[0] >= least:
            line, sign = self._line, self._next()
            left = Node("match" if sign == "=" else "operator", line, sign, [left, self._expression(sum(found))])
        return left

    def _prefixed(self, read: Callable[[], Node]) -> Node:
        if self._word in _PREFIX:
            return Node("operator", self._line, self._next(), [self._prefixed(read)])
        return read()

    def _postfixed(self) -> Node:
        node = NOTHING if self._opens_a_structure() else self._primary()
        while self._word in ("(", ":") or self._opens_a_structure():
            line = self._line
            if self._opens_a_structure():
                node = self._structure(node)
            elif self._take(":"):
                node = Node("remote", line, "", [node, self._after_colon()])
            elif node.kind == "unknown":
                node = Node("unknown", line, "", self._macro_arguments())
            else:
                node = Node("call", line, "", [node, *self._listed("(", self._expression, ")")])
        return node

    def _opens_a_structure(self) -> bool:
        """An unknown macro can only stand for `#name` if fields follow it."""
        return self._word == "#" or (self._word == UNKNOWN_MACRO and self._tokens[self._at + 1][0] in ("{", "."))

    def _after_colon(self) -> Node:
        """A function's name, or the reason in a handler's `Class:Reason`, which may be any pattern."""
        return self._structure(NOTHING) if self._word == "#" else self._prefixed(self._primary)

    def _macro_arguments(self) -> list[Node]:
        """What an unknown macro is given need not be expressions."""
        given, after = arguments(self._tokens, self._at)
        self._go(after)
        found = []
        for tokens in given:
            try:
                found.append(Parser(tokens).term())
            except SourceError:
                continue
        return found

    def _primary(self) -> Node:
        word, line = self._word, self._line
        if is_variable(word):
            return Node("variable", line, self._next())
        if word in _COMPOUND and (word != "maybe" or opens_block(self._tokens, self._at)):
            return _COMPOUND[word](self, line)
        if is_atom(word):
            return Node("atom", line, atom(self._next()))
        if word[:1].isdigit() or word[:1] == "$":
            return Node("number", line, self._next())
        if word[:1] == "~" and len(word) > 1:
            text = Node("string", line, string(self._next()))
            return text if word[1] in "sS" else Node("binary", line, "", [Node("segment", line, "", [text])])
        pieces = []
        while self._word[:1] == '"' or self._word == UNKNOWN_MACRO:
            pieces.append(self._next())
        if not pieces:
            raise SourceError(line)
        return Node("unknown", line) if UNKNOWN_MACRO in pieces else Node("string", line, "".join(map(string, pieces)))

    def _parenthesised(self, _: int) -> Node:
        self._next()
        inner = self._expression()
        self._expect(")")
        return inner

    def _list(self, line: int) -> Node:
        self._next()
        elements = [] if self._word == "]" else self._separated(self._expression)
        if self._take("|"):
            found = Node("cons", line, "", [*elements, self._expression()])
        else:
            found = self._comprehension(Node("list", line, "", elements))
        self._expect("]")
        return found

    def _comprehension(self, template: Node) -> Node:
        if not self._take("||"):
            return template
        qualifiers = self._separated(lambda: Node("zip", self._line, "", self._separated(self._qualifier, "&&")))
        steps = [each.parts[0] if len(each.parts) == 1 else each for each in qualifiers]
        return Node("comprehension", template.line, "", [template, *steps])

    def _qualifier(self) -> Node:
        first = self._expression()
        if self._take(":="):
            first = Node("tuple", first.line, "", [first, self._expression()])
        if self._word in _ARROWS:
            return Node("generator", self._line, self._next(), [first, self._expression()])
        return first

    def _binary(self, line: int) -> Node:
        self._next()
        found = self._comprehension(
            Node("binary", line, "", [] if self._word == ">>" else self._separated(self._segment))
        )
        self._expect(">>")
        return found

    def _segment(self) -> Node:
        """Its `text` is its type, or `sized`."""
        value, kind = self._prefixed(self._segment_part), ""
        if self._take(":"):
            kind = "sized"
            self._segment_part()
        while self._word in ("/", "-"):
            self._next()
            named = self._name()
            kind = kind or named
            if self._take(":"):
                self._primary()
        return Node("segment", value.line, kind, [value])

    def _segment_part(self) -> Node:
        node = self._primary()
        return node._replace(parts=self._macro_arguments()) if node.kind == "unknown" and self._word == "(" else node

    def _structure(self, base: Node) -> Node:
        line = self._line
        if self._take("#") and self._take("{"):
            pairs = [] if self._word == "}" else self._separated(self._association)
            found = self._comprehension(Node("map", line, "", [base, *pairs]))
            self._expect("}")
            return found
        name = self._name()
        if self._take("."):
            return Node("field", line, name, [base, Node("atom", line, self._name())])
        return Node("record", line, name, [base, *self._listed("{", self._field, "}")])

    def _association(self) -> Node:
        key = self._expression()
        if self._word in ("=>", ":="):
            return Node("pair", key.line, self._next(), [key, self._expression()])
        if key.kind != "unknown":
            raise SourceError(self._line)
        return Node("pair", key.line, "=>", [key, key])

    def _field(self) -> Node:
        line, name = self._line, self._name()
        if name == UNKNOWN_MACRO and self._word != "=":
            return Node(
                "pair", line, "_", [Node("unknown", line, "", self._macro_arguments() if self._word == "(" else [])]
            )
        self._expect("=")
        return Node("pair", line, name, [self._expression()])

    def _declared_field(self) -> Node:
        line, name = self._line, self._name()
        default = self._expression() if self._take("=") else Node("atom", line, "undefined")
        depth = 0
        # What is left is its type.
        while self._word and (depth or self._word not in (",", "}")):
            depth += (self._word in OPENING) - (self._word in CLOSING)
            self._next()
        return Node("pair", line, name, [default])

    def _block(self) -> Node:
        return Node("block", self._line, "", self._separated(self._expression))

    def _guard(self) -> Node:
        return Node("guard", self._line, "", self._separated(self._block, ";"))

    def _clause(self, line: int, patterns: list[Node], name: str = "") -> Node:
        if patterns and patterns[0].kind == "unknown" and self._word not in ("when", "->"):
            # A macro that was not found stands for whole clauses.
            return Node("clause", line, name, [Node("tuple", line, "", patterns), NOTHING, patterns[0]])
        guard = self._guard() if self._take("when") else NOTHING
        self._expect("->")
        return Node("clause", line, name, [Node("tuple", line, "", patterns), guard, self._block()])

    def _named_clause(self) -> Node:
        line = self._line
        if self._take(UNKNOWN_MACRO):
            return self._clause(line, [Node("unknown", line, "", self._macro_arguments() if self._word == "(" else [])])
        name = self._name()
        return self._clause(line, self._listed("(", self._expression, ")"), name)

    def _arms(self) -> Node:
        arms = self._separated(lambda: self._clause(self._line, [self._expression()]), ";")
        return Node("clauses", arms[0].line, "", arms)

    def _ended(self, kind: str, line: int, parts: Sequence[Node]) -> Node:
        self._expect("end")
        return Node(kind, line, "", parts, self._at)

    def _begin(self, line: int) -> Node:
        self._next()
        return self._ended("block", line, self._block().parts)

    def _case(self, line: int) -> Node:
        self._next()
        subject = self._expression()
        self._expect("of")
        return self._ended("case", line, [subject, self._arms()])

    def _if(self, line: int) -> Node:
        def arm() -> Node:
            start, guard = self._line, self._guard()
            self._expect("->")
            return Node(
                "clause", start, "", [Node("tuple", start, "", [Node("variable", start, "_")]), guard, self._block()]
            )

        self._next()
        return self._ended(
            "case", line, [Node("atom", line, "true"), Node("clauses", line, "", self._separated(arm, ";"))]
        )

    def _receive(self, line: int) -> Node:
        self._next()
        parts = [NOTHING if self._word == "after" else self._arms()]
        if self._take("after"):
            parts.append(self._expression())
            self._expect("->")
            parts.append(self._block())
        return self._ended("receive", line, parts)

    def _try(self, line: int) -> Node:
        self._next()
        body = self._block()
        arms, handlers = (self._arms() if self._take(word) else NOTHING for word in ("of", "catch"))
        return self._ended("try", line, [body, arms, handlers, self._block() if self._take("after") else NOTHING])

    def _maybe(self, line: int) -> Node:
        def step() -> Node:
            left = self._expression()
            return Node("generator", left.line, "?=", [left, self._expression()]) if self._take("?=") else left

        self._next()
        body = Node("block", line, "", self._separated(step))
        return self._ended("maybe", line, [body, self._arms() if self._take("else") else NOTHING])

    def _fun(self, line: int) -> Node:
        def clause() -> Node:
            start, name = self._line, self._next() if is_variable(self._word) else ""
            return self._clause(start, self._listed("(", self._expression, ")"), name)

        written_out = opens_block(self._tokens, self._at)
        self._next()
        if written_out:
            return self._ended("fun", line, self._separated(clause, ";"))
        callee = self._primary()
        if self._take(":"):
            callee = Node("remote", line, "", [callee, self._primary()])
        self._expect("/")
        return Node("reference", line, "", [callee, self._primary()])


_COMPOUND: dict[str, Callable[[Parser, int], Node]] = {
    "(": Parser._parenthesised,
    "{": lambda self, line: Node("tuple", line, "", self._listed("{", self._expression, "}")),
    "[": Parser._list,
    "<<": Parser._binary,
    "begin": Parser._begin,
    "case": Parser._case,
    "if": Parser._if,
    "receive": Parser._receive,
    "try": Parser._try,
    "maybe": Parser._maybe,
    "fun": Parser._fun,
}
