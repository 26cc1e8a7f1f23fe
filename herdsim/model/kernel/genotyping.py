"""The number of tests that a scenario has to pay for.

With `tested_share`, that share of the heifer calves born alive is tested, and no other animal.

Without it, farms that avoid, keep or cull by genotype are taken to know every animal. From the first year of
those options to the last, they therefore test every heifer calf and every animal that they buy. In the first
of those years they also test each animal of the last census who lacks a call.

Like the affected conceptions, the tests are counted as their expected number given that year's cows.
"""

from typing import NamedTuple

import numpy as np

from herdsim.limits import MAX_AGE
from herdsim.loci import MISSING
from herdsim.model.arrays import (
    CONCEPTIONS,
    MAIN,
    REPLACEMENT,
    TESTED,
    UNKNOWN,
    Animals,
    Flags,
    Floats,
    Rules,
    Words,
)
from herdsim.model.compiler.jit import helper
from herdsim.model.kernel.census import Census
from herdsim.model.kernel.records import todays_records
from herdsim.model.kernel.rolls import Roll


class GenotypingSchedule(NamedTuple):
    """Who is tested when, on every farm."""

    per_conception: Floats  # [year]: the tests for each conception whose calf lives
    of_bought: Flags  # [year]: whether bought animals are tested
    whole_herd_year: int  # the year in which all who lack a call are tested; 0 if there is none
    any_tests: bool


class TodaysTests(NamedTuple):
    """What the calls of year 0 tell the farms of a roll."""

    records: Words  # [word, place in the roll]; no rows unless the rules need records
    remaining: Floats  # [farm]: animals with calls who are expected to be there when the whole herd is tested


def genotyping_schedule(rules: Rules) -> GenotypingSchedule:
    """The schedule that follows from the `rules`, as the head of this module describes."""
    assumed_known = np.zeros(rules.years + 1, np.bool_)
    whole_herd_year = 0
    calves_tested = rules.tested_share
    if rules.everyone_known:
        years_of_use = 1 + np.flatnonzero(rules.uses_genotypes[1:])
        if len(years_of_use):
            whole_herd_year = int(years_of_use[0])
            assumed_known[whole_herd_year : years_of_use[-1] + 1] = True
        calves_tested = assumed_known.astype(float)
    any_tests = bool(calves_tested.any())
    return GenotypingSchedule(calves_tested * rules.female_share, assumed_known, whole_herd_year, any_tests)


def todays_tests(animals: Animals, roll: Roll, rules: Rules, whole_herd_year: int) -> TodaysTests:
    """Find what the farms of a roll already know.

    Args:
        animals: The listed animals.
        roll: The farms.
        rules: Their management.
        whole_herd_year: As in the schedule, or 0 if no tests are to be counted.

    Returns:
        The records of the farms' animals, and how many of them will need no test.
    """
    records = np.zeros((0, 0), np.uint64)
    if rules.needs_records:
        records = todays_records(animals, roll.rows)
    remaining = np.zeros(len(roll.keys))
    if whole_herd_year > 0:
        places = np.flatnonzero(roll.rows >= 0)
        codes = animals.codes[roll.rows[places]][:, rules.loci_acted_on]
        places = places[(codes != MISSING).all(axis=1)]
        farm = np.searchsorted(roll.first, places, side="right") - 1
        herd = np.where(places - roll.first[farm] < roll.cows[farm], MAIN, REPLACEMENT)
        ages = animals.ages[roll.rows[places]]
        by_age = _chance_of_staying(rules, whole_herd_year - 1)
        of_any_age = (by_age * rules.start_ages).sum(axis=1)
        stays = np.where(ages == UNKNOWN, of_any_age[herd], by_age[herd, ages])
        np.add.at(remaining, farm, stays)
    return TodaysTests(records, remaining)


def _chance_of_staying(rules: Rules, years: int) -> Floats:
    """[herd, age]: the chance that an animal of year 0 is still on the farm after this many `years`.

    A heifer is taken to be promoted as soon as she is old enough.
    """
    stays = np.ones((2, MAX_AGE + 1))
    in_main = np.zeros((2, MAX_AGE + 1), np.bool_)
    in_main[MAIN] = True
    for year in range(years):
        ages = np.arange(MAX_AGE + 1) + year
        promoted = ages + 1 >= rules.min_age
        heifer_leaves = np.where(promoted, 0.0, rules.leaving[REPLACEMENT, ages])
        stays *= 1 - np.where(in_main, rules.leaving[MAIN, ages], heifer_leaves)
        in_main |= promoted
    return stays


@helper
def count_tests(census: Census, schedule: GenotypingSchedule, death: Floats, remaining: float) -> None:
    """Add the tests of calves, and of the whole herd, to a finished replicate of a farm.

    Args:
        census: The replicate, with its conceptions and affected conceptions.
        schedule: Who is tested when.
        death: [year, locus]: the chance that a homozygote dies.
        remaining: The farm's animals who need no test when the whole herd is tested.
    """
    for year in range(1, len(schedule.per_conception)):
        conceptions = census.events[CONCEPTIONS, year]
        if conceptions > 0:
            born_alive = conceptions
            per_conception = 1 / conceptions
            for locus in range(len(census.affected)):
                born_alive *= 1 - death[year, locus] * census.affected[locus, year] * per_conception
            census.events[TESTED, year] += born_alive * schedule.per_conception[year]
    year = schedule.whole_herd_year
    if year > 0:
        head = census.head[MAIN, year - 1] + census.head[REPLACEMENT, year - 1]
        census.events[TESTED, year] += max(head - remaining, 0.0)
