"""The farms: their regions and sizes, from the listed animals and the herds table."""

import numpy as np
import polars as pl

from herdsim.findings import counted
from herdsim.inputs.animals import Listed, names_of
from herdsim.inputs.tables.grid import as_typed, as_words
from herdsim.limits import MAX_HERD_SIZE
from herdsim.population.ledger import Ledger, few

NO_REGION = "(no region)"
_GIVEN = {"herd_id": pl.String, "row": pl.UInt32, "region": pl.String, "breed": pl.String}
_SIZES = {"main_size": "cows_listed", "replacement_size": "heifers_listed"}


def build_farms(
    females: pl.DataFrame, listed: Listed, given: pl.DataFrame | None, source: str, ledger: Ledger
) -> pl.DataFrame:
    """Make `Population.herds`, but with the breed as the herds table states it.

    Args:
        females: The present animals.
        listed: The animals table.
        given: The herds table, if there is one.
        source: Its name, for messages.
        ledger: Gains the findings.
    """
    names = names_of(females["herd_id"])
    herd = females["herd_id"].to_physical().to_numpy()
    total, heifers = (
        np.bincount(each, minlength=len(names)) for each in (herd, herd[females["replacement"].to_numpy()])
    )
    counts = (
        pl.DataFrame({"herd_id": names, "heifers_listed": heifers, "cows_listed": total - heifers})
        .filter(total > 0)
        .join(listed.regions.rename({"region": "animals_region"}), "herd_id", "left")
    )
    table = given if given is not None else pl.DataFrame(schema=_GIVEN | dict.fromkeys(_SIZES, pl.Int64))
    table = table.with_columns(herd_id=_as_the_animals_have_them(table["herd_id"], names))
    farms = counts.join(table, "herd_id", "full", coalesce=True).sort("herd_id")
    farms = farms.with_columns(pl.col(*_SIZES.values()).fill_null(0))
    if given is not None:
        farms = _reconcile(farms, source, ledger)
    farms = farms.select(
        "herd_id",
        pl.coalesce("region", "animals_region"),
        *_SIZES.values(),
        main_size=pl.max_horizontal("main_size", "cows_listed"),
        replacement_size=pl.when(
            pl.col("replacement_size").is_not_null() | (pl.col("heifers_listed") > 0)
        ).then(pl.max_horizontal("replacement_size", "heifers_listed")),
        breed="breed",
    )
    if farms["region"].count() and (ids := _ids(farms, pl.col("region").is_null())):
        ledger.tell(
            "warning", "no_region", f"No region is given for {ids}; they are grouped as '{NO_REGION}'."
        )
        farms = farms.with_columns(pl.col("region").fill_null(NO_REGION))
    _check(farms, listed.source, ledger)
    return farms.sort("region", "herd_id")


def _as_the_animals_have_them(ids: pl.Series, names: pl.Series) -> pl.Series:
    """The herds table's IDs, with the animals table's apostrophes and dashes where only those differ."""
    by_typed = dict(zip(as_typed(names), names, strict=True))
    respelt = pl.Series(
        [by_typed.get(typed, own) for own, typed in zip(ids, as_typed(ids), strict=True)], dtype=pl.String
    )
    return ids.zip_with(respelt.is_duplicated(), respelt)


def _ids(farms: pl.DataFrame, where: pl.Expr) -> str:
    """'2 farms (a, b)', or nothing if there are none."""
    ids = farms.filter(where)["herd_id"]
    return f"{counted(len(ids), 'farm')} ({few(ids)})" if len(ids) else ""


def _reconcile(farms: pl.DataFrame, source: str, ledger: Ledger) -> pl.DataFrame:
    in_table = pl.col("row").is_not_null()
    has_animals = pl.sum_horizontal(*_SIZES.values()) > 0
    empty = ~has_animals & (pl.sum_horizontal(*_SIZES) == 0)
    absent = _ids(farms, ~in_table)
    extra = _ids(farms, ~has_animals & ~empty)
    if absent and not _ids(farms, in_table & has_animals):
        ledger.tell(
            "error",
            "no_ids_match",
            f"{source}: it has none of the animals' {absent}, but {_ids(farms, in_table)}. "
            "Use the same herd_id in both tables; 007 is not 7.",
        )
    elif absent:
        message = (
            f"{source}: there is no row for {absent}, whose size is taken from the animals listed. Check "
            "their herd_id."
        )
        ledger.tell("major" if extra else "warning", "herds_not_listed", message)
    if extra:
        message = f"{source}: no animals are listed for {extra}, so all their genotypes are drawn."
        ledger.tell("warning", "farms_without_animals", message)
    if ids := _ids(farms, empty):
        ledger.tell("warning", "empty_farms", f"{source}: left out {ids} with no size and no listed animals.")
    ledger.use("herds", "farm", farms.filter(in_table & ~empty).height)
    ledger.leave_out(
        "herds", "no size and no listed animals", farms.filter(empty).select("row", id="herd_id")
    )
    regions_differ = as_words(farms["region"]) != as_words(farms["animals_region"])
    if ids := _ids(farms, pl.lit(regions_differ)):
        message = f"{source}: the region of {ids} is not the one in the animals table. Make them agree."
        ledger.tell("error", "regions", message)
    for size, count in _SIZES.items():
        if ids := _ids(farms, pl.col(size) < pl.col(count)):
            message = (
                f"{source}: {size} is below the number of animals listed for {ids}; that number is used."
            )
            ledger.tell("warning", "size_below_listed", message)
    partly = (pl.col("main_size") > pl.col("cows_listed")) & (pl.col("heifers_listed") > 0)
    if ids := _ids(farms, partly & pl.col("replacement_size").is_null()):
        message = (
            f"{source}: for {ids} only some cows are listed, but the heifers listed count as all there are. "
            "Give their replacement_size too."
        )
        ledger.tell("warning", "no_replacement_size", message)
    return farms.filter(~empty)


def _check(farms: pl.DataFrame, source: str, ledger: Ledger) -> None:
    if ids := _ids(farms, pl.max_horizontal(*_SIZES) > MAX_HERD_SIZE):
        message = (
            f"{source}: more than the limit of {MAX_HERD_SIZE:,} cows or heifers on {ids}. Check that "
            "herd_id names farms, not regions or breeds."
        )
        ledger.tell("error", "limit", message)
    if ids := _ids(farms, pl.col("main_size") == 0):
        message = (
            f"There are no cows on {ids}. With no main herd a farm dies out, and never counts as done. Give "
            "its main_size in a herds table."
        )
        ledger.tell("warning", "farms_without_cows", message)
    if ids := _ids(farms, pl.col("replacement_size").is_null()):
        message = f"No heifers are listed for {ids}, so the model builds a replacement herd from the cows."
        ledger.tell("note", "replacements_built", message)
    unlisted = pl.sum_horizontal(pl.col(size) - pl.col(count) for size, count in _SIZES.items())
    if ids := _ids(farms, unlisted > 0):
        added = counted(farms.select(unlisted.sum()).item(), "ungenotyped animal")
        ledger.tell("note", "unlisted_animals", f"The model adds {added} to bring {ids} to their true size.")
    for column, what in (("herd_id", "farms"), ("region", "regions")):
        names = farms[column].unique().drop_nulls().sort()
        alike = names.filter(names.str.to_lowercase().str.replace_all(r"[\s_-]", "").is_duplicated())
        if len(alike):
            message = (
                f"These count as different {what}, though they are spelt almost alike: {few(alike, 6)}. If "
                "they are the same, spell them the same."
            )
            ledger.tell("warning", "similar_names", message)
