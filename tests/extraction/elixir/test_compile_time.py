"""Attributes, hooks and overrides: what a module is once it is compiled. Elixir confirms each expected value."""

import subprocess

import pytest

from elixir_projects import read, server

NOT_KNOWN = None


def tree(body, macros="", budget="@max", children="[A]", after=""):
    return f"""defmodule Base do\n{macros}\nend
    defmodule Top do
      use Supervisor
      {body}
      def init(_), do: Supervisor.init({children}, strategy: :one_for_one, max_restarts: {budget})
      {after}
    end
    {server("A")}
    {server("B")}"""


def using(code):
    return f"defmacro __using__(opts) do\n_ = opts\nquote do\n{code}\nend\nend\n"


PUT = "Module.put_attribute(__MODULE__, :max, 1)"
ADDING = "Module.register_attribute(__MODULE__, :max, accumulate: true)\n"
SETTER = "defmacro limit(n), do: quote(do: @max unquote(n))"
BUDGETS = [
    (tree(f"@max 100\n{PUT}"), 1),
    (tree(f"{PUT}\n@max 100"), 100),
    (tree("@max 100", after=PUT), 100),
    (tree("@max 100\nModule.delete_attribute(__MODULE__, :max)", budget="@max || 2"), 2),
    (tree("@max 100\nModule.put_attribute(__MODULE__, :max, Module.get_attribute(__MODULE__, :max) - 93)"), 7),
    (tree(f"{ADDING}@max 100\n{PUT}", budget="hd(@max)"), 1),
    (tree(f"{ADDING}@max 100\nModule.delete_attribute(__MODULE__, :max)\n@max 5", budget="List.last(@max)"), 5),
    (tree("@max 100\nuse Base", using("@max 1")), 1),
    (tree("use Base\n@max 100", using("@max 1")), 100),
    (tree("@max 100\nuse Base, 4", using("Module.put_attribute(__MODULE__, :max, unquote(opts))")), 4),
    (tree("use Base\n@max 100\nlimit 3", using("import unquote(__MODULE__)") + SETTER), 3),
    (tree("@max 100\nuse Base", "@own 6\n" + using("@max unquote(@own)")), 6),
    (tree('if System.get_env("NO_SUCH"), do: @max(8), else: @max(8)'), 8),
    (tree(f'@max 100\nif System.get_env("NO_SUCH"), do: {PUT}'), NOT_KNOWN),
    (tree('if System.get_env("NO_SUCH"), do: @max(100)', budget="@max || 1"), NOT_KNOWN),
    (tree("@max 100\nfor {k, v} <- [max: 1], do: Module.put_attribute(__MODULE__, k, v)"), NOT_KNOWN),
    (tree("@max 100\nEnum.each([1], &Module.put_attribute(__MODULE__, :max, &1))"), NOT_KNOWN),
    (tree("@max 100\n__MODULE__ |> Module.put_attribute(:max, 1)"), NOT_KNOWN),
    (tree("@max 100\nBase.set(__MODULE__)", "def set(m), do: Module.put_attribute(m, :max, 1)"), NOT_KNOWN),
    (tree("@max 100\n:ok = Base.set(__MODULE__)", "def set(m), do: Module.put_attribute(m, :max, 1)"), NOT_KNOWN),
    (
        tree("@max 100\nuse Base", "defmacro __using__(_), do: Module.put_attribute(__CALLER__.module, :max, 1)"),
        NOT_KNOWN,
    ),
    (tree("import Base\n@max 100\nset do\n1\nend", "defmacro set(do: n), do: quote(do: @max unquote(n))"), NOT_KNOWN),
]


def hook(code, name="__before_compile__", first=""):
    return f"defmacro {name}(env) do\n_ = env\n{first}\nquote do\n{code}\nend\nend\n"


def spec(restart):
    return f"def child_spec(a), do: %{{id: A, start: {{A, :start_link, [a]}}, restart: {restart}}}\n"


def worker(body, macros=""):
    return f"""defmodule Base do\n{macros}\nend
    {server("A", body)}
    defmodule Top do
      use Supervisor
      def init(_), do: Supervisor.init([A], strategy: :one_for_one)
    end"""


