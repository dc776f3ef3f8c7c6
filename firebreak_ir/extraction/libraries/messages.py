"""Models of the functions that send to a process, name it, watch it or end it."""

from firebreak_ir.extraction.evaluation.builtin import Builtin, Invocation, table
from firebreak_ir.extraction.evaluation.questions import truth
from firebreak_ir.extraction.evaluation.values import (
    FAILURE,
    NEVER,
    SELF,
    UNKNOWN,
    Closure,
    Found,
    Opaque,
    Value,
    is_known,
    options,
    parts,
)
from firebreak_ir.extraction.libraries.addresses import REGISTRIES, address, resolving

SERVERS = "GenServer GenStateMachine GenStage :gen_server :gen_server2 :gen_statem :gen_batch_server :p1_server"
ERLANG_SUPERVISORS = ":supervisor :supervisor2 :supervisor3 :brod_supervisor3"
# What a library's function asks of its server, in the place of a message of the project's.
REQUEST = "a request"
# With a module, a name and arguments: the function that an agent is to run on its state.
APPLY = "a function by name"
_CALL_MS = 5000


def _reach(kind: str, server: int = 0, message: int = 1) -> Builtin:
    def model(call: Invocation) -> Value:
        target = address(call.at(server))
        # A cast to a process that is not there is lost, and the sender goes on.
        stale = any(isinstance(each, Found) and each.kept for each in options(call.at(server)))
        resolving(call, call.at(server) if kind != "cast" or stale else target)
        usual: Value = "infinity" if call.module in ("gen_statem", "Elixir.GenStateMachine") else _CALL_MS
        call.record(kind, target, call.at(message), call.at(2, usual))
        return Opaque(("reply", target)) if kind == "call" and is_known(target) else UNKNOWN

    return model


def ask(call: Invocation) -> Value:
    """A request that OTP's own code answers, and that the caller waits for without limit."""
    _reach("call")(call._replace(given=[call.at(0), (REQUEST, call.name), "infinity"]))
    return UNKNOWN


def _stop(call: Invocation) -> Value:
    call.record("ends", address(call.at(0)), call.at(1, "normal"))
    return ask(call)


def _managing(call: Invocation) -> Value:
    if call.name == "terminate_child" and call.at(1) is SELF:
        # Its supervisor ends it before this returns.
        ask(call._replace(name="terminate_itself"))
        return NEVER
    return ask(call)


def _update(call: Invocation) -> Value:
    function = call.at(1)
    if isinstance(function, Closure) and any(
        part is SELF for each in function.variables.values() for part in parts(each)
    ):
        call.record("join", address(call.at(0)), "Agent")
    return _in_an_agent(call)


def _in_an_agent(call: Invocation) -> Value:
    if len(call.given) > 3:
        call = call._replace(given=[call.at(0), (APPLY, *call.given[1:4]), *call.given[4:]])
    return _reach("cast" if call.name == "cast" else "call")(call)


def _await(call: Invocation) -> Value:
    call.record("await", UNKNOWN, call.name)
    return ("exit", FAILURE) if call.name == "yield" and call.at(0) is FAILURE else UNKNOWN


def _send(call: Invocation) -> Value:
    if call.at(0) is SELF:
        call.record("timer", SELF, call.at(1), 0)
        return UNKNOWN
    if isinstance(call.at(0), str):
        # A send to a local name that nobody has raises.
        call.record("service", call.at(0))
    return _reach("send")(call._replace(given=[call.at(0), call.at(1), 0]))


def _timed(server: int, message: int, delay: int) -> Builtin:
    def model(call: Invocation) -> Value:
        # With two arguments, the message is to the caller itself.
        target, content = (SELF, call.at(1)) if len(call.given) == 2 else (call.at(server), call.at(message))
        content = ("timeout", UNKNOWN, content) if call.name == "start_timer" else content
        if target is SELF:
            call.record("timer", SELF, content, call.at(delay))
        else:
            _reach("send")(call._replace(given=[target, content, call.at(delay)]))
        return UNKNOWN

    return model


def _whereis(call: Invocation) -> Value:
    name = ("global", call.at(0)) if call.module == "global" else address(call.at(0))
    if call.module in REGISTRIES:
        name = ("via", call.module, call.at(0))
    resolving(call, name)
    call.record("whereis", name)
    call.record("lookup", name, call.module)
    return Found(name)


