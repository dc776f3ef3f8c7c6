import pytest

from elixir_projects import app, edges, findings, read, server
from firebreak_ir import Forest, Run

ON = "Application.get_env(:app, :on)"


def page(code):
    return f"defmodule Page do\ndef show(id) do\n{code}\nend\nend"


@pytest.mark.parametrize(
    ("init", "use", "expected"),
    [
        ("", "A.get()", {"Page call A"}),
        ("", "GenServer.cast(A, 1)", {"Page cast A"}),
        ("", "send(A, 1)", {"Page send A"}),
        ("", "Process.whereis(A)", {"Page whereis A"}),
        ("", "A |> Process.whereis() |> send(1)", {"Page whereis A", "Page send A"}),
        ("", "if Process.whereis(A), do: 1", {"Page whereis A guarded"}),
        ("", "try do\nA.get()\ncatch\n:exit, _ -> nil\nend", {"Page call A guarded"}),
        ("", "safely = fn f -> try(do: f.(), catch: (:exit, _ -> 1)) end\nsafely.(&A.get/0)", {"Page call A guarded"}),
        ("", "try do\nspawn(&A.get/0)\ncatch\n:exit, _ -> nil\nend", {"Page call A"}),
        ("", "GenServer.call({A, node()}, 1)", {"Page call A"}),
        ("", ":sys.get_state(A)", {"Page call A"}),
        ("", ":timer.send_interval(5, A, 1)", {"Page send A"}),
        ("", ":timer.send_interval(5, A)", set()),
        (":global.register_name(:a, self())", ":global.send(:a, 1)", {"Page send A"}),
        (
            "Registry.register(Reg, :a, 1)",
            "with [{pid, _}] when is_pid(pid) <- Registry.lookup(Reg, :a), do: GenServer.call(pid, 1)",
            {"A registry Reg in_init", "Page registry Reg", "Page call A"},
        ),
        ("", "Registry.lookup(Reg, id)", {"Page registry Reg"}),
        (":ets.new(:t, [:named_table])", ":ets.lookup(:t, id)", {"Page ets A"}),
        (":ets.new(:t, [])", ":ets.lookup(:t, id)", set()),
        ("Process.register(self(), :other)", "GenServer.call(:other, 1)", {"Page call A"}),
        (":pg.join(:g, self())", ":pg.get_members(:g)", {"Page pg A broadcast"}),
        (
            'Phoenix.PubSub.subscribe(Bus, "t")',
            'Phoenix.PubSub.broadcast(Bus, "t", 1)',
            {"A pubsub Bus in_init", "Page pubsub Bus", "Page pubsub A broadcast"},
        ),
        ("", "Enum.map([1], fn _ -> apply(A, :get, []) end)", {"Page call A"}),
        ("", '"A.get()" # A.get()', set()),
    ],
)
def test_each_kind(init, use, expected):
    listed = "[{Registry, name: Reg}, {Phoenix.PubSub, name: Bus}, A]"
    assert edges(app(listed, server("A", init=init), page(use))) == expected


@pytest.mark.parametrize(
    ("name", "used"),
    [
        (":a", ":a"),
        ("{:global, :a}", "{:via, :global, :a}"),
        ("{:via, Registry, {Reg, {:a, 1}}}", "{:via, Registry, {Reg, {:a, id}}}"),
    ],
)
def test_names(name, used):
    others = server("B", register="{:via, Registry, {Reg, {:b, 1}}}"), page(f"GenServer.call({used}, 1)")
    assert edges(app("[A, B]", server("A", register=name), *others)) == {"Page call A"}


def test_wrappers_are_followed_and_are_not_callers():
    chain = [f"defmodule W{n}, do: def(f(name), do: W{n + 1}.f(name))" for n in range(40)]
    last = "defmodule W40, do: def(f(name), do: GenServer.call(name, 1))"
    source = app("[A]", server("A"), *chain, last, page("W0.f(A)"))
    (edge,) = read(source).edges
    assert (edge.caller, edge.target) == ("Elixir.Page", "Elixir.A")
    assert source.splitlines()[edge.extra["line"] - 1] == "W0.f(A)"


def test_mutual_recursion_loses_nothing():
    loop = "defmodule L do\ndef f(x), do: (g(x); A.get())\ndef g(x), do: f(x)\nend"
    callers = [server(name, f"def handle_info(x, _), do: L.{call}(x)") for name, call in (("B", "f"), ("C", "g"))]
    assert edges(app("[A, B, C]", loop, server("A"), *callers)) == {"B call A", "C call A"}


def test_protocols_are_followed():
    protocol = "defprotocol P, do: def(run(x))\ndefimpl P, for: S, do: def(run(_), do: A.get())"
    assert edges(app("[A]", server("A"), protocol, page("P.run(id)"))) == {"Page call A"}


