"""One Erlang script that builds the forest from real OTP supervisors, and runs a scenario on it."""

import re
from dataclasses import dataclass, field

from firebreak_ir import Artifact, Backend, Document, Escalation, Forest, Result, Scenario, render_template
from firebreak_ir import words as w


@dataclass(frozen=True)
class Options:
    """What to reproduce."""

    scenario: Scenario | None = field(
        default=None, metadata={"help": "The scenario to run. By default, the fewest crashes that end an application."}
    )


def run(document: Document, options: Options) -> Result:
    """`replay.escript`."""
    scenario = options.scenario or _shortest_end(Forest.of(document))
    forest = Forest.of(document, scenario.instances)
    context = {"forest": forest, "events": [(forest.find(event.process).id, event) for event in scenario.events]}
    script = render_template(__name__, "replay.escript.j2", context, {"erlang": _erlang_string})
    return Result([Artifact("replay.escript", script)])


def _shortest_end(forest: Forest) -> Scenario:
    witnesses = filter(None, map(Escalation.of(forest).give_up, forest.roots))
    return min(witnesses, key=lambda witness: witness.length, default=Scenario())


def _erlang_string(name: str) -> str:
    return '"' + re.sub(r"[^ !#-\[\]-~]", lambda match: f"\\x{{{ord(match[0]):X}}}", w.short(name)) + '"'


backend = Backend("escript", "An Erlang script that reproduces a witness on real OTP", run, Options)
