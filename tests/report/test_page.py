"""What the report shows, in a browser."""

import shutil

import numpy as np
import openpyxl
import polars as pl
import pytest
from playwright.sync_api import expect

from herdsim.files import read_json, write_json
from herdsim.report.page import area_data, chart_data, write_page
from herdsim.report.page.farm_data import farm_data
from herdsim.report.summary import write_summary
from herdsim.report.workbook import write_workbook
from herdsim.results.stored_run import StoredRun
from tests.report.pages import (
    PHONE,
    choose,
    choose_farm,
    column,
    empty_frames,
    farms_listed,
    lines,
    scrolls_sideways,
    settle,
    words,
)
from tests.report.runs import BAN, BEST, COMMON, FARMS, LETHAL, SCRIPT, TODAY, WANTED
from tests.support import ROOT, herd, run_steps, write_inputs


def top_of(page, selector):
    return page.locator(selector).first.bounding_box()["y"]


def test_the_first_screen_has_the_conclusion_its_chart_and_what_qualifies_it(visit, outdir):
    page = visit(outdir / "report.html")
    where = {"measure": "years", "threshold": 0.05}
    together = StoredRun(outdir).table("scenarios").filter(pl.col("locus").is_null(), **where)
    fastest = together.sort("value", nulls_last=True).row(0, named=True)
    low, median, high = (2027 + round(fastest[key]) for key in ("p05", "value", "p95"))
    assert f"“{fastest['scenario']}”" in words(page, "h1")
    assert (
        f"both harmful variants to a frequency of 5% or less by {median} (90% range: {low}–{high})"
        in words(page, "h1")
    )
    assert "Alert:" in words(page, "#conclusion .notice")
    assert "Farm management is assumed" in words(page, "#basis")

    assert top_of(page, "#panels .chart") < 500
    assert all(top_of(page, card) < 700 for card in ("#actions", "#costs", "#basis"))
    assert top_of(page, "#panels") < top_of(page, "table")
    drawn = page.eval_on_selector("#panels .chart", "node => [node.data, node.layout.shapes]")
    bands = [trace["y"] for trace in drawn[0] if trace.get("fill")]
    where = {"scenario": BAN, "locus": LETHAL, "level": "population"}
    np.testing.assert_allclose(
        np.array(bands[1]) / 100, column(outdir, "trajectories", "freq_p95", **where), rtol=1e-4
    )
    assert [shape["y0"] for shape in drawn[1]] == [5]

    assert page.title() == page.inner_text("#title") == SCRIPT
    assert page.locator("img, i").count() == 0
    assert page.locator("#panels figcaption .link").all_inner_texts() == [LETHAL, COMMON, WANTED]
    page.hover("#panels .chart")
    page.wait_for_selector("#panels .hoverlayer .legendtext")
    assert BAN in page.text_content("#panels .hoverlayer")
    assert empty_frames(page) == []


def test_the_charts_draw_the_tables_values_for_each_place(visit, outdir):
    page = visit(outdir / "report.html")
    for locus, area, level in [(COMMON, "All farms", "population"), (LETHAL, "all", "region")]:
        choose(page, "#variant", locus)
        choose(page, "#area", area)
        for scenario, frequency, done in zip(
            [TODAY, BAN, BEST], lines(page), lines(page, "#done"), strict=True
        ):
            where = {"scenario": scenario, "locus": locus, "level": level, "unit": "all"}
            expected = column(outdir, "trajectories", "freq_mean", **where)
            np.testing.assert_allclose(np.array(frequency) / 100, expected, rtol=1e-4)
            expected = column(outdir, "progress", "p_reached", threshold=0.05, **where)
            np.testing.assert_allclose(np.array(done) / 100, expected, rtol=1e-4)
    assert sorted(farms_listed(page)) == sorted(FARMS[3::4])

    choose(page, "#variant", COMMON)
    for farm in FARMS[:4]:
        choose_farm(page, farm)
        assert "for all farms and all variants" in words(page, "#briefing-scope")
        assert words(page, "#courses h2") == f"{COMMON}, year by year, on farm {farm}"
        years = page.locator("#year-table tr", has_text="No copy left").locator("td").all_inner_texts()[1:]
        for scenario, curve, year in zip([TODAY, BAN, BEST], lines(page), years, strict=True):
            where = {"scenario": scenario, "locus": COMMON, "level": "herd", "unit": farm}
            expected = column(outdir, "trajectories", "freq_mean", **where)
            np.testing.assert_allclose(np.array(curve) / 100, expected, atol=0.001)
            (median,) = column(outdir, "elimination", "years_p50", threshold=0, **where)
            assert year.startswith("not within 20 years" if median is None else str(2027 + median))


