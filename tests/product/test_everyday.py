"""What a newcomer types does what was meant, or says what to type."""

import re
import shlex
import subprocess
import sys
import time
import tomllib
from importlib.metadata import requires
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import reference
from elixir_projects import app, server, write_project
from firebreak_ir import seconds_left
from firebreak_ir.cli import deadline
from firebreak_ir.progress import time_limit
from support import ROOT, fbir, fbir_process, raw, sup, write

ORDER = ROOT / "specs/protocols/order.fbspec"
DEPENDENCIES = {
    each.name: each
    for each in map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path("tree.json"), raw(sup("App", sup("Jobs", "Mailer", restart="transient"))))


def flags():
    return {context.command_path: [each.opts for each in command.params] for command, context in reference.commands()}


def test_o_works_wherever_out_does():
    with_out = {path: opts for path, params in flags().items() for opts in params if "--out" in opts}
    assert len(with_out) > 5
    assert [path for path, opts in with_out.items() if "-o" not in opts] == []


@pytest.mark.parametrize(
    ("command", "out", "written"),
    [
        (["emit", "html", "tree.json"], "report.html", "report.html"),
        (["emit", "dot", "tree.json"], "pictures/tree.gv", "pictures/tree.gv"),
        (["spec", "emit", ORDER, "--to", "aut"], "o.aut", "o.aut"),
        (["spec", "emit", ORDER, "--to", "aut"], "build.v2", "build.v2/order.aut"),
    ],
)
def test_out_names_a_lone_file_or_its_folder(command, out, written):
    for _ in range(2):
        assert fbir(*command, "-o", out).code == 0
        assert Path(written).read_text() == fbir(*command).out


def test_several_files_are_not_put_in_a_folder_named_like_one():
    called = fbir("spec", "emit", ORDER, "-o", "order.tla")
    assert (called.code, "--out needs a folder" in called.err, Path("order.tla").exists()) == (2, True, False)


def test_with_no_argument_and_no_pipe_the_working_directory_is_read(tmp_path):
    write_project(tmp_path, {"lib/app.ex": app("[A]"), "lib/a.ex": server("A")})
    assert '"Elixir.A"' in fbir_process("snapshot", stdin=subprocess.DEVNULL).out
    assert fbir_process("check", input="").code == 2


def test_a_baseline_of_findings_and_a_tree_are_told_apart():
    fbir("check", "tree.json", "--write-baseline", "known.json")
    assert "the baseline accepts" not in fbir("emit", "html", "tree.json").out
    page = fbir("emit", "html", "tree.json", "--baseline", "known.json")
    assert (page.code, "the baseline accepts" in page.out) == (0, True)
    assert "takes the tree to compare with" in fbir("emit", "drift", "tree.json", "--baseline", "known.json").err
    assert "type `fbir diff tree.json .`" in fbir("check", "tree.json", "--baseline", "tree.json").err
    assert "It goes behind --baseline" in fbir("diff", "known.json", "tree.json").err


def test_a_timeout_may_be_in_days_and_an_unknown_unit_is_named():
    Path("o.fbspec").write_text("a --[go]-> b\ntransition_timeout: 3days\n")
    assert "such as 250ms, 5s, 2m, 1h or 3d" in fbir("lts", "info", "o.fbspec").err
    Path("o.fbspec").write_text("a --[go]-> b\ntransition_timeout: 3d\n")
    assert fbir("lts", "info", "o.fbspec").code == 0


def test_every_command_has_timeout():
    assert [path for path, params in flags().items() if ["--timeout"] not in params] == [
        "fbir",
        "fbir emit",
        "fbir lts",
        "fbir spec",
    ]


@pytest.mark.parametrize(
    "command",
    [
        *("check .", "budget .", "diff tree.json .", "snapshot . -o kept", "extract . -o kept", "emit html . -o kept"),
        *("simulate . --crash A", "replay . --crash A", "verify .", "validate tree.json ."),
    ],
)
def test_timeout_holds_while_source_is_read(monkeypatch, command):
    monkeypatch.setattr(deadline, "_LEAST_GRACE_SECONDS", 0.01)
    monkeypatch.setattr("firebreak_ir.extraction.extract.extract", lambda *_, **__: time.sleep(60))
    Path("kept").write_text("old")
    called = fbir(*command.split(), "--timeout", "50ms")
    assert (called.code, "--timeout 50ms ran out" in called.err, Path("kept").read_text()) == (3, True, "old")


def test_an_inner_time_limit_never_outlasts_the_outer_one():
    with time_limit(0), time_limit(60_000), time_limit(None):
        assert seconds_left() == 0


@pytest.mark.parametrize(
    ("system", "machine", "wanted"),
    [("linux", "x86_64", True), ("darwin", "arm64", True), ("darwin", "x86_64", False), ("freebsd14", "amd64", False)],
)
def test_llvmlite_is_required_only_where_it_has_a_wheel(system, machine, wanted):
    assert DEPENDENCIES["llvmlite"].marker.evaluate({"sys_platform": system, "platform_machine": machine}) == wanted


def test_the_recipe_for_musl_installs_every_other_dependency():
    (line,) = re.findall(r"pip install (jinja2 .*)", (ROOT / "docs/installing.md").read_text())
    listed = {each.name: each.specifier for each in map(Requirement, shlex.split(line))}
    assert listed.keys() == DEPENDENCIES.keys() - {"llvmlite", "z3-solver"}
    for name, specifier in listed.items():
        assert {*specifier} == {each for each in DEPENDENCIES[name].specifier if each.operator != ">="}


def test_the_lowest_rich_is_one_that_typer_takes():
    lowest = subprocess.run([sys.executable, ROOT / ".ci/lowest.py"], capture_output=True, text=True, check=True).stdout
    pins = dict(line.split("==") for line in lowest.split())
    assert pins.keys() == DEPENDENCIES.keys()
    (rich,) = [each for each in map(Requirement, requires("typer")) if each.name == "rich"]
    assert pins["rich"] in rich.specifier
