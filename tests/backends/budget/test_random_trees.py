"""`budget` against an exhaustive search. FBIR_RANDOM_TREES sets how many trees, and `-s` shows the tally."""

import json
import os
import random
from collections import Counter
from dataclasses import replace

from every_schedule import TooLargeError, endings
from fbir_budget import Options, run
from firebreak_ir import Faults, Forest, Run, Scenario, loads, play
from support import FEATURES, call, wide_raw

TREES = int(os.environ.get("FBIR_RANDOM_TREES", "70"))
FIRST = int(os.environ.get("FBIR_RANDOM_SEED", "0"))


def entries(data):
    return [
        each for bundle in data["supervisors"] for each in (*bundle["children"], *bundle.get("dynamic_children", ()))
    ]


def tangle(data, rng):
    """Tie any two processes together, as the generator does only for those that are always there."""
    for _ in range(rng.randint(1, 3)):
        one, other = (
            rng.choice([each for each in entries(data) if not each["is_supervisor"]]),
            rng.choice(entries(data)),
        )
        how = rng.choice(["links", "links", "started_by", "need", "need"]) if one is not other else None
        if how == "need":
            data["supervisors"][0].setdefault("internal_edges", []).append(call(one["module"], other["module"], True))
        elif how:
            one[how] = [other["module"]]


def case(seed, features=FEATURES):
    """The JSON of a tree that is small enough to search, and fault assumptions."""
    rng = random.Random(seed)
    while True:
        data = wide_raw(rng, features, workers=4)
        if seed % 2:
            tangle(data, rng)
        forest = Forest.of(loads(data))
        leaves = [process for process in forest if not process.children]
        if 1 < len(leaves) <= 5 and not Run(forest).down:
            break
    unit, resources = rng.choice([1000, 1000, 1000, 500]), [r for r in ("database", "broker") if r in json.dumps(data)]
    outages = tuple(resources[: rng.randint(1, 2)]) if rng.random() < 0.35 else ()
    odds = rng.choice([0, 0, 0.25] if outages else [0, 0.4, 0.8])
    named = [name for name in sorted({leaf.module for leaf in leaves}) if rng.random() < odds]
    patterns = tuple((name, rng.choice([None, None, unit * rng.randint(0, 4)])) for name in named)
    span = rng.choice([None, None, unit * rng.randint(0, 5)])
    return data, Faults(patterns, unit * rng.choice([0, 1, 2, 3, 3, 4, 4]), span, outages=outages)


def truth(tree, faults, instances=()):
    """The fewest crashes for each ending, by the supervisor's name."""
    forest = Forest.of(tree, instances)
    return {(forest[each].name, goal): crashes for (each, goal), crashes in endings(forest, faults).items()}


def bare(name):
    return name.partition("#")[0].partition("@")[0]


