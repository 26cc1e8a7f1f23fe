"""What one farm's matings in one year are made from: its bulls, its rules, and working space."""

from typing import Any, NamedTuple

import numpy as np

from herdsim.model.arrays import Floats, Ints, Rules, Words
from herdsim.model.compiler.jit import inlined
from herdsim.model.compiler.vectors import BLOCK, aligned
from herdsim.model.kernel.cohorts import Places
from herdsim.model.kernel.genes import Word
from herdsim.model.kernel.streams import Key, U

# The random streams within `Matings.key`
PARENTS = 0
AVOIDANCE = 1
NATURAL_SERVICE = 2
PENETRANCE = 3
PAIRINGS = 4  # the matings that are drawn only to count affected conceptions
SEGREGATION = 5  # and onwards, one for each word of a genotype


class Matings(NamedTuple):
    """The bulls and the rules of one farm in one year."""

    bulls: Words  # [word, bull]: true genotypes
    bull_records: Words  # [word, bull]; no rows if every bull is known
    team: Words  # the alias table that bulls are drawn from (teams.py)
    in_a_row: bool  # the team is a run of consecutive bulls with equal shares, so no look-up is needed
    avoid_carrier_matings: bool
    natural_service: float
    tested_share: float
    eliminate: Words  # [word]: mask of the loci to eliminate
    priority: Ints  # [locus]
    lethal: Words  # [word]: mask of the loci that can kill
    death: Floats  # [locus]: chance that a homozygote dies
    key: Key
    testing_key: Key  # the stream that decides which calves are tested


class CalvingBuffers(NamedTuple):
    """Working space, with a place for every cow."""

    # [word, place]. It starts as the cows. One after another is drawn to the front and replaced by her calf.
    calves: Words
    swaps: Places  # [place]: the steps of a shuffle
    points: Words  # [place]: the point in the team's alias table that gives her bull
    sires: Words  # [place]: one word of that bull's genotype
    flags: Words  # [place]: not 0 for a mating that needs a closer look
    natural_bulls: Words  # [word, bull]: this year's natural-service bulls
    # [locus]: estimates from the matings made under avoidance. At a locus to eliminate it is the affected
    # conceptions, if there are records. At any other it is what avoidance adds to them.
    sampled: Floats


def new_calving_buffers(places: int, words: int, rows: int, rules: Rules) -> CalvingBuffers:
    """Buffers for up to `places` cows, each of whom has `rows` words, the first `words` her genotype."""
    places = (places // BLOCK + 2) * BLOCK
    block = aligned((3 + rows, places), U)
    return CalvingBuffers(
        calves=block[3:],
        swaps=aligned((places,), np.uint32),
        points=block[1],
        sires=block[2],
        flags=block[0],
        natural_bulls=np.zeros((words, rules.natural_service_bulls), U),
        sampled=np.zeros(len(rules.priority)),
    )


@inlined
def bull_record(records: Words, word: int, bull: Any) -> Word:
    """One `word` of a `bull`'s record, from `Matings.bull_records`."""
    if len(records) == 0:
        return U(0)
    return records[word, bull]
