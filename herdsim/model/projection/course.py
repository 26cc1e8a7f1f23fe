"""The deterministic projection of a population: its expected trajectory under any model, with no simulation.

Each group of farms is projected apart, and the groups are then summed. Bought animals and natural-service
bulls can follow the population's own frequency, which couples the groups. That is solved by fixed-point
iteration.
"""

from dataclasses import dataclass

import numpy as np

from herdsim.model.arrays import HERD, MAIN, NO_MARKET, SLOTS, Breeding, Farms, Floats, Rules
from herdsim.model.projection.herd import CONCEPTIONS, COWS, HEIFERS, Expected, Supply, expect_herd
from herdsim.model.projection.linear import expect_continuous, expect_slots
from herdsim.model.projection.outline import StartingHerds, outline
from herdsim.model.projection.sons import new_sons

GROUPS = 128  # farms are pooled into this many for the population's figures
TOLERANCE = 1e-10  # the change in frequency at which the iteration has converged
FARM_LOCI_AT_ONCE = 4000  # in `flows_by_farm`; keeps the working arrays in the processor's cache


@dataclass(frozen=True)
class Trajectory:
    """The expected figures of some farms, year by year."""

    freq: Floats  # [year, locus], over both herds; NaN with no animals left
    main_freq: Floats  # [year, locus]
    head: Floats  # [year, herd]
    affected: Floats  # [year, locus]: conceptions
    conceptions: Floats  # [year]

    @property
    def affected_share(self) -> Floats:
        """[year, locus]: the share of the conceptions that are affected."""
        return self.affected / np.maximum(self.conceptions, 1e-9)[..., None]


@dataclass(frozen=True)
class Projection(Trajectory):
    """The trajectory of the whole population, with those of its breeds and of its bulls."""

    by_breed: Trajectory  # of the farms that count under each breed, with the breed as the first axis
    bulls: Floats  # [year − 1, breed, locus]: the frequency in the team, new bulls included
    safest: Floats  # the same in its bull with the fewest unwanted alleles at that locus
    merit_lost: Floats  # [year − 1, breed]: by the team, to the penalty on young bulls
    rules: Rules  # with `population_freq` following this projection


def project(
    start: StartingHerds, rules: Rules, bulls: Floats, safest: Floats, breeding: Breeding | None = None
) -> Projection:
    """Project a population.

    Args:
        start: Its groups of farms in year 0, from `pooled`.
        rules: Its management.
        bulls: The frequency in today's bulls as they are used. It is [year − 1, breed, locus], or
            [year − 1, locus] for one team that serves every breed.
        safest: The same in the one of them with the fewest unwanted alleles at each locus.
        breeding: How new bulls are bred. With None, today's serve for ever.

    Returns:
        The projection.
    """
    market_follows = rules.market != NO_MARKET and np.isnan(rules.market_freq).any()
    is_coupled = market_follows or rules.natural_service.any()
    # A year's purchases depend on earlier years alone, so each pass settles at least one more year.
    for _ in range(rules.years + 1):
        projection = expect(start, rules, bulls, safest, breeding)
        if (
            not is_coupled
            or np.abs(projection.rules.population_freq - rules.population_freq).max() < TOLERANCE
        ):
            break
        rules = projection.rules
    return projection


def expect(
    start: StartingHerds, rules: Rules, bulls: Floats, safest: Floats, breeding: Breeding | None = None
) -> Projection:
    """One pass of `project`, with the same arguments, that takes `rules.population_freq` as given."""
    breeds = len(rules.mating)
    bulls = _for_each_breed(bulls, breeds)
    safest = _for_each_breed(safest, breeds)
    if breeds == 1 and breeding is None:  # the one pool would only repeat the population
        start = start.take(start.farms > 0)
    is_pool = start.farms == 0
    mix = np.einsum("gc,cb->gb", start.blend, rules.mating)  # [group, bulls' breed]
    merit_lost = np.zeros((rules.years, breeds))
    if breeding:
        is_nucleus = is_pool & (breeding.per_year[start.breed] > 0)
        mix[is_nucleus] = start.blend[is_nucleus]
        _add_bred_bulls(bulls, safest, merit_lost, start.take(is_nucleus), rules, breeding)
    expected = _expect_groups(start, mix, rules, bulls, safest)

    # The areas are the whole population and then each breed. Their weights are numbers of farms.
    of_breed = start.breed == np.arange(breeds)[:, None]
    weights = np.concatenate([start.farms[None], np.where(of_breed, start.farms, 0.0)])
    areas = _trajectories(Expected(*(np.einsum("ag,g...->a...", weights, field) for field in expected)))
    by_breed = Trajectory(
        areas.freq[1:], areas.main_freq[1:], areas.head[1:], areas.affected[1:], areas.conceptions[1:]
    )

    breed_freq = by_breed.freq
    if is_pool.any():
        breed_freq = _trajectories(Expected(*(field[is_pool] for field in expected))).freq
    a_year_before = np.concatenate([breed_freq[:, :1], breed_freq[:, :-1]], axis=1)
    return Projection(
        freq=areas.freq[0],
        main_freq=areas.main_freq[0],
        head=areas.head[0],
        affected=areas.affected[0],
        conceptions=areas.conceptions[0],
        by_breed=by_breed,
        bulls=bulls,
        safest=safest,
        merit_lost=merit_lost,
        rules=rules._replace(population_freq=np.nan_to_num(a_year_before).swapaxes(0, 1).copy()),
    )


