"""Spex's implementation models: the transitions that were seen, and the specification that they should match."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from firebreak_ir.behaviour.lts.formats.escapes import escape, unescape
from firebreak_ir.behaviour.lts.system import TAU, VISIBLE_TAU, Lts
from firebreak_ir.errors import InputError
from firebreak_ir.words import listing, printable

Transition: TypeAlias = tuple[str, str, str]

NIL, INITIALISATION, SPEX_INTERNAL = "nil", "__initialisation__", "__internal__"

_HEADER = (
    ("Specification: NAME", re.compile(r"Specification:\s*(\S.*)")),
    ("Learning mode: true|false", re.compile(r"Learning mode:\s*(true|false)")),
    ("Transitions:", re.compile("(Transitions):")),
)
_RESERVED = r"(?<=--)\[|(?<=\]-)>|^\s|\s\Z"
_QUOTED_LENGTH = 60


class InitialStateError(InputError):
    """A model that has no initial state, or several, and so is equivalent to nothing."""


@dataclass(frozen=True)
class Model:
    """A `.spex` file. A transition from `nil` by `__initialisation__` names an initial state."""

    specification: str
    transitions: tuple[Transition, ...]

    @property
    def initials(self) -> list[str]:
        """The states that instances began in."""
        return [*dict.fromkeys(each[2] for each in self.transitions if each[:2] == (NIL, INITIALISATION))]

    def lts(self, name: str) -> Lts:
        """The model as a system. `name` is what an `InitialStateError` calls it."""
        if not (initials := self.initials):
            raise InitialStateError(
                f"{name} has no initial state: it needs exactly one line `{NIL} --[{INITIALISATION}]-> STATE`."
            )
        if len(initials) > 1:
            raise InitialStateError(
                f"{name} has {len(initials):,} initial states, {listing(initials)}: "
                f"it needs exactly one {INITIALISATION} line."
            )
        return Lts.of(initials[0], (each for each in self.transitions if each[:2] != (NIL, INITIALISATION)))


def label_of(action: str) -> str:
    """The label of one of Spex's actions. To Spex only `__internal__` is silent."""
    return VISIBLE_TAU if action == TAU else action


def read_spex(text: str, name: str) -> Model:
    """Blank lines, and blanks around a line, are allowed."""
    lines = [(number, line) for number, raw in enumerate(text.split("\n"), 1) if (line := raw.strip())]
    values = []
    for at, (form, pattern) in enumerate(_HEADER):
        if at == len(lines):
            raise InputError(f"{name}: the line `{form}` is missing. Is the file cut off?")
        if not (match := pattern.fullmatch(lines[at][1])):
            raise _bad_line(name, *lines[at], form)
        values.append(match[1])
    transitions: dict[Transition, None] = {}
    for number, line in lines[len(_HEADER) :]:
        source, _, rest = line.partition("--[")
        action, _, target = rest.rpartition("]->")
        if not (source and action and target) or "]->" in action:
            raise _bad_line(name, number, line, "FROM --[ACTION]-> TO")
        transitions[unescape(source.rstrip()), label_of(unescape(action)), unescape(target.lstrip())] = None
    return Model(unescape(values[0]), tuple(transitions))


def write_model(specification: str, transitions: Iterable[Transition]) -> str:
    """A finished model, which Spex checks against and does not add to."""
    rows = ((source, TAU if label == VISIBLE_TAU else label, target) for source, label, target in transitions)
    lines = ("{} --[{}]-> {}\n".format(*(escape(word, _RESERVED) for word in each)) for each in rows)
    return f"Specification: {escape(specification, _RESERVED)}\nLearning mode: false\nTransitions:\n{''.join(lines)}"


def write_spex(lts: Lts, name: str) -> str:
    """The system as a model of the specification with this name."""
    if "" in lts.labels:
        raise InputError("a .spex file cannot hold an action whose name is empty.")
    names = lts.names or [f"s{state}" for state in range(lts.states)]
    rows = ((names[source], SPEX_INTERNAL if label == TAU else label, names[target]) for source, label, target in lts)
    return write_model(name, [(NIL, INITIALISATION, names[lts.initial]), *rows])


def _bad_line(name: str, number: int, line: str, form: str) -> InputError:
    return InputError(f"{name}:{number}: expected `{form}`, but found `{printable(line[:_QUOTED_LENGTH])}`.")
