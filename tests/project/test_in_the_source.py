"""What a project says of itself, in comments and in fbir.toml, from its source to the report."""

from pathlib import Path

import pytest

from elixir_projects import app, server, write_project
from support import fbir

LEDGER = '[[resources]]\nname = "ledger"\nmodules = ["Ledger.Client"]\nfunctions = ["connect"]\n'
ERLANG = {
    "src/my.app.src": "{application, my, [{mod, {my_app, []}}]}.",
    "src/my_app.erl": "-module(my_app).\n-export([start/2]).\nstart(_, _) -> my_sup:start_link().",
    "src/my_sup.erl": """-module(my_sup).
-behaviour(supervisor).
-export([start_link/0, init/1]).
start_link() -> supervisor:start_link({local, ?MODULE}, ?MODULE, []).
init([]) -> {ok, {#{}, [#{id => a, start => {a, start_link, []}}, #{id => b, start => {b, start_link, []}}]}}.
""",
    **{
        f"src/{name}.erl": f"""-module({name}).
-behaviour(gen_server).
-export([start_link/0, init/1]).
start_link() -> gen_server:start_link({{local, ?MODULE}}, ?MODULE, [], []).
init([]) ->
    {work},
    {{ok, []}}.
"""
        for name, work in (("a", "COMMENT\n    gen_server:call(b, get)"), ("b", "ok"))
    },
}
ELIXIR = {"lib/app.ex": app("[A, B]"), "lib/a.ex": server("A", init="COMMENT\nB.get()"), "lib/b.ex": server("B")}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("files", "mark"), [(ELIXIR, "#"), (ERLANG, "%%")], ids=["elixir", "erlang"])
def test_a_comment_accepts_the_finding_below_it(files, mark):
    def check(comment):
        write_project(Path(), {name: text.replace("COMMENT", f"{mark} {comment}") for name, text in files.items()})
        return fbir("check", ".", "--format", "json")

    assert check("nothing").code == check("fbir:ignore boot_order_dependency").code == 1
    accepted = check("fbir:ignore boot_order_dependency it is started by hand")
    assert (accepted.code, [each["reason"] for each in accepted.json["accepted"]]) == (0, ["it is started by hand"])


def test_a_projects_own_client_makes_an_outage():
    using = server("A", body="def handle_cast(_, state), do: {:noreply, Ledger.Client.connect()}")
    write_project(Path("shop"), {"lib/app.ex": app("[A]"), "lib/a.ex": using})
    Path("shop/fbir.toml").write_text(LEDGER)
    elsewhere = fbir("extract", "shop")
    assert ("ledger" in elsewhere.out, "Pass --config shop/fbir.toml" in elsewhere.err) == (False, True)
    for command in (["snapshot"], ["extract"]):
        called = fbir(*command, "shop", "--config", "shop/fbir.toml")
        assert (called.code, "ledger" in called.out, "not used" in called.err) == (0, True, False)
    assert fbir("budget", "shop", "--outage", "ledger", "--config", "shop/fbir.toml").code == 1
