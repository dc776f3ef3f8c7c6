"""From syntax nodes to the forms of `code`. A function is lowered when it is first needed: most never are."""

import re
from collections.abc import Callable
from functools import partial

from tree_sitter import Node

from firebreak_ir.extraction.elixir import attributes, control
from firebreak_ir.extraction.elixir.modules import Index, Scope, Snippet, keywords, sections, signature
from firebreak_ir.extraction.elixir.syntax import (
    Atom,
    NotLiteralError,
    Term,
    arguments,
    line,
    operator,
    parts,
    scalar,
    text,
)
from firebreak_ir.extraction.evaluation.forms import (
    ANYTHING,
    KERNEL,
    NIL,
    Block,
    Call,
    Clause,
    Const,
    Expr,
    Fn,
    ListOf,
    MapOf,
    Match,
    Site,
    TupleOf,
    Var,
    overridden,
)
from firebreak_ir.extraction.evaluation.source import Function

_KERNEL = Const(KERNEL)
_ACCESS = Const("Elixir.Access")
_OLD_SPECS = "Elixir.Supervisor.Spec"
_CAPTURED = re.compile(r"&(\d)")
_OWN_ATTRIBUTE = re.compile(r"Module\.get_attribute\(__MODULE__,\s*:(\w+[?!]?)\)")
# The most arguments that the BEAM allows.
_MAX_ARITY = 255


def lower_definition(index: Index, function: Function, definition: Snippet, with_body: bool) -> Clause | None:
    """One `def` as a clause of the function. A head that only declares defaults is none."""
    return Lowering(index, definition.scope, function, line(definition.node)).definition(definition.node, with_body)


def lower_snippet(index: Index, snippet: Snippet) -> Expr:
    """An expression of a module's body, such as the options of a `use`."""
    if snippet not in index.lowered:
        index.lowered[snippet] = Lowering(index, snippet.scope).expr(snippet.node)
    return index.lowered[snippet]


