"""Each way that a process can end which is easy to overlook, beside the code that does not end it."""

# ruff: noqa: E501

import pytest

from elixir_projects import app, read, server, write_project
from support import fbir

REPO = "defmodule Repo do\nuse Ecto.Repo, otp_app: :a\nend"
LOADER = "defmodule Loader do\ndef load, do: Repo.all(T)\ndef one(id), do: Repo.get(T, id)\nend"
TASKS = "{Task.Supervisor, name: Tasks}"
TRAP = "Process.flag(:trap_exit, true)"
SAFE, GIVES_UP, UNKNOWN = 0, 1, 3


def budget(tmp_path, source, *flags):
    return fbir("budget", write_project(tmp_path, {"lib/app.ex": source}), *flags)


def on_a_cast(work, init=""):
    return server("A", f"def handle_cast(x, s) do\n{work}\n{{:noreply, s}}\nend", init)


def task(body):
    return f"defmodule A do\nuse Task, restart: :permanent\ndef start_link(_), do: Task.start_link(A, :run, [])\ndef run do\n{body}\nend\nend"


def retrying(on_error, more=""):
    attempt = f'case Repo.query("q") do\n{{:ok, _}} -> {{:noreply, n}}\n{on_error}\nend'
    again = "{:error, _} -> Process.send_after(self(), :try, 100); {:noreply, n + 1}"
    start = "def init(_) do\nsend(self(), :try)\n{:ok, 0}\nend"
    body = f"{start}\n{more}\ndef handle_info(:try, n) do\n{attempt.replace('AGAIN', again)}\nend"
    return f"defmodule A do\nuse GenServer\ndef start_link(a), do: GenServer.start_link(A, a)\n{body}\nend"


def ticking(interval):
    again = f"Process.send_after(self(), :poll, {interval})"
    return server("A", POLL % again, again)


def watching(on_down):
    start = "def handle_cast(_, s), do: {:noreply, Task.Supervisor.async_nolink(Tasks, &Loader.load/0)}"
    return server("A", f"{start}\ndef handle_info({{:DOWN, _, _, _, why}}, s), do: {on_down}")


