"""The cache saves work, and changes no answer."""

import gzip
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from elixir_projects import app, server, write_project
from firebreak_ir import check, load
from firebreak_ir.extraction import extract
from firebreak_ir.project import cache, cached_checks
from support import ROOT, fbir, fbir_process

MIX = "defmodule M do\nuse Mix.Project\ndef project, do: [app: :my, elixirc_paths: ~w(lib .more)]\n"
MIX += "def application, do: [mod: {App, []}]\nend"
FILES = {
    "mix.exs": MIX,
    "config/config.exs": 'import Config\nconfig :my, most: 7\nimport_config "#{config_env()}.exs"',
    "config/prod.exs": "import Config",
    "config/dev.exs": "import Config\nconfig :my, most: 2",
    "lib/app.ex": app("[A, B]", options="strategy: :one_for_one, max_restarts: Application.get_env(:my, :most)"),
    "lib/a.ex": server("A"),
}


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(write_project(tmp_path / "project", FILES))
    return tmp_path / "project"


@pytest.fixture
def reads(monkeypatch):
    """Grows by one whenever source is really read. On one core, all of that is done in this process."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)
    calls, real = [], extract.extract
    monkeypatch.setattr(extract, "extract", lambda *given, **named: calls.append(1) or real(*given, **named))
    return calls


def change(files):
    return lambda: write_project(Path(), files)


def same_size_and_time():
    before = os.stat("config/config.exs")
    Path("config/config.exs").write_text(FILES["config/config.exs"].replace("7", "8"))
    os.utime("config/config.exs", ns=(before.st_atime_ns, before.st_mtime_ns))


def test_an_unchanged_project_is_read_once_and_says_the_same(reads):
    Path("lib/broken.ex").write_text("defmodule Broken do use GenServer; [")
    first = fbir("check", ".", "--format", "json")
    Path("lib/a.ex").write_text(FILES["lib/a.ex"])
    assert (fbir("check", ".", "--format", "json"), len(reads)) == (first, 1)
    assert (first.code, "broken.ex" in first.err) == (3, True)


@pytest.mark.parametrize(
    "edit",
    [
        pytest.param(same_size_and_time, id="content"),
        pytest.param(change({"lib/deep/b.ex": server("B")}), id="new file"),
        pytest.param(change({".more/b.ex": server("B")}), id="a folder that mix.exs names"),
        pytest.param(change({"config/runtime.exs": "import Config\nconfig :my, most: 1"}), id="new config"),
        pytest.param(change({"config/prod.exs": "import Config\nconfig :my, most: 1"}), id="imported config"),
        pytest.param(lambda: os.remove("lib/a.ex"), id="deleted"),
        pytest.param(lambda: os.rename("lib/a.ex", "lib/z.ex"), id="renamed"),
        pytest.param(lambda: os.symlink("../../elsewhere", "lib/more"), id="broken link"),
    ],
)
def test_any_change_that_reading_would_notice_is_noticed(edit):
    before = fbir("extract")
    edit()
    assert before != fbir("extract") == fbir("extract", "--no-cache")


def test_a_header_outside_the_project_is_watched_even_while_it_is_missing(tmp_path):
    source = """-module(s). -behaviour(supervisor). -export([start_link/0, init/1]).
    -include_lib("other/include/most.hrl").
    start_link() -> supervisor:start_link(?MODULE, []).
    init([]) -> {ok, {#{intensity => ?MOST}, []}}.
    """
    write_project(tmp_path, {"apps/my/src/s.erl": source})
    seen = [load(tmp_path / "apps/my").supervisors[0].max_restarts]
    for most in (4, 5):
        write_project(tmp_path, {"apps/other/include/most.hrl": f"-define(MOST, {most})."})
        seen.append(load(tmp_path / "apps/my").supervisors[0].max_restarts)
    assert seen == [None, 4, 5]


def test_what_a_link_leads_to_is_watched_too(project):
    os.symlink("../../elsewhere", "lib/more")
    seen = [fbir("extract")]
    for body in ("", "Process.flag(:trap_exit, true)"):
        write_project(project.parent, {"elsewhere/b.ex": server("B", init=body)})
        seen.append(fbir("extract"))
        assert seen[-2] != seen[-1] == fbir("extract", "--no-cache")


def test_settings_and_fbirs_own_code_are_part_of_the_question(reads, monkeypatch):
    assert [load(".", env=env).supervisors[0].max_restarts for env in ("prod", "dev", "prod")] == [7, 2, 7]
    assert len(reads) == 2
    Path("../fbir.toml").write_text('[[resources]]\nname = "bus"\nmodules = "Bus"\nfunctions = "open"')
    load(".")
    monkeypatch.setattr(cache, "_own_code", lambda: "another")
    load(".")
    assert len(reads) == 4


def test_an_edit_of_a_checkout_changes_its_codes_digest(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "firebreak_ir/extraction", tmp_path / "package/extraction")
    monkeypatch.setattr(cache, "__file__", str(tmp_path / "package/project/cache.py"))
    before = cache._own_code.__wrapped__()
    (tmp_path / "package/extraction/extract.py").write_text("# edited")
    assert cache._own_code.__wrapped__() != before


def test_going_back_to_an_earlier_state_finds_it(reads):
    for init in ("", ":ok", ""):
        Path("lib/a.ex").write_text(server("A", init=init))
        load(".")
    assert len(reads) == 2


def test_a_revision_is_read_once(reads, program):
    git = [program("git", "git"), "-c", "user.name=t", "-c", "user.email=t@example.com"]

    def commit():
        for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "next"]):
            subprocess.run([*git, *words], check=True, capture_output=True)

    commit()
    assert (load("HEAD:.") == load("HEAD:."), len(reads)) == (True, 1)
    same_size_and_time()
    commit()
    assert [load(name).supervisors[0].max_restarts for name in ("HEAD:.", "HEAD~:.")] == [8, 7]
    assert len(reads) == 2


def test_a_file_that_changes_while_it_is_read_leaves_no_entry(cache_folder):
    def work():
        text = Path("lib/a.ex").read_text()
        Path("lib/a.ex").write_text(text + " ")
        return text

    cache.remembered("question", Path(), work)
    cache.remembered("another", Path(), lambda: subprocess.run([sys.executable, "-c", ""]).returncode)
    assert not cache_folder.exists()


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:],
        lambda data: data[:40] + bytes(20) + data[60:],
        lambda data: gzip.compress(b"[]\n[1, 2]"),
        lambda data: gzip.compress(b'{"a": 1}\n'),
        lambda data: gzip.compress(b"[" * 10**5),
    ],
)
def test_a_damaged_entry_is_made_again(cache_folder, reads, damage):
    expected = fbir("extract")
    (entry,) = cache_folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert fbir("extract") == fbir("extract") == expected
    assert len(reads) <= 2


def test_a_cache_that_cannot_be_written_costs_nothing(cache_folder):
    cache_folder.parent.mkdir(exist_ok=True)
    cache_folder.write_text("a file")
    assert fbir("extract") == fbir("extract", "--no-cache")


def test_no_cache_neither_reads_nor_writes(cache_folder, reads, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("FBIR_CACHE", "off")
        assert not fbir("check", ".").err.count("FBIR_CACHE")
    load(".", cache=False)
    fbir("diff", ".", ".", "--no-cache")
    assert not cache_folder.exists()
    load(".")
    fbir("check", ".", "--no-cache")
    assert len(reads) == 6


def test_nothing_is_taken_from_the_projects_own_folder(monkeypatch):
    monkeypatch.setenv("FBIR_CACHE", ".cache")
    assert ("lies inside the project" in fbir("extract").err, Path(".cache").exists()) == (True, False)


def test_by_default_it_is_in_the_users_cache_folder(tmp_path, monkeypatch):
    monkeypatch.delenv("FBIR_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    load(".")
    assert len([*(tmp_path / "user/fbir").iterdir()]) == 1


def test_the_least_used_entries_go_and_nothing_else(cache_folder, monkeypatch):
    def ask(question):
        return cache.remembered(question, Path(), lambda: os.urandom(500).hex())

    first = ask("first")
    (cache_folder / "notes.txt").write_text("mine" * 1000)
    monkeypatch.setattr(cache, "MAX_CACHE_BYTES", 3000)
    for number in range(20):
        for entry in cache_folder.iterdir():
            os.utime(entry, (0, entry.stat().st_mtime - 1))
        assert ask("first") == first
        ask(number)
    assert 1500 < sum(entry.stat().st_size for entry in cache_folder.glob("*.gz")) <= 3000
    assert (cache_folder / "notes.txt").exists()


def test_runs_at_once_agree(cache_folder):
    with ThreadPoolExecutor(3) as pool:
        runs = [*pool.map(lambda _: fbir_process("extract"), range(3))]
    assert runs == [fbir("extract", "--no-cache")] * 3
    assert len([*cache_folder.iterdir()]) == 1


@pytest.mark.parametrize("folder", [".", ROOT / "specs/projects/bookshop"])
def test_findings_are_kept_for_the_same_document_and_settings(folder, monkeypatch):
    Path("lib/a.ex").write_text(server("A", init="B.get()") + "\n" + server("B"))
    runs, real = [], cached_checks.run_checks
    monkeypatch.setattr(cached_checks, "run_checks", lambda *given: runs.append(1) or real(*given))
    direct = check(load(folder, cache=False)).findings
    assert direct
    assert check(folder).findings == check(folder).findings == direct
    assert len(runs) == 2
    assert check(folder, profile="firebreak").findings == check(load(folder), profile="firebreak").findings
    assert len(runs) == 4


def test_a_failed_check_is_not_kept(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(cached_checks, "run_checks", lambda *_: cached_checks.Checked((), (), (), ("out of memory",)))
        assert check(".").broken
    assert not check(".").broken
