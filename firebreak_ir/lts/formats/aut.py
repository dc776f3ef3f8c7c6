"""Aldebaran `.aut`, which mCRL2 and CADP read and write."""

from firebreak_ir.lts.formats.escapes import escape
from firebreak_ir.lts.system import Lts


def write_aut(lts: Lts) -> str:
    """States have numbers only, and the internal action is `tau`."""
    quoted = ['"' + escape(label, '"') + '"' for label in lts.labels]
    rows = zip(lts.sources, lts.actions, lts.targets, strict=True)
    lines = "".join([f"({source},{quoted[action]},{target})\n" for source, action, target in rows])
    return f"des ({lts.initial},{lts.transitions},{lts.states})\n{lines}"