def _register(call: Invocation) -> Value:
    named = call.at(1 if call.module == "Elixir.Process" else 0)
    named = ("global", named) if call.module == "global" else named
    call.record("register", named, "returns" if call.module == "global" else "raises")
    call.record("claim", named, call.at(0 if call.module == "Elixir.Process" else 1))
    return UNKNOWN


def _link(call: Invocation) -> Value:
    resolving(call, call.at(0))
    call.record("link", address(call.at(0)), "Process.link" if call.module == "Elixir.Process" else "link")
    return UNKNOWN


def _monitor(call: Invocation) -> Value:
    if call.module == "erlang" and call.at(0) == "port":
        call.record("watch_port")
    else:
        call.record("monitor", address(call.at(int(call.module == "erlang"))))
    return UNKNOWN


def _flag(call: Invocation) -> Value:
    if call.at(0) == "trap_exit":
        if truth(call.at(1)) is not False:
            call.record("trap_exit")
        if truth(call.at(1)) is not True:
            call.record("untrap")
    return UNKNOWN


def _exit(call: Invocation) -> Value:
    if len(call.given) == 2 and not (call.at(0) is SELF and call.at(1) == "kill"):
        call.record("ends", address(call.at(0)), call.at(1))
        return UNKNOWN
    call.record("stop", call.at(-1), "exit")
    return call.evaluator.fail(call.site, "exit")


def _add_handler(call: Invocation) -> Value:
    call.record("join", address(call.at(0)), call.name)
    return ask(call)


def noting(kind: str) -> Builtin:
    """The model of a function that has one effect, on its first argument."""

    def model(call: Invocation) -> Value:
        call.record(kind, call.at(0), call.name)
        return UNKNOWN

    return model


_MANAGING = "which_children count_children terminate_child restart_child delete_child get_childspec"
BUILTINS = table(
    (SERVERS, "call", _reach("call")),
    (SERVERS, "cast", _reach("cast")),
    (f"{SERVERS} Agent Supervisor DynamicSupervisor", "stop", _stop),
    (":sys", "terminate", lambda call: _stop(call._replace(name="stop"))),
    (":proc_lib", "stop", _stop),
    (":sys", "get_state get_status replace_state", ask),
    ("GenServer", "abcast", _reach("cast", -2, -1)),
    ("Agent", "get", _in_an_agent),
    ("Agent", "get_and_update update cast", _update),
    (f"Supervisor DynamicSupervisor Horde.DynamicSupervisor {ERLANG_SUPERVISORS}", _MANAGING, _managing),
    ("Task.Supervisor", "children terminate_child", ask),
    (":gen_event", "add_handler add_sup_handler", _add_handler),
    (":gen_event", "call sync_notify delete_handler which_handlers", ask),
    (":gen_event", "notify", _reach("cast")),
    ("Kernel Process :erlang", "send", _send),
    ("Process", "send_after", _timed(0, 1, 2)),
    (":erlang :timer", "send_after send_interval start_timer", _timed(1, 2, 0)),
    (":global", "send", lambda call: _send(call._replace(given=[("global", call.at(0)), call.at(1)]))),
    ("Process GenServer :erlang", "whereis", _whereis),
    (":global Registry Horde.Registry", "whereis_name", _whereis),
    ("Process :erlang", "register", _register),
    (":global", "register_name", _register),
    ("Process :erlang", "unregister", noting("release")),
    (":global", "unregister_name", noting("release")),
    ("Process :erlang", "link", _link),
    ("Process", "flag", _flag),
    (":erlang", "process_flag", _flag),
    ("Port", "open", noting("open_port")),
    (":erlang", "open_port", noting("open_port")),
    ("Port", "monitor", noting("watch_port")),
)
# These bear only on the process that runs them.
LOCAL = table(
    ("Process :erlang", "monitor", _monitor),
    (SERVERS, "reply", noting("reply")),
    (":proc_lib", "init_ack", noting("reply")),
    (":gen_tcp :ssl :epgsql AMQP.Connection :amqp_connection", "close", noting("close")),
    ("Process :erlang", "demonitor", noting("demonitor")),
    ("Process :erlang", "unlink", lambda call: noting("unlink")(call._replace(given=[address(call.at(0))]))),
    ("Task", "await await_many yield yield_many shutdown ignore", _await),
    ("Kernel Process :erlang", "exit", _exit),
    ("Process :timer", "sleep", noting("sleep")),
    ("Process :erlang :proc_lib", "hibernate", noting("loop")),
    (":gen_server :gen_statem", "enter_loop", noting("loop")),
    ("Stream", "interval repeatedly cycle iterate resource unfold", noting("loop")),
)
