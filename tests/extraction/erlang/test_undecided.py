"""A header that is not found may define any macro, so what depends on that is not known."""

import pytest

from erlang_projects import extracted, server, supervisor
from firebreak_ir import loads

MISSING = '-include_lib("limits/include/limits.hrl").\n'
DEFAULT = "-ifndef(MAX).\n-define(MAX, 100).\n-endif.\n"


def choice(condition, first="-define(MAX, 1).", second="-define(MAX, 100)."):
    return f"{condition}.\n{first}\n-else.\n{second}\n-endif.\n"


def top(above, budget="?MAX", children="[w(a)]", files=None):
    source = supervisor(children, f"#{{intensity => {budget}}}", above)
    document = loads(extracted({"src/top.erl": source} | (files or {})).data)
    assert not document.unread
    return document.by_name["top"]


@pytest.mark.parametrize(
    ("above", "budget", "possible"),
    [
        (MISSING + DEFAULT, "?MAX", [100]),
        ('-include("generated.hrl").\n' + DEFAULT, "?MAX", [100]),
        (MISSING + choice("-ifdef(STRICT)"), "?MAX", [1, 100]),
        (MISSING + choice("-if(defined(STRICT))"), "?MAX", [1, 100]),
        (choice("-if(?NOT_FOUND > 1)"), "?MAX", [1, 100]),
        (MISSING + "-ifdef(A).\n-define(B, 1).\n-endif.\n" + choice("-ifdef(B)"), "?MAX", [1, 100]),
        (MISSING + choice("-ifdef(STRICT)", "most() -> 1.", "most() -> 100."), "most()", [1, 100]),
        (MISSING + choice("-ifdef(STRICT)", "-define(M(A), A).", "-define(M(B), 100)."), "?M(1)", [1, 100]),
        (MISSING + choice("-ifdef(STRICT)", "-record(r, {m = 1}).", "-record(r, {m = 9})."), "(#r{})#r.m", []),
        (MISSING + "-define(MAX, 100).\n-ifdef(STRICT).\n-undef(MAX).\n-define(MAX, 1).\n-endif.", "?MAX", [1, 100]),
    ],
)
def test_a_budget_that_the_header_may_decide_is_unresolved(above, budget, possible):
    bundle = top(above, budget)
    assert (bundle.max_restarts, bundle.extra["possible"]) == (None, {"max_restarts": possible})


@pytest.mark.parametrize(
    ("above", "files"),
    [
        (DEFAULT + MISSING, {}),
        ('-include_lib("kernel/include/logger.hrl").\n' + DEFAULT, {}),
        (MISSING + choice("-ifdef(TEST)"), {}),
        (MISSING + "-undef(MAX).\n" + DEFAULT, {}),
        (MISSING + choice("-ifdef(STRICT)", "-define(MAX, 100)."), {}),
        (MISSING + choice("-ifdef(STRICT)"), {"rebar.config": "{profiles, [{ci, [{erl_opts, [{d, 'STRICT'}]}]}]}."}),
        (
            MISSING + '-include("a.hrl").',
            {"src/a.hrl": "-ifndef(A_HRL).\n-define(A_HRL, 1).\n-define(MAX, 100).\n-endif."},
        ),
    ],
)
def test_one_that_it_cannot_decide_is_known(above, files):
    assert top(above, files=files).max_restarts == 100


def test_children_of_either_branch_are_conditional():
    above = MISSING + choice("-ifdef(CLUSTER)", "-define(MORE, [w(b)]).", "-define(MORE, []).")
    listed = top(above, "1", "[w(a) | ?MORE]").children
    assert [(each.module, "conditional" in each.extra) for each in listed] == [("a", False), ("b", True)]


def test_such_a_macro_may_stand_wherever_another_does():
    values = {"M": "gen_tcp", "F": "connect", "S": '"x"', "N": "8", "R": "r"}
    defaults = "".join(f"-ifndef({name}).\n-define({name}, {value}).\n-endif.\n" for name, value in values.items())
    init = '{ok, _} = ?M:?F("a" ?S, ?S "b", [<<1:?N, ?N, ?S>>, fun ?M:?F/3, #?R{}, -?N]), ?N = case 1 of ?N -> 8 end'
    source = server("a", init).replace("-compile", f"{MISSING}{defaults}-compile")
    (child,) = top("", "1", files={"src/a.erl": source}).children
    assert [use["when"] for use in child.extra["uses"]] == ["init"]


def test_a_macro_of_the_missing_header_may_be_a_record():
    init = 'S = ?STATE{port = 1}, {ok, _} = gen_tcp:connect("h", S?STATE.port, []), S?STATE{port = 2}'
    source = server("a", init).replace("-compile", f"{MISSING}-compile")
    (child,) = top("", "1", files={"src/a.erl": source}).children
    assert [use["when"] for use in child.extra["uses"]] == ["init"]
