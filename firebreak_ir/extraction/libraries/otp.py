"""Models of the functions that start, name and reach processes. Each records what it does.

Besides the contract's eight kinds of edge, the kinds of effect are: `claim` and `release` of a name, `register`,
`lookup`, `test` of a lookup's result, `need` of a live pid, `link`, `spawn`, `trap_exit`, `open_port`, `watch_port`,
`process` for each start, `start_child` with the kind of supervisor and the spec, and `start` or `start_link` for a call
of any function so named.
"""

from firebreak_ir.extraction.evaluation.builtin import Builtin, Invocation, table
from firebreak_ir.extraction.evaluation.forms import KERNEL
from firebreak_ir.extraction.evaluation.trace import Manner
from firebreak_ir.extraction.evaluation.values import (
    HERE,
    SELF,
    UNKNOWN,
    Closure,
    Found,
    Item,
    Seq,
    Started,
    Value,
    across,
    join,
    lookup,
    options,
    truth,
)
from firebreak_ir.extraction.libraries.child_specs import plan

_SERVERS = {
    "Elixir.GenServer": "genserver",
    "gen_server": "genserver",
    "Elixir.GenStateMachine": "gen_statem",
    "gen_statem": "gen_statem",
    "Elixir.GenStage": "gen_stage",
    "Elixir.DynamicSupervisor": "dynamic_supervisor",
}
# Tables, topics and groups are named apart from processes.
TABLE, TOPIC, GROUP = "a table", "a topic", "a group"


def address(server: Value) -> Value:
    """One spelling for each way to write a process's name."""

    def spell(one: Value) -> Value:
        match one:
            case Found(name) | ("local", name):
                return name
            case ("via", "global", name):
                return ("global", name)
            case ("via", registry, (name, key, _)) if registry != "gproc":
                # The third part is a value to store, and no part of the name.
                return ("via", registry, (name, key))
            case ("via", "Elixir.PartitionSupervisor", (name, _)):
                return partitions(name)
            case (str(name), node) if name not in ("global", "partition"):
                # Another node runs the same code, but its processes do not stop and start with this one's.
                return name if node is HERE else join([name, UNKNOWN])
        return one

    return across(server, spell)


def partitions(supervisor: Value) -> Value:
    """The name that stands for all the partitions of a PartitionSupervisor."""
    return ("partition", supervisor)


def _through_registry(call: Invocation, server: Value) -> None:
    for one in options(server):
        match one:
            case ("via", "Elixir.Registry", (registry, *_)):
                call.record("registry", registry)
            case Found(name):
                call.record("need", name)


def _reach(kind: str, server: int = 0, message: int = 1) -> Builtin:
    def model(call: Invocation) -> Value:
        _through_registry(call, call.at(server) if kind != "cast" else address(call.at(server)))
        call.record(kind, address(call.at(server)), call.at(message))
        return UNKNOWN

    return model


def _timed_send(call: Invocation) -> Value:
    # With two arguments, the message is to the caller itself.
    return _reach("send", 1, 2)(call) if len(call.given) > 2 else UNKNOWN


def _started(call: Invocation, behaviour: str, module: Value, argument: Value, name: Value) -> Value:
    _through_registry(call, name)
    process = Started(behaviour, module, argument, address(name), call.site, call.module == "Elixir.Task.Supervisor")
    call.record("process", process)
    return join([("ok", process), ("error", UNKNOWN)])


def _server(call: Invocation) -> Value:
    behaviour = _SERVERS[call.module]
    if len(call.given) == 4:
        return _started(call, behaviour, call.at(1), call.at(2), call.at(0))
    if len(call.given) == 1:
        return _dynamic(call)
    return _started(call, behaviour, call.at(0), call.at(1), lookup(call.at(2, Seq()), "name", "nil"))


def _dynamic(call: Invocation) -> Value:
    flags = call.at(0, Seq())
    return _started(call, "dynamic_supervisor", "nil", plan(Seq(), flags), lookup(flags, "name", "nil"))


def _supervisor(call: Invocation) -> Value:
    if call.module == "supervisor":
        return _started(call, "supervisor", call.at(-2), call.at(-1), call.at(-3, "nil"))
    if len(call.given) == 3 or isinstance(call.at(0), str):
        return _started(call, "supervisor", call.at(0), call.at(1), lookup(call.at(2, Seq()), "name", "nil"))
    return _started(call, "supervisor", "nil", plan(call.at(0), call.at(1)), lookup(call.at(1), "name", "nil"))


def _partitioned(call: Invocation) -> Value:
    flags = call.at(0)
    children = Seq((Item(lookup(flags, "child_spec", UNKNOWN), call.site),))
    return _started(call, "partition_supervisor", "nil", plan(children, flags), lookup(flags, "name", "nil"))


