"""The lists of a block of farms → the tables of `tables.py`."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from herdsim.config.mating_list import MatingListSettings
from herdsim.planning.mating_list.allocation import NO_BULL
from herdsim.planning.mating_list.cows import BEEF, NO_SEMEN, SEMEN_WANTED
from herdsim.planning.mating_list.farm_list import Columns, FarmList
from herdsim.planning.mating_list.remarks import RELATED, write_remarks
from herdsim.planning.mating_list.tables import MATINGS, SCHEMAS, ListTables
from herdsim.population.population import Population

_DECIMALS = 9  # of a farm's sums, so that the order of adding cannot show


def tabulate(
    population: Population,
    settings: MatingListSettings,
    females: pl.DataFrame,
    bulls: pl.DataFrame,
    lists: Sequence[FarmList],
    tests_priced: bool,
) -> ListTables:
    """Make the tables of a block of farms.

    Args:
        population: The farms, loci and bulls.
        settings: The config's `mating_list`.
        females: Those on the lists, farm by farm: from `females_to_mate`, with `matings_left`,
            `cow_inbreeding` and `cow_depth`.
        bulls: The rows of `population.bulls` that are on offer, with `bull` (that row), `bull_depth` and
            `price_counted`.
        lists: Each farm's.
        tests_priced: Whether it is known what a test costs and gains.

    Returns:
        The tables, by name.
    """
    bull_ids = population.bulls["bull_id"]
    locus_names = pl.Series([locus.name for locus in population.loci])
    has_pedigree = population.pedigree is not None
    cows = females.hstack(_stacked([farm.cows for farm in lists]).fill_nan(None))
    cows = cows.with_columns(
        herd_id=population.herds["herd_id"].gather(cows["herd"]),
        **{
            f"{name}_id": _named(bull_ids, cows[name], NO_BULL)
            for name in ("bull", "second_bull", "third_bull")
        },
    ).join(bulls.select("bull", "bull_depth", "price_counted"), "bull", "left", maintain_order="left")
    for_dairy = pl.col("bull_id").is_not_null() & (pl.col("semen") != BEEF)
    in_pedigree = (pl.col("cow_depth") > 0) | pl.col("has_kin")
    cows = cows.with_columns(
        checked=for_dairy & in_pedigree,
        unchecked=for_dairy & ~in_pedigree,
        pedigree_depth=1 + (pl.col("cow_depth") + pl.col("bull_depth")) / 2,
        cow_inbreeding=pl.when(pl.col("cow_depth") > 0).then("cow_inbreeding"),
    )
    if not has_pedigree:
        cows = cows.with_columns(
            pl.lit(None, pl.Float64).alias(name) for name in ("inbreeding", "pedigree_depth")
        )

    sizes = [len(farm.cows["bull"]) for farm in lists]
    starts = np.cumsum(sizes) - sizes
    hazards = _with_block_rows([farm.hazards for farm in lists], starts)
    hazards = hazards.with_columns(
        herd=cows["herd"].gather(hazards["cow"]),
        bull_id=bull_ids.gather(hazards["bull"]),
        locus=_named(locus_names, hazards["locus"], RELATED),
    )
    remarks = write_remarks(cows, hazards, settings.scenario is not None, has_pedigree)
    farms = _farm_totals(cows, "price" in bulls and bulls["price"].count() > 0).with_columns(
        cows_to_test=pl.Series([len(farm.tests["cow"]) if tests_priced else None for farm in lists]),
        test_gain=pl.Series([farm.test_gain if tests_priced else None for farm in lists], dtype=pl.Float64),
    )
    cows = cows.with_columns(remark=remarks, semen=pl.Series(SEMEN_WANTED).gather(cows["semen"]))
    tests = _with_block_rows([farm.tests for farm in lists], starts)
    tests = tests.with_columns(locus=locus_names.gather(tests["locus"]))
    straws = _straws(cows, bulls)
    tables = {
        MATINGS: cows,
        "mating_farms": farms,
        "mating_straws": straws,
        "mating_avoid": _to_avoid(hazards, straws),
        "cows_to_test": tests.hstack(cows.select("herd_id", "animal_id", "test_value")[tests["cow"]]),
    }
    return {
        name: table.select(*SCHEMAS[name]).cast(pl.Schema(SCHEMAS[name])) for name, table in tables.items()
    }


def _stacked(farms: Sequence[Columns]) -> pl.DataFrame:
    return pl.DataFrame({name: np.concatenate([farm[name] for farm in farms]) for name in farms[0]})


def _with_block_rows(farms: Sequence[Columns], starts: np.ndarray) -> pl.DataFrame:
    """Stack the farms' columns, with `cow` counted from the start of the block."""
    offsets = np.repeat(starts, [len(farm["cow"]) for farm in farms])
    return _stacked(farms).with_columns(pl.col("cow") + pl.Series(offsets))


def _named(names: pl.Series, positions: pl.Series, nobody: int) -> pl.Series:
    return names.gather(positions.replace(nobody, None))


def _farm_totals(cows: pl.DataFrame, has_prices: bool) -> pl.DataFrame:
    mated = pl.col("bull_id").is_not_null()
    no_bull = ~mated & (pl.col("semen") != NO_SEMEN)
    totals = cows.group_by("herd_id", maintain_order=True).agg(
        pl.col("affected", "affected_random").sum().round(_DECIMALS),
        pl.col("value", "value_random").sum().round(4),
        pl.col("inbreeding", "inbreeding_random", "pedigree_depth").filter("checked").mean().round(_DECIMALS),
        cows=pl.len(),
        mated=mated.sum(),
        no_bull=no_bull.sum(),
        over_limit=(no_bull | pl.col("carrier_mating") | pl.col("too_inbred")).sum(),
        beyond_share=pl.col("beyond_share").sum(),
        inbreeding_checked=pl.col("checked").sum(),
        straw_cost=pl.col("price_counted").sum().round(4),
    )
    return totals if has_prices else totals.with_columns(straw_cost=None)


def _straws(cows: pl.DataFrame, bulls: pl.DataFrame) -> pl.DataFrame:
    described = bulls.select("bull", "name", price="price" if "price" in bulls else None)
    return (
        cows.drop_nulls("bull_id")
        .group_by("herd", "herd_id", "bull", "bull_id", "semen")
        .len("straws")
        .join(described, "bull")
        .sort("herd", "straws", "bull", "semen", descending=[False, True, False, False])
    )


def _to_avoid(hazards: pl.DataFrame, straws: pl.DataFrame) -> pl.DataFrame:
    return (
        hazards.filter(~pl.col("given"))
        .group_by("herd", "bull", "locus")
        .len("cows")
        .join(straws.select("herd", "herd_id", "bull", "bull_id").unique(), ["herd", "bull"])
        .sort("herd", "cows", "bull", "locus", descending=[False, True, False, False])
    )
