import shutil

import numpy as np
import polars as pl
import pytest

from herdsim.files import read_json, write_json
from herdsim.report.page import area_data, write_page, writing
from herdsim.report.page.farm_data import farm_data
from herdsim.report.summary import write_summary
from herdsim.results.stored_run import StoredRun
from tests.report.runs import BAN, BEST, COMMON, FARMS, LETHAL, REGIONS, SCRIPT, TODAY, WANTED


def settle(page):
    page.wait_for_selector("#explorer[aria-busy=false]")


def choose(page, control, label):
    page.select_option(control, label=label)
    settle(page)


def lines(page, chart):
    """The y values of a chart's named traces."""
    script = "node => node.data.filter(trace => trace.name && !trace.meta).map(trace => Array.from(trace.y))"
    return page.eval_on_selector(chart, script)


def column(run, table, name, **where):
    return StoredRun(run).table(table).filter(**where)[name].to_list()


def test_switching_variant_and_area_draws_the_tables_values(visit, outdir):
    page = visit(outdir / "report.html")
    for locus, area, level in [(COMMON, "All farms", "population"), (LETHAL, "all", "region")]:
        choose(page, "#variant", locus)
        choose(page, "#area", area)
        assert page.inner_text("#variants h2") == f"{locus} year by year"
        charts = zip([TODAY, BAN, BEST], lines(page, "#frequency"), lines(page, "#done"), strict=True)
        for scenario, frequency, done in charts:
            where = {"scenario": scenario, "locus": locus, "level": level, "unit": "all"}
            expected = column(outdir, "trajectories", "freq_mean", **where)
            np.testing.assert_allclose(np.array(frequency) / 100, expected, rtol=1e-4)
            expected = column(outdir, "progress", "p_reached", threshold=0.05, **where)
            np.testing.assert_allclose(np.array(done) / 100, expected, rtol=1e-4)
        np.testing.assert_allclose(np.sum(lines(page, "#genotypes"), axis=0), 100, rtol=1e-4)

    page.locator("[name=scenario]").first.uncheck()
    settle(page)
    assert len(lines(page, "#frequency")) == 2


def test_a_farm_is_found_with_its_curve_and_years(visit, outdir):
    page = visit(outdir / "report.html")
    choose(page, "#variant", COMMON)
    choose(page, "#threshold", "no copy left")
    for farm in FARMS[:4]:
        page.fill("#farm-search", farm)
        settle(page)
        assert page.locator("#farm-table td.id").first.inner_text() == farm
        assert page.inner_text("#farm-name") == f"Farm {farm}"
        shown = zip(lines(page, "#farm-curve"), page.locator("#farm-years tr").all_inner_texts(), strict=True)
        for scenario, (curve, words) in zip([TODAY, BAN, BEST], shown, strict=True):
            where = {"scenario": scenario, "locus": COMMON, "level": "herd", "unit": farm}
            expected = column(outdir, "trajectories", "freq_mean", **where)
            np.testing.assert_allclose(np.array(curve) / 100, expected, atol=0.001)
            (median,) = column(outdir, "elimination", "years_p50", threshold=0, **where)
            assert f"\t{'not within 20 years' if median is None else 2027 + median}" in words

    page.fill("#farm-search", "no such farm")
    settle(page)
    assert page.inner_text("#farm-count") == "No farm matches."


def test_farms_are_slowest_first_and_can_be_sorted_and_paged(visit, outdir):
    page = visit(outdir / "report.html")
    choose(page, "#farms-scenario", BAN)

    def listed():
        return page.locator("#farm-table td.id").all_inner_texts()

    order = listed()
    page.click("#farm-next")
    settle(page)
    order += listed()
    rows = (
        StoredRun(outdir)
        .table("elimination")
        .filter(scenario=BAN, locus=LETHAL, level="herd", threshold=0.05)
    )
    medians = dict(rows.select("unit", pl.col("years_p50").fill_null(99)).rows())
    assert sorted(order) == sorted(FARMS)
    assert [medians[farm] for farm in order] == sorted(medians.values(), reverse=True)

    page.click("[data-sort=id]")
    settle(page)
    assert listed()[-3:] == ["F05", "F06", "F07"]
    page.locator("#farm-table tbody tr").last.click()
    settle(page)
    assert page.inner_text("#farm-name") == "Farm F07"


