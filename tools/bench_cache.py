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

# Each run of this is a state that the cache has not seen, as when someone saves a file and checks again.
EDITED = 'echo "# $RANDOM$RANDOM" >> "$0" && exec "$@"'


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
        cached, parse = measure(check, [sys.executable, "-c", PARSE, "."], runs=7, exits=(0, 1, 3))
        print(f"check, unchanged: {cached.cpu_seconds:.2f} s; parsing alone: {parse.cpu_seconds:.2f} s")
        targets.at_most("an unchanged project, over parsing it", cached.cpu_seconds / parse.cpu_seconds, 1)

        edit = ["bash", "-c", EDITED, min(Path().glob("lib/**/*.ex"))]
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
