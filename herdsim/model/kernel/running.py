"""Monte Carlo simulation of a scenario: first what a replicate's farms have in common, then the farms.

Farms affect one another only through the bulls and the population's frequency. `draw_shared` draws those once
for each replicate, and `simulate` can then run any of the farms apart from the others.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from herdsim.model import unknowns
from herdsim.model.arrays import (
    HERD,
    MAIN,
    NO_BREEDING,
    UNKNOWN,
    Draws,
    Farms,
    Floats,
    Ints,
    Plan,
    Rules,
    Totals,
    Words,
)
from herdsim.model.kernel.census import BASE, SQUARES, SUM, Counts, Sums, new_census, new_sums
from herdsim.model.kernel.founders import new_founders
from herdsim.model.kernel.genes import HALF, LOCI_PER_WORD, pack
from herdsim.model.kernel.genotyping import todays_tests
from herdsim.model.kernel.herd import new_farm_buffers, run_herds
from herdsim.model.kernel.keys import key_of
from herdsim.model.kernel.nucleus import BullSelection, new_bull_selection
from herdsim.model.kernel.rolls import farm_rolls, nucleus_rolls
from herdsim.model.kernel.setting import Setting, options_of, prepare
from herdsim.model.kernel.slots import new_slot_buffers, run_slots
from herdsim.model.kernel.streams import U
from herdsim.model.kernel.teams import add_team_freq, teams_of
from herdsim.model.untested import sampled_genotypes

# One call of a kernel runs at most this many farms, and at most this many farms × years × loci.
FARMS_AT_ONCE = 100
CELLS_AT_ONCE = 100_000


class Summary(NamedTuple):
    """Each farm over its replicates. A figure is NaN where there never were animals."""

    mean: Floats  # [farm, MAIN or BOTH, locus, year]: of the frequency
    sd: Floats  # [farm, MAIN or BOTH, locus, year]
    head: Floats  # [farm, herd, year]: the mean
    non_carriers: Floats  # [farm, locus, year]: share of the cows with no unwanted allele
    affected: Floats  # [farm, locus, year]: the mean number of conceptions
    arrivals: Counts  # [farm, STAYS or FIRST, threshold, locus, year]: as in census.Sums
    returns: Counts  # [farm, threshold, locus]: as in census.Sums


def draw_shared(farms: Farms, rules: Rules, plan: Plan, replicates: int, seed: int) -> Draws:
    """Draw what all farms of a replicate share: the breeds' frequencies, untested bulls and bred bulls.

    Args:
        farms: The population.
        rules: Its management.
        plan: Its bulls.
        replicates: The number of replicates.
        seed: The run's seed.

    Returns:
        The draws, for `prepare`.
    """
    rng = np.random.default_rng(key_of(seed, "unknowns"))
    teams = teams_of(plan)
    freq = unknowns.draw_frequencies(farms.posterior, replicates, rng)

    bulls_differ = plan.breeding is not None or (plan.dosages == UNKNOWN).any()
    bull_replicates = replicates if bulls_differ else 1
    called = pack(plan.dosages)
    bulls = np.zeros((bull_replicates, len(called), teams.first_new[-1]), U)
    bulls[:, :, : len(plan.dosages)] = called
    _draw_untested_bulls(bulls, farms, rules, plan, freq.breed, rng)

    population_replicates = replicates if plan.breeding else 1
    draws = Draws(
        breed_freq=freq.breed,
        weight=freq.weight,
        bulls=bulls,
        team_freq=np.zeros((bull_replicates, len(teams.first) - 1, farms.breeds, farms.loci)),
        population_freq=np.tile(rules.population_freq, (population_replicates, 1, 1, 1)),
        bull_freq=np.zeros((rules.years, farms.breeds, farms.loci)),
        merit_lost=np.zeros((replicates, rules.years, farms.breeds)),
        carriers_bought=np.zeros((rules.years + 1, farms.breeds)),
        fewest_cows=np.zeros((replicates, farms.breeds), np.int64),
    )
    if plan.breeding:
        # A nucleus has cows of many farms, so its unknown genotypes are drawn at the mean frequency of those
        # farms. A very large weight keeps its own frequency from varying around that.
        for_nucleus = draws._replace(breed_freq=freq.pooled, weight=np.full_like(freq.weight, 1e15))
        _breed_bulls(draws, farms, prepare(farms, rules, plan, for_nucleus), plan, seed)
    add_team_freq(teams, bulls, draws.team_freq)
    draws.bull_freq[:] = np.minimum(draws.team_freq.mean(axis=0)[teams.of_year[1:]], 1)
    return draws


def _draw_untested_bulls(
    bulls: Words, farms: Farms, rules: Rules, plan: Plan, in_cows: Floats, rng: np.random.Generator
) -> None:
    """Fill in the unknown genotypes of `bulls`. `in_cows` is the frequency, as [replicate, breed, locus]."""
    if farms.untested:  # the same joint sample as the cows get, since a bull and his daughters go together
        untested = np.flatnonzero((plan.dosages == UNKNOWN).any(axis=1))
        genotypes = sampled_genotypes(farms.untested, len(farms.animals.codes) + untested, len(bulls))
        bulls[:, :, untested] |= genotypes[:, :, np.arange(len(bulls)) % genotypes.shape[2]].T
        return
    cows_by_breed = farms.head[:, MAIN].sum(axis=0)
    beta = unknowns.bulls_beta(plan.dosages, plan.breeds, in_cows, cows_by_breed)
    for locus in np.flatnonzero((plan.dosages == UNKNOWN).any(axis=0)).tolist():
        untested, dosages = unknowns.draw_bulls(plan, locus, beta[..., locus], rules.death[0, locus], rng)
        word, bit = divmod(locus, LOCI_PER_WORD)
        genotypes = (dosages >= 1).astype(U) | (dosages == 2).astype(U) << HALF
        bulls[:, word, untested] |= genotypes << U(bit)


def _breed_bulls(draws: Draws, farms: Farms, setting: Setting, plan: Plan, seed: int) -> None:
    """Run each breed's nucleus. The `setting` shares its bulls with the `draws`, which get the results."""
    breeding = plan.breeding
    assert breeding is not None
    rules = setting.rules
    replicates = len(draws.merit_lost)
    service = breeding.service(rules.years)
    for breed in np.flatnonzero(breeding.per_year).tolist():
        selection = new_bull_selection(
            breeding, breed, int(setting.teams.first_new[breed]), rules, replicates
        )
        _run_nucleus(farms, setting, selection, breeding.nucleus_cows, seed)
        draws.merit_lost[:, :, breed] = np.einsum("re,ye->ry", selection.lost, service)  # by year of use
        draws.fewest_cows[:, breed] = selection.fewest
        draws.carriers_bought[:, breed] = selection.carriers.mean(axis=0) / selection.per_year


