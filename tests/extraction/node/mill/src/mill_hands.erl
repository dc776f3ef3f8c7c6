-module(mill_hands).
-behaviour(supervisor).
-export([start_link/0, init/1]).

start_link() -> supervisor:start_link({local, ?MODULE}, ?MODULE, []).

init([]) -> {ok, {{simple_one_for_one, 5, 10}, [#{id => hand, start => {mill_miller, start_link, []}}]}}.
