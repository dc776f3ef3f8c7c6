import pytest

import fbir_checks
from elixir_projects import app, findings, read, server
from fbir_checks import _ON_SOURCE
from firebreak_ir import loads
from support import document, raw, sup

TRAP = "Process.flag(:trap_exit, true)"
PORT = 'port = Port.open({:spawn, "cat"}, [])'


def severities(check, *modules, listed="[A]", **settings):
    return [finding.severity for finding in findings(app(listed, *modules, **settings), check)]


def run(subject):
    return fbir_checks.backend.run(subject, fbir_checks.backend.options())


@pytest.mark.parametrize(
    ("init", "body", "expected"),
    [
        ("spawn_link(fn -> 1 end)", "", ["high"]),
        ("Task.start_link(fn -> 1 end)", "", ["high"]),
        ("", "def handle_cast(_, _), do: log(fn -> Task.async(M, :f, []) end)\ndefp log(f), do: f.()", ["high"]),
        ("Process.flag(:trap_exit, false)\nProcess.link(arg)", "", ["high"]),
        (f"{TRAP}\nspawn_link(fn -> 1 end)", "", []),
        (f"spawn_link(fn -> {TRAP} end)", "", ["high"]),
        ("spawn(fn -> spawn_link(fn -> 1 end) end)", "", []),
        ("Task.Supervisor.async_nolink(T, fn -> 1 end)", "", []),
        ("", "def client, do: spawn_link(fn -> 1 end)", []),
    ],
)
def test_missing_trap_exit(init, body, expected):
    assert severities("missing_trap_exit", server("A", body, init)) == expected


def test_a_finding_is_at_its_line():
    source = app("[A]", server("A", "defp go do\nspawn_link(M, :f, [])\nend", "go()"))
    (finding,) = findings(source, "missing_trap_exit")
    assert (finding.file, source.splitlines()[finding.line - 1]) == ("lib/app.ex", "spawn_link(M, :f, [])")


@pytest.mark.parametrize(
    ("init", "body", "expected"),
    [
        ("B.start_link([])", "", ["low"]),
        ("", "def handle_info(_, _), do: {B.start_link(1), GenServer.start_link(B, 2)}", ["medium"]),
        ("DynamicSupervisor.start_child(S, {B, []})", "", []),
        ("", "def client, do: B.start_link([])", []),
    ],
)
def test_start_link_in_callback(init, body, expected):
    assert severities("start_link_in_callback", server("A", body, init)) == expected


@pytest.mark.parametrize(
    ("shutdown", "seconds", "expected"),
    [("5001", 5, ["low"]), ("5000", 5, []), (":timer.seconds(30)", 20, ["low"]), (":infinity", 5, [])],
)
def test_shutdown_exceeds_intensity_window(shutdown, seconds, expected):
    worker, options = (
        server("A", use=f"GenServer, shutdown: {shutdown}"),
        f"strategy: :one_for_one, max_seconds: {seconds}",
    )
    assert severities("shutdown_exceeds_intensity_window", worker, options=options) == expected


@pytest.mark.parametrize(
    ("code", "registry_race", "general_race"),
    [
        ("with [] <- Registry.lookup(R, id), do: DynamicSupervisor.start_child(S, {A, id})", ["info"], []),
        (
            "with [] <- Registry.lookup(R, id), {:error, {:already_started, p}} <- "
            "DynamicSupervisor.start_child(S, A), do: p",
            [],
            [],
        ),
        ("Process.whereis(:a) || Process.register(spawn(M, :f, []), :a)", [], ["low"]),
        ("Process.whereis(A) || A.start_link(id)", [], ["info"]),
        ("old = Process.whereis(:a)\nProcess.unregister(:a)\nProcess.register(id, :a)\nold", [], []),
        ("Process.whereis(:a) && Process.register(id, :b)", [], []),
        ("Registry.lookup(R, id)", [], []),
        ("Process.whereis(:a) && Agent.start_link(fn -> id end)", [], []),
    ],
)
def test_races(code, registry_race, general_race):
    module = f"defmodule Api do\ndef ensure(id) do\n{code}\nend\nend"
    assert severities("dynamic_supervisor_registry_race", module) == registry_race
    assert severities("lookup_or_create_race", module) == general_race


