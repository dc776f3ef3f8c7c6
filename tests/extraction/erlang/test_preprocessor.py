import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from elixir_projects import write_project
from erlang_projects import children, extracted, read, server, supervisor
from firebreak_ir import InputError, loads
from firebreak_ir.extraction.erlang import stdlib
from firebreak_ir.extraction.extract import extract
from support import fbir


@pytest.mark.parametrize(
    ("above", "expression", "expected"),
    [
        ("-define(A, a).\n-define(W(N), w(N)).\n-define(W(N, M), w(N), w(M)).", "[?W(?A), ?W(b, c)]", "a b c"),
        ("-define(F, w).", "[?F(a)]", "a"),
        ("-define(ID(X), X).", "?ID([w(?ID(case a of a -> ok, b end)) || _ <- [{1, 2}]])", "b"),
        ("-define(A, a).\n-undef(A).\n-define(A, b).", "[w(?A), w(?FUNCTION_NAME)]", "b init"),
        ("-ifdef(TEST).\n-define(A, t).\n-else.\n-define(A, p).\n-endif.", "[w(?A)]", "p"),
        (
            "-ifdef(X).\n-ifndef(Y).\n-define(A, x).\n-else.\nbroken(.\n-endif.\n-else.\n-define(A, y).\n-endif.",
            "[w(?A)]",
            "y",
        ),
        ("-if(?OTP_RELEASE < 21).\n-define(A, a).\n-elif(not defined(B)).\n-define(A, b).\n-endif.", "[w(?A)]", "b"),
        ("-define(N, 1).\n-define(N(X), ?N + X).", "[w(a) || ?N(1) == 2]", "a"),
        ("-define(GET(K, V), pick(K) -> V).\n?GET(1, a);\n?GET(2, b).", "[w(pick(2))]", "b"),
        ("-define(GET(K, V), pick(K) -> V).\npick(0) -> z;\n?GET(2, b);\npick(_) -> y.", "[w(pick(0))]", "z"),
        ("size(X) when is_atom(X); size(X) > 1 -> a;\nsize(_) -> b.", "[w(size(x))]", "a"),
        ('-include_lib("kernel/include/logger.hrl").', '?LOG_INFO("x" ?Y), [w(a) || ?ON]', "a?"),
    ],
)
def test_macros(above, expression, expected):
    assert children(supervisor(expression, above=above)) == expected


def test_headers_are_found_where_the_build_looks():
    includes = ["own.hrl", "beside.hrl", "extra.hrl"]
    above = "".join(f'-include("{name}").\n' for name in includes) + '-include_lib("other/include/o.hrl").'
    guarded = '-ifndef(OWN).\n-define(OWN, a).\n-include("own.hrl").\n-endif.'
    files = {
        "rebar.config": "{erl_opts, [{i, \"more\"}, {d, 'LEVEL', e}, {platform_define, \"^2\", 'NEW', f}]}.",
        "apps/one/src/deep/top.erl": supervisor(
            "[w(N) || N <- [?OWN, ?BESIDE, ?EXTRA, o(), ?LEVEL, ?NEW]]", above=above
        ),
        "apps/one/include/own.hrl": guarded,
        "apps/one/src/deep/beside.hrl": "-define(BESIDE, b).",
        "more/extra.hrl": "-define(EXTRA, c).",
        "apps/two/src/other.app.src": "{application, other, []}.",
        "apps/two/src/other.erl": "-module(other).",
        "apps/two/include/o.hrl": "o() -> d.",
    }
    assert children(files) == "a b c d e f"


DOUBLING = "-define(M0, a).\n" + "".join(f"-define(M{n + 1}, {{?M{n}, ?M{n}}}).\n" for n in range(60))
FANNING = {f"src/h{n}.hrl": f'-include("h{n + 1}.hrl").\n' * 20 for n in range(6)} | {"src/h6.hrl": ""}


