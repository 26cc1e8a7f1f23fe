"""The sheets of money, sweeps and mating lists, for a run that has them."""

from collections.abc import Iterator

import polars as pl

from herdsim.report import money
from herdsim.report.optional_tables import table_if_filled
from herdsim.report.wording import quoted
from herdsim.report.workbook.columns import in_order, readable_sheet
from herdsim.report.workbook.sheets import Sheet
from herdsim.results.stored_run import Row, StoredRun
from herdsim.results.sweeps import with_numbers


def decision_sheets(run: StoredRun, summary: Row) -> Iterator[Sheet]:
    """Those of the sheets that the run has any rows for. `summary` is the contents of summary.json."""
    if summary["money"]:
        yield from _money(run, summary)
    if summary["sweeps"]:
        note = " ".join(sweep["sentence"] for sweep in summary["sweeps"])
        note += " The other sheets have only the best of each sweep. Years here count from the data."
        yield readable_sheet(run, "Sweeps", note, _sweeps(run))
    if (farms := table_if_filled(run, "mating_farms")) is not None:
        yield _mating_lists(run, farms)


def _money(run: StoredRun, summary: Row) -> Iterator[Sheet]:
    is_comparable = money.cheapest(summary) is not None
    rows = []
    for totals in summary["together"]:
        name = totals["scenario"]
        own = money.option(summary, name)
        row = {"scenario": name, **own["parts"], "net_cost": own["net_cost"]}
        if is_comparable:
            saving = own["saving"] or dict.fromkeys(("value", "p05", "p95"))
            row |= {"saving": saving["value"], "saving_p05": saving["p05"], "saving_p95": saving["p95"]}
            row["paid_for_itself"] = own["saving"] and money.payback(summary, own)
        rows.append(row | {"merit_worth": totals["merit_worth"]})
    table = pl.DataFrame(rows).cast({pl.Null: pl.Float64})
    note = f"Discounted totals{money.unit(summary)}. The baseline is {quoted(run.scenarios[0])}."
    note = " ".join([note, *money.missing_prices(summary), *money.break_even(summary)])
    yield readable_sheet(run, "Money", note, table, **_missing(table))

    by_year = run.at_level("money", "population").drop("level", "unit").sort(in_order(run), "year")
    note = f"All farms together{money.unit(summary)}. tables/money.csv also has each breed and region."
    yield readable_sheet(run, "Money by year", note, by_year, **_missing(by_year))


def _missing(table: pl.DataFrame) -> dict[str, pl.Series]:
    """Words for the costs that have no price, since a spreadsheet would take an empty cell for 0."""
    return {
        part: table.select(pl.when(pl.col(part).is_null()).then(pl.lit("no price"))).to_series()
        for part in money.PARTS
    }


def _sweeps(run: StoredRun) -> pl.DataFrame:
    table = with_numbers(run.table("sweep"))
    first = table.columns[table.columns.index("sweep") :]
    return table.select(*first, pl.exclude(first))


def _mating_lists(run: StoredRun, farms: pl.DataFrame) -> Sheet:
    table = farms.select(
        *("herd_id", "cows", "mated", "affected", "affected_random"),
        *("inbreeding", "inbreeding_random", "pedigree_depth"),
        (pl.col("value") - pl.col("value_random")).alias("gain"),
        *("straw_cost", "cows_to_test", "test_gain"),
    )
    unchecked = table.select(pl.when(pl.col("inbreeding").is_null()).then(pl.lit("not checked"))).to_series()
    note = "What each farm's list gains this season against the same straws, given out at random."
    return readable_sheet(run, "Mating lists", note, table, inbreeding=unchecked, inbreeding_random=unchecked)
