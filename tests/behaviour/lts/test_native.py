import sys
from random import Random

import pytest

from firebreak_ir import Lts, format_lts, reduce_lts
from firebreak_ir.behaviour.lts import native, refinement
from firebreak_ir.behaviour.lts.formats.aut import read_aut
from firebreak_ir.behaviour.lts.graph import sort_unique
from firebreak_ir.behaviour.lts.native import ints, longs, machine, run
from firebreak_ir.behaviour.lts.statistics import statistics
from firebreak_ir.progress import reading_remarks
from support import fbir_process

LIMIT = 7


def everything(values, data, a, b):
    total = 0
    for at in range(2, 9):
        if at == a or (not b and 3 < at <= LIMIT):
            continue
        if at > b + 5:
            break
        if at == b:
            total = 0
        else:
            total += -at * max(a, b) - min(a, b) + (at << 33 >> 2 ^ a | b & 3) + at // 2 % 3
    values[0], values[1] = values[1], values[0]
    while a > 0:
        a -= 2
    return total + values[0] + data[0] + a


class Counter:
    def __init__(self):
        self.total, self.seen = 5, longs(1)

    def add(self, amount):
        self.total += amount
        self.seen[0] = self.total << 40
        return self.twice()

    def twice(self):
        return 2 * self.total


def divides(a):
    return a / 2


def test_every_construct_means_what_it_does_in_python():
    for a in range(-3, 9):
        for b in range(-2, 5):
            python, compiled = ints(2, -4), ints(2, -4)
            python[0] = compiled[0] = a
            expected = everything(python, b"\xf0", a, b)
            assert (machine.call_compiled(everything, (compiled, b"\xf0", a, b)), compiled) == (expected, python)


def test_a_method_keeps_its_changes(both_ways):
    counter = Counter()
    assert (run(1, counter.add, 2), counter.total, counter.seen[0]) == (14, 7, 7 << 40)


def test_what_is_not_a_kernel_is_refused():
    with pytest.raises(NotImplementedError, match="a / 2"):
        machine.call_compiled(divides, (1,))


def test_sorting(both_ways):
    rng = Random(1)
    for length in (0, 1, 2, 9, 10, 500):
        values = longs(length + 2)
        for at in range(length):
            values[at + 1] = rng.randrange(length) << 32
        expected = sorted(set(values[1:-1]))
        assert list(values[1 : run(1, sort_unique, values, 1, length + 1)]) == expected


def sparse(states):
    rng = Random(states)
    rows = [(at, rng.choice(["tau", "a", "b"]), rng.randrange(states)) for at in range(states) for _ in range(2)]
    return Lts.of(0, rows)


@pytest.mark.parametrize("kind", ["strong", "branching", "divergence"])
def test_both_ways_give_the_same_bytes(kind, monkeypatch):
    data, results = format_lts(sparse(3000)).encode(), []
    for threshold in (-1, 10**9):
        monkeypatch.setattr(native, "COMPILE_ABOVE", threshold)
        lts = read_aut(data, "big")
        results.append((format_lts(reduce_lts(lts, kind)), statistics(lts)))
    assert results[0] == results[1]


def test_hashes_that_all_collide_change_nothing(monkeypatch):
    expected = reduce_lts(sparse(200))
    monkeypatch.setattr(refinement, "mix", lambda *_: 0)
    assert expected.states > 50 and reduce_lts(sparse(200)) == expected


def test_without_llvm_a_kernel_runs_as_python(monkeypatch):
    monkeypatch.setitem(sys.modules, "llvmlite", None)

    def successor(number):
        return number + 1

    said = []
    machine._say_why_slow.cache_clear()
    with reading_remarks(said.append):
        assert machine.call_compiled(successor, (1,)) is None
        assert run(10**9, successor, 1) == 2
    assert ["llvmlite is not installed" in each for each in said] == [True]


@pytest.mark.parametrize(("states", "loaded"), [(100, False), (native.COMPILE_ABOVE, True)])
def test_only_a_large_input_loads_the_compiler(tmp_path, monkeypatch, states, loaded):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    done = fbir_process("lts", "reduce", "-", tmp_path / "out.aut", input=format_lts(sparse(states)))
    assert (done.code, "llvmlite" in done.err) == (0, loaded)
    assert "tree_sitter" not in done.err
