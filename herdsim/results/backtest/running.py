"""A whole back-test."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from herdsim.config import Config
from herdsim.config.future_bulls import FutureBulls
from herdsim.config.run import Scenario
from herdsim.findings import Finding, HerdsimError, raise_errors
from herdsim.planning.merit import within_breed_sd
from herdsim.population.breeds import breed_key
from herdsim.population.records import Records, population_at
from herdsim.results.backtest import forecasts
from herdsim.results.backtest.checks import check_records, doubts
from herdsim.results.backtest.observations import observe
from herdsim.results.backtest.scoring import COLUMNS, trial
from herdsim.results.findings import gravest_first

FORECASTS = ("blind", "known_sires", "no_change")
FEWEST_REPLICATES = 50


@dataclass(frozen=True)
class Backtest:
    config: Config
    years: range  # from the starting year to the census
    rows: pl.DataFrame  # as a Trial's
    luck: dict[tuple[str, str, str], float]  # by forecast, level and unit
    present: int  # in the starting year
    sires: int
    findings: list[Finding]

    @property
    def table(self) -> pl.DataFrame:
        return self.rows.select(COLUMNS).sort(COLUMNS[:5])


def run_backtest(config: Config, records: Records, year: int) -> Backtest:
    """Forecast from an earlier year in three ways, and score each against the later genotypes.

    Args:
        config: Today's config.
        records: Every animal ever listed.
        year: The starting year.
    """
    assert config.census_year is not None
    years = range(year, config.census_year + 1)
    check_records(records, years, str(config.animals or "the animals table"))
    # The scenarios are plans for the future; what was done is described by the top level.
    then = config.model_copy(
        update={
            "census_year": year,
            "years": len(years) - 1,
            "scenarios": {"blind": Scenario()},
            "future_bulls": _future_bulls_then(config.future_bulls, records),
        }
    )
    try:
        management = then.management_of("blind")
        if management.model != "herd" and then.breeds_bulls("blind"):
            raise ValueError("future_bulls model bred needs model herd")
    except ValueError as error:
        raise HerdsimError(f"{config.source}: a back-test uses the top-level management: {error}") from None
    crosses = [cows for cows, bulls in config.mating.items() if breed_key(cows) not in map(breed_key, bulls)]
    start = population_at(records, year, management.min_age, crosses=crosses)
    units = observe(records, start, years)
    if not units[0].judged.any():
        raise HerdsimError(
            f"{config.source}: from {year} on, the genotyped animals are all alike at every locus that has "
            "enough calls, so there is nothing to test. Add a locus that varies."
        )
    blind, cautions = forecasts.blind(then, records, start)
    raise_errors(cautions)
    unchanged = [np.broadcast_to(unit.freq[0], blind[0].shape) for unit in units]
    made = (blind, forecasts.known_sires(then, records, start, units), unchanged)
    trials = {
        (name, unit.level, unit.unit): trial(
            name, freq, unit, records.loci, years, np.random.default_rng([config.seed, number])
        )
        for name, forecast in zip(FORECASTS, made, strict=True)
        for number, (unit, freq) in enumerate(zip(units, forecast, strict=True))
    }
    findings = [*doubts(records, units, years), *cautions, *records.findings, *start.findings]
    if config.replicates < FEWEST_REPLICATES:
        message = (
            f"With under {FEWEST_REPLICATES} replicates the bands are too rough to judge. Raise replicates."
        )
        findings.append(Finding("major", "few_replicates", message))
    if start.chances.height:
        message = (
            "Some genotypes are stated as probabilities. The forecasts use them, but only definite calls are "
            "observed, which understates a variant whose likely carriers are the untested."
        )
        findings.append(Finding("major", "probable_not_observed", message))
    return Backtest(
        config,
        years,
        pl.concat([each.rows for each in trials.values()]),
        {key: each.luck for key, each in trials.items()},
        start.animals.height,
        start.bulls.height,
        gravest_first(dict.fromkeys(findings)),
    )


def _future_bulls_then(future: FutureBulls, records: Records) -> FutureBulls:
    """The config's `future` bulls, for a catalogue that is the sires of the starting year's calves."""
    if future.with_defaults().turnover:
        # Those calves are already born, so some of their sires have given way by the next crop.
        future = future.model_copy(update={"shares_from": "last_season"})
    if future.merit_sd is None and any(locus.merit_effect for locus in records.loci):
        # Those sires have no merits, so today's give the effects their scale.
        bulls = records.todays_bulls
        breed = bulls["breed"].cast(pl.String).str.to_lowercase().rank("dense").fill_null(0).to_numpy()
        merit_sd = within_breed_sd(bulls["merit"].cast(float).to_numpy(), breed.astype(np.int64))
        future = future.model_copy(update={"merit_sd": merit_sd or None})
    return future
