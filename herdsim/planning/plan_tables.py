"""The tables that need no simulation: the sire plan, the penalties, the projection and the frontier."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from herdsim.loci import Locus
from herdsim.model.arrays import Breeding, Floats
from herdsim.model.projection.course import Projection, Trajectory
from herdsim.planning.catalogue import Catalogue
from herdsim.planning.policies import Choice

if TYPE_CHECKING:
    from herdsim.planning.optimiser.frontier import Point


def sire_plan_table(
    catalogue: Catalogue,
    choice: Choice,
    breeding: Breeding | None,
    projection: Projection,
    loci: Sequence[Locus],
    census_year: int | None,
) -> pl.DataFrame:
    names = np.array([locus.name for locus in loci], dtype=object)
    statuses = {
        column: pl.Series(
            ["; ".join(names[bull == dosage]) or None for bull in catalogue.dosages], dtype=pl.String
        )
        for column, dosage in (("carrier_of", 1), ("homozygous_for", 2), ("untested_for", -1))
    }
    bulls = pl.DataFrame(
        {"name": pl.Series(catalogue.names, dtype=pl.String), "merit": catalogue.merit, **statuses}
    )
    shares = catalogue.by_breed(choice.shares)
    service = breeding.service(len(shares)) if breeding else np.ones((len(shares), 1))

    def rows(year: np.ndarray, breed: np.ndarray, ids: pl.Series, share: Floats, new: bool) -> pl.DataFrame:
        return pl.select(
            year=pl.Series(year + 1),
            bull_id=ids,
            share=pl.Series(share * catalogue.use[breed]).round(12),
            mating_year=pl.Series(year) + pl.lit(census_year, pl.Int64),
            breed=pl.Series(catalogue.breed_names or [None], dtype=pl.String)[breed],
            share_in_breed=pl.Series(share).round(12),
            new=pl.Series(np.full(len(year), new)),
        )

    shares = shares * service[:, 0, None, None]
    year, breed, bull = np.nonzero(shares)
    table = rows(year, breed, pl.Series(catalogue.ids)[bull], shares[year, breed, bull], False).hstack(
        bulls[bull]
    )
    if breeding:
        year, breed = np.nonzero(np.outer(service[:, 0] < 1, catalogue.use))
        share, rated = (
            1 - service[year, 0],
            catalogue.by_breed(choice.regardless) * ~np.isnan(catalogue.merit),
        )
        with np.errstate(invalid="ignore"):
            at_entry = (rated * np.nan_to_num(catalogue.merit)).sum(axis=2) / rated.sum(axis=2)
        merit = np.einsum("ye,eb->yb", service[:, 1:], at_entry[1:]) - projection.merit_lost
        ids = pl.Series([f"new {catalogue.of_breed(each)}bulls" for each in breed.tolist()], dtype=pl.String)
        new = rows(year, breed, ids, share, True).with_columns(merit=(merit[year, breed] / share).round(9))
        table = pl.concat([table, new], how="diagonal")
    first = ["year", "bull_id", "share", *bulls.columns]
    return table.select(*first, pl.exclude(first)).fill_nan(None).sort("year", "new", "bull_id", "breed")


def penalties_table(catalogue: Catalogue, penalty: Floats | None, loci: Sequence[Locus]) -> pl.DataFrame:
    rows = [
        (catalogue.breed_names[breed] if catalogue.breed_names else "all", locus.name, points)
        for breed in catalogue.teams
        if penalty is not None
        for locus, points in zip(loci, penalty[breed].tolist(), strict=True)
    ]
    return pl.DataFrame(rows, {"breed": pl.String, "locus": pl.String, "penalty": pl.Float64}, orient="row")


def projection_table(
    projection: Projection, loci: Sequence[Locus], breeds: Mapping[int, str]
) -> pl.DataFrame:
    """`breeds` names those that some farm counts under."""

    def rows(course: Trajectory, level: str, unit: str) -> pl.DataFrame:
        years = len(course.head)
        columns = {
            "locus": [locus.name for locus in loci for _ in range(years)],
            "year": np.tile(np.arange(years), len(loci)),
            "freq": course.freq.T.ravel(),
            "main_freq": course.main_freq.T.ravel(),
            "main_size": np.tile(course.head[:, 0], len(loci)),
            "replacement_size": np.tile(course.head[:, 1], len(loci)),
            "affected": course.affected.T.ravel(),
        }
        return pl.DataFrame(columns).fill_nan(None).with_columns(level=pl.lit(level), unit=pl.lit(unit))

    by_breed = vars(projection.by_breed).values()
    parts = [
        rows(Trajectory(*(each[breed] for each in by_breed)), "breed", name) for breed, name in breeds.items()
    ]
    return pl.concat([rows(projection, "population", "all"), *parts])


def frontier_table(points: Sequence["Point"], top_merit: float, rated: bool = True) -> pl.DataFrame:
    """Unless some bull is `rated`, only differences in merit are known."""
    schema = {"plan": pl.String, "year": pl.Int64, "merit": pl.Float64, "chosen": pl.Boolean}
    table = pl.DataFrame([(p.plan, p.year, p.merit, p.chosen) for p in points], schema, orient="row")
    given_up = (top_merit - pl.col("merit")).round(9) + 0.0
    return table.select(
        "plan",
        "year",
        pl.when(rated).then(pl.col("merit").round(9)),
        given_up.alias("merit_given_up"),
        "chosen",
    ).sort("plan", "year")
