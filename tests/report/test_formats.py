import re
from urllib.parse import unquote
from xml.etree import ElementTree

import jsonschema
import pytest
from markdown_it import MarkdownIt

from firebreak_ir import Finding
from firebreak_ir.ir.schema import schema
from firebreak_ir.report import github, markdown, sarif
from firebreak_ir.report.report import Report
from firebreak_ir.words import printable
from support import HOSTILE_NAMES, call, fbir, raw, sup, worker, write

NAMES = [*HOSTILE_NAMES, "::stop-commands::x", "##[error]x", "@team #1 :tada: [a](b) *c* _d_", "```", "a,b=%0A\0\ud800"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def hostile(tmp_path):
    """A diff with one failing finding for each name."""
    write(tmp_path / "old.json", raw(sup("App", *NAMES)))
    children = (worker(name, "temporary", file=f"lib/{name}.ex", line=7) for name in NAMES)
    write(tmp_path / "new.json", raw(sup("App", *children)))

    def run(output):
        called = fbir("diff", "old.json", "new.json", "--format", output, "--all")
        assert called.code == 1
        return called

    return run


def test_json_follows_its_schema(hostile):
    report = hostile("json").json
    jsonschema.validate(report, schema("report"))
    assert sorted(finding["module"] for finding in report["findings"]) == sorted(NAMES)
    assert report["passed"] is False


def test_sarif_has_what_github_requires(hostile):
    (run,) = hostile("sarif").json["runs"]
    assert len(run["results"]) == len(NAMES)
    for result in run["results"]:
        rule = run["tool"]["driver"]["rules"][result["ruleIndex"]]
        assert rule["id"] == result["ruleId"]
        assert all(rule[key]["text"] for key in ("shortDescription", "fullDescription", "help"))
        place = result["locations"][0]["physicalLocation"]
        assert re.fullmatch(r"lib/[\w./%~-]+", place["artifactLocation"]["uri"], re.ASCII)
        assert place["region"]["startLine"] == 7
        assert not re.search(r"(?<!\\)\[|[{}]", re.sub(r"\{\{|\}\}", "", result["message"]["text"]))
    assert len({result["partialFingerprints"]["fbirFinding/v1"] for result in run["results"]}) == len(NAMES)
    assert not any("primaryLocationLineHash" in result["partialFingerprints"] for result in run["results"])


def test_gitlab_has_what_code_quality_requires(hostile):
    issues = hostile("gitlab").json
    assert len({issue["fingerprint"] for issue in issues}) == len(NAMES)
    assert {issue["location"]["lines"]["begin"] for issue in issues} == {7}
    for issue in issues:
        assert issue["severity"] in ("info", "minor", "major", "critical", "blocker")
        assert issue["check_name"] and issue["description"] and issue["location"]["path"].startswith("lib/")


def test_gitlab_is_told_of_unfinished_work_and_of_nothing_else(tmp_path):
    called = fbir("check", write(tmp_path / "tree.json", raw()), "--format", "gitlab")
    assert (called.code, [(i["severity"], i["location"]["path"]) for i in called.json]) == (
        3,
        [("blocker", "tree.json")],
    )
    assert fbir("check", "--format", "gitlab", stdin=raw(sup("App", "A"))).json == []


def test_github_gets_the_ten_annotations_of_a_level_that_matter_most():
    findings = [Finding("late", severity, f"M{n}", "Too late.") for severity in ("high", "medium") for n in range(25)]
    lines = github.render(Report("log", tuple(findings[:35]), unfinished=("cut short.",))).splitlines()
    errors, warnings = ([line for line in lines if line.startswith(f"::{level}")] for level in ("error", "warning"))
    assert (len(errors), len(warnings), sum("Too late." in line for line in lines)) == (10, 10, 35)
    assert ("cut short" in errors[0], "M0" in errors[1], "17 more findings" in errors[9]) == (True, True, True)


def test_the_findings_that_github_would_drop_stay_text(hostile):
    assert len(re.findall(r"^\s*::", hostile("github").out, re.MULTILINE)) == github.MAX_PER_LEVEL


def test_annotations_are_one_command_to_a_finding(hostile, monkeypatch):
    monkeypatch.setattr(github, "MAX_PER_LEVEL", len(NAMES))
    *commands, summary = hostile("github").out.splitlines()
    parsed = [re.fullmatch(r"::error file=([^,:]+),line=7,title=([^,:]+)::(.+)", line) for line in commands]
    assert sorted(unquote(match[2]).partition(": ")[2] for match in parsed) == sorted(map(printable, NAMES))
    assert summary.startswith("old.json")


def test_text_holds_no_workflow_command(hostile):
    assert not re.search(r"^\s*::|##\[", hostile("text").out, re.MULTILINE)


def test_junit_is_xml_with_a_failure_for_each(hostile):
    root = ElementTree.fromstring(hostile("junit").out)
    assert root.get("failures") == root.get("tests") == str(len(root.findall("*/testcase/failure"))) == str(len(NAMES))
    assert {case.get("name").rpartition(" (")[0] for case in root.iter("testcase")} == set(map(printable, NAMES))


def test_markdown_keeps_names_in_code(hostile):
    blocks = MarkdownIt().parse(hostile("markdown").out)
    html = {block.content.strip() for block in blocks if block.type == "html_block"}
    assert html == {"<details><summary>How</summary>", "</details>"}
    spans = [span for block in blocks for span in block.children or ()]
    assert {span.type for span in spans} == {"text", "code_inline", "strong_open", "strong_close"}
    assert set(map(printable, NAMES)) <= {span.content for span in spans if span.type == "code_inline"}
    assert not any(re.search("[@#<]", span.content) for span in spans if span.type == "text")


def test_long_reports_stay_within_githubs_limits(monkeypatch):
    report = Report("log", tuple(Finding("late", "high", f"M{n}", "Too late. " * 20) for n in range(500)))
    comment = markdown.render(report)
    assert (len(comment) < 65_536, "Not shown" in comment) == (True, True)
    monkeypatch.setattr(sarif, "MAX_RESULTS", 10)
    assert sarif.render(report).count("ruleId") == 10


def test_without_source_a_finding_points_into_the_document(tmp_path):
    write(tmp_path / "old.json", raw(sup("App", sup("Jobs", "A", "B"))))
    new = raw(sup("App", sup("Jobs", "A", worker("B", "temporary"), budget=(9, 5))), edges=[call("Live", "A")])
    lines = write(tmp_path / "new.json", new).read_text().splitlines()
    found = fbir("diff", "old.json", "new.json", "--format", "json").json["findings"]
    shown = {f["kind"]: "".join(lines[f["line"] - 1 : f["line"] + 1]) for f in found if f["file"] == "new.json"}
    assert '"max_restarts": 9' in shown["budget_loosened"]
    assert '"module": "B"' in shown["restart_changed"]
    assert '"from": "Live"' in shown["crossing_added"]
    checked = fbir("check", "new.json", "--format", "json").json["findings"]
    assert checked
    assert all(f'"{f["module"]}"' in "".join(lines[f["line"] - 1 : f["line"] + 1]) for f in checked)


def test_source_is_found_beside_a_document_in_another_folder(tmp_path):
    (tmp_path / "app/lib").mkdir(parents=True)
    (tmp_path / "app/lib/a.ex").touch()
    write(tmp_path / "app/new.json", raw(sup("App", "A", worker("B", file="lib/a.ex", line=3))))
    out = fbir("diff", "-", tmp_path / "app/new.json", "--format", "github", stdin=raw(sup("App", "A"))).out
    assert out.startswith("::error file=app/lib/a.ex,line=3,")


@pytest.mark.parametrize(
    ("output", "sign"),
    [("json", '"passed": false'), ("junit", "<failure"), ("markdown", "failed"), ("github", "Failed")],
)
def test_hidden_findings_still_fail_each_format(tmp_path, output, sign):
    old = write(tmp_path / "old.json", raw(sup("App", "A")))
    called = fbir("diff", old, "--min-severity", "high", "--format", output, stdin=raw(sup("App", "A", "B")))
    assert (called.code, sign in called.out) == (1, True)
