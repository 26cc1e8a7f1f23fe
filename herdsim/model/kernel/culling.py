"""`cull_carriers`: each cow who is known to be a carrier leaves with a given probability.

One binomial draw marks that share of a cohort, carriers or not, and the known carriers among the marked go.
"""

import numpy as np

from herdsim.model.arrays import Words
from herdsim.model.compiler.jit import inlined
from herdsim.model.kernel.records import known_genotype, record_at
from herdsim.model.kernel.streams import Key, U, below, draw


@inlined
def cull_marked_carriers(cows: Words, start: int, staying: int, marked: int, loci: Words, key: Key) -> int:
    """Move the known carriers among a cohort's marked cows to its end, from where cows leave.

    The cohort is in random order, so its last cows serve as the marked ones. Those who are spared go back in
    at random places, which keeps the order random.

    Args:
        cows: [word, place]: the main herd.
        start: The place of the cohort's first cow.
        staying: The number of its cows who do not leave for other reasons. They are its first.
        marked: How many of those are marked.
        loci: [word]: the mask of the loci whose carriers are culled.
        key: The random stream for the places of those spared.

    Returns:
        The number culled.
    """
    words = len(loci)
    first = U(start)
    kept = U(staying - marked)
    for cow in range(U(staying - marked), U(staying)):
        carried = U(0)
        for word in range(words):
            record = record_at(cows, words, word, first + cow)
            carried |= known_genotype(cows[word, first + cow], record) & loci[word]
        place = kept if carried else below(draw(key, cow), kept + U(1))
        for word in range(len(cows)):
            row = cows[word, first:]
            hers = row[cow]
            row[cow] = row[kept]
            row[kept] = row[place]
            row[place] = hers
        kept += U(carried == 0)
    return staying - int(np.int64(kept))
