"""`model: slots` (equations 3 and 4) and `model: continuous` (equation 2), compiled."""

import math
from typing import Any, NamedTuple

import numpy as np

from herdsim.model.arrays import MAIN, MALE_BIRTH, REPLACEMENT, SLOTS, Floats, Ints, Totals, Words
from herdsim.model.compiler.jit import inlined, kernel
from herdsim.model.kernel.census import Census, FarmSummary, summarise, take_census
from herdsim.model.kernel.founders import Founders, draw_founders
from herdsim.model.kernel.genes import HALF, Tally, calf_of, clear, count, draw_animals, lowest_bit
from herdsim.model.kernel.setting import Setting
from herdsim.model.kernel.streams import Key, U, below, draw, pick, uniform
from herdsim.model.kernel.teams import pick_bull, team_of_year

JUMPS, EVENTS, TEAM = range(3)  # random streams within a year
SLOT, PARENTS, SEX, PURCHASE, AGE, COINS = range(6)  # and within a jump; COINS has one a word


class Slots(NamedTuple):
    """Working space. The slots themselves are the founders' arrays: cows, then heifers."""

    before: Words
    ages_before: Ints
    main: Tally
    young: Tally
    own_team: Words
    team_freq: Floats


class Year(NamedTuple):
    number: int
    bulls: Words
    team: Words
    affected: Floats


def new_slots(farm: Founders, setting: Setting) -> Slots:
    main, young = np.zeros((2, len(farm.animals), 64), np.int32)
    own_team, team_freq = np.empty(setting.teams.own_size, U), np.empty(len(setting.rules.eliminate))
    return Slots(np.empty_like(farm.animals), np.empty_like(farm.ages), main, young, own_team, team_freq)


@kernel
def run_slots(
    farm: Founders,
    slots: Slots,
    setting: Setting,
    census: Census,
    summary: FarmSummary,
    totals: Totals,
    key: Key,
) -> None:
    rules, teams = setting.rules, setting.teams
    for replicate in range(len(totals.head)):
        streams = draw(key, replicate)
        draw_founders(farm, rules, setting.fatal, draw(draw(streams, 0), 0))
        for number in range(rules.years + 1):
            if number > 0:
                stream = draw(streams, number)
                bulls, team = team_of_year(
                    teams, replicate, number, slots.own_team, slots.team_freq, draw(stream, TEAM)
                )
                year = Year(number, bulls, team, census.affected[number])
                for locus in range(len(year.affected)):
                    year.affected[locus] = 0
                if rules.model == SLOTS:
                    _jump_together(farm, slots, setting, year, stream)
                else:
                    _jump_in_turn(farm, setting, year, stream)
            clear(slots.main)
            clear(slots.young)
            count(slots.main, farm.animals, 0, farm.cows, 1)
            count(slots.young, farm.animals, farm.cows, farm.cows + farm.heifers, 1)
            take_census(census, number, farm.cows, farm.heifers, slots.main, slots.young)
        summarise(census, summary, totals, replicate)


@inlined
def _jump_together(farm: Founders, slots: Slots, setting: Setting, year: Year, stream: Key) -> None:
    """Equation 3: every slot draws once, and those that jump copy from last year's values."""
    for slot in range(len(farm.ages)):
        slots.ages_before[slot] = farm.ages[slot]
        for word in range(len(farm.animals)):
            slots.before[word, slot] = farm.animals[word, slot]
    jumps, events = draw(stream, JUMPS), draw(stream, EVENTS)
    for slot in range(len(farm.ages)):
        herd = MAIN if slot < farm.cows else REPLACEMENT
        if uniform(jumps, slot) < setting.rules.leaving[herd, farm.ages[slot]]:
            _jump(farm, slot, slots.before, slots.ages_before, setting, year, draw(events, slot))
        farm.ages[slot] += 1


@inlined
def _jump_in_turn(farm: Founders, setting: Setting, year: Year, stream: Key) -> None:
    """Equation 2: the slots' Poisson processes as one, with exponential waits. Ages play no part."""
    main_rate = farm.cows * setting.rules.jump_rate[MAIN]
    rate = main_rate + farm.heifers * setting.rules.jump_rate[REPLACEMENT]
    waits, events = draw(stream, JUMPS), draw(stream, EVENTS)
    time, event = 0.0, 0
    while rate > 0:
        time -= math.log(1 - uniform(waits, 2 * event)) / rate
        if time >= 1:
            break
        key = draw(events, event)
        first, n = (
            (0, farm.cows) if uniform(waits, 2 * event + 1) * rate < main_rate else (farm.cows, farm.heifers)
        )
        _jump(farm, first + np.int64(below(draw(key, SLOT), n)), farm.animals, farm.ages, setting, year, key)
        event += 1


@inlined
def _jump(
    farm: Founders, slot: Any, animals: Words, ages: Ints, setting: Setting, year: Year, key: Key
) -> None:
    """Give a slot its next animal, taken or bred from `animals`."""
    rules, parents = setting.rules, draw(key, PARENTS)
    if slot < farm.cows:
        heifer = U(farm.cows) + below(parents, farm.heifers)
        farm.ages[slot] = ages[heifer]
        for word in range(len(animals)):
            farm.animals[word, slot] = animals[word, heifer]
    elif rules.market == MALE_BIRTH and uniform(key, SEX) >= rules.female_share[year.number]:
        farm.ages[slot] = pick(rules.market_ages, uniform(key, AGE))
        freq, death = setting.market_freq[year.number], rules.death[year.number]
        draw_animals(farm.animals, slot, np.int64(1), freq, death, draw(key, PURCHASE))
    else:
        dam, sire = below(parents, farm.cows), pick_bull(year.team, parents)
        farm.ages[slot] = 0
        for word in range(len(animals)):
            calf = calf_of(animals[word, dam], year.bulls[word, sire], draw(key, COINS + word))
            farm.animals[word, slot] = calf
            loci = calf >> HALF
            while loci:
                year.affected[32 * word + lowest_bit(loci)] += 1
                loci &= loci - U(1)
