"""Which definitions of a function count, when a module and its macros give several."""

from dataclasses import replace
from itertools import pairwise

from firebreak_ir.extraction.elixir.modules import Module, Snippet, signature
from firebreak_ir.extraction.elixir.ordering import END, Position, covered
from firebreak_ir.extraction.elixir.syntax import line, parse, parts
from firebreak_ir.extraction.evaluation.forms import Site, overridden
from firebreak_ir.extraction.evaluation.source import Function
from firebreak_ir.extraction.libraries.child_specs import BEHAVIOURS
from firebreak_ir.extraction.libraries.children import USED


def settle(module: Module) -> None:
    """Put each function's clauses in the order of compilation, and those that are overridden where `super` looks."""
    has_a_spec = any(each in BEHAVIOURS or each in USED for each in module.uses)
    for (name, arity), function in list(module.functions.items()):
        if not (module.injected or module.overridable or name == "child_spec"):
            continue
        marks = [at for at, names in module.overridable if names is None or name in names]
        layers = _layers(function, marks)
        has_a_default = has_a_spec and (name, arity) == ("child_spec", 1)
        if has_a_default and (first := layers[0][0].position)[0] == END and not _overrides((), first, marks):
            # It is a second clause, behind the one that `use` gave.
            del layers[0], module.functions[name, arity]
        for depth, definitions in reversed(list(enumerate(layers))):
            if (depth or has_a_default) and not covered([each.scope.arms for each in definitions]):
                definitions.append(_handing_on(function, definitions[-1]))
            (node, scope), size = definitions[0], sum(each.end_byte - each.start_byte for each, _ in definitions)
            site = Site(module.name, scope.file, line(node), f"{function.name}/{arity}", line(node))
            public = function.public and name == function.name
            layer = replace(function, name=name, public=public, site=site, definitions=definitions, size=size)
            module.functions[name, arity], name = layer, overridden(name)


def _layers(function: Function, marks: list[Position]) -> list[list[Snippet]]:
    """The definitions in runs, each of which overrides the one before."""
    ordered: list[Snippet] = sorted(function.definitions, key=lambda each: each.position)
    layers = [ordered[:1]]
    for earlier, later in pairwise(ordered):
        if _overrides(earlier.position, later.position, marks) or _is_a_default(earlier, later):
            layers.append([])
        layers[-1].append(later)
    return layers


def _overrides(earlier: Position, later: Position, marks: list[Position]) -> bool:
    """What is still overridable at the end of the body is made final before the hooks run."""
    return any(earlier < mark < later and (mark[0] == END or later[0] != END) for mark in marks)


def _is_a_default(earlier: Snippet, later: Snippet) -> bool:
    """A macro's clause that would hide the module's own was made overridable in some way that was not read."""
    _, parameters, guard = signature(earlier.node)
    takes_all = not guard and all(each.type == "identifier" for each in parameters)
    return takes_all and bool(earlier.scope.origin) and not later.scope.origin


def _handing_on(function: Function, beside: Snippet) -> Snippet:
    """The clause that stands for what the function overrides, where its own clauses are not compiled."""
    given = ", ".join(f"argument{number}" for number in range(function.arity))
    source = "\n" * (line(beside.node) - 1) + f"def overriding({given}), do: super({given})"
    return Snippet(parts(parse(source))[0], replace(beside.scope, conditional=True))
