"""The rules on seeded random trees with random facts: each gives findings whose witnesses run, and never fails."""

import random

import pytest

import fbir_checks
from firebreak_ir import Forest, loads, play
from support import wide_raw

WHENS = ["init", "continue", "timer", "message"]
KEPT = ["children", "registration", "subscription", "name", "pid", "table", "rows"]


def with_facts(rng):
    data = wide_raw(rng)
    children = [c for bundle in data["supervisors"] for c in (*bundle["children"], *bundle.get("dynamic_children", ()))]
    names = [*(child["module"] for child in children), *(bundle["supervisor"] for bundle in data["supervisors"])]

    def some(**choices):
        rows = [{key: rng.choice(values) for key, values in choices.items()} for _ in range(rng.choice([0, 0, 1, 2]))]
        return [row | {"file": "lib/a.ex", "line": 1} for row in rows]

    for child in children:
        child["id"] = rng.choice(names)
        for use in child.get("uses", ()):
            use["connection"] = use["when"] == "message" and rng.random() < 0.5
    conduct = {
        name: {
            "stops": some(reason=["normal", "shutdown", "error"], when=WHENS, maybe=[True, False], after_ms=[1, 9000]),
            "keeps": some(what=KEPT, target=names),
            "at_stop": some(target=names, kind=["call", "cast"]),
            "listens": some(handlers=[names]),
        }
        for name in names
    }
    return loads(data | {"modules": {}, "conduct": conduct, "source": {"edition": 2, "gaps": []}})


@pytest.mark.parametrize("seed", range(4))
def test_every_witness_runs(seed):
    rng, checks = random.Random(seed), set()
    for _ in range(25):
        document = with_facts(rng)
        findings = fbir_checks.backend.run(document, fbir_checks.backend.options()).findings
        assert len({each.fingerprint for each in findings}) == len(findings)
        for finding in findings:
            checks.add(finding.check)
            if finding.witness and finding.witness.length:
                assert play(Forest.of(document, finding.witness.instances), finding.witness).disturbed, finding
    assert {"not_whole_after_restart", "permanent_child_finishes", "shutdown_order"} <= checks
