"""The page in real Chromium. Every test also fails on a request or on an error in the console."""

import pytest
from playwright.sync_api import expect, sync_playwright

import fbir_html
from firebreak_ir import Cure, Event, Finding, Findings, Rule, Scenario, Site, words
from picture import QUIET
from pictures_tree import WIDE
from support import DATA, HOSTILE_NAMES, ROOT, call, document, fbir, raw, sup, worker, write

SHOP = ROOT / "specs/trees/shop.json"


@pytest.fixture(scope="module")
def browser(program):
    path = program("chromium", "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET.split())


@pytest.fixture
def show(browser, tmp_path):
    """Open the page that `fbir emit html` writes for these arguments, or else this text."""
    file, requests, errors = tmp_path / "report.html", set(), []
    page = browser.new_page()
    page.on("request", lambda request: requests.add(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    page.on("dialog", lambda dialog: (errors.append(dialog.message), dialog.dismiss()))

    def visit(*arguments, text=None):
        file.write_text(text or fbir("emit", "html", *arguments).out, encoding="utf-8")
        page.goto(file.as_uri())
        return page

    yield visit
    page.close()
    assert (requests, errors) == ({file.as_uri()}, [])


def row(page, name):
    return page.get_by_role("treeitem").filter(has=page.get_by_text(name, exact=True))


def names(page):
    return page.locator(".row .name").all_text_contents()


def fates(page):
    marked = page.locator(".row:has(.fate)")
    return dict(zip(*(marked.locator(part).all_text_contents() for part in (".name", ".fate")), strict=True))


def page_with(tree, findings):
    return fbir_html.run(tree, fbir_html.Options(findings=findings)).artifacts[0].content


def test_a_click_shows_what_a_crash_takes_down_and_who_is_hit(show, tmp_path):
    core = sup("Core", "Repo", "Cache", "Feed", strategy="rest_for_one")
    page = show(write(tmp_path / "doc.json", raw(sup("App", core, "Web"), edges=[call("Web", "Feed")])))
    row(page, "Cache").click()
    assert fates(page) == {"Cache": "crashes", "Feed": "restarts", "Web": "is hit"}
    expect(page.locator("#panel")).to_contain_text("One crash restarts 2 processes, and hits 1 caller.")
    expect(page.locator("#panel")).to_contain_text("Web loses Feed")


def test_the_tree_folds_and_is_ranked_and_coloured(show):
    page = show(SHOP)
    row(page, "Shop.Jobs").locator(".twist").click()
    assert "Shop.Mailer" not in names(page)
    page.select_option("#order", "fragility")
    assert names(page)[:4] == ["Shop.Application", "Shop.Catalog", "Shop.Cache", "Shop.PriceFeed"]
    colour = "mark => getComputedStyle(mark).backgroundColor"
    assert (
        len({row(page, f"Shop.{n}").locator(".mark").evaluate(colour) for n in ("Application", "Cache", "Repo")}) == 3
    )
    page.click("#collapse")
    assert names(page) == ["Shop.Application"]


def test_the_most_fragile_tree_comes_first_and_keeps_its_start_order(show, tmp_path):
    forest = raw(sup("Aside", "Lone"), sup("Main", "First", worker("Once", "temporary"), budget=(0, 5)))
    assert names(show(write(tmp_path / "two.json", forest))) == ["Main", "First", "Once", "Aside", "Lone"]


def test_a_witness_plays_with_its_budget_filling(show):
    page = show(SHOP)
    page.clock.install()
    page.click(".card:has-text('lost_for_good')")
    for spent in (1, 2):
        page.get_by_label("Next step").click()
        expect(page.locator(".budget b")).to_have_text(f"{spent} of 3")
        filled, whole = (page.locator(part).bounding_box()["width"] for part in (".budget i", ".budget .meter"))
        assert filled / whole == pytest.approx(spent / 3, abs=0.01)
    page.get_by_role("button", name="Play").click()
    page.clock.run_for(5000)
    expect(page.locator(".budget b")).to_have_text("gave up")
    expect(page.get_by_role("button", name="Replay")).to_be_visible()
    assert (fates(page)["Shop.Jobs"], fates(page)["Shop.Invoicer"]) == ("gives up, stays down", "stays down")


def test_drift_shows_and_an_old_witness_plays_on_the_old_tree(show):
    page = show(ROOT / "specs/trees/shop-changed.json", "--baseline", SHOP)
    expect(page.get_by_role("tab", selected=True)).to_have_text("Drift3")
    expect(row(page, "Shop.Cache")).to_contain_text("changed")
    old, new = document(sup("App", "Gone", "Kept")), document(sup("App", "Kept"))
    witness = Scenario((Event("Gone"),))
    drift = [Finding("d", "low", "Gone", "Removed.", details={"witness_side": "old"}, witness=witness)]
    page = show(text=fbir_html.run(new, fbir_html.Options(old, Findings(drift=drift))).artifacts[0].content)
    page.click(".card")
    page.get_by_label("Next step").click()
    expect(page.locator("#caption")).to_contain_text("before the change")
    assert fates(page) == {"Gone": "crashes"}
    page.keyboard.press("Escape")
    assert names(page) == ["App", "Kept"]


def test_it_works_by_keyboard_alone(show):
    page = show(SHOP)
    press, heading = page.keyboard.press, page.locator("h2 .name")
    press("/")
    page.keyboard.type("Elixir.Shop.Mail")
    assert names(page) == ["Shop.Application", "Shop.Jobs", "Shop.Mailer"]
    expect(page.locator(".card")).to_have_count(1)
    for key, chosen in [("Enter", "Mailer"), ("Escape", "Mailer"), ("ArrowDown", "Invoicer"), ("ArrowLeft", "Jobs")]:
        press(key)
        expect(heading).to_have_text(f"Shop.{chosen}")
    press("ArrowLeft")
    expect(row(page, "Shop.Jobs")).to_have_attribute("aria-expanded", "false")
    for key in ("Tab", "ArrowRight", "Tab", "Enter", "Tab", "Tab", "Tab", "Tab", "Tab", "End"):
        press(key)
    expect(page.locator(".told")).to_contain_text("crashes")
    press("Escape")
    expect(page.locator(".card").first).to_be_focused()


def test_light_and_dark(show):
    page = show(SHOP)

    def is_dark():
        return int(page.evaluate("getComputedStyle(document.body).backgroundColor")[4:].split(",")[0]) < 128

    assert not is_dark()
    page.emulate_media(color_scheme="dark")
    assert is_dark()
    page.click("#theme")
    assert not is_dark()


def test_names_stay_text(show, tmp_path):
    hostile = [*HOSTILE_NAMES, "</script><!--<script>", "</title><img src=x>", "__proto__"]
    tree = raw(sup(hostile[-2] + "!", *hostile, strategy="one_for_all"), edges=[call(f"{n}?", n) for n in hostile])
    page = show(write(tmp_path / "doc.json", tree))
    assert names(page)[1:] == [*map(words.short, hostile)]
    assert page.title().startswith(hostile[-2])
    page.click(".card")
    page.get_by_label("Next step").click()
    page.get_by_role("treeitem").nth(2).click()
    expect(page.locator("#panel")).to_contain_text(f"{hostile[1]}? loses {hostile[1]}")
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)


def test_work_that_was_not_done_never_looks_like_a_pass(show):
    tree, rules = document(sup("App", "A")), {"r": Rule("r", "low", "")}
    page = show(text=page_with(tree, Findings(rules=rules, notes=["<b>a note"], unfinished=["<i>no time"])))
    expect(page.get_by_role("alert")).to_contain_text("<i>no time")
    expect(page.locator("#notes")).to_contain_text("<b>a note")
    expect(page.locator("#panel")).to_contain_text("not a pass")
    expect(show(text=page_with(tree, Findings())).get_by_role("alert")).to_contain_text("the checks were not run")
    expect(show(text=page_with(tree, Findings(rules=rules))).locator("#panel")).to_have_text("No findings.")
    expect(page.get_by_role("alert")).to_have_count(0)


def test_an_empty_document_and_one_that_cannot_boot(show, tmp_path):
    expect(show(write(tmp_path / "doc.json", raw())).locator("h1")).to_have_text("No supervisors")
    page = show(write(tmp_path / "doc.json", raw(sup("App", "Web", "Db"), edges=[call("Web", "Db", in_init=True)])))
    assert set(fates(page).values()) == {"does not boot"}
    row(page, "Web").click()
    expect(page.locator("#panel")).to_contain_text("It is not running after boot.")


def test_rabbitmq_has_every_finding_and_only_the_rows_in_sight(show):
    path = DATA / "trees/rabbitmq.json"
    page = show(path)
    findings = fbir("check", path, "--format", "json").json["findings"]
    assert page.locator(".card .message").all_text_contents() == [each["message"] for each in findings]
    assert names(page)[0] == "rabbit_sup"
    first = page.locator(".row").first.get_attribute("id")
    page.locator("#tree").press("End")
    expect(page.get_by_role("treeitem", selected=True)).to_be_in_viewport()
    expect(page.locator(f"#{first}")).to_have_count(0)
    assert len(names(page)) < 50


def test_it_opens_on_the_defects_and_their_cures(show):
    cure, site = Cure("Use `:rest_for_one` <i>", "lib/app.ex", 9), Site("lib/<b>.ex", 3, "It registers here.")
    found = [Finding("r", "info", "A", "Shape."), Finding("r", "high", "A", "Lost.", sites=(site,), cure=cure)]
    page = show(text=page_with(document(sup("App", "A")), Findings(found, notes=["some checks could not run"])))
    expect(page.locator(".card").first).to_contain_text("Lost.Cure: Use :rest_for_one <i> lib/app.ex:9")
    assert page.locator("#notes").bounding_box()["y"] > page.locator(".card").last.bounding_box()["y"]
    page.click(".card")
    expect(page.locator(".site")).to_have_text("lib/<b>.ex:3It registers here.")


def test_counts_are_those_of_validate_and_only_the_ranked_have_a_rank(show, tmp_path):
    tree = raw(sup("App", sup("Shard", "W", entry={"instances": 3}), worker("Closed", is_supervisor=True)))
    path = write(tmp_path / "doc.json", tree)
    page = show(path)
    assert "(2 supervisors)" in fbir("validate", path).out
    expect(page.locator(".heading p")).to_contain_text("2 supervisors, 1 unread subtree")
    expect(page.locator("#columns")).to_contain_text("Fragility rank")
    assert [row(page, name).locator(".rank").text_content()[:1] for name in ("App", "Closed")] == ["#", ""]


def test_pools_libraries_dependencies_links_and_outages(show, tmp_path):
    path = write(tmp_path / "doc.json", WIDE)
    page = show(path)
    assert names(page) == ["App", "Reg", "Repo", "Shard#1", "Dep", "Pool", "Session"]
    expect(row(page, "Repo")).to_contain_text("0 in 5s · library")
    expect(row(page, "Reg").locator(".about")).to_have_text("supervisor · library")
    expect(row(page, "Session")).to_contain_text("\N{MULTIPLICATION SIGN} anyon demand · linked · uses database")
    page.get_by_text("\N{MULTIPLICATION SIGN} 5").click()
    assert "Shard#5" in names(page)
    row(page, "Reg").click()
    assert fates(page)["Session"] == "dies by a link"
    page.click("#tab-outages")
    page.click(".card:has-text('database')")
    expect(page.locator("#panel")).to_contain_text("every 2s: it crashes")
    page.get_by_label("Step", exact=True).press("End")
    expect(page.locator(".told")).to_contain_text("Session cannot start without the database")
    assert fates(page)["Session"] == "crashes, gone until wanted"
