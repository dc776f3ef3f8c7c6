"""`fbir spec check` beside TLC with one worker, on a model of a million states and on a real design.

Run: python tools/bench_spec.py [--runs N]
"""

import argparse
import json
import re
import subprocess
import tempfile
from pathlib import Path

from firebreak_ir.engines.tlc import find_tlc
from harness import FBIR, ROOT, Targets, measure

# Six counters, of which any may move: many moves from each state, and little work in each. No value can leave its
# range, so the emitted TLA+ has no checks that one written by hand would lack.
COUNTERS = """
type Counter = 1..6
var value[Counter]: 0..9 = 0
action tick(c: Counter) do value[c] = (value[c] + 1) % 10 end
action reset(c: Counter) when value[c] > 4 do value[c] = 0 end
invariant bounded: all(c in Counter: value[c] < 10)
"""
# The repaired job engine, with every kind of property.
ENGINE = {"FENCE_WRITES": "true", "CHECK_INBOX": "true", "KEEP_UNUSED_SIGNALS": "true"}


def compare(targets: Targets, spec: Path, constants: dict[str, str], folder: Path, runs: int) -> None:
    settings = [f"--set={name}={value}" for name, value in constants.items()]
    subprocess.run([FBIR, "spec", "emit", spec, "--out", folder, *settings], check=True, capture_output=True)
    tlc = find_tlc()
    java = [tlc.java, "-XX:+UseParallelGC", f"-Djava.io.tmpdir={folder}", "-cp", tlc.jar, "tlc2.TLC"]
    ours, theirs = measure(
        [FBIR, "spec", "check", spec, "--format", "json", *settings],
        [*java, "-workers", 1, "-lncheck", "final", "-metadir", folder / "states", folder / f"{spec.stem}.tla"],
        runs=runs,
    )
    states = json.loads(ours.output)["states"]
    counted = int(re.findall(r"(\d+) distinct states found, 0 states left", theirs.output)[-1])
    print(f"{spec.stem}: {states:,} states; fbir {ours}; TLC {theirs}")
    targets.at_most(f"{spec.stem}: states that the two counts differ by", abs(states - counted), 0)
    targets.at_most(f"{spec.stem}: time, as a share of TLC's", ours.seconds / theirs.seconds, 1)
    targets.at_most(f"{spec.stem}: memory in MiB", ours.mebibytes, 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1)
    options = parser.parse_args()
    targets = Targets()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (counters := folder / "counters.fbspec").write_text(COUNTERS)
        compare(targets, counters, {}, folder, options.runs)
        compare(targets, ROOT / "specs" / "protocols" / "gen_durable.fbspec", ENGINE, folder, options.runs)
    targets.finish()


if __name__ == "__main__":
    main()
