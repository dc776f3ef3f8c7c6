"""The one place that runs Z3, on queries in SMT-LIB."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from firebreak_ir import seconds_left

_SEED = 1


class Query:
    """An SMT-LIB script over integers, under construction. Its names are made here, so none is a user's text."""

    def __init__(self) -> None:
        self._lines: list[str] = []

    def natural(self, name: str) -> str:
        """Declare an integer that is at least 0."""
        self._lines.append(f"(declare-const {name} Int) (assert (>= {name} 0))")
        return name

    def require(self, *terms: str) -> None:
        """Assert each term."""
        self._lines += [f"(assert {term})" for term in terms]

    def remark(self, text: str) -> None:
        """Add a comment."""
        self._lines.append(f"; {ascii(text)[1:-1]}")

    def digest(self) -> bytes:
        """The same for all scripts that differ only in their comments."""
        return hashlib.sha256("\n".join(line for line in self._lines if line[0] != ";").encode()).digest()

    def __len__(self) -> int:
        return len(self._lines)

    def __str__(self) -> str:
        return "\n".join(["(set-logic QF_LIA)", *self._lines, "(check-sat)", ""])


def total(terms: Iterable[str]) -> str:
    """The sum of any number of terms."""
    listed = list(terms)
    return f"(+ {' '.join(listed)})" if len(listed) > 1 else listed[0] if listed else "0"


@dataclass(frozen=True)
class Solution:
    """`values` has the model of a `sat`."""

    status: Literal["sat", "unsat", "unknown"]
    values: Mapping[str, int] = field(default_factory=dict)


class Solver:
    """Asks Z3 each question once. The copies in a pool, and supervisors of one shape, make the same queries."""

    def __init__(self) -> None:
        self._solved: dict[tuple[bytes, int | None], Solution] = {}

    def solve(self, query: Query, effort: int | None) -> Solution:
        """As the function `solve`."""
        if (key := (query.digest(), effort)) not in self._solved:
            self._solved[key] = solve(query, effort)
        return self._solved[key]


def solve(query: Query, effort: int | None) -> Solution:
    """Solve within `effort` of Z3's resource units, which unlike seconds give the same answer on every machine."""
    import z3

    left = seconds_left()
    if left == 0:
        return Solution("unknown")
    solver = z3.SimpleSolver(ctx=z3.Context())
    solver.set(random_seed=_SEED, rlimit=effort or 0)
    if left is not None:
        solver.set(timeout=min(int(left * 1000) + 1, 2**31))
    solver.from_string(str(query))
    status = solver.check()
    if status == z3.sat:
        model = solver.model()
        return Solution("sat", {each.name(): model[each].as_long() for each in model.decls() if z3.is_int(each())})
    if status == z3.unknown and "keyboard" in solver.reason_unknown():
        raise KeyboardInterrupt
    return Solution("unsat" if status == z3.unsat else "unknown")
