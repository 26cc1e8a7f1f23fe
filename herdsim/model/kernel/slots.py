"""`model: slots` and `model: continuous`, compiled: equations 2 to 4 of Obolonkin et al. (arXiv:1712.05177).

Both herds are a fixed number of slots, each holding one animal. When she leaves, her slot "jumps", as the
paper calls it. A slot of the main herd then takes a copy of a random heifer. A slot of the replacement herd
takes the calf of a random cow, or a bought animal.

In `slots` (equations 3 and 4) all jumps happen together once a year. In `continuous` (equation 2) each slot
jumps as a Poisson process, which is simulated exactly by Gillespie's method.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from herdsim.model.arrays import (
    CONCEPTIONS,
    MAIN,
    MALE_BIRTH,
    REPLACEMENT,
    SLOTS,
    Animals,
    Floats,
    Ints,
    Rules,
    Words,
)
from herdsim.model.compiler.jit import inlined, kernel
from herdsim.model.kernel.census import Census, Sums, summarise, take_census
from herdsim.model.kernel.founders import COWS, HEAD, Founders, draw_founders, load
from herdsim.model.kernel.genes import HALF, Tally, calf_of, clear, count, draw_animals, lowest_bit
from herdsim.model.kernel.rolls import Roll
from herdsim.model.kernel.setting import Setting, in_replicate, market_freq
from herdsim.model.kernel.streams import Key, U, below, draw, pick, uniform
from herdsim.model.kernel.teams import TeamTables, mix_teams, new_team_tables, pick_bull, team_of_year

# The random streams within a year
JUMPS = 0  # which slots jump, or when
EVENTS = 1  # a stream for each jump
TEAM = 2

# The random streams within a jump
SLOT = 0
PARENTS = 1
SEX = 2
PURCHASE = 3
AGE = 4
SEGREGATION = 5  # and onwards, one for each word of a genotype


class SlotBuffers(NamedTuple):
    """Working space. The slots themselves are the founders' arrays: the cows, then the heifers."""

    last_genotypes: Words  # [word, slot]: at the last census
    last_ages: Ints  # [slot]
    main: Tally
    young: Tally
    team_tables: TeamTables
    market_freq: Floats  # [locus]


class SlotYear(NamedTuple):
    """What the jumps of one year draw on, and where they are counted."""

    number: int
    bulls: Words  # [word, bull]
    team: Words  # the alias table that bulls are drawn from
    market_freq: Floats  # [locus]
    affected: Floats  # [locus, year]
    conceptions: Floats  # [year]


def new_slot_buffers(founders: Founders, setting: Setting) -> SlotBuffers:
    """Buffers for farms that fit in `founders`, under a `setting`."""
    words = len(founders.animals)
    return SlotBuffers(
        last_genotypes=np.empty_like(founders.animals),
        last_ages=np.empty_like(founders.ages),
        main=np.zeros((words, 64), np.int32),
        young=np.zeros((words, 64), np.int32),
        team_tables=new_team_tables(setting.teams),
        market_freq=np.empty(len(setting.rules.eliminate)),
    )


@kernel
def run_slots(
    animals: Animals,
    roll: Roll,
    slots: Founders,
    buffers: SlotBuffers,
    setting: Setting,
    census: Census,
    sums: Sums,
) -> None:
    """Simulate every replicate of some farms.

    Args:
        animals: The listed animals of the whole population.
        roll: The farms, as rows of `animals`.
        slots: Working space for one farm's animals, from year 0 on.
        buffers: Other working space.
        setting: The scenario.
        census: Working space for the counts of one replicate.
        sums: Where the results are added.
    """
    rules = setting.rules
    conceptions = census.events[CONCEPTIONS]
    for farm in range(len(roll.keys)):
        load(slots, animals, roll, farm)
        mix_teams(buffers.team_tables, setting.teams, roll.mix[farm])
        cows = slots.size[COWS]
        head = slots.size[HEAD]
        for replicate in range(len(sums.all_head)):
            streams = draw(roll.keys[farm], replicate)
            bulls = in_replicate(setting.bulls, replicate)
            key = draw(draw(streams, 0), 0)
            draw_founders(slots, animals, roll, farm, setting.founder_distribution, replicate, key)
            for number in range(rules.years + 1):
                if number > 0:
                    stream = draw(streams, number)
                    team = team_of_year(
                        buffers.team_tables, setting.teams.of_year[number], draw(stream, TEAM)
                    )
                    by_breed = setting.population_freq[0, number]
                    market_freq(buffers.market_freq, rules.market_freq[number], roll.blend[farm], by_breed)
                    year = SlotYear(number, bulls, team, buffers.market_freq, census.affected, conceptions)
                    conceptions[number] = 0
                    for locus in range(len(census.affected)):
                        census.affected[locus, number] = 0
                    if rules.model == SLOTS:
                        _jump_together(slots, buffers, rules, year, stream)
                    else:
                        _jump_in_turn(slots, rules, year, stream)
                clear(buffers.main)
                clear(buffers.young)
                count(buffers.main, slots.animals, 0, cows, 1)
                count(buffers.young, slots.animals, cows, head, 1)
                take_census(census, number, cows, head - cows, buffers.main, buffers.young)
            summarise(census, sums, farm, replicate)


