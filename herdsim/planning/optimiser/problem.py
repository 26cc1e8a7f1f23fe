"""A scenario as the planners see it: the bulls that they may choose, and the course that follows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from herdsim.config.sires import Sires
from herdsim.limits import MAX_AGE
from herdsim.model.arrays import MAIN, Breeding, Farms, Floats, Ints, Rules
from herdsim.model.projection.course import Projection, project
from herdsim.model.projection.outline import StartingHerds, pooled
from herdsim.planning.catalogue import Catalogue
from herdsim.planning.optimiser.planner import Forecast
from herdsim.planning.policies import Choice

SKETCH_GROUPS = 4
_BY_YEAR = (
    *("market_freq", "population_freq", "female_share", "avoid_carrier_matings", "keep_non_carriers_first"),
    *("cull_carriers", "natural_service", "death"),
)


@dataclass(frozen=True)
class Problem:
    sires: Sires
    catalogue: Catalogue
    farms: Farms
    start: StartingHerds
    rules: Rules
    breeding: Breeding | None
    cost: Floats  # [locus]: of an affected conception, in units of merit

    @property
    def years(self) -> int:
        return self.rules.years

    @property
    def selects(self) -> bool:
        """Whether farms choose among their animals by genotype."""
        return bool(self.rules.keep_non_carriers_first.any() or self.rules.cull_carriers.any())

    @cached_property
    def units(self) -> Ints:
        """The breeds that some farm counts under."""
        return np.unique(self.farms.breed)

    @cached_property
    def mix(self) -> Floats:
        """[unit, breed]: shares of the bulls that its farms use."""
        matings = self.farms.mix(self.rules.mating) * np.maximum(self.farms.sizes[:, MAIN, None], 1)
        mix = np.array([matings[self.farms.breed == unit].sum(axis=0) for unit in self.units])
        return np.asarray(mix / mix.sum(axis=1, keepdims=True))

    @cached_property
    def rough(self) -> StartingHerds:
        """A start that is quicker to project."""
        return pooled(self.farms, self.rules, SKETCH_GROUPS)

    def over(self, years: int) -> Rules:
        """The rules for a longer or shorter run. The last year's go on."""
        rules, ages = self.rules, np.arange(MAX_AGE + years + 1)
        year = np.minimum(np.arange(years + 1), self.years)
        return rules._replace(
            years=years,
            leaving=rules.leaving.take(ages, axis=1, mode="clip"),
            **{name: getattr(rules, name)[year] for name in _BY_YEAR},
        )

    def without_avoiding(self) -> "Problem":
        return replace(
            self,
            rules=self.rules._replace(avoid_carrier_matings=np.zeros_like(self.rules.avoid_carrier_matings)),
        )

    def bred_with(self, penalty: Floats | None) -> Breeding | None:
        if self.breeding is None or penalty is None:
            return self.breeding
        return self.breeding._replace(penalty=penalty, from_year=self.sires.from_year)

    def course(self, projection: Projection) -> Forecast:
        freq = np.nan_to_num(projection.by_breed.freq[self.units], nan=1).swapaxes(0, 1)
        return Forecast(freq, projection.affected_share, projection.head.sum(axis=1))

    def judge(self, choice: Choice) -> tuple[Forecast, float | None]:
        """The course and the mean merit of any policy."""
        teams, breeding = self.catalogue.team_freq(choice.shares), self.bred_with(choice.penalty)
        projection = project(self.start, self.rules, *teams, breeding)
        merit, lost = choice.merit(self.catalogue, breeding)[0], projection.merit_lost @ self.catalogue.use
        return self.course(projection), None if merit is None else merit - float(lost.mean())
