"""Calls that a text file spells out as letters."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from herdsim.findings import some
from herdsim.inputs.genotypes.formats.text import shown
from herdsim.inputs.genotypes.variants import Marker, Variant

Pair = tuple[str, str]  # upper case, with "" for an allele that was not called
NO_CALL: Pair = ("", "")


def from_letters(marker: Marker, pairs: Sequence[Pair], which: ArrayLike) -> Variant:
    """The variant at which sample i has the call `pairs[which[i]]`."""
    which = np.asarray(which)
    counts = np.bincount(which, minlength=len(pairs))
    seen = [(pair, int(count)) for pair, count in zip(pairs, counts, strict=True) if count]
    letters = sorted({letter for pair, _ in seen for letter in pair if letter})
    if len(letters) > 2:
        fault = (
            f"the calls use more than two alleles ({some(map(shown, letters))}), "
            "as when samples of different "
            "strand codings are mixed. Put each coding in a file of its own"
        )
        return Variant.unreadable(marker, tuple(letters), fault)
    indexes = np.array([[letters.index(a) if a in letters else -1 for a in pair] for pair in pairs], np.int8)
    # A half call is kept as two copies of its known allele, to show what was dropped.
    is_half = (indexes < 0).sum(axis=1) == 1
    indexes[is_half] = indexes[is_half].max(axis=1, keepdims=True)
    variant = Variant.from_indexes(marker, tuple(letters) or ("",), indexes[which])
    return variant.without(is_half[which], "half_calls") if is_half.any() else variant
