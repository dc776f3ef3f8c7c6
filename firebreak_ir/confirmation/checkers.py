"""The two ways to run TLC: on this machine alone, or as the server of a cluster."""

import re
import shlex
import socket
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from firebreak_ir.engines.tlc import Tlc
from firebreak_ir.engines.tlc_output import Answer, read_answer, states_found
from firebreak_ir.lifecycle.model import Model
from firebreak_ir.progress import announce
from firebreak_ir.templating import render_template
from firebreak_ir.words import short

# With no --timeout, a property that takes longer on one machine is unknown. A cluster has no such limit.
DEFAULT_SECONDS = 300.0
# TLC reports once a minute unless told otherwise.
_REPORT_OFTEN = "-Dtlc2.TLC.progressInterval=5"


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
    answer = _run(tlc, "tlc2.tool.distributed.TLCServer", module, Job(job.model, {**job.files, **traced}, job.seconds))
    history = "".join(answer.trace[-1:]).partition("/\\ history = ")[2].partition("\n/\\ ")[0]
    return answer, [Moment(who, int(phase)) for who, phase in re.findall(r'<<\s*("[^"]*"),\s*(\d+)\s*>>', history)]


def worker_command(tlc: Tlc) -> str:
    """What to run on each worker. A worker ends with each property, so the command starts it again."""
    java = shlex.join([tlc.java, "-cp", str(tlc.jar), "tlc2.tool.distributed.TLCWorker", socket.gethostname()])
    return f"while {java}; do :; done"


def _run(tlc: Tlc, main_class: str, module: str, job: Job) -> Answer:
    def watch(output: bytes) -> None:
        found = states_found(output)
        title = f"{job.model.properties[0]} of {short(job.model.supervisor.name)}"
        announce(f"TLC is checking {title}" + (f": {found} states" if found else ""))

    arguments = ["-tool", "-deadlock", "-config", f"{module}.cfg", f"{module}.tla"]
    return read_answer(tlc.run(job.files, arguments, job.seconds, main_class, [_REPORT_OFTEN], watch))
