import random

from firebreak_ir import Event, Forest, Scenario, loads, play
from support import call, fbir, random_raw, raw, sup, worker


def test_loop_thresholds_hold_at_every_phase():
    checked = 0
    for seed in range(40):
        data = random_raw(random.Random(seed), dynamic=seed % 4 == 0)
        forest = Forest.of(loads(data))
        for loop in fbir("budget", "--format", "json", stdin=data).json["crash_loops"]:
            for phase in (0, 1, 500, 999):

                def reached(period, loop=loop, phase=phase, forest=forest):
                    steady = Scenario((Event(loop["workers"][0], phase, times=100, every_ms=period),))
                    return forest.names(play(forest, steady).gave_up)

                assert reached(0) == [reach["supervisor"] for reach in loop["reaches"]]
                for reach in loop["reaches"]:
                    assert reach["supervisor"] in reached(
                        reach["always_ms"] or (3_600_000 if reach["always_ms"] is None else 0)
                    )
                    if reach["at_most_ms"] is not None:
                        assert reach["supervisor"] not in reached(reach["at_most_ms"] + 1)
                        checked += 1
    assert checked > 100


def masked(*roots, edges=()):
    findings = fbir("check", "--format", "json", stdin=raw(*roots, edges=edges)).json["findings"]
    return [
        (each["module"], each["details"]["absorbed_by"]) for each in findings if each["check"] == "masked_crash_loop"
    ]


def test_a_loop_is_masked_only_if_it_goes_on_for_ever_below_the_root():
    assert masked(sup("App", sup("Sub", "A", "B"))) == [("Sub", "App")]
    assert masked(sup("App", "A", budget=(6, 5))) == [("App", "App")]
    assert masked(sup("App", "A", budget=(5, 5))) == []
    assert masked(sup("App", sup("Sub", "A"), budget=(3, 12))) == []
    assert masked(sup("App", sup("Sub", "A", restart="transient"))) == []
    storming = sup("App", worker("T", "temporary"), "A", strategy="one_for_all", budget=(9, 5))
    assert masked(storming, edges=[call("A", "T", in_init=True)]) == []


def test_suggestions_are_safe_smallest_and_say_their_cost():
    def tree(budget):
        return raw(sup("App", "A", "B", sup("Sub", "C", budget=(1, 5)), budget=budget))

    flags = "--min-gap", "2s", "--format", "json"
    (suggestion,) = fbir("budget", "--suggest", *flags, stdin=tree((3, 5))).json["suggestions"]
    assert [(each["max_restarts"], each["max_seconds"]) for each in suggestion["budgets"]] == [(8, 5), (3, 1)]
    best = suggestion["budgets"][0]
    assert best["elixir"] == "strategy: :one_for_one, max_restarts: 8, max_seconds: 5"
    assert best["hides"][0] == {"workers": ["A", "B"], "before_ms": 1999, "after_ms": 749}
    assert [fbir("budget", *flags, stdin=tree(budget)).code for budget in [(8, 5), (7, 5), (3, 1), (3, 2)]] == [
        0,
        1,
        0,
        1,
    ]


def test_no_budget_is_suggested_where_none_helps():
    assert "without pause" in fbir("budget", "--suggest", stdin=raw(sup("App", "A"))).out
    storm = raw(sup("App", worker("T", "temporary"), "A"), edges=[call("A", "T", in_init=True)])
    assert "failed start" in fbir("budget", "--suggest", "--min-gap", "1m", stdin=storm).out
