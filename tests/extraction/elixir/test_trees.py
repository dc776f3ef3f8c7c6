import pytest

from elixir_projects import app, children, edges, read, server, short

ON = "Application.get_env(:app, :on)"


@pytest.mark.parametrize(
    ("expression", "body", "expected"),
    [
        ("[A, {B, 1}, %{id: 1, start: {C, :go, []}}, :erl]", "", "A B C erl"),
        ("[A | more()] ++ [D]", "defp more, do: [B, {C, []}]", "A B C D"),
        (f"[A] ++ if({ON}, do: [B], else: []) ++ [C]", "", "A B? C"),
        (f"Enum.reject([A, if({ON}, do: B), C], &is_nil/1)", "", "A B? C"),
        (f"[A, {ON} && B, nil] |> Enum.filter(& &1)", "", "A B?"),
        (f"[A, unless({ON}, do: B)] -- [nil]", "", "A B?"),
        (f"case {ON} do\nnil -> [A, B, D]\nx -> [{{A, x}}, C, D]\nend", "", "A B? C? D"),
        (f"cond do\n{ON} -> [A]\ntrue -> [A, B]\nend", "", "A B?"),
        (f"with {{:ok, x}} <- {ON} do [{{A, x}}] else _ -> [] end", "", "A?"),
        (f"[if({ON}, do: A, else: B)]", "", "A? B?"),
        (f"List.flatten([A, if({ON}, do: [B, C], else: []), [[D]]])", "", "A B? C? D"),
        (f"[A] ++ List.wrap(if {ON}, do: B)", "", "A B?"),
        (f'if {ON}, do: [A], else: raise("no")', "", "A"),
        ("pick(:b)", "defp pick(:a), do: [A]\ndefp pick(x) when x in [:b], do: [B]\ndefp pick(_), do: [C]", "B"),
        ("pick(System.stage())", "defp pick(:test), do: [A]\ndefp pick(_), do: [A, B]", "A B?"),
        ("pick()", "if System.stage() == :test do\ndefp pick, do: [A]\nelse\ndefp pick, do: [B]\nend", "A? B?"),
        ("pick(B)", "defp pick(a \\\\ A, b, c \\\\ C), do: [a, b, c]", "A B C"),
        (f"[A] |> add(B, {ON}) |> add(C, true)", "def add(l, c, on), do: if(on, do: l ++ [c], else: l)", "A B? C"),
        ("for {m, true} <- [{A, true}, {B, false}, {C, true}], do: {m, []}", "", "A C"),
        ("Enum.reduce([A, B], [], &[&1 | &2])", "", "B A"),
        ("for m <- [A, B], reduce: [] do\nacc -> acc ++ [m]\nend", "", "A B"),
        ("specs([A, B])", "def specs([]), do: []\ndef specs([m | t]), do: [{m, []} | specs(t)]", "A B"),
        ("for n <- ~w(A B), do: Module.concat(X, n)", "", "X.A X.B"),
        ("[A] ++ Enum.map(Application.get_env(:app, :pools), &{B, &1})", "", "A B?!"),
        ("[A] ++ Application.get_env(:app, :more) ++ [B]", "", "A (unresolved)?! B"),
        ("[A, {Application.get_env(:app, :m), []}]", "", "A (unresolved)!"),
        ("[Application.get_env(:app, :m, A)]", "", "A?!"),
        ("Enum.sort([B, A])", "", "B! A!"),
        ("more ++ [B]", "defp more, do: [A]", "A B"),
        ("all()", "Module.register_attribute(App, :c, accumulate: true)\n@c A\n@c B\ndef all, do: @c", "B A"),
        ("Library.children([A])", "", "(unresolved)?!"),
        ("[A] ++ only_here do [B] end", "", "A B? (unresolved)?!"),
        ("Map.values(%{z: A, b: B}) ++ Enum.map(%{2 => C, 1 => D}, &elem(&1, 1))", "", "B A D C"),
        (f"Keyword.values([a: A] ++ if({ON}, do: [b: B], else: []))", "", "A B?"),
        ("[hd([A]), List.last([A, B]), Enum.at([C, D], -1)] ++ tl([A, E]) ++ Enum.take([F, G], 1)", "", "A B D E F"),
        (f"Enum.take(if({ON}, do: [A, B], else: [B]), 1)", "", "(unresolved)?!"),
        (":lists.append([Enum.zip([A, B], [1]), List.duplicate(C, 2), Tuple.to_list({D})])", "", "A C C D"),
        ("{early, late} = Enum.split_with([A, B, C], &(&1 == B))\nearly ++ late", "", "B A C"),
        ("Enum.filter(get_in(%{a: [b: [A, nil]]}, [:a, :b]), &Function.identity/1)", "", "A"),
        ("{one, rest} = Map.pop(%{a: A, b: B, c: C}, :c)\n[one | Map.values(Map.drop(rest, [:a]))]", "", "C B"),
        ('[Module.concat(X, Macro.camelize("to_do")), Module.concat(X, String.capitalize("y"))]', "", "X.ToDo X.Y"),
        ("[:poolboy.child_spec(:p, [], [])]", "", "poolboy"),
        ("import Supervisor.Spec\n[worker(A, []), supervisor(B, [])]", "", "A B"),
    ],
)
def test_child_lists(expression, body, expected):
    assert children(app(expression, body=body)) == expected


