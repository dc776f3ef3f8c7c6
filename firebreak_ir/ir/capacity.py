"""How many dynamic children a supervisor's `max_children` has room for, where that can decide a verdict."""

from collections.abc import Iterable, Iterator

from firebreak_ir.ir.document import Child, Document, Supervisor, whole
from firebreak_ir.ir.layout import countable

# Each instance is unfolded, a supervisor with all that is below it. Past these, the number stays open.
_MOST_WORKERS = 1000
_MOST_SUPERVISORS = 32


def within_capacity(document: Document, instances: Iterable[tuple[str, int]]) -> tuple[tuple[str, int], ...]:
    """The numbers as `Forest.of` takes them, with none above a limit that binds, and one for each kind that has it."""
    counts, kinds = list(instances), list(countable(document))
    for bundle, child, limit in _limited(document):
        names = _names_for(bundle, child, kinds)
        stated = [at for at, (name, _) in enumerate(counts) if _is_among(name, (child.name, child.module, bundle.name))]
        for at in (at for at in stated if _is_among(counts[at][0], names)):
            counts[at] = counts[at][0], min(counts[at][1], limit)
        if names and not stated:
            counts.append((names[0], limit))
    return tuple(counts)


def _limited(document: Document) -> Iterator[tuple[Supervisor, Child, int]]:
    """A limit above the budget bounds nothing: the children can end their supervisor at once, and new ones follow."""
    for name, children in document.dynamic_children.items():
        bundle = document.by_name[name]
        limit = whole(bundle.extra.get("max_children"))
        if limit is None or not 0 < limit <= (bundle.max_restarts or 0):
            continue
        for child in children:
            most = _MOST_SUPERVISORS if child.name in document.by_name else _MOST_WORKERS
            if limit <= most and child.restart != "temporary" and _is_open(child):
                yield bundle, child, limit


def _names_for(bundle: Supervisor, child: Child, kinds: list[tuple[Supervisor, Child]]) -> list[str]:
    """The names that set this child's number, and no number that the limit does not bound."""
    outside = {name for holder, each in kinds if holder is not bundle for name in (each.name, each.module)}
    inside = [each for holder, each in kinds if holder is bundle]
    fixed = {name for each in inside if not _is_open(each) for name in (each.name, each.module)}
    names = (child.name, None if fixed else bundle.name)
    return [name for name in names if name and name not in outside and name not in fixed]


def _is_open(child: Child) -> bool:
    return whole(child.extra.get("instances")) is None


def _is_among(name: str, names: Iterable[str | None]) -> bool:
    return not {name, f"Elixir.{name}"}.isdisjoint(names)
