"""The readers that we wrote, on damaged files: each gives a result or a clear error, and never a crash.

For a longer or another run: FUZZ_ROUNDS=50000 FUZZ_SEED=2 pytest tests/product/test_fuzz.py
"""

import io
import os
import re
from random import Random

import pytest

from firebreak_ir import FbirError, InputError, format_lts, load_specification, reduce_lts
from firebreak_ir.behaviour.lts import native
from firebreak_ir.behaviour.lts.formats.aut import read_aut
from firebreak_ir.behaviour.lts.formats.json import read_json
from firebreak_ir.behaviour.lts.formats.spex import read_spex, write_model
from firebreak_ir.behaviour.monitor import log
from firebreak_ir.behaviour.monitor.events import Fields
from firebreak_ir.behaviour.monitor.watch import Watch
from firebreak_ir.behaviour.spec.reader import read_model
from firebreak_ir.behaviour.spec.system import specification_of
from firebreak_ir.behaviour.spec.tla import tla_files
from firebreak_ir.behaviour.spec.verdicts import check
from firebreak_ir.behaviour.spex.source import read_specifications
from firebreak_ir.extraction.elixir.terms import load_terms
from firebreak_ir.files import decode
from firebreak_ir.report import json as json_report
from support import ROOT

ROUNDS, SEED = int(os.environ.get("FUZZ_ROUNDS", 400)), os.environ.get("FUZZ_SEED", "1")
NAME = "the.file"
SPLINTERS = [
    *(bytes([each]) for each in b"\0\t\n\r \"#%'(),-.09:;=@[\\]_{}~\x1a\x7f\x80\xff"),
    *(b"\xef\xbb\xbf", b"\xff\xfe", "é\u2028".encode(), b"\\ud800", b"%D800;", b"%110000;", b"\\u{110000}"),
    *(b"-1", b"0", b"2147483648", b"9" * 20, b"9" * 5000, b"1e999", b"NaN", b"nil", b"null", b"true", b"[]", b"{}"),
    *(b"tau", b"__internal__", b"__initialisation__", b"--[", b"]->", b"(" * 300, b"[" * 300),
]
AUT = b'des (0, 6, 12)\n(0,"a(1, 2)",1)\n( 1 , b , 11 )\r\n(11,tau,0)\n\n(1,"%22;",3)\n(3,i,3)\n(10,"a(1, 2)",0)'
TERM = b"""# The expected topology.
[
  %{children: [%{module: App.Jobs, restart: :permanent, type: :supervisor}], supervisor: App,
    max_restarts: 3, max_seconds: 5, strategy: :one_for_one},
  %{:supervisor => App.Jobs, :strategy => :rest_for_one, :max_restarts => 1_000, :max_seconds => 0x5,
    :children => [%{module: :"ranch sup", restart: :transient, type: :worker, note: "a\\x41 #"}]}
]
"""
EVENTS = b"""{"instance": [1, {"a": 2}], "action": "reserve", "state": "reserved", "at": 1769860800.5}
{"instance": 7, "action": "__initialisation__", "at_ms": 1769860800000}
{"instance": 7, "action": "reserve", "at": "1769860900"}
"""


def sample(path):
    return (ROOT / "specs" / path).read_bytes()


def damaged(*samples):
    """Each sample, and then copies with one to three pieces cut, replaced, repeated or moved."""
    rng = Random(SEED)
    yield from samples
    for _ in range(ROUNDS):
        pieces = re.findall(rb"\w+|\W", rng.choice(samples), re.DOTALL)
        words = [each for each in pieces if each.strip()]
        for _ in range(rng.choice([1, 1, 2, 3])):
            at = rng.randrange(len(pieces) + 1)
            end, elsewhere = at + rng.choice([0, 1, 1, 1, 4, 20, len(pieces)]), rng.randrange(len(pieces) + 1)
            pieces[at:end] = rng.choice(
                [
                    [],
                    [rng.choice(SPLINTERS)],
                    [rng.choice(words)],
                    pieces[at:end] * 2,
                    pieces[elsewhere : elsewhere + 8],
                ]
            )
        yield b"".join(pieces)


