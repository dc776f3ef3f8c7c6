import json
from pathlib import Path

import jsonschema
import pytest

from fbir_budget import backend as budget
from fbir_checks import backend as checks
from firebreak_ir import Faults, load
from firebreak_ir.extraction.libraries.resources import Client
from firebreak_ir.ir.schema import schema
from firebreak_ir.project.config import load_config
from firebreak_ir.project.settings import option_values
from support import call, fbir, raw, sup, worker, write


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path("old.json"), raw(sup("App", "A")))
    write(Path("new.json"), raw(sup("App", "A", "Elixir.My.B")))


def groups(**sizes):
    """A document with a one_for_all supervisor of each size: medium from 3 children, and high from 6."""
    below = (sup(name, *(f"{name}{n}" for n in range(size)), strategy="one_for_all") for name, size in sizes.items())
    return write(Path("model.json"), raw(sup("App", *below)))


def configure(text):
    Path("fbir.toml").write_text(text)


def diff(*flags):
    return fbir("diff", "old.json", "new.json", "--format", "json", *flags)


def test_a_baseline_accepts_what_it_holds_and_no_more():
    def check(**sizes):
        return fbir("check", groups(**sizes), "--baseline", "known.json", "--format", "json")

    configure('profile = "firebreak"\n')
    assert fbir("check", groups(X=6, Y=3)).code == 1
    assert fbir("check", "model.json", "--write-baseline", "known.json").code == 0
    jsonschema.validate(json.loads(Path("known.json").read_text()), schema("baseline"))
    same = check(X=6, Y=3)
    jsonschema.validate(same.json, schema("report"))
    assert (same.code, same.json["findings"], same.json["stale"]) == (0, [], [])
    assert check(X=6, Y=3, Z=6).code == 1
    worse = check(X=6, Y=6)
    assert (worse.code, worse.json["stale"]) == (1, [])
    cured = check(X=6)
    assert (cured.code, {entry["module"] for entry in cured.json["stale"]}) == (0, {"Y"})


def test_accepted_drift_does_not_cover_a_further_change():
    write(Path("new.json"), raw(sup("App", "A", budget=(9, 5))))
    assert diff("--write-baseline", "known.json").code == diff("--baseline", "known.json").code == 0
    write(Path("new.json"), raw(sup("App", "A", budget=(99, 5))))
    assert diff("--baseline", "known.json").code == 1


def test_check_and_diff_can_share_a_baseline():
    diff("--write-baseline", "known.json")
    fbir("check", groups(X=6), "--write-baseline", "known.json")
    for called in (diff("--baseline", "known.json"), fbir("check", "model.json", "--baseline", "known.json")):
        assert (called.code, "stale entr" in called.out) == (0, False)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "No such file"),
        ('{"baseline_version": 2}', "Upgrade fbir"),
        ('{"schema_version": 1}', "not a baseline"),
        ('{"baseline_version": 1, "findings": [{}]}', "'fingerprint' is missing"),
    ],
)
def test_a_bad_baseline_exits_2_and_is_not_overwritten(content, words):
    if content:
        Path("known.json").write_text(content)
        assert (diff("--write-baseline", "known.json").code, Path("known.json").read_text()) == (2, content)
    called = diff("--baseline", "known.json")
    assert (called.code, words in called.err) == (2, True)


def test_the_configuration_is_found_above_and_flags_win(monkeypatch):
    diff("--write-baseline", "known.json")
    configure('[diff]\nfail_on = "high"\n')
    assert (diff().code, diff("--fail-on", "low").code) == (0, 1)
    configure('[diff]\nbaseline = "known.json"\n')
    Path("below").mkdir()
    Path("below/other.toml").touch()
    monkeypatch.chdir("below")
    assert fbir("diff", "../old.json", "../new.json").code == 0
    assert fbir("diff", "../old.json", "../new.json", "--config", "other.toml").code == 1
    assert fbir("diff", "../old.json", "../old.json", "--config", "absent.toml").code == 2


def test_thresholds_are_a_backends_options():
    def severities(*arguments):
        return [f["severity"] for f in fbir(*arguments).json["findings"] if f["check"] == "one_for_all_blast_radius"]

    configure('[backends.checks]\nprofile = "firebreak"\none_for_all_high = 3\n')
    assert (
        severities("check", groups(X=3), "--format", "json") == severities("emit", "checks", "model.json") == ["high"]
    )
    assert severities("emit", "checks", "model.json", "--one-for-all-high", 9) != ["high"]


