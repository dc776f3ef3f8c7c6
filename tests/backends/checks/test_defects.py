"""Each kind of fault, in the ways that it is spelt, and the near misses that are no fault."""

# ruff: noqa: E501

import pytest

import fbir_checks
from elixir_projects import app, read, server
from firebreak_ir import play
from firebreak_ir.ir.forest import Forest

REST = "strategy: :rest_for_one"
REGISTRY = "{Registry, keys: :unique, name: Reg}"
POOL = "{DynamicSupervisor, name: Pool}"
BUS = "{Phoenix.PubSub, name: Bus}"
TABLE = server("T", init=":ets.new(:t, [:named_table, :public])")
TRAP = "Process.flag(:trap_exit, true)"
REPO = "defmodule Repo do\nuse Ecto.Repo, otp_app: :a\nend"
DIAL = ':gen_tcp.connect(~c"h", 1, [])'
CLOSED = "def handle_info({:tcp_closed, _}, s), do: {:stop, :closed, s}"
HUB = server("Hub", "def handle_call({:join, p}, _, s), do: {:reply, :ok, Map.put(s, p, 1)}\n")
JOIN = "GenServer.call(Hub, {:join, self()})"
STORE = server(
    "T",
    "def put(k), do: GenServer.call(T, {:put, k})\ndef handle_call({:put, k}, _, s), do: {:reply, :ets.insert(:t, {k}), s}",
    ":ets.new(:t, [:named_table])",
)
WEB = "defmodule Web.Endpoint do\nuse Phoenix.Endpoint\nend\ndefmodule Web.Page do\nuse Phoenix.Controller\ndef index(_, _), do: Repo.all(T)\nend"


def plain(name, body, use="GenServer"):
    """A server that is registered under its module's name."""
    return f"defmodule {name} do\nuse {use}\ndef start_link(a), do: GenServer.start_link({name}, a, name: {name})\n{body}\nend"


def added(name, body, restart="permanent"):
    """A server of which any number are added to the pool."""
    start = f"def open(id), do: DynamicSupervisor.start_child(Pool, {{{name}, id}})"
    return f"defmodule {name} do\nuse GenServer, restart: :{restart}\n{start}\ndef start_link(a), do: GenServer.start_link({name}, a)\n{body}\nend"


def supervisor(name, children, options="strategy: :one_for_one", init=""):
    start = f"def start_link(a), do: Supervisor.start_link({name}, a, name: {name})"
    return f"defmodule {name} do\nuse Supervisor\n{start}\ndef init(_) do\n{init}\nSupervisor.init([{children}], {options})\nend\nend"


def bare(start):
    """A process that proc_lib starts, and that then waits for ever."""
    spec = "def child_spec(_), do: %{id: A, start: {:proc_lib, :start_link, [A, :run, []]}}"
    return f"defmodule A do\n{spec}\ndef run do\n{start}\nProcess.sleep(:infinity)\nend\nend"


def stage(name, result):
    return plain(name, f"def init(_), do: {result}", "GenStage").replace("GenServer", "GenStage")


EVENTS = (
    supervisor("S", "%{id: :m, start: {:gen_event, :start_link, [{:local, :m}]}}, B", "strategy: :one_for_all"),
    server("B"),
)
ADD_HANDLER = f"{TRAP}\n:gen_event.add_sup_handler(:m, H, [])"


def continued(work):
    return (
        f"def init(a), do: {{:ok, a, {{:continue, :go}}}}\ndef handle_continue(:go, s) do\n{work}\n{{:noreply, s}}\nend"
    )


def ticking(work, every=1000):
    again = f"Process.send_after(self(), :tick, {every})"
    return (
        f"def init(a) do\n{again}\n{{:ok, a}}\nend\ndef handle_info(:tick, s) do\n{work}\n{again}\n{{:noreply, s}}\nend"
    )


def pollers(work, every=1000):
    return app(
        "for n <- 1..5, do: %{id: n, start: {P, :start_link, [n]}}",
        plain("P", ticking(work, every)).replace(", name: P", ""),
        REPO,
    )


def task(work, restart="permanent"):
    return f"Supervisor.child_spec({{Task, fn -> {work} end}}, restart: :{restart})"


# fmt: off
def stream(name, restart="permanent"):
    """A supervisor of a source and its reader, which find each other by a name that is made at run time."""
    start = f"def start_link(k), do: Supervisor.start_link({name}, k)\ndef open(k), do: DynamicSupervisor.start_child(Pool, {{{name}, k}})"
    children = f"[{{Source, {{:global, {{{name}, k}}}}}}, {{{name}.Reader, {{:global, {{{name}, k}}}}}}]"
    top = f"defmodule {name} do\nuse Supervisor, restart: :{restart}\n{start}\ndef init(k), do: Supervisor.init({children}, {REST})\nend"
    return top + "\n" + server(f"{name}.Reader", init="GenServer.call(arg, :hello)", register="nil")


