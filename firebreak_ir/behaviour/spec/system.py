"""A specification as a labelled transition system, for comparing, monitoring and export."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Literal, cast

from firebreak_ir.behaviour.lts.specification import Specification
from firebreak_ir.behaviour.lts.system import TAU, Lts, column
from firebreak_ir.behaviour.spec.compiler import Program, compile_condition, compile_model
from firebreak_ir.behaviour.spec.explorer import Graph, explore
from firebreak_ir.behaviour.spec.model import IN_RANGE, Expression, Value, constant, spell
from firebreak_ir.behaviour.spec.python import RangeFault
from firebreak_ir.behaviour.spec.reader import read_model
from firebreak_ir.errors import InputError, LimitError
from firebreak_ir.words import count


def specification_of(text: str, name: str, constants: Mapping[str, str], max_states: int) -> Specification:
    """All that the text of a `.fbspec` file can do. Its properties play no part.

    Past `max_states` it raises `LimitError`, and for a mistake in the text or an action that leaves a range,
    `InputError`: a part of the system is never returned as if it were the whole.
    """
    model = read_model(text, name, constants)
    program = compile_model(replace(model, properties=(), final=constant(True)))
    found = explore(program, max_states, keep_graph=True)
    try:
        if IN_RANGE in found.seen:
            raise cast(tuple[int, RangeFault], found.seen[IN_RANGE][1])[1]
        if not found.complete:
            raise LimitError(f"{name} has more than {count(max_states, 'state')}. Raise --max-states.")
        names = [_name(program.layout.unpack(state)) for state in found.states]
        prunable: Literal["all", "terminal"] | frozenset[str]
        if isinstance(model.prunable, Expression):
            holds = compile_condition(model.prunable, program.layout)
            prunable = frozenset(each for each, state in zip(names, found.states, strict=True) if holds(state))
        else:
            prunable = model.prunable or frozenset()
    except RangeFault as fault:
        raise InputError(f"{name}: on {fault}. `fbir spec check` shows how an action gets there.") from None
    lts = _lts(program, found.graph, names)
    return Specification(PurePath(name).stem, lts, model.transition_timeout_ms, model.prune_timeout_ms, prunable)


def _name(cells: Mapping[str, Value]) -> str:
    """With one cell, as in a file of arrows, a state is called by its value alone."""
    return " ".join(spell(value) if len(cells) == 1 else f"{cell}={spell(value)}" for cell, value in cells.items())


def _lts(program: Program, graph: Graph, names: list[str]) -> Lts:
    labels = {TAU: 0}
    numbers = {
        number: 0 if (label := program.labels[number]).action.internal else labels.setdefault(str(label), len(labels))
        for number in sorted(set(graph.labels))
    }
    sources, actions, targets = column(), column(), column()
    for state in range(len(names)):
        for action, target in {(numbers[label], target): None for label, target in graph.moves(state)}:
            sources.append(state)
            actions.append(action)
            targets.append(target)
    return Lts(len(names), 0, tuple(labels), sources, actions, targets, names)
