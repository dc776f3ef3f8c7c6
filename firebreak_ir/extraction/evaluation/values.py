"""What the evaluator knows of a value: all of it, some of it, or nothing."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from enum import Enum
from math import prod
from typing import Any, NamedTuple, TypeAlias

from firebreak_ir.extraction.evaluation.forms import Fn, Quote, Site

# With more alternatives than this, the rest count as unknown.
MAX_OPTIONS = 16
# A loop down a value would otherwise make labels without end.
_MAX_FIELDS = 4
# Longer lists are data, not children, and are aligned only as far as they begin alike.
_MAX_ALIGNED = 150


class Special(Enum):
    UNKNOWN = "anything"
    NEVER = "no value: the code raises"
    SELF = "the running process"
    HERE = "the running node"

    # Enum's own hash is written in Python, and these are hashed more than anything else.
    __hash__ = object.__hash__


UNKNOWN, NEVER, SELF, HERE = Special.UNKNOWN, Special.NEVER, Special.SELF, Special.HERE
# Beside the arms of conditions, these may stand in an item's `when`.
REPEATED, REORDERED = "repeated", "reordered"


class Times(NamedTuple):
    """In an item's `when`: it stands for this many elements, which are all alike."""

    number: int
    site: Site


def repeats(when: Iterable[Hashable]) -> int | None:
    """How many elements an item stands for at most, or None if that is not known."""
    return None if REPEATED in when else prod(each.number for each in when if isinstance(each, Times))


def conditions(when: Iterable[Hashable]) -> set[Hashable]:
    """The arms that an item's presence depends on."""
    return {each for each in when if each not in (REPEATED, REORDERED) and not isinstance(each, Times)}


class Item(NamedTuple):
    """An element of a list. It is there for certain only if `when` is empty."""

    value: "Value"
    site: Site
    when: frozenset[Hashable] = frozenset()

    def only(self, *conditions: Hashable) -> "Item":
        return Item(self.value, self.site, self.when.union(conditions))


class _Container:
    """Never changed once it is made. Values are hashed and weighed far more often than made, so both are kept."""

    __slots__ = ("_hash", "weight")
    _hash: int
    weight: int


@dataclass
class Seq(_Container):
    """A list. A stretch of which nothing is known is an unknown item that is `REPEATED`."""

    __slots__ = ("items",)
    items: tuple[Item, ...]

    def __init__(self, items: tuple[Item, ...] = ()) -> None:
        self.items, self._hash, self.weight = items, 0, _weight_of([item[0] for item in items])

    def __hash__(self) -> int:
        self._hash = self._hash or hash(tuple([item[0] for item in self.items]))
        return self._hash

    @property
    def exact(self) -> "list[Value] | None":
        """The elements, if each is there for certain."""
        return None if any(item.when for item in self.items) else [item.value for item in self.items]


@dataclass
class Dict(_Container):
    """A map, whose keys are known. An `open` one may have other keys too."""

    __slots__ = ("entries", "open")
    entries: "Mapping[Value, Value]"
    open: bool

    def __init__(self, entries: "Mapping[Value, Value]", open: bool = False) -> None:
        self.entries, self.open, self._hash = entries, open, 0
        self.weight = _weight_of(entries.values()) + 2 * len(entries)

    def __hash__(self) -> int:
        self._hash = self._hash or hash(frozenset(self.entries.values()))
        return self._hash

    @property
    def pairs(self) -> "Collection[tuple[Value, Value]]":
        return self.entries.items()


@dataclass
class OneOf(_Container):
    """Alternatives. None is itself a `OneOf`, and at most one is a list."""

    __slots__ = ("options",)
    options: "tuple[Value, ...]"

    def __init__(self, options: "tuple[Value, ...]") -> None:
        self.options, self._hash, self.weight = options, 0, _weight_of(options)

    def __hash__(self) -> int:
        self._hash = self._hash or hash(self.options)
        return self._hash


_CONTAINERS = frozenset({Seq, Dict, OneOf})
_PLAIN = frozenset({str, bytes, int, float})


@dataclass(frozen=True, eq=False)
class Closure:
    """An anonymous function with the variables that it uses, or a `quote` with all that it sees."""

    code: Fn | Quote
    variables: "Mapping[str, Value]"
    # Closures are equal only if they are the same, so each of `replaced`'s is made once.
    copies: "dict[tuple[Value, Value], Closure]" = field(default_factory=dict, repr=False)


