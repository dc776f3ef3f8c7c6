import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from elixir_projects import app, read, server, write_project
from firebreak_ir import InputError
from firebreak_ir.extraction.elixir import stdlib
from firebreak_ir.extraction.evaluation import evaluator
from firebreak_ir.extraction.extract import extract
from firebreak_ir.extraction.libraries.models import Models
from firebreak_ir.extraction.workspace.folder import MAX_FILE_BYTES
from support import fbir

DEPOT = Path(__file__).parent / "depot"


def named(name):
    return app("[]").replace("App do", f"{name} do")


def supervisors(root):
    return [bundle["supervisor"].removeprefix("Elixir.") for bundle in extract(root).data["supervisors"]]


def test_an_umbrella_without_its_dependencies_builds_and_tests(tmp_path):
    files = {
        "mix.exs": '[apps_path: "parts", deps: [{:near, path: "vendor/near"}, {:far, path: "../far"}]]',
        "parts/one/mix.exs": 'defp elixirc_paths(:test), do: ["qa"]\ndefp elixirc_paths(_), do: ["lib", "web"]',
        "parts/one/lib/one/test/deps/a.ex": named("One"),
        "parts/one/web/a.ex": named("Web"),
        "vendor/near/mix.exs": "",
        "vendor/near/lib/a.ex": named("Near"),
    }
    left_out = ["deps/d/lib", "_build/dev", "test/support", "parts/one/test", "parts/one/qa", "examples/lib", "../far"]
    write_project(tmp_path / "p", files | {f"{folder}/a.ex": named(f"Out{n}") for n, folder in enumerate(left_out)})
    (tmp_path / "p/parts/one/lib/loop").symlink_to(tmp_path / "p")
    assert supervisors(tmp_path / "p") == ["Near", "One", "Web"]


def test_none_of_the_code_is_run(tmp_path):
    code = f'File.write!("{tmp_path}/ran", "")\n'
    extract(write_project(tmp_path, {"mix.exs": code, "lib/a.ex": code + app("[]")}))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("files", [{}, {"deps/a/lib/a.ex": app("[]")}, {"lib/a.ex": "defmodule A do ["}])
def test_a_folder_with_no_readable_source_is_an_error(tmp_path, files):
    called = fbir("extract", write_project(tmp_path, files))
    assert (called.code, called.out) == (2, "")
    assert "no Elixir source" in called.err


def test_a_missing_folder_is_an_error(tmp_path):
    with pytest.raises(InputError, match="no such folder"):
        extract(tmp_path / "nowhere")


@pytest.mark.parametrize(
    ("content", "reason", "code"),
    [
        (b"defmodule B do\ndef f, do: [1, , 2]\nend", "lib/b.ex:2: syntax error", 0),
        (b"defmodule B do\nuse Supervisor\ndef f, do: [1, , 2]\nend", "lib/b.ex:3: syntax error", 3),
        (b"# caf\xe9\n", "lib/b.ex:1: not UTF-8", 3),
        (b"#" * (MAX_FILE_BYTES + 1), "lib/b.ex is larger", 3),
        (b"defmodule B do\nuse Application\ndef start(_, _), do: Lib.go()\nend", "no supervisor was found", 3),
        (b"defmodule B do\nuse Application\ndef start(_, _), do: {:ok, self()}\nend", "no supervisor was found", 0),
        (b"defmodule A, do: 1", "A is defined again", 0),
    ],
    ids=["broken", "broken supervisor", "encoding", "size", "hidden tree", "no tree", "twice"],
)
def test_a_gap_costs_its_file_and_is_never_silent(tmp_path, content, reason, code):
    write_project(tmp_path, {"lib/a.ex": app("[A]", server("A"))})
    (tmp_path / "lib/b.ex").write_bytes(content)
    called = fbir("extract", tmp_path)
    assert called.code == 0
    assert reason in called.err
    assert "1 gap in the source" in called.err
    checked = fbir("check", "-", stdin=called.out)
    assert checked.code == code
    assert reason in checked.out


def test_a_pipe_is_not_waited_for(tmp_path):
    write_project(tmp_path, {"lib/a.ex": app("[]")})
    os.mkfifo(tmp_path / "lib/b.ex")
    assert extract(tmp_path).warnings == ("lib/b.ex is not a regular file.",)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    for path in DEPOT.rglob("*.ex*"):
        (copy := tmp_path / path.relative_to(DEPOT)).parent.mkdir(exist_ok=True)
        copy.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert extract(tmp_path) == extract(DEPOT)


def test_the_command_writes_the_same_valid_document_each_time(tmp_path):
    for seed in "12":
        command = [sys.executable, "-m", "firebreak_ir", "extract", DEPOT, "--out", tmp_path / seed]
        subprocess.run(command, env={**os.environ, "PYTHONHASHSEED": seed}, check=True, capture_output=True)
    assert (tmp_path / "1").read_bytes() == (tmp_path / "2").read_bytes()
    assert next(iter(json.loads((tmp_path / "1").read_text()))) == "schema_version"
    assert fbir("validate", "--strict", tmp_path / "1").code == 0


