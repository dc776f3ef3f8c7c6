"""Pools, significant children, links, libraries, outages and what the document leaves open."""

import json
import shlex

import pytest

from support import call, fbir, raw, sup, worker


def budget(data, *flags):
    """The exit code, and the rows by name."""
    called = fbir("budget", *flags, "--format", "json", stdin=data)
    return called.code, {row["supervisor"]: row for row in called.json["supervisors"]}


def text(data, *flags):
    return " ".join(fbir("budget", *flags, stdin=data).out.split())


def pool(*children, **settings):
    return sup("Pool", dynamic=True, dynamic_children=children, **settings)


def use(when, **more):
    return {"resource": "database", "when": when, "via": "Repo.all/1", "file": "lib/w.ex", "line": 7, **more}


@pytest.mark.parametrize(("size", "code"), [(3, 0), (4, 1), (65, 1), (5000, 1)])
def test_a_pool_shares_one_budget(size, code):
    assert budget(raw(sup("App", worker("W", instances=size))), "--min-gap", "10s")[0] == code


@pytest.mark.parametrize(("gap", "takes"), [("10s", 4), ("2s", 2)])
def test_a_witness_says_how_many_it_takes(gap, takes):
    data = raw(sup("App", worker("W", instances="any", open=["number"], unresolved=["how many"])))
    code, rows = budget(data, "--min-gap", gap)
    assert (code, rows["App"]["witness"]["instances"], rows["App"]["soonest_ms"]) == (1, {"W": takes}, 0)
    assert f"with {takes} W running" in text(data, "--min-gap", gap)
    assert budget(data, "--min-gap", gap, "--instances", f"W={takes - 1}")[0] == 0


def test_children_on_demand_fill_a_restarted_supervisor_and_others_do_not():
    assert budget(raw(sup("App", pool("W"))), "--min-gap", "1h")[1]["App"]["min_crashes"] == 16
    once = sup("Pool", worker("W", instances=100), strategy="simple_one_for_one")
    rows = budget(raw(sup("App", once)), "--min-gap", "1h")[1]
    assert (rows["App"]["verdict"], rows["Pool"]["verdict"]) == ("safe", "gives_up")


def test_any_number_of_supervisors_and_of_temporary_children():
    rows = budget(raw(sup("App", pool(sup("Tenant", "W", budget=(0, 1))))), "--min-gap", "1h")[1]
    assert rows["Pool"]["witness"]["instances"] == {"Tenant": 4}
    assert budget(raw(sup("App", pool(worker("Job", "temporary")))), "--protect", "*")[0] == 0


def test_a_huge_pool_is_counted_where_that_will_do_and_else_refused():
    flags = "--min-gap", "1h", "--instances", "W=900000000"
    assert budget(raw(sup("App", pool("W"))), *flags)[0] == 1
    refused = fbir("budget", *flags, stdin=raw(sup("App", pool("W", budget=(10**6, 5)))))
    assert (refused.code, "past the limit" in refused.err) == (2, True)


@pytest.mark.parametrize(("setting", "crashes"), [("any_significant", 1), ("all_significant", 2)])
def test_a_supervisor_that_can_shut_itself_down_does_not_pass(setting, crashes):
    children = (worker(name, "temporary", significant=True) for name in "AB")
    data = raw(sup("App", *children, auto_shutdown=setting))
    code, rows = budget(data, "--min-gap", "1h")
    assert (code, rows["App"]["verdict"], rows["App"]["min_crashes"]) == (1, "shuts_down", crashes)
    assert "shuts itself down when A or B ends" in text(data, "--min-gap", "1h", "--suggest")
    assert budget(data, "--fault", "A")[0] == (setting == "any_significant")


def test_nor_does_one_whose_significant_child_may_finish():
    data = raw(sup("App", worker("Job", "transient", significant=True), "W", auto_shutdown="any_significant"))
    code, rows = budget(data, "--min-gap", "1h")
    assert (code, "Job exits normally" in rows["App"]["reason"]) == (3, True)
    assert budget(data, "--fault", "W=1h")[0] == 0


def registry_with(members, **settings):
    linked = worker("W", instances=members, links=["Reg"])
    edges = [call("W", "Reg", in_init=True, kind="registry")]
    return raw(sup("App", worker("Reg", library=True, traps_exit=True), linked, **settings), edges=edges)


def test_a_registry_crashes_only_if_named_and_then_takes_its_links_along():
    assert budget(registry_with(3), "--min-gap", "1m")[0] == 0
    assert budget(registry_with(3), "--fault", "*=1m")[0] == 0
    assert budget(registry_with(3), "--fault", "Reg=1m")[1]["App"]["min_crashes"] == 1
    assert budget(registry_with(2), "--fault", "Reg=1m")[0] == 0
    assert budget(registry_with(40, budget=(41, 5)), "--fault", "Reg=1m")[0] == 0
    assert budget(registry_with("any"), "--fault", "Reg=1m")[1]["App"]["witness"]["instances"] == {"W": 3}


