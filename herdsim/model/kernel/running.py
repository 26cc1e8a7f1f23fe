"""Running a scenario's model: first what a replicate's farms have in common, then the farms."""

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
from herdsim.model.kernel.genes import HALF, pack
from herdsim.model.kernel.herd import new_yard, run_herds
from herdsim.model.kernel.keys import key_of
from herdsim.model.kernel.nucleus import BullSelection, new_stud
from herdsim.model.kernel.rolls import farm_rolls, nucleus_rolls
from herdsim.model.kernel.setting import Setting, prepare
from herdsim.model.kernel.slots import new_slots, run_slots
from herdsim.model.kernel.streams import U
from herdsim.model.kernel.teams import add_team_freq, teams_of

CELLS_AT_ONCE = 100_000  # farms × years × loci


class Summary(NamedTuple):
    """Each farm over its replicates. A figure is NaN where there never were animals."""

    mean: Floats  # [farm, MAIN or BOTH, locus, year]: frequency
    sd: Floats  # [farm, MAIN or BOTH, locus, year]
    head: Floats  # [farm, herd, year]
    clean: Floats  # [farm, locus, year]: share of the cows with no unwanted allele
    affected: Floats  # [farm, locus, year]
    arrivals: Counts  # these two as in census.Sums
    returns: Counts


def draw_shared(farms: Farms, rules: Rules, plan: Plan, replicates: int, seed: int) -> Draws:
    """The breeds' frequencies, the untested bulls and the bred ones, in each replicate."""
    rng, teams = np.random.default_rng(key_of(seed, "unknowns")), teams_of(plan)
    freq = unknowns.draw_frequencies(farms.posterior, replicates, rng)
    drawn = replicates if plan.breeding or (plan.dosages == UNKNOWN).any() else 1
    known = pack(plan.dosages)
    bulls = np.zeros((drawn, len(known), teams.first_new[-1]), U)
    bulls[:, :, : len(plan.dosages)] = known
    _draw_untested(bulls, farms, rules, plan, freq.breed, rng)
    draws = Draws(
        breed_freq=freq.breed,
        weight=freq.weight,
        bulls=bulls,
        team_freq=np.zeros((drawn, len(teams.first) - 1, farms.breeds, farms.loci)),
        population_freq=np.tile(rules.population_freq, (replicates if plan.breeding else 1, 1, 1, 1)),
        bull_freq=np.zeros((rules.years, farms.breeds, farms.loci)),
        merit_lost=np.zeros((replicates, rules.years, farms.breeds)),
        carriers_bought=np.zeros((rules.years + 1, farms.breeds)),
        fewest_cows=np.zeros((replicates, farms.breeds), np.int64),
    )
    if breeding := plan.breeding:
        # A nucleus has cows of many farms, so its gaps are drawn at their mean and not around it.
        pooled = draws._replace(breed_freq=freq.pooled, weight=np.full_like(freq.weight, 1e15))
        setting, service = prepare(farms, rules, plan, pooled), breeding.service(rules.years)
        for breed in np.flatnonzero(breeding.per_year).tolist():
            stud = new_stud(breeding, breed, int(teams.first_new[breed]), rules, replicates)
            _run_nucleus(farms, setting, stud, breeding.nucleus_cows, seed)
            lost = np.einsum("re,ye->ry", stud.lost[:, 1:], service)
            draws.merit_lost[:, :, breed], draws.fewest_cows[:, breed] = (
                lost * breeding.merit_sd[breed],
                stud.fewest,
            )
            draws.carriers_bought[:, breed] = stud.carriers.mean(axis=0) / stud.per_year
    add_team_freq(teams, bulls, draws.team_freq)
    draws.bull_freq[:] = np.minimum(draws.team_freq.mean(axis=0)[teams.of_year[1:]], 1)
    return draws


