"""`fbir spec`, and specifications wherever a transition system goes."""

import pytest

from spec_support import PROTOCOLS, shipped
from support import fbir

ORDER, SERVICE = PROTOCOLS / "order.fbspec", PROTOCOLS / "order_service.fbspec"


def test_exit_codes():
    assert fbir("spec", "check", SERVICE, "--set", "RECHECK=true").code == 0
    assert fbir("spec", "check", SERVICE).code == 1
    assert fbir("spec", "check", SERVICE, "--max-states", "8").code == 1
    assert fbir("spec", "check", SERVICE, "--set", "RECHECK").code == 2
    assert fbir("spec", "check", PROTOCOLS / "missing.fbspec").code == 2
    cut_off = fbir("spec", "check", SERVICE, "--max-states", "2")
    assert cut_off.code == 3
    assert "holds" not in cut_off.out
    assert "Raise --max-states" in cut_off.out


def test_json():
    report = fbir("spec", "check", SERVICE, "--format", "json").json
    first, second, *_ = report["properties"]
    assert (report["states"], report["complete"]) == (10, True)
    assert report["initial"] == {"status": "new", "packed": False, "refunded": False}
    assert (first["name"], first["verdict"]) == ("no-free-goods", "violated")
    assert first["trace"][2] == {"action": "refund", "changes": {"status": "cancelled", "refunded": True}}
    assert (second["verdict"], second["trace"]) == ("holds", None)


def test_a_lasso_and_a_warning():
    text = "a --[go]-> b\nb --[go]-> c\nc --[go]-> b\nd --[go]-> a\nfair go\nliveness back: state == b leads to false"
    called = fbir("spec", "check", "-", stdin=text)
    assert called.out.splitlines()[:6] == [
        "violated  back",
        "    1. go: state = b",
        "    Then, again and again:",
        "    2. go: state = c",
        "    3. go: state = b",
        "    The goal is never met: steps 2 to 3 repeat for ever.",
    ]
    assert called.err == "warning: <stdin>:4: this clause of the action go never fires.\n"


def test_all_shows_how_a_state_is_reached():
    assert "deliver: status = delivered" not in fbir("spec", "check", SERVICE).out
    assert "deliver: status = delivered" in fbir("spec", "check", SERVICE, "--all").out


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    (path := tmp_path / "order.fbspec").write_bytes(shipped("order").replace("\n", "\r\n").encode(encoding))
    assert fbir("spec", "emit", path, "--to", "aut").out == fbir("spec", "emit", ORDER, "--to", "aut").out != ""


def test_emit_writes_each_format(tmp_path):
    for to in ("tla", "aut", "dot"):
        assert fbir("spec", "emit", ORDER, "--to", to, "--out", tmp_path).code == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["order.aut", "order.cfg", "order.dot", "order.tla"]
    assert (tmp_path / "order.aut").read_text().replace(" ", "").startswith("des(0,5,5)")
    assert "delivered" in (tmp_path / "order.dot").read_text()


def test_emit_writes_no_cut_off_graph(tmp_path):
    assert fbir("spec", "emit", ORDER, "--to", "aut", "--max-states", "4", "--out", tmp_path).code == 3
    assert not any(tmp_path.iterdir())


def test_compare_finds_the_trace_that_the_service_should_not_have():
    called = fbir("lts", "compare", SERVICE, ORDER)
    assert called.code == 1
    assert "pay, refund, ship" in called.out
    assert fbir("lts", "compare", SERVICE, ORDER, "--set", "RECHECK=true").code == 0


def test_the_monitor_passes_the_good_log_and_fails_the_bad():
    assert fbir("monitor", ORDER, PROTOCOLS / "order-good.jsonl").code == 0
    called = fbir("monitor", ORDER, PROTOCOLS / "order-bad.jsonl", "--format", "json")
    assert called.code == 1
    assert [(each["check"], each["line"]) for each in called.json["findings"]] == [("forbidden_action", 5)]
