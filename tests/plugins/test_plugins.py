"""Third-party backends, installed as real distributions on the path of a real process."""

import os

import pytest

from support import fbir_process, raw, sup, write

HEAD = """
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal
from firebreak_ir import *
RULES = (Rule("theirs", "low", "Theirs."),)
"""
WEIGHTLESS = 'Finding("theirs", "low", "A", "", weight=None)'
NEEDY = "@dataclass\nclass Options:\n    team: str\n"


@pytest.fixture
def fbir_with(tmp_path):
    def call(source, *arguments):
        info = tmp_path / "site" / "acme_tools-1.2.dist-info"
        info.mkdir(parents=True, exist_ok=True)
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-tools\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text("[firebreak_ir.backends]\nacme = acme:backend\n")
        (info.parent / "acme.py").write_text(HEAD + source)
        write(tmp_path / "doc.json", raw(sup("App", "A", "B", "C", strategy="one_for_all", team="data")))
        path = os.pathsep.join(filter(None, [str(info.parent), os.environ.get("PYTHONPATH")]))
        return fbir_process(*arguments, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path})

    return call


def test_options_become_flags(fbir_with):
    source = """
@dataclass(frozen=True)
class Options:
    env: str = ""
    line_width: int = 1
    loud: bool = True
    style: Literal["a", "b"] = "a"
    tags: tuple[str, ...] = ()
    timeout: timedelta | None = None
    other: Document | None = None
def run(document, o):
    print("noise")
    said = [o.env, o.line_width, o.loud, o.style, o.tags, o.timeout.seconds, o.other.supervisors[0].extra["team"]]
    return Result(artifacts=(Artifact("a.txt", str(said)),))
backend = Backend(name="acme", summary="Ours", run=run, options=Options)
"""
    flags = "--env p --line-width 3 --no-loud --style b --tags x --tags y --timeout 2m --other doc.json"
    called = fbir_with(source, "emit", "acme", "doc.json", *flags.split())
    assert (called.code, called.out) == (0, "['p', 3, False, 'b', ('x', 'y'), 120, 'data']")


def test_a_backend_with_rules_joins_check(fbir_with):
    result = 'Result(findings=(Finding("theirs", "high", "A", "No."),))'
    source = f'backend = Backend("acme", "", lambda d, o: {result}, rules=RULES)'
    called = fbir_with(source, "check", "doc.json", "--format", "json")
    assert (called.code, called.json["findings"][0]["check"]) == (1, "theirs")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("import missing_module", "ModuleNotFoundError"),
        ("raise SystemExit(0)", "SystemExit"),
        ("backend = 7", "not a firebreak_ir.Backend"),
        ('backend = Backend("acme", "", lambda d, o: 1 / 0, rules=RULES)', "ZeroDivisionError"),
        ('backend = Backend("acme", "", lambda d, o: None, rules=RULES)', "not a Result"),
        (f'backend = Backend("acme", "", lambda d, o: Result(findings=[{WEIGHTLESS}]), rules=RULES)', "Finding.weight"),
        (f'{NEEDY}backend = Backend("acme", "", lambda d, o: Result(), Options, RULES)', "needs --team"),
        ('backend = Backend("checks", "", lambda d, o: Result(), rules=RULES)', "takes a name"),
        ('backend = Backend("acme", "", lambda d, o: Result(), rules=RULES, api_version=99)', "wants plugin API 99"),
    ],
)
def test_a_broken_backend_is_named_harms_no_other_and_fails_check(fbir_with, source, words):
    called = fbir_with(source, "check", "doc.json")
    assert called.code == 2
    assert words in called.err
    assert "acme-tools 1.2" in called.err
    assert "one_for_all_blast_radius" in called.out


def test_a_broken_backend_leaves_other_commands_alone(fbir_with):
    assert fbir_with("import missing_module", "emit", "tla", "doc.json").code == 0
    assert fbir_with("import missing_module", "backends", "--format", "json").json["broken"][0]["name"] == "acme"
    assert fbir_with('backend = Backend("tla", "", lambda d, o: Result())', "check", "doc.json").code == 0


def test_skipped_work_is_no_pass(fbir_with):
    source = 'backend = Backend("acme", "", lambda d, o: Result(skipped=(Skipped("App", "hard"),)), rules=RULES)'
    assert fbir_with(source, "check", "doc.json").code == 3


@pytest.mark.parametrize("path", ["../escaped", "{root}/escaped", "link/escaped"])
def test_nothing_is_written_if_an_artifact_leaves_the_folder(fbir_with, tmp_path, path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "link").symlink_to(tmp_path)
    artifacts = f'(Artifact("fine", ""), Artifact({path.format(root=tmp_path)!r}, ""))'
    called = fbir_with(
        f'backend = Backend("acme", "", lambda d, o: Result({artifacts}))', "emit", "acme", "doc.json", "--out", "out"
    )
    assert called.code == 2
    assert "acme-tools" in called.err
    assert not (tmp_path / "escaped").exists()
    assert not (tmp_path / "out" / "fine").exists()
