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
    Animals,
    Floats,
    Ints,
    Rules,
    Words,
)
from herdsim.model.compiler.jit import helper, inlined, kernel
from herdsim.model.kernel.calving import expect_affected, rear_heifers
from herdsim.model.kernel.census import Census, Sums, padded, summarise, take_census
from herdsim.model.kernel.choosing import cull, keep_non_carriers_first
from herdsim.model.kernel.cohorts import (
    CAP,
    END,
    HEAD,
    OLDEST,
    Herd,
    add,
    age_of,
    cohort_of,
    fill,
    move,
    new_herd,
    remove_from_each,
    remove_last,
    total,
    trim,
)
from herdsim.model.kernel.founders import Founders, draw_founders, load
from herdsim.model.kernel.genes import draw_animals, words_for
from herdsim.model.kernel.nucleus import BullSelection, Season, breed_bulls
from herdsim.model.kernel.pen import CalvingBuffers, Matings, new_pen
from herdsim.model.kernel.rolls import Roll
from herdsim.model.kernel.setting import Setting, in_replicate, market_freq
from herdsim.model.kernel.streams import Key, U, below, binomial, draw, pick, uniform
from herdsim.model.kernel.teams import (
    TeamTables,
    blend_into,
    mix_teams,
    new_stable,
    own_freq,
    team_of_year,
    whole_team,
)

# Random streams within a year
COWS_LEAVE, CULLS, HEIFERS_LEAVE, PROMOTED, PLACES, TOP_UPS, TEAM = range(7)
NATURAL_BULLS, HEIFERS_CONCEIVED, HOME_BRED, MATINGS, SELECTION, PURCHASES, SONS = range(7, 14)


class FarmBuffers(NamedTuple):
    """One farm at a time: its animals, and working space."""

    main: Herd
    young: Herd
    pen: CalvingBuffers
    stable: TeamTables
    drawn: Ints  # [cohort]: cows that leave, then heifers that may be promoted
    promoted: Ints  # [cohort]
    freq: Floats  # [locus]: of the animals from outside
    affected: Floats  # [locus]
    sires_freq: Floats  # [locus and year as in a census]: in the farm's mix of the breeds' teams
    at_random: Floats  # [year]: the calving rate where every cow meets the whole team at random, else 0


def new_yard(places: int, setting: Setting) -> FarmBuffers:
    rules, loci = setting.rules, len(setting.rules.eliminate)
    main, young = (new_herd(places, words_for(loci), rules.years, apart) for apart in (False, True))
    pen, stable = new_pen(places, words_for(loci), rules), new_stable(setting.teams)
    at_random, special = (
        np.zeros(padded(rules.years)),
        rules.avoid_carrier_matings | (rules.natural_service > 0),
    )
    at_random[1 : rules.years + 1] = rules.calving_rate * ~special[1:] * (setting.teams.own_size == 0)
    (drawn, promoted), (freq, affected) = np.zeros((2, len(young.size)), np.int64), np.zeros((2, loci))
    return FarmBuffers(
        main, young, pen, stable, drawn, promoted, freq, affected, np.zeros(loci * len(at_random)), at_random
    )


@kernel
def run_herds(
    animals: Animals,
    roll: Roll,
    founders: Founders,
    yard: FarmBuffers,
    setting: Setting,
    census: Census,
    sums: Sums,
    stud: BullSelection,
) -> None:
    """Every replicate of every farm on the roll; or, for a stud, one replicate of each nucleus."""
    rules, main, young = setting.rules, yard.main, yard.young
    for farm in range(len(roll.keys)):
        load(founders, animals, roll, farm)
        mix_teams(yard.stable, setting.teams, roll.mix[farm])
        cows, blend = roll.cows[farm], roll.blend[farm]
        heifers, only = roll.first[farm + 1] - roll.first[farm] - cows, stud.first_replicate + farm
        for replicate in range(only, only + 1) if stud.per_year else range(len(sums.all_head)):
            streams = draw(roll.keys[farm], replicate)
            start, population = draw(streams, 0), in_replicate(setting.population_freq, replicate)
            draw_founders(founders, animals, roll.seen[farm], setting.doubt, replicate, draw(start, 0))
            fill(main, founders.animals, founders.ages, np.int64(0), cows, yard.pen.swaps, draw(start, 1))
            fill(young, founders.animals, founders.ages, cows, heifers, yard.pen.swaps, draw(start, 2))
            blend_into(yard.sires_freq, roll.mix[farm], in_replicate(setting.team_freq, replicate))
            for year in range(rules.years + 1):
                stream = draw(streams, year)
                if year > 0:
                    _cows_leave(main, yard.drawn, yard.pen.calves, setting, year, stream)
                    _promote(yard, setting, year, stream)
                    if rules.market == TOP_UP:
                        market_freq(yard.freq, rules.market_freq[year], blend, population[year])
                        _buy(main, yard.pen.calves, rules, yard.freq, year, draw(stream, TOP_UPS))
                    if rules.natural_service[year] > 0:
                        blend_into(yard.freq, blend, population[year])
                    _calve(yard, setting, replicate, year, census.affected, stream)
                    if rules.market == MALE_BIRTH:
                        market_freq(yard.freq, rules.market_freq[year], blend, population[year])
                        _buy(young, yard.pen.calves, rules, yard.freq, year, draw(stream, PURCHASES))
                total(young)
                take_census(census, year, main.state[HEAD], young.state[HEAD], main.tally, young.tally)
                if stud.per_year:
                    team, bulls = (
                        whole_team(yard.stable, setting.teams.of_year[year]),
                        setting.bulls[replicate],
                    )
                    season = Season(replicate, year, bulls, team, setting.lethal[year], rules.death[year])
                    breed_bulls(stud, main, census, season, population, draw(stream, SONS))
            if not stud.per_year:
                _affected_at_random(yard, census)
                summarise(census, sums, farm, replicate)


