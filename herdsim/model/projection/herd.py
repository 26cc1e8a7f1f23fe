"""`model: herd` in expectation: a deterministic cohort projection of the same five steps as the simulation.

It follows the expected number of animals in each birth cohort, and their genotype frequencies. Loci are taken
as independent, and there is no drift. Wherever a herd's cap limits a number, caps.py corrects it for chance.
"""

from typing import NamedTuple

import numpy as np

from herdsim.limits import MAX_AGE
from herdsim.model.arrays import (
    CULL_FIRST,
    FILL_FIRST,
    MAIN,
    MALE_BIRTH,
    NO_BREEDING,
    REPLACEMENT,
    TOP_UP,
    Floats,
    Rules,
)
from herdsim.model.compiler.jit import helper, inlined, kernel
from herdsim.model.kernel.cohorts import age_of, cohort_of
from herdsim.model.kernel.genes import living_at
from herdsim.model.projection.calving import conceive, mix_tested_and_untested
from herdsim.model.projection.caps import expected_minimum
from herdsim.model.projection.classes import ALL_CLASSES, NOBODY, SOME, TWO, set_knowledge
from herdsim.model.projection.culling import cull_carriers
from herdsim.model.projection.keeping import KeepingBuffers, keep_non_carriers_first, new_keeping_buffers
from herdsim.model.projection.outline import StartingHerds
from herdsim.model.projection.sons import Sons, buy_sons, new_sons

# The columns of `Expected.flows`: numbers of animals at a census, or in the year before it
COWS = 0
HEIFERS = 1
PROMOTED = 2
COWS_GONE = 3
HEIFERS_GONE = 4  # without being promoted
CONCEPTIONS = 5
FLOWS = 6


class Expected(NamedTuple):
    """The expected numbers on each group's average farm."""

    flows: Floats  # [group, year, COWS … CONCEPTIONS]
    alleles: Floats  # [group, year, herd, locus]: unwanted alleles
    affected: Floats  # [group, year, locus]: conceptions


class Supply(NamedTuple):
    """The frequencies in the semen and the animals that come to each group from outside."""

    bulls: Floats  # [group, year − 1, locus]: in its team
    safest: Floats  # the same in the bull with the fewest unwanted alleles at that locus
    population: Floats  # [group, year, locus]: in the breeds of its cows, which natural service draws on
    market: Floats  # [group, year, locus]: in the animals that it buys


class _ExpectedFarm(NamedTuple):
    """The farm that is being projected. The classes are those of classes.py."""

    head: Floats  # [herd, cohort]
    shares: Floats  # [herd, cohort, class, locus]: of the cohort
    heifer_variance: Floats  # [cohort]: of the number of heifers
    totals: Floats  # [herd, class, locus]: numbers of animals, as of the last `_count_classes`
    incoming: Floats  # [class, locus]: shares of this year's calves, or of the animals bought


def expect_herd(start: StartingHerds, rules: Rules, supply: Supply, sons: Sons | None = None) -> Expected:
    """Project each group of farms through the years.

    Args:
        start: The groups in year 0.
        rules: Their management.
        supply: What comes to them from outside.
        sons: If given, each group is a breed's nucleus, and the bulls bred from it are written into `supply`.

    Returns:
        The expected numbers in every year.
    """
    cohorts = MAX_AGE + rules.years + 1
    groups, _, _, classes, loci = start.genes.shape
    farm = _ExpectedFarm(
        head=np.empty((2, cohorts)),
        shares=np.zeros((2, cohorts, classes, loci)),
        heifer_variance=np.empty(cohorts),
        totals=np.empty((2, classes, loci)),
        incoming=np.empty((classes, loci)),
    )
    expected = Expected(
        flows=np.zeros((groups, rules.years + 1, FLOWS)),
        alleles=np.zeros((groups, rules.years + 1, 2, loci)),
        affected=np.zeros((groups, rules.years + 1, loci)),
    )
    if sons is None:
        sons = new_sons(NO_BREEDING, start.breed[:0], rules)
    options = new_keeping_buffers(rules.priority) if rules.has_options else None
    _project_groups(start, rules, supply, sons, farm, options, expected)
    return expected


