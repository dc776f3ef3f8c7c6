"""Graphviz DOT, for looking at."""

from firebreak_ir.behaviour.lts.system import Lts
from firebreak_ir.templating import dot_string


def write_dot(lts: Lts, name: str) -> str:
    """An arrow from nowhere marks the initial state, and internal steps are dashed."""
    styles = ['label="tau", style=dashed', *(f"label={dot_string(label)}" for label in lts.labels[1:])]
    rows = zip(lts.sources, lts.actions, lts.targets, strict=True)
    lines = [
        "node [shape=box, style=rounded];",
        "start [shape=point];",
        *(f"{state} [label={dot_string(lts.name(state))}];" for state in range(lts.states)),
        f"start -> {lts.initial};",
        *(f"{source} -> {target} [{styles[action]}];" for source, action, target in rows),
    ]
    return f"digraph {dot_string(name)} {{\n" + "".join(f"  {line}\n" for line in lines) + "}\n"
