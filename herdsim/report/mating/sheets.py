"""The files for one farm: a page for the yard, a workbook and a CSV file of the same list."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter
from jinja2 import ChoiceLoader, Environment, FileSystemLoader
from markupsafe import Markup

from herdsim.config import Config
from herdsim.files import atomic
from herdsim.findings import Finding
from herdsim.planning.mating_list.cautions import list_findings
from herdsim.planning.mating_list.tables import MATINGS, ListTables
from herdsim.report.mating.gains import calves, gain_sentences, money, money_source, total_gains
from herdsim.report.templating import environment, render
from herdsim.report.workbook.sheets import Sheet, write_sheet

HERE = Path(__file__).parent
_SHORT_LABEL = 9  # characters of a bull's ID and name that fit a narrow column
_NOT_FOR_ONE_FARM = ("mating_few_bulls", "mating_shares_moved")  # findings that name other farms
# Where nothing is known of her parents, an inbreeding of 0 would be false comfort.
_CHECKED_INBREEDING = pl.when(pl.col("cow_inbreeding").is_not_null() | (pl.col("inbreeding") > 0)).then(
    "inbreeding"
)


@dataclass(frozen=True)
class _FarmPage:
    """What the page and the workbook both show."""

    herd_id: str
    tables: ListTables  # the farm's own rows, with the cows in the order of their numbers
    gains: dict[str, Any]
    findings: list[Finding]
    currency: str | None
    test_cost: float | None


def write_mating_sheets(
    config: Config, tables: ListTables, findings: Sequence[Finding], stems: dict[str, str], folder: Path
) -> dict[str, Path]:
    """Write STEM.html, STEM.xlsx and STEM.csv for each farm that has a list.

    Args:
        config: The run's settings, with `mating_list`.
        tables: The lists of the farms that are wanted.
        findings: Those that hold for every farm, with no path in them.
        stems: Each farm's file name.
        folder: Where to write.

    Returns:
        The path of each farm's page.
    """
    jinja = _environment()
    economics = config.economics
    shared = [finding for finding in findings if finding.topic not in _NOT_FOR_ONE_FARM]
    by_farm = {name: table.partition_by("herd_id", as_dict=True) for name, table in tables.items()}
    pages = {}
    for herd_id in tables["mating_farms"]["herd_id"]:
        own = {name: by_farm[name].get((herd_id,), table.clear()) for name, table in tables.items()}
        own[MATINGS] = _in_order_of_numbers(own[MATINGS])
        farm = _FarmPage(
            herd_id=herd_id,
            tables=own,
            gains=total_gains(own["mating_farms"]),
            findings=[*list_findings(config, own["mating_farms"]), *shared],
            currency=economics.currency if economics else None,
            test_cost=economics.test_cost if economics else None,
        )
        pages[herd_id] = folder / f"{stems[herd_id]}.html"
        _write_page(jinja, config, farm, pages[herd_id])
        _write_workbook(farm, folder / f"{stems[herd_id]}.xlsx")
        with atomic(folder / f"{stems[herd_id]}.csv") as scratch:
            scratch.write_text(own[MATINGS].write_csv(), encoding="utf-8")
    return pages


def _in_order_of_numbers(matings: pl.DataFrame) -> pl.DataFrame:
    """Cow 9 comes before cow 10."""

    def padded(name: str) -> str:
        return re.sub(r"\d+", lambda number: number[0].zfill(30), name.casefold())

    return matings.sort(pl.Series([padded(name) for name in matings["animal_id"]]), "animal_id")


def _environment() -> Environment:
    jinja = environment()
    assert jinja.loader is not None
    jinja.loader = ChoiceLoader([FileSystemLoader(HERE), jinja.loader])
    jinja.filters |= {"calves": calves, "money": money}
    jinja.globals["own_file"] = lambda name: Markup((HERE / name).read_text(encoding="utf-8"))
    return jinja


def _write_page(jinja: Environment, config: Config, farm: _FarmPage, target: Path) -> None:
    assert config.mating_list is not None
    matings = farm.tables[MATINGS]
    straws = farm.tables["mating_straws"].to_dicts()
    to_test = pl.col("animal_id").is_in(farm.tables["cows_to_test"]["animal_id"].implode())
    render(
        jinja,
        "mating_sheet.html",
        target,
        farm=farm,
        gains=farm.gains,
        money_source=money_source(farm.gains, config.mating_list.inbreeding_cost, farm.currency),
        title=config.title,
        season=config.census_year,
        settings=config.mating_list,
        cows=matings.with_columns(_CHECKED_INBREEDING, to_test=to_test).to_dicts(),
        straws=straws,
        short_labels=all(len(bull["bull_id"] + (bull["name"] or "")) <= _SHORT_LABEL for bull in straws),
        tests=farm.tables["cows_to_test"].to_dicts(),
        best_tests=_best_tests(matings).head(3).to_dicts(),
        tests_valued=matings["test_value"].count() > 0,
    )


def _best_tests(matings: pl.DataFrame) -> pl.DataFrame:
    return matings.filter(pl.col("test_value") >= 0.005).sort(
        "test_value", descending=True, maintain_order=True
    )


def _write_workbook(farm: _FarmPage, target: Path) -> None:
    sentences = gain_sentences(farm.gains, farm.currency)
    about = [
        "Against giving out the same straws at random:",
        *sentences,
        *(finding.message for finding in farm.findings),
    ]
    sheets = [
        _matings_sheet(farm, " ".join([about[0], *sentences])),
        _straws_sheet(farm),
        _tests_sheet(farm),
        Sheet("About", f"The mating list of farm {farm.herd_id}.", pl.DataFrame({"Note": about})),
    ]
    with atomic(target) as scratch, xlsxwriter.Workbook(scratch, {"in_memory": True}) as book:
        for sheet in sheets:
            write_sheet(book, sheet)


def _with_headings(table: pl.DataFrame, **headings: str) -> pl.DataFrame:
    return table.select(*headings).rename(headings)


def _matings_sheet(farm: _FarmPage, note: str) -> Sheet:
    matings = farm.tables[MATINGS].with_columns(_CHECKED_INBREEDING)
    table = _with_headings(
        matings,
        animal_id="Cow",
        bull_id="Bull",
        second_bull_id="Second choice",
        third_bull_id="Third choice",
        semen="Semen",
        inbreeding="Calf's inbreeding",
        pedigree_depth="Pedigree depth, in generations",
        p_affected="Chance of an affected calf",
        value="Value of the mating",
        test_value="Value of testing her",
        remark="Remark",
    )
    formats = dict(zip(table.columns[5:10], ("0.00%", "0.0", "0.00%", "#,##0.00", "#,##0.00"), strict=True))
    unchecked = pl.when(pl.col("bull_id").is_not_null(), pl.col("inbreeding").is_null())
    words = {"Calf's inbreeding": matings.select(unchecked.then(pl.lit("not checked"))).to_series()}
    return Sheet("Matings", note, table, formats, words)


def _straws_sheet(farm: _FarmPage) -> Sheet:
    table = _with_headings(
        farm.tables["mating_straws"],
        bull_id="Bull",
        name="Name",
        semen="Semen",
        straws="Straws",
        price="Price",
    )
    return Sheet(
        "Straws to order", "For first services. Allow more for repeats.", table, {"Price": "#,##0.00"}
    )


def _tests_sheet(farm: _FarmPage) -> Sheet:
    if farm.gains["cows_to_test"] is None:
        note = "Which tests pay is not known without economics.test_cost and a cost in the loci table."
    else:
        note = "The cows whose test is expected to gain more than it costs, best first."
    table = _with_headings(
        farm.tables["cows_to_test"],
        animal_id="Cow",
        test_value="Value of testing her",
        locus="Variant that matters most",
        p_carrier="Chance that she carries it",
    )
    formats = {"Value of testing her": "#,##0.00", "Chance that she carries it": "0%"}
    return Sheet("Cows to test", note, table, formats)
