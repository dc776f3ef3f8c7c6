import random
from collections import Counter
from contextlib import suppress
from math import inf

import pytest

import firebreak_ir
from drift_edits import EDITS, WIDE_EDITS, Tree, reshuffled
from fbir_drift import Options, run
from fbir_drift.kinds import KINDS
from firebreak_ir import Event, Forest, Run, Scenario, loads, play
from firebreak_ir.ir.canonical import canonical_text
from support import wide_raw

ALL_EDITS = EDITS | WIDE_EDITS


def diff(old, new):
    return run(loads(new), Options(loads(old))).findings


def edited(seed, kind, edges=True):
    tree, edit = Tree(random.Random(seed)), ALL_EDITS[kind]
    tree.edges = tree.edges if edges else tree.edges[-1:]
    getattr(edit, "prepare", id)(tree)
    old = tree.raw()
    edit(tree)
    return old, tree.raw()


def many_edits(seed):
    tree = Tree(random.Random(seed))
    old = tree.raw()
    for kind in tree.rng.sample(sorted(EDITS), 6):
        # An earlier edit may have taken what this one needs.
        with suppress(IndexError):
            EDITS[kind](tree)
    return old, tree.raw()


def test_every_kind_has_a_mirror_and_an_edit_that_tests_it():
    assert all(KINDS[KINDS[kind].mirror].mirror == kind for kind in KINDS)
    assert set(KINDS) - {*ALL_EDITS, *(KINDS[kind].mirror for kind in ALL_EDITS)} == {
        "module_changed",
        "defect_added",
        "defect_removed",
    }


def test_a_reshuffle_is_no_drift_and_has_the_same_snapshot():
    for seed in range(20):
        rng = random.Random(seed)
        data = Tree(rng).raw()
        other = reshuffled(data, rng)
        assert diff(data, other) == ()
        snapshot = canonical_text(loads(other))
        assert snapshot == canonical_text(loads(data)) == canonical_text(loads(snapshot))
        assert loads(snapshot) == loads(data)


@pytest.mark.parametrize("kind", ALL_EDITS)
def test_one_edit_is_exactly_its_finding_and_its_mirror(kind):
    for seed in range(15):
        old, new = edited(seed, kind)
        new = reshuffled(new, random.Random(seed))
        (forward,), (backward,) = diff(old, new), diff(new, old)
        assert (forward.kind, backward.kind) == (kind, KINDS[kind].mirror), seed
        assert forward.module == backward.module


def test_swapping_the_sides_mirrors_many_edits():
    for seed in range(40):
        old, new = many_edits(seed)
        forward, backward = diff(old, new), diff(new, old)
        assert forward
        assert Counter((KINDS[f.kind].mirror, f.module) for f in forward) == Counter(
            (f.kind, f.module) for f in backward
        ), seed
        assert len({finding.fingerprint for finding in forward}) == len(forward)
        assert diff(reshuffled(old, random.Random(1)), reshuffled(new, random.Random(2))) == forward


def test_witnesses_do_what_their_findings_say():
    checked = Counter()
    for seed in range(120):
        sides = dict(zip(("old", "new"), many_edits(seed), strict=True))
        for finding in diff(*sides.values()):
            if finding.witness is None:
                continue
            side, impact = finding.details["witness_side"], finding.details["impact"][0]
            forest = Forest.of(loads(sides[side]))
            outcome = play(forest, finding.witness)
            match impact["measure"]:
                case "crashes_to_give_up":
                    assert outcome.gave_up[forest.find(impact["supervisor"]).id] == impact[side]
                case "processes_stopped":
                    assert len(outcome.disturbed) == impact["new"]
                case "exits_to_lose" if side == "new":
                    assert forest.find(impact["process"]).id in outcome.run.down
                case "starts_at_boot":
                    assert forest.find(impact["process"]).id in Run(forest).down
                case "caller_hit":
                    assert impact["from"] in {hit.caller for hit in outcome.hit}
                case "fatal_gap_ms" | "failed_restart":
                    assert forest.find(impact["supervisor"]).id in outcome.gave_up
            checked[impact["measure"]] += 1
    assert len(checked) >= 6


def test_edits_of_wide_trees_mirror_and_their_witnesses_run():
    seen = Counter()
    for seed in range(16):
        tree = Tree(random.Random(seed))
        sides = []
        for _ in range(2):
            for kind in tree.rng.sample(sorted(WIDE_EDITS), 6) + tree.rng.sample(sorted(EDITS), 2):
                with suppress(IndexError):
                    getattr(ALL_EDITS[kind], "prepare", id)(tree)
                    ALL_EDITS[kind](tree)
            sides.append(tree.raw())
        forward, backward = diff(*sides), diff(*reversed(sides))
        assert Counter(KINDS[f.kind].mirror for f in forward) == Counter(f.kind for f in backward), seed
        for finding in (f for f in forward if f.witness and f.details["witness_side"] == "new"):
            forest, impact = Forest.of(loads(sides[1])), finding.details["impact"][0]
            outcome = play(forest, finding.witness)
            if impact["measure"] in ("outage_ends", "burst_ends_pool", "shares_budget"):
                assert forest.find(impact["supervisor"]).id in outcome.gave_up, seed
                seen[impact["measure"]] += 1
    assert len(seen) >= 2


def test_a_tree_that_stops_booting_is_always_high():
    broken = 0
    for seed in range(100):
        old, new = many_edits(seed)
        if not Run(Forest.of(loads(old))).down and Run(Forest.of(loads(new))).down:
            broken += 1
            assert any(f.severity == "high" and "not running yet" in f.message for f in diff(old, new)), seed
    assert broken


def fate(data):
    """By brute force, for each worker: whom one crash stops, whom it loses, and the crashes that end its root."""
    forest = Forest.of(loads(data))
    fates = {}
    for leaf in (process for process in forest if not process.children and process.name.startswith("W")):
        once, often = (play(forest, Scenario((Event(leaf.name, times=times),))) for times in (1, 1000))
        stopped, lost = (set(forest.names(each)) for each in (once.disturbed, once.run.down))
        fates[leaf.name] = stopped, lost, often.gave_up.get(forest.root_of(leaf.id).id, inf)
    return fates


@pytest.mark.parametrize("kind", EDITS)
def test_an_edit_after_which_any_worker_fares_worse_is_at_least_medium(kind):
    for seed in range(100, 108):
        # To restart along with what one calls is no harm, so these workers call nobody.
        old, new = edited(seed, kind, edges=False)
        if Run(Forest.of(loads(old))).down:
            continue
        before, after = fate(old), fate(new)
        both = before.keys() & after.keys()
        worse = [
            name
            for name in both
            if after[name][2] < before[name][2] or any((after[name][n] - before[name][n]) & both for n in (0, 1))
        ]
        (finding,) = diff(old, new)
        assert not worse or finding.severity in ("medium", "high"), (seed, worse, finding.message)


def test_any_two_wide_trees_compare_with_their_defects_and_every_witness_can_be_told():
    for seed in range(40):
        rng = random.Random(seed)
        old, new = loads(wide_raw(rng)), loads(wide_raw(rng))
        assert firebreak_ir.diff(old, loads(canonical_text(old))).findings == ()
        report = firebreak_ir.diff(old, new)
        assert report.findings
        assert all(report.steps(finding) for finding in report.findings if finding.witness and finding.witness.events)
