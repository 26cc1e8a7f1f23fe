"""How often the 90% band of year 0 holds a simulated truth, when only a pedigree and some tests are shown."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.herd_book import (
    NOBODY,
    Breeders,
    Flags,
    SimulatedHerdBook,
    a_fair_fifth,
    bulls_only,
    young_stock_on_some_farms,
)
from herdsim.model.arrays import SAMPLES_AT_ONCE, Words
from herdsim.model.peeling.cohorts import sort_into_cohorts
from herdsim.model.peeling.inference import Observations, peel_locus
from herdsim.model.peeling.parentage import USUAL_ERROR, USUAL_WEIGHT, ParentageError
from herdsim.model.peeling.sampling import sample_genotypes

BLOCKS = 2  # of joint samples


@dataclass(frozen=True)
class Design:
    tested: Callable[[SimulatedHerdBook, np.random.Generator], Flags]
    breeders: Breeders
    freq: tuple[float, float] = (0.02, 0.1)  # the range of the founders'
    loci: int = 25  # in one herd book; each is a trial
    lethal: bool = True
    sires_only: bool = False  # no dam is recorded, and no bull's parents


DESIGNS = {
    "bulls only": Design(bulls_only, Breeders()),
    "bulls, and young stock on some farms": Design(young_stock_on_some_farms, Breeders()),
    "bulls, and a fair fifth of the cows": Design(a_fair_fifth, Breeders()),
    "a common lethal, with every sire known": Design(
        a_fair_fifth, Breeders(missing=0, years=12), freq=(0.14, 0.25), loci=5, sires_only=True
    ),
    "two breeds, with crosses": Design(
        young_stock_on_some_farms, Breeders(crosses=True), freq=(0.02, 0.3), lethal=False
    ),
}


class Coverage(NamedTuple):
    nation: float  # the share of the trials in which the band held
    farms: float
    errors: list[float]  # of the national estimate, in each trial


def dosages_in(samples: Words) -> NDArray[np.uint8]:
    """[animal, sample]: the numbers of unwanted alleles in some animals' joint `samples`."""
    bits = np.unpackbits(samples.astype("<u8").view(np.uint8), axis=1, bitorder="little")
    return bits[:, :SAMPLES_AT_ONCE] + bits[:, SAMPLES_AT_ONCE:]


def coverage(design: Design, trials: int, seed: int) -> Coverage:
    rng = np.random.default_rng(seed)
    nation = []
    farms = []
    errors = []
    for _ in range(trials // design.loci):
        freq = rng.uniform(*design.freq, (1 + design.breeders.crosses, design.loci))
        book = SimulatedHerdBook(rng, freq, design.lethal, design.breeders)
        tested = design.tested(book, rng)
        parents = book.parents.astype(np.int32)
        if design.sires_only:
            parents[:, 1] = NOBODY
            parents[book.male] = NOBODY
        labels = (
            book.born.astype(np.int16),
            book.male,
            book.breed.astype(np.int16),
            book.farm.astype(np.int32),
        )
        pedigree, row_of = sort_into_cohorts(parents, *labels, tested | book.present, tested)
        observed = row_of[tested]
        by_farm = np.flatnonzero(book.present)[np.argsort(book.farm[book.present], kind="stable")]
        first = np.searchsorted(book.farm[by_farm], np.arange(design.breeders.farms))

        for truth in book.dosages.T:
            observations = Observations(observed, np.eye(3)[truth[tested]])
            locus = peel_locus(
                pedigree, observations, design.lethal, ParentageError(USUAL_ERROR, USUAL_WEIGHT)
            )
            samples = [
                dosages_in(sample_genotypes(pedigree, locus, key)[row_of[by_farm]])
                for key in rng.integers(2**62, size=BLOCKS)
            ]
            drawn = np.add.reduceat(np.concatenate(samples, axis=1), first, dtype=np.int32)  # [farm, sample]
            alleles = np.add.reduceat(truth[by_farm], first, dtype=np.int32)
            low, high = np.quantile(drawn, [0.05, 0.95], axis=1)
            farms.append(np.mean((low <= alleles) & (alleles <= high)))
            low, high = np.quantile(drawn.sum(axis=0), [0.05, 0.95])
            nation.append(low <= alleles.sum() <= high)
            errors.append((locus.terms.dosage[row_of[by_farm]].mean() - truth[by_farm].mean()) / 2)
    return Coverage(float(np.mean(nation)), float(np.mean(farms)), errors)


def measure(farms: int = 400, trials: int = 200) -> dict[str, str]:
    """The five designs in a population of 60,000 females, where a small bias would show."""
    figures = {}
    for name, design in DESIGNS.items():
        large = replace(design, breeders=replace(design.breeders, farms=farms, cows=100, new_bulls=15))
        held = coverage(large, trials, seed=1)
        errors = 100 * np.array(held.errors)
        figures[name] = (
            f"nation {held.nation:.0%}, farms {held.farms:.0%}; "
            f"bias {errors.mean():+.2f} and mean error {np.abs(errors).mean():.2f} points"
        )
    return figures
