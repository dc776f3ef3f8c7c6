"""Transition systems as text."""

from typing import Literal, get_args

from firebreak_ir.behaviour.lts.formats.aut import write_aut
from firebreak_ir.behaviour.lts.formats.dot import write_dot
from firebreak_ir.behaviour.lts.formats.json import write_json
from firebreak_ir.behaviour.lts.formats.spex import write_spex
from firebreak_ir.behaviour.lts.system import Lts
from firebreak_ir.errors import InputError

Format = Literal["aut", "dot", "json", "spex"]


def format_lts(lts: Lts, to: Format = "aut", name: str = "lts") -> str:
    """The text of a file in this format. `name` titles it; in `spex`, it names the specification."""
    if to not in get_args(Format):
        raise InputError(f"{to!r} is no format. Choose from {', '.join(get_args(Format))}.")
    return write_aut(lts) if to == "aut" else {"dot": write_dot, "json": write_json, "spex": write_spex}[to](lts, name)
