"""Real Quint on the emitted specifications."""

import json
import subprocess
from dataclasses import replace

import pytest

import fbir_quint
from exhaustive import small_case
from firebreak_ir import Faults, Forest, ModelOptions, Run, Scenario, every_order, loads
from support import FEATURES, HOSTILE_NAMES, call, raw, sup, worker
from wide_cases import wide_case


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


@pytest.mark.parametrize("seed", [3, 21])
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


def follow_wide(forest, faults, states):
    """Hold each step of a trace to some order of the step function, and return the crashes."""

    def shown(run, now):
        return {*forest.names(run.down)}, {p.name: run.spent(p.id, now) for p in forest if p.children}

    runs, crashes, now = [Run(forest)], [], int(states[0]["phase"]["#bigint"])
    runs[0].outages.update(faults.resources(forest))
    for state in states[1:]:
        down, who = {*state["down"]["#set"]}, state["crashed"]
        if who == "%start":
            copies = [(Run(forest, run.state()), p.id) for run in runs for p in forest if p.on_demand]
            runs = [run for run, child in copies if run.demand(child, now)]
        elif who:
            crashes.append(who)
            runs = [after for run in runs for _, after in every_order(run, forest.find(who).id, now, True)]
        else:
            now += (int(state["phase"]["#bigint"]) - now) % 1000 or 1000
        expected = down, {name: len(ages) for name, ages in state["restarts"]["#map"]}
        runs = list({run.state(): run for run in runs if shown(run, now) == expected}.values())
        assert runs and state["settled"], state
    return crashes


@pytest.mark.parametrize("seed", [116])
def test_a_random_run_of_the_wide_model_is_one_of_the_step_function(quint, tmp_path, seed):
    forest, faults = wide_case(seed, [each for each in FEATURES if each != "any"])
    faults = replace(faults, span_ms=None, min_gap_ms=2000)
    code, states = sampled(quint, tmp_path, forest.document, ModelOptions("subtree", ("S0",), faults=faults), "TypeOK")
    assert (code, len(follow_wide(forest, faults, states)) > 1) == (0, True)
