"""The answer for a terminal."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import TypeVar

from fbir_budget.answer import Answer, Row, budget_of
from fbir_budget.loops import Loop
from fbir_budget.schedules import span_of
from fbir_budget.spelling import language_of, options
from fbir_budget.suggesting import Budget, Suggestion
from firebreak_ir import Forest, narrate
from firebreak_ir import words as w

_T = TypeVar("_T")
# On a large system only this many of each kind are spelled out, unless all are asked for.
_IN_FULL = 5
_CASUALTIES = 12
_ROWS = 40
_WIDEST_NAME = 56
_COPY = re.compile(r"#\d+")
_LABELS = {"gives_up": "Gives up", "shuts_down": "Shuts down", "unknown": "Unknown", "safe": "Safe"}


def render(answer: Answer, everything: bool) -> str:
    """The table, then the story of each protected supervisor that ends, then loops or suggestions."""
    page = _Page(answer, everything)
    sections = [
        w.wrap(f"Faults: {answer.faults}."),
        [*page.outage()],
        [*page.table()],
        *page.stories(),
        [*page.loops()],
        *([*_suggestion(each)] for each in answer.suggestions or ()),
        ["No protected supervisor needs another budget."] if answer.suggestions == [] else [],
        [*page.unknowns()],
        [*page.assumptions()],
    ]
    sections += [["--all shows what was folded here."] if page.folded else [], [*page.conclusion()]]
    return "\n\n".join("\n".join(map(w.inert, lines)) for lines in sections if lines) + "\n"


class _Page:
    def __init__(self, answer: Answer, everything: bool) -> None:
        self._answer, self._everything = answer, everything
        self.folded = False
        self._rows = answer.rows
        if not everything:
            self._rows = [*{(_COPY.sub("", r.supervisor.name), r.outcome): r for r in reversed(answer.rows)}.values()]
            self._rows.sort(key=lambda row: row.supervisor.id)
            if len(self._rows) > _ROWS:
                self._rows = [row for row in self._rows if row.protected or row.verdict.reason != "library"]
        self._is_tree = everything or len(self._rows) <= _ROWS
        self._rows = self._rows if self._is_tree else [row for row in self._rows if row.protected]

    def _first(self, items: list[_T], most: int) -> list[_T]:
        self.folded |= not self._everything and len(items) > most
        return items if self._everything else items[:most]

    def outage(self) -> Iterator[str]:
        if not self._answer.faults.outages:
            return
        hit = [*dict.fromkeys((_COPY.sub("", w.short(c.process)), c.fate, c.call) for c in self._answer.casualties)]
        yield "In the outage:" if hit else "Every process that uses it handles the failure, so none crashes."
        for name, fate, call in (shown := self._first(hit, _CASUALTIES)):
            yield from w.wrap(f"{name} {fate}{f': {call}' if call else '.'}", "  ", "  ")
        if len(shown) < len(hit):
            yield f"  ... and {len(hit) - len(shown):,} more."

    def table(self) -> Iterator[str]:
        copies = Counter((_COPY.sub("", row.supervisor.name), row.outcome) for row in self._answer.rows)
        names = []
        for row in self._rows:
            name, alike = row.supervisor.name, _COPY.sub("", row.supervisor.name)
            if not self._everything and copies[alike, row.outcome] > 1:
                name = f"{alike} (x{copies.pop((alike, row.outcome)):,})"
            else:
                copies[alike, row.outcome] -= 1
            names.append(("  " * min(row.supervisor.depth, 12) if self._is_tree else "") + w.short(name))
        budgets = [_budget(row) for row in self._rows]
        widths = min(max(map(len, names), default=0), _WIDEST_NAME), max(map(len, budgets), default=0)
        for name, budget, row in zip(names, budgets, self._rows, strict=True):
            outcome = "unknown" if row.verdict.verdict == "unknown" else row.outcome
            yield f"{name:{widths[0]}}  {budget:>{widths[1]}}  {outcome}"
        rest: Counter[str] = Counter()
        for (_, outcome), number in copies.items():
            rest[re.split(":| after", outcome)[0]] += number
        if rest := +rest:
            self.folded = True
            tally = ", ".join(f"{number:,} {what.replace('s ', ' ', 1)}" for what, number in sorted(rest.items()))
            yield f"... and {w.count(rest.total(), 'other supervisor')}: {tally}."

    def stories(self) -> Iterator[list[str]]:
        fallen = [row for row in self._rows if row.extremes and (row.protected or self._everything)]
        return ([*_story(self._answer.forest, row)] for row in self._first(fallen, _IN_FULL))

    def loops(self) -> Iterator[str]:
        if self._answer.loops and (self._everything or not self._answer.gate):
            yield "Steady crash loops of one worker:"
            for loop in self._first(self._answer.loops, _IN_FULL):
                yield from _loop(self._answer.forest, loop)

    def unknowns(self) -> Iterator[str]:
        """Each reason once, with the supervisors that it leaves unknown."""
        left: dict[str, list[str]] = {}
        for row in (*self._answer.undecided, *self._rows):
            for reason in [doubt.reason for doubt in row.verdict.doubts] or [row.reason or ""]:
                if row.verdict.verdict == "unknown":
                    left.setdefault(reason, []).append(_COPY.sub("", row.supervisor.name))
        for reason, names in (shown := self._first([*left.items()], _CASUALTIES)):
            distinct = [*dict.fromkeys(names)]
            subject = f"{w.listing(distinct, 3)} {'is' if len(distinct) == 1 else 'are'}"
            yield from w.wrap(f"{subject} unknown: {reason}.", hanging="  ")
        if len(shown) < len(left):
            yield f"... and {w.count(len(left) - len(shown), 'more reason')}."

    def assumptions(self) -> Iterator[str]:
        """All that a pass rests on, and the first of the rest."""
        protected = [row for row in self._answer.rows if row.protected]
        firm = [*dict.fromkeys(line for r in protected if r.verdict.verdict == "safe" for line in r.assumptions)]
        others = [*dict.fromkeys(line for r in protected if r.extremes for line in r.assumptions if line not in firm)]
        lines = _grouped([*firm, *self._first(others, _IN_FULL)])
        yield from ["Assumes:"] if lines else []
        yield from (each for line in lines for each in w.wrap(f"{line}.", "  ", "  "))

    def conclusion(self) -> Iterator[str]:
        answer = self._answer
        protected = [row for row in answer.rows if row.protected] if answer.gate else []
        tally = {
            label: [r.supervisor.name for r in protected if r.verdict.verdict == v] for v, label in _LABELS.items()
        }
        yield from w.wrap(" ".join(f"{label}: {w.listing(names)}." for label, names in tally.items() if names))
        yield from (line for reason in answer.unasked() for line in w.wrap(f"Unfinished: {reason}"))


def _grouped(assumptions: list[str]) -> list[str]:
    """What is said of several processes is said once."""
    subjects: dict[str, list[str]] = {}
    for line in assumptions:
        name, _, predicate = line.partition(" ")
        subjects.setdefault(predicate, []).append(_COPY.sub("", name))
    distinct = ((predicate, [*dict.fromkeys(names)]) for predicate, names in subjects.items())
    return [f"{'each of ' * (len(names) > 1)}{w.listing(names, 6)} {predicate}" for predicate, names in distinct]


def _budget(row: Row) -> str:
    restarts, seconds = budget_of(row.supervisor)
    if restarts is None and seconds is None:
        return "?" if row.supervisor.children else ""
    return f"{'?' if restarts is None else restarts} in {'?' if seconds is None else f'{seconds}s'}"


def _story(forest: Forest, row: Row) -> Iterator[str]:
    if row.extremes is None:
        return
    witness = row.extremes.fewest
    yield f"How {w.short(row.supervisor.name)} {'gives up' if row.verdict.verdict == 'gives_up' else 'shuts down'}:"
    yield from w.numbered(narrate(Forest.of(forest.document, witness.instances), witness), "  ")
    floor, soonest = row.extremes.floor_ms, span_of(row.extremes.soonest)
    if floor:
        rest = "" if floor == soonest else f" From there to {w.duration(soonest)} is undecided."
        yield f"  It survives any outage shorter than {w.duration(floor)}.{rest}"
    elif soonest:
        yield f"  Whether an outage shorter than {w.duration(soonest)} can do it is undecided."


def _loop(forest: Forest, loop: Loop) -> Iterator[str]:
    yield f"  {w.listing(forest.names(loop.workers), 4, 'or')}"
    for reach in loop.reaches:
        name = w.short(reach.supervisor.name)
        if reach.always_ms is None or reach.at_most_ms is None:
            yield f"    {name} gives up at any pace."
        elif not reach.at_most_ms:
            yield f"    {name} absorbs even a crash every millisecond, for ever."
            return
        else:
            sure = (
                f"gives up at a crash every {w.duration(reach.always_ms)} or faster"
                if reach.always_ms
                else "may give up"
            )
            yield f"    {name} {sure}; slower than {w.duration(reach.at_most_ms)} never gets past it."
    if loop.ending != "application_down":
        fate = "stays down" if loop.ending == "stays_down" else "comes back without the worker"
        yield f"    Then it {fate}, and the loop ends."


def _suggestion(suggestion: Suggestion) -> Iterator[str]:
    supervisor = suggestion.supervisor
    name, language = w.short(supervisor.name), language_of(supervisor)
    if not suggestion.budgets:
        yield from w.wrap(f"No budget to suggest for {name}: {suggestion.reason}.", hanging="  ")
    for number, budget in enumerate(suggestion.budgets):
        kind = "flags" if language == "erlang" else "options"
        yield f"To make {name} safe, give it these {kind}:" if number == 0 else "or these:"
        yield f"    {options(supervisor, budget.max_restarts, budget.max_seconds, language)}"
        yield from w.wrap(_cost(budget), "  ")
    if suggestion.caution:
        yield from w.wrap(f"{suggestion.caution}.")


def _cost(budget: Budget) -> str:
    costs = [
        f"{w.listing(each.workers, 3, 'or')} can loop for ever at one crash in {w.duration(each.after_ms + 1)} "
        f"(today: {'never' if each.before_ms is None else f'one in {w.duration(each.before_ms + 1)}'})"
        for each in budget.hides[:3]
    ]
    costs += [f"likewise under {w.count(len(budget.hides) - 3, 'more supervisor')}"] if len(budget.hides) > 3 else []
    doubt = "" if budget.smallest else " A tighter budget may be safe too; that is undecided."
    return f"Cost: {'; '.join(costs) or 'it hides no further crash loop'}.{doubt}"
