"""Breeds, bred bulls, a locus's own target, a wanted allele and an untested farm, wherever they show."""

import numpy as np
import openpyxl
import polars as pl
import pytest

from herdsim.config import Config
from herdsim.files import read_json
from herdsim.report import terminal
from herdsim.report.farm_sheet import write_farm_sheets
from herdsim.report.future_bulls import early_bands
from herdsim.report.wording import percent
from herdsim.results.stored_run import StoredRun
from tests.report.pages import choose, choose_farm, column, lines, words
from tests.report.runs import BEST, LARGE_BREED, LETHAL, SMALL_BREED, TODAY, UNTESTED, WANTED
from tests.report.test_files import rows

OBSERVED = "699 of 1,500 cows and heifers (47%) are genotyped, on 14 of 15 farms"


@pytest.fixture(scope="module")
def book(breeds_outdir):
    return openpyxl.load_workbook(breeds_outdir / "report.xlsx")


def in_breed(outdir, name):
    where = {"scenario": BEST, "locus": LETHAL, "level": "breed", "unit": SMALL_BREED, "threshold": 0.08}
    return column(outdir, "elimination", name, **where)[0]


def two_copies(outdir, level, unit, scenario=TODAY):
    where = {"scenario": scenario, "locus": WANTED, "level": level, "unit": unit}
    return column(outdir, "trajectories", "main_two_wanted_mean", **where)


def test_the_terminal_names_the_breed_that_the_population_hides(breeds_outdir):
    text = terminal.answer(breeds_outdir)
    table = text.splitlines()
    position = next(index for index, line in enumerate(table) if line.startswith("When each variant"))
    whole, breed = table[position + 1 : position + 3]
    assert "8% or less" in whole
    assert breed.split()[:4] == ["on", SMALL_BREED, "farms", percent(in_breed(breeds_outdir, "start_freq"))]
    assert breed.endswith(str(2025 + in_breed(breeds_outdir, "years_p50")))
    shares = two_copies(breeds_outdir, "population", "all")
    wanted = next(line for line in table if "two copies in 2035" in line).split()
    assert wanted[-3:-1] == [percent(shares[0]), percent(shares[10])]
    text = " ".join(text.split())
    assert OBSERVED in text and "Bull merit against the baseline" in text and "future_bulls" in text
    assert table[-1] == f"Report: {breeds_outdir / 'report.html'}"


def test_a_plan_with_bred_bulls_says_how_to_buy_them(breeds_outdir):
    today, best = (row["advice"] for row in read_json(breeds_outdir / "summary.json")["together"])
    assert today is None
    assert best.startswith("Use 4 bulls, led by ")
    assert best.endswith(
        f"Buy a young carrier of {LETHAL} only if he beats the non-carriers by 500 merit points."
    )


def test_the_page_by_breed(visit, breeds_outdir):
    page = visit(breeds_outdir / "report.html", scenario=BEST)
    assert OBSERVED in words(page, "#basis") and "future_bulls" in page.text_content("#conclusion")
    assert f"on {SMALL_BREED} farms" in words(page, "#year-table")
    assert page.locator("img, i").count() == 0
    assert "not yet born" in words(page, "#bulls") and "sons of 20 sires" in words(page, "#assumptions")

    choose(page, "#variant", LETHAL)
    choose(page, "#area", SMALL_BREED)
    assert page.locator("#year-table tbody th").all_inner_texts() == [
        "8% or less",
        "5% or less",
        "No copy left",
    ]
    assert "B4" in words(page, "#bulls") and "B6" not in words(page, "#bulls")
    where = {"scenario": BEST, "locus": LETHAL, "level": "breed", "unit": SMALL_BREED}
    bulls = column(breeds_outdir, "trajectories", "bull_freq_mean", **where)[1:]
    np.testing.assert_allclose(np.array(lines(page, "#bull-frequency")[1][1:]) / 100, bulls, rtol=1e-4)
    cows = column(breeds_outdir, "trajectories", "freq_mean", **where)
    np.testing.assert_allclose(np.array(lines(page)[1]) / 100, cows, rtol=1e-4)

    choose(page, "#variant", WANTED)
    shares = two_copies(breeds_outdir, "breed", SMALL_BREED)
    np.testing.assert_allclose(np.array(lines(page, "#two-wanted")[0]) / 100, shares, rtol=1e-4)
    assert not page.is_visible("#done")
    choose_farm(page, UNTESTED)
    shares = two_copies(breeds_outdir, "herd", UNTESTED)
    where = {"scenario": TODAY, "locus": WANTED, "level": "herd", "unit": UNTESTED}
    others = column(breeds_outdir, "trajectories", "freq_mean", **where)
    np.testing.assert_allclose(1 - np.array(lines(page)[0]) / 100, others, atol=0.001)
    assert page.inner_text("#year-table .year") == percent(shares[10])

    choose(page, "#variant", LETHAL)
    assert "not confirmed" in words(page, "#year-table") and "already" not in words(page, "#year-table")


