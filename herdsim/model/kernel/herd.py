"""`model: herd`, compiled. `twin.py` is the same model, one animal at a time."""

from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import (
    CULL_FIRST,
    DRAW_FIRST,
    FILL_FIRST,
    MAIN,
    MALE_BIRTH,
    REPLACEMENT,
    TOP_UP,
    Floats,
    Ints,
    Rules,
    Totals,
    Words,
)
from herdsim.model.compiler.jit import helper, inlined, kernel
from herdsim.model.kernel.calving import Matings, Pen, expect_affected, keep_cleanest, new_pen, rear_heifers
from herdsim.model.kernel.census import Census, FarmSummary, summarise, take_census
from herdsim.model.kernel.cohorts import (
    END,
    HEAD,
    OLDEST,
    Herd,
    add,
    age_of,
    cohort_of,
    end_of,
    fill,
    move,
    new_herd,
    remove_last,
    total,
    trim,
)
from herdsim.model.kernel.founders import Founders, draw_founders
from herdsim.model.kernel.genes import draw_animals
from herdsim.model.kernel.setting import Setting
from herdsim.model.kernel.streams import Key, U, below, binomial, draw, pick, uniform
from herdsim.model.kernel.teams import team_of_year

# Random streams within a year
COWS_LEAVE, CULLS, HEIFERS_LEAVE, PROMOTED, PLACES, TOP_UPS, TEAM = range(7)
NATURAL_BULLS, HEIFERS_CONCEIVED, HOME_BRED, MATINGS, SELECTION, PURCHASES = range(7, 13)


class Yard(NamedTuple):
    """A farm's animals, and working space."""

    main: Herd
    young: Herd
    pen: Pen
    drawn: Ints  # [cohort]: cows that leave, then heifers that may be promoted
    promoted: Ints  # [cohort]
    own_team: Words
    team_freq: Floats


def new_yard(farm: Founders, setting: Setting) -> Yard:
    rules, words = setting.rules, len(farm.animals)
    main, young = new_herd(farm.cows, words, rules.years), new_herd(farm.heifers, words, rules.years)
    return Yard(
        main=main,
        young=young,
        pen=new_pen(max(farm.cows, farm.heifers), words, rules),
        drawn=np.zeros_like(young.size),
        promoted=np.zeros_like(young.size),
        own_team=np.empty(setting.teams.own_size, U),
        team_freq=np.empty(len(rules.eliminate)),
    )


@kernel
def run_herd(
    farm: Founders,
    yard: Yard,
    setting: Setting,
    census: Census,
    summary: FarmSummary,
    totals: Totals,
    key: Key,
) -> None:
    rules, main, young = setting.rules, yard.main, yard.young
    for replicate in range(len(totals.head)):
        streams = draw(key, replicate)
        start = draw(streams, 0)
        draw_founders(farm, rules, setting.fatal, draw(start, 0))
        fill(main, farm.animals, farm.ages, np.int64(0), yard.pen.swaps, draw(start, 1))
        fill(young, farm.animals, farm.ages, farm.cows, yard.pen.swaps, draw(start, 2))
        total(main)
        total(young)
        take_census(census, 0, farm.cows, farm.heifers, main.tally, young.tally)
        for year in range(1, rules.years + 1):
            stream = draw(streams, year)
            _cows_leave(main, yard.drawn, setting, year, stream)
            _promote(yard, setting, year, stream)
            if rules.market == TOP_UP:
                _buy(main, yard.pen.calves, rules, setting.market_freq, year, draw(stream, TOP_UPS))
            total(main)
            _calve(yard, setting, replicate, year, census.affected[year], stream)
            if rules.market == MALE_BIRTH:
                _buy(young, yard.pen.calves, rules, setting.market_freq, year, draw(stream, PURCHASES))
            total(young)
            take_census(census, year, main.state[HEAD], young.state[HEAD], main.tally, young.tally)
        summarise(census, summary, totals, replicate)


@inlined
def _leavers(herd: Herd, which: int, cohort: int, setting: Setting, year: int, key: Key) -> int:
    table = setting.leaves[which, U(age_of(cohort, year - 1))]
    return binomial(setting.binomials, table, herd.size[U(cohort)], draw(key, cohort))


@inlined
def _cows_leave(main: Herd, leavers: Ints, setting: Setting, year: int, stream: Key) -> None:
    key = draw(stream, COWS_LEAVE)
    for cohort in range(main.state[OLDEST], main.state[END]):  # all at once, so that the look-ups overlap
        leavers[U(cohort)] = _leavers(main, MAIN, cohort, setting, year, key)
    for cohort in range(main.state[OLDEST], main.state[END]):
        remove_last(main, cohort, leavers[U(cohort)])
    if setting.rules.cull_rate[year] > 0:
        _cull_carriers(main, setting.eliminate, setting.rules.cull_rate[year], draw(stream, CULLS))
    trim(main)


