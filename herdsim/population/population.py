"""The farms, their animals and the bull catalogue, checked and in a fixed order."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import Finding
from herdsim.loci import Locus
from herdsim.population.counting import any_call, counts_by, genotype_counts
from herdsim.population.pedigree import Pedigree

UNKNOWN_BREED = "unknown"  # stands for a blank cell, when other animals have a breed
CHANCES = {"row": pl.Int64, "locus": pl.Int64, "carrier": pl.Float64, "homozygous": pl.Float64}


@dataclass(frozen=True)
class Population:
    """Nothing here depends on the order of input rows or on the genotype format.

    Every code array has one column per locus, holding −1, 0, 1 or MISSING.
    """

    loci: list[Locus]  # by name; chrom and pos filled in from the genotype files where they say
    # By region, then herd_id. Columns: herd_id; region (null only if no farm has one); cows_listed and
    # heifers_listed (rows in `animals`); main_size (at least cows_listed); replacement_size (at least
    # heifers_listed, or null when the farm gives none and the model builds one).
    herds: pl.DataFrame
    # By herd, replacement, age (nulls last), animal_id. Columns: animal_id; herd (row of `herds`);
    # replacement (Boolean); age (null when unknown).
    animals: pl.DataFrame
    codes: NDArray[np.int8]  # a row for each of `animals`
    # By bull_id; may be empty. Columns: bull_id; name and merit (may be null); share (sums to 1).
    bulls: pl.DataFrame
    bull_codes: NDArray[np.int8]
    findings: list[Finding]
    # Of cows and bulls together, sorted; empty if no cow has one. Otherwise `animals` has a column breed
    # (UInt8, a position in this list), and `herds` and `bulls` have it as text: for a farm, its commonest.
    breeds: list[str] = field(default_factory=list)
    # Genotypes that are stated as probabilities, by row and locus: the chances of one and of two unwanted
    # alleles. Their code is MISSING.
    chances: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=CHANCES))
    bull_chances: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=CHANCES))
    # Columns age, at_risk and left: cows counted at a past census at that age, and those gone by the next.
    # None if the animals table does not say when animals left.
    departures: pl.DataFrame | None = None
    # Where each of `animals` comes in order of ID, if that is known. It saves sorting millions of them again.
    id_ranks: NDArray[np.uint32] | None = None
    pedigree: Pedigree | None = None  # None if no animal or bull has a recorded parent

    def tested(self) -> NDArray[np.bool_]:
        """For each of `animals`, whether she has a call at any locus. A stated probability is no test."""
        return any_call(self.codes)

    def probable(self) -> NDArray[np.bool_]:
        """For each of `animals`, whether she has a stated probability at some locus, and no call at any."""
        probable = np.zeros(len(self.codes), bool)
        probable[self.chances["row"].to_numpy()] = True
        return probable & ~self.tested()

    def by_farm(self, marked: NDArray[np.bool_]) -> NDArray[np.int64]:
        """How many of each farm's `animals` are marked."""
        ends = (self.herds["cows_listed"] + self.herds["heifers_listed"]).cum_sum().to_numpy()
        return np.array([np.count_nonzero(farm) for farm in np.split(marked, ends[:-1])], np.int64)

    def counts_by_breed(self) -> NDArray[np.int64]:
        """[breed, locus, k]: the called animals with k unwanted alleles. Without breeds, all are one."""
        if not self.breeds:
            return genotype_counts(self.codes)[None]
        return counts_by(self.codes, self.animals["breed"].to_numpy(), len(self.breeds))

    @property
    def head(self) -> pl.Series:
        """Each farm's animals, listed or added by the herds table; not the heifers that the model builds."""
        return self.herds["main_size"] + self.herds["replacement_size"].fill_null(0)

    def breed_numbers(self, frame: pl.DataFrame) -> NDArray[np.int64]:
        """For `herds` or `bulls`: positions in `breeds`, or zeros if there are none."""
        if not self.breeds:
            return np.zeros(frame.height, np.int64)
        return np.array([self.breeds.index(breed) for breed in frame["breed"]], np.int64)
