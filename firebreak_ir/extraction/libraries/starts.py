"""Models of the functions that start processes."""

from functools import partial

from firebreak_ir.extraction.evaluation.builtin import Builtin, Invocation, table
from firebreak_ir.extraction.evaluation.forms import KERNEL
from firebreak_ir.extraction.evaluation.questions import lookup
from firebreak_ir.extraction.evaluation.trace import Manner
from firebreak_ir.extraction.evaluation.values import (
    FAILURE,
    NEVER,
    UNKNOWN,
    Closure,
    Item,
    Seq,
    Started,
    Value,
    join,
    list_of,
    map_of,
    options,
)
from firebreak_ir.extraction.libraries.addresses import address, resolving
from firebreak_ir.extraction.libraries.child_specs import BEHAVIOURS, plan
from firebreak_ir.extraction.libraries.messages import ERLANG_SUPERVISORS, SERVERS, ask

_TASKS = "Elixir.Task.Supervisor"


def _in_elixir(call: Invocation) -> bool:
    return call.module.startswith("Elixir.")


def _started(call: Invocation, behaviour: str, module: Value, argument: Value, name: Value) -> Value:
    resolving(call, name)
    linked = call.name.endswith("_link")
    process = Started(behaviour, module, argument, address(name), call.site, call.module == _TASKS, linked)
    call.record("process", process)
    return process if call.name.startswith("spawn") else join([("ok", process), ("error", UNKNOWN)])


def _name(call: Invocation, position: int) -> Value:
    return lookup(call.at(position, Seq()), "name", "nil") if _in_elixir(call) else "nil"


def _server(call: Invocation) -> Value:
    behaviour = BEHAVIOURS[call.module].kind
    if len(call.given) == 4:
        name = "nil" if call.at(0) == "undefined" else call.at(0)
        return _started(call, behaviour, call.at(1), call.at(2), name)
    if len(call.given) == 1:
        return _dynamic(call)
    return _started(call, behaviour, call.at(0), call.at(1), _name(call, 2))


def _dynamic(call: Invocation) -> Value:
    given = call.at(0, Seq())
    # A restart type here is that of all its tasks. They are taken as temporary, so they go unlisted.
    restarts = call.module == _TASKS and not {"permanent", "transient"}.isdisjoint(options(lookup(given, "restart")))
    return _started(call, "dynamic_supervisor", "nil", plan(UNKNOWN if restarts else Seq(), given), _name(call, 0))


def _supervisor(call: Invocation) -> Value:
    behaviour = BEHAVIOURS[call.module].kind
    if not _in_elixir(call):
        return _started(call, behaviour, call.at(-2), call.at(-1), call.at(0) if len(call.given) > 2 else "nil")
    if len(call.given) == 3 or isinstance(call.at(0), str):
        return _started(call, behaviour, call.at(0), call.at(1), _name(call, 2))
    return _started(call, behaviour, "nil", plan(call.at(0), call.at(1)), _name(call, 1))


def _partitioned(call: Invocation) -> Value:
    flags = call.at(0)
    children = Seq((Item(lookup(flags, "child_spec", UNKNOWN), call.site),))
    return _started(call, "partition_supervisor", "nil", plan(children, flags), _name(call, 0))


def _registry(call: Invocation) -> Value:
    return _started(call, "library_supervisor", "nil", UNKNOWN, lookup(call.at(0), "name", call.at(1)))


def _work(call: Invocation, first: int) -> Value:
    """What the arguments from `first` on name: a function, or a module, function and arguments."""
    given = call.at(first)
    several = len(call.given) > first + 2 and not any(isinstance(each, Closure) for each in options(given))
    return tuple(map(call.at, range(first, first + 3))) if several else given


def _run(call: Invocation, first: int, manner: Manner) -> Value:
    evaluator, work = call.evaluator, _work(call, first)
    return evaluator.quickly(lambda: evaluator.aside(lambda: evaluator.perform(work, call.site), call.site, manner))


