"""Building maps and structs."""

from collections.abc import Mapping

from firebreak_ir.extraction.evaluation.builtin import Machine
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Dict, Seq, Value, across, is_known, map_of


def updated(base: Value, entries: Mapping[Value, Value]) -> Value:
    """A map with these entries put in."""

    def update(one: Value) -> Value:
        if isinstance(one, Dict) and all(map(is_known, entries)):
            return Dict({**one.entries, **entries}, one.open)
        known = {key: value for key, value in entries.items() if value is not UNKNOWN}
        return map_of(known, True) if known else UNKNOWN

    return across(base, update)


def struct(evaluator: Machine, name: Value, entries: Mapping[Value, Value]) -> Value:
    """`%Name{entries}`, with the defaults of its `defstruct`."""
    module = evaluator.program.modules.get(name) if isinstance(name, str) else None
    declared = evaluator.constant(module.name, module.struct) if module and module.struct else UNKNOWN
    fields = declared.exact if isinstance(declared, Seq) else None
    pairs = [each if isinstance(each, tuple) and len(each) == 2 else (each, "nil") for each in fields or ()]
    return map_of({"__struct__": name, **{pair[0]: pair[1] for pair in pairs}, **entries}, fields is None)
