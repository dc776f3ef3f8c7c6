"""The calls that reach something outside the tree, and how each fails while that is down."""

from typing import Literal, NamedTuple

# It returns `{:error, reason}`, raises, or exits the caller.
Failure = Literal["error", "raise", "exit"]


class Client(NamedTuple):
    """Functions of these modules that fail in one way without the resource. Both are separated by spaces.

    Erlang's modules are written with their colon. A function that `connects` returns `{:ok, connection}`, and the
    connection ends with the resource: as a process to monitor or link to, or by a message in `CLOSED`.
    """

    resource: str
    modules: str
    functions: str
    failure: Failure
    connects: bool = False


CLIENTS = (Client("socket", ":gen_tcp :ssl", "connect", "error", connects=True),)
# For a module of the project's own, `modules` has what it does `use`.
USED_CLIENTS = (Client("database", "Ecto.Repo", "all get one insert", "raise"),)
# The first element of each message that says that a connection is lost, with the message's size.
CLOSED = {"tcp_closed": 2, "ssl_closed": 2, "tcp_error": 3, "ssl_error": 3}
