"""How each kind of server is handed a message, and what its callbacks' results mean."""

from collections.abc import Iterator
from typing import NamedTuple

from firebreak_ir.extraction.evaluation.source import Function, Module
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Seq, Value, options

_HANDLERS = {"call": "handle_call", "cast": "handle_cast", "info": "handle_info", "continue": "handle_continue"}
_TIMEOUTS = ("timeout", "state_timeout")
EVENT_TYPES: tuple[Value, ...] = (("call", UNKNOWN), "cast", "info", "internal", "enter", *_TIMEOUTS)


class Message(NamedTuple):
    """`kind` is `call`, `cast`, `info` or `continue`, or another of gen_statem's event types."""

    kind: Value
    content: Value
    sender: Value = UNKNOWN


class State(NamedTuple):
    """What a server keeps. Only a state machine has a `name` for it."""

    data: Value = UNKNOWN
    name: Value = UNKNOWN


class Outcome(NamedTuple):
    """A callback's result: the next state, and the messages that it asks for, each with its delay."""

    state: State
    messages: list[tuple[Message, Value]]


def receivers(
    kind: str, module: Module, states: list[Function], message: Message, state: State
) -> Iterator[tuple[Function, list[Value]]]:
    """The callbacks that may get a message, with their arguments. `states` are a state machine's state functions."""
    sender = (message.sender, UNKNOWN)
    if kind != "gen_statem":
        given = [message.content, *([sender] if message.kind == "call" else []), state.data]
        if function := module.functions.get((_HANDLERS.get(str(message.kind), ""), len(given))):
            yield function, given
        return
    event = ("call", sender) if message.kind == "call" else message.kind
    if function := module.functions.get(("handle_event", 4)):
        yield function, [event, message.content, state.name, state.data]
        return
    named = [function for function in states if function.name in options(state.name)]
    for function in named if len(named) == len(options(state.name)) else states:
        yield function, [event, message.content, state.data]


def outcomes(kind: str, result: Value, state: State) -> list[Outcome]:
    """One for each alternative of a result that lets the server go on."""
    read = _of_a_state_machine if kind == "gen_statem" else _of_a_stage if kind == "gen_stage" else _of_a_server
    return [outcome for one in options(result) if (outcome := read(one, state))]


def _of_a_server(result: Value, _: State) -> Outcome | None:
    match result:
        case ("ok" | "noreply", data, *more) | ("reply", _, data, *more):
            asked = [each for extra in more for each in options(extra)]
            continues = [each[1] for each in asked if isinstance(each, tuple) and len(each) == 2]
            messages: list[tuple[Message, Value]] = [(Message("continue", each), 0) for each in continues]
            messages += [(Message("info", "timeout"), each) for each in asked if isinstance(each, int)]
            return Outcome(State(data), messages)
    return None


def _of_a_stage(result: Value, _: State) -> Outcome | None:
    match result:
        case ("producer" | "consumer" | "producer_consumer", data, *_) | ("noreply", _, data, *_):
            return Outcome(State(data), [])
        case ("reply", _, _, data, *_):
            return Outcome(State(data), [])
    return None


def _of_a_state_machine(result: Value, state: State) -> Outcome | None:
    match result:
        case ("ok" | "next_state", name, data, *actions):
            state = State(data, name)
        case ("keep_state" | "repeat_state", data, *actions):
            state = State(data, state.name)
        case ("keep_state_and_data" | "repeat_state_and_data", *actions):
            pass
        case _:
            return Outcome(state, []) if result == "keep_state_and_data" else None
    listed = [each for given in actions for each in options(given)]
    flat = [each for one in listed for each in ([item.value for item in one.items] if isinstance(one, Seq) else [one])]
    return Outcome(state, [asked for action in flat for one in options(action) if (asked := _asked(one))])


def _asked(action: Value) -> tuple[Message, Value] | None:
    match action:
        case ("next_event", kind, content):
            return Message(kind, content), 0
        case (kind, delay, content) if kind in _TIMEOUTS or (isinstance(kind, tuple) and kind[:1] == ("timeout",)):
            return None if delay == "infinity" else (Message(kind, content), delay)
        case int(delay):
            return Message("timeout", delay), delay
    return None
