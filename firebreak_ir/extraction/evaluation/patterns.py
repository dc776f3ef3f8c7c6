"""Matching a pattern against a value that may be only partly known."""

from firebreak_ir.extraction.evaluation.forms import Call, Const, Expr, ListOf, MapOf, Match, TupleOf, Var
from firebreak_ir.extraction.evaluation.values import (
    SUCCESS,
    UNKNOWN,
    Dict,
    Found,
    OneOf,
    Opaque,
    Seq,
    Special,
    Value,
    all_of,
    equal,
    join,
)

Variables = dict[str, Value]


def match(pattern: Expr, value: Value, bound: Variables, outer: Variables) -> bool | None:
    """Whether the value matches, or None if it may. Unless it cannot, the pattern's variables are put in `bound`."""
    if isinstance(pattern, Var):
        if pattern.name == "_":
            return True
        again = pattern.name in bound
        verdict = equal(bound[pattern.name], value) if again else True
        bound[pattern.name] = value
        return verdict
    if isinstance(value, OneOf):
        return _alternatives(pattern, value, bound, outer)
    if value is SUCCESS and isinstance(pattern, Const | TupleOf):
        more: list[Value] = [UNKNOWN] * (len(pattern.elements) - 1) if isinstance(pattern, TupleOf) else []
        return match(pattern, ("ok", *more) if isinstance(pattern, TupleOf) else "ok", bound, outer)
    if isinstance(pattern, Const):
        return equal(pattern.value, value)
    if isinstance(pattern, Match):
        return all_of([match(side, value, bound, outer) for side in (pattern.pattern, pattern.value)])
    if isinstance(pattern, Call) and pattern.name == "^" and isinstance(pinned := pattern.arguments[0], Var):
        return equal(outer.get(pinned.name, UNKNOWN), value)
    if isinstance(value, Opaque) and isinstance(pattern, MapOf):
        forget(pattern, bound)
        for key, part in pattern.pairs:
            match(part, value.field(key.value) if isinstance(key, Const) else UNKNOWN, bound, outer)
        return None
    if isinstance(value, Special | Found | Opaque) or not isinstance(pattern, TupleOf | ListOf | MapOf):
        forget(pattern, bound)
        return None
    if isinstance(pattern, TupleOf):
        if not isinstance(value, tuple) or len(value) != len(pattern.elements):
            return False
        return all_of([match(part, each, bound, outer) for part, each in zip(pattern.elements, value, strict=True)])
    if isinstance(pattern, ListOf):
        return isinstance(value, Seq) and _list(pattern, value, bound, outer)
    return isinstance(value, Dict) and _map(pattern, value, bound, outer)


def forget(pattern: Expr | None, bound: Variables) -> None:
    """Bind each variable of the pattern to the unknown."""
    inside: list[Expr | None] = []
    if isinstance(pattern, Var):
        bound[pattern.name] = UNKNOWN
    elif isinstance(pattern, TupleOf):
        inside += pattern.elements
    elif isinstance(pattern, ListOf):
        inside += [element for element, _ in (*pattern.elements, *filter(None, [pattern.tail]))]
    elif isinstance(pattern, MapOf):
        inside += [pattern.struct, *(value for _, value in pattern.pairs)]
    elif isinstance(pattern, Match):
        inside += [pattern.pattern, pattern.value]
    elif isinstance(pattern, Call) and pattern.name not in ("^", "unquote"):
        inside += pattern.arguments
    for part in inside:
        forget(part, bound)


def merge(rows: list[Variables]) -> Variables:
    """The variables after any one of several matches of the same pattern."""
    return rows[0] if len(rows) == 1 else {name: join([row.get(name, UNKNOWN) for row in rows]) for name in rows[0]}


def _alternatives(pattern: Expr, value: OneOf, bound: Variables, outer: Variables) -> bool | None:
    rows: list[Variables] = [{} for _ in value.options]
    verdicts = [match(pattern, option, row, outer) for option, row in zip(value.options, rows, strict=True)]
    if not (possible := [row for row, verdict in zip(rows, verdicts, strict=True) if verdict is not False]):
        return False
    bound.update(merge(possible))
    return all(verdicts) or None


def _list(pattern: ListOf, value: Seq, bound: Variables, outer: Variables) -> bool | None:
    heads = len(pattern.elements)
    certain = sum(not item.when for item in value.items)
    if (certain > heads and not pattern.tail) or certain == len(value.items) < heads:
        return False
    if heads == len(value.items) == 1 and not certain:
        # Whether or not the list is empty, a head can only be its one item.
        forget(pattern.tail[0] if pattern.tail else None, bound)
        return all_of([None, match(pattern.elements[0][0], value.items[0].value, bound, outer)])
    if any(item.when for item in value.items[:heads]):
        forget(pattern, bound)
        return None
    if len(value.items) < heads:
        return False
    verdicts = [
        match(part, item.value, bound, outer) for (part, _), item in zip(pattern.elements, value.items, strict=False)
    ]
    rest = Seq(value.items[heads:])
    return all_of([*verdicts, match(pattern.tail[0], rest, bound, outer) if pattern.tail else equal(rest, Seq())])


def _map(pattern: MapOf, value: Dict, bound: Variables, outer: Variables) -> bool | None:
    verdicts: list[bool | None] = []
    for key, part in [*pattern.pairs, *([(Const("__struct__"), pattern.struct)] if pattern.struct else [])]:
        if isinstance(key, Const) and key.value in value.entries:
            verdicts.append(match(part, value.entries[key.value], bound, outer))
        else:
            forget(part, bound)
            verdicts.append(None if value.open or not isinstance(key, Const) else False)
    return all_of(verdicts)
