"""What a process does once, as it starts, and then relies on: it lasts only as long as some other process."""

from collections.abc import Iterator
from typing import Any

from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.values import SELF, UNKNOWN, Dict, Opaque, Value, is_known, options, parts, show
from firebreak_ir.extraction.libraries.addresses import PID, TABLE
from firebreak_ir.extraction.libraries.messages import REQUEST
from firebreak_ir.extraction.topology.activity import Life
from firebreak_ir.extraction.topology.census import Census
from firebreak_ir.extraction.topology.dialects import Message, State, outcomes
from firebreak_ir.extraction.topology.jobs import Deed, Job, Phase, place, tag
from firebreak_ir.extraction.topology.processes import SERVERS, Process

Row = dict[str, Any]
_ANY_STATE = Opaque(("state",))
_FILLING = ("insert", "insert_new")
_MESSAGES = ("call", "cast", "send")


def done_on_demand(census: Census) -> set[Site]:
    """The inserts, messages and starts of children that are made whenever there is a call for them."""
    found: set[Site] = set()
    boots = {(root.module, "start") for root in census.roots if root.application}
    for job in census.jobs:
        if job.phase not in (Phase.RUNNING, Phase.CLIENT) or (job.module, job.entry) in boots:
            continue
        looked = False
        for effect in (deed.effect for deed in job.deeds):
            looked |= effect.kind == "lookup" and effect.site.module == job.module
            # A function beside the start_child may be there for the one loader, unless it follows a miss.
            asked = effect.kind == "start_child" and (looked or job.module != effect.site.module)
            sent = effect.kind in _MESSAGES and tag(effect.detail) != REQUEST
            if asked or sent or (effect.kind == "ets" and effect.detail in _FILLING):
                found.add(effect.site)
    return found


def keeps(census: Census, life: Life, on_demand: set[Site]) -> Iterator[Row]:
    """Each such thing, with the process that it lasts as long as. It is `renewed` if later code does it again."""
    deeds = [deed for job in life.jobs for deed in job.deeds if deed.own and not deed.act.blurred]
    later = [deed for deed in deeds if Phase.TIMER <= deed.phase <= Phase.RUNNING]
    again = {key for deed in later for key in _keys(census, deed)}
    for deed in deeds:
        for what, target in _kept(census, life.process, deed):
            row: Row = {"what": what, "target": target.name}
            name = options(deed.effect.target)[0]
            if isinstance(name, tuple) and name[:1] == (TABLE,):
                row["table"] = show(name[1])
            if deed.effect.kind == "join" and deed.effect.detail == "GenStage":
                row["via"] = "GenStage"
            if what == "children":
                row["children"] = sorted({child.name for child in census.additions[deed]})
            if what == "children" and deed.phase is Phase.RUNNING:
                row["on_event"] = True
            if not again.isdisjoint(_keys(census, deed, what)) or _makes_up_for_it(census, target, deed, what):
                row["renewed"] = True
            elif what in ("children", "rows") and (deed.effect.site in on_demand or _follows_a_miss(deed)):
                row["shared"] = True
            yield row | place(deed.act.at)


def _follows_a_miss(deed: Deed) -> bool:
    """Whether an insert is a cache's: the function that makes it looks the table up first."""
    _, table, _, site, _ = deed.effect
    reads = (each.effect for each in deed.job.doing("ets") if each.effect.detail == "lookup")
    return any(each.target == table and each.site._replace(line=site.line) == site for each in reads)


def _makes_up_for_it(census: Census, target: Process, deed: Deed, what: str) -> bool:
    """Whether the target, as it starts, makes the same insert, or turns to those that had registered."""
    starting = [each for job in census.lives[target].jobs if job.phase <= Phase.CONTINUE for each in job.deeds]
    if what == "rows":
        return any(each.own and each.effect.site == deed.effect.site for each in starting)
    asking = (each for each in starting if each.effect.kind in _MESSAGES and what == "registration")
    return any(deed.process in census.reached(each) for each in asking)


def _keys(census: Census, deed: Deed, what: str = "") -> list[tuple[str, Value]]:
    """What a deed has in common with one that does the same again."""
    kind, target, detail, *_ = deed.effect
    if what in ("pid", "table"):
        return [(each, target) for each in ("lookup", "ets whereis", "call")]
    if kind in _MESSAGES:
        return [(f"message {tag(detail)}", target)]
    if kind == "start_child":
        return [(kind, holder.name) for holder in census.directory.holders(deed) if deed.phase is not Phase.RUNNING]
    return [(f"ets {'insert' if detail in _FILLING else detail!s}" if kind == "ets" else kind, target)]


def _kept(census: Census, process: Process, deed: Deed) -> Iterator[tuple[str, Process]]:
    kind, name, detail, *_ = deed.effect
    if deed.phase > Phase.CONTINUE and not _tops_up(census, deed):
        if kind == "kept" and not (isinstance(name, tuple) and name[:1] == (PID,)):
            yield from (("table" if detail == TABLE else "pid", each) for each in _others(census, process, deed))
    elif kind == "start_child":
        holders = {child.parent: None for child in census.additions.get(deed, ())}
        yield from (("children", holder) for holder in holders if holder and holder is not process)
    elif kind == "join":
        what = "registration" if detail == "Agent" else "subscription"
        yield from ((what, each) for each in _others(census, process, deed))
    elif kind == "registry" and not deed.job.entry and any(part == name for part in parts(process.registered)):
        yield from (("name", each) for each in _others(census, process, deed))
    elif kind == "ets" and detail in _FILLING and process not in census.directory.targets(deed):
        yield from (("rows", each) for each in _others(census, process, deed) if _goes_with(census, each, name))
    elif kind in _MESSAGES:
        told = _speaks_of_itself(process, detail)
        for target in _others(census, process, deed) if told or kind == "call" else ():
            known = told or census.lives[target].reads_its_caller(str(tag(detail)))
            answers = [
                job for job in census.answers(deed, target, _ANY_STATE) if not _stores_safely(census, target, job)
            ]
            # What a bare loop does with a message is not followed. A pid that awaits no answer is there to be kept.
            bare = told and kind == "send" and target.kind in ("process", "task") and not deed.job.doing("sleep")
            if bare or any(_remembers(target, job, process, known) for job in answers):
                yield "registration", target
        carries = isinstance(detail, tuple) and len(detail) > 1 and not told and process.is_single
        for target in _others(census, process, deed) if carries else ():
            if any(_fills_its_table(census, target, job) for job in census.answers(deed, target)):
                yield "rows", target


