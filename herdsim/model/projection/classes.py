"""The classes of animal that the projection follows in each cohort, at each locus.

Each is a row of an array [class, locus], which holds numbers of animals or shares of a cohort. The classes
overlap. Where farms know every genotype only the first two are needed.
"""

from herdsim.model.arrays import Floats, Rules
from herdsim.model.compiler.jit import inlined

SOME = 0  # has at least one unwanted allele
TWO = 1  # has two
UNTESTED = 2
UNTESTED_SOME = 3
UNTESTED_TWO = 4
SUSPECTED = 5  # untested, and a suspected carrier
SUSPECTED_SOME = 6
SUSPECTED_TWO = 7

GENOTYPE_CLASSES = 2
ALL_CLASSES = 8

NOBODY = 1e-9  # a number or a share of animals that is too small to count, or to divide by


def classes_for(rules: Rules) -> int:
    """The number of classes that a projection under these `rules` follows."""
    return GENOTYPE_CLASSES if rules.everyone_known else ALL_CLASSES


@inlined
def set_knowledge(shares: Floats, locus: int, untested: bool, suspected: bool) -> None:
    """Fill in what the farm knows of some animals, if the projection follows that.

    Args:
        shares: [class, locus]: of the animals, with SOME and TWO already filled in.
        locus: The locus.
        untested: Whether they are all untested there. Otherwise they are all tested.
        suspected: Whether, if untested, they are all suspected.
    """
    if len(shares) == ALL_CLASSES:
        untested_share = 1.0 if untested else 0.0
        suspected_share = untested_share if suspected else 0.0
        shares[UNTESTED, locus] = untested_share
        shares[UNTESTED_SOME, locus] = untested_share * shares[SOME, locus]
        shares[UNTESTED_TWO, locus] = untested_share * shares[TWO, locus]
        shares[SUSPECTED, locus] = suspected_share
        shares[SUSPECTED_SOME, locus] = suspected_share * shares[SOME, locus]
        shares[SUSPECTED_TWO, locus] = suspected_share * shares[TWO, locus]
