"""Whether the records can test a forecast from a given year, and what would make the test unfair."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from herdsim.findings import Finding, HerdsimError, counted, some
from herdsim.limits import MAX_AGE, MAX_YEARS
from herdsim.loci import MISSING
from herdsim.population.counting import any_call
from herdsim.population.records import Records
from herdsim.results.backtest.observations import FEWEST_CALLS, Observed

SURVIVORS = (
    "Today's survivors alone would mislead: they are the few that were not culled or sold, and not the herd "
    "as it was. List the animals that have gone too, each with the year she left."
)


def check_records(records: Records, years: range, source: str) -> None:
    """Raise HerdsimError if the records cannot test a forecast over these years.

    Args:
        records: Every animal ever listed.
        years: From the starting year to the census.
        source: The animals table, for messages.
    """
    animals = records.animals
    year = years.start
    last = years.stop - 1
    if not animals["birth_year"].count():
        raise HerdsimError(
            f"{source}: a back-test needs to know who was born when. Add birth_year or birth_date."
        )
    if not (animals["left_year"] <= last).any():
        raise HerdsimError(f"{source}: no animal has a left_year or left_date up to {last}. {SURVIVORS}")
    if not animals["sire_id"].count():
        raise HerdsimError(
            f"{source}: a back-test takes its bulls from the calves' sires, and no animal has a sire_id. "
            "Add that column."
        )
    first = max(int(animals["birth_year"].drop_nulls().to_numpy().min()), last - MAX_YEARS)
    if not first <= year < last:
        raise HerdsimError(
            f"{source}: a back-test cannot start in {year}. The records run from {first} to the census_year, "
            f"{last}. {_advice(records, range(first, last))}"
        )
    present = records.present(year)
    if (called := _most_calls(records, year)) < FEWEST_CALLS:
        raise HerdsimError(
            f"{source}: of the {counted(int(present.sum()), 'animal')} present in {year}, {called} are "
            f"genotyped, and a back-test needs {FEWEST_CALLS}. {_advice(records, range(first, last))}"
        )
    if not records.calves(year).any():
        raise HerdsimError(
            f"{source}: no calf born in {year} has a sire_id, so that year's bulls are not known. "
            f"{_advice(records, range(first, last))}"
        )
    if not any_call(records.codes[(animals["birth_year"] > year).fill_null(False).to_numpy()]).any():
        raise HerdsimError(
            f"{source}: no animal born after {year} is genotyped, so there is nothing to hold a forecast "
            "against. Add their genotypes, or start earlier."
        )
    if len(old := animals.filter(present, pl.col("birth_year") < year - MAX_AGE)["animal_id"]):
        raise HerdsimError(
            f"{source}: {some(old)} would have been over {MAX_AGE} years old in {year}. Correct the year of "
            "birth or left_year."
        )


def _most_calls(records: Records, year: int) -> int:
    return int((records.codes[records.present(year).to_numpy()] != MISSING).sum(axis=0).max())


def _advice(records: Records, years: range) -> str:
    usable = [
        year for year in years if records.calves(year).any() and _most_calls(records, year) >= FEWEST_CALLS
    ]
    if not usable:
        return f"No year before {years.stop} has both those genotypes and calves with a sire_id: add them."
    return f"The earliest year with enough to start from is {usable[0]}, and the latest {usable[-1]}."


def doubts(records: Records, units: list[Observed], years: range) -> Iterator[Finding]:
    """What in the records would make the test unfair, as findings.

    Args:
        records: Every animal ever listed.
        units: What was observed in the population, then in each breed.
        years: From the starting year to the census.
    """
    for unit in units:
        thin = [locus.name for locus, n in zip(records.loci, unit.called[0], strict=True) if n < FEWEST_CALLS]
        if thin:
            who = "animals" if unit.level == "population" else f"animals on {unit.unit} farms"
            message = (
                f"Fewer than {FEWEST_CALLS} {who} have a call at {some(thin)} in {years[0]}: not judged."
            )
            yield Finding("warning", "too_few_calls", message)
    yield from _about_the_herd(records, units[0], years)
    yield from _about_the_sires(records, years)


def _about_the_herd(records: Records, whole: Observed, years: range) -> Iterator[Finding]:
    animals = records.animals
    year = years[0]
    left = np.array([(animals["left_year"] == each).sum() for each in years[1:]])
    if left[:2].sum() / whole.present[:-1][:2].sum() < left.sum() / whole.present[:-1].sum() / 3:
        yield Finding(
            "major",
            "survivors_only",
            f"Few animals are recorded as leaving just after {year}, against later years. If those who left "
            f"then are not listed, the herd of {year} is only its survivors, and misleads. Start later.",
        )
    farms = animals["herd_id"].filter(records.present(year)).unique()
    now = animals.filter(records.present(years[-1]))
    if (new := int((~now["herd_id"].is_in(farms.implode())).sum())) > 0.1 * now.height:
        yield Finding(
            "warning",
            "new_farms",
            f"{new / now.height:.0%} of the animals of {years[-1]} are on farms that had none in {year}. "
            "They are observed, but the forecasts follow the earlier farms only.",
        )
    born = animals["birth_year"]
    tested = pl.Series(any_call(records.codes))
    gaps = [
        born.filter(here & tested).to_numpy().mean() - born.filter(here).to_numpy().mean()
        for here in map(records.present, years)
        if (here & tested).sum() >= FEWEST_CALLS
    ]
    if abs(gap := float(np.mean(gaps))) > 1:
        yield Finding(
            "warning",
            "tested_not_typical",
            f"The genotyped animals are {abs(gap):.1f} years {'younger' if gap > 0 else 'older'} than the "
            "herd on average. The forecasts are for the whole herd, so part of any miss comes from who was "
            "tested.",
        )


def _about_the_sires(records: Records, years: range) -> Iterator[Finding]:
    crops = np.array([records.calves(year) for year in years])
    if missing := [year for year, crop in zip(years, crops, strict=True) if not crop.any()]:
        message = (
            f"No calf born in {some(missing)} has a sire_id, so known_sires repeats the year before. If the "
            "records end there, lower census_year."
        )
        yield Finding("warning", "years_without_sires", message)
    born = int(records.animals["birth_year"].is_between(years[0], years[-1]).sum())
    if (share := crops.sum() / born) < 0.8:
        message = (
            f"Only {share:.0%} of the calves have a sire_id. The others are taken to have had the same sires."
        )
        yield Finding("major" if share < 0.5 else "warning", "sires_not_recorded", message)
    if (share := crops[:, any_call(records.sire_codes)].sum() / crops.sum()) < 0.8:
        message = (
            f"Only {share:.0%} of the calves with a sire_id have a genotyped sire. The other sires' "
            "genotypes are drawn, so known_sires cannot well tell the bulls from the herd model."
        )
        yield Finding("major" if share < 0.5 else "warning", "sires_not_genotyped", message)
