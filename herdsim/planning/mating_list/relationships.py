"""What the pedigree says of a block of cows and the bulls on offer."""

import numpy as np

from herdsim.model import kinship
from herdsim.model.arrays import UNKNOWN, Floats, Ints
from herdsim.population.population import Population


class Relationships:
    """The ancestry of some cows and bulls. Without a pedigree, every figure is 0.

    Args:
        population: The animals, bulls and pedigree.
        cows: Rows of `population.animals`.
        bulls: Rows of `population.bulls`.

    Attributes:
        cow_inbreeding: Each cow's own.
        cow_depth: Of her pedigree, in equivalent complete generations.
        bull_depth: The same for each bull.
    """

    def __init__(self, population: Population, cows: Ints, bulls: Ints) -> None:
        pedigree = population.pedigree
        if pedigree is None:
            rows = np.arange(len(cows) + len(bulls))
            self._parents = kinship.Parents(np.full(len(rows), UNKNOWN), np.full(len(rows), UNKNOWN))
        else:
            both = np.concatenate([pedigree.animal_rows[cows], pedigree.bull_rows[bulls]]).astype(np.int64)
            self._parents, kept = kinship.ancestry_of(pedigree.sire, pedigree.dam, both)
            rows = np.searchsorted(kept, both)
        self._cows, self._bulls = np.split(rows, [len(cows)])
        self._inbreeding = kinship.pedigree_inbreeding(self._parents)
        depth = kinship.equivalent_generations(self._parents)
        self.cow_inbreeding = self._inbreeding[self._cows]
        self.cow_depth = depth[self._cows]
        self.bull_depth = depth[self._bulls]

    def kinship_of(self, cows: slice, bulls: Ints) -> Floats:
        """Compute the kinship of one farm's cows with some of the bulls.

        Args:
            cows: Positions among the cows.
            bulls: Positions among the bulls.

        Returns:
            Coefficients as [cow, bull].
        """
        both = np.concatenate([self._cows[cows], self._bulls[bulls]])
        parents, kept = kinship.ancestry_of(*self._parents, both)
        cow_rows, bull_rows = np.split(np.searchsorted(kept, both), [len(both) - len(bulls)])
        return kinship.pedigree_kinship(parents, self._inbreeding[kept], cow_rows, bull_rows)
