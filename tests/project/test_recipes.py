"""What docs/ci.md tells a team to copy."""

import re

from firebreak_ir.project.config import load_config
from support import ROOT, fbir

PAGE = (ROOT / "docs/ci.md").read_text()


def test_the_pages_configuration_is_valid(tmp_path):
    (path := tmp_path / "fbir.toml").write_text(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])
    assert load_config(path).check.baseline == tmp_path / "fbir-baseline.json"


def test_the_hooks_run_on_a_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tree.ex").write_text(
        "defmodule Tree do\n  use Supervisor\n"
        "  def init(_), do: Supervisor.init([Cache], strategy: :one_for_one)\nend\n"
    )
    hooks = re.findall(r"entry: fbir (\w+)\n  args: \[(.*)\]", (ROOT / ".pre-commit-hooks.yaml").read_text())
    codes = {command: fbir(command, *args.split(", ")).code for command, args in reversed(hooks)}
    assert codes == {"snapshot": 0, "diff": 0, "check": 0}