def test_aliases_and_attributes_are_lexical():
    source = """
    defmodule My.App do
      use Application
      alias My.Deep
      alias Deep.Er, as: Far
      alias __MODULE__.{One, Sub.Two}
      alias My.Registry
      defmodule Inner.Most, do: def(f, do: 1)
      @last Early
      @last [@last, Late]
      def start(_, _) do
        alias Other.Local
        list = [Far.Thing, One, Two, Registry, Elixir.Registry, Inner.Most, __MODULE__.Own, Local, Never | @last]
        Supervisor.start_link(list, strategy: :one_for_one)
      end
      @last []
      alias Too.Never
    end"""
    expected = "My.Deep.Er.Thing My.App.One My.App.Sub.Two My.Registry Registry My.App.Inner.Most My.App.Own"
    assert children(source, "My.App") == f"{expected} Other.Local Never Early Late"
    assert [child.is_supervisor for child in read(source).supervisors[0].children[3:5]] == [False, True]


def test_remote_helpers_imports_and_delegates():
    helpers = "defmodule H do\ndef a, do: A\ndef b, do: [B]\ndefdelegate c, to: I, as: :d\nend"
    source = app("import H, only: [b: 0]\n[H.a(), H.c() | b()]", helpers, "defmodule I, do: def(d, do: C)")
    assert children(source) == "A C B"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("strategy: :one_for_all", ("one_for_all", 3, 5)),
        ("Keyword.merge([strategy: :rest_for_one, max_seconds: 1], max_seconds: div(120, 2))", ("rest_for_one", 3, 60)),
        ("strategy: :one_for_one, max_restarts: Application.get_env(:a, :b, 9)", ("one_for_one", None, 5)),
        ("Application.get_env(:a, :b)", (None, None, None)),
        ("strategy: :nonsense, max_restarts: -1, max_seconds: 0", (None, None, None)),
    ],
)
def test_settings_are_never_guessed(options, expected):
    (bundle,) = read(app("[{A, max_restarts: 50, strategy: :one_for_all}]", options=options)).supervisors
    assert (bundle.strategy, bundle.max_restarts, bundle.max_seconds) == expected
    assert len(bundle.extra.get("unresolved", ())) == expected.count(None)


