"""The kit for plugin authors: `check_backend` and `fbir new-backend`."""

import importlib
import os
import subprocess
import sys
from dataclasses import dataclass
from itertools import count

import pytest

from firebreak_ir import Artifact, Backend, Event, Finding, Forest, InputError, Result, Rule, Scenario, check_backend
from firebreak_ir.plugins.discovery import discover
from support import ROOT, fbir, fbir_process, raw, sup, write

RULES = (Rule("ours", "low", "Ours."),)
TICKS = count()


def says(value):
    return Result([Artifact("out.txt", str(value))])


def children(document):
    return [child for bundle in document.supervisors for child in bundle.children]


def refuses(document):
    raise InputError("no.")


def breach(run, *arguments, **settings):
    with pytest.raises(AssertionError) as caught:
        check_backend(Backend("ours", "Ours", lambda document, _: run(document), rules=RULES, **settings), *arguments)
    return str(caught.value)


@pytest.mark.parametrize("name", discover().plugins)
@pytest.mark.filterwarnings("error")
def test_every_built_in_keeps_the_contract(name):
    check_backend(discover().get(name).backend)


def test_no_built_in_is_missed_for_being_broken():
    assert not discover().broken


@pytest.mark.parametrize(
    ("run", "said"),
    [
        (lambda d: says(next(TICKS)), "not deterministic: a second run gives other artifacts"),
        (lambda d: Result(notes=[each.pointer + each.message for each in d.warnings]), "other notes when bundles"),
        (lambda d: says([1 / (not child.extra) for child in children(d)]), "fails on unknown keys: ZeroDivisionError"),
        (lambda d: says([1 / (not edge.extra) for edge in d.edges]), "fails on unknown keys"),
        (lambda d: Result() if d.extra else says(""), "other files or findings when unknown keys"),
        (lambda d: says(object.__setattr__(d, "schema_version", 2)), "changes the document"),
        (lambda d: None, "not a Result"),
        (refuses, "fails: no."),
        (lambda d: Result([Artifact(each.name[7:], "") for each in d.supervisors]), "outside the output folder"),
        (lambda d: Result(findings=[Finding("theirs", "low", "A", "")]), "theirs, which its `rules` do not declare"),
        (lambda d: Result(findings=[Finding("ours", "low", "A", "", witness=Scenario((Event("Z"),)))]), "no process"),
    ],
)
def test_each_breach_is_caught(run, said):
    assert said in breach(run)


@pytest.mark.parametrize(
    ("naive", "case"),
    [
        (lambda d: d.supervisors[0], "no supervisors"),
        (lambda d: [each.strategy.upper() for each in d.supervisors], "a null strategy"),
        (lambda d: [each.max_restarts + 1 for each in d.supervisors], "a null budget"),
        (lambda d: [each.children[0] for each in d.supervisors], "a bundle with no children"),
        (lambda d: [d.by_name[each.parent] for each in d.supervisors if each.parent], "a missing parent"),
        (lambda d: [d.by_name[c.module] for c in children(d) if c.is_supervisor], "a supervisor with no bundle"),
        (lambda d: [c.module.upper() for c in children(d)], "a child with a null module"),
        (lambda d: [1 / (c.is_supervisor == (c.type == "supervisor")) for c in children(d)], "typed as a worker"),
        (lambda d: [Forest.of(d).places(edge.caller)[0] for edge in d.edges], "a caller in no tree"),
        (lambda d: [Forest.of(d).find(edge.target) for edge in d.edges], "one module at several places"),
        (lambda d: [1 / (each.strategy != "simple_one_for_one") for each in d.supervisors], "simple_one_for_one"),
        (lambda d: 1 / (len(Forest.of(d).roots) < 2), "several roots"),
        (lambda d: [(c.module or "").encode("ascii") for c in children(d)], "awkward names"),
    ],
)
def test_a_naive_reading_fails_on_the_case_that_shows_it(naive, case):
    message = breach(lambda document: says(bool(naive(document))))
    assert case in message
    assert "an ordinary tree" not in message


def test_the_check_function_the_declaration_and_own_documents_are_checked_too(tmp_path):
    assert "`check` fails" in breach(lambda d: Result(), check=lambda d, _: 1 / 0)
    assert "wants plugin API 99" in breach(lambda d: Result(), api_version=99)
    assert "not a dataclass" in breach(lambda d: Result(), options=dict)
    mine = write(tmp_path / "mine.json", raw(sup("Mine", "A")))
    assert "mine.json: it fails" in breach(lambda d: says(1 / ("Mine" not in d.by_name)), None, [mine])


def test_an_unsorted_set_is_caught_in_another_process(tmp_path, monkeypatch):
    (tmp_path / "unsorted_backend.py").write_text(
        "from firebreak_ir import *\n"
        "def run(document, options): return Result(notes=[*{process.name for process in Forest.of(document)}])\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(AssertionError, match="another Python process gives other notes"):
        check_backend(Backend("ours", "Ours", importlib.import_module("unsorted_backend").run))


def test_options_are_passed_on_and_a_check_that_cannot_be_made_is_owned_up_to():
    @dataclass
    class Options:
        divisor: int

    backend = Backend("ours", "Ours", lambda _, options: says(1 / options.divisor), Options)
    with pytest.raises(TypeError, match="divisor has no default"):
        check_backend(backend)
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        check_backend(backend, Options(0))
    with pytest.warns(UserWarning, match="not checked in another Python process"):
        check_backend(backend, Options(1))


def test_a_new_backend_installs_passes_its_tests_and_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert fbir("new-backend", "head-count").code == 0
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    offline = "--no-index --no-deps --no-build-isolation --disable-pip-version-check"
    for command in (f"pip install {offline} --target ../site .", "pytest -W error"):
        arguments = [sys.executable, "-m", *command.split()]
        done = subprocess.run(arguments, cwd="fbir-head-count", env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    assert "2 passed" in done.stdout
    called = fbir_process("emit", "head-count", ROOT / "specs/trees/shop.json", "--prefix", "* ", env=environment)
    assert "* Shop.Catalog: gives up after 6 crashes\n" in called.out


def test_new_backend_never_overwrites(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    for out in (tmp_path, tmp_path / "README.md"):
        called = fbir("new-backend", "ours", "--out", out)
        assert (called.code, "is in the way" in called.err) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("README.md", "mine")]


@pytest.mark.parametrize("name", ["", "../up", "Caps", "9lives", "a--b", 'a"b', "a\n", "x" * 300, "tla", "diagram"])
def test_a_name_that_would_not_work_is_refused(name, tmp_path):
    assert fbir("new-backend", name, "--out", tmp_path).code == 2
    assert not any(tmp_path.iterdir())
