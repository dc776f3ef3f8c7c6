"""Spex specifications, read from the source of modules that `use Spex.Specification`."""

import operator as arithmetic
from collections.abc import Iterator
from typing import Literal

from tree_sitter import Node

from firebreak_ir.behaviour.lts.formats.spex import label_of
from firebreak_ir.behaviour.lts.specification import Specification
from firebreak_ir.behaviour.lts.system import DEFAULT_MAX_STATES, Lts
from firebreak_ir.behaviour.spex.statements import assigned, called
from firebreak_ir.errors import InputError
from firebreak_ir.extraction.elixir import syntax
from firebreak_ir.extraction.elixir.syntax import (
    Atom,
    Map,
    NotLiteralError,
    Term,
    arguments,
    field,
    operator,
    parts,
    text,
)
from firebreak_ir.words import listing, printable, short

_SPEX = Atom("Elixir.Spex.Specification")
_OPTIONS = ("transition_timeout", "prune_timeout", "prunable_states")
_UNITS = {"week": 604_800_000, "day": 86_400_000, "hour": 3_600_000, "minute": 60_000, "second": 1000, "millisecond": 1}
_TIMER = {":timer.hours": "hour", ":timer.minutes": "minute", ":timer.seconds": "second"}
_FROM_UNITS = ("to_timeout", "Kernel.to_timeout", "Duration.new!")
_OPERATORS = {"+": arithmetic.add, "-": arithmetic.sub, "*": arithmetic.mul}
# Erlang's timers go no further, and repeated multiplication must not run away.
_MAX_NUMBER = 2**64
# Nested `for`s multiply, and each turn takes some microseconds.
_MAX_TURNS = DEFAULT_MAX_STATES // 5


def read_specifications(source: str, name: str) -> list[Specification]:
    """Each specification in an Elixir file. A transition that only running the code would reveal is an error."""
    root = syntax.parse(source)
    if (line := syntax.first_error_line(root)) is not None:
        raise InputError(f"{name}:{line}: this is not valid Elixir.")
    try:
        return [*_specifications(parts(root), "", {})]
    except NotLiteralError as error:
        raise InputError(f"{name}:{error.line}: {printable(str(error))}.") from None
    except RecursionError:
        raise InputError(f"{name}: the code is nested too deeply to read.") from None


def _specifications(statements: list[Node], outer: str, aliases: dict[str, str]) -> Iterator[Specification]:
    module = _Module(aliases)
    for statement in statements:
        if called(statement) == "defmodule" and (written := arguments(statement)[:1]):
            name = syntax.scalar(written[0]) if written[0].type in ("alias", "atom") else None
            if isinstance(name, Atom):
                nested = outer and written[0].type == "alias" and not text(written[0]).startswith("Elixir.")
                full = f"{outer}.{name.name.removeprefix('Elixir.')}" if nested else name.name
                if nested:
                    head = text(written[0]).partition(".")[0]
                    module.aliases[head] = f"{short(outer)}.{head}"
                yield from _specifications(_body(statement), full, module.aliases | {"__MODULE__": short(full)})
        else:
            module.read(statement)
    if outer and module.options is not None:
        yield module.specification(outer)


