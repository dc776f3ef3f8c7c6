"""Expanding the project's own macros in the bodies of modules, where they may define functions or whole modules."""

import re
from dataclasses import replace
from functools import partial
from itertools import count

from tree_sitter import Node

from firebreak_ir.extraction.elixir.modules import Index, Module, Scope, Snippet
from firebreak_ir.extraction.elixir.ordering import END, Arm
from firebreak_ir.extraction.elixir.overriding import settle
from firebreak_ir.extraction.elixir.syntax import arguments, line, operator, text
from firebreak_ir.extraction.elixir.unexpanded import Survey, callees
from firebreak_ir.extraction.evaluation import source
from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.forms import Quote, Site
from firebreak_ir.extraction.evaluation.source import Function
from firebreak_ir.extraction.evaluation.values import Closure, Dict, OneOf, Seq, Value, options
from firebreak_ir.extraction.libraries.child_specs import BEHAVIOURS
from firebreak_ir.extraction.libraries.children import USED

# For one call in the source. Real ones lead to a handful. This stops a macro that expands to itself.
MAX_EXPANSIONS = 200
_DEFINING = re.compile(r"\b(def|use|create)\b")
_HOOK = "__before_compile__"
# Most of a dependency's macros define routes, schemas and the like, which are not worth the time.
_MAKES_A_PROCESS = re.compile(r"\bdef (child_spec|start_link)\b|\buse (GenServer|Agent|Task|GenStage|\w*Supervisor)\b")


def expand_macros(index: Index, evaluator: Evaluator) -> None:
    """Add to each module what the macros that it calls put there, and then what its `@before_compile` hooks do."""
    expansion = _Expansion(index, evaluator)
    expansion.calls_from(0)
    closed: set[str] = set()
    while waiting := [module for name, module in index.modules.items() if name not in closed]:
        for module in waiting:
            closed.add(module.name)
            expansion.close(module)
    for call in index.inner_calls:
        for function in callees(index, call):
            expansion.allow_for(function, call)
    for module in index.modules.values():
        settle(module)


