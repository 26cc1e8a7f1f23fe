"""What one farm's calving in one year works with."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import Floats, Ints, Rules, Words
from herdsim.model.compiler.vectors import BLOCK, aligned
from herdsim.model.kernel.streams import Key, U

# Random streams; COINS has one a word
PARENTS, AVOIDANCE, NATURAL, PENETRANCE, PAIRINGS, COINS = range(6)


class Matings(NamedTuple):
    """The farm's choices."""

    bulls: Words
    team: Words
    in_a_row: bool  # the team is a run of bulls, used equally, as bred bulls are
    avoid: bool
    natural_service: float
    eliminate: Words  # [word]: mask of loci
    priority: Ints  # [locus]
    lethal: Words  # [word]: mask of loci
    death: Floats  # [locus]
    key: Key


class CalvingBuffers(NamedTuple):
    """Working space, with a place for every cow."""

    calves: Words  # starts as the cows; one after another is drawn to the front and replaced by her calf
    swaps: NDArray[np.uint32]
    points: Words
    sires: Words
    natural: Words  # this year's natural-service bulls
    shift: Floats  # [locus]: what avoiding adds to the affected conceptions at a locus that is not avoided


def new_pen(places: int, words: int, rules: Rules) -> CalvingBuffers:
    places = (places // BLOCK + 2) * BLOCK
    rows, swaps = aligned((2 + words, places), U), aligned((places,), np.uint32)
    natural = np.zeros((words, rules.natural_service_bulls), U)
    return CalvingBuffers(rows[2:], swaps, rows[0], rows[1], natural, np.zeros(len(rules.priority)))
