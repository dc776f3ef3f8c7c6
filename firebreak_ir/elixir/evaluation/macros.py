"""Expanding each `use` of one of the project's own modules, which may define functions or `use` a behaviour."""

from dataclasses import replace
from functools import partial

from firebreak_ir.elixir.evaluation.child_specs import BEHAVIOURS
from firebreak_ir.elixir.evaluation.evaluator import Evaluator
from firebreak_ir.elixir.evaluation.values import Closure, Seq, Value, options
from firebreak_ir.elixir.source.code import Quote
from firebreak_ir.elixir.source.lowering import overridden
from firebreak_ir.elixir.source.modules import Function, Module, Snippet
from firebreak_ir.elixir.syntax import arguments, operator, text


def expand_uses(evaluator: Evaluator) -> None:
    """Add to each module what its `use`s put there."""
    for module in list(evaluator.index.modules.values()):
        done: set[str] = set()
        while used := next((name for name in module.uses if name not in done), None):
            done.add(used)
            # The standard library's own source defines these too, in ways that say less than the models of them.
            if used not in BEHAVIOURS and (macro := evaluator.index.function(used, "__using__", 1)):
                _expand(evaluator, module, macro, module.uses[used])


def _expand(evaluator: Evaluator, module: Module, macro: Function, given: list[Snippet]) -> None:
    argument = evaluator.run(module.site, lambda: evaluator.snippet(given[0]) if given else Seq()).value
    own, module.functions = module.functions, {}
    _inject(evaluator, module, evaluator.enter(macro, [argument]).value, set())
    for (name, arity), injected in module.functions.items():
        if (name, arity) not in own:
            own[name, arity] = injected
        elif name.startswith("handle_"):
            # The macro's clauses may be added to, or overridden.
            own[name, arity].definitions += injected.definitions
        else:
            own[overridden(name), arity] = injected
    module.functions = own


def _inject(evaluator: Evaluator, module: Module, quoted: Value, seen: set[Quote]) -> None:
    for choice in options(quoted):
        for one in [item.value for item in choice.items] if isinstance(choice, Seq) else [choice]:
            if not isinstance(one, Closure) or not isinstance(one.code, Quote) or one.code in seen:
                continue
            seen.add(one.code)
            written = replace(one.code.scope, bindings=dict(one.variables))
            scope = replace(written, module=module, attributes={}, conditional=choice is not quoted)
            for node in one.code.statements:
                inside = arguments(node) if node.type == "call" else []
                if inside and text(node.children[0]) == "unquote":
                    spliced = Snippet(inside[0], written)
                    _inject(
                        evaluator, module, evaluator.run(module.site, partial(evaluator.snippet, spliced)).value, seen
                    )
                elif operator(node) == "=" and node.children[0].type == "identifier":
                    bound = evaluator.run(module.site, partial(evaluator.snippet, Snippet(node.children[-1], scope)))
                    scope = replace(scope, bindings={**scope.bindings, text(node.children[0]): bound.value})
                else:
                    scope = evaluator.index.read([node], scope)
            module.injected.append(scope)
