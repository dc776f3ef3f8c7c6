"""The `console` blocks of the manual, as commands with the output and exit code that the page shows."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```console\n(.*?)^```$", re.DOTALL | re.MULTILINE)


@dataclass
class Shown:
    command: str
    output: str
    code: int = 0

    def matches(self, output):
        """A line `...` stands for any lines."""
        parts = [r"(?:.*\n)*" if line == "..." else re.escape(line) + r" *\n" for line in self.output.splitlines()]
        return re.fullmatch("".join(parts), output) is not None


def transcript(block):
    shown = []
    for command, output in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
        if command == "echo $?":
            shown[-1].code = int(output)
        else:
            shown.append(Shown(command, output))
    return shown


def run(command, folder, scripts=Path(sys.executable).parent):
    """Run a command beside a copy of specs/, as a terminal would show it: standard error too."""
    if not (folder / "specs").exists():
        shutil.copytree(ROOT / "specs", folder / "specs")
    environment = os.environ | {"PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}"}
    settings = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run(["bash", "-c", command], cwd=folder, env=environment, encoding="utf-8", **settings)
    return done.returncode, done.stdout
