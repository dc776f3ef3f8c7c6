"""From Erlang's syntax trees to the evaluator's forms.

A record becomes a map with its name under `__struct__`, so that its fields can be followed even where its header is
missing. A string becomes a text of which no shape is claimed, since Erlang takes it for a list as well.
"""

from collections.abc import Callable, Mapping, Sequence

from firebreak_ir.extraction.erlang import loops
from firebreak_ir.extraction.erlang.macros import EITHER
from firebreak_ir.extraction.erlang.parser import NOTHING, Node
from firebreak_ir.extraction.erlang.preprocessor import ErlangModule
from firebreak_ir.extraction.erlang.scanner import UNKNOWN_MACRO, number
from firebreak_ir.extraction.erlang.stdlib import FIELD, RECORD, STRING
from firebreak_ir.extraction.evaluation.forms import (
    ANYTHING,
    KERNEL,
    Block,
    Call,
    Case,
    Clause,
    Const,
    Expr,
    Fn,
    ListOf,
    MapOf,
    Match,
    Site,
    Try,
    TupleOf,
    Var,
)

# No variable of the user's can have this name.
_IT = Var("&it")
_KERNEL, _ERLANG, _LISTS = Const(KERNEL), Const("erlang"), Const("lists")
_TRUE, _FALSE = Const("true"), Const("false")
_SPELLINGS = {"=:=": "===", "=/=": "!==", "/=": "!=", "=<": "<="}
# The most arguments that the BEAM allows.
_MAX_ARITY = 255


