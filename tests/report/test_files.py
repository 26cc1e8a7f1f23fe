"""The workbook, the figures and the farm sheets."""

from xml.etree import ElementTree

import openpyxl
import polars as pl
import pytest
import xlsxwriter
from hypothesis import example, given
from hypothesis import strategies as st

from herdsim.findings import HerdsimError
from herdsim.report import farm_sheet, workbook
from herdsim.report.farm_sheet import write_farm_sheets
from herdsim.report.file_names import file_stems
from herdsim.report.workbook import contents, sheets
from herdsim.results.outcomes import outcomes
from herdsim.results.stored_run import StoredRun
from tests.report.runs import BAN, BEST, COMMON, FARMS, LETHAL, SCRIPT, TODAY, WANTED, cow_id


def rows(sheet):
    headings, *values = sheet.iter_rows(min_row=sheets.HEADER_ROW + 1, values_only=True)
    return [dict(zip(headings, row, strict=True)) for row in values]


def test_the_workbook_holds_names_as_text(outdir):
    book = openpyxl.load_workbook(outdir / "report.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert {row["Farm"] for row in rows(book["Farms"])} == set(FARMS)
    assert "=1+1" in {row["Bull"] for row in rows(book["Bull plan"])}


def test_the_workbook_gives_calendar_years_and_says_when_there_is_none(outdir):
    found = {
        (row["Scenario"], row["Variant"], row["Target frequency"]): row["Year reached (median)"]
        for row in rows(openpyxl.load_workbook(outdir / "report.xlsx")["Answer"])
    }
    table = StoredRun(outdir).at_level("elimination", "population")
    assert found == {
        (scenario, locus, threshold): "not within 20 years" if year is None else 2027 + year
        for scenario, locus, threshold, year in table["scenario", "locus", "threshold", "years_p50"].rows()
    }


def test_the_workbook_names_each_farms_slowest_variant(outdir):
    table = outcomes(StoredRun(outdir), "herd").filter(pl.col("locus") != WANTED, threshold=0.05).collect()
    for row in rows(openpyxl.load_workbook(outdir / "report.xlsx")["Farms"]):
        own = table.filter(unit=row["Farm"], scenario=row["Scenario"])
        if own.filter(comes_back=False)["years_p50"].has_nulls():
            assert row["Year reached (median)"] == "not within 20 years"
        elif own["comes_back"].any():
            assert row["Year reached (median)"] == "keeps coming back"
        else:
            assert row["Year reached (median)"] == 2027 + own["years_p50"].max()


def test_the_bull_plan_loses_nothing_by_joining_years(outdir):
    found = {
        (row["Scenario"], year - 2026, row["Bull"]): row["Share of matings"]
        for row in rows(openpyxl.load_workbook(outdir / "report.xlsx")["Bull plan"])
        for year in range(row["First mating year"], row["Last mating year"] + 1)
    }
    plan = StoredRun(outdir).table("sire_plan")["scenario", "year", "bull_id", "share"]
    assert found == pytest.approx({row[:3]: row[3] for row in plan.rows()}, abs=1e-6)


def test_a_workbook_with_too_many_farms_says_where_the_rest_are(outdir, tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "MOST_ROWS", 100)
    monkeypatch.setattr(contents, "SLOWEST_ROWS", 10)
    workbook.write_workbook(outdir, tmp_path / "report.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "report.xlsx")["Farms by variant"]
    assert len(rows(sheet)) == 10 * 3 * 3 * 2
    assert "All 252 rows are in tables/elimination.csv" in sheet["A2"].value


def test_a_sheet_stops_at_excels_last_row_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "EXCEL_ROWS", 10)
    with xlsxwriter.Workbook(tmp_path / "long.xlsx") as book:
        sheets.write_sheet(book, sheets.Sheet("Long", "", pl.DataFrame({"n": range(50)})))
    sheet = openpyxl.load_workbook(tmp_path / "long.xlsx")["Long"]
    assert sheet.max_row == 10
    assert "first 6 of 50 rows" in sheet["A2"].value


def test_figures_have_safe_names_and_keep_labels_as_text(outdir):
    stems = file_stems([LETHAL, COMMON, WANTED])
    expected = {
        "years",
        "herd-size",
        f"frontier-{stems[BEST]}",
        *(f"variant-{stem}" for stem in stems.values()),
    }
    assert {path.name for path in (outdir / "figures").glob("[!.]*")} == {f"{name}.svg" for name in expected}
    for locus, stem in stems.items():
        labels = set(ElementTree.parse(outdir / "figures" / f"variant-{stem}.svg").getroot().itertext())
        assert {locus, TODAY, BAN, BEST, "Year"} <= labels


def test_a_farm_sheet_lists_its_own_carriers_and_no_other_farm(outdir, tmp_path):
    paths = write_farm_sheets(outdir, FARMS[:4], tmp_path / "farms")
    assert set(paths) == set(tmp_path.rglob("*.html")) == set((tmp_path / "farms").iterdir())
    assert paths[3].name == "007.html"
    for farm, path in zip(FARMS, paths, strict=False):
        text = path.read_text(encoding="utf-8")
        listed = {n for n in range(50) if cow_id(farm, n) in text}
        assert listed == {n for n in range(50) if n < 16 or n % 5 >= 2}
        assert not any(cow_id(other, 0)[:6] in text for other in FARMS if other != farm)
        assert not any(other in text for other in FARMS[4:])


def test_a_farm_sheet_prints_on_one_page(visit, outdir, tmp_path):
    (path,) = write_farm_sheets(outdir, [SCRIPT], tmp_path)
    page = visit(path)
    assert page.inner_text("h1") == f"Farm {SCRIPT}"
    assert "16 of 50" in page.inner_text("table")
    assert b"/Count 1\n" in page.pdf(format="A4")


def test_a_full_farm_sheet_folds_away_only_what_is_not_lethal(outdir, tmp_path, monkeypatch):
    monkeypatch.setattr(farm_sheet, "IDS_ON_A_PAGE", 5)
    (path,) = write_farm_sheets(outdir, ["007"], tmp_path)
    in_view, folded = path.read_text(encoding="utf-8").split("<details>")
    assert (in_view.count("cow03x"), folded.count("cow03x")) == (16, 30)


def test_a_farm_sheet_needs_no_census_year(bare_outdir, tmp_path):
    (path,) = write_farm_sheets(bare_outdir, ["007", "007"], tmp_path)
    assert "Years from now" in path.read_text(encoding="utf-8")


def test_an_unknown_farm_is_refused_before_anything_is_written(outdir, tmp_path):
    with pytest.raises(HerdsimError, match=r"no farm '0007'.*Did you mean '007'"):
        write_farm_sheets(outdir, ["F01", "0007"], tmp_path)
    assert list(tmp_path.iterdir()) == []


@given(st.sets(st.text(max_size=300), max_size=8))
@example({"a", "A", "../x", "x", "_x", "CON", "..", "a\n"})
def test_file_names_are_distinct_and_safe(ids):
    stems = file_stems(ids).values()
    assert len({stem.lower() for stem in stems}) == len(ids)
    for stem in stems:
        assert stem.isascii() and stem[0].isalnum() and len(stem) <= 60 and stem.lower() != "con"
        assert all(letter.isalnum() or letter in "_-+" for letter in stem)
