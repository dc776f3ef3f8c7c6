#!/usr/bin/env escript
%%! -hidden -dist_listen false -start_epmd false -nocookie -kernel logger_level none
%% Connects to a node, has it evaluate the expression in a file, and prints the binary that this gives.
%% Arguments: the node, the file, and the milliseconds to wait. The cookie is in the environment.
%% On failure it prints one word for the cause, and never a term from the node.
-mode(compile).

%% net_kernel gives up on a silent node after 7 seconds. A refusal comes at once.
-define(SILENCE_MS, 6000).

main([Given, File, Milliseconds]) ->
    list_to_integer(erlang:system_info(otp_release)) >= 23 orelse fail(old_erlang),
    {Name, Host} = case string:split(Given, "@") of
                       [Bare] -> {Bare, hd(string:split(element(2, inet:gethostname()), "."))};
                       [Before, After] -> {Before, After}
                   end,
    Node = list_to_atom(Name ++ "@" ++ Host),
    {Here, Names} = case lists:member($., Host) of true -> {"127.0.0.1", longnames}; false -> {"localhost", shortnames} end,
    case net_kernel:start([list_to_atom("fbir_" ++ os:getpid() ++ "@" ++ Here), Names]) of
        {ok, _} -> ok;
        _ -> fail(no_distribution)
    end,
    erlang:set_cookie(Node, list_to_atom(os:getenv("FBIR_COOKIE"))),
    Began = erlang:monotonic_time(millisecond),
    net_kernel:connect_node(Node) =:= true orelse diagnose(Name, Host, erlang:monotonic_time(millisecond) - Began),
    {ok, Text} = file:read_file(File),
    {ok, Tokens, _} = erl_scan:string(binary_to_list(Text) ++ "."),
    {ok, [Expression]} = erl_parse:parse_exprs(Tokens),
    case rpc:call(Node, erl_eval, expr, [Expression, [], none], list_to_integer(Milliseconds)) of
        {value, Answer, _} when is_binary(Answer) -> io:put_chars(Answer);
        {badrpc, timeout} -> fail(silent);
        {badrpc, nodedown} -> fail(lost);
        _ -> fail(failed)
    end.

diagnose(_, _, Waited) when Waited >= ?SILENCE_MS -> fail(silent);
diagnose(Name, Host, _) ->
    case net_adm:names(Host) of
        {ok, Known} -> fail(case lists:keymember(Name, 1, Known) of true -> refused; false -> unregistered end);
        {error, nxdomain} -> fail(no_host);
        {error, _} -> fail(no_epmd)
    end.

fail(Cause) -> io:format("~s~n", [Cause]), halt(3).
