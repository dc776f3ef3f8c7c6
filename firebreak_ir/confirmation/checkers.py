"""The two ways to run TLC: on this machine alone, or as the server of a cluster."""

import re
import shlex
import socket
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from firebreak_ir.engines.tlc import Tlc
from firebreak_ir.engines.tlc_output import Answer, read_answer, states_found, waits_for_workers
from firebreak_ir.lifecycle.model import Model
from firebreak_ir.progress import announce
from firebreak_ir.templating import render_template
from firebreak_ir.words import short

# With no --timeout, a property that takes longer on one machine is unknown. A cluster has no such limit.
DEFAULT_SECONDS = 300.0
# TLC reports once a minute unless told otherwise.
_REPORT_OFTEN = "-Dtlc2.TLC.progressInterval=5"
# When no worker has joined a server for this long, one is tried here, since only a worker sees why it cannot.
PATIENCE_SECONDS = 10.0
_TRIAL_SECONDS = 30.0
_WORKER = "tlc2.tool.distributed.TLCWorker"


class _StopError(Exception):
    """Ends a run of TLC, from the function that watches its output."""


class Moment(NamedTuple):
    """A state of a counterexample: who crashed, as a TLA+ string that is empty if nobody did, and the clock's phase."""

    crashed: str
    phase: int


@dataclass(frozen=True)
class Job:
    """One property of one model, with its `.tla` and `.cfg` by file name."""

    model: Model
    files: Mapping[str, str]
    seconds: float | None


def on_this_machine(tlc: Tlc, job: Job) -> tuple[Answer, list[Moment]]:
    """With one worker TLC searches strictly breadth first, so a counterexample is short, and always the same."""
    limited = Job(job.model, job.files, DEFAULT_SECONDS if job.seconds is None else job.seconds)
    answer = _run(tlc, "tlc2.TLC", job.model.name, limited)
    states = (dict(re.findall(r"^/\\ (crashed|phase) = (.*)$", state, re.MULTILINE)) for state in answer.trace)
    return answer, [Moment(state.get("crashed", '""'), int(state.get("phase", 0))) for state in states]


def as_server(tlc: Tlc, job: Job) -> tuple[Answer, list[Moment]]:
    """TLC's cluster mode prints only a counterexample's last two states, so here each state carries its history."""
    name, module = job.model.name, f"{job.model.name}_Traced"
    traced = {
        f"{module}.tla": render_template(__package__, "traced.tla.j2", {"model": job.model, "module": module}),
        f"{module}.cfg": job.files[f"{name}.cfg"].replace("SPECIFICATION Spec", "SPECIFICATION TracedSpec"),
    }
    trials = [time.monotonic() + min(PATIENCE_SECONDS, (job.seconds or 2 * PATIENCE_SECONDS) / 2)]

    def watch(output: bytes) -> None:
        if trials and time.monotonic() > trials[0] and waits_for_workers(output):
            trials.clear()
            _require_that_a_worker_can_join(tlc)

    try:
        whole = Job(job.model, {**job.files, **traced}, job.seconds)
        answer = _run(tlc, "tlc2.tool.distributed.TLCServer", module, whole, watch)
    except _StopError as stop:
        return Answer("unknown", reason=str(stop)), []
    history = "".join(answer.trace[-1:]).partition("/\\ history = ")[2].partition("\n/\\ ")[0]
    return answer, [Moment(who, int(phase)) for who, phase in re.findall(r'<<\s*("[^"]*"),\s*(\d+)\s*>>', history)]


def worker_command(tlc: Tlc) -> str:
    """What to run on each worker. A worker ends with each property, so the command starts it again."""
    java = shlex.join([tlc.java, "-cp", str(tlc.jar), _WORKER, socket.gethostname()])
    return f"while {java}; do :; done"


def _require_that_a_worker_can_join(tlc: Tlc) -> None:
    def watch(output: bytes) -> None:
        if b"ready" in output:
            raise _StopError

    said = b""
    with suppress(_StopError):
        done = tlc.run({}, ["localhost"], _TRIAL_SECONDS, _WORKER, watch=watch)
        said = done.stdout + done.stderr
    if failure := re.search(rb"java\.io\.NotSerializableException: [\w.$]+", said):
        raise _StopError(
            f"no worker can join, as this TLC's cluster mode is broken ({failure[0].decode()}). "
            "Leave out --distributed, or use another jar, such as that of the tlc extra"
        )


def _run(tlc: Tlc, main_class: str, module: str, job: Job, also: Callable[[bytes], None] | None = None) -> Answer:
    def watch(output: bytes) -> None:
        if also:
            also(output)
        found = states_found(output)
        title = f"{job.model.properties[0]} of {short(job.model.supervisor.name)}"
        announce(f"TLC is checking {title}" + (f": {found} states" if found else ""))

    arguments = ["-tool", "-deadlock", "-config", f"{module}.cfg", f"{module}.tla"]
    return read_answer(tlc.run(job.files, arguments, job.seconds, main_class, [_REPORT_OFTEN], watch))