def test_erlang_style_supervisor():
    child = "{:a, {A, :start_link, []}, :transient, 100, :worker, [A]}"
    source = f"defmodule S do\n@behaviour :supervisor\ndef init(_), do: {{:ok, {{%{{period: 9}}, [{child}]}}}}\nend"
    (bundle,) = read(source).supervisors
    assert (bundle.max_restarts, bundle.max_seconds, bundle.children[0].restart) == (1, 9, "transient")


def supervisor(name, listed):
    return f"""defmodule {name} do
      use Supervisor
      def start_link(arg), do: Supervisor.start_link(__MODULE__, arg)
      def init(arg), do: Supervisor.init({listed}, strategy: :one_for_one)
    end"""


def test_a_child_spec_that_starts_another_module():
    facade = (
        "defmodule Front do\ndef child_spec(_), do: %{id: 1, start: {Back, :start_link, [1]}, restart: :temporary}\nend"
    )
    document = read(app("[Front]", facade, supervisor("Back", "[A]")))
    (child,) = document.by_name["Elixir.App"].children
    assert (child.module, child.name, child.restart) == ("Elixir.Front", "Elixir.Back", "temporary")
    assert (child.type, child.is_supervisor) == ("worker", True)
    assert document.by_name["Elixir.Back"].parent == "Elixir.App"


def test_a_map_spec_does_not_take_the_restart_of_use():
    document = read(
        app("[A, %{id: 1, start: {A, :start_link, [1]}}]", server("A", use="GenServer, restart: :temporary"))
    )
    assert [child.restart for child in document.supervisors[0].children] == ["temporary", "permanent"]


def test_one_supervisor_with_other_arguments_has_another_bundle():
    document = read(app("[{S, [A]}, Supervisor.child_spec({S, [B]}, id: :b)]", supervisor("S", "arg")))
    below = [document.by_name[child.name] for child in document.by_name["Elixir.App"].children]
    assert [bundle.children[0].module for bundle in below] == ["Elixir.A", "Elixir.B"]


def test_a_supervisor_that_lists_itself_ends():
    document = read(app("[S]", supervisor("S", "[S]")))
    assert any("starts itself" in str(child.extra) for bundle in document.supervisors for child in bundle.children)


def test_supervisors_outside_an_application_are_roots_unless_another_holds_them():
    loose = "defmodule Loose do\ndef boot, do: Supervisor.start_link([B], strategy: :one_for_all)\nend"
    document = read("\n".join([supervisor("Below", "[A]"), supervisor("Top", "[Below]"), loose]))
    parents = {bundle.name: bundle.parent for bundle in document.supervisors}
    assert parents == {"Elixir.Below": "Elixir.Top", "Elixir.Top": None, "Elixir.Loose": None}


def test_two_starts_in_the_arms_of_a_condition_are_one_root():
    arms = [f"Supervisor.start_link({listed}, strategy: :one_for_one)" for listed in ("[A]", "[A, B]")]
    source = f"defmodule App do\nuse Application\ndef start(_, _), do: if({ON}, do: {arms[0]}, else: {arms[1]})\nend"
    assert children(source) == "A B?"
    assert len(read(source).supervisors) == 1


def test_a_macro_that_creates_a_supervisor_module():
    macro = """defmodule Job do
      defmacro __using__(_) do
        quote do
          job = __MODULE__
          Module.create(Module.concat(job, Sup), quote bind_quoted: [job: job] do
            use Supervisor
            def start_link(_), do: Supervisor.start_link(__MODULE__, [])
            def init(_), do: Supervisor.init([unquote(job)], strategy: :one_for_one)
          end, __ENV__)
        end
      end
    end"""
    assert children(app("[Mail.Sup]", macro, "defmodule Mail, do: use(Job)"), "Mail.Sup") == "Mail"


def test_dynamic_children_are_listed_apart():
    starter = "defmodule Api, do: def(open(id), do: DynamicSupervisor.start_child(Pool, {A, id}))"
    source = app("[{DynamicSupervisor, name: Pool}]", starter, server("A", use="GenServer, restart: :transient"))
    pool = read(source).by_name["Elixir.Pool"]
    assert (pool.parent, pool.children) == ("Elixir.App", ())
    assert [(each["module"], each["restart"]) for each in pool.extra["dynamic_children"]] == [("Elixir.A", "transient")]


