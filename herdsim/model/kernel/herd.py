"""`model: herd`, compiled: an individual-based simulation of a farm with overlapping generations.

It follows assumptions 1 to 10 of Obolonkin et al. (arXiv:1712.05177). Each year has five steps:

1. Cows leave, by their age or as carriers.
2. Heifers are promoted to fill the vacancies, and others leave.
3. Under market `top_up`, cows are bought for any vacancies that are left.
4. The cows are mated and calve.
5. Heifer calves fill the replacement herd. Under market `male_birth`, some are bought.

`twin.py` is the same model in plain Python, one animal at a time, and is the place to start reading.
"""

from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import (
    CONCEPTIONS,
    CULLED,
    MAIN,
    MALE_BIRTH,
    TESTED,
    TOP_UP,
    Animals,
    Floats,
    Ints,
)
from herdsim.model.compiler.jit import inlined, kernel, spliced
from herdsim.model.kernel import year_streams
from herdsim.model.kernel.calving import expect_affected, make_heifer_calves
from herdsim.model.kernel.census import Census, Sums, padded, summarise, take_census
from herdsim.model.kernel.cohorts import (
    CAP,
    HEAD,
    Herd,
    add_animals,
    cohort_of,
    new_herd,
    start_herd,
    sum_tallies,
)
from herdsim.model.kernel.founders import Founders, draw_founders, load
from herdsim.model.kernel.genes import draw_animals, words_for
from herdsim.model.kernel.genotyping import TodaysTests, count_tests
from herdsim.model.kernel.keeping import keep_non_carriers_first
from herdsim.model.kernel.matings import CalvingBuffers, Matings, new_calving_buffers
from herdsim.model.kernel.nucleus import BullSelection, Season, breed_bulls
from herdsim.model.kernel.replacement import buy_animals, cows_leave, promote_heifers
from herdsim.model.kernel.rolls import Roll
from herdsim.model.kernel.setting import Options, Setting, in_replicate, market_freq
from herdsim.model.kernel.streams import Key, U, binomial, draw
from herdsim.model.kernel.teams import (
    TeamTables,
    blend_into,
    mix_teams,
    new_team_tables,
    own_freq,
    team_of_year,
    whole_team,
)


class FarmBuffers(NamedTuple):
    """The farm that is being simulated: its animals, its bulls, and working space."""

    main: Herd
    young: Herd
    calving: CalvingBuffers
    team_tables: TeamTables
    by_cohort: Ints  # [cohort]: the cows who leave, and later the heifers who may be promoted
    promoted: Ints  # [cohort]
    outside_freq: Floats  # [locus]: in the animals that are bought, or in the natural-service bulls
    affected: Floats  # [locus]: this year's affected conceptions
    sires_freq: Floats  # [locus × padded year]: in the farm's mix of the breeds' teams
    # [padded year]: the calving rate in years when every cow meets the whole team at random, and otherwise 0
    random_mating_rate: Floats


def new_farm_buffers(places: int, setting: Setting) -> FarmBuffers:
    """Buffers for farms with up to `places` animals in either herd, under a `setting`."""
    rules = setting.rules
    loci = len(rules.eliminate)
    words = words_for(loci)
    rows = 2 * words if rules.needs_records else words
    young = new_herd(places, words, rows, rules.years, tally_each_cohort=True)

    random_mating_rate = np.zeros(padded(rules.years))
    if setting.teams.own_size == 0:
        at_random = ~rules.avoid_carrier_matings & (rules.natural_service == 0)
        random_mating_rate[1 : rules.years + 1] = np.where(at_random[1:], rules.calving_rate, 0.0)
    return FarmBuffers(
        main=new_herd(places, words, rows, rules.years, tally_each_cohort=False),
        young=young,
        calving=new_calving_buffers(places, words, rows, rules),
        team_tables=new_team_tables(setting.teams),
        by_cohort=np.zeros(len(young.size), np.int64),
        promoted=np.zeros(len(young.size), np.int64),
        outside_freq=np.zeros(loci),
        affected=np.zeros(loci),
        sires_freq=np.zeros(loci * padded(rules.years)),
        random_mating_rate=random_mating_rate,
    )


