"""The tables that need no simulation: the sire plan, the projection and the frontier."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from herdsim.loci import Locus

if TYPE_CHECKING:
    from herdsim.model.arrays import Floats
    from herdsim.model.projection.course import Projection
    from herdsim.planning.catalogue import Catalogue
    from herdsim.planning.optimiser.frontier import Point


def sire_plan_table(catalogue: "Catalogue", shares: "Floats", loci: Sequence[Locus]) -> pl.DataFrame:
    names = np.array([locus.name for locus in loci], dtype=object)
    statuses = {
        column: pl.Series(
            ["; ".join(names[bull == dose]) or None for bull in catalogue.doses], dtype=pl.String
        )
        for column, dose in (("carrier_of", 1), ("homozygous_for", 2), ("untested_for", -1))
    }
    bulls = pl.DataFrame(
        {"name": pl.Series(catalogue.names, dtype=pl.String), "merit": catalogue.merit, **statuses}
    ).fill_nan(None)
    year, bull = np.nonzero(shares)
    use = {"year": year + 1, "bull_id": pl.Series(catalogue.ids)[bull], "share": shares[year, bull].round(12)}
    return pl.DataFrame(use).hstack(bulls[bull]).sort("year", "bull_id")


def projection_table(projection: "Projection", loci: Sequence[Locus]) -> pl.DataFrame:
    years = len(projection.head)
    columns = {
        "locus": [locus.name for locus in loci for _ in range(years)],
        "year": np.tile(np.arange(years), len(loci)),
        "freq": projection.freq.T.ravel(),
        "main_freq": projection.main_freq.T.ravel(),
        "main_size": np.tile(projection.head[:, 0], len(loci)),
        "replacement_size": np.tile(projection.head[:, 1], len(loci)),
        "affected": projection.affected.T.ravel(),
    }
    return pl.DataFrame(columns).fill_nan(None)


def frontier_table(points: Sequence["Point"], top_merit: float) -> pl.DataFrame:
    schema = {"plan": pl.String, "year": pl.Int64, "merit": pl.Float64, "chosen": pl.Boolean}
    table = pl.DataFrame([(p.plan, p.year, p.merit, p.chosen) for p in points], schema, orient="row")
    given_up = (top_merit - pl.col("merit")).round(9) + 0.0
    return table.select(
        "plan", "year", pl.col("merit").round(9), given_up.alias("merit_given_up"), "chosen"
    ).sort("plan", "year")
