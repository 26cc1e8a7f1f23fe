"""Lists of animals → farms that a model can start from."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from herdsim.loci import MISSING
from herdsim.model.arrays import MAIN, REPLACEMENT, UNKNOWN, Animals, Farms, Floats, Ints, Words
from herdsim.model.compiler.jit import kernel
from herdsim.model.unknowns import CALLED, UNWANTED, ListedFrequencies, estimate_posterior


def make_farms(
    keys: Words,
    listed: Ints,
    sizes: Ints,
    breed: Ints,
    animals: Animals,
    in_bulls: Floats,
    listed_freq: Floats | None = None,
) -> Farms:
    """Count each farm's animals and calls by breed, and estimate the frequencies in its untested ones.

    Args:
        keys: [farm]: names for the farms' random streams.
        listed: [farm, herd]: how many of `animals` each has.
        sizes: [farm, herd]: how many it has in all; UNKNOWN for a replacement herd that is to be built.
        breed: [farm]: of the animals that are not listed.
        animals: Farm by farm, cows first.
        in_bulls: The bulls' calls, as `unknowns.bulls_alleles` gives them.
        listed_freq: With a pedigree, the frequency in the listed animals, as [joint sample, breed, locus].
    """
    farms = np.arange(len(keys))
    breeds = len(in_bulls)
    first_of_herd = np.append(0, np.cumsum(listed))
    first = first_of_herd[::2].copy()
    listed_head = np.zeros((len(keys), 2, breeds), np.int64)
    _count_head(first_of_herd, animals.breeds, listed_head.reshape(-1, breeds))
    head = listed_head.copy()
    head[farms, :, breed] += np.maximum(sizes - listed, 0)

    present = head.sum(axis=1) > 0
    present[farms, breed] = True
    strata = np.where(present, present.cumsum().reshape(present.shape) - 1, UNKNOWN)
    from_peeling = None
    if listed_freq is not None:
        from_peeling = ListedFrequencies(listed_head.sum(axis=1)[present], listed_freq)
    calls = _calls_by_stratum(first, strata, animals)
    posterior = estimate_posterior(strata, calls, head.sum(axis=1)[present], in_bulls, from_peeling)
    return Farms(keys, first, listed[:, MAIN].copy(), sizes, breed, head, animals, posterior)


def one_farm(ages: ArrayLike, dosages: ArrayLike, cows: int) -> Farms:
    """A population of one farm and one breed, whose first animals are its `cows`."""
    codes = np.where(np.equal(dosages, UNKNOWN), MISSING, np.subtract(1, dosages)).astype(np.int8, order="C")
    head, loci = codes.shape
    sizes = np.zeros((1, 2), np.int64)
    sizes[0, MAIN] = cows
    sizes[0, REPLACEMENT] = head - cows
    animals = Animals(np.array(ages, np.int8), np.zeros(head, np.uint8), codes)
    no_bulls = np.zeros((1, 2, loci))
    return make_farms(np.zeros(1, np.uint64), sizes, sizes, np.zeros(1, np.int64), animals, no_bulls)


def _calls_by_stratum(first: Ints, strata: Ints, animals: Animals) -> Floats:
    """[stratum, UNWANTED or CALLED, locus]. A stated probability counts as a call of its mean dosage."""
    loci = animals.codes.shape[1]
    counts = np.zeros((strata.max() + 1, 2, loci), np.int32)
    _count_alleles(first, strata, animals.breeds, animals.codes, counts)
    calls = counts.astype(float)
    rows, stated_loci = np.divmod(animals.stated.cells, loci)
    stratum = strata[np.searchsorted(first, rows, side="right") - 1, animals.breeds[rows]]
    np.add.at(calls[:, UNWANTED], (stratum, stated_loci), animals.stated.chances.sum(axis=1))
    np.add.at(calls[:, CALLED], (stratum, stated_loci), 2)
    return calls


@kernel
def _count_head(first_of_herd: Ints, breeds: NDArray[np.uint8], head: Ints) -> None:
    for herd in range(len(head)):
        for animal in range(first_of_herd[herd], first_of_herd[herd + 1]):
            head[herd, breeds[animal]] += 1


@kernel
def _count_alleles(
    first: Ints, strata: Ints, breeds: NDArray[np.uint8], codes: NDArray[np.int8], counts: NDArray[np.int32]
) -> None:
    for farm in range(len(strata)):
        for animal in range(first[farm], first[farm + 1]):
            hers = codes[animal]
            own = counts[strata[farm, breeds[animal]]]
            for locus in range(len(hers)):
                called = np.int32(hers[locus] != MISSING)  # with no branch, so that it can be vectorised
                own[UNWANTED, locus] += called * (1 - hers[locus])
                own[CALLED, locus] += called * 2
