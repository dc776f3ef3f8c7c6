"""Matching a pattern against a value that may be only partly known."""

from collections.abc import Sequence

from firebreak_ir.extraction.evaluation.forms import Call, Const, Expr, ListOf, MapOf, Match, TupleOf, Var
from firebreak_ir.extraction.evaluation.questions import all_of, equal
from firebreak_ir.extraction.evaluation.values import SUCCESS, UNKNOWN, UNSHAPED, Dict, OneOf, Opaque, Seq, Value, join

Variables = dict[str, Value]
_SHAPES = frozenset({TupleOf, ListOf, MapOf})


def match(pattern: Expr, value: Value, bound: Variables, outer: Variables) -> bool | None:
    """Whether the value matches, or None if it may. Unless it cannot, the pattern's variables are put in `bound`."""
    if type(pattern) is Var:
        if (name := pattern.name) == "_":
            return True
        verdict = equal(bound[name], value) if name in bound else True
        bound[name] = value
        return verdict
    if type(value) is OneOf:
        return _alternatives(pattern, value, bound, outer)
    if type(pattern) is Const:
        return equal(pattern.value, "ok" if value is SUCCESS else value)
    if type(pattern) is TupleOf and type(value) is tuple:
        return len(value) == len(pattern.elements) and match_all(pattern.elements, value, bound, outer)
    if type(pattern) is TupleOf and value is SUCCESS:
        return match(pattern, ("ok", *[UNKNOWN] * (len(pattern.elements) - 1)), bound, outer)
    if type(pattern) is Match:
        return match_all((pattern.pattern, pattern.value), (value, value), bound, outer)
    if type(pattern) is Call and pattern.name == "^" and isinstance(pinned := pattern.arguments[0], Var):
        return equal(outer.get(pinned.name, UNKNOWN), value)
    if type(pattern) is ListOf and type(value) is Seq:
        return _list(pattern, value, bound, outer)
    if type(pattern) is MapOf and type(value) is Dict:
        return _map(pattern, value, bound, outer)
    if type(value) not in UNSHAPED and type(pattern) in _SHAPES:
        return False
    forget(pattern, bound)
    if type(pattern) is MapOf and type(value) is Opaque:
        for key, part in pattern.pairs:
            match(part, value.field(key.value) if isinstance(key, Const) else UNKNOWN, bound, outer)
    return None


def match_all(patterns: Sequence[Expr], values: Sequence[Value], bound: Variables, outer: Variables) -> bool | None:
    """`match` of each pattern against its value."""
    found: bool | None = True
    for at, pattern in enumerate(patterns):
        if (verdict := match(pattern, values[at], bound, outer)) is False:
            return False
        found = found and verdict
    return found


def forget(pattern: Expr | None, bound: Variables) -> None:
    """Bind each variable of the pattern to the unknown."""
    inside: Sequence[Expr | None] = ()
    if type(pattern) is Var:
        bound[pattern.name] = UNKNOWN
    elif type(pattern) is TupleOf:
        inside = pattern.elements
    elif type(pattern) is ListOf:
        inside = [element for element, _ in (*pattern.elements, *filter(None, [pattern.tail]))]
    elif type(pattern) is MapOf:
        inside = [pattern.struct, *(value for _, value in pattern.pairs)]
    elif type(pattern) is Match:
        inside = pattern.pattern, pattern.value
    elif type(pattern) is Call and pattern.name not in ("^", "unquote"):
        inside = pattern.arguments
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