def outcome(read, data):
    """What the reader gives, or its message, which must name the file."""
    try:
        return read(data)
    except FbirError as error:
        assert NAME in str(error), data
        return str(error)
    except Exception as error:
        error.add_note(f"on {data!r}")
        raise


def fuzz(read, *samples):
    refused = [isinstance(outcome(read, data), str) for data in damaged(*samples)]
    assert not any(refused[: len(samples)])
    assert 0.02 < sum(refused) / len(refused) < 0.98


class Bounded(bytes):
    """Python would take a negative index from the end, where machine code reads what lies before the start."""

    def __getitem__(self, at):
        assert isinstance(at, slice) or at >= 0
        return super().__getitem__(at)


def test_aut_as_python_and_as_machine_code(monkeypatch):
    def read(data):
        lts = read_aut(data, NAME)
        assert all(0 <= state < lts.states for state in (lts.initial, *lts.sources, *lts.targets))
        text = format_lts(lts)
        assert [*read_aut(text.encode(), NAME, internal_i=False)] == [*lts]
        return lts, text, reduce_lts(lts) if lts.states < 100 else None

    def both_ways(data):
        monkeypatch.setattr(native, "COMPILE_ABOVE", 10**9)
        as_python = outcome(read, Bounded(data))
        monkeypatch.setattr(native, "COMPILE_ABOVE", -1)
        assert outcome(read, data) == as_python, data
        return as_python

    fuzz(both_ways, AUT, b"des(0,2,1)\n(0,a,0)\n(0,b,0)")


def test_spex_models():
    def read(data):
        model = read_spex(decode(data, NAME), NAME)
        assert read_spex(write_model(model.specification, model.transitions), NAME) == model
        return model.lts(NAME)

    fuzz(read, sample("spex/models/Elixir.Shop.Checkout.spex"))


def test_spex_modules():
    more = b"defmodule M do\nalias Spex.{Specification}\nuse Specification, prune_timeout: :timer.seconds(2 * 3)\n"
    more += b"@to :b\nx = :c\nfor {a, b} <- [go: @to], s <- ~w(p q)a do\ndef_transition s, a, b\nend\nend\n"
    fuzz(lambda data: read_specifications(decode(data, NAME), NAME), sample("spex/checkout.ex"), more)


def test_systems_in_json():
    fuzz(lambda data: read_json(decode(data, NAME), NAME), format_lts(read_aut(AUT, NAME), "json").encode())


def test_terms():
    fuzz(lambda data: load_terms(decode(data, NAME), NAME), TERM)


def test_specifications():
    def read(data):
        model = read_model(text := decode(data, NAME), NAME, {})
        return check(model, 200), tla_files(model), specification_of(text, NAME, {}, 200)

    more = b"const N = 2\nvar held: 0..N = 0\naction take(n: 1..N) when held == 0 do held = n * 2 - n end\n"
    fuzz(read, sample("protocols/order.fbspec"), sample("protocols/order_service.fbspec"), more)


@pytest.mark.parametrize("learn", [False, True])
def test_a_log_gives_one_report_however_its_lines_arrive(monkeypatch, learn):
    specification = load_specification(ROOT / "specs/spex/checkout.ex")

    def report(data, chunk):
        monkeypatch.setattr(log, "_CHUNK", chunk)
        watch = Watch(specification, NAME, Fields(), print, learn=learn)
        watch.follow(io.BytesIO(data))
        return json_report.render(watch.report("high")), learn and read_spex(watch.monitor.learned_model(), NAME)

    def read(data):
        together = report(data, 2**16)
        assert report(data, 37) == together, data
        if "bad_line" in together[0]:
            raise InputError(NAME)
        return together

    fuzz(read, sample("spex/checkout.jsonl"), EVENTS)
