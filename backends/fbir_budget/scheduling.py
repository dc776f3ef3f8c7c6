"""The scheduling query: exactly the schedules in which a node meets its goal.

A *life* of a supervisor is its budget filling from empty to giving up. Each life has slots for lives of its child
supervisors, and for runs of crashes of its workers. A run is a count and two times, so a large budget at the bottom of
the tree costs nothing; the query grows with the product of the budgets above that.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count, pairwise, permutations

from fbir_budget.question import Node, Question, Source, in_words
from fbir_budget.schedules import Crash
from fbir_budget.solver import Query, total
from firebreak_ir import seconds_left

# Past this many assertions Z3 rarely answers, and just building the query takes seconds.
MAX_LINES = 60_000
_EFFORT_PER_LINE = 300
_MAX_DEPTH = 100


class _TooLargeError(Exception):
    pass


@dataclass
class _Slot:
    """A run of one worker's crashes, or a life of a supervisor with its `parts`. It causes `exits` restarts above.

    Its crashes lie from `begin` to `end`, and its first restart above is at `first`. `pristine` is the term for
    needing dynamic children, which exist only while nothing has restarted their supervisor.
    """

    child: int
    exits: str
    begin: str
    first: str
    end: str
    source: Source | None = None
    pristine: str = "false"
    parts: list["_Slot"] = field(default_factory=list)

    @property
    def used(self) -> str:
        return f"(> {self.exits} 0)"


class Scheduling:
    """The query for one question, and the reading of its solution."""

    def __init__(self, question: Question, most_lines: int = MAX_LINES) -> None:
        self._most_lines = most_lines
        self.query = Query()
        self._numbers = count()
        self._span = question.span_ms
        self._ready: dict[tuple[Node, Source], str] = {}
        self._runs: list[str] = []
        name, goal = question.top.process.name, in_words(question.top.goal)
        self.query.remark(f"Scheduling query for {name}: unsat proves that it cannot {goal}.")
        self._top = self._life(question.top, True, 0)
        self.query.require(self._top.used, f"(< {self._top.begin} 1000)")
        if question.span_ms is not None:
            self.query.require(f"(<= (- {self._top.end} {self._top.begin}) {question.span_ms})")
        if question.most_crashes is not None:
            self.query.require(f"(<= {total(self._runs)} {question.most_crashes})")

    @staticmethod
    def of(question: Question, effort: int | None = None) -> "Scheduling | None":
        """None if the query would be too large, or too large to solve with this effort."""
        try:
            return Scheduling(question, MAX_LINES if effort is None else min(MAX_LINES, effort // _EFFORT_PER_LINE))
        except _TooLargeError:
            return None

    def crashes(self, values: Mapping[str, int], most: int | None = None) -> list[Crash]:
        """The crashes of a solution in order, or none if there are more than `most`.

        One crash may stand behind the exits of several linked processes.
        """
        if most is not None and sum(values[run] for run in self._runs) > most:
            return []
        exits = ((at_ms, each) for at_ms, each in _exits(self._top, values) if each.name is not None)
        keyed = ((Crash(at_ms, each.cause, each.name or ""), each.gap) for at_ms, each in exits)
        return [*{crash if gap else number: crash for number, (crash, gap) in enumerate(keyed)}.values()]

    def _new(self, *kinds: str) -> list[str]:
        if len(self.query) > self._most_lines or seconds_left() == 0:
            raise _TooLargeError
        number = next(self._numbers)
        return [self.query.natural(f"{kind}_{number}") for kind in kinds]

    def _life(self, node: Node, first_life: bool, depth: int) -> _Slot:
        if depth > _MAX_DEPTH:
            raise _TooLargeError
        exits, begin, end, second = self._new("gives_up", "begin", "end", "second")
        parts = [run for source in node.sources for run in self._crash_runs(node, source)]
        for sub in node.subs:
            slots = int(first_life) if sub.once else min(node.needed, self._most_exits(sub, node.window_ms))
            lives = [self._life(sub, first_life and not slot, depth + 1) for slot in range(slots)]
            for earlier, later in pairwise(lives):
                self.query.require(f"(=> {later.used} (and {earlier.used} (<= {earlier.end} {later.begin})))")
            parts += lives
        life = _Slot(node.process.id, exits, begin, end, end, parts=parts)
        last = " ".join(f"(and {part.used} (= {part.end} {end}))" for part in parts)
        self.query.require(
            f"(<= {exits} 1)",
            f"(= {total(part.exits for part in parts)} (* {node.needed} {exits}))",
            f"(=> {life.used} (or false {last}))",
            f"(<= {end} (+ (* 1000 {second}) {node.window_ms}))",
        )
        for part in parts:
            inside = f"(<= {begin} {part.begin}) (<= {part.end} {end}) (<= (* 1000 {second}) {part.first})"
            self.query.require(f"(=> {part.used} (and {inside}))")
        if node.wipes:
            self._forbid_wipes(node, parts)
        pristine = [f"(and {part.used} {part.pristine})" for part in parts if part.pristine != "false"]
        life.pristine = "true" if node.once else f"(or false {' '.join(pristine)})" if pristine else "false"
        return life

    def _crash_runs(self, node: Node, source: Source) -> Iterator[_Slot]:
        """One run; or single crashes, where they must fit between the lives of child supervisors."""
        gap = source.gap
        most = min(node.needed, self._within(node.window_ms) // gap + 1) if gap else node.needed
        for _ in range(most if node.wipes else 1):
            exits, begin, end, ready = self._new("crashes", "begin", "end", "ready")
            run, before = _Slot(source.child, exits, begin, begin, end, source), self._ready.get((node, source), "0")
            self.query.require(
                f"(<= {exits} {1 if node.wipes else most})",
                f"(=> {run.used} (and (>= {begin} {before}) (>= {ready} (+ {end} {gap}))))",
                f"(>= {ready} (+ {before} (* {gap} {exits})))",
                f"(>= (- {end} {begin}) (* {gap} (- {exits} 1)))",
                f"(or (> {exits} 1) (= {begin} {end}))",
            )
            self._ready[node, source] = ready
            self._runs.append(exits)
            yield run

    def _forbid_wipes(self, node: Node, parts: list[_Slot]) -> None:
        """A restart that takes a child supervisor along must not fall inside a life of it."""
        for life, other in permutations(parts, 2):
            if len(self.query) > self._most_lines:
                raise _TooLargeError
            everyone = node.process.strategy == "one_for_all"
            if life.source or other.child == life.child or not (everyone or other.child < life.child):
                continue
            before = f"(and (<= {other.end} {life.begin}) (not {life.pristine}))"
            after = f"(>= {other.end} {life.end})"
            if everyone:
                after = f"(and (>= {other.begin} {life.end}) (not {other.pristine}))"
            self.query.require(f"(=> (and {life.used} {other.used}) (or {before} {after}))")

    def _within(self, milliseconds: int) -> int:
        return milliseconds if self._span is None else min(milliseconds, self._span)

    def _most_exits(self, node: Node, window_ms: int) -> int:
        """An upper bound on how often a supervisor gives up within a window, to spare slots that cannot be used."""
        if not all(source.gap for source in node.all_sources):
            return MAX_LINES
        most: dict[Node, int] = {}
        for each in node.upwards():
            crashes = sum(self._within(window_ms) // source.gap + 1 for source in each.sources)
            restarts = crashes + sum(most[sub] for sub in each.subs)
            most[each] = 1 if each.once else 1 + (restarts - 1) // each.needed
        return most[node]


def _exits(slot: _Slot, values: Mapping[str, int]) -> list[tuple[int, Source]]:
    if slot.source:
        steady = [values[slot.begin] + slot.source.gap * number for number in range(values[slot.exits] - 1)]
        return [(at_ms, slot.source) for at_ms in (*steady, values[slot.end])]
    # Within one millisecond, lives that end go first (later children ahead, as rest_for_one wipes those), then those
    # that begin and end there, then those that begin.
    ranked = []
    for number, part in enumerate(each for each in slot.parts if values[each.exits]):
        crashes = _exits(part, values)
        begin, end = crashes[0][0], crashes[-1][0]
        last_turn = 0 if begin < end or _is_pristine(part, values) else 1
        for at_ms, source in crashes:
            turn = 2 if at_ms < end else last_turn
            ranked.append(((at_ms, turn, -part.child, number), source))
    return [(rank[0], source) for rank, source in sorted(ranked, key=lambda entry: entry[0])]


def _is_pristine(slot: _Slot, values: Mapping[str, int]) -> bool:
    return slot.pristine == "true" or any(values[part.exits] and _is_pristine(part, values) for part in slot.parts)
