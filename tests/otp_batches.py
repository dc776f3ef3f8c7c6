"""Many scenarios on real OTP in one run: each tree gets names of its own, and all stand side by side."""

import json
import re
from collections import Counter
from dataclasses import replace
from itertools import count

import fbir_escript
from firebreak_ir import Forest, Scenario, loads, simulate
from firebreak_ir.confirmation.agreement import Seen
from firebreak_ir.confirmation.replay import compare
from firebreak_ir.engines.otp import run_replay

NAMES = re.compile(r'"([A-Z]\w*|database|broker)"')
# After each exit the script looks at every process. A busy machine makes this many such looks well within a second.
WORK_PER_SECOND = 30_000


def on_otp(cases, shuffle=None):
    """A `Replay` for each pair of a raw document with one root, and a scenario."""
    bundles, instances = [], []
    for number, (data, scenario) in enumerate(cases):
        bundles += json.loads(NAMES.sub(rf'"t{number:04}\1"', json.dumps(data)))["supervisors"]
        instances += [(f"t{number:04}{name}", count) for name, count in scenario.instances]
    whole = Forest.of(loads({"schema_version": 1, "supervisors": bundles}), instances)
    forests = [Forest.of(loads(data), scenario.instances) for data, scenario in cases]
    events = [
        (number, _moved(event, forest, whole, number))
        for number, (forest, (_, scenario)) in enumerate(zip(forests, cases, strict=True))
        for event in scenario.exits()
    ]
    delays = _delays([scenario for _, scenario in cases], WORK_PER_SECOND // len(whole))
    events = [(number, replace(event, at_ms=event.at_ms + 1000 * delays[number])) for number, event in events]
    events.sort(key=lambda pair: pair[1].at_ms)
    options = fbir_escript.Options(Scenario(tuple(event for _, event in events), whole.instances))
    rows = run_replay(fbir_escript.run(whole.document, options).artifacts[0].content, 600, shuffle)
    results = []
    for number, (forest, (_, scenario)) in enumerate(zip(forests, cases, strict=True)):
        root = whole[whole.roots[number]]
        own = [rows[0], *(row for (owner, _), row in zip(events, rows[1:], strict=True) if owner == number)]
        seen = [Seen(*([each - root.id for each in ids if root.holds(each)] for ids in row)) for row in own]
        expected = simulate(forest.document, scenario)
        results.append(compare(forest, scenario, seen, [expected["boot"], *expected["steps"]]))
    return results


def _delays(scenarios, most):
    """By how many whole seconds to put off each scenario, so that few seconds have more than `most` exits."""
    booked, delays = Counter(), []
    for scenario in scenarios:
        own = Counter(event.at_ms // 1000 for event in scenario.exits())
        delay = next(d for d in count() if all(not booked[at + d] or booked[at + d] + own[at] <= most for at in own))
        booked.update({at + delay: exits for at, exits in own.items()})
        delays.append(delay)
    return delays


def _moved(event, forest, whole, number):
    if event.resource is not None:
        return replace(event, resource=f"t{number:04}{event.resource}")
    process = forest.find(event.process).id
    there = whole.roots[number] + process
    helpers = dict(zip(forest.helpers.get(process, ()), whole.helpers.get(there, ()), strict=True))
    return replace(event, process=helpers.get(event.process, whole[there].name))
