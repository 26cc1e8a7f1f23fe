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
from herdsim.findings import Finding
from herdsim.loci import Locus
from herdsim.model.arrays import MAIN, Floats, Ints
from herdsim.planning.deadlines import deadlines_of
from herdsim.population.population import Population
from herdsim.results.areas import Area, summarise_area, totals_by_area
from herdsim.results.comparison import comparison_table, estimates_of
from herdsim.results.findings import run_findings
from herdsim.simulation.batch_inputs import PlanResults
from herdsim.simulation.batches import CURVES, Batches
from herdsim.simulation.timing import FIGURES, thresholds_by_locus

Part = Any  # an Arrow table for the trajectories, which is quicker to write; else a polars one
_LABELS = ("scenario", "locus", "level", "unit")
_MEASURES = (
    *("freq_mean", "freq_sd", "main_freq_mean", "main_freq_sd", "main_size_mean", "replacement_size_mean"),
    *("affected_mean", "freq_p05", "freq_p95", "heterozygous_mean", "homozygous_mean"),
    *("bull_freq_mean", "main_two_wanted_mean"),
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
    settled: PlanResults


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
    config: Config, population: Population, scenarios: Mapping[str, Simulated], findings: list[Finding]
) -> Iterator[tuple[str, Part]]:
    """Each table in sorted parts, so that the large ones are never whole in memory.

    After the last, `findings` has all of the run's.
    """
    loci, herds, estimates = population.loci, population.herds, {}
    thresholds = thresholds_by_locus(config.thresholds, loci)
    for name in sorted(scenarios):
        sires, areas, breeds = scenarios[name].settled.sires, [], []
        with Batches(scenarios[name].batches) as batches:
            for level, unit, farms, totals in totals_by_area(batches, population):
                areas.append(summarise_area(level, unit, farms, totals, thresholds))
                if level != "region":
                    row = 0 if level == "population" else 1 + population.breeds.index(unit)
                    areas[-1].curves["bull_freq_mean"] = sires.freq[row]
                breeds += [totals] if level == "breed" else []
            areas.sort(key=lambda area: (area.level, area.unit))
            yield from (("trajectories", part) for part in _trajectories(name, loci, herds, batches, areas))
            yield from (
                ("elimination", part) for part in _elimination(name, loci, herds, batches, areas, thresholds)
            )
        progress = pl.concat([_progress(name, loci, area, thresholds) for area in areas])
        yield "progress", progress.sort(*_LABELS, "threshold", "year")
        deadlines = deadlines_of(config.sires_of(name).deadline, loci, config.census_year)
        estimates[name] = estimates_of(totals, loci, config.thresholds, sires, deadlines, breeds)
    comparison = comparison_table({name: estimates[name] for name in config.scenarios})
    yield "scenarios", comparison
    settled = {name: scenarios[name].settled for name in config.scenarios}
    for stem in settled[name].tables:
        yield stem, by_scenario({name: each.tables[stem] for name, each in settled.items()})
    findings += run_findings(
        population.findings, {name: each.findings for name, each in settled.items()}, comparison
    )


