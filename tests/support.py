"""Building documents, and calling the command, in few words."""

import gzip
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from typer.testing import CliRunner

from firebreak_ir import loads
from firebreak_ir.cli.app import app

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
HOSTILE_NAMES = [
    'Quo"te\\',
    "<script>alert(1)</script>",
    "(* open",
    "close *) \\* ==== */ -->",
    "line\nbreak\r::error::x",
    "Ünï.キャッシュ",
    "'), halt(7), ('",
    "{{ 7*7 }} %% $(id) `id` | ]]> &amp;",
]


def worker(module, restart="permanent", **extra):
    return {"module": module, "restart": restart, "type": "worker", "is_supervisor": False, **extra}


def sup(name, *children, strategy="one_for_one", budget=(3, 5), restart="permanent", entry=(), **extra):
    """A supervisor for `raw` or `document`. A child, also of `dynamic_children`, is a name, a `worker` or a `sup`.

    `entry` has further keys for its entry in its parent's list, and `extra` for its bundle.
    """
    node = {"sup": name, "children": children, "strategy": strategy, "budget": budget, "restart": restart}
    return node | {"entry": dict(entry), "x": extra}


def call(caller, target, in_init=False, kind="call", **extra):
    sync = kind in ("call", "whereis")
    return {"from": caller, "to": target, "kind": kind, "sync": sync, "in_init": in_init, **extra}


def raw(*roots, edges=()):
    """The JSON of these trees. Each edge goes in the bundles where the contract wants it."""
    bundles = []

    def add(node, parent):
        inside = set()

        def entry(child):
            child = worker(child) if isinstance(child, str) else child
            if "sup" in child:
                inside.update(add(child, node["sup"]))
                child = worker(child["sup"], child["restart"], type="supervisor", is_supervisor=True, **child["entry"])
            inside.add(child["module"])
            return child

        children, added = ([*map(entry, each)] for each in (node["children"], node["x"].get("dynamic_children", ())))
        direct = {child["module"] for child in (*children, *added)}
        internal = [edge for edge in edges if edge["to"] in direct and edge["from"] in inside]
        bundles.append(
            {
                "supervisor": node["sup"],
                "parent": parent,
                "strategy": node["strategy"],
                "max_restarts": node["budget"][0],
                "max_seconds": node["budget"][1],
                "children": children,
                "inbound_crossings": [edge for edge in edges if edge["to"] in inside and edge["from"] not in inside],
                **({"internal_edges": internal} if internal else {}),
                **node["x"],
                **({"dynamic_children": added} if added else {}),
            }
        )
        return inside

    for root in roots:
        add(root, None)
    return json.loads(json.dumps({"schema_version": 1, "supervisors": bundles[::-1]}))


def document(*roots, edges=()):
    return loads(raw(*roots, edges=edges))


def random_raw(rng, workers=5, depth=2, init_calls=0, dynamic=False, max_restarts=2, max_seconds=3):
    """A small random tree. Init calls point at earlier workers, so it boots."""
    names, supervisors = [], []
    strategies = ["one_for_one", "one_for_all", "rest_for_one", *(["simple_one_for_one"] if dynamic else [])]

    def restart():
        return rng.choices(["permanent", "transient", "temporary"], [6, 2, 2])[0]

    def grow(level):
        supervisors.append(name := f"S{len(supervisors)}")
        strategy, children = rng.choice(strategies), []
        for _ in range(1 if strategy == "simple_one_for_one" else rng.randint(1, 3)):
            if children and len(names) >= workers:
                break
            if level < depth and rng.random() < 0.45:
                children.append(grow(level + 1))
            else:
                names.append(f"W{len(names)}")
                children.append(worker(names[-1], restart()))
        budget = rng.randint(0, max_restarts), rng.randint(1, max_seconds)
        return sup(name, *children, strategy=strategy, budget=budget, restart=restart())

    root = grow(0)
    pairs = [sorted(rng.sample(range(len(names)), 2)) for _ in range(init_calls if len(names) > 1 else 0)]
    return raw(root, edges=[call(names[later], names[earlier], in_init=True) for earlier, later in pairs])


FEATURES = ("dynamic", "pools", "any", "significant", "links", "helpers", "needs", "library", "uses")


