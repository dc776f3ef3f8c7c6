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


# By the module in a child list, as in `{Registry, options}`.
LISTED: dict[str, KnownChild] = {
    "Elixir.Registry": KnownChild(id="name"),
    "Elixir.Phoenix.PubSub": KnownChild(id="other"),
    "Elixir.Oban": KnownChild(id="name", takes_work="messages"),
}
# By the module after `use` in the project's own module, as in `use Ecto.Repo`.
USED: dict[str, KnownChild] = {
    "Elixir.Ecto.Repo": KnownChild(budget=(0, 5), name="module"),
    "Elixir.Phoenix.Endpoint": KnownChild(name="module", takes_work="connections"),
    "Elixir.Phoenix.Presence": KnownChild(name="module"),
}
