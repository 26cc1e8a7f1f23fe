"""The females who are to be mated, and what the lists need to know of them."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from herdsim.inputs.mating_columns import NOT_MATED, SEMEN
from herdsim.limits import MAX_AGE
from herdsim.model.arrays import UNKNOWN, Flags, Floats, Ints
from herdsim.model.leaving import steady_ages, table_chances
from herdsim.population.population import Population

SEMEN_WANTED = (*SEMEN, NOT_MATED)
CONVENTIONAL, SEXED, BEEF, NO_SEMEN = range(len(SEMEN_WANTED))


@dataclass(frozen=True)
class FarmCows:
    """One farm's females on the list."""

    breed: Ints
    semen: Ints  # a position in SEMEN_WANTED
    carrier: Floats  # [cow, locus]: the chance of at least one unwanted allele
    homozygous: Floats  # [cow, locus]: of two
    kinship: Floats  # [cow, bull]; 0 without a pedigree
    matings_left: Floats

    @property
    def passing(self) -> Floats:
        """[cow, locus]: the chance that she passes the unwanted allele on."""
        return (self.carrier + self.homozygous) / 2

    @property
    def for_beef(self) -> Flags:
        return self.semen == BEEF


def females_to_mate(animals: pl.DataFrame, min_age: int) -> pl.DataFrame:
    """Pick out the females who can calve next season. A heifer of unknown age is kept, since she may.

    Args:
        animals: Rows of `Population.animals`, with any further columns.
        min_age: The age at which a heifer may become a cow.

    Returns:
        Their rows, with `breed` and `semen` as numbers, and UNKNOWN for an unknown age.
    """
    old_enough = (pl.col("age") >= min_age - 1).fill_null(True)
    breed = pl.col("breed") if "breed" in animals else pl.lit(0)
    semen = pl.col("semen").to_physical() if "semen" in animals else pl.lit(CONVENTIONAL)
    return animals.filter(~pl.col("replacement") | old_enough).with_columns(
        age=pl.col("age").cast(pl.Int8).fill_null(UNKNOWN),
        breed=breed.cast(pl.UInt8),
        semen=semen.fill_null(CONVENTIONAL).cast(pl.UInt8),
    )


def count_females(population: Population, min_age: int) -> Ints:
    """Count the females on each farm's list.

    Args:
        population: The farms and their animals.
        min_age: The age at which a heifer may become a cow.

    Returns:
        Counts as [farm, breed, semen].
    """
    females = females_to_mate(population.animals.drop("animal_id"), min_age)
    groups = females.group_by("herd", "breed", "semen").len()
    counts = np.zeros((population.herds.height, max(len(population.breeds), 1), len(SEMEN_WANTED)), np.int64)
    farm, breed, semen, head = (column.to_numpy() for column in groups)
    counts[farm, breed, semen] = head
    return counts


def expected_matings(leaving: pl.DataFrame, min_age: int) -> Floats:
    """Compute the matings that a female can expect: this season's, and one for each year that she stays.

    Args:
        leaving: A cow's yearly `chance` of leaving from each `age` on, as in leaving.csv.
        min_age: The age at which a heifer may become a cow. A younger female is taken to reach it.

    Returns:
        The expectation by age. The last entry, which UNKNOWN points to, is the mean of a steady herd's cows.
    """
    ages = np.arange(MAX_AGE + 1.0)
    chances = table_chances(dict(leaving.select("age", "chance").rows()), ages)
    chances[: min_age - 1] = chances[min_age]
    chances[min_age - 1] = 0
    matings = np.ones(MAX_AGE + 1)
    for age in reversed(range(MAX_AGE)):
        matings[age] += (1 - chances[age]) * matings[age + 1]
    return np.append(matings, steady_ages(chances, min_age, MAX_AGE) @ matings)
