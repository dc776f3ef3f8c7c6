"""The answer for a terminal."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import TypeVar

from fbir_budget.answer import Answer, Row, budget_of
from fbir_budget.crowds import same_place
from fbir_budget.doubting import reasons
from fbir_budget.loops import Loop
from fbir_budget.schedules import span_of
from fbir_budget.spelling import language_of, options
from fbir_budget.suggesting import Budget, Suggestion
from firebreak_ir import Forest, narrate
from firebreak_ir import words as w

_T = TypeVar("_T")
# On a large system only this many of each kind are spelled out, unless all are asked for.
_STORIES = 2
_IN_FULL = 5
_CASUALTIES = 12
_ROWS = 60
_WIDEST_NAME = 48
_COPY = re.compile(r"#\d+")
_LABELS = {"gives_up": "Gives up", "shuts_down": "Shuts down", "unknown": "Unknown", "safe": "Safe"}


def render(answer: Answer, everything: bool) -> str:
    """The table, then the story of each protected supervisor that ends, then loops or suggestions."""
    page, is_whole = _Page(answer, everything), not answer.forest.document.unread
    sections = [
        w.wrap(f"Faults: {answer.faults}."),
        [*page.outage()],
        [*page.table()],
        *page.stories(),
        [*page.loops()],
        *([*_suggestion(each)] for each in answer.suggestions or ()),
        ["No protected supervisor needs another budget."] if answer.suggestions == [] and is_whole else [],
        [*page.unknowns()],
        [*page.assumptions()],
    ]
    sections += [["--all shows what was folded here."] if page.folded else [], [*page.conclusion()]]
    return "\n\n".join("\n".join(map(w.inert, lines)) for lines in sections if lines) + "\n"


class _Page:
    def __init__(self, answer: Answer, everything: bool) -> None:
        self._answer, self._everything = answer, everything
        self.folded = False
        self._copies = Counter(map(self._likeness, answer.rows))
        firsts = {self._likeness(row): row for row in reversed(answer.rows)}
        rows = [row for row in answer.rows if row is firsts[self._likeness(row)]]
        rows = [row for row in rows if everything or row.protected or row.verdict.reason != "library"]
        self._is_tree = everything or len(rows) <= _ROWS
        self._rows = rows if self._is_tree else [row for row in rows if row.protected]

    def _likeness(self, row: Row) -> tuple[str, str]:
        """The copies in a pool that fare alike make one line."""
        if self._everything:
            return row.supervisor.name, row.outcome
        return _COPY.sub("", row.supervisor.name), _COPY.sub("", row.outcome)

    def _first(self, items: list[_T], most: int) -> list[_T]:
        self.folded |= not self._everything and len(items) > most
        return items if self._everything else items[:most]

    def outage(self) -> Iterator[str]:
        if not self._answer.faults.outages:
            return
        hit = [*dict.fromkeys((_COPY.sub("", w.short(c.process)), c.fate, c.call) for c in self._answer.casualties)]
        if hit:
            yield "In the outage:"
        elif not self._answer.forest.document.unread:
            yield "Every process that uses it handles the failure, so none crashes."
        for name, fate, call in (shown := self._first(hit, _CASUALTIES)):
            yield from w.wrap(f"{name} {fate}{f': {call}' if call else '.'}", "  ", "  ")
        if len(shown) < len(hit):
            yield f"  ... and {len(hit) - len(shown):,} more."

    def table(self) -> Iterator[str]:
        names, budgets = [*map(self._name, self._rows)], [*map(_budget, self._rows)]
        widths = max(map(len, names), default=0), max(map(len, budgets), default=0)
        for name, budget, row in zip(names, budgets, self._rows, strict=True):
            outcome = "unknown" if row.verdict.verdict == "unknown" else row.outcome
            yield f"{name:{widths[0]}}  {budget:>{widths[1]}}  {outcome}"
        shown = {*map(self._likeness, self._rows)}
        rest = [row.verdict for row in self._answer.rows if self._likeness(row) not in shown]
        self.folded |= bool(rest) and not self._is_tree
        if rest and self._is_tree:
            yield f"... and {w.count(len(rest), 'library supervisor')}, taken not to fail."
        elif rest:
            verdicts = Counter[str](each.verdict for each in rest)
            tally = ", ".join(f"{verdicts[each]:,} {each.replace('s_', ' ')}" for each in _LABELS if each in verdicts)
            yield f"... and {w.count(len(rest), 'other supervisor')}: {tally}."

    def _name(self, row: Row) -> str:
        indent = "  " * min(row.supervisor.depth, 12) if self._is_tree else ""
        copies = self._copies[alike := self._likeness(row)]
        name = w.short(alike[0] if copies > 1 else row.supervisor.name)
        number = f" (x{copies:,})" if copies > 1 else ""
        room = _WIDEST_NAME - len(indent + number)
        if len(name) > room and not self._everything:
            # The line above shows where it stands, and the end of a name says the most.
            own, *rest = re.split(r"[@\[]", name)
            parts, mark = own.split("."), "[...]" if rest else ""
            tails = ("..." * bool(at) + ".".join(parts[at:]) + mark for at in range(len(parts)))
            name, self.folded = next((tail for tail in tails if len(tail) <= room), name), True
        return indent + name + number

    def stories(self) -> Iterator[list[str]]:
        fallen = [row for row in self._rows if row.extremes and (row.protected or self._everything)]
        fallen.sort(key=lambda row: row.supervisor.id - row.supervisor.end)
        return ([*_story(self._answer, row)] for row in self._first(fallen, _STORIES))

    def loops(self) -> Iterator[str]:
        if self._answer.loops and (self._everything or not self._answer.gate):
            yield "Steady crash loops of one worker:"
            for loop in self._first(self._answer.loops, _IN_FULL):
                yield from _loop(self._answer.forest, loop)

    def unknowns(self) -> Iterator[str]:
        """Each reason once, with the supervisors that it leaves unknown."""
        left: dict[str, list[str]] = {}
        for row in (*self._answer.undecided, *self._rows):
            if row.verdict.verdict == "unknown":
                told = reasons(self._answer.forest, row.verdict.doubts) or [row.reason or ""]
                for reason in told if row.protected else self._first(told, 1):
                    left.setdefault(reason, []).append(_COPY.sub("", row.supervisor.name))
        yield from ["Why unknown:"] if left else []
        for reason, names in (shown := self._first([*left.items()], _CASUALTIES)):
            yield from w.wrap(f"{w.listing([*dict.fromkeys(names)], 3)}: {reason}.", "  ", "  ")
        if len(shown) < len(left):
            yield f"  ... and {w.count(len(left) - len(shown), 'more reason')}."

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
        for label, names in tally.items():
            label = "Survives the outage" if label == "Safe" and answer.faults.outages else label
            yield from w.wrap(f"{label}: {w.listing(names)}.", hanging="  ") if names else ()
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


def _story(answer: Answer, row: Row) -> Iterator[str]:
    if row.extremes is None:
        return
    witness = row.extremes.fewest
    yield f"How {w.short(row.supervisor.name)} {'gives up' if row.verdict.verdict == 'gives_up' else 'shuts down'}:"
    forest = Forest.of(answer.forest.document, witness.instances)
    yield from w.numbered(narrate(forest, witness, about=same_place(answer.forest, row.supervisor, forest).id), "  ")
    floor, soonest = row.extremes.floor_ms, span_of(row.extremes.soonest)
    if answer.faults.outages:
        when = f"{w.duration(soonest)} into the outage" if soonest else "as soon as the outage begins"
        yield f"  That can happen {when}."
    if floor:
        rest = "" if floor == soonest else f" From there to {w.duration(soonest)} is undecided."
        trouble = "outage" if answer.faults.outages else "run of crashes"
        yield f"  It survives any {trouble} shorter than {w.duration(floor)}.{rest}"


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