class Lowering:
    """The lowering of one function clause."""

    def __init__(self, index: Index, scope: Scope, function: Function | None = None, clause: int = 0) -> None:
        self.scope = scope
        self._index = index
        self._name, self._arity = (function.name, function.arity) if function else ("", 0)
        self._within = (f"{self._name}/{self._arity}" if function else "", clause)

    def site(self, node: Node) -> Site:
        return Site(self.scope.module.name, self.scope.file, line(node), *self._within)

    def definition(self, node: Node, with_body: bool) -> Clause | None:
        name, parameters, guard = signature(node)
        own: list[Expr] = [Var(f"&{number}") for number in range(self._arity)]
        if len(parameters) > self._arity:
            given = iter(own)
            spare = self._arity - sum(operator(parameter) != "\\\\" for parameter in parameters)
            full = []
            for parameter in parameters:
                # Arguments go to the leftmost defaults first.
                spare -= (default := operator(parameter) == "\\\\")
                full.append(self.expr(parameter.children[-1]) if default and spare < 0 else next(given))
            return Clause(own, None, Call(Const(self.scope.module.name), name, full, self.site(node)))
        if text(node.children[0]) == "defdelegate":
            options = keywords(arguments(node))
            module = self.expr(options["to"]) if "to" in options else ANYTHING
            return Clause(
                own, None, Call(module, text(options["as"])[1:] if "as" in options else name, own, self.site(node))
            )
        if "do" not in (body := sections(node)):
            return None
        code: Expr = ANYTHING
        if with_body:
            code = control.attempt(self, node, body) if len(body) > 1 else self.block(body["do"])
        return Clause(
            self.each(parameters), guard and self.expr(guard), code, self.scope.conditional, self.scope.bindings
        )

    def expr(self, node: Node) -> Expr:
        return _BY_TYPE.get(node.type, Lowering._scalar)(self, node)

    def each(self, nodes: list[Node]) -> list[Expr]:
        return [self.expr(node) for node in nodes]

    def block(self, nodes: list[Node]) -> Expr:
        outer = self.scope
        statements = [Fn(self.clauses([n]), self.site(n)) if n.type == "stab_clause" else self.expr(n) for n in nodes]
        self.scope = outer
        return statements[0] if len(statements) == 1 else Block(statements or [NIL])

    def clauses(self, nodes: list[Node]) -> list[Clause]:
        """The `patterns when guard -> body` among the nodes."""
        found = []
        for node in nodes:
            if node.type == "stab_clause":
                left, right, guard = node.child_by_field_name("left"), node.child_by_field_name("right"), None
                if left and operator(left) == "when":
                    left, guard = left.children[0], self.expr(left.children[-1])
                found.append(
                    Clause(self.each(parts(left)) if left else [], guard, self.block(parts(right) if right else []))
                )
        return found

    def kernel(self, name: str, given: list[Expr], node: Node) -> Call:
        return Call(_KERNEL, name, given, self.site(node))

    def _scalar(self, node: Node) -> Expr:
        try:
            return self._term(scalar(node), node)
        except NotLiteralError:
            pass
        pieces = [
            self.block(parts(part)) if part.type == "interpolation" else Const(part.text or b"")
            for part in parts(node)
            if part.type in ("interpolation", "quoted_content")
        ]
        joined = self.kernel("interpolate" if node.type in ("string", "quoted_atom") else "sigil", pieces, node)
        return Call(Const("Elixir.String"), "to_atom", [joined], joined.site) if node.type == "quoted_atom" else joined

    def _term(self, term: Term, node: Node) -> Expr:
        if term is None or isinstance(term, bool):
            return NIL if term is None else Const(str(term).lower())
        if isinstance(term, list):
            return ListOf([(self._term(word, node), self.site(node)) for word in term])
        if isinstance(term, Atom | str):
            return Const(term.name if isinstance(term, Atom) else term.encode())
        return Const(term) if isinstance(term, int | float) else ANYTHING

    def _identifier(self, node: Node) -> Expr:
        name = text(node)
        module = self.scope.module
        if name == "__MODULE__":
            return Const(module.name)
        if not self._name and name in self.scope.variables:
            values = [lower_snippet(self._index, each) for each in self.scope.variables[name]]
            return control.any_of(values, self.site(node))
        return Var(name, Call(Const(module.name), name, [], self.site(node)) if (name, 0) in module.functions else None)

    def _alias(self, node: Node) -> Expr:
        name = self.scope.name_of(node)
        return Const(name) if name else ANYTHING

    def _list(self, node: Node) -> Expr:
        flat = [each for part in parts(node) for each in (parts(part) if part.type == "keywords" else [part])]
        tail = None
        if flat and operator(last := flat[-1]) == "|":
            flat[-1], tail = last.children[0], (self.expr(last.children[-1]), self.site(last.children[-1]))
        return ListOf([(self.expr(each), self.site(each)) for each in flat], tail)

    def _map(self, node: Node) -> Expr:
        found = MapOf([], None, None)
        entries = []
        for part in parts(node):
            if part.type == "struct":
                found.struct = self.expr(parts(part)[0])
            else:
                entries = parts(part)
        for entry in entries:
            key, value = (entry.children[0], entry.children[-1]) if operator(entry) else (entry, entry)
            if operator(entry) == "|":
                found.base, entry = self.expr(key), value
                key, value = (entry.children[0], entry.children[-1]) if operator(entry) else (entry, entry)
            elif operator(key) == "|":
                found.base, key = self.expr(key.children[0]), key.children[-1]
            if entry.type == "keywords":
                found.pairs += [(self.expr(pair.children[0]), self.expr(pair.children[-1])) for pair in parts(entry)]
            else:
                found.pairs.append((self.expr(key), self.expr(value)))
        return found

    def _unary(self, node: Node) -> Expr:
        sign, operand = operator(node) or "", parts(node)[-1]
        if sign == "@":
            return self._attribute(text(operand), node)
        if sign != "&":
            return self.kernel(sign, [self.expr(operand)], node)
        if operand.type == "integer":
            return Var(f"&{text(operand)}")
        by_name = operator(operand) == "/" and "&" not in text(operand) and text(operand.children[-1]).isdigit()
        arity = int(text(operand.children[-1])[:4] if by_name else max(_CAPTURED.findall(text(operand)), default=0))
        own: list[Expr] = [Var(f"&{number + 1}") for number in range(min(arity, _MAX_ARITY))]
        body = self.call(operand.children[0], own) if by_name else self.expr(operand)
        return Fn([Clause(own, None, body)], self.site(node))

    def _attribute(self, name: str, node: Node) -> Expr:
        position, lower = Snippet(node, self.scope).position, partial(lower_snippet, self._index)
        return attributes.held(name, self.scope, position, self.site(node), lower)

    def _unquoted(self, node: Node, macro: Scope) -> Expr:
        """Its `__MODULE__`, its attributes and its functions are the macro's."""
        outer, self.scope = self.scope, macro
        inner, self.scope = self.expr(node), outer
        return self.kernel("unquote", [inner], node)

    def _binary(self, node: Node) -> Expr:
        sign, left, right = operator(node) or "", self.expr(node.children[0]), node.children[-1]
        if sign == "|>":
            return self.call(right, [left])
        if sign == "\\\\":
            return left
        if sign == "=":
            return Match(left, self.expr(right))
        if sign in ("&&", "and", "||", "or", "when"):
            return control.short_circuit(sign in ("&&", "and"), left, self.expr(right), self.site(node))
        if sign.startswith("not"):
            return self.kernel("not", [self.kernel("in", [left, self.expr(right)], node)], node)
        return self.kernel(sign, [left, self.expr(right)], right)

    def call(self, node: Node, piped: list[Expr] | None = None) -> Expr:
        """A call, with `piped` ahead of its own arguments."""
        piped = piped or []
        target, given = (node.children[0], arguments(node)) if node.type == "call" else (node, [])
        if target.type == "dot" and node.type == "call" and node.children[-1].type == "do_block":
            return control.unknown_macro(self, control.Form(node, piped, given, sections(node)))
        if not self._name and target.type == "dot" and (asked := _OWN_ATTRIBUTE.fullmatch(text(node))):
            return self._attribute(asked[1], node)
        if target.type == "dot":
            inside = parts(target)
            subject, values = self.expr(inside[0]), [*piped, *self.each(given)]
            if len(inside) == 1:
                return self.kernel("apply", [subject, ListOf([(value, self.site(node)) for value in values])], node)
            return Call(subject, text(inside[1]), values, self.site(inside[1]))
        name = text(target)
        if name in ("alias", "require", "import"):
            self.scope = self.scope.after(name, given)
            return NIL
        if name == "unquote" and len(given) == 1 and self.scope.quoted_in:
            return self._unquoted(given[0], self.scope.quoted_in)
        if name == "var!" and given:
            return self.expr(given[0])
        body = (
            sections(node)
            if node.type == "call" and (name in control.FORMS or node.children[-1].type == "do_block")
            else {}
        )
        if "do" in body:
            return control.FORMS.get(name, control.unknown_macro)(self, control.Form(node, piped, given, body))
        values = [*piped, *self.each(given)]
        if name in ("put_in", "update_in") and len(values) == 2:
            return self._nested_update(name, values[0], values[1], node)
        if name == "super":
            return Call(Const(self.scope.module.name), overridden(self._name), values, self.site(node))
        return Call(Const(self._home(name, len(values))), name, values, self.site(node))

    def _nested_update(self, name: str, path: Expr, new: Expr, node: Node) -> Expr:
        """`put_in(map.a[:b], new)`, as `put_in(map, [:a, :b], new)`."""
        keys: list[tuple[Expr, Site]] = []
        while isinstance(step := path, Call):
            if step.module is _ACCESS and len(step.arguments) == 2:
                path, key = step.arguments
            elif not isinstance(step.module, Const) and not step.arguments:
                path, key = step.module, Const(step.name)
            else:
                break
            keys.insert(0, (key, self.site(node)))
        return self.kernel(name, [path, ListOf(keys), new], node)

    def _home(self, name: str, arity: int) -> str:
        if (name, arity) in self.scope.module.functions:
            return self.scope.module.name
        for module in self.scope.all_imports():
            function = self._index.function(module, name, arity)
            if function and function.public:
                return module
        # `use Supervisor` used to import these, and no other module that is in scope has them.
        return _OLD_SPECS if name in ("worker", "supervisor", "supervise") else KERNEL


_BY_TYPE: dict[str, Callable[[Lowering, Node], Expr]] = {
    "identifier": Lowering._identifier,
    "alias": Lowering._alias,
    "dot": Lowering._alias,
    "atom": lambda _, node: Const(text(node)[1:]),
    "keyword": lambda _, node: Const(text(node).rstrip()[:-1]),
    "call": Lowering.call,
    "list": Lowering._list,
    "keywords": Lowering._list,
    "map": Lowering._map,
    "unary_operator": Lowering._unary,
    "binary_operator": Lowering._binary,
    "tuple": lambda self, node: TupleOf(self.each(parts(node)), self.site(node)),
    "pair": lambda self, node: TupleOf(self.each(parts(node))),
    "block": lambda self, node: self.block(parts(node)),
    "bitstring": lambda self, node: self.kernel("<<>>", self.each(parts(node)), node),
    "anonymous_function": lambda self, node: Fn(self.clauses(parts(node)), self.site(node)),
    "access_call": lambda self, node: Call(_ACCESS, "get", self.each(parts(node)), self.site(node)),
}