HOOKED, OPEN = "@before_compile Base\n", "defoverridable child_spec: 1\n"
TEMPORARY = OPEN + spec(":temporary")
WRAPPING = OPEN + "def child_spec(a), do: Map.put(super(a), :restart, :temporary)\n"
ASKING = hook(
    OPEN + spec("unquote(restart)"), first="restart = Module.get_attribute(env.module, :restart) || :transient"
)
RESTARTS = [
    (worker(HOOKED, hook(TEMPORARY)), "temporary"),
    (worker("@before_compile {Base, :finish}", hook(TEMPORARY, "finish")), "temporary"),
    (worker("use Base", using("@before_compile unquote(__MODULE__)") + hook(TEMPORARY)), "temporary"),
    (worker("Module.put_attribute(__MODULE__, :before_compile, Base)", hook(TEMPORARY)), "temporary"),
    (worker(HOOKED, hook(WRAPPING)), "temporary"),
    (worker(HOOKED + spec(":transient"), hook(WRAPPING)), "temporary"),
    (worker(HOOKED + spec(":transient"), hook(spec(":temporary"))), "transient"),
    (worker(HOOKED, hook(spec(":temporary"))), "permanent"),
    (worker(HOOKED, hook(spec(":temporary"))).replace("use GenServer", "", 1), "temporary"),
    (worker(HOOKED + "@restart :temporary", hook(OPEN + spec("@restart"))), "temporary"),
    (worker(HOOKED + "@restart :temporary", ASKING), "temporary"),
    (worker(HOOKED, ASKING), "transient"),
    (worker("use Base, :transient\nuse Base, :temporary", using(spec("unquote(opts)") + OPEN)), "temporary"),
    (worker("use Base\ndef child_spec(a), do: super(a)", using(WRAPPING.removeprefix(OPEN) + OPEN)), "temporary"),
    (worker(f'if System.get_env("NO_SUCH") do\n{spec(":temporary")}end'), NOT_KNOWN),
    (
        worker(HOOKED, f"defmacro __before_compile__(_), do: Macro.prewalk(quote do\n{TEMPORARY}end, & &1)"),
        NOT_KNOWN,
    ),
    (
        worker(HOOKED, f"def __before_compile__(env), do: Module.eval_quoted(env, quote do\n{TEMPORARY}end)"),
        NOT_KNOWN,
    ),
]


@pytest.mark.parametrize(("source", "budget"), BUDGETS, ids=range(len(BUDGETS)))
def test_an_attribute_has_its_latest_value_or_none(source, budget):
    assert read(source).by_name["Elixir.Top"].max_restarts == budget


@pytest.mark.parametrize(("source", "restart"), RESTARTS, ids=range(len(RESTARTS)))
def test_the_child_spec_is_the_one_that_is_compiled_or_is_open(source, restart):
    (child,) = read(source).by_name["Elixir.Top"].children
    assert (NOT_KNOWN if "open" in child.extra else child.restart) == restart


def test_a_hook_builds_the_tree_from_what_the_modules_macro_calls_gathered():
    macros = (
        using(f"import Base\n{ADDING.replace(':max', ':listed')}@before_compile Base")
        + "defmacro child(module), do: quote(do: @listed unquote(module))\n"
        + hook("def init(_), do: Supervisor.init(Enum.reverse(@listed), strategy: :rest_for_one, max_restarts: 0)")
    )
    calls = "child A\n" + "child B\n" * 250
    top = read(f"defmodule Base do\n{macros}end\ndefmodule Top do\nuse Supervisor\nuse Base\n{calls}end").supervisors[0]
    assert (top.max_restarts, [each.module for each in top.children]) == (0, ["Elixir.A"] + ["Elixir.B"] * 250)


def test_a_hook_can_give_a_worker_its_init():
    macros = hook("def init(a), do: {:ok, unquote(__MODULE__).load(a)}") + "def load(_), do: Repo.all(Price)"
    source = worker(HOOKED, macros).replace("def init(arg)", "def unused(arg)")
    (child,) = read(source + "\ndefmodule Repo, do: use(Ecto.Repo)").by_name["Elixir.Top"].children
    assert [(use.resource, use.when) for use in child.uses] == [("database", "init")]


def test_elixir_agrees_with_each_value_that_is_expected(tmp_path, program):
    asked = "{:ok, {flags, [child]}} = Top.init([])\n"
    cases = [(*each, "flags.intensity") for each in BUDGETS] + [
        (*each, "child[:restart] || :permanent") for each in RESTARTS
    ]
    cases = [each for each in cases if each[1] is not NOT_KNOWN]
    for number, (source, _, value) in enumerate(cases):
        (tmp_path / f"{number:02}.exs").write_text(f"{source}\n{asked}IO.puts({value})")
    script = 'for file <- Path.wildcard("*.exs"), do: Code.eval_file(file)'
    done = subprocess.run(
        [program("elixir", "elixir"), "-e", script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.stdout.split() == [str(expected) for _, expected, _ in cases], done.stderr[-2000:]