class _Expansion:
    def __init__(self, index: Index, evaluator: Evaluator) -> None:
        self._index, self._evaluator = index, evaluator
        self._survey = Survey(index)
        self._serials = count()
        self._spent = 0
        # The statements that the macro at hand has been seen to give.
        self._given: list[Node] = []

    def calls_from(self, first: int, nested: bool = False) -> None:
        """Expand these of the index's calls, each with all that it brings before the next."""
        for call in self._index.macro_calls[first:]:
            self._spent = self._spent if nested else 0
            known = len(self._index.macro_calls)
            self._call(call)
            self.calls_from(known, nested=True)

    def close(self, module: Module) -> None:
        """Run the module's hooks."""
        module.closing = True
        hooks = [each.value for each in module.attributes.get("before_compile", ()) if each.value]
        for number, hook in enumerate(sorted(hooks, key=lambda each: each.position)):
            at = Snippet(hook.node, replace(hook.scope, origin=(END, number)))
            self._spent, known = 0, len(self._index.macro_calls)
            named = self._value(*hook)
            match (named, _HOOK) if isinstance(named, str) else named:
                case (str(home), str(name)):
                    wanted = home in self._index.modules or (home not in USED and self._is_wanted(home))
                    if wanted and (macro := self._index.function(home, name, 1)):
                        self._expand(at, macro, [Dict({"module": module.name}, open=True)])
                case _:
                    for macro in filter(
                        None, [each.functions.get((_HOOK, 1)) for each in self._index.modules.values()]
                    ):
                        self.allow_for(macro, at)
            self.calls_from(known, nested=True)
        module.closing = False

    def allow_for(self, function: Function, call: Snippet, but: tuple[Node, ...] = ()) -> None:
        """Take all that a function's text may do to the calling module as possible, `but` these statements."""
        found = self._survey.of(function)
        for write in found.writes:
            self._index.may_write(write.node, call)
        for node, written in found.statements if function.macro or found.evaluates else ():
            if not any(each.start_byte <= node.start_byte < each.end_byte for each in but):
                scope = self._at(call, written).under(Arm((*call.position, next(self._serials)), 0, 2))
                self._index.read([node], scope)
                call.scope.module.injected.append(scope)

    def _call(self, call: Snippet) -> None:
        index, module = self._index, call.scope.module
        macro, given = self._resolve(call)
        if not macro and text(call.node.children[0]) != "Module.create":
            for function in callees(index, call):
                self.allow_for(function, call)
            return
        self._spent += 1
        if self._spent > MAX_EXPANSIONS:
            self._evaluator.program.abandoned.append(module.site)
            return
        values = [self._value(node, call.scope) for node in given]
        if macro:
            expand = self._spec_alone if macro.module in USED and macro.module not in index.modules else self._expand
            expand(call, macro, values + [Seq()] * (macro.arity - len(values)))
        elif len(values) > 1 and isinstance(name := values[0], str) and name not in index.modules:
            index.modules[name] = Module(name, module.site._replace(module=name))
            scope = replace(call.scope, module=index.modules[name], conditional=False, arms=())
            self._inject(Snippet(call.node, scope), values[1], set())

    def _resolve(self, call: Snippet) -> tuple[Function | None, list[Node]]:
        """The macro that can be expanded. One with a block cannot: its arguments are taken as values."""
        index, target, given = self._index, call.node.children[0], arguments(call.node)
        if text(target) == "use" and given:
            used = call.scope.name_of(given[0]) or ""
            return index.function(used, "__using__", 1) if self._is_wanted(used) else None, given[1:2]
        for macro in callees(index, call) if call.node.children[-1].type != "do_block" else ():
            if macro.macro and macro.arity == len(given):
                defines = any(_DEFINING.search(text(node)) for node, _ in macro.definitions)
                return macro if defines or self._survey.of(macro).statements else None, given
        return None, given

    def _is_wanted(self, name: str) -> bool:
        # The standard library's own source defines these too, in ways that say less than the models of them.
        return name not in BEHAVIOURS and (name in self._index.modules or _makes_a_process(self._index.elsewhere(name)))

    def _spec_alone(self, call: Snippet, macro: Function, given: list[Value]) -> None:
        """What else a known library puts in a module would hide the models of it."""
        module, calls = call.scope.module, len(self._index.macro_calls)
        scratch = Module(module.name, module.site)
        self._expand(Snippet(call.node, replace(call.scope, module=scratch)), macro, given)
        del self._index.macro_calls[calls:]
        if spec := scratch.functions.get(("child_spec", 1)):
            module.functions.setdefault(("child_spec", 1), spec)

    def _value(self, node: Node, scope: Scope) -> Value:
        site, evaluator = Site(scope.module.name, scope.file, line(node)), self._evaluator
        constant = partial(evaluator.constant, scope.module.name, Snippet(node, scope))
        return evaluator.run(site, constant, thorough=True).value

    def _expand(self, call: Snippet, macro: Function, given: list[Value]) -> None:
        self._given = []
        whole = macro.macro and self._inject(call, self._evaluator.enter(macro, given, thorough=True).value, set())
        if macro.module not in self._index.modules:
            return
        if whole:
            for write in self._survey.of(macro).writes:
                self._index.may_write(write.node, call)
        else:
            self.allow_for(macro, call, tuple(self._given))

    def _inject(self, call: Snippet, quoted: Value, seen: set[Quote]) -> bool:
        """Add the code to the calling module. Returns whether all of it is known."""
        choice = (*call.position, next(self._serials))

        def under(number: int, ways: int, *which: int) -> Snippet:
            return Snippet(call.node, call.scope.under(Arm((*choice, *which), number, ways)))

        if isinstance(quoted, OneOf):
            pieces = [(under(number, len(quoted.options)), each) for number, each in enumerate(options(quoted))]
        elif isinstance(quoted, Seq):
            pieces = [(under(0, 2, at) if each.when else call, each.value) for at, each in enumerate(quoted.items)]
        elif isinstance(quoted, Closure) and isinstance(quoted.code, Quote):
            return quoted.code in seen or self._statements(call, quoted.code, dict(quoted.variables), seen)
        else:
            return isinstance(quoted, str | bytes | int | float)
        known = [self._inject(at, each, seen) for at, each in pieces]
        return all(known)

    def _statements(self, call: Snippet, quote: Quote, bindings: dict[str, Value], seen: set[Quote]) -> bool:
        written, whole = replace(quote.scope, bindings=bindings), True
        # With `bind_quoted`, an `unquote` is left to the module that gets the code.
        scope = replace(self._at(call, written), quoted_in=None if quote.bound else written)
        self._given += quote.statements
        for node in quote.statements:
            inside = arguments(node) if node.type == "call" else []
            if inside and text(node.children[0]) in ("unquote", "unquote_splicing"):
                whole &= self._inject(call, self._value(inside[0], written), seen | {quote})
            elif operator(node) == "=" and node.children[0].type == "identifier":
                bound = {text(node.children[0]): self._value(node.children[-1], self._next(call, scope))}
                scope = replace(scope, bindings={**scope.bindings, **bound})
            else:
                scope = self._index.read([node], self._next(call, scope))
        call.scope.module.injected.append(scope)
        return whole

    def _at(self, call: Snippet, written: Scope) -> Scope:
        """The scope of a macro's code in the module that calls it."""
        at = call.scope
        scope = replace(written, module=at.module, variables={}, conditional=at.conditional, arms=at.arms)
        return self._next(call, replace(scope, quoted_in=written))

    def _next(self, call: Snippet, scope: Scope) -> Scope:
        return replace(scope, origin=(*call.position, next(self._serials)))


def _makes_a_process(module: source.Module | None) -> bool:
    functions = module.functions.values() if module and module.name.startswith("Elixir.") else ()
    return any(_MAKES_A_PROCESS.search(text(node)) for function in functions for node, _ in function.definitions)
