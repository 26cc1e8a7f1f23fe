"""How many animals of each age the past censuses counted, and how many had left by the next."""

import numpy as np
import polars as pl

from herdsim.limits import MAX_AGE

RECENT = 5  # censuses that show how many leave in a year for which the records are complete


def count_departures(females: pl.DataFrame, census_year: int) -> pl.DataFrame | None:
    """`Population.departures` from birth_year and left_year, using nothing after `census_year`."""
    if not females["left_year"].count():
        return None
    left = pl.col("left_year").fill_null(census_year + 1).clip(upper_bound=census_year + 1)
    lives = females.group_by("birth_year", left).len().filter(pl.col("birth_year") < pl.col("left_year"))
    born, gone, head = (column.to_numpy().astype(np.int64)[:, None] for column in lives)
    if not (gone <= census_year).any():
        return None
    census = np.arange(gone.min() - 1, census_year)
    counted = head * ((born <= census) & (census < gone))
    leaving = counted * (gone == census + 1)
    # An export lists those who left in its last years only. Before those, nobody would seem to leave.
    at_risk, lost = counted.sum(axis=0), leaving.sum(axis=0)
    usual = lost[-RECENT:].sum() / max(at_risk[-RECENT:].sum(), 1)
    start = np.argmax(lost >= at_risk * usual / 2)
    age = np.clip(census - born, 0, MAX_AGE)[:, start:].ravel()
    at_risk, lost = (
        np.bincount(age, each[:, start:].ravel()).astype(np.int64) for each in (counted, leaving)
    )
    return pl.DataFrame({"age": np.arange(len(lost)), "at_risk": at_risk, "left": lost}).filter(
        pl.col("at_risk") > 0
    )
