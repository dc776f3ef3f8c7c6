"""The modules of a project: their functions, and what names mean at each place in them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from tree_sitter import Node

from firebreak_ir.extraction.elixir.ordering import Arm, Arms, Position
from firebreak_ir.extraction.elixir.syntax import arguments, line, operator, parts, text
from firebreak_ir.extraction.evaluation import source
from firebreak_ir.extraction.evaluation.forms import Expr, Site
from firebreak_ir.extraction.evaluation.source import Function

_DEFINERS = frozenset({"def", "defp", "defmacro", "defmacrop", "defdelegate"})
_NOT_VALUES = frozenset({"doc", "moduledoc", "typedoc", "spec", "type", "typep", "opaque", "callback"})
_SECTIONS = frozenset({"else_block", "rescue_block", "catch_block", "after_block"})
_CONDITIONS = frozenset({"if", "unless", "case", "cond"})
_MAY_WRITE = re.compile(rb"_attribute\b|@\w+[ (]")
# What a write is filed under, if the name of its attribute is computed.
ANY_ATTRIBUTE = "*"
How = Literal["put", "delete", "accumulate"]
_WRITERS: dict[str, How] = {
    "Module.put_attribute": "put",
    "Module.delete_attribute": "delete",
    "Module.register_attribute": "accumulate",
}


class Snippet(NamedTuple):
    """Code that has not been lowered, with the scope that it stands in."""

    node: Node
    scope: "Scope"

    @property
    def position(self) -> Position:
        return *self.scope.origin, self.node.start_byte


class Write(NamedTuple):
    """A change to an attribute. A `put` with no `value` may put anything, or nothing."""

    how: How
    value: Snippet | None
    position: Position
    arms: Arms


# Whether a condition in a module's body holds when it is compiled, or None if that is not known.
Decide = Callable[[Snippet], bool | None]
# A dependency's module by name.
Find = Callable[[str], source.Module | None]


@dataclass(eq=False)
class Module(source.Module):
    """`injected` has the scopes that the project's own macros leave behind.

    `overridable` has each `defoverridable` with its names, if those are known. The module is `closing` while its
    `@before_compile` hooks run.
    """

    attributes: dict[str, list[Write]] = field(default_factory=dict)
    overridable: list[tuple[Position, set[str] | None]] = field(default_factory=list)
    closing: bool = False
    assigned: list[Snippet] = field(default_factory=list)
    injected: "list[Scope]" = field(default_factory=list)

    def values(self) -> list[Snippet]:
        """What its body gives to attributes, to variables and to each `use`."""
        written = (write.value for writes in self.attributes.values() for write in writes if write.value)
        return [*written, *self.assigned, *(each for given in self.uses.values() for each in given)]


@dataclass(frozen=True, eq=False)
class Scope:
    """`variables` are those of the module's body, with several snippets when conditions choose among them.

    Code that a macro brought has the macro's variables as `bindings`, the call's position as its `origin`, and the
    scope of its `unquote`s as `quoted_in`.
    """

    module: Module
    file: str
    aliases: Mapping[str, str] = field(default_factory=dict)
    imports: tuple[str, ...] = ()
    variables: Mapping[str, tuple[Snippet, ...]] = field(default_factory=dict)
    bindings: Mapping[str, Any] = field(default_factory=dict)
    conditional: bool = False
    arms: Arms = ()
    origin: Position = ()
    quoted_in: "Scope | None" = None

    def under(self, arm: Arm) -> "Scope":
        """The scope of code that is compiled only if a condition goes this way."""
        return replace(self, conditional=True, arms=(*self.arms, arm))

    def expand(self, written: str) -> str:
        """The full name of an alias such as `Repo.Replica` or `__MODULE__.Worker`."""
        head, dot, rest = written.partition(".")
        if head in ("__MODULE__", "Elixir"):
            return (self.module.name if head == "__MODULE__" else head) + dot + rest
        for scope in (self, *self.module.injected):
            if head in scope.aliases:
                return scope.aliases[head] + dot + rest
        return f"Elixir.{written}"

    def name_of(self, node: Node) -> str | None:
        """The module that a node names outright."""
        written = "".join(text(node).split())
        if node.type == "atom":
            return written[1:]
        if self.quoted_in and written.startswith("unquote(") and len(given := arguments(node)) == 1:
            bound = self.bindings.get(text(given[0]))
            return bound if isinstance(bound, str) else self.quoted_in.name_of(given[0])
        named = node.type == "alias" or (node.type in ("dot", "identifier") and written.startswith("__MODULE__"))
        return self.expand(written) if named else None

    def after(self, directive: str, given: list[Node]) -> "Scope":
        """The scope after an `alias`, `require` or `import`."""
        if not given:
            return self
        first, last = given[0], given[0].children[-1:]
        if first.type == "dot" and last[0].type == "tuple":
            prefix = self.name_of(first.children[0])
            names = [f"{prefix}.{text(each)}" for each in parts(last[0])] if prefix else []
        else:
            names = list(filter(None, [self.name_of(first)]))
        if directive == "import":
            return replace(self, imports=(*names, *self.imports))
        renamed = keywords(given).get("as")
        added = {text(renamed) if renamed else name.rpartition(".")[2]: name for name in names}
        return replace(self, aliases={**self.aliases, **added}) if renamed or directive == "alias" else self

    def all_imports(self) -> list[str]:
        """The imported modules, the latest first."""
        return [name for scope in (self, *self.module.injected) for name in scope.imports]


def keywords(given: list[Node]) -> dict[str, Node]:
    """The keyword options that end a call's arguments."""
    listed = parts(given[-1]) if given and given[-1].type == "list" else given
    if not listed or listed[-1].type != "keywords":
        return {}
    return {text(pair.children[0]).rstrip()[:-1]: pair.children[-1] for pair in parts(listed[-1])}


