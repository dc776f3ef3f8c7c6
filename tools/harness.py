"""What the benchmarks share: timing whole processes side by side, and printing each ratio beside its target."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

FBIR = str(Path(sys.executable).with_name("fbir"))
ROOT = Path(__file__).resolve().parent.parent
# The best of several runs would otherwise be one that read nothing.
os.environ["FBIR_CACHE"] = "off"
# An installed package has its bytecode, so a checkout must not be timed while it compiles.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@dataclass(frozen=True)
class Measured:
    """The best wall time of a command's runs, their highest memory, the last one's output, and the best CPU time."""

    seconds: float
    mebibytes: float
    output: str
    cpu_seconds: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.mebibytes:.0f} MiB"


def measure(*commands: Sequence[object], runs: int = 3, exits: Collection[int] = (0,)) -> list[Measured]:
    """Run the commands in turn, `runs` times over, so that a busy moment falls on all alike."""
    rounds = [[_once(command, exits) for command in commands] for _ in range(runs)]
    return [
        Measured(
            min(run.seconds for run in column),
            max(run.mebibytes for run in column),
            column[-1].output,
            min(run.cpu_seconds for run in column),
        )
        for column in zip(*rounds, strict=True)
    ]


def _once(command: Sequence[object], exits: Collection[int]) -> Measured:
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode not in exits:
            sys.exit(f"{command} exited with {child.returncode}:\n{errors.read().decode()[-2000:]}")
        return Measured(
            seconds,
            usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
            output.read().decode(),
            usage.ru_utime + usage.ru_stime,
        )


class Targets:
    """Figures beside their targets. `finish` exits 1 if any was missed."""

    def __init__(self) -> None:
        self._missed = False

    def at_most(self, what: str, value: float, target: float) -> None:
        self._show(what, value, f"at most {target:,}", value <= target)

    def at_least(self, what: str, value: float, target: float) -> None:
        self._show(what, value, f"at least {target:,}", value >= target)

    def _show(self, what: str, value: float, target: str, met: bool) -> None:
        self._missed |= not met
        print(f"{'met   ' if met else 'MISSED'} {what}: {value:,.2f} ({target})", flush=True)

    def finish(self) -> None:
        sys.exit(self._missed)
