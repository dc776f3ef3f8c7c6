"""Real OTP supervisors against the step function."""

import os
import random
import subprocess

import pytest

import fbir_escript
from firebreak_ir import Event, Forest, Scenario, loads, simulate
from firebreak_ir.confirmation import replay as replaying
from otp_batches import on_otp
from support import FEATURES, HOSTILE_NAMES, call, fbir, fbir_process, random_raw, raw, sup, wide_raw, worker, write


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


def random_case(seed, features):
    rng = random.Random(seed)
    data = wide_raw(rng, features, workers=7)
    forest = Forest.of(loads(data))
    names = [process.name for process in forest if not process.children]
    helpers = [name for each in forest.helpers.values() for name in each]
    reasons = ["crash"] * 4 + ["normal", "shutdown"]
    events = [Event(rng.choice(names), 0, rng.choice(reasons), on_demand=rng.random() < 0.5) for _ in range(6)]
    events[2:2] = [Event("", resource="database"), *map(Event, helpers[:1])]
    events[6:6] = [Event("", resource="database", state="up")]
    return data, Scenario(tuple(events))


def test_dynamic_children_pools_significant_children_and_outages_run_as_in_the_model():
    results = on_otp([random_case(seed, set(FEATURES) - {"links"}) for seed in range(40)])
    assert [(seed, each.differences) for seed, each in enumerate(results) if each.differences or each.raced] == []
    assert any(each.shut_down for each in results)


def registry(*children, **settings):
    edges = [call(name, "Reg", in_init=True, kind="registry") for name in "ABCD"]
    return raw(sup("Root", worker("Reg", library=True, traps_exit=True), *children, **settings), edges=edges)


def members(restart="permanent", **extra):
    return [worker(name, restart, links=["Reg"], **extra) for name in "ABCD"]


def test_links_act_on_otp_as_in_the_model():
    crash, mutual = Event("Reg"), [call("B", "A", in_init=True)]
    cases = [
        (registry(*members()), crash, []),
        (registry(*members(), strategy="rest_for_one"), crash, ["A", "B", "C", "D", "Reg", "Root"]),
        (registry(*members(traps_exit=True)), crash, ["A", "B", "C", "D", "Reg", "Root"]),
        (registry(*members("temporary")), Event("Reg", reason="normal"), ["A", "B", "C", "D", "Reg", "Root"]),
        (registry(*members("transient")), Event("Reg", reason="shutdown"), ["Reg", "Root"]),
        (registry(sup("Pool", dynamic_children=members())), crash, ["Pool", "Reg", "Root"]),
        (raw(sup("Root", worker("A", helpers=["H"]), budget=(0, 1))), Event("H@A"), []),
        # B cannot start until A's exit has been answered, so this takes three restarts, and not the whole budget.
        (raw(sup("Root", "A", worker("B", links=["A"]), budget=(3, 5)), edges=mutual), Event("B"), ["A", "B", "Root"]),
        (raw(sup("Root", "A", worker("B", links=["A"]), budget=(2, 5)), edges=mutual), Event("B"), []),
    ]
    results = on_otp([(data, Scenario((event,))) for data, event, _ in cases])
    assert [(each.differences, each.raced) for each in results] == [((), False)] * len(cases)
    assert [each.observed["steps"][0]["running"] for each in results] == [running for _, _, running in cases]


def test_another_order_of_linked_exits_is_no_difference():
    data = registry(sup("Sub", *members(), budget=(0, 1)), strategy="rest_for_one")
    results = on_otp([(data, Scenario((Event("Reg"),)))] * 20, shuffle=1)
    seen = {(each.differences, each.raced, *each.observed["steps"][0]["gave_up"]) for each in results}
    assert seen - {((), False)} == {((), True, "Sub")}


def test_a_linked_process_may_be_restarted_while_its_registry_is_still_down():
    slow = [sup(f"Slow{n}", f"Idle{n}") for n in range(5)]
    core = sup("Core", "Noisy", *slow, worker("Reg", library=True, traps_exit=True), strategy="one_for_all")
    data = raw(sup("Root", core, sup("Sub", worker("A", links=["Reg"]))), edges=[call("A", "Reg", True, "registry")])
    (result,) = on_otp([(data, Scenario((Event("Noisy"),)))])
    assert (result.differences, "Sub" in result.observed["steps"][0]["gave_up"]) == ((), True)
    rows = fbir("budget", "--fault", "Noisy=10s", "--format", "json", stdin=data).json["supervisors"]
    assert next(row["verdict"] for row in rows if row["supervisor"] == "Sub") != "safe"


def test_an_end_that_no_order_explains_is_a_difference(monkeypatch):
    render = fbir_escript.render_template
    monkeypatch.setattr(fbir_escript, "render_template", lambda *a: render(*a).replace("catch link(", "catch unlink("))
    assert fbir("replay", "--crash", "Reg", stdin=registry(*members())).code == 1


def test_replay_takes_an_outage():
    uses = [{"resource": 'data"base', "when": when} for when in ("init", "message")]
    called = fbir("replay", "--outage", "data*", stdin=raw(sup("Root", worker("W", uses=uses))))
    assert (called.code, "Root gives up" in called.out, "Real OTP did exactly this" in called.out) == (0, True, True)
