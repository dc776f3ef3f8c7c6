%% The first half of the expression that observes a node: from its processes to trees of maps.
%%
%% It is interpreted on the node, by erl_eval, so it has no records or macros, and long lists go through match
%% specifications, which run natively. It holds no slash and no backslash outside comments: see expression.py.
%% Start arguments and state are seen only inside Ask, and never leave it, not even in an error.

Deadline = erlang:monotonic_time(millisecond) + TotalMs,

%% A question is put by a process of its own, whose memory goes with it. The answer is {ok, Value}, failed or stuck.
Ask = fun(Question) ->
    {Pid, Monitor} = spawn_monitor(fun() -> exit({answer, try {ok, Question()} catch _:_ -> failed end}) end),
    receive
        {'DOWN', Monitor, _, _, {answer, Answer}} -> Answer;
        {'DOWN', Monitor, _, _, _} -> failed
    after max(0, min(CallMs, Deadline - erlang:monotonic_time(millisecond))) ->
        exit(Pid, kill),
        demonitor(Monitor, [flush]),
        stuck
    end
end,
Select = fun(Rows, Clauses) -> ets:match_spec_run(Rows, ets:match_spec_compile(Clauses)) end,

%% An id as Elixir writes it, or none if it holds text, a pid or anything else that may be secret or may change.
Show = fun Show(Term) ->
    case Term of
        _ when Term =:= nil; is_boolean(Term) -> atom_to_list(Term);
        _ when is_atom(Term) -> case atom_to_list(Term) of "Elixir." ++ Short -> Short; Name -> ":" ++ Name end;
        _ when is_integer(Term), abs(Term) < 1000 -> integer_to_list(Term);
        _ when is_tuple(Term), tuple_size(Term) < 8 ->
            Parts = lists:map(Show, tuple_to_list(Term)),
            case lists:member(none, Parts) of
                true -> none;
                false -> lists:flatten(["{", lists:join(", ", Parts), "}"])
            end;
        _ -> none
    end
end,

%%% Supervisors' states. A row is {{Module, Restart, Type, Significant}, Id, Pid}, and a group has a list of pids.

%% Each head binds the pid, id, restart type, significance and type as $1 to $5. A PartitionSupervisor wraps the start.
RowsOf = fun(Records, Heads) ->
    Starts = [{'Elixir.PartitionSupervisor', start_child, ['$6' | '_']}, {'$6', '_', '_'}],
    Rows = Select(Records, [{Head(Start), [{is_atom, '$6'}], [{{{{'$6', '$3', '$5', Significant}}, Id, '$1'}}]}
                            || {Head, Id, Significant} <- Heads, Start <- Starts]),
    true = length(Rows) =:= length(Records),
    Rows
end,
ByKind = fun(Rows) ->
    Kinds = Select(Rows, [{{'$1', '_', '_'}, [], ['$1']}]),
    Firsts = maps:from_list(lists:reverse(lists:zip(Kinds, lists:seq(1, length(Kinds))))),
    [case Select(Rows, [{{'$1', '_', '$2'}, [{'=:=', '$1', {const, Kind}}], ['$2']}]) of
         [_] = One -> {Kind, Show(element(2, lists:keyfind(Kind, 1, Rows))), One};
         Many -> {Kind, none, lists:sort(Many)}
     end || {Kind, _} <- lists:keysort(2, maps:to_list(Firsts))]
end,
%% #child gained `significant` in OTP 24.
ChildHeads = [{fun(Start) -> {child, '$1', '$2', Start, '$3', '$4', '_', '$5', '_'} end, '$2', '$4'},
              {fun(Start) -> {child, '$1', '$2', Start, '$3', '_', '$5', '_'} end, '$2', false}],

