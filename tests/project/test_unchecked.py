"""What was not checked, or not accepted, is no pass."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from elixir_projects import app, server, write_project
from firebreak_ir import Finding
from firebreak_ir.report.baseline import entry_of, without_known
from firebreak_ir.report.report import Report
from support import call, fbir, raw, sup, worker, write

GAP = {"source": {"gaps": [{"reason": "lib/a.ex:3: syntax error.", "may_hide_supervisors": True}]}}
TREE = raw(sup("App", "A"))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path("tree.json"), TREE)


@pytest.mark.parametrize(("data", "words"), [(TREE | GAP, "syntax error"), (raw(), "no process was found")])
@pytest.mark.parametrize(
    "command",
    [
        "check new.json",
        "check new.json --write-baseline kept.json",
        "diff new.json new.json",
        "diff tree.json new.json --fail-on never",
        "snapshot new.json",
        "snapshot new.json --out kept.json",
        "validate new.json --strict",
    ],
)
def test_a_gate_exits_3_and_writes_nothing(command, data, words):
    write(Path("new.json"), data)
    Path("kept.json").write_text("old")
    called = fbir(*command.split())
    assert (called.code, Path("kept.json").read_text()) == (3, "old")
    assert words in " ".join((called.out + called.err).split())


def test_a_library_with_servers_and_no_supervisor_was_checked(tmp_path):
    write_project(tmp_path, {"servers/lib/a.ex": server("A"), "plain/lib/a.ex": "defmodule A, do: def(f, do: 1)"})
    assert (fbir("check", "servers").code, fbir("check", "plain").code) == (0, 3)


def test_a_snapshot_of_a_project_that_does_not_parse_leaves_the_old_one(tmp_path):
    write_project(tmp_path, {"lib/app.ex": app("[A]"), "lib/a.ex": server("A")})
    assert fbir("snapshot", ".", "-o", "topology.json").code == 0
    before = Path("topology.json").read_text()
    Path("lib/app.ex").write_text(app("[A"))
    assert (fbir("snapshot", ".", "-o", "topology.json").code, Path("topology.json").read_text()) == (3, before)


def jobs(budget=(3, 5), strategy="one_for_one", callers=("Page",), casts=()):
    edges = [*(call(each, "Mailer") for each in callers), *(call(each, "Mailer", kind="cast") for each in casts)]
    return raw(sup("App", sup("Jobs", "Mailer", restart="temporary", budget=budget, strategy=strategy)), edges=edges)


@pytest.mark.parametrize(
    ("now", "why"),
    [
        ({}, None),
        ({"budget": (9, 2)}, None),
        ({"callers": ()}, None),
        ({"casts": ["Cron"]}, None),
        ({"budget": (0, 5)}, "it takes 1 crash, not 4"),
        ({"budget": (3, 60)}, "the max_seconds of Jobs is 60, not 5"),
        ({"strategy": "one_for_all"}, "the strategy of Jobs is one_for_all, not one_for_one"),
        ({"callers": ["Admin"]}, "it now involves Admin"),
    ],
)
def test_an_accepted_finding_is_new_again_once_it_is_worse(now, why):
    Path("fbir.toml").write_text('[severity]\nlost_for_good = "high"')
    assert fbir("check", "--write-baseline", "known.json", stdin=jobs()).code == 0
    report = fbir("check", "--baseline", "known.json", "--format", "json", stdin=jobs(**now)).json
    assert ("lost_for_good" in [each["check"] for each in report["findings"]]) == bool(why)
    assert why is None or f"lost_for_good on Jobs is new again: {why}." in report["notes"]


@pytest.mark.parametrize(
    "added",
    [
        raw(sup("App", "A", sup("New", "B", budget=(200, 5)))),
        raw(sup("App", "A", sup("New", worker("B", "transient"), budget=(100, 5)))),
        raw(sup("App", "A", sup("New", "B", budget=(100, 5))), edges=[call("Page", "B")]),
    ],
)
def test_an_accepted_subtree_is_accepted_as_it_was(added):
    accepted = raw(sup("App", "A", sup("New", "B", budget=(100, 5))))
    fbir("diff", "tree.json", "-", "--write-baseline", "known.json", stdin=accepted)
    assert fbir("diff", "tree.json", "-", "--baseline", "known.json", stdin=accepted).code == 0
    assert fbir("diff", "tree.json", "-", "--baseline", "known.json", stdin=added).code == 1


@pytest.mark.parametrize(
    "more",
    [
        {"involves": ["B", "C"]},
        {"defects_added": [{"check": "restart_storm", "module": "B"}]},
        {"impact": [{"measure": "caller_hit", "from": "C", "severity": "high"}]},
    ],
)
def test_a_findings_details_say_what_is_at_stake(more):
    report = Report("tree", (Finding("rule", "high", "A", "Bad.", details={"involves": ["B"]}),))
    entries = [entry_of(report.findings[0], report)]
    wider = replace(report, findings=(replace(report.findings[0], details={"involves": ["B"]} | more),))
    assert (without_known(report, entries).passed, without_known(wider, entries).passed) == (True, False)
    assert without_known(report, [entry_of(wider.findings[0], wider)]).passed


def test_an_entry_of_the_first_release_goes_by_severity_and_says_so():
    fbir("check", "--write-baseline", "known.json", stdin=jobs())
    known = json.loads(Path("known.json").read_text())
    for entry in known["findings"]:
        del entry["extent"]
    write(Path("known.json"), known)
    called = fbir("check", "--baseline", "known.json", "--fail-on", "info", stdin=jobs())
    assert (called.code, "from an earlier release" in called.out) == (0, True)


@pytest.mark.parametrize(
    ("more", "code", "words"),
    [
        ({"instance": {"A": 3}}, 2, "unknown key 'instance'. Did you mean instances?"),
        ({"reason": "normal"}, 2, "unknown key 'reason'"),
        ({"outage": "database"}, 2, "unknown key 'outage'"),
        ({"repeat": 3}, 2, "unknown key 'repeat'"),
        ({"ticket": "OPS-1"}, 0, "unknown key 'ticket'. It is ignored."),
        ({"description": "Tuesday", "_meta": {"by": "ops"}, "$schema": "x"}, 0, ""),
    ],
)
def test_a_stray_key_of_a_scenario_is_never_passed_over(more, code, words):
    called = fbir("simulate", "tree.json", write(Path("run.json"), {"events": [{"process": "A"}], **more}))
    assert (called.code, words in called.err, bool(called.err)) == (code, True, bool(words)), called.err
