"""Drift in what is decided at run time, and in how many children a supervisor takes."""

import json

import pytest

import erlang_projects as erlang
from elixir_projects import app, server, write_project
from firebreak_ir import diff, load, loads
from firebreak_ir.ir.canonical import canonical_text


@pytest.fixture
def drift(tmp_path):
    def compare(*sources, file="lib/app.ex", without=None):
        old, new = (load(write_project(tmp_path / str(at), {file: text})) for at, text in enumerate(sources))
        snapshot = json.loads(canonical_text(old))
        for bundle in snapshot["supervisors"]:
            bundle.pop(without, None)
        assert diff(loads(snapshot), old).findings == ()
        return [(each.kind, each.severity) for each in diff(loads(snapshot), new).findings]

    return compare


def tuned(option):
    return app("[A]", server("A"), options=option if "strategy" in option else f"strategy: :one_for_one, {option}")


FROM_ENV = 'String.to_integer(System.get_env("MAX", "{}"))'


@pytest.mark.parametrize(
    ("option", "was", "now", "found"),
    [
        (f"max_restarts: {FROM_ENV}", 100, 1, ("budget_tightened", "medium")),
        (f"max_restarts: {FROM_ENV}", 1, 100, ("budget_loosened", "info")),
        (f"max_seconds: {FROM_ENV}", 5, 60, ("budget_tightened", "medium")),
        ("max_restarts: if(Flags.on?(), do: 100, else: {})", 50, 1, ("budget_tightened", "medium")),
        ("strategy: Application.get_env(:a, :b, :{})", "one_for_one", "one_for_all", ("strategy_changed", "medium")),
    ],
)
def test_the_default_of_an_unresolved_setting_is_compared(drift, option, was, now, found):
    assert drift(tuned(option.format(was)), tuned(option.format(now))) == [found]


def test_so_it_is_in_erlang_and_with_a_snapshot_that_only_names_it(drift):
    flags = "#{{intensity => application:get_env(a, max, {})}}"
    sides = (erlang.supervisor("[w(a)]", flags.format(each)) for each in (100, 1))
    assert drift(*sides, file="src/top.erl", without="possible") == [("budget_tightened", "medium")]


@pytest.mark.parametrize(("init", "severity"), [("", "low"), ("A.get()", "medium")])
def test_a_child_that_becomes_conditional_matters_to_those_that_need_it(drift, init, severity):
    lists = "[A, B]", 'if(System.get_env("A"), do: [A], else: []) ++ [B]'
    always, perhaps = (app(each, server("A"), server("B", init=init)) for each in lists)
    assert drift(always, perhaps) == [("child_now_conditional", severity)]
    assert drift(perhaps, always) == [("child_no_longer_conditional", "info")]


def test_a_restart_type_that_moves_to_run_time_is_drift(drift):
    chosen = "[Supervisor.child_spec(A, restart: Application.get_env(:a, :restart, :permanent))]"
    assert drift(app("[A]", server("A")), app(chosen, server("A"))) == [("child_now_unresolved", "medium")]


def limited(limit, module="DynamicSupervisor"):
    option = "" if limit is None else f", max_children: {limit}"
    adding = "def add, do: DynamicSupervisor.start_child(Pool, A)"
    return app(f"[{{{module}, name: Pool{option}}}]", server("A", register="nil"), body=adding)


@pytest.mark.parametrize(
    ("was", "now", "found"),
    [
        (None, 50, [("max_children_lowered", "low")]),
        (50, 0, [("max_children_lowered", "medium")]),
        (50, None, [("max_children_raised", "info")]),
        (2, 50, [("max_children_raised", "medium")]),
        (FROM_ENV.format(50), FROM_ENV.format(5), [("max_children_lowered", "low")]),
        (50, FROM_ENV.format(50), [("max_children_changed", "low")]),
        (None, ":infinity", []),
    ],
)
def test_max_children_is_compared(drift, was, now, found):
    assert drift(limited(was), limited(now)) == found


def test_a_task_supervisor_has_a_limit_too(drift):
    assert drift(*(limited(each, "Task.Supervisor") for each in (9, 5))) == [("max_children_lowered", "low")]


def test_a_snapshot_from_before_the_limit_was_read_shows_no_drift(drift):
    assert drift(limited(5), limited(5), without="max_children") == []