def test_a_name_from_the_child_spec_is_followed_through_the_state():
    user = """defmodule B do
      use GenServer
      def start_link(opts), do: GenServer.start_link(__MODULE__, opts)
      def init(opts), do: {:ok, %{peer: opts[:peer]}}
      def handle_info(_, state), do: GenServer.call(state.peer, 1)
    end"""
    named = "[Supervisor.child_spec({A, :one}, id: 1), Supervisor.child_spec({A, :two}, id: 2), {B, peer: :two}]"
    worker = "defmodule A do\nuse GenServer\ndef start_link(n), do: GenServer.start_link(A, 1, name: n)\nend"
    assert edges(app(named, worker, user)) == {"B call two"}


def test_a_pid_given_to_a_client_function_means_its_server():
    room = server(
        "Room", "def say(pid), do: GenServer.call(pid, :say)\ndef handle_call(:say, _, s), do: {:reply, 1, s}"
    )
    live = """defmodule Live do
      use Phoenix.LiveView
      def mount(pid, _, _), do: Room.say(pid)
      def handle_event(pid, _, _), do: GenServer.call(pid, :other)
    end"""
    source = app("[{DynamicSupervisor, name: Rooms}]", room, live, page("DynamicSupervisor.start_child(Rooms, Room)"))
    assert edges(source) == {"Page call Rooms", "Live call Rooms inferred"}
    assert len(read(source).extra["source"]["unresolved_calls"]) == 1


def test_an_edge_is_in_each_bundle_that_it_crosses_into():
    sub = "%{id: Sub, start: {Supervisor, :start_link, [[A, B], [strategy: :one_for_one, name: Sub]]}}"
    users = [server(name, "def handle_info(_, _), do: A.get()") for name in "BC"]
    document = read(app(f"[{sub}, C]", server("A"), *users, page("A.get()")))
    inbound = {b.name: [edge.caller for edge in b.inbound_crossings] for b in document.supervisors}
    assert inbound == {"Elixir.App": ["Elixir.Page"], "Elixir.Sub": ["Elixir.C", "Elixir.Page"]}
    assert [edge.caller for edge in document.by_name["Elixir.Sub"].internal_edges] == ["Elixir.B"]


@pytest.mark.parametrize(
    ("init", "severity"),
    [
        ("B.get()", "high"),
        ("with {:ok, x} <- B.get(), do: x", "high"),
        (f"if {ON}, do: B.get(), else: B.get()", "high"),
        (f'if {ON}, do: raise("no"), else: B.get()', "high"),
        ("Enum.each([1], fn _ -> B.get() end)", "high"),
        ("try do\nB.get()\nrescue\n_ -> 1\nend", "high"),
        ("Process.link(Process.whereis(B))", "high"),
        ('Process.whereis(B) || raise("no")', "high"),
        (f"if {ON}, do: B.get()", "medium"),
        (f"Enum.each({ON}, fn _ -> B.get() end)", "medium"),
        (f"GenServer.call({{B, {ON}}}, 1)", "medium"),
        ("_lazy = Stream.map([1], fn _ -> B.get() end)", "medium"),
        ("Task.start(fn -> B.get() end)", "medium"),
        ("spawn(B, :get, [])", "medium"),
        ("_pid = Process.whereis(B)", "low"),
        ("if arg[:warm], do: B.get()", None),
        ("_later = fn -> B.get() end", None),
        (":timer.apply_after(5, B, :get, [])", None),
        (":telemetry.attach(1, 2, &B.get/0, nil)", None),
        ("try do\nB.get()\ncatch\n:exit, _ -> 1\nend", None),
        ("case Process.whereis(B) do\nnil -> 1\npid -> GenServer.call(pid, 1)\nend", None),
        ("if Process.whereis(B), do: B.get()", None),
        ("GenServer.cast(B, 1)", None),
    ],
)
def test_only_a_call_that_init_surely_makes_fails_the_boot(init, severity):
    source = app("[A, B]", server("A", init=init), server("B"))
    assert [finding.severity for finding in findings(source, "boot_order_dependency")] == [severity] * bool(severity)
    assert bool(Run(Forest.of(read(source))).down) == (severity == "high")
    assert not findings(app("[B, A]", server("A", init=init), server("B")), "boot_order_dependency")


def test_the_other_arm_of_a_condition_does_not_fail_the_boot():
    stub = server("Stub", register="B")
    source = app(f"if {ON}, do: [Stub, A], else: [B]", server("A", init="B.get()"), server("B"), stub)
    assert not findings(source, "boot_order_dependency")
    assert not Run(Forest.of(read(source))).down


