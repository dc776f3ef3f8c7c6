"""Counting: are there enough crashes to go round? Every schedule passes this test, so failing it proves safety.

Its cost does not depend on the budgets. It leaves out the order of crashes, so passing it proves nothing.
"""

from collections.abc import Iterator
from typing import NamedTuple

from fbir_budget.question import Node, Question, in_words
from fbir_budget.solver import Query, total
from firebreak_ir import words as w

# More exits than any pace allows in any window.
UNLIMITED = 10**40
_KINDS = "early", "late", "all"


class _Exits(NamedTuple):
    """The most exits: in the whole schedule, in the window, and in the window if one of them was prepared ahead."""

    overall: int
    unprepared: int
    prepared: int


class Counts:
    """The greatest solution of the counting query, worked out from the leaves up and with no solver."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, int | None], dict[Node, _Exits]] = {}

    def most_exits(self, question: Question) -> int:
        """How many exits the top's children can make within its window. `most_crashes` is not looked at."""
        top, window = question.top, question.window_ms
        known = self._known.setdefault((window, question.span_ms), {})
        missing = [top]
        for node in missing:
            missing += (sub for sub in node.subs if sub not in known)
        for node in reversed(missing[1:]):
            known[node] = _of_supervisor(node, self._parts(node, question))
        parts = self._parts(top, question)
        gains = [max(0, part.prepared - part.unprepared) for part in parts]
        gain = max(gains, default=0) if top.wipes and top.process.strategy == "one_for_all" else sum(gains)
        return min(sum(part.unprepared for part in parts) + gain, sum(part.overall for part in parts), UNLIMITED)

    def _parts(self, node: Node, question: Question) -> list[_Exits]:
        window, span = question.window_ms, question.span_ms
        parts = [self._known[window, span][sub] for sub in node.subs]
        for gap, sources in node.paces.items():
            within = sources * (window // gap + 1) if gap else UNLIMITED
            parts.append(_Exits(sources * (span // gap + 1) if gap and span is not None else UNLIMITED, within, within))
        return parts


def _of_supervisor(node: Node, parts: list[_Exits]) -> _Exits:
    def ends(exits: int) -> int:
        return UNLIMITED if exits >= UNLIMITED // 2 else exits // node.needed

    overall = min(ends(sum(part.overall for part in parts)), 1 if node.once else UNLIMITED)
    within = sum(part.unprepared for part in parts)
    # The end that was prepared takes one exit from below, which may itself have been prepared.
    rests = [within - part.unprepared + part.prepared - 1 for part in parts if part.prepared]
    if node.once:
        return _Exits(overall, 0, min(overall, len(rests), 1))
    return _Exits(overall, min(ends(within), overall), min(1 + ends(max(rests)), overall) if rests else 0)


def counting_query(question: Question) -> Query:
    """Counts exits twice over: those within the top supervisor's last window, and those of the whole schedule.

    Within the window, a child supervisor's first giving up may take just one restart, because its budget was filled
    ahead (`early`). After that it is new, and each further one takes a whole budget (`late`).
    """
    top, query = question.top, Query()
    query.remark(f"Counting query for {top.process.name}: unsat proves that it cannot {in_words(top.goal)}.")
    crashes: list[str] = []
    # Numbered by place, so that trees of one shape make one query.
    numbers: dict[Node, int] = {}
    for node in top.upwards():
        number = numbers[node] = len(numbers)
        query.remark(f"{w.short(node.process.name)} may {in_words(node.goal)} at {node.needed} exits")
        groups = list(_sources(query, node, number, question.window_ms, question.span_ms))
        crashes += [f"all_{group}" for group in groups]
        sources = [*groups, *(str(numbers[sub]) for sub in node.subs)]
        early, late, overall = (total(f"{kind}_{each}" for each in sources) for kind in _KINDS)
        if node is top:
            query.require(f"(>= (+ {early} {late}) {node.needed})", f"(>= {overall} {node.needed})")
            if node.wipes and node.process.strategy == "one_for_all":
                query.require(f"(<= {early} 1)")
            continue
        mine = [query.natural(f"{kind}_{number}") for kind in _KINDS]
        query.require(
            f"(= {mine[0]} {early})",
            f"(<= {mine[0]} 1)",
            f"(<= (* {node.needed} {mine[1]}) {late})",
            f"(<= (* {node.needed} {mine[2]}) {overall})",
            f"(<= (+ {mine[0]} {mine[1]}) {mine[2]})",
        )
        if node.once:
            query.require(f"(= {mine[1]} 0)", f"(<= {mine[2]} 1)")
    if question.most_crashes is not None:
        query.require(f"(<= {total(crashes)} {question.most_crashes})")
    return query


def _sources(query: Query, node: Node, number: int, window_ms: int, span_ms: int | None) -> Iterator[str]:
    """Sources of one supervisor that share a gap are counted together, so a pool costs no more than one worker."""
    for gap, sources in sorted(node.paces.items()):
        group = f"{number}_gap{gap}"
        early, late, overall = (query.natural(f"{kind}_{group}") for kind in _KINDS)
        query.require(f"(<= (+ {early} {late}) {overall})")
        if gap:
            query.require(f"(<= (+ {early} {late}) (* {sources} {window_ms // gap + 1}))")
        if gap and span_ms is not None:
            query.require(f"(<= {overall} (* {sources} {span_ms // gap + 1}))")
        yield group
