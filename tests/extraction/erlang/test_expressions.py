"""Erlang's expressions and standard library, seen through the child list that they make."""

import pytest

from erlang_projects import children, read, server, supervisor

RECORD = "-record(c, {name :: atom(), on = true :: boolean() | fun((a, b) -> c), extra = [x]})."


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("[w(a), w('b c') | [w(c)]] ++ [w(d)]", "a b c c d"),
        ("[w(N) || N <- [a, b, c], N =/= b]", "a c"),
        ("[w(N) || {N, true} <- [{a, true}, {b, false}]]", "a"),
        ("[w(N) || N := true <- #{a => true, b => false}]", "a"),
        ("[w(N) || N <:- [a, b] && On <- [false, true], On]", "b"),
        ("[w(a) || x:y()]", "a?"),
        ("lists:map(fun w/1, [a, b])", "a b"),
        ("lists:foldl(fun(N, Acc) -> [w(N) | Acc] end, [], [a, b])", "b a"),
        ("lists:foldr(fun(N, Acc) -> [w(N) | Acc] end, [], [a, b])", "a b"),
        ("lists:filtermap(fun(a) -> {true, w(z)}; (_) -> false end, [a, b])", "z"),
        ("lists:append([[w(a)], [], lists:flatten([[[w(b)]]])])", "a b"),
        ("[w(N) || N <- lists:usort([c, a, c])]", "a c"),
        ("[w(N) || {_, N} <- lists:keystore(2, 1, lists:enumerate([a, b]), {2, z})]", "a z"),
        ("{_, N} = lists:keyfind(k, 1, [{j, a}, {k, b}]), [w(N)]", "b"),
        ("[w(proplists:get_value(k, [j, {k, a}])), w(proplists:get_value(k, [], b))]", "a b"),
        ("M = maps:merge(#{k => a, j => b}, #{k => c}), [w(maps:get(K, M, d)) || K <- [k, j, i]]", "c b d"),
        ("maps:fold(fun(K, _, Acc) -> Acc ++ [w(K)] end, [], #{a => 1})", "a"),
        (
            '[w(list_to_atom(atom_to_list(?MODULE) ++ "_" "w" ++ integer_to_list(I))) || I <- lists:seq(1, 2)]',
            "top_w1 top_w2",
        ),
        ('[w(list_to_atom(lists:flatten(io_lib:format("~s_~p", [a, 16#f]))))]', "a_15"),
        ('[w(binary_to_atom(<<(atom_to_binary(a))/binary, "_x">>)), w(list_to_atom(lists:concat([a, 1])))]', "a_x a1"),
        ("X = a, case b of X -> [w(same)]; _ -> [w(other)] end", "other"),
        ("X = a, (fun(X) -> [w(X)] end)(b)", "b"),
        ("case x:y() of 1 -> L = [w(a), w(b)]; _ -> L = [w(a)] end, L", "a b?"),
        ("if 1 > 2; a == a, 2 =< 2 -> [w(a)]; true -> [] end", "a"),
        ("case 1 + 2 * 3 - 4 - 1 of 2 -> [w(a)]; _ -> [] end", "a"),
        ("[w(a) || true orelse x:y()] ++ [w(b) || false andalso x:y()]", "a"),
        ("try [w(a)] of L -> L ++ [w(b)] catch _:_ -> [w(a)] after ok end", "a b?"),
        ("maybe {ok, A} ?= {ok, a}, {ok, B} ?= error, [w(A), w(B)] else error -> [w(c)] end", "c"),
        ("maybe (#c{} = C) ?= #c{name = a}, [w(C#c.name)] end", "a"),
        ("[w(maybe), w(else)]", "maybe else"),
        ("[w(C#c.name) || C = #c{on = true} <- [#c{name = a}, (#c{name = b})#c{on = false}]]", "a"),
        ("[w(N) || N <- (#c{})#c.extra] ++ [w((#c{_ = z})#c.name)]", "x z"),
        ("[w(a) || is_record(#c{}, c), is_tuple(#c{}), not is_map(#c{})]", "a"),
        ('case "ab" of [_ | _] -> [w(a)]; _ -> [] end', "a?"),
        ('_ = [$., $%, $", "%. ", \'. \', ~S(. \\), """\n  ". %\n  """], [w(a)]', "a"),
        ("M = ?MODULE, F = w, [M:F(a), apply(M, F, [b]), (fun M:F/1)(c)]", "a b c"),
    ],
)
def test_child_lists(expression, expected):
    assert children(supervisor(expression, above=RECORD)) == expected