def test_the_workbook_by_breed(book, breeds_outdir):
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert OBSERVED in book["Answer"]["A2"].value
    found = {
        (row["Breed"], row["Variant"], row["Scenario"], row["Target frequency"]): row["Year reached (median)"]
        for row in rows(book["Breeds"])
    }
    assert found[SMALL_BREED, LETHAL, BEST, 0.08] == 2025 + in_breed(breeds_outdir, "years_p50")
    farm = next(row for row in rows(book["Wanted by farm"]) if row["Farm"] == "007")
    assert farm["2035"] == pytest.approx(two_copies(breeds_outdir, "herd", "007")[10])
    docked = {(row["Breed"], row["Variant"]): list(row.values())[-1] for row in rows(book["Penalties"])}
    assert docked[SMALL_BREED, LETHAL] == docked[LARGE_BREED, LETHAL] == 500
    plan = rows(book["Bull plan"])
    assert list(plan[0])[:2] == ["Scenario", "First mating year"]
    assert plan[0]["First mating year"] == StoredRun(breeds_outdir).sire_plan["mating_year"].min() == 2025


def test_only_the_bands_of_bulls_that_retire_together_are_called_too_narrow():
    def note(**future_bulls):
        return early_bands(Config.model_validate({"future_bulls": future_bulls}))

    assert note(model="bred", working_years=3).startswith("For the first 3 years the ranges are too narrow")
    assert note(model="frozen") == ""


def test_a_year_that_hangs_on_the_horizon_is_shown_nowhere(visit, book, breeds_outdir, tmp_path):
    """Today's bulls keep the common allele near 5%, so the small farms keep crossing it."""
    table = StoredRun(breeds_outdir).at_level("elimination", "herd").filter(scenario=TODAY, threshold=0.05)
    row = table.filter(pl.col("p_returns") > 0.2, pl.col("first_p50") > 0, pl.col("years_p95").is_null()).row(
        0, named=True
    )
    answer = f"keeps coming back (first at target in {2025 + row['first_p50']})"

    page = visit(breeds_outdir / "report.html", variant=row["locus"], scenario=TODAY, farm=row["unit"])
    assert answer in words(page, "#year-table") and answer in words(page, "#panels")
    assert answer in words(page, "#farm-table [aria-current=true]")
    (sheet,) = write_farm_sheets(breeds_outdir, [row["unit"]], tmp_path, TODAY)
    assert answer in words(visit(sheet), "table")
    key = {"Farm": row["unit"], "Variant": row["locus"], "Scenario": TODAY, "Target frequency": 0.05}
    (cells,) = (line for line in rows(book["Farms by variant"]) if key.items() <= line.items())
    assert cells["Year reached (median)"] == cells["Late end (95%)"] == "keeps coming back"
    assert cells["First at target (median)"] == 2025 + row["first_p50"]