MACRO = "\ndefmodule M do\ndefmacro rows, do: quote(do: Repo.all(T))\nend"
LOOP = "def loop do\nRepo.all(T)\nProcess.sleep(100)\nloop()\nend"
POLL = "def handle_info(:poll, s) do\nRepo.all(T)\n%s\n{:noreply, s}\nend"
IN_AN_OUTAGE = {
    "a task that polls": (task("Repo.all(T)\nProcess.sleep(60_000)\nrun()"), GIVES_UP),
    "a task that waits, and then polls": (task("Process.sleep(60_000)\nRepo.all(T)\nrun()"), SAFE),
    "a task that polls often": (task("Process.sleep(1000)\nRepo.all(T)\nrun()"), GIVES_UP),
    "a loop that takes messages": (task("receive do\n_ -> Repo.all(T)\nend\nrun()"), GIVES_UP),
    "a message to itself, once": (server("A", POLL % "", "send(self(), :poll)"), SAFE),
    "a message to itself, again and again": (server("A", POLL % "send(self(), :poll)", "send(self(), :poll)"), GIVES_UP),
    "a message that others send too": (server("A", POLL % "" + "\ndef poll, do: send(A, :poll)", "send(self(), :poll)"), GIVES_UP),
    "a stream of tasks": (on_a_cast("Task.async_stream(x, &Loader.one/1) |> Stream.run()"), GIVES_UP),
    "a stream by name": (on_a_cast("Task.Supervisor.async_stream(Tasks, x, Loader, :one, []) |> Stream.run()"), GIVES_UP),
    "a stream with no link": (on_a_cast("Task.Supervisor.async_stream_nolink(Tasks, x, &Loader.one/1) |> Stream.run()"), SAFE),
    "an unlinked task, awaited": (on_a_cast("Task.Supervisor.async_nolink(Tasks, &Loader.load/0) |> Task.await()"), GIVES_UP),
    "an unlinked task, yielded to": (on_a_cast("Task.Supervisor.async_nolink(Tasks, &Loader.load/0) |> Task.yield()"), SAFE),
    "an awaited task, trapping exits": (on_a_cast("Task.async(&Loader.load/0) |> Task.await()", TRAP), GIVES_UP),
    "a function chosen at run time": (on_a_cast("apply(Loader, x, [])"), UNKNOWN),
    "one of a module that uses nothing": (on_a_cast("apply(Map, x, [])"), SAFE),
    "a module chosen at run time": (on_a_cast("x.one(1)"), UNKNOWN),
    "with no arguments": (on_a_cast("x.load()"), UNKNOWN),
    "a repo chosen at run time": (on_a_cast("x.all(T)"), UNKNOWN),
    "a name that leads to no use": (on_a_cast("x.render(1)"), SAFE),
    "a function in a message": (on_a_cast("x.()"), UNKNOWN),
    "such a call, rescued": (on_a_cast("try do\nx.()\nrescue\n_ -> :ok\nend"), SAFE),
    "a job put in": (on_a_cast("Oban.insert!(x)"), GIVES_UP),
    "a library that is handed the repo": (on_a_cast("Pager.page(Repo, x)"), UNKNOWN),
    "a function that a library adds to the repo": (on_a_cast("Repo.paginate(x)"), UNKNOWN),
    "the repo's settings": (on_a_cast("Repo.config()"), SAFE),
    "an error taken for rows": (on_a_cast('{_, result} = Repo.query("q")\nIO.inspect(result.rows)'), GIVES_UP),
    "an error taken for a list": (on_a_cast('Repo.query("q") |> Enum.count()'), GIVES_UP),
    "an error that is logged": (on_a_cast('Repo.query("q") |> IO.inspect()'), SAFE),
    "a call that is timed": (on_a_cast(":timer.tc(Loader, :load, [])"), GIVES_UP),
    "a macro of the project's": (on_a_cast("require M\nM.rows()") + MACRO, UNKNOWN),
    "a function that a library is handed by name": (on_a_cast("Retry.run(Loader, :load, [])"), UNKNOWN),
    "a closure that a library is handed": (on_a_cast("Retry.run(fn -> Repo.all(T) end)"), UNKNOWN),
    "a slow timer": (ticking("60_000"), SAFE),
    "a timer that is slow by default": (ticking('Keyword.get(Lib.options(), :every, 60_000)'), UNKNOWN),
    "a message that is broadcast too": (server("A", POLL % "" + '\ndef poll, do: Phoenix.PubSub.broadcast(P, "t", :poll)', "send(self(), :poll)"), GIVES_UP),
    "a linked loop": (server("A", LOOP, "spawn_link(&loop/0)"), GIVES_UP),
    "a loop with no link": (server("A", LOOP, "spawn(&loop/0)"), SAFE),
    "a stop on a task's :DOWN": (watching("{:stop, why, s}"), GIVES_UP),
    "going on after a task's :DOWN": (watching("{:noreply, s}"), SAFE),
    "a yield that must succeed": (on_a_cast("{:ok, _} = Task.Supervisor.async_nolink(Tasks, &Loader.load/0) |> Task.yield()"), GIVES_UP),
    "killing itself": (on_a_cast('with {:error, _} <- Repo.query("q"), do: Process.exit(self(), :kill)'), GIVES_UP),
    "a field of nil": (on_a_cast('r = case Repo.query("q") do\n{:ok, r} -> r\n_ -> nil\nend\nr.rows'), GIVES_UP),
    "retries without end": (retrying("AGAIN"), SAFE),
    "retries that are counted": (retrying("{:error, e} when n > 2 -> {:stop, e, n}\nAGAIN"), GIVES_UP),
    "a clause for the last retry": (retrying("AGAIN", "def handle_info(:try, 3), do: {:stop, :down, 3}"), GIVES_UP),
    "a clause that raises": (retrying("AGAIN", 'def handle_info(:try, 3), do: raise("down")'), GIVES_UP),
}  # fmt: skip


@pytest.mark.parametrize("case", IN_AN_OUTAGE)
def test_in_an_outage(tmp_path, case):
    worker, code = IN_AN_OUTAGE[case]
    careful = server("B", 'def handle_cast(_, _), do: {:noreply, Repo.query("q")}')
    done = budget(tmp_path, app(f"[Repo, {TASKS}, A, B]", REPO, LOADER, worker, careful), "--outage", "database")
    assert done.code == code, done.out + done.err


@pytest.mark.parametrize(
    "callee",
    [
        server("B", "def handle_call(:get, _, s), do: {:reply, Repo.all(T), s}", use="GenServer, restart: :temporary"),
        "defmodule B do\nuse Agent, restart: :temporary\ndef start_link(_), do: Agent.start_link(fn -> 1 end, name: B)\ndef get, do: Agent.get(B, Loader, :one, [])\nend",
    ],
)
@pytest.mark.parametrize(
    ("work", "code"), [("B.get()", GIVES_UP), ("try do\nB.get()\ncatch\n:exit, _ -> :ok\nend", SAFE)]
)
def test_a_caller_fails_with_the_server_that_it_waits_for(tmp_path, callee, work, code):
    done = budget(tmp_path, app("[Repo, B, A]", REPO, LOADER, callee, on_a_cast(work)), "--outage", "database")
    assert done.code == code, done.out + done.err