def by_scenario(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    parts = [tables[name].with_columns(scenario=pl.lit(name)) for name in sorted(tables)]
    return pl.concat(parts).select("scenario", pl.exclude("scenario"))


def _units(herds: pl.DataFrame, areas: Sequence[Area]) -> tuple[Ints, list[str], list[str]]:
    """For the farms and then the areas: the order that sorts them, and their levels and names in it."""
    levels = ["herd"] * herds.height + [area.level for area in areas]
    units = pl.DataFrame(
        {"level": levels, "unit": herds["herd_id"].to_list() + [area.unit for area in areas]}
    )
    units = units.with_row_index().sort("level", "unit")
    return units["index"].to_numpy().astype(np.int64), units["level"].to_list(), units["unit"].to_list()


def _trajectories(
    scenario: str, loci: Sequence[Locus], herds: pl.DataFrame, batches: Batches, areas: Sequence[Area]
) -> Iterator[pa.Table]:
    order, levels, units = _units(herds, areas)
    head = batches.by_farm("head")
    years, place = head.shape[1], np.argsort(order)

    def label(values: Sequence[str]) -> pa.Array:
        encoded = pa.array(values, pa.string()).dictionary_encode()
        rows = np.repeat(encoded.indices.to_numpy(), years * len(units) // len(values))
        return pa.DictionaryArray.from_arrays(rows, encoded.dictionary)

    shared = [label(levels), label(units), pa.array(np.tile(np.arange(years), len(units)))]
    for number, locus in enumerate(loci):
        own = dict(zip(CURVES, batches.curves(number).transpose(1, 0, 2), strict=True))
        own |= {"main_size_mean": head[:, :, 0], "replacement_size_mean": head[:, :, 1]}
        clean, cows = np.nan_to_num(own["main_two_wanted_mean"]) * head[:, :, MAIN], head[:, :, MAIN]
        curves = [{measure: curve[:, number] for measure, curve in area.curves.items()} for area in areas]
        for area, its in zip(areas, curves, strict=True):
            with np.errstate(invalid="ignore"):
                its["main_two_wanted_mean"] = clean[area.farms].sum(axis=0) / cows[area.farms].sum(axis=0)
        columns = []
        for measure in _MEASURES:
            values = np.full((len(units), years), np.nan)
            values[place[: len(head)]] = own.get(measure, np.nan)
            for row, its in zip(place[len(head) :], curves, strict=True):
                values[row] = its.get(measure, np.nan)
            columns.append(pa.array(values.ravel(), from_pandas=True))  # NaN becomes null
        yield pa.table([label([scenario]), label([locus.name]), *shared, *columns], schema=_TRAJECTORIES)


def _elimination(
    scenario: str,
    loci: Sequence[Locus],
    herds: pl.DataFrame,
    batches: Batches,
    areas: Sequence[Area],
    thresholds: Floats,
) -> Iterator[pl.DataFrame]:
    order, levels, units = _units(herds, areas)
    times = np.concatenate([batches.by_farm("timings"), [area.timings for area in areas]])
    start = np.concatenate([batches.by_farm("start_freq"), [area.curves["freq_mean"][0] for area in areas]])
    names = pl.DataFrame({"level": levels, "unit": units})
    for number, locus in enumerate(loci):
        own = thresholds[:, number]
        rising = np.argsort(own)[: np.count_nonzero(~np.isnan(own))]
        unit = np.repeat(np.arange(len(units)), len(rising))
        figures = times[order[:, None], rising, number].reshape(-1, len(FIGURES))
        yield names[unit].select(
            pl.lit(scenario).alias("scenario"),
            pl.lit(locus.name).alias("locus"),
            pl.all(),
            pl.Series("threshold", np.tile(own[rising], len(units))),
            pl.Series("start_freq", start[order[unit], number], nan_to_null=True),
            *(
                pl.Series(name, column, nan_to_null=True).cast(pl.Float64 if name[:2] == "p_" else pl.Int64)
                for name, column in zip(FIGURES, figures.T, strict=True)
            ),
        )


def _progress(scenario: str, loci: Sequence[Locus], area: Area, thresholds: Floats) -> pl.DataFrame:
    reached = area.arrivals.cumsum(axis=2)[:, :, :-1] / area.arrivals.sum(axis=2, keepdims=True)
    threshold, locus, year = np.indices(reached.shape).reshape(3, -1)
    return pl.select(
        scenario=pl.lit(scenario),
        locus=pl.Series([each.name for each in loci])[locus],
        level=pl.lit(area.level),
        unit=pl.lit(area.unit),
        threshold=pl.Series(thresholds[threshold, locus]),
        year=pl.Series(year),
        p_reached=pl.Series(reached.ravel()),
    ).filter(pl.col("threshold").is_not_nan())
