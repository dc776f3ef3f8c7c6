"""TLC, on the emitted TLA+, gives the same verdicts, the same count of states and traces of the same length."""

import os
import random

import pytest

from firebreak_ir.behaviour.spec.reader import read_model
from firebreak_ir.behaviour.spec.verdicts import check
from spec_support import PROTOCOLS, REGRESSIONS, REPAIRS, RandomSpec, assert_tlc_agrees, checked, shipped, violated

# Each costs a few starts of the JVM. Set the variable for a longer search.
RANDOM_SPECS = int(os.environ.get("FBIR_RANDOM_SPECS", "4"))


@pytest.mark.parametrize("name", sorted(path.stem for path in PROTOCOLS.glob("*.fbspec")))
def test_shipped(tlc, name):
    assert_tlc_agrees(tlc, checked(shipped(name)))


def test_gen_durable_repaired(tlc):
    assert_tlc_agrees(tlc, checked(shipped("gen_durable"), **REPAIRS, JOBS="1"))


def test_a_regression_in_a_step_that_changes_nothing(tlc):
    switch = "SYNC_KEEPS_EXPIRED_LOCK"
    result = checked(shipped("tfpilot"), max_states=500, **{switch: "true"})
    assert violated(result) == {REGRESSIONS[switch]}
    assert_tlc_agrees(tlc, result, only=violated(result))


@pytest.mark.parametrize("seed", range(RANDOM_SPECS))
def test_random(tlc, seed):
    rng = random.Random(seed)
    while True:
        result = checked(RandomSpec(rng, risky=seed % 3 == 0).text)
        if result.states >= 20 and ("in-range" in violated(result) or seed % 3):
            break
    assert_tlc_agrees(tlc, result)


def test_names_that_mean_something_in_tla_stay_names(tlc):
    text = r"""
    Init --[quo"te\ (* ==== ---- é]-> キャッシュ
    キャッシュ --[Next]-> Init
    type SUBSET = {TRUE, vars}
    var WF_x[SUBSET]: 0..2 = 0
    var _: bool = false
    var Spec: SUBSET? = none
    var x_TLC_2: bool = false
    def Cardinality(act: SUBSET) = WF_x[act] + 1
    action Spec(When: SUBSET, later_in_range: bool) when WF_x[When] < 2 do
      WF_x[When] = Cardinality(When)
      _ = Cardinality(When) > 2 and later_in_range
      Spec = When
    end
    action later when WF_x[vars] == 1 do WF_x[vars] = WF_x[vars] + 1 end
    fair Next, Spec
    invariant 1: true
    invariant a-b: WF_x[vars] <= 2
    invariant a.b: WF_x[TRUE] <= 2
    invariant x_TLC_2: true
    step invariant ----: by Spec(TRUE, true) implies after(Spec) == TRUE
    reachable INIT: true
    reachable NEXT: false
    liveness PROPERTY: true leads to state == Init
    liveness sums(q: 1..2): WF_x[vars] >= 1 leads to WF_x[vars] * 0 == q * 0
    liveness trivial: false leads to true
    """
    result = check(read_model(text, "x TLC-2.fbspec", {}), 1000)
    assert violated(result) == {"NEXT"}
    assert_tlc_agrees(tlc, result)
