"""Source that was not read and defines no process still matters, where a process or a tree may run its code."""

from collections.abc import Iterator
from dataclasses import replace

from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.source import Function, Gap
from firebreak_ir.extraction.libraries.models import starts_a_child, starts_a_supervisor
from firebreak_ir.extraction.reading import Reading
from firebreak_ir.extraction.topology.activity import is_callback
from firebreak_ir.extraction.topology.census import Census
from firebreak_ir.extraction.topology.roots import is_released, own_modules
from firebreak_ir.words import printable, short

_STARTING = ("start", "start_link", "child_spec")
_READING_SETTINGS = ("Elixir.Application", "application")


def weighed_gaps(reading: Reading, census: Census) -> list[Gap]:
    """The reading's gaps. One that such code refers to counts as if it defined a process, and says who needs it."""
    if all(gap.supervises or not (gap.modules or gap.may_define) for gap in reading.gaps):
        return reading.gaps
    users = _users(reading, census)

    def weighed(gap: Gap) -> Gap:
        # What another file defines was read there.
        known = census.program.modules
        names = (name for name in (*gap.modules, *gap.may_define) if name in users)
        name = next((name for name in names if name not in known or known[name].site.file == gap.file), None)
        if gap.supervises or name is None:
            return gap
        need = f"{printable(short(name))} is needed by {printable(short(users[name]))}."
        return replace(gap, reason=f"{gap.reason} {need}", supervises=True)

    return [weighed(gap) for gap in reading.gaps]


def _users(reading: Reading, census: Census) -> dict[str, str]:
    """Each module that a process or the building of a tree may come to, with a module that leads there.

    It goes by the text, since the evaluator passes over functions in which it sees nothing that matters.
    """
    program = census.program
    own = {module.name: module for module in own_modules(program)}
    hosts = {name for each in census.lives for name in (each.module, each.starter, each.runs)} | reading.applications
    users: dict[str, str] = {}
    waiting = list(dict.fromkeys(_entries(program, census, hosts)))
    followed: set[tuple[str, str]] = set()
    for function in waiting:
        mentions = reading.mentions(function)
        if any(module in _READING_SETTINGS for module, _ in mentions):
            mentions |= {(module, "") for module in reading.configured}
        for module, name in sorted(mentions - followed):
            followed.add((module, name))
            users.setdefault(module, function.module)
            # A module that is a value may have any function called, but the callbacks of a process are known.
            if module in own and (name or module not in hosts):
                waiting += [each for each in own[module].functions.values() if name in ("", each.name)]
    return users


def _entries(program: Program, census: Census, hosts: set[str]) -> Iterator[Function]:
    entered = {(job.module, job.entry) for life in census.lives.values() for job in life.jobs}
    for module in (each for each in own_modules(program) if each.name in hosts):
        for function in module.functions.values():
            named = function.name in _STARTING or (module.name, function.name) in entered
            if named or is_callback(function) or function in program.called:
                yield function
    for function, _ in (*program.calling(starts_a_supervisor), *program.leading_to(starts_a_child)):
        if is_released(program.modules[function.module]):
            yield function
