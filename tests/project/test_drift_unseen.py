"""What one side of a comparison could not see is no drift, and no pass."""

import shutil

import pytest

from elixir_projects import app, server, write_project
from firebreak_ir import comparable, diff, load, loads
from support import DATA, call, raw, sup, worker

JOBS = """defmodule Jobs do
  use Supervisor
  def start_link(arg), do: Supervisor.start_link(__MODULE__, arg, name: __MODULE__)
  def init(_), do: Supervisor.init([Inner | Lists.more()], strategy: :rest_for_one, max_restarts: 9)
end"""
FILES = {
    "lib/app.ex": app("[Cache, Jobs, Api]"),
    "lib/jobs.ex": JOBS,
    "lib/inner.ex": JOBS.replace("Jobs", "Inner").replace("[Inner | Lists.more()]", "[Deep]"),
    "lib/deep.ex": server("Deep", use="GenServer, restart: :transient"),
    "lib/cache.ex": server("Cache"),
    "lib/mailer.ex": server("Mailer"),
    "lib/api.ex": server("Api", init="Client.fetch()"),
    "lib/lists.ex": "defmodule Lists do\n  def more, do: [Mailer]\nend",
    "lib/client.ex": "defmodule Client do\n  def fetch, do: Cache.get()\nend",
}


def kinds(report):
    return sorted(finding.kind for finding in report.findings)


@pytest.mark.parametrize("file", FILES)
def test_a_file_that_does_not_parse_gives_no_drift_and_no_pass(tmp_path, file):
    whole = load(write_project(tmp_path / "whole", FILES))
    broken = load(write_project(tmp_path / "broken", FILES | {file: FILES[file] + "\ndef oops("}))
    for report in (diff(whole, broken), diff(broken, whole)):
        assert (kinds(report), report.passed) == ([], False)
        assert any(file in reason for reason in report.unfinished)
    once = comparable(whole, broken)
    assert comparable(once.old, once.new)[:2] == once[:2]


def test_drift_in_the_rest_is_still_found(tmp_path):
    edits = {
        "lib/jobs.ex": JOBS + "\ndef oops(",
        "lib/app.ex": app("[Jobs, Api, Cache]", options="strategy: :one_for_all"),
    }
    report = diff(write_project(tmp_path / "old", FILES), write_project(tmp_path / "new", FILES | edits))
    assert kinds(report) == ["children_reordered", "strategy_changed"]
    assert report.findings[0].severity == "high"


def test_a_broken_file_that_bears_on_nothing_passes(tmp_path):
    new = FILES | {"lib/text.ex": "defmodule Text do\n  def oops("}
    assert diff(write_project(tmp_path / "old", FILES), write_project(tmp_path / "new", new)).passed


def test_what_another_producer_cannot_write_is_no_drift():
    uses = [{"resource": "database", "when": "init"}]
    room = sup("Room", "Player", restart="temporary")
    edges = [call("Live", "Cache")]
    ours = raw(sup("App", worker("Cache", uses=uses), sup("Rooms", dynamic_children=[room])), edges=edges)
    ours["source"] = {"edition": 2, "gaps": []}
    theirs = loads(raw(sup("App", "Cache", sup("Rooms")), edges=edges))
    assert kinds(diff(theirs, loads(ours))) == kinds(diff(loads(ours), theirs)) == []
    next(each for each in ours["supervisors"] if each["supervisor"] == "App")["max_restarts"] = 1
    assert kinds(diff(theirs, loads(ours))) == ["budget_tightened"]


DEPOT = DATA / "released/depot"


def test_a_snapshot_of_the_first_release_shows_no_drift_where_more_is_seen_now():
    old, new = load(f"{DEPOT}.json"), load(DEPOT)
    assert (old.edition, set(old.by_name) < set(new.by_name), len(old.edges) < len(new.edges)) == (1, True, True)
    for report in (diff(old, new), diff(new, old)):
        assert (report.findings, report.passed, "earlier release" in report.notes[0]) == ((), True, True)


@pytest.mark.parametrize(
    ("was", "now", "found"),
    [
        (":rest_for_one", ":one_for_one", {"strategy_changed": "medium"}),
        ("[Depot.Stock, Depot.Clerk,", "[Depot.Clerk, Depot.Stock,", {"children_reordered": "high"}),
        ("[Depot.Stock, Depot.Clerk,", "[Depot.Stock,", {"child_dropped": "medium"}),
        ("[Depot.Stock,", "[Supervisor.child_spec(Depot.Stock, restart: :temporary),", {"restart_changed": "high"}),
        ("use Supervisor, restart: :temporary", "use Supervisor", {"restart_changed": "medium"}),
        ("GenServer.cast(Depot.Audit", "GenServer.call(Depot.Audit", {"crossing_now_sync": "low"}),
        ("strategy: :one_for_all", "strategy: :one_for_all, max_restarts: 9", {"budget_loosened": "info"}),
        ("      Depot.Yard,", "      Depot.Yard,\n      {Agent, fn -> 0 end},", {"child_added": "low"}),
    ],
)
def test_real_drift_from_such_a_snapshot_is_found_with_all_that_is_seen_now(tmp_path, was, now, found):
    project = shutil.copytree(DEPOT, tmp_path / "depot")
    for file in project.glob("lib/*.ex"):
        file.write_text(file.read_text().replace(was, now))
    assert {finding.kind: finding.severity for finding in diff(f"{DEPOT}.json", project).findings} == found


def test_a_dependencys_inner_tree_makes_no_drift():
    def tree(budget, *inner, restart="permanent"):
        children = (worker(name, dependency=True) for name in inner)
        pool = sup(
            "Pool", *children, worker("Mine", restart), budget=budget, dependency=True, entry={"dependency": True}
        )
        data = raw(sup("App", pool), edges=[call("Mine", name) for name in inner])
        return loads(data | {"modules": {"Mine": {"kind": "genserver", "started": True}}})

    assert kinds(diff(tree((3, 5), "Owner"), tree((9, 5), "Manager", "Reaper"))) == []
    assert kinds(diff(tree((3, 5), "Owner"), tree((3, 5), "Owner", restart="transient"))) == ["restart_changed"]


def test_a_gap_that_only_the_later_edition_notices_makes_no_drift(tmp_path):
    project = shutil.copytree(DEPOT, tmp_path / "depot")
    (project / "config/config.exs").write_text("import Config\nconfig :depot, oops(")
    assert kinds(diff(f"{DEPOT}.json", project)) == kinds(diff(project, f"{DEPOT}.json")) == []
