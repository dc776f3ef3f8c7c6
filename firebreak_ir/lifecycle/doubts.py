"""What the document leaves open that could overturn a `safe` or a `holds`, each with what would settle it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

from firebreak_ir.ir.document import Crossing, objects
from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.process import Process
from firebreak_ir.lifecycle.faults import Faults
from firebreak_ir.words import listing, printable, resource, short

About = Literal["pace", "number", "restart", "order", "budget", "strategy", "children", "start", "exit"]

_STATE_IT = "Write it as a literal in the source, or set it in the output of `fbir extract`"
_CLOSE_IT = "and take it out of `open` there"
_BLIND_SPOTS = {
    "link": "is linked to a process that is known only at run time",
    "monitor": "may stop when some process that it watches does",
    "helpers": "starts and links to any number of processes",
    "call": "calls code that was not followed, and that may use {}",
    "timer": "uses {} at a timer whose interval is decided at run time",
    "tree": "ends whenever a supervisor that it has started gives up",
    "stop": "ends by itself after each start",
}


class Doubt(NamedTuple):
    """Something about a process that is not known. `reason` says what, and how a user can settle it.

    `pace` is how often a leaf gives up, `number` how many of it run, `children` whether a supervisor has others than
    those listed, `exit` whether a transient leaf exits cleanly, and `start` whether its start survives the
    outage, or one of the `targets` being down. `flags` are those of the reason, where flags settle it.
    """

    process: int
    about: About
    reason: str
    targets: tuple[int, ...] = ()
    flags: tuple[str, ...] = ()


def doubts(forest: Forest, faults: Faults, processes: Iterable[int]) -> list[Doubt]:
    """The doubts about these processes that the fault assumptions do not settle."""
    resources = forest.derived(faults.resources)
    found: list[Doubt] = []
    for process in map(forest.__getitem__, processes):
        found += _for_flags(forest, process, faults)
        reasons = (*_as_child(forest, process), *_as_supervisor(process))
        found += [Doubt(process.id, about, reason) for about, reason in reasons]
        found += _about_exit(forest, process, faults)
        found += _about_start(forest, process, resources)
    return found


def _about_start(forest: Forest, process: Process, resources: list[str]) -> Iterator[Doubt]:
    def reason(what: str) -> str:
        return f"{short(process.name)} needs {what} on some paths through its init. Let it start without"

    uses = [use for use in forest.uses.get(process.id, ()) if use.when == "init" and use.resource in resources]
    if uses and not any(use.certain for use in uses):
        yield Doubt(process.id, "start", reason(resource(uses[0].resource)))
    for row in _blind_spots(process, resources):
        if row.get("when") == "init":
            yield Doubt(
                process.id, "start", f"{_told(process, row)}, in its init. Rescue that call, or name its module"
            )
    for target in map(short, forest.derived(_hasty_starts).get(process.id, ())):
        race = f"{short(process.name)} needs in init what {target} makes only after its own start"
        yield Doubt(process.id, "start", f"{race}. Make that in the init of {target}")
    for target, places in forest.derived(_possible_needs).get(process.id, {}).items():
        if any(_can_be_missing(forest, place) for place in places):
            yield Doubt(process.id, "start", reason(short(target)), places)
    for target, places in forest.derived(_needs_after_the_start).get(process.id, {}).items():
        if any(_can_stay_down(forest, place) for place in places):
            loop = f"{short(process.name)} calls {short(target)} right after each start, and that can stay down"
            yield Doubt(process.id, "start", f"{loop}. Make it permanent, or catch the exit", places)


def _blind_spots(process: Process, resources: list[str]) -> list[dict[str, Any]]:
    rows = objects(process.child.extra, "blind_spots") if process.child else ()
    return [row for row in rows if "resource" not in row or row["resource"] in resources]


def _told(process: Process, row: Mapping[str, Any]) -> str:
    what = _BLIND_SPOTS.get(str(row.get("kind")), "may end in a way that was not followed")
    at = f" ({row['file']}:{row['line']})" if "file" in row and "line" in row else ""
    return printable(f"{short(process.name)} {what.format(resource(str(row.get('resource'))))}{at}")


def _hasty_starts(forest: Forest) -> dict[int, list[str]]:
    """The starts that can fail though their target is running, because it is not ready yet."""
    found: dict[int, list[str]] = {}
    for edge in forest.document.start_edges:
        for caller in forest.places(edge.caller) if edge.extra.get("made_late") is True else ():
            found.setdefault(caller, []).append(edge.target)
    return found


def _needs_after_the_start(forest: Forest) -> dict[int, dict[str, tuple[int, ...]]]:
    return _targets(
        forest, (each for each in forest.document.edges if each.extra.get("in_continue") is True and each.fails_caller)
    )


def _possible_needs(forest: Forest) -> dict[int, dict[str, tuple[int, ...]]]:
    return _targets(forest, (each for each in forest.document.edges if each.extra.get("maybe_in_init") is True))


def _targets(forest: Forest, edges: Iterable[Crossing]) -> dict[int, dict[str, tuple[int, ...]]]:
    found: dict[int, dict[str, tuple[int, ...]]] = {}
    for edge in edges:
        for caller in forest.places(edge.caller):
            places = set(forest.reached(caller, edge.target)) - {caller, *forest.needs.get(caller, ())}
            found.setdefault(caller, {})[edge.target] = tuple(sorted(places))
    return found


def _can_be_missing(forest: Forest, target: int) -> bool:
    return target in forest.derived(_linked) or _can_stay_down(forest, target)


def _can_stay_down(forest: Forest, target: int) -> bool:
    def may_stay_down(each: Process) -> bool:
        return each.dynamic or not each.comes_back or "restart" in _open_as_child(each)

    line = [each for each in (forest[target], *forest.ancestors(target)) if each.parent is not None]
    return any(map(may_stay_down, line))


def _linked(forest: Forest) -> set[int]:
    return {*forest.links, *(victim for victims in forest.links.values() for victim in victims)}


def _needed(forest: Forest) -> set[int]:
    """The processes that some start may need, and the supervisors above them."""
    possible = (places for row in forest.derived(_possible_needs).values() for places in row.values())
    targets = {target for places in (*forest.needs.values(), *possible) for target in places}
    return targets | {above.id for target in targets for above in forest.ancestors(target)}


def _open(extra: Mapping[str, object], everything: tuple[str, ...]) -> list[str]:
    """What is open. A producer that marks an entry as unresolved and does not say how leaves all of it open."""
    listed = extra.get("open")
    return [*map(str, listed)] if isinstance(listed, list) else [*everything] if extra.get("unresolved") else []


def _open_as_child(process: Process) -> list[str]:
    child = process.child
    if child is None:
        return []
    return _open(child.extra, ("spec", "restart", "number", "order")) + ["spec"] * (child.module is None)


def _for_flags(forest: Forest, process: Process, faults: Faults) -> Iterator[Doubt]:
    if process.child is None:
        return
    unread = (
        not process.children and not process.library and (process.is_supervisor or "spec" in _open_as_child(process))
    )
    unread |= bool(faults.outages) and _has_unread_uses(forest, process)
    spots = [row for row in _blind_spots(process, forest.derived(faults.resources)) if row.get("when") != "init"]
    spots = [row for row in spots if "root" not in row or _outpaces(forest, str(row["root"]), faults)]
    if (unread or spots) and not any(gap is not None and process.matches(glob) for glob, gap in faults.patterns):
        name = short(process.child.name or process.name)
        # A first --fault would stop every other worker from crashing.
        flags = *([] if faults.patterns or faults.outages else ["--fault '*'"]), f"--fault {_quoted(f'{name}=GAP')}"
        what = f"the children of {name} are not known" if process.is_supervisor else f"{name} was not read"
        what = what if unread else _told(process, spots[0])
        yield Doubt(process.id, "pace", f"{what}. Say how often it may exit, with {' '.join(flags)}", flags=flags)
    if process.any_number:
        parent = forest[process.parent or 0].bundle
        name = short(process.child.name or (parent.name if parent else process.name))
        flag = f"--instances {_quoted(f'{name}=N')}"
        what = name if process.child.name else f"the children of {name}"
        yield Doubt(process.id, "number", f"any number of {what} may run. Say how many, with {flag}", flags=(flag,))


def _outpaces(forest: Forest, name: str, faults: Faults) -> bool:
    """Whether a tree that a worker has started may give up more often than the faults let a helper crash.

    With no more workers than its budget, one of them must crash twice for each time that it gives up.
    """
    sources, resources = forest.derived(faults.sources), forest.derived(faults.resources)
    for root in map(forest.__getitem__, forest.places(name)):
        inside = [
            each for each in forest.processes[root.id : root.end] if each.restart != "temporary" or each.significant
        ]
        unknown = (
            [*_as_supervisor(each), *_open_as_child(each), *_blind_spots(each, resources)]
            or (each.is_supervisor and not (each.children or each.library))
            or any(use.resource in resources for use in forest.uses.get(each.id, ()))
            or any(each.id in victims for victims in forest.links.values())
            for each in inside
        )
        crashers = sum(len(sources.get(each.id, ())) for each in inside)
        tangled = any(each.any_number or each.significant or each.id in forest.needs for each in inside)
        if any(unknown) or (crashers and (faults.patterns or tangled or crashers > root.max_restarts)):
            return True
    return False


def _has_unread_uses(forest: Forest, process: Process) -> bool:
    """Whether it is a worker that runs a dependency's code, which may need any resource."""
    modules, child = forest.document.extra.get("modules"), process.child
    if child is None or not isinstance(modules, dict) or process.children or process.library or process.is_supervisor:
        return False
    runs = str(child.extra.get("starts", child.module))
    return runs not in modules and runs not in ("Elixir.Task", "Elixir.Agent") and process.id not in forest.uses