@pytest.mark.parametrize(
    ("init", "body", "expected"),
    [
        (PORT, "# {:exit_status, n} is never matched\ndef handle_info({_, {:data, _}}, s), do: s", ["low"]),
        (PORT, "def handle_info({_, {:exit_status, _}}, s), do: s", []),
        (f"{TRAP}\n{PORT}", "def handle_info({:EXIT, _, _}, s), do: s", []),
        (f"{PORT}\nPort.monitor(port)", "", []),
    ],
)
def test_unhandled_port_exit(init, body, expected):
    assert severities("unhandled_port_exit", server("A", body, init)) == expected


@pytest.mark.parametrize(("child", "expected"), [("A", ["low"]), ("{Task, f}", ["info"]), ("f", [])])
def test_dynamic_supervisor_restart_blast(child, expected):
    starter = f"defmodule Api, do: def(go(f), do: DynamicSupervisor.start_child(Pool, {child}))"
    listed = "[{DynamicSupervisor, name: Pool}]"
    assert severities("dynamic_supervisor_restart_blast", server("A"), starter, listed=listed) == expected


@pytest.mark.parametrize(
    ("listed", "own", "other", "expected"),
    [
        ("[]", "", "A.get()", ["low"]),
        ("[A]", "", "1", []),
        ("[]", "", "A.start_link(1)", []),
        ("[]", "", "Pool.start(worker: A)", []),
        ("[]", "def open(pool), do: DynamicSupervisor.start_child(pool, __MODULE__)", "1", []),
    ],
)
def test_orphaned_stateful_process(listed, own, other, expected):
    user = f"defmodule Api, do: def(go, do: {other})"
    assert severities("orphaned_stateful_process", server("A", own), user, listed=listed) == expected


@pytest.mark.parametrize(
    ("listed", "expected"), [("[DynamicSupervisor, A]", []), ("[A, DynamicSupervisor]", ["medium"])]
)
def test_a_dynamic_supervisor_may_head_rest_for_one(listed, expected):
    assert severities("supervisor_subtree_blast", listed=listed, options="strategy: :rest_for_one") == expected


def test_a_plain_document_is_told_which_checks_could_not_run():
    result = run(document(sup("App", "A")))
    assert all(rule.RULE.id in result.notes[0] for rule in _ON_SOURCE)
    assert not result.unfinished
    assert [note.split(" against")[0] for note in run(read(app("[A]", server("A")))).notes] == ["Checked 2 processes"]


def test_what_is_unresolved_is_said_and_lowers_confidence():
    result = run(read(app("[A, B, C] ++ Library.more()", *map(server, "ABC"), options="strategy: :one_for_all")))
    assert "went unchecked under App" in result.notes[0]
    assert {finding.confidence for finding in result.findings} == {"best_effort"}


@pytest.mark.parametrize("table", [{"A": 1}, {"A": {"kind": [], "links": [1, {"via": 2}], "ports": "x", "started": 0}}])
def test_a_table_of_another_shape_is_a_warning(table):
    data = raw(sup("App", "A", dynamic=True))
    data["supervisors"][0]["dynamic_children"] = [1]
    loaded = loads({**data, "modules": table, "conduct": table, "source": []})
    assert loaded.warnings
    assert not run(loaded).findings


@pytest.mark.parametrize(
    ("init", "expected"),
    [
        ("Process.spawn(fn -> 1 end, [:link])", 1),
        ("Process.spawn(fn -> 1 end, [:monitor])", 0),
        (":erlang.spawn_opt(M, :f, [], [:link])", 1),
        ("spawn(M, :f, [:link])", 0),
        ("Node.spawn_link(arg, fn -> 1 end)", 1),
    ],
)
def test_other_ways_to_link(init, expected):
    assert len(findings(app("[A]", server("A", init=init)), "missing_trap_exit")) == expected


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("GenServer.call(A, 1)", 1),
        ("send(A, Process.whereis(A))", 1),
        ("# A is asked here.\nA.get()", 1),
        ("GenServer.start(A, 1)", 0),
        ("GenServer.call(Pool, {:add, A})", 0),
    ],
)
def test_a_server_that_is_only_written_to_is_an_orphan(code, expected):
    user = f"defmodule Page do\ndef show do\n{code}\nend\nend"
    assert len(findings(app("[]", server("A"), user), "orphaned_stateful_process")) == expected