def test_safe_must_hold_in_every_order_of_linked_exits():
    tree = sup("App", worker("Reg", traps_exit=True), sup("Sub", worker("W", links=["Reg"])))
    racing = raw(tree, edges=[call("W", "Reg", in_init=True, kind="registry")])
    code, rows = budget(racing, "--fault", "Reg=1m", "--protect", "Sub")
    assert (code, "order" in rows["Sub"]["reason"]) == (3, True)
    assert budget(raw(tree), "--fault", "Reg=1m", "--protect", "Sub")[0] == 0


def test_only_a_budget_that_was_read_is_shown():
    def library(name, **more):
        return worker(name, type="supervisor", is_supervisor=True, library=True, **more)

    data = raw(
        sup("App", library("Repo", budget={"max_restarts": 0, "max_seconds": 5}), library("Bus"), budget=(None, 5))
    )
    rows = budget(data, "--min-gap", "1s")[1]
    assert [(row["max_restarts"], row["verdict"]) for row in rows.values()] == [
        (None, "safe"),
        (0, "safe"),
        (None, "safe"),
    ]
    assert "3 in 5s" not in text(data, "--min-gap", "1s")


@pytest.mark.parametrize(
    ("child", "settings", "told"),
    [
        (sup("Opaque"), {}, "--fault '*' --fault 'Opaque=GAP'"),
        (worker("Dep", open=["spec"]), {}, "--fault 'Dep=GAP'"),
        (worker("W"), {"budget": (None, 5)}, "max_restarts of App"),
        (worker("W"), {"budget": (3, None)}, "max_seconds of App"),
        (worker("W", "temporary", open=["restart"]), {"budget": (0, 5)}, "restart type of W"),
        (worker("W"), {"open": ["children"]}, "other children"),
        (worker("W", instances="any"), {"budget": (10**6, 5)}, "--instances 'W=N'"),
    ],
)
def test_a_doubt_that_could_overturn_a_safe_makes_it_unknown(child, settings, told):
    code, rows = budget(raw(sup("App", child, **settings)), "--min-gap", "1h")
    assert (code, told in rows["App"]["reason"]) == (3, True)


@pytest.mark.parametrize(
    "tree",
    [
        sup("App", sup("Opaque", restart="temporary"), "W"),
        sup("App", worker("W", "temporary", open=["restart"])),
        sup("App", sup("Sub", "W", budget=(None, None))),
        sup("App", worker("A", open=["order"]), "B", strategy=None),
        sup("App", sup("Sub", "W", restart="transient", open=["children"])),
    ],
)
def test_one_that_could_not_leaves_it_standing(tree):
    assert budget(raw(tree), "--min-gap", "1h")[0] == 0


def test_a_transient_supervisor_that_was_not_read_may_be_lost_at_any_pace():
    data = raw(sup("App", sup("Opaque", restart="transient"), "W"), edges=[call("W", "Opaque", in_init=True)])
    code, rows = budget(data, "--fault", "*=1h")
    assert (code, "stays down if it gives up" in rows["App"]["reason"]) == (3, True)


def test_a_start_that_races_with_its_target_may_fail():
    data = raw(sup("App", "Owner", "W"), edges=[call("W", "Owner", in_init=True, kind="ets", made_late=True)])
    code, rows = budget(data, "--min-gap", "1h")
    assert (code, "only after its own start" in rows["App"]["reason"]) == (3, True)
    assert budget(data, "--fault", "Owner=1h")[0] == 0


def test_one_reason_has_the_flags_for_all_that_was_not_read():
    reason = budget(raw(sup("App", sup("A"), sup("B's"))), "--min-gap", "1h")[1]["App"]["reason"]
    assert shlex.split(reason.partition("with ")[2]) == ["--fault", "*", "--fault", "A=GAP", "--fault", "B's=GAP"]


def test_an_application_ends_once_and_so_takes_its_links_along_once():
    data = raw(sup("App", worker("Reg", traps_exit=True), budget=(0, 1)), sup("Other", worker("W", links=["Reg"])))
    assert budget(data, "--fault", "Reg=1h", "--protect", "Other")[0] == 0


def test_the_flag_in_a_reason_settles_it():
    data = raw(sup("App", sup("Opaque"), "W"))
    assert budget(data, "--min-gap", "1h", "--fault", "*", "--fault", "Opaque=1m")[0] == 0
    assert budget(data, "--min-gap", "1s", "--fault", "*", "--fault", "Opaque=1m")[0] == 1


@pytest.mark.parametrize("output", ["text", "json", "sarif", "github", "gitlab", "junit", "markdown"])
def test_what_a_pass_rests_on_is_in_every_format(output):
    called = fbir("budget", "--min-gap", "1h", "--format", output, stdin=raw(sup("App", worker("W", conditional=True))))
    assert (called.code, "only under some condition" in called.out) == (0, True)


