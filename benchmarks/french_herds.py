"""A pedigree of national size, from real French herds and their real yearly use of bulls.

The records are those of A. Madouasse's DairyHerdData (MIT licence): 84 Holstein farms, as `cows.csv`
(anim_id, herd_id, birth_date, date_out, dam_id, bull_id) and `bull_use.csv` (calving_year, bull_id,
first_inseminations). The recorded calves stop in 2007, so later heifers are simulated: each farm goes on
rearing as many as it did, from its own cows and from bulls drawn by their real use in that year.
"""

from pathlib import Path

import numpy as np
import polars as pl

UNKNOWN_PARENT = "FR012960"
LAST_RECORDED = 2007  # the last birth year that the records have whole
FIRST_CALVING = 2
LEAVING = (0, 0, 0.08, 0.17, 0.26, 0.29, 0.36, 0.43)  # by age, as recorded; the last holds from then on
STARTS = range(2006, 2011)


def read_herds(folder: Path, copies: int, rng: np.random.Generator) -> pl.DataFrame:
    """The cows of so many `copies` of the farms, and the bulls, who are unrelated and serve every copy.

    Returns:
        The columns animal_id, sire_id, dam_id, sex, herd_id, birth_year and left_year.
    """
    cows = pl.read_csv(folder / "cows.csv", try_parse_dates=True).select(
        animal_id="anim_id",
        sire_id=pl.col("bull_id").replace(UNKNOWN_PARENT, None),
        dam_id=pl.col("dam_id").replace(UNKNOWN_PARENT, None),
        herd_id="herd_id",
        birth_year=pl.col("birth_date").dt.year().cast(pl.Int64),
        left_year=pl.col("date_out").dt.year().cast(pl.Int64),
    )
    cows = cows.filter(pl.col("birth_year") <= LAST_RECORDED)
    of_a_copy = pl.col("animal_id", "dam_id", "herd_id")
    cows = pl.concat(cows.with_columns(of_a_copy + f"-{copy}") for copy in range(copies))

    recent = cows.filter(pl.col("birth_year") > LAST_RECORDED - 3)
    intake = recent.group_by("herd_id").agg(heifers=(pl.len() / 3).round().cast(pl.Int64))
    bull_use = pl.read_csv(folder / "bull_use.csv")
    for year in range(LAST_RECORDED + 1, bull_use["calving_year"].to_numpy().max() + 1):
        cows = pl.concat([cows, _heifers(cows, intake, bull_use.filter(calving_year=year), year, rng)])

    bulls = cows.drop_nulls("sire_id").group_by(animal_id="sire_id").agg(pl.col("birth_year").min() - 3)
    sexes = [cows.with_columns(sex=pl.lit("female")), bulls.with_columns(sex=pl.lit("male"))]
    return pl.concat(sexes, how="diagonal")


def _heifers(
    cows: pl.DataFrame, intake: pl.DataFrame, bull_use: pl.DataFrame, year: int, rng: np.random.Generator
) -> pl.DataFrame:
    calving = (pl.col("birth_year") <= year - FIRST_CALVING) & (pl.col("left_year") >= year).fill_null(True)
    dams = cows.filter(calving).join(intake, "herd_id").sort("animal_id")
    dams = dams.with_columns(lot=rng.random(dams.height))
    dams = dams.filter(pl.col("lot").rank().over("herd_id") <= pl.col("heifers"))

    use = bull_use["first_inseminations"].to_numpy()
    sires = bull_use["bull_id"].gather(rng.choice(len(use), dams.height, p=use / use.sum()))
    chances = np.array(LEAVING)[np.minimum(np.arange(30), len(LEAVING) - 1)]
    still_there = np.cumprod(1 - chances)
    last_age = (rng.random((dams.height, 1)) < still_there).sum(axis=1)
    return dams.select(
        animal_id=pl.format(f"H{year}-{{}}", pl.int_range(pl.len())),
        sire_id=sires,
        dam_id="animal_id",
        herd_id="herd_id",
        birth_year=pl.lit(year, pl.Int64),
        left_year=pl.Series(year + last_age + 1),
    )
