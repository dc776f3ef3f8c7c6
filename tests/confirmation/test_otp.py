"""Real OTP supervisors against the step function."""

import os
import random
import subprocess

import pytest

import fbir_escript
from firebreak_ir import Event, Forest, Scenario, loads, simulate
from firebreak_ir.confirmation import replay as replaying
from support import HOSTILE_NAMES, call, fbir, fbir_process, random_raw, raw, sup, worker, write


@pytest.fixture(autouse=True)
def escript(program):
    return program("escript", "erlang-base")


@pytest.mark.parametrize("seed", range(10))
def test_random_scenarios_run_on_otp_as_in_the_model(seed):
    rng = random.Random(seed)
    tree = loads(random_raw(rng, workers=7, depth=3, init_calls=seed % 3, dynamic=True, max_restarts=4, max_seconds=1))
    instances = tuple((each.name, 2) for each in tree.supervisors if each.strategy == "simple_one_for_one")
    victims = [
        process.name for process in Forest.of(tree, instances) if process.id and (not process.children or seed > 7)
    ]
    events = [
        Event(rng.choice(victims), rng.randrange(2500), rng.choice(["crash", "crash", "normal"])) for _ in range(14)
    ]
    assert replaying.replay(tree, Scenario(tuple(events), instances)).differences == ()


def test_a_failed_boot_and_a_dynamic_child_that_must_wait():
    pool = sup("Pool", "Session", worker("Probe", "temporary"), strategy="simple_one_for_one")
    edges = [call("Session", "Late", in_init=True), call("a", "b", in_init=True)]
    tree = loads(raw(sup("App", pool, "Late"), sup("Other", "first", "a", "b"), edges=edges))
    result = replaying.replay(tree, Scenario((Event("Probe"), Event("Session"))))
    assert result.differences == ()
    assert result.observed["steps"][-1]["running"] == ["App", "Late", "Pool", "Session"]


def test_replay_prints_simulates_format_and_exits_1_where_the_model_is_wrong(monkeypatch):
    data, flags = raw(sup("App", "A", "B", strategy="one_for_all")), ["--crash", "A", "--format", "json"]
    called = fbir("replay", *flags, stdin=data)
    assert (called.code, called.json["steps"]) == (0, fbir("simulate", *flags, stdin=data).json["steps"])
    monkeypatch.setattr(replaying, "simulate", lambda _, scenario: simulate(loads(raw(sup("App", "A", "B"))), scenario))
    called = fbir("replay", *flags, stdin=data)
    assert called.code == 1
    assert "step 1: stopped on OTP: A and B; in the model: A" in called.err


def test_a_run_that_misses_its_second_is_never_a_pass(monkeypatch):
    render = fbir_escript.render_template
    late = "    Began = ", "    timer:sleep(1000), Began = "
    monkeypatch.setattr(fbir_escript, "render_template", lambda *arguments: render(*arguments).replace(*late))
    monkeypatch.setattr("firebreak_ir.engines.otp.ATTEMPTS", 2)
    called = fbir("replay", "--crash", "W", stdin=raw(sup("App", "W")))
    assert (called.code, "within its second" in called.err) == (3, True)


def test_what_cannot_be_replayed_is_refused_at_once(tmp_path):
    path = write(tmp_path / "doc.json", raw(sup("App", "W")))
    assert fbir("replay", path, "--crash", "W", "--times", 2, "--every", "1h").code == 3
    called = fbir_process("replay", path, "--crash", "W", env=os.environ | {"PATH": str(tmp_path)})
    assert (called.code, "erlang-base" in called.err) == (2, True)


def test_the_script_stands_alone_and_names_stay_data(escript, tmp_path):
    data = raw(sup("App ~p", *HOSTILE_NAMES, budget=(0, 1)))
    (tmp_path / "w.escript").write_text(fbir("emit", "escript", stdin=data).out)
    out = subprocess.run([escript, tmp_path / "w.escript"], capture_output=True, encoding="utf-8", check=True).stdout
    assert "gave up: App ~p" in out
    assert all(name in out for name in HOSTILE_NAMES if name.isprintable())


def test_confirm_marks_witnesses():
    data = raw(sup("App", sup("Jobs", "W", restart="transient")))
    findings = fbir("check", "--confirm", "--format", "json", stdin=data).json["findings"]
    assert [(each["check"], each["confirmed"]) for each in findings] == [("lost_for_good", True)]
    rows = fbir("budget", "--confirm", "--min-gap", "400ms", "--format", "json", stdin=data).json["supervisors"]
    assert [row["confirmed"] for row in rows] == [None, True]
