"""The two ways to run TLC: on this machine alone, or as the server of a cluster."""

import shlex
import socket
from collections.abc import Mapping

from firebreak_ir.engines.tlc import Tlc
from firebreak_ir.engines.tlc_output import Answer, read_answer, states_found
from firebreak_ir.progress import announce
from firebreak_ir.verification.verdicts import Checker

# With no --timeout, a property that takes longer on one machine is unknown. A cluster has no such limit.
DEFAULT_SECONDS = 300.0
# TLC reports once a minute unless told otherwise.
_REPORT_OFTEN = "-Dtlc2.TLC.progressInterval=5"


def on_this_machine(tlc: Tlc) -> Checker:
    """With one worker TLC searches strictly breadth first, so a counterexample is short, and always the same."""
    return _checker(tlc, "tlc2.TLC", DEFAULT_SECONDS)


def as_server(tlc: Tlc) -> Checker:
    """TLC's own cluster mode, which waits for workers."""
    return _checker(tlc, "tlc2.tool.distributed.TLCServer", None)


def worker_command(tlc: Tlc) -> str:
    """What to run on each worker. A worker ends with each property, so the command starts it again."""
    java = shlex.join([tlc.java, "-cp", str(tlc.jar), "tlc2.tool.distributed.TLCWorker", socket.gethostname()])
    return f"while {java}; do :; done"


def _checker(tlc: Tlc, main_class: str, default_seconds: float | None) -> Checker:
    def check(module: str, files: Mapping[str, str | bytes], seconds: float | None, title: str) -> Answer:
        def watch(output: bytes) -> None:
            found = states_found(output)
            announce(f"TLC is checking {title}" + (f": {found} states" if found else ""))

        arguments = ["-tool", "-deadlock", "-config", f"{module}.cfg", f"{module}.tla"]
        limit = default_seconds if seconds is None else seconds
        return read_answer(tlc.run(files, arguments, limit, main_class, [_REPORT_OFTEN], watch))

    return check
