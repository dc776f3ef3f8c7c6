"""The flags of `fbir budget`."""

from dataclasses import dataclass, field

from firebreak_ir import Faults


@dataclass(frozen=True)
class Options:
    """With any fault assumption or protected supervisor, the answer is a gate."""

    faults: Faults = field(default_factory=Faults)
    protect: tuple[str, ...] = field(
        default=(),
        metadata={"metavar": "NAME", "help": "A supervisor that must not give up; by default each root. Repeatable."},
    )
    suggest: bool = field(default=False, metadata={"help": "Find the smallest budgets that make those safe."})
    everything: bool = field(default=False, metadata={"flag": "--all", "help": "Show everything, with nothing folded."})
    smt2: bool = field(default=False, metadata={"help": "Write the solver's queries instead of the answer."})
