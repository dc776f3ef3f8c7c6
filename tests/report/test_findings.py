"""A finding's lines, cure and witness, and the ways to accept one in the source."""

import json
import shlex
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import jsonschema
import pytest

from firebreak_ir import Cure, Finding, InputError, Rule, Site, check, loads
from firebreak_ir.cli import rules
from firebreak_ir.ir.schema import schema
from firebreak_ir.report import text
from firebreak_ir.report.comments import without_commented
from firebreak_ir.report.report import Report
from support import HOSTILE_NAMES, fbir, raw, sup, worker, write

TREE = raw(sup("App", sup("Jobs", "Mailer", restart="temporary"), sup("Feeds", "Feed", restart="transient")))
EARLY = Finding(
    "early",
    "high",
    "Mailer",
    "Its init calls Feed.",
    file="lib/mailer.ex",
    line=4,
    sites=(Site("lib/mailer.ex", 4, "init calls it"), Site("lib/app.ex", 9, "it starts here")),
    cure=Cure("Move Feed ahead.", "lib/app.ex", 8, {"move": "Feed"}),
)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path("my tree.json"), TREE)


def report_of(*findings, data=TREE, **more):
    return Report("tree", findings, {"early": Rule("early", "high", "Early.")}, loads(data), from_check=True, **more)


def rendered(output, report):
    return import_module(f"firebreak_ir.report.{output}").render(report)


@pytest.mark.parametrize("output", ["text", "sarif", "github", "gitlab", "junit", "markdown"])
def test_each_format_has_the_lines_the_cure_and_the_assumptions(output):
    shown = rendered(output, report_of(replace(EARLY, assumptions=("the disk is slow", "the moon is full"))))
    for words in ("lib/app.ex:9: it starts here", "Cure: Move Feed ahead.", "lib/app.ex:8", "the moon is full"):
        assert words in shown


def test_json_has_them_as_data():
    report = json.loads(rendered("json", report_of(EARLY)))
    jsonschema.validate(report, schema("report"))
    (finding,) = report["findings"]
    assert finding["cure"] == {"text": "Move Feed ahead.", "file": "lib/app.ex", "line": 8, "edit": {"move": "Feed"}}
    assert finding["sites"][1] == {"file": "lib/app.ex", "line": 9, "note": "it starts here"}


@pytest.mark.parametrize("output", ["text", "github"])
def test_lines_and_cures_stay_text(output):
    names = [*HOSTILE_NAMES, "::error::x"]
    findings = [replace(EARLY, sites=(Site(name, 1, name),), cure=Cure(name, name)) for name in names]
    lines = rendered(output, report_of(*findings)).splitlines()
    assert sum(line.lstrip().startswith("::") for line in lines) == (len(names) if output == "github" else 0)


def test_a_finding_with_no_cure_of_its_own_has_its_rules():
    found = fbir("check", "my tree.json", "--format", "json").json["findings"]
    assert found
    assert all(finding["cure"]["text"] for finding in found)


def test_text_leaves_out_assumptions_about_other_processes():
    report = report_of(replace(EARLY, assumptions=("Jobs is odd", "Feeds is odd", "Feed is odd")))
    assert "Assumes: Feed is odd.\n" in text.render(report)
    assert "Jobs is odd" in text.render(report, everything=True)


def test_a_clean_report_says_what_was_checked_and_counts_advice():
    report = report_of(replace(EARLY, severity="low"), notes=("one call was lost.", "Checked 3 supervisors."))
    assert text.render(report).splitlines()[:4] == [
        "Checked 3 supervisors.",
        "Advice, not shown: 1 early.",
        "Note: one call was lost.",
        "tree: no findings but advice (1 low).",
    ]
    assert "Its init" not in rendered("markdown", report)


def test_advice_is_listed_when_it_is_asked_for():
    Path("fbir.toml").write_text('[severity]\nlost_for_good = "low"')
    assert "stays down" not in fbir("check", "my tree.json").out
    for flags in (["--all"], ["--min-severity", "low"], ["--fail-on", "low"]):
        assert "stays down" in fbir("check", "my tree.json", *flags).out


