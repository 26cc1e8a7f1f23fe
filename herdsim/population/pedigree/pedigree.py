"""The pedigree of a population, as arrays."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

UNKNOWN = -1  # in place of a row, a breed or a farm


@dataclass(frozen=True)
class Pedigree:
    """Every animal that any table names, whether in a row of its own or as a parent.

    The rows are in order of generation, then of the number in the ID. So parents come before their offspring,
    and the order does not depend on that of the input. Impossible links have been cut.
    """

    ids: pl.Series  # null for a dam of whom only her sire is known
    sire: NDArray[np.int32]  # a row, or UNKNOWN
    dam: NDArray[np.int32]
    birth_year: NDArray[np.int16]  # 0 if unknown. Without census_year, ages count back from a nominal year
    male: NDArray[np.bool_]  # by record, or by being a sire
    breed: NDArray[np.int16]  # a position in `Population.breeds`, or UNKNOWN; 0 if there are no breeds
    farm: NDArray[np.int32]  # a row of `Population.herds`, or UNKNOWN. Departed animals keep their farm
    animal_rows: NDArray[np.int32]  # the row of each of `Population.animals`
    bull_rows: NDArray[np.int32]  # the row of each of `Population.bulls`
    # The rows, in order, of those who have a call but are neither present animals nor catalogue bulls.
    relative_rows: NDArray[np.int32]
    relative_codes: NDArray[np.int8]  # [relative, locus]
    # Such relatives' stated probabilities, as in `Population.chances`; `row` is a row of the pedigree.
    relative_chances: pl.DataFrame

    def __len__(self) -> int:
        return len(self.sire)