def wide_raw(rng, features=FEATURES, workers=5, depth=2, max_restarts=2, max_seconds=2):
    """A small random tree that OTP would accept, with some of these `FEATURES`.

    `pools` have a fixed size, and `any` leaves numbers open. The resources of `uses` are `database` and `broker`.
    Needs and links point at earlier workers that run at one place from the boot on, so it boots.
    """
    leaves, supervisors, steady, edges = [], [], [], []

    def chance(feature, odds):
        return feature in features and rng.random() < odds

    def use():
        when = rng.choice(["init", "continue", "timer", "timer", "message", "message"])
        made = {"resource": rng.choice(["database", "database", "broker"]), "when": when}
        made |= {"every_ms": rng.choice([1000, 2000, 3000])} if when == "timer" else {}
        return made | ({"handled": True} if rng.random() < 0.1 else {})

    def leaf(restart, entry, alone):
        leaves.append(name := f"W{len(leaves)}")
        if chance("library", 0.1):
            entry |= {"library": True, "traps_exit": True}
        else:
            entry |= {"uses": [use() for _ in range(rng.randint(1, 2))]} if chance("uses", 0.6) else {}
            entry |= {"helpers": [f"H{len(leaves) - 1}"]} if chance("helpers", 0.1) else {}
            if steady and chance("links", 0.35):
                # As with a Registry, what a process links to must be there when it starts.
                entry |= {"links": [hub := rng.choice(steady)]}
                edges.append(call(name, hub, in_init=True, kind="registry"))
            elif steady and chance("needs", 0.25):
                edges.append(call(name, rng.choice(steady), in_init=True, kind=rng.choice(["call", "call", "ets"])))
            entry |= {"traps_exit": True} if chance("links", 0.25) else {}
        steady.extend([name] if alone else [])
        return worker(name, restart, **entry)

    def child(level, entry, alone, shutdown):
        restart = rng.choices(["permanent", "transient", "temporary"], [6, 2, 2] if shutdown == "never" else None)[0]
        if shutdown != "never" and restart != "permanent" and rng.random() < 0.7:
            entry |= {"significant": True}
        nested = level < depth and rng.random() < (0.45 if alone else 0.2)
        return grow(level + 1, restart, entry, alone) if nested else leaf(restart, entry, alone)

    def number():
        return "any" if chance("any", 0.25) else 2 if chance("pools", 0.3) else 1

    def grow(level, restart, entry, alone):
        supervisors.append(name := f"S{len(supervisors)}")
        shutdown = rng.choice(["any_significant", "all_significant"]) if chance("significant", 0.25) else "never"
        strategy, children = rng.choice(["one_for_one", "one_for_all", "rest_for_one"]), []
        extra = {} if shutdown == "never" else {"auto_shutdown": shutdown}
        if level and chance("dynamic", 0.15):
            strategy, how = "simple_one_for_one", {"on_demand": True} if rng.random() < 0.5 else {}
            children = [child(level, how | {"instances": number()}, False, shutdown)]
        elif level and chance("dynamic", 0.25):
            strategy, extra["dynamic"] = "one_for_one", True
        else:
            for _ in range(rng.randint(1, 3)):
                if not children or len(leaves) < workers:
                    running = number() if rng.random() < 0.5 else 1
                    how = {} if running == 1 else {"instances": running}
                    children.append(child(level, how, alone and running == 1, shutdown))
        if not children or (strategy != "simple_one_for_one" and len(leaves) < workers and chance("dynamic", 0.1)):
            extra["dynamic_children"] = [child(level, {"instances": number()}, False, shutdown)]
        pools.extend(extra.get("dynamic_children", children if strategy == "simple_one_for_one" else ()))
        budget = rng.randint(0, max_restarts), rng.randint(1, max_seconds)
        return sup(name, *children, strategy=strategy, budget=budget, restart=restart, entry=entry, **extra)

    pools = []
    root = grow(0, "permanent", {}, True)
    for added in pools:
        if steady and rng.random() < 0.3:
            added.get("entry", added)["started_by"] = [steady[-1]]
    return raw(root, edges=edges)


def records(name):
    """The lines of tests/data/<name>.jsonl.gz."""
    with gzip.open(DATA / f"{name}.jsonl.gz") as lines:
        return [json.loads(line) for line in lines]


def write(path, data):
    path.write_text(json.dumps(data, indent=1))
    return path


@dataclass
class Called:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def fbir(*arguments, stdin=None):
    """Call the command in this process. A dict on `stdin` is sent as JSON."""
    stdin = json.dumps(stdin) if isinstance(stdin, dict) else stdin
    result = CliRunner().invoke(app, list(map(str, arguments)), input=stdin, catch_exceptions=False, prog_name="fbir")
    return Called(result.exit_code, result.stdout, result.stderr)


def fbir_process(*arguments, **settings):
    """Call the command in a process of its own."""
    command = [sys.executable, "-m", "firebreak_ir", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **settings)
    return Called(done.returncode, done.stdout, done.stderr)
