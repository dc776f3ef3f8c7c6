"""Expanding the project's own macros in the bodies of modules, where they may define functions or whole modules."""

import re
from dataclasses import replace
from functools import partial

from tree_sitter import Node

from firebreak_ir.extraction.elixir.modules import Index, Module, Scope, Snippet
from firebreak_ir.extraction.elixir.syntax import arguments, line, operator, text
from firebreak_ir.extraction.evaluation import source
from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.forms import Quote, Site, overridden
from firebreak_ir.extraction.evaluation.source import Function
from firebreak_ir.extraction.evaluation.values import Closure, Seq, Value, options
from firebreak_ir.extraction.libraries.child_specs import BEHAVIOURS
from firebreak_ir.extraction.libraries.children import USED

# Real modules take a handful. This stops a macro that expands to itself.
MAX_EXPANSIONS = 200
_DEFINING = re.compile(r"\b(def|use|create)\b")
# Most of a dependency's macros define routes, schemas and the like, which are not worth the time.
_MAKES_A_PROCESS = re.compile(r"\bdef (child_spec|start_link)\b|\buse (GenServer|Agent|Task|GenStage|\w*Supervisor)\b")


def expand_macros(index: Index, evaluator: Evaluator) -> None:
    """Add to each module what the macros that it calls put there."""
    expansions: dict[tuple[str, int], int] = {}
    for call in index.macro_calls:
        module = call.scope.module
        origin = (module.site.file, module.site.line)
        macro, given = _resolve(index, call)
        if macro or text(call.node.children[0]) == "Module.create":
            expansions[origin] = expansions.get(origin, 0) + 1
            if expansions[origin] > MAX_EXPANSIONS:
                evaluator.program.abandoned.append(module.site)
                continue
            values = [_value(evaluator, node, call.scope) for node in given]
            if macro:
                expand = _spec_alone if macro.module in USED and macro.module not in index.modules else _expand
                expand(index, evaluator, call.scope, macro, values + [Seq()] * (macro.arity - len(values)))
            elif len(values) > 1 and isinstance(name := values[0], str) and name not in index.modules:
                index.modules[name] = Module(name, module.site._replace(module=name))
                _inject(
                    index,
                    evaluator,
                    replace(call.scope, module=index.modules[name], conditional=False),
                    values[1],
                    set(),
                )


def _resolve(index: Index, call: Snippet) -> tuple[Function | None, list[Node]]:
    target, given = call.node.children[0], arguments(call.node)
    if text(target) == "use" and given:
        used = call.scope.name_of(given[0]) or ""
        # The standard library's own source defines these too, in ways that say less than the models of them.
        wanted = used not in BEHAVIOURS and (used in index.modules or _makes_a_process(index.elsewhere(used)))
        return index.function(used, "__using__", 1) if wanted else None, given[1:2]
    homes = [call.scope.name_of(target.children[0]) or ""] if target.type == "dot" else call.scope.all_imports()
    name = text(target.children[-1] if target.type == "dot" else target)
    for home in (home for home in homes if home in index.modules):
        macro = index.function(home, name, len(given))
        if macro and macro.macro and any(_DEFINING.search(text(node)) for node, _ in macro.definitions):
            return macro, given
    return None, given


def _makes_a_process(module: source.Module | None) -> bool:
    functions = module.functions.values() if module and module.name.startswith("Elixir.") else ()
    return any(_MAKES_A_PROCESS.search(text(node)) for function in functions for node, _ in function.definitions)


def _spec_alone(index: Index, evaluator: Evaluator, at: Scope, macro: Function, given: list[Value]) -> None:
    """What else a known library puts in a module would hide the models of it."""
    scratch, calls = Module(at.module.name, at.module.site), len(index.macro_calls)
    _expand(index, evaluator, replace(at, module=scratch), macro, given)
    del index.macro_calls[calls:]
    if spec := scratch.functions.get(("child_spec", 1)):
        at.module.functions.setdefault(("child_spec", 1), spec)


def _value(evaluator: Evaluator, node: Node, scope: Scope) -> Value:
    site = Site(scope.module.name, scope.file, line(node))
    return evaluator.run(
        site, partial(evaluator.constant, scope.module.name, Snippet(node, scope)), thorough=True
    ).value


def _expand(index: Index, evaluator: Evaluator, at: Scope, macro: Function, given: list[Value]) -> None:
    quoted = evaluator.enter(macro, given, thorough=True).value
    module = at.module
    own, module.functions = module.functions, {}
    _inject(index, evaluator, at, quoted, set())
    for (name, arity), injected in module.functions.items():
        if (name, arity) not in own:
            own[name, arity] = injected
        elif name.startswith("handle_") or macro.name != "__using__":
            own[name, arity].definitions += injected.definitions
            own[name, arity].size += injected.size
        else:
            own[overridden(name), arity] = injected
    module.functions = own


def _inject(index: Index, evaluator: Evaluator, at: Scope, quoted: Value, seen: set[Quote]) -> None:
    for choice in options(quoted):
        for one in [item.value for item in choice.items] if isinstance(choice, Seq) else [choice]:
            if not isinstance(one, Closure) or not isinstance(one.code, Quote) or one.code in seen:
                continue
            written = replace(one.code.scope, bindings=dict(one.variables))
            scope = replace(
                written, module=at.module, attributes={}, conditional=at.conditional or choice is not quoted
            )
            for node in one.code.statements:
                inside = arguments(node) if node.type == "call" else []
                if inside and text(node.children[0]) == "unquote":
                    _inject(index, evaluator, at, _value(evaluator, inside[0], written), seen | {one.code})
                elif operator(node) == "=" and node.children[0].type == "identifier":
                    bound = {text(node.children[0]): _value(evaluator, node.children[-1], scope)}
                    scope = replace(scope, bindings={**scope.bindings, **bound})
                else:
                    scope = index.read([node], scope)
            at.module.injected.append(scope)
