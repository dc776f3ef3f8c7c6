"""Whose fate a process shares."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from firebreak_ir.extraction.evaluation.forms import Clause, TupleOf
from firebreak_ir.extraction.evaluation.patterns import match
from firebreak_ir.extraction.evaluation.trace import times
from firebreak_ir.extraction.evaluation.values import NEVER, UNKNOWN, Opaque, Started, Value, is_known, options, parts
from firebreak_ir.extraction.libraries.child_specs import known_child
from firebreak_ir.extraction.libraries.models import is_modelled
from firebreak_ir.extraction.topology.activity import CRASH, DOWN, Life
from firebreak_ir.extraction.topology.census import Census
from firebreak_ir.extraction.topology.dialects import Message, State, outcomes
from firebreak_ir.extraction.topology.jobs import Deed, Job, Phase, is_stop, place
from firebreak_ir.extraction.topology.processes import Process

# These look their subscribers' pids up in a Registry, which links to them.
_LINKING = ("Registry.register", "Phoenix.PubSub.subscribe", "add_sup_handler")
# The links that are made to a process which runs already.
BY_PID = ("Process.link", "link")
_ANY_STATE = Opaque(("state",))
# More helpers from one start are not listed one by one.
_MAX_HELPERS = 64


def lasting_links(job: Job) -> list[Deed]:
    """The links and linked starts of a job that it does not undo or wait out."""
    found: list[Deed] = []
    for deed in job.doing("link", "process", "unlink", "await"):
        kind, target, *_ = deed.effect
        if kind == "await":
            # A task that is awaited would fail its caller with or without the link.
            found = [each for each in found if not str(each.effect.detail).endswith("async")]
        elif kind == "unlink":
            undone = {each.effect.site for each in found if _is_link_to(each, target)}
            found = [each for each in found if each.effect.site not in undone]
        elif kind == "link" or (isinstance(target, Started) and target.linked):
            found.append(deed)
    return found


def _is_link_to(link: Deed, pid: Value) -> bool:
    named = link.effect.kind == "process" or link.effect.detail in BY_PID
    return named and not set(options(pid)).isdisjoint(options(link.effect.target))


def linked_to(census: Census, life: Life) -> list[str]:
    """The processes of the trees that it links to, or that link to it as it registers."""
    deeds = [deed for job in life.jobs for deed in job.doing("join") if deed.effect.detail in _LINKING]
    deeds += [deed for job in life.jobs for deed in lasting_links(job) if deed.effect.kind == "link"]
    targets = [each for deed in deeds for each in census.directory.targets(deed)]
    targets += _linking_back(census, life)
    for name in options(life.process.registered):
        match name:
            case ("via", "Elixir.Registry", (registry, _)):
                targets += census.directory.named(registry)
    return sorted({each.name for each in targets if each is not life.process and not each.stray})


def _linking_back(census: Census, life: Life) -> Iterator[Process]:
    """The servers that answer a message of its start by linking to it."""
    for deed in (
        each for job in life.jobs if job.phase <= Phase.CONTINUE for each in job.doing("call", "cast", "send")
    ):
        for server in census.directory.targets(deed):
            links = (each for job in census.answers(deed, server, _ANY_STATE) for each in lasting_links(job))
            if any(each.effect.target == life.process.pid.name for each in links):
                yield server


def helpers(census: Census, life: Life) -> list[str]:
    """The processes outside the trees that it starts and stays linked to. A module is there once for each."""
    found: Counter[str] = Counter()
    for job in (job for job in life.jobs if job.entry):
        starts: Counter[str] = Counter()
        for deed in lasting_links(job):
            if isinstance(started := deed.effect.target, Started) and deed.effect.kind == "process":
                starts[name_of(started)] += number_started(deed) or 1
        for deed in _of_libraries(census, job):
            starts[str(deed.effect.target)] += number_started(deed) or 1
        # What another job starts may as well replace these.
        found |= starts
    return sorted(found.elements())


def _of_libraries(census: Census, job: Job) -> list[Deed]:
    """The linked starts that a job leaves to a library which was not read, and whose process may crash."""

    def may_crash(module: str) -> bool:
        known = known_child(census.program, module)
        unread = module not in census.program.modules and not is_modelled(module, "start_link")
        return unread and not (known and known.quiet)

    starts = job.doing("start_link") if not job.doing("unlink") else []
    return [deed for deed in starts if not deed.act.blurred and may_crash(str(deed.effect.target))]


def number_started(deed: Deed) -> int | None:
    """How many processes that live at one time a start may make, or None for any number."""
    if isinstance(started := deed.effect.target, Started) and started.name != "nil" and is_known(started.name):
        return 1
    number = times(deed.job.run.trace, deed.effect)
    return None if deed.phase is Phase.RUNNING or number > _MAX_HELPERS else max(1, int(number))


def ends_with(census: Census, life: Life) -> list[str]:
    """The processes of the trees whose end it answers with its own, though they outlive it."""
    deeds = [deed for job in life.jobs for deed in job.doing("ends_with")]
    fatal = fatal_monitors(life)
    deeds += fatal if len({deed.effect.site for deed in fatal}) == 1 else []
    targets = (each for deed in deeds for each in census.directory.targets(deed))
    return sorted({each.name for each in targets if each is not life.process and not each.stray})


def fatal_monitors(life: Life) -> list[Deed]:
    """The monitors that it keeps, if it may end on the news that any of them brings."""
    kept = [job for job in life.jobs if job.entry and job.phase <= Phase.RUNNING and not job.doing("sleep")]
    monitors = [deed for job in kept for deed in job.doing("monitor")]
    return monitors if monitors and life.may_end_on(DOWN) else []


def name_of(started: Started) -> str:
    """What to call a process that has no child spec."""
    if isinstance(started.module, str) and started.module != "nil":
        return started.module
    return {"task": "Elixir.Task", "process": "spawn_link"}.get(started.behaviour, started.site.module)


def moot_monitors(life: Life) -> Iterator[dict[str, Any]]:
    """Each process whose crash it has a clause for, and that it dies with before that clause can run."""
    if life.traps_exits:
        return
    if _answer(life, ("EXIT", UNKNOWN, CRASH)):
        for deed in (deed for job in life.jobs if job.entry for deed in lasting_links(job)):
            if isinstance(started := deed.effect.target, Started):
                yield {"helper": name_of(started), "clause": "EXIT", **place(deed.act.at)}
    if not (results := _answer(life, DOWN)):
        return
    kind = life.process.kind or ""
    cares = any(each.state.data != _ANY_STATE for one in results for each in outcomes(kind, one, State(_ANY_STATE)))
    # Unless it is flushed, a task's normal end brings a :DOWN too, so a clause for both is not there for crashes.
    for_crashes = _clauses(life, CRASH) != _clauses(life, "normal") or any(CRASH in parts(one) for one in results)
    cares &= for_crashes or any(job.doing("demonitor") for job in life.jobs)
    others = any(job.doing("monitor", "spawn") for job in life.jobs)
    for job in life.jobs:
        watched = [each for deed in job.doing("monitor") for each in options(deed.effect.target)]
        for deed in job.doing("start_link"):
            if Opaque(("linked", deed.effect.target)) in watched and not job.doing("unlink"):
                yield {"helper": str(deed.effect.target), **place(deed.act.at)}
        for deed in lasting_links(job):
            target = deed.effect.target
            if isinstance(target, Started) and target in watched:
                yield {"helper": name_of(target), **place(deed.act.at)}
            elif str(deed.effect.detail).endswith("async") and cares and not others:
                yield {"helper": "Elixir.Task", **place(deed.act.at)}


def _answer(life: Life, news: tuple[Value, ...]) -> list[Value]:
    """The results by which a clause of its own for this news lets it go on."""
    jobs = life.handling(Message("info", news), _ANY_STATE)
    results = [one for job in jobs for one in options(job.run.trace.value) if one is not NEVER]
    taken = any(_takes(clause, news) for clause in life.clauses_for(str(news[0])))
    return results if taken and not any(map(is_stop, results)) else []


def _clauses(life: Life, reason: Value) -> list[Clause]:
    news = ("DOWN", UNKNOWN, "process", UNKNOWN, reason)
    return [clause for clause in life.clauses_for("DOWN") if _takes(clause, news)][:1]


def _takes(clause: Clause, news: Value) -> bool:
    patterns = (each for each in clause.patterns[:2] if isinstance(each, TupleOf))
    return any(match(pattern, news, {}, {}) is not False for pattern in patterns)
