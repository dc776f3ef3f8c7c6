"""Every process of a project and its jobs: the trees, the children that code adds to them, and what is left over."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.source import Function, Module
from firebreak_ir.extraction.evaluation.trace import Effect, Manner
from firebreak_ir.extraction.evaluation.values import (
    SELF,
    UNKNOWN,
    Closure,
    Item,
    Started,
    Value,
    is_known,
    join,
    parts,
    replaced,
)
from firebreak_ir.extraction.libraries.messages import APPLY, REQUEST
from firebreak_ir.extraction.libraries.models import starts_a_child
from firebreak_ir.extraction.topology.activity import Life, is_callback
from firebreak_ir.extraction.topology.building import NOT_ALL_KNOWN, Builder
from firebreak_ir.extraction.topology.dialects import Message
from firebreak_ir.extraction.topology.directory import Directory, is_open
from firebreak_ir.extraction.topology.jobs import Deed, Job, Phase, tag
from firebreak_ir.extraction.topology.names import shape_of
from firebreak_ir.extraction.topology.processes import SERVERS, SUPERVISING, UNRESOLVED, Process, kind_of
from firebreak_ir.extraction.topology.roots import Key, applications, keys, other_roots, own_modules

_MESSAGES = {"call": "call", "cast": "cast", "send": "info"}
# A supervisor module that is added with more different trees than this is shown with the first ones.
_MAX_VARIANTS = 3


class Census:
    """`additions` has the children of each `start_child`, and `unplaced` each whose supervisor was not found.

    `helpers` has the process of each linked start in a callback.
    """

    def __init__(self, evaluator: Evaluator, declared: set[str]) -> None:
        self.evaluator, self.program = evaluator, evaluator.program
        self.directory = Directory(self.program)
        self.lives: dict[Process, Life] = {}
        self.additions: dict[Deed, list[Process]] = {}
        self.helpers: dict[Deed, Process] = {}
        self.unplaced: set[Site] = set()
        self._builder = Builder(evaluator)
        self._pending: list[Deed] = []
        self._held: set[Key] = set()
        self._built: dict[tuple[Value, Process | None], list[Process]] = {}
        self._clients: dict[Function, Job] = {}
        self._entered: dict[Job, Function] = {}
        self._adding = {function for function, _ in self.program.leading_to(starts_a_child)}
        self._unsent: dict[tuple[Effect, Process | None, bool], Deed] = {}
        self.roots, self.gaps = applications(self.program, self._builder, declared)
        self._place(other_roots(self.program, self._builder, self.roots))
        self._add_the_rest()
        self.jobs = [*(job for life in self.lives.values() for job in life.jobs), *self._clients.values()]

    def reached(self, deed: Deed) -> list[Process]:
        """The processes that a deed names, or else those whose client function it is in."""
        if deed.effect.target is SELF and deed.process and deed.own:
            return [deed.process]
        return self.directory.targets(deed) or self.directory.by_custom(deed.effect)

    def answers(self, deed: Deed, target: Process, data: "Value | None" = None) -> list[Job]:
        """What a process does with the message of a deed, if it is known which message that is."""
        effect, life = deed.effect, self.lives.get(target)
        if life is None or effect.kind not in _MESSAGES or tag(effect.detail) == REQUEST:
            return []
        if tag(effect.detail) is None and target.kind != "agent":
            return []
        sender = _self_of(deed)
        return life.handling(Message(_MESSAGES[effect.kind], replaced(effect.detail, SELF, sender), sender), data)

    def _place(self, candidates: list[Process]) -> None:
        """Admit the applications, and then each other root that nothing has added to a tree by then."""
        for root in self.roots:
            self._admit(root)
        # What adds children is read first, even where it is not yet known who runs it.
        for module in own_modules(self.program):
            if not self._adding.isdisjoint(module.functions.values()):
                if kind_of(module) in SERVERS and not self.directory.running(module.name):
                    self._note(Life(self.evaluator, self._stray(module)).jobs)
                self._note(self._client(each) for each in self._entries(module) if each in self._adding)
        self._drain()
        while candidates := [root for root in candidates if self._held.isdisjoint(keys([root]))]:
            named = {each for deed in self._pending for each in parts(deed.effect.detail) if isinstance(each, str)}
            for root in [each for each in candidates if named.isdisjoint([each.module, each.runs])] or candidates[:1]:
                candidates.remove(root)
                self.roots.append(root)
                self._admit(root)
            self._drain()

    def _add_the_rest(self) -> None:
        modules = own_modules(self.program)
        for function in (each for module in modules for each in self._entries(module)):
            if function not in self._clients:
                self._note([self._client(function)])
        self._drain(last=True)
        for module in modules:
            running = any(each.runs == module.name for each in self.directory.running(module.name))
            if kind_of(module) in SERVERS and not running:
                self._admit(self._stray(module))
        self._drain(last=True)
        self._clients = {function: job for function, job in self._clients.items() if self._is_entry(function)}
        self._run_in_agents()

    def _run_in_agents(self) -> None:
        """An agent has no callbacks: its jobs are the functions that it is handed."""
        agents = any(process.kind == "agent" for process in self.lives)
        jobs = [*(job for life in self.lives.values() for job in life.jobs), *self._clients.values()] if agents else []
        handed = {
            deed.effect.site: deed
            for job in jobs
            for deed in job.deeds
            if isinstance(deed.effect.detail, Closure) or tag(deed.effect.detail) == APPLY
        }
        for deed in handed.values():
            for agent in (each for each in self.reached(deed) if each.kind == "agent"):
                self.lives[agent].jobs += [job for job in self.answers(deed, agent) if job.deeds]

    def _stray(self, module: Module) -> Process:
        process = self._builder.unstarted(module)
        process.stray = True
        return process

    def _entries(self, module: Module) -> Iterator[Function]:
        """The public functions that matter, that no process runs, and that the project is not seen to call."""
        kind = kind_of(module) or next((each.kind for each in self.directory.running(module.name)), None)
        serving = kind in (*SERVERS, *SUPERVISING) or any(
            each.runs == module.name and not each.aside for each in self.directory.running(module.name)
        )
        for function in module.functions.values():
            callable_ = function.public and not function.macro and not (serving and is_callback(function, kind))
            if callable_ and self.program.reaches(function) and self._is_entry(function):
                yield function

    def _is_entry(self, function: Function) -> bool:
        return function.implements or is_callback(function) or function not in self.program.called

    def _client(self, function: Function) -> Job:
        if function not in self._clients:
            run = self.evaluator.repeatably(lambda evaluator: evaluator.enter(function))
            self._clients[function] = Job(function.module, None, function.name, Phase.CLIENT, run)
            self._entered[self._clients[function]] = function
        return self._clients[function]

    def _admit(self, top: Process) -> None:
        for process in list(top.subtree(dynamic=True)):
            self._held.update(keys([process]))
            self.directory.add(process)
            self.lives[process] = life = Life(self.evaluator, process)
            self._take_in(life.jobs)

    def _take_in(self, jobs: list[Job]) -> None:
        self._note(jobs)
        for job in jobs:
            self.directory.learn(job)
            for deed in job.doing("process"):
                self._admit_helper(deed)

    def _admit_helper(self, deed: Deed) -> None:
        started, host = deed.effect.target, deed.process
        if not (host and isinstance(started, Started) and started.linked and started.behaviour in (*SERVERS, "agent")):
            return
        hosts = [host]
        while hosts[-1].host:
            hosts.append(hosts[-1].host)
        if deed.act.blurred or any(each.started and each.started.site == started.site for each in hosts):
            return
        known = (p for p in self.helpers.values() if p.host is host and p.started and p.started.site == started.site)
        if helper := next(known, None):
            self.helpers[deed] = helper
            return
        self.helpers[deed] = helper = self._builder.of(
            replace(started, argument=replaced(started.argument, SELF, host.pid))
        )
        helper.stray, helper.aside = True, started.module == "nil" and helper.runs == host.runs
        helper.host, helper.starts = host, [started]
        self._admit(helper)

    def _note(self, jobs: Iterable[Job]) -> None:
        for deed in (deed for job in jobs for deed in job.deeds):
            if (effect := deed.effect).kind == "start_child":
                self._pending.append(deed)
            elif effect.kind in _MESSAGES and isinstance(effect.detail, tuple):
                self._unsent.setdefault((effect, deed.process, deed.own), deed)

    def _counts(self, deed: Deed) -> bool:
        """Whether the deed's job is still taken to run as it was read."""
        job = deed.job
        if job.process is None:
            return job in self._entered and self._is_entry(self._entered[job])
        return job.process in self.lives or not self.directory.running(job.module)

    def _drain(self, last: bool = False) -> None:
        """Place each child whose supervisor and spec are known. At `last`, place the others as well as can be."""
        waiting: list[Deed] = []
        while self._pending:
            batch, self._pending, placed = [*waiting, *self._pending], [], len(self.lives)
            waiting = [deed for deed in batch if self._counts(deed) and not self._add(deed, False)]
            self._follow_messages(waiting)
            if len(self.lives) > placed and not self._pending:
                self._pending, waiting = waiting, []
        if last:
            solved = {deed.effect.site for deed in self.additions}
            for deed in waiting:
                # A server that is told what to start has been read with each message that it is sent.
                told = deed.phase is Phase.RUNNING and deed.effect.site in solved
                if self._counts(deed) and not told:
                    self._add(deed, True)
            if self._pending:
                self._drain(last)
        else:
            self._pending = waiting

    def _follow_messages(self, waiting: list[Deed]) -> None:
        asked = {deed.process for deed in waiting if deed.process in self.lives and deed.phase is Phase.RUNNING}
        for key, deed in list(self._unsent.items()) if asked else ():
            if targets := [each for each in self.reached(deed) if each in asked]:
                del self._unsent[key]
            for target, job in [(each, one) for each in targets for one in self.answers(deed, each)]:
                if job.doing("start_child") and job not in self.lives[target].jobs:
                    self.lives[target].jobs.append(job)
                    self._pending += job.doing("start_child")

    def _add(self, deed: Deed, last: bool) -> bool:
        effect, holders = deed.effect, self.directory.holders(deed)
        if not (holders or last):
            return False
        found: list[Process] = []
        for holder in holders:
            if holder.supervision and holder.supervision.strategy == "simple_one_for_one":
                found += holder.children  # It is given arguments for its one child spec.
                continue
            spec = replaced(effect.detail, SELF, _self_of(deed))
            if (key := (spec, holder)) not in self._built:
                children = self._builder.children(Item(spec, effect.site), holder, on_demand=True)
                if not last and any(child.module == UNRESOLVED for child in children):
                    return False
                self._built[key] = [self._merged(child, holder) for child in children]
            found += self._built[key]
        if not holders and effect.note != "tasks":
            self._add_elsewhere(deed)
        self.additions[deed] = found
        return True

    def _merged(self, child: Process, holder: Process) -> Process:
        """The holder's child that stands for this one, which is the child itself if it is of a new kind."""
        alike = [
            each for each in holder.dynamic_children if (each.module, each.restart) == (child.module, child.restart)
        ]
        same = [each for each in alike if shape_of(each) == shape_of(child) or _is_vaguer(child, each)]
        twin = next(iter(same or alike[_MAX_VARIANTS - 1 :]), None)
        if twin is None:
            holder.dynamic_children.append(child)
            if child.module == UNRESOLVED and holder.supervision:
                holder.supervision.leave_open(NOT_ALL_KNOWN)
            self._admit(child)
            return child
        if twin.supervision and shape_of(twin) != shape_of(child) and not (same and _is_whole(child)):
            twin.supervision.leave_open("it is also started with other children")
        self.directory.enter(twin, [child.registered])
        if twin.registered != child.registered:
            twin.registered = join([twin.registered, child.registered])
        if twin.id != child.id:
            twin.id = UNKNOWN
        if child.started and not child.supervision:
            self._take_in(self.lives[twin].started_with(child.started.argument))
        return twin

    def _add_elsewhere(self, deed: Deed) -> None:
        """A child of a supervisor that was not found runs all the same, and may be that of any with no certain name."""
        effect = deed.effect
        if deed.act.manner is not Manner.DEFERRED or is_open(effect):
            self.unplaced.add(deed.act.at)
        children = self._builder.children(Item(effect.detail, effect.site), None, on_demand=True)
        for child in children:
            if child.kind in SERVERS and not self.directory.running(child.runs):
                child.stray = True
                self._admit(child)
        if is_open(effect) and any(child.restart != "temporary" for child in children):
            for process in self.lives:
                own = process.supervision
                possible = process.kind == effect.note and not (process.started and process.started.for_tasks)
                empty = not (process.children or process.dynamic_children)
                adding = process.kind == "dynamic_supervisor" or (own and own.strategy == "simple_one_for_one")
                if own and possible and (empty or (adding and not is_known(process.registered))):
                    own.leave_open(f"the start_child at {deed.act.at.file} may add to it")


def _self_of(deed: Deed) -> Value:
    return deed.process.pid if deed.process and deed.own else UNKNOWN


def _is_whole(process: Process) -> bool:
    return all(each.module != UNRESOLVED for each in process.subtree())


def _is_vaguer(new: Process, old: Process) -> bool:
    """Whether a supervisor is another one again, with less known of its arguments."""
    known = {(each.module, each.restart) for each in old.subtree()}
    budgets = [
        own and (own.max_restarts, own.max_seconds, own.max_children) for own in (new.supervision, old.supervision)
    ]
    alike = all((each.module, each.restart) in known or each.module == UNRESOLVED for each in new.subtree())
    return alike and budgets[0] == budgets[1] and len(new.children) <= len(old.children)
