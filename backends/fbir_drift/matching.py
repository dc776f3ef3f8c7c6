"""Which old entry is which new one, when names may repeat. Swapping the sides gives the same pairs."""

from collections import deque
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

from firebreak_ir import Child

_T = TypeVar("_T")
Signature = tuple[str, str, str, str, bool]

# Aligning takes a step for each pair of entries. Longer stretches with repeated names are paired in order instead.
_MAX_ALIGNED_PAIRS = 250_000


def signature(child: Child) -> Signature:
    """All of a child entry that counts as drift, with its name first."""
    return child.name or "", child.module or "", child.restart, child.type, child.is_supervisor


def pair_up(
    olds: Sequence[_T], news: Sequence[_T], *keys: Callable[[_T], Hashable]
) -> tuple[list[tuple[_T, _T]], list[_T], list[_T]]:
    """Pair, in order, what is equal under the first key, then under the next. Also gives what is left of each side."""
    pairs = []
    for key in keys:
        if not (olds and news):
            break
        waiting: dict[Hashable, deque[int]] = {}
        for index, new in enumerate(news):
            waiting.setdefault(key(new), deque()).append(index)
        left, taken = [], set()
        for old in olds:
            if queue := waiting.get(key(old)):
                taken.add(index := queue.popleft())
                pairs.append((old, news[index]))
            else:
                left.append(old)
        olds, news = left, [new for index, new in enumerate(news) if index not in taken]
    return pairs, list(olds), list(news)


def align(old: Sequence[Signature], new: Sequence[Signature]) -> list[tuple[int, int]]:
    """The (old, new) indices of the same children in two lists, chosen so that few edits explain the difference."""
    if list(new) < list(old):
        return sorted((i, j) for j, i in align(new, old))
    shorter = min(len(old), len(new))
    head = next((n for n in range(shorter) if old[n] != new[n]), shorter)
    tail = next((n for n in range(shorter - head) if old[-1 - n] != new[-1 - n]), shorter - head)
    pairs = [(n, n) for n in range(head)] + [(len(old) - n, len(new) - n) for n in range(1, tail + 1)]
    middle = _align_middle(old[head : len(old) - tail], new[head : len(new) - tail])
    return sorted(pairs + [(head + i, head + j) for i, j in middle])


def _align_middle(old: Sequence[Signature], new: Sequence[Signature]) -> list[tuple[int, int]]:
    repeats = any(len({each[0] for each in side}) < len(side) for side in (old, new))
    worthwhile = repeats and len(old) * len(new) <= _MAX_ALIGNED_PAIRS and sorted(old) != sorted(new)
    in_order = dict(_longest_in_order(old, new) if worthwhile else ())
    taken = set(in_order.values())
    rest, _, _ = pair_up(
        [(i, each) for i, each in enumerate(old) if i not in in_order],
        [(j, each) for j, each in enumerate(new) if j not in taken],
        lambda entry: entry[1],
        lambda entry: entry[1][0],
    )
    return [*in_order.items(), *((i, j) for (i, _), (j, _) in rest)]


def _longest_in_order(old: Sequence[Signature], new: Sequence[Signature]) -> list[tuple[int, int]]:
    """The most pairs of one name that keep their order, and among those the most that are alike throughout."""

    def worth(i: int, j: int) -> int:
        return len(old) + 1 + (old[i] == new[j]) if old[i][0] == new[j][0] else 0

    best = [[0] * (len(new) + 1) for _ in range(len(old) + 1)]
    for i in reversed(range(len(old))):
        for j in reversed(range(len(new))):
            best[i][j] = max(best[i + 1][j], best[i][j + 1], best[i + 1][j + 1] + worth(i, j))
    pairs, i, j = [], 0, 0
    while best[i][j]:
        if worth(i, j) and best[i][j] == best[i + 1][j + 1] + worth(i, j):
            pairs.append((i, j))
            i, j = i + 1, j + 1
        elif best[i][j] == best[i + 1][j]:
            i += 1
        else:
            j += 1
    return pairs
