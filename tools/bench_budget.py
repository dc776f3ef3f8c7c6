"""`budget` on RabbitMQ, with `--suggest`, at two sizes and at its limits.

`--tlc` also times it beside TLC on one question, and `--specs` times TLC on each real default specification.
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from documents import big_document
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


def pool_of_pools(width: int) -> dict[str, object]:
    """Two bundles that unfold into `width` squared workers."""
    data: Any = pipeline()
    for bundle in data["supervisors"]:
        bundle["children"] = [bundle["children"][0] | {"instances": width}]
    return dict(data)


def on_rabbitmq(targets: Targets) -> None:
    question = [FBIR, "budget", TREES / "rabbitmq.json", "--min-gap", "1s"]
    plain, suggesting = measure(question, [*question, "--suggest"], exits=[1])
    targets.at_most("CPU seconds for RabbitMQ under --min-gap 1s", plain.cpu_seconds, 5)
    targets.at_most("times that with --suggest", suggesting.cpu_seconds / plain.cpu_seconds, 8)


def at_size(targets: Targets, scratch: str) -> None:
    def saved(name: str, data: dict[str, Any]) -> Path:
        Path(scratch, name).write_text(json.dumps(data))
        return Path(scratch, name)

    small, large = (saved(f"{size}.json", big_document(size)) for size in (1000, 10_000))
    for flags, code in (([], 0), (["--min-gap", "1s"], 1)):
        few, many = measure(*([FBIR, "budget", path, *flags] for path in (small, large)), runs=1, exits=[code])
        print(
            f"CPU seconds with {flags} at 1,000 supervisors: {few.cpu_seconds:.1f}; at 10,000: {many.cpu_seconds:.1f}"
        )
        targets.at_most("times the time for ten times the tree", many.cpu_seconds / few.cpu_seconds, 12)
    (hurried,) = measure([FBIR, "budget", small, "--min-gap", "1s", "--suggest", "--timeout", "2s"], exits=[1, 3])
    targets.at_most("seconds under --suggest --timeout 2s, at 1,000 supervisors", hurried.seconds, 3)
    (refused,) = measure([FBIR, "budget", saved("pools.json", pool_of_pools(1500))], exits=[2])
    targets.at_most("CPU seconds to refuse 2.25 million processes", refused.cpu_seconds, 1)


def beside_tlc(targets: Targets, scratch: str) -> None:
    path = Path(scratch, "pipeline.json")
    path.write_text(json.dumps(pipeline()))
    question = [path, "--min-gap", "1s", "--format", "json"]
    (budget,) = measure([FBIR, "budget", *question])
    (tlc,) = measure([FBIR, "verify", *question, "--scope", "subtree", "--supervisor", "Root"], runs=1)
    print(f"both prove the root safe; budget: {budget}; TLC: {tlc.seconds:.1f} s")
    targets.at_least("seconds that TLC takes", tlc.seconds, 20)
    targets.at_least("times as fast as TLC", tlc.seconds / budget.seconds, 20)


def main() -> None:
    targets = Targets()
    on_rabbitmq(targets)
    with tempfile.TemporaryDirectory() as scratch:
        at_size(targets, scratch)
        if "--tlc" in sys.argv:
            beside_tlc(targets, scratch)
        if "--specs" in sys.argv:
            targets.at_most("seconds for the slowest default spec", slowest_default_spec(scratch), 60)
    targets.finish()


if __name__ == "__main__":
    main()
