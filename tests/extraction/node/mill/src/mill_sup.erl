-module(mill_sup).
-behaviour(application).
-behaviour(supervisor).
-export([start/2, stop/1, init/1]).

start(_, _) ->
    {ok, Pid} = supervisor:start_link({local, mill_sup}, ?MODULE, []),
    [supervisor:start_child(mill_hands, [hand]) || _ <- [1, 2]],
    {ok, Pid}.

stop(_) -> ok.

init([]) ->
    {ok, {#{strategy => one_for_one, intensity => 2, period => 10, auto_shutdown => any_significant},
          [#{id => mill_hands, start => {mill_hands, start_link, []}, type => supervisor},
           #{id => wheel, start => {mill_part, start_link, [wheel]}},
           #{id => miller, start => {mill_miller, start_link, []}, restart => transient, significant => true}]}}.
