"""A change is as severe as the defect that it brings in, and one that removes a defect is no regression."""

from elixir_projects import app, read, server, write_project
from firebreak_ir import check, diff, loads
from firebreak_ir.ir.canonical import canonical_text
from support import fbir

HUB = server(
    "Hub",
    "def join, do: GenServer.call(Hub, {:join, self()})\n"
    "def handle_call({:join, pid}, _, pids), do: {:reply, :ok, [pid | pids]}",
)


def joined(strategy, more=""):
    """A member registers with its hub once, as it starts."""
    return app("[Hub, Member]", HUB, server("Member", init="Hub.join()"), options=f"strategy: :{strategy}{more}")


def pair(back):
    """Two servers that call each other. `back` is what the second does on the first's request."""
    first = server(
        "A", "def handle_call(:go, _, s), do: {:reply, B.get(), s}\ndef handle_call(:get, _, s), do: {:reply, s, s}"
    )
    other = "def handle_cast(:later, _), do: {:noreply, A.get()}"
    return app("[A, B]", first, server("B", f"def handle_call(:get, _, s), do: {{:reply, {back}, s}}\n{other}"))


def defects(finding, key="defects_added"):
    return [each["check"] for each in finding.details.get(key, ())]


def test_a_strategy_that_strands_a_registration_is_one_finding_as_severe_as_the_defect():
    good, bad = read(joined("rest_for_one")), read(joined("one_for_one"))
    (finding,), defect = diff(good, bad).findings, check(bad).findings[0]
    assert (finding.kind, defects(finding)) == ("strategy_changed", ["not_whole_after_restart"])
    assert (finding.severity, finding.cure, finding.sites) == (defect.severity, defect.cure, defect.sites)
    assert defect.severity in ("medium", "high")


def test_the_cure_says_so_and_is_no_regression():
    report = diff(read(joined("one_for_one")), read(joined("one_for_all")), fail_on="low")
    (finding,) = report.findings
    assert (report.passed, defects(finding, "defects_removed")) == (True, ["not_whole_after_restart"])
    assert "It removes the defect" in finding.message


def test_a_change_beside_the_cause_is_not_blamed():
    found = diff(read(joined("rest_for_one")), read(joined("one_for_one", ", max_restarts: 9"))).findings
    assert {each.kind: bool(defects(each)) for each in found} == {"strategy_changed": True, "budget_loosened": False}


def test_a_defect_that_both_sides_have_is_no_drift():
    (finding,) = diff(read(joined("one_for_one")), read(joined("one_for_one", ", max_restarts: 9"))).findings
    assert (finding.severity, defects(finding)) == ("info", [])


def test_a_defect_in_code_alone_stands_by_itself_and_has_its_mirror():
    good, bad = read(pair("s")), read(pair("A.get()"))
    (came,), (went,) = diff(good, bad).findings, diff(bad, good).findings
    assert (came.kind, defects(came), came.severity in ("medium", "high")) == ("defect_added", ["deadlock"], True)
    assert (went.kind, went.severity, went.module) == ("defect_removed", "info", came.module)


def test_a_snapshot_holds_no_lines_and_enough_for_the_rules():
    for good, bad in ((joined("rest_for_one"), joined("one_for_one")), (pair("s"), pair("A.get()"))):
        assert canonical_text(read(bad)) == canonical_text(read("\n\n" + bad.replace("\n", "\n\n")))
        direct = diff(read(good), read(bad)).findings
        stored = diff(*(loads(canonical_text(read(each))) for each in (good, bad))).findings
        assert [(f.fingerprint, f.severity, defects(f)) for f in stored] == [
            (f.fingerprint, f.severity, defects(f)) for f in direct
        ]


def test_a_defect_that_the_team_ignores_raises_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_project(tmp_path, {"old/lib/app.ex": pair("s"), "new/lib/app.ex": pair("A.get()")})
    assert fbir("diff", "old", "new").code == 1
    (tmp_path / "fbir.toml").write_text('[[ignore]]\ncheck = "deadlock"\nreason = "never both at once"\n')
    assert fbir("diff", "old", "new").code == 0


def test_mending_the_boot_is_not_blamed_for_a_defect_that_the_failed_boot_hid():
    hidden = read(joined("one_for_one").replace("[Hub, Member]", "[Member, Hub]"))
    (mended,), (broken,) = (
        diff(hidden, read(joined("one_for_one"))).findings,
        diff(read(joined("one_for_one")), hidden).findings,
    )
    assert (mended.severity, defects(mended)) == ("info", [])
    assert (broken.severity, defects(broken, "defects_removed")) == ("high", [])


def test_defects_that_only_their_lines_tell_apart_are_no_drift_from_a_snapshot():
    saving = "def terminate(_, state), do: GenServer.call(Store, {:save, state})"
    project = read(app("[Store, A, B]", server("Store"), server("A", saving), server("B", saving)))
    assert [each.check for each in check(project).findings].count("terminate_without_trap_exit") == 2
    snapshot = loads(canonical_text(project))
    assert diff(snapshot, project).findings == diff(project, snapshot).findings == ()


def test_an_application_that_goes_with_its_defect_is_no_cure():
    other = "\n" + app("[]").replace("defmodule App", "defmodule Other")
    report = diff(read(joined("one_for_one") + other), read(other), fail_on="low")
    assert ([each.kind for each in report.findings], report.passed) == (["supervisor_removed"], False)
