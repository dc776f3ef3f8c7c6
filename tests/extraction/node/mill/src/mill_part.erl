-module(mill_part).
-export([start_link/1, init/1]).

start_link(Name) -> gen_server:start_link(?MODULE, Name, []).

init(Name) -> {ok, Name}.
