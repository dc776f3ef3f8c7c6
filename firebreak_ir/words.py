"""How names, counts and durations are shown to people, and read back from them."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from fractions import Fraction
from itertools import islice

from firebreak_ir.errors import InputError

# Fuzzy matching is slow, and one suggestion is not worth more than a blink.
_MAX_CANDIDATES = 5000
_WIDTH = 110
_UNITS = {"d": 86_400_000, "h": 3_600_000, "m": 60_000, "s": 1000, "ms": 1}
_DURATION = re.compile(r"([0-9]{1,15}(?:\.[0-9]{1,9})?) ?(ms|s|m|h|d)")
_RESOURCES = {
    "amqp": "the AMQP broker",
    "http": "an HTTP service",
    "kafka": "Kafka",
    "mqtt": "the MQTT broker",
    "redis": "Redis",
    "socket": "its peer",
}


def printable(text: str) -> str:
    """Escape what would move a terminal's cursor or break a line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def short(name: str) -> str:
    """A module or process name as people write it: without `Elixir.`, and on one line."""
    return printable(name.removeprefix("Elixir.") or name)


def resource(name: str) -> str:
    """A resource, as the subject or object of a sentence."""
    return _RESOURCES.get(name) or f"the {printable(name)}"


def count(number: int, noun: str) -> str:
    """`1 crash`, `2 crashes`."""
    if number == 1:
        return f"1 {noun}"
    if noun.endswith("child"):
        return f"{number:,} {noun}ren"
    if re.search(r"[^aeiou]y$", noun):
        return f"{number:,} {noun[:-1]}ies"
    return f"{number:,} {noun}{'es' if noun.endswith(('s', 'sh', 'ch')) else 's'}"


def listing(names: Sequence[str], most: int = 4, conjunction: str = "and") -> str:
    """`A, B and C`, or `A, B, C and 7 more`, in short names."""
    shown = [short(name) for name in names[: most if len(names) <= most else most - 1]]
    if len(shown) < len(names):
        shown.append(f"{len(names) - len(shown):,} more")
    return f" {conjunction} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def wrap(text: str, indent: str = "", hanging: str = "") -> list[str]:
    """One paragraph as lines, with names kept whole."""
    lines = textwrap.wrap(
        printable(text),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + hanging,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [inert(line) for line in lines]


def inert(line: str) -> str:
    """A line that a CI log takes as text. GitHub obeys `::` at the start of one, and `##[` anywhere in it."""
    return re.sub(r"^(\s*)::", r"\1\\::", line).replace("##[", "##\\[")


def numbered(steps: Sequence[str], indent: str = "") -> list[str]:
    """Steps as a numbered list."""
    return [line for number, step in enumerate(steps, 1) for line in wrap(f"{number}. {step}", indent, "   ")]


def suggestion(word: str, candidates: Iterable[str]) -> str:
    """` Did you mean X?` when a candidate is close to the word, else nothing."""
    wanted = short(word).lower()[:200]
    known = {short(candidate).lower(): candidate for candidate in islice(candidates, _MAX_CANDIDATES)}
    close = [key for key in known if key.endswith(f".{wanted}")] or get_close_matches(wanted, known, n=1)
    return f" Did you mean {short(known[close[0]])}?" if close else ""


def parse_duration(text: str) -> int:
    """Milliseconds in `250ms`, `5s`, `1.5m`, `1h` or `3d`."""
    if text.strip() == "0":
        return 0
    match = _DURATION.fullmatch(text.strip())
    if not match:
        raise InputError(f"{text!r} is not a duration. Write a number and a unit, such as 250ms, 5s, 2m, 1h or 3d.")
    milliseconds = Fraction(match[1]) * _UNITS[match[2]]
    if milliseconds.denominator != 1:
        raise InputError(f"{text!r} is not a whole number of milliseconds.")
    return int(milliseconds)


def duration(milliseconds: int) -> str:
    """The exact duration, in a form that `parse_duration` reads."""
    if milliseconds < 1000:
        return f"{milliseconds}ms"
    for unit in ("h", "m"):
        if milliseconds % _UNITS[unit] == 0:
            return f"{milliseconds // _UNITS[unit]}{unit}"
    return f"{milliseconds // 1000}.{milliseconds % 1000:03}".rstrip("0").rstrip(".") + "s"
