"""A notebook's table of ages and codes → a population of one farm."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import polars as pl

from herdsim.config import Config
from herdsim.findings import HerdsimError, suggest
from herdsim.limits import MAX_AGE, MAX_HERD_SIZE, MAX_LOCI
from herdsim.loci import MISSING, Effect, Locus
from herdsim.population.population import Population

_DESCRIPTIVE = ("animal_id", "age", "group", "head")


def one_herd(table: pl.DataFrame, effects: Mapping[str, Any], config: Config) -> Population:
    names = sorted(column for column in table.columns if column not in _DESCRIPTIVE)
    if "age" not in table.columns or not 1 <= len(names) <= MAX_LOCI:
        raise HerdsimError(
            f"animals: give an age column, and a column of codes for each of 1 to {MAX_LOCI:,} loci."
        )
    for name, effect in effects.items():
        if name not in names:
            raise HerdsimError(f"effects: '{name}' is not a column of animals.{suggest(name, names)}")
        if effect not in get_args(Effect):
            raise HerdsimError(f"effects: '{effect}' is not one of {', '.join(get_args(Effect))}.")

    age = _whole(table, "age", 0, MAX_AGE)
    head = (
        _whole(table, "head", 0, MAX_HERD_SIZE, blank=False)
        if "head" in table.columns
        else pl.ones(table.height, pl.Int64, eager=True)
    )
    young = (age < config.management.min_age).fill_null(False)
    if "group" in table.columns:
        groups = table["group"].cast(pl.String)
        _refuse(table, "group", ~groups.is_in(["main", "replacement"]), "main or replacement")
        young = (groups == "replacement").fill_null(young)
    cows = int(head.filter(~young).sum())
    heifers = int(head.filter(young).sum())
    if not 1 <= cows <= MAX_HERD_SIZE or heifers > MAX_HERD_SIZE:
        raise HerdsimError(
            f"animals: there are {cows:,} cows and {heifers:,} heifers. Give at least one cow, and at most "
            f"{MAX_HERD_SIZE:,} of each."
        )
    codes = np.stack([_whole(table, name, -1, 1).fill_null(MISSING) for name in names], axis=1).astype(
        np.int8
    )
    order = np.lexsort((*codes.T, age.fill_null(MAX_AGE + 1).to_numpy(), young.to_numpy()))
    rows = np.repeat(order, head.to_numpy()[order])
    for locus in np.flatnonzero((codes[rows] == MISSING).all(axis=0)):
        raise HerdsimError(
            f"animals: column {names[locus]} has no code at all. Give at least one, or drop it."
        )

    text = pl.String
    number = pl.Int64
    herd = {"herd_id": "herd", "region": None, "cows_listed": cows, "heifers_listed": heifers}
    herd |= {"main_size": cows, "replacement_size": heifers or None}
    own_ids = "animal_id" in table.columns and "head" not in table.columns
    ids = (
        table["animal_id"].cast(text)[rows] if own_ids else pl.Series(np.arange(1, len(rows) + 1)).cast(text)
    )
    return Population(
        loci=[Locus(name, "unwanted", effect=effects.get(name, "neutral")) for name in names],
        herds=pl.DataFrame([herd], schema_overrides={"region": text, "replacement_size": number}),
        animals=pl.select(
            animal_id=ids,
            herd=pl.lit(0, pl.UInt32),
            replacement=young[rows],
            age=age[rows],
        ),
        codes=codes[rows],
        bulls=pl.DataFrame(schema={"bull_id": text, "name": text, "merit": pl.Float64, "share": pl.Float64}),
        bull_codes=codes[:0],
        findings=[],
    )


def _whole(table: pl.DataFrame, column: str, low: int, high: int, blank: bool = True) -> pl.Series:
    values = table[column].cast(pl.Float64, strict=False)
    empty = table[column].is_null() | values.is_nan().fill_null(False)
    good = (values.is_between(low, high) & (values == values.round())).fill_null(False) | (empty & blank)
    wanted = f"a whole number from {low} to {high:,}"
    if blank:
        wanted += ", or leave it empty"
    _refuse(table, column, ~good, wanted)
    return values.fill_nan(None).cast(pl.Int64)


def _refuse(table: pl.DataFrame, column: str, bad: pl.Series, wanted: str) -> None:
    for row in bad.arg_true():
        raise HerdsimError(f"animals, row {row}: {column} is {table[column][row]!r}. Give {wanted}.")