@kernel
def _project_groups(
    start: StartingHerds,
    rules: Rules,
    supply: Supply,
    sons: Sons,
    farm: _ExpectedFarm,
    options: KeepingBuffers | None,
    expected: Expected,
) -> None:
    """Fill in `expected`. The first four arguments are as for `expect_herd`.

    `farm` is working space, and so is `options`, which is None unless the rules have any.
    """
    loci = len(rules.eliminate)
    for group in range(len(start.farms)):
        main_cap = start.caps[group, MAIN]
        young_cap = start.caps[group, REPLACEMENT]
        _start_farm(farm, start.head[group], start.genes[group])
        for year in range(rules.years + 1):
            flows = expected.flows[group, year]
            market = supply.market[group, year]
            death = rules.death[year]
            if year > 0:
                vacancy_variance = _cows_leave(farm, options, rules, year, flows)
                _promote_heifers(farm, rules, year, main_cap, vacancy_variance, flows)
                if options is not None and rules.market == TOP_UP:
                    _buy_animals(farm, MAIN, main_cap, market, death, rules.market_ages, year)
            cows = _count_classes(farm, MAIN)
            flows[COWS] = cows

            if year > 0:
                flows[CONCEPTIONS] = cows * rules.calving_rate
                living = conceive(
                    farm.incoming,
                    expected.affected[group, year],
                    farm.totals[MAIN],
                    cows,
                    supply.bulls[group, year - 1],
                    supply.safest[group, year - 1],
                    supply.population[group, year],
                    rules,
                    year,
                )
                _rear_calves(farm, options, rules, year, cows, living, young_cap)
                if options is not None and rules.market == MALE_BIRTH:
                    _buy_animals(farm, REPLACEMENT, young_cap, market, death, rules.market_ages, year)
            flows[HEIFERS] = _count_classes(farm, REPLACEMENT)

            alleles = expected.alleles[group, year]
            for herd in range(2):
                for locus in range(loci):
                    alleles[herd, locus] = farm.totals[herd, SOME, locus] + farm.totals[herd, TWO, locus]
            if len(sons.per_year):
                bulls = supply.bulls[group]
                safest = supply.safest[group]
                buy_sons(sons, group, year, alleles, cows, flows[HEIFERS], death, bulls, safest)


@inlined
def _start_farm(farm: _ExpectedFarm, head: Floats, numbers: Floats) -> None:
    """Set the `farm` to year 0, from its `head` [herd, age] and `numbers` [herd, age, class, locus]."""
    for cohort in range(len(farm.heifer_variance)):
        farm.head[MAIN, cohort] = 0
        farm.head[REPLACEMENT, cohort] = 0
        farm.heifer_variance[cohort] = 0
    for herd in range(2):
        for age in range(MAX_AGE + 1):
            n = head[herd, age]
            if n > 0:
                _join(farm, herd, cohort_of(age, 0), n, numbers[herd, age], 1 / n)


