"""A scenario in the form that the kernels read: everything that is the same for every farm."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import Draws, Farms, Floats, Ints, Plan, Rules, Words
from herdsim.model.compiler.jit import inlined, view
from herdsim.model.kernel.census import padded
from herdsim.model.kernel.founders import FounderDistribution
from herdsim.model.kernel.genes import mask
from herdsim.model.kernel.genotyping import GenotypingSchedule, genotyping_schedule
from herdsim.model.kernel.records import bulls_records
from herdsim.model.kernel.streams import Binomials, binomial_tables
from herdsim.model.kernel.teams import Teams, blend_into, teams_of


class Chances(NamedTuple):
    """The binomial tables of a scenario, and which of them holds the chance of each event."""

    tables: Binomials
    leaves: Ints  # [herd, age]: an animal leaves
    conceives_heifer: Ints  # [year]: a cow conceives a heifer
    is_female: Ints  # [year]: a calf is a heifer
    is_marked: Ints  # [year]: a cow is culled if she is a known carrier


class Options(NamedTuple):
    """What only the options read. A scenario with none of them has None, and a smaller kernel."""

    culled: Words  # [word]: mask of the loci whose carriers are culled
    priorities: Words  # the different priorities of the loci, rising
    priority_masks: Words  # [priority, word]: mask of the loci that have each
    genotyping: GenotypingSchedule


class Setting(NamedTuple):
    """The rules, the bulls and the replicates' shared draws, with the tables and masks that follow."""

    rules: Rules
    teams: Teams
    founder_distribution: FounderDistribution
    bulls: Words  # [replicate, word, bull]
    bull_records: Words  # [word, bull]; no rows if every bull is known
    population_freq: Floats  # [replicate, year, breed, locus]
    team_freq: Floats  # [replicate, breed, locus × padded year]
    eliminate: Words  # [word]: mask of the loci to eliminate
    lethal: Words  # [year, word]: mask of the loci that can kill
    chances: Chances


def prepare(farms: Farms, rules: Rules, plan: Plan, draws: Draws) -> Setting:
    """Put a scenario in the form that the kernels read.

    Args:
        farms: The population.
        rules: Its management.
        plan: Its bulls.
        draws: What the farms of each replicate have in common, from `draw_shared`.

    Returns:
        The setting, which serves for any of the farms.
    """
    teams = teams_of(plan)
    team_freq = np.zeros((len(draws.bulls), farms.breeds, farms.loci, padded(rules.years)))
    for year in range(1, rules.years + 1):
        team_freq[..., year] = draws.team_freq[:, teams.of_year[year]]
    bull_records = np.zeros((0, 0), np.uint64)
    if rules.needs_records:
        bull_records = bulls_records(plan, draws.bulls.shape[2])
    death = rules.death[0]
    founder_distribution = FounderDistribution(
        draws.breed_freq, draws.weight, death, mask(death == 1), rules.start_ages
    )
    return Setting(
        rules=rules,
        teams=teams,
        founder_distribution=founder_distribution,
        bulls=draws.bulls,
        bull_records=bull_records,
        population_freq=draws.population_freq,
        team_freq=team_freq.reshape(len(draws.bulls), farms.breeds, -1),
        eliminate=mask(rules.eliminate),
        lethal=mask(rules.death > 0),
        chances=_tabulate_chances(rules),
    )


def options_of(setting: Setting) -> Options | None:
    """None if the `setting` has none of `Rules.has_options`, and no `team_size`."""
    rules = setting.rules
    if not rules.has_options and setting.teams.own_size == 0:
        return None
    priorities = np.unique(rules.priority)
    return Options(
        culled=mask(rules.culled),
        priorities=priorities.astype(np.uint64),
        priority_masks=mask(rules.priority == priorities[:, None]),
        genotyping=genotyping_schedule(rules),
    )


def _tabulate_chances(rules: Rules) -> Chances:
    """Make one binomial table for each different chance in the `rules`."""
    conceives_heifer = rules.calving_rate * rules.female_share
    every_chance = [rules.leaving.ravel(), conceives_heifer, rules.female_share, rules.cull_carriers]
    different = np.unique(np.concatenate(every_chance))
    return Chances(
        tables=binomial_tables(different),
        leaves=np.searchsorted(different, rules.leaving),
        conceives_heifer=np.searchsorted(different, conceives_heifer),
        is_female=np.searchsorted(different, rules.female_share),
        is_marked=np.searchsorted(different, rules.cull_carriers),
    )


@view
def in_replicate(drawn: NDArray[Any], replicate: int) -> NDArray[Any]:
    """One `replicate` of a `drawn` array. Where nothing was random it has one, which stands for all."""
    return drawn[min(replicate, len(drawn) - 1)]


@inlined
def market_freq(freq: Floats, given: Floats, blend: Floats, by_breed: Floats) -> None:
    """The frequency in the animals that a farm buys.

    Args:
        freq: [locus]: where the result is written.
        given: [locus]: the market's own frequency, or NaN where it follows the population.
        blend: [breed]: shares of the farm's cows.
        by_breed: [breed, locus]: the population's frequency.
    """
    blend_into(freq, blend, by_breed)
    for locus in range(len(freq)):
        if not np.isnan(given[locus]):
            freq[locus] = given[locus]
