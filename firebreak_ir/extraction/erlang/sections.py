"""Conditional compilation: which branches are read, and what is defined after a condition that is not decided."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from firebreak_ir.extraction.erlang.macros import EITHER, Macro, Macros
from firebreak_ir.extraction.erlang.scanner import Span

# The applications of OTP that have headers. These define no macro that a project gives a default for.
_OTP = re.compile(
    r"(asn1|common_test|compiler|crypto|diameter|edoc|eldap|et|eunit|ftp|inets|kernel|megaco|mnesia|observer|odbc"
    r"|os_mon|parsetools|public_key|runtime_tools|sasl|snmp|ssh|ssl|stdlib|syntax_tools|tftp|tools|wx|xmerl)/"
)
# By custom, the build defines these, and no header does.
_SWITCH = re.compile(
    r"(\w*_)?((NO)?(TESTS?|DEBUG|ASSERT)|EUNIT|PROPER|EQC|PULSE|CONCUERROR|DIALYZER|OTP\d*)(_\w*)?", re.IGNORECASE
)
_GUARD = re.compile(r"\w*(HRL|_H|INCLUDED)_*", re.IGNORECASE)
_SERIALS = itertools.count()


@dataclass
class Section:
    """An `-ifdef` and its like. It is `done` once one of its branches is sure to have been taken.

    From the first branch that may or may not be, it keeps the macros from `before`, and those that each branch `left`.
    """

    line: int
    active: bool
    done: bool
    before: Macros | None = None
    left: list[Macros] = field(default_factory=list)


def is_otps(header: str) -> bool:
    """Whether an include names a header of OTP's own."""
    return bool(_OTP.match(header))


def may_come_from_a_header(name: str, file: str) -> bool:
    """Not so a switch of the build, nor the macro that guards a header against being read twice."""
    is_guard = file.endswith(".hrl") and (_GUARD.fullmatch(name) or name.lower() == PurePosixPath(file).stem)
    return not (is_guard or _SWITCH.fullmatch(name))


def merged(branches: Sequence[Macros]) -> Macros:
    """The macros after any one of the branches. One that they do not share stands for each of its definitions."""
    found: dict[str, dict[int | None, Macro]] = {}
    for name in dict.fromkeys(name for branch in branches for name in branch):
        for count in dict.fromkeys(count for branch in branches for count in branch.get(name, ())):
            choices = list(dict.fromkeys(branch.get(name, {}).get(count) for branch in branches))
            only = choices[0] if len(choices) == 1 else None
            found.setdefault(name, {})[count] = only or _either(choices, count, found)
    return found


def _either(choices: list[Macro | None], count: int | None, into: dict[str, dict[int | None, Macro]]) -> Macro:
    """Each definition lives on under a name of its own, since each has its own parameters."""
    parameters = None if count is None else tuple(f"P{number}" for number in range(count))
    given = "" if parameters is None else f"({', '.join(parameters)})"
    known = [each for each in choices if each]
    calls = []
    for macro in known:
        into[name := f"either__{next(_SERIALS)}"] = {count: macro}
        calls.append(f"begin ?{name}{given} end")
    text = f"?_({EITHER}, {len(choices)}, {', '.join(calls)})"
    sure = len(known) == len(choices) and all(each.sure for each in known)
    return Macro(parameters, Span("", 1, text, text), known[0].usual or known[0], sure)