class Lowering:
    """The lowering of one function clause. `last_seen` has the position of the last token that names each variable."""

    def __init__(self, module: ErlangModule, at: Site, last_seen: Mapping[str, int]) -> None:
        self._module, self._at, self._last_seen = module, at, last_seen
        self._bound: set[str] = set()
        # The variables that a pattern binds, while one is lowered.
        self._binding: set[str] | None = None
        self._head: Sequence[Node] = ()
        # The variables that a pattern binds to the tail of a list or a binary.
        self._rests: set[str] = set()
        self._written: dict[str, Node] = {}
        self._defaults: dict[str, dict[str, Expr] | None] = {}

    def function(self, clauses: Sequence[Node], arity: int, with_body: bool) -> Clause:
        """One definition. Where a macro has made several clauses of it, they are the arms of a `case`."""
        if len(clauses) == 1:
            self._head = clauses[0].parts[0].parts
            return self._clause(
                clauses[0] if with_body else clauses[0]._replace(parts=[*clauses[0].parts[:2], NOTHING])
            )
        own: list[Expr] = [Var(f"&{position}") for position in range(arity)]
        arms = [self._apart(clause) for clause in clauses]
        for arm, clause in zip(arms, clauses, strict=True):
            arm.patterns = [TupleOf(arm.patterns)] if clause.text else arm.patterns
        return Clause(own, None, Case(TupleOf(own), arms, self._at), conditional=True)

    def expr(self, node: Node) -> Expr:
        lower = _BY_KIND.get(node.kind)
        return lower(self, node) if lower else ANYTHING

    def _site(self, node: Node) -> Site:
        at = self._at
        return Site(at.module, at.file, node.line, at.function, at.clause)

    def _each(self, nodes: Sequence[Node]) -> list[Expr]:
        return [self.expr(node) for node in nodes]

    def _patterns(self, nodes: Sequence[Node], shadowing: bool = False) -> list[Expr]:
        """A variable that has a value is compared, unless the pattern is a fun's head or a generator's."""
        bound, outer = self._bound, self._binding
        self._bound, self._binding = set() if shadowing else bound, (fresh := set[str]())
        lowered = self._each(nodes)
        self._bound, self._binding = bound | fresh, outer
        return lowered

    def _variable(self, node: Node) -> Expr:
        if self._binding is None or node.text == "_":
            return Var(node.text)
        if node.text in self._bound:
            return Call(_KERNEL, "^", [Var(node.text)], self._site(node))
        self._binding.add(node.text)
        return Var(node.text)

    def _number(self, node: Node) -> Expr:
        value = number(node.text)
        return ANYTHING if value is None else Const(value)

    def _string(self, node: Node) -> Expr:
        return Call(_ERLANG, STRING, [Const(node.text)], self._site(node)) if node.text else ListOf([])

    def _unknown(self, node: Node) -> Expr:
        """A macro that was not found may run what it is given, or not, and may stand for any value."""
        site, given = self._site(node), self._each(node.parts)
        if self._binding is not None:
            return Call(_KERNEL, "macro", given, site)
        bodies: list[Expr] = [Block([*given, ANYTHING]), ANYTHING]
        if len(given) > 1 and node.parts[0].text == EITHER:
            bodies = given[2:] + [ANYTHING] * (node.parts[1].text != str(len(given) - 2))
        arms = [Clause([ANYTHING], None, body, conditional=True) for body in bodies]
        return Case(ANYTHING, arms, site) if given else ANYTHING

    def _list(self, node: Node) -> Expr:
        if node.kind == "cons" and self._binding is not None:
            self._rests.add(node.parts[-1].text)
        # A child spec is usually given a name first, and is best shown where it is written out.
        places = [self._written.get(part.text, part) if part.kind == "variable" else part for part in node.parts]
        elements = [(self.expr(part), self._site(place)) for part, place in zip(node.parts, places, strict=True)]
        return ListOf(elements[:-1], elements[-1]) if node.kind == "cons" else ListOf(elements)

    def _binary(self, node: Node) -> Expr:
        values = [segment.parts[0] for segment in node.parts]
        if len(values) > 1 and self._binding is not None:
            self._rests.add(values[-1].text)
        if all(each.text in ("", "utf8") and each.parts[0].kind == "string" for each in node.parts):
            return Const("".join(value.text for value in values).encode(errors="replace"))
        textual = all(each.text in ("binary", "bytes") or each.parts[0].kind == "string" for each in node.parts)
        return Call(_KERNEL, "interpolate" if textual else "<<>>", self._each(values), self._site(node))

    def _map(self, node: Node) -> Expr:
        base, *pairs = node.parts
        lowered = [(self.expr(pair.parts[0]), self.expr(pair.parts[1])) for pair in pairs]
        return MapOf(lowered, None if base is NOTHING else self.expr(base), None)

    def _record(self, node: Node) -> Expr:
        base, *pairs = node.parts
        fields = {pair.text: self.expr(pair.parts[0]) for pair in pairs}
        others = fields.pop("_", None)
        start = None if base is NOTHING else self.expr(base)
        if self._binding is None and start is None:
            defaults = self._defaults_of(node.text)
            start = ANYTHING if defaults is None else None
            fields = {name: others or default for name, default in (defaults or {}).items()} | fields
        if base is NOTHING:
            fields[RECORD] = self._unknown(node._replace(parts=())) if node.text == UNKNOWN_MACRO else Const(node.text)
        return MapOf([(Const(name), value) for name, value in fields.items()], start, None)

    def _defaults_of(self, record: str) -> dict[str, Expr] | None:
        if record not in self._defaults:
            # A default that is the record itself stays unknown.
            self._defaults[record] = None
            fields = self._module.records[record].fields if record in self._module.records else None
            if fields is not None and UNKNOWN_MACRO not in fields:
                self._defaults[record] = {name: self.expr(field.parts[0]) for name, field in fields.items()}
        return self._defaults[record]

    def _field(self, node: Node) -> Expr:
        base, name = node.parts
        if base is not NOTHING:
            return Call(_ERLANG, FIELD, self._each([base, name]), self._site(node))
        fields = [*(self._defaults_of(node.text) or ())]
        return Const(fields.index(name.text) + 2) if name.text in fields else self._unknown(node._replace(parts=()))

    def _match(self, node: Node) -> Expr:
        if self._binding is not None:
            return Match(*self._each(node.parts))
        value = self.expr(node.parts[1])
        if node.parts[0].kind == "variable":
            self._written[node.parts[0].text] = node.parts[0]
        before, match = self._bound, Match(self._patterns(node.parts[:1])[0], value)
        # The evaluator takes pains over the value of a bare match, which `ok = f()` has no use for.
        return match if any(name[0] != "_" for name in self._bound - before) else Block([match])

    def _operator(self, node: Node) -> Expr:
        sign, site, given = node.text, self._site(node), self._each(node.parts)
        if sign in ("andalso", "and"):
            return _choose(given[0], given[1], _FALSE, site)
        if sign in ("orelse", "or"):
            return _choose(given[0], _TRUE, given[1], site)
        if sign in ("!", "++"):
            return Call(_ERLANG, "send" if sign == "!" else sign, given, site)
        match sign, given:
            case "-", [Const(int() | float() as value)]:
                return Const(-value)
        return Call(_KERNEL, _SPELLINGS.get(sign, sign), given, site)

    def _call(self, node: Node) -> Expr:
        (callee, *arguments), site = node.parts, self._site(node)
        given = self._each(arguments)
        if callee.kind != "atom" or f"{callee.text}/{len(given)}" != site.function or len(self._head) != len(given):
            return self._calling(callee, given, site)
        roles = "".join(self._role(*pair) for pair in zip(arguments, self._head, strict=True))
        return Call(_ERLANG, loops.AGAIN, [Const(site.module), Const(callee.text), Const(roles), *given], site)

    def _role(self, argument: Node, parameter: Node) -> str:
        if argument.kind != "variable":
            return loops.OTHER
        names = parameter.parts if parameter.kind == "match" else [parameter]
        if any(each.kind == "variable" and each.text == argument.text for each in names):
            return loops.SAME
        return loops.REST if argument.text in self._rests else loops.OTHER

    def _calling(self, callee: Node, given: list[Expr], site: Site) -> Expr:
        if callee.kind == "atom":
            key, module = (callee.text, len(given)), self._module
            home = module.name if key in module.functions else module.imports.get(key, "erlang")
            return Call(Const(home), callee.text, given, site)
        if callee.kind == "remote" and callee.parts[1].kind == "atom":
            return Call(self.expr(callee.parts[0]), callee.parts[1].text, given, site)
        target = self._each(callee.parts if callee.kind == "remote" else [callee])
        return Call(_KERNEL, "apply", [*target, ListOf([(value, site) for value in given])], site)

    def _reference(self, node: Node) -> Expr:
        callee, arity = node.parts
        count, site = number(arity.text) if arity.kind == "number" else None, self._site(node)
        if not isinstance(count, int) or count > _MAX_ARITY:
            return ANYTHING
        own: list[Expr] = [Var(f"&{position}") for position in range(count)]
        return Fn([Clause(own, None, self._calling(callee, own, site))], site)

    def _block(self, node: Node) -> Expr:
        statements = self._each(node.parts)
        return statements[0] if len(statements) == 1 else Block(statements)

    def _guard(self, node: Node) -> Expr:
        site, alternatives = self._site(node), []
        for tests in node.parts:
            *others, together = self._each(tests.parts)
            for test in reversed(others):
                together = _choose(test, together, _FALSE, site)
            alternatives.append(together)
        *others, either = alternatives
        for alternative in reversed(others):
            either = _choose(alternative, _TRUE, either, site)
        return either

    def _clause(self, node: Node, shadowing: bool = False) -> Clause:
        head, guard, body = node.parts
        patterns = self._patterns(head.parts, shadowing)
        return Clause(patterns, None if guard is NOTHING else self._guard(guard), self.expr(body))

    def _apart(self, node: Node, shadowing: bool = False) -> Clause:
        """A clause whose variables are its own."""
        before = self._bound
        clause, self._bound = self._clause(node, shadowing), before
        return clause

    def _branching(self, node: Node, subject: Expr, clauses: Sequence[Node], conditional: bool = False) -> Expr:
        """A variable that every arm binds has a value after them all, so it leaves with the arm's result."""
        before, arms, bound = self._bound, [], []
        for clause in clauses:
            arms.append(self._clause(clause))
            arms[-1].conditional = conditional
            bound.append(self._bound - before)
            self._bound = before
        found = Case(subject, arms, self._site(node))
        names = sorted(name for name in set.intersection(*bound) if self._last_seen.get(name, -1) >= node.end)
        if not names:
            return found
        self._bound = before.union(names)
        together = TupleOf([Var("&result"), *map(Var, names)])
        for arm in arms:
            arm.body = Block([Match(Var("&result"), arm.body), together])
        return Block([Match(together, found), Var("&result")])

    def _case(self, node: Node) -> Expr:
        return self._branching(node, self.expr(node.parts[0]), node.parts[1].parts)

    def _receive(self, node: Node) -> Expr:
        clauses = list(node.parts[0].parts)
        if len(node.parts) > 1:
            anything = Node("tuple", node.line, "", [Node("variable", node.line, "_")])
            clauses.append(
                Node("clause", node.line, "", [anything, NOTHING, Node("block", node.line, "", node.parts[1:])])
            )
        # It waits for as long as it likes.
        waiting = Call(Const("timer"), "sleep", [ANYTHING], self._site(node))
        return Block([waiting, self._branching(node, ANYTHING, clauses, conditional=True)])

    def _catch(self, node: Node) -> Expr:
        return Try(self.expr(node.parts[0]), [Clause([], None, ANYTHING)], True, self._site(node))

    def _try(self, node: Node) -> Expr:
        (body, arms, caught, after), site, before = node.parts, self._site(node), self._bound
        value = self.expr(body)
        following = [self._apart(arm) for arm in arms.parts]
        self._bound = before
        handlers, classes = [], set()
        for clause in caught.parts:
            kind, reason = _exception(clause.parts[0].parts[0])
            classes.add(kind.text if kind.kind == "atom" else "any")
            head = Node("tuple", clause.line, "", [kind, reason])
            handlers.append(self._apart(clause._replace(parts=[head, *clause.parts[1:]])))
        exits, errors = (not classes.isdisjoint([kind, "any"]) for kind in ("exit", "error"))
        if following:
            # What a handler gives does not go through the `of` clauses.
            for handler in handlers:
                handler.body = _tagged("caught", handler.body)
            for arm in following:
                arm.patterns = [TupleOf([Const("returned"), *arm.patterns])]
            tried = Try(_tagged("returned", value), handlers, exits, site, errors)
            value = Case(tried, [Clause([TupleOf([Const("caught"), _IT])], None, _IT), *following], site)
        else:
            value = Try(value, handlers, exits, site, errors)
        return (
            value if after is NOTHING else Call(_KERNEL, "elem", [TupleOf([value, self.expr(after)]), Const(0)], site)
        )

    def _maybe(self, node: Node) -> Expr:
        before = self._bound
        otherwise = [self._apart(arm) for arm in node.parts[1].parts] or [Clause([_IT], None, _IT)]
        steps = [self._step(step, shadowing=False) for step in node.parts[0].parts]
        self._bound = before
        rest: Expr | None = None
        for pattern, value, site in reversed(steps):
            if pattern is None:
                rest = Block([value, rest]) if rest else value
            else:
                rest = Case(value, [Clause([Match(pattern, _IT)], None, rest or _IT), *otherwise], site)
        return rest or ANYTHING

    def _step(self, node: Node, shadowing: bool = True) -> tuple[Expr | None, Expr, Site]:
        """A generator's pattern and source, or no pattern and an expression."""
        site = self._site(node)
        if node.kind == "zip":
            steps = [self._step(part) for part in node.parts]
            patterns = [pattern or ANYTHING for pattern, _, _ in steps]
            return TupleOf(patterns), Call(_LISTS, "zip", [source for _, source, _ in steps], site), site
        if node.kind != "generator":
            return None, self.expr(node), site
        source = self.expr(node.parts[1])
        return self._patterns(node.parts[:1], shadowing)[0], source, site

    def _comprehension(self, node: Node) -> Expr:
        before, template, site = self._bound, node.parts[0], self._site(node)
        steps = [self._step(step) for step in node.parts[1:]]
        pairs = [pair._replace(kind="tuple") for pair in template.parts[1:]]
        rest = self._list(template._replace(kind="list", parts=pairs if template.kind == "map" else template.parts))
        self._bound = before
        for pattern, value, at in reversed(steps):
            if pattern is None:
                rest = _choose(value, rest, ListOf([]), at)
            else:
                each = Case(_IT, [Clause([pattern], None, rest), Clause([ANYTHING], None, ListOf([]))], at)
                rest = Call(_LISTS, "flatmap", [Fn([Clause([_IT], None, each)], site), value], site)
        if template.kind == "map":
            return Call(Const("maps"), "from_list", [rest], site)
        return rest if template.kind == "list" else Block([rest, ANYTHING])


