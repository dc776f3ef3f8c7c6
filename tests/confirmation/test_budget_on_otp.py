"""`budget` against real OTP, on random trees with links and outages. FBIR_TREES=400 runs the long campaign."""

import os
import random
from collections import Counter
from dataclasses import replace

import pytest

import fbir_budget
from firebreak_ir import Faults, Forest, Run, Scenario, crashers_of, loads
from firebreak_ir.confirmation.agreement import races
from firebreak_ir.lifecycle.playback import steps
from firebreak_ir.lifecycle.scenario import crash_of, resources_of
from otp_batches import on_otp
from support import wide_raw

TREES = int(os.environ.get("FBIR_TREES", 10))
BATCH = 10
# Scenarios run in real time. A witness that takes longer is counted, and not run.
LONGEST_MS = 3999 if TREES <= BATCH else 8999


def question(seed):
    rng = random.Random(seed)
    while True:
        data = wide_raw(rng, workers=6)
        forest = Forest.of(loads(data))
        if forest.links and forest.uses and not Run(forest).down:
            break
    outages = tuple(resources_of(forest)[:1]) if seed % 2 else ()
    hub = forest[rng.choice(sorted(forest.links))]
    patterns = ((hub.module, None),) if not hub.children and rng.random() < 0.5 else ()
    return data, Faults(patterns, 1000 * rng.randint(1, 3), rng.choice([None, 0, 2000, 3000]), outages=outages)


def onslaught(data, faults, rng):
    """As many crashes as the assumptions allow, in a random order, with three of each child whose number is open."""
    document = loads(data)
    forest = Forest.of(document, {(process.child.name, 3) for process in Forest.of(document) if process.any_number})
    crashers, events, phase = crashers_of(forest, faults), [], rng.choice([0, 999])

    def scenario(exits):
        return Scenario(tuple(exits), forest.instances).during(faults.resources(forest))

    for at_ms in range(phase, 4000, 1000):
        for crasher in rng.sample(crashers, min(len(crashers), 12)):
            event = replace(crash_of(forest, crasher.process, at_ms), process=crasher.name)
            events += [event] if faults.allow(forest, scenario([*events, event])) else []
    return scenario(events)


def ended(result):
    return result.shut_down.union(*(step["gave_up"] for step in result.observed["steps"]))


def unshown(claims, results):
    return [claim for claim, one in zip(claims, results, strict=True) if not (one.as_told or claim[1] in ended(one))]


def rests_on_a_race(data, witness):
    forest = Forest.of(loads(data), witness.instances)
    return any(races(forest, step) for _, step, _ in steps(forest, witness))


@pytest.mark.parametrize("first", range(0, TREES, BATCH))
def test_otp_ends_no_safe_supervisor_and_confirms_each_witness_that_rests_on_no_race(program, first):
    program("escript", "erlang-base")
    claims, trials, tally = [], [], Counter()
    for seed in range(first, first + BATCH):
        data, faults = question(seed)
        rows = fbir_budget.run(loads(data), fbir_budget.Options(faults)).data["supervisors"]
        tally.update(row["verdict"] for row in rows)
        for row in (row for row in rows if row["witness"]):
            witness = Scenario.from_json(row["witness"])
            if max(event.last_ms for event in witness.events) > LONGEST_MS:
                tally["too long"] += 1
            else:
                claims.append((seed, row["supervisor"], data, witness))
        if safe := {row["supervisor"] for row in rows if row["verdict"] == "safe"}:
            trials += [(seed, safe, data, onslaught(data, faults, random.Random(seed * 3 + n))) for n in range(3)]
    results = on_otp([case[2:] for case in (*claims, *trials)])
    results, tried = results[: len(claims)], results[len(claims) :]
    tried += on_otp([case[2:] for case in trials], shuffle=first) if TREES > BATCH else []
    unconfirmed = unshown(claims, results)
    tally.update(witnesses=len(claims), schedules=len(tried), second_try=len(unconfirmed))
    for shuffle in range(1, 6) if TREES > BATCH else ():
        if unconfirmed:
            unconfirmed = unshown(unconfirmed, on_otp([case[2:] for case in unconfirmed], shuffle))
    lost = {
        (seed, name)
        for (seed, safe, *_), result in zip(trials * 2, tried, strict=False)
        for name in ended(result)
        if name in safe or name.partition("@")[0].partition("#")[0] in safe
    }
    tally.update(differences=sum(bool(result.differences) for result in (*results, *tried)))
    print("TALLY", dict(tally), "unconfirmed:", [claim[:2] for claim in unconfirmed])
    assert claims and trials
    assert (lost, [claim[:2] for claim in unconfirmed if not rests_on_a_race(*claim[2:])]) == (set(), [])
