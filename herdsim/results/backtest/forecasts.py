"""The two simulated forecasts. Both are ordinary scenarios, planned and run from the earlier herd."""

from dataclasses import replace

import numpy as np
import polars as pl

from herdsim.config import Config
from herdsim.config.run import Scenario
from herdsim.config.sires import Sires
from herdsim.findings import Finding
from herdsim.model.arrays import Floats, Totals, alleles_and_head
from herdsim.planning.farms import farms_of, starting_farms
from herdsim.planning.leaving import leaving_rule
from herdsim.planning.scenario import plan_scenario
from herdsim.population.breeds import breed_key
from herdsim.population.population import Population
from herdsim.population.records import Records, population_at
from herdsim.results.backtest.observations import Observed
from herdsim.simulation.batch_inputs import prepare_batches


def blind(config: Config, records: Records, start: Population) -> tuple[list[Floats], list[Finding]]:
    """Forecast from what was known in the starting year.

    Args:
        config: Set in the starting year.
        records: Every animal ever listed.
        start: The population of the starting year.

    Returns:
        For the population and each breed, frequencies as [replicate, year, locus]; and the findings.
    """
    config = config.model_copy(update={"mating": _mating_then(config, records, start)})
    totals, findings = _simulate(config, "blind", Sires(), start)
    return _frequencies(totals, start), findings


def known_sires(config: Config, records: Records, start: Population, units: list[Observed]) -> list[Floats]:
    """Forecast with the sires that were really used.

    Each breed's farms are run by themselves, so that they get the sires they had, of whatever breed.

    Args:
        config: Set in the starting year.
        records: Every animal ever listed.
        start: The population of the starting year.
        units: What was observed in the population, then in each breed.

    Returns:
        For each of `units`, frequencies as [replicate, year, locus].
    """
    assert config.census_year is not None
    year = config.census_year
    # Estimated once, since one breed may have too few cows.
    leaving = leaving_rule(
        config.management_of("blind"), farms_of(start, ()), start.departures
    ).management.leaving_main
    management = config.management.model_copy(update={"leaving_main": leaving})
    config = config.model_copy(update={"management": management, "mating": {}})
    totals = []
    for unit in units[1:] or units:
        own = replace(
            records,
            animals=records.animals.with_columns(
                pl.when(pl.Series(unit.animals)).then("birth_year"), pl.when(False).then("breed")
            ),
            sires=records.sires.with_columns(pl.when(False).then("breed")),
        )
        calves = _calves(own, records, range(year, year + config.years + 1))[1:]
        ids = records.sires["sire_id"]
        # A sequence uses a bull as often as a year's list names him.
        teams = [ids.gather(np.repeat(np.arange(len(ids)), crop)).to_list() for crop in calves]
        then = population_at(own, year, config.management_of("blind").min_age, np.flatnonzero(sum(calves)))
        totals += _simulate(config, "known_sires", Sires(policy="sequence", bulls=teams), then)[0]
    return _frequencies(totals, start)


def _calves(own: Records, everyone: Records, years: range) -> list[np.ndarray]:
    """Each year's daughters of each sire. A year with no recorded sire repeats the one before."""
    crops = [everyone.calves(years[0])]
    for year in years:
        crop = own.calves(year)
        crops.append(crop if crop.any() else crops[-1])
    return crops[1:]


def _mating_then(config: Config, records: Records, start: Population) -> dict[str, dict[str, float]]:
    """Without the breeds that came later. A name that was never a breed stays, to be refused."""
    ever = [*records.animals["breed"].unique().drop_nulls(), *records.sires["breed"].drop_nulls()]
    known = set(map(breed_key, ever))
    no_cows = known - set(map(breed_key, start.breeds))
    no_bulls = known - set(map(breed_key, start.bulls["breed"] if start.breeds else ()))
    mating = {
        cows: {bulls: weight for bulls, weight in weights.items() if breed_key(bulls) not in no_bulls}
        for cows, weights in config.mating.items()
        if breed_key(cows) not in no_cows
    }
    return {cows: weights for cows, weights in mating.items() if any(weights.values())}


def _simulate(
    config: Config, name: str, sires: Sires, population: Population
) -> tuple[list[Totals], list[Finding]]:
    """Totals for each breed in order of name, or for the population if it has none."""
    from herdsim.model.kernel.running import simulate  # Numba is slow to import
    from herdsim.model.kernel.setting import prepare

    config = config.model_copy(update={"scenarios": {name: Scenario(sires=sires)}})
    farms = starting_farms(config, population)
    planned = plan_scenario(config, name, population, farms, frontier=False)
    ready, settled = prepare_batches(config, population, farms, planned)
    setting = prepare(farms, ready.rules, ready.plan, ready.draws)
    no_thresholds = np.zeros((0, farms.loci))
    totals = [
        simulate(farms, np.flatnonzero(farms.breed == each), setting, no_thresholds, config.seed)
        for each in np.unique(farms.breed)
    ]
    return totals, settled.findings


def _frequencies(totals: list[Totals], start: Population) -> list[Floats]:
    parts = [alleles_and_head(each) for each in totals]
    whole = np.sum([alleles for alleles, _ in parts], axis=0), np.sum([head for _, head in parts], axis=0)
    return [
        alleles / np.where(head, 2 * head, np.nan)[:, :, None]
        for alleles, head in [whole, *(parts if start.breeds else ())]
    ]
