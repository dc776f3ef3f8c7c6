"""`budget` on all of RabbitMQ, and beside TLC on one question. `--specs` also times TLC on each real default spec."""

import json
import sys
import tempfile
import time
from pathlib import Path

from firebreak_ir.engines.tlc import find_tlc
from harness import FBIR, ROOT, Targets, measure

TREES = ROOT / "tests/data/trees"


def pipeline() -> dict[str, object]:
    """Three workers under a supervisor with 12 restarts in 10 s, under a root with the default budget."""

    def bundle(name: str, parent: str | None, restarts: int, seconds: int, children: list[str]) -> dict[str, object]:
        kind = "worker" if parent else "supervisor"
        listed = [{"module": c, "restart": "permanent", "type": kind, "is_supervisor": not parent} for c in children]
        budget = {"strategy": "one_for_one", "max_restarts": restarts, "max_seconds": seconds}
        return {"supervisor": name, "parent": parent, **budget, "children": listed, "inbound_crossings": []}

    bundles = [bundle("Root", None, 3, 5, ["Stage"]), bundle("Stage", "Root", 12, 10, ["A", "B", "C"])]
    return {"schema_version": 1, "supervisors": bundles}


def slowest_default_spec(scratch: str) -> float:
    tlc, seconds = find_tlc(), []
    for tree in sorted(TREES.iterdir()):
        folder = Path(scratch, tree.stem)
        measure([FBIR, "emit", "tla", tree, "--out", folder], runs=1)
        for spec in sorted(folder.glob("*.tla")):
            files = {path.name: path.read_text() for path in (spec, spec.with_suffix(".cfg"))}
            start = time.perf_counter()
            done = tlc.run(files, ["-deadlock", "-config", f"{spec.stem}.cfg", spec.name], timeout=120)
            seconds.append(time.perf_counter() - start)
            # TLC exits with 12 when an invariant is violated.
            if done.code not in (0, 12):
                sys.exit(f"TLC gave no verdict on {spec.name}")
    print(f"TLC gave a verdict on {len(seconds)} default specs")
    return max(seconds)


def main() -> None:
    targets = Targets()
    (rabbit,) = measure([FBIR, "budget", TREES / "rabbitmq.json", "--min-gap", "1s"], exits=[1])
    targets.at_most("seconds for RabbitMQ under --min-gap 1s", rabbit.seconds, 5)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "pipeline.json")
        path.write_text(json.dumps(pipeline()))
        question = [path, "--min-gap", "1s", "--format", "json"]
        (budget,) = measure([FBIR, "budget", *question])
        (tlc,) = measure([FBIR, "verify", *question, "--scope", "subtree", "--supervisor", "Root"], runs=1)
        print(f"both prove the root safe; budget: {budget}; TLC: {tlc.seconds:.1f} s")
        targets.at_least("seconds that TLC takes", tlc.seconds, 20)
        targets.at_least("times as fast as TLC", tlc.seconds / budget.seconds, 20)
        if "--specs" in sys.argv:
            targets.at_most("seconds for the slowest default spec", slowest_default_spec(scratch), 60)
    targets.finish()


if __name__ == "__main__":
    main()
