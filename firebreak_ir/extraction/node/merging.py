"""A project's source beside its running node, as two documents that differ only where the two disagree.

The first is the source with all that it left open taken from the node. The second is the same with the node's word
for everything else too. What a node cannot show, such as calls, is the source's in both.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from firebreak_ir.extraction.node.pairing import (
    Entry,
    Pair,
    is_opaque,
    is_open,
    is_placeholder,
    name_of,
    number_of,
    pair_up,
    same_code,
)
from firebreak_ir.ir.document import objects

_SETTINGS = ("strategy", "max_restarts", "max_seconds")
_DOUBTS = ("unresolved", "open", "conditional")
_ONLY_ON_A_NODE = ("registered", "running", "app", "app_module")


class Both(NamedTuple):
    """A bundle or an entry as the source has it once filled in, and as it runs. None where a side lacks it."""

    filled: Entry | None
    actual: Entry | None


@dataclass
class _Slot:
    """A child, with its position in the source's list and in the node's, where it has one.

    It is `loose` if the source leaves its place in the order open.
    """

    both: Both
    declared: int | None
    live: int | None
    added: bool
    loose: bool


@dataclass
class Merge:
    """`bundles` has both versions of each by its name. `filled` counts what the node settled, by what it was.

    A pool is left as any number if it is larger than `most` of its supervisor's `max_restarts`.
    """

    source: dict[str, Entry]
    node: dict[str, Entry]
    most: Callable[[int], int]
    bundles: dict[str, Both] = field(default_factory=dict)
    filled: Counter[str] = field(default_factory=Counter)
    # What the merged documents call each of the node's processes.
    names: dict[str, str] = field(default_factory=dict)
    # Children that have ended, as they may.
    ended: list[str] = field(default_factory=list)

    def supervisor(self, declared: Entry | None, live: Entry, parent: str | None) -> str:
        """Merge two bundles and all below them. Returns the name of the result."""
        own = declared or {key: value for key, value in live.items() if key not in _ONLY_ON_A_NODE}
        filled = own | {"parent": parent}
        for key in _SETTINGS:
            if own[key] is None:
                filled[key] = live[key]
                self.filled["setting"] += 1
        actual = filled | {key: live[key] for key in _SETTINGS} | {"auto_shutdown": live.get("auto_shutdown", "never")}
        if actual["auto_shutdown"] == own.get("auto_shutdown", "never") or any(
            "auto_shutdown" in each for each in own.get("unresolved", ())
        ):
            filled["auto_shutdown"] = actual["auto_shutdown"]
        name = own["supervisor"]
        slots = _in_order(list(self._children(declared, live, name)))
        # A node shows only the kinds of dynamic child that run just now.
        stays_open = live.get("dynamic") and is_open(own, "children")
        both = Both(
            *(
                _without(bundle, () if stays_open else _DOUBTS) | _lists(side, order)
                for side, (bundle, order) in enumerate(((filled, _as_declared(slots)), (actual, slots)))
            )
        )
        return self._enter(name, both, declared is None)

    def _enter(self, name: str, both: Both, foreign: bool) -> str:
        """Places share a bundle only if it describes them all."""
        variants = (f"{name}[{number}]" if number > 1 else name for number in count(1))
        for variant in variants:
            named = Both(*(side and side | {"supervisor": variant} for side in both))
            known = self.bundles.get(variant)
            if known is None and not (variant in self.source and (foreign or variant != name)):
                self.bundles[variant] = named
                return variant
            if known and [_without(each or {}, ["parent"]) for each in known] == [
                _without(each or {}, ["parent"]) for each in named
            ]:
                return variant
        raise AssertionError

    def keep(self, name: str) -> None:
        """Take a subtree from the source as it is."""
        if name in self.source and name not in self.bundles:
            self.bundles[name] = Both(bundle := self.source[name], bundle)
            for entry in (*bundle["children"], *objects(bundle, "dynamic_children")):
                self.keep(name_of(entry))

    def _children(self, declared: Entry | None, live: Entry, parent: str) -> Iterator[_Slot]:
        listed = declared["children"] if declared else []
        entries = [*listed, *objects(declared, "dynamic_children")]
        running = [*live["children"], *objects(live, "dynamic_children")]
        pool = live["strategy"] == "simple_one_for_one"

        def unbounded(at: int) -> bool:
            return pool or at >= len(listed) or entries[at].get("instances") == "any"

        pairs = _summed(pair_up(entries, running, unbounded), lambda at: name_of(running[at]) in self.node)
        free = declared is None or is_open(declared, "children") or any(map(is_placeholder, entries))
        only_added = (
            all(map(is_placeholder, entries[len(listed) :]))
            and len(entries) > len(listed)
            and not any(map(is_placeholder, listed))
        )
        for one, other, size in pairs:
            fixed = one is not None and not unbounded(one)
            number: int | str = size if fixed or size <= self.most(live["max_restarts"]) else "any"
            added = (
                one >= len(listed)
                if one is not None
                else other is not None and (other >= len(live["children"]) or only_added)
            )
            if one is not None and other is not None:
                both = self._matched(entries[one], running[other], parent, number, unbounded(one))
            elif one is not None:
                both = self._absent(entries[one], number, added or pool, any(each.declared is None for each in pairs))
            else:
                both = self._undeclared(running[other or 0], parent, number, free, declared is not None)
            yield _Slot(
                both,
                one,
                other,
                added,
                added or (one is not None and (unbounded(one) or is_open(entries[one], "order"))),
            )

    def _matched(self, declared: Entry, live: Entry, parent: str, number: int | str, unbounded: bool) -> Both:
        if live.get("instances") == "any":
            # A template with no children says nothing of how many there will be.
            self.keep(name_of(declared))
            return Both(declared, declared | {"restart": live["restart"]})
        if live.get("running") is False:
            return self._stopped(declared, live)
        filled = _without(declared, _DOUBTS) | {
            key: live[key] for key in ("unresolved", "open") if key in live and is_open(declared, "spec")
        }
        if unbounded or "instances" in declared:
            filled |= {"instances": number} | ({"observed": True} if unbounded else {})
            self.filled["count"] += unbounded
        spec = {key: live[key] for key in ("restart",) if not is_open(live, "restart")} | {
            "significant": live.get("significant", False)
        }
        if is_opaque(declared) or is_open(declared, "restart"):
            filled |= spec
        if is_open(declared, "spec"):
            filled |= {key: live[key] for key in ("type", "is_supervisor", "library", "budget") if key in live}
        self.filled["child"] += any(declared.get(key) for key in _DOUBTS) and not unbounded
        filled |= {"traps_exit": True} if live.get("traps_exit") else {}
        filled |= {"live_links": live["links"]} if "links" in live and not declared.get("library") else {}
        filled |= self._below(declared, live, parent)
        self.names[name_of(live)] = name_of(filled)
        actual = filled | spec
        if not (same_code(declared, live) or is_opaque(declared)):
            actual |= {"module": live["module"]}
        return Both(*(_without(each, [] if each.get("significant") else ["significant"]) for each in (filled, actual)))

    def _below(self, declared: Entry, live: Entry, parent: str) -> Entry:
        """The keys that tie an entry to its subtree, which is merged on the way."""
        own, theirs = self.source.get(name_of(declared)), self.node.get(name_of(live))
        if own and not (declared["is_supervisor"] or declared["type"] == "supervisor" or own["parent"] == parent):
            own = None
        if theirs is None:
            self.keep(name_of(declared) if own else "")
            return {}
        if own is None and declared.get("library"):
            self.names |= dict.fromkeys(self._inside(theirs), name_of(declared))
            return {"budget": {key: theirs[key] for key in _SETTINGS[1:]}}
        self.filled["subtree"] += own is None
        name = self.supervisor(own, theirs if own else theirs | {"supervisor": name_of(declared)}, parent)
        return ({} if name == name_of(declared) else {"process_name": name}) | (
            {} if own else {"is_supervisor": True, "observed": True}
        )

    def _inside(self, bundle: Entry) -> Iterator[str]:
        for name in map(name_of, (*bundle["children"], *objects(bundle, "dynamic_children"))):
            yield name
            yield from self._inside(self.node[name]) if name in self.node and name != bundle["supervisor"] else ()

    def _stopped(self, declared: Entry, live: Entry) -> Both:
        """Its supervisor has its spec, and no process: it has ended, was stopped, or its start answered `ignore`."""
        self.keep(name_of(declared))
        finished = live["restart"] != "permanent" and not declared["is_supervisor"]
        if not (finished or is_opaque(declared) or declared.get("conditional")):
            return Both(declared, None)
        self.ended.append(name_of(declared))
        return Both(declared, declared if is_opaque(declared) else declared | {"restart": live["restart"]})

    def _absent(self, declared: Entry, number: int | str, on_demand: bool, has_others: bool) -> Both:
        fleeting = declared["restart"] == "temporary" and not declared["is_supervisor"]
        if is_placeholder(declared) and (has_others or not on_demand):
            return Both(None, None)
        if (declared.get("conditional") or declared.get("instances") == "any") and not (on_demand or fleeting):
            self.filled["child"] += 1
            return Both(None, None)
        self.keep(name_of(declared))
        if on_demand or fleeting:
            self.ended += [] if on_demand else [name_of(declared)]
            return Both(declared, declared)
        return Both(declared | ({"instances": number} if "instances" in declared else {}), None)

    def _undeclared(self, live: Entry, parent: str, number: int | str, free: bool, counts: bool) -> Both:
        if live["module"] == "Elixir.Task" and live["restart"] == "temporary":
            return Both(None, None)
        entry = _without(live, (*_ONLY_ON_A_NODE, "links")) | ({"live_links": live["links"]} if "links" in live else {})
        entry |= {"instances": number, "observed": True} if number_of(live) and "instances" in live else {}
        if theirs := self.node.get(name_of(live)):
            # The source may know this supervisor, and not who starts it.
            free = free or self.source.get(name_of(live), {}).get("parent", "") is None
            name = self.supervisor(self.source.get(name_of(live)), theirs, parent)
            entry |= {} if name == name_of(live) else {"process_name": name}
        self.names[name_of(live)] = name_of(entry)
        self.filled["child"] += free and counts
        return Both(entry if free else None, entry)


def _without(entry: Entry, keys: Iterable[str]) -> Entry:
    dropped = set(keys)
    return {key: value for key, value in entry.items() if key not in dropped}


def _summed(pairs: list[Pair], has_subtree: Callable[[int], bool]) -> list[Pair]:
    """The workers that one entry of the source stands for are one entry, whatever the node calls each."""
    summed: dict[object, Pair] = {}
    for pair in pairs:
        alike = pair.declared is not None and pair.live is not None and not has_subtree(pair.live)
        first = summed.get(key := pair.declared if alike else pair)
        summed[key] = first._replace(number=first.number + pair.number) if first else pair
    return list(summed.values())


def _in_order(slots: list[_Slot]) -> list[_Slot]:
    """In the node's order. One that is not there follows the child that it follows in the source."""
    keys: dict[int, tuple[int, int]] = {}
    previous = -1
    for slot in sorted(slots, key=lambda slot: (-1 if slot.declared is None else slot.declared, slot.live is None)):
        if slot.live is not None and slot.declared is not None:
            previous = slot.live
        keys[id(slot)] = (
            (previous if slot.live is None else slot.live),
            (len(slots) if slot.declared is None else slot.declared),
        )
    return sorted(slots, key=lambda slot: keys[id(slot)])


def _as_declared(slots: list[_Slot]) -> list[_Slot]:
    """Those whose order the source fixes go back into that order, in the places that they have between them."""
    fixed = [slot for slot in slots if slot.declared is not None and not slot.loose]
    ordered = iter(sorted(fixed, key=lambda slot: slot.declared or 0))
    return [next(ordered) if slot.declared is not None and not slot.loose else slot for slot in slots]


def _lists(side: int, slots: list[_Slot]) -> Entry:
    entries = [(slot.added, deepcopy(slot.both[side])) for slot in slots if slot.both[side]]
    return {
        "children": [entry for added, entry in entries if not added],
        "dynamic_children": [entry for added, entry in entries if added],
    }
