"""Running a replay script on real OTP."""

import json
import shutil
import tempfile
from pathlib import Path

from firebreak_ir.engines.process import run_program
from firebreak_ir.errors import InputError, LimitError
from firebreak_ir.files import write_files

# A run that misses a second is void. On a busy machine another try usually makes it.
ATTEMPTS = 4
_MISSED_A_SECOND = 3


def find_escript(purpose: str = "replaying") -> str:
    """The path of Erlang's `escript`."""
    found = shutil.which("escript")
    if found is None:
        raise InputError(
            f"{purpose} needs Erlang's escript, and there is none on the PATH. "
            "Install Erlang (Debian: apt-get install erlang-base; macOS: brew install erlang)."
        )
    return found


def run_replay(script: str | bytes, timeout: float, shuffle: int | None = None) -> list[list[list[int]]]:
    """For the boot and each exit: the ids that stopped, started, gave up, are not running, and shut themselves down.

    With `shuffle`, a seed, the stand-ins dawdle, so that exits which race come in another order.
    """
    flags = ["--json", *([] if shuffle is None else ["--shuffle", str(shuffle)])]
    with tempfile.TemporaryDirectory(prefix="fbir-otp-") as scratch:
        write_files({Path(scratch, "replay.escript"): script})
        for _ in range(ATTEMPTS):
            done = run_program([find_escript(), "replay.escript", *flags], Path(scratch), timeout)
            if done.code is None:
                raise LimitError("OTP did not finish the replay in time.")
            if done.code == 0:
                return [json.loads(line) for line in done.stdout.splitlines() if line.startswith(b"[[")]
            if done.code != _MISSED_A_SECOND:
                said = (done.stderr + done.stdout).decode(errors="replace").strip()[:500]
                raise InputError(f"escript failed with exit code {done.code}: {said}")
    raise LimitError(f"in {ATTEMPTS} runs, OTP could not fire every exit within its second. Try a quieter machine.")
