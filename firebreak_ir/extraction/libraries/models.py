"""All the models of OTP and of libraries, for the evaluator. Each records what its function does.

Besides the contract's eight kinds of edge, the kinds of effect are these.

On names: `claim`, `release`, `register`, `lookup`, the `test` of a lookup's result, the `need` of a live pid, the use
of a pid or a table that a server has `kept`, to `join` a registry, a PubSub or a group, and to read a `term`.
On processes: `process` for each start, `start` or `start_link` for a call of any function so named, `start_child` with
the spec and the kind of supervisor, `spawn`, `link`, `unlink`, `monitor`, `demonitor`, `ends`,
`ends_with` for a producer, `await` for a task, and `listen` with the handler.
On the process itself: `trap_exit` and `untrap`, `timer` with the message and the delay, `reply`, `stop`, `crash`,
`sleep`, `loop`, and `is_self` where it asks whether a pid is its own.
On the world: the `use` of a resource and of the `service` that leads to it, `write`,
`close`, `open_port`, `watch_port`, a call of an `unknown` function, and a `blind` call of code that is chosen at run
time or is handed a client, with as much as is known of its module, its name and its resource.
"""

from collections.abc import Callable

from firebreak_ir.extraction.evaluation.builtin import Builtin, Invocation
from firebreak_ir.extraction.evaluation.forms import KERNEL
from firebreak_ir.extraction.evaluation.program import ANYWHERE, IN_A_PROCESS
from firebreak_ir.extraction.evaluation.values import Value
from firebreak_ir.extraction.libraries import child_specs, listeners, messages, services, starts, stores
from firebreak_ir.extraction.libraries import clients as resource_clients
from firebreak_ir.extraction.libraries.resources import CLIENTS, USED_CLIENTS, Client

_EVERYWHERE = starts.BUILTINS | messages.BUILTINS | stores.BUILTINS | listeners.BUILTINS
# A project may be one of these libraries, and is then read like any other.
_REPLACEABLE = ("Elixir.Horde.", "Elixir.Phoenix.", "Elixir.Plug.", "Elixir.ConsumerSupervisor", "ranch", "cowboy")


class Models:
    """`builtins` and `by_name` are as a `Library` takes them. `clients` are those of fbir.toml.

    `resources` has the resource of each client's function.
    """

    def __init__(self, clients: tuple[Client, ...] = ()) -> None:
        known = resource_clients.models(CLIENTS) | resource_clients.models(USED_CLIENTS, used=True) | services.BUILTINS
        own = messages.LOCAL | stores.LOCAL | resource_clients.models(clients)
        self._local = known.keys() | own.keys()
        standard = child_specs.BUILTINS | _EVERYWHERE
        replaceable = known | {key: model for key, model in standard.items() if key[0].startswith(_REPLACEABLE)}
        self.builtins: dict[tuple[str, str], Callable[[Invocation], Value | None]] = {
            **standard,
            **{key: _unless_own(model) for key, model in replaceable.items() if not key[0].startswith("use ")},
            **{key: model for key, model in known.items() if key[0].startswith("use ")},
            **own,
        }
        self.by_name = child_specs.BY_NAME
        self.resources = resource_clients.resources([*clients, *CLIENTS], USED_CLIENTS)

    def matters(self, module: str, name: str) -> int:
        """How far a call matters: whether it has effects, or may lead anywhere."""
        if (module, name) in _EVERYWHERE or name == "start_link" or (name == "apply" and module in (KERNEL, "erlang")):
            return ANYWHERE
        return IN_A_PROCESS if (module, name) in self._local else 0


def _unless_own(model: Builtin) -> Callable[[Invocation], "Value | None"]:
    def declining(call: Invocation) -> "Value | None":
        module = call.evaluator.program.modules.get(call.module)
        return None if module and not module.dependency else model(call)

    return declining


def is_modelled(module: str, name: str) -> bool:
    """Whether all that a function does to processes is known."""
    return (module, name) in _EVERYWHERE


def starts_a_supervisor(module: str, name: str) -> bool:
    """Whether a call is one of OTP's or Elixir's own ways to start a supervisor."""
    return name == "start_link" and (module, name) in _EVERYWHERE and "supervisor" in module.lower()


def starts_a_child(module: str, name: str) -> bool:
    """Whether a call adds a child to a supervisor."""
    return name == "start_child" and (module, name) in _EVERYWHERE
