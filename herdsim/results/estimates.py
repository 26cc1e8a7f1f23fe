"""A run's batches → the tables of estimates."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from herdsim.config import Config
from herdsim.files import atomic
from herdsim.loci import Locus
from herdsim.model.arrays import Floats, Ints, Totals
from herdsim.planning.deadlines import deadlines_of
from herdsim.results.areas import Area, summarise_area
from herdsim.results.comparison import comparison_table, estimates_of
from herdsim.simulation.batches import CURVES, Batches
from herdsim.simulation.timing import PERCENTS, timing

Part = Any  # an Arrow table for the trajectories, which is quicker to write; else a polars one
_LABELS = ("scenario", "locus", "level", "unit")
_MEASURES = (
    *("freq_mean", "freq_sd", "main_freq_mean", "main_freq_sd", "main_size_mean", "replacement_size_mean"),
    *("affected_mean", "freq_p05", "freq_p95", "heterozygous_mean", "homozygous_mean"),
)
_TRAJECTORIES = pa.schema(
    [(label, pa.dictionary(pa.int32(), pa.string())) for label in _LABELS]
    + [("year", pa.int64())]
    + [(measure, pa.float64()) for measure in _MEASURES]
)


@dataclass(frozen=True)
class Simulated:
    """What the tables need of one scenario."""

    batches: Sequence[Path]
    merit: float | None
    tables: Mapping[str, pl.DataFrame]  # those settled by planning


def write_estimates(folder: Path, parts: Iterable[tuple[str, Part]]) -> None:
    with ExitStack() as stack:
        curves_path = stack.enter_context(atomic(folder / "trajectories.parquet"))
        # Without Arrow's schema the labels read back as plain text, not as categories.
        options = {
            "use_dictionary": [*_LABELS, "year"],
            "write_statistics": _LABELS[:3],
            "store_schema": False,
        }
        curves = stack.enter_context(pq.ParquetWriter(curves_path, _TRAJECTORIES, **options))
        # Encoding one part while the next is put together nearly halves the wait on two cores.
        encoder = stack.enter_context(ThreadPoolExecutor(1))
        writing: Future[None] = encoder.submit(lambda: None)
        files: dict[str, BinaryIO] = {}
        for stem, part in parts:
            if stem == "trajectories":
                writing.result()
                writing = encoder.submit(curves.write_table, part)
                continue
            if stem not in files:
                files[stem] = stack.enter_context(
                    stack.enter_context(atomic(folder / f"{stem}.csv")).open("wb")
                )
            files[stem].write(part.write_csv(include_header=files[stem].tell() == 0).encode())
        writing.result()


def estimate_tables(
    config: Config, loci: Sequence[Locus], herds: pl.DataFrame, scenarios: Mapping[str, Simulated]
) -> Iterator[tuple[str, Part]]:
    """Each table in sorted parts, so that the large ones are never whole in memory."""
    thresholds, estimates = config.thresholds, {}
    for name in sorted(scenarios):
        with Batches(scenarios[name].batches) as batches:
            areas, population = _areas(batches, herds, thresholds)
            yield from (("trajectories", part) for part in _trajectories(name, loci, herds, batches, areas))
            yield from (
                ("elimination", part) for part in _elimination(name, loci, herds, batches, areas, thresholds)
            )
        progress = pl.concat([_progress(name, loci, area, thresholds) for area in areas])
        yield "progress", progress.sort(*_LABELS, "threshold", "year")
        deadlines = deadlines_of(config.sires_of(name).deadline, loci, config.census_year)
        estimates[name] = estimates_of(population, loci, thresholds, scenarios[name].merit, deadlines)
    yield "scenarios", comparison_table({name: estimates[name] for name in config.scenarios})
    for stem in scenarios[name].tables:
        yield stem, by_scenario({name: scenario.tables[stem] for name, scenario in scenarios.items()})


def by_scenario(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    parts = [tables[name].with_columns(scenario=pl.lit(name)) for name in sorted(tables)]
    return pl.concat(parts).select("scenario", pl.exclude("scenario"))


def _areas(batches: Batches, herds: pl.DataFrame, thresholds: Sequence[float]) -> tuple[list[Area], Totals]:
    """The population, then the regions; and the population's totals."""
    regions, population = [], batches.totals(0)
    for number, region in enumerate(herds["region"].unique(maintain_order=True)):
        totals = batches.totals(number)
        if number > 0:
            population.add(totals)
        if region is not None:
            regions.append(summarise_area("region", region, totals, thresholds))
    return [summarise_area("population", "all", population, thresholds), *regions], population


