import json
import subprocess

import pytest

from support import ROOT, call, fbir, raw, sup, worker, write

SHOP, CHANGED = ROOT / "specs/trees/shop.json", ROOT / "specs/trees/shop-changed.json"
TERM = """# The expected topology.
[
  %{
    children: [
      %{module: App.Jobs, restart: :permanent, type: :supervisor},
      %{module: :"ranch sup", restart: :transient, type: :worker},
      %{module: Registry, restart: :permanent, type: :worker}
    ],
    max_restarts: 3, max_seconds: 5, strategy: :one_for_one, supervisor: App
  },
  %{:supervisor => App.Jobs, :strategy => :one_for_one, :max_restarts => 1_000, :max_seconds => 5,
    :children => [%{module: App.Mailer, restart: :permanent, type: :worker}]}
]
"""
APPLICATION = """defmodule Demo.Application do
  use Application

  def start(_type, _args) do
    Supervisor.start_link([Demo.Cache, Demo.Mailer], strategy: :one_for_one)
  end
end
"""
SERVER = """defmodule Demo.NAME do
  use GenServer
  def start_link(arg), do: GenServer.start_link(__MODULE__, arg, name: __MODULE__)
  def init(pid) do
    Process.link(pid)
    {:ok, Port.open({:spawn, "cat"}, [])}
  end
end
"""


def term_tree(restart="permanent"):
    jobs = sup("Elixir.App.Jobs", worker("Elixir.App.Mailer", restart), budget=(1000, 5))
    registry = worker("Elixir.Registry", is_supervisor=True, process_name="Elixir.App.Names")
    root = sup("Elixir.App", jobs, worker("ranch sup", "transient"), registry)
    return raw(root, edges=[call("Live", "Elixir.App.Mailer")])


def kinds(called):
    return [finding["kind"] for finding in called.json["findings"]]


@pytest.fixture
def git(tmp_path, monkeypatch, program):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"
        subprocess.run([program("git", "git"), *identity, *arguments], check=True, capture_output=True)

    run("init", "--initial-branch=main")
    return run


@pytest.fixture
def project(tmp_path, git):
    lib = tmp_path / "demo" / "lib"
    lib.mkdir(parents=True)
    (lib.parent / "mix.exs").write_text("defmodule Demo.MixProject do\nend\n")
    (lib / "application.ex").write_text(APPLICATION)
    for name in ("Cache", "Mailer"):
        (lib / f"{name.lower()}.ex").write_text(SERVER.replace("NAME", name))
    for name in ("empty.ex", "empty too.ex"):
        (lib / name).write_text("# nothing\n")
    git("add", ".")
    git("commit", "-m", "first")
    return lib


def test_a_committed_snapshot_gates_a_change(tmp_path, git):
    model = write(tmp_path / "model.json", raw(sup("App", "A", "B")))
    assert fbir("snapshot", model, "--out", "topology.json").code == 0
    git("add", "topology.json")
    git("commit", "-m", "snapshot")
    assert fbir("diff", "HEAD:topology.json", model).code == 0

    write(model, raw(sup("App", "A", "B", strategy="one_for_all")))
    gate = fbir("diff", "main:topology.json", model)
    assert (gate.code, "a crash of A restarted 1 process, now" in gate.out) == (1, True)
    assert fbir("diff", "main:topology.json", model, "--fail-on", "high").code == 0

    fbir("snapshot", model, "--out", "topology.json")
    git("commit", "-am", "accept")
    assert fbir("diff", "HEAD:topology.json", model).code == 0
    assert fbir("diff", "HEAD~1:topology.json", "HEAD:topology.json").code == 1


def test_a_project_is_compared_with_its_own_history(project, monkeypatch):
    assert fbir("diff", "main:demo", "demo").code == 0
    (project / "application.ex").write_text("\n" + APPLICATION.replace("one_for_one", "one_for_all"))
    for folder, old, new, file in (
        (".", "main:.", ".", "demo/lib/application.ex"),
        (".", "main:demo", "demo", "demo/lib/application.ex"),
        ("demo", "main:.", ".", "lib/application.ex"),
        ("demo", ".", "main:demo", "lib/application.ex"),
    ):
        monkeypatch.chdir(project.parent.parent / folder)
        (finding,) = fbir("diff", old, new, "--format", "json").json["findings"]
        assert (finding["kind"], finding["file"], finding["line"]) == ("strategy_changed", file, 5 + (old != "."))


def test_a_project_snapshot_ignores_lines_and_gives_the_same_findings(project, tmp_path):
    fbir("snapshot", "demo", "--out", "topology.json")
    for file in project.iterdir():
        file.write_text("\n\n" + file.read_text())
    (project / "more.ex").write_text("defmodule More do\nend\n")
    assert fbir("snapshot", "demo").out == (tmp_path / "topology.json").read_text()
    direct, stored = (fbir("check", doc, "--format", "json").json["findings"] for doc in ("demo", "topology.json"))
    assert {"missing_trap_exit", "unhandled_port_exit"} <= {finding["check"] for finding in direct}
    assert [(f["fingerprint"], f["severity"]) for f in direct] == [(f["fingerprint"], f["severity"]) for f in stored]


