"""What each construct means."""

import re

import pytest

from firebreak_ir.behaviour.spec.compiler import compile_model
from firebreak_ir.behaviour.spec.reader import read_model
from firebreak_ir.behaviour.spec.system import specification_of
from firebreak_ir.errors import InputError, LimitError
from spec_support import checked, labels, verdict, verdicts, violated

COUNTER = """
const TOP = 5
var n: 0..TOP = 0
action up when n < TOP do n = n + 1 end
action leap when n == 0 do n = 3 end
final n == TOP
"""


def system(text, **constants):
    return specification_of(text, "folder/test.fbspec", constants, 1000)


def transitions(lts):
    return {(lts.name(source), label, lts.name(target)) for source, label, target in lts}


def test_arrows_start_at_the_first_source_and_duplicates_collapse():
    found = system("start --[go]-> in-use\nin-use--[stop(1)]->end\nstart --[go]-> in-use\nend --[__internal__]-> end")
    assert found.name == "test"
    assert found.lts.name(found.lts.initial) == "start"
    assert found.lts.transitions == 3
    assert transitions(found.lts) == {("start", "go", "in-use"), ("in-use", "stop(1)", "end"), ("end", "tau", "end")}


def test_a_state_with_no_arrow_out_is_final_unless_final_says_otherwise():
    text = "a --[x]-> b\na --[y]-> c\n"
    assert violated(checked(text)) == set()
    assert labels(checked(text + "final state == b"), "no-deadlock") == ["y"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", (None, None, frozenset())),
        ("transition_timeout: 30_000 prune_timeout: 1.5h prunable_states: all", (30_000, 5_400_000, "all")),
        ("transition_timeout: infinity prunable_states: terminal", (None, None, "terminal")),
        ("prunable_states: {b, c}", (None, None, {"b", "c"})),
        ("prunable_states: state != b", (None, None, {"a", "c"})),
    ],
)
def test_the_monitors_options(options, expected):
    found = system(f"a --[x]-> b\nb --[y]-> c\n{options}")
    assert (found.transition_timeout_ms, found.prune_timeout_ms, found.prunable_states) == expected


def test_labels_carry_arguments_and_hide_internal_actions():
    text = """
    var x: 0..2 = 0
    var y[{a}]: bool? = none
    action go(n: 1..2?, c: {a}, f: bool) when x == 0 and n != 2 and f do x = 1 end
    internal action think when x == 1 do y[a] = true  x = 2 end
    """
    assert transitions(system(text).lts) == {
        ("x=0 y[a]=none", "go(1,a,true)", "x=1 y[a]=none"),
        ("x=0 y[a]=none", "go(none,a,true)", "x=1 y[a]=none"),
        ("x=1 y[a]=none", "tau", "x=2 y[a]=true"),
    }


def test_a_system_is_whole_or_an_error():
    assert system(COUNTER, TOP="999").lts.states == 1000
    with pytest.raises(LimitError, match="more than 1,000 states"):
        system(COUNTER, TOP="1000")
    with pytest.raises(InputError, match=r"line 5, the new n is 3, which is outside 0\.\.2"):
        system(COUNTER, TOP="2")


@pytest.mark.parametrize(
    "claim",
    [
        "1 + 2 * 3 == 7 and 7 - 2 - 1 == 4 and -x == 7",
        "x / 2 == -4 and x % 2 == 1 and -7 / 2 == -4",
        "(false implies false implies false) and not (true or false implies false)",
        "not x == 0 and x in {1, -7} and x not in {1, 2}",
        "(if x < 0 then none else 1) == none",
        "count(i in 1..3, j in 1..3: i < j) == 3 and count(i in 1..3: square[i] > 1) == 2",
        "all(i in 1..3: any(j in 1..9: square[i] == j)) and count == 0",
        "twice(twice(square[2])) == 16",
    ],
)
def test_expressions(claim):
    text = f"""
    var x: -7..7 = -7
    var count: 0..0 = 0
    var square[i: 1..3]: 1..9 = i * i
    def twice(n: 0..9) = 2 * n
    action rest do end
    invariant yes: {claim}
    invariant no: not ({claim})
    """
    assert violated(checked(text)) == {"no"}


def test_each_statement_sees_the_ones_before_it():
    text = """
    var x: 0..9 = 0
    var a[1..3]: 0..9 = 0
    def double = 2 * x
    action go when x == 0 do
      for i in 1..3 do  x = x + 1  a[i] = double  end
      if a[x] == 6 do x = 9 else x = 8 end
    end
    """
    assert verdict(checked(text), "no-deadlock").trace[0].changes == {"x": 9, "a[1]": 2, "a[2]": 4, "a[3]": 6}


def test_a_wide_state_keeps_its_cells_apart():
    text = "var a[1..300]: 0..5 = 2\naction go when a[300] == 2 do a[300] = 5  a[150] = a[300] - 5 end"
    assert verdict(checked(text), "no-deadlock").trace[0].changes == {"a[150]": 0, "a[300]": 5}


