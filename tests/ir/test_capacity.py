"""`max_children` bounds the instances of a verdict, and only where new children cannot follow the old ones."""

import pytest

from elixir_projects import app, server, write_project
from support import fbir, raw, sup


def verdicts(source, *flags, stdin=None):
    rows = fbir("budget", source, "--min-gap", "60s", "--format", "json", *flags, stdin=stdin).json["supervisors"]
    return {row["supervisor"].removeprefix("Elixir."): row["verdict"] for row in rows}


@pytest.mark.parametrize(
    ("limit", "flags", "verdict"),
    [
        (3, [], "safe"),
        (3, ["--instances", "A=9"], "safe"),
        (3, ["--instances", "Pool=9"], "safe"),
        (3, ["--suggest"], "safe"),
        (4, [], "gives_up"),
        (":infinity", [], "gives_up"),
        ("Application.get_env(:a, :most, 2)", [], "gives_up"),
    ],
)
def test_no_more_children_crash_than_there_is_room_for(tmp_path, limit, flags, verdict):
    adding = "def add, do: DynamicSupervisor.start_child(Pool, A)"
    source = app(
        f"[{{DynamicSupervisor, name: Pool, max_children: {limit}}}]", server("A", register="nil"), body=adding
    )
    assert verdicts(write_project(tmp_path, {"lib/app.ex": source}), *flags) == {"App": verdict, "Pool": verdict}


def test_a_limit_says_nothing_of_the_same_child_elsewhere():
    tree = raw(sup("App", sup("Small", dynamic_children=["A"], max_children=2), sup("Large", dynamic_children=["A"])))
    assert [name for name, verdict in verdicts("-", stdin=tree).items() if verdict == "safe"] == ["Small"]
