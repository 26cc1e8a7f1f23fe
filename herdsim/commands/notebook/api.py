"""herdsim from a notebook: pandas or polars tables in, tidy pandas tables out."""

import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import polars as pl

from herdsim.commands.checking import Plans, plan_all, read_all
from herdsim.commands.notebook.one_herd import one_herd
from herdsim.config import Config, load_config
from herdsim.config.loading import validate
from herdsim.findings import HerdsimError, raise_errors
from herdsim.model.arrays import CONTINUOUS, UNKNOWN
from herdsim.model.projection.linear import continuous_moments
from herdsim.planning.carriers import carrier_probabilities
from herdsim.planning.farms import dosages_of
from herdsim.population.population import Population
from herdsim.results.as_read import population_tables
from herdsim.results.carriers import carrier_tables, carriers_table
from herdsim.results.estimates import Simulated, by_scenario, estimate_tables
from herdsim.results.findings import findings_table
from herdsim.results.sweeps import sweep_table, sweeps_of, with_numbers
from herdsim.simulation.batch_inputs import prepare_batches
from herdsim.simulation.batches import simulate_batch

Table: TypeAlias = pd.DataFrame | pl.DataFrame
ConfigLike = str | os.PathLike[str] | Mapping[str, Any]
_TABLES = ("animals", "bulls", "herds", "loci", "pedigree")


@dataclass(frozen=True, eq=False)
class Results:
    """The tables of a run, with the columns of the files of the same names."""

    elimination: pd.DataFrame
    trajectories: pd.DataFrame
    progress: pd.DataFrame
    scenarios: pd.DataFrame
    sire_plan: pd.DataFrame
    frontier: pd.DataFrame
    projection: pd.DataFrame
    genotypes: pd.DataFrame
    hardy_weinberg: pd.DataFrame
    findings: pd.DataFrame
    penalties: pd.DataFrame = field(default_factory=pd.DataFrame)
    sweep: pd.DataFrame = field(default_factory=pd.DataFrame)
    carriers: pd.DataFrame = field(default_factory=pd.DataFrame)
    evidence: pd.DataFrame = field(default_factory=pd.DataFrame)
    money: pd.DataFrame = field(default_factory=pd.DataFrame)
    quantities: pd.DataFrame = field(default_factory=pd.DataFrame)
    savings: pd.DataFrame = field(default_factory=pd.DataFrame)
    rule_costs: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return f"Results({', '.join(f'{f.name}: {len(getattr(self, f.name)):,} rows' for f in fields(self))})"


def run(config: ConfigLike, **overrides: Any) -> Results:
    """Simulate a config, given as a file or a mapping, on one core and without writing a report.

    `overrides` replace config keys. `animals`, `bulls`, `herds`, `loci` and `pedigree` may be tables
    instead of paths.
    """
    return _simulate(*_read(config, overrides))


def project(config: ConfigLike, **overrides: Any) -> pd.DataFrame:
    """The population's expected course in each scenario, without simulation. Arguments as for `run`."""
    plans = _plan(*_read(config, overrides), frontier=False)
    return _projection(plans).to_pandas()


def carriers(config: ConfigLike, **overrides: Any) -> pd.DataFrame:
    """Each present animal's and catalogue bull's chance of carrying each variant, with no simulation.

    Args:
        config: A file or a mapping.
        **overrides: As for `run`.

    Returns:
        The table of carriers.parquet: animal_id, herd_id (empty for a bull), and for each locus the chance of
        at least one unwanted allele. Its `attrs` hold the "findings" on the inputs, as sentences.
    """
    settings, population = _read(config, overrides)
    table = carriers_table(population, carrier_probabilities(settings, population))
    frame = table.cast({"herd_id": pl.String}).to_pandas()
    frame.attrs = {"findings": [each.message for each in population.findings]}
    return frame


