"""A file that does not parse keeps a gate from passing if a process or a tree may run its code, and only then."""

import pytest

import erlang_projects as erlang
from elixir_projects import app, server, write_project
from support import fbir

BROKEN = "defmodule Shop.Prices do\n  def load, do: Repo.all(Price\nend\n"
LONG = "x = 1\n" * 100
CALLING = {"lib/a.ex": server("A", init="Shop.Prices.load()")}


def elixir(tmp_path, files):
    return write_project(tmp_path, {"lib/app.ex": app("[A]"), "lib/a.ex": server("A"), "lib/prices.ex": BROKEN} | files)


@pytest.mark.parametrize(
    "files",
    [
        CALLING,
        {"lib/a.ex": server("A", "alias Shop.Prices\ndef handle_info(_, _), do: {:noreply, Prices.load()}")},
        {"lib/a.ex": server("A", use="GenServer\nimport Shop.Prices", init="load()")},
        {"lib/a.ex": server("A", "use Shop.Prices")},
        {"lib/a.ex": server("A", "@source Shop.Prices")},
        {"lib/a.ex": server("A", init="%Shop.Prices{}")},
        {"lib/a.ex": server("A", init="Task.start_link(Shop.Prices, :load, [])")},
        {"lib/app.ex": app("[A]", options="strategy: :one_for_one, max_restarts: Shop.Prices.load()")},
        {
            "lib/a.ex": server("A", init="B.f()"),
            "lib/b.ex": f"defmodule B do\ndef f do\n{LONG}Shop.Prices.load()\nend\nend",
        },
        {
            "lib/a.ex": server("A", init="Application.get_env(:shop, :source).load()"),
            "mix.exs": "defmodule M do\ndef project, do: [app: :shop]\nend",
            "config/config.exs": "import Config\nconfig :shop, source: Shop.Prices",
        },
        CALLING | {"lib/prices.ex": "defmodule Shop.Prices do\nend\ndef load, do: 1\nend"},
        CALLING | {"lib/prices.ex": "defmodul Shop.Prices do\n  def load, do: 1\nend\nend"},
        CALLING | {"lib/prices.ex": "defmodule Shop do\ndefmodule Prices do\ndef load(, do: 1\nend\nend"},
        {"lib/a.ex": server("A", init="Source.load(arg)"), "lib/prices.ex": "defimpl Source, for: Map do\ndef load("},
    ],
)
def test_a_needed_elixir_file_is_no_pass(tmp_path, files):
    root = elixir(tmp_path, files)
    for command in (["check", root], ["diff", root, root], ["budget", root, "--min-gap", "60s"]):
        called = fbir(*command)
        assert (called.code, "is needed by" in " ".join((called.out + called.err).split())) == (3, True), command


@pytest.mark.parametrize(
    "files",
    [
        {},
        {"lib/page.ex": "defmodule Page do\ndef show, do: {A.get(), Shop.Prices.load()}\nend"},
        {"lib/a.ex": server("A", "def report, do: Shop.Prices.load()")},
        {"lib/a.ex": server("A", init="Logger.info(1)"), "lib/logger.ex": "defmodule <%= @app %>.Logger do\nend"},
        CALLING | {"lib/real.ex": "defmodule Shop.Prices do\ndef load, do: 1\nend"},
    ],
)
def test_one_that_no_process_needs_is_harmless(tmp_path, files):
    assert fbir("check", elixir(tmp_path, files)).code == 0


@pytest.mark.parametrize(
    ("init", "code"),
    [("prices:load()", 3), ("?SOURCE:load()", 3), ("apply(?SOURCE, load, [])", 3), ("other:f()", 3), ("ok", 0)],
)
@pytest.mark.parametrize("body", ["epgsql:equery(c, q", "epgsql:equery(c q)"])
def test_the_same_holds_for_erlang(tmp_path, init, code, body):
    files = {
        "src/top.erl": erlang.supervisor("[w(a)]"),
        "src/a.erl": erlang.server("a", init).replace("-compile", "-define(SOURCE, prices).\n-compile"),
        "src/other.erl": "-module(other).\n-export([f/0]).\nf() -> prices:load().\n",
        "src/prices.erl": f"-module(prices).\n-export([load/0]).\nload() -> {body}.\n",
    }
    assert fbir("check", write_project(tmp_path, files)).code == code
