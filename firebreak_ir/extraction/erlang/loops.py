"""Erlang loops by recursion. Down a list that is known, each round is evaluated; down any other, the rounds are alike.

Without this, what a loop gathers would differ in every round, and each way through it would be followed to the limit.
"""

from firebreak_ir.extraction.evaluation.builtin import Invocation
from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.texts import shape
from firebreak_ir.extraction.evaluation.values import (
    REPEATED,
    UNKNOWN,
    Dict,
    Item,
    Seq,
    Value,
    across,
    is_vague,
    options,
    weight,
)

# The function of `erlang` that a function's call of itself is lowered to. It is given the module, the name, a letter
# for each argument, and the arguments.
AGAIN = "a round"
# An argument is the same as in this round, the rest of a list or a binary, or anything else.
SAME, REST, OTHER = "sro"
# Enough for a few dozen child specs.
_MAX_GATHERED = 600


def again(call: Invocation) -> Value:
    module, name, roles, *given = call.given
    arguments = list(zip(str(roles), given, strict=True))
    rests = [value for role, value in arguments if role == REST]
    if rests and not any(isinstance(value, Seq) and value.exact is not None for value in rests):
        given = [value if role == SAME else _alike(value, deep=True) for role, value in arguments]
    elif not rests and any(role == OTHER and any(map(is_vague, options(value))) for role, value in arguments):
        given = [value if role == SAME else _alike(value, deep=False) for role, value in arguments]
    return call.evaluator.call(module, str(name), given, call.site)


def _alike(value: Value, deep: bool) -> Value:
    """A value that stands for this one in any round."""

    def one(each: Value) -> Value:
        if isinstance(each, int | float) or shape(each):
            return UNKNOWN
        if isinstance(each, Seq):
            return _gathered(each)
        if deep and isinstance(each, tuple):
            return tuple(_alike(part, deep) for part in each)
        if deep and isinstance(each, Dict):
            return Dict({key: _alike(part, deep) for key, part in each.pairs}, each.open)
        return each

    return across(value, one)


def _gathered(listed: Seq) -> Value:
    """What has come up twice may come any number of times. Numbers, texts and lists of lists would never settle."""
    kinds: dict[tuple[Value, Site], Item] = {}
    for item in listed.items:
        if not all(isinstance(option, str | tuple | Dict) for option in options(item.value)):
            item = Item(UNKNOWN, item.site).only(REPEATED)
        key = item.value, item.site
        kinds[key] = kinds[key].only(REPEATED) if key in kinds else item
    gathered = Seq(tuple(kinds.values()))
    if weight(gathered) > _MAX_GATHERED or (kinds and all(kind is UNKNOWN for kind, _ in kinds)):
        return UNKNOWN
    return gathered