def backtest(config: ConfigLike, from_year: int, **overrides: Any) -> pd.DataFrame:
    """Forecasts from an earlier year beside what was observed, as in backtest.csv. Arguments as for `run`.

    The table's `attrs` hold the "verdict" and the "findings", as lists of sentences.
    """
    from herdsim.commands.backtest import backtest_of
    from herdsim.report.backtest_verdict import verdict

    if not isinstance(from_year, int | np.integer):
        raise HerdsimError(f"from_year: got {from_year!r}; give a calendar year, such as 2015.")
    settings, frames = _settings(config, overrides)
    test = backtest_of(settings, int(from_year), frames)
    table = test.table.to_pandas()
    table.attrs = {"verdict": verdict(test).lines, "findings": [each.message for each in test.findings]}
    return table


def mate(config: ConfigLike, herd_ids: str | Sequence[str] = (), **overrides: Any) -> pd.DataFrame:
    """Say which bull to put on which cow. This needs no run, and writes nothing.

    Args:
        config: A file or a mapping. Without `mating_list`, that section's defaults are used.
        herd_ids: One farm or several. By default, every farm.
        **overrides: As for `run`.

    Returns:
        A row for each female who can calve next season, as in matings.parquet. The table's `attrs` hold the
        "findings" as sentences, and the "gains": the columns of mating_farms.parquet, over all the farms.
    """
    from herdsim.commands.mating import lists_in_memory
    from herdsim.report.mating.gains import total_gains

    several = isinstance(herd_ids, Iterable) and not isinstance(herd_ids, str)
    wanted = [str(herd_id) for herd_id in herd_ids] if several else [str(herd_ids)]
    tables, findings = lists_in_memory(*_settings(config, overrides), wanted)
    table = tables["matings"].to_pandas()
    table.attrs = {
        "findings": [each.message for each in findings],
        "gains": total_gains(tables["mating_farms"]),
    }
    return table


def simulate_herd(
    animals: Table,
    sires: Sequence[int] = (1,),
    *,
    management: Mapping[str, Any] | None = None,
    effects: Mapping[str, str] | None = None,
    years: int = 30,
    replicates: int = 500,
    thresholds: Sequence[float] = (0.01, 0),
    seed: int = 1,
) -> Results:
    """Simulate one farm under a bull a year, whose codes are `sires`; the last stays on.

    `animals` has `age`, optionally `head` and `group`, and a column of codes for each locus.
    """
    settings = {
        "years": years,
        "replicates": replicates,
        "thresholds": np.atleast_1d(thresholds).tolist(),
        "seed": seed,
    }
    config = _herd_config(sires, management, settings)
    return _simulate(config, one_herd(_polars(animals, "animals"), effects or {}, config), one_farm=True)


def project_herd(
    animals: Table,
    sires: Sequence[int] = (1,),
    *,
    management: Mapping[str, Any] | None = None,
    effects: Mapping[str, str] | None = None,
    years: int = 30,
) -> pd.DataFrame:
    """One farm's expected course, without simulation. Arguments as for `simulate_herd`.

    `freq_sd` and `main_freq_sd` are exact for the continuous model when every genotype is known, else empty.
    """
    config = _herd_config(sires, management, {"years": years})
    plans = _plan(config, one_herd(_polars(animals, "animals"), effects or {}, config), frontier=False)
    farm = plans.farms
    (planned,) = plans.scenarios.values()
    rules = planned.rules
    cows = farm.listed_cows[0]
    dosages = dosages_of(farm.animals.codes)
    spread = np.full((2, farm.loci, config.years + 1), np.nan)
    if rules.model == CONTINUOUS and len(dosages) > cows and UNKNOWN not in dosages:
        bulls = planned.plan.shares[:, 0] @ planned.plan.dosages / 2
        market = rules.market_path(rules.population_freq[:, 0])
        weights = np.array([cows, len(dosages) - cows]) / len(dosages)
        for locus, freq in enumerate(dosages.T / 2):
            _, covariance = continuous_moments(
                freq[:cows], freq[cows:], rules, market[:, locus], bulls[:, locus]
            )
            spread[:, locus] = np.sqrt(np.maximum([covariance @ weights @ weights, covariance[:, 0, 0]], 0))
    table = _projection(plans).to_pandas()
    return table.assign(freq_sd=spread[0].ravel(), main_freq_sd=spread[1].ravel())