@dataclass(frozen=True)
class Opaque:
    """An unknown value that can be recognised again. To the evaluator it is as good as `UNKNOWN`.

    A label begins with its sort: `bound` to a variable, the `field` or an `item` of another, a `text` with holes, the
    `reply` of a server, one that is `kept` in a server's state, a `connection`, or the pid of a library's process
    that is `linked`.
    """

    label: tuple[Hashable, ...]

    def field(self, key: "Value") -> "Value":
        """What it has under a key."""
        return Opaque(("field", self, key)) if is_known(key) and self.depth < _MAX_FIELDS else UNKNOWN

    @property
    def depth(self) -> int:
        inner = self.label[1] if self.label[0] in ("field", "item") else None
        return 1 + inner.depth if isinstance(inner, Opaque) else 0


# The reason that a client gives while its resource is down, and its result while it is up: `ok`, with or without more.
FAILURE, SUCCESS = Opaque(("failure",)), Opaque(("success",))


@dataclass(frozen=True)
class Found:
    """The result of looking a name up: its process, or nil. It is `kept` if it comes from a server's state."""

    name: "Value"
    kept: bool = False


# The kinds of value whose shape is not known.
UNSHAPED = frozenset({Special, Found, Opaque})


@dataclass(frozen=True)
class Started:
    """The pid from a start. `module` has the callbacks, and gets `argument`; without one, that is the whole plan.

    A task's argument is what it runs: a function, or a module, a function's name and arguments.
    """

    behaviour: str
    module: "Value"
    argument: "Value"
    name: "Value"
    site: Site
    for_tasks: bool = False
    linked: bool = True


Value: TypeAlias = (
    "str | bytes | int | float | Special | tuple[Value, ...] | Seq | Dict | OneOf | Closure | Found | Started| Opaque"
)


def weight(value: Value) -> int:
    """How many parts a value has."""
    if type(value) is tuple:
        return _weight_of(value)
    return value.weight if isinstance(value, _Container) else 1


def _weight_of(inside: Iterable[Any]) -> int:
    total = 1
    for part in inside:
        kind = type(part)
        total += part.weight if kind in _CONTAINERS else _weight_of(part) if kind is tuple else 1
    return total


def parts(value: Value) -> Iterator[Value]:
    """The value, and all that is inside it."""
    yield value
    inside: Iterable[Value] = ()
    if isinstance(value, tuple | OneOf):
        inside = value.options if isinstance(value, OneOf) else value
    elif isinstance(value, Seq | Dict):
        inside = (item.value for item in value.items) if isinstance(value, Seq) else value.pairs
    for each in inside:
        yield from parts(each)


def replaced(value: Value, old: Value, new: Value) -> Value:
    """The value with `new` wherever it has `old`."""
    if isinstance(value, OneOf):
        return across(value, lambda option: replaced(option, old, new))
    if isinstance(value, tuple):
        return tuple(replaced(part, old, new) for part in value)
    if isinstance(value, Seq):
        return Seq(tuple(item._replace(value=replaced(item.value, old, new)) for item in value.items))
    if isinstance(value, Dict):
        return Dict({key: replaced(part, old, new) for key, part in value.pairs}, value.open)
    if isinstance(value, Closure):
        if (old, new) not in value.copies:
            variables = {name: replaced(each, old, new) for name, each in value.variables.items()}
            value.copies[old, new] = value if variables == value.variables else Closure(value.code, variables)
        return value.copies[old, new]
    return new if value is old else value


def is_vague(value: Value) -> bool:
    """Whether nothing is known of the value's shape."""
    return value is UNKNOWN or type(value) is Opaque


def options(value: Value) -> tuple[Value, ...]:
    """What a value may be."""
    return value.options if isinstance(value, OneOf) else (value,)


def across(value: Value, compute: Callable[[Value], Value]) -> Value:
    """`compute` of whichever alternative the value is."""
    return join([compute(option) for option in value.options]) if isinstance(value, OneOf) else compute(value)


def join(values: Sequence[Value], arms: Sequence[Hashable] | None = None) -> Value:
    """Any one of the values. Lists are merged into one, where an item that some lack depends on its list's arm."""
    if len(values) == 1:
        return values[0]
    found: dict[Value, None] = {}
    merged: Seq | None = None
    merged_arm: Hashable = None
    for number, value in enumerate(values):
        for option in value.options if type(value) is OneOf else (value,):
            if type(option) is Seq:
                arm = arms[number] if arms else (number, *(item.site for item in option.items[:1]))
                merged, merged_arm = (
                    (option, arm) if merged is None else (_merge(merged, merged_arm, option, arm), merged_arm)
                )
            elif option is not NEVER:
                found[option] = None
    kept = [*found] if merged is None else [merged, *found]
    if len(kept) > MAX_OPTIONS:
        kept = [*[option for option in kept if option is not UNKNOWN][: MAX_OPTIONS - 1], UNKNOWN]
    return OneOf(tuple(kept)) if len(kept) > 1 else kept[0] if kept else NEVER