def test_a_scenario_brings_its_own_actions_costs_and_bulls(visit, outdir):
    page = visit(outdir / "report.html", scenario=BEST)
    assert "Keep carrier cows away" not in words(page, "#actions")  # that starts a year later
    merit = {
        name: column(outdir, "scenarios", "value", scenario=name, measure="merit")[0]
        for name in (TODAY, BEST)
    }
    gain = merit[BEST] - merit[TODAY]
    assert f"against “{TODAY}”" in words(page, "#costs")
    assert f"merit is {abs(gain):.0f} points {'higher' if gain > 0 else 'lower'}" in words(page, "#costs")
    assert "given up" not in words(page, "#first-screen") + words(page, "#compared")
    legend = page.locator("[data-frontier] .legendtext").all_text_contents()
    assert {"this scenario", "today's bulls"} <= set(legend)
    (chance,) = column(outdir, "scenarios", "value", scenario=BEST, measure="deadline_met", locus=LETHAL)
    assert f"5% or less in 2045 {chance:.0%}" in words(page, "#bulls")
    assert "does not remove the variant" in words(page, "#compared")

    choose(page, "#scenario", BAN)
    assert "The change starts with the matings of 2029" in words(page, "#actions")
    assert "meet the deadline?" not in words(page, "#bulls")


def test_it_fits_a_phone_and_prints_its_conclusion_first(visit, outdir):
    page = visit(outdir / "report.html", PHONE, scenario=BEST)
    assert scrolls_sideways(page) == []
    choose(page, "#variant", LETHAL)
    assert scrolls_sideways(page) == []

    page.set_viewport_size({"width": 700, "height": 1000})
    settle(page)
    page.emulate_media(media="print")
    assert not page.is_visible("#controls")
    assert page.is_visible("#panels .main-svg >> nth=0")
    assert page.evaluate("document.documentElement.scrollWidth") == 700


def test_a_bare_run_counts_years_claims_no_range_and_has_no_empty_frame(visit, bare_outdir):
    page = visit(bare_outdir / "report.html")
    assert "of 5% or less by year " in words(page, "h1")
    assert "single simulated future" in words(page, "#conclusion .notice")
    assert "90% range" not in words(page, "h1") + words(page, "#first-screen") + words(page, "#years")
    assert not any(page.is_visible(part) for part in ("#scenario", "#area", "#legend", "#changes", "#money"))
    assert "Merit" not in words(page, "#bulls")
    assert "None" not in words(page, "#first-screen") + words(page, "#compared")
    assert empty_frames(page) == []
    choose(page, "#variant", LETHAL)
    assert empty_frames(page) == []


