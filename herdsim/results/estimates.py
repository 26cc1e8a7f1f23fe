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
from herdsim.model.arrays import MAIN, REPLACEMENT, Floats, Ints, Totals
from herdsim.planning.deadlines import deadlines_of
from herdsim.population.population import Population
from herdsim.results.areas import Area, summarise_area, totals_by_area
from herdsim.results.comparison import Estimate, Measure, comparison_table, estimates_of, mean_of
from herdsim.results.findings import run_findings
from herdsim.results.money.quantities import quantities_by_area
from herdsim.results.money.rule_costs import rule_cost_findings
from herdsim.results.money.tables import ScenarioMoney, money_tables, price_scenario, prices_of
from herdsim.simulation.batch_inputs import PlanResults, SireSummary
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
    plan_results: PlanResults


def write_estimates(folder: Path, parts: Iterable[tuple[str, Part]]) -> None:
    """Write the `parts` from `estimate_tables` into `folder`, each as it comes."""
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
                scratch = stack.enter_context(atomic(folder / f"{stem}.csv"))
                files[stem] = stack.enter_context(scratch.open("wb"))
            files[stem].write(part.write_csv(include_header=files[stem].tell() == 0).encode())
        writing.result()


def estimate_tables(
    config: Config, population: Population, scenarios: Mapping[str, Simulated], findings: list[Finding]
) -> Iterator[tuple[str, Part]]:
    """Make the tables of estimates in sorted parts, so that the large ones are never whole in memory.

    Args:
        config: The run's settings.
        population: Its farms and loci.
        scenarios: What was simulated, by the scenario's name.
        findings: All of the run's are added to this list, once the last part has been taken.

    Yields:
        A table's name, and its next rows.
    """
    loci = population.loci
    herds = population.herds
    thresholds = thresholds_by_locus(config.thresholds, loci)
    prices = prices_of(config, loci)
    estimates: dict[str, dict[Measure, Estimate]] = {}
    money: dict[str, ScenarioMoney] = {}
    for name in sorted(scenarios):
        sires = scenarios[name].plan_results.sires
        with Batches(scenarios[name].batches) as batches:
            areas, totals, breed_totals = _summarise_areas(batches, population, sires, thresholds)
            for part in _trajectories(name, loci, herds, batches, areas):
                yield "trajectories", part
            for part in _elimination(name, loci, herds, batches, areas, thresholds):
                yield "elimination", part
            if prices is not None:
                money[name] = price_scenario(name, quantities_by_area(batches, population, sires), prices)
        progress = pl.concat([_progress(name, loci, area, thresholds) for area in areas])
        yield "progress", progress.sort(*_LABELS, "threshold", "year")

        deadlines = deadlines_of(config.sires_of(name).deadline, loci, config.census_year)
        estimates[name] = estimates_of(totals, loci, config.thresholds, sires, deadlines, breed_totals)
        if name in money:
            net_cost = money[name].net_cost
            estimates[name]["net_cost", None, None] = (
                Estimate(None) if net_cost is None else mean_of(net_cost)
            )

    # From here on the scenarios are in the config's order, since differences are taken from the first.
    comparison = comparison_table({name: estimates[name] for name in config.scenarios})
    yield "scenarios", comparison
    yield from money_tables({name: money[name] for name in config.scenarios if name in money}).items()

    plans = {name: scenarios[name].plan_results for name in config.scenarios}
    for stem in next(iter(plans.values())).tables:
        yield stem, by_scenario({name: plan.tables[stem] for name, plan in plans.items()})
    currency = config.economics.currency if config.economics else None
    own_findings = {
        name: plan.findings + rule_cost_findings(plan.tables["rule_costs"], loci, currency)
        for name, plan in plans.items()
    }
    findings += run_findings(population.findings, own_findings, comparison)