@inlined
def _affected_at_random(yard: FarmBuffers, census: Census) -> None:
    """In those years the affected conceptions follow from the census, so they are all found at once."""
    rate = yard.at_random
    for locus in range(len(census.affected)):
        affected, hers = census.affected[locus], census.counts[MAIN, locus]
        his = yard.sires_freq[locus * len(rate) :]
        for year in range(len(rate)):
            expected, counted = hers[year] * his[year] * rate[year] / 2, affected[year]
            affected[year] = expected if rate[year] > 0 else counted


@inlined
def _leavers(herd: Herd, which: int, cohort: int, setting: Setting, year: int, key: Key) -> int:
    table = setting.leaves[which, U(age_of(cohort, year - 1))]
    return binomial(setting.binomials, table, herd.size[U(cohort)], draw(key, cohort))


@inlined
def _cows_leave(main: Herd, leavers: Ints, space: Words, setting: Setting, year: int, stream: Key) -> None:
    key = draw(stream, COWS_LEAVE)
    for cohort in range(main.state[OLDEST], main.state[END]):  # all at once, so that the look-ups overlap
        leavers[U(cohort)] = _leavers(main, MAIN, cohort, setting, year, key)
    if setting.rules.cull_carriers[year] > 0:
        for cohort in range(main.state[OLDEST], main.state[END]):
            staying, key = main.size[U(cohort)] - leavers[U(cohort)], draw(draw(stream, CULLS), cohort)
            marked = binomial(setting.binomials, setting.is_marked[year], staying, key)
            leavers[U(cohort)] += cull(main, cohort, staying, marked, setting.culled, ~key)
    remove_from_each(main, leavers, space)
    trim(main)


@inlined
def _promote(yard: FarmBuffers, setting: Setting, year: int, stream: Key) -> None:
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
    _choose(
        yard.drawn[oldest:too_young], main.state[CAP] - main.state[HEAD], promoted, draw(stream, PROMOTED)
    )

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
def _calve(
    yard: FarmBuffers, setting: Setting, replicate: int, year: int, affected: Floats, stream: Key
) -> None:
    """Step 4, and the home-bred part of step 5."""
    main, young, pen, rules = yard.main, yard.young, yard.pen, setting.rules
    bulls, number = in_replicate(setting.bulls, replicate), setting.teams.of_year[year]
    team = team_of_year(yard.stable, number, draw(stream, TEAM))
    matings = Matings(
        bulls,
        team,
        yard.stable.in_a_row[number],
        rules.avoid_carrier_matings[year],
        rules.natural_service[year],
        setting.eliminate,
        rules.priority,
        setting.lethal[year],
        rules.death[year],
        draw(stream, MATINGS),
    )
    if matings.natural_service > 0:
        key = draw(stream, NATURAL_BULLS)
        draw_animals(pen.natural, np.int64(0), rules.natural_service_bulls, yard.freq, matings.death, key)

    table, key = setting.conceives_heifer[year], draw(stream, HEIFERS_CONCEIVED)
    conceived = binomial(setting.binomials, table, main.state[HEAD], key)
    wanted = young.state[CAP] - young.state[HEAD]
    if rules.market == MALE_BIRTH:
        wanted = binomial(setting.binomials, setting.is_female[year], wanted, draw(stream, HOME_BRED))
    born = rear_heifers(
        main, pen, matings, conceived, conceived if rules.keep_non_carriers_first[year] else wanted
    )
    if yard.at_random[year] == 0:
        for locus in range(len(affected)):
            yard.affected[locus] = yard.sires_freq[locus * len(yard.at_random) + year]
        if len(yard.stable.own):
            own_freq(team, bulls, yard.affected)
        expect_affected(main, pen, matings, yard.affected)
        for locus in range(len(affected)):
            affected[locus, U(year)] = yard.affected[locus] * rules.calving_rate
    if born > wanted:
        keep_non_carriers_first(
            pen, setting.ranks, setting.rank_weights, born, wanted, draw(stream, SELECTION)
        )
    add(young, cohort_of(0, year), pen.calves, 0, min(born, wanted), stream)


@helper
def _buy(herd: Herd, bought: Words, rules: Rules, freq: Floats, year: int, key: Key) -> None:
    """Fill the herd's vacancies from the market."""
    n = herd.state[CAP] - herd.state[HEAD]
    draw_animals(bought, np.int64(0), n, freq, rules.death[year], draw(key, 0))
    for animal in range(n):
        cohort = cohort_of(pick(rules.market_ages, uniform(draw(key, 1), animal)), year)
        add(herd, cohort, bought, animal, 1, draw(draw(key, 2), animal))
