"""Transition systems as text."""

from typing import Literal

from firebreak_ir.lts.formats.aut import write_aut
from firebreak_ir.lts.formats.dot import write_dot
from firebreak_ir.lts.system import Lts

Format = Literal["aut", "dot"]


def format_lts(lts: Lts, to: Format = "aut", name: str = "lts") -> str:
    """The text of a file in this format. `name` titles it, where the format has a title."""
    return write_aut(lts) if to == "aut" else write_dot(lts, name)
