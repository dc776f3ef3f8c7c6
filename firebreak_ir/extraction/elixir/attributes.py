"""What a module's attribute holds at a place in the module, from all that writes it."""

from collections.abc import Callable

from firebreak_ir.extraction.elixir.control import any_of
from firebreak_ir.extraction.elixir.modules import ANY_ATTRIBUTE, Module, Scope, Snippet, Write
from firebreak_ir.extraction.elixir.ordering import END, Arms, Position, covered, seen_from
from firebreak_ir.extraction.elixir.syntax import parse, parts
from firebreak_ir.extraction.evaluation.builtin import Invocation, table
from firebreak_ir.extraction.evaluation.forms import ANYTHING, NIL, Case, Clause, Expr, ListOf, Site
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Value


def held(name: str, scope: Scope, position: Position, site: Site, lower: Callable[[Snippet], Expr]) -> Expr:
    """The attribute's value. It is unknown where nothing is seen to set it, since a dependency's macro may."""

    def value(write: Write) -> Expr:
        if write.value is None:
            return NIL if write.how == "delete" else ANYTHING
        # A macro's variables are not those of the function that reads the attribute.
        expr, bindings = lower(write.value), write.value.scope.bindings
        return Case(NIL, [Clause([ANYTHING], None, expr, bindings=bindings)], site) if bindings else expr

    def earlier(key: str) -> list[Write]:
        listed = (each for each in scope.module.attributes.get(key, ()) if each.position < position)
        return [each._replace(arms=seen_from(scope.arms, each.arms)) for each in listed]

    own, strays = earlier(name), earlier(ANY_ATTRIBUTE)
    writes = sorted((each for each in (*own, *strays) if each.how != "accumulate"), key=lambda each: each.position)
    if any(each.how == "accumulate" for each in own):
        kept: list[Write] = []
        for write in writes:
            kept = [] if write.how == "delete" and not write.arms else [write, *kept]
        certain = writes and all(each.value and not each.arms for each in kept)
        return ListOf([(value(each), site) for each in kept]) if certain else ANYTHING
    if len(writes) > 1 and any(each.how == "accumulate" for each in strays):
        return ANYTHING
    choices: list[Expr] = []
    places: list[Arms] = []
    for write in reversed(writes):
        choices.insert(0, value(write))
        places += [write.arms] if write.value or write.how == "delete" else []
        if covered(places):
            return any_of(choices, site)
    return any_of([*choices, ANYTHING], site)


def _get_attribute(call: Invocation) -> Value:
    """As a `__before_compile__` asks, of the module that is being compiled."""
    name, evaluator = call.at(1), call.evaluator
    module = evaluator.program.modules.get(owner) if isinstance(owner := call.at(0), str) else None
    if not (isinstance(module, Module) and module.closing and isinstance(name, str) and name.isidentifier()):
        return UNKNOWN
    if module.attributes.keys().isdisjoint([name, ANY_ATTRIBUTE]):
        return call.at(2, "nil")
    scope = Scope(module, module.site.file, origin=(END, END))
    return evaluator.constant(module.name, Snippet(parts(parse(f"@{name}"))[0], scope))


BUILTINS = table(("Module", "get_attribute", _get_attribute))