def test_severities_are_set_by_rule_or_by_kind():
    for line in ('topology_drift = "high"', 'topology_drift.child_added = "high"'):
        configure(f"[severity]\n{line}\n")
        assert diff("--fail-on", "high").code == 1
    configure('[severity]\ntopology_drift.child_moved = "high"\n')
    assert diff("--fail-on", "high").code == 0


def test_an_ignore_keeps_its_reason_and_an_idle_one_is_noted():
    configure(
        '[[ignore]]\nmodule = "My.*"\nreason = "plugins"\n'
        '[[ignore]]\ncheck = "topology_drift"\nmodule = "C"\nreason = "x"'
    )
    called = diff()
    assert (called.code, called.json["accepted"][0]["reason"]) == (0, "plugins")
    assert "the ignore of topology_drift C matches no finding." in called.json["notes"]
    write(Path("new.json"), raw(sup("App", worker("A", "temporary")), edges=[call("Live", "A")]))
    assert diff().code == 1


def test_faults_and_protected_supervisors_fill_options_flag_by_flag():
    configure('protect = ["App"]\n[faults]\nfault = ["A=2s"]\nmin_gap = "1s"\nfor = "1m"\ninstances = {Pool = 3}\n')
    config = load_config(None)
    values = option_values(budget, {"min_gap": "5s"}, config, None)
    assert (values["faults"], values["protect"]) == (Faults((("A", 2000),), 5000, 60_000, (("Pool", 3),)), ("App",))
    assert option_values(budget, {"option_protect": ["Jobs"]}, config, None)["protect"] == ("Jobs",)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("protcet = []", ":1: error: unknown key 'protcet'. Did you mean protect?"),
        ('[check]\nfail_on = "low"\n[diff]\nfail-on = "low"', ":4: error: unknown key 'fail-on' in [diff]. Did you"),
        ('[diff]\nfail_on = "hgih"', "Did you mean high?"),
        ('[severity]\nrestart_strom = "low"', "Did you mean restart_storm?"),
        ('[severity]\ntopology_drift.child_aded = "low"', "Did you mean child_added?"),
        ('[[ignore]]\nmodule = "A"\nreason = "x"\n[[ignore]]\nmodule = "B"', ":4: error: an ignore needs a reason"),
        ('[[ignore]]\nreason = "all"', "needs a check"),
        ('[ignore]\nreason = "x"', "[[ignore]]"),
        ("[faults]\nmin_gap = 5", ":2: error: faults.min_gap: '5' is not a duration"),
        ("[backends.check]", "Did you mean checks?"),
        ("[backends.checks]\nmany_callers = true", "must be a whole number"),
        ('profile = "firebrake"', "Did you mean firebreak?"),
        ('[[resources]]\nname = "db"', "needs a name, and the modules and functions"),
        ('[[resources]]\nname = "db"\nmodules = "Db"\nfunctions = "get/1"', ":4: error: resources.functions: 'get/1'"),
        ("check = 1", "must be a table"),
        ("[diff", "not valid TOML"),
    ],
)
def test_a_bad_configuration_names_the_cause_and_the_line(text, words):
    configure(text)
    called = diff()
    assert (called.code, words in called.err) == (2, True), called.err


@pytest.mark.parametrize(
    ("text", "flags", "profile"),
    [
        ("", [], "default"),
        ("", ["--profile", "firebreak"], "firebreak"),
        ('profile = "firebreak"', [], "firebreak"),
        ('[check]\nprofile = "firebreak"', [], "firebreak"),
        ('profile = "firebreak"\n[backends.checks]\nprofile = "firebreak"', ["--profile", "default"], "default"),
    ],
)
def test_the_profile_reaches_the_rules(text, flags, profile):
    configure(text)
    called = fbir("check", groups(X=6), "--format", "json", *flags)
    direct = checks.run(load("model.json"), checks.options(profile=profile)).findings
    rated = {(each["fingerprint"], each["severity"]) for each in called.json["findings"]}
    assert rated >= {(each.fingerprint, each.severity) for each in direct}


def test_resources_become_rows_of_the_table_of_clients():
    configure(
        '[[resources]]\nname = "ledger"\nmodules = ["My.Ledger", "ledger_nif"]\nfunctions = ["post", "post!"]\n'
        '[[resources]]\nresource = "bus"\nmodule = ":bus"\nfunction = "open"\nfailure = "error"\nconnects = true'
    )
    assert load_config().clients == (
        Client("ledger", "My.Ledger :ledger_nif", "post post!", "raise"),
        Client("bus", ":bus", "open", "error", connects=True),
    )
