"""The step function against runs recorded on real OTP, and the proof that those runs pin each rule."""

import inspect

import pytest

from firebreak_ir import Scenario, loads, simulate
from firebreak_ir.lifecycle import playback, state, step
from support import records

RUNS, WIDE_RUNS = records("otp-runs"), records("otp-runs-wide")
BREAKS = {
    "1: stop first to last": ("range(end - 1, first - 1, -1)", "range(first, end)"),
    "2: restart transient after a clean exit": (
        'child.restart == "transient" and self.reason == "crash"',
        'child.restart == "transient"',
    ),
    "2: restart temporary": ('child.restart == "permanent" or', 'child.restart != "transient" or'),
    "3: rest_for_one takes nobody along": ('in ("one_for_all", "rest_for_one")', '== "one_for_all"'),
    "3: one_for_all spares earlier children": ('supervisor.id + 1 if supervisor.strategy == "one_for_all" else ', ""),
    "4: a group restarts temporary children": ('member.restart != "temporary" and ', ""),
    "4: a group leaves transient children": (
        'member.restart != "temporary"',
        '(member.id in wanted or member.restart == "permanent")',
    ),
    "5: the window's edge is open": ("self.stamps[0][0] < oldest", "self.stamps[0][0] <= oldest"),
    "5: stamps are not whole seconds": (
        "else self._signals.pop(0), at_ms // 1000)",
        "else self._signals.pop(0), at_ms / 1000)",
    ),
    "5: one restart fewer": ("window.total <= supervisor.max_restarts", "window.total < supervisor.max_restarts"),
    "6: giving up is abnormal": ('_end(supervisor, "shutdown"', '_end(supervisor, "crash"'),
    "7: a budget outlives its supervisor": ("del self._windows[at]", "pass"),
    "8: starts never fail": ("if missing is not None:", "if False:"),
    "8: a failed supervisor leaves its children": ("self._follow_links(self._stop(top.id, top.end))", "pass"),
    "9: a failed restart is not retried": ("child, failures = failed, failures + 1", "return True"),
    "10: a restarted supervisor has its dynamic children": (
        "if deferred is not None and at in self.down and not self._add(process, deferred):",
        "if not self._add(process, deferred) and deferred is not None:",
    ),
    "11: any child is significant": ("elif child.significant and ", "elif "),
    "11: one significant child is enough for all": (
        "return not any(self._processes[each].significant",
        "return not any(False",
    ),
    "11: shutting down is giving up": ("step.shut_down.append", "step.gave_up.append"),
    "12: a start needs no resource": ("use.resource in self.outages", "False"),
}


def reproduced(run):
    return simulate(loads(run["document"]), Scenario.from_json(run["scenario"])) == run["observed"]


def reproduced_as_sorted(run):
    """A pool stops its children all at once, so these runs do not record that order."""
    result = simulate(loads(run["document"]), Scenario.from_json(run["scenario"]))
    result["boot"]["started"].sort()
    for each in (result["boot"], *result["steps"]):
        each["stopped"].sort()
    return result == run["observed"]


def test_the_step_function_reproduces_every_run():
    assert (len(RUNS), len(WIDE_RUNS)) == (300, 250)
    assert all(map(reproduced, RUNS))
    assert all(map(reproduced_as_sorted, WIDE_RUNS))


@pytest.mark.parametrize("rule", BREAKS)
def test_a_deliberate_break_of_a_rule_is_noticed(rule, monkeypatch):
    right, wrong = BREAKS[rule]
    source = inspect.getsource(step).replace("Reason = ", inspect.getsource(state) + "Reason = ", 1)
    assert source.count(right) == 1
    broken = {"__name__": step.__name__}
    exec(source.replace(right, wrong), broken)
    monkeypatch.setattr(playback, "Run", broken["Run"])
    assert not (all(map(reproduced, RUNS)) and all(map(reproduced_as_sorted, WIDE_RUNS)))
