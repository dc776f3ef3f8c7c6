"""Whatever the text, the result is a model or an error that says where and what to do."""

import random
import re

import pytest

from firebreak_ir.behaviour.spec.reader import read_model
from firebreak_ir.behaviour.spec.tla import tla_files
from firebreak_ir.errors import FbirError, InputError, LimitError
from spec_support import RandomSpec, checked, shipped

START = "var x: 0..3 = 0\nvar s: {idle, busy} = idle\nvar a[1..2]: {on, off} = on\naction rest do end\n"


def test_an_error_shows_the_line_a_caret_and_a_suggestion():
    with pytest.raises(InputError) as caught:
        read_model(START + "action go do\ts = bussy end", "job.fbspec", {})
    assert str(caught.value).splitlines() == [
        "job.fbspec:5:18: `bussy` is not declared. Did you mean busy?",
        "  action go do s = bussy end",
        "                   ^",
    ]


# `@` marks where the caret belongs.
@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("@acton go do end", "Did you mean action?"),
        ("@b -> c", "from --[action]-> to"),
        ("@def_transition :b, :go, :c", "from --[action]-> to"),
        ("@b --[ ]-> c", "needs an action's name"),
        ("action go when x @= 1 do end", "Compare with `==`"),
        ("action go when true @&& true do end", "Write `and`"),
        ("action go when s == @:idle do end", "no colon"),
        ("action go when all(i@: 1..2: true) do end", "all(x in TYPE: CONDITION)"),
        ("action go do x = 1@", "ends too soon. Expected `end`"),
        ("var @end: bool = true", "`end` is a keyword"),
        ("invariant x @< 3", "invariant NAME: CONDITION"),
        ("var y: @int = 0", "a range, such as 0..3"),
        ("var y: @3..1 = 0", "is empty"),
        ("var y: 0..3 = @4", "widen the type"),
        ("var y: 0..@x = 0", "known before the model runs"),
        ("var y: bool = @none", "Add `?`"),
        ("var y[@1..2?]: bool = true", "an index cannot be none"),
        ("var @y[1..100, 1..100]: bool = true", "more than 4,096 cells"),
        ("var @x: bool = true", "already declared"),
        ("var y: {@x} = x", "not in an enumeration"),
        ("def f(p: bool, @p: bool) = p", "already declared"),
        ("def f = @f", "Declare it before it is used"),
        ("const @C = idle", "needs its type"),
        ("const C = @2147483647 + 1", "largest number"),
        ("action go when @x do end", "must be true or false"),
        ("action go when s == @on do end", "can never be equal"),
        ("action go when x == @none do end", "is never none"),
        ("action go do s = @off end", "must be one of {idle, busy}"),
        ("action go do @a = on end", "a[1..2]"),
        ("action go(p: bool) do @p = true end", "not a variable"),
        ("action go do x = if true then 1 else @idle end", "Make them one type"),
        ("action @rest(p: bool) do end", "line 4 declares `rest` in another way"),
        ("invariant i: all(k in {@idel}: true)", "Did you mean idle?"),
        ("invariant i: @after(x) == x", "only in a `step invariant`"),
        ("step invariant i: after(@by rest)", "outside after()"),
        ("step invariant i: by @rest(1)", "takes 0 arguments"),
        ("fair @rst", "Did you mean rest?"),
        ("@invariant in-range: true", "already a property"),
        ("transition_timeout: @soon", "not a duration"),
        ("prune_timeout: 1s @prune_timeout: 2s", "given twice"),
        ("prunable_states: @termnal", "all, terminal"),
        ("prunable_states: @{idle}", "Write a condition"),
    ],
)
def test_mistakes(line, advice):
    with pytest.raises(InputError) as caught:
        read_model(START + line.replace("@", ""), "f", {})
    assert str(caught.value).startswith(f"f:5:{line.index('@') + 1}: ")
    assert advice in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no action"),
        ("action go do end", "has no variable"),
        ("#" * 2**20 + "\n", "larger than the limit"),
        (START + "final " + "not " * 5000 + "true", "nested more than 50 deep"),
        (START + "final 0 == x" + " + x" * 5000, "nested more than 50 deep"),
        (START + "action go do " + "if true do " * 2000 + "end " * 2001, "nested more than 50 deep"),
        (START + "def f0 = x" + "".join(f" def f{n + 1} = f{n}" for n in range(99)), "nested more than 50 deep"),
        (START + "const C = " + "9" * 50_000, "largest number"),
    ],
    ids=range(8),
)
def test_empty_huge_and_deep_input(text, message):
    with pytest.raises(InputError, match=message):
        read_model(text, "f", {})


def test_brackets_alone_are_no_depth():
    assert checked(START + "invariant i: " + "(" * 3000 + "x == 0" + ")" * 3000).complete


def test_what_is_too_large_to_compile_can_still_go_to_tlc():
    text = START + "action go(p: 0..1000000000, q: 0..1000000000) do end"
    with pytest.raises(LimitError, match="give it to TLC"):
        checked(text)
    assert "0..1000000000" in tla_files(read_model(text, "f", {}))["f.tla"]
    with pytest.raises(LimitError, match="loops written out"):
        tla_files(read_model(START + "action go do for k in 0..1000000000 do end end", "f", {}))


@pytest.mark.parametrize("seed", range(3))
def test_damaged_files_get_only_clean_errors(seed):
    rng, outcomes = random.Random(seed), []
    oddities = [
        "\x00",
        "é",
        "\u2028",
        "٣",
        "'",
        "--[",
        "]->",
        "?",
        "0",
        "-",
        "99999999999",
        "after(",
        "by",
        "none",
        "{",
    ]
    for _ in range(250):
        text = rng.choice([shipped("order"), shipped("order_service"), RandomSpec(rng, risky=True).text])
        tokens = re.findall(r"\w+|\s+|.", text)
        for _ in range(rng.randint(1, 2)):
            words = [number for number, token in enumerate(tokens) if token.isalnum()]
            at, word = rng.randrange(len(tokens)), rng.choice(words)
            # A word in another word's place mostly parses, and so tries the type checker.
            if rng.random() < 0.6:
                tokens[word] = tokens[rng.choice(words)]
            else:
                tokens[at : at + rng.choice([0, 1, 9])] = rng.choice([[], [rng.choice(oddities)], [tokens[word]]])
        try:
            tla_files(checked("".join(tokens), max_states=50).model)
            outcomes.append("accepted")
        except FbirError as error:
            assert re.fullmatch(r"test\.fbspec:\d+:\d+: .+\n  .*\n +\^|test\.fbspec has no .*", str(error))
            outcomes.append("syntax" if "unexpected" in str(error) else "type")
    assert min(map(outcomes.count, ["accepted", "syntax", "type"])) > 10