@pytest.mark.parametrize(
    ("uses", "span", "soonest"),
    [
        ([use("init")], "30s", None),
        ([use("continue")], "30s", None),
        ([use("message", handled=True)], "30s", None),
        ([use("message")], "30s", 0),
        ([use("timer", every_ms=2000)], "30s", None),
        ([use("timer", every_ms=1000)], "30s", 3000),
        ([use("timer", every_ms=1000)], "2s", None),
        ([use("timer", every_ms=60_000), use("continue")], "1s", 0),
        ([use("timer", every_ms=60_000), use("init")], "1s", 0),
    ],
)
def test_an_outage_ends_the_application_or_cannot(uses, span, soonest):
    code, rows = budget(raw(sup("App", worker("W", uses=uses), "Idle")), "--outage", "database", "--for", span)
    assert (code, rows["App"]["soonest_ms"]) == (soonest is not None, soonest)


@pytest.mark.parametrize("when", ["init", "continue"])
@pytest.mark.parametrize(("strategy", "code"), [("one_for_one", 0), ("rest_for_one", 1)])
def test_a_sibling_can_bring_on_the_start_that_fails(when, strategy, code):
    children = worker("Slow", uses=[use("timer", every_ms=60_000)]), worker("W", uses=[use(when)])
    assert budget(raw(sup("App", *children, strategy=strategy)), "--outage", "database")[0] == code


def test_a_child_started_on_demand_starts_in_the_outage():
    assert budget(raw(sup("App", pool(worker("W", uses=[use("continue")])))), "--outage", "database")[0] == 1
    assert budget(raw(sup("App", pool(worker("W", uses=[use("init")])))), "--outage", "database")[0] == 0


def test_the_answer_says_who_crashes_and_the_suggestion_names_the_call():
    data = raw(sup("App", worker("W", uses=[use("timer", every_ms=5000), use("init")])))
    told = text(data, "--outage", "database", "--for", "30s", "--suggest")
    assert "W cannot start: Repo.all/1 at lib/w.ex:7 W crashes every 5s" in told
    assert "a failed start empties any budget. W needs the database in init (Repo.all/1 at lib/w.ex:7)" in told
    looping = raw(sup("App", worker("W", uses=[use("message")])))
    assert "W crashes on a message (Repo.all/1" in text(looping, "--outage", "database", "--suggest")
    casualties = fbir("budget", "--outage", "database", "--format", "json", stdin=data).json["outage"]
    assert [(each["process"], each["when"]) for each in casualties] == [("W", "init"), ("W", "timer")]


def test_a_suggestion_is_in_the_language_of_the_source_and_warns_of_a_zero():
    data = raw(sup("app_sup", "w", budget=(0, 1), file="src/app_sup.erl"))
    told = text(data, "--min-gap", "1s", "--suggest")
    assert "#{strategy => one_for_one, intensity => 2, period => 1}" in told
    assert "the application stops at once. Raising it gives that up" in told
    elixir = json.loads(json.dumps(data).replace(".erl", ".ex").replace('"max_restarts": 0', '"max_restarts": 1'))
    told = text(elixir, "--min-gap", "1s", "--suggest")
    assert ("strategy: :one_for_one, max_restarts: 2, max_seconds: 1" in told, "gives that up" in told) == (True, False)


@pytest.mark.parametrize(("registry_first", "verdict"), [(True, "safe"), (False, "unknown")])
def test_a_supervisor_that_links_can_end_while_it_waits_to_be_stopped_is_not_safe(registry_first, verdict):
    inner = sup("Inner", worker("W", links=["Names"]), budget=(0, 5))
    children = [worker("Names", library=True, traps_exit=True), inner][:: 1 if registry_first else -1]
    data = raw(sup("App", "A", *children, strategy="one_for_all"))
    assert budget(data, "--fault", "A=1m")[1]["Inner"]["verdict"] == verdict


def test_a_witness_does_not_rest_on_winning_a_race():
    def tree(order):
        members = (worker(name, links=["Hub"]) for name in order)
        return raw(
            sup("App", worker("Hub", traps_exit=True), sup("Sub", *members, strategy="rest_for_one", budget=(1, 5)))
        )

    # If A's exit is answered first, its restart covers B. Otherwise there are two.
    for order in ("AB", "BA"):
        code, rows = budget(tree(order), "--fault", "Hub=1m", "--protect", "Sub")
        assert (code, "unlucky order" in rows["Sub"]["reason"]) == (3, True)


@pytest.mark.parametrize(("hub_is_first", "code"), [(True, 0), (False, 3)])
def test_a_supervisor_may_give_up_while_it_waits_to_be_stopped(hub_is_first, code):
    children = [sup("Sub", worker("W", links=["Hub"]), budget=(0, 5)), worker("Hub", traps_exit=True)]
    data = raw(sup("App", *children[:: -1 if hub_is_first else 1], "Other", strategy="one_for_all"))
    done, rows = budget(data, "--fault", "Other=1m", "--protect", "Sub")
    assert (done, "waits to be stopped" in rows["Sub"]["reason"]) == (code, code == 3)