def sections(call: Node) -> dict[str, list[Node]]:
    """The statements or clauses under `do`, `else`, `rescue` and so on, whether written as blocks or as keywords."""
    block = call.children[-1]
    if block.type != "do_block":
        options = keywords(arguments(call)).items()
        return {
            key: parts(v) if v.type == "block" else [v]
            for key, v in options
            if key == "do" or f"{key}_block" in _SECTIONS
        }
    found: dict[str, list[Node]] = {"do": []}
    for part in parts(block):
        if part.type in _SECTIONS:
            found[part.type.removesuffix("_block")] = parts(part)
        else:
            found["do"].append(part)
    return found


def signature(definition: Node) -> tuple[str, list[Node], Node | None]:
    """The name, parameters and guard of a `def`."""
    head, guard = arguments(definition)[0], None
    if operator(head) == "when":
        head, guard = head.children[0], head.children[-1]
    return (text(head.children[0]), arguments(head), guard) if head.type == "call" else (text(head), [], guard)


def written_attribute(node: Node) -> tuple[str, How, Node | None] | None:
    """The attribute that a statement writes, how, and with what if that is a value for the module itself."""
    if node.type == "unary_operator" and operator(node) == "@" and (call := node.children[-1]).type == "call":
        name, given = text(call.children[0]), arguments(call)
        return (name, "put", given[0]) if given and name not in _NOT_VALUES else None
    how = _WRITERS.get(text(node.children[0])) if node.type == "call" else None
    if how is None:
        return None
    given = arguments(node)
    # A pipe takes the module from the arguments.
    piped = len(given) < (2 if how == "delete" else 3)
    names = given[not piped :][:1]
    name = text(names[0])[1:] if names and names[0].type == "atom" else ANY_ATTRIBUTE
    if how == "accumulate" and given and given[-1].type in ("keywords", "list"):
        setting = keywords(given).get("accumulate")
        return (name, how, None) if setting and text(setting) not in ("false", "nil") else None
    plain = not piped and name != ANY_ATTRIBUTE and text(given[0]) == "__MODULE__"
    return (name, how, given[-1] if how == "put" else None) if plain or how == "accumulate" else (name, "put", None)