@inlined
def _jump_together(slots: Founders, buffers: SlotBuffers, rules: Rules, year: SlotYear, stream: Key) -> None:
    """Equation 3: every slot draws once, and those that jump copy from last year's animals."""
    for slot in range(slots.size[HEAD]):
        buffers.last_ages[slot] = slots.ages[slot]
        for word in range(len(slots.animals)):
            buffers.last_genotypes[word, slot] = slots.animals[word, slot]
    jumps = draw(stream, JUMPS)
    events = draw(stream, EVENTS)
    for slot in range(slots.size[HEAD]):
        herd = MAIN if slot < slots.size[COWS] else REPLACEMENT
        if uniform(jumps, slot) < rules.leaving[herd, slots.ages[slot]]:
            _jump(slots, slot, buffers.last_genotypes, buffers.last_ages, rules, year, draw(events, slot))
        slots.ages[slot] += 1


@inlined
def _jump_in_turn(slots: Founders, rules: Rules, year: SlotYear, stream: Key) -> None:
    """Equation 2: the slots' Poisson processes as one, with exponential waits. Ages play no part."""
    cows = slots.size[COWS]
    heifers = slots.size[HEAD] - cows
    main_rate = cows * rules.jump_rate[MAIN]
    rate = main_rate + heifers * rules.jump_rate[REPLACEMENT]
    jumps = draw(stream, JUMPS)
    events = draw(stream, EVENTS)
    time = 0.0
    event = 0
    while rate > 0:
        time -= math.log(1 - uniform(jumps, 2 * event)) / rate
        if time >= 1:
            break
        key = draw(events, event)
        if uniform(jumps, 2 * event + 1) * rate < main_rate:
            slot = np.int64(below(draw(key, SLOT), cows))
        else:
            slot = cows + np.int64(below(draw(key, SLOT), heifers))
        _jump(slots, slot, slots.animals, slots.ages, rules, year, key)
        event += 1


@inlined
def _jump(
    slots: Founders, slot: Any, genotypes: Words, ages: Ints, rules: Rules, year: SlotYear, key: Key
) -> None:
    """Give a `slot` its next animal: one copied or bred from the given `genotypes` and `ages`, or bought."""
    cows = slots.size[COWS]
    parents = draw(key, PARENTS)
    if slot < cows:
        heifer = U(cows) + below(parents, slots.size[HEAD] - cows)
        slots.ages[slot] = ages[heifer]
        for word in range(len(genotypes)):
            slots.animals[word, slot] = genotypes[word, heifer]
    elif rules.market == MALE_BIRTH and uniform(key, SEX) >= rules.female_share[year.number]:
        slots.ages[slot] = pick(rules.market_ages, uniform(key, AGE))
        death = rules.death[year.number]
        draw_animals(slots.animals, slot, np.int64(1), year.market_freq, death, draw(key, PURCHASE))
    else:
        dam = below(parents, cows)
        sire = pick_bull(year.team, parents)
        slots.ages[slot] = 0
        year.conceptions[year.number] += 1
        for word in range(len(genotypes)):
            calf = calf_of(genotypes[word, dam], year.bulls[word, sire], draw(key, SEGREGATION + word))
            slots.animals[word, slot] = calf
            homozygous = calf >> HALF
            while homozygous:
                year.affected[32 * word + lowest_bit(homozygous), year.number] += 1
                homozygous &= homozygous - U(1)