def by_scenario(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """One table from each scenario's own, with a first column for the name under which it is in `tables`."""
    parts = [tables[name].with_columns(scenario=pl.lit(name)) for name in sorted(tables)]
    return pl.concat(parts).select("scenario", pl.exclude("scenario"))


def _summarise_areas(
    batches: Batches, population: Population, sires: SireSummary, thresholds: Floats
) -> tuple[list[Area], Totals, list[Totals]]:
    """The regions, breeds and population in sorted order; the population's totals; and each breed's."""
    areas = []
    breed_totals = []
    for level, unit, farms, totals in totals_by_area(batches, population):
        area = summarise_area(level, unit, farms, totals, thresholds)
        if level == "breed":
            area.curves["bull_freq_mean"] = sires.freq[1 + population.breeds.index(unit)]
            breed_totals.append(totals)
        elif level == "population":
            area.curves["bull_freq_mean"] = sires.freq[0]
            population_totals = totals
        areas.append(area)
    return sorted(areas, key=lambda area: (area.level, area.unit)), population_totals, breed_totals


def _units(herds: pl.DataFrame, areas: Sequence[Area]) -> tuple[Ints, pl.DataFrame]:
    """For the farms and then the areas: the order that sorts them, and their `level` and `unit` in it."""
    levels = ["herd"] * herds.height + [area.level for area in areas]
    names = herds["herd_id"].to_list() + [area.unit for area in areas]
    units = pl.DataFrame({"level": levels, "unit": names}).with_row_index().sort("level", "unit")
    return units["index"].to_numpy().astype(np.int64), units.drop("index")


def _trajectories(
    scenario: str, loci: Sequence[Locus], herds: pl.DataFrame, batches: Batches, areas: Sequence[Area]
) -> Iterator[pa.Table]:
    """A scenario's rows of trajectories.parquet, one locus at a time."""
    order, units = _units(herds, areas)
    head = batches.by_farm("head")
    years = head.shape[1]
    rows = years * units.height
    farm_positions, area_positions = np.split(np.argsort(order), [herds.height])

    def label_column(values: Sequence[str]) -> pa.Array:
        """Each of the values, repeated to fill its equal part of the rows."""
        encoded = pa.array(values, pa.string()).dictionary_encode()
        indices = np.repeat(encoded.indices.to_numpy(), rows // len(values))
        return pa.DictionaryArray.from_arrays(indices, encoded.dictionary)

    place_columns = [
        label_column(units["level"].to_list()),
        label_column(units["unit"].to_list()),
        pa.array(np.tile(np.arange(years), units.height)),
    ]
    for index, locus in enumerate(loci):
        of_farms = dict(zip(CURVES, batches.curves(index).transpose(1, 0, 2), strict=True))
        of_farms["main_size_mean"] = head[:, :, MAIN]
        of_farms["replacement_size_mean"] = head[:, :, REPLACEMENT]
        of_areas = [_area_curves(area, index, of_farms) for area in areas]
        columns = [label_column([scenario]), label_column([locus.name]), *place_columns]
        for measure in _MEASURES:
            values = np.full((units.height, years), np.nan)
            values[farm_positions] = of_farms.get(measure, np.nan)
            for position, curves in zip(area_positions, of_areas, strict=True):
                values[position] = curves.get(measure, np.nan)
            columns.append(pa.array(values.ravel(), from_pandas=True))  # NaN becomes null
        yield pa.table(columns, schema=_TRAJECTORIES)


def _area_curves(area: Area, locus: int, of_farms: Mapping[str, Floats]) -> dict[str, Floats]:
    """An area's curves at one locus. Its share of cows with two wanted alleles comes from its farms'."""
    curves = {measure: curve[:, locus] for measure, curve in area.curves.items()}
    cows = of_farms["main_size_mean"][area.farms]
    with_two_wanted = np.nan_to_num(of_farms["main_two_wanted_mean"][area.farms]) * cows
    with np.errstate(invalid="ignore"):  # no cows
        curves["main_two_wanted_mean"] = with_two_wanted.sum(axis=0) / cows.sum(axis=0)
    return curves


def _elimination(
    scenario: str,
    loci: Sequence[Locus],
    herds: pl.DataFrame,
    batches: Batches,
    areas: Sequence[Area],
    thresholds: Floats,
) -> Iterator[pl.DataFrame]:
    """A scenario's rows of elimination.csv, one locus at a time."""
    order, units = _units(herds, areas)
    timings = np.concatenate([batches.by_farm("timings"), [area.timings for area in areas]])
    start = np.concatenate([batches.by_farm("start_freq"), [area.curves["freq_mean"][0] for area in areas]])
    for index, locus in enumerate(loci):
        own = thresholds[:, index]  # NaN in the row of targets, if it has none
        rising = np.argsort(own)[: np.count_nonzero(~np.isnan(own))]
        unit = np.repeat(np.arange(units.height), len(rising))
        figures = timings[order[:, None], rising, index].reshape(-1, len(FIGURES))
        figure_columns = []
        for name, values in zip(FIGURES, figures.T, strict=True):
            kind = pl.Float64 if name.startswith("p_") else pl.Int64  # a probability, or a year
            figure_columns.append(pl.Series(name, values, nan_to_null=True).cast(kind))
        yield units[unit].select(
            pl.lit(scenario).alias("scenario"),
            pl.lit(locus.name).alias("locus"),
            pl.all(),
            pl.Series("threshold", np.tile(own[rising], units.height)),
            pl.Series("start_freq", start[order[unit], index], nan_to_null=True),
            *figure_columns,
        )


def _progress(scenario: str, loci: Sequence[Locus], area: Area, thresholds: Floats) -> pl.DataFrame:
    """An area's rows of progress.csv: the cumulative distribution of the year in which it gets there."""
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
