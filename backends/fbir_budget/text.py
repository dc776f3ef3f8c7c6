"""The answer for a terminal."""

from collections.abc import Iterator

from fbir_budget.answer import Answer, Row, elixir
from fbir_budget.deciding import span_of
from fbir_budget.loops import Loop
from fbir_budget.suggesting import Budget, Suggestion
from firebreak_ir import Forest, narrate
from firebreak_ir import words as w

# On a large system only this many of each kind are spelled out, unless all are asked for.
_IN_FULL = 5
_ROWS = 40
_WIDEST_NAME = 48


def render(answer: Answer, everything: bool) -> str:
    """The table, then the story of each protected supervisor that gives up, then loops or suggestions."""
    lines = [*w.wrap(f"Faults: {answer.faults}."), "", *_table(answer.rows, everything)]
    fallen = [row for row in answer.rows if row.extremes and (row.protected or everything)]
    for row in fallen[: None if everything else _IN_FULL]:
        lines += ["", *_story(answer.forest, row)]
    if answer.loops and (everything or not answer.gate):
        lines += ["", "Steady crash loops of one worker:"]
        lines += [
            line for loop in answer.loops[: None if everything else _IN_FULL] for line in _loop(answer.forest, loop)
        ]
    for suggestion in answer.suggestions or ():
        lines += ["", *_suggestion(suggestion)]
    if answer.suggestions == []:
        lines += ["", "No protected supervisor needs another budget."]
    assumed = list(dict.fromkeys(line for row in answer.rows if row.protected for line in row.assumptions))
    if assumed:
        shown = assumed[: None if everything else 2]
        more = f" (and {len(assumed) - len(shown):,} more)" if shown != assumed else ""
        lines += ["", *w.wrap(f"Assumes: {'; '.join(shown)}{more}.")]
    loops_folded = not answer.gate and len(answer.loops) > _IN_FULL
    if not everything and (len(answer.rows) > _ROWS or len(fallen) > _IN_FULL or loops_folded):
        lines += ["", "--all shows every supervisor, witness and loop."]
    if answer.gate:
        protected = [row for row in answer.rows if row.protected]
        tally = {
            label: [row.supervisor.name for row in protected if row.verdict.verdict == verdict]
            for verdict, label in (("gives_up", "Gives up"), ("unknown", "Unknown"), ("safe", "Safe"))
        }
        lines += ["", *w.wrap(" ".join(f"{label}: {w.listing(names)}." for label, names in tally.items() if names))]
    return "\n".join(map(w.inert, lines)) + "\n"


def _table(rows: list[Row], everything: bool) -> Iterator[str]:
    shown = rows if everything or len(rows) <= _ROWS else [row for row in rows if row.protected]
    names = [
        ("  " * min(row.supervisor.depth, 12) if shown is rows else "") + w.short(row.supervisor.name) for row in shown
    ]
    budgets = [f"{row.supervisor.max_restarts} in {row.supervisor.max_seconds}s" for row in shown]
    widths = min(max(map(len, names), default=0), _WIDEST_NAME), max(map(len, budgets), default=0)
    for name, budget, row in zip(names, budgets, shown, strict=True):
        yield f"{name:{widths[0]}}  {budget:>{widths[1]}}  {row.outcome}"
    if rest := [row.verdict.verdict for row in rows if shown is not rows and not row.protected]:
        tally = ", ".join(
            f"{rest.count(v):,} {v.replace('s_', ' ')}" for v in ("gives_up", "safe", "unknown") if v in rest
        )
        yield f"... and {w.count(len(rest), 'other supervisor')}: {tally}."


def _story(forest: Forest, row: Row) -> Iterator[str]:
    if row.extremes is None:
        return
    yield f"How {w.short(row.supervisor.name)} gives up:"
    yield from w.numbered(narrate(forest, row.extremes.fewest), "  ")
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
    name = w.short(suggestion.supervisor.name)
    if not suggestion.budgets:
        yield from w.wrap(f"No budget to suggest for {name}: {suggestion.reason}.")
    for number, budget in enumerate(suggestion.budgets):
        yield f"To make {name} safe, give it these options:" if number == 0 else "or these:"
        yield f"    {elixir(suggestion.supervisor, budget)}"
        yield from w.wrap(_cost(budget), "  ")


def _cost(budget: Budget) -> str:
    costs = [
        f"{w.listing(each.workers, 3, 'or')} can loop for ever at one crash in {w.duration(each.after_ms + 1)} "
        f"(today: {'never' if each.before_ms is None else f'one in {w.duration(each.before_ms + 1)}'})"
        for each in budget.hides[:3]
    ]
    costs += [f"likewise under {w.count(len(budget.hides) - 3, 'more supervisor')}"] if len(budget.hides) > 3 else []
    doubt = "" if budget.smallest else " A tighter budget may be safe too; that is undecided."
    return f"Cost: {'; '.join(costs) or 'it hides no further crash loop'}.{doubt}"
