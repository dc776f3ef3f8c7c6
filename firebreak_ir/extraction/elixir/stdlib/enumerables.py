"""Models of the functions that build lists. Each keeps track of the items that may be missing."""

from collections.abc import Iterator
from itertools import count

from firebreak_ir.extraction.evaluation.builtin import Invocation, table
from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.questions import all_of, boolean, equal, truth
from firebreak_ir.extraction.evaluation.values import (
    REORDERED,
    REPEATED,
    UNKNOWN,
    Dict,
    Item,
    Seq,
    Times,
    Value,
    across,
    is_known,
    is_vague,
    items,
    join,
    list_of,
    map_of,
    options,
    repeats,
)

# A longer range is one item with a count: a pool's members are all alike.
MAX_RANGE = 64


def _of_item(call: Invocation, item: Item) -> Value:
    # A stream runs its function only once something takes from it.
    return call.apply(item.value, surely=not item.when and call.module != "Elixir.Stream")


def _map(call: Invocation) -> Value:
    return Seq(tuple(item._replace(value=_of_item(call, item)) for item in call.items()))


def _spliced(item: Item, inner: Value) -> Iterator[Item]:
    return (each.only(*item.when) for each in items(inner, item.site))


def _flat_map(call: Invocation) -> Value:
    rows = [_spliced(item, _of_item(call, item)) for item in call.items()]
    return Seq(tuple(each for row in rows for each in row))


def _concat(call: Invocation) -> Value:
    if len(call.given) == 1:
        return Seq(tuple(each for item in call.items() for each in _spliced(item, item.value)))
    return Seq(call.items(0) + call.items(1))


def _flattened(listed: tuple[Item, ...]) -> Iterator[Item]:
    for item in listed:
        choices = options(item.value)
        plain = [choice for choice in choices if not isinstance(choice, Seq)]
        if plain and len(plain) < len(choices):
            item = item.only(item.site)
        for choice in choices:
            if isinstance(choice, Seq):
                yield from _flattened(tuple(_spliced(item, choice)))
        if plain:
            yield item._replace(value=join(plain))


def _wrap(call: Invocation) -> Value:
    def wrap(value: Value) -> Value:
        return (
            Seq(items(value, call.site))
            if isinstance(value, Seq) or value == "nil" or is_vague(value)
            else list_of([value], call.site)
        )

    return across(call.at(0), wrap)


def _sift(item: Item, verdicts: list[bool | None], site: Site) -> Iterator[Item]:
    """The item, if any of its alternatives may be kept."""
    if kept := [choice for choice, keep in zip(options(item.value), verdicts, strict=True) if keep is not False]:
        narrowed = item._replace(value=join(kept))
        yield narrowed if all(verdicts) else narrowed.only((site, item.site))


def _negated(verdict: bool | None) -> bool | None:
    return None if verdict is None else not verdict


def _filter(call: Invocation) -> Value:
    kept: list[Item] = []
    for item in call.items():
        verdicts = [truth(call.apply(choice, surely=False)) for choice in options(item.value)]
        kept += _sift(item, verdicts if call.name == "filter" else [*map(_negated, verdicts)], call.site)
    return Seq(tuple(kept))


def _split(call: Invocation) -> Value:
    return _filter(call._replace(name="filter")), _filter(call._replace(name="reject"))


def _absent(value: Value, listed: tuple[Item, ...]) -> bool | None:
    verdicts = [equal(value, item.value) for item in listed]
    return all_of(None if same and item.when else _negated(same) for same, item in zip(verdicts, listed, strict=True))


def _subtract(call: Invocation) -> Value:
    gone = call.items(1) if call.name == "--" else (Item(call.at(1), call.site),)
    rows = [_sift(item, [_absent(each, gone) for each in options(item.value)], call.site) for item in call.items()]
    return Seq(tuple(each for row in rows for each in row))


def _reduce(call: Invocation) -> Value:
    if len(call.given) != 3:
        call.apply(UNKNOWN, UNKNOWN, surely=False)
        return UNKNOWN
    total = call.at(1)
    for item in call.items():
        after = call.apply(item.value, total, surely=not item.when)
        arm = REPEATED if repeats(item.when) != 1 else item.site
        total = join([total, after], [call.site, arm]) if item.when else after
    return total


def _with_index(call: Invocation) -> Value:
    offset, numbered = call.at(1, 0), []
    numbers = count(offset if isinstance(offset, int) else 0)
    certain = True
    for item in call.items():
        certain &= not item.when
        pair = (item.value, next(numbers) if certain and not is_vague(offset) else UNKNOWN)
        numbered.append(
            item._replace(
                value=pair if is_vague(offset) or isinstance(offset, int) else call.apply(*pair, surely=False)
            )
        )
    return Seq(tuple(numbered))