def test_an_application_may_call_its_children_once_they_are_up():
    start = "result = Supervisor.start_link([A], strategy: :one_for_one)\nA.get()\nresult"
    assert edges(f"defmodule App do\nuse Application\ndef start(_, _) do\n{start}\nend\nend\n{server('A')}") == {
        "App call A"
    }


@pytest.mark.parametrize(("step", "expected"), [(":load", ["medium"]), (":idle", [])])
def test_handle_continue_counts_only_where_init_leads_to_it(step, expected):
    early = f"""defmodule A do
      use GenServer
      def start_link(_), do: GenServer.start_link(__MODULE__, 1)
      def init(s), do: {{:ok, s, {{:continue, {step}}}}}
      def handle_continue(:idle, s), do: {{:noreply, s}}
      def handle_continue(:load, s), do: {{:noreply, s, {{:continue, :fetch}}}}
      def handle_continue(:fetch, _), do: {{:noreply, B.get()}}
    end"""
    assert [each.severity for each in findings(app("[A, B]", early, server("B")), "boot_order_dependency")] == expected


@pytest.mark.parametrize(("back", "cycles"), [("A.get()", 1), ("Task.start(fn -> A.get() end)", 0)])
def test_a_call_from_a_task_cannot_deadlock(back, cycles):
    pair = server("A", "def handle_call(_, _, _), do: B.get()"), server("B", f"def handle_call(_, _, _), do: {back}")
    assert len(findings(app("[A, B]", *pair), "cyclic_coupling")) == cycles


@pytest.mark.parametrize(("use", "severity"), [("A.get()", "medium"), ("if Process.whereis(A), do: 1", "info")])
def test_a_caller_that_expects_a_miss_is_not_hit(use, severity):
    (finding,) = findings(app("[A]", server("A"), page(use)), "cross_tree_coupling")
    assert finding.severity == severity
    assert finding.details["call_sites"][0]["caller"] == "Elixir.Page"


def test_gproc_names_differ_in_their_last_part():
    a, b = (server(name, register=f"{{:via, :gproc, {{:n, :l, {name}}}}}") for name in "AB")
    assert edges(app("[A, B]", a, b, page("B.get()"))) == {"Page call B"}


def test_a_server_whose_options_are_configured_goes_by_its_module():
    worker = "defmodule A do\nuse GenServer\ndef start_link(opts), do: GenServer.start_link(A, 1, opts)\nend"
    assert edges(app(f"[{{A, {ON}}}]", worker, page("GenServer.call(A, 1)"))) == {"Page call A"}
    assert not edges(app("[A]", worker, page("GenServer.call(A, 1)")))


def test_a_plain_function_that_calls_a_pid_is_counted():
    source = app("[A]", server("A"), page("GenServer.call(id, 1)"))
    assert len(read(source).extra["source"]["unresolved_calls"]) == 1


@pytest.mark.parametrize(
    ("use", "expected"),
    [
        ("[{pid, _}] = Registry.lookup(Reg, :b)\nGenServer.call(pid, 1)", ["high"]),
        ("case Registry.lookup(Reg, :b) do\n[{pid, _}] -> GenServer.call(pid, 1)\n[] -> nil\nend", []),
    ],
)
def test_a_lookup_fails_the_boot_unless_it_expects_a_miss(use, expected):
    later = server("B", register="{:via, Registry, {Reg, :b}}")
    source = app("[{Registry, name: Reg}, A, B]", server("A", init=use), later)
    assert [finding.severity for finding in findings(source, "boot_order_dependency")] == expected


def test_a_call_in_init_to_another_tree():
    def tree(name, child):
        return f"defmodule {name}, do: def(start_link, do: Supervisor.start_link([{child}], strategy: :one_for_one))"

    rest = server("A", init="B.get()"), server("B"), tree("Other", "B")
    source = "\n".join([tree("One", "A"), *rest])
    assert edges(source) == {"A call B in_init"}
    assert not findings(source, "boot_order_dependency")
    assert edges(app("[A]", *rest)) == {"A call B maybe_in_init"}


@pytest.mark.parametrize(
    ("init", "severity"),
    [
        (f"with :ok <- {ON} do {{:ok, B.get()}} else error -> {{:stop, error}} end", "high"),
        ("if Process.whereis(B), do: {:ok, 1}, else: {:stop, :alone}", "high"),
        (f"if {ON}, do: {{:ok, B.get()}}, else: :ignore", "medium"),
    ],
)
def test_a_path_that_refuses_the_start_does_not_save_the_boot(init, severity):
    start = "def start_link(_), do: GenServer.start_link(A, 1)"
    early = f"defmodule A do\nuse GenServer\n{start}\ndef init(_) do\n{init}\nend\nend"
    assert [each.severity for each in findings(app("[A, B]", early, server("B")), "boot_order_dependency")] == [
        severity
    ]
