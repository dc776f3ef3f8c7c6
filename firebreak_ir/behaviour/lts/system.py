"""A labelled transition system, held as columns of integers so that millions of transitions stay cheap."""

from array import array
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

TAU = "tau"
INTERNAL = frozenset({TAU, "__internal__"})
# What Spex calls `:tau` is an action like any other, so it needs a label that is not the internal one.
VISIBLE_TAU = ":tau"
# Reducing takes about 100 bytes for each state.
MAX_STATES = 50_000_000
# What a search in Python may visit unless told otherwise: seconds of work, and under a gibibyte.
DEFAULT_MAX_STATES = 1_000_000


def column(values: Iterable[int] = ()) -> "array[int]":
    """Compact storage for one number of each transition."""
    return array("i", values)


@dataclass(frozen=True)
class Lts:
    """States are numbered from 0 up to `states`. Build one with `Lts.of`, and iterate over it for its transitions.

    Transition `k` goes from `sources[k]` to `targets[k]` by `labels[actions[k]]`. Label 0 is always `tau`, the internal
    action, and no label occurs twice. `names` has a name for each state, or is empty when they have only numbers.
    """

    states: int
    initial: int
    labels: tuple[str, ...]
    sources: Sequence[int]
    actions: Sequence[int]
    targets: Sequence[int]
    names: Sequence[str] = ()

    @staticmethod
    def of(initial: Hashable, transitions: Iterable[tuple[Hashable, str, Hashable]]) -> "Lts":
        """The system with these (from, action, to) transitions. `tau` and `__internal__` are internal.

        States are numbered as they first appear, and keep their names if all are strings. Duplicates collapse.
        """
        states = {initial: 0}
        labels = {TAU: 0}
        rows = {
            (
                states.setdefault(source, len(states)),
                0 if action in INTERNAL else labels.setdefault(action, len(labels)),
                states.setdefault(target, len(states)),
            ): None
            for source, action, target in transitions
        }
        names = tuple(state for state in states if isinstance(state, str))
        sources, actions, targets = (column(row[field] for row in rows) for field in range(3))
        return Lts(len(states), 0, tuple(labels), sources, actions, targets, names if len(names) == len(states) else ())

    @property
    def transitions(self) -> int:
        """How many transitions there are."""
        return len(self.sources)

    def __iter__(self) -> Iterator[tuple[int, str, int]]:
        return zip(self.sources, map(self.labels.__getitem__, self.actions), self.targets, strict=True)

    def name(self, state: int) -> str:
        """What the user calls this state."""
        return self.names[state] if self.names else str(state)

    def hide(self, *globs: str) -> "Lts":
        """The same system with the matching actions made internal. `send` also matches `send(a,b)`."""
        if not globs:
            return self
        kept = [TAU, *(label for label in self.labels[1:] if not any(_matches(label, glob) for glob in globs))]
        places = {label: number for number, label in enumerate(kept)}
        numbers = [places.get(label, 0) for label in self.labels]
        return replace(self, labels=tuple(kept), actions=column(map(numbers.__getitem__, self.actions)))


def _matches(label: str, glob: str) -> bool:
    label = TAU if label == VISIBLE_TAU and glob == TAU else label
    return label == glob or fnmatchcase(label, glob) or fnmatchcase(label.partition("(")[0], glob)