def test_the_command_in_the_report_runs_the_witness():
    lines = [line for line in fbir("check", "my tree.json", "--all").out.splitlines() if "Run it: " in line]
    told = [fbir(*shlex.split(line.partition("Run it: fbir ")[2])).out for line in lines]
    assert any("Still down: Jobs" in each for each in told)
    assert any("Still down: Feeds" in each for each in told)


def test_replay_takes_the_start_of_an_id(program):
    program("escript", "erlang-base")
    (lost,) = [f for f in check("my tree.json").findings if (f.check, f.module) == ("lost_for_good", "Jobs")]
    called = fbir("replay", "my tree.json", "--finding", lost.fingerprint[:7])
    assert (called.code, "Still down: Jobs" in called.out) == (0, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--finding", "zzz"], "has no finding 'zzz'"),
        (["--finding", ""], "has no finding"),
        (["--finding", "lost_for_good"], "fits 2 findings"),
        (["--finding", "abc", "--crash", "Feed"], "brings its own scenario"),
    ],
)
def test_an_id_that_picks_no_witness_is_refused(flags, words):
    called = fbir("simulate", "my tree.json", *flags)
    assert (called.code, words in called.err) == (2, True), called.err


def commented(*findings, **comment):
    ignore = {"file": "lib/app.ex", "line": 8, "last_line": 9, "rule": "early", "reason": "it is lazy"} | comment
    return without_commented(report_of(*findings, data=TREE | {"source": {"ignores": [ignore]}}), ["early", "late"])


@pytest.mark.parametrize(
    "comment", [{}, {"file": "lib/mailer.ex", "line": 3, "last_line": 4}, {"file": "lib/x.ex", "module": "Mailer"}]
)
def test_a_comment_accepts_a_finding_at_its_line_a_site_or_its_module(comment):
    other = Finding("early", "high", "Feed", "Elsewhere.", file="lib/app.ex", line=10)
    report = commented(EARLY, other, **comment)
    assert (report.findings, [each.reason for each in report.accepted]) == ((other,), ["it is lazy"])
    assert report.remarks == ["fbir:ignore comments accept 1 finding."]


@pytest.mark.parametrize(
    ("comment", "words"),
    [
        ({"rule": "erly"}, "lib/app.ex:8: fbir:ignore names the unknown rule 'erly', so it accepts nothing. Did you"),
        ({"rule": "", "reason": ""}, "names no rule"),
        ({"reason": " "}, "gives no reason"),
        ({"line": 1, "last_line": 2}, "matches no finding"),
    ],
)
def test_a_comment_that_accepts_nothing_is_pointed_out(comment, words):
    report = commented(EARLY, **comment)
    assert (report.findings, words in report.notes[0]) == ((EARLY,), True)


def test_a_comment_for_another_commands_rule_is_left_alone():
    report = commented(EARLY, rule="late")
    assert (report.findings, report.notes) == ((EARLY,), ())


def test_a_comment_reaches_a_finding_that_only_the_document_locates():
    data = raw(sup("App", "A", worker("B", file="lib/app.ex", line=7)))
    ignore = {"file": "lib/app.ex", "line": 6, "last_line": 7, "rule": "topology_drift", "reason": "new"}
    write(Path("old.json"), raw(sup("App", "A")))
    assert fbir("diff", "old.json", "-", stdin=data).code == 1
    assert fbir("diff", "old.json", "-", stdin=data | {"source": {"ignores": [ignore]}}).code == 0


def test_a_rule_shows_its_examples(monkeypatch):
    rule = Rule("early", "high", "Early.", bad="\n    def init(_) do\n      Feed.get()\n    ", good="def init(_)")
    monkeypatch.setattr(rules, "rule_table", lambda: {"early": rule})
    shown = fbir("rules", "early").out
    assert shown.endswith("Reported:\n\n    def init(_) do\n      Feed.get()\n\nCured:\n\n    def init(_)\n")


def test_an_unknown_profile_is_refused():
    with pytest.raises(InputError, match="profile must be one of"):
        check("my tree.json", profile="strict")
