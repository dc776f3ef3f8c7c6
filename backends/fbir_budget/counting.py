"""The counting query: are there enough crashes to go round? Every schedule satisfies it, so `unsat` proves safety.

Its size does not depend on the budgets. It leaves out the order of crashes, so `sat` proves nothing.
"""

from collections import Counter
from collections.abc import Iterator

from fbir_budget.question import Node, Question, in_words
from fbir_budget.solver import Query, total
from firebreak_ir import words as w

_KINDS = "early", "late", "all"


def counting_query(question: Question) -> Query:
    """Counts exits twice over: those within the top supervisor's last window, and those of the whole schedule.

    Within the window, a child supervisor's first giving up may take just one restart, because its budget was filled
    ahead (`early`). After that it is new, and each further one takes a whole budget (`late`).
    """
    top, query = question.top, Query()
    query.remark(f"Counting query for {top.process.name}: unsat proves that it cannot {in_words(top.goal)}.")
    window = top.window_ms if question.span_ms is None else min(top.window_ms, question.span_ms)
    crashes: list[str] = []
    # Numbered by place, so that trees of one shape make one query.
    numbers: dict[Node, int] = {}
    for node in top.upwards():
        number = numbers[node] = len(numbers)
        query.remark(f"{w.short(node.process.name)} may {in_words(node.goal)} at {node.needed} exits")
        groups = list(_sources(query, node, number, window, question.span_ms))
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
    for gap, sources in sorted(Counter(source.gap for source in node.sources).items()):
        group = f"{number}_gap{gap}"
        early, late, overall = (query.natural(f"{kind}_{group}") for kind in _KINDS)
        query.require(f"(<= (+ {early} {late}) {overall})")
        if gap:
            query.require(f"(<= (+ {early} {late}) (* {sources} {window_ms // gap + 1}))")
        if gap and span_ms is not None:
            query.require(f"(<= {overall} (* {sources} {span_ms // gap + 1}))")
        yield group