SOURCE = server("Source", register="arg")
PEERS = """defmodule A do
use GenServer
def start_link(a), do: GenServer.start_link(A, a, name: at(node()))
def at(node), do: {:global, :"store_#{node}"}
def init(a), do: {:ok, a}
def handle_call(:sync, _, s), do: {:reply, Enum.each(Node.list(), &GenServer.call(at(&1), :pull)), s}
def handle_call(:pull, _, s), do: {:reply, s, s}
end"""
LOGGER = "defmodule My.Logger do\ndef info(text), do: Repo.insert!(text)\nend"
FETCHER = """defmodule Fetcher do
defmacro __using__(_) do
quote do
use Supervisor, restart: :transient
def start_link(a), do: Supervisor.start_link(__MODULE__, a)
def init(_), do: Supervisor.init([W], strategy: :one_for_one)
end
end
end"""
CLOSE = """def close(name) when is_atom(name), do: GenServer.call(A, {:close, name})
def close(%{file: file}), do: File.close(file)
def handle_call({:close, name}, _, s), do: {:reply, close(%s), s}"""
READER = plain("R", "def init(f), do: {:ok, f}\ndef handle_info(m, f), do: {:noreply, f.(m) && f}").replace(", name: R", "")
STREAMING = server("A", "def handle_cast(_, s) do\nFar.work()\n{:noreply, Task.async(&get/0)}\nend")
FAR = "defmodule Far do\ndef work, do: Task.async(fn -> Repo.all(T) end) |> Task.await()\nend"
CASES = {
    "supervisors from one macro": (app("[One, Two]", FETCHER, "defmodule One do\nuse Fetcher\nend", "defmodule Two do\nuse Fetcher\nend", server("W", register="nil")), "medium lost_for_good"),
    "a function for clients and for the server": (app("[A]", server("A", CLOSE.replace("%s", "Map.get(s, name)"))), ""),
    "its clause for clients, in the server": (app("[A]", server("A", CLOSE.replace("%s", ":log"))), "high deadlock"),
    "a starter's pid in a closure": (app("[A]", server("A", init="me = self()\nR.start_link(&GenServer.call(me, &1))"), READER), ""),
    "a task that is not the awaited one": (app("[Repo, A]", REPO, STREAMING, FAR), ""),
    "one module under two supervisors": (app(f"[{POOL}, {{One, Lib.key()}}]", SOURCE, stream("One").replace("def open", "defp open"), stream("Two", "temporary")), ""),
    "its peers on other nodes": (app("[A]", PEERS), ""),
    "a terminate that only logs": (app("[Repo, A]", REPO, LOGGER, server("A", "def terminate(why, _), do: My.Logger.info(why)")), ""),
    # It cannot start.
    "a later PubSub": (app(f"[A, {BUS}]", server("A", init='Phoenix.PubSub.subscribe(Bus, "t")')), "high boot_order_dependency"),
    "a later Registry": (app(f"[A, {REGISTRY}]", server("A", init="Registry.register(Reg, :a, 1)")), "high boot_order_dependency"),
    "a later Task.Supervisor": (app("[A, {Task.Supervisor, name: Jobs}]", server("A", init="Task.Supervisor.start_child(Jobs, &f/0)")), "high boot_order_dependency"),
    "a later table, rescued": (app("[A, T]", TABLE, server("A", init="try do\n:ets.lookup(:t, 1)\nrescue\nArgumentError -> []\nend")), ""),
    "a table that each makes if it is missing": (app("[A, B]", *(server(each, init="if :ets.whereis(:t) == :undefined, do: :ets.new(:t, [:named_table])\n:ets.lookup(:t, 1)") for each in "AB")), ""),
    "a broadcast to a later subscriber": (app(f"[{BUS}, A, B]", server("A", init='Phoenix.PubSub.broadcast(Bus, "t", 1)'), server("B", init='Phoenix.PubSub.subscribe(Bus, "t")')), ""),
    "through an earlier server": (app("[B, A, C]", server("A", init="B.get()"), server("B", "def handle_call(:get, _, s), do: {:reply, C.get(), s}"), server("C")), "high boot_order_dependency"),
    "through another clause of it": (app("[B, A, C]", server("A", init="B.get()"), server("B", "def handle_call(:get, _, s), do: {:reply, 1, s}\ndef handle_call(:c, _, s), do: {:reply, C.get(), s}"), server("C")), ""),
    "a Mix task that starts the same": (app("[A, B]", server("A", init="B.get()"), server("B"), "defmodule Mix.Tasks.Go do\nuse Mix.Task\ndef run(_), do: Supervisor.start_link([B], strategy: :one_for_one)\nend"), "high boot_order_dependency"),
    "start/2 itself, ahead of its tree": (app("A.get()\n[A]", server("A")), "high boot_order_dependency"),
    "a supervisor's init": (app("[S, A]", supervisor("S", "", init="A.get()"), server("A")), "high boot_order_dependency"),
    "a message to itself": (app("[A, B]", server("A", "def handle_info(:go, _), do: {:noreply, B.get()}", "send(self(), :go)"), server("B")), "medium boot_order_dependency"),
    "a task in the list": (app("[{Task, fn -> B.get() end}, B]", server("B")), "medium boot_order_dependency"),
    "a child that a start adds": (app(f"[{POOL}, A, B]", server("A", init="{:ok, _} = W.open(1)"), added("W", "def init(_), do: {:ok, B.get()}", "temporary"), server("B")), "medium boot_order_dependency"),
    "a name that is taken late": (app("[A, B]", plain("A", continued("Process.register(self(), :a)")), server("B", init="GenServer.call(:a, 1)")), "medium started_but_not_ready"),
    "a child that is added late": (app(f"[{POOL}, A, B]", plain("A", continued("DynamicSupervisor.start_child(Pool, C)")), server("B", init="C.get()"), server("C", use="GenServer, restart: :temporary")), "medium started_but_not_ready"),
    "a table behind a call to its maker": (app("[A, B]", plain("A", continued(":ets.new(:t, [:named_table])")), server("B", init="GenServer.call(A, :ready)\n:ets.lookup(:t, 1)")), ""),
    "a table ahead of that call": (app("[A, B]", plain("A", continued(":ets.new(:t, [:named_table])")), server("B", init=":ets.lookup(:t, 1)\nGenServer.call(A, :ready)")), "medium started_but_not_ready"),
    "a table ahead of the acknowledgement": (app("[A, B]", bare(":ets.new(:t, [:named_table])\n:proc_lib.init_ack({:ok, self()})"), server("B", init=":ets.lookup(:t, 1)")), ""),
    "a table behind it": (app("[A, B]", bare(":proc_lib.init_ack({:ok, self()})\n:ets.new(:t, [:named_table])"), server("B", init=":ets.lookup(:t, 1)")), "medium started_but_not_ready"),
    "a call ahead of the acknowledgement": (app("[A, B]", bare("B.get()\n:proc_lib.init_ack({:ok, self()})"), server("B")), "high boot_order_dependency"),
    "a later scope": (app("[A, %{id: :pg, start: {:pg, :start_link, [S]}}]", server("A", init=":pg.join(S, :g, self())")), "high boot_order_dependency"),
    "a later term": (app("[A, B]", server("A", init=":persistent_term.get(:k)"), server("B", init=":persistent_term.put(:k, 1)")), "high boot_order_dependency"),
    "a later term with a default": (app("[A, B]", server("A", init=":persistent_term.get(:k, 0)"), server("B", init=":persistent_term.put(:k, 1)")), ""),
    "a term outlasts its writer": (app("[B, A]", server("A", init=":persistent_term.get(:k)"), server("B", init=":persistent_term.put(:k, 1)", use="GenServer, restart: :temporary")), ""),
    "a cast to itself": (app("[A, B]", server("A", "def handle_cast(:go, _), do: {:noreply, B.get()}", "GenServer.cast(self(), :go)"), server("B")), "medium boot_order_dependency"),
    "a message to its own name": (app("[A, B]", server("A", "def handle_info(:go, _), do: {:noreply, B.get()}", "send(A, :go)"), server("B")), "medium boot_order_dependency"),
    "a late message to its own name": (app("[A, B]", server("A", "def handle_info(:go, _), do: {:noreply, B.get()}", "Process.send_after(A, :go, 9000)"), server("B")), ""),
    "an endpoint ahead of its repo": (app("[Web.Endpoint, Repo]", REPO, WEB), "medium takes_work_too_early"),
    "an endpoint behind it": (app("[Repo, Web.Endpoint]", REPO, WEB), ""),
    "a consumer ahead of its producer": (app("[C, P]", stage("C", "{:consumer, 0, subscribe_to: [{P, max_demand: 5}]}"), stage("P", "{:producer, 0}")), "high boot_order_dependency"),
    "a consumer behind it": (app("[P, C]", stage("C", "{:consumer, 0, subscribe_to: [P]}"), stage("P", "{:producer, 0}")), ""),
    "a later endpoint's PubSub": (app("[Repo, A, Web.Endpoint]", REPO, WEB, server("A", init='Web.Endpoint.subscribe("t")')), "high boot_order_dependency"),
    "a later Oban": (app("[A, {Oban, queues: []}]", server("A", init="Oban.insert!(Job.new(%{}))")), "high boot_order_dependency"),
    "a catch for time-outs alone": (app("[A, B]", server("A", init="try do\nB.get()\ncatch\n:exit, {:timeout, _} -> nil\nend"), server("B")), "high boot_order_dependency"),
    "a catch for a missing process": (app("[A, B]", server("A", init="try do\nB.get()\ncatch\n:exit, {:noproc, _} -> nil\nend"), server("B")), ""),
    "a child_spec that gives a list": (app("[A | Names.child_spec([])]", server("A", init="Registry.register(Reg, :a, 1)"), f"defmodule Names do\ndef child_spec(_), do: [{REGISTRY}]\nend"), "high boot_order_dependency"),
    "a race with a library's process": (app("[A, {Task.Supervisor, name: Jobs}]", plain("A", continued("if Lib.on?(), do: Task.Supervisor.start_child(Jobs, &f/0)"))), "medium boot_order_dependency"),
    "a send to a later name": (app("[A, B]", server("A", init="send(B, :hello)"), server("B")), "high boot_order_dependency"),
    "a via module of its own": (app("[A, B]", server("A", register="{:via, B, :a}"), server("B", "def whereis_name(_), do: get()")), "high boot_order_dependency"),
    "a task that a start spawns": (app("[A, B]", server("A", init="Task.start(fn -> B.get() end)"), server("B")), "medium boot_order_dependency"),
    "one that waits first": (app("[A, B]", server("A", init="Task.start(fn ->\nProcess.sleep(9000)\nB.get()\nend)"), server("B")), ""),
    "a table that is made behind the tree": (app("[A]", server("A", init=":ets.lookup(:t, 1)")).replace("Supervisor.start_link(children, strategy: :one_for_one)", "r = Supervisor.start_link(children, strategy: :one_for_one)\n:ets.new(:t, [:named_table])\nr"), "high started_but_not_ready"),
    "a table that the supervisor has made already": (app("[S]", supervisor("S", "A, T", init="T.ensure()"), server("A", init=":ets.insert(:t, {1})"), server("T", "def ensure, do: :ets.info(:t) != :undefined or :ets.new(:t, [:named_table])", "ensure()")), ""),
    "cowboy ahead of the tree": (app(':cowboy.start_clear(:l, [], %{env: %{dispatch: :cowboy_router.compile([{:_, [{"/", H, []}]}])}})\n[A]', server("A"), "defmodule H do\ndef init(r, _), do: {:ok, r, A.get()}\nend"), "medium takes_work_too_early"),
    "two tasks": (app("[{Task, &f/0}, {Task, &g/0}]"), "high duplicate_child_id"),
    "one id in a loop": (app("for n <- 1..3, do: {A, n}", server("A", register="nil")), "high duplicate_child_id"),
    "one id in a loop of any length": (app("for n <- System.argv(), do: {A, n}", server("A", register="nil")), "medium duplicate_child_id"),
    "one id in either arm": (app('if System.get_env("A"), do: [{A, name: :a}], else: [{A, name: :b}]', server("A")), ""),
    "two registries": (app(f"[{REGISTRY}, {{Registry, keys: :unique, name: Other}}]"), ""),
    "one name twice": (app("[A, Supervisor.child_spec(A, id: :other)]", server("A")), "high duplicate_child_id"),
    "its supervisor's pid": (app("[S]", supervisor("S", "{A, self()}"), server("A", init="Supervisor.which_children(arg)")), "high calls_own_supervisor"),
    "the pid that start_link has": (app("[A]", "defmodule A do\nuse GenServer\ndef start_link(_), do: GenServer.start_link(A, self())\ndef init(sup), do: {:ok, Supervisor.start_child(sup, B)}\nend"), "high calls_own_supervisor"),
    "a dynamic child that adds a sibling": (app(f"[{POOL}]", added("W", "def init(_), do: {:ok, DynamicSupervisor.start_child(Pool, B)}", "temporary"), server("B")), "high calls_own_supervisor"),
    "a consumer ahead of its store": (app("[C, A]", server("A"), "defmodule C do\nuse Broadway\ndef handle_message(_, m, _), do: {m, A.get()}\nend"), "medium takes_work_too_early"),
    "a listener outside the tree": (app(":ranch.start_listener(:l, :ranch_tcp, %{}, H, [])\n[A]", server("A"), "defmodule H do\ndef start_link(_, _, _), do: {:ok, spawn_link(fn -> A.get() end)}\nend"), "medium takes_work_too_early"),
    "an acceptor of its own": (app("[L, A]", server("A"), server("L", "def accept(l) do\n{:ok, s} = :gen_tcp.accept(l)\nspawn(fn -> {s, A.get()} end)\naccept(l)\nend", "{:ok, l} = :gen_tcp.listen(4000, [])\nspawn_link(fn -> accept(l) end)")), "medium takes_work_too_early"),
    # An outage.
    "an error that init passes on": (app("[A]", plain("A", f"def init(_), do: with({{:ok, s}} <- {DIAL}, do: {{:ok, s}})\n{CLOSED}")), "high outage_escalates"),
    "a refusal": (app("[A]", plain("A", f"def init(_) do\ncase {DIAL} do\n{{:ok, s}} -> {{:ok, s}}\n{{:error, e}} -> {{:stop, e}}\nend\nend\n{CLOSED}")), "high outage_escalates"),
    "no clause for the closing": (app("[A]", plain("A", f"def init(_), do: {DIAL}\ndef handle_info({{:tcp, _, d}}, _), do: {{:noreply, d}}")), "high outage_escalates"),
    "a monitored connection": (app("[A]", plain("A", "def init(_) do\n{:ok, c} = AMQP.Connection.open()\nProcess.monitor(c.pid)\n{:ok, c}\nend\ndef handle_info({:DOWN, _, :process, _, why}, c), do: {:stop, why, c}")), "high outage_escalates"),
    "a linked helper's connection": (app("[A]", server("A", init="{:ok, _} = H.start_link(1)"), plain("H", f"def init(_), do: {DIAL}\n{CLOSED}")), "high outage_escalates"),
    "a request at each start": (app("[A]", plain("A", continued('Req.get!("u")'))), "medium outage_escalates"),
    "the same again at a slow timer": (app("[A]", plain("A", continued('Req.get!("u")\nProcess.send_after(self(), :t, 300_000)') + '\ndef handle_info(:t, _), do: {:noreply, Req.get!("u")}')), "high outage_escalates"),
    "a reconnection that crashes": (app("[A]", plain("A", continued(f"{{:ok, _}} = {DIAL}") + "\ndef handle_info({:tcp_closed, _}, s), do: {:noreply, s, {:continue, :go}}")), "high outage_escalates"),
    "a connection that is closed again": (app("[P]", plain("P", ticking(f"{{:ok, c}} = {DIAL}\n:gen_tcp.close(c)", 30_000))), ""),
    "a state that any event is for": (app("[A]", plain("A", f"def init(a), do: {{:ok, :down, a, [{{:next_event, :internal, :dial}}]}}\ndef down(_, :dial, _) do\n{{:ok, s}} = {DIAL}\n{{:next_state, :up, s}}\nend\ndef up(_, _, _), do: :keep_state_and_data", "GenStateMachine").replace("GenServer", "GenStateMachine")), "medium outage_escalates"),
    "an error of its own that it rescues": (app("[A]", plain("A", continued(f"try do\nwith {{:error, _}} <- {DIAL}, do: raise(Down)\nrescue\nDown -> nil\nend"))), ""),
    "another error than it rescues": (app("[A]", plain("A", continued(f"try do\nwith {{:error, _}} <- {DIAL}, do: raise(Down)\nrescue\nOther -> nil\nend"))), "medium outage_escalates"),
    "a stop that is thrown and caught": (app("[A]", plain("A", continued(f"try do\nwith {{:error, e}} <- {DIAL}, do: throw({{:stop, e}})\ncatch\n{{:stop, _}} -> nil\nend"))), ""),
    "a loop that connects first": (app("[" + task(f"{{:ok, s}} = {DIAL}; loop(s)") + "]", body="def loop(s) do\n{:ok, _} = :gen_tcp.recv(s, 0)\nloop(s)\nend"), "high outage_escalates"),
    "a database connection of its own": (app("[A]", plain("A", "def init(_), do: :epgsql.connect(%{})")), "high outage_escalates"),
    "a rescued request": (app("[A]", plain("A", continued('try do\nReq.get!("u")\nrescue\n_ -> nil\nend'))), ""),
    "a catch that takes no error": (app("[A]", plain("A", continued('try do\nReq.get!("u")\ncatch\n:exit, _ -> nil\nend'))), "medium outage_escalates"),
    "a query in init": (app("[Repo, A]", REPO, server("A", init="Repo.all(T)")), ""),
    "a query in init and at a timer": (app("[Repo, A]", REPO, plain("A", ticking("Repo.all(T)").replace("def init(a) do", "def init(a) do\nRepo.all(T)"))), "medium outage_escalates"),
    "a query as the state": (app("[Repo, A]", REPO, plain("A", "def init(_) do\n:timer.send_interval(9000, :t)\n{:ok, %{a: Repo.all(T)}}\nend\ndef handle_info(:t, _), do: {:noreply, Repo.all(T)}")), "medium outage_escalates"),
    "pollers that raise for a status": (pollers('case Req.get("u") do\n{:ok, %{status: 200}} -> 1\nother -> raise inspect(other)\nend'), "medium outage_escalates"),
    "pollers of the database": (pollers("Repo.all(T)"), "medium outage_escalates"),
    "pollers that log": (pollers('with {:error, e} <- Req.get("u"), do: Logger.warning(e)'), ""),
    "a dynamic child's queries": (app(f"[Repo, {POOL}, A]", REPO, plain("A", ticking("Repo.all(T)", 30_000)), added("W", "def handle_cast(_, _), do: {:noreply, Repo.all(T)}")), ""),
    "daily pollers": (pollers('Req.get!("u")', 86_400_000), ""),
    "one poller that is too slow to matter": (app("[P]", plain("P", ticking('Req.get!("u")', 10_000))), ""),
    "one quick poller": (app("[P]", plain("P", ticking('Req.get!("u")', 500))), "medium outage_escalates"),
    "a subtree that others call": (app("[Supervisor.child_spec(S, [])]", supervisor("S", "A, B"), plain("A", f"def init(_), do: {DIAL}\n{CLOSED}"), server("B")), "high outage_escalates"),
    "a dynamic child that loses its peer": (app(f"[{POOL}]", added("W", f"def init(_), do: {DIAL}\n{CLOSED}")), "medium child_loop_ends_siblings"),
    "one that refuses to start": (app(f"[{POOL}]", added("W", "def init(id), do: if(Lib.ok?(id), do: {:ok, id}, else: {:stop, :no})")), "medium child_loop_ends_siblings"),
    "one that waits before it refuses": (app(f"[{POOL}]", added("W", f"def init(_) do\nwith {{:error, e}} <- {DIAL} do\nProcess.sleep(5000)\n{{:stop, e}}\nend\nend\n{CLOSED}")), ""),
    "one whose client waits before it fails": (app(f"[{POOL}]", added("W", continued("{:ok, _} = :gun.await_up(s)"))), ""),
    "a temporary one": (app(f"[{POOL}]", added("W", f"def init(_), do: {DIAL}\n{CLOSED}", "temporary")), ""),
    # The restart type.
    "a task module": (app("[J]", "defmodule J do\nuse Task, restart: :permanent\ndef start_link(_), do: Task.start_link(J, :run, [])\ndef run, do: Logger.info(1)\nend"), "high permanent_child_finishes"),
    "a bare process that returns": (app("[%{id: :a, start: {App, :once, []}}]", body="def once, do: {:ok, spawn_link(fn -> Logger.info(1) end)}"), "high permanent_child_finishes"),
    "a task that loops": (app(f"[{task('loop()')}]", body="def loop do\nreceive do\n_ -> loop()\nend\nend"), ""),
    "a task that is a timer": (app(f"[{task('Process.sleep(60_000)')}]"), ""),
    "a server that runs once": (app("[A]", plain("A", "def init(a), do: {:ok, a, {:continue, :go}}\ndef handle_continue(:go, s), do: {:stop, :normal, s}")), "high permanent_child_finishes"),
    "an idle session": (app(f"[{POOL}]", added("W", "def init(a), do: {:ok, a, 60_000}\ndef handle_info(:timeout, s), do: {:stop, {:shutdown, :idle}, s}")), "medium permanent_child_finishes"),
    "a session that a client stops": (app(f"[{POOL}]", added("W", "def close(pid), do: GenServer.stop(pid)")), "medium permanent_child_finishes"),
    "a session that stops its own pool": (app(f"[{POOL}]", added("W", "def handle_cast(:idle, s), do: {:noreply, GenServer.stop(s.pool)}")), ""),
    "a session that has itself removed": (app(f"[{POOL}]", added("W", "def handle_cast(:done, s) do\nDynamicSupervisor.terminate_child(Pool, self())\n{:stop, :normal, s}\nend")), ""),
    "a session that says that it is done": (app(f"[{POOL}]", added("W", "def handle_cast(:end, s), do: {:stop, {:shutdown, :done}, s}")), "medium permanent_child_finishes"),
    "one that asks for a fresh start": (app(f"[{POOL}]", added("W", "def handle_cast(:end, s), do: {:stop, {:shutdown, :reload}, s}")), ""),
    "a bare loop that returns": (app(f"[{POOL}]", "defmodule W do\ndef open, do: DynamicSupervisor.start_child(Pool, %{id: W, start: {W, :start_link, []}})\ndef start_link, do: {:ok, spawn_link(&loop/0)}\ndefp loop do\nreceive do\n:again -> loop()\n:end -> :ok\nend\nend\nend"), "medium permanent_child_finishes"),
    "a session that exits": (app(f"[{POOL}]", added("W", "def handle_cast(:done, _), do: exit(:normal)")), "medium permanent_child_finishes"),
    "a transient server that gives up on its peer": (app("[A]", plain("A", f"def init(_), do: {{:ok, {DIAL}}}\ndef handle_info({{:tcp_closed, _}}, s), do: {{:stop, :normal, s}}", "GenServer, restart: :transient")), "medium lost_for_good"),
    "a temporary server that others call": (app("[A, B]", server("A", use="GenServer, restart: :temporary"), server("B", "def handle_cast(_, _), do: {:noreply, A.get()}")), "high lost_for_good"),
    "a significant subtree": (app("[Supervisor.child_spec(S, restart: :transient, significant: true)]", supervisor("S", "A"), server("A"), options="strategy: :one_for_one, auto_shutdown: :any_significant"), ""),
    # After a restart.
    "a pid as a key": (app("[Hub, A]", HUB, server("A", init=JOIN)), "medium not_whole_after_restart"),
    "the caller's pid": (app("[Hub, A]", server("Hub", "def handle_call(:join, {p, _}, s), do: {:reply, :ok, [p | s]}"), server("A", init="GenServer.call(Hub, :join)")), "medium not_whole_after_restart"),
    "an agent that is told": (app("[Hub, A]", "defmodule Hub do\nuse Agent\ndef start_link(_), do: Agent.start_link(fn -> [] end, name: Hub)\ndef add(p), do: Agent.update(Hub, &[p | &1])\nend", server("A", init="Hub.add(self())")), "medium not_whole_after_restart"),
    "a question with a pid in it": (app("[Hub, A]", server("Hub", "def handle_call({:join, p}, _, s), do: {:reply, p in s, s}"), server("A", init=JOIN)), ""),
    "a hub that is monitored": (app("[Hub, A]", HUB, server("A", "def handle_info({:DOWN, _, _, _, why}, s), do: {:stop, why, s}", f"Process.monitor(Hub)\n{JOIN}")), ""),
    "a :DOWN that is ignored": (app("[Hub, A]", HUB, server("A", "def handle_info(_, s), do: {:noreply, s}", f"Process.monitor(Hub)\n{JOIN}")), "medium not_whole_after_restart"),
    "the caller's pid in a set": (app("[Hub, A]", server("Hub", "def handle_call(:join, {p, _}, s), do: {:reply, :ok, MapSet.put(s, p)}"), server("A", init="GenServer.call(Hub, :join)")), "medium not_whole_after_restart"),
    "a hub that links back": (app("[Hub, A]", HUB.replace("{:reply, :ok,", "{:reply, Process.link(p),"), server("A", init=JOIN)), ""),
    "a table that is filled through its owner": (app("[T, A]", STORE, server("A", init="T.put(1)")), "medium not_whole_after_restart"),
    "one that requests fill too": (app("[T, A, B]", STORE, server("A", init="T.put(1)"), server("B", "def handle_cast(k, _), do: {:noreply, T.put(k)}")), ""),
    "a monitor of something else": (app("[Hub, A]", HUB, server("A", "def handle_info({:DOWN, _, _, _, why}, s), do: {:stop, why, s}", f"Process.monitor(arg[:owner] || Lib.pid())\n{JOIN}")), "medium not_whole_after_restart"),
    "a monitor of the pid that it answers with": (app("[Hub, A]", HUB, server("A", "def handle_info({:DOWN, _, _, _, why}, s), do: {:stop, why, s}", f"Process.monitor({JOIN})")), ""),
    "a temporary subscription": (app("[P, C]", stage("C", "{:consumer, 0, subscribe_to: [{P, cancel: :temporary}]}"), stage("P", "{:producer, 0}")), "medium not_whole_after_restart"),
    "a pool by the role in its key": (app(f"[{REGISTRY}, {{S, Lib.name()}}]", supervisor("S", "{DynamicSupervisor, name: {:via, Registry, {Reg, {n, :pool}}}}, {A, n}", init="n = Lib.name()").replace("name: S", "name: {:via, Registry, {Reg, a}}"), added("W", ""), server("A", init="DynamicSupervisor.start_child({:via, Registry, {Reg, {Lib.name(), :pool}}}, W)")).replace("DynamicSupervisor.start_child(Pool, {W, id})", "id"), "medium not_whole_after_restart"),
    "a hub that is a bare loop": (app("[A, B]", bare("Process.register(self(), A)\n:proc_lib.init_ack({:ok, self()})"), server("B", init="send(A, {:join, self()})")), "medium not_whole_after_restart"),
    "a hub that reads its members back": (app("[S]", supervisor("S", "Hub, A", init=":ets.new(:t, [:named_table])"), server("Hub", "def handle_call({:join, p}, _, s), do: {:reply, :ets.insert(:t, {p}), s}", ":ets.tab2list(:t)"), server("A", init=JOIN)), ""),
    "a cache that is warmed": (app("[T, A]", TABLE, server("A", "def find(k), do: with([] <- :ets.lookup(:t, k), do: :ets.insert(:t, {k}))", "find(1)")), ""),
    "a handler whose end is ignored": (app("[S, A]", *EVENTS, server("A", "def handle_info(_, s), do: {:noreply, s}", ADD_HANDLER)), "medium not_whole_after_restart"),
    "a handler whose end stops it": (app("[S, A]", *EVENTS, server("A", "def handle_info({:gen_event_EXIT, _, why}, s), do: {:stop, why, s}\ndef handle_info(_, s), do: {:noreply, s}", ADD_HANDLER)), ""),
    "a hub that asks for its members": (app("[Hub, A]", HUB.replace("{:ok, arg}", "send(self(), :ask)\n{:ok, arg}").replace("def get,", "def handle_info(:ask, s), do: {:noreply, GenServer.cast(A, s)}\ndef get,"), server("A", init=JOIN)), ""),
    "a job that reports into a table": (app(f"[T, {POOL}]", STORE, added("W", "def init(id), do: {:ok, T.put(id)}", "temporary")), ""),
    "a hub that is linked": (app("[Hub, A]", HUB, server("A", init=f"Process.link(Process.whereis(Hub))\n{JOIN}")), ""),
    "a heartbeat": (app("[Hub, A]", HUB, plain("A", ticking(JOIN).replace("def init(a) do", f"def init(a) do\n{JOIN}"))), ""),
    "a hub in another subtree": (app("[S, A]", supervisor("S", "Hub"), HUB, server("A", init=JOIN), options=REST), "medium not_whole_after_restart"),
    "a subscriber that dies with its PubSub": (app(f"[{BUS}, A]", server("A", init='Phoenix.PubSub.subscribe(Bus, "t")')), ""),
    "a table's reference": (app("[T, A]", server("T", "def handle_call(:get, _, t), do: {:reply, t, t}"), plain("A", "def init(_), do: {:ok, %{t: T.get()}}\ndef handle_call(k, _, s), do: {:reply, :ets.lookup(s.t, k), s}")), "medium not_whole_after_restart"),
    "a table that is filled once": (app("[T, A]", TABLE, server("A", init=":ets.insert(:t, {1, 2})")), "medium not_whole_after_restart"),
    "a table that its owner fills too": (app("[T, A]", server("T", "def fill, do: :ets.insert(:t, {1, 2})", ":ets.new(:t, [:named_table])\nfill()"), server("A", init="T.fill()")), ""),
    "a pid from a Registry": (app(f"[{REGISTRY}, B, A]", server("B", register="{:via, Registry, {Reg, :b}}"), plain("A", "def init(_) do\n[{pid, _}] = Registry.lookup(Reg, :b)\n{:ok, pid}\nend\ndef handle_cast(m, pid) do\nsend(pid, m)\n{:noreply, pid}\nend")), "medium not_whole_after_restart"),
    "a pool that start/2 fills": (app(f"[{POOL}]", added("W", "")).replace("Supervisor.start_link(children, strategy: :one_for_one)", "r = Supervisor.start_link(children, strategy: :one_for_one)\nfor n <- 1..3, do: W.open(n)\nr"), "medium not_whole_after_restart"),
    "a task that is not run again": (app(f"[{POOL}, {{Task, fn -> W.open(1) end}}]", added("W", ""), options=REST), "medium not_whole_after_restart"),
    "a pool that requests fill too": (app(f"[{POOL}, A, B]", added("W", ""), server("A", init="W.open(1)"), server("B", "def handle_cast(id, _), do: {:noreply, W.open(id)}")), ""),
    "a pool that is topped up at an event": (app(f"[{POOL}, A]", added("W", ""), server("A", "def handle_info(:up, _) do\nDynamicSupervisor.which_children(Pool)\n{:noreply, DynamicSupervisor.start_child(Pool, W)}\nend")).replace("DynamicSupervisor.start_child(Pool, {W, id})", "id"), "medium not_whole_after_restart"),
    "a task that is": (app(f"[{POOL}, {task('W.open(1)', 'transient')}]", added("W", ""), options=REST), ""),
    # Stopping.
    "a table in terminate": (app("[A, T]", TABLE, server("A", "def terminate(_, s), do: :ets.insert(:t, s)", TRAP)), "medium shutdown_order"),
    "the repo in terminate": (app("[A, Repo]", REPO, server("A", "def terminate(_, s), do: Repo.insert!(s)", TRAP)), "medium shutdown_order"),
    "a caught call in terminate": (app("[A, B]", server("B"), server("A", "def terminate(_, _) do\nB.get()\ncatch\n:exit, _ -> nil\nend", TRAP)), ""),
    "a terminate for crashes alone": (app("[A, B]", server("B"), server("A", "def terminate(:shutdown, _), do: :ok\ndef terminate(_, _), do: B.get()", TRAP)), ""),
    "a Registry behind its pool": (app(f"[{POOL}, {REGISTRY}]", added("W", "def init(id), do: Registry.register(Reg, id, 1)")), "medium shutdown_order"),
    "a pool of temporary workers": (app(f"[{POOL}, {REGISTRY}]", added("W", "def init(id), do: Registry.register(Reg, id, 1)", "temporary")), ""),
    "a flush without a trap": (app("[Repo, A]", REPO, server("A", "def terminate(_, s), do: Repo.insert!(s)")), "medium terminate_without_trap_exit"),
    "a flush that is killed": (app("[Repo, A]", REPO, server("A", "def terminate(_, s), do: Repo.insert!(s)", TRAP, "GenServer, shutdown: :brutal_kill")), ""),
    "a call in a terminate's rescue": (app("[A, B]", server("A", "def terminate(_, s) do\nLib.close(s)\nrescue\n_ -> B.get()\nend", TRAP), server("B")), ""),
    "a call that another module makes for some callers": (app("[A, B]", server("A", "def terminate(_, s), do: B.maybe(s)", TRAP), server("B", "def maybe(x), do: if(x, do: get())")), ""),
    "a task that a start function leaves behind": (app("[S]", supervisor("S", "B").replace("do: Supervisor.start_link(S, a, name: S)", "do: (r = Supervisor.start_link(S, a, name: S); spawn(fn -> B.get() end); r)"), server("B")), ""),
    "a call in a task that init awaits": (app("[A, B]", server("A", init="Task.async(&B.get/0) |> Task.await()"), server("B")), "medium boot_order_dependency"),
    "a named dynamic child that a client can stop": (app(f"[{POOL}]", plain("W", "def open, do: DynamicSupervisor.start_child(Pool, W)\ndef stop, do: GenServer.call(W, :stop)\ndef init(a), do: {:ok, a}\ndef handle_call(:stop, _, s), do: {:stop, :normal, :ok, s}")), ""),
    "an exit that another module passes on": (app(f"[{POOL}]", added("W", "def init(a), do: {:ok, Util.check(a)}"), "defmodule Util do\ndef check(x), do: with({:EXIT, why} <- Lib.ask(x), do: exit(why))\nend"), ""),
    "an exit for a reason of another module's": (app(f"[{POOL}]", added("W", "def init(a), do: {:ok, Util.check(a)}"), "defmodule Util do\ndef check(x), do: if(x, do: exit(:corrupt))\nend"), "medium child_loop_ends_siblings"),
    "a terminate that is handed on, in a module that is listed too": (app(f"[W, {POOL}]", added("W", "def init(a), do: {:ok, a}\ndef terminate(why, s), do: s.module.terminate(why, s)", "transient")), "medium terminate_without_trap_exit"),
    "helpers that their starter stops again": (app("[A]", server("A", "def handle_cast({:open, id}, s), do: {:noreply, [H.start_link(id) | s]}\ndef handle_cast({:close, pid}, s), do: {:noreply, GenServer.stop(pid) && s}"), "defmodule H do\nuse GenServer\ndef start_link(a), do: GenServer.start_link(H, a)\ndef init(a), do: {:ok, a}\nend"), ""),
    "steps of a start under rest_for_one": (app("[" + ", ".join(["B", *(f"{{Step, {n}}}" for n in range(11))]) + "]", server("B"), plain("Step", "def child_spec(n), do: %{id: n, start: {GenServer, :start_link, [Step, n]}}\ndef init(_), do: :ignore"), options=REST), ""),
    "children that prep_stop ends first": (app(f"[{POOL}, B]", server("B"), added("W", f"def init(_), do: {{:ok, {TRAP}}}\ndef terminate(_, _), do: B.get()", "temporary"), body="def prep_stop(ps), do: for(p <- ps, do: DynamicSupervisor.terminate_child(Pool, p))"), ""),
    "a stop that nobody asks for": (app("[Repo, A]", REPO, server("A", "def handle_cast(:stop, s), do: {:stop, :normal, s}\ndef terminate(_, s), do: Repo.insert!(s)")), "medium terminate_without_trap_exit"),
    "a file that is only removed": (app("[A]", server("A", "def terminate(_, s), do: File.rm(s)")), ""),
    "a flush in stop/1": (app("[A]", server("A"), body="def stop(_), do: A.get()"), "medium shutdown_order"),
    "a flush in prep_stop/1": (app("[A]", server("A"), body="def prep_stop(_), do: A.get()"), ""),
    "a terminate that is handed on": (app(f"[{POOL}]", added("W", "def terminate(why, s), do: s.module.terminate(why, s)")), "medium terminate_without_trap_exit"),
    "a leave-taking without a trap": (app("[B, A]", server("B"), server("A", "def terminate(_, _), do: GenServer.call(B, {:leave, A})")), ""),
    "a hand-over without a trap": (app("[B, A]", server("B"), server("A", "def terminate(_, s), do: GenServer.call(B, {:keep, s})")), "medium terminate_without_trap_exit"),
    "a socket that closes anyway": (app("[A]", server("A", "def terminate(_, s), do: :gen_tcp.close(s)")), ""),
    # Deadlocks.
    "self()": (app("[A]", server("A", "def handle_info(:t, s), do: {:noreply, GenServer.call(self(), s)}")), "high deadlock"),
    "its own name in init": (app("[A]", server("A", init="get()")), "high deadlock"),
    "its own via name": (app(f"[{REGISTRY}, {POOL}]", added("W", "def init(id), do: {:ok, %{id: id}}\ndef handle_cast(:x, s), do: {:noreply, GenServer.call(via(s.id), :n)}\ndefp via(id), do: {:via, Registry, {Reg, id}}", "temporary").replace("GenServer.start_link(W, a)", "GenServer.start_link(W, a, name: via(a))")), "high deadlock"),
    "another of its kind": (app(f"[{REGISTRY}, {POOL}]", added("W", "def handle_cast({:x, id}, _), do: {:noreply, GenServer.call(via(id), :n)}\ndefp via(id), do: {:via, Registry, {Reg, id}}", "temporary").replace("GenServer.start_link(W, a)", "GenServer.start_link(W, a, name: via(a))")), ""),
    "a telemetry handler": (app("[A]", server("A", "def handle_event(_, _, _, _), do: get()")), ""),
    "three in a ring": (app("[A, B, C]", *(server(one, f"def handle_call(:get, _, s), do: {{:reply, {other}.get(), s}}") for one, other in ("AB", "BC", "CA"))), "high deadlock"),
    "through a supervisor": (app(f"[{POOL}, A]", server("A", "def handle_cast(:open, s), do: {:noreply, W.open(s)}"), added("W", "def init(_), do: {:ok, A.get()}", "temporary")), "high deadlock"),
    "a child's terminate": (app(f"[A, {POOL}]", server("A", "def handle_cast(p, _), do: {:noreply, DynamicSupervisor.terminate_child(Pool, p)}"), added("W", f"def init(_), do: {{:ok, {TRAP}}}\ndef terminate(_, _), do: A.get()", "temporary")), "medium deadlock"),
    "itself, in a loop": (app("[A]", server("A", "def handle_info(:t, s), do: {:noreply, Enum.each(s, fn _ -> get() end)}")), "high deadlock"),
    "itself, on another module's path": (app("[A]", server("A", "def handle_info(:t, s), do: {:noreply, L.find(s)}"), "defmodule L do\ndef find(p) when is_pid(p), do: p\ndef find(_), do: A.get()\nend"), "medium deadlock"),
    "itself, unless it is itself": (app("[A]", server("A", "def handle_info(:t, s), do: {:noreply, if(self() == Process.whereis(A), do: s, else: get())}")), ""),
    "a manager that its module starts": (app("[%{id: :m, start: {A, :manager, []}}, A]", server("A", "def manager, do: :gen_event.start_link({:local, :m})", ":gen_event.add_handler(:m, H, [])")), ""),
    "to the pid in the message": (app("[A, B]", server("A", "def handle_cast(:go, _), do: {:noreply, GenServer.call(B, {:ask, self()})}"), server("B", "def handle_call({:ask, p}, _, s), do: {:reply, GenServer.call(p, :n), s}")), "high deadlock"),
    "an awaited task": (app("[A]", server("A", "def handle_cast(:go, _), do: {:noreply, Task.await(Task.async(fn -> get() end))}")), "medium deadlock"),
    "a stop that calls back": (app("[A, B]", server("A", "def handle_cast(:go, _), do: {:noreply, GenServer.stop(B)}"), server("B", "def terminate(_, _), do: A.get()", TRAP)), "high deadlock"),
    "an agent's function": (app("[A]", "defmodule A do\nuse Agent\ndef start_link(_), do: Agent.start_link(fn -> 1 end, name: A)\ndef get, do: Agent.get(A, & &1)\ndef add, do: Agent.update(A, fn n -> n + get() end)\nend"), "high deadlock"),
    "its supervisor, from terminate": (app("[S]", supervisor("S", "A"), server("A", "def terminate(_, _), do: Supervisor.which_children(S)", TRAP)), "medium deadlock"),
    "a stop of its supervisor": (app("[S]", supervisor("S", "A"), server("A", "def handle_cast(:end, _), do: {:noreply, Supervisor.stop(S)}", TRAP)), "medium deadlock"),
    "the same, without a trap": (app("[S]", supervisor("S", "A"), server("A", "def handle_cast(:end, _), do: {:noreply, Supervisor.stop(S)}")), ""),
    "a chain of two of a kind": (app("[Supervisor.child_spec({A, name: :b}, id: :b), {A, name: :a, next: :b}]", server("A", "def handle_call(:get, _, s), do: {:reply, s.next && GenServer.call(s.next, :get), s}", "arg = %{next: arg[:next]}", register="arg[:name]").replace("def get, do: GenServer.call(arg[:name], :get)", "")), ""),
    "an early reply": (app("[A, B]", server("A", "def handle_cast(:go, _), do: {:noreply, B.get()}"), server("B", "def handle_call(:get, from, _) do\nGenServer.reply(from, 1)\n{:noreply, A.get()}\nend")), ""),
    "a cast and then a call": (app("[A, B]", server("A", "def handle_cast(:go, _) do\nGenServer.cast(B, :news)\n{:noreply, B.get()}\nend"), server("B", "def handle_cast(:news, _), do: {:noreply, A.get()}")), "medium deadlock"),
    "calls in unrelated clauses": (app("[A, B]", *(server(one, f"def handle_info(:t, _), do: {{:noreply, {other}.get()}}") for one, other in ("AB", "BA"))), ""),
    # Links.
    "a task and its :DOWN": (app("[A]", server("A", "def handle_cast(f, _), do: {:noreply, Task.async(f)}\ndef handle_info({:DOWN, _, _, _, why}, _), do: {:noreply, {:failed, why}}")), "medium link_defeats_monitor"),
    "a :DOWN for a normal end alone": (app("[A]", server("A", "def handle_cast(f, _), do: {:noreply, Task.async(f)}\ndef handle_info({:DOWN, _, _, _, :normal}, _), do: {:noreply, nil}\ndef handle_info(_, s), do: {:noreply, s}")), ""),
    "a :DOWN that any end comes to": (app("[A]", server("A", "def handle_cast(f, _), do: {:noreply, Task.async(f)}\ndef handle_info({:DOWN, _, _, _, _}, _), do: {:noreply, nil}")), ""),
    "a :DOWN that is flushed after a result": (app("[A]", server("A", "def handle_cast(f, _), do: {:noreply, Task.async(f)}\ndef handle_info({ref, _}, _), do: {:noreply, Process.demonitor(ref, [:flush])}\ndef handle_info({:DOWN, _, _, _, _}, _), do: {:noreply, nil}")), "medium link_defeats_monitor"),
    "a task with no link": (app("[{Task.Supervisor, name: Jobs}, A]", server("A", "def handle_cast(f, _), do: {:noreply, Task.Supervisor.async_nolink(Jobs, f)}\ndef handle_info({:DOWN, _, _, _, why}, _), do: {:noreply, {:failed, why}}")), ""),
    "a library's pool": (app("[A]", server("A", "def handle_info({:DOWN, _, _, _, _}, _), do: {:noreply, nil}", "{:ok, pid} = Lib.start_link([])\nProcess.monitor(pid)")), "medium link_defeats_monitor"),
    "an :EXIT clause with no trap": (app("[A]", server("A", "def handle_cast(f, _), do: {:noreply, spawn_link(f)}\ndef handle_info({:EXIT, _, why}, _), do: {:noreply, {:failed, why}}")), "medium link_defeats_monitor"),
}
# fmt: on


