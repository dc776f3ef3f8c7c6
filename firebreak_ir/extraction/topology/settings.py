"""A supervisor's own settings, from what its `init/1` returns."""

from dataclasses import dataclass, field

from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.questions import lookup
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Dict, Item, Seq, Value, across, join, options

MAX_SETTING = 2**63
_STRATEGIES = ("one_for_one", "one_for_all", "rest_for_one", "simple_one_for_one")
_AUTO_SHUTDOWNS = ("any_significant", "all_significant")


@dataclass
class Supervision:
    """None stands for what is decided at run time. `open` says that it may have children that were not read.

    `possible` has the values that the source shows for each setting that is None.
    """

    site: Site
    strategy: str | None
    max_restarts: int | None
    max_seconds: int | None
    auto_shutdown: str | None
    unresolved: list[str]
    # What a DynamicSupervisor puts ahead of each child's own arguments.
    extra_arguments: tuple[Item, ...] = ()
    open: bool = False
    may_shut_down: bool = False
    max_children: int | str | None = "infinity"
    possible: dict[str, tuple[int | str, ...]] = field(default_factory=dict)

    def leave_open(self, reason: str) -> None:
        """Note that its children are not all known."""
        self.open = True
        self.unresolved += [] if reason in self.unresolved else [reason]


def plan_of(result: Value) -> tuple[Value, Value]:
    """The flags and the children in what an `init/1` returns."""
    plans: list[tuple[Value, Value]] = []
    for one in options(result):
        match one:
            case ("ok", (flags, children)) | ("ok", children, flags):
                plans.append((flags, children))
            case "ignore" | ("stop" | "error", _):
                pass
            case _:
                plans.append((UNKNOWN, UNKNOWN))
    plans = plans or [(Seq(), Seq())]
    return join([flags for flags, _ in plans]), join([children for _, children in plans])


def supervision(flags: Value, site: Site) -> Supervision:
    """The settings in Elixir's options, or in Erlang's map or tuple."""

    def setting(position: int, key: str, default: Value, erlang_key: str, erlang_default: Value) -> Value:
        def read(one: Value) -> Value:
            if isinstance(one, tuple):
                return (*one, default)[position] if len(one) == 3 else UNKNOWN
            return lookup(one, erlang_key, erlang_default) if isinstance(one, Dict) else lookup(one, key, default)

        return across(flags, read)

    def number(value: Value, least: int) -> int | None:
        return value if isinstance(value, int) and least <= value < MAX_SETTING else None

    strategy = setting(0, "strategy", "one_for_one", "strategy", "one_for_one")
    values = {
        "strategy": strategy,
        "max_restarts": (restarts := setting(1, "max_restarts", 3, "intensity", 1)),
        "max_seconds": (seconds := setting(2, "max_seconds", 5, "period", 5)),
    }
    shutdown = options(setting(3, "auto_shutdown", "never", "auto_shutdown", "never"))
    found = Supervision(
        site,
        str(strategy) if strategy in _STRATEGIES else None,
        number(restarts, 0),
        number(seconds, 1),
        next((each for each in _AUTO_SHUTDOWNS if each in shutdown), None),
        [],
    )
    found.may_shut_down = shutdown != ("never",)
    if isinstance(extra := lookup(flags, "extra_arguments"), Seq):
        found.extra_arguments = extra.items
    for key, value in values.items():
        if getattr(found, key) is None:
            shown = [str(each) for each in options(value) if isinstance(each, int) or each in _STRATEGIES]
            found.unresolved.append(f"its {key} is decided at run time" + (f", and may be {shown[0]}" if shown else ""))
            found.possible[key] = _shown(value)
    # Only a DynamicSupervisor heeds it. Where it is not known, any number is assumed, so it leaves nothing open.
    if (limit := setting(3, "max_children", "infinity", "max_children", "infinity")) != "infinity":
        found.max_children = number(limit, 0)
        found.possible |= {"max_children": _shown(limit)} if found.max_children is None else {}
    return found


def _shown(value: Value) -> tuple[int | str, ...]:
    numbers = sorted(each for each in options(value) if isinstance(each, int) and 0 <= each < MAX_SETTING)
    return *numbers, *(each for each in (*_STRATEGIES, "infinity") if each in options(value))
