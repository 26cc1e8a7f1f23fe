"""The report's controls, its address and the keyboard, in a browser."""

from tests.report.pages import address, choose, choose_farm, column, farms_listed, settle, words
from tests.report.runs import BEST, FARMS, LETHAL, SCRIPT, SMALL_BREED, TODAY


def shown(page):
    chosen = [
        page.locator(f"{control} option:checked").inner_text()
        for control in ("#variant", "#scenario", "#area")
    ]
    return [*chosen, page.input_value("#farm"), words(page, "#courses h2"), words(page, "#bulls h2")]


def test_a_view_can_be_sent_to_a_colleague_and_back_undoes_each_choice(visit, breeds_outdir):
    page = visit(breeds_outdir / "report.html")
    views = [shown(page)]
    for control, label in [("#variant", LETHAL), ("#scenario", BEST), ("#area", SMALL_BREED)]:
        choose(page, control, label)
        views.append(shown(page))
    choose_farm(page, SCRIPT)
    page.click("nav [href='#data']")
    assert address(page) == {"variant": LETHAL, "scenario": BEST, "breed": SMALL_BREED, "farm": SCRIPT}
    assert shown(page)[3:5] == [SCRIPT, f"{LETHAL}, year by year, on farm {SCRIPT}"]
    assert shown(visit(breeds_outdir / "report.html", **address(page))) == shown(page)

    assert len({str(view) for view in views}) == len(views)
    for view in reversed(views):
        page.go_back()
        settle(page)
        assert shown(page) == view


def test_an_unknown_name_gives_the_default_view_and_stays_text(visit, breeds_outdir):
    default = shown(visit(breeds_outdir / "report.html"))
    page = visit(breeds_outdir / "report.html", variant="<img src=x>", scenario=BEST, farm="100%")
    message = "This report has no variant “<img src=x>” and no farm “100%”, so it shows the default view."
    assert words(page, "#view-message") == message
    assert shown(page) == default
    assert page.locator("img").count() == 0

    page.evaluate("location.hash = '#farm=%E0%A4%A&&=&variant'")
    page.wait_for_selector("#view-message:has-text('no farm')")
    choose_farm(page, "F0")
    assert words(page, "#view-message") == "There is no farm “F0”. Try F00, F01, F02."
    choose_farm(page, "f01")
    assert address(page)["farm"] == "F01"
    assert not page.is_visible("#view-message")


def test_everything_works_from_the_keyboard_with_the_focus_in_view(visit, breeds_outdir):
    page = visit(breeds_outdir / "report.html")

    def tab_to(selector):
        for _ in range(150):
            page.keyboard.press("Tab")
            there, outline = page.evaluate(
                """selector => {
                    const node = document.activeElement;
                    return [node.matches(selector), getComputedStyle(node).outline];
                }""",
                selector,
            )
            assert "solid 3px" in outline
            if there:
                return
        raise AssertionError(f"Tab never reached {selector}")

    def press(key):
        page.keyboard.press(key)
        settle(page)

    tab_to("#variant")
    press("ArrowDown")
    tab_to("#area")
    press("ArrowDown")
    tab_to("#farm")
    page.keyboard.type("007")
    press("Enter")
    assert address(page) == {"variant": LETHAL, "scenario": TODAY, "farm": "007"}  # it is not of that breed
    tab_to("#reset")
    press("Enter")
    tab_to("#legend button + button")
    press("Space")
    assert address(page) == {"scenario": BEST}

    tab_to("#courses .term")
    press("Enter")
    assert words(page, ":popover-open").startswith("Frequency. The variant's share")
    press("Escape")
    assert page.locator(":popover-open").count() == 0

    tab_to("[data-sort]")
    press("Enter")
    assert "Sorted by “Farm”, A to Z." in words(page, "#farms")
    tab_to("#farm-table tbody button")
    first = farms_listed(page)[0]
    press("Enter")
    assert address(page)["farm"] == first
    assert page.evaluate("document.activeElement.id") == "courses"

    dashes = page.eval_on_selector(
        "#panels .chart", "node => node.data.filter(t => t.name).map(t => t.line.dash)"
    )
    assert len(set(dashes)) == len(dashes) == 2


def test_the_worst_farms_are_those_with_the_most_carriers(visit, breeds_outdir):
    page = visit(breeds_outdir / "report.html")
    where = {"scenario": BEST, "locus": LETHAL, "level": "herd", "threshold": 0}
    ids, today = (column(breeds_outdir, "elimination", name, **where) for name in ("unit", "start_freq"))
    frequency = dict(zip(ids, today, strict=True))
    for variant, order in [("All variants", "the most copies of lethal"), (LETHAL, "the highest frequency")]:
        choose(page, "#variant", variant)
        assert f"Worst first: {order}" in words(page, "#farms")
        listed = farms_listed(page)
        page.click("#farm-next")
        listed += farms_listed(page)
        assert set(listed[:2]) == set(FARMS[:2])
        assert [round(frequency[farm], 4) for farm in listed] == sorted(
            (round(f, 4) for f in today), reverse=True
        )

    page.click("[data-sort] >> text=Cows")
    assert farms_listed(page)[0] == "untested"
    page.click("[data-sort] >> text=Cows")
    assert "lowest first" in words(page, "#farm-order") and "untested" not in farms_listed(page)
