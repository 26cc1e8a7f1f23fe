"""`model: herd` in expectation: the same five steps on fractions of animals, with loci taken as independent.

A herd can lose from bad luck but not gain past its cap, so each "as many as there are, or as there is room
for" is the mean of the smaller of two normal variables, not the smaller of two means.
"""

import math
from typing import NamedTuple

import numpy as np

from herdsim.limits import MAX_AGE
from herdsim.model.arrays import (
    CULL_FIRST,
    DRAW_FIRST,
    FILL_FIRST,
    MAIN,
    MALE_BIRTH,
    NO_BREEDING,
    REPLACEMENT,
    TOP_UP,
    Floats,
    Ints,
    Rules,
)
from herdsim.model.compiler.jit import helper, inlined, kernel
from herdsim.model.kernel.cohorts import age_of, cohort_of
from herdsim.model.kernel.genes import living_at
from herdsim.model.projection.outline import SOME, TWO, StartingHerds
from herdsim.model.projection.sons import Sons, buy_sons, new_sons

NOBODY = 1e-9
QUANTILES = 64
COWS, HEIFERS, PROMOTED, COWS_GONE, HEIFERS_GONE, CONCEPTIONS = range(6)


class Expected(NamedTuple):
    """On each group's average farm."""

    flows: Floats  # [group, year, COWS … CONCEPTIONS]: head
    alleles: Floats  # [group, year, herd, locus]
    affected: Floats  # [group, year, locus]


class Supply(NamedTuple):
    """The frequencies in what comes to each group from outside."""

    bulls: Floats  # [group, year − 1, locus]
    safest: Floats  # the same for the cleanest bull
    population: Floats  # [group, year, locus]
    market: Floats  # [group, year, locus]


class _State(NamedTuple):
    head: Floats  # [herd, cohort]
    genes: Floats  # [herd, cohort, SOME or TWO, locus]: share of the cohort
    noise: Floats  # [cohort]: variance of the number of heifers
    totals: Floats  # [herd, SOME or TWO, locus]: head
    incoming: Floats  # [SOME or TWO, locus]: share of the calves, or of the animals bought
    # For keeping the cleanest:
    order: Ints  # the loci, by falling priority
    loads: Floats  # [locus + 1, unwanted alleles]
    kept: Floats  # [unwanted alleles]
    cleanest: Floats  # [this rank or the next, quantile]: the share of all calves that are kept from below it


def expect_herd(start: StartingHerds, rules: Rules, supply: Supply, sons: Sons | None = None) -> Expected:
    """With `sons` each group is a nucleus, and its bulls in `supply` give way to the new ones."""
    cohorts, loci = MAX_AGE + rules.years + 1, len(rules.eliminate)
    state = _State(
        np.empty((2, cohorts)),
        np.zeros((2, cohorts, 2, loci)),
        np.empty(cohorts),
        np.empty((2, 2, loci)),
        np.empty((2, loci)),
        np.argsort(-rules.priority, kind="stable"),
        np.empty((loci + 1, 2 * loci + 3)),
        np.empty(2 * loci + 3),
        np.empty((2, QUANTILES + 1)),
    )
    shape = (len(start.farms), rules.years + 1)
    out = Expected(np.zeros((*shape, 6)), np.zeros((*shape, 2, loci)), np.zeros((*shape, loci)))
    _run(start, rules, supply, sons or new_sons(NO_BREEDING, start.breed[:0], rules), state, out)
    return out


