"""Child specs: those that `use` and the standard library define, and the functions that change them."""

from itertools import accumulate
from typing import NamedTuple, TypeGuard

from firebreak_ir.extraction.evaluation.builtin import Invocation, Machine, table
from firebreak_ir.extraction.evaluation.forms import Site, overridden
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.questions import lookup
from firebreak_ir.extraction.evaluation.records import updated
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Seq, Value, across, list_of, map_of
from firebreak_ir.extraction.libraries import children
from firebreak_ir.extraction.libraries.children import KnownChild
from firebreak_ir.extraction.libraries.services import subscribe_to

# Keys of our own in a spec: the module that the child list names, and whether the spec is a stand-in.
LISTED, ASSUMED = "listed as", "is assumed"
DEFAULTS: dict[str, Value] = {
    "id": UNKNOWN,
    "start": UNKNOWN,
    "restart": "permanent",
    "shutdown": "nil",
    "type": "worker",
    "significant": "false",
}


class Behaviour(NamedTuple):
    """What kind of process a module is, and how its default child spec departs from a permanent worker's."""

    kind: str
    type: str = "worker"
    restart: str = "permanent"


_SUPERVISOR = Behaviour("supervisor", "supervisor")
_DYNAMIC = Behaviour("dynamic_supervisor", "supervisor")
# By the module after `use` or `@behaviour`, which is also the one that starts it.
BEHAVIOURS = {
    **dict.fromkeys(
        ("Elixir.GenServer", "gen_server", "gen_server2", "gen_batch_server", "p1_server"), Behaviour("genserver")
    ),
    **dict.fromkeys(("Elixir.GenStateMachine", "gen_statem"), Behaviour("gen_statem")),
    "Elixir.GenStage": Behaviour("gen_stage"),
    "Elixir.Agent": Behaviour("agent"),
    "Elixir.Task": Behaviour("task", restart="temporary"),
    **dict.fromkeys(("Elixir.Supervisor", "supervisor", "supervisor2", "supervisor3", "brod_supervisor3"), _SUPERVISOR),
    **dict.fromkeys(("Elixir.DynamicSupervisor", "Elixir.Horde.DynamicSupervisor"), _DYNAMIC),
    "Elixir.ConsumerSupervisor": Behaviour("consumer_supervisor", "supervisor"),
}
# Supervisors that are listed as `{Module, options}`, and take their `name` option as their id.
_STANDARD = ("Elixir.DynamicSupervisor", "Elixir.Task.Supervisor", "Elixir.PartitionSupervisor")


def known_child(program: Program, name: str) -> KnownChild | None:
    """What is known of a library's child, or of a module of the project that a library makes into one."""
    module = program.modules.get(name)
    if module is None or module.dependency:
        return children.LISTED.get(name)
    return next((children.USED[each] for each in module.uses if each in children.USED), None)


def default(evaluator: Machine, name: str, argument: Value, site: Site) -> Value:
    """The child spec of a module that does not write its own."""
    spec: dict[Value, Value] = {"id": name, "start": (name, "start_link", list_of([argument], site))}
    module = evaluator.program.modules.get(name)
    used = next((each for each in module.uses if each in BEHAVIOURS), None) if module else None
    if name in _STANDARD:
        spec |= {"id": lookup(argument, "name", name), "type": "supervisor"}
    elif name in ("Elixir.Task", "Elixir.Agent"):
        spec["restart"] = BEHAVIOURS[name].restart
    elif module and used:
        spec |= {"type": BEHAVIOURS[used].type, "restart": BEHAVIOURS[used].restart}
        if module.uses[used]:
            return _overridden(map_of(spec), evaluator.constant(name, module.uses[used][0]))
    elif known := known_child(evaluator.program, name):
        ids: dict[str, Value] = {"module": name, "name": lookup(argument, "name", name), "other": UNKNOWN}
        spec |= {"id": ids[known.id], "type": known.type, "restart": known.restart}
    else:
        spec[ASSUMED] = "true"
    return map_of(spec)


def is_module(value: Value) -> TypeGuard[str]:
    """Whether the value is an atom that may be a module. The others stand for a child that is left out."""
    return isinstance(value, str) and value not in ("", "nil", "true", "false", "ignore")


def listed_as(module: str, spec: Value) -> Value:
    """The spec, remembering whose `child_spec/1` gave it."""
    return across(spec, lambda one: one if isinstance(one, tuple | str | Seq) else updated(one, {LISTED: module}))


def _child_spec(call: Invocation) -> "Value | None":
    evaluator, module = call.evaluator, call.module
    if len(call.given) == 1:
        function = evaluator.program.function(module, call.name, 1)
        if function:
            return listed_as(module, evaluator.invoke(function, tuple(call.given), call.site))
        return listed_as(module, default(evaluator, module, call.at(0), call.site))
    if call.name == "child_spec" and module not in evaluator.program.modules:
        return listed_as(module, default(evaluator, module, UNKNOWN, call.site))
    return None


def normalised(evaluator: Machine, child: Value, site: Site) -> Value:
    """Any form of child as a map. What is no child, such as nil, stays as it is."""

    def of_module(module: Value, argument: Value) -> Value:
        return evaluator.call(module, "child_spec", [argument], site) if is_module(module) else UNKNOWN

    def one(form: Value) -> Value:
        if is_module(form):
            return of_module(form, Seq())
        if isinstance(form, tuple) and len(form) == 2:
            return across(form[0], lambda module: of_module(module, form[1]))
        if isinstance(form, tuple) and len(form) == 6:
            return map_of(dict(zip(DEFAULTS, form[:5], strict=False)))
        return form

    return across(child, one)


def _overridden(spec: Value, overrides: Value) -> Value:
    def override(one: Value) -> Value:
        new: dict[Value, Value] = {
            key: lookup(overrides, key, lookup(one, key, usual)) for key, usual in DEFAULTS.items()
        }
        return updated(one, new)

    return across(spec, override)


def _old_spec(call: Invocation) -> Value:
    given = call.at(2, Seq())
    start = (call.at(0), lookup(given, "function", "start_link"), call.at(1))
    return _overridden(map_of({"id": call.at(0), "start": start, "type": call.name}), given)


def plan(children: Value, flags: Value) -> Value:
    """What a supervisor's `init/1` returns."""
    return ("ok", (flags, children))


def _consuming(call: Invocation) -> Value:
    subscribe_to(call)
    return plan(call.at(0), call.at(1))


BUILTINS = table(
    (
        "Supervisor",
        "child_spec",
        lambda call: _overridden(normalised(call.evaluator, call.at(0), call.site), call.at(1)),
    ),
    ("Supervisor.Spec", "worker supervisor", _old_spec),
    ("Supervisor.Spec", "supervise", lambda call: plan(call.at(0), call.at(1))),
    ("Supervisor", "init", lambda call: plan(call.at(0), call.at(1))),
    ("ConsumerSupervisor", "init", _consuming),
    ("Supervisor.Default", "init", lambda call: call.at(0)),
    ("DynamicSupervisor", "init", lambda call: plan(Seq(), call.at(0))),
    ("Horde.DynamicSupervisor", "init", lambda call: plan(Seq(), call.at(0))),
)
# Each `super` goes one definition down, and the last comes to the default.
BY_NAME = dict.fromkeys(accumulate(range(8), lambda name, _: overridden(name), initial="child_spec"), _child_spec)
