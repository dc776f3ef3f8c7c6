%% It has no -behaviour, and plays three parts.
-module(wharf_sup).
-export([start_link/0, start_link/1, init/1]).
-include("wharf.hrl").

-ifdef(WITH_CUSTOMS).
-define(CUSTOMS, [?WORKER(customs, transient)]).
-else.
-define(CUSTOMS, []).
-endif.

start_link() -> supervisor:start_link({local, ?MODULE}, ?MODULE, top).
start_link(Part) -> supervisor:start_link(?MODULE, Part).

init(top) ->
    {ok, Period} = application:get_env(period),
    {ok, Quays} = application:get_env(wharf, quays),
    Parts = [?TREE(Part, ?MODULE, [Part]) || Part <- [cranes, ships]],
    {ok, {{rest_for_one, 2 * 3, Period}, [?WORKER(office) | ?CUSTOMS] ++ Parts ++ lists:map(fun wharf_quay:spec/1, Quays)}};
init(cranes) ->
    Names = [list_to_atom("crane_" ++ integer_to_list(N)) || N <- lists:seq(1, application:get_env(wharf, cranes, 0))],
    {ok, {#{}, [?WORKER(Name) || Name <- Names]}};
init(ships) ->
    {ok, {#{strategy => simple_one_for_one, intensity => 0}, [?WORKER(ship, temporary)]}}.
