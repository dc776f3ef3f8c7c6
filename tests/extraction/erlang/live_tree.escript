#!/usr/bin/env escript
%% Builds and starts the application in the working directory, and prints its running tree in start order.
main(_) ->
    ok = file:make_dir("ebin"),
    true = code:add_patha("ebin"),
    {ok, Rebar} = file:consult("rebar.config"),
    Options = [report, {outdir, "ebin"}, {i, "include"} | proplists:get_value(erl_opts, Rebar)],
    [{ok, _} = compile:file(File, Options) || File <- filelib:wildcard("src/*.erl")],
    {ok, [App]} = file:consult("src/wharf.app.src"),
    ok = application:load(App),
    {ok, [Config]} = file:consult("config/sys.config"),
    ok = application:set_env(Config),
    ok = application:start(wharf),
    print(whereis(wharf_sup), 0).

print(Supervisor, Depth) ->
    %% OTP's record has the strategy first, then the intensity and the period as its first numbers.
    State = tuple_to_list(sys:get_state(Supervisor)),
    [Intensity, Period | _] = lists:filter(fun erlang:is_integer/1, State),
    [Closing] = [Each || Each <- State, lists:member(Each, [never, any_significant, all_significant])],
    io:format("~p ~p ~p ~p ~p~n", [Depth, lists:nth(3, State), Intensity, Period, Closing]),
    [child(Supervisor, Child, Depth) || Child <- lists:reverse(supervisor:which_children(Supervisor))].

child(Supervisor, {Id, Pid, Type, _}, Depth) ->
    {ok, #{start := {Module, _, _}, restart := Restart}} = supervisor:get_childspec(Supervisor, Id),
    io:format("~p ~p ~p ~p ~p~n", [Depth, Id, Module, Restart, Type]),
    Type =:= supervisor andalso print(Pid, Depth + 1).