def _agent(call: Invocation) -> Value:
    # The agent's first function runs before the start returns, as an init does.
    _run(call, 0, Manner.DIRECT)
    return _started(call, "agent", "nil", UNKNOWN, _name(call, 1 if len(call.given) < 3 else 3))


def _spawn(call: Invocation) -> Value:
    supervised = call.module == _TASKS
    if supervised:
        ask(call)
    how = call.name if call.module in (KERNEL, "erlang") else f"{call.module.removeprefix('Elixir.')}.{call.name}"
    asked = how.endswith(("Process.spawn", "spawn_opt")) and any(item.value == "link" for item in call.items(-1))
    linked = asked or call.name.endswith(("_link", "async"))
    on_a_node = call.module == "Elixir.Node" or (call.name.startswith("spawn_") and len(call.given) == 4 and not asked)
    first = int(supervised or on_a_node)
    call.record("link" if linked else "spawn", UNKNOWN, how)
    result = _run(call, first, Manner.LINKED if linked else Manner.SPAWNED)
    with_options = supervised and call.name == "start_child" and len(call.given) in (3, 5)
    if with_options and (restart := lookup(call.at(-1), "restart", "temporary")) != "temporary":
        work = _work(call, 1)
        start = ("Elixir.Task", "start_link", list_of(work if isinstance(work, tuple) else [work], call.site))
        call.record("start_child", address(call.at(0)), map_of({"start": start, "restart": restart}), "tasks")
    if not call.name.endswith("_link"):
        return FAILURE if "async" in call.name and call.evaluator.failing and result is NEVER else UNKNOWN
    return _started(call, "task" if call.module == "Elixir.Task" else "process", "nil", _work(call, first), "nil")


def _stream(call: Invocation) -> Value:
    """A task for each element, which the caller waits for."""
    supervised = call.module == _TASKS
    if supervised:
        ask(call)
    evaluator = call.evaluator
    on_an_element = partial(evaluator.perform, _work(call, 1 + supervised), call.site, UNKNOWN)
    linked = call.name == "async_stream"
    evaluator.quickly(lambda: evaluator.aside(on_an_element, call.site, Manner.LINKED if linked else Manner.SPAWNED))
    if linked:
        call.record("await", UNKNOWN, "await_each")
    return UNKNOWN


def _later(call: Invocation) -> Value:
    _run(call, 1, Manner.SPAWNED)
    return UNKNOWN


def _start_child(call: Invocation) -> Value:
    ask(call)
    kind = "dynamic_supervisor" if call.module.endswith("DynamicSupervisor") else "supervisor"
    call.record("start_child", address(call.at(0)), call.at(1), kind)
    return UNKNOWN


def _own(behaviour: str, default: Value) -> Builtin:
    return lambda call: _started(call, behaviour, "nil", UNKNOWN, call.at(0, default))


BUILTINS = table(
    (f"{SERVERS} DynamicSupervisor Horde.DynamicSupervisor", "start_link start", _server),
    ("Agent", "start_link start", _agent),
    (f"Supervisor ConsumerSupervisor {ERLANG_SUPERVISORS}", "start_link", _supervisor),
    (f"Supervisor DynamicSupervisor Horde.DynamicSupervisor {ERLANG_SUPERVISORS}", "start_child", _start_child),
    ("Task.Supervisor", "start_link", _dynamic),
    ("Task.Supervisor", "start_child async async_nolink", _spawn),
    ("Task Task.Supervisor", "async_stream async_stream_nolink", _stream),
    ("PartitionSupervisor", "start_link", _partitioned),
    ("Registry", "start_link", _registry),
    ("Task :proc_lib", "start start_link async", _spawn),
    ("Kernel Node :erlang :proc_lib", "spawn spawn_link spawn_monitor", _spawn),
    ("Process", "spawn", _spawn),
    (":erlang :proc_lib", "spawn_opt", _spawn),
    (":timer", "apply_after apply_interval", _later),
    (":pg", "start_link", _own("genserver", "pg")),
    (":gen_event", "start_link", _own("gen_event", "nil")),
)
