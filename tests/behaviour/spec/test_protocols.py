"""The two lifecycles: their verdicts, their switches, and that their properties can fail."""

import re

import pytest

from firebreak_ir import load
from spec_support import REGRESSIONS, REPAIRS, checked, labels, shipped, verdicts, violated
from support import ROOT

MENDS = {
    "FENCE_WRITES": "finished-stays-finished",
    "CHECK_INBOX": "no-job-stays-parked",
    "KEEP_UNUSED_SIGNALS": "no-signal-lost",
}


def edited(name, old, new):
    assert shipped(name).count(old) == 1
    return shipped(name).replace(old, new)


def test_gen_durable_as_written():
    result = checked(shipped("gen_durable"))
    assert violated(result) == {*MENDS.values(), "no-deadlock"}
    assert (result.states, result.complete, result.warnings) == (21_070, True, [])
    assert labels(result, "no-job-stays-parked")[-3:-1] == ["deliver(1,payment)", "commit(1,1,await)"]


def test_gen_durable_repaired_holds_through_two_faults():
    result = checked(shipped("gen_durable"), **REPAIRS, FAULTS="2")
    assert set(verdicts(result).values()) == {"holds"}
    assert result.warnings == []


@pytest.mark.parametrize("switch", MENDS)
def test_each_repair_is_needed_for_its_property_alone(switch):
    result = checked(shipped("gen_durable"), **REPAIRS | {switch: "false"})
    assert violated(result) - {"no-deadlock"} == {MENDS[switch]}


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("committed-before-proceeding", "loaded[w] = step[j]", "loaded[w] = 2"),
        ("crashed-step-runs-again", "lease_ends, reap\n", "lease_ends\n"),
        ("crash-skips-the-handler", "  status[j] = runnable\n  attempt", "  status[j] = failed\n  attempt"),
        ("partition-steps-never-overlap", "picked and advisory_lock == none", "picked"),
        ("one-job-per-unique-key", "(o in {finish, stop} or not key_taken(j))", "true"),
    ],
)
def test_what_holds_in_gen_durable_can_fail(name, old, new):
    assert name in violated(checked(edited("gen_durable", old, new)))


def test_the_tree_of_gen_durable_marks_what_is_open():
    document = load(ROOT / "specs" / "trees" / "gen_durable.json")
    assert len(document.supervisors) == 4
    assert all(each.extra["unresolved"] and each.max_restarts is None for each in document.supervisors)


def test_tfpilot_holds():
    result = checked(shipped("tfpilot"))
    assert set(verdicts(result).values()) == {"holds"}
    assert (result.states, result.warnings) == (2560, [])


@pytest.mark.parametrize("switch", REGRESSIONS)
def test_each_regression_breaks_its_invariant(switch):
    found = violated(checked(shipped("tfpilot"), max_states=3000, **{switch: "true"}))
    assert found & {REGRESSIONS[switch], "in-range"} == {REGRESSIONS[switch]}


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("INV-CORE-1", "  has_run_id[a] = true", "  has_run_id[ATTEMPTS] = true"),
        ("INV-CORE-4", "== success then applied", "== success and completed_at[1] != none then applied"),
        ("INV-REC-2", "needs_reconcile(current) and not cooling", "needs_reconcile(current)"),
        ("INV-REC-4", "cooling = fetched < COMPLETED", "cooling = false"),
        ("INV-COMP-1", "else if completed_at[a] == none and t", "else if t"),
        (
            "INV-COMP-3",
            "patched_completed_at(current, fetched, fetched)",
            "patched_completed_at(current, fetched, none)",
        ),
        ("INV-LOCK-1", "is_lock_active = lock != none and not lock_expired", "is_lock_active = lock != none"),
        ("INV-LOCK-4", "when is_lock_active and lock != h", "when lock != none and lock != h"),
        ("INV-UI-1", "failed} and not ui_locked", "failed}"),
        ("INV-UI-2", "= shown_status in {ready, failed}", "= merged"),
        ("patches-are-monotonic", "status_at(t) > status[a] then", "true then"),
        ("completion-time-arrives", "list_runs, cooldown_ends", "list_runs"),
    ],
)
def test_what_no_regression_is_aimed_at_can_fail(name, old, new):
    assert name in violated(checked(edited("tfpilot", old, new), max_states=3000))


def test_the_docs_name_every_property_and_switch():
    page = (ROOT / "docs" / "protocols.md").read_text()
    for name in ("gen_durable", "tfpilot"):
        declared = re.findall(r"^(?:(?:step )?invariant|liveness|const(?=.* = false)) ([\w-]+)", shipped(name), re.M)
        assert [each for each in declared if f"`{each}`" not in page] == []