def _fills_its_table(census: Census, owner: Process, job: Job) -> bool:
    """Whether a server's answer puts rows in a table that goes with it, and that its own start leaves empty."""
    starting = [each for each in census.lives[owner].jobs if each.phase <= Phase.CONTINUE]
    loads = any(deed.effect.detail in _FILLING for each in starting for deed in each.doing("ets"))
    return not loads and any(_goes_with(census, owner, name) for name in _filled(job))


def _stores_safely(census: Census, server: Process, job: Job) -> bool:
    """Whether a server's answer writes to a table that outlasts it, and that its start reads back."""
    starting = (each for each in census.lives[server].jobs if each.phase <= Phase.CONTINUE)
    read = {deed.effect.target for each in starting for deed in each.doing("ets") if deed.effect.detail not in _FILLING}
    return any(name in read and is_known(name) and not _goes_with(census, server, name) for name in _filled(job))


def _filled(job: Job) -> list[Value]:
    return [name for deed in job.doing("ets") if deed.effect.detail in _FILLING for name in options(deed.effect.target)]


def _goes_with(census: Census, owner: Process, table: Value) -> bool:
    """A table that a start function makes is the supervisor's, and one with an heir outlives its owner."""
    claim = census.directory.claims.get((owner, table))
    return bool(claim and claim.job.entry and claim.effect.note != "heir")


def _tops_up(census: Census, deed: Deed) -> bool:
    """Whether some event makes it add those of a supervisor's standing children that are missing.

    A restart of the supervisor is no such event, and it is not as if a caller had asked for a child.
    """
    job = deed.job
    if deed.effect.kind != "start_child" or deed.phase is not Phase.RUNNING or job.entry == "handle_call":
        return False
    asked = [each.effect.target for each in job.doing("call") if each.effect.detail == (REQUEST, "which_children")]
    standing = any(child.restart == "permanent" for child in census.additions.get(deed, ()))
    return standing and deed.effect.target in asked and not job.doing("timer")


def _others(census: Census, process: Process, deed: Deed) -> list[Process]:
    return [each for each in census.directory.targets(deed) if each is not process and not each.stray]


def _speaks_of_itself(process: Process, message: Value) -> bool:
    names = [name for name in options(process.registered) if name != "nil" and (is_known(name) or type(name) is Opaque)]
    # In a record or a struct, such as a log entry, it says who wrote that.
    written = [part for part in parts(message) if isinstance(part, Dict) and "__struct__" in part.entries]
    inside = sum(part is SELF or part in names for each in written for part in parts(each))
    return sum(part is SELF or part in names for part in parts(message)) > inside


def _remembers(target: Process, job: Job, caller: Process, told: bool) -> bool:
    """Whether a server's answer leaves the caller's pid behind in it, or anything if it was `told` who that is."""
    results = [each.state.data for each in outcomes(target.kind or "", job.run.trace.value, State(_ANY_STATE))]
    rows = [deed.effect for deed in job.doing("ets") if deed.effect.detail in _FILLING]
    watched = [deed.effect.target for deed in job.doing("monitor")]
    if told and (rows or watched or any(each != _ANY_STATE for each in results)):
        return True
    return caller.pid.name in watched or any(part == caller.pid for each in results for part in parts(each))


def watches(census: Census, life: Life) -> list[str]:
    """The processes whose end it acts on. `*` stands for one that its start monitors, and that was not made out."""
    found: set[str] = set()
    monitors = [deed for job in life.jobs for deed in job.doing("monitor")]
    handlers = [deed for job in life.jobs for deed in job.doing("join") if deed.effect.detail == "add_sup_handler"]
    for deed in (
        *(monitors if monitors and _heeds(life, ("DOWN", UNKNOWN, "process", UNKNOWN, UNKNOWN)) else ()),
        *(handlers if handlers and _heeds(life, ("gen_event_EXIT", UNKNOWN, UNKNOWN)) else ()),
    ):
        # A pid that a server answers with is taken to be its own.
        targets = census.directory.targets(deed) or census.directory.named(_answerer(deed.effect.target))
        found.update([each.name for each in targets] or ["*"] * (deed.phase <= Phase.CONTINUE))
    return sorted(found)


def _heeds(life: Life, news: Value) -> bool:
    """Whether a message makes it do anything, crash, or change its state."""
    if life.process.kind not in SERVERS:
        return True
    for job in life.handling(Message("info", news), _ANY_STATE):
        results = options(job.run.trace.value)
        after = outcomes(life.process.kind, job.run.trace.value, State(_ANY_STATE))
        if job.deeds or len(after) < len(results) or any(each != (State(_ANY_STATE), []) for each in after):
            return True
    return False


def _answerer(value: Value) -> Value:
    """The server whose reply a value is."""
    match value:
        case Opaque(("reply", str() | tuple() as name)):
            return name
    return UNKNOWN
