"""JSON, which keeps the names of states. A transition refers to states by their places in the list of them."""

import json
from typing import Any

from firebreak_ir.behaviour.lts.system import Lts
from firebreak_ir.errors import InputError

VERSION = 1


def write_json(lts: Lts, name: str) -> str:
    """One state, or one transition, to a line."""
    labels = {label: json.dumps(label) for label in lts.labels}
    states = ",".join(f"\n    {json.dumps(lts.name(state))}" for state in range(lts.states))
    rows = ",".join(f'\n    {{"from": {a}, "action": {labels[label]}, "to": {b}}}' for a, label, b in lts)
    return (
        f'{{\n  "lts_version": {VERSION},\n  "name": {json.dumps(name)},\n  "initial": {lts.initial},\n'
        f'  "states": [{states}\n  ],\n  "transitions": [{rows}\n  ]\n}}\n'
    )


def read_json(text: str, name: str) -> tuple[Lts, str]:
    """The system, and its own name if it has one."""
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}:{error.lineno}: not JSON: {error.msg}.") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: a value is nested too deeply, or a number is too long.") from None
    if not isinstance(data, dict) or "lts_version" not in data:
        raise InputError(f"{name} is not a transition system. `fbir emit lts` makes one from an IR document.")
    if data["lts_version"] != VERSION:
        raise InputError(f"{name}: this fbir reads `lts_version` {VERSION} only. Upgrade it.")
    states, rows = data.get("states"), data.get("transitions")
    if not (isinstance(states, list) and all(state and isinstance(state, str) for state in states)):
        raise InputError(f"{name}: `states` must be a list of names.")
    if len(set(states)) < len(states):
        raise InputError(f"{name}: `states` has a name twice.")
    if not isinstance(rows, list):
        raise InputError(f"{name}: `transitions` must be a list.")

    def state(number: Any, place: str) -> str:
        if type(number) is not int or not 0 <= number < len(states):
            raise InputError(f"{name}: `{place}` must be the number of a state, counting from 0.")
        return str(states[number])

    def transition(row: Any, place: str) -> tuple[str, str, str]:
        if not isinstance(row, dict) or not isinstance(row.get("action"), str):
            raise InputError(f"{name}: `{place}` must be an object whose `action` is a string.")
        return state(row.get("from"), f"{place}.from"), row["action"], state(row.get("to"), f"{place}.to")

    transitions = (transition(row, f"transitions[{at}]") for at, row in enumerate(rows))
    title = data.get("name")
    return Lts.of(state(data.get("initial"), "initial"), transitions), title if isinstance(title, str) else ""