@kernel
def run_herds(
    animals: Animals,
    roll: Roll,
    todays_tests: TodaysTests,
    founders: Founders,
    buffers: FarmBuffers,
    setting: Setting,
    options: Options | None,
    census: Census,
    sums: Sums,
    selection: BullSelection,
) -> None:
    """Simulate every replicate of some farms, or one replicate of each of some nucleus herds.

    Args:
        animals: The listed animals of the whole population.
        roll: The farms, or the nucleus herds, as rows of `animals`.
        todays_tests: What they know of those animals.
        founders: Working space for year 0.
        buffers: Working space for the later years.
        setting: The scenario. A nucleus writes its new bulls and its frequencies into it.
        options: Its options, if it has any.
        census: Working space for the counts of one replicate.
        sums: Where the results of farms are added.
        selection: How a nucleus's bulls are chosen. With `per_year` 0, the roll is of ordinary farms.
    """
    rules = setting.rules
    main = buffers.main
    young = buffers.young
    is_nucleus = selection.per_year > 0
    for farm in range(len(roll.keys)):
        load(founders, animals, roll, farm)
        mix_teams(buffers.team_tables, setting.teams, roll.mix[farm])
        replicates = range(len(sums.all_head))
        if is_nucleus:
            replicates = range(selection.first_replicate + farm, selection.first_replicate + farm + 1)

        for replicate in replicates:
            streams = draw(roll.keys[farm], replicate)
            population_freq = in_replicate(setting.population_freq, replicate)
            blend_into(buffers.sires_freq, roll.mix[farm], in_replicate(setting.team_freq, replicate))
            start = draw(streams, 0)
            distribution = setting.founder_distribution
            draw_founders(founders, animals, roll, farm, distribution, replicate, draw(start, 0))
            _start_farm(buffers, founders, roll, farm, todays_tests, start)

            for year in range(rules.years + 1):
                stream = draw(streams, year)
                if year > 0:
                    by_breed = population_freq[year]
                    _run_year(
                        buffers, setting, options, census, roll.blend[farm], by_breed, replicate, year, stream
                    )
                sum_tallies(young)
                take_census(census, year, main.state[HEAD], young.state[HEAD], main.tally, young.tally)
                if is_nucleus:
                    team = whole_team(buffers.team_tables, setting.teams.of_year[year])
                    bulls = setting.bulls[replicate]
                    season = Season(replicate, year, bulls, team, setting.lethal[year], rules.death[year])
                    key = draw(stream, year_streams.SONS)
                    breed_bulls(selection, main, census, season, population_freq, key)

            if not is_nucleus:
                _affected_under_random_mating(census, buffers.sires_freq, buffers.random_mating_rate)
                if options is not None and options.genotyping.any_tests:
                    count_tests(census, options.genotyping, rules.death, todays_tests.remaining[farm])
                summarise(census, sums, farm, replicate)


@spliced
def _start_farm(
    buffers: FarmBuffers, founders: Founders, roll: Roll, farm: int, todays_tests: TodaysTests, key: Key
) -> None:
    """Fill both herds of a `farm` on the `roll` with this replicate's `founders`."""
    genotypes = founders.animals
    ages = founders.ages
    first = roll.first[farm]
    cows = roll.cows[farm]
    heifers = roll.first[farm + 1] - first - cows
    records = todays_tests.records
    swaps = buffers.calving.swaps
    start_herd(buffers.main, genotypes, ages, np.int64(0), cows, records, first, swaps, draw(key, 1))
    start_herd(buffers.young, genotypes, ages, cows, heifers, records, first, swaps, draw(key, 2))


@spliced
def _run_year(
    buffers: FarmBuffers,
    setting: Setting,
    options: Options | None,
    census: Census,
    blend: Floats,
    population_freq: Floats,
    replicate: int,
    year: int,
    stream: Key,
) -> None:
    """The five steps of one year.

    Args:
        buffers: The farm.
        setting: The scenario.
        options: Its options, if it has any.
        census: Where the year's events and affected conceptions are written.
        blend: [breed]: shares of the farm's cows.
        population_freq: [breed, locus]: at the last census.
        replicate: The replicate.
        year: The year.
        stream: The random stream of this farm, replicate and year.
    """
    rules = setting.rules
    chances = setting.chances
    main = buffers.main
    young = buffers.young
    space = buffers.calving.calves
    freq = buffers.outside_freq

    culls = rules.cull_carriers[year] > 0
    culled = cows_leave(main, buffers.by_cohort, space, chances, options, culls, year, stream)
    promote_heifers(
        main,
        young,
        buffers.by_cohort,
        buffers.promoted,
        chances,
        rules.promotion,
        rules.min_age,
        year,
        stream,
    )
    bought = 0
    if options is not None and rules.market == TOP_UP:
        market_freq(freq, rules.market_freq[year], blend, population_freq)
        key = draw(stream, year_streams.COWS_BOUGHT)
        bought = buy_animals(main, space, freq, rules.death[year], rules.market_ages, year, key)

    if options is not None and rules.natural_service[year] > 0:
        blend_into(freq, blend, population_freq)
        key = draw(stream, year_streams.NATURAL_BULLS)
        own_bulls = buffers.calving.natural_bulls
        draw_animals(own_bulls, np.int64(0), rules.natural_service_bulls, freq, rules.death[year], key)
    _calve(buffers, setting, options, census.affected, replicate, year, stream)
    if options is not None and rules.market == MALE_BIRTH:
        market_freq(freq, rules.market_freq[year], blend, population_freq)
        key = draw(stream, year_streams.HEIFERS_BOUGHT)
        bought = buy_animals(young, space, freq, rules.death[year], rules.market_ages, year, key)

    census.events[CONCEPTIONS, U(year)] = main.state[HEAD] * rules.calving_rate
    if options is not None:
        census.events[CULLED, U(year)] = culled
        census.events[TESTED, U(year)] = bought if options.genotyping.of_bought[U(year)] else 0


