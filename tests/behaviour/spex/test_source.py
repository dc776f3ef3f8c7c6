import pytest

from firebreak_ir import InputError, Lts, load_specification
from firebreak_ir.behaviour.lts.formats.spex import write_spex
from firebreak_ir.behaviour.spex.source import read_specifications
from lts_definitions import Named
from support import fbir


def read(options="", body="def_transition :a, :go, :b", before=""):
    source = f"defmodule M do\n{before}\nuse Spex.Specification{options and ', '}{options}\n{body}\nend"
    (found,) = read_specifications(source, "m.ex")
    return found


def test_transitions_are_read_wherever_elixir_would_see_them():
    found = read(
        body='''
        @doc """
        def_transition :in, :a, :doc
        """
        # def_transition :in, :a, :comment
        @last :done
        def_transition :idle, :start, :busy
        def_transition(:idle, :start, :busy)
        def_transition :busy,
                       :__internal__,
                       :"wait ing"
        for state <- [:idle, :busy], {action, to} <- [stop: @last] do
          def_transition state, action, to
        end
        for action <- ~w(x y)a, do: def_transition(:done, action, Final)
        def error_handler(error, _caller), do: {:error, error}
        '''
    )
    assert (found.name, Named(found.lts).initial, found.lts.transitions) == ("Elixir.M", "idle", 6)
    assert Named(found.lts).rows == {
        ("idle", "start", "busy"),
        ("busy", "tau", "wait ing"),
        ("idle", "stop", "done"),
        ("busy", "stop", "done"),
        ("done", "x", "Elixir.Final"),
        ("done", "y", "Elixir.Final"),
    }


def test_the_defaults_are_spexs():
    found = read(body="")
    assert (found.transition_timeout_ms, found.prune_timeout_ms, found.prunable_states) == (None, None, frozenset())
    assert (found.lts.states, found.lts.transitions) == (1, 0)


@pytest.mark.parametrize(
    ("written", "milliseconds"),
    [
        (":infinity", None),
        ("30_000", 30_000),
        ("%Duration{hour: 1, minute: 30}", 5_400_000),
        ("%Duration{week: 1, day: -6, month: 0, microsecond: {2500, 6}}", 86_400_002),
        ("Duration.new!(second: 2)", 2000),
        ("to_timeout(millisecond: 5)", 5),
        (":timer.minutes(2) + 5 * (@wait - 1)", 120_495),
    ],
)
def test_timeouts(written, milliseconds):
    found = read(f"transition_timeout: {written}, prune_timeout: @wait", before="@wait 100\n@other System.argv()")
    assert (found.transition_timeout_ms, found.prune_timeout_ms) == (milliseconds, 100)


@pytest.mark.parametrize(("written", "states"), [(":all", "all"), (":terminal", "terminal"), ("[:b]", {"b"})])
def test_prunable_states(written, states):
    assert read(f"[prunable_states: {written}]").prunable_states == states


@pytest.mark.parametrize(
    ("options", "body", "message"),
    [
        ("", "if Mix.env() == :test do\ndef_transition :a, :b, :c\nend", "m.ex:4: .* takes running the code"),
        ("", "def_transition :a, action(), :c", r"m.ex:4: `action\(\)` is not a literal"),
        ("", "@to other()\ndef_transition :a, :b, @to", r"m.ex:4: `other\(\)` is not a literal"),
        ("", "import Base\ncancellable :new", "m.ex:5: `cancellable :new` may add transitions"),
        ("", "cancellable", "may add transitions"),
        ("", "require Base\nBase.cancellable(:new)", "may add transitions"),
        ("", "use Base", "may add transitions"),
        ("", "if true, do: cancellable(:new)", "may add transitions"),
        ("", "for s <- [:a], do: cancellable(s)", "may add transitions"),
        ("", "@before_compile Base", "may add transitions"),
        ("", "@spex_transitions {:a, :b, :c}", "may add transitions"),
        ("", "Module.put_attribute(__MODULE__, :spex_transitions, {:a, :b, :c})", "may add transitions"),
        ("", "Code.eval_quoted(more, [], __ENV__)", "may add transitions"),
        ("", "def initial_state, do: :b", "replaces what def_transition declares"),
        ("", "@to :b\nif x, do: @to(:c)\ndef_transition :a, :go, @to", "m.ex:5: .* sets @to"),
        ("", "@to :b\nfor s <- [:c], do: @to(s)\ndef_transition :a, :go, @to", "sets @to"),
        ("", "@to :b\nModule.put_attribute(__MODULE__, :to, :c)\ndef_transition :a, :go, @to", "sets @to"),
        ("", "to = :b\n{to, _} = pair\ndef_transition :a, :go, to", "sets to"),
        ("", "def_transition :a, :b", "needs a state, an action and a state"),
        ("", 'def_transition :a, "b", :c', "as atoms"),
        ("", "for s <- [:a], s != :b, do: def_transition(s, :b, :c)", "not a generator"),
        ("", "def_transition :a, ]", "not valid Elixir"),
        ("transition_timeout: %Duration{month: 1}", "", "month that is no fixed number"),
        ("transition_timeout: -1", "", "m.ex:3: .* needs a timeout"),
        ("transition_timout: 1", "", "Spex has only transition_timeout"),
        ("prunable_states: :some", "", ":all, :terminal or a list"),
    ],
)
def test_what_cannot_be_read_is_never_skipped(options, body, message):
    with pytest.raises(InputError, match=message):
        read(options, body)


