"""Files as the first release wrote them. They are never regenerated."""

import shutil

from firebreak_ir import check, diff, load
from support import DATA, ROOT, fbir

RELEASED = DATA / "released"
SHOP = ROOT / "specs/trees/shop.json"


def test_a_snapshot_opens_whole_and_shows_no_drift():
    snapshot = load(RELEASED / "snapshot.json")
    assert not snapshot.warnings
    assert fbir("snapshot", RELEASED / "snapshot.json").out == (RELEASED / "snapshot.json").read_text()
    report = diff(snapshot, RELEASED / "bookshop")
    assert (report.findings, report.passed) == ((), True)


def test_a_baseline_accepts_what_it_accepted():
    report = check(SHOP, baseline=RELEASED / "baseline.json", fail_on="info")
    assert (report.findings, report.stale, len(report.accepted)) == ((), (), 4)


def test_a_scenario_runs():
    steps = fbir("simulate", SHOP, RELEASED / "scenario.json", "--format", "json").json["steps"]
    assert [step["gave_up"] for step in steps] == [[], [], [], ["Elixir.Shop.Jobs"]]


def test_a_configuration_applies():
    report = check(SHOP, config=RELEASED / "fbir.toml")
    assert report.passed
    assert {each.by for each in report.accepted} == {"ignore", "baseline"}
    assert "only Shop.Mailer (every 2s at most)" in fbir("budget", SHOP, "--config", RELEASED / "fbir.toml").out


def test_a_learned_model_opens_and_learns_on(tmp_path):
    model = shutil.copy(RELEASED / "learned.spex", tmp_path / "learned.spex")
    order, log = RELEASED / "order.fbspec", ROOT / "specs/protocols/order-good.jsonl"
    assert fbir("monitor", order, log, "--model", model).code == 0
    assert fbir("monitor", order, log, "--learn", model).code == 0
    assert model.read_text() == (RELEASED / "learned.spex").read_text()
