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


def sup(name, *children, strategy="one_for_one", budget=(3, 5), restart="permanent", **extra):
    """A supervisor for `raw` or `document`. A child is a name, a `worker` or another `sup`."""
    return {"sup": name, "children": children, "strategy": strategy, "budget": budget, "restart": restart, "x": extra}


def call(caller, target, in_init=False, kind="call", **extra):
    sync = kind in ("call", "whereis")
    return {"from": caller, "to": target, "kind": kind, "sync": sync, "in_init": in_init, **extra}


def raw(*roots, edges=()):
    """The JSON of these trees. Each edge goes in the bundles where the contract wants it."""
    bundles = []

    def add(node, parent):
        children, inside = [], set()
        for child in (worker(each) if isinstance(each, str) else each for each in node["children"]):
            if "sup" in child:
                inside |= add(child, node["sup"])
                child = worker(child["sup"], child["restart"], type="supervisor", is_supervisor=True)
            children.append(child)
            inside.add(child["module"])
        direct = {child["module"] for child in children}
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
