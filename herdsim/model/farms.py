"""Lists of animals → farms that a model can start from."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from herdsim.loci import MISSING
from herdsim.model import unknowns
from herdsim.model.arrays import MAIN, REPLACEMENT, UNKNOWN, Animals, Farms, Floats, Ints, Words
from herdsim.model.compiler.jit import kernel


def make_farms(
    keys: Words, listed: Ints, sizes: Ints, breed: Ints, animals: Animals, in_bulls: Floats
) -> Farms:
    """`listed` and `sizes` are [farm, herd]; `in_bulls` is as `unknowns.bulls_alleles` gives it."""
    breeds, _, loci = in_bulls.shape
    bounds = np.append(0, np.cumsum(listed))
    head = np.zeros((len(keys), 2, breeds), np.int64)
    _count_head(bounds, animals.breeds, head.reshape(-1, breeds))
    head[np.arange(len(keys)), :, breed] += np.maximum(sizes - listed, 0)

    present = head.sum(axis=1) > 0
    present[np.arange(len(keys)), breed] = True
    strata = np.where(present, present.cumsum().reshape(present.shape) - 1, UNKNOWN)
    first = bounds[::2].copy()
    counts, paternal = np.zeros((present.sum(), 2, loci), np.int32), np.zeros((breeds, 2, loci), np.int32)
    _count_alleles(first, strata, animals, counts, paternal)

    seen, (rows, at) = counts.astype(float), np.divmod(animals.stated.cells, loci)
    stratum = strata[np.searchsorted(first, rows, side="right") - 1, animals.breeds[rows]]
    np.add.at(seen[:, 0], (stratum, at), animals.stated.chances.sum(axis=1))
    np.add.at(seen[:, 1], (stratum, at), 2)
    posterior = unknowns.estimate(strata, seen, head.sum(axis=1)[present], paternal.astype(float), in_bulls)
    return Farms(keys, first, listed[:, MAIN].copy(), sizes, breed, head, animals, posterior)


def one_farm(ages: ArrayLike, dosages: ArrayLike, cows: int) -> Farms:
    """A population of one farm, whose first animals are its `cows`."""
    codes = np.where(np.equal(dosages, UNKNOWN), MISSING, np.subtract(1, dosages)).astype(np.int8, order="C")
    head, loci = codes.shape
    sires, breeds = np.full(head, UNKNOWN, np.int32), np.zeros(head, np.uint8)
    sizes = np.zeros((1, 2), np.int64)
    sizes[0, MAIN], sizes[0, REPLACEMENT] = cows, head - cows
    animals = Animals(np.array(ages, np.int8), breeds, codes, sires, codes[:0])
    return make_farms(
        np.zeros(1, np.uint64), sizes, sizes, np.zeros(1, np.int64), animals, np.zeros((1, 2, loci))
    )


@kernel
def _count_head(bounds: Ints, breeds: NDArray[np.uint8], head: Ints) -> None:
    for herd in range(len(head)):
        for animal in range(bounds[herd], bounds[herd + 1]):
            head[herd, breeds[animal]] += 1


@kernel
def _count_alleles(
    first: Ints, strata: Ints, animals: Animals, seen: NDArray[np.int32], paternal: NDArray[np.int32]
) -> None:
    for farm in range(len(strata)):
        for animal in range(first[farm], first[farm + 1]):
            breed, sire, codes = animals.breeds[animal], animals.sires[animal], animals.codes[animal]
            counts = seen[strata[farm, breed]]
            for locus in range(len(codes)):
                called = codes[locus] != MISSING
                counts[0, locus] += called * (1 - codes[locus])
                counts[1, locus] += 2 * called
            if sire != UNKNOWN:
                his, counts = animals.sire_codes[sire], paternal[breed]
                for locus in range(len(codes)):
                    called = (codes[locus] != MISSING) & (his[locus] != MISSING)
                    counts[0, locus] += called * (1 - his[locus])
                    counts[1, locus] += 2 * called
