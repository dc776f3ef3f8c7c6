"""From source to report on a real project, beside parsing it alone, and how the time grows with the source.

Usage: python tools/bench_extract.py PROJECT
The figures in the manual are for Livebook (github.com/livebook-dev/livebook).
"""

import re
import sys
import tempfile
from pathlib import Path

from harness import FBIR, Targets, measure

PARSE = """import sys, pathlib, firebreak_ir.extraction.elixir.syntax as s
trees = [s.parse(path.read_text()) for path in pathlib.Path(sys.argv[1]).glob("lib/**/*.ex")]"""
COPIES = (2, 8)


def umbrella(project: Path, copies: int, folder: Path) -> Path:
    """The project several times over, each copy under module names of its own."""
    sources = {path.relative_to(project): path.read_text() for path in project.glob("lib/**/*.ex")}
    tops = {top for text in sources.values() for top in re.findall(r"^defmodule (\w+)", text, re.MULTILINE)}
    names = re.compile(rf"(?<![\w.])({'|'.join(sorted(tops))})\b")
    for copy in range(copies):
        for name, text in sources.items():
            path = folder / "apps" / f"copy{copy}" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(names.sub(rf"\g<1>Copy{copy}", text))
    return folder


def main(project: Path) -> None:
    targets = Targets()
    report, parse = measure([FBIR, "check", project], [sys.executable, "-c", PARSE, project], runs=5, exits=(0, 1))
    print(f"source to report: {report}; parsing alone: {parse}")
    targets.at_most("source to report, over parsing alone", report.seconds / parse.seconds, 3)
    with tempfile.TemporaryDirectory() as scratch:
        commands = [[FBIR, "check", umbrella(project, copies, Path(scratch, str(copies)))] for copies in COPIES]
        small, large = measure(*commands, runs=2, exits=(0, 1))
    print(f"{COPIES[0]} copies: {small}; {COPIES[1]} copies: {large}")
    growth = large.seconds / small.seconds / (COPIES[1] / COPIES[0])
    targets.at_most("time for each copy, large over small", growth, 1.25)
    targets.finish()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
