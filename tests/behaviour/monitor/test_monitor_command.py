import json
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from typing import get_args

import pytest

from firebreak_ir.behaviour.monitor.events import MAX_LINE
from firebreak_ir.behaviour.monitor.watch import KEPT_PER_KIND
from firebreak_ir.cli.reporting import Format
from support import HOSTILE_NAMES, fbir, fbir_process

SPEC = """defmodule Job do
  use Spex.Specification, transition_timeout: 100
  def_transition :idle, :start, :busy
  def_transition :busy, :finish, :done
end
"""
PATIENCE_SECONDS = 60


@pytest.fixture(autouse=True)
def specification(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("job.ex").write_text(SPEC)


def event(action, instance="j", **more):
    return json.dumps({"instance": instance, "action": action, **more}) + "\n"


def monitor(log, *flags, output="json", spec="job.ex"):
    Path("log.jsonl").write_bytes(log.encode() if isinstance(log, str) else log)
    return fbir("monitor", spec, "log.jsonl", "--format", output, *flags)


def found(done):
    return [(finding["check"], finding["line"]) for finding in done.json["findings"]]


@pytest.mark.parametrize(
    ("field", "first", "in_time", "late"),
    [
        ("at_ms", 0, 100, 101),
        ("at", 1769860800.2, 1769860800.3, 1769860800.301),
        ("at", "1769860800", 1769860800100, 1769860800101000),
        ("at", 1769860800 * 10**9, "2026-01-31 12:00:00.1", "2026-01-31t12:00:00.101z"),
        ("at", "2026-01-31T12:00:00Z", "2026-01-31T14:00:00.100+02:00", "2026-01-31T11:00:00.100500-01:00"),
    ],
)
def test_times_in_every_form(field, first, in_time, late):
    for time_given, findings in ((in_time, []), (late, [("transition_timeout", 1)])):
        done = monitor(event("start", **{field: first}) + event("finish", **{field: time_given}))
        assert (done.code, found(done)) == (len(findings), findings)


def test_flags_give_timeouts_to_a_specification_that_has_none():
    Path("job.aut").write_text('des (0,2,3)\n(0,"start",1)\n(1,"finish",2)\n')
    log = event("start", at_ms=0) + event("finish", at_ms=2000) + event("start", at_ms=9000)
    assert found(monitor(log, spec="job.aut")) == [("forbidden_action", 3)]
    flags = "--transition-timeout", "1s", "--prune-timeout", "5s"
    assert found(monitor(log, *flags, spec="job.aut")) == [("transition_timeout", 1)]


def test_a_fbspec_with_parameters_and_constants():
    Path("job.fbspec").write_text(
        "const LAST = 1\nvar held: 0..LAST = 0\naction take(n: 1..LAST) when held == 0 do held = n end\n"
    )
    log = event("take", "a") + event("take( 2 )", "b")
    assert found(monitor(log, spec="job.fbspec")) == [("forbidden_action", 2)]
    assert monitor(log, "--set", "LAST=2", spec="job.fbspec").code == 0
    assert monitor(log, "--max-states", "1", spec="job.fbspec").code == 3


def test_other_field_names():
    rows = [{"job": {"id": 7}, "event.name": name, "ts": at} for name, at in (("start", 0), ("finish", 50))]
    log, flags = "\n".join(map(json.dumps, rows)), ["--instance-field", "job.id", "--action-field", "event.name"]
    assert monitor(log, *flags, "--time-field", "ts", "--time-unit", "ms").code == 0
    assert monitor(log, *flags, "--time-field", "ts").code == 1
    assert monitor(log, *flags, "--time-field", "time").json["unfinished"] == ["no event has the field time."]
    untimed = monitor(log, *flags)
    assert (untimed.code, "--time-field ts," in untimed.out) == (3, True)
    assert monitor(log, *flags, "--transition-timeout", "infinity").code == 0


def test_a_timeout_that_some_events_have_no_time_for_is_no_pass():
    done = monitor(event("start", at_ms=0) + event("finish"))
    assert (done.code, "1 of 2 events had no time" in done.out) == (3, True)


def test_an_untimed_log_does_not_pass_by_being_piped_in():
    Path("job.fbspec").write_text("idle --[start]-> busy\nbusy --[finish]-> done\ntransition_timeout: 3d\n")
    done = fbir_process("monitor", "job.fbspec", input=event("start") + event("finish"))
    assert (done.code, "transition_timeout of 72h" in done.out) == (3, True)


def test_a_state_field_that_no_event_has_is_no_pass():
    log = event("start", at_ms=0, status="done", state="done")
    done = monitor(log, "--state-field", "staet")
    assert (done.code, done.json["unfinished"]) == (3, ["no event has the field staet. Try --state-field status."])
    assert (found(monitor(log)), monitor(log, "--state-field", "").code) == ([("wrong_state", 1)], 0)


@pytest.mark.parametrize(("indent", "many", "jq"), [(None, True, ".[]"), (2, True, ".[]"), (2, False, ".")])
def test_json_that_is_not_json_lines_is_told_what_to_type(indent, many, jq):
    row = json.loads(event("start"))
    done = monitor("\n" + json.dumps([row, row] if many else row, indent=indent))
    assert (done.code, f"jq -c '{jq}' log.jsonl" in done.err) == (2, True)
    assert found(monitor("[info] started\n")) == [("bad_line", 1)]


def test_a_fault_that_recurs_has_a_fingerprint_for_each_time():
    findings = monitor((event("finish") + "junk\n") * 3).json["findings"]
    assert len({finding["fingerprint"] for finding in findings}) == len(findings) == 6


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("{oops", "not JSON"),
        (event("start").strip() * 2, "not JSON"),
        ("[1]", "not a JSON object"),
        ("[" * 10**5, "nested too deeply"),
        ('{"instance": "k"}', 'no "action"'),
        (event(3), '"action" is 3'),
        (event("start", True), '"instance" is true'),
        (event("start", at="yesterday"), "not a time"),
        (event("start", at_ms=float("nan")), "not a time"),
        (event("start", at=True), "not a time"),
        (event("start", note="x" * 2 * MAX_LINE), "longer than the limit"),
        (b'{"instance": "caf\xe9", "action": "start"}', "not UTF-8"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_line_is_reported_and_the_rest_is_checked(line, reason):
    line = (line.encode() if isinstance(line, str) else line).strip()
    done = monitor(event("start").encode() + b"\n" + line + b"\n" + event("start").encode())
    assert (done.code, found(done)) == (1, [("bad_line", 3), ("forbidden_action", 4)])
    assert reason in done.json["findings"][0]["message"]


def test_a_value_may_not_run_over_the_end_of_its_line():
    log = (
        '{"instance": "j", "action": "start", "x": [1\n2]}\n' + f"{event('start', 'a').strip()},0,{event('start', 'b')}"
    )
    assert found(monitor(log)) == [("bad_line", 1), ("bad_line", 2), ("bad_line", 3)]


@pytest.mark.parametrize("log", ["", "junk\n" + event("start")])
def test_what_was_not_checked_never_passes(log):
    assert monitor(log, "--fail-on", "never").code == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\r\n", "\r", " \n\t"])
def test_a_log_as_people_save_it(encoding, newline):
    log = "".join(event("start", f"é{number}") for number in range(3000)) + event("stop", "é0")
    assert found(monitor(log.replace("\n", newline).encode(encoding))) == [("forbidden_action", 3001)]


@pytest.mark.parametrize("output", get_args(Format))
def test_every_format_points_into_the_log(output):
    done = monitor("".join(event(name, name) for name in HOSTILE_NAMES), output=output)
    assert done.code == 1 and "log.jsonl" in done.out and "\n::error::x" not in done.out


def test_a_flood_of_violations_is_counted_and_hides_no_other_kind():
    done = monitor(event("finish") * (KEPT_PER_KIND + 5) + "junk")
    assert (len(found(done)), found(done)[-1][0]) == (KEPT_PER_KIND + 1, "bad_line")
    assert f"forbidden_action occurred {KEPT_PER_KIND + 5:,} times" in done.out


def test_a_model_is_learned_over_several_runs_and_then_checked():
    assert "It is not equivalent" in monitor(event("start", state="x"), "--learn", "job.spex").out
    assert "to begin with" in monitor(event("start", state="x"), "--model", "job.spex").out
    whole = event("start", state="x", at_ms=0) + event("finish", state="y", at_ms=1)
    assert "It is equivalent" in monitor(whole, "--learn", "job.spex").out
    assert fbir("lts", "compare", "job.spex", "job.ex").code == 0
    harmless = whole.replace('"y"', '"z"')
    done = monitor(harmless, "--model", "job.spex")
    assert (done.code, found(done)) == (0, [("deviation_still_equivalent", 2)])
    assert monitor(harmless, "--model", "job.spex", "--fail-on", "medium").code == 1
    done = monitor(event("start", state="y"), "--model", "job.spex")
    assert (done.code, found(done)) == (1, [("deviation_not_equivalent", 1)])


@pytest.mark.parametrize("text", ["my notes", "Specification: Other\nLearning mode: true\nTransitions:\n"])
def test_learning_overwrites_nothing_else(text):
    Path("job.spex").write_text(text)
    assert (monitor(event("start"), "--learn", "job.spex").code, Path("job.spex").read_text()) == (2, text)


def test_a_model_that_cannot_be_saved_does_not_cost_the_report():
    done = monitor(event("finish"), "--learn", "job.ex/model.spex")
    assert (done.code, found(done)) == (2, [("forbidden_action", 1)]) and "cannot write" in done.err


@contextmanager
def watching(*flags):
    command = [sys.executable, "-m", "firebreak_ir", "monitor", "job.ex", *flags]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, bufsize=0, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def next_line(stream):
    assert select.select([stream], [], [], PATIENCE_SECONDS)[0]
    return stream.readline().decode()


@pytest.mark.parametrize("timed", [False, True])
def test_on_a_pipe_violations_show_as_they_happen_and_silence_is_time(timed):
    with watching() as process:
        process.stdin.write(event("finish").encode())
        assert next_line(process.stdout).startswith("high  forbidden_action  <stdin>:1  Instance j did finish")
        process.stdin.write(event("start", at=time.time() if timed else None).encode())
        assert next_line(process.stdout).startswith("high  transition_timeout  <stdin>:2")
        process.stdin.close()
        assert process.wait(PATIENCE_SECONDS) == 1
        assert process.stdout.read().decode().endswith("2 findings (2 high). Failed: 2 at or above high.\n")


def test_an_interrupt_keeps_the_report_and_the_model():
    with watching("--format", "json", "--learn", "job.spex") as process:
        process.stdin.write((event("start", at_ms=0) + "junk\n").encode())
        assert "bad_line" in next_line(process.stderr)
        process.send_signal(signal.SIGTERM)
        assert json.loads(process.stdout.read())["unfinished"][0] == "interrupted after 1 event."
    assert "idle --[start]-> busy" in Path("job.spex").read_text()


def test_the_end_of_timeout_keeps_the_report_too():
    with watching("--format", "json", "--timeout", "1h") as process:
        process.stdin.write((event("finish", at_ms=0)).encode())
        assert "forbidden_action" in next_line(process.stderr)
        process.send_signal(signal.SIGALRM)
        assert json.loads(process.stdout.read())["unfinished"][0] == "--timeout ran out after 1 event."
        assert process.wait(PATIENCE_SECONDS) == 1


def test_a_finding_that_was_shown_is_in_the_report_however_soon_an_interrupt_follows(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("firebreak_ir.behaviour.monitor.watch.is_live", lambda _: True)
    monkeypatch.setattr("firebreak_ir.cli.monitor._print_live", interrupt)
    done = monitor(event("finish", at_ms=0))
    assert (done.code, found(done)) == (1, [("forbidden_action", 1)])