def test_one_of_several_modules_is_chosen_by_name(tmp_path):
    (path := tmp_path / "specs.ex").write_text(
        """
        defmodule App do
          alias Spex.Specification
          defmodule Order do
            use Specification
            def_transition :new, :pay, :paid
          end
          defmodule Job, do: (use Spex.Specification; def_transition(:new, :run, :done))
        end
        """
    )
    assert load_specification(path, "App.Order").lts.labels == ("tau", "pay")
    assert load_specification(path, "Elixir.App.Job").lts.labels == ("tau", "run")
    with pytest.raises(InputError, match=r"App\.Order and App\.Job\. Choose one with --name"):
        load_specification(path)
    with pytest.raises(InputError, match=r"Did you mean App\.Job"):
        load_specification(path, "Job")


def test_a_use_ahead_of_spexs_may_add_transitions_too():
    with pytest.raises(InputError, match=r"m\.ex:2: `use Base` may add"):
        read(before="use Base")


def test_ordinary_code_beside_the_transitions_is_no_obstacle():
    body = """
    use GenServer
    require Logger
    @type t :: state(atom())
    @limit Application.compile_env(:app, :limit, other())
    defstruct [:id]
    if Mix.env() == :test do
      def reset, do: anything()
    end
    def_transition :a, :go, :b
    """
    assert read(body=body).lts.transitions == 1
    assert read_specifications("defmodule Other do\nuse Phoenix.Router\nget 1\nend # Spex", "m.ex") == []


def test_an_attribute_outlasts_the_for_that_sets_it_and_a_variable_does_not():
    body = """
    @last :a
    step = :end
    for step <- [:b, :c] do
      def_transition @last, :go, step
      @last step
    end
    def_transition @last, :stop, step
    """
    assert Named(read(body=body).lts).rows == {("a", "go", "b"), ("b", "go", "c"), ("c", "stop", "end")}


@pytest.mark.parametrize(
    "use",
    [
        "alias Spex.{Specification}\nuse Specification",
        "alias Spex.{\n  Errors,\n  Specification,\n}\nuse Specification",
        "alias Spex, as: S\nalias S.Specification\nuse Specification",
        "require Spex.Specification, as: Spec\nuse Spec",
        "use Elixir.Spex.Specification",
    ],
)
def test_spex_is_known_by_any_alias(use):
    source = f"defmodule M do\nalias My.Done\n{use}\nfor s <- [Done], do: def_transition(:a, :go, s)\nend"
    assert Named(read_specifications(source, "m.ex")[0].lts).rows == {("a", "go", "Elixir.My.Done")}


def test_tau_is_an_action_like_any_other(tmp_path):
    source, model, log = tmp_path / "lab.ex", tmp_path / "lab.spex", tmp_path / "log.jsonl"
    source.write_text(
        "defmodule Lab do\nuse Spex.Specification\ndef_transition :a, :tau, :b\ndef_transition :b, :go, :c\nend"
    )
    model.write_text(write_spex(Lts.of("a", [("a", "go", "c")]), "Lab"))
    assert fbir("lts", "compare", model, source).code == 1
    assert fbir("lts", "compare", model, source, "--hide", "tau").code == 0
    model.unlink()
    for actions, code in ((["go"], 1), (["tau", "tau"], 1), (["tau", "go"], 0)):
        log.write_text("".join(f'{{"instance": 1, "action": "{action}"}}\n' for action in actions))
        assert fbir("monitor", source, log).code == code
    assert fbir("monitor", source, log, "--learn", model).code == 0
    assert "a --[tau]-> b" in model.read_text()
    assert fbir("lts", "compare", model, source).code == fbir("monitor", source, log, "--model", model).code == 0
