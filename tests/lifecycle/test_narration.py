import pytest

from firebreak_ir import Event, Finding, Forest, Scenario, loads, narrate
from firebreak_ir.report.report import Report
from support import document, raw, sup, worker

WORKER, ONE, TWO = "Shop.Events.Producer", "Shop.Warehouse.Deliveries.Supervisor", "Shop.Storefront.Orders.Supervisor"


def story(*places):
    forest = Forest.of(document(sup("App", sup(ONE, WORKER), sup(TWO, WORKER))))
    return narrate(forest, Scenario(tuple(Event(f"{WORKER}@{each}") for each in places)))


def test_a_long_name_is_its_module_alone_where_no_other_place_comes_up():
    assert story(ONE) == [f"{WORKER} crashes. {ONE} restarts {WORKER} (restart 1 of 3)."]


def test_two_places_of_one_module_keep_their_names():
    assert [line.split()[0] for line in story(ONE, TWO)] == [f"{WORKER}@{ONE}", f"{WORKER}@{TWO}"]


@pytest.mark.parametrize(
    ("application", "subject", "told"), [(False, (), False), (False, ("Linked",), True), (True, (), True)]
)
def test_a_finding_leaves_out_a_tree_that_is_no_application_unless_it_names_it(application, subject, told):
    trees = raw(sup("App", "A", application=True), sup("Other", worker("Linked", links=["A"]), application=application))
    finding = Finding("early", "high", "A", "Early.", witness=Scenario((Event("A"),)), subject=subject)
    extracted = loads(trees | {"source": {"gaps": [], "edition": 2}})
    (step,) = Report("tree", (finding,), document=extracted).steps(finding)
    assert ("App restarts A" in step, "Other restarts Linked" in step) == (True, told)