def _choose(test: Expr, then: Expr, otherwise: Expr, site: Site) -> Expr:
    return Case(test, [Clause([_TRUE], None, then), Clause([ANYTHING], None, otherwise)], site)


def _tagged(tag: str, value: Expr) -> Expr:
    # In a block, so that code that raises gives no tuple.
    return Block([Match(_IT, value), TupleOf([Const(tag), _IT])])


def _exception(pattern: Node) -> tuple[Node, Node]:
    """The class and the reason in `Class:Reason:Stack`. With no class it is a throw, unless a macro hides one."""
    while pattern.kind in ("match", "operator", "record", "map") and pattern.parts[0] is not NOTHING:
        pattern = pattern.parts[0]
    if pattern.kind != "remote":
        return pattern if pattern.kind == "unknown" else Node("atom", pattern.line, "throw"), pattern
    while pattern.parts[0].kind == "remote":
        pattern = pattern.parts[0]
    return pattern.parts[0], pattern.parts[1]


_BY_KIND: dict[str, Callable[[Lowering, Node], Expr]] = {
    "atom": lambda _, node: Const(node.text),
    "variable": Lowering._variable,
    "number": Lowering._number,
    "string": Lowering._string,
    "unknown": Lowering._unknown,
    "tuple": lambda self, node: TupleOf(self._each(node.parts), self._site(node)),
    "list": Lowering._list,
    "cons": Lowering._list,
    "binary": Lowering._binary,
    "segment": lambda self, node: self.expr(node.parts[0]),
    "map": Lowering._map,
    "record": Lowering._record,
    "field": Lowering._field,
    "match": Lowering._match,
    "operator": Lowering._operator,
    "call": Lowering._call,
    "reference": Lowering._reference,
    "fun": lambda self, node: Fn([self._apart(clause, shadowing=True) for clause in node.parts], self._site(node)),
    "block": Lowering._block,
    "case": Lowering._case,
    "receive": Lowering._receive,
    "catch": Lowering._catch,
    "try": Lowering._try,
    "maybe": Lowering._maybe,
    "comprehension": Lowering._comprehension,
}
