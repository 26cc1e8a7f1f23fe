"""Breeds, bred bulls, a locus's own target, a wanted allele and an untested farm, wherever they show."""

import numpy as np
import openpyxl
import polars as pl
import pytest

from herdsim.files import read_json
from herdsim.report import terminal
from herdsim.report.farm_sheet import _risks, write_farm_sheets
from herdsim.report.wording import percent
from herdsim.results.stored_run import StoredRun
from tests.report.runs import BEST, FARMS, LARGE_BREED, LETHAL, SMALL_BREED, TODAY, UNTESTED, WANTED
from tests.report.test_files import rows
from tests.report.test_page import choose, column, lines, settle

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
    whole, breed = table[2:4]
    assert "<= 8%" in whole and breed.split()[:2] == [
        SMALL_BREED,
        percent(in_breed(breeds_outdir, "start_freq")),
    ]
    assert breed.endswith(str(2025 + in_breed(breeds_outdir, "years_p50")))
    shares = two_copies(breeds_outdir, "population", "all")
    wanted = next(line for line in table if "2 copies, 2035" in line).split()
    assert (wanted[1], wanted[5]) == (percent(shares[0]), percent(shares[10]))
    text = " ".join(text.split())
    assert OBSERVED in text and "Merit given up" in text and "future_bulls" in text
    assert table[-1] == f"Report: {breeds_outdir / 'report.html'}"


def test_a_plan_with_bred_bulls_is_one_sentence(breeds_outdir):
    today, best = (row["advice"] for row in read_json(breeds_outdir / "summary.json")["together"])
    assert today is None
    assert best.startswith("Use 4 bulls for the matings of 2025 (")
    assert best.endswith(f", and dock young carriers 500 points for {LETHAL}.")


def test_the_page_by_breed(visit, breeds_outdir):
    page = visit(breeds_outdir / "report.html")
    answer = " ".join(page.inner_text("#answer").split())
    assert OBSERVED in answer and "future_bulls" in answer and "Merit given up" in answer
    assert f"commonest on {SMALL_BREED} farms" in answer and f"8% or less on {SMALL_BREED} farms" in answer
    assert "of milking cows have two copies today" in answer
    assert page.locator("img, i").count() == 0
    assert "not yet born" in page.inner_text("#bulls") and "sons of 20 sires" in page.inner_text(
        "#assumptions"
    )

    page.locator("#breed-table a").first.click()
    settle(page)
    assert page.locator("#threshold option").all_inner_texts() == ["8% or less", "5% or less", "no copy left"]
    script = "node => node.data.filter(trace => trace.meta === 'bulls').map(trace => trace.y.slice(1))"
    where = {"scenario": BEST, "locus": LETHAL, "level": "breed", "unit": SMALL_BREED}
    bulls = column(breeds_outdir, "trajectories", "bull_freq_mean", **where)[1:]
    np.testing.assert_allclose(
        np.array(page.eval_on_selector("#frequency", script)[1]) / 100, bulls, rtol=1e-4
    )
    cows = column(breeds_outdir, "trajectories", "freq_mean", **where)
    np.testing.assert_allclose(np.array(lines(page, "#frequency")[1]) / 100, cows, rtol=1e-4)

    page.fill("#farm-search", UNTESTED)
    settle(page)
    assert "not confirmed" in page.inner_text("#farm-table") and "already" not in page.inner_text("#farm")

    choose(page, "#variant", WANTED)
    shares = two_copies(breeds_outdir, "breed", SMALL_BREED)
    np.testing.assert_allclose(np.array(lines(page, "#two-wanted")[0]) / 100, shares, rtol=1e-4)
    shares = two_copies(breeds_outdir, "herd", UNTESTED)
    np.testing.assert_allclose(np.array(lines(page, "#farm-curve")[0]) / 100, shares, atol=0.001)
    assert page.inner_text("#farm-table td.later") == percent(shares[10])
    assert not page.is_visible("#done")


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


def test_farm_sheets_say_what_is_observed_and_which_bulls_to_use(breeds_outdir, tmp_path):
    paths = write_farm_sheets(breeds_outdir, [UNTESTED, FARMS[1]], tmp_path)
    untested, tested = (path.read_text(encoding="utf-8") for path in paths)
    assert "None of the 800 cows and heifers is genotyped" in untested
    assert ">not confirmed<" in untested and ">already<" not in untested and "known to carry" not in untested
    assert "assumed to serve for all 40 years" in tested
    assert "All 50 cows and heifers are genotyped" in tested and "<i>" not in tested
    assert f">{percent(two_copies(breeds_outdir, 'herd', FARMS[1])[10])}<" in tested
    team = tested[tested.index("Matings of 2025") :].split("</p>")[0]
    assert "B4" in team and "B6" not in team


def test_a_farm_sheet_names_the_bulls_that_may_carry_a_lethal():
    loci = [
        {"locus": name, "goal": "eliminate", "effect": effect}
        for name, effect in (("HH1", "embryo_lethal"), ("BLAD", "calf_lethal"), ("red", "neutral"))
    ]
    bulls = [("A", "HH1; red", None, "BLAD"), ("B", "red", None, None), ("C", None, None, "HH1; red")]
    team = pl.DataFrame(bulls, ["bull_id", "carrier_of", "homozygous_for", "untested_for"], orient="row")
    assert _risks(team, loci) == ["A carries HH1 and is untested for BLAD", "C is untested for HH1"]


def test_the_narrow_early_bands_of_bred_bulls_are_owned_up_to(visit, book, breeds_outdir, outdir, tmp_path):
    words, page = "For the first 4 years the bands are too narrow", visit(breeds_outdir / "report.html")
    (sheet,) = write_farm_sheets(breeds_outdir, [FARMS[1]], tmp_path)
    assert words in page.inner_text("#answer") and words in page.inner_text("#variants")
    assert words in book["Year by year"]["A2"].value and words in sheet.read_text(encoding="utf-8")
    assert words not in (outdir / "report.html").read_text(encoding="utf-8")


def test_a_year_that_hangs_on_the_horizon_is_shown_nowhere(visit, book, breeds_outdir, tmp_path):
    """Today's bulls keep the common allele near 5%, so the small farms keep crossing it."""
    table = StoredRun(breeds_outdir).at_level("elimination", "herd").filter(scenario=TODAY, threshold=0.05)
    row = table.filter(pl.col("p_returns") > 0.2, pl.col("first_p50") > 0, pl.col("years_p95").is_null()).row(
        0, named=True
    )
    words = f"keeps coming back (first at target in {2025 + row['first_p50']})"

    page = visit(breeds_outdir / "report.html")
    choose(page, "#variant", row["locus"])
    page.fill("#farm-search", row["unit"])
    settle(page)
    assert words in " ".join(page.locator("#farm-table tbody tr").first.inner_text().split())
    (sheet,) = write_farm_sheets(breeds_outdir, [row["unit"]], tmp_path)
    assert words in " ".join(visit(sheet).inner_text("table").split())
    key = {"Farm": row["unit"], "Variant": row["locus"], "Scenario": TODAY, "Target frequency": 0.05}
    (cells,) = (line for line in rows(book["Farms by variant"]) if key.items() <= line.items())
    assert cells["Year reached (median)"] == cells["Late end (95%)"] == "keeps coming back"
    assert cells["First at target (median)"] == 2025 + row["first_p50"]