def named_supervisor(name, init, body="", use="Supervisor"):
    start = f"def start_link(arg), do: {use}.start_link(__MODULE__, arg, name: __MODULE__)"
    return f"defmodule {name} do\nuse {use}\n{start}\ndef init(_) do\n{init}\nend\n{body}\nend"


def dynamic_children(source):
    bundles = [bundle for bundle in read(source).supervisors if "dynamic_children" in bundle.extra]
    return {short(b.name): [short(child["module"]) for child in b.extra["dynamic_children"]] for b in bundles}


def test_an_init_that_may_fail_keeps_its_settings():
    init = f"if {ON}, do: Supervisor.init([A], strategy: :one_for_all), else: {{:stop, :no}}"
    source = app("[S]", named_supervisor("S", init))
    assert (read(source).by_name["Elixir.S"].strategy, children(source, "S")) == ("one_for_all", "A")


def test_a_consumer_supervisor_is_a_supervisor():
    (child,) = read(app("[S]", "defmodule S, do: use(ConsumerSupervisor, restart: :transient)")).supervisors[0].children
    assert (child.is_supervisor, child.restart) == (True, "transient")


ROOM = """defmodule Room do
  use GenServer
  def start_link(_shared, id), do: GenServer.start_link(__MODULE__, id, name: {:global, {:room, id}})
end
defmodule Page, do: def(show(id), do: GenServer.call({:global, {:room, id}}, 1))"""


def test_a_dynamic_supervisor_adds_its_extra_arguments():
    add = "def add(id), do: DynamicSupervisor.start_child(S, {Room, id})"
    rooms = named_supervisor("S", "DynamicSupervisor.init(extra_arguments: [1])", add, "DynamicSupervisor")
    assert edges(app("[S]", rooms, ROOM)) == {"Page call S"}


def test_start_child_gives_simple_one_for_one_arguments_and_no_spec():
    add = "def add(id), do: Supervisor.start_child(S, [id])"
    source = app("[S]", named_supervisor("S", "Supervisor.init([Room], strategy: :simple_one_for_one)", add), ROOM)
    assert (edges(source), dynamic_children(source)) == ({"Page call Room"}, {})


def test_a_pid_in_start_child_is_a_supervisor_of_that_kind():
    add = "def add(pid), do: DynamicSupervisor.start_child(pid, A)"
    init = "Supervisor.init([Task.Supervisor, DynamicSupervisor], strategy: :one_for_one)"
    assert dynamic_children(app("[S]", named_supervisor("S", init, add))) == {"DynamicSupervisor[S]": ["A"]}


@pytest.mark.parametrize(("starts", "expected"), [(1, {"M[:init]": ["A"]}), (2, {})])
def test_a_server_adds_to_its_own_supervisor_if_it_has_only_one(starts, expected):
    add = "def handle_cast(_, state), do: DynamicSupervisor.start_child(state.sup, A)"
    assert dynamic_children(app("[M]", server("M", add, "DynamicSupervisor.start_link([])\n" * starts))) == expected


def test_a_pid_is_not_taken_for_each_of_several_named_supervisors():
    pool = """defmodule Pool do
      use DynamicSupervisor
      def start_link(name), do: DynamicSupervisor.start_link(__MODULE__, 1, name: name)
      def init(_), do: DynamicSupervisor.init([])
      def add(pool, child), do: DynamicSupervisor.start_child(pool, child)
    end"""
    user = "defmodule Page, do: def(show(pid), do: [Pool.add(pid, A), Pool.add(:two, B)])"
    listed = "for name <- [:one, :two], do: Supervisor.child_spec({Pool, name}, id: name)"
    assert dynamic_children(app(listed, pool, user)) == {"two": ["B"]}