def _units(herds: pl.DataFrame, areas: Sequence[Area]) -> tuple[Ints, list[str], list[str]]:
    """The order of the farms by ID, then the level and the name of every farm and area."""
    order = herds["herd_id"].arg_sort().to_numpy().astype(np.int64)
    levels = ["herd"] * len(order) + [area.level for area in areas]
    return order, levels, herds["herd_id"][order].to_list() + [area.unit for area in areas]


def _trajectories(
    scenario: str, loci: Sequence[Locus], herds: pl.DataFrame, batches: Batches, areas: Sequence[Area]
) -> Iterator[pa.Table]:
    order, levels, units = _units(herds, areas)
    head = batches.by_farm("head")[order]
    years = head.shape[1]

    def label(values: Sequence[str]) -> pa.Array:
        encoded = pa.array(values, pa.string()).dictionary_encode()
        rows = np.repeat(encoded.indices.to_numpy(), years * len(units) // len(values))
        return pa.DictionaryArray.from_arrays(rows, encoded.dictionary)

    shared = [label(levels), label(units), pa.array(np.tile(np.arange(years), len(units)))]
    for number, locus in enumerate(loci):
        own = dict(zip(CURVES, batches.curves(number)[order].transpose(1, 0, 2), strict=True))
        own |= {"main_size_mean": head[:, :, 0], "replacement_size_mean": head[:, :, 1]}
        columns = []
        for measure in _MEASURES:
            of_farms = own[measure] if measure in own else np.broadcast_to(np.nan, head.shape[:2])
            values = np.concatenate([of_farms, [area.curves[measure][:, number] for area in areas]]).ravel()
            columns.append(pa.array(values, from_pandas=True))  # NaN becomes null
        yield pa.table([label([scenario]), label([locus.name]), *shared, *columns], schema=_TRAJECTORIES)


def _elimination(
    scenario: str,
    loci: Sequence[Locus],
    herds: pl.DataFrame,
    batches: Batches,
    areas: Sequence[Area],
    thresholds: Sequence[float],
) -> Iterator[pl.DataFrame]:
    order, levels, units = _units(herds, areas)
    rising = np.argsort(thresholds)
    times = np.concatenate([batches.by_farm("timings")[order], [timing(area.arrivals) for area in areas]])
    start = np.concatenate(
        [batches.by_farm("start_freq")[order], [area.curves["freq_mean"][0] for area in areas]]
    )
    unit = np.repeat(np.arange(len(units)), len(thresholds))
    rows = pl.DataFrame({"level": levels, "unit": units})[unit]
    rows = rows.with_columns(threshold=np.tile(np.sort(thresholds), len(units)))
    for number, locus in enumerate(loci):
        figures: Floats = times[:, rising, number].reshape(-1, 4)
        yield rows.select(
            pl.lit(scenario).alias("scenario"),
            pl.lit(locus.name).alias("locus"),
            pl.all(),
            pl.Series("start_freq", start[unit, number], nan_to_null=True),
            pl.Series("p_reached", figures[:, 0]),
            *(
                pl.Series(f"years_p{percent:02}", figures[:, 1 + i], nan_to_null=True).cast(pl.Int64)
                for i, percent in enumerate(PERCENTS)
            ),
        )


def _progress(scenario: str, loci: Sequence[Locus], area: Area, thresholds: Sequence[float]) -> pl.DataFrame:
    reached = area.arrivals.cumsum(axis=2)[:, :, :-1] / area.arrivals.sum(axis=2, keepdims=True)
    threshold, locus, year = np.indices(reached.shape).reshape(3, -1)
    return pl.select(
        scenario=pl.lit(scenario),
        locus=pl.Series([each.name for each in loci])[locus],
        level=pl.lit(area.level),
        unit=pl.lit(area.unit),
        threshold=pl.Series(np.array(thresholds, float)[threshold]),
        year=pl.Series(year),
        p_reached=pl.Series(reached.ravel()),
    )