def test_many_warnings_open_the_page_and_leave_room_for_the_chart(visit, bare_outdir, tmp_path):
    run = shutil.copytree(bare_outdir, tmp_path / "run", ignore=shutil.ignore_patterns("work"))
    record = read_json(run / "run.json")
    blank = {"topic": "test", "locus": None, "scenario": None}
    record["warnings"] = [
        blank | {"severity": level, "message": f"A <{level}> {number}." + " It goes on." * 50}
        for level in ("note", "major")
        for number in range(9)
    ]
    write_json(run / "run.json", record)
    left_out = pl.DataFrame({"source": "animals", "row": range(2, 32), "id": [SCRIPT, *map(str, range(29))]})
    left_out = left_out.with_columns(reason=pl.Series(["has left"] * 29 + ["is male"]))
    left_out.write_csv(run / "checks" / "left_out.csv")
    write_summary(run, run / "summary.json")
    write_page(run, run / "summary.json", run / "report.html")

    page = visit(run / "report.html")
    assert "A <major> 0." in words(page, "#conclusion .notice")
    assert "A <major> 8." in page.text_content("#conclusion .notice")
    assert "A <note>" not in page.text_content("#conclusion")
    assert "A <note> 8." in page.text_content("#data")
    assert top_of(page, "#panels .chart") < 500

    for name, reason in [("28", "is male"), (SCRIPT, "has left")]:
        page.fill("#left-out-search", name)
        expect(page.locator("#left-out tbody th").first).to_have_text(name)
        assert words(page, "#left-out-table tbody").startswith(f"{name} Animal {reason} animals, row ")


@pytest.mark.parametrize("release", ["release_1_0_0", "release_1_1_0"])
def test_results_stored_by_an_older_release_make_every_report(visit, tmp_path, release):
    stored = ROOT / "tests" / release / "results"
    write_summary(stored, tmp_path / "summary.json")
    write_page(stored, tmp_path / "summary.json", tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert empty_frames(page) == []
    assert len(lines(page)) == len(StoredRun(stored).scenarios)
    write_workbook(stored, tmp_path / "report.xlsx")
    assert "Probable carriers" not in openpyxl.load_workbook(tmp_path / "report.xlsx").sheetnames


def test_one_farm_with_one_variant_and_a_missing_price_has_no_empty_frame(visit, tmp_path):
    scenarios = {"today": {}, "avoid": {"management": {"avoid_carrier_matings": True}}}
    farms = {"N1": [*herd([1], [0]), (3, [None], 20)]}
    bulls = {"A": (100, [1]), "B": (90, [0])}
    loci = {"HH1": {"effect": "embryo_lethal", "cost": 200}}
    run_steps(
        write_inputs(tmp_path, farms, bulls, loci, replicates=20, years=10, economics={}, scenarios=scenarios)
    )
    page = visit(tmp_path / "results" / "report.html", scenario="avoid")
    assert not page.is_visible("#variant") and not page.is_visible("#farm")
    assert empty_frames(page) == []
    assert "assumes that every animal is tested" in words(page, "#basis")
    assert "No scenario can be called the cheapest" in words(page, "#conclusion")
    assert "economics.test_cost" in words(page, "#costs") and "no price" in words(page, "#money")
    assert "saves" not in words(page, "#conclusion") + words(page, "#costs ul:visible") + words(
        page, "#money"
    )


def test_a_page_that_had_to_be_thinned_says_so(visit, outdir, tmp_path, monkeypatch):
    monkeypatch.setattr(chart_data, "DATA_BYTES", 0)
    monkeypatch.setattr(area_data, "MOST_VALUES", 0)
    write_page(outdir, outdir / "summary.json", tmp_path / "report.html")
    page = visit(tmp_path / "report.html", variant=LETHAL)
    assert "worst of the 14 farms" in words(page, "#thinned")
    assert len(farms_listed(page)) == 1
    choose(page, "#area", "all")
    assert "left out to keep the file small" in words(page, "#courses")
    choose_farm(page, FARMS[-1])
    assert "left out to keep the file small" in words(page, "#courses")


@pytest.mark.parametrize("share", [0.9, 0.6])
def test_farm_data_keeps_to_its_budget(outdir, share):
    def size(data):
        return sum(len(part["data"]) for row in data["blocks"] for block in row for part in block.values())

    run, loci = StoredRun(outdir), [LETHAL, COMMON, WANTED]
    whole = farm_data(run, loci, [], 10**9)
    thinned = farm_data(run, loci, [], int(share * size(whole)))
    assert whole["charted"] == whole["listed"] == thinned["listed"] == len(FARMS) > thinned["charted"]
    assert size(thinned) <= share * size(whole)