def _draw_untested(
    bulls: Words, farms: Farms, rules: Rules, plan: Plan, in_cows: Floats, rng: np.random.Generator
) -> None:
    beta = unknowns.bulls_beta(plan.dosages, plan.breeds, in_cows, farms.head[:, MAIN].sum(axis=0))
    for locus in np.flatnonzero((plan.dosages == UNKNOWN).any(axis=0)).tolist():
        untested, dosages = unknowns.draw_bulls(plan, locus, beta[..., locus], rules.death[0, locus], rng)
        bulls[:, locus // 32, untested] |= ((dosages >= 1) | (dosages == 2).astype(U) << HALF) << U(
            locus % 32
        )


def _run_nucleus(farms: Farms, setting: Setting, stud: BullSelection, cows: int, seed: int) -> None:
    rules = setting.rules
    census = new_census(rules.years, farms.loci)
    unused = new_sums(0, 0, rules.years, census, np.zeros((0, farms.loci)))
    for roll in nucleus_rolls(farms, stud.breed, cows, rules, len(stud.lost), seed):
        founders, yard = (
            new_founders(roll.first[1], farms.breeds, farms.animals),
            new_yard(roll.first[1], setting),
        )
        run_herds(farms.animals, roll, founders, yard, setting, census, unused, stud)
        stud = stud._replace(first_replicate=stud.first_replicate + len(roll.keys))


def simulate(
    farms: Farms,
    chosen: Ints,
    setting: Setting,
    thresholds: Floats,
    seed: int,
    take: Callable[[Summary], None] = lambda summary: None,
) -> Totals:
    """The totals of the chosen farms. `take` gets their summaries, a few farms at a time and in order.

    `thresholds` is [threshold, locus], with NaN for none.
    """
    rules, replicates = setting.rules, len(setting.doubt.freq)
    caps = farms.caps(rules.replacement_ratio)[chosen]
    founders = new_founders(int(caps.sum(axis=1).max()), farms.breeds, farms.animals)
    census, sums = new_census(rules.years, farms.loci), None
    yard, slots = new_yard(int(caps.max()), setting), new_slots(founders, setting)
    no_stud = new_stud(NO_BREEDING, 0, 0, rules, 0)
    at_once = min(100, max(1, CELLS_AT_ONCE // census.affected.size))
    for roll in farm_rolls(farms, chosen, rules, seed, at_once):
        sums = new_sums(len(roll.keys), replicates, rules.years, census, thresholds, sums)
        if rules.model == HERD:
            run_herds(farms.animals, roll, founders, yard, setting, census, sums, no_stud)
        else:
            run_slots(farms.animals, roll, founders, slots, setting, census, sums)
        take(_summary(sums, replicates, rules.years + 1))
    assert sums is not None
    return sums.totals()


def _summary(sums: Sums, replicates: int, years: int) -> Summary:
    occupied = np.where(sums.occupied > 0, sums.occupied, np.nan)[:, :, None, :years]
    base, total, squares = (sums.moments[:, :, kind, :, :years] for kind in (BASE, SUM, SQUARES))
    cows = np.where(sums.head[:, MAIN] > 0, sums.head[:, MAIN], np.nan)[:, None, :years]
    return Summary(
        mean=np.clip(base + total / occupied, 0, 1),
        sd=np.sqrt(np.maximum(squares - total**2 / occupied, 0) / np.maximum(occupied - 1, 1)),
        head=sums.head[..., :years] / replicates,
        clean=(cows - sums.carriers[..., :years]) / cows,
        affected=sums.affected[..., :years] / replicates,
        arrivals=sums.arrivals,
        returns=sums.returns,
    )


def simulate_farm(
    farm: Farms, rules: Rules, plan: Plan, replicates: int, seed: int, thresholds: Sequence[float] = (0.01, 0)
) -> tuple[Summary, Totals]:
    """A population of one farm, whose totals are therefore its own replicates."""
    setting = prepare(farm, rules, plan, draw_shared(farm, rules, plan, replicates, seed))
    limits, summaries = np.outer(thresholds, np.ones(farm.loci)), list[Summary]()
    totals = simulate(farm, np.zeros(1, np.int64), setting, limits, seed, summaries.append)
    return Summary(*(each[0] for each in summaries[0])), totals