GO = "def handle_info(:go, s), do: {:stop, :normal, s}"
WITH_NO_FAULT = {
    "a permanent task that returns": (task(":ok"), "[A]", UNKNOWN),
    "one that loops": (task("Process.sleep(10)\nrun()"), "[A]", SAFE),
    "a stop that follows each start": (server("A", GO, "send(self(), :go)"), "[A]", UNKNOWN),
    "such a stop of a transient child": (server("A", GO, "send(self(), :go)", "GenServer, restart: :transient"), "[A]", SAFE),
    "an init that raises": (server("A", init='raise "no"'), "[A]", UNKNOWN),
    "one id twice": (server("A"), "[A, A]", UNKNOWN),
}  # fmt: skip


@pytest.mark.parametrize("case", WITH_NO_FAULT)
def test_what_ends_by_itself_is_not_paced_by_a_gap(tmp_path, case):
    worker, children, code = WITH_NO_FAULT[case]
    done = budget(tmp_path, app(children, worker), "--min-gap", "1m")
    assert done.code == code, done.out + done.err


def test_an_error_is_no_socket():
    worker = on_a_cast('{_, socket} = :gen_tcp.connect(~c"h", 1, [active: false])\n:gen_tcp.send(socket, x)')
    (child,) = read(app("[A]", worker)).by_name["Elixir.App"].children
    assert [(use.resource, use.when) for use in child.uses] == [("socket", "message")]


def stage(name, result):
    return f"defmodule {name} do\nuse GenStage\ndef start_link(a), do: GenStage.start_link({name}, a, name: {name})\ndef init(_), do: {result}\nend"


DOWN = "def handle_info({:DOWN, ref, _, _, why}, %%{ref: ref} = s), do: %s\ndef handle_info(_, s), do: {:noreply, s}"
LINK = "Process.link(Process.whereis(B))"
# The budget allows one restart, so B's crash must not be A's too.
WITH_ANOTHER = {
    "no tie": (server("A"), SAFE),
    "a link": (server("A", init=LINK), GIVES_UP),
    "a link, trapping exits": (server("A", init=f"{TRAP}\n{LINK}"), SAFE),
    "trapping on some paths": (server("A", init=f'if System.get_env("T"), do: {TRAP}\n{LINK}'), GIVES_UP),
    "trapping by a setting": (server("A", init=f'Process.flag(:trap_exit, System.get_env("T") == "1")\n{LINK}'), GIVES_UP),
    "trapping for a while": (server("A", init=f"{TRAP}\n{LINK}\nProcess.flag(:trap_exit, false)"), GIVES_UP),
    "trapping only after a message": (on_a_cast(TRAP, LINK), GIVES_UP),
    "trapping, and stopping on a crash": (server("A", "def handle_info({:EXIT, _, :shutdown}, s), do: {:noreply, s}\ndef handle_info({:EXIT, _, r}, s), do: {:stop, r, s}", f"{TRAP}\n{LINK}"), GIVES_UP),
    "a link undone": (server("A", init=f"{LINK}\nProcess.unlink(Process.whereis(B))"), SAFE),
    "another link undone": (server("A", init=f"{LINK}\nProcess.unlink(spawn_link(fn -> :ok end))"), GIVES_UP),
    "a link to any pid": (on_a_cast("Process.link(x)"), UNKNOWN),
    "a link to any pid, trapping exits": (on_a_cast("Process.link(x)", TRAP), SAFE),
    "a stop on its :DOWN": (server("A", DOWN % "{:stop, why, s}", "Process.monitor(B)"), GIVES_UP),
    "going on after its :DOWN": (server("A", DOWN % "{:noreply, s}", "Process.monitor(B)"), SAFE),
    "no clause for its :DOWN": (server("A", "def handle_info(:x, s), do: {:noreply, s}", "Process.monitor(B)"), GIVES_UP),
    "a stop on any pid's :DOWN": (server("A", DOWN % "{:stop, why, s}", "Process.monitor(Lib.owner())"), UNKNOWN),
    "a consumer": (stage("A", "{:consumer, 0, subscribe_to: [B]}"), GIVES_UP),
    "a consumer that outlives it": (stage("A", "{:consumer, 0, subscribe_to: [{B, cancel: :temporary}]}"), SAFE),
}  # fmt: skip


@pytest.mark.parametrize("case", WITH_ANOTHER)
def test_the_crash_of_another(tmp_path, case):
    worker, code = WITH_ANOTHER[case]
    source = app("[B, A]", worker, server("B"), options="strategy: :one_for_one, max_restarts: 1")
    done = budget(tmp_path, source, "--fault", "B", "--min-gap", "1m")
    assert done.code == code, done.out + done.err