@inlined
def _sum(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@helper
def _count_classes(farm: _ExpectedFarm, herd: int) -> float:
    """Count the animals of each class in a `herd` into `farm.totals`, and return the number of them all."""
    totals = farm.totals[herd].flat
    for cell in range(farm.incoming.size):
        totals[cell] = 0
    for cohort in range(len(farm.heifer_variance)):
        n = farm.head[herd, cohort]
        if n > NOBODY:
            shares = farm.shares[herd, cohort].flat
            for cell in range(farm.incoming.size):
                totals[cell] += n * shares[cell]
    return _sum(farm.head[herd])


@helper
def _join(farm: _ExpectedFarm, herd: int, cohort: int, n: float, classes: Floats, scale: float) -> None:
    """Add `n` animals to a `cohort` of a `herd`. Their shares are `scale` × `classes` [class, locus]."""
    if n > 0:
        farm.head[herd, cohort] += n
        new = n / farm.head[herd, cohort]
        shares = farm.shares[herd, cohort]
        for row in range(len(classes)):
            for locus in range(classes.shape[1]):
                shares[row, locus] = (1 - new) * shares[row, locus] + new * scale * classes[row, locus]


@inlined
def _cows_leave(
    farm: _ExpectedFarm, options: KeepingBuffers | None, rules: Rules, year: int, flows: Floats
) -> float:
    """Step 1: cows leave by their age or as carriers. Returns the binomial variance of their number."""
    variance = 0.0
    for cohort in range(cohort_of(0, year)):
        n = farm.head[MAIN, cohort]
        stays = 1 - rules.leaving[MAIN, age_of(cohort, year - 1)]
        if options is not None and rules.cull_carriers[year] > 0 and n > NOBODY:
            stays *= cull_carriers(farm.shares[MAIN, cohort], rules.culled, rules.cull_carriers[year])
        variance += n * stays * (1 - stays)
        flows[COWS_GONE] += n * (1 - stays)
        farm.head[MAIN, cohort] = n * stays
    return variance


@inlined
def _eligible_share(age: int, leaves: float, min_age: int, promotion: int) -> float:
    """The share of the heifers of an `age` who may be promoted, when the share `leaves` draw "leave"."""
    if age < min_age:
        return 0.0
    if promotion == FILL_FIRST:
        return 1.0
    if promotion == CULL_FIRST:
        return 1 - leaves
    return leaves


@inlined
def _promote_heifers(
    farm: _ExpectedFarm, rules: Rules, year: int, cap: float, vacancy_variance: float, flows: Floats
) -> None:
    """Step 2: heifers fill the main herd up to its `cap`, as far as there are any, and others leave."""
    candidates = 0.0
    variance = vacancy_variance  # of the candidates less the vacancies
    for cohort in range(cohort_of(0, year)):
        n = farm.head[REPLACEMENT, cohort]
        leaves = rules.leaving[REPLACEMENT, age_of(cohort, year - 1)]
        eligible = _eligible_share(age_of(cohort, year), leaves, rules.min_age, rules.promotion)
        candidates += n * eligible
        variance += farm.heifer_variance[cohort] * eligible**2 + n * eligible * (1 - eligible)
    taken, _ = expected_minimum(candidates, cap - _sum(farm.head[MAIN]), variance)
    flows[PROMOTED] = taken
    chance_if_eligible = taken / max(candidates, NOBODY)

    for cohort in range(cohort_of(0, year)):
        n = farm.head[REPLACEMENT, cohort]
        if n == 0:
            continue
        leaves = rules.leaving[REPLACEMENT, age_of(cohort, year - 1)]
        eligible = _eligible_share(age_of(cohort, year), leaves, rules.min_age, rules.promotion)
        promoted = eligible * chance_if_eligible
        _join(farm, MAIN, cohort, n * promoted, farm.shares[REPLACEMENT, cohort], 1.0)
        stays = 1 - leaves  # under `draw_first` the promoted were all among those who drew "leave"
        if rules.promotion == FILL_FIRST:
            stays *= 1 - promoted
        elif rules.promotion == CULL_FIRST:
            stays = max(stays - promoted, 0.0)
        flows[HEIFERS_GONE] += n * (1 - stays - promoted)
        farm.heifer_variance[cohort] = farm.heifer_variance[cohort] * stays**2 + n * stays * (1 - stays)
        farm.head[REPLACEMENT, cohort] = n * stays


@inlined
def _rear_calves(
    farm: _ExpectedFarm,
    options: KeepingBuffers | None,
    rules: Rules,
    year: int,
    cows: float,
    living: float,
    cap: float,
) -> None:
    """Step 5: calves from `farm.incoming` fill the replacement herd up to its `cap`.

    `cows` is the number of cows, and `living` the share of their calves that live.
    """
    female = rules.female_share[year]
    chance = rules.calving_rate * female * living  # that a cow has a living heifer calf
    born = cows * chance
    born_variance = cows * chance * (1 - chance)
    room = max(cap - _sum(farm.head[REPLACEMENT]), 0.0)
    room_variance = _sum(farm.heifer_variance)
    if rules.market == MALE_BIRTH:  # equation 4: a binomial share of the places is for home-bred calves
        room_variance = room_variance * female**2 + room * female * (1 - female)
        room *= female
    kept, chance_of_too_few = expected_minimum(born, room, born_variance + room_variance)

    tested = rules.tested_share[year]
    untested_kept = 1 - tested
    if options is not None and rules.keep_non_carriers_first[year] and 0 < kept < born:
        untested_kept = keep_non_carriers_first(
            farm.incoming, options, rules.priority, tested, cows, chance, room, room_variance
        )
    if options is not None and len(farm.incoming) == ALL_CLASSES:
        mix_tested_and_untested(farm.incoming, untested_kept)
    cohort = cohort_of(0, year)
    _join(farm, REPLACEMENT, cohort, kept, farm.incoming, 1.0)
    farm.heifer_variance[cohort] = chance_of_too_few * born_variance + (1 - chance_of_too_few) * room_variance


@helper
def _buy_animals(
    farm: _ExpectedFarm, herd: int, cap: float, freq: Floats, death: Floats, ages: Floats, year: int
) -> None:
    """Fill a `herd` up to its `cap` with untested animals of the market's `freq` and `ages`."""
    for locus in range(len(freq)):
        some, two = living_at(freq[locus], death[locus])
        farm.incoming[SOME, locus] = some
        farm.incoming[TWO, locus] = two
        set_knowledge(farm.incoming, locus, True, False)
    vacancies = cap - _sum(farm.head[herd])
    for age in range(MAX_AGE + 1):
        _join(farm, herd, cohort_of(age, year), vacancies * ages[age], farm.incoming, 1.0)