def defects(document):
    findings = fbir_checks.backend.run(document, fbir_checks.backend.options()).findings
    return [each for each in findings if each.severity in ("medium", "high")]


@pytest.mark.parametrize("case", CASES)
def test_defects(case):
    source, expected = CASES[case]
    document = read(source)
    found = defects(document)
    assert ", ".join(f"{each.severity} {each.check}" for each in found) == expected
    for finding in found:
        assert finding.file == "lib/app.ex" and finding.line
        if finding.witness and finding.witness.length:
            assert play(Forest.of(document, finding.witness.instances), finding.witness).disturbed


def test_a_cure_is_an_edit_that_works():
    (finding,) = defects(read(CASES["a later Registry"][0]))
    assert finding.cure.text == "In App, move Reg ahead of A."
    assert finding.cure.edit == {"supervisor": "Elixir.App", "child": "Elixir.Reg", "before": "Elixir.A"}


def test_an_edit_that_brings_in_another_defect_is_not_offered():
    stopping = server("B", "def terminate(_, _), do: A.get()", TRAP)
    (finding,) = defects(read(app("[A, B]", server("A", init="B.get()"), stopping)))
    assert (finding.check, finding.cure.edit) == ("boot_order_dependency", None)
    assert "once B is up" in finding.cure.text