%% #state begins {state, Name, Strategy, Children, Dynamics, Intensity, Period, Restarts} from OTP 21 on, as does
%% RabbitMQ's supervisor2. OTP 24 added auto_shutdown, and later releases a count before it and more fields after it.
OfOtp = fun(State) ->
    [state, _, Strategy, {Ids, Specs}, Dynamics, Restarts, Seconds, Stamps | Rest] = tuple_to_list(State),
    true = is_list(Stamps) andalso lists:member(Strategy, [one_for_one, one_for_all, rest_for_one, simple_one_for_one]),
    Auto = case Rest of
        [N, _, _] when is_integer(N) -> never;
        [N, Setting, _, _] when is_integer(N) -> Setting;
        [N, M, Setting, _, _ | More] when is_integer(N), is_integer(M), length(More) =< 3 -> Setting
    end,
    true = lists:member(Auto, [never, any_significant, all_significant]),
    %% The ids are kept last first.
    Rows = RowsOf([maps:get(Id, Specs) || Id <- lists:reverse(Ids)], ChildHeads),
    Groups = case {Strategy, Rows, Dynamics} of
        {simple_one_for_one, [{Kind, Id, _}], undefined} -> [{Kind, Show(Id), []}];
        {simple_one_for_one, [{Kind, Id, _}], {sets, Set}} -> [{Kind, Show(Id), lists:sort(sets:to_list(Set))}];
        {simple_one_for_one, [{Kind, Id, _}], {_, Map}} -> [{Kind, Show(Id), lists:sort(maps:keys(Map))}];
        {_, _, undefined} when length(Rows) > MostListed -> ByKind(Rows);
        {_, _, undefined} -> [{Kind, Show(Id), [Pid]} || {Kind, Id, Pid} <- Rows]
    end,
    {{Strategy, Restarts, Seconds, Auto, false}, Groups, []}
