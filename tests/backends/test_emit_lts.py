from random import Random

import pytest

from firebreak_ir import Event, Faults, Forest, Run, Scenario, load_lts, loads
from lts_definitions import Named
from support import HOSTILE_NAMES, call, fbir, random_raw, raw, sup, worker

PAIR = sup("Top", "A", "B", strategy="rest_for_one", budget=(1, 1))


@pytest.fixture
def emit(tmp_path):
    def emitted(document, *flags, name="out"):
        done = fbir("emit", "lts", "-", *flags, stdin=document)
        assert done.code == 0, done.err
        (tmp_path / name).write_text(done.out, encoding="utf-8")
        return tmp_path / name

    return emitted


def can(path, trace):
    return bool(Named(load_lts(path)).after(trace.split()))


def test_restarts_and_the_sliding_budget(emit):
    path = emit(raw(PAIR))
    assert can(path, "crash(A) stop(B) start(A) start(B) crash(B) stop(A) give_up(Top) tick(1s)")
    assert can(path, "crash(B) start(B) tick(1s) crash(B) stop(A) give_up(Top)")
    assert can(path, "crash(B) start(B) tick(1s) tick(1s) crash(B) start(B)")
    assert not can(path, "crash(B) start(B) tick(1s) crash(B) start(B)")


def test_the_fault_flags_bound_what_happens(emit):
    spaced = emit(raw(PAIR), "--fault", "B=1500ms")
    assert "crash(A)" not in load_lts(spaced).labels
    assert can(spaced, "crash(B) start(B) tick(500ms) tick(500ms) tick(500ms) crash(B) stop(A) give_up(Top)")
    assert can(spaced, "tick(500ms) crash(B) start(B) tick(500ms) tick(500ms) tick(500ms) crash(B) start(B)")
    assert not can(spaced, "crash(B) start(B) tick(500ms) tick(500ms) crash(B)")
    outage = emit(raw(PAIR), "--for", "1s")
    assert can(outage, "tick(1s) tick(1s) crash(B) start(B) tick(1s) crash(B)")
    assert not can(outage, "crash(B) start(B) tick(1s) tick(1s) crash(B)")


def test_a_subtree_ends_when_it_gives_up(emit):
    tree = raw(sup("Top", "A", sup("Inner", "B", "C", budget=(0, 1)), strategy="one_for_all"))
    assert can(emit(tree), "crash(B) stop(C) stop(A) give_up(Inner) start(A) start(B) start(C)")
    inner = emit(tree, "--supervisor", "Inner")
    assert can(inner, "crash(B) stop(C) give_up(Inner) tick(1s)")
    assert not any(label.startswith("start") or "A" in label for label in load_lts(inner).labels)


def test_failed_starts_show_as_their_net_effect(emit):
    tree = raw(sup("Top", worker("Db", "temporary"), "Api", budget=(50, 1)), edges=[call("Api", "Db", in_init=True)])
    assert can(emit(tree, "--for", "0"), "crash(Db) crash(Api) give_up(Top)")


def test_a_refactoring_is_compared_by_what_callers_see(emit):
    flags = ["--min-gap", "10s", "--hide", "give_up", "--reduce"]
    flat = emit(raw(sup("Top", "A", "B")), *flags, name="flat")
    nested = emit(raw(sup("Top", "A", sup("Inner", "B"))), *flags, name="nested")
    coupled = emit(raw(sup("Top", "A", "B", strategy="rest_for_one")), *flags, name="coupled")
    assert fbir("lts", "compare", flat, nested).code == 0
    assert "After crash(A), flat can do start(A) and coupled cannot" in fbir("lts", "compare", flat, coupled).out


@pytest.mark.parametrize("seed", range(25))
def test_it_has_just_the_runs_that_the_step_function_and_the_assumptions_allow(emit, seed):
    rng = Random(seed)
    tree = random_raw(rng, workers=3, depth=1, init_calls=seed % 2, dynamic=True, max_seconds=2)
    forest, faults = Forest.of(loads(tree)), Faults.parse(min_gap="1s", span="4s")
    lts = load_lts(emit(tree, "--min-gap", "1s", "--for", "4s"))
    moves = {}
    for source, label, target in lts:
        moves.setdefault(source, {})[label] = target
    for _ in range(10):
        run, state, events, now = Run(forest), lts.initial, [], 0
        for _ in range(15):
            leaves = [process for process in forest if not process.children and process.id not in run.down]
            crashes = {f"crash({leaf.name})": Event(leaf.name, now) for leaf in leaves}
            allowed = [label for label, event in crashes.items() if faults.allow(forest, Scenario((*events, event)))]
            assert set(moves[state]) == {"tick(1s)", *allowed}
            state = moves[state][label := rng.choice(sorted(moves[state]))]
            if label not in crashes:
                now += 1000
                continue
            events.append(crashes[label])
            running, gave_up = {leaf.name for leaf in leaves} - {events[-1].process}, []
            while "tick(1s)" not in moves[state]:
                ((label, state),) = moves[state].items()
                verb, name = label[:-1].split("(")
                {"stop": running.remove, "start": running.add, "give_up": gave_up.append}[verb](name)
            assert gave_up == forest.names(run.exit(forest.find(events[-1].process).id, now).gave_up)
            assert running == {each.name for each in forest if not each.children and each.id not in run.down}


