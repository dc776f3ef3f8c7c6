"""`fbir observe` on a node with 100,000 dynamic children, beside the same node with one."""

import json
import os
import sys

from harness import FBIR, ROOT, Targets, measure

sys.path.insert(0, str(ROOT / "tests"))
from nodes import booting, epmd, node  # type: ignore[import-not-found]

CHILDREN = 100_000
SECONDS = 5
HARBOUR = ROOT / "tests/extraction/node/harbour"


def main() -> None:
    targets = Targets()
    with epmd() as network:
        os.environ.update(network, HARBOUR_CRANES="4")
        code = [f"{booting(HARBOUR)}\nEnum.each(1..{number}, &Harbour.Ship.moor/1)" for number in (1, CHILDREN)]
        with node("few@localhost", {}, HARBOUR, code[0]) as few, node("many@localhost", {}, HARBOUR, code[1]) as many:
            small, large = measure([FBIR, "observe", few.name], [FBIR, "observe", many.name])
    kinds = [kind for each in json.loads(large.output)["supervisors"] for kind in each.get("dynamic_children", ())]
    if [kind["instances"] for kind in kinds] != [CHILDREN]:
        sys.exit(f"the children were not counted: {kinds}")
    print(f"{CHILDREN:,} children: {large}, {len(large.output):,} bytes; one child: {small}")
    print(f"times one child: {large.seconds / small.seconds:.2f}")
    targets.at_most("seconds", large.seconds, SECONDS)
    targets.finish()


if __name__ == "__main__":
    main()