@inlined
def _calve(
    buffers: FarmBuffers,
    setting: Setting,
    options: Options | None,
    affected: Floats,
    replicate: int,
    year: int,
    stream: Key,
) -> None:
    """Step 4, and the home-bred part of step 5. `affected` is the census's, as [locus, year]."""
    rules = setting.rules
    chances = setting.chances
    main = buffers.main
    young = buffers.young
    calving = buffers.calving
    team_number = setting.teams.of_year[year]
    matings = Matings(
        bulls=in_replicate(setting.bulls, replicate),
        bull_records=setting.bull_records,
        team=team_of_year(buffers.team_tables, team_number, draw(stream, year_streams.TEAM)),
        in_a_row=buffers.team_tables.in_a_row[team_number],
        avoid_carrier_matings=rules.avoid_carrier_matings[year],
        natural_service=rules.natural_service[year],
        tested_share=rules.tested_share[year],
        eliminate=setting.eliminate,
        priority=rules.priority,
        lethal=setting.lethal[year],
        death=rules.death[year],
        key=draw(stream, year_streams.MATINGS),
        testing_key=draw(stream, year_streams.CALVES_TESTED),
    )

    key = draw(stream, year_streams.HEIFERS_CONCEIVED)
    conceived = binomial(chances.tables, chances.conceives_heifer[year], main.state[HEAD], key)
    vacancies = young.state[CAP] - young.state[HEAD]
    if options is not None and rules.market == MALE_BIRTH:  # equation 4
        key = draw(stream, year_streams.HOME_BRED)
        vacancies = binomial(chances.tables, chances.is_female[year], vacancies, key)
    wanted = conceived if rules.keep_non_carriers_first[year] else vacancies
    born = make_heifer_calves(main, calving, matings, options, conceived, wanted)

    if options is not None and buffers.random_mating_rate[year] == 0:
        for locus in range(len(affected)):
            buffers.affected[locus] = buffers.sires_freq[locus * len(buffers.random_mating_rate) + year]
        if setting.teams.own_size > 0:
            own_freq(matings.team, matings.bulls, buffers.affected)
        expect_affected(main, calving, matings, buffers.affected)
        for locus in range(len(affected)):
            affected[locus, U(year)] = buffers.affected[locus] * rules.calving_rate

    if options is not None and born > vacancies:
        key = draw(stream, year_streams.CALVES_KEPT)
        keep_non_carriers_first(calving, options.priority_masks, options.priorities, born, vacancies, key)
    add_animals(young, cohort_of(0, year), calving.calves, 0, min(born, vacancies), stream)


@inlined
def _affected_under_random_mating(census: Census, sires_freq: Floats, calving_rate: Floats) -> None:
    """Fill in the affected conceptions of all the years of random mating at once, from a finished census.

    They are (the cows' unwanted alleles / 2) × (the frequency in the bulls) × the calving rate.

    Args:
        census: One replicate of a farm.
        sires_freq: [locus × padded year]: the frequency in the farm's bulls.
        calving_rate: [padded year]: 0 in the years that were counted as they went.
    """
    years = len(calving_rate)
    for locus in range(len(census.affected)):
        affected = census.affected[locus]
        in_cows = census.counts[MAIN, locus]
        in_bulls = sires_freq[locus * years :]
        for year in range(years):
            expected = in_cows[year] * in_bulls[year] * calving_rate[year] / 2
            counted = affected[year]
            affected[year] = expected if calving_rate[year] > 0 else counted
