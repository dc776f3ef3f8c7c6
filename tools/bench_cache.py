"""What the cache saves on a real project, in CPU time, beside parsing the project alone.

Usage: python tools/bench_cache.py PROJECT
It works on a copy of the project's source, in a git repository and with a cache of its own.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from bench_extract import PARSE
from harness import FBIR, Targets, measure

# Each run of this adds a tree that the cache has not seen, so that the new side is read and checked in full.
EDITED = """echo "defmodule Edit$RANDOM$RANDOM do
  use Supervisor
  def start_link(arg), do: Supervisor.start_link(__MODULE__, arg)
  def init(_), do: Supervisor.init([Task.Supervisor], strategy: :one_for_one)
end" > lib/edit.ex && exec "$@"
"""


def main(project: Path) -> None:
    targets = Targets()
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(project, Path(scratch, "project"), ignore=shutil.ignore_patterns(".git", "_build"))
        os.chdir(copy)
        os.environ["FBIR_CACHE"] = str(Path(scratch, "cache"))
        for words in (["init", "-q"], ["add", "-f", "."], ["commit", "-qm", "base"]):
            subprocess.run(["git", "-c", "user.name=bench", "-c", "user.email=bench@example.com", *words], check=True)
        check, diff = [FBIR, "check", "."], [FBIR, "diff", "HEAD:.", "."]
        measure(check, diff, runs=1, exits=(0, 1, 3))
        cached, same, parse = measure(check, diff, [sys.executable, "-c", PARSE, "."], runs=7, exits=(0, 1, 3))
        print(
            f"unchanged: check {cached.cpu_seconds:.2f} s; diff {same.cpu_seconds:.2f} s; "
            f"parsing alone {parse.cpu_seconds:.2f} s"
        )
        targets.at_most("an unchanged project, over parsing it", cached.cpu_seconds / parse.cpu_seconds, 1)

        edit = ["bash", "-c", EDITED, "bash"]
        plain, filling, compared = measure([*check, "--no-cache"], [*edit, *check], [*edit, *diff], exits=(0, 1, 3))
        print(
            f"after an edit: check --no-cache {plain.cpu_seconds:.2f} s; check {filling.cpu_seconds:.2f} s; "
            f"diff with the revision cached {compared.cpu_seconds:.2f} s"
        )
        targets.at_most("that diff, over one check", compared.cpu_seconds / plain.cpu_seconds, 1.3)
    targets.finish()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
