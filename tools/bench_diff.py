"""`fbir diff` on two documents of 10,000 supervisors, beside validating both."""

import copy
import json
import random
import tempfile
from pathlib import Path
from typing import Any

from documents import big_document
from harness import FBIR, Targets, measure

SUPERVISORS = 10_000
TIMES_VALIDATION = 3


def edited(document: dict[str, Any], edits: int) -> dict[str, Any]:
    """A copy with its bundles shuffled, and one edit to each of this many supervisors."""
    draw = random.Random(edits)
    document = copy.deepcopy(document)
    bundles = document["supervisors"]
    for number, bundle in enumerate(draw.sample(bundles, edits)):
        children = bundle["children"]
        match number % 5:
            case 0:
                bundle["strategy"] = "one_for_one" if bundle["strategy"] == "one_for_all" else "one_for_all"
            case 1:
                bundle["max_restarts"] = 1
            case 2:
                children[0]["restart"] = "permanent" if children[0]["restart"] == "temporary" else "temporary"
            case 3:
                children.insert(0, children.pop(3))
            case 4:
                children.append(children[0] | {"module": f"{bundle['supervisor']}.New"})
    draw.shuffle(bundles)
    return document


def main() -> None:
    targets = Targets()
    old = big_document(SUPERVISORS)
    cases = {
        "no edits": edited(old, 0),
        "2 edits": edited(old, 2),
        "100 edits": edited(old, 100),
        "2,000 edits": edited(old, 2000),
        "every setting drawn anew": big_document(SUPERVISORS, seed=2),
    }
    with tempfile.TemporaryDirectory() as folder:
        before, after = Path(folder, "old.json"), Path(folder, "new.json")
        before.write_text(json.dumps(old))
        for name, new in cases.items():
            after.write_text(json.dumps(new))
            validate, diff = measure(
                [FBIR, "validate", before, after], [FBIR, "diff", before, after, "--format", "json"], exits=(0, 1)
            )
            print(
                f"{name}: {len(json.loads(diff.output)['findings']):,} findings in {diff}; validating takes {validate}"
            )
            targets.at_most(f"{name}, times validation", diff.seconds / validate.seconds, TIMES_VALIDATION)
    targets.finish()


if __name__ == "__main__":
    main()
