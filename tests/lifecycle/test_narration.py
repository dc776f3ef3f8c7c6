from firebreak_ir import Event, Forest, Scenario, narrate
from support import document, sup

WORKER, ONE, TWO = "Shop.Events.Producer", "Shop.Warehouse.Deliveries.Supervisor", "Shop.Storefront.Orders.Supervisor"


def story(*places):
    forest = Forest.of(document(sup("App", sup(ONE, WORKER), sup(TWO, WORKER))))
    return narrate(forest, Scenario(tuple(Event(f"{WORKER}@{each}") for each in places)))


def test_a_long_name_is_its_module_alone_where_no_other_place_comes_up():
    assert story(ONE) == [f"{WORKER} crashes. {ONE} restarts {WORKER} (restart 1 of 3)."]


def test_two_places_of_one_module_keep_their_names():
    assert [line.split()[0] for line in story(ONE, TWO)] == [f"{WORKER}@{ONE}", f"{WORKER}@{TWO}"]