class _Module:
    """What a module's statements have declared so far."""

    def __init__(self, aliases: dict[str, str]) -> None:
        self.aliases = dict(aliases)
        self.options: dict[str, tuple[Node, Term]] | None = None
        self._transitions: list[tuple[str, str, str]] = []
        # Attributes and the variables of a `for`. One that could not be read matters only if it is used.
        self._bound: dict[str, Term | NotLiteralError] = {}
        # An attribute that is registered may accumulate, so its value is not the last one written.
        self._registered: set[str] = set()
        self._doubt: NotLiteralError | None = None
        self._turns = 0

    def read(self, node: Node) -> None:
        """Take a statement. One that cannot be followed is an error only if the module turns out to be Spex's."""
        try:
            self._read(node)
        except NotLiteralError as error:
            if self.options is not None:
                raise
            self._doubt = self._doubt or error

    def _read(self, node: Node) -> None:
        name, given = called(node), arguments(node)
        if name in ("alias", "require") and given:
            self._alias(given, name == "require")
        elif name == "use" and given and given[0].type in ("alias", "quoted_atom") and self._value(given[0]) == _SPEX:
            self.options = {}
            self.options = self._options(given[1]) if len(given) > 1 else {}
        elif name.rpartition(".")[2] == "def_transition" and self.options is not None:
            if len(given) != 3:
                raise NotLiteralError(node, "needs a state, an action and a state")
            source, action, target = (_name(each, self._value(each)) for each in given)
            self._transitions.append((source, label_of(action), target))
        elif name == "for" and "def_transition" in text(node):
            self._repeat([each for each in given if not _pairs(each, "do")], _body(node))
        elif node.type == "block":
            for statement in parts(node):
                self._read(statement)
        else:
            self._assign(node)

    def _assign(self, node: Node) -> None:
        """A plain assignment binds its value. What any other statement may set is no longer known."""
        changed: dict[str, Term | NotLiteralError] = {
            name: NotLiteralError(node, f"sets {name} in a way that takes running the code") for name in assigned(node)
        }
        if operator(node) == "@" and (values := arguments(field(node, "operand"))):
            written = values[0]
        elif operator(node) == "=" and field(node, "left").type == "identifier":
            written = field(node, "right")
        else:
            if called(node) == "Module.register_attribute":
                self._registered.update(changed)
            self._bound |= changed
            return
        name = next(iter(changed))
        try:
            changed[name] = changed[name] if name in self._registered else self._value(written)
        except NotLiteralError as error:
            changed[name] = error
        self._bound |= changed

    def _alias(self, given: list[Node], only_renamed: bool) -> None:
        renamed = [text(field(pair, "value")) for keywords in given[1:] for pair in _pairs(keywords, "as")]
        base, brace, several = "".join(text(given[0]).split()).partition(".{")
        names = [f"{base}.{each}" for each in several.rstrip(",}").split(",")] if brace else [base]
        found = {(renamed or name.split("."))[-1]: self._expanded(name) for name in names}
        if renamed or not only_renamed:
            self.aliases |= found

    def _expanded(self, alias: str) -> str:
        head, dot, rest = alias.partition(".")
        return f"{self.aliases.get(head, head)}{dot}{rest}".removeprefix("Elixir.")

    def specification(self, name: str) -> Specification:
        if self._doubt:
            raise self._doubt
        lts = Lts.of(self._transitions[0][0] if self._transitions else "nil", self._transitions)
        options = self.options or {}
        waits = (_timeout(*options[key]) if key in options else None for key in _OPTIONS[:2])
        prunable = _prunable(*options["prunable_states"]) if "prunable_states" in options else frozenset()
        return Specification(name, lts, next(waits), next(waits), prunable, hides_tau=False)

    def _options(self, node: Node) -> dict[str, tuple[Node, Term]]:
        options = _keywords(node, self._value(node))
        if unknown := next((key for key in options if key not in _OPTIONS), None):
            raise NotLiteralError(node, f"has the option {short(unknown)}, but Spex has only {listing(_OPTIONS)}")
        return {key: (node, value) for key, value in options.items()}

    def _repeat(self, generators: list[Node], body: list[Node]) -> None:
        if not generators:
            for statement in body:
                self._read(statement)
            return
        first, outside = generators[0], dict(self._bound)
        if operator(first) != "<-" or not isinstance(values := self._value(field(first, "right")), list):
            raise NotLiteralError(first, "is not a generator over a literal list")
        pattern = field(first, "left")
        variables = parts(pattern) if pattern.type == "tuple" else [pattern]
        for value in values:
            row = value if pattern.type == "tuple" else (value,)
            if not isinstance(row, tuple) or [each.type for each in variables] != ["identifier"] * len(row):
                raise NotLiteralError(pattern, "is not a variable, or a tuple of them that fits each element")
            self._turns += 1
            if self._turns > _MAX_TURNS:
                raise NotLiteralError(first, f"repeats more often than the limit of {_MAX_TURNS:,}")
            self._bound |= {name: each for name, each in outside.items() if not name.startswith("@")}
            self._bound.update(zip(map(text, variables), row, strict=True))
            self._repeat(generators[1:], body)
        # Variables end with the loop, and attributes outlast it.
        self._bound = outside | {name: value for name, value in self._bound.items() if name.startswith("@")}

    def _value(self, node: Node) -> Term:
        if node.type == "alias":
            return Atom(f"Elixir.{self._expanded(''.join(text(node).split()))}")
        # Aliases are expanded at any depth.
        if node.type in ("list", "keywords", "tuple", "pair") and self.aliases:
            flat = (each for part in parts(node) for each in (parts(part) if part.type == "keywords" else [part]))
            values = [*map(self._value, flat)]
            return values if node.type in ("list", "keywords") else tuple(values)
        return syntax.literal(node, self._computed)

    def _computed(self, node: Node) -> Term:
        """Attributes, variables, and the usual ways to write a timeout."""
        if text(node) in self._bound:
            if isinstance(value := self._bound[text(node)], NotLiteralError):
                raise value
            return value
        name, given = called(node), arguments(node)
        if name in _FROM_UNITS and len(given) == 1:
            return _timeout(node, self._value(given[0])) if text(given[0]) != ":infinity" else Atom("infinity")
        if name in _TIMER and len(given) == 1:
            return _timeout(node, [(Atom(_TIMER[name]), self._value(given[0]))])
        if node.type == "binary_operator" and (apply := _OPERATORS.get(operator(node) or "")):
            left, right = self._value(field(node, "left")), self._value(field(node, "right"))
            if type(left) is int and type(right) is int and abs(result := int(apply(left, right))) < _MAX_NUMBER:
                return result
        raise NotLiteralError(node, "is not a literal, and fbir never runs the code. Write its value")


