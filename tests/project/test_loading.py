"""What a name on the command line stands for: revisions, their links and submodules, and near misses."""

import os
import shutil
import subprocess

import pytest

from elixir_projects import app, server, write_project
from erlang_projects import supervisor
from firebreak_ir import load
from support import fbir, fbir_process

FILES = {"shop/mix.exs": "", "shop/lib/app.ex": app("[A]"), "common/a.ex": server("A")}


@pytest.fixture
def commit(tmp_path, monkeypatch, program):
    """Commits all that is in the working directory, and then runs a git command."""
    monkeypatch.chdir(write_project(tmp_path / "repo", FILES))
    git = [program("git", "git"), "-c", "user.name=t", "-c", "user.email=t@example.invalid", "-c", "commit.gpgsign=0"]

    def run(*arguments):
        for step in (["init", "-b", "main"], ["add", "."], ["commit", "--allow-empty", "-m", "x"], arguments):
            subprocess.run([*git, *step], check=bool(step), capture_output=True)

    return run


def gaps(name):
    return [(gap["file"], gap["may_hide_supervisors"]) for gap in load(name).extra["source"]["gaps"]]


@pytest.mark.parametrize(("link", "target"), [("more", "../../common"), ("a.ex", "../../common/a.ex")])
def test_a_link_inside_the_repository_is_followed_at_a_revision(commit, link, target):
    os.symlink(target, f"shop/lib/{link}")
    commit()
    assert load("main:shop").supervisors == load("shop").supervisors
    assert "Elixir.A" in load("main:shop").extra["modules"]
    assert gaps("main:shop") == []


@pytest.mark.parametrize("link", ["more", "a.ex"])
@pytest.mark.parametrize("target", ["../../../outside", "nowhere", "ABSOLUTE"])
def test_a_link_that_leaves_the_revision_is_a_gap(commit, tmp_path, link, target):
    write_project(tmp_path, {"outside/a.ex": server("A")})
    os.symlink(tmp_path / "outside" if target == "ABSOLUTE" else target, f"shop/lib/{link}")
    os.symlink("../../LICENSE", "shop/LICENSE")
    commit()
    assert gaps("main:shop") == [(f"lib/{link}", True)]
    assert fbir("check", "main:shop").code == 3


def test_a_link_to_nothing_is_a_gap_in_the_working_tree(commit):
    os.symlink("nowhere", "shop/lib/more")
    assert gaps("shop") == [("lib/more", True)]


def test_a_submodule_is_a_gap_where_source_would_be(commit, tmp_path):
    for path in ("shop/lib/vendored", "shop/docs/theme"):
        os.makedirs(path)
        with open(".gitmodules", "a") as modules:
            modules.write(f'[submodule "{path}"]\n\tpath = {path}\n\turl = ../other\n')
        commit("update-index", "--add", "--cacheinfo", f"160000,{'1' * 40},{path}")
    commit()
    assert gaps("main:shop") == gaps("shop") == [("lib/vendored", True)]
    assert "not checked out" in fbir("check", "shop").err


def test_a_hook_of_a_linked_worktree_reads_its_own_folder(commit, tmp_path, monkeypatch):
    commit("worktree", "add", str(tmp_path / "linked"))
    monkeypatch.chdir(tmp_path / "linked/shop")
    monkeypatch.setenv("GIT_DIR", str(tmp_path / "repo/.git/worktrees/linked"))
    assert load("main:.").extra["source"]["files"] == 1


def test_a_branch_that_only_the_remote_has_is_named(commit):
    commit("update-ref", "refs/remotes/origin/trunk", "HEAD")
    called = fbir("diff", "trunk:shop", "shop")
    assert (called.code, "Write `origin/trunk:shop`" in called.err) == (2, True)
    assert "write `origin/trunk:.`" in fbir("diff", "trunk", "shop").err
    assert "shallow" not in called.err + fbir("check", "other:shop").err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("diff", "main", "shop"), "write `main:.`"),
        (("diff", "main..HEAD", "shop"), "write `main:. HEAD:.`"),
        (("check", "shop/lib/app.ex"), "Name the project's folder: shop"),
    ],
)
def test_a_near_miss_says_what_to_type(commit, arguments, words):
    commit()
    called = fbir(*arguments)
    assert (called.code, words in called.err) == (2, True)


def test_a_revision_can_be_extracted_and_is_named_as_seen_from_here(commit, monkeypatch):
    commit()
    monkeypatch.chdir("shop")
    assert fbir("extract", "main:.").out == fbir("extract", ".").out != ""
    assert fbir("validate", "main:shop").err.startswith("main:.: ")


def test_a_project_file_stands_for_its_project(tmp_path):
    write_project(tmp_path, FILES)
    assert fbir("extract", tmp_path / "shop/mix.exs").out == fbir("extract", tmp_path / "shop").out != ""
    assert load(tmp_path / "shop/mix.exs") == load(tmp_path / "shop")


def test_with_no_argument_and_no_pipe_the_working_directory_is_read(tmp_path):
    shutil.copytree("specs/projects/bookshop", tmp_path / "shop")
    assert "Bookshop.Catalog" in fbir_process("snapshot", cwd=tmp_path / "shop", stdin=subprocess.DEVNULL).out
    # A producer that failed must not be covered up.
    called = fbir_process("snapshot", cwd=tmp_path / "shop", input="")
    assert (called.code, "give `.`" in called.err) == (2, True)


def test_an_erlang_application_at_a_revision_has_its_neighbours_headers_and_its_settings(commit, tmp_path):
    above = '-include_lib("base/include/base.hrl").'
    files = {
        "apps/one/src/top.erl": supervisor("[w(?A), w(application:get_env(one, b, none))]", above=above),
        "apps/one/src/one.app.src": "{application, one, [{env, [{b, b}]}]}.",
        "apps/base/include/base.hrl": "-define(A, a).",
    }
    write_project(tmp_path / "repo", files)
    commit()
    assert [child.module for child in load("main:apps/one").supervisors[0].children] == ["a", "b"]


def test_a_revision_has_the_dependencies_of_the_working_tree(commit, tmp_path):
    commit()
    write_project(tmp_path / "repo", {"shop/deps/a/lib/a.ex": server("A", use="GenServer, restart: :transient")})
    assert load("main:shop").supervisors[0].children[0].restart == "transient"
