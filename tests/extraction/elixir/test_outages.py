"""From source to a verdict: what is not read never comes out safe."""

import pytest

from elixir_projects import app, read, server, write_project
from support import fbir

REPO = "defmodule Repo do\nuse Ecto.Repo, otp_app: :a\nend"
CAREFUL = server("A", "def handle_cast(_, s) do\n{:noreply, Repo.all(s)}\nrescue\n_ -> {:noreply, s}\nend")


def budget(tmp_path, source, *flags):
    return fbir("budget", write_project(tmp_path, {"lib/app.ex": source}), *flags).code


@pytest.mark.parametrize(
    ("children", "code"),
    [("[Repo, A]", 0), ("[Repo, A, %{id: :l, start: {Lib, :start_link, []}}]", 3), ("[Repo, A, B]", 1)],
)
def test_an_outage(tmp_path, children, code):
    careless = server("B", "def handle_cast(_, s), do: {:noreply, Repo.all(s)}")
    assert budget(tmp_path, app(children, REPO, CAREFUL, careless), "--outage", "database", "--for", "30s") == code


@pytest.mark.parametrize(
    ("significant", "shutdown"),
    [("true", "Lib.mode()"), ("Lib.vital?()", ":any_significant")],
)
def test_a_shutdown_that_is_decided_at_run_time_is_not_safe(tmp_path, significant, shutdown):
    child = f"[Supervisor.child_spec(A, restart: :temporary, significant: {significant})]"
    source = app(child, server("A"), options=f"strategy: :one_for_one, auto_shutdown: {shutdown}")
    assert budget(tmp_path, source, "--min-gap", "1h") == 1


def test_an_error_that_is_lost_from_sight_is_not_taken_as_handled():
    body = """defmodule A do
      use GenServer
      def init(hosts), do: with({:error, e} <- dial(hosts, []), do: {:stop, e})
      defp dial([], errors), do: {:error, errors}
      defp dial([host | rest], errors) do
        with {:error, e} <- :gen_tcp.connect(host, 1, []), do: dial(rest, [e | errors])
      end
    end"""
    (child,) = read(app("[A]", body)).by_name["Elixir.App"].children
    assert [(use.resource, use.when) for use in child.uses] == [("socket", "init")]


def test_every_start_of_a_server_counts_however_many_there_are():
    opens = "\n".join(f"def open{n}, do: DynamicSupervisor.start_child(Pool, {{W, {n}}})" for n in range(8))
    worker = f"""defmodule W do
      use GenServer
      {opens}
      def start_link(n), do: GenServer.start_link(W, n)
      def init(7), do: {{:ok, Repo.all(T)}}
      def init(n), do: {{:ok, n}}
    end"""
    (child,) = read(app("[Repo, {DynamicSupervisor, name: Pool}]", REPO, worker)).dynamic_children["Elixir.Pool"]
    assert [(use.resource, use.when) for use in child.uses] == [("database", "init")]


@pytest.mark.parametrize(
    ("body", "uses"),
    [
        ('def handle_cast(_, _), do: {:noreply, Req.get!("u")}', [("message", None)]),
        ('def handle_cast(_, _), do: {:noreply, Req.get("u")}', []),
        ('def handle_cast(_, _), do: Req.get("u")', [("message", None)]),
        ('def handle_cast(_, _), do: {:noreply, Task.start(fn -> Req.get!("u") end)}', []),
        ('def handle_cast(_, _), do: {:noreply, Task.async(fn -> Req.get!("u") end)}', [("message", None)]),
        ('def handle_info(:tick, _), do: {:noreply, Req.get!("u")}', [("timer", 20_000)]),
    ],
)
def test_uses(body, uses):
    source = app("[A]", server("A", body, ":timer.send_interval(:timer.seconds(20), :tick)"))
    (child,) = read(source).by_name["Elixir.App"].children
    assert [(use.when, use.every_ms) for use in child.uses] == uses
