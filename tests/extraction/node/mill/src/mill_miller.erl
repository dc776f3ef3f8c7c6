-module(mill_miller).
-export([start_link/0, start_link/1, init/1]).

start_link() -> start_link(miller).
start_link(Name) -> gen_server:start_link(?MODULE, Name, []).

init(Name) -> {ok, Name}.
