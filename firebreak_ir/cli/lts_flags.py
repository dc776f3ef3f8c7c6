"""The flags that `fbir lts` and `fbir monitor` share."""

from typing import Annotated

import typer

from firebreak_ir.behaviour.systems import Reading
from firebreak_ir.errors import InputError
from firebreak_ir.words import printable

Name = Annotated[
    str | None, typer.Option("--name", metavar="MODULE", help="Which specification, of several in an Elixir file.")
]
Constants = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a constant of a .fbspec. Repeatable.")
]
MaxStates = Annotated[
    int, typer.Option("--max-states", min=1, metavar="N", help="Exit 3 rather than explore more states than this.")
]
VisibleI = Annotated[bool, typer.Option("--visible-i", help="Take the label i in .aut files as an ordinary action.")]


def reading(constants: list[str] | None, max_states: int, visible_i: bool) -> Reading:
    """The flags' values as one."""
    values = {}
    for setting in constants or ():
        name, equals, value = setting.partition("=")
        if not (name and equals):
            raise InputError(f"--set {printable(setting)}: write NAME=VALUE.")
        values[name.strip()] = value
    return Reading(values, max_states, not visible_i)
