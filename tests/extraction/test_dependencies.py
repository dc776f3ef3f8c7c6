import shutil

import pytest

import erlang_projects
from elixir_projects import app, server, write_project
from firebreak_ir import load
from support import fbir

PADDING = "IO.inspect([" + ":a_long_atom_that_makes_it_no_short_function, " * 12 + "])"
QUEUE = f"""
defmodule Queue do
  use Supervisor, restart: :transient
  def start_link(_), do: Supervisor.start_link(__MODULE__, [])
  def init(_), do: Supervisor.init([Queue.Server], strategy: :one_for_all, max_restarts: 9)
  def size, do: ({PADDING}; Queue.Server.get())
  defmacro __using__(_), do: quote(do: use(GenServer, restart: :temporary))
end"""
DEPS = {
    "deps/queue/lib/queue.ex": QUEUE,
    "deps/queue/lib/odd_place.ex": server("Queue.Server"),
    "deps/queue/lib/a_guide.ex": 'defmodule Guide do\n@moduledoc """\ndefmodule Queue do\n"""\nend',
    "deps/queue/lib/unused.ex": app("[]").replace("App", "Queue.App"),
    "deps/queue/lib/broken.ex": "defmodule Queue.Broken do use GenServer [",
}
OWN = {
    "mix.exs": "",
    "lib/app.ex": app("[A, Queue, B, Queue.Broken]", server("A", init="Queue.size()"), server("B", use="Queue")),
}


def test_child_specs_macros_and_calls_are_followed(tmp_path):
    document = load(write_project(tmp_path, OWN | DEPS))
    listed = document.by_name["Elixir.App"].children
    assert [(child.restart, "unresolved" in child.extra) for child in listed] == [
        ("permanent", False),
        ("transient", False),
        ("temporary", False),
        ("permanent", True),
    ]
    assert set(document.by_name) == {"Elixir.App", "Elixir.Queue"}
    assert (document.by_name["Elixir.Queue"].max_restarts, document.by_name["Elixir.Queue"].extra["dependency"]) == (
        9,
        True,
    )
    assert [(edge.caller, edge.target) for edge in document.edges if edge.in_init] == [
        ("Elixir.A", "Elixir.Queue.Server")
    ]
    assert (document.extra["source"]["files"], document.extra["source"]["gaps"]) == (1, [])


@pytest.mark.parametrize("place", ["deps", "_build/default/lib", "_checkouts"])
def test_an_erlang_dependency_gives_its_headers_and_its_tree(tmp_path, place):
    files = {
        "rebar.config": "",
        "src/top.erl": erlang_projects.supervisor("[w(?POOL)]", above='-include_lib("pool/include/pool.hrl").'),
        f"{place}/pool/include/pool.hrl": "-define(POOL, pool_sup).",
        f"{place}/pool/src/pool_sup.erl": erlang_projects.supervisor(flags="{one_for_all, 4, 2}", name="pool_sup"),
    }
    pool = load(write_project(tmp_path, files)).by_name["pool_sup"]
    assert (pool.parent, pool.max_restarts) == ("top", 4)


@pytest.mark.parametrize(("restart", "expected"), [(":transient", "transient"), ("Elsewhere.decide()", "permanent")])
def test_a_known_library_gives_its_real_spec_and_keeps_its_models(tmp_path, restart, expected):
    repo = f"""defmodule Ecto.Repo do
      defmacro __using__(_) do
        quote do
          def child_spec(o), do: %{{id: f(), start: {{__MODULE__, :go, [o]}}, type: :supervisor, restart: {restart}}}
          def all(query), do: Ecto.Repo.Queryable.all(query)
        end
      end
    end"""
    oban = "defmodule Oban do\nuse Supervisor, restart: :temporary\ndef child_spec(o), do: super(o)\nend"
    own = app("[Repo, {Oban, []}, A]", "defmodule Repo, do: use(Ecto.Repo)", server("A", init="Repo.all(1)"))
    files = {"lib/app.ex": own, "deps/ecto/lib/repo.ex": repo, "deps/oban/lib/oban.ex": oban}
    (bundle,) = load(write_project(tmp_path, files)).supervisors
    assert [child.restart for child in bundle.children] == [expected, "temporary", "permanent"]
    assert bundle.children[0].extra["id"] == "Repo"
    assert not any("unresolved" in child.extra for child in bundle.children)
    assert bundle.children[2].extra["uses"][0]["resource"] == "database"


def test_a_comparison_is_the_same_whether_or_not_they_are_fetched(tmp_path):
    old, new = (write_project(tmp_path / side, OWN | DEPS) for side in ("old", "new"))
    assert fbir("extract", old, "--out", tmp_path / "old.json").code == 0
    assert fbir("diff", tmp_path / "old.json", new).code == 0
    write_project(new, {"lib/app.ex": OWN["lib/app.ex"].replace("one_for_one", "one_for_all")})
    answers = []
    for gone in ("nothing", "old/deps", "new/deps"):
        shutil.rmtree(tmp_path / gone, ignore_errors=True)
        answers.append((fbir("diff", old, new).out, fbir("snapshot", new).out))
    assert "one_for_all" in answers[0][0]
    assert answers == [answers[0]] * 3
