"""Typing expressions and types. Where a value may not fit its place, a `Within` checks it as it runs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from firebreak_ir.behaviour.spec.layout import Layout
from firebreak_ir.behaviour.spec.model import (
    BOOL,
    Binders,
    By,
    Call,
    Constant,
    Definition,
    Expression,
    Local,
    Operation,
    Quantifier,
    Read,
    Type,
    Value,
    Variable,
    Within,
    combinations,
    constant,
    logical,
)
from firebreak_ir.behaviour.spec.python import Code, Frame, Writer
from firebreak_ir.behaviour.spec.syntax import Node, Source, line_of
from firebreak_ir.words import count, suggestion

# TLC's integers have 32 bits, and the two checkers must agree.
MAX_NUMBER = 2**31 - 1
# Python's own parser takes 200 nested brackets, and a level here becomes a few of them.
MAX_DEPTH = 50

Meaning = Expression | Variable | Definition | Type

_LITERALS = {"true": True, "false": False, "none": None}
_JUNCTIONS = {"implication": "implies", "disjunction": "or", "conjunction": "and", "denial": "not"}
_KINDS = {"bool": "true or false", "number": "a number", "name": "a name from an enumeration", "none": "none"}
_BORROWED = {
    **dict.fromkeys(["nil", "null", "None"], "`none`"),
    **dict.fromkeys(["True", "False", "TRUE", "FALSE"], "`true` or `false`"),
    **dict.fromkeys(["int", "integer", "nat"], "a range, such as 0..3"),
    **dict.fromkeys(["atom", "string", "enum"], "an enumeration, such as {idle, busy}"),
    "boolean": "`bool`",
}


@dataclass(frozen=True)
class Scope:
    """The local names. `in_step` allows `after` and `by`."""

    locals: Mapping[str, Type] = field(default_factory=dict)
    in_step: bool = False

    def bind(self, binders: Binders) -> "Scope":
        """The same, with more names."""
        return replace(self, locals={**self.locals, **dict(binders)})


class Typer:
    """Knows what has been declared so far: `names`, and the parameters of `actions`."""

    def __init__(self, source: Source) -> None:
        self.fail = source.fail
        self.names: dict[str, Meaning] = {}
        self.actions: dict[str, Binders] = {}
        self._folder = Writer(Layout(()), {})
        self._depth = 0

    def declare(self, name: Node, meaning: Meaning) -> None:
        """Give a new name its meaning."""
        self._require_new(name, Scope())
        self.names[str(name)] = meaning

    def _require_new(self, name: Node, scope: Scope) -> None:
        if name in self.names or name in scope.locals:
            self.fail(name, f"`{name}` is already declared. Choose another name.")

    def look_up(self, name: Node, scope: Scope) -> Meaning:
        """What a name means here."""
        if name in scope.locals:
            return Local(scope.locals[name], (), str(name))
        if name not in self.names:
            close = suggestion(name, [*scope.locals, *self.names])
            hint = f" Write {_BORROWED[name]}." if name in _BORROWED else close or " Declare it before it is used."
            self.fail(name, f"`{name}` is not declared.{hint}")
        return self.names[name]

    @contextmanager
    def nested(self, node: Node) -> Iterator[None]:
        """Go one level down, unless that is too deep."""
        self._depth += 1
        self._require_shallow(node, self._depth)
        yield
        self._depth -= 1

    def _require_shallow(self, node: Node, depth: int) -> None:
        if depth > MAX_DEPTH:
            self.fail(node, f"this is nested more than {MAX_DEPTH} deep, helpers included. Make it flatter.")

    def evaluate(self, node: Node, expression: Expression, binding: Mapping[str, Value] | None = None) -> Value:
        """The value of an expression that must be known before the model runs."""
        if expression.reads or _has_other_locals(expression, set(binding or ())):
            self.fail(node, "this must be known before the model runs. Use only literals and constants.")
        value = self._folder.term(expression, Frame(binding or {}))
        if isinstance(value, Code):
            self.fail(node, f"this does not work out to a value in {expression.type}. Change it, or widen the type.")
        return value

    def type(self, node: Node, scope: Scope, declaring: bool = False) -> Type:
        """A type. Only when `declaring` may an enumeration bring new names, so that elsewhere a slip is caught."""
        match node.data:
            case "optional":
                return replace(self.type(node.children[0], scope, declaring), optional=True)
            case "boolean":
                return BOOL
            case "named":
                found = self.look_up(node.children[0], scope)
                if not isinstance(found, Type):
                    self.fail(node, f"`{node.children[0]}` is not a type. Write one such as bool, 0..3 or {{a, b}}.")
                return found
            case "range":
                low, high = (self.evaluate(end, self._number(end, Scope(scope.locals))) for end in node.children)
                assert isinstance(low, int) and isinstance(high, int)
                if low > high:
                    self.fail(node, f"the range {low}..{high} is empty. Put the smaller end first.")
                return Type.numbers(low, high)
        for name in node.children:
            if declaring and name not in self.names:
                self.declare(name, constant(str(name)))
            found = self.look_up(name, scope)
            if not isinstance(found, Constant) or found.value != name:
                self.fail(name, f"`{name}` is already declared, and not in an enumeration. Choose another name.")
        return Type("name", tuple(dict.fromkeys(map(str, node.children))))

    def binders(self, node: Node, scope: Scope, declaring: bool = False) -> Binders:
        """Parameters, indices, or the names that a quantifier or a loop binds. An index may have no name."""
        found: dict[str, Type] = {}
        for name, domain in (each.children for each in node.children):
            found_type = self.type(domain, scope, declaring)
            self._require_new(name, Scope(found if name in found else scope.locals))
            found[str(name or len(found))] = found_type
        return tuple(found.items())

    def fitted(self, node: Node, scope: Scope, wanted: Type, what: str) -> Expression:
        """An expression for a place of this type."""
        return self._fit(node, self.expression(node, scope), wanted, what)

    def condition(self, node: Node, scope: Scope) -> Expression:
        """An expression that is true or false."""
        return self.fitted(node, scope, BOOL, "a condition")

    def _fit(self, node: Node, found: Expression, wanted: Type, what: str) -> Expression:
        given = found.type
        if wanted.covers(given):
            return found
        if given.kind != wanted.kind:
            hint = (
                "Add `?` to a type to allow none." if given.kind == "none" else "Compare it, or convert it with `if`."
            )
            self.fail(node, f"{what} must be {_KINDS[wanted.kind]}, but this is {_KINDS[given.kind]}. {hint}")
        if given.kind == "name" and not _overlap(given, wanted):
            self.fail(node, f"{what} must be one of {wanted}, but this is {given}.{_closest(given, wanted)}")
        return Within(wanted, (found,), what, line_of(node))

    def _number(self, node: Node, scope: Scope) -> Expression:
        found = self.expression(node, scope)
        what = f"the operand {node.children[0]}" if node.data in ("read", "call") else "an operand"
        wanted = replace(found.type, optional=False) if found.type.kind == "number" else Type.numbers(0, 0)
        return self._fit(node, found, wanted, what)

    def expression(self, node: Node, scope: Scope) -> Expression:
        """Any expression."""
        with self.nested(node):
            found = self._expression(node, scope)
        self._require_shallow(node, found.depth)
        if found.type.kind == "number" and max(map(abs, found.type.bounds)) > MAX_NUMBER:
            self.fail(node, f"this can pass {MAX_NUMBER:,}, the largest number allowed. Use smaller ranges.")
        return found

    def _expression(self, node: Node, scope: Scope) -> Expression:
        first, *rest = node.children
        match node.data:
            case "literal":
                return constant(_LITERALS[first] if first in _LITERALS else whole_number(first))
            case "read":
                return self.read(first, rest[0].children, scope)
            case "call":
                return self._call(first, rest[0].children, scope)
            case "implication" | "disjunction" | "conjunction" | "denial":
                return logical(_JUNCTIONS[node.data], *(self.condition(each, scope) for each in node.children))
            case "comparison" if rest[0] in ("==", "!="):
                return logical(str(rest[0]), *self._comparable(first, rest[1:], scope))
            case "comparison":
                return logical(str(rest[0]), self._number(first, scope), self._number(rest[1], scope))
            case "member" | "outsider":
                member = logical("in", *self._comparable(first, rest[0].children, scope))
                return member if node.data == "member" else logical("not", member)
            case "arithmetic":
                return self._arithmetic(str(rest[0]), self._number(first, scope), rest[1], scope)
            case "minus":
                return self._arithmetic("-", constant(0), rest[0], scope)
            case "choice":
                operands = (self.condition(first, scope), *(self.expression(each, scope) for each in rest))
                return Operation(self._union(rest[1], operands[1].type, operands[2].type), operands, "if")
            case "quantifier":
                binders = self.binders(rest[0], scope)
                result = Type.numbers(0, combinations(binders)) if first == "count" else BOOL
                return Quantifier(result, (self.condition(rest[1], scope.bind(binders)),), str(first), binders)
        if not scope.in_step:
            self.fail(node, f"`{node.data}` speaks of a step. Use it only in a `step invariant`, outside after().")
        if node.data == "after":
            inner = self.expression(first, replace(scope, in_step=False))
            return Operation(inner.type, (inner,), "after")
        parameters = self.action(first)
        return By(BOOL, self._arguments(first, rest[0].children, parameters, scope) if rest[0] else (), str(first))

    def action(self, name: Node) -> Binders:
        """The parameters of the action of this name."""
        if name not in self.actions:
            self.fail(name, f"there is no action `{name}`.{suggestion(name, self.actions) or ' Declare it.'}")
        return self.actions[name]

    def read(self, name: Node, indices: Sequence[Node], scope: Scope) -> Expression:
        """A name, with its indices if it is an array."""
        found = self.look_up(name, scope)
        if isinstance(found, Variable):
            if len(indices) != len(found.indices):
                form = f"{name}[{', '.join(map(str, found.indices))}]" if found.indices else name
                self.fail(name, f"`{name}` has {count(len(found.indices), 'dimension')}. The form is: {form}")
            pairs = zip(indices, found.indices, strict=True)
            return Read(found.type, tuple(self.fitted(n, scope, t, f"an index of {name}") for n, t in pairs), found)
        if isinstance(found, Type):
            self.fail(name, f"`{name}` is a type, not a value. To go through it, write all(x in {name}: ...).")
        if indices:
            self.fail(name, f"`{name}` is not an array. Leave out the index; a helper is called as name(x).")
        return self._call(name, (), scope) if isinstance(found, Definition) else found

    def _call(self, name: Node, arguments: Sequence[Node], scope: Scope) -> Expression:
        found = self.look_up(name, scope)
        if not isinstance(found, Definition):
            self.fail(name, f"`{name}` is not a helper. Declare one with `def`; an array is read as name[x].")
        return Call(found.body.type, self._arguments(name, arguments, found.parameters, scope), found)

    def _arguments(self, name: Node, nodes: Sequence[Node], wanted: Binders, scope: Scope) -> tuple[Expression, ...]:
        if len(nodes) != len(wanted):
            form = f"{name}({', '.join(dict(wanted))})" if wanted else name
            self.fail(name, f"`{name}` takes {count(len(wanted), 'argument')}. The form is: {form}")
        pairs = zip(nodes, wanted, strict=True)
        return tuple(self.fitted(node, scope, domain, f"the {each} of {name}") for node, (each, domain) in pairs)

    def _comparable(self, first: Node, others: Sequence[Node], scope: Scope) -> list[Expression]:
        left, *rights = (self.expression(node, scope) for node in (first, *others))
        for node, right in zip(others, rights, strict=True):
            a, b = left.type, right.type
            if not (a.optional and b.optional) and "none" in (a.kind, b.kind):
                self.fail(node, "the value compared with none is never none. Add `?` to its type to allow that.")
            if "none" not in (a.kind, b.kind) and (a.kind != b.kind or (a.kind == "name" and not _overlap(a, b))):
                hint = _closest(b, a) or " Compare values of one type."
                self.fail(node, f"{a} and {b} can never be equal.{hint}")
        return [left, *rights]

    def _union(self, node: Node, a: Type, b: Type) -> Type:
        if "none" in (a.kind, b.kind):
            return replace(b if a.kind == "none" else a, optional=True)
        if a.kind != b.kind:
            self.fail(node, f"`then` gives {_KINDS[a.kind]}, but `else` gives {_KINDS[b.kind]}. Make them one type.")
        if a.kind == "number":
            values = Type.numbers(min(*a.bounds, *b.bounds), max(*a.bounds, *b.bounds)).values
        else:
            values = tuple(dict.fromkeys([*a.values, *b.values]))
        return Type(a.kind, values, a.optional or b.optional)

    def _arithmetic(self, operator: str, left: Expression, node: Node, scope: Scope) -> Expression:
        right = self._number(node, scope)
        if operator in "/%":
            right = self._fit(node, right, Type.numbers(1, max(1, right.type.bounds[1])), "a divisor")
        (a, b), (c, d) = left.type.bounds, right.type.bounds
        if operator in "+-":
            ends = [a + c, b + d] if operator == "+" else [a - d, b - c]
        elif operator == "%":
            ends = [0, d - 1]
        else:
            ends = [x * y if operator == "*" else x // y for x in (a, b) for y in (c, d)]
        return Operation(Type.numbers(min(ends), max(ends)), (left, right), operator)


def whole_number(digits: str) -> int:
    """The number, or one past `MAX_NUMBER` if it is too long to be worth reading."""
    significant = digits.replace("_", "").lstrip("0") or "0"
    return int(significant) if len(significant) <= len(str(MAX_NUMBER)) else MAX_NUMBER + 1


def _overlap(a: Type, b: Type) -> bool:
    return not a.positions.keys().isdisjoint(b.positions.keys())


def _closest(given: Type, wanted: Type) -> str:
    return suggestion(str(given.values[0]), map(str, wanted.values)) if given.kind == wanted.kind == "name" else ""


def _has_other_locals(expression: Expression, known: set[str]) -> bool:
    if isinstance(expression, Quantifier):
        known = known | dict(expression.binders).keys()
    if isinstance(expression, Local):
        return expression.name not in known
    return any(_has_other_locals(operand, known) for operand in expression.operands)