@pytest.mark.parametrize(
    ("expression", "body"),
    [
        ("l = [A]\n" + "l = l ++ l\n" * 60 + "l", ""),
        ("l = A\n" + "l = {l, l}\n" * 60 + "[l]", ""),
        ("grow([A], 1)", "def grow(l, n), do: grow([n | l], n + 1) ++ grow(l, n + 2)"),
        ("for a <- 1..60, b <- 1..60, c <- 1..60, d <- 1..60, do: {A, a + b + c + d}", ""),
        ("[" * 3000 + "]" * 3000, ""),
        ("all()", "@a [A]\n" + "@a @a ++ @a\n" * 60 + "def all, do: @a"),
    ],
    ids=["doubled list", "doubled tuple", "recursion", "loops", "nesting", "attributes"],
)
def test_code_without_end_is_marked(monkeypatch, expression, body):
    monkeypatch.setattr(evaluator, "MAX_STEPS", 20_000)
    document = read(app(expression, body=body))
    assert document.extra["source"]["gaps"] or any(bundle.extra.get("unresolved") for bundle in document.supervisors)


def test_a_macro_that_expands_to_itself_ends():
    macro = "defmodule M do\ndefmacro __using__(_), do: quote(do: use(M))\nend\ndefmodule A, do: use(M)"
    assert read(app("[A]", macro)).extra["source"]["gaps"]


_LEAVES = ["A", "nil", "x", "1", '""', "[]", "{}", "%{}", ":name", "self()", "&f/1", "@a", "__MODULE__", "{:ok, x}"]
_SHAPES = [
    *("[%s | %s]", "{%s, %s}", "{:via, %s, %s}", "%%{%s => %s}", "%%{id: %s, start: %s}", "[name: %s, restart: %s]"),
    *("(%s) ++ (%s)", "(%s) |> f(%s)", "if(%s, do: %s)", "(%s) = (%s)", "fn %s -> %s end", "for(x <- %s, do: %s)"),
    *(f"{module.removeprefix('Elixir.') if module[0] == 'E' else ':' + module}.{name}({given})"
      for module, name in sorted(stdlib.BUILTINS | Models().builtins) if name.isidentifier() and " " not in module
      for given in ("%s, %s", "%s, [%s], x")),
]  # fmt: skip
_CODE = st.recursive(
    st.sampled_from(_LEAVES),
    lambda inner: st.builds(
        lambda shape, a, b: shape % (a, b), st.sampled_from(_SHAPES[:12]) | st.sampled_from(_SHAPES), inner, inner
    ),
    max_leaves=8,
)


@settings(max_examples=150)
@given(_CODE, _CODE)
def test_any_code_gives_a_valid_document(listed, code):
    source = app(listed, server("A", f"def handle_info(x, _), do: ({code})", code), "defmodule Z, do: 1")
    assert read(source).extra["source"]["files"] == 1


@pytest.mark.parametrize(("only", "files"), [(":test", 1), ("[:dev, :test]", 1), ("[:dev, :prod]", 2)])
def test_a_path_dependency_of_the_tests_is_left_out(tmp_path, only, files):
    mix = f'defmodule M do\ndefp deps, do: [{{:aid, path: "aid", only: {only}}}]\nend'
    write_project(tmp_path, {"mix.exs": mix, "lib/app.ex": app("[]"), "aid/lib/a.ex": "defmodule A, do: nil"})
    assert extract(tmp_path).data["source"]["files"] == files


def test_a_raw_sigil_may_end_in_backslashes(tmp_path):
    write_project(tmp_path, {"lib/app.ex": app("[]", body='def marks, do: [f(~S(\\\\)),\nf(~S(\\"))]')})
    assert not extract(tmp_path).warnings


def test_a_file_that_does_not_parse_says_what_it_may_define(tmp_path):
    broken = "defmodule B do\n  defmodule Inner do\n    use GenServer\n  end\nend\ndefmodule C.D do\ndef ("
    write_project(tmp_path, {"lib/a.ex": app("[]"), "lib/b.ex": broken})
    (gap,) = extract(tmp_path).data["source"]["gaps"]
    assert (gap["may_hide_supervisors"], gap["modules"]) == (True, ["Elixir.B", "Elixir.B.Inner", "Elixir.C.D"])


def test_an_ignore_comment_covers_its_line_or_the_next_statement(tmp_path):
    source = """
    # fbir:ignore one the whole module
    defmodule A do
      # fbir:ignore two,three a function
      @impl true
      def init(_) do
        # fbir:ignore four the first statement
        f("# fbir:ignore five in a string")
        g() # fbir:ignore six this line
      end
    end"""
    found = extract(write_project(tmp_path, {"lib/a.ex": source})).data["source"]["ignores"]
    assert [(each["rule"], each["line"], each["last_line"], each.get("module")) for each in found] == [
        ("one", 2, 11, "Elixir.A"),
        ("two", 4, 10, None),
        ("three", 4, 10, None),
        ("four", 7, 8, None),
        ("six", 9, 9, None),
    ]
    assert (found[0]["file"], found[0]["reason"]) == ("lib/a.ex", "the whole module")