def _run_nucleus(farms: Farms, setting: Setting, selection: BullSelection, cows: int, seed: int) -> None:
    """Run one breed's nucleus of up to this many `cows`, in every replicate."""
    rules = setting.rules
    replicates = len(selection.lost)
    census = new_census(rules.years, farms.loci)
    options = options_of(setting)
    no_sums = new_sums(0, 0, rules.years, census, np.zeros((0, farms.loci)))
    for roll in nucleus_rolls(farms, selection.breed, cows, rules, replicates, seed):
        head = roll.first[1]
        founders = new_founders(head, farms.breeds, farms.animals)
        buffers = new_farm_buffers(head, setting)
        known = todays_tests(farms.animals, roll, rules, whole_herd_year=0)
        run_herds(farms.animals, roll, known, founders, buffers, setting, options, census, no_sums, selection)
        selection = selection._replace(first_replicate=selection.first_replicate + len(roll.keys))


def simulate(
    farms: Farms,
    chosen: Ints,
    setting: Setting,
    thresholds: Floats,
    seed: int,
    take: Callable[[Summary], None] = lambda summary: None,
) -> Totals:
    """Simulate every replicate of some of the farms.

    Args:
        farms: The population.
        chosen: The numbers of the farms to simulate.
        setting: The scenario, from `prepare`.
        thresholds: [threshold, locus]: the frequencies to time each farm to, with NaN for none.
        seed: The run's seed.
        take: Is given the summaries of the farms, a few at a time and in order.

    Returns:
        The sums over the chosen farms, in each replicate.
    """
    rules = setting.rules
    replicates = len(setting.founder_distribution.freq)
    caps = farms.caps(rules.replacement_ratio)[chosen]
    founders = new_founders(int(caps.sum(axis=1).max()), farms.breeds, farms.animals)
    census = new_census(rules.years, farms.loci)
    farm_buffers = new_farm_buffers(int(caps.max()), setting)
    slot_buffers = new_slot_buffers(founders, setting)
    options = options_of(setting)
    no_selection = new_bull_selection(NO_BREEDING, 0, 0, rules, 0)

    at_once = min(FARMS_AT_ONCE, max(1, CELLS_AT_ONCE // census.affected.size))
    sums = None
    for roll in farm_rolls(farms, chosen, rules, replicates, seed, at_once):
        sums = new_sums(len(roll.keys), replicates, rules.years, census, thresholds, sums)
        if rules.model == HERD:
            known = todays_tests(
                farms.animals, roll, rules, options.genotyping.whole_herd_year if options else 0
            )
            run_herds(
                farms.animals,
                roll,
                known,
                founders,
                farm_buffers,
                setting,
                options,
                census,
                sums,
                no_selection,
            )
        else:
            run_slots(farms.animals, roll, founders, slot_buffers, setting, census, sums)
        take(_summary(sums, replicates, rules.years + 1))
    assert sums is not None
    return sums.totals()


def _summary(sums: Sums, replicates: int, censuses: int) -> Summary:
    """Means and standard deviations from the `sums` over all `replicates`, for the first `censuses` years."""
    occupied = np.where(sums.occupied > 0, sums.occupied, np.nan)[:, :, None, :censuses]
    base = sums.moments[:, :, BASE, :, :censuses]
    total = sums.moments[:, :, SUM, :, :censuses]
    squares = sums.moments[:, :, SQUARES, :, :censuses]
    variance = np.maximum(squares - total**2 / occupied, 0) / np.maximum(occupied - 1, 1)
    cows = np.where(sums.head[:, MAIN] > 0, sums.head[:, MAIN], np.nan)[:, None, :censuses]
    return Summary(
        mean=np.clip(base + total / occupied, 0, 1),
        sd=np.sqrt(variance),
        head=sums.head[..., :censuses] / replicates,
        non_carriers=(cows - sums.carriers[..., :censuses]) / cows,
        affected=sums.affected[..., :censuses] / replicates,
        arrivals=sums.arrivals,
        returns=sums.returns,
    )


def simulate_farm(
    farm: Farms, rules: Rules, plan: Plan, replicates: int, seed: int, thresholds: Sequence[float] = (0.01, 0)
) -> tuple[Summary, Totals]:
    """Simulate a population of one farm.

    Args:
        farm: The population.
        rules: Its management.
        plan: Its bulls.
        replicates: The number of replicates.
        seed: The run's seed.
        thresholds: The frequencies to time it to, at every locus.

    Returns:
        Its summary, without the axis of farms, and its totals, which are its own replicates.
    """
    setting = prepare(farm, rules, plan, draw_shared(farm, rules, plan, replicates, seed))
    by_locus = np.outer(thresholds, np.ones(farm.loci))
    summaries: list[Summary] = []
    totals = simulate(farm, np.zeros(1, np.int64), setting, by_locus, seed, summaries.append)
    return Summary(*(figure[0] for figure in summaries[0])), totals