def _registry(call: Invocation) -> Value:
    return _started(call, "library_supervisor", "nil", UNKNOWN, lookup(call.at(0), "name", call.at(1)))


def _run(call: Invocation, first: int, manner: Manner) -> Value:
    """Run what the arguments from `first` on name: a function, or a module, function and arguments."""
    evaluator, (module, name, listed) = call.evaluator, map(call.at, range(first, first + 3))
    if any(isinstance(each, Closure) for each in options(call.at(first))):
        return evaluator.apply(call.at(first), [], call.site, manner)
    return evaluator.aside(lambda: evaluator.call_listed(module, name, listed, call.site), call.site, manner)


def _agent(call: Invocation) -> Value:
    # The agent's first function runs before the start returns, as an init does.
    call.evaluator.quickly(lambda: _run(call, 0, Manner.DIRECT))
    given = call.at(1 if len(call.given) < 3 else 3, Seq())
    return _started(call, "agent", "nil", UNKNOWN, lookup(given, "name", "nil"))


def _spawn(call: Invocation) -> Value:
    supervised = call.module == "Elixir.Task.Supervisor"
    if supervised:
        _reach("call")(call)
    how = call.name if call.module == KERNEL else f"{call.module.removeprefix('Elixir.')}.{call.name}"
    asked = how.endswith(("Process.spawn", "spawn_opt")) and any(item.value == "link" for item in call.items(-1))
    call.record("link" if asked or call.name.endswith(("_link", "async")) else "spawn", UNKNOWN, how)
    call.evaluator.quickly(lambda: _run(call, int(supervised or call.module == "Elixir.Node"), Manner.SPAWNED))
    return _started(call, "task", "nil", UNKNOWN, "nil") if call.name == "start_link" else UNKNOWN


def _later(call: Invocation) -> Value:
    call.evaluator.quickly(lambda: _run(call, 1, Manner.SPAWNED))
    return UNKNOWN


def _start_child(call: Invocation) -> Value:
    _reach("call")(call)
    kind = "dynamic_supervisor" if call.module == "Elixir.DynamicSupervisor" else "supervisor"
    call.record("start_child", address(call.at(0)), (kind, call.at(1)))
    return UNKNOWN


def _whereis(call: Invocation) -> Value:
    name = ("global", call.at(0)) if call.module == "global" else address(call.at(0))
    if call.name == "whereis_name" and call.module == "Elixir.Registry":
        name = ("via", call.module, call.at(0))
    _through_registry(call, name)
    call.record("whereis", name)
    call.record("lookup", name, call.module)
    return Found(name)


def _registry_lookup(call: Invocation) -> Value:
    call.record("registry", call.at(0))
    name = ("via", "Elixir.Registry", (call.at(0), call.at(1)))
    call.record("lookup", name, call.module)
    return Seq((Item((Found(name), UNKNOWN), call.site).only(call.site),))


def _register(call: Invocation) -> Value:
    if call.module == "Elixir.Registry":
        call.record("registry", call.at(0))
        pid, name = SELF, ("via", call.module, (call.at(0), call.at(1)))
        call.record("register", name, "returns")
        call.record("claim", name, pid)
        return UNKNOWN
    named = call.at(1 if call.module == "Elixir.Process" else 0)
    named = ("global", named) if call.module == "global" else named
    call.record("register", named, "returns" if call.module == "global" else "raises")
    call.record("claim", named, call.at(0 if call.module == "Elixir.Process" else 1))
    return UNKNOWN


def _link(call: Invocation) -> Value:
    _through_registry(call, call.at(0))
    call.record("link", address(call.at(0)), "Process.link")
    return UNKNOWN


def _flag(call: Invocation) -> Value:
    if call.at(0) == "trap_exit" and truth(call.at(1)) is not False:
        call.record("trap_exit")
    return UNKNOWN


def _new_table(call: Invocation) -> Value:
    if any(item.value in ("named_table", UNKNOWN) for item in call.items(1)):
        call.record("claim", (TABLE, call.at(0)), SELF)
        return call.at(0)
    return UNKNOWN


def _table(call: Invocation) -> Value:
    call.record("ets", across(call.at(0), lambda name: (TABLE, name)))
    return UNKNOWN


def _pubsub(call: Invocation) -> Value:
    first = int(call.name.startswith("direct_"))
    topic = (TOPIC, call.at(first), call.at(first + 1 + ("_from" in call.name)))
    call.record("pubsub", call.at(first))
    call.record("claim" if call.name == "subscribe" else "pubsub", topic, SELF)
    return UNKNOWN