def _pairs(node: Node, key: str) -> list[Node]:
    pairs = parts(node) if node.type == "keywords" else []
    return [pair for pair in pairs if text(field(pair, "key")).rstrip() == f"{key}:"]


def _body(call: Node) -> list[Node]:
    blocks = [part for part in parts(call) if part.type == "do_block"]
    blocks += [field(pair, "value") for each in arguments(call) for pair in _pairs(each, "do")]
    return [each for block in blocks for each in (parts(block) if block.type.endswith("block") else [block])]


def _name(node: Node, value: Term) -> str:
    if isinstance(value, bool) or value is None:
        return "nil" if value is None else str(value).lower()
    if not isinstance(value, Atom):
        raise NotLiteralError(node, "must give states and actions as atoms")
    return value.name


def _keywords(node: Node, value: Term) -> dict[str, Term]:
    found: dict[str, Term] = {}
    for pair in value.pairs if isinstance(value, Map) else value if isinstance(value, list) else [value]:
        if not (isinstance(pair, tuple) and len(pair) == 2 and isinstance(pair[0], Atom)):
            raise NotLiteralError(node, "is not a keyword list")
        found.setdefault(pair[0].name, pair[1])
    return found


def _timeout(node: Node, value: Term) -> int | None:
    """Milliseconds, as `Kernel.to_timeout/1` counts them."""
    if value == Atom("infinity"):
        return None
    total = value if type(value) is int else -1
    if isinstance(value, list) or (isinstance(value, Map) and value.struct == "Elixir.Duration"):
        total = 0
        for unit, amount in _keywords(node, value).items():
            if unit == "microsecond" and isinstance(amount, tuple) and amount and type(amount[0]) is int:
                total += amount[0] // 1000
            elif type(amount) is int and (unit in _UNITS or amount == 0):
                total += amount * _UNITS.get(unit, 0)
            else:
                raise NotLiteralError(node, f"has a {short(unit)} that is no fixed number of milliseconds")
    if not 0 <= total < _MAX_NUMBER:
        raise NotLiteralError(node, "needs a timeout: :infinity, milliseconds from 0 up, or a %Duration{}")
    return total


def _prunable(node: Node, value: Term) -> Literal["all", "terminal"] | frozenset[str]:
    if isinstance(value, list):
        return frozenset(_name(node, each) for each in value)
    if value not in (Atom("all"), Atom("terminal")):
        raise NotLiteralError(node, "needs prunable_states to be :all, :terminal or a list of states")
    return "all" if value == Atom("all") else "terminal"
