"""Time `fbir lts reduce`, file to file, beside mCRL2's `ltsconvert` if that is on the PATH.

Usage: python tools/bench_lts.py [FILE.aut ...]

With no files it makes three families of about a million transitions, and each again at a quarter of that.
"""

import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from random import Random

from harness import FBIR, Targets, measure

TRANSITIONS = 1_000_000
GROWTH = 4


def product(size, rng):
    """Rings of four states side by side, some steps internal: it reduces a lot."""
    rings = next(count for count in range(1, 32) if count * 4**count >= size // 2)
    steps = [[*rng.choices(["tau", f"a{ring}", f"b{ring}"], k=3), f"c{ring}"] for ring in range(rings)]
    rows = []
    for state in range(1 << 2 * rings):
        for ring, labels in enumerate(steps):
            digit = state >> 2 * ring & 3
            rows.append((state, labels[digit], state ^ (digit ^ (digit + 1) & 3) << 2 * ring))
    return 1 << 2 * rings, rows


def random(size, rng):
    """Four transitions to a state, a third of them internal, over a spanning tree: it reduces little."""
    states = size // 4
    labels = iter(lambda: rng.choices(["tau", "a", "b", "c", "d"], [2, 1, 1, 1, 1])[0], None)
    rows = {(state - rng.randint(1, min(state, 50)), next(labels), state) for state in range(1, states)}
    while missing := size - len(rows):
        rows.update((rng.randrange(states), next(labels), rng.randrange(states)) for _ in range(missing))
    return states, sorted(rows)


def chain(size, rng):
    """One path, on which a refinement that looks at every state in each round takes quadratic time."""
    return size + 1, [(at, label, at + 1) for at, label in enumerate(rng.choices(["tau", "a"], [3, 7], k=size))]


def write(family, size, path):
    states, rows = family(size, Random(1))
    with path.open("w") as stream:
        stream.write(f"des (0,{len(rows)},{states})\n")
        stream.writelines('({},"{}",{})\n'.format(*row) for row in rows)


def size_of(path):
    """Transitions and states, from an .aut file's header."""
    with path.open() as stream:
        return [int(number) for number in stream.readline().strip().rstrip(")").split(",")[1:]]


def race(path, folder, targets):
    ours, theirs = folder / "fbir.aut", folder / "mcrl2.aut"
    commands = [[FBIR, "lts", "reduce", path, ours]]
    if ltsconvert := shutil.which("ltsconvert"):
        commands.append([ltsconvert, "-ebranching-bisim", path, theirs])
    fbir, *peer = measure(*commands)
    print(f"{path.stem}: transitions and states {size_of(path)} -> {size_of(ours)}; fbir {fbir}")
    targets.at_most(f"{path.stem}, MiB", fbir.mebibytes, 1024)
    if peer:
        if size_of(ours) != size_of(theirs):
            sys.exit(f"ltsconvert's quotient has {size_of(theirs)}")
        targets.at_most(f"{path.stem}, time over ltsconvert's ({peer[0]})", fbir.seconds / peer[0].seconds, 3)
    return fbir.seconds


def main():
    targets = Targets()
    if not shutil.which("ltsconvert"):
        print("ltsconvert is not on the PATH, so there is no ratio to it.")
    # A child's peak memory starts from its parent's, so the inputs are made in another process.
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as maker:
        folder = Path(name)
        for given in sys.argv[1:]:
            race(Path(given), folder, targets)
        for family in () if sys.argv[1:] else (product, random, chain):
            large, small = folder / f"{family.__name__}.aut", folder / "small.aut"
            maker.submit(write, family, TRANSITIONS, large).result()
            maker.submit(write, family, TRANSITIONS // GROWTH, small).result()
            seconds = race(large, folder, targets)
            (less,) = measure([FBIR, "lts", "reduce", small, folder / "fbir.aut"])
            growth = (seconds / size_of(large)[0]) / (less.seconds / size_of(small)[0])
            targets.at_most(f"{family.__name__}, time for each transition, large over small", growth, 1.5)
    targets.finish()


if __name__ == "__main__":
    main()
