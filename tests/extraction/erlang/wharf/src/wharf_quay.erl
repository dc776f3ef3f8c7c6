-module(wharf_quay).
-behaviour(supervisor).
-export([spec/1, start_link/1, init/1]).
-include("wharf.hrl").

spec({Name, Options}) ->
    Plain = #quay{name = Name},
    case maps:find(intensity, Options) of
        {ok, Intensity} -> Quay = Plain#quay{intensity = Intensity};
        error -> Quay = Plain
    end,
    ?TREE(Name, ?MODULE, [Quay]).

start_link(#quay{name = Name} = Quay) -> supervisor:start_link({local, Name}, ?MODULE, Quay).

init(#quay{name = Name, period = Period} = Quay) ->
    Flags = #{strategy => one_for_all, intensity => Quay#quay.intensity, period => Period},
    Master = #{id => master, start => {wharf_hand, start_link, [named(Name, "master")]}, restart => transient},
    if
        Name =:= north -> {ok, {Flags#{auto_shutdown => any_significant}, [Master#{significant => true}]}};
        true -> {ok, {Flags, [Master, ?WORKER(named(Name, "clerk"))]}}
    end.

named(Quay, Role) -> list_to_atom(lists:concat([Quay, "_", Role])).
