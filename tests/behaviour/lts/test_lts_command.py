import pytest

from firebreak_ir import load_lts
from support import ROOT, fbir

SPEC = """defmodule App.Door do
  use Spex.Specification
  def_transition :shut, :open, :ajar
  def_transition :ajar, :close, :shut
end
"""
STARTED = "nil --[__initialisation__]-> x"
GOOD = [STARTED, "x --[open]-> y", "y --[__internal__]-> z", "z --[close]-> x"]


def model(*lines, name="Elixir.App.Door"):
    return "\n".join([f"Specification: {name}", "Learning mode: true", "Transitions:", *lines, ""])


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {
        "lib/app/door.ex": SPEC,
        "lib/app/other.ex": SPEC.replace("Door", "Gate") + SPEC.replace("Door", "Lid").replace("open", "lift"),
        "lib/broken.ex": "Spex ]",
        "lib/deps/copy.ex": SPEC,
        "models/door.spex": model(*GOOD),
        "part.spex": model(*GOOD[:2]),
        "lossy.aut": 'des (0,3,3)\n(0,"open",1)\n(1,"i",2)\n(2,"close",0)\n',
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)


@pytest.mark.parametrize(
    ("arguments", "equivalent"),
    [
        ("models/door.spex lib/app/door.ex", True),
        ("models/door.spex lib/app/door.ex --equivalence strong", False),
        ("part.spex lib/app/door.ex --equivalence inclusion", True),
        ("lib/app/door.ex part.spex --equivalence inclusion", False),
        ("part.spex lib/app/door.ex --equivalence trace", False),
        ("lossy.aut lib/app/door.ex", True),
        ("lossy.aut lib/app/door.ex --visible-i", False),
        ("lossy.aut lib/app/other.ex --name App.Lid", False),
        ("lossy.aut lib/app/other.ex --name App.Lid --hide open --hide l*", True),
        ("models lib", True),
        ("lib models", True),
        ("part.spex lib", False),
        ("lib part.spex --equivalence inclusion", True),
    ],
)
def test_compare(arguments, equivalent):
    done = fbir("lts", "compare", *arguments.split(), "--format", "json")
    assert (done.code, done.json["equivalent"], done.err) == (int(not equivalent), equivalent, "")
    assert bool(done.json["explanation"]) != equivalent


def test_a_no_has_the_trace_in_words_and_as_data():
    assert fbir("lts", "compare", "part.spex", "lib/app/door.ex").out.splitlines()[1:] == [
        "  After open, door.ex can do close and part.spex cannot.",
        "    shortest trace: open, close",
        "    part.spex can then do: nothing",
    ]
    difference = fbir("lts", "compare", "part.spex", "lib/app/door.ex", "--format", "json").json["difference"]
    assert (difference["side"], difference["trace"], difference["action"]) == ("right", ["open"], "close")


@pytest.mark.parametrize(
    ("lines", "reason"),
    [(GOOD[1:], "has no initial state"), ([*GOOD, "nil --[__initialisation__]-> y"], "2 initial states, x and y")],
)
def test_a_model_without_exactly_one_initial_state_is_not_equivalent(lines, reason):
    done = fbir("lts", "compare", "-", "lib/app/door.ex", stdin=model(*lines))
    assert done.code == 1 and reason in done.out


def test_a_model_picks_its_own_specification_out_of_a_file():
    assert fbir("lts", "compare", "-", "lib/app/other.ex", stdin=model(*GOOD, name="Elixir.App.Gate")).code == 0


def test_a_constant_goes_to_the_side_that_declares_it():
    pair = [ROOT / "specs/protocols" / name for name in ("order_service.fbspec", "order.fbspec")]
    assert "refund, ship" in fbir("lts", "compare", *pair).out
    assert fbir("lts", "compare", *pair, "--set", "RECHECK=true").code == 0


def test_folders_report_every_model(tmp_path):
    (tmp_path / "models/lid.spex").write_text(model(*GOOD, name="Elixir.App.Lid"))
    done = fbir("lts", "compare", "models", "lib")
    assert done.code == 1
    assert done.out.endswith("Note: no model names App.Gate.\n1 of 2 models passed.\n")
    (tmp_path / "models/lost.spex").write_text(model(*GOOD, name="Elixir.App.Dor"))
    done = fbir("lts", "compare", "models", "lib", "--format", "json")
    assert (done.code, [row["equivalent"] for row in done.json["models"]]) == (2, [True, False, None])
    assert "Did you mean App.Door? lib/broken.ex:1" in done.json["explanation"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare lib lib", "nothing to compare"),
        ("compare models missing", "cannot read missing"),
        ("compare - -", "only one"),
        ("info missing.aut", "cannot read missing.aut"),
        ("info lossy.aut --set N", "write NAME=VALUE"),
        ("info lossy.aut --set N=1", "no constants to set"),
        ("compare lossy.aut lossy.aut --set N=1", "neither side has such a constant"),
        ("reduce lossy.aut out.ex", "does not write .ex"),
        ("reduce lossy.aut lib", "cannot write lib"),
    ],
)
def test_a_question_that_cannot_be_asked(arguments, message):
    done = fbir("lts", *arguments.split())
    assert (done.code, done.out) == (2, "") and message in done.err


@pytest.mark.parametrize("suffix", ["aut", "json", "spex"])
def test_reduce_writes_the_format_that_the_suffix_names(suffix):
    done = fbir("lts", "reduce", "models/door.spex", f"out.{suffix}", "--format", "json")
    assert done.json == {"states": 2, "transitions": 2, "before": {"states": 3, "transitions": 3}}
    assert list(load_lts(f"out.{suffix}")) == [(0, "open", 1), (1, "close", 0)]


def test_reduce_to_standard_output_warns_of_a_pattern_that_hides_nothing():
    done = fbir("lts", "reduce", "lossy.aut", "-", "--hide", "close", "--hide", "opne")
    assert done.out == 'des (0,1,1)\n(0,"open",0)\n'
    assert "--hide opne matches no action. Did you mean open?" in done.err


def test_info():
    text = 'des (0,5,5)\n(0,"b",1)\n(0,"a",2)\n(2,"tau",3)\n(3,"tau",2)\n(4,"a",4)\n'
    assert fbir("lts", "info", "-", "--format", "json", stdin=text).json == {
        "states": 5,
        "transitions": 5,
        "initial": "0",
        "actions": ["a", "b"],
        "internal_transitions": 2,
        "reachable_states": 4,
        "terminal_states": 1,
        "deterministic": False,
        "divergent": True,
    }
    assert "deterministic: yes" in fbir("lts", "info", "lib/app/door.ex").out