def _quoted(argument: str) -> str:
    """For a shell."""
    return "'" + argument.replace("'", "'\\''") + "'"


def _as_child(forest: Forest, process: Process) -> Iterator[tuple[About, str]]:
    if process.child is None or not process.child.extra:
        return
    name, parts = short(process.name), _open_as_child(process)
    if "number" in parts and not (process.any_number or process.on_demand or "instances" in process.child.extra):
        yield "number", f"how many of {name} run was not read. Set its `instances` in the output of `fbir extract`"
    matters = process.restart != "permanent" or process.significant or process.id in forest.derived(_needed)
    if "restart" in parts and matters:
        yield "restart", f"the restart type of {name} is decided at run time. {_STATE_IT} {_CLOSE_IT}"
    if "order" in parts:
        yield "order", f"the place of {name} in its list is decided at run time. {_STATE_IT} {_CLOSE_IT}"


def _about_exit(forest: Forest, process: Process, faults: Faults) -> Iterator[Doubt]:
    """Faults are crashes, after which a transient child is restarted. After a clean exit it would stay down."""
    if process.restart != "transient" or process.id not in forest.derived(faults._own_sources):
        return
    name, parent = short(process.name), forest[process.parent or 0]
    if process.significant and parent.auto_shutdown != "never":
        ending = f"{short(parent.name)} can shut itself down when its significant child {name} exits normally"
        yield Doubt(process.id, "exit", f"{ending}. If that child never exits, name the workers that do with --fault")
    elif process.is_supervisor and process.id in forest.derived(_needed):
        loss = f"{name} is transient, so it stays down if it gives up, and another process needs it to start"
        yield Doubt(process.id, "exit", f"{loss}. Make it permanent")


def _as_supervisor(process: Process) -> Iterator[tuple[About, str]]:
    bundle = process.bundle
    if bundle is None or not process.children:
        return
    name = short(process.name)
    if keys := [key for key in ("max_restarts", "max_seconds") if getattr(bundle, key) is None]:
        yield "budget", f"the {listing(keys)} of {name} could not be read. {_STATE_IT}"
    if bundle.strategy is None:
        yield "strategy", f"the strategy of {name} could not be read. {_STATE_IT}"
    fixed = [
        each.extra for each in bundle.children if not (each.extra.get("conditional") or each.extra.get("unresolved"))
    ]
    for key, what in (("id", "id"), ("registers", "name")) if bundle.strategy != "simple_one_for_one" else ():
        taken = Counter(each[key] for each in fixed if isinstance(each.get(key), str))
        for text in (text for text, number in taken.items() if number > 1):
            yield "children", f"{name} cannot start: two children have the {what} {printable(text)}. Change one"
    if "children" in _open(bundle.extra, ("children",)):
        cure = "List them in the output of `fbir extract`, and empty its `open` there"
        yield "children", f"{name} may have other children than those read. {cure}"
