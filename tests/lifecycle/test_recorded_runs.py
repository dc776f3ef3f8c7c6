"""The step function against runs recorded on real OTP, and the proof that those runs pin each rule."""

import inspect

import pytest

from firebreak_ir import Scenario, loads, simulate
from firebreak_ir.lifecycle import playback, step
from support import records

RUNS = records("otp-runs")
BREAKS = {
    "1: stop first to last": ("range(end - 1, first - 1, -1)", "range(first, end)"),
    "2: restart transient after a clean exit": (
        'child.restart == "transient" and abnormal',
        'child.restart == "transient"',
    ),
    "2: restart temporary": ('child.restart == "permanent" or', 'child.restart != "transient" or'),
    "3: rest_for_one takes nobody along": ('in ("one_for_all", "rest_for_one")', '== "one_for_all"'),
    "3: one_for_all spares earlier children": ('supervisor.id + 1 if supervisor.strategy == "one_for_all" else ', ""),
    "4: a group restarts temporary children": ('member.restart != "temporary" and ', ""),
    "4: a group leaves transient children": (
        'member.restart != "temporary"',
        '(member is child or member.restart == "permanent")',
    ),
    "5: the window's edge is open": ("self.stamps[0][0] < oldest", "self.stamps[0][0] <= oldest"),
    "5: stamps are not whole seconds": ("child, at_ms // 1000)", "child, at_ms / 1000)"),
    "5: one restart fewer": ("window.total <= supervisor.max_restarts", "window.total < supervisor.max_restarts"),
    "6: giving up is abnormal": ("child, abnormal = supervisor, False", "child, abnormal = supervisor, True"),
    "7: a budget outlives its supervisor": ("del self._windows[at]", "pass"),
    "8: starts never fail": ("if missing is not None:", "if False:"),
    "8: a failed supervisor leaves its children": ("self._stop((failed or top).id, at)", "pass"),
    "9: a failed restart is not retried": ("child, failures = failed, failures + 1", "return True"),
}


def reproduced(run):
    return simulate(loads(run["document"]), Scenario.from_json(run["scenario"])) == run["observed"]


def test_the_step_function_reproduces_every_run():
    assert len(RUNS) == 300
    assert all(map(reproduced, RUNS))


@pytest.mark.parametrize("rule", BREAKS)
def test_a_deliberate_break_of_a_rule_is_noticed(rule, monkeypatch):
    right, wrong = BREAKS[rule]
    source = inspect.getsource(step)
    assert source.count(right) == 1
    broken = {"__name__": step.__name__}
    exec(source.replace(right, wrong), broken)
    monkeypatch.setattr(playback, "Run", broken["Run"])
    assert not all(map(reproduced, RUNS))
