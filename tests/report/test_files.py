"""The workbook and the figures."""

from xml.etree import ElementTree

import openpyxl
import polars as pl
import pytest
import xlsxwriter
from hypothesis import example, given
from hypothesis import strategies as st

from herdsim.report import workbook
from herdsim.report.file_names import file_stems
from herdsim.report.workbook import forecasts, sheets
from herdsim.results.outcomes import outcomes
from herdsim.results.stored_run import StoredRun
from tests.report.runs import BAN, BEST, COMMON, FARMS, LETHAL, TODAY, WANTED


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
    monkeypatch.setattr(forecasts, "MOST_ROWS", 100)
    monkeypatch.setattr(forecasts, "WORST_ROWS", 10)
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


@given(st.sets(st.text(max_size=300), max_size=8))
@example({"a", "A", "../x", "x", "_x", "CON", "..", "a\n"})
def test_file_names_are_distinct_and_safe(ids):
    stems = file_stems(ids).values()
    assert len({stem.lower() for stem in stems}) == len(ids)
    for stem in stems:
        assert stem.isascii() and stem[0].isalnum() and len(stem) <= 60 and stem.lower() != "con"
        assert all(letter.isalnum() or letter in "_-+" for letter in stem)
