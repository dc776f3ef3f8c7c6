import os
import shutil
import subprocess
from pathlib import Path

import pytest

from elixir_projects import app, write_project
from erlang_projects import children, read, server, supervisor
from firebreak_ir import Forest, load

HERE = Path(__file__).parent
APP = "{application, my, [{env, [{max, 7}]}]}."


def test_the_extracted_tree_is_the_one_that_erlang_starts(program, tmp_path):
    project = shutil.copytree(HERE / "wharf", tmp_path / "wharf")
    command = [program("escript", "erlang"), HERE / "live_tree.escript"]
    ran = subprocess.run(
        command, cwd=project, env={**os.environ, "HOME": str(tmp_path)}, capture_output=True, text=True, timeout=120
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr

    def lines(bundle, depth):
        closing = bundle.extra.get("auto_shutdown", "never")
        yield f"{depth} {bundle.strategy} {bundle.max_restarts} {bundle.max_seconds} {closing}"
        for child in bundle.children if bundle.strategy != "simple_one_for_one" else ():
            yield f"{depth} {child.extra['id'][1:]} {child.module} {child.restart} {child.type}"
            if child.type == "supervisor":
                yield from lines(document.by_name[child.extra.get("process_name", child.module)], depth + 1)

    document = load(project)
    (root,) = (forest := Forest.of(document)).roots
    assert list(lines(document.by_name[forest[root].name], 0)) == ran.stdout.splitlines()
    assert len(ran.stdout.splitlines()) == 17
    assert not any(
        {"conditional", "unresolved"} & {*c.extra}
        for b in document.supervisors
        for c in b.children
        if b.strategy != "simple_one_for_one"
    )


@pytest.mark.parametrize(
    ("files", "read_too"),
    [
        ({}, ["src/a", "other/b"]),
        ({"rebar.config": ""}, ["src/deep/a", "apps/x/src/b", "lib/y/src/c"]),
        ({"rebar.config": '{src_dirs, ["src", {"gen", []}]}.\n{sub_dirs, ["parts/*"]}.'}, ["gen/a", "parts/x/src/b"]),
        ({"erlang.mk": "", "Makefile": "PROJECT = my\n"}, ["src/a", "apps/x/src/b"]),
        ({"mix.exs": 'defmodule P, do: def(project, do: [erlc_paths: ["src", "erl"]])'}, ["erl/a"]),
    ],
)
def test_which_files_are_read(files, read_too):
    left_out = [
        "test/t",
        "deps/d/src/d",
        "_build/default/lib/e/src/e",
        "apps/x/test/u",
        *(["examples/v"] if files else []),
    ]
    sources = {f"{path}.erl": supervisor(name=path.split("/")[-1]) for path in ("src/top", *read_too, *left_out)}
    assert set(read(files | sources).by_name) == {"top", *(path.split("/")[-1] for path in read_too)}


@pytest.mark.parametrize(
    ("expression", "files", "budget"),
    [
        ("application:get_env(my, max, 1)", {}, None),
        ("application:get_env(my, max, 1)", {"src/my.app.src": APP}, 7),
        ("element(2, application:get_env(max))", {"src/my.app.src": APP}, 7),
        ("application:get_env(my, max, 1)", {"Makefile": "PROJECT = my\ndefine PROJECT_ENV\n[{max, 6}]\nendef\n"}, 6),
        ("application:get_env(my, max, 1)", {"src/my.app.src": APP, "config/sys.config": "[{my, [{max, 8}]}]."}, 8),
        ("application:get_env(my, other, 1)", {"src/my.app.src": APP}, None),
        ("application:get_env(my, other, 1)", {"src/my.app.src": APP, "config/sys.config": "[]."}, 1),
        ("application:get_env(my, max, 1)", {"src/my.app.src": APP, "config/sys.config": '["/etc/my"].'}, None),
        (
            "application:get_env(my, max, 1)",
            {"src/my.app.src": APP, "config/sys.config.src": "[{my, [{max, ${MAX:-9}}]}]."},
            None,
        ),
        (
            "application:get_env(my, max, 1)",
            {"src/my.app.src": APP, "priv/my.schema": '{mapping, "m", "my.max", []}.'},
            None,
        ),
        (
            "application:get_env(my, max, 1)",
            {"src/my.app.src": APP, "src/a.erl": "f(N) -> application:set_env(my, max, N)."},
            None,
        ),
        (
            "application:get_env(my, max, 1)",
            {
                "src/my.app.src": APP,
                "rebar.config": '{relx, [{sys_config, "a.config"}]}.\n'
                '{profiles, [{prod, [{relx, [{sys_config, "b.config"}]}]}]}.',
                "a.config": "[{my, [{max, 2}]}].",
                "b.config": "[{my, [{max, 3}]}].",
            },
            3,
        ),
    ],
)
def test_a_setting_is_known_only_where_the_files_decide_it(expression, files, budget):
    document = read({"src/top.erl": supervisor(flags=f"#{{intensity => {expression}}}"), **files})
    assert document.by_name["top"].max_restarts == budget


def test_a_profile_is_an_environment():
    above = "-ifdef(TEST).\n-define(A, t).\n-else.\n-define(A, p).\n-endif."
    config = "{erl_opts, [{d, 'B', usual}]}.\n{profiles, [{test, [{erl_opts, [{d, 'B', fake}]}]}]}."
    files = {"rebar.config": config, "src/top.erl": supervisor("[w(?A), w(?B)]", above=above)}
    assert (children(files), children(files, "test")) == ("p usual", "t fake")


def test_children_calls_and_settings_cross_between_the_languages(tmp_path):
    elixir = "defmodule E do\nuse GenServer\ndef start_link, do: GenServer.start_link(E, 0, name: E)\n"
    elixir += "def get, do: GenServer.call(E, :get)\ndef init(_), do: {:ok, :b.get()}\nend"
    files = {
        "mix.exs": "",
        "config/config.exs": "import Config\nconfig :my, last: :a",
        "lib/app.ex": app("[%{id: :top, start: {:top, :start_link, []}, type: :supervisor}]", elixir),
        "src/top.erl": supervisor("{ok, Last} = application:get_env(my, last), [w(b), w('Elixir.E'), w(Last)]"),
        "src/a.erl": server("a", "'Elixir.E':get()"),
        "src/b.erl": server("b"),
    }
    document = load(write_project(tmp_path, files))
    assert document.by_name["top"].parent == "Elixir.App"
    assert {(e.caller, e.target) for e in document.edges if e.in_init} == {("a", "Elixir.E"), ("Elixir.E", "b")}


def test_erlang_below_an_elixir_folder_hides_none_of_it():
    files = {"mix.exs": "", "lib/parser/app.ex": app("[]"), "lib/parser/src/unbuilt.erl": "-module(unbuilt)."}
    assert set(read(files).by_name) == {"Elixir.App"}


def test_mix_gives_the_compiler_its_options():
    mix = "defmodule P, do: def(project, do: [erlc_options: [{:d, :A, Mix.env()}]])"
    assert children({"mix.exs": mix, "src/top.erl": supervisor("[w(?A)]")}) == "prod"


def test_a_supervisor_that_is_the_same_at_two_places_keeps_its_name():
    inner = supervisor("[w(leaf)]", name="middle").replace("{local, ?MODULE}, ", "")
    leaf = supervisor(name="leaf").replace("{local, ?MODULE}, ", "")
    top = supervisor("[(w(middle))#{id => N} || N <- [a, b]]")
    document = read({"top.erl": top, "middle.erl": inner.replace("id => Name", "id => it"), "leaf.erl": leaf})
    assert set(document.by_name) == {"top", "middle[:a]", "middle[:b]", "leaf"}
