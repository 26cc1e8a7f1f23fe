"""What a scenario has to pay for, in each replicate and year."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from herdsim.model.arrays import AFFECTED, AFFECTED_UNIT, Floats, Totals
from herdsim.population.population import Population
from herdsim.simulation.batch_inputs import SireSummary, cells_of
from herdsim.simulation.batches import Batches


@dataclass(frozen=True)
class Quantities:
    """Sums over some farms. Each is [replicate, year], and 0 in year 0."""

    conceptions: Floats
    affected_cost: Floats  # Σ over the loci that have a cost, of that cost × affected conceptions
    merit_lost: Floats  # conceptions × the merit given up in their sires; NaN where merits are not known
    tested: Floats
    culled: Floats

    def __add__(self, other: "Quantities") -> "Quantities":
        return Quantities(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))


def quantities_by_area(
    batches: Batches, population: Population, sires: SireSummary
) -> dict[tuple[str, str], Quantities]:
    """Add up a scenario's quantities.

    Each breed's farms in each region are counted apart, since they use their own mix of bulls. So the regions
    add up to the population, and so do the breeds.

    Args:
        batches: The scenario's simulated farms.
        population: The farms' regions and breeds, and the loci's costs.
        sires: The merit that the scenario's bulls give up.

    Returns:
        The quantities of each region, each breed and the population, by level and unit.
    """
    cells = cells_of(population)
    costs = [locus.cost or 0.0 for locus in population.loci]
    by_area: dict[tuple[str, str], Quantities] = {}
    for cell in np.unique(cells).tolist():
        farms = np.flatnonzero(cells == cell)
        given_up = _merit_given_up(sires.given_up_by_team, sires.matings[farms].sum(axis=0))
        quantities = _quantities(batches.totals(cell), costs, given_up)

        farm = population.herds.row(int(farms[0]), named=True)
        areas = [("population", "all")]
        if farm["region"] is not None:
            areas.append(("region", farm["region"]))
        if population.breeds:
            areas.append(("breed", population.breeds[cell % len(population.breeds)]))
        for area in areas:
            by_area[area] = by_area[area] + quantities if area in by_area else quantities
    return by_area


def _merit_given_up(by_team: Floats, matings: Floats) -> Floats:
    """[replicate, year]: `by_team` [replicate, year − 1, breed], averaged over `matings` [breed]."""
    is_used = matings > 0
    given_up = by_team[:, :, is_used] @ (matings[is_used] / matings.sum())
    return np.pad(given_up, ((0, 0), (1, 0)))


def _quantities(totals: Totals, costs: Sequence[float], merit_given_up: Floats) -> Quantities:
    affected = totals.counts[:, AFFECTED] * AFFECTED_UNIT
    return Quantities(
        conceptions=totals.conceptions,
        affected_cost=affected @ np.array(costs, float),
        merit_lost=totals.conceptions * merit_given_up,
        tested=totals.tested,
        culled=totals.culled,
    )