def test_a_trace_is_shortest_and_holds_only_what_changed():
    result = checked(COUNTER + "var other: bool = true\ninvariant small: n < 4\nreachable two: n == 2")
    assert [(str(step.label), step.changes) for step in verdict(result, "small").trace] == [
        ("leap", {"n": 3}),
        ("up", {"n": 4}),
    ]
    assert labels(result, "two") == ["up", "up"]


def test_what_is_never_reached_is_violated():
    assert violated(checked(COUNTER + "reachable six: n == 6")) == {"six"}


def test_by_tells_apart_two_actions_that_make_the_same_change():
    text = "var n: 0..1 = 0\naction right do n = 1 end\naction wrong do n = 1 end\n"
    result = checked(text + "step invariant only: after(n) != n implies by right")
    assert labels(result, "only") == ["wrong"]


def test_a_step_invariant_sees_a_step_that_changes_nothing():
    result = checked(
        "var lock: bool = true\naction sync do end\nstep invariant clears: by sync implies not after(lock)"
    )
    assert labels(result, "clears") == ["sync"]


@pytest.mark.parametrize(
    ("lines", "trace", "reason"),
    [
        ("action over when n == 4 do n = n + 2 end", ["leap", "up", "over"], "the new n is 6, which is outside 0..5"),
        ("action peek when a[n] do end", ["leap", "peek"], "an index of a is 3, which is outside 0..2"),
        ("action add do n = maybe + 1 end", ["add"], "the operand maybe is none"),
        ("action split do n = 4 / n end", ["split"], "a divisor is 0"),
        ("var c: {b, d} = d var e: {b} = b action copy do e = c end", ["copy"], "the new e is d, which is outside {b}"),
        ("def f(x: 0..1) = true invariant i: f(n)", ["leap"], "the x of f is 3"),
        ("invariant i: any(k in 0..3: not a[k])", [], "an index of a is 3"),
        ("step invariant i: not after(a[n])", ["leap"], "an index of a is 3"),
        ("final a[maybe]", [], "an index of a is none"),
    ],
)
def test_leaving_a_range_is_a_violation_and_then_nothing_holds(lines, trace, reason):
    result = checked(f"{COUNTER} var a[0..2]: bool = false  var maybe: 0..1? = none  invariant fine: true  {lines}")
    assert labels(result, "in-range") == trace
    assert reason in verdict(result, "in-range").reason
    assert "holds" not in verdicts(result).values()


def test_a_guard_protects_what_follows_it():
    result = checked(COUNTER + "var a[0..2]: bool = false\ninvariant i: n > 2 or not a[n]")
    assert set(verdicts(result).values()) == {"holds"}


def test_past_the_limit_only_a_violation_is_decided():
    text = f"""{COUNTER}
    fair up
    invariant early: n != 3
    invariant late: n != 5
    step invariant rises: after(n) > n
    reachable near: n == 1
    reachable far: n == 5
    liveness ends: true leads to n == TOP
    """
    result = checked(text, max_states=3)
    assert {name for name, found in verdicts(result).items() if found != "unknown"} == {"early"}
    assert (labels(result, "near"), verdict(result, "far").trace) == (["up"], None)
    assert (result.states, result.complete, result.warnings) == (3, False, [])
    assert not checked(text, max_states=5).complete
    assert verdicts(checked(text, max_states=6))["ends"] == "holds"


def test_warnings_name_what_never_happens():
    result = checked(COUNTER + "action dead when n > TOP do end\nliveness idle: n > TOP leads to false")
    assert result.warnings == [
        "test.fbspec:7: the action dead never fires.",
        "test.fbspec: idle holds only because what comes before `leads to` never happens.",
    ]


def test_constants_take_settings_of_their_type():
    text = "const M: {slow, fast} = slow  const ON = false  const N = 1  const TWICE = 2 * N\na --[x]-> b"
    model = read_model(text, "f", {"M": "fast", "ON": "true", "N": "-21"})
    assert model.constants == {"M": "fast", "ON": True, "N": -21, "TWICE": -42}
    for settings, message in [
        ({"M": "fst"}, "must be in {slow, fast}. Did you mean fast"),
        ({"ON": "1"}, "must be true or false"),
        ({"N": "true"}, "must be in -2147483647"),
        ({"N": "9" * 9999}, "must be in -2147483647"),
        ({"TWIC": "1"}, "no such constant. Did you mean TWICE"),
    ]:
        with pytest.raises(InputError, match=message):
            read_model(text, "f", settings)


def test_compiled_code_has_no_word_from_the_file():
    text = """
    zz_a --[zz"); __import__('os').zz #]-> zz_b
    const zz_top = 2
    type zz_type = {zz_red, __import__}
    var __class__[zz_type]: 0..zz_top? = none
    def zz_helper(zz_x: zz_type) = __class__[zz_x] + 1
    action exec(zz_p: zz_type) when any(zz_q in zz_type: zz_helper(zz_q) > 0) do __class__[zz_p] = zz_top end
    step invariant zz-step: by exec(zz_red) or by exec
    liveness zz-live(zz_r: zz_type): state == zz_a leads to zz_r == zz_red
    """
    assert not re.search("zz|import|exec|__class__\\[", compile_model(read_model(text, "zz", {})).source)