def test_a_task_that_must_run_again_is_made_transient():
    (finding,) = defects(read(CASES["a task that is not run again"][0]))
    assert finding.cure.text == "In App, give Task restart: :transient."


def test_a_standing_service_is_not_made_temporary():
    looping = added("W", f"def init(_), do: {DIAL}\n{CLOSED}")
    (finding,) = defects(read(app(f"[{POOL}, A]", looping, server("A", init="W.open(1)"), options=REST)))
    assert (finding.check, finding.cure.edit) == ("child_loop_ends_siblings", None)


def test_a_task_that_can_be_lost_is_not_made_permanent():
    job = "defmodule J do\nuse Task\ndef start_link(_), do: Task.start_link(fn -> Process.sleep(9000) end)\nend"
    (finding,) = defects(read(app("[A, J]", server("A"), job, options=REST)))
    assert (finding.check, finding.cure.edit["restart"]) == ("lost_for_good", "transient")


def test_a_start_that_two_callbacks_come_to_is_one_defect():
    both = "def handle_cast(a, _), do: {:noreply, [go(a)]}\ndef handle_info(a, _), do: {:noreply, [go(a)]}"
    found = defects(read(app("[A]", server("A", f"{both}\ndefp go(a), do: B.start_link(a)"), server("B"))))
    assert [each.check for each in found] == ["start_link_in_callback"]


