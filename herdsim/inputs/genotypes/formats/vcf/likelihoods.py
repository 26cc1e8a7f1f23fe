"""Calls that the sample's own evidence contradicts.

A caller that uses a prior writes 0/0 at a rare variant unless the reads are overwhelming, so it calls some
carriers free. Their likelihoods, read counts and dosages still show it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.inputs.genotypes.formats.vcf.evidence import Evidence, Mask, Numbers

# How much likelier another genotype may be, phred-scaled, before the call is dropped. A few reads of one
# allele are no news from a heterozygote, and imputation brings evidence that the reads lack. The two add up.
_LEEWAY_FOR_HETEROZYGOTE = 10
_LEEWAY_FOR_IMPUTED = 10
# Without likelihoods, a homozygote is dropped if this many and this share of her reads have another allele.
_OTHER_READS = 3
_OTHER_SHARE = 0.2
_DOSAGE_GAP = 0.55  # beyond a half, and beyond rounding, the dosage is nearer to another genotype

Copies = NDArray[np.int8]  # [ALT allele, sample]


class Contradictions(NamedTuple):
    calls: Mask
    likeliest: Copies  # what the evidence favours; meaningful only for those calls


def contradictions(
    evidence: Evidence, pairs: NDArray[np.integer], others: Copies, dosages: Numbers | None, imputed: Mask
) -> Contradictions:
    """The calls that their likelihoods contradict; failing those, their read counts; and their dosages.

    Args:
        evidence: The record's FORMAT fields.
        pairs: [2, sample] the called alleles, as indexes into REF and ALT.
        others: The same calls as copies of each ALT allele.
        dosages: [ALT allele, sample] the expected copies, if the record has any.
        imputed: The calls that rest on more than the sample's own reads.

    Returns:
        Those calls, and the genotypes that the evidence favours.
    """
    heterozygous = pairs[0] != pairs[1]
    gap, favoured = _against_likelihoods(evidence, pairs, len(others) + 1)
    found = gap > _LEEWAY_FOR_HETEROZYGOTE * heterozygous + _LEEWAY_FOR_IMPUTED * imputed

    unjudged = np.isnan(gap) & ~heterozygous & ~imputed
    if unjudged.any() and len(reads := evidence.numbers("AD")) == len(others) + 1:
        reads = np.nan_to_num(reads)
        of_others = np.where(np.arange(len(reads))[:, np.newaxis] == pairs[0], 0, reads)
        most = of_others.max(axis=0)
        outread = unjudged & (most >= _OTHER_READS) & (most >= _OTHER_SHARE * reads.sum(axis=0))
        favoured = np.where(outread, np.stack([pairs[0], of_others.argmax(axis=0)]), favoured)
        found |= outread

    likeliest = others
    if found.any():
        likeliest = np.array([(favoured == alt + 1).sum(axis=0) for alt in range(len(others))], np.int8)
    if dosages is not None:
        off = (abs(dosages - others) > _DOSAGE_GAP).any(axis=0) & ~found
        likeliest = np.where(off, np.nan_to_num(dosages).round().astype(np.int8), likeliest)
        found |= off
    return Contradictions(found, likeliest)


def _against_likelihoods(
    evidence: Evidence, pairs: NDArray[np.integer], alleles: int
) -> tuple[Numbers, NDArray[np.integer]]:
    """How much likelier the likeliest genotype is than the call, or NaN; and that genotype's two alleles."""
    key, phred = evidence.likelihoods
    samples = np.arange(pairs.shape[1])
    if len(phred) < 3:
        return np.full(len(samples), np.nan, np.float32), pairs
    # [local allele, sample]: LPL covers only REF and the ALT alleles that LAA lists for that sample.
    if key == "LPL":
        local = np.vstack([np.zeros(len(samples)), evidence.numbers("LAA")])
    else:
        local = np.broadcast_to(np.arange(alleles)[:, np.newaxis], (alleles, len(samples)))
    listed = np.count_nonzero(~np.isnan(local), axis=0)
    matches = local == pairs[:, np.newaxis]
    complete = np.count_nonzero(~np.isnan(phred), axis=0) == listed * (listed + 1) // 2
    complete &= matches.any(axis=1).all(axis=0)

    # The genotypes come as 0/0, 0/1, 1/1, 0/2, 1/2, 2/2 and so on, which is the order of a lower triangle.
    higher, lower = np.tril_indices(len(local))
    first, second = matches.argmax(axis=1)
    high = np.maximum(first, second)
    called = np.where(complete, high * (high + 1) // 2 + np.minimum(first, second), 0)
    best = np.where(complete, np.nan_to_num(phred, nan=np.inf)[: len(higher)].argmin(axis=0), 0)
    least = phred[best, samples]
    gap = np.where(complete, phred[called, samples] - least, np.nan)
    if key == "PL":
        # With no 0 in PL, a site was split and her true genotype, such as 1/2, is not among this record's.
        gap[(least > 0) & (first != second)] = 0
    favoured = np.stack([local[lower[best], samples], local[higher[best], samples]])
    return gap, np.nan_to_num(favoured).astype(pairs.dtype)
