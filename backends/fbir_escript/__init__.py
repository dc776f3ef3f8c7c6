"""One Erlang script that builds the forest from real OTP supervisors, and runs a scenario on it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from firebreak_ir import Artifact, Backend, Document, Escalation, Event, Forest, Result, Scenario, render_template
from firebreak_ir import words as w


@dataclass(frozen=True)
class Options:
    """What to reproduce."""

    scenario: Scenario | None = field(
        default=None, metadata={"help": "The scenario to run. By default, the fewest crashes that end an application."}
    )


@dataclass(frozen=True)
class _Text:
    """A user's text, which becomes a string. A plain `str` is one of our own words, and becomes an atom."""

    text: str


def run(document: Document, options: Options) -> Result:
    """`replay.escript`."""
    scenario = options.scenario or _shortest_end(Forest.of(document))
    forest = Forest.of(document, scenario.instances)
    context = {"processes": _records(forest), "events": [_event(forest, event) for event in scenario.events]}
    script = render_template(__name__, "replay.escript.j2", context, {"erlang": _term})
    return Result([Artifact("replay.escript", script)])


def _shortest_end(forest: Forest) -> Scenario:
    witnesses = filter(None, map(Escalation.of(forest).give_up, forest.roots))
    return min(witnesses, key=lambda witness: witness.length, default=Scenario())


def _records(forest: Forest) -> Iterator[dict[str, object]]:
    """The fields of each process's record, less those that have their default."""
    links: dict[int, set[int]] = {}
    watches: dict[int, list[int]] = {}
    watchers: dict[int, list[int]] = {}
    for source, victims in forest.links.items():
        for victim in victims:
            mutual = forest[source].traps_exit or source in forest.links.get(victim, ())
            if mutual and not forest[victim].traps_exit:
                links.setdefault(source, set()).add(victim)
                links.setdefault(victim, set()).add(source)
            else:
                watches.setdefault(victim, []).append(source)
                watchers.setdefault(source, []).append(victim)
    for p in forest:
        # OTP refuses a significant child where the setting would have no effect.
        heeded = p.parent is not None and forest[p.parent].auto_shutdown != "never" and p.restart != "permanent"
        fields = {
            "name": _Text(w.short(p.name)),
            "restart": p.restart,
            "children": [*p.children],
            "flags": p.children and (p.strategy, p.max_restarts, p.max_seconds),
            "auto_shutdown": p.auto_shutdown != "never" and p.auto_shutdown,
            "significant": p.significant and heeded,
            "dynamic": p.dynamic,
            "on_demand": p.on_demand,
            "traps_exit": p.traps_exit,
            "needs": [*forest.needs.get(p.id, ())],
            "uses": [_Text(use.resource) for use in forest.uses.get(p.id, ()) if use.when == "init" and use.certain],
            "links": sorted(links.get(p.id, ())),
            "watches": watches.get(p.id),
            "watchers": watchers.get(p.id),
            "fills": [*forest.fills.get(p.id, ())],
        }
        place = {"id": p.id} | ({} if p.parent is None else {"parent": p.parent})
        yield place | {key: value for key, value in fields.items() if value}


def _event(forest: Forest, event: Event) -> tuple[object, ...]:
    if event.resource is not None:
        return int(event.at_ms), 1, 0, (event.state, _Text(event.resource))
    process = forest.find(event.process)
    helper = event.process in forest.helpers.get(process.id, ())
    reason = event.reason if event.reason in ("normal", "shutdown") else "crash"
    leaving = "helper" if helper else "itself", process.id, reason
    what = ("on_demand", leaving) if event.on_demand else leaving
    return int(event.at_ms), int(event.times), int(event.every_ms), what


def _term(value: object) -> str:
    if isinstance(value, _Text):
        return '"' + re.sub(r"[^ !#-\[\]-~]", lambda match: f"\\x{{{ord(match[0]):X}}}", value.text) + '"'
    if isinstance(value, list | tuple):
        items = ", ".join(map(_term, value))
        return f"[{items}]" if isinstance(value, list) else f"{{{items}}}"
    return re.sub(r"\W", "", str(value).lower(), flags=re.ASCII)


backend = Backend("escript", "An Erlang script that reproduces a witness on real OTP", run, Options)
