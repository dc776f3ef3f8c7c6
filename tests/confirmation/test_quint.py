"""Real Quint on the emitted specifications."""

import json
import subprocess

import pytest

import fbir_quint
from exhaustive import small_case
from firebreak_ir import Faults, Forest, ModelOptions, Run, Scenario, loads
from support import HOSTILE_NAMES, call, raw, sup, worker


@pytest.fixture
def quint(program, tmp_path):
    path = program("quint", "it with npm, as .ci/run does")

    def run(document, options, *arguments):
        (spec,) = fbir_quint.run(document, options).artifacts
        (tmp_path / spec.path).write_text(spec.content)
        return subprocess.run([path, *arguments, spec.path], cwd=tmp_path, capture_output=True, text=True)

    return run


def sampled(quint, tmp_path, document, options, invariant):
    """Quint's exit code, and the states of the trace that it wrote."""
    flags = [
        "--backend",
        "typescript",
        "--seed",
        "1",
        "--max-samples",
        "30",
        "--max-steps",
        "40",
        "--out-itf",
        "t.json",
    ]
    done = quint(document, options, "run", "--invariant", invariant, *flags)
    return done.returncode, json.loads((tmp_path / "t.json").read_text())["states"]


def follow(forest, states):
    """Take the trace's steps with the step function, compare each state, and return the last step and the crashes."""
    run, crashes, step = Run(forest), [], None
    now = int(states[0]["phase"]["#bigint"])
    for state in states[1:]:
        if state["crashed"]:
            crashes.append((now, forest.find(state["crashed"]).id))
            step = run.exit(crashes[-1][1], now)
        else:
            now += (int(state["phase"]["#bigint"]) - now) % 1000 or 1000
        assert set(state["down"]["#set"]) == set(forest.names(run.down))
        for name, ages in state["restarts"]["#map"]:
            assert len(ages) == run.spent(forest.find(name).id, now)
    return step, Scenario.of_crashes(forest, crashes)


@pytest.mark.parametrize("seed", [3, 8, 21])
def test_a_random_run_is_one_of_the_step_function(quint, tmp_path, seed):
    forest, faults = small_case(seed, init_calls=(2,))
    faults = Faults(min_gap_ms=500, span_ms=faults.span_ms and 20_000)
    code, states = sampled(
        quint, tmp_path, forest.document, ModelOptions("subtree", ("S0",), faults=faults), "SupNeverDies"
    )
    step, scenario = follow(forest, states)
    assert scenario.length > 0
    assert faults.allow(forest, scenario)
    assert code == (0 in step.gave_up)


@pytest.mark.parametrize("invariant", ["ExtNeverStuck", "TargetTransientlySafe"])
def test_availability_violations_are_real(quint, tmp_path, invariant):
    tree = sup("App", "Feed", worker("Cache", "temporary"), strategy="rest_for_one")
    forest = Forest.of(loads(raw(tree, edges=[call("Live", "Cache")])))
    faults = Faults((("Feed", 2000),))
    code, states = sampled(quint, tmp_path, forest.document, ModelOptions(faults=faults), invariant)
    assert (code, forest.names(follow(forest, states)[0].stopped)) == (1, ["Feed", "Cache"])


def test_any_names_typecheck(quint):
    document = loads(raw(sup("*/ val", *HOSTILE_NAMES, sup("Sub", "W")), edges=[call("Live", HOSTILE_NAMES[0])]))
    done = quint(document, ModelOptions(supervisors=("*/ val",)), "typecheck")
    assert done.returncode == 0, done.stderr
