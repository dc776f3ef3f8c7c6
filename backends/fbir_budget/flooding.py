"""Finding a witness the direct way: crash workers as early as they may, and keep the crashes that counted."""

from collections import deque
from collections.abc import Iterator, Mapping
from heapq import heapify, heappop, heapreplace
from typing import TypeAlias

from fbir_budget.question import Node, Question
from firebreak_ir import Forest, Run, seconds_left

# About ten seconds of stepping.
MAX_CRASHES = 1_000_000
_CRASHES_PER_LOOK_AT_THE_CLOCK = 4096

# A crash by its number, or the restarts behind one giving up.
_Cause: TypeAlias = "int | list[_Cause]"


def floods(forest: Forest, question: Question) -> Iterator[list[tuple[int, int]]]:
    """Schedules of (at_ms, worker) after which the top supervisor has given up. There may be none though one exists."""
    top = question.top
    window = top.window_ms if question.span_ms is None else min(top.window_ms, question.span_ms)
    crowds = [top.all_workers(), _without_wipes(top, window), _cheapest(top)]
    for number, workers in enumerate(crowds):
        if workers and workers not in crowds[:number]:
            crashes, first_restart = _flood(forest, question, workers, 0)
            if not crashes and first_restart % 1000:
                # The window is longest when its first restart opens a second.
                crashes, _ = _flood(forest, question, workers, -first_restart % 1000)
            if crashes:
                yield crashes


def _flood(
    forest: Forest, question: Question, workers: Mapping[int, int], start_ms: int
) -> tuple[list[tuple[int, int]], int]:
    """The contributing crashes if the top gave up, and when it first restarted a child."""
    top, run = question.top.process, Run(forest)
    due = [(start_ms, forest[worker].depth, worker) for worker in workers]
    heapify(due)
    crashes: list[tuple[int, int]] = []
    causes = {node.process.id: deque[_Cause](maxlen=node.needed - 1) for node in question.top.walk()}
    first_restart = None
    limit = min(MAX_CRASHES, 3 * (_dearest(question.top) + len(workers)))
    while due and len(crashes) < limit:
        at_ms, depth, worker = due[0]
        if question.span_ms is not None and at_ms - start_ms > question.span_ms:
            break
        if len(crashes) % _CRASHES_PER_LOOK_AT_THE_CLOCK == 0 and seconds_left() == 0:
            break
        step = run.exit(worker, at_ms)
        if step.exited is None:
            heappop(due)
            continue
        heapreplace(due, (at_ms + workers[worker], depth, worker))
        cause: _Cause = len(crashes)
        crashes.append((at_ms, worker))
        for supervisor in step.gave_up:
            cause = [*causes[supervisor], cause]
            if supervisor == top.id:
                return [crashes[number] for number in _numbers(cause)], 0
        if step.restarted_by is not None:
            causes[step.restarted_by].append(cause)
        if step.restarted_by == top.id and first_restart is None:
            first_restart = at_ms
    return [], first_restart or 0


def _numbers(cause: _Cause) -> list[int]:
    numbers, stack = [], [cause]
    while stack:
        if isinstance(each := stack.pop(), int):
            numbers.append(each)
        else:
            stack += each
    return sorted(set(numbers))


def _dearest(top: Node) -> int:
    """The most crashes that can contribute to one giving up."""
    cost: dict[Node, int] = {}
    for node in reversed(list(top.walk())):
        cost[node] = node.needed * max((cost[sub] for sub in node.subs), default=1)
    return cost[top]


def _cheapest(top: Node) -> dict[int, int]:
    """The workers of the one supervisor from which the fewest crashes reach the top."""
    best: dict[Node, tuple[int, int, Mapping[int, int]]] = {}
    for node in reversed(list(top.walk())):
        ways = [(1, 0, node.workers)] if node.workers else [best[sub] for sub in node.subs]
        cost, _, workers = min(ways, key=lambda way: way[:2])
        best[node] = cost * node.needed, -len(workers), workers
    return dict(best[top][2])


def _without_wipes(top: Node, window_ms: int) -> dict[int, int]:
    """Under a group strategy, children undo each other's work, so keep only the one that causes most restarts."""
    best: dict[Node, tuple[int, dict[int, int]]] = {}
    for node in reversed(list(top.walk())):
        own = sum(window_ms // gap + 1 if gap else MAX_CRASHES for gap in node.workers.values())
        sources = [(own * MAX_CRASHES, dict(node.workers)), *(best[sub] for sub in node.subs)]
        if node.wipes:
            sources = [max(sources, key=lambda source: source[0])]
        # Rates are scaled up, so that whole numbers can hold a fraction of a giving up.
        rate = sum(rate for rate, _ in sources) // node.needed
        workers = {worker: gap for _, crowd in sources for worker, gap in crowd.items()}
        best[node] = min(rate, MAX_CRASHES) if node.dynamic else rate, workers
    return best[top][1]
