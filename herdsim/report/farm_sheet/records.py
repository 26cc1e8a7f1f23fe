"""One farm's rows of a run's tables. The tables are read once, however many farms are asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from herdsim.report.optional_tables import scan_if_stored
from herdsim.results.outcomes import outcomes
from herdsim.results.stored_run import Row, StoredRun


@dataclass(frozen=True)
class FarmMatingList:
    """What a farm's mating list comes to."""

    totals: Row  # its row of mating_farms.parquet
    straws: pl.DataFrame
    to_avoid: pl.DataFrame
    to_test: pl.DataFrame


@dataclass(frozen=True)
class FarmRecords:
    herd: Row  # its row of herds.csv
    animals: pl.DataFrame
    genotypes: pl.DataFrame  # in the order of `animals`
    chances: pl.DataFrame | None  # of being a carrier, likewise; None from an older herdsim
    results: pl.DataFrame  # of `outcomes`
    curves: pl.DataFrame  # of trajectories.parquet
    mating_list: FarmMatingList | None

    @property
    def head(self) -> int:
        """Its cows and heifers, listed or not."""
        return int(self.herd["main_size"] + (self.herd["replacement_size"] or 0))


def farm_records(run: StoredRun, farms: Sequence[str], with_mating_lists: bool) -> Iterator[FarmRecords]:
    """The records of each of `farms`, in that order. Their mating lists are left out unless asked for."""

    def rows_of_farms(name: str) -> pl.DataFrame | None:
        table = scan_if_stored(run, name)
        return None if table is None else table.filter(pl.col("herd_id").is_in(farms)).collect()

    herds = {row["herd_id"]: row for row in run.herds.to_dicts()}
    is_of_farms = (pl.col("level") == "herd") & pl.col("unit").is_in(farms)
    results = outcomes(run, "herd").filter(is_of_farms).collect()
    curves = run.scan("trajectories").filter(is_of_farms).collect()
    animals = run.scan("animals").filter(pl.col("herd_id").is_in(farms)).collect()
    genotypes = (
        run.scan("genotypes").filter(pl.col("animal_id").is_in(animals["animal_id"].implode())).collect()
    )
    chances = rows_of_farms("carriers")
    names = ("mating_farms", "mating_straws", "mating_avoid", "cows_to_test") if with_mating_lists else ()
    lists = [table for name in names if (table := rows_of_farms(name)) is not None]

    for farm in farms:
        own = animals.filter(herd_id=farm).sort("animal_id")
        ids = own.select("animal_id")
        mating_list = None
        if lists and (totals := lists[0].filter(herd_id=farm)).height:
            mating_list = FarmMatingList(
                totals.row(0, named=True), *(table.filter(herd_id=farm) for table in lists[1:])
            )
        yield FarmRecords(
            herd=herds[farm],
            animals=own,
            genotypes=ids.join(genotypes, on="animal_id", how="left", maintain_order="left"),
            chances=None
            if chances is None
            else ids.join(chances, on="animal_id", how="left", maintain_order="left"),
            results=results.filter(unit=farm),
            curves=curves.filter(unit=farm),
            mating_list=mating_list,
        )
