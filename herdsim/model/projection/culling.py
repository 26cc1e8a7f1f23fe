"""`cull_carriers` in expectation: selection against the known carriers of a cohort, with loci independent."""

from herdsim.model.arrays import Flags, Floats
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.projection.classes import (
    ALL_CLASSES,
    NOBODY,
    SOME,
    TWO,
    UNTESTED,
    UNTESTED_SOME,
    UNTESTED_TWO,
)


@helper
def cull_carriers(shares: Floats, culled: Flags, rate: float) -> float:
    """Cull a cohort's known carriers.

    Args:
        shares: [class, locus]: of the cohort. They become those of the cows who are spared.
        culled: [locus]: whether its carriers are culled.
        rate: The chance that a known carrier of any of those loci is culled.

    Returns:
        The share of the cohort that is spared.
    """
    if len(shares) == ALL_CLASSES:
        return _cull_among_the_tested(shares, culled, rate)
    free = 1.0
    for locus in range(len(culled)):
        if culled[locus]:
            free *= 1 - shares[SOME, locus]
    spared = 1 - rate * (1 - free)
    for locus in range(len(culled)):
        if culled[locus] and spared > 0:
            shares[SOME, locus] *= (1 - rate) / spared
            shares[TWO, locus] *= (1 - rate) / spared
    return spared


@inlined
def _cull_among_the_tested(shares: Floats, culled: Flags, rate: float) -> float:
    """The same where some cows are untested.

    One test covers many loci, so being tested is not independent between them. The cows tested at any locus
    are taken to be among those tested at the locus with most tests, and loci as independent among them.
    """
    tested = NOBODY
    for locus in range(len(culled)):
        tested = max(tested, 1 - shares[UNTESTED, locus])
    free = 1.0  # of the tested: the share not known to carry anything that is culled
    for locus in range(len(culled)):
        if culled[locus]:
            free *= 1 - min(max(shares[SOME, locus] - shares[UNTESTED_SOME, locus], 0.0) / tested, 1.0)
    tested_spared = 1 - rate * (1 - free)
    spared = 1 - tested + tested * tested_spared
    if spared <= 0:
        return 0.0

    for locus in range(len(culled)):
        carriers_spared = 1 - rate if culled[locus] else tested_spared
        known_some = (shares[SOME, locus] - shares[UNTESTED_SOME, locus]) * carriers_spared / spared
        known_two = (shares[TWO, locus] - shares[UNTESTED_TWO, locus]) * carriers_spared / spared
        # Some of those who are untested here are tested elsewhere, and can be culled for that.
        tested_elsewhere = 1 - min((1 - tested) / max(shares[UNTESTED, locus], NOBODY), 1.0)
        untested_spared = 1 - tested_elsewhere * (1 - tested_spared)
        for row in range(UNTESTED, ALL_CLASSES):
            shares[row, locus] *= untested_spared / spared
        shares[SOME, locus] = known_some + shares[UNTESTED_SOME, locus]
        shares[TWO, locus] = known_two + shares[UNTESTED_TWO, locus]
    return spared