def _uniq(call: Invocation) -> Value:
    kept: dict[object, Item] = {}
    for number, item in enumerate(call.items()):
        key = call.apply(item.value, surely=False) if len(call.given) > 1 else item.value
        kept.setdefault(key if is_known(key) and not item.when else (UNKNOWN, number), item)
    return Seq(tuple(kept.values()))


def _sort(call: Invocation) -> Value:
    listed = call.items()
    return Seq(tuple(item.only(REORDERED) for item in listed) if len(listed) > 1 else listed)


def _insert_at(call: Invocation) -> Value:
    listed, position, new = call.items(), call.at(1), Item(call.at(2), call.site)
    if not isinstance(position, int):
        return Seq((*listed, new.only(REORDERED)))
    position = max(0, len(listed) + 1 + position) if position < 0 else position
    return Seq((*listed[:position], new, *listed[position:]))


def _range(call: Invocation) -> Value:
    first, last = call.at(0), call.at(1)
    if isinstance(first, int) and isinstance(last, int) and 0 <= last - first < MAX_RANGE:
        return list_of(range(first, last + 1), call.site)
    if isinstance(first, int) and isinstance(last, int) and first < last:
        return Seq((Item(UNKNOWN, call.site).only(Times(last - first + 1, call.site)),))
    return UNKNOWN


def _step(call: Invocation) -> Value:
    listed, step = call.at(0), call.at(1)
    evenly = isinstance(listed, Seq) and (step == 1 or listed.exact is not None)
    return Seq(call.items()[::step]) if evenly and isinstance(step, int) and step > 0 else UNKNOWN


def _into(call: Invocation) -> Value:
    into = call.at(1) if call.name == "into" else Dict({}) if call.module == "Elixir.Map" else Seq()
    mapped = len(call.given) == (3 if call.name == "into" else 2)
    listed = items(_map(call), call.site) if mapped else call.items() if call.given else ()
    if isinstance(into, Seq):
        return Seq(into.items + listed)
    if not isinstance(into, Dict):
        return UNKNOWN
    pairs = [item.value for item in listed if not item.when]
    entries = {pair[0]: pair[1] for pair in pairs if isinstance(pair, tuple) and len(pair) == 2}
    return map_of(entries, True) if len(entries) < len(listed) else map_of({**into.entries, **entries}, into.open)


def _length(call: Invocation) -> Value:
    exact = Seq(call.items()).exact
    return UNKNOWN if exact is None else len(exact)


def _unzip(call: Invocation) -> Value:
    def column(position: int) -> Value:
        def part(pair: Value) -> Value:
            return pair[position] if isinstance(pair, tuple) and len(pair) == 2 else UNKNOWN

        return Seq(tuple(item._replace(value=across(item.value, part)) for item in call.items()))

    return column(0), column(1)


def _each(call: Invocation) -> Value:
    _map(call)
    return "ok"


BUILTINS = table(
    ("Enum Stream", "map", _map),
    ("Enum Stream", "flat_map", _flat_map),
    ("Enum Stream", "filter reject", _filter),
    ("Enum", "split_with", _split),
    ("Enum Stream", "concat", _concat),
    (":lists", "append", _concat),
    ("Enum Stream", "with_index", _with_index),
    ("Enum Stream", "uniq uniq_by", _uniq),
    ("Enum", "each", _each),
    ("Enum :lists", "unzip", _unzip),
    ("Enum", "reduce", _reduce),
    ("Enum", "sort sort_by shuffle", _sort),
    ("Enum", "into", _into),
    ("Map Keyword", "new", _into),
    ("Enum Map", "to_list", lambda call: Seq(call.items())),
    ("Enum :lists", "reverse", lambda call: Seq(call.items()[::-1] + items(call.at(1, Seq()), call.site))),
    ("Enum", "empty?", lambda call: boolean(equal(Seq(call.items()), Seq()))),
    ("Enum", "member?", lambda call: boolean(_negated(_absent(call.at(1), call.items())))),
    ("List :lists", "flatten", lambda call: Seq(tuple(_flattened(call.items())) + items(call.at(1, Seq()), call.site))),
    ("List", "wrap", _wrap),
    ("List", "delete", _subtract),
    ("List", "insert_at", _insert_at),
    ("Kernel", "length", _length),
    ("Kernel", "++", _concat),
    ("Kernel", "--", _subtract),
    ("Kernel", "..", _range),
    ("Kernel", "//", _step),
    ("Kernel", "in", lambda call: boolean(_negated(_absent(call.at(0), call.items(1))))),
)
