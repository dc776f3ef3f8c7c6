"""The thresholds of the rules."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Options:
    """The defaults for children and restarts are Firebreak's."""

    one_for_all_children: int = field(default=3, metadata={"help": "Report one_for_all from this many children."})
    one_for_all_high: int = field(default=6, metadata={"help": "It is high from this many children."})
    subtrees_high: int = field(default=2, metadata={"help": "A group strategy is high from this many subtrees."})
    intensity_children: int = field(default=5, metadata={"help": "Report a tight budget from this many children."})
    intensity_restarts: int = field(default=3, metadata={"help": "A budget is tight up to this many restarts."})
    many_callers: int = field(default=3, metadata={"help": "Coupling ranks higher from this many callers."})
    profile: Literal["default", "firebreak"] = field(
        default="default", metadata={"help": "firebreak gives Firebreak's severities to the rules about shape."}
    )