def check(tree, faults, tally):
    forest = Forest.of(tree)
    rows = run(tree, Options(faults)).data["supervisors"]
    for row in rows:
        for key in ("witness", "soonest_witness", "shutdown_witness"):
            if row[key]:
                witness = Scenario.from_json(row[key])
                crowded = Forest.of(tree, witness.instances)
                outcome = play(crowded, witness)
                shuts = key == "shutdown_witness" or row["verdict"] == "shuts_down"
                ended = crowded.names(outcome.shut_down if shuts else outcome.gave_up)
                assert faults.allow(crowded, witness) and bare(row["supervisor"]) in map(bare, ended)
    open_numbers = sorted({process.module for process in forest if process.any_number})
    fewest = truth(tree, faults)
    with_two = truth(tree, faults, [(name, 2) for name in open_numbers]) if open_numbers else fewest
    for row in rows:
        name, verdict = row["supervisor"], row["verdict"]
        ends = [crashes for (each, goal), crashes in with_two.items() if bare(each) == bare(name) and goal == verdict]
        if verdict == "safe":
            assert not [ending for ending in (*fewest, *with_two) if bare(ending[0]) == bare(name)], name
        elif verdict != "unknown":
            if "instances" not in row["witness"]:
                assert fewest[name, verdict] <= row["min_crashes"], name
            if row["min_crashes_exact"]:
                assert row["min_crashes"] <= min([row["min_crashes"], *ends, fewest.get((name, verdict), 99)]), name
            if row["survives_below_ms"]:
                shorter = replace(faults, span_ms=(row["survives_below_ms"] - 1) // 500 * 500)
                assert (name, verdict) not in truth(tree, shorter), name
        unknown = "in doubt" if row["doubts"] else "a race" if "unlucky order" in (row["reason"] or "") else "undecided"
        tally[verdict if verdict != "unknown" else unknown] += 1


def campaign(check_one):
    tally = Counter()
    for seed in range(FIRST, FIRST + TREES):
        try:
            check_one(seed, tally)
            tally["trees"] += 1
        except TooLargeError:
            tally["too large to search"] += 1
        except (AssertionError, KeyError) as error:
            raise AssertionError(f"seed {seed}") from error
    print(dict(tally))
    assert tally["trees"] > 0.8 * TREES
    return tally


def test_no_verdict_is_contradicted():
    tally = campaign(lambda seed, tally: check(loads(case(seed)[0]), case(seed)[1], tally))
    assert min(tally["safe"], tally["gives_up"]) > TREES / 3
    assert tally["undecided"] < TREES / 20 and tally["a race"] < TREES / 10


def blur(data, rng):
    """Hide one fact, as an extractor that could not read it would."""
    bundle = rng.choice(data["supervisors"])
    child = rng.choice(bundle["children"] or bundle["dynamic_children"])
    edges = [
        e for each in data["supervisors"] for key in ("inbound_crossings", "internal_edges") for e in each.get(key, ())
    ]
    tied = json.dumps([edges, [(each.get("links"), each.get("started_by")) for each in entries(data)]])
    match rng.choice(["setting", "restart", "restart", "child", "subtree", "order", "use", "need"]):
        case "setting":
            bundle[
                rng.choice(
                    ["max_restarts", "max_seconds", *(["strategy"] * (bundle["strategy"] != "simple_one_for_one"))]
                )
            ] = None
        case "restart":
            child |= {"restart": rng.choice(["transient", "temporary"] + ["permanent"] * ("significant" not in child))}
            child |= {"open": ["restart"]}
        case "child" if child in bundle["children"] and len(bundle["children"]) > 1 and not child["is_supervisor"]:
            if child["module"] not in tied and child.keys().isdisjoint(["significant", "links"]):
                bundle["children"].remove(child)
                bundle["open"] = ["children"]
        case "subtree" if bundle["parent"] and not any(
            c["is_supervisor"] or c["module"] in tied or "links" in c
            for c in (*bundle["children"], *bundle.get("dynamic_children", ()))
        ):
            bundle["children"], bundle["dynamic_children"] = [], []
        case "order" if bundle["children"] and not edges:
            rng.shuffle(bundle["children"])
            for each in bundle["children"]:
                each["open"] = ["order"]
        case "use":
            for use in child.get("uses", ()):
                use["maybe"] = True
        case "need":
            for edge in edges:
                edge |= {"in_init": False, "maybe_in_init": True}


def test_no_hidden_fact_overturns_a_safe():
    def check_blurred(seed, tally):
        data, faults = case(seed, [each for each in FEATURES if each != "any"])
        ended = {bare(name) for name, _ in truth(loads(data), faults)}
        blur(data, random.Random(seed))
        tree, text = loads(data), json.dumps(data)
        if Run(Forest.of(tree)).down or not all(
            f'"{name}"' in text for name in (*dict(faults.patterns), *faults.outages)
        ):
            return
        for row in run(tree, Options(faults)).data["supervisors"]:
            assert row["verdict"] != "safe" or bare(row["supervisor"]) not in ended, row["supervisor"]
            tally["in doubt" if row["doubts"] else row["verdict"]] += 1

    tally = campaign(check_blurred)
    assert min(tally["safe"], 5 * tally["in doubt"]) > TREES / 5