def test_one_fault_at_several_places_is_one_defect_and_the_others_name_it():
    above = "defmodule %s do\nuse Supervisor\ndef start_link(a), do: Supervisor.start_link(__MODULE__, a)\ndef init(_), do: Supervisor.init([A], strategy: :one_for_one)\nend"
    document = read(
        app("[One, Two]", above % "One", above % "Two", server("A", init=f"{{:ok, _}} = {DIAL}", register="nil"))
    )
    found = fbir_checks.backend.run(document, fbir_checks.backend.options()).findings
    first, second = (each for each in found if each.check == "outage_escalates")
    assert (first.severity, second.severity) == ("medium", "info")
    assert second.message.endswith("It has the same cause as that of A@One.")


def test_the_processes_of_one_module_that_forget_who_joined_are_one_defect():
    hub = HUB.replace("name: __MODULE__", "name: arg")
    hubs = "Supervisor.child_spec({Hub, :one}, id: 1), Supervisor.child_spec({Hub, :two}, id: 2)"
    members = [server(name, init=JOIN.replace("Hub", topic)) for name, topic in (("A", ":one"), ("B", ":two"))]
    found = fbir_checks.backend.run(read(app(f"[{hubs}, A, B]", hub, *members)), fbir_checks.backend.options()).findings
    assert [each.severity for each in found if each.check == "not_whole_after_restart"] == ["medium", "info"]