def test_a_monitor_ends_its_holder_alone_as_on_real_otp(tmp_path, program):
    program("escript", "erlang-base")
    worker = server("A", DOWN % "{:stop, why, s}", f"{TRAP}\nProcess.monitor(B)")
    project = write_project(tmp_path, {"lib/app.ex": app("[B, A]", worker, server("B"))})
    for crashed, restarted in (("A", "Restarted (1): A"), ("B", "Restarted (2): B and A")):
        done = fbir("replay", project, "--crash", crashed)
        assert done.code == 0 and restarted in done.out and "Real OTP did exactly this" in done.out


HELPER = (
    "defmodule H do\nuse GenServer\ndef start_link(a), do: GenServer.start_link(H, a)\ndef init(a), do: {:ok, a}\nend"
)
IN_NUMBERS = {
    "two helpers": (server("A", init="H.start_link(1)\nH.start_link(1)"), SAFE),
    "three helpers": (server("A", init="H.start_link(1)\nH.start_link(1)\nH.start_link(1)"), GIVES_UP),
    "three from a list": (server("A", init="for n <- [1, 2, 3], do: H.start_link(n)"), GIVES_UP),
    "three of a library's": (server("A", init="Lib.A.start_link(1)\nLib.B.start_link(1)\nLib.C.start_link(1)"), GIVES_UP),
    "one for each of some list": (server("A", init="for n <- Lib.queues(), do: H.start_link(n)"), UNKNOWN),
    "one for each message": (on_a_cast("H.start_link(x)"), UNKNOWN),
    "temporary tasks": (on_a_cast("Task.Supervisor.start_child(Tasks, x, shutdown: 10)"), SAFE),
    "tasks with any options": (on_a_cast("Task.Supervisor.start_child(Tasks, fn -> :ok end, x)"), UNKNOWN),
    "tasks of either type": (on_a_cast("Task.Supervisor.start_child(Tasks, fn -> :ok end, restart: if(x, do: :transient, else: :temporary))"), GIVES_UP),
}  # fmt: skip


@pytest.mark.parametrize("case", IN_NUMBERS)
def test_all_that_can_crash_is_counted(tmp_path, case):
    worker, code = IN_NUMBERS[case]
    done = budget(tmp_path, app(f"[{TASKS}, A]", worker, HELPER), "--min-gap", "1m")
    assert done.code == code, done.out + done.err


@pytest.mark.parametrize(
    ("inner", "init", "flags", "code"),
    [
        ("B, C", "", ["--min-gap", "1m"], SAFE),
        ("B, C, D, E", "", ["--min-gap", "1m"], UNKNOWN),
        ("B, C, D, E", TRAP, ["--min-gap", "1m"], SAFE),
        ("B", "", ["--fault", "B"], UNKNOWN),
        ("B", "", ["--outage", "database"], UNKNOWN),
        ("C", "", ["--outage", "database"], SAFE),
    ],
)
def test_a_worker_ends_with_the_tree_that_it_starts(tmp_path, inner, init, flags, code):
    host = server(
        "A",
        "def handle_info(_, s), do: {:noreply, s}",
        f"{init}\nSupervisor.start_link([{inner}], strategy: :one_for_one)",
    )
    user = server("B", "def handle_cast(_, _), do: {:noreply, Repo.all(T)}")
    careful = server("C", 'def handle_cast(_, _), do: {:noreply, Repo.query("q")}')
    source = app("[Repo, A]", REPO, host, user, careful, server("D"), server("E"))
    done = budget(tmp_path, source, *flags, "--protect", "App")
    assert done.code == code, done.out + done.err


def test_a_restart_type_for_all_tasks_is_not_passed_over(tmp_path):
    source = app("[{Task.Supervisor, name: Tasks, restart: :transient}]")
    assert budget(tmp_path, source, "--min-gap", "1m", "--protect", "Tasks").code != SAFE


@pytest.mark.parametrize(
    "caller",
    [
        server("A", init="Task.async(fn -> B.get() end) |> Task.await()"),
        server("A", "def handle_info(:go, _), do: {:noreply, B.get()}", "send(self(), :go)"),
    ],
)
@pytest.mark.parametrize(("restart", "code"), [("permanent", SAFE), ("temporary", UNKNOWN)])
def test_a_restart_needs_what_it_calls_in_a_task_or_just_after(tmp_path, caller, restart, code):
    source = app("[B, A]", caller, server("B", use=f"GenServer, restart: :{restart}"))
    assert budget(tmp_path, source, "--min-gap", "1m").code == code


def test_a_blind_spot_says_where_it_is_and_what_settles_it(tmp_path):
    source = app("[A]", on_a_cast("Process.link(x)"))
    said = " ".join(budget(tmp_path, source, "--min-gap", "1m").out.split())
    assert "A is linked to a process that is known only at run time (lib/app.ex:" in said and "--fault 'A=GAP'" in said
    assert budget(tmp_path, source, "--fault", "A=1m").code == SAFE
