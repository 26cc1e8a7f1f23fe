"""The normal approximation for a number of animals that is limited by both supply and room.

A herd can lose from bad luck, but it cannot gain past its cap. "As many as there are, or as there is room
for" is therefore the mean of the smaller of two random numbers, which is below the smaller of their means.
"""

import math

from herdsim.model.compiler.jit import helper
from herdsim.model.projection.classes import NOBODY


@helper
def expected_minimum(a: float, b: float, variance: float) -> tuple[float, float]:
    """The mean of min(A, B) where A − B is normal: a − σ (z Φ(z) + φ(z)), with z = (a − b) / σ.

    Args:
        a: The mean of A.
        b: The mean of B.
        variance: σ², the variance of A − B.

    Returns:
        That mean, but at least 0, and the chance that A is the smaller.
    """
    if variance < NOBODY:
        return max(min(a, b), 0.0), 1.0 if a < b else 0.0
    sd = math.sqrt(variance)
    z = (a - b) / sd
    a_is_larger = 0.5 * math.erfc(-z / math.sqrt(2))
    density = math.exp(-z * z / 2) / math.sqrt(math.tau)
    return max(a - sd * (z * a_is_larger + density), 0.0), 1 - a_is_larger