@pytest.mark.parametrize(
    ("above", "expression", "more", "words"),
    [
        ("-define(A, [?B]).\n-define(B, ?A).", "?A", {}, "src/top.erl:7: the macro ?A is recursive"),
        ("-define(A(X), ?A(X)).\nunused() -> ?A(1).", "[]", {}, "the macro ?A is recursive"),
        (DOUBLING, "?M60", {}, "expand to more than the limit"),
        ('-include("a.hrl").', "[]", {"src/a.hrl": '-include("a.hrl").'}, "the include of a.hrl is recursive"),
        ('-include("h0.hrl").', "[]", FANNING, "limit of 1,000 includes"),
        ('-include("../../out.hrl").', "[]", {"../out.hrl": ""}, "../../out.hrl leads out of the project"),
        ('-include("ABSOLUTE").', "[]", {"../out.hrl": ""}, "out.hrl leads out of the project"),
        ('-include("link.hrl").', "[]", {"../out.hrl": ""}, "link.hrl leads out of the project"),
        (
            '-include("a.hrl").',
            "[]",
            {"src/a.hrl": "\nf( -> ."},
            "src/a.hrl:2: syntax error, so src/top.erl is left out",
        ),
        ("-ifdef(X).", "[]", {}, "src/top.erl:4: syntax error: this condition has no -endif"),
        ("unused() -> ok\nnext() -> ok.", "[]", {}, "src/top.erl:5: syntax error"),
        ("", "[w(a), , w(b)]", {}, "src/top.erl:6: syntax error, so top is read only in part"),
        ("", "[" * 5000 + "]" * 5000, {}, "too deep"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read_is_refused_by_name_and_is_no_pass(tmp_path, above, expression, more, words):
    top = supervisor(expression, above=above.replace("ABSOLUTE", str(tmp_path / "out.hrl")))
    root = write_project(tmp_path / "p", {"src/top.erl": top, "src/ok.erl": supervisor(name="ok"), **more})
    os.symlink(tmp_path / "out.hrl", root / "src/link.hrl")
    called = fbir("check", root)
    assert (called.code, words in called.err) == (3, True)


def test_a_broken_file_says_what_it_may_define():
    files = {"src/top.erl": supervisor(), "src/a.erl": server("a") + "f(", "src/b.erl": '-module(b).\nf() -> "'}
    gaps = extracted(files).data["source"]["gaps"]
    assert [(gap["modules"], gap["may_hide_supervisors"]) for gap in gaps] == [(["a"], True), (["b"], False)]


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_files_as_people_save_them(tmp_path, encoding):
    files = {
        "src/top.erl": supervisor("[w('café'), w(?B)]", above='%% © Åke\n-include("h.hrl").'),
        "src/h.hrl": "-define(B, überall). % §\n",
        "src/top.app.src": '{application, top, [{description, "é"}]}.\n',
    }
    clean = extract(write_project(tmp_path, files))
    assert [child["module"] for child in clean.data["supervisors"][0]["children"]] == ["café", "überall"]
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding=encoding, newline="\r\n")
    assert extract(tmp_path) == clean


def test_an_ignore_comment_covers_its_line_or_what_follows():
    source = """% fbir:ignore one the whole module
    -module(top).
    %% fbir:ignore two a function
    -spec f(_) -> ok.
    f(1) ->
        % fbir:ignore three a call
        g("% fbir:ignore four in a string",
          2),
        ok; % fbir:ignore five this line
    % fbir:ignore six a clause
    f(_) ->
        ok.
    """
    found = extracted({"top.erl": source}).data["source"]["ignores"]
    assert [(each["rule"], each["line"], each["last_line"], each.get("module")) for each in found] == [
        ("one", 1, 13, "top"),
        ("two", 3, 12, None),
        ("three", 6, 8, None),
        ("five", 9, 9, None),
        ("six", 10, 12, None),
    ]


_LEAVES = [
    "a",
    "X",
    "_",
    "1",
    "-1",
    '"s"',
    "<<>>",
    "[]",
    "{}",
    "#{}",
    "#r{}",
    "#r.f",
    "self()",
    "fun w/1",
    "?M",
    "?U",
    "w(a)",
]
_SHAPES = [
    *("[%s | %s]", "{%s, %s}", "#{%s => %s}", "(%s)#r{f = %s}", "(%s) ++ (%s)", "(%s) = (%s)", "(%s) ! (%s)"),
    *("fun(%s) -> %s end", "[%s || X <- %s]", "case %s of X -> %s end", "try %s of X -> X catch _:_ -> %s end"),
    *("receive %s -> a after 1 -> %s end", "maybe X ?= %s, %s end", "?M(%s, %s)", "?U(%s, %s)", "(%s):(%s)(a)"),
]
_CALLS = [
    f"{module}:{name}({given})"
    for module, name in sorted(stdlib.BUILTINS)
    if name.isidentifier()
    for given in ("begin %s, %s end", "%s, %s", "%s, 1, %s", "1, %s, [%s], a")
]
CODE = st.recursive(
    st.sampled_from(_LEAVES),
    lambda inner: st.builds(
        lambda s, a, b: s % (a, b), st.sampled_from(_SHAPES) | st.sampled_from(_CALLS), inner, inner
    ),
    max_leaves=8,
)
DEFINITIONS = "-record(r, {f = #r{}}).\n-define(M, a).\n-define(M(A, B), {B, A})."


@settings(max_examples=150)
@given(CODE, CODE)
def test_any_code_gives_a_valid_document(listed, code):
    worker = server("a", code, f"handle_info(X, _) -> {code}.").replace(
        "start_link() ->", f"{DEFINITIONS}\nstart_link() ->"
    )
    assert (
        read({"src/top.erl": supervisor(listed, above=DEFINITIONS), "src/a.erl": worker}).extra["source"]["files"] == 2
    )


_PIECES = [
    *"()[]{}<>#?:;,.'\"$%~\\|=-/\n\0 é²",
    *(
        "end ",
        "fun ",
        "?M",
        "??",
        '"""\n',
        ". ",
        "-ifdef(M).\n",
        "-else.\n",
        "-endif.\n",
        "-define(M, ",
        "-if(",
        "9" * 5000,
    ),
    *('-include("h.hrl").\n', "-record(", "-export([", "-module(", "-undef(", "36#z", "${V:-", "{{v}}"),
]
FILES = {
    "src/top.erl": supervisor("[?W(a), w((#r{})#r.f)]", above='-include("h.hrl").'),
    "src/h.hrl": "-ifndef(H).\n-define(H, 1).\n-define(W(N), w(N)).\n-record(r, {f = b :: atom()}).\n-endif.\n",
    "src/a.erl": server("a", "try application:get_env(top, k) catch C:R -> {C, R} end"),
    "src/top.app.src": "{application, top, [{mod, {top, []}}, {env, [{k, 1}]}]}.\n",
    "rebar.config": '{erl_opts, [{d, x}, {i, "src"}]}.\n{relx, [{sys_config, "s.config"}]}.\n{src_dirs, ["src"]}.\n',
    "s.config": '[{top, [{k, "v"}]}, "s"].\n',
    "lib/e.ex": "defmodule E do\n  use GenServer\n  # fbir:ignore a b\n  def init(_), do: {:ok, :a.get()}\nend\n",
    "mix.exs": 'defmodule P do\n  def project, do: [app: :e, elixirc_paths: ["lib"], deps: [{:x, path: "x"}]]\nend\n',
    "config/config.exs": 'import Config\nconfig :top, k: [a: 1]\nimport_config "#{config_env()}.exs"\n',
}
DAMAGE = st.tuples(st.sampled_from(sorted(FILES)), st.floats(0, 1), st.integers(0, 8), st.sampled_from(_PIECES))


@settings(max_examples=200)
@given(st.lists(DAMAGE, min_size=1, max_size=4))
def test_damaged_files_of_both_languages_give_a_document_or_a_clear_error(damage):
    files = dict(FILES)
    for name, where, removed, piece in damage:
        start = int(where * len(files[name]))
        files[name] = files[name][:start] + piece + files[name][start + removed :]
    try:
        extraction = extracted(files)
    except InputError as error:
        assert "can be read" in str(error)
    else:
        assert loads(extraction.data).extra["source"]["files"] >= 1