@kernel
def _run(
    start: StartingHerds, rules: Rules, supply: Supply, sons: Sons, state: _State, out: Expected
) -> None:
    loci = len(rules.eliminate)
    for group in range(len(start.farms)):
        (main_cap, young_cap), market = start.caps[group], supply.market[group]
        for cohort in range(len(state.noise)):
            state.head[MAIN, cohort] = state.head[REPLACEMENT, cohort] = state.noise[cohort] = 0
        for herd in range(2):
            for age in range(MAX_AGE + 1):
                n = start.head[group, herd, age]
                if n > 0:
                    _join(state, herd, cohort_of(age, 0), n, start.genes[group, herd, age], 1 / n)
        for year in range(rules.years + 1):
            flows, alleles = out.flows[group, year], out.alleles[group, year]
            if year > 0:
                noise = _cows_leave(state, rules, year, flows)
                _promote(state, rules, year, main_cap, noise, flows)
                if rules.market == TOP_UP:
                    _buy(state, MAIN, main_cap, rules, year, market[year])
            flows[COWS] = cows = _total(state, MAIN)
            if year > 0:
                flows[CONCEPTIONS] = cows * rules.calving_rate
                living = _conceive(state, rules, year, cows, supply, group, out.affected[group, year])
                _rear(state, rules, year, cows, living, young_cap)
                if rules.market == MALE_BIRTH:
                    _buy(state, REPLACEMENT, young_cap, rules, year, market[year])
            flows[HEIFERS] = _total(state, REPLACEMENT)
            for herd in range(2):
                for locus in range(loci):
                    alleles[herd, locus] = state.totals[herd, SOME, locus] + state.totals[herd, TWO, locus]
            if len(sons.per_year):
                buy_sons(
                    sons,
                    group,
                    year,
                    alleles,
                    cows,
                    flows[HEIFERS],
                    rules.death[year],
                    supply.bulls[group],
                    supply.safest[group],
                )


@inlined
def _head(state: _State, herd: int) -> float:
    head = 0.0
    for n in state.head[herd]:
        head += n
    return head


@helper
def _total(state: _State, herd: int) -> float:
    """Count the herd's genotypes into `totals`, and return its head."""
    totals = state.totals[herd].flat
    for cell in range(state.incoming.size):
        totals[cell] = 0
    for cohort in range(len(state.noise)):
        n = state.head[herd, cohort]
        if n > NOBODY:
            genes = state.genes[herd, cohort].flat
            for cell in range(state.incoming.size):
                totals[cell] += n * genes[cell]
    return _head(state, herd)


@helper
def _join(state: _State, herd: int, cohort: int, n: float, genes: Floats, scale: float) -> None:
    if n > 0:
        state.head[herd, cohort] += n
        new, into = n / state.head[herd, cohort], state.genes[herd, cohort]
        for kind in range(2):
            for locus in range(genes.shape[1]):
                into[kind, locus] = (1 - new) * into[kind, locus] + new * scale * genes[kind, locus]


@helper
def _smaller(a: float, b: float, variance: float) -> tuple[float, float]:
    """The mean of min(A, B) where A − B has this variance, and the chance that A is the smaller."""
    if variance < NOBODY:
        return max(min(a, b), 0.0), 1.0 * (a < b)
    spread = math.sqrt(variance)
    z = (a - b) / spread
    larger = 0.5 * math.erfc(-z / math.sqrt(2))
    return max(a - spread * (z * larger + math.exp(-z * z / 2) / math.sqrt(math.tau)), 0.0), 1 - larger


@inlined
def _cows_leave(state: _State, rules: Rules, year: int, flows: Floats) -> float:
    """Returns the variance of the number that leave."""
    variance, rate = 0.0, rules.cull_carriers[year]
    for cohort in range(cohort_of(0, year)):
        n, genes = state.head[MAIN, cohort], state.genes[MAIN, cohort]
        stays = 1 - rules.leaving[MAIN, age_of(cohort, year - 1)]
        if rate > 0 and n > NOBODY:
            clean = 1.0
            for locus in range(len(rules.eliminate)):
                clean *= 1 - genes[SOME, locus] * rules.culled[locus]
            spared = 1 - rate * (1 - clean)
            stays *= spared
            for locus in range(len(rules.eliminate)):
                if rules.culled[locus] and spared > 0:
                    genes[SOME, locus] *= (1 - rate) / spared
                    genes[TWO, locus] *= (1 - rate) / spared
        variance += n * stays * (1 - stays)
        flows[COWS_GONE] += n * (1 - stays)
        state.head[MAIN, cohort] = n * stays
    return variance