@helper
def _cull_carriers(main: Herd, loci: Words, rate: float, key: Key) -> None:
    for cohort in range(main.state[OLDEST], main.state[END]):
        for cow in range(end_of(main, cohort) - 1, cohort * main.stride - 1, -1):
            carried = U(0)
            for word in range(len(loci)):
                carried |= main.animals[word, cow] & loci[word]
            if carried and uniform(key, cow) < rate:
                last = end_of(main, cohort) - 1
                for word in range(len(loci)):
                    genes = main.animals[word]
                    genes[cow], genes[last] = genes[last], genes[cow]
                remove_last(main, cohort, 1)


@inlined
def _promote(yard: Yard, setting: Setting, year: int, stream: Key) -> None:
    """Step 2. A heifer's draw does not depend on her genotype, so only the numbers that drew matter."""
    main, young, scheme = yard.main, yard.young, setting.rules.promotion
    leave = draw(stream, HEIFERS_LEAVE)
    oldest = young.state[OLDEST]
    too_young = max(oldest, min(young.state[END], cohort_of(setting.rules.min_age, year) + 1))
    for cohort in range(oldest, too_young):
        n = young.size[cohort]
        if scheme != FILL_FIRST:
            drew_leave = _leavers(young, REPLACEMENT, cohort, setting, year, leave)
            n = drew_leave if scheme == DRAW_FIRST else n - drew_leave
        yard.drawn[cohort] = n
    promoted = yard.promoted[oldest:too_young]
    _choose(yard.drawn[oldest:too_young], main.cap - main.state[HEAD], promoted, draw(stream, PROMOTED))

    for cohort in range(oldest, young.state[END]):
        before, n = young.size[cohort], yard.promoted[cohort] if cohort < too_young else 0
        if n > 0:
            move(young, main, cohort, n, draw(draw(stream, PLACES), cohort))
        if scheme == FILL_FIRST or cohort >= too_young:
            gone = _leavers(young, REPLACEMENT, cohort, setting, year, leave)
        else:
            gone = before - yard.drawn[cohort] if scheme == CULL_FIRST else yard.drawn[cohort] - n
        remove_last(young, cohort, gone)
    trim(young)


@inlined
def _choose(candidates: Ints, wanted: int, chosen: Ints, key: Key) -> None:
    """How many come from each cohort when `wanted` are taken at random from all."""
    left = 0
    for cohort in range(len(candidates)):
        left += candidates[cohort]
    for cohort in range(len(candidates)):
        n = candidates[cohort]
        taken = min(n, wanted)
        if wanted < left and n < left:
            taken = 0
            for i in range(n):
                taken += np.int64(below(draw(key, left - i), left - i)) < wanted - taken
        chosen[cohort] = taken
        wanted -= taken
        left -= n


@inlined
def _calve(yard: Yard, setting: Setting, replicate: int, year: int, affected: Floats, stream: Key) -> None:
    """Step 4, and the home-bred part of step 5."""
    main, young, pen, rules = yard.main, yard.young, yard.pen, setting.rules
    bulls, team = team_of_year(
        setting.teams, replicate, year, yard.own_team, yard.team_freq, draw(stream, TEAM)
    )
    matings = Matings(
        bulls,
        team,
        rules.avoid_matings[year],
        rules.natural_share[year],
        setting.eliminate,
        setting.lethal[year],
        rules.death[year],
        draw(stream, MATINGS),
    )
    if matings.natural_share > 0:
        freq, key = rules.population_freq[year], draw(stream, NATURAL_BULLS)
        draw_animals(pen.natural, np.int64(0), rules.natural_bulls, freq, matings.death, key)
    expect_affected(main, pen, matings, yard.team_freq, affected)
    for locus in range(len(affected)):
        affected[locus] *= rules.calving_rate

    table, key = setting.conceives_heifer[year], draw(stream, HEIFERS_CONCEIVED)
    conceived = binomial(setting.binomials, table, main.state[HEAD], key)
    wanted = young.cap - young.state[HEAD]
    if rules.market == MALE_BIRTH:
        wanted = binomial(setting.binomials, setting.is_female[year], wanted, draw(stream, HOME_BRED))
    born = rear_heifers(main, pen, matings, conceived, conceived if rules.keep_cleanest[year] else wanted)
    if born > wanted:
        keep_cleanest(pen, born, wanted, draw(stream, SELECTION))
    add(young, cohort_of(0, year), pen.calves, 0, min(born, wanted), stream)


@helper
def _buy(herd: Herd, bought: Words, rules: Rules, freq: Floats, year: int, key: Key) -> None:
    """Fill the herd's vacancies from the market."""
    n = herd.cap - herd.state[HEAD]
    draw_animals(bought, np.int64(0), n, freq[year], rules.death[year], draw(key, 0))
    for animal in range(n):
        cohort = cohort_of(pick(rules.market_ages, uniform(draw(key, 1), animal)), year)
        add(herd, cohort, bought, animal, 1, draw(draw(key, 2), animal))
