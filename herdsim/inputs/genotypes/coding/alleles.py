"""From a variant's letters to the codes −1, 0 and 1. Nothing here flips a strand or guesses a letter."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.coding.changes import DELETION, INSERTION, kind_named_by, trimmed
from herdsim.inputs.genotypes.variants import ANY_OTHER, Variant
from herdsim.loci import MISSING, Locus

_BASES = re.compile("[ACGT]+")
_COMPLEMENT = str.maketrans("ACGT", "TGCA")


def named_allele(locus: Locus) -> str:
    return locus.allele.strip().upper()


def complement(allele: str) -> str | None:
    return allele.translate(_COMPLEMENT)[::-1] if _BASES.fullmatch(allele) else None


def same_on_both_strands(letters: Iterable[str]) -> bool:
    return set(letters) in ({"A", "T"}, {"C", "G"})


def in_terms_of(allele: str, variant: Variant) -> Variant:
    """Two alleles in no known order, spelt as the locus names them: as I and D, or without padding."""
    if allele in variant.letters or len(variant.letters) != 2 or variant.fault:
        return variant
    first, second = variant.letters
    if allele in ("I", "D"):
        kinds = {kind_named_by(letter): letter for letter in variant.letters if letter.startswith("<")}
        short, long = sorted(variant.letters, key=lambda letter: len(letter.strip("-")))
        if list(kinds) == [DELETION]:
            return variant.renamed(
                {each: "D" if each == kinds[DELETION] else "I" for each in variant.letters}
            )
        if list(kinds) == [INSERTION]:
            return variant.renamed(
                {each: "I" if each == kinds[INSERTION] else "D" for each in variant.letters}
            )
        if _BASES.fullmatch(long) and (short == "-" or (_BASES.fullmatch(short) and len(short) < len(long))):
            return variant.renamed({short: "D", long: "I"})
    elif not variant.first_is_reference and _BASES.fullmatch(first) and _BASES.fullmatch(second):
        _, *short_letters = trimmed(0, first, second)
        if allele in short_letters:
            return variant.renamed(dict(zip(variant.letters, short_letters, strict=True)))
    return variant


def check_letters(allele: str, variant: Variant, other_codings: tuple[str, ...]) -> None:
    """Refuse a variant whose letters cannot include the named allele."""
    letters = variant.letters
    if variant.fault:
        raise HerdsimError(f"at {variant.marker}, {variant.fault}")
    if allele in ANY_OTHER:
        raise HerdsimError(f"{allele} stands for any allele that is not listed. Name the allele's letters")
    if len(set(letters)) < len(letters):
        raise HerdsimError(f"{variant} lists one allele twice, so its calls cannot be told apart. Correct it")
    for index, letter in enumerate(variant.alleles):
        if not letter and (variant.called & (variant.copies(index) > 0)).any():
            raise HerdsimError(f"{variant} has calls of an allele with no letter. Fill in both alleles")
    if allele in letters or not letters or (len(letters) == 1 and _same_alphabet(allele, letters[0])):
        return
    remedy = "give the file an `allele_map`"
    if other_codings:
        remedy = f"set `coding` to another that the report has ({', '.join(other_codings)})"
    if "B" in letters:
        cause = " The file is in A/B coding."
    elif complement(allele) in letters:
        cause = f" Its complement {complement(allele)} would, so the file may be on the other strand."
    else:
        cause = ""
    raise HerdsimError(
        f"the allele {allele} does not fit {variant}.{cause} Correct the allele in the loci table, "
        f"or {remedy}"
    )


def _same_alphabet(*letters: str) -> bool:
    return any(
        all(re.fullmatch(alphabet, a) for a in letters)
        for alphabet in ("[ACGT]+|-|<.+>", "[AB]", "[ID]", "[1-4]")
    )


def unwanted_copies(locus: Locus, variant: Variant) -> NDArray[np.int8]:
    """Meaningless where not called."""
    allele = named_allele(locus)
    if allele in variant.alleles:
        copies = variant.copies(variant.alleles.index(allele))
    else:
        copies = np.zeros(len(variant.called), np.int8)
    return copies if locus.goal == "eliminate" else 2 - copies


def code(locus: Locus, variant: Variant, out: NDArray[np.int8]) -> None:
    np.subtract(1, unwanted_copies(locus, variant), out=out)
    # Arithmetic is faster here than assigning through a mask, and on bytes it needs no cast.
    called = variant.called.view(np.int8)
    out *= called
    gaps = called - 1
    gaps &= MISSING
    out |= gaps
