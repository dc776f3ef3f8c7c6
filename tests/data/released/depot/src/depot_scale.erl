-module(depot_scale).
-behaviour(gen_server).
-export([start_link/0, weigh/1, init/1, handle_call/3]).

start_link() -> gen_server:start_link({local, ?MODULE}, ?MODULE, [], []).

weigh(Id) -> gen_server:call(?MODULE, {weigh, Id}).

init([]) -> {ok, 0}.

handle_call({weigh, _}, _From, Tare) -> {reply, Tare, Tare}.
