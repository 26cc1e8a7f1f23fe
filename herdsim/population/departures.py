"""How many animals of each age the past censuses counted, and how many had left by the next.

An export often lists those who left only for its last years, or only for some farms. Elsewhere nobody would
seem to leave, so those years are left out. They are found as a change point: the run of first (or last) years
in which the departures are most plainly too few for the ages present, by a Poisson likelihood ratio.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.limits import MAX_AGE

RECENT = 5  # censuses that show how many leave in a year for which the records are complete
# The part of the usual departures that is expected on record in a year that is not kept properly.
PART_IN_POPULATION = 0.25
PART_ON_FARM = 0.05  # lower, since farms truly differ in how many they cull
PLAIN_EVIDENCE = np.log(100)  # the log of the likelihood ratio that it takes to leave years out
ROUNDS = 3  # of estimating the usual departures and finding the years, which depend on each other
UNPLACED = 0.25  # with more of the departures on no present farm, farms cannot be judged one by one
MOST_UNDATED = 0.1  # the share of the departures that may lack a date

Counts = NDArray[np.float64]
Flags = NDArray[np.bool_]


def count_departures(females: pl.DataFrame, census_year: int) -> pl.DataFrame | None:
    """Make `Population.departures`.

    Args:
        females: With birth_year and left_year, and herd_id if farms are to be judged one by one.
        census_year: Nothing after it is used.

    Returns:
        By age, the animal-years `at_risk`, those that `left`, and the animal-years since the first departure
        that are left out as `unrecorded`. None if no animal had left by then.
    """
    if not females["left_year"].count():
        return None
    if "gone" in females:
        # Those who left at an unknown date fit no census, and with many of them too few would seem to leave.
        undated = females["gone"] & females["left_year"].is_null()
        if undated.sum() > MOST_UNDATED * int(females["gone"].sum()):
            return None
        females = females.filter(~undated) if undated.any() else females
    left_year = pl.col("left_year").fill_null(census_year + 1).clip(upper_bound=census_year + 1)
    farm = pl.col("herd_id").to_physical().rank("dense").fill_null(0) if "herd_id" in females else pl.lit(0)
    lives = females.group_by("birth_year", left_year, farm=farm).len()
    lives = lives.filter(pl.col("birth_year") < pl.col("left_year"))
    if not (lives["left_year"] <= census_year).any():
        return None

    at_risk, left = _life_table(lives, census_year)
    recorded = _recorded(at_risk, left)
    table = pl.DataFrame(
        {
            "age": np.arange(MAX_AGE + 1),
            "at_risk": at_risk[recorded].sum(axis=0),
            "left": left[recorded].sum(axis=0),
            "unrecorded": at_risk[~recorded].sum(axis=0),
        }
    )
    return table.cast(pl.Int64).filter(pl.col("at_risk") > 0)


def _life_table(lives: pl.DataFrame, census_year: int) -> tuple[Counts, Counts]:
    """Each [farm, census, age]: those counted, and those of them gone by the next census."""
    born = lives["birth_year"].to_numpy().astype(np.int64)
    gone = lives["left_year"].to_numpy().astype(np.int64)
    farm = lives["farm"].to_numpy().astype(np.int64)
    head = lives["len"].to_numpy()
    departed = gone <= census_year
    unplaced = departed & ~np.isin(farm, farm[~departed])
    if head[unplaced].sum() > UNPLACED * head[departed].sum():
        farm = np.zeros_like(farm)

    censuses = range(gone.min() - 1, census_year)
    shape = (farm.max() + 1, len(censuses), MAX_AGE + 1)
    at_risk = np.zeros(shape)
    left = np.zeros(shape)
    for step, census in enumerate(censuses):
        counted = (born <= census) & (census < gone)
        cell = farm * (MAX_AGE + 1) + np.clip(census - born, 0, MAX_AGE)
        for table, who in ((at_risk, counted), (left, counted & (gone == census + 1))):
            table[:, step] = np.bincount(cell, head * who, table[:, step].size).reshape(-1, MAX_AGE + 1)
    return at_risk, left


def _recorded(at_risk: Counts, left: Counts) -> Flags:
    """[farm, census]: whether the departures of the following year seem to be on record."""
    departures = left.sum(axis=2)
    lost = departures.sum(axis=0)
    counted = at_risk.sum(axis=(0, 2))
    usual = lost[-RECENT:].sum() / max(counted[-RECENT:].sum(), 1)
    since_start = np.logical_or.accumulate(lost >= counted * usual / 2)

    recorded = since_start & (departures > 0)
    for _ in range(ROUNDS):
        chance_by_age = left[recorded].sum(axis=0) / np.maximum(at_risk[recorded].sum(axis=0), 1)
        expected = (at_risk @ chance_by_age) * since_start
        seen = departures * since_start
        kept = since_start & ~_gap_at_either_end(seen, expected, PART_ON_FARM)
        # The farms together can show a gap that is too small to see on each.
        all_seen = (seen * kept).sum(axis=0, keepdims=True)
        all_expected = (expected * kept).sum(axis=0, keepdims=True)
        kept &= ~_leading_gap(all_seen, all_expected, PART_IN_POPULATION)
        if not departures[kept].any():
            break
        recorded = kept
    return np.asarray(recorded)


def _gap_at_either_end(seen: Counts, expected: Counts, part: float) -> Flags:
    """Like `_leading_gap`, and also for records that stop."""
    trailing = _leading_gap(seen[:, ::-1], expected[:, ::-1], part)[:, ::-1]
    return _leading_gap(seen, expected, part) | trailing


def _leading_gap(seen: Counts, expected: Counts, part: float) -> Flags:
    """Find the first years in which only a `part` of the `expected` departures seem to have been recorded.

    The log likelihood ratio of one year is seen × log(part) + expected × (1 − part). The gap ends where its
    running sum is highest.

    Args:
        seen: [farm, census] departures on record.
        expected: [farm, census] at the usual chances by age.
        part: Between 0 and 1.

    Returns:
        [farm, census]: whether it is in the gap.
    """
    evidence = np.cumsum(seen * np.log(part) + expected * (1 - part), axis=1)
    in_gap = np.arange(seen.shape[1]) <= evidence.argmax(axis=1)[:, None]
    return np.asarray(in_gap & (evidence.max(axis=1, keepdims=True) > PLAIN_EVIDENCE))
