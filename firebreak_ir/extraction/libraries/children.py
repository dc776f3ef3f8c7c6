"""The children that come from OTP, Elixir and common libraries."""

from typing import Literal, NamedTuple


class KnownChild(NamedTuple):
    """What a library's `child_spec/1` and start function do.

    `budget` is the `max_restarts` and `max_seconds` of its top supervisor. `id` is the module, its `name`
    option where it has one, or something else. `name` is what it registers without that option: the module, or nothing.
    It is `quiet` if none of the project's code can make it exit, so that it does not crash by itself. One that
    `takes_work` calls the project's handlers as soon as it is up: for `connections`, or for `messages` of a broker or
    jobs of a queue.
    """

    type: Literal["worker", "supervisor"] = "supervisor"
    restart: str = "permanent"
    budget: tuple[int, int] | None = None
    id: Literal["module", "name", "other"] = "module"
    name: Literal["module", "none"] = "none"
    quiet: bool = True
    takes_work: Literal["connections", "messages"] | None = None
    # It cannot start without this resource, and exits when it loses it, `unless` that option is true.
    needs: str | None = None
    unless: str | None = None
    # Each function of its module needs it to be running.
    serves: bool = False


# By the module in a child list, as in `{Registry, options}`, or in a spec's `start`.
LISTED: dict[str, KnownChild] = {
    "Elixir.Registry": KnownChild(budget=(3, 5), id="name"),
    "Elixir.Phoenix.PubSub": KnownChild(budget=(3, 5), id="other"),
    "Elixir.Oban": KnownChild(budget=(3, 5), id="name", takes_work="messages"),
    "Elixir.Finch": KnownChild(type="worker", budget=(3, 5), id="name"),
    "Elixir.Bandit": KnownChild(budget=(3, 5), id="other", takes_work="connections"),
    "Elixir.ThousandIsland": KnownChild(budget=(3, 5), id="other", takes_work="connections"),
    "Elixir.Plug.Cowboy": KnownChild(budget=(1, 5), id="other", takes_work="connections"),
    "Elixir.Plug.Cowboy.Drainer": KnownChild(type="worker"),
    "Elixir.GRPC.Server.Supervisor": KnownChild(budget=(3, 5), takes_work="connections"),
    "Elixir.Absinthe.Subscription": KnownChild(budget=(3, 5)),
    "Elixir.Cluster.Supervisor": KnownChild(budget=(3, 5)),
    "Elixir.DNSCluster": KnownChild(type="worker", name="module"),
    "Elixir.Cachex": KnownChild(budget=(3, 5)),
    "Elixir.ConCache": KnownChild(budget=(3, 5)),
    "Elixir.Redix": KnownChild(type="worker"),
    "Elixir.Redix.PubSub": KnownChild(type="worker"),
    "Elixir.Postgrex": KnownChild(type="worker", id="other"),
    # Unless it is told to reconnect, it ends with its connection.
    "Elixir.Postgrex.Notifications": KnownChild(type="worker", quiet=False, needs="database", unless="auto_reconnect"),
    "Elixir.MyXQL": KnownChild(type="worker", id="other"),
    "Elixir.Goth": KnownChild(type="worker"),
    "Elixir.Ecto.Migrator": KnownChild(type="worker", name="module"),
    "Elixir.Horde.Registry": KnownChild(budget=(3, 5), id="name"),
    # It ends when the project's children use up the budget of the supervisor inside it.
    "Elixir.Horde.DynamicSupervisor": KnownChild(budget=(0, 5), id="name", quiet=False),
    "Elixir.TelemetryMetricsPrometheus": KnownChild(type="worker", id="other"),
    "Elixir.TelemetryMetricsStatsd": KnownChild(type="worker"),
    "telemetry_poller": KnownChild(type="worker", id="name"),
    # It crashes when a worker that has ended cannot start again.
    "poolboy": KnownChild(type="worker", id="other", quiet=False),
    "pg": KnownChild(type="worker", id="other", name="module"),
    "ranch_listener_sup": KnownChild(budget=(1, 5), id="other", takes_work="connections"),
    "ranch_embedded_sup": KnownChild(budget=(1, 5), id="other", takes_work="connections"),
}
# By the module after `use` in the project's own module, as in `use Ecto.Repo`.
USED: dict[str, KnownChild] = {
    **dict.fromkeys(
        ("Elixir.Ecto.Repo", "Elixir.AshPostgres.Repo"), KnownChild(budget=(0, 5), name="module", serves=True)
    ),
    "Elixir.Phoenix.Endpoint": KnownChild(budget=(3, 5), name="module", takes_work="connections"),
    "Elixir.Phoenix.Presence": KnownChild(budget=(3, 5), name="module"),
    "Elixir.Oban": KnownChild(budget=(3, 5), takes_work="messages"),
    # It ends when its producers crash too often.
    "Elixir.Broadway": KnownChild(type="worker", quiet=False, takes_work="messages"),
    **dict.fromkeys(
        ("Elixir.Tackle.Consumer", "Elixir.Tackle.Multiconsumer"),
        KnownChild(type="worker", name="module", quiet=False, takes_work="messages", needs="amqp"),
    ),
    "Elixir.Quantum": KnownChild(type="worker", budget=(3, 5), name="module"),
    "Elixir.Nebulex.Cache": KnownChild(budget=(0, 5), name="module"),
    "Elixir.PromEx": KnownChild(budget=(3, 5), name="module"),
    "Elixir.Cloak.Vault": KnownChild(type="worker", name="module"),
    "Elixir.Commanded.Application": KnownChild(budget=(3, 5), id="name", name="module"),
    "Elixir.Horde.Registry": KnownChild(budget=(3, 5)),
    "Elixir.Horde.DynamicSupervisor": KnownChild(budget=(0, 5), quiet=False),
}
