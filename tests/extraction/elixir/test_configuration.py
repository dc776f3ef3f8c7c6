import pytest

from elixir_projects import app, server, short, write_project
from firebreak_ir import load
from support import fbir

MIX = """defmodule P do
  def project, do: [app: :my, elixirc_paths: paths(Mix.env())]
  def application, do: [mod: {App, []}, env: [own: 7]]
  defp paths(env) when env in [:dev, :test], do: ["lib", "support"]
  defp paths(_), do: ["lib"]
end"""


def project(root, source, **configs):
    files = {f"config/{name}.exs": f"import Config\n{text}" for name, text in configs.items()}
    return write_project(root, {"mix.exs": MIX, "lib/app.ex": source, **files})


def names(root, env=None):
    return [
        short(c.module) + "?" * c.extra.get("conditional", False) for c in load(root, env=env).supervisors[0].children
    ]


GET = "Application.get_env(:my, :max, 1)"
NESTED = "Application.fetch_env!(:my, Pool)[:max]"


@pytest.mark.parametrize(
    ("expression", "configs", "budget"),
    [
        (GET, {}, None),
        (GET, {"config": ""}, 1),
        ("Application.get_env(:other, :max, 1)", {"config": ""}, None),
        ("Application.fetch_env!(:my, :max)", {"config": ""}, None),
        ("Application.fetch_env!(:my, :own)", {}, 7),
        ("Application.fetch_env!(:my, :own)", {"config": "config :my, own: 8"}, 8),
        (GET, {"config": 'config :my, max: 2\nimport_config "#{config_env()}.exs"', "prod": "config :my, max: 3"}, 3),
        (GET, {"config": 'config :my, max: 2\nimport_config "prod.secret.exs"'}, None),
        (GET, {"config": 'config :my, max: 2\nif File.exists?("x"), do: import_config("local.exs")'}, 2),
        (GET, {"config": 'config :my, max: 2\nimport_config "config.exs"'}, None),
        (GET, {"config": "config :my, max: 2", "runtime": "if config_env() == :test, do: config(:my, max: 3)"}, 2),
        (GET, {"config": "config :my, max: 2", "runtime": "config :my, max: 3"}, 3),
        (GET, {"config": "config :my, max: 2", "runtime": "config :my, max: [,"}, None),
        ("Application.compile_env(:my, :max)", {"config": "config :my, max: 2", "runtime": "config :my, max: 3"}, 2),
        (GET, {"config": "", "runtime": 'config :my, max: String.to_integer(System.get_env("MAX", "9"))'}, None),
        (GET, {"config": "config :my, max: 2", "runtime": 'if System.get_env("X"), do: config(:my, max: 3)'}, None),
        (GET, {"config": "config :my, max: 2", "runtime": "for {k, v} <- read(), do: config(:my, k, v)"}, None),
        (GET, {"config": "for {k, v} <- [max: 4], do: config(:my, k, v)"}, 4),
        (NESTED, {"config": "config :my, Pool, max: 5\nconfig :my, Pool, size: 1"}, 5),
        (NESTED, {"config": "config :my, Pool, max: 5\nif x(), do: config(:my, Pool, size: 1)"}, 5),
        (NESTED, {"config": "config :my, Pool, max: 5\nconfig :my, Pool, read()"}, None),
        ("Application.compile_env(:my, [Pool, :max], 1)", {"config": "config :my, Pool, max: 5"}, 5),
        (f"(Application.put_env(:my, :max, f()); {GET})", {"config": "config :my, max: 2"}, None),
        (f"(Application.put_env(:my, :other, f()); {GET})", {"config": "config :my, max: 2"}, 2),
    ],
)
def test_a_setting_is_known_only_where_the_files_decide_it(tmp_path, expression, configs, budget):
    project(tmp_path, app("[]", options=f"strategy: :one_for_one, max_restarts: {expression}"), **configs)
    assert load(tmp_path).supervisors[0].max_restarts == budget


def test_each_environment_has_its_own_tree(tmp_path):
    body = """if Mix.env() == :test do
      defp more, do: [Fake]
    else
      defp more, do: [Real]
    end"""
    source = app("Application.fetch_env!(:my, :children) ++ more()", body=body)
    configs = {"prod": "config :my, children: [A]", "test": "config :my, children: [B]"}
    project(tmp_path, source, config='import_config "#{Mix.env()}.exs"', **configs)
    write_project(tmp_path, {"support/fake.ex": server("Fake")})
    assert (names(tmp_path), names(tmp_path, "test")) == (["A", "Real"], ["B", "Fake"])
    assert [load(tmp_path, env=env).extra["source"]["files"] for env in ("prod", "test")] == [1, 2]
    for command in (["extract"], ["snapshot"], ["emit", "mermaid"]):
        assert "Fake" in fbir(*command, tmp_path, "--env", "test").out
        assert "Fake" not in fbir(*command, tmp_path).out
    assert fbir("check", tmp_path, "--env", "../x").code == 2


def test_a_child_that_the_environment_switches_on_is_conditional(tmp_path):
    source = app("if(Application.get_env(:my, :on), do: [A], else: []) ++ [B]")
    project(tmp_path, source, config="", runtime='config :my, on: System.get_env("ON", "no") == "yes"')
    assert names(tmp_path) == ["A?", "B"]
