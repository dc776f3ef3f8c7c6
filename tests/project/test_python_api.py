import pytest

from firebreak_ir import Backend, InputError, Result, Rule, check, diff, load
from firebreak_ir.plugins.discovery import objection_to
from firebreak_ir.report.json import finding_json
from support import ROOT, fbir

SHOP, CHANGED, BOOKSHOP = (
    ROOT / "specs" / p for p in ("trees/shop.json", "trees/shop-changed.json", "projects/bookshop")
)


def told(findings):
    return [(each["fingerprint"], each["severity"], each["message"]) for each in findings]


@pytest.mark.parametrize("source", [SHOP, BOOKSHOP], ids=["document", "project"])
def test_check_finds_what_the_command_finds_and_prints_nothing(source, capfd):
    report = check(load(source))
    assert capfd.readouterr() == ("", "")
    printed = fbir("check", source, "--format", "json").json
    assert report.findings
    assert (told(map(finding_json, report.findings)), report.passed) == (told(printed["findings"]), printed["passed"])


def test_diff_finds_what_the_command_finds_and_prints_nothing(capfd):
    report = diff(load(SHOP), CHANGED, protect=["Shop.Catalog"])
    assert capfd.readouterr() == ("", "")
    printed = fbir("diff", SHOP, CHANGED, "--protect", "Shop.Catalog", "--format", "json").json
    assert told(map(finding_json, report.findings)) == told(printed["findings"])
    assert not report.passed
    assert diff(SHOP, CHANGED, fail_on="never").passed


def test_the_settings_are_those_of_the_command(tmp_path, capfd):
    known = tmp_path / "known.json"
    assert check(SHOP).passed
    hiding = check(SHOP, fail_on="info", min_severity="high")
    assert (hiding.findings, hiding.passed) == ((), False)
    assert check(SHOP, fail_on="info", write_baseline=known).passed
    assert check(SHOP, fail_on="info", baseline=str(known)).passed
    assert capfd.readouterr() == ("", "")
    with pytest.raises(InputError, match="fail_on must be one of"):
        check(SHOP, fail_on="severe")


def test_a_backend_for_two_documents_needs_an_option_for_the_old_one():
    lacking = Backend("pair", "Compares", lambda *_: Result(), rules=(Rule("r", "low", "R."),), documents=2)
    assert "baseline: Document" in objection_to(lacking, {})