LOOPS = """
down([], _, Acc) -> lists:reverse(Acc);
down([Name | Rest], State, Acc) -> down(Rest, x:next(State), [w(Name) | Acc]).
gather([], Acc) -> Acc;
gather([0 | Rest], Acc) -> gather(Rest, [w(a) | Acc]);
gather([_ | Rest], Acc) -> gather(Rest, [w(b) | Acc]).
count(0) -> [];
count(N) -> [w(a) | count(N - 1)]."""


@pytest.mark.parametrize(
    ("expression", "expected"),
    [("down([a, b, c], x:y(), [])", "a b c"), ("count(3)", "a a a")],
)
def test_a_loop_on_known_values_is_exact(expression, expected):
    assert children(supervisor(expression, below=LOOPS)) == expected


def test_a_loop_down_an_unknown_list_gives_any_number_of_each_child():
    listed = read(supervisor("gather(x:y(), [w(first)])", below=LOOPS)).by_name["top"].children
    assert {child.module for child in listed if child.extra.get("instances") == "any"} - {"(unresolved)"} == {"a", "b"}
    assert len(listed) < 10


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("#{}", ("one_for_one", 1, 5)),
        ("{rest_for_one, 2 * 5, 1_000}", ("rest_for_one", 10, 1000)),
        ('#{intensity => list_to_integer(os:getenv("MAX", "9"))}', ("one_for_one", None, 5)),
    ],
)
def test_flags(flags, expected):
    (top,) = read(supervisor(flags=flags)).supervisors
    assert (top.strategy, top.max_restarts, top.max_seconds) == expected


PADDING = 'io:format("~p", [[' + "a_long_atom_that_makes_it_no_short_function, " * 12 + "a]])"


@pytest.mark.parametrize(
    ("init", "below", "needed"),
    [
        ("b:get()", "", True),
        ("catch b:get()", "", False),
        ("try b:get() catch exit:_ -> ok end", "", False),
        ("try b:get() catch error:_:_Stack -> ok; thrown -> ok end", "", True),
        ("spawn(fun b:get/0)", "", False),
        ("?NOT_FOUND(b:get(), X when X)", "", False),
        ("c:far()", "", True),
    ],
)
def test_a_start_needs_what_it_calls_and_does_not_catch(init, below, needed):
    far = f"-module(c).\n-export([far/0]).\n-import(b, [get/0]).\n-define(ASK, get()).\nfar() -> {PADDING}, ?ASK.\n"
    files = {"top": supervisor("[w(b), w(a)]"), "a": server("a", init, below), "b": server("b"), "c": far}
    document = read({f"src/{name}.erl": text for name, text in files.items()})
    assert [(edge.target, edge.in_init) for edge in document.edges if edge.caller == "a"] == [("b", needed)]


def test_a_child_spec_from_a_long_function_is_followed():
    below = f"add() -> supervisor:start_child(top, spec()).\nspec() -> {PADDING}, "
    below += "{a, {a, start_link, []}, temporary, 1, worker, []}."
    (top,) = read(supervisor(above="-export([add/0]).", below=below)).supervisors
    assert [(child["module"], child["restart"]) for child in top.extra["dynamic_children"]] == [("a", "temporary")]
