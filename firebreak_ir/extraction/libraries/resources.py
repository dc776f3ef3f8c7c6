"""The calls that reach something outside the tree, and how each fails while that is down."""

from typing import Literal, NamedTuple

# It returns `{:error, reason}`, raises, or exits the caller.
Failure = Literal["error", "raise", "exit"]


class Client(NamedTuple):
    """Functions of these modules that fail in one way without the resource. Both are separated by spaces.

    Erlang's modules are written with their colon. A function that `connects` returns `{:ok, connection}`, and the
    connection ends with the resource: as a process to monitor or link to, or by a message in `CLOSED`. One that `waits`
    fails only once its time-out has run out.
    """

    resource: str
    modules: str
    functions: str
    failure: Failure
    connects: bool = False
    waits: bool = False


def _both(resource: str, modules: str, functions: str) -> tuple[Client, Client]:
    """Elixir's pairs: the plain function returns an error, and the one with `!` raises."""
    raising = " ".join(f"{name}!" for name in functions.split())
    return Client(resource, modules, functions, "error"), Client(resource, modules, raising, "raise")


_VERBS = "request get post put patch delete head"
REPOS = "Ecto.Repo AshPostgres.Repo"
_OBAN = Client("database", "Oban", "insert insert! insert_all cancel_job cancel_all_jobs retry_job", "raise")

CLIENTS = (
    Client("socket", ":gen_tcp :ssl", "connect", "error", connects=True),
    Client("socket", ":gen_tcp :ssl", "send recv", "error"),
    # A pool connects in the background, so its `start_link` succeeds without the server.
    *_both("database", "Postgrex MyXQL Tds", "query prepare execute prepare_execute"),
    Client("database", "Postgrex MyXQL Tds DBConnection", "transaction", "raise"),
    *_both("database", "Ecto.Adapters.SQL", "query query_many"),
    Client("database", "Ecto.Migrator", "run up down migrations migrated_versions", "raise"),
    _OBAN,
    Client("database", ":epgsql", "connect", "error", connects=True),
    Client("database", ":epgsql", "squery equery prepared_query parse with_transaction", "exit"),
    Client("database", ":mysql", "start_link", "error", connects=True),
    Client("database", ":mysql", "query execute prepare transaction", "exit"),
    Client("database", ":odbc", "connect", "error", connects=True),
    *_both("http", "Req", _VERBS),
    Client("http", "Req", "run!", "raise"),
    *_both("http", "HTTPoison Tesla", f"{_VERBS} options"),
    *_both("http", "Finch ExAws", "request"),
    Client("http", "Mint.HTTP Mint.HTTP1 Mint.HTTP2", "connect", "error", connects=True),
    Client("http", ":httpc", "request", "error"),
    Client("http", ":hackney", f"{_VERBS} options", "error"),
    Client("http", ":ibrowse", "send_req", "error"),
    Client("http", ":gun", "await_up", "error", waits=True),
    Client("http", "GRPC.Stub", "connect", "error"),
    Client("amqp", "AMQP.Connection", "open", "error", connects=True),
    Client("amqp", "AMQP.Application", "get_connection get_channel", "error", connects=True),
    Client("amqp", ":amqp_connection", "start", "error", connects=True),
    # A channel is a process that ends with its connection, and these call it.
    Client("amqp", "AMQP.Basic", "publish get qos", "exit"),
    Client("amqp", "AMQP.Queue AMQP.Exchange", "declare bind", "exit"),
    Client("amqp", ":amqp_channel", "call subscribe", "exit"),
    *_both("redis", "Redix", "command pipeline transaction_pipeline noreply_command noreply_pipeline"),
    Client("redis", ":eredis", "q qp", "error"),
    Client("kafka", ":brod", "produce produce_sync produce_sync_offset fetch get_metadata resolve_offset", "error"),
    Client("kafka", ":brod", "get_partitions_count start_producer start_consumer", "error"),
    Client("kafka", "KafkaEx", "create_worker", "error", connects=True),
    Client("mqtt", ":emqtt", "connect ws_connect", "error"),
)
# For a module of the project's own, `modules` has what it does `use`.
USED_CLIENTS = (
    # The functions without `!` raise too: their `{:error, _}` is for a changeset or a rollback.
    Client(
        "database",
        REPOS,
        "all all_by get get! get_by get_by! one one! exists? aggregate reload reload! preload insert insert! update "
        "update! delete delete! insert_or_update insert_or_update! insert_all update_all delete_all transaction "
        "transact checkout",
        "raise",
    ),
    *_both("database", REPOS, "query query_many"),
    _OBAN,
    *_both("http", "Tesla HTTPoison.Base", f"{_VERBS} options"),
)
# The first element of each message that says that a connection is lost, with the message's size.
CLOSED = {"tcp_closed": 2, "ssl_closed": 2, "tcp_error": 3, "ssl_error": 3}
