"""When each statement of a module's body is compiled, and whether it is, once its macros are expanded."""

import sys
from collections.abc import Collection
from typing import NamedTuple

# The offset of a statement, after those of the macro calls that brought it. They sort in the order of compilation.
Position = tuple[int, ...]
# Where `@before_compile` adds its code.
END = sys.maxsize


class Arm(NamedTuple):
    """One of the `ways` that a condition may go, where that is not known. A loop's other way is not to run."""

    condition: Position
    number: int
    ways: int


Arms = tuple[Arm, ...]


def seen_from(reader: Arms, arms: Arms) -> Arms:
    """The arms that code depends on, given that the reader is compiled."""
    shared = next((at for at, (one, other) in enumerate(zip(reader, arms, strict=False)) if one != other), len(reader))
    return arms[shared:]


def covered(places: Collection[Arms]) -> bool:
    """Whether one of the places is compiled, whichever way the conditions go."""
    return () in places or any(
        all(covered([arms[1:] for arms in places if arms[0] == (condition, number, ways)]) for number in range(ways))
        for condition, ways in {(arms[0].condition, arms[0].ways) for arms in places}
    )
