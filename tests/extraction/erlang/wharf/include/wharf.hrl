-ifndef(WHARF_HRL).
-define(WHARF_HRL, true).

-define(WORKER(Name), ?WORKER(Name, permanent)).
-define(WORKER(Name, Restart), {Name, {wharf_hand, start_link, [Name]}, Restart, 5000, worker, [wharf_hand]}).
-define(TREE(Id, Module, Args), #{id => Id, start => {Module, start_link, Args}, type => supervisor}).

-record(quay, {name :: atom(), intensity = 2 :: non_neg_integer(), period = timer:minutes(1) div 1000}).

-endif.
