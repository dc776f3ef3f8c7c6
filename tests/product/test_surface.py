import ast
import os
import signal
import subprocess
import sys

import pytest

import firebreak_ir
import json_keys
import reference
from support import DATA, ROOT, fbir, fbir_process

FBIR = [sys.executable, "-m", "firebreak_ir"]


def test_nothing_that_was_released_is_gone_and_nothing_is_released_by_accident():
    pinned, present = set(reference.SURFACE.read_text().splitlines()), reference.surface()
    assert pinned - present == set(), "this breaks programs written against an earlier release"
    assert present - pinned == set(), "if these are meant to be public for good, run tools/reference.py"


@pytest.mark.parametrize("command", json_keys.CALLS)
def test_no_released_json_key_is_gone(command, program, request):
    if command == "replay":
        program("escript", "erlang-base")
    if command == "verify":
        request.getfixturevalue("tlc")
    pinned = {line for line in json_keys.PINNED.read_text().splitlines() if line.startswith(f"{command}: ")}
    assert pinned
    assert pinned - json_keys.keys_of(command) == set(), "this breaks programs written against an earlier release"


def test_every_command_that_prints_json_has_its_keys_pinned():
    printing = {line[5:].removesuffix(" --format json") for line in reference.surface() if "--format json" in line}
    assert {command for command in printing if not command.startswith("emit")} <= {*json_keys.CALLS}


def test_the_export_list_and_its_types_agree():
    tree = ast.parse((ROOT / "firebreak_ir/__init__.py").read_text())
    typed = {alias.asname for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) for alias in node.names}
    assert typed - {None} == set(firebreak_ir.__all__)


def test_backends_import_the_public_api_alone():
    for path in (ROOT / "backends").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("firebreak_ir"):
                assert node.module == "firebreak_ir", path
                assert {alias.name for alias in node.names} <= set(firebreak_ir.__all__), path


def test_every_command_has_an_example_in_its_help():
    for command, context in reference.commands():
        assert f"  {context.command_path} " in command.get_help(context).partition("Example")[2].replace("| ", " ")


@pytest.mark.parametrize("arguments", [["--help"], ["check", DATA / "trees/elixir.json"]], ids=["help", "check"])
def test_no_solver_parser_or_array_library_loads_unless_needed(arguments):
    imports = fbir_process(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).err
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"z3", "lark", "tree_sitter", "numpy", "llvmlite", "jsonschema", "jinja2", "rich"}


def test_version_and_completion():
    assert fbir("--version").out.startswith("fbir 0.")
    for words, expected in [("fbir bu", "budget"), ("fbir emit tl", "tla"), ("fbir check --fail", "--fail-on")]:
        asking = {"_FBIR_COMPLETE": "complete_bash", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
        assert fbir_process(env=os.environ | asking).out.split() == [expected]


def test_a_closed_pipe_is_quiet_and_no_pass():
    command = [*FBIR, "budget", DATA / "trees/rabbitmq.json", "--format", "json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_an_interrupt_is_quiet(tmp_path):
    os.mkfifo(tmp_path / "doc.json")
    command = [*FBIR, "check", tmp_path / "doc.json"]
    # Opening the pipe returns once fbir is reading it.
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process, (tmp_path / "doc.json").open("w"):
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == (b"", 130)
