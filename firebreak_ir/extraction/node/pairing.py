"""Which child on a node is which child in the source. Both are entries of a document, as JSON."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

Entry = dict[str, Any]

_NO_MODULE = (None, "(unresolved)")
# A start function of these says nothing of what runs.
_GENERIC = frozenset(
    {"gen_server", "gen_statem", "supervisor", "Elixir.GenServer", "Elixir.Agent", "Elixir.Supervisor"}
)


class Pair(NamedTuple):
    """This `number` of the node's entry at `live` are the source's at `declared`. Either is None if it has no match."""

    declared: int | None
    live: int | None
    number: int


def name_of(entry: Entry) -> str:
    return str(entry.get("process_name") or entry.get("module"))


def is_open(entry: Entry, about: str) -> bool:
    """Whether the source leaves this to run time. An entry that does not say what is unresolved leaves all open."""
    listed = entry.get("open")
    return about in listed if isinstance(listed, list) else bool(entry.get("unresolved"))


def is_placeholder(entry: Entry) -> bool:
    """Whether it stands for whichever children run there."""
    return entry.get("module") in _NO_MODULE


def is_opaque(entry: Entry) -> bool:
    """Whether its child spec was not read, and is a guess or comes from a table."""
    return is_open(entry, "spec") or entry.get("library") is True


def number_of(entry: Entry) -> int:
    """How many of a node's entry there are, or of the source's if that is fixed."""
    number = entry.get("instances", 1)
    return number if type(number) is int else 0


def same_code(declared: Entry, live: Entry) -> bool:
    """A child spec may name one module, call another, and run the callbacks of a third."""

    def modules(entry: Entry) -> set[object]:
        found = {entry.get("module"), entry.get("starts")} - {None}
        return found - _GENERIC or found

    return bool(modules(declared) & modules(live)) or (
        live.get("module") in _GENERIC and declared["module"] == live["module"] and "starts" not in live
    )


def _same_id(declared: Entry, live: Entry) -> bool:
    return "id" in declared and declared["id"] == live.get("id")


def _same_name(declared: Entry, live: Entry) -> bool:
    return name_of(declared) in (live.get("registered"), live.get("process_name"))


def _within(declared: Entry, live: Entry) -> bool:
    """A library's `child_spec/1` often starts a module of its own below the one that was listed."""
    starts = (f"{name}{joint}" for name in (declared["module"], name_of(declared)) for joint in "._")
    names = (live.get("module"), live.get("registered"))
    return is_opaque(declared) and any(str(name).startswith(start) for start in [*starts] for name in names)


def _is_a_guess(declared: Entry) -> bool:
    return is_open(declared, "spec") or (is_opaque(declared) and "id" not in declared)


# The surest evidence first.
_TESTS: tuple[Callable[[Entry, Entry], bool], ...] = (
    lambda declared, live: _same_id(declared, live) and same_code(declared, live),
    _same_name,
    lambda declared, live: same_code(declared, live) and declared["restart"] == live["restart"],
    same_code,
    _same_id,
    _within,
    lambda declared, live: _is_a_guess(declared) and not declared.get("conditional"),
)


def pair_up(declared: Sequence[Entry], live: Sequence[Entry], unbounded: Callable[[int], bool]) -> list[Pair]:
    """Every child of both sides. An `unbounded` entry of the source takes all that match it and no other."""
    wanted = [max(1, number_of(entry)) for entry in declared]
    left = [max(1, number_of(entry)) for entry in live]
    turns = sorted(range(len(declared)), key=lambda at: (unbounded(at), bool(declared[at].get("conditional"))))
    pairs: list[Pair] = []
    for test in _TESTS:
        last_resort = test is _TESTS[-1]
        for one in (at for at in turns if not is_placeholder(declared[at])):
            for other, entry in enumerate(live):
                hungry = wanted[one] > 0 or (unbounded(one) and not last_resort)
                if hungry and left[other] and not (last_resort and unbounded(one)) and test(declared[one], entry):
                    taken = left[other] if unbounded(one) else min(wanted[one], left[other])
                    wanted[one], left[other] = max(0, wanted[one] - taken), left[other] - taken
                    pairs.append(Pair(one, other, taken))
    pairs += [Pair(None, other, number) for other, number in enumerate(left) if number]
    return pairs + [Pair(one, None, number) for one, number in enumerate(wanted) if number]
