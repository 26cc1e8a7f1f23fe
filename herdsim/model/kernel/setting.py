"""A scenario made ready for the kernels: everything that is the same for every farm."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import Draws, Farms, Floats, Ints, Plan, Rules, Words
from herdsim.model.compiler.jit import inlined, view
from herdsim.model.kernel.census import padded
from herdsim.model.kernel.founders import FounderDistribution
from herdsim.model.kernel.genes import mask
from herdsim.model.kernel.streams import Binomials, binomial_tables
from herdsim.model.kernel.teams import Teams, blend_into, teams_of


class Setting(NamedTuple):
    rules: Rules
    teams: Teams
    doubt: FounderDistribution
    bulls: Words  # these two as in Draws
    population_freq: Floats
    team_freq: Floats  # [replicate, breed, locus and year as in a census]
    eliminate: Words  # [word]: mask of loci
    culled: Words  # [word]: mask of loci
    lethal: Words  # [year, word]: mask of loci that can kill
    ranks: Words  # [rank, word]: mask of the loci with each priority
    rank_weights: Words  # [rank]
    binomials: Binomials
    # Which of the binomial tables holds each chance:
    leaves: Ints  # [herd, age]
    conceives_heifer: Ints  # [year]
    is_female: Ints  # [year]
    is_marked: Ints  # [year]: to be culled, if a carrier


def prepare(farms: Farms, rules: Rules, plan: Plan, draws: Draws) -> Setting:
    wanted = [
        rules.leaving.ravel(),
        rules.calving_rate * rules.female_share,
        rules.female_share,
        rules.cull_carriers,
    ]
    chances, table = np.unique(np.concatenate(wanted), return_inverse=True)
    leaves, *yearly = np.split(table, np.cumsum([len(part) for part in wanted[:-1]]))
    weights, death = np.unique(rules.priority), rules.death[0]
    teams, by_year = (
        teams_of(plan),
        np.zeros((len(draws.bulls), farms.breeds, farms.loci, padded(rules.years))),
    )
    for year in range(1, rules.years + 1):
        by_year[..., year] = draws.team_freq[:, teams.of_year[year]]
    return Setting(
        rules,
        teams,
        FounderDistribution(
            draws.breed_freq,
            draws.weight,
            farms.posterior.maternal,
            death,
            mask(death == 1),
            rules.start_ages,
        ),
        draws.bulls,
        draws.population_freq,
        by_year.reshape(*by_year.shape[:2], -1),
        mask(rules.eliminate),
        mask(rules.culled),
        mask(rules.death > 0),
        mask(rules.priority == weights[:, None]),
        weights.astype(np.uint64),
        binomial_tables(chances),
        leaves.reshape(rules.leaving.shape),
        *yearly,
    )


@view
def in_replicate(drawn: NDArray[Any], replicate: int) -> NDArray[Any]:
    """Where nothing was drawn, one replicate stands for all."""
    return drawn[min(replicate, len(drawn) - 1)]


@inlined
def market_freq(freq: Floats, given: Floats, blend: Floats, by_breed: Floats) -> None:
    """Set `freq` to what a farm with this blend of breeds buys at."""
    blend_into(freq, blend, by_breed)
    for locus in range(len(freq)):
        freq[locus] = freq[locus] if np.isnan(given[locus]) else given[locus]