@inlined
def _candidates(rules: Rules, cohort: int, year: int) -> float:
    """The share of a cohort of heifers that may be promoted."""
    if age_of(cohort, year) < rules.min_age:
        return 0.0
    leaves = rules.leaving[REPLACEMENT, age_of(cohort, year - 1)]
    return 1.0 if rules.promotion == FILL_FIRST else 1 - leaves if rules.promotion == CULL_FIRST else leaves


@inlined
def _promote(state: _State, rules: Rules, year: int, cap: float, variance: float, flows: Floats) -> None:
    supply = 0.0
    for cohort in range(cohort_of(0, year)):
        n, share = state.head[REPLACEMENT, cohort], _candidates(rules, cohort, year)
        supply += n * share
        variance += state.noise[cohort] * share**2 + n * share * (1 - share)
    taken, _ = _smaller(supply, cap - _head(state, MAIN), variance)
    flows[PROMOTED], chosen = taken, taken / max(supply, NOBODY)
    for cohort in range(cohort_of(0, year)):
        n = state.head[REPLACEMENT, cohort]
        if n == 0:
            continue
        promoted = _candidates(rules, cohort, year) * chosen
        _join(state, MAIN, cohort, n * promoted, state.genes[REPLACEMENT, cohort], 1.0)
        stays = 1 - rules.leaving[REPLACEMENT, age_of(cohort, year - 1)]
        if rules.promotion != DRAW_FIRST:
            stays = stays * (1 - promoted) if rules.promotion == FILL_FIRST else max(stays - promoted, 0.0)
        flows[HEIFERS_GONE] += n * (1 - stays - promoted)
        state.noise[cohort] = state.noise[cohort] * stays**2 + n * stays * (1 - stays)
        state.head[REPLACEMENT, cohort] = n * stays


@inlined
def _conceive(
    state: _State,
    rules: Rules,
    year: int,
    cows: float,
    supply: Supply,
    group: int,
    affected: Floats,
) -> float:
    """Put the living calves' genotypes in `incoming`, and return the share that live."""
    living, natural, per_cow = 1.0, rules.natural_service[year], 1 / max(cows, NOBODY)
    bulls, safest = supply.bulls[group, year - 1], supply.safest[group, year - 1]
    for locus in range(len(bulls)):
        carriers, death = state.totals[MAIN, SOME, locus] * per_cow, rules.death[year, locus]
        maternal = (carriers + state.totals[MAIN, TWO, locus] * per_cow) / 2
        on_others = bulls[locus]
        on_carriers = (
            safest[locus] if rules.avoid_carrier_matings[year] and rules.eliminate[locus] else on_others
        )
        if natural > 0:
            some, two = living_at(supply.population[group, year, locus], death)
            on_others += natural * ((some + two) / 2 - on_others)
            on_carriers += natural * ((some + two) / 2 - on_carriers)
        two = maternal * on_carriers
        some = maternal + carriers * on_carriers + (1 - carriers) * on_others - two
        affected[locus] = cows * rules.calving_rate * two
        lives = max(1 - two * death, NOBODY)
        state.incoming[SOME, locus] = (some - two * death) / lives
        state.incoming[TWO, locus] = two * (1 - death) / lives
        living *= lives
    return living


@inlined
def _rear(state: _State, rules: Rules, year: int, cows: float, living: float, cap: float) -> None:
    chance = rules.calving_rate * rules.female_share[year] * living
    born, born_noise = cows * chance, cows * chance * (1 - chance)
    room, room_noise = max(cap - _head(state, REPLACEMENT), 0.0), 0.0
    for noise in state.noise:
        room_noise += noise
    if rules.market == MALE_BIRTH:
        female = rules.female_share[year]
        room, room_noise = room * female, room_noise * female**2 + room * female * (1 - female)
    kept, short = _smaller(born, room, born_noise + room_noise)
    if rules.keep_non_carriers_first[year] and 0 < kept < born:
        _keep_non_carriers_first(state, rules.priority, cows, chance, room, room_noise)
    _join(state, REPLACEMENT, cohort_of(0, year), kept, state.incoming, 1.0)
    state.noise[cohort_of(0, year)] = short * born_noise + (1 - short) * room_noise


