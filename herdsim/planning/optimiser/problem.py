"""The optimiser's inputs, and the objective that it maximises."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from herdsim.config.sires import Sires
from herdsim.model.arrays import MAIN, Breeding, Farms, Floats, Ints, Rules
from herdsim.model.projection.course import Projection, project
from herdsim.model.projection.outline import StartingHerds, pooled
from herdsim.planning.catalogue import Catalogue
from herdsim.planning.optimiser.planner import Forecast
from herdsim.planning.policies import Choice

# The searches project thousands of plans, so for most of them the farms are pooled into this few groups.
COARSE_GROUPS = 4


@dataclass(frozen=True)
class Problem:
    """One scenario, as the optimiser sees it."""

    sires: Sires  # the scenario's settings for choosing bulls
    catalogue: Catalogue  # today's bulls
    farms: Farms
    start: StartingHerds  # the farms in year 0, pooled for the projection
    rules: Rules  # how the farms are managed
    breeding: Breeding | None  # how new bulls are bred; None if today's serve for ever
    cost: Floats  # [locus]: of an affected conception in units of merit, which is cost / merit_value

    def objective(self, merit: float, affected_share: Floats, years: float) -> float:
        """What every search maximises: the mean merit of a conception, net of the cost of affected ones.

            objective = merit − (Σ over years and loci of cost × affected share) / years

        Nothing is discounted. Without a `merit_value` the costs are 0, and the objective is merit alone.

        Args:
            merit: The mean merit of the bulls used in those years.
            affected_share: [year, locus]: the share of conceptions that have two unwanted alleles.
            years: The number of years that the mean is over.

        Returns:
            The objective, in units of merit.
        """
        return float(merit - self.affected_cost(affected_share).sum() / years)

    def affected_cost(self, affected_share: Floats) -> Floats:
        """[year, locus]: what `affected_share` costs for each conception, in units of merit."""
        return affected_share * self.cost

    @property
    def years(self) -> int:
        return self.rules.years

    @property
    def selects_on_farm(self) -> bool:
        """Whether farms keep or cull animals by their genotypes."""
        return bool(self.rules.keep_non_carriers_first.any() or self.rules.cull_carriers.any())

    @cached_property
    def units(self) -> Ints:
        """[unit]: its breed. A breed that no farm counts under is no unit."""
        return np.unique(self.farms.breed)

    @cached_property
    def mating_shares(self) -> Floats:
        """[unit, breed]: the share of the unit's matings that goes to each breed's bulls."""
        cows = np.maximum(self.farms.sizes[:, MAIN, None], 1)  # the main herd, without the replacements
        by_farm = self.farms.mix(self.rules.mating) * cows
        by_unit = np.array([by_farm[self.farms.breed == breed].sum(axis=0) for breed in self.units])
        return np.asarray(by_unit / by_unit.sum(axis=1, keepdims=True))

    @cached_property
    def coarse_start(self) -> StartingHerds:
        """Like `start`, but quicker to project and less exact."""
        return pooled(self.farms, self.rules, COARSE_GROUPS)

    def without_avoidance(self) -> "Problem":
        """The same problem, on farms that never avoid carrier matings."""
        never = np.zeros_like(self.rules.avoid_carrier_matings)
        return replace(self, rules=self.rules._replace(avoid_carrier_matings=never))

    def breeding_with(self, penalties: Floats | None) -> Breeding | None:
        """How new bulls are bred when they are chosen under `penalties`, as [breed, locus]."""
        if self.breeding is None or penalties is None:
            return self.breeding
        return self.breeding._replace(penalty=penalties, from_year=self.sires.start_year)

    def forecast(self, projection: Projection) -> Forecast:
        """The frequencies by unit, and the rest of what a plan is judged by."""
        freq = np.nan_to_num(projection.by_breed.freq[self.units], nan=1).swapaxes(0, 1)
        return Forecast(freq, projection.affected_share, projection.conceptions, projection.head.sum(axis=1))

    def evaluate(self, choice: Choice) -> tuple[Forecast, float | None]:
        """Project any policy, so that it can be set beside the optimiser's plans.

        Args:
            choice: The policy's shares and penalties.

        Returns:
            Its forecast, and the mean merit of its bulls, which is None if they have no merits.
        """
        team_freq, cleanest_bull_freq = self.catalogue.team_freq(choice.shares)
        breeding = self.breeding_with(choice.penalty)
        projection = project(self.start, self.rules, team_freq, cleanest_bull_freq, breeding)
        merit, _ = choice.merit(self.catalogue, breeding)
        if merit is not None:
            lost_among_young_bulls = projection.merit_lost @ self.catalogue.use
            merit -= float(lost_among_young_bulls.mean())
        return self.forecast(projection), merit
