"""From a specification's text to its model: declarations, arrows, statements and options."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, cast

from firebreak_ir.behaviour.lts.system import INTERNAL, TAU
from firebreak_ir.behaviour.spec.expressions import MAX_NUMBER, Scope, Typer, whole_number
from firebreak_ir.behaviour.spec.model import (
    IN_RANGE,
    NO_DEADLOCK,
    Action,
    Assign,
    Block,
    Branch,
    Clause,
    Constant,
    Definition,
    Expression,
    Loop,
    Model,
    Property,
    PropertyKind,
    Read,
    Type,
    Value,
    Variable,
    bindings,
    combinations,
    constant,
    logical,
)
from firebreak_ir.behaviour.spec.syntax import Node, Source, line_of, parse
from firebreak_ir.errors import InputError
from firebreak_ir.words import listing, parse_duration, printable, suggestion

# Each step copies the state, so one far larger than this could not be explored anyway.
MAX_CELLS = 4096
# The variable that arrows move.
STATE = "state"

_ARROW = re.compile(r"(\S+?)\s*--\[(.*)\]->\s*(\S+)", re.DOTALL)


def read_model(text: str, name: str, settings: Mapping[str, str]) -> Model:
    """Parse and type a specification, with constants replaced as `settings` says. Any fault is an `InputError`."""
    return _Reader(Source(text, name), settings).model()


class _Reader:
    def __init__(self, source: Source, settings: Mapping[str, str]) -> None:
        self._source, self._settings = source, settings
        self._typer = Typer(source)
        self._fail = source.fail
        self._constants: dict[str, Value] = {}
        self._actions: dict[str, Action] = {}
        self._clauses: dict[str, list[Clause]] = {}
        self._properties: dict[str, Property] = {}
        self._finals: list[Expression] = []
        self._options: dict[str, Any] = {}
        self._cells = 0

    def model(self) -> Model:
        nodes = parse(self._source)
        terminal = self._arrows([node.children[0] for node in nodes if node.data == "arrow"])
        # Only the first round's declarations depend on their order, which rules out recursion.
        rounds: list[dict[str, Any]] = [
            {"constant": self._constant, "alias": self._alias, "variable": self._variable, "definition": self._def},
            {"action": self._action},
            {"fair": self._fair, "final": self._final, "condition": self._property, "liveness": self._property},
            {"timeout": self._timeout, "prunable": self._prunable},
        ]
        for readers in rounds:
            for node in nodes:
                if node.data in readers:
                    readers[node.data](*node.children)
        for name in self._settings.keys() - self._constants.keys():
            hint = suggestion(name, self._constants) or f" It has {listing([*self._constants], 12) or 'none'}."
            raise InputError(printable(f"--set {name}: {self._source.name} has no such constant.{hint}"))
        meanings = self._typer.names.values()
        variables = tuple(each for each in meanings if isinstance(each, Variable))
        if not variables or not self._actions:
            raise InputError(
                f"{printable(self._source.name)} has no {'variable' if self._actions else 'action'}. "
                "Write a transition, `from --[action]-> to`, or declare a `var` and an `action`."
            )
        return Model(
            self._source.name,
            self._constants,
            variables,
            tuple(each for each in meanings if isinstance(each, Definition)),
            tuple(replace(action, clauses=tuple(self._clauses[name])) for name, action in self._actions.items()),
            tuple(self._properties.values()),
            logical("or", *self._finals) if self._finals else terminal,
            **self._options,
        )

    def _arrows(self, tokens: Sequence[Node]) -> Expression:
        """Declare `state`, its values and its actions. Returns the condition of being in a state with no way out."""
        arrows: dict[tuple[str, str, str], Node] = {}
        for token in tokens:
            source, label, target = cast(re.Match[str], _ARROW.fullmatch(token)).groups()
            if not label.strip() or not label.isprintable():
                self._fail(token, "this arrow needs an action's name. The form is: from --[action]-> to")
            arrows.setdefault((source, TAU if label.strip() in INTERNAL else label.strip(), target), token)
        if not arrows:
            return constant(False)
        states = {name: constant(name) for source, _, target in arrows for name in (source, target)}
        variable = Variable(STATE, (), Type("name", tuple(states)), (next(iter(states)),))
        self._typer.names.update({**states, STATE: variable})
        state = Read(variable.type, (), variable)
        for (source, label, target), token in arrows.items():
            guard = logical("==", state, states[source])
            self._add(token, label, Clause((), guard, (Assign(state, states[target]),), line_of(token)), label == TAU)
        sources = {source for source, _, _ in arrows}
        terminal = [value for name, value in states.items() if name not in sources]
        return logical("in", state, *terminal) if terminal else constant(False)

    def _constant(self, name: Node, annotation: Node, node: Node) -> None:
        wanted = annotation and self._typer.type(annotation, Scope(), declaring=True)
        found = self._typer.fitted(node, Scope(), wanted, name) if wanted else self._typer.expression(node, Scope())
        value = self._typer.evaluate(node, found)
        if not wanted and (found.type.kind == "name" or found.type.optional):
            self._fail(name, f"this constant needs its type. The form is: const {name}: TYPE = VALUE")
        if name in self._settings:
            numbers = Type.numbers(-MAX_NUMBER, MAX_NUMBER) if found.type.kind == "number" else found.type
            value = _setting(name, self._settings[name], wanted or numbers)
        # A name keeps its declared type, so that no setting makes a comparison one that can never be true.
        exact = not wanted or (wanted.kind == "number" and not wanted.optional)
        self._typer.declare(name, constant(value) if exact else Constant(wanted, (), value))
        self._constants[str(name)] = value

    def _alias(self, name: Node, node: Node) -> None:
        self._typer.declare(name, self._typer.type(node, Scope(), declaring=True))

    def _variable(self, name: Node, indices: Node, annotation: Node, node: Node) -> None:
        binders = self._typer.binders(indices, Scope(), declaring=True)
        for index, (_, domain) in zip(indices.children, binders, strict=True):
            if domain.optional:
                self._fail(index, "an index cannot be none. Leave out the `?`.")
        self._cells += combinations(binders)
        if self._cells > MAX_CELLS:
            self._fail(name, f"the variables have more than {MAX_CELLS:,} cells in all. Use smaller index types.")
        domain = self._typer.type(annotation, Scope(), declaring=True)
        first = self._typer.fitted(node, Scope().bind(binders), domain, name)
        initial = tuple(self._typer.evaluate(node, first, binding) for binding in bindings(binders))
        self._typer.declare(name, Variable(str(name), tuple(index for _, index in binders), domain, initial))

    def _def(self, name: Node, parameters: Node, body: Node) -> None:
        binders = self._typer.binders(parameters, Scope(), declaring=True)
        self._typer.declare(name, Definition(str(name), binders, self._typer.expression(body, Scope().bind(binders))))

    def _action(self, internal: Node, name: Node, parameters: Node, guard: Node, body: Node) -> None:
        binders = self._typer.binders(parameters, Scope(), declaring=True)
        scope = Scope().bind(binders)
        condition = self._typer.condition(guard, scope) if guard else constant(True)
        clause = Clause(binders, condition, self._block(body, scope), line_of(name))
        self._add(name, str(name), clause, bool(internal) or name in INTERNAL)

    def _add(self, at: Node, name: str, clause: Clause, internal: bool) -> None:
        first = self._actions.setdefault(name, Action(name, (clause,), internal))
        if first.internal != internal or [t for _, t in first.parameters] != [t for _, t in clause.parameters]:
            self._fail(
                at,
                f"line {first.clauses[0].line} declares `{name}` in another way. "
                "Give its clauses the same parameter types and visibility, or choose another name.",
            )
        self._typer.actions[name] = first.parameters
        self._clauses.setdefault(name, []).append(clause)

    def _block(self, node: Node, scope: Scope) -> Block:
        return tuple(self._statement(each, scope) for each in node.children) if node else ()

    def _statement(self, node: Node, scope: Scope) -> Assign | Branch | Loop:
        first, second, *rest = node.children
        with self._typer.nested(node):
            if node.data == "branch":
                return Branch(self._typer.condition(first, scope), *(self._block(b, scope) for b in (second, *rest)))
            if node.data == "loop":
                binders = self._typer.binders(first, scope)
                return Loop(binders, self._block(second, scope.bind(binders)))
            target = self._typer.read(first, second.children, scope)
            if not isinstance(target, Read):
                self._fail(first, f"`{first}` is not a variable. Only what `var` declares can be set.")
            return Assign(target, self._typer.fitted(rest[0], scope, target.type, f"the new {first}"))

    def _fair(self, *names: Node) -> None:
        for name in names:
            self._typer.action(name)
            self._actions[name] = replace(self._actions[name], fair=True)

    def _final(self, node: Node) -> None:
        self._finals.append(self._typer.condition(node, Scope()))

    def _property(self, header: Node, *nodes: Node) -> None:
        *words, name = header.split()
        kind = cast(PropertyKind, " ".join(words))
        if name in (*self._properties, IN_RANGE, NO_DEADLOCK):
            self._fail(header, f"there is already a property `{name}`. Choose another name.")
        if kind == "liveness":
            binders = self._typer.binders(nodes[0], Scope())
            trigger, goal = (self._typer.condition(node, Scope().bind(binders)) for node in nodes[1:])
            self._properties[name] = Property(name, kind, trigger, goal, binders)
        else:
            condition = self._typer.condition(nodes[0], Scope(in_step=kind == "step invariant"))
            self._properties[name] = Property(name, kind, condition)

    def _timeout(self, option: Node, value: Node) -> None:
        try:
            bare = f"{value.replace('_', '')}ms" if value.type == "NUMBER" else value
            milliseconds = None if value == "infinity" else parse_duration(bare)
        except InputError as error:
            self._fail(value, str(error))
        self._option(option, f"{option}_ms", milliseconds)

    def _prunable(self, node: Node) -> None:
        found: Literal["all", "terminal"] | Expression
        word = node.children[0] if node.data == "read" and not node.children[1].children else None
        if word in ("all", "terminal"):
            found = "all" if word == "all" else "terminal"
        elif word is not None and word not in self._typer.names:
            self._fail(word, f"`{word}` is not declared. Write all, terminal, {{a, b}} or a condition.")
        elif node.data == "options":
            state = self._typer.names.get(STATE)
            if not isinstance(state, Variable) or state.indices:
                self._fail(node, f"a list of states needs arrows, or a variable `{STATE}`. Write a condition instead.")
            options = (self._typer.fitted(each, Scope(), state.type, "a state") for each in node.children)
            found = logical("in", Read(state.type, (), state), *options)
        else:
            found = self._typer.condition(node, Scope())
        self._option(node, "prunable", found)

    def _option(self, at: Node, name: str, value: object) -> None:
        if name in self._options:
            self._fail(at, "this option is given twice. Keep one.")
        self._options[name] = value


def _setting(name: str, text: str, wanted: Type) -> Value:
    word = text.strip()
    value: Value = {"true": True, "false": False, "none": None}.get(word, word)
    if re.fullmatch(r"-?[0-9][0-9_]*", word):
        value = -whole_number(word[1:]) if word[0] == "-" else whole_number(word)
    if value not in wanted:
        allowed = "true or false" if str(wanted) == "bool" else f"in {wanted}"
        close = suggestion(word, map(str, wanted.values)) if wanted.kind == "name" else ""
        raise InputError(printable(f"--set {name}={text}: the value must be {allowed}.{close}"))
    return value
