import re

from fbir_drift.kinds import KINDS
from firebreak_ir.project.config import load_config
from support import ROOT, fbir

PAGE = (ROOT / "docs/ci.md").read_text()


def test_the_page_lists_each_kind_with_its_mirror_and_severity():
    listed = {}
    for kind, mirror, least in re.findall(r"^\| `(\w+_\w+)` \| `?(\w+)`? \| ([a-z, ]+) \|", PAGE, re.MULTILINE):
        mirror, severities = kind if mirror == "itself" else mirror, least.split(", ")
        listed |= {kind: (mirror, severities[0]), mirror: (kind, severities[-1])}
    assert listed == {name: (kind.mirror, kind.least) for name, kind in KINDS.items()}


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