@pytest.mark.parametrize("to", ["json", "spex"])
def test_every_format_holds_the_same_system(emit, to):
    tree = raw(sup(HOSTILE_NAMES[0], *HOSTILE_NAMES[1:], budget=(1, 1)))
    assert fbir("lts", "compare", emit(tree), emit(tree, "--format", to, name=to), "--equivalence", "strong").code == 0


def test_each_root_has_a_file_of_its_own(tmp_path):
    done = fbir("emit", "lts", "-", "--out", tmp_path, stdin=raw(sup("../x", "A"), sup("__/X", "B"), sup("_._x", "C")))
    assert (done.code, len([*tmp_path.glob("*.aut")])) == (0, 3)


def test_past_the_limit_nothing_is_written(tmp_path):
    done = fbir("emit", "lts", "-", "--max-states", 5, "--out", tmp_path, stdin=raw(PAIR))
    assert (done.code, done.out, [*tmp_path.iterdir()]) == (3, "", [])
    assert "more than 5 states" in done.err


def test_a_worker_is_no_subtree():
    done = fbir("emit", "lts", "-", "--supervisor", "A", stdin=raw(PAIR))
    assert done.code == 2 and "no children" in done.err


def test_dynamic_children_helpers_and_significant_children(emit):
    pool = sup("Pool", budget=(1, 1), dynamic_children=["Session"])
    path = emit(raw(sup("Top", pool, worker("Host", helpers=["Aide"]))), "--min-gap", "1s")
    assert can(path, "crash(Session) start(Session) crash(Session) give_up(Pool) add(Session) start(Session)")
    assert can(path, "crash(Aide@Host) stop(Host) start(Host) crash(Host) start(Host)")
    assert not can(path, "crash(Host) start(Host) crash(Host)")
    job = sup("Top", "A", worker("Job", "temporary", significant=True), auto_shutdown="any_significant")
    assert can(emit(raw(job)), "crash(Job) stop(A) shut_down(Top) tick(1s)")


def test_linked_exits_come_in_every_order(emit):
    group = sup("Rest", *(worker(name, links=["Hub"]) for name in "AB"), strategy="rest_for_one", budget=(1, 1))
    path = emit(raw(sup("Top", worker("Hub", traps_exit=True), group)), "--fault", "Hub=5s")
    assert can(path, "crash(Hub) stop(A) stop(B) start(Hub) start(A) start(B)")
    assert can(path, "crash(Hub) stop(A) stop(B) give_up(Rest)")


def test_an_outage_crashes_at_each_tick_after_a_start(emit):
    uses = [
        [{"resource": "database", "when": "timer", "every_ms": 2000}],
        [{"resource": "database", "when": "continue"}],
    ]
    tree = sup("Top", worker("Poll", uses=uses[0]), worker("Warm", uses=uses[1]), "Idle", strategy="rest_for_one")
    path = emit(raw(tree), "--outage", "database")
    restart = "crash(Poll) stop(Idle) stop(Warm) start(Poll) start(Warm) start(Idle)"
    assert can(path, f"{restart} crash(Warm)") and can(path, f"{restart} tick(1s) tick(1s) crash(Poll)")
    assert not any(can(path, trace) for trace in ("crash(Warm)", "crash(Idle)", f"{restart} tick(1s) crash(Poll)"))


def test_a_number_that_matters_is_asked_for():
    tree = raw(sup("Top", dynamic_children=[sup("Session", "W")]))
    done = fbir("emit", "lts", "-", stdin=tree)
    assert (done.code, done.out, "--instances 'Session=N'" in done.err) == (3, "", True)
    assert fbir("emit", "lts", "-", "--instances", "Session=1", "--for", "0", stdin=tree).code == 0