def test_source_that_cannot_be_read_is_no_pass(project):
    (project / "pool.ex").write_text("defmodule Pool do\n  use Supervisor\n  def init(\n")
    assert fbir("diff", "main:demo", "demo").code == 3


@pytest.mark.parametrize(
    ("side", "words"),
    [
        ("absent.json", "No such file"),
        ("main:absent.json", "main has no absent.json"),
        ("nobranch:demo", "no revision 'nobranch'"),
        ("--output=written:demo", "not a git revision"),
        ("main:--output=written", "main has no --output"),
        ("main:../demo", "leads out of the repository"),
        ("main:demo/mix.exs", "is one file of a project"),
    ],
)
def test_a_side_that_cannot_be_read_exits_2(project, tmp_path, side, words):
    for sides in ((side, SHOP), (SHOP, side)):
        called = fbir("diff", "--", *sides)
        assert (called.code, words in called.err, called.out) == (2, True, "")
    assert {path.name for path in tmp_path.iterdir()} == {".git", "demo"}


def test_either_side_may_be_standard_input_but_not_both():
    text = SHOP.read_text()
    assert fbir("diff", "-", SHOP, stdin=text).code == fbir("diff", SHOP, stdin=text).code == 0
    assert fbir("diff", "-", "-", stdin=text).code == fbir("diff", SHOP, "-", stdin="").code == 2


def test_what_a_term_cannot_hold_is_no_drift(tmp_path):
    (term := tmp_path / "expected.exs").write_text(TERM)
    model = write(tmp_path / "model.json", term_tree())
    assert fbir("diff", term, model).code == fbir("diff", model, "-", stdin=TERM).code == 0
    assert fbir("diff", "-", model, stdin=fbir("snapshot", term).out).code == 0

    write(model, term_tree("temporary"))
    assert kinds(fbir("diff", term, model, "--format", "json")) == ["restart_changed"]
    (finding,) = fbir("diff", model, term, "--format", "json").json["findings"]
    assert (finding["file"], finding["line"]) == (str(term), 12)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1_000", 'File.write!("ran", "")', ":11: error: `File.write!"),
        (":transient", ":transeint", ":6: error: 'restart' must be one of"),
        ("max_seconds: 5,", "", ":3: error: the key 'max_seconds' is missing"),
        ("max_seconds: 5,", "max_restarts: 5,", "a key that the map already has"),
        ("]}\n]", "", "not a valid Elixir term"),
        ("]}\n]", "]}\n]\nIO.puts(1)", ":14: error: the file must hold one list"),
    ],
)
def test_a_bad_term_is_refused_with_its_line(old, new, words):
    called = fbir("diff", "-", SHOP, stdin=TERM.replace(old, new))
    assert (called.code, words in called.err) == (2, True), called.err


def test_a_term_that_elixir_prints_is_read(tmp_path, program):
    script = f"{TERM} |> inspect(pretty: true, limit: :infinity) |> IO.puts()"
    printed = subprocess.run([program("elixir", "elixir"), "-e", script], capture_output=True, check=True, text=True)
    assert fbir("diff", "-", write(tmp_path / "model.json", term_tree()), stdin=printed.stdout).code == 0


def test_a_failed_snapshot_leaves_the_old_one(tmp_path):
    (out := tmp_path / "topology.json").write_text("kept")
    assert fbir("snapshot", "-", "--out", out, stdin='{"schema_version": 1}').code == 2
    assert out.read_text() == "kept"


def test_drift_is_a_backend_that_check_leaves_idle():
    emitted = fbir("emit", "drift", CHANGED, "--baseline", SHOP)
    assert sorted(kinds(emitted)) == sorted(kinds(fbir("diff", SHOP, CHANGED, "--format", "json"))) != []
    assert fbir("emit", "drift", CHANGED).code == 2
    assert "topology_drift" not in json.dumps(fbir("check", SHOP, "--format", "json").json)


def test_witnesses_of_both_sides_are_confirmed_on_otp(tmp_path, program):
    program("escript", "erlang-base")
    old = write(tmp_path / "old.json", raw(sup("App", "A", "B"), edges=[call("Live", "B")]))
    new = write(tmp_path / "new.json", raw(sup("App", worker("A", "temporary"), "B")))
    findings = fbir("diff", old, new, "--confirm", "--format", "json").json["findings"]
    assert [(f["details"]["witness_side"], f["confirmed"]) for f in findings] == [("new", True), ("old", True)]