def _group(call: Invocation) -> Value:
    *scope, group = call.given[: -1 if call.name in ("join", "leave") else None] or [UNKNOWN]
    server = scope[0] if scope else "pg"
    call.record("pg", server)
    if call.name != "leave":
        call.record("claim" if call.name == "join" else "pg", (GROUP, server, group), call.at(-1))
    return UNKNOWN


def _noting(kind: str) -> Builtin:
    def model(call: Invocation) -> Value:
        call.record(kind, call.at(0))
        return UNKNOWN

    return model


_GENERIC = "GenServer GenStateMachine GenStage :gen_server :gen_statem"
_TABLE_FUNCTIONS = (
    "lookup lookup_element insert insert_new delete delete_object delete_all_objects member match match_object "
    "match_delete select select_count select_delete select_replace take tab2list update_counter update_element "
    "first next last prev foldl foldr info"
)
BUILTINS = table(
    (_GENERIC, "call", _reach("call")),
    (_GENERIC, "stop", _reach("call", message=9)),
    (_GENERIC, "cast", _reach("cast")),
    (f"{_GENERIC} DynamicSupervisor", "start_link start", _server),
    (":sys", "get_state get_status replace_state", _reach("call", message=9)),
    ("GenServer", "abcast", _reach("cast", -2, -1)),
    ("Agent", "get get_and_update update stop", _reach("call")),
    ("Agent", "cast", _reach("cast")),
    ("Agent", "start_link start", _agent),
    ("Supervisor :supervisor", "start_link", _supervisor),
    ("Supervisor DynamicSupervisor :supervisor", "start_child", _start_child),
    (
        "Supervisor DynamicSupervisor",
        "which_children count_children terminate_child restart_child delete_child",
        _reach("call"),
    ),
    ("Task.Supervisor", "start_link", _dynamic),
    ("Task.Supervisor", "start_child async async_nolink", _spawn),
    ("Task.Supervisor", "async_stream async_stream_nolink children terminate_child", _reach("call")),
    ("PartitionSupervisor", "start_link", _partitioned),
    ("Task", "start start_link async", _spawn),
    ("Kernel Node :erlang :proc_lib", "spawn spawn_link spawn_monitor", _spawn),
    ("Process", "spawn", _spawn),
    (":erlang :proc_lib", "spawn_opt", _spawn),
    (":timer", "apply_after apply_interval", _later),
    ("Kernel Process :erlang", "send", _reach("send")),
    ("Process", "send_after", _reach("send")),
    (":erlang :timer", "send_after send_interval", _timed_send),
    (":global", "send", lambda call: _reach("send")(call._replace(given=[("global", call.at(0))]))),
    ("Process GenServer :erlang", "whereis", _whereis),
    (":global Registry", "whereis_name", _whereis),
    ("Process Registry :erlang", "register", _register),
    (":global", "register_name", _register),
    ("Process :erlang", "unregister", _noting("release")),
    (":global", "unregister_name", _noting("release")),
    ("Process :erlang", "link", _link),
    ("Process", "flag", _flag),
    (":erlang", "process_flag", _flag),
    ("Registry", "start_link", _registry),
    ("Registry", "lookup", _registry_lookup),
    (
        "Registry",
        "dispatch keys values match select count count_match unregister update_value meta put_meta",
        _noting("registry"),
    ),
    (":ets", "new", _new_table),
    (":ets", _TABLE_FUNCTIONS, _table),
    ("Phoenix.PubSub", "subscribe broadcast broadcast! broadcast_from broadcast_from! local_broadcast", _pubsub),
    ("Phoenix.PubSub", "local_broadcast_from direct_broadcast direct_broadcast!", _pubsub),
    (":pg", "join leave get_members get_local_members", _group),
    (":pg", "start_link", lambda call: _started(call, "genserver", "nil", UNKNOWN, call.at(0, "pg"))),
    (":gen_event", "start_link", lambda call: _started(call, "gen_event", "nil", UNKNOWN, call.at(0, "nil"))),
    ("Kernel", "exit", lambda call: call.evaluator.fail(call.site, "exit")),
    ("Port", "open", _noting("open_port")),
    (":erlang", "open_port", _noting("open_port")),
    ("Port", "monitor", _noting("watch_port")),
    (":erlang", "monitor", lambda call: _noting("watch_port")(call) if call.at(0) == "port" else UNKNOWN),
)


def matters(module: str, name: str) -> bool:
    """Whether a call has effects, or may lead anywhere."""
    return (module, name) in BUILTINS or name == "start_link" or (module, name) == (KERNEL, "apply")


def starts_a_supervisor(module: str, name: str) -> bool:
    """Whether a call is one of OTP's or Elixir's own ways to start a supervisor."""
    return name == "start_link" and (module, name) in BUILTINS and module.lower().endswith("supervisor")
