"""Counting genotypes in the millions."""

import numpy as np
from numpy.typing import NDArray

from herdsim.loci import MISSING

_FOLD = 64  # rows laid side by side, because NumPy sums wide arrays far faster than narrow ones
_BLOCK = 255 * _FOLD  # so that a byte can hold each sum


def genotype_counts(codes: NDArray[np.int8]) -> NDArray[np.int64]:
    """[locus, k]: the animals with k = 0, 1 and 2 unwanted alleles."""
    loci = codes.shape[1]
    counts = np.zeros((loci, 3), np.int64)
    for start in range(0, len(codes), _BLOCK):
        block = codes[start : start + _BLOCK]
        folded = len(block) // _FOLD
        for unwanted in range(3):
            hits = (block == 1 - unwanted).view(np.uint8)
            wide = hits[: folded * _FOLD].reshape(folded, _FOLD * loci).sum(axis=0, dtype=np.uint8)
            counts[:, unwanted] += wide.reshape(_FOLD, loci).sum(axis=0, dtype=np.int64)
            counts[:, unwanted] += hits[folded * _FOLD :].sum(axis=0, dtype=np.int64)
    return counts


def counts_by(codes: NDArray[np.int8], group: NDArray[np.integer], groups: int) -> NDArray[np.int64]:
    """[group, locus, k]: `genotype_counts` within each of a few groups.

    Args:
        codes: [animal, locus].
        group: Each animal's group.
        groups: The number of groups.
    """
    counts = np.zeros((groups, codes.shape[1], 3), np.int64)
    for start in range(0, len(codes), 4 * _BLOCK):
        block = codes[start : start + 4 * _BLOCK]
        members = group[start : start + 4 * _BLOCK]
        for number in np.flatnonzero(np.bincount(members)):
            counts[number] += genotype_counts(block.compress(members == number, axis=0))
    return counts


def any_call(codes: NDArray[np.int8]) -> NDArray[np.bool_]:
    """For each animal, whether she has a call at any locus."""
    if not codes.shape[1]:
        return np.zeros(len(codes), bool)
    called = codes[:, 0] != MISSING
    rest = np.flatnonzero(~called)
    called[rest] = codes.take(rest, axis=0).max(axis=1) != MISSING
    return called
