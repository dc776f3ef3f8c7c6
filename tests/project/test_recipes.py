"""What docs/ci.md tells a team to copy."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from elixir_projects import app, server, write_project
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


@pytest.fixture
def shell(tmp_path, program):
    """Runs a command in a git repository with a small project, and fbir on the path."""
    program("git", "git")
    write_project(
        tmp_path, {"lib/app.ex": app("[A]"), "lib/a.ex": server("A"), "lib/other.ex": app("[]").replace("App", "Other")}
    )
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PRE_COMMIT_HOME": str(tmp_path / ".git/pre-commit"),
        "GITHUB_BASE_REF": "main",
        "GITHUB_STEP_SUMMARY": "summary.md",
    }

    def run(command):
        settings = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.run(["bash", "-ec", command], cwd=tmp_path, env=environment, **settings)

    done = run("git init -q; git add .; git -c user.name=t -c user.email=t@example.com commit -qm first")
    assert done.returncode == 0, done.stdout
    return run


def test_a_hook_stops_a_commit_that_only_deletes(tmp_path, shell):
    pytest.importorskip("pre_commit")
    import yaml

    hooks = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    for name in ("lib/a.ex", "mix.exs", "src/a.erl", "include/a.hrl", "src/a.app.src", "rebar.config", "fbir.toml"):
        assert all(re.search(hook["files"], name) for hook in hooks)
    (shown,) = yaml.safe_load(re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[-1])["repos"][0]["hooks"]
    local = [hook | {"language": "system"} | shown for hook in hooks if hook["id"] == shown["id"]]
    local += [hook | {"language": "system"} for hook in hooks if hook["id"] == "fbir-diff"]
    (tmp_path / ".git/hooks.yaml").write_text(json.dumps({"repos": [{"repo": "local", "hooks": local}]}))
    run = "python -m pre_commit run -c .git/hooks.yaml"
    assert shell(f"fbir snapshot -o topology.json; {run}").returncode == 0
    done = shell(f"git rm -q lib/app.ex; {run}")
    assert (done.returncode, "topology_drift" in done.stdout) == (1, True), done.stdout


def test_the_steps_of_the_github_and_gitlab_recipes_run(tmp_path, shell):
    yaml = pytest.importorskip("yaml")
    github, gitlab, _ = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL))
    # YAML reads the key `on` as true.
    assert (github["permissions"]["actions"], "push" in github[True]) == ("read", True)
    steps = [step["run"] for step in github["jobs"]["fbir"]["steps"] if step.get("run", "").startswith("fbir")]
    done = shell("\n".join(["git update-ref refs/remotes/origin/main HEAD", *steps, *gitlab["fbir"]["script"]]))
    assert done.returncode == 0, done.stdout
    assert json.loads((tmp_path / "fbir.sarif").read_text())["version"] == "2.1.0"
    assert "fbir: passed" in (tmp_path / "summary.md").read_text()
    assert json.loads((tmp_path / gitlab["fbir"]["artifacts"]["reports"]["codequality"]).read_text()) == []


def test_the_mix_alias_passes_on_flags_and_the_exit_code(tmp_path, shell, program):
    program("mix", "elixir")
    (alias,) = re.findall(r"```elixir\n(defp aliases.*?)```", PAGE, re.DOTALL)
    project = 'def project, do: [app: :app, version: "0.1.0", aliases: aliases()]'
    (tmp_path / "mix.exs").write_text(f"defmodule App.MixProject do\nuse Mix.Project\n{project}\n{alias}end\n")
    (tmp_path / "lib/a.ex").write_text(server("A", init="["))
    done = shell("mix fbir --format json")
    assert (done.returncode, '"passed": false' in done.stdout) == (3, True), done.stdout