def test_names_stay_text_in_the_page_and_its_charts(visit, outdir):
    page = visit(outdir / "report.html")
    assert page.title() == page.inner_text("h1") == SCRIPT
    assert page.locator("img, i").count() == 0
    assert page.locator("#answer [data-variant]").all_inner_texts() == [LETHAL, COMMON, WANTED]
    assert page.locator("#frequency .legendtext").all_text_contents() == [TODAY, BAN, BEST, "their bulls"]
    assert sorted(page.locator("#regions .ytick text").all_text_contents()) == sorted(REGIONS)
    assert f"</script> {SCRIPT}" in page.text_content("#bulls")
    page.hover("#frequency")
    page.wait_for_selector("#frequency .hoverlayer .legendtext")
    assert BAN in page.text_content("#frequency .hoverlayer")


def test_the_first_screen_has_the_answer_and_what_qualifies_it(visit, outdir):
    page = visit(outdir / "report.html")
    answer = page.inner_text("#answer")
    where = {"scenario": BAN, "locus": LETHAL, "level": "population", "threshold": 0.05}
    low, median, high = (
        2027 + column(outdir, "elimination", f"years_p{p}", **where)[0] for p in ("05", 50, 95)
    )
    assert f"{median} ({low}–{high})" in answer.replace("\n", " ")
    assert "32% of genotyped animals carry it." in answer
    assert "not within 20 years" in answer
    assert "planning assumption" in answer
    assert "does not remove the variant" in answer
    assert "Alert." in page.inner_text("#answer .notice")


def test_an_optimised_plan_shows_its_frontier_and_its_chance(visit, outdir):
    page = visit(outdir / "report.html")
    legend = page.locator("[data-frontier] .legendtext").all_text_contents()
    assert {"this scenario", "today's bulls", "carriers banned"} <= set(legend)
    (chance,) = column(outdir, "scenarios", "value", scenario=BEST, measure="deadline_met", locus=LETHAL)
    assert f"5% or less in 2045\t{chance:.0%}" in page.inner_text("#bulls")


def test_it_fits_a_phone(visit, outdir):
    page = visit(outdir / "report.html")
    page.set_viewport_size({"width": 375, "height": 700})
    page.wait_for_function("() => document.getElementById('frequency').layout.width < 375")
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_a_bare_run_counts_years_and_claims_no_interval(visit, bare_outdir):
    page = visit(bare_outdir / "report.html")
    assert "falls to 5% or less by year " in page.inner_text("#answer")
    assert "single simulated future" in page.inner_text("#answer .notice")
    assert page.locator("#answer .doubt, #regions, #changes").count() == 0
    assert "Merit" not in page.inner_text("#bulls")
    assert "None" not in page.inner_text("#answer") + page.inner_text("#comparison")
    assert len(lines(page, "#farm-curve")) == 1


def test_major_warnings_open_the_page(visit, bare_outdir, tmp_path):
    run = shutil.copytree(bare_outdir, tmp_path / "run", ignore=shutil.ignore_patterns("work"))
    record = read_json(run / "run.json")
    blank = {"topic": "test", "locus": None, "scenario": None}
    record["warnings"] = [
        blank | {"severity": level, "message": f"A <{level}>."} for level in ("note", "major")
    ]
    write_json(run / "run.json", record)
    write_summary(run, run / "summary.json")
    write_page(run, run / "summary.json", run / "report.html")
    page = visit(run / "report.html")
    assert "A <major>." in page.inner_text("#answer .notice")
    assert "A <note>." not in page.inner_text("#answer")
    assert "A <note>." in page.inner_text("#quality")


def test_a_page_that_had_to_be_thinned_says_so(visit, outdir, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "DATA_BYTES", 0)
    monkeypatch.setattr(area_data, "MOST_VALUES", 0)
    write_page(outdir, outdir / "summary.json", tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert "slowest of the 14 farms" in page.inner_text("#thinned")
    assert "regions' own curves are left out" in page.inner_text("#variants")
    assert page.locator("#farm-table tbody tr").count() == 1


@pytest.mark.parametrize("share", [0.9, 0.6])
def test_farm_data_keeps_to_its_budget(outdir, share):
    def size(data):
        return sum(len(part["data"]) for row in data["blocks"] for block in row for part in block.values())

    run, loci = StoredRun(outdir), [LETHAL, COMMON, WANTED]
    whole = farm_data(run, loci, [], 10**9)
    thinned = farm_data(run, loci, [], int(share * size(whole)))
    assert whole["charted"] == whole["listed"] == thinned["listed"] == len(FARMS) > thinned["charted"]
    assert size(thinned) <= share * size(whole)
