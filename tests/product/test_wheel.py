"""The wheel, built from the sdist, runs every command with no checkout in sight."""

import os
import site
import subprocess
import sys
import zipfile

from firebreak_ir.cli.app import COMMANDS
from firebreak_ir.plugins.discovery import discover
from support import ROOT
from transcripts import run

TREE = "specs/trees/shop.json"
CALLS = {
    "backends": [""],
    "budget": [f"{TREE} --min-gap 1h"],
    "check": [f"{TREE} --format sarif --write-baseline baseline.json"],
    "diff": [f"{TREE} {TREE}"],
    "emit": [
        f"{name} {TREE} --out out {flags}"
        for name in discover().plugins
        for flags in [{"drift": f"--baseline {TREE}", "lts": "--for 0"}.get(name, "")]
    ],
    "extract": ["specs/projects/bookshop"],
    "lts": ["compare specs/spex/checkout.ex specs/spex/checkout.ex"],
    "monitor": ["specs/spex/checkout.ex specs/spex/checkout.jsonl --fail-on never"],
    "new-backend": ["mine"],
    "observe": ["--script"],
    "replay": [f"{TREE} --crash Shop.Cache"],
    "rules": [""],
    "simulate": [f"{TREE} --crash Shop.Cache"],
    "snapshot": [TREE],
    "spec": ["emit specs/protocols/order.fbspec --to tla --out out"],
    "validate": [TREE],
    "verify": [f"{TREE} --supervisor Shop.Jobs --min-gap 9s"],
}


def test_the_wheel_runs_every_command(tmp_path, tlc, program):
    program("escript", "erlang-base")
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, ROOT], check=True, capture_output=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert "firebreak_ir/py.typed" in wheel.namelist()
        wheel.extractall(tmp_path / "site")
    # With -S, the dependencies are on the path, but not the hook that leads to the checkout.
    path = os.pathsep.join([str(tmp_path / "site"), *site.getsitepackages()])
    launcher = tmp_path / "bin" / "fbir"
    launcher.parent.mkdir()
    launcher.write_text(f'#!/bin/sh\nPYTHONPATH="{path}" exec "{sys.executable}" -S -m firebreak_ir "$@"\n')
    launcher.chmod(0o755)
    assert CALLS.keys() == COMMANDS.keys()
    for command, calls in CALLS.items():
        for arguments in calls:
            code, output = run(f"fbir {command} {arguments}", tmp_path, launcher.parent)
            assert code == 0, f"fbir {command} {arguments}\n{output}"