class Index:
    """Every module of a project by name. `repeated` has those that a second file defines again.

    `macro_calls` has each other call in a module's body, and grows as those are expanded. `inner_calls` has those
    that are part of an expression there.
    """

    def __init__(self, files: Mapping[str, Node], decide: Decide, elsewhere: Find) -> None:
        self._decide = decide
        self.elsewhere = elsewhere
        self.modules: dict[str, Module] = {}
        self.repeated: list[Site] = []
        self.too_deep: list[str] = []
        self.lowered: dict[Snippet, Expr] = {}
        # For each protocol, the module that implements it for each type.
        self.implementations: dict[str, dict[str, str]] = {}
        self.macro_calls: list[Snippet] = []
        self.inner_calls: list[Snippet] = []
        self._implements = False
        for file, tree in files.items():
            try:
                self.read(parts(tree), Scope(Module("", Site("", file, 1)), file))
            except RecursionError:
                self.too_deep.append(file)

    def function(self, module: str, name: str, arity: int) -> Function | None:
        """The function, if the project or a dependency defines it."""
        found = self.modules.get(module) or self.elsewhere(module)
        return found.functions.get((name, arity)) if found else None

    def read(self, statements: list[Node], scope: Scope) -> Scope:
        """Add what the statements of a module's body define, and return the scope after them."""
        for node in statements:
            if written := written_attribute(node):
                self._attribute(*written, node, scope)
            elif node.type == "call":
                scope = self._call(node, scope)
            elif node.type in ("block", "body", "stab_clause"):
                scope = self.read(parts(node), scope)
            elif node.type == "binary_operator":
                self._runs(node, scope)
                if operator(node) == "=" and node.children[0].type == "identifier":
                    scope = self._assign(text(node.children[0]), node.children[-1], scope)
        return scope

    def may_write(self, node: Node, at: Snippet) -> None:
        """Note a write that the code at a place comes to, in a way that leaves its value unknown."""
        if written := written_attribute(node):
            how: How = "accumulate" if written[1] == "accumulate" else "put"
            self._write(at.scope.module, written[0], Write(how, None, at.position, at.scope.arms))

    def _write(self, module: Module, name: str, write: Write) -> None:
        module.attributes.setdefault(name, []).append(write)
        self.lowered.clear()

    def _runs(self, statement: Node, scope: Scope) -> None:
        """Note the writes and the calls inside an expression, such as those of a closure."""
        if not scope.module.name or not (_MAY_WRITE.search(code := statement.text or b"") or b"__MODULE__" in code):
            return
        stack, at = parts(statement), Snippet(statement, scope)
        while stack:
            self.may_write(node := stack.pop(), at)
            if node.type == "call" and text(node.children[0]) in ("quote", *_DEFINERS):
                continue
            self.inner_calls += [Snippet(node, scope)] if node.type == "call" else []
            stack += parts(node)

    def _call(self, node: Node, scope: Scope) -> Scope:
        word, given, module = text(node.children[0]), arguments(node), scope.module
        if not given:
            pass
        elif word in _DEFINERS:
            self._define(word, node, scope)
            return scope
        elif word in ("alias", "require", "import"):
            return scope.after(word, given)
        elif word in ("defmodule", "defimpl"):
            return self._module(word, node, given, scope)
        elif word in ("if", "unless") and (holds := self._decide(Snippet(given[0], scope))) is not None:
            return self.read(sections(node).get("do" if holds == (word == "if") else "else", []), scope)
        elif word == "use" and (used := scope.name_of(given[0])):
            module.uses.setdefault(used, [Snippet(each, scope) for each in given[1:]])
        elif word in ("defoverridable", "Module.make_overridable"):
            module.overridable.append((Snippet(node, scope).position, set(keywords(given)) or None))
        elif word == "defstruct":
            module.struct = Snippet(given[0], scope)
        bodies = sections(node) if word not in ("quote", "defprotocol") else {}
        if module.name and word not in ("for", "quote", *_CONDITIONS):
            self.macro_calls.append(Snippet(node, scope))
        if not bodies and word != "quote":
            self._runs(node, scope)
        # `if`, `for` or a macro: whether its body is compiled is not known.
        arms = [[each] for each in bodies.get("do", ())] if word in ("case", "cond") else [*bodies.values()]
        ways = len(arms) if word in ("case", "cond") else 2 if word in _CONDITIONS else len(arms) + 1
        for number, body in enumerate(arms):
            inner = self.read(body, scope.under(Arm(Snippet(node, scope).position, number, ways)))
            scope = replace(inner, conditional=scope.conditional, arms=scope.arms)
        return scope

    def _attribute(self, name: str, how: How, value: Node | None, node: Node, scope: Scope) -> None:
        if name == "impl":
            self._implements = True
        elif name == "behaviour" and value:
            scope.module.behaviours.add(scope.name_of(value) or "")
        else:
            written = value and Snippet(value, scope)
            self._write(scope.module, name, Write(how, written, (*scope.origin, node.end_byte), scope.arms))

    def _assign(self, name: str, value: Node, scope: Scope) -> Scope:
        values = (*(scope.variables.get(name, ()) if scope.conditional else ()), Snippet(value, scope))
        scope.module.assigned.append(values[-1])
        return replace(scope, variables={**scope.variables, name: values})

    def _module(self, word: str, node: Node, given: list[Node], scope: Scope) -> Scope:
        name, outer = scope.name_of(given[0]), scope.module.name
        if name is None:
            return scope
        written = text(given[0])
        if word == "defimpl":
            subject = keywords(given).get("for")
            protocol, kind = name, (subject and scope.name_of(subject)) or outer
            name += "." + kind.removeprefix("Elixir.")
            self.implementations.setdefault(protocol, {})[kind] = name
        elif outer and given[0].type == "alias" and not written.startswith("Elixir."):
            name, head = f"{outer}.{written}", written.partition(".")[0]
            scope = replace(scope, aliases={**scope.aliases, head: f"{outer}.{head}"})
        site = Site(name, scope.file, line(node))
        module = self.modules.setdefault(name, Module(name, site))
        if module.site.file != scope.file:
            self.repeated += [site] if word == "defmodule" else []
        else:
            self.read(sections(node).get("do", []), replace(scope, module=module, variables={}, arms=()))
        return scope

    def _define(self, word: str, node: Node, scope: Scope) -> None:
        name, parameters, _ = signature(node)
        defaults = sum(operator(parameter) == "\\\\" for parameter in parameters)
        for arity in range(len(parameters) - defaults, len(parameters) + 1):
            # A lower arity that comes from default arguments has the same definition.
            site = Site(scope.module.name, scope.file, line(node), f"{name}/{arity}", line(node))
            fresh = Function(scope.module.name, name, arity, not word.endswith("p"), "macro" in word, site)
            function = scope.module.functions.setdefault((name, arity), fresh)
            function.definitions.append(Snippet(node, scope))
            function.implements |= self._implements
            function.size += node.end_byte - node.start_byte
        self._implements = False
