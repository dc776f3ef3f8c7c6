"""Numbers and sets of processes, in forms that stay small on a page."""

import math
import re
from collections.abc import Iterable

# Crashes multiply down a deep tree, to hundreds of digits. Past this, only the magnitude means anything.
_LARGEST_EXACT = 10**15


def number(value: int) -> str:
    """`1,024`, or `about 10^602`."""
    return f"{value:,}" if value < _LARGEST_EXACT else f"about 10^{round(math.log10(value))}"


def crashes(value: int) -> str:
    """`1 crash`, `about 10^602 crashes`."""
    return "1 crash" if value == 1 else f"{number(value)} crashes"


def rounded(sentence: str) -> str:
    """The sentence with its huge numbers as magnitudes."""
    return re.sub(r"\b\d{1,3}(?:,\d{3}){5,}\b", lambda match: number(int(match[0].replace(",", ""))), sentence)


def spans(processes: Iterable[int]) -> list[list[int]]:
    """Ids as `[first, end)` pairs. A subtree is one pair, whatever its size."""
    found: list[list[int]] = []
    for process in sorted(processes):
        if found and found[-1][1] == process:
            found[-1][1] += 1
        else:
            found.append([process, process + 1])
    return found
