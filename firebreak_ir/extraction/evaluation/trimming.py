"""Forgetting the largest parts of a value, so that work on it stays bounded."""

from collections.abc import Sequence

from firebreak_ir.extraction.evaluation.values import UNKNOWN, Dict, OneOf, Seq, Value, items, join, weight

# What is kept of a list in a value that is too large.
_TRIMMED_ITEMS = 24


def trimmed(value: Value, most: int) -> Value:
    """The value with its largest parts forgotten, so that it has about this many at most."""
    if weight(value) <= most:
        return value
    if isinstance(value, tuple) and len(value) < most:
        return tuple(_shared(value, most))
    if isinstance(value, OneOf) and len(value.options) < most:
        return join(_shared(value.options, most))
    if isinstance(value, Dict) and most > 3:
        pairs = sorted(value.pairs, key=lambda pair: weight(pair[1]))[: most // 3]
        kept = dict(
            zip((key for key, _ in pairs), _shared([part for _, part in pairs], most - 2 * len(pairs)), strict=True)
        )
        return Dict(
            {key: kept[key] for key in value.entries if key in kept}, value.open or len(kept) < len(value.pairs)
        )
    if isinstance(value, Seq) and most > 3:
        first = value.items[: min(_TRIMMED_ITEMS, most // 3)]
        values = _shared([item.value for item in first], most - 1)
        rest = items(UNKNOWN, first[-1].site) if len(first) < len(value.items) else ()
        return Seq((*(item._replace(value=each) for item, each in zip(first, values, strict=True)), *rest))
    return UNKNOWN


def _shared(values: Sequence[Value], most: int) -> list[Value]:
    """The values, each trimmed to its share of what the smaller ones leave."""
    found, room, weights = list(values), most - 1, [*map(weight, values)]
    for done, at in enumerate(sorted(range(len(found)), key=weights.__getitem__)):
        if weights[at] > (share := room // (len(found) - done)) and weights[at] > 1:
            found[at] = trimmed(found[at], max(1, share))
            weights[at] = weight(found[at])
        room -= weights[at]
    return found
