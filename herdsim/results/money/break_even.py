"""Break-even analysis: which option is cheapest at each value of one price.

With the other prices held, an option's net cost is a straight line in that price: its other costs, plus the
price times its discounted quantity. The cheapest option follows the lower envelope of those lines.
"""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class PriceRange:
    """The prices at which one option is the cheapest."""

    low: float
    high: float | None  # None if it stays the cheapest at every higher price
    scenario: str


def cheapest_by_price(other_costs: Mapping[str, float], quantity: Mapping[str, float]) -> list[PriceRange]:
    """Find the lower envelope of other_costs + price × quantity, for prices from 0 upwards.

    Args:
        other_costs: By scenario: its net cost if the price were 0.
        quantity: By scenario: what the price multiplies.

    Returns:
        The ranges in order. Each but the last ends at a break-even price.
    """
    ranges: list[PriceRange] = []
    low = 0.0
    cheapest = min(other_costs, key=lambda name: (other_costs[name], quantity[name]))
    while True:
        # As the price rises, only an option that needs less of the quantity can take over.
        break_even = {
            name: (other_costs[name] - other_costs[cheapest]) / (quantity[cheapest] - quantity[name])
            for name in other_costs
            if quantity[name] < quantity[cheapest] * (1 - 1e-9)
        }
        if not break_even:
            return [*ranges, PriceRange(low, None, cheapest)]
        successor = min(break_even, key=break_even.__getitem__)
        if break_even[successor] > low:  # not so if three lines cross at one point
            ranges.append(PriceRange(low, break_even[successor], cheapest))
            low = break_even[successor]
        cheapest = successor
