import pytest

from firebreak_ir import InputError, load_specification
from firebreak_ir.behaviour.spex.source import read_specifications
from lts_definitions import Named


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
