"""`fbir observe` on real nodes, and the source held to what it saw."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from firebreak_ir import Forest, load, loads
from firebreak_ir.engines import node as engine
from nodes import COOKIE, LOOPBACK, booting, epmd, free_port, node
from support import fbir, fbir_process

HARBOUR = Path(__file__).parent / "harbour"
SECRET = "hunter2-s3cret"
CROWD = """
for n <- 1..300, do: Harbour.Ship.moor({System.get_env("HARBOUR_KEY"), n})
Task.Supervisor.start_child(Harbour.Errands, fn -> Process.sleep(:infinity) end)
"""


@pytest.fixture(scope="module")
def network(program):
    program("elixir", "elixir")
    with epmd() as environment:
        yield environment


@pytest.fixture(autouse=True)
def reachable(network, monkeypatch):
    for name, value in network.items():
        monkeypatch.setenv(name, value)


@pytest.fixture(scope="module")
def harbour(network):
    settings = network | {"HARBOUR_KEY": SECRET, "HARBOUR_CRANES": "4"}
    with node("harbour@localhost", settings, HARBOUR, elixir=booting(HARBOUR) + CROWD) as started:
        yield started


@pytest.fixture(scope="module")
def first_look(harbour, network, tmp_path_factory):
    path = tmp_path_factory.mktemp("live") / "live.json"
    called = fbir_process("observe", harbour.name, "--out", path, env=os.environ | network)
    assert called.code == 0, called.err
    return path


def drift(source, live):
    called = fbir("diff", source, live, "--format", "json")
    return called.code, {each["message"].partition(":")[0].rstrip(".") for each in called.json["findings"]}


def test_it_has_settings_order_counts_names_and_links(first_look):
    document = load(first_look)
    assert (document.warnings, {each.parent for each in document.supervisors} - {*document.by_name}) == ((), {None})
    root, berths = (document.by_name[f"Elixir.Harbour.{name}"] for name in ("Application", "Berths"))
    assert (root.strategy, root.extra["registered"], berths.max_restarts) == ("rest_for_one", "Elixir.Harbour.Root", 5)
    order = " ".join(child.name.split(".")[-1] for child in root.children)
    assert order == "Names Office Berths Errands Cranes Gauges"
    (ship,) = document.dynamic_children[berths.name]
    assert (ship.restart, ship.extra["instances"], ship.extra["links"]) == ("transient", 300, ["Elixir.Harbour.Names"])
    declared = {process.child.name for process in Forest.of(load(HARBOUR)) if process.child}
    assert declared - {p.child.name for p in Forest.of(document) if p.child} == {"Elixir.Harbour.Probe"}


def test_a_second_look_is_equal_holds_no_secret_and_leaves_no_trace(harbour, first_look, monkeypatch):
    census = 'io:format("~w", [{length(processes()), lists:sort(code:all_loaded()), nodes()}])'
    harbour.do(census)
    before, commands, run = harbour.do(census), [], engine.run_program

    def watched(command, folder, *rest):
        done = run(command, folder, *rest)
        commands.extend([*command, *(path.read_text() for path in folder.iterdir()), str(done)])
        return done

    monkeypatch.setattr(engine, "run_program", watched)
    called = fbir("observe", harbour.name)
    assert called.out == first_look.read_text()
    assert not any(secret in text for secret in (SECRET, COOKIE) for text in (called.out, called.err, *commands))
    assert harbour.do(census) == before


def test_the_observer_is_hidden_and_listens_on_no_port(harbour):
    asked = (
        "begin [N] = nodes(hidden), Ports = rpc:call(N, erlang, ports, []), "
        'Tcp = [P || P <- Ports, rpc:call(N, erlang, port_info, [P, name]) =:= {name, "tcp_inet"}], '
        'list_to_binary(io_lib:format("~w", [{nodes(), length(Tcp)}])) end'
    )
    assert engine.evaluate_on(harbour.name, asked, None, 10) == b"{[],1}"


def test_the_script_prints_the_same_document_from_elixir_and_from_erlang(harbour, first_look):
    script = fbir("observe", "--script").out
    flags = f"-sname asker@localhost -setcookie {COOKIE} {LOOPBACK}"
    # This is what a Mix release's `rpc` runs.
    done = subprocess.run(
        ["elixir", "--erl", flags, "--hidden", "--rpc-eval", harbour.name, script], capture_output=True
    )
    assert json.loads(done.stdout) == json.loads(first_look.read_text())
    assert json.loads(harbour.do(script.rstrip().removesuffix("."))) == json.loads(done.stdout)
    assert "\\" not in script


def test_the_source_conforms_and_is_filled_in(first_look):
    assert drift(HARBOUR, first_look) == drift(first_look, HARBOUR) == (0, set())

    def cranes(*flags):
        called = fbir("budget", HARBOUR, "--min-gap", "10s", "--format", "json", *flags)
        (row,) = (each for each in called.json["supervisors"] if each["supervisor"] == "Elixir.Harbour.Cranes")
        return row["verdict"], "filled in from" in called.err

    assert cranes()[0] != "safe"
    assert cranes("--observed", first_look) == ("safe", True)
    filled = loads(fbir("extract", HARBOUR, "--observed", first_look).out)
    assert (filled.warnings, filled.edges) == ((), load(HARBOUR).edges)
    assert len(Forest.of(filled).places("Elixir.Harbour.Ship")) == 300


def test_a_stuck_supervisor_is_a_named_gap(harbour, tmp_path):
    harbour.do("sys:suspend('Elixir.Harbour.Cranes')")
    try:
        called = fbir("observe", harbour.name, "--timeout", "2s", "--out", tmp_path / "live.json")
    finally:
        harbour.do("sys:resume('Elixir.Harbour.Cranes')")
    assert (called.code, "Harbour.Cranes did not answer in time" in called.err) == (3, True)
    assert "Elixir.Harbour.Gauges" in load(tmp_path / "live.json").by_name
    assert drift(HARBOUR, tmp_path / "live.json") == (3, set())


def test_each_failure_to_connect_has_its_own_message(harbour, tmp_path, monkeypatch):
    def said(*arguments):
        called = fbir("observe", *arguments)
        assert (called.code, called.out) == (2, "")
        return called.err

    (tmp_path / "cookie").write_bytes(b"\xef\xbb\xbf" + COOKIE.encode() + b"\r\n")
    (tmp_path / "wrong").write_text("ginger-nut\n")
    assert "Did you mean harbour?" in said(harbour.name, "--cookie-file", tmp_path / "cookie", "--app", "harbor")
    assert f"the cookie from {tmp_path / 'wrong'} is wrong" in said(harbour.name, "--cookie-file", tmp_path / "wrong")
    assert "has no node of that name" in said("nobody@localhost")
    assert "no node's name" in said("a@b@c")
    monkeypatch.setenv("ERL_EPMD_PORT", str(free_port()))
    assert "no epmd answers" in said(harbour.name)
    monkeypatch.delenv("RELEASE_COOKIE")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("XDG_CONFIG_HOME", raising=False)
    assert "there is no cookie" in said(harbour.name)
    (tmp_path / ".erlang.cookie").write_text(COOKIE)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "observing needs Erlang" in said(harbour.name)


def test_changes_on_an_erlang_node_with_a_long_name_are_drift(network, tmp_path):
    project = Path(__file__).parent / "mill"
    start = (
        '[code:load_binary(M, "", B) || F <- filelib:wildcard("src/*.erl"), '
        "{ok, M, B} <- [compile:file(F, [binary])]], "
        '{ok, [Spec]} = file:consult("src/mill.app.src"), ok = application:start(Spec)'
    )
    with node("mill@127.0.0.1", network, project, erlang=start) as mill:

        def look():
            assert fbir("observe", mill.name, "-o", tmp_path / "live.json").code == 0
            return drift(project, tmp_path / "live.json")

        assert look() == (0, set())
        document = load(tmp_path / "live.json")
        assert document.by_name["mill_sup"].extra["auto_shutdown"] == "any_significant"
        assert document.by_name["mill_hands"].children[0].extra["instances"] == 2
        mill.do("supervisor:terminate_child(mill_sup, wheel), supervisor:start_child(mill_hands, [hand])")
        mill.do("supervisor:start_child(mill_sup, #{id => cat, start => {gen_event, start_link, []}})")
        mill.do("sys:replace_state(mill_hands, fun(State) -> setelement(6, State, 1) end)")
        code, changes = look()
        assert (code, len(changes)) == (1, 3)
        assert changes > {
            "mill_part is declared under mill_sup, and is not running",
            "gen_event runs under mill_sup, and is not declared",
        }
        assert any("mill_hands" in each and "on the node" in each for each in changes)
        mill.do("sys:replace_state(mill_hands, fun(State) -> setelement(6, State, {fancy, 1}) end)")
        called = fbir("observe", mill.name)
        assert (called.code, "mill_hands keeps its state in a layout" in called.err) == (3, True)


# Each has the state of a supervisor that this machine lacks, laid out as in its source.
LAYOUTS = """
defmodule Other do
  use GenServer
  def start_link(state), do: GenServer.start_link(__MODULE__, state)
  def init(state) do
    Process.put(:"$initial_call", {:supervisor, Other, 1})
    {:ok, state.(spawn(fn -> Process.sleep(:infinity) end))}
  end
  def handle_call(:count_children, _, state), do: {:reply, [], state}
  def start(_, _) do
    child = &{:child, &1, :w, {:w, :start_link, []}, :transient, true, 5000, :worker, [:w]}
    head = &[:state, :name, :one_for_all, {[:w], %{w: &1}}, :undefined, 7, 9, []]
    consumer = %{template: {:w, {:w, :start_link, []}, :transient, 5000, :worker, [:w]},
                 strategy: :one_for_one, max_restarts: 7, max_seconds: 9}
    states = [
      otp23: &List.to_tuple(head.(Tuple.delete_at(child.(&1), 5)) ++ [0, Other, []]),
      otp27: &List.to_tuple(head.(child.(&1)) ++ [0, 0, :any_significant, Other, []]),
      otp28: &List.to_tuple(head.(child.(&1)) ++ [0, 0, :any_significant, :infinity, false, make_ref(), Other, []]),
      stage: &%{__struct__: GenStage, mod: ConsumerSupervisor, state: Map.put(consumer, :children, %{&1 => []})}
    ]
    specs = for {id, state} <- states, do: %{id: id, start: {Other, :start_link, [state]}, type: :supervisor}
    Supervisor.start_link(specs, strategy: :one_for_one)
  end
end
:ok = Application.start(with :ok <- :application.load({:application, :other, [mod: {Other, []}]}), do: :other)
"""


def test_the_layouts_of_other_releases_and_of_a_consumer_supervisor(network, tmp_path):
    with node("other@localhost", network, tmp_path, elixir=LAYOUTS) as other:
        forest = Forest.of(loads(fbir("observe", other.name).out))
    read = [
        (forest[p.parent].strategy, forest[p.parent].auto_shutdown, p.significant, p.dynamic)
        for p in forest
        if p.module == "w"
    ]
    assert read == [
        ("one_for_all", "never", False, False),
        *[("one_for_all", "any_significant", True, False)] * 2,
        ("one_for_one", "never", False, True),
    ]
    assert {(p.max_restarts, p.max_seconds) for p in forest if p.depth == 1} == {(7, 9)}
