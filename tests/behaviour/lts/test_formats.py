import subprocess
from random import Random
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firebreak_ir import InputError, Lts, format_lts, load_lts
from firebreak_ir.behaviour.lts.formats.aut import read_aut
from firebreak_ir.behaviour.lts.formats.spex import read_spex
from firebreak_ir.words import printable
from lts_definitions import Named
from support import HOSTILE_NAMES

AWKWARD = [*HOSTILE_NAMES, " pad ", "a --[b]-> c", "x--", "[", "]-", "%22;", "%41", "f(1, 2)", "nil", "\u2028"]
SAMPLE = Lts.of("idle", [("idle", "gö(1, 2)", "busy"), ("busy", "tau", "idle"), ("busy", "stop", "done")])


def saved(tmp_path, name, data):
    (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return tmp_path / name


@pytest.mark.parametrize("to", ["aut", "json", "spex"])
def test_any_name_survives_a_round_trip(both_ways, tmp_path, to):
    lts = Lts.of(
        AWKWARD[0], [(a, b, c) for a in AWKWARD for b, c in zip([*AWKWARD, "tau"], [a, *AWKWARD], strict=True)]
    )
    back = load_lts(saved(tmp_path, f"x.{to}", format_lts(lts, to, AWKWARD[4])))
    assert list(back) == list(lts)
    assert to == "aut" or back.names == lts.names


@given(st.lists(st.text(' -[]>%;2"a,()\n', min_size=1), min_size=3, max_size=3))
def test_no_mix_of_punctuation_is_misread(words):
    lts = Lts.of(words[0], [tuple(words)])
    assert Named(read_spex(format_lts(lts, "spex"), "x").lts("x")).rows == {tuple(words)}
    assert list(read_aut(format_lts(lts).encode(), "x")) == list(lts)


@pytest.mark.parametrize("to", ["aut", "json", "spex"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", " \t\n\n"])
def test_a_file_as_people_save_it_is_told_by_its_content(tmp_path, to, encoding, newline):
    data = format_lts(SAMPLE, to).rstrip().replace("\n", newline).encode(encoding)
    assert list(load_lts(saved(tmp_path, "x.txt", data))) == list(SAMPLE)


def test_aut_as_cadp_writes_it(both_ways):
    data = b'des (1, 5, 3)  \n(1, i, 0)\n( 0 , "i" , 2 )\n(2, "G !"x", y", 1)\n(2, PUT !1, 2)\n(0,__internal__,0)'
    rows = [(1, "tau", 0), (0, "tau", 2), (2, 'G !"x", y', 1), (2, "PUT !1", 2), (0, "tau", 0)]
    assert (list(lts := read_aut(data, "x")), lts.initial) == (rows, 1)
    assert read_aut(data, "x", internal_i=False).labels == ("tau", "i", 'G !"x", y', "PUT !1")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("x.aut", "", "x.aut:1: an .aut file begins with"),
        ("x.aut", "des (2,0,2)", "initial state is 2, but there are only 2 states"),
        ("x.aut", "des (0,1,99999999999)\n(0,a,0)", "more than the limit"),
        ("x.aut", "des (0,99999999999,1)\n(0,a,0)", "but the file has 1. Is it cut off"),
        ("x.aut", "des (0,1,1)\n(0,a,0)\n(0,b,0)", "x.aut:3: .* declares only 1 transition"),
        ("x.aut", "des (0,1,2)\r\n\r\n(0,a,99999999999999999999999)", "x.aut:3: .* run from 0 to 1"),
        ("x.aut", "des (0,1,2)\n(0,a,-1)", "x.aut:2: cannot read `\\(0,a,-1\\)`"),
        ("x.aut", "des (0,1,2)\n(0,a,1) x", "x.aut:2: .* a transition is written"),
        ("x.aut", 'des (0,1,2)\n(0,"a",1', "x.aut:2: .* a transition is written"),
        ("x.aut", 'des (0,1,2)\n(0,"a,1)', "x.aut:2: .* lacks one of its quotes"),
        ("x.aut", 'des (0,2,2)\n(0,"a",1)(1,"b",0)', "x.aut:1: .* but the file has 1"),
        ("x.aut", b'des (0,1,2)\n(0,"\xe9",1)', "x.aut:2: not UTF-8"),
        ("x.spex", "Specification: A\n", "`Learning mode: true|false` is missing"),
        ("x.spex", "Specification: A\nLearning mode: yes\n", "x.spex:2: expected"),
        ("x.spex", "Specification: A\nLearning mode: true\nTransitions:\n\na -> b", "x.spex:5: expected `FROM"),
        ("x.spex", "Specification: A\nLearning mode: true\nTransitions:\n", "has no initial state"),
        ("x.json", '{"supervisors": []}', "`fbir emit lts` makes one"),
        ("x.json", '{"lts_version": 1,\n}', "x.json:2: not JSON"),
        ("x.json", "[" * 10**5, "nested too deeply"),
        ("x.json", '{"lts_version": 2}', "Upgrade"),
        ("x.json", '{"lts_version": 1, "states": ["a", "a"]}', "a name twice"),
        ("x.json", '{"lts_version": 1, "states": ["a"], "initial": 0, "transitions": [{"action": "a"}]}', r"0\].from"),
        ("x.dot", "digraph {}", "cannot tell what"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_input_names_the_place_and_the_cause(both_ways, tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        load_lts(saved(tmp_path, name, text))


def test_a_damaged_aut_file_is_read_or_refused(both_ways):
    rng, clean, outcomes = Random(0), format_lts(SAMPLE).encode(), set()
    for _ in range(2000):
        at = rng.randrange(len(clean))
        data = clean[:at] + bytes(rng.choices(b'(),"09 \n\r\0', k=rng.randint(0, 2))) + clean[at + rng.randint(0, 9) :]
        try:
            lts = read_aut(data, "x")
            outcomes.add(all(0 <= state < lts.states for state in (*lts.sources, *lts.targets)))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_spex_is_written_as_spex_writes_it():
    assert format_lts(SAMPLE, "spex", "Elixir.Job").splitlines() == [
        "Specification: Elixir.Job",
        "Learning mode: false",
        "Transitions:",
        "nil --[__initialisation__]-> idle",
        "idle --[gö(1, 2)]-> busy",
        "busy --[__internal__]-> idle",
        "busy --[stop]-> done",
    ]


def test_graphviz_shows_every_name_as_text(program):
    lts = Lts.of("start", [("start", name, f"{name}!") for name in HOSTILE_NAMES])
    command = [program("dot", "graphviz"), "-Tsvg"]
    svg = subprocess.run(command, input=format_lts(lts, "dot", '"').encode(), capture_output=True, check=True).stdout
    shown = {node.text for node in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")}
    assert shown == {"start", *(printable(name) + end for name in HOSTILE_NAMES for end in ("", "!"))}