def test_children_that_a_closure_in_a_child_list_starts():
    listed = "[{DynamicSupervisor, name: Pool}, {Leader, on_win: fn -> DynamicSupervisor.start_child(Pool, A) end}]"
    assert dynamic_children(app(listed)) == {"Pool": ["A"]}


def test_a_child_that_is_asked_for_in_a_message_is_placed():
    hire = "def hire, do: GenServer.call(M, {:hire, Pool, A})"
    porter = server("M", hire + "\ndef handle_call({:hire, s, c}, _, _), do: DynamicSupervisor.start_child(s, c)")
    source = app("[{DynamicSupervisor, name: Pool}, M]", porter, server("A"))
    assert dynamic_children(source) == {"Pool": ["A"]}
    assert read(source).extra["source"]["unresolved_starts"] == read(source).extra["source"]["unresolved_calls"] == []


def test_a_supervisor_that_is_added_hangs_below_its_parent_with_its_arguments():
    wing = """defmodule Wing do
      use Supervisor
      def open, do: DynamicSupervisor.start_child(Pool, {Wing, A})
      def start_link(child), do: Supervisor.start_link(Wing, child)
      def init(child), do: Supervisor.init([child], strategy: :one_for_one)
    end"""
    bundle = read(app("[{DynamicSupervisor, name: Pool}]", wing, server("A"))).by_name["Elixir.Wing"]
    assert (bundle.parent, [child.module for child in bundle.children]) == ("Elixir.Pool", ["Elixir.A"])


def test_a_start_child_with_no_known_supervisor_is_counted_and_leaves_the_candidates_open():
    opener = "defmodule O do\ndef open(pool), do: DynamicSupervisor.start_child(pool, A)\nend"
    document = read(app("[{DynamicSupervisor, name: Pool}]", opener, server("A")))
    assert len(document.extra["source"]["unresolved_starts"]) == 1
    assert document.by_name["Elixir.Pool"].extra["open"] == ["children"]


def test_the_options_of_use_may_be_a_variable_of_the_module():
    options = 'o = if System.get_env("A"), do: [restart: :transient], else: [restart: :transient, shutdown: 1]'
    (child,) = read(app("[A]", f"defmodule A do\n{options}\nuse GenServer, o\nend")).by_name["Elixir.App"].children
    assert (child.restart, child.extra.get("unresolved")) == ("transient", None)


@pytest.mark.parametrize(
    ("start", "library"),
    [
        ("Registry.start_link(keys: :unique, name: Names)", True),
        ("Cachex.start_link(name: Names)", True),
        ("if(Lib.on?(), do: Cachex.start_link(name: Names), else: Lib.start_link([]))", False),
    ],
)
def test_a_module_that_only_starts_a_known_library_is_that_library(start, library):
    spec = "def child_spec(_), do: %{id: Names, start: {Names, :start_link, []}, type: :supervisor}"
    (child,) = (
        read(app("[Names]", f"defmodule Names do\n{spec}\ndef start_link, do: {start}\nend")).supervisors[0].children
    )
    assert (child.extra.get("library", False), "budget" in child.extra) == (library, library)


def test_a_server_that_its_spec_starts_by_the_behaviour_is_called_by_its_module():
    document = read(app("[%{id: :a, start: {GenServer, :start_link, [A, []]}}]", server("A")))
    assert [child.name for child in document.supervisors[0].children] == ["Elixir.A"]


def test_a_tree_that_start_hands_to_a_runner_is_found():
    start = "Lib.timed(fn -> Supervisor.start_link([A], strategy: :one_for_one) end)"
    document = read(f"defmodule App do\nuse Application\ndef start(_, _), do: {start}\nend\n{server('A')}")
    assert [(each.name, each.extra["application"], len(each.children)) for each in document.supervisors] == [
        ("Elixir.App", True, 1)
    ]
