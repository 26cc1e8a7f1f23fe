"""The tables that need no simulation: the sire plan, new bulls, penalties, projection and frontier."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from herdsim.config.future_bulls import FutureBulls
from herdsim.loci import Locus
from herdsim.model.arrays import MAIN, REPLACEMENT, UNKNOWN, Breeding, Floats, Ints
from herdsim.model.projection.course import Projection, Trajectory
from herdsim.planning.catalogue import Catalogue
from herdsim.planning.merit import merit_spread
from herdsim.planning.policies import Choice
from herdsim.planning.sire_turnover import RecordedTurnover

if TYPE_CHECKING:
    from herdsim.planning.optimiser.frontier import FrontierPoint
    from herdsim.planning.optimiser.rule_costs import RuleCost

_STATUS_COLUMNS = {"carrier_of": 1, "homozygous_for": 2, "untested_for": UNKNOWN}  # and their dosages
_FUTURE_BULLS = pl.Schema(
    {
        "breed": pl.String,
        "turnover": pl.Float64,
        "working_years": pl.Int64,
        "shares_from": pl.String,
        "recorded_turnover": pl.Float64,
        "recorded_turnover_se": pl.Float64,
        "per_year": pl.Int64,
        "import_share": pl.Float64,
        "merit_sd": pl.Float64,
        "merit_sd_source": pl.String,
        "merit_outliers": pl.Int64,
    }
)


def sire_plan_table(
    catalogue: Catalogue,
    choice: Choice,
    breeding: Breeding | None,
    merit_lost: Floats,
    loci: Sequence[Locus],
    census_year: int | None,
) -> pl.DataFrame:
    """sire_plan.csv: each year's named bulls, and one row for each breed's new bulls.

    Args:
        catalogue: The bulls.
        choice: Their use.
        breeding: How they are replaced, if they are.
        merit_lost: [year − 1, breed] what the team gives up through its new bulls.
        loci: The run's loci.
        census_year: The calendar year of the data, if known.
    """
    shares = catalogue.by_breed(choice.shares)
    service = breeding.service(len(shares)) if breeding else np.ones((len(shares), 1))
    shares = shares * service[:, 0, None, None]

    year, breed, bull = np.nonzero(shares)
    bulls = _bull_columns(catalogue, loci)
    table = _share_columns(catalogue, year, breed, shares[year, breed, bull], census_year)
    table = table.hstack(bulls[bull]).with_columns(new=False)

    if breeding:
        year, breed = np.nonzero(np.outer(service[:, 0] < 1, catalogue.use))
        share = 1 - service[year, 0]
        # Before any penalty, a new bull is as good as the team of his first year with no regard for carriers.
        merit_at_entry = catalogue.team_merit(catalogue.by_breed(choice.regardless))
        merit_at_entry[: breeding.first_entry - 1] = 0  # none enter then, and a team may have no merit
        weighted_merit = np.einsum("ye,eb->yb", service[:, 1:], merit_at_entry) - merit_lost
        names = [f"new {catalogue.of_breed(each)}bulls" for each in breed.tolist()]
        new_bulls = _share_columns(catalogue, year, breed, share, census_year).with_columns(
            bull_id=pl.Series(names, dtype=pl.String),
            merit=(weighted_merit[year, breed] / share).round(9),
            new=True,
        )
        table = pl.concat([table, new_bulls], how="diagonal")

    first = ["year", "bull_id", "share", "name", "merit", *_STATUS_COLUMNS]
    return table.select(*first, pl.exclude(first)).fill_nan(None).sort("year", "new", "bull_id", "breed")


def _bull_columns(catalogue: Catalogue, loci: Sequence[Locus]) -> pl.DataFrame:
    """What the sire plan says of each bull in the catalogue."""
    names = np.array([locus.name for locus in loci], dtype=object)
    statuses = {}
    for column, dosage in _STATUS_COLUMNS.items():
        listed = ["; ".join(names[bull == dosage]) or None for bull in catalogue.dosages]
        statuses[column] = pl.Series(listed, dtype=pl.String)
    return pl.DataFrame(
        {
            "bull_id": catalogue.ids,
            "name": pl.Series(catalogue.names, dtype=pl.String),
            "merit": catalogue.merit,
            **statuses,
        }
    )


def _share_columns(
    catalogue: Catalogue, year: Ints, breed: Ints, share: Floats, census_year: int | None
) -> pl.DataFrame:
    """When and how much each row serves. `year` counts from 0, and `share` is within the `breed`."""
    return pl.select(
        year=pl.Series(year + 1),
        share=pl.Series(share * catalogue.use[breed]).round(12),
        mating_year=pl.Series(year) + pl.lit(census_year, pl.Int64),
        breed=pl.Series(catalogue.breed_names or [None], dtype=pl.String)[breed],
        share_in_breed=pl.Series(share).round(12),
    )


def penalties_table(catalogue: Catalogue, penalty: Floats | None, loci: Sequence[Locus]) -> pl.DataFrame:
    """penalties.csv, from `penalty` [breed, locus]; empty if the policy has none."""
    rows = []
    if penalty is not None:
        for breed in catalogue.teams:
            name = catalogue.breed_names[breed] if catalogue.breed_names else "all"
            for locus, points in zip(loci, penalty[breed].tolist(), strict=True):
                rows.append((name, locus.name, points))
    return pl.DataFrame(rows, {"breed": pl.String, "locus": pl.String, "penalty": pl.Float64}, orient="row")


def future_bulls_table(
    catalogue: Catalogue, future: FutureBulls, breeding: Breeding | None, recorded: RecordedTurnover | None
) -> pl.DataFrame:
    """future_bulls.csv: the values in force for each breed's new bulls; empty if none are bred.

    Args:
        catalogue: Today's bulls.
        future: The scenario's keys.
        breeding: The same with the defaults filled in.
        recorded: The turnover that the records imply, if they do.
    """
    if breeding is None:
        return pl.DataFrame(schema=_FUTURE_BULLS)
    rows = []
    for breed in catalogue.teams:
        row = {
            "breed": catalogue.breed_names[breed] if catalogue.breed_names else "all",
            "turnover": future.turnover,
            "working_years": future.working_years,
            "shares_from": future.shares_from,
            "per_year": int(breeding.per_year[breed]),
            "import_share": float(breeding.import_share[breed]),
        }
        if recorded:
            row["recorded_turnover"] = round(recorded.value, 4)
            row["recorded_turnover_se"] = round(recorded.standard_error, 4)
        if future.merit_sd is not None:
            row["merit_sd"] = future.merit_sd
            row["merit_sd_source"] = "config"
        elif breeding.merit_sd[breed] > 0:
            row["merit_sd"] = float(breeding.merit_sd[breed])
            row["merit_sd_source"] = "catalogue"
            row["merit_outliers"] = int(merit_spread(catalogue, breed).outliers.sum())
        rows.append(row)
    return pl.DataFrame(rows, _FUTURE_BULLS)


def projection_table(
    projection: Projection, loci: Sequence[Locus], breeds: Mapping[int, str]
) -> pl.DataFrame:
    """projection.csv: the population, then each of `breeds`, which names those that a farm counts under."""
    parts = [_trajectory_rows(projection, loci, "population", "all")]
    for breed, name in breeds.items():
        own = Trajectory(**{field: values[breed] for field, values in vars(projection.by_breed).items()})
        parts.append(_trajectory_rows(own, loci, "breed", name))
    return pl.concat(parts)


def _trajectory_rows(trajectory: Trajectory, loci: Sequence[Locus], level: str, unit: str) -> pl.DataFrame:
    years = len(trajectory.head)
    columns = {
        "locus": [locus.name for locus in loci for _ in range(years)],
        "year": np.tile(np.arange(years), len(loci)),
        "freq": trajectory.freq.T.ravel(),
        "main_freq": trajectory.main_freq.T.ravel(),
        "main_size": np.tile(trajectory.head[:, MAIN], len(loci)),
        "replacement_size": np.tile(trajectory.head[:, REPLACEMENT], len(loci)),
        "affected": trajectory.affected.T.ravel(),
    }
    return pl.DataFrame(columns).fill_nan(None).with_columns(level=pl.lit(level), unit=pl.lit(unit))


def frontier_table(points: Sequence["FrontierPoint"], top_merit: float, rated: bool = True) -> pl.DataFrame:
    """frontier.csv: the merit that each deadline costs.

    Args:
        points: The plans on the frontier, and those to compare them with.
        top_merit: The merit of the plan with no regard for carriers.
        rated: Whether some bull has a merit. Otherwise only differences in merit are known.
    """
    schema = {"plan": pl.String, "year": pl.Int64, "merit": pl.Float64, "chosen": pl.Boolean}
    rows = [(point.plan, point.year, point.merit, point.chosen) for point in points]
    given_up = (top_merit - pl.col("merit")).round(9) + 0.0  # adding 0 turns −0 into 0
    table = pl.DataFrame(rows, schema, orient="row").select(
        "plan",
        "year",
        pl.when(rated).then(pl.col("merit").round(9)),
        given_up.alias("merit_given_up"),
        "chosen",
    )
    return table.sort("plan", "year")


def rule_costs_table(costs: Sequence["RuleCost"]) -> pl.DataFrame:
    """rule_costs.csv: a row for each of the `costs` of a plan's binding rules."""
    amounts = dict.fromkeys(("merit_cost", "affected_saving", "net_cost"), pl.Float64)
    schema = dict.fromkeys(("rule", "key"), pl.String) | amounts
    return pl.DataFrame([astuple(cost) for cost in costs], schema, orient="row")
