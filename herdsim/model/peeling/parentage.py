"""The share of recorded sires that are wrong, from opposing homozygotes.

A daughter cannot be homozygous for an allele that her sire lacks. A wrong sire does not always show this, so
the conflicts are compared with those that arise when each cow is given the sire of another of her cohort.
That may be her own, just as a sire drawn from the pool may be the recorded one.
The result is a Beta prior. Peeling refines it at each locus, from how closely daughters follow their sires.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

USUAL_ERROR = 0.05  # an assumption, for when the calls cannot tell
USUAL_WEIGHT = 30  # what it counts for, in conflicts that would show if every sire were wrong
STATED_WEIGHT = 1e12  # a share that the user gives is taken as certain
LARGEST_ERROR = 0.5


class ParentageError(NamedTuple):
    share: float
    weight: float = (
        STATED_WEIGHT  # what that counts for, in conflicts that would show if all sires were wrong
    )

    @property
    def from_calls(self) -> bool:
        """Whether the calls count for more than the assumption."""
        return 2 * USUAL_WEIGHT <= self.weight < STATED_WEIGHT


def estimate_parentage_error(
    daughters: NDArray[np.int8], sires: NDArray[np.int8], group: NDArray[np.integer]
) -> ParentageError:
    """The share of wrong sires.

    Args:
        daughters: Their codes (−1, 0, 1 or MISSING), as [pair, locus].
        sires: Their recorded sires' codes, as [pair, locus].
        group: Each daughter's cohort and breed, as one number.
    """
    shuffled = np.empty(len(group), np.int64)
    luck = np.random.default_rng(0).random(len(group))
    shuffled[np.argsort(group, kind="stable")] = np.lexsort((luck, group))
    conflicts = _opposing_homozygotes(daughters, sires)
    if_all_wrong = _opposing_homozygotes(daughters, sires[shuffled])
    share = (conflicts + USUAL_ERROR * USUAL_WEIGHT) / (if_all_wrong + USUAL_WEIGHT)
    return ParentageError(min(share, LARGEST_ERROR), if_all_wrong + USUAL_WEIGHT)


def _opposing_homozygotes(daughters: NDArray[np.int8], sires: NDArray[np.int8]) -> int:
    """The pairs that have them at any locus."""
    opposed = ((daughters == 1) & (sires == -1)) | ((daughters == -1) & (sires == 1))
    return int(opposed.any(axis=1).sum())
