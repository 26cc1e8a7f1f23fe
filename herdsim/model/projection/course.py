"""A population's expected course under any of the models, without simulation."""

from dataclasses import dataclass

import numpy as np

from herdsim.model.arrays import HERD, MAIN, NO_MARKET, SLOTS, Breeding, Farms, Floats, Rules
from herdsim.model.projection.herd import CONCEPTIONS, Expected, Supply, expect_herd
from herdsim.model.projection.linear import expect_continuous, expect_slots
from herdsim.model.projection.outline import StartingHerds, outline
from herdsim.model.projection.sons import new_sons

GROUPS = 128  # farms are pooled into this many for the population's figures


@dataclass(frozen=True)
class Trajectory:
    freq: Floats  # [year, locus], over both herds; NaN with no animals left
    main_freq: Floats  # [year, locus]
    head: Floats  # [year, herd]
    affected: Floats  # [year, locus]
    conceptions: Floats  # [year]

    @property
    def affected_share(self) -> Floats:
        return self.affected / np.maximum(self.conceptions, 1e-9)[..., None]


@dataclass(frozen=True)
class Projection(Trajectory):
    by_breed: Trajectory  # of the farms that count under each, with the breed as the first axis
    bulls: Floats  # [year − 1, breed, locus]: the team's frequency, new bulls included
    safest: Floats  # the same for its cleanest bull
    merit_lost: Floats  # [year − 1, breed]: by the team, to the penalty on young bulls
    rules: Rules  # with population_freq following this projection


def project(
    start: StartingHerds, rules: Rules, bulls: Floats, safest: Floats, breeding: Breeding | None = None
) -> Projection:
    """`bulls` is the frequency in today's bulls as they are used, and `safest` in the cleanest of them.

    Both are [year − 1, breed, locus], or [year − 1, locus] for one team that serves every breed.
    """
    follows = (rules.market != NO_MARKET and np.isnan(rules.market_freq).any()) or rules.natural_service.any()
    # A year's purchases depend on earlier years alone, so each pass settles at least one more year.
    for _ in range(rules.years + 1):
        projection = expect(start, rules, bulls, safest, breeding)
        if not follows or np.abs(projection.rules.population_freq - rules.population_freq).max() < 1e-10:
            break
        rules = projection.rules
    return projection


def expect(
    start: StartingHerds, rules: Rules, bulls: Floats, safest: Floats, breeding: Breeding | None = None
) -> Projection:
    """Like `project`, but with each breed's frequency as `rules` has it."""
    breeds = len(rules.mating)
    bulls, safest = (_by_breed(each, breeds) for each in (bulls, safest))
    start = start.take((start.farms > 0) | (breeds > 1 or breeding is not None))
    mix, lost = np.einsum("gc,cb->gb", start.blend, rules.mating), np.zeros((rules.years, breeds))
    if breeding:
        is_nucleus = (start.farms == 0) & (breeding.per_year[start.breed] > 0)
        nuclei, mix[is_nucleus] = start.take(is_nucleus), start.blend[is_nucleus]
        supply, sons = (
            _supply(nuclei, nuclei.blend, rules, bulls, safest),
            new_sons(breeding, nuclei.breed, rules),
        )
        expect_herd(nuclei, rules, supply, sons)  # puts the new bulls into `supply`
        bulls[:, nuclei.breed], safest[:, nuclei.breed] = (each.swapaxes(0, 1) for each in supply[:2])
        lost[:, nuclei.breed] = np.einsum("ye,ge->yg", sons.service, sons.lost)

    expected, pools = _expect(start, mix, rules, bulls, safest), start.farms == 0
    weights = np.concatenate([start.farms[None], start.farms * (start.breed == np.arange(breeds)[:, None])])
    whole, *_ = areas = _course(*(np.einsum("ug,g...->u...", weights, each) for each in expected))
    own = _course(*(each[pools] for each in expected))[0] if pools.any() else whole[1:]
    before = np.nan_to_num(np.concatenate([own[:, :1], own[:, :-1]], axis=1)).swapaxes(0, 1).copy()
    by_breed = Trajectory(*(each[1:] for each in areas))
    freq, main_freq, head, affected, conceptions = (each[0] for each in areas)
    rules = rules._replace(population_freq=before)
    return Projection(freq, main_freq, head, affected, conceptions, by_breed, bulls, safest, lost, rules)


def flows_by_farm(farms: Farms, projection: Projection) -> Floats:
    """[farm, year, flow] for each farm on its own."""
    at_once = max(1, 4000 // farms.loci)  # keeps the working arrays in the processor's cache
    parts, rules, mix = [], projection.rules, farms.mix(projection.rules.mating)
    for first in range(0, len(farms), at_once):
        start = outline(farms, rules, first, np.arange(min(at_once, len(farms) - first)))
        parts.append(
            _expect(start, mix[first : first + at_once], rules, projection.bulls, projection.safest).flows
        )
    return np.concatenate(parts)


def _by_breed(teams: Floats, breeds: int) -> Floats:
    years, loci = len(teams), teams.shape[-1]
    return np.broadcast_to(teams.reshape(years, -1, loci), (years, breeds, loci)).copy()


def _course(
    flows: Floats, alleles: Floats, affected: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    head = flows[..., :2]
    with np.errstate(invalid="ignore", divide="ignore"):
        freq = np.clip(alleles.sum(axis=-2) / (2 * head.sum(axis=-1, keepdims=True)), 0, 1)
        main_freq = np.clip(alleles[..., MAIN, :] / (2 * head[..., MAIN, None]), 0, 1)
    return freq, main_freq, head, affected, flows[..., CONCEPTIONS]


def _supply(start: StartingHerds, mix: Floats, rules: Rules, bulls: Floats, safest: Floats) -> Supply:
    population = np.einsum("gb,ybl->gyl", start.blend, rules.population_freq, order="C")
    cleanest = np.ones((len(mix), rules.years, bulls.shape[2]))
    for breed in range(mix.shape[1]):
        np.minimum(cleanest, safest[:, breed], out=cleanest, where=mix[:, breed, None, None] > 0)
    team = np.einsum("gb,ybl->gyl", mix, bulls, order="C")
    return Supply(team, cleanest, population, rules.market_path(population))


def _expect(start: StartingHerds, mix: Floats, rules: Rules, bulls: Floats, safest: Floats) -> Expected:
    supply = _supply(start, mix, rules, bulls, safest)
    if rules.model == HERD:
        return expect_herd(start, rules, supply)
    by_year = (each.swapaxes(0, 1) for each in (supply.market, supply.bulls))
    return (expect_slots if rules.model == SLOTS else expect_continuous)(start, rules, *by_year)