def _merge(left: Seq, left_arm: Hashable, right: Seq, right_arm: Hashable) -> Seq:
    if left == right:
        return left
    items: list[Item] = []
    old, new = ([_identity(item.value) for item in side.items] for side in (left, right))
    for verdict, a, b, c, d in _alignment(old, new):
        if verdict == "equal":
            pairs = zip(left.items[a:b], right.items[c:d], strict=True)
            items += [Item(join([x.value, y.value]), x.site, x.when | y.when) for x, y in pairs]
        else:
            items += [item.only(left_arm) for item in left.items[a:b]]
            items += [item.only(right_arm) for item in right.items[c:d]]
    return Seq(tuple(items))


def _alignment(old: list[Hashable], new: list[Hashable]) -> Sequence[tuple[str, int, int, int, int]]:
    if old != new and min(len(old), len(new)) > _MAX_ALIGNED:
        same = next((at for at, (one, other) in enumerate(zip(old, new, strict=False)) if one != other), 0)
        return [("equal", 0, same, 0, same), ("replace", same, len(old), same, len(new))]
    if old == new or set(old).isdisjoint(new):
        return [("equal" if old == new else "replace", 0, len(old), 0, len(new))]
    return SequenceMatcher(None, old, new, autojunk=False).get_opcodes()


def _identity(value: Value) -> Hashable:
    """What makes items of two lists the same: a keyword's key, or a child's id, or its module and name."""
    value = next((option for option in options(value) if option != "nil"), value)
    if isinstance(value, Dict):
        return value.entries.get("id", value)
    if not (isinstance(value, tuple) and len(value) == 2):
        return value
    given = [item.value for item in value[1].items] if isinstance(value[1], Seq) else []
    names = [pair[1] for pair in given if isinstance(pair, tuple) and len(pair) == 2 and pair[0] == "name"]
    return (value[0], names[0]) if names else value[0]


def list_of(values: Iterable[Value], site: Site) -> Seq:
    """A list whose elements are all there."""
    return Seq(tuple(Item(value, site) for value in values))


def map_of(entries: Mapping[Value, Value], open_: bool = False) -> Value:
    """A map. One with a key that is not known is open."""
    known = {key: value for key, value in entries.items() if type(key) is str or is_known(key)}
    return Dict(known, open_ or len(known) < len(entries))


def items(value: Value, site: Site) -> tuple[Item, ...]:
    """What enumerating the value yields."""
    if isinstance(value, Seq):
        return value.items
    gap = (
        Item(
            Opaque(("item", value)) if type(value) is Opaque and not value.depth else UNKNOWN,
            site,
            frozenset([REPEATED]),
        ),
    )
    if isinstance(value, Dict):
        pairs = sorted(value.pairs, key=lambda pair: _term_order(pair[0]))
        return (*(Item(pair, site) for pair in pairs), *(gap if value.open else ()))
    if isinstance(value, OneOf):
        rows = [items(option, site) for option in value.options]
        return tuple(dict.fromkeys(item.only((site, number)) for number, row in enumerate(rows) for item in row))
    return () if value in ("nil", "false") else gap


def _term_order(key: Value) -> tuple[object, ...]:
    """Erlang's order of known terms, which is the order that a small map yields its keys in."""
    if isinstance(key, tuple):
        return 2, len(key), *map(_term_order, key)
    return (1 if isinstance(key, str) else 3 if isinstance(key, bytes) else 0), key


def is_known(value: Value) -> bool:
    """Whether the value is one plain term throughout."""
    if isinstance(value, tuple):
        return all(map(is_known, value))
    return type(value) in _PLAIN


def show(value: Value) -> str:
    """A term much as `inspect/1` writes it, with `_` for what is not known."""
    if isinstance(value, str):
        return (
            value.removeprefix("Elixir.")
            if value.startswith("Elixir.") or value in ("nil", "true", "false")
            else f":{value}"
        )
    if isinstance(value, bytes):
        return f'"{value.decode(errors="replace")}"'
    if isinstance(value, tuple):
        return "{" + ", ".join(map(show, value)) + "}"
    return str(value) if isinstance(value, int | float) else "_"