def flows_by_farm(farms: Farms, projection: Projection) -> Floats:
    """[farm, year, flow]: `Expected.flows` for each of the `farms` alone, under a `projection`'s bulls."""
    rules = projection.rules
    mix = farms.mix(rules.mating)
    at_once = max(1, FARM_LOCI_AT_ONCE // farms.loci)
    parts = []
    for first in range(0, len(farms), at_once):
        last = min(first + at_once, len(farms))
        start = outline(farms, rules, first, np.arange(last - first))
        parts.append(_expect_groups(start, mix[first:last], rules, projection.bulls, projection.safest).flows)
    return np.concatenate(parts)


def _add_bred_bulls(
    bulls: Floats, safest: Floats, merit_lost: Floats, nuclei: StartingHerds, rules: Rules, breeding: Breeding
) -> None:
    """Project the `nuclei`, and write the bulls bred from them into `bulls`, `safest` and `merit_lost`."""
    supply = _supply(nuclei, nuclei.blend, rules, bulls, safest)
    sons = new_sons(breeding, nuclei.breed, rules)
    expect_herd(nuclei, rules, supply, sons)  # puts the new bulls into `supply`
    bulls[:, nuclei.breed] = supply.bulls.swapaxes(0, 1)
    safest[:, nuclei.breed] = supply.safest.swapaxes(0, 1)
    merit_lost[:, nuclei.breed] = np.einsum("ye,ge->yg", sons.service, sons.lost)  # by entry → by year of use


def _for_each_breed(freq: Floats, breeds: int) -> Floats:
    """A copy of the teams' `freq` as [year − 1, breed, locus], whether or not it has the axis of breeds."""
    years = len(freq)
    loci = freq.shape[-1]
    return np.broadcast_to(freq.reshape(years, -1, loci), (years, breeds, loci)).copy()


def _trajectories(expected: Expected) -> Trajectory:
    """The frequencies that follow from `expected` numbers, with the same first axis."""
    head = expected.flows[..., COWS : HEIFERS + 1]
    with np.errstate(invalid="ignore", divide="ignore"):
        freq = np.clip(expected.alleles.sum(axis=-2) / (2 * head.sum(axis=-1, keepdims=True)), 0, 1)
        main_freq = np.clip(expected.alleles[..., MAIN, :] / (2 * head[..., MAIN, None]), 0, 1)
    return Trajectory(freq, main_freq, head, expected.affected, expected.flows[..., CONCEPTIONS])


def _supply(start: StartingHerds, mix: Floats, rules: Rules, bulls: Floats, safest: Floats) -> Supply:
    """What comes to each group from outside, when it uses the breeds' teams in the `mix` [group, breed]."""
    population = np.einsum("gb,ybl->gyl", start.blend, rules.population_freq, order="C")
    team = np.einsum("gb,ybl->gyl", mix, bulls, order="C")
    safest_used = np.ones_like(team)
    for breed in range(mix.shape[1]):
        np.minimum(safest_used, safest[:, breed], out=safest_used, where=mix[:, breed, None, None] > 0)
    return Supply(team, safest_used, population, rules.market_path(population))


def _expect_groups(
    start: StartingHerds, mix: Floats, rules: Rules, bulls: Floats, safest: Floats
) -> Expected:
    """Project each group under the model that the `rules` name."""
    supply = _supply(start, mix, rules, bulls, safest)
    if rules.model == HERD:
        return expect_herd(start, rules, supply)
    market_by_year = supply.market.swapaxes(0, 1)
    bulls_by_year = supply.bulls.swapaxes(0, 1)
    if rules.model == SLOTS:
        return expect_slots(start, rules, market_by_year, bulls_by_year)
    return expect_continuous(start, rules, market_by_year, bulls_by_year)
