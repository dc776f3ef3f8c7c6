%% The second half: from trees to the text of an IR document, with the names that the extractor would give.

Json = fun Json(Value) ->
    Escaped = fun
        Escaped(C) when C > 16#FFFF -> [Escaped(16#D7C0 + (C bsr 10)), Escaped(16#DC00 + (C band 16#3FF))];
        Escaped(C) when C < 32; C > 126; C =:= 34; C =:= 92 -> [92, "u", tl(integer_to_list(16#10000 + C, 16))];
        Escaped(C) -> C
    end,
    case Value of
        {text, Text} when is_atom(Text) -> Json({text, atom_to_list(Text)});
        {text, Text} -> [34, lists:map(Escaped, lists:flatten(Text)), 34];
        {object, Pairs} -> ["{", lists:join(",", [[Json({text, Key}), ":", Json(Each)] || {Key, Each} <- Pairs]), "}"];
        _ when is_list(Value) -> ["[", lists:join(",", lists:map(Json, Value)), "]"];
        _ when is_integer(Value) -> integer_to_list(Value);
        _ -> atom_to_list(Value)
    end
end,
Short = fun("Elixir." ++ Name) -> Name; (Name) -> Name end,

Loaded = lists:sort([App || {App, _, _} <- application:loaded_applications()]),
Homes = maps:from_list(lists:append([lists:zip(Modules, lists:duplicate(length(Modules), App))
                                     || App <- Loaded, {ok, Modules} <- [application:get_key(App, modules)]])),
Running = [{App, Master} || App <- Loaded, Master <- [application_controller:get_master(App)], is_pid(Master)],
Chosen = [Each || {App, _} = Each <- Running,
                  case Wanted of [] -> not lists:member(App, Standard); _ -> lists:member(atom_to_list(App), Wanted) end],

%% What the document needs to know of a node beyond what was read. A Registry is one process there, as in the source.
Settle = fun Settle(#{kind := {Started, Restart, Type, Significant}, runs := Runs, flags := Flags} = Node, App, Above, IsAdded) ->
    Module = case Started of 'Elixir.Task.Supervised' -> 'Elixir.Task'; _ -> Started end,
    Foreign = fun(Each) -> not (maps:get(Each, Homes, App) =:= App) end,
    Supervises = is_tuple(Flags) orelse Type =:= supervisor,
    Base = case Supervises andalso not (Runs =:= none) andalso not Foreign(Runs) of true -> Runs; false -> Module end,
    Inside = maps:get(library, Above, false) andalso not IsAdded andalso Foreign(Module) andalso (Runs =:= none orelse Foreign(Runs)),
    Errands = Runs =:= 'Elixir.Task.Supervisor' andalso [] =:= [R || #{kind := {_, R, _, _}} <- maps:get(added, Node), not (R =:= temporary)],
    Library = Inside orelse Errands orelse lists:member(Module, Quiet),
    Partition = maps:get(runs, Above, none) =:= 'Elixir.PartitionSupervisor',
    Own = Node#{module => Module, restart => Restart, type => Type, significant => Significant, base => atom_to_list(Base),
                own => not Foreign(Base), library => Library, supervises => Supervises, guest => IsAdded andalso not Supervises,
                dependency => lists:member(Module, Quiet) orelse Inside, partition => Partition,
                id => case Partition of true -> none; false -> maps:get(id, Node) end},
    case Runs of
        'Elixir.Registry.Supervisor' when is_tuple(Flags), map_size(Above) > 0 ->
            Own#{library => true, flags => none, budget => Flags, children => [],
                 pids => lists:append([Pids || #{pids := Pids} <- Flatten(Node)])};
        _ ->
            Own#{children => [Settle(Each, App, Own, false) || Each <- maps:get(children, Node)],
                 added => [Settle(Each, App, Own, true) || Each <- maps:get(added, Node)]}
    end
end,
RootOf = fun(App, Master) ->
    case Ask(fun() -> application_master:get_child(Master) end) of
        {ok, {Pid, Module}} when is_pid(Pid) -> Describe({{Module, permanent, supervisor, false}, none, [Pid]});
        _ -> [Blank#{kind => {App, permanent, supervisor, false}, gap => "is starting or stopping"}]
    end
end,
Trees = [(Settle(Root, App, #{}, false))#{app => App}
         || {App, Master} <- Chosen, #{flags := Flags, gap := Gap} = Root <- RootOf(App, Master), is_tuple(Flags) orelse is_list(Gap)],

Rivals = lists:foldl(fun(#{base := Base}, Found) -> maps:update_with(Base, fun(N) -> N + 1 end, 1, Found) end,
                     #{}, [Each || #{guest := false} = Each <- lists:flatmap(Flatten, Trees)]),
Name = fun Name(#{base := Base, id := Id, registered := Registered, supervises := Supervises} = Node, Parent, Taken) ->
    Alone = maps:get(Base, Rivals, 0) =< 1,
    Known = case Registered of [] -> Base; _ -> atom_to_list(Registered) end,
    Distinct = not (Id =:= none) andalso not lists:member(Id, [Short(Base), ":" ++ Base]),
    Plain = case Node of
        #{guest := true} -> Base ++ lists:append(["[added]" || maps:is_key(Base, Rivals)]);
        #{partition := true} when not Supervises; not map_get(own, Node) -> Base ++ "[" ++ Short(Parent) ++ "]";
        #{own := true} when Alone; Parent =:= none -> Base;
        _ when is_atom(Registered) -> case Known =:= Base orelse not maps:is_key(Known, Rivals) of
                                          true -> Known;
                                          false -> Base ++ "[" ++ Show(Registered) ++ "]"
                                      end;
        #{flags := none} when Alone -> Base;
        _ when Distinct -> Base ++ "[" ++ Id ++ "]";
        #{own := false} when Supervises, is_list(Parent) -> Base ++ "[" ++ Short(Parent) ++ "]";
        _ -> Base
    end,
    Number = maps:get(Plain, Taken, 0) + 1,
    Unique = Plain ++ lists:append(["[" ++ integer_to_list(Number) ++ "]" || Supervises, Number > 1]),
    Below = fun(Each, Now) -> Name(Each, Unique, Now) end,
    {Children, Then} = lists:mapfoldl(Below, case Supervises of true -> Taken#{Plain => Number}; false -> Taken end, maps:get(children, Node)),
    {Added, Last} = lists:mapfoldl(Below, Then, maps:get(added, Node)),
    {Node#{name => Unique, parent => Parent, children => Children, added => Added}, Last}
end,
{Named, _} = lists:mapfoldl(fun(Tree, Taken) -> Name(Tree, none, Taken) end, #{}, Trees),
Everything = lists:flatmap(Flatten, Named),
Owners = maps:from_list(lists:append([lists:zip(Pids, lists:duplicate(length(Pids), Owner))
                                      || #{pids := Pids, name := Owner} <- Everything])),

When = fun(Condition, Key, Value) -> [{Key, Value} || Condition] end,
Entry = fun(#{module := Module, name := Own, restart := Given, count := Count, runs := Runs, gap := Gap} = Node, IsAdded, IsTemplate) ->
    #{type := Type, flags := Flags, supervises := Supervises, registered := Registered, running := IsUp, id := Id} = Node,
    Usual = lists:member(Given, [permanent, transient, temporary]),
    Restart = case Given of {transient, _} -> transient; _ when Usual -> Given; _ -> permanent end,
    Links = lists:usort(maps:values(maps:with(maps:get(links, Node), Owners))) -- [maps:get(parent, Node)],
    Closed = Supervises andalso IsUp andalso Flags =:= none andalso not maps:is_key(budget, Node),
    Open = [{"it " ++ Gap, spec} || is_list(Gap)]
        ++ [{"it is no supervisor of a kind that can be read", spec} || Closed, Gap =:= none]
        ++ [{"its restart type is not one of OTP's", restart} || not Usual]
        ++ [{"only some of them were looked into", none} || Supervises, maps:get(sampled, Node)],
    {object,
     [{module, {text, Module}}, {restart, {text, Restart}}, {type, {text, case Type of supervisor -> Type; _ -> worker end}},
      {is_supervisor, Supervises}]
     ++ When(not (Own =:= atom_to_list(Module)), process_name, {text, Own})
     ++ When(not lists:member(Runs, [none, Module, 'Elixir.Supervisor.Default', 'Elixir.Registry.Supervisor']), starts, {text, Runs})
     ++ When(is_list(Id), id, {text, Id})
     ++ When(is_atom(Registered), registered, {text, Registered})
     ++ When(maps:get(significant, Node) =:= true, significant, true)
     ++ When(Count > 1 orelse IsAdded orelse IsTemplate, instances, case Count of 0 -> {text, any}; _ -> Count end)
     ++ When(IsTemplate, on_demand, true)
     ++ When(not IsUp, running, false)
     ++ When(not (IsUp orelse IsAdded orelse IsTemplate), conditional, true)
     ++ When(maps:get(library, Node), library, true)
     ++ When(maps:get(dependency, Node) andalso is_tuple(Flags), dependency, true)
     ++ [{budget, {object, [{max_restarts, R}, {max_seconds, S}]}} || #{budget := {_, R, S, _, _}} <- [Node]]
     ++ When(maps:get(traps, Node) andalso not Supervises, traps_exit, true)
     ++ When(length(Links) > 0, links, [{text, Each} || Each <- Links])
     ++ When(length(Open) > 0, unresolved, [{text, Why} || {Why, _} <- Open])
     ++ When(length(Open) > 0, open, [{text, About} || {_, About} <- Open, not (About =:= none)])}
end,
Bundle = fun(#{name := Own, parent := Parent, flags := Flags, children := Children, added := Added, registered := Registered} = Node) ->
    {Strategy, Restarts, Seconds, Auto, Dynamic} = case Flags of none -> {null, null, null, never, false}; _ -> Flags end,
    {object,
     [{supervisor, {text, Own}}, {strategy, case Strategy of null -> null; _ -> {text, Strategy} end},
      {max_restarts, Restarts}, {max_seconds, Seconds}, {parent, case Parent of none -> null; _ -> {text, Parent} end}]
     ++ lists:append([[{application, true}, {app, {text, App}}, {app_module, {text, Module}}] || #{app := App, module := Module} <- [Node]])
     ++ When(is_atom(Registered), registered, {text, Registered})
     ++ When(not (Auto =:= never), auto_shutdown, {text, Auto})
     ++ When(Dynamic, dynamic, true)
     ++ When(length(Added) > 0, dynamic_children, [Entry(Each, true, false) || Each <- Added])
     ++ lists:append([[{unresolved, [{text, "it " ++ Gap}]}, {open, [{text, children}]}] || #{gap := [_ | _] = Gap} <- [Node]])
     ++ [{children, [Entry(Each, false, Strategy =:= simple_one_for_one) || Each <- Children]}, {inbound_crossings, []}]}
end,
Missing = Wanted -- [atom_to_list(App) || {App, _} <- Running],
Gaps = [[Short(Own), " ", Gap, ", so what runs below it is not known."] || #{name := Own, gap := [_ | _] = Gap} <- Everything]
    ++ [["the application ", App, " is not running, or has no supervisor."] || App <- Missing]
    ++ ["no application with a supervisor is running, other than OTP's and Elixir's own." || Named =:= [], Missing =:= []],
Texts = fun(Items) -> [{text, Each} || Each <- Items] end,
list_to_binary([Json({object, [
    {schema_version, 1},
    {origin, {text, node}},
    {applications, {object, [{running, Texts([App || {App, _} <- Running])}] ++ When(length(Wanted) > 0, chosen, Texts(Wanted))}},
    {source, {object, [{edition, Edition}, {gaps, [{object, [{reason, {text, Gap}}, {may_hide_supervisors, true}]} || Gap <- Gaps]}]}},
    {supervisors, [Bundle(Each) || #{flags := Flags, parent := Parent} = Each <- Everything, is_tuple(Flags) orelse Parent =:= none]}
]}), 10])
