"""A budget as it is written in the supervisor's source."""

from typing import Literal

from firebreak_ir import Process

Language = Literal["elixir", "erlang"]


def language_of(supervisor: Process) -> Language:
    """By its file. With none, by its name: an Erlang module's begins in lower case."""
    file = supervisor.bundle.extra.get("file") if supervisor.bundle else None
    if isinstance(file, str):
        return "erlang" if file.endswith(".erl") else "elixir"
    return "erlang" if supervisor.name[:1].islower() else "elixir"


def options(supervisor: Process, restarts: int, seconds: int, language: Language) -> str:
    """The flags that an Erlang `init/1` returns, or the options of Elixir's `Supervisor` and `DynamicSupervisor`."""
    strategy = supervisor.bundle.strategy if supervisor.bundle else None
    shutdown = None if supervisor.auto_shutdown == "never" else supervisor.auto_shutdown
    if language == "erlang":
        flags = {"strategy": strategy, "intensity": restarts, "period": seconds, "auto_shutdown": shutdown}
        return "#{" + ", ".join(f"{key} => {value}" for key, value in flags.items() if value is not None) + "}"
    strategy = "one_for_one" if strategy == "simple_one_for_one" else strategy
    keywords = {"strategy": strategy, "max_restarts": restarts, "max_seconds": seconds, "auto_shutdown": shutdown}
    return ", ".join(f"{key}: {':' * isinstance(v, str)}{v}" for key, v in keywords.items() if v is not None)
