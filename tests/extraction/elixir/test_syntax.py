import pytest

from firebreak_ir.extraction.elixir.syntax import (
    Atom,
    Map,
    NotLiteralError,
    first_error_line,
    literal,
    parse,
    parts,
    text,
)


def read(source, otherwise=None):
    return literal(parts(parse(source))[0], otherwise)


@pytest.mark.parametrize(
    ("source", "value"),
    [
        ("[1_000, -2, 0x1F, 007, 1.5e3, ?a, ?\\n]", [1000, -2, 31, 7, 1500.0, 97, 10]),
        ('{:ok, :"a b", My.App, :"Elixir.B"}', (Atom("ok"), Atom("a b"), Atom("Elixir.My.App"), Atom("Elixir.B"))),
        ("[true, :false, nil]", [True, False, None]),
        ('[1, # one\n a: 2, "b c": (3)]', [1, (Atom("a"), 2), (Atom("b c"), 3)]),
        ("{1, a: 2}", (1, [(Atom("a"), 2)])),
        ('%{"k" => [], a: 1}', Map((("k", []), (Atom("a"), 1)))),
        ("%My.S{}", Map((), "Elixir.My.S")),
        (r'"a\n\"\u00e9\x41\#{"', 'a\n"éA#{'),
        ('"""\n  a\n   b\n  """', "a\n b\n"),
        ("~w(a b)a", [Atom("a"), Atom("b")]),
        (r"~S(a\n)", r"a\n"),
    ],
)
def test_literals(source, value):
    assert read(source) == value


@pytest.mark.parametrize("source", ["f(1)", '"#{a}"', "[a]", "%{m | a: 1}", "[1 | 2]", "~r/a/", "[" * 500 + "]" * 500])
def test_what_is_not_a_literal_is_refused_with_its_line(source):
    with pytest.raises(NotLiteralError) as caught:
        read("\n" + source)
    assert caught.value.line == 2


def test_the_caller_may_read_the_rest():
    assert read("[a: @limit]", text) == [(Atom("a"), "@limit")]


def test_first_error_line():
    assert first_error_line(parse("a\nb")) is None
    assert first_error_line(parse("defmodule A do\n  def f, do: 1\n  def g, do: [1, , 2]\nend\n")) == 3
