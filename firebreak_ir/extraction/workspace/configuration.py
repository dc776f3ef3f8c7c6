"""The application environment: what a project's files put there, and what a read of it may give."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.questions import equal
from firebreak_ir.extraction.evaluation.values import (
    UNKNOWN,
    Item,
    Seq,
    Value,
    across,
    is_known,
    items,
    join,
    options,
    parts,
)

# Among the alternatives of a setting: it may be missing. No atom has this name.
UNSET = "not set"


class Key(NamedTuple):
    """A setting. None stands for any application, or any key."""

    app: "Value | None"
    key: "Value | None"


@dataclass
class Configuration:
    """`defaults` are the applications' own `env`, `built` what a compile sees over them, and `booted` a running node.

    Settings that are `open` may also be given at run time. The files say all there is about the applications that
    are `settled`, so a key that they do not set is not set. `owners` has the application of each folder.
    """

    defaults: dict[Key, Value] = field(default_factory=dict)
    built: dict[Key, Value] = field(default_factory=dict)
    booted: dict[Key, Value] = field(default_factory=dict)
    open: set[Key] = field(default_factory=set)
    settled: set[str] = field(default_factory=set)
    owners: dict[str, str] = field(default_factory=dict)

    def value(self, app: Value, key: Value, compiling: bool = False) -> Value:
        """What is under a key, with `UNSET` as one alternative wherever it may be missing."""
        return across(app, lambda one: across(key, lambda each: self._value(one, each, compiling)))

    def _value(self, app: Value, key: Value, compiling: bool) -> Value:
        if not is_known(app) or not is_known(key):
            return join([UNSET, UNKNOWN])
        default = self.defaults.get(Key(app, key), UNSET)
        given = (self.built if compiling else self.booted).get(Key(app, key), UNSET)
        value = otherwise(given, default)
        doubted = not self.open.isdisjoint([Key(app, key), Key(app, None), Key(None, key), Key(None, None)])
        return join([value, UNKNOWN]) if doubted or (UNSET in options(value) and app not in self.settled) else value

    def all_of(self, app: Value, site: Site) -> Value:
        """An application's settings as a keyword list, which may have more."""
        keys = dict.fromkeys(key for owner, key in (*self.defaults, *self.booted) if owner == app and key is not None)
        listed = []
        for key in keys:
            value = self.value(app, key)
            item = Item((key, join([each for each in options(value) if each != UNSET])), site)
            listed.append(item.only((site, key)) if UNSET in options(value) else item)
        return Seq((*listed, *items(UNKNOWN, site)))

    def atoms(self) -> set[str]:
        """The atoms in the settings. One may be a module that is started by that name."""
        values = (*self.defaults.values(), *self.booted.values())
        return {part for value in values for part in parts(value) if isinstance(part, str)}

    def owner(self, file: str) -> Value:
        """The application that a source file belongs to."""
        folders = [folder for folder in self.owners if folder == "." or file.startswith(f"{folder}/")]
        return self.owners[max(folders, key=lambda folder: folder.count("/") - (folder == "."))] if folders else UNKNOWN

    def declare(self, app: str, folder: str, env: Value, site: Site) -> None:
        """Add an application, with its own `env`."""
        self.owners[folder] = app
        for key, value, certain in settings(env, site):
            if key is None:
                self.open.add(Key(app, None))
            else:
                self.defaults[Key(app, key)] = value if certain else join([value, UNSET])


def settings(listed: Value, site: Site) -> "list[tuple[Value | None, Value, bool]]":
    """The pairs of a list: each key, or None if it is not known, with its value and whether it is there for certain."""
    found: list[tuple[Value | None, Value, bool]] = []
    for item in items(listed, site):
        for pair in options(item.value):
            if isinstance(pair, tuple) and len(pair) == 2 and is_known(pair[0]):
                found.append((pair[0], pair[1], not item.when and pair is item.value))
            else:
                found.append((None, UNKNOWN, False))
    return found


def otherwise(value: Value, missing: Value, present: Callable[[Value], Value] = lambda each: each) -> Value:
    """`present` of a setting, or `missing` where it is not set."""
    return across(value, lambda each: missing if each == UNSET else present(each))


def merged(old: Value, new: Value, site: Site) -> Value:
    """A later setting over an earlier one, as Elixir's `Config` has it: keyword lists merge, at any depth."""

    def both(before: Value, after: Value) -> Value:
        if not (_is_keywords(before) and _is_keywords(after)) or before == after == UNKNOWN:
            return after
        if not isinstance(after, Seq):
            return UNKNOWN
        kept = list(items(before, site))
        fresh = []
        for item in after.items:
            if isinstance(pair := item.value, tuple) and not item.when:
                same = [each for each in kept if isinstance(each.value, tuple) and equal(each.value[0], pair[0])]
                kept = [each for each in kept if each not in same]
                if same and isinstance(earlier := same[0].value, tuple):
                    below = join([earlier[1], UNSET]) if same[0].when else earlier[1]
                    item = item._replace(value=(pair[0], merged(below, pair[1], site)))
            fresh.append(item)
        # A lookup takes the first match, so what may override comes first.
        return Seq((*kept, *fresh) if all(not item.when for item in (*kept, *fresh)) else (*fresh, *kept))

    return across(new, lambda after: across(old, lambda before: both(before, after)))


def _is_keywords(value: Value) -> bool:
    if not isinstance(value, Seq):
        return value is UNKNOWN
    pairs = [item.value for item in value.items if not item.when]
    return all(isinstance(pair, tuple) and len(pair) == 2 and isinstance(pair[0], str) for pair in pairs)