def _herd_config(
    sires: Sequence[int], management: Mapping[str, Any] | None, settings: dict[str, Any]
) -> Config:
    scenario = {"sires": {"policy": "sequence", "genotypes": np.atleast_1d(sires).tolist()}}
    values = settings | {"management": dict(management or {}), "scenarios": {"sequence": scenario}}
    return validate(Config, values, "the arguments").from_source("the arguments")


def _polars(table: Table, name: str) -> pl.DataFrame:
    if isinstance(table, pl.DataFrame):
        return table
    if not isinstance(table, pd.DataFrame):
        raise HerdsimError(f"{name}: expected a pandas or polars DataFrame, and got {type(table).__name__}.")
    table = table.reset_index(drop=table.index.name is None or table.index.name in table.columns)
    if table.columns.has_duplicates:
        raise HerdsimError(
            f"{name}: the column {table.columns[table.columns.duplicated()][0]} is there twice. Keep one."
        )
    mixed = {column: "string" for column, kind in table.dtypes.items() if kind.name in ("object", "category")}
    return pl.from_pandas(table.astype(mixed).rename(columns=str))


def _settings(given: ConfigLike, overrides: dict[str, Any]) -> tuple[Config, dict[str, pl.DataFrame]]:
    values = {**given, **overrides} if isinstance(given, Mapping) else dict(overrides)
    frames = {
        name: _polars(values.pop(name), name) for name in _TABLES if isinstance(values.get(name), Table)
    }
    config = (
        validate(Config, values, "the config")
        if isinstance(given, Mapping)
        else load_config(Path(given), values, merge=False)
    )
    return config, frames


def _read(given: ConfigLike, overrides: dict[str, Any]) -> tuple[Config, Population]:
    if "scenarios" in overrides:
        # These keys may name a scenario that is now gone, and no mating list or report is made here.
        overrides = {"mating_list": None, "chosen_scenario": None} | overrides
    config, frames = _settings(given, overrides)
    reading = read_all(config, frames)
    raise_errors(reading.findings)
    assert reading.population is not None
    return config, reading.population


def _plan(config: Config, population: Population, frontier: bool) -> Plans:
    plans = plan_all(config, population, frontier)
    raise_errors(plans.findings)
    return plans


def _projection(plans: Plans) -> pl.DataFrame:
    return by_scenario({name: planned.tables["projection"] for name, planned in plans.scenarios.items()})


def _simulate(config: Config, population: Population, one_farm: bool = False) -> Results:
    plans = _plan(config, population, frontier=True)
    farms = plans.farms
    of_carriers, findings = carrier_tables(population, farms, plans.inferred, config.parentage_error)
    population = replace(population, findings=population.findings + findings)
    findings = []
    with tempfile.TemporaryDirectory(prefix="herdsim-") as folder:
        scenarios = {}
        for number, (name, planned) in enumerate(plans.scenarios.items()):
            path = Path(folder) / f"{number}.npz"
            (ready, settled) = prepare_batches(config, population, farms, planned)
            simulate_batch(path, farms, range(len(farms)), ready)
            scenarios[name] = Simulated([path], settled)
        parts: dict[str, list[pl.DataFrame]] = {}
        for stem, part in estimate_tables(config, population, scenarios, findings):
            parts.setdefault(stem, []).append(pl.DataFrame(part).cast({pl.Categorical: pl.String}))
    tables = {stem: pl.concat(frames) for stem, frames in parts.items()} | population_tables(population)
    tables |= of_carriers | {"carriers": of_carriers["carriers"].cast({"herd_id": pl.String})}
    tables["findings"] = findings_table(findings)
    tables["sweep"] = with_numbers(sweep_table(tables["scenarios"], sweeps_of(config.resolved())))
    if one_farm:  # the population is the farm, and its rows have the bands too
        tables |= {
            stem: table.filter(level="population")
            for stem, table in tables.items()
            if "level" in table.columns
        }
    return Results(**{each.name: tables[each.name].to_pandas() for each in fields(Results)})