end,
Layout = fun
    (#{'__struct__' := 'Elixir.GenStage', mod := 'Elixir.ConsumerSupervisor', state := Inner}) ->
        #{template := {_, {Module, _, _}, Restart, _, Type, _}, children := Children} = Inner,
        #{strategy := one_for_one, max_restarts := Restarts, max_seconds := Seconds} = Inner,
        Group = {{Module, Restart, Type, false}, none, lists:sort(maps:keys(Children))},
        {{one_for_one, Restarts, Seconds, never, true}, [], [Group]};
    (#{'__struct__' := 'Elixir.DynamicSupervisor', children := Children} = State) ->
        #{strategy := one_for_one, max_restarts := Restarts, max_seconds := Seconds} = State,
        Heads = [{fun(Start) -> {'$1', {Start, '$3', '_', '$5', '_'}} end, [], false},
                 {fun(Start) -> {'$1', {restarting, {Start, '$3', '_', '$5', '_'}}} end, [], false}],
        {{one_for_one, Restarts, Seconds, never, true}, [], lists:sort(ByKind(RowsOf(maps:to_list(Children), Heads)))};
    (State) ->
        OfOtp(State)
end,
ReadSupervisor = fun(Pid) ->
    {memory, Bytes} = process_info(Pid, memory),
    %% A suspended supervisor would still show its state, though it restarts nothing.
    {ok, _} = gen:call(Pid, '$gen_call', count_children, infinity),
    case Bytes =< MostBytes andalso gen:call(Pid, system, get_state, infinity) of
        false -> {gap, "is too large to read safely"};
        {ok, Reply} ->
            State = case Reply of {ok, Inside} -> Inside; _ -> Reply end,
            try
                {{_, Restarts, Seconds, _, _}, _, _} = Read = Layout(State),
                true = is_integer(Restarts) andalso is_integer(Seconds),
                Read
            catch _:_ -> {gap, "keeps its state in a layout that this release of fbir does not know"}
            end
    end
end,
Look = fun(Pid) ->
    [{_, Registered}, {_, Traps}, {_, Links}, {_, Dictionary}] =
        process_info(Pid, [registered_name, trap_exit, links, dictionary]),
    Facts = #{registered => Registered, traps => Traps},
    case lists:keyfind('$initial_call', 1, Dictionary) of
        {_, {supervisor, Module, 1}} when is_atom(Module) -> {true, Facts#{runs => Module}};
        {_, {supervisor2, init, 1}} -> {true, Facts};
        {_, {Module, init, 1}} when is_atom(Module) -> {false, Facts#{runs => Module, links => Links}};
        _ -> {false, Facts#{links => Links}}
    end
end,

%%% Trees. A node stands for `count` alike processes. `flags` is none unless it is a supervisor that was read.

Blank = #{id => none, count => 1, running => true, pids => [], registered => [], runs => none, traps => false,
          links => [], flags => none, children => [], added => [], gap => none, sampled => false},
Shape = fun Shape(#{kind := Kind, runs := Runs, flags := Flags, gap := Gap, children := Children}) ->
    {Kind, Runs, Flags, Gap, [Shape(Child) || Child <- Children]}
end,
%% Alike nodes become one. Side by side their counts add up; within alike subtrees, the larger one holds.
Fold = fun Fold(Nodes, Count) ->
    Join = fun Join(One, Other, Total) ->
        Both = fun(Key, Combine) -> {Key, Combine(maps:get(Key, One), maps:get(Key, Other))} end,
        Shared = fun(Else) -> fun(Same, Same2) when Same =:= Same2 -> Same; (_, _) -> Else end end,
        Append = fun(A, B) -> B ++ A end,
        Larger = fun(A, B) -> max(A, B) end,
        maps:merge(One, maps:from_list([
            Both(count, Total), Both(pids, Append), Both(links, Append), Both(running, Larger), Both(sampled, Larger),
            Both(id, Shared(none)), Both(registered, Shared([])), Both(traps, Shared(false)),
            Both(children, fun(A, B) -> lists:zipwith(fun(X, Y) -> Join(X, Y, Larger) end, A, B) end),
            Both(added, fun(A, B) -> Fold(A ++ B, Larger) end)]))
    end,
    Shapes = lists:foldl(fun(Node, Found) ->
        maps:update_with(Shape(Node), fun(Known) -> Join(Known, Node, Count) end, Node, Found)
    end, #{}, Nodes),
    [Node || {_, Node} <- lists:keysort(1, maps:to_list(Shapes))]
end,
Sum = fun(A, B) -> A + B end,
%% Neighbours that differ only in a number, as partitions do, are a pool.
Pools = fun(Nodes) ->
    Anonymous = fun(#{id := Id, registered := Registered, running := Running}) ->
        Running andalso Registered =:= [] andalso (Id =:= none orelse lists:member(hd(Id), "{0123456789"))
    end,
    lists:foldr(fun
        (Node, [Next | Rest]) ->
            case Anonymous(Node) andalso Anonymous(Next) andalso Shape(Node) =:= Shape(Next) of
                true -> Fold([Node, Next], Sum) ++ Rest;
                false -> [Node, Next | Rest]
            end;
        (Node, []) -> [Node]
    end, [], Nodes)
end,
Flatten = fun Flatten(#{children := Children, added := Added} = Node) -> [Node | lists:flatmap(Flatten, Children ++ Added)] end,
Describe = fun Describe({Kind, Id, Pids}) ->
    Base = Blank#{kind => Kind, id => Id},
    Opened = fun(Node, Pid) ->
        case Ask(fun() -> ReadSupervisor(Pid) end) of
            {ok, {gap, Why}} -> [Node#{gap => Why}];
            {ok, {Flags, Declared, Added}} ->
                [Node#{flags => Flags, children => Pools(lists:flatmap(Describe, Declared)), added => lists:flatmap(Describe, Added)}];
            stuck -> [Node#{gap => "did not answer in time"}];
            failed -> [Node#{gap => "ended while it was read"} || length(Pids) =:= 1]
        end
    end,
    Member = fun(Pid) ->
        case Ask(fun() -> Look(Pid) end) of
            {ok, {true, Facts}} -> Opened(maps:merge(Base#{pids => [Pid]}, Facts), Pid);
            {ok, {false, Facts}} -> [maps:merge(Base#{pids => [Pid]}, Facts)];
            stuck -> [Base#{gap => "did not answer in time"}];
            failed -> []
        end
    end,
    Sample = [Pid || Pid <- lists:sublist(Pids, MostSampled), is_pid(Pid), node(Pid) =:= node()],
    Members = lists:flatmap(Member, Sample),
    case lists:sort(fun(#{count := A}, #{count := B}) -> A >= B end, Fold(Members, Sum)) of
        [] -> [Base#{count => length(Pids), running => not lists:member(Pids, [[], [undefined]])}];
        [#{count := Seen, pids := Known} = Commonest | Others] ->
            Unseen = lists:nthtail(min(MostSampled, length(Pids)), Pids),
            [Commonest#{count => Seen + length(Pids) - length(Members), pids => Known ++ Unseen, sampled => not (Unseen =:= [])} | Others]
    end
end,