@helper
def _keep_non_carriers_first(
    state: _State, priority: Ints, cows: float, chance: float, room: float, room_noise: float
) -> None:
    """Change `incoming` to the genotypes of the cleanest calves that there is room for.

    The loci of each priority rank the calves that the graver loci left tied.
    """
    for quantile in range(QUANTILES + 1):
        p = chance * quantile / QUANTILES
        so_far, _ = _smaller(cows * p, room, cows * p * (1 - p) + room_noise)
        below = state.cleanest[0, quantile - 1] if quantile else 0.0
        state.cleanest[0, quantile] = max(so_far / (cows * chance), below) if quantile else 0.0
    first = 0
    for last in range(1, len(priority) + 1):
        if last == len(priority) or priority[state.order[last]] != priority[state.order[first]]:
            _keep_by(state, state.order[first:last], last < len(priority))
            first = last


@inlined
def _kept_below(cleanest: Floats, share: float) -> float:
    cell = min(int(share * QUANTILES), QUANTILES - 1)
    return cleanest[cell] + (share * QUANTILES - cell) * (cleanest[cell + 1] - cleanest[cell])


@inlined
def _keep_by(state: _State, loci: Ints, more_follow: bool) -> None:
    calves, loads, kept = state.incoming, state.loads, state.kept
    cleanest, next_rank = state.cleanest[0], state.cleanest[1]
    # loads[i, k]: the chance of k unwanted alleles at the loci before i
    for i in range(len(loci) + 1):
        for k in range(2 * i + 3):
            loads[i, k] = i == k == 0
    for i, locus in enumerate(loci):
        for k in range(2 * i + 1):
            loads[i + 1, k] += loads[i, k] * (1 - calves[SOME, locus])
            loads[i + 1, k + 1] += loads[i, k] * (calves[SOME, locus] - calves[TWO, locus])
            loads[i + 1, k + 2] += loads[i, k] * calves[TWO, locus]
    cleaner, share = 0.0, max(cleanest[QUANTILES], NOBODY)
    for quantile in range(QUANTILES + 1):
        next_rank[quantile] = 0
    for k in range(2 * len(loci) + 1):
        width, before = loads[len(loci), k], _kept_below(cleanest, cleaner)
        kept[k] = (_kept_below(cleanest, cleaner + width) - before) / width if width > NOBODY else 0.0
        for quantile in range(QUANTILES + 1 if more_follow and kept[k] > 0 else 0):
            next_rank[quantile] += _kept_below(cleanest, cleaner + width * quantile / QUANTILES) - before
        cleaner += width
    for quantile in range(QUANTILES + 1):
        cleanest[quantile] = next_rank[quantile]
    # kept[k]: the chance of being kept, given k unwanted alleles at the loci up to i
    for i in range(len(loci) - 1, -1, -1):
        locus = loci[i]
        none, one, two = 1 - calves[SOME, locus], calves[SOME, locus] - calves[TWO, locus], calves[TWO, locus]
        with_one = with_two = 0.0
        for k in range(2 * i + 1):
            with_one += loads[i, k] * one * kept[k + 1]
            with_two += loads[i, k] * two * kept[k + 2]
            kept[k] = none * kept[k] + one * kept[k + 1] + two * kept[k + 2]
        calves[SOME, locus], calves[TWO, locus] = (with_one + with_two) / share, with_two / share


@helper
def _buy(state: _State, herd: int, cap: float, rules: Rules, year: int, freq: Floats) -> None:
    for locus in range(len(freq)):
        some, two = living_at(freq[locus], rules.death[year, locus])
        state.incoming[SOME, locus], state.incoming[TWO, locus] = some, two
    vacancies = cap - _head(state, herd)
    for age in range(MAX_AGE + 1):
        _join(state, herd, cohort_of(age, year), vacancies * rules.market_ages[age], state.incoming, 1.0)
