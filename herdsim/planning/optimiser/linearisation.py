"""How the projection responds to the teams' frequencies: its derivatives, by finite differences.

They are the coefficients of the linear programme in `shares.py`. Each team's frequency is moved a little in
turn, and the coarse projection is run again.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from herdsim.model.arrays import Floats, Ints, Rules
from herdsim.model.projection.course import project
from herdsim.planning.optimiser.planner import Forecast
from herdsim.planning.optimiser.problem import Problem

STEP = 1e-3  # in a team's frequency
MAX_DECAY_RATIO = 0.95  # keeps the sum of a geometric series finite


@dataclass(frozen=True)
class Horizon:
    """The years for which a team is chosen. They are counted from 0, like the first axis of shares."""

    first: int  # the years before it keep the shares that they have
    last: int
    extra_years: int  # for which the last team is kept on
    rules: Rules  # for all years, the extra ones included

    @property
    def years_served(self) -> Floats:
        """[planned year]: for how many years its team serves."""
        return np.append(np.ones(self.last - self.first), 1 + self.extra_years)


@dataclass(frozen=True)
class Linearisation:
    """Derivatives with respect to the frequency in the team of each planned year and breed."""

    team_freq: Floats  # [year − 1, breed, locus]: the point at which they were taken
    freq_slopes: Floats  # [year, unit, locus, planned year, breed]: of the population's frequency
    cost_slopes: Floats  # [planned year, breed, locus]: of the cost of affected calves, over all years


def linearise(
    problem: Problem, horizon: Horizon, loci: Ints, team_freq: Floats, cleanest_bull_freq: Floats
) -> Linearisation:
    """Take the derivatives at one plan.

    Args:
        problem: The scenario.
        horizon: The planned years.
        loci: Those to take derivatives at. The others' are left at 0.
        team_freq: [year − 1, breed, locus]: the plan's frequency in each team.
        cleanest_bull_freq: The same in each team's cleanest bull, which is held fixed.

    Returns:
        The derivatives. Their breed axis has only the breeds whose bulls are used.
    """

    def forecast_for(freq: Floats) -> Forecast:
        return problem.forecast(project(problem.coarse_start, horizon.rules, freq, cleanest_bull_freq))

    def forecast_after_step(years: slice, breed: int, moved_loci: Ints, step: Floats) -> Forecast:
        moved = team_freq.copy()
        moved[years, breed, moved_loci] += step
        return forecast_for(moved)

    base = forecast_for(team_freq)
    breeds = problem.catalogue.teams
    years_served = horizon.years_served
    freq_slopes = np.zeros((*base.freq.shape, len(years_served), len(breeds)))
    cost_slopes = np.zeros((len(years_served), len(breeds), len(problem.cost)))

    # Unless farms select among their animals, loci hardly affect one another, and can all be moved at once.
    sets_of_loci = list(loci[:, None]) if problem.selects_on_farm else [loci]
    for planned, (column, breed), moved_loci in product(
        range(len(years_served)), enumerate(breeds), sets_of_loci
    ):
        year = horizon.first + planned
        step = np.where(team_freq[year, breed, moved_loci] < 0.5, STEP, -STEP)  # stays between 0 and 1
        forecast = forecast_after_step(slice(year, year + 1), breed, moved_loci, step)

        # The last team's cost is that of one year's use times its years of service. Moving it in all of those
        # years would understate it, since the projection ends before their later descendants are conceived.
        added_cost = _sum_over_all_years(problem.affected_cost(forecast.affected_share - base.affected_share))
        # A locus that is moved alone is also charged with what it changes at the other loci.
        own_cost = added_cost[moved_loci] if len(moved_loci) > 1 else added_cost.sum()
        cost_slopes[planned, column, moved_loci] = own_cost / step * years_served[planned]

        if year == horizon.last:
            forecast = forecast_after_step(slice(year, None), breed, moved_loci, step)
        later_slopes = freq_slopes[year + 1 :, :, :, planned, column]
        later_slopes[:, :, moved_loci] = (forecast.freq - base.freq)[year + 1 :, :, moved_loci] / step
    return Linearisation(team_freq, freq_slopes, cost_slopes)


def _sum_over_all_years(cost: Floats) -> Floats:
    """[locus]: the sum of `cost` [year, locus], continued past its end as a geometric series."""
    ratio = np.divide(cost[-1], cost[-2], out=np.zeros_like(cost[-1]), where=cost[-2] != 0)
    ratio = np.clip(ratio, 0, MAX_DECAY_RATIO)
    return np.asarray(cost.sum(axis=0) + cost[-1] * ratio / (1 - ratio))
