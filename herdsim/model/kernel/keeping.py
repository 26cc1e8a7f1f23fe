"""`keep_non_carriers_first`: truncation selection among the heifer calves, on their unwanted alleles.

A tested calf's load is the sum over loci of her dosage × the locus's priority, and the calves with the least
load are kept. An untested calf's load is half of the highest priority. She therefore comes after the calves
that are tested free of the variants that matter most, and before their known carriers.
"""

import numpy as np

from herdsim.model.arrays import Words
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.kernel.cohorts import shuffle
from herdsim.model.kernel.genes import popcount
from herdsim.model.kernel.matings import CalvingBuffers
from herdsim.model.kernel.streams import Key, U


@helper
def keep_non_carriers_first(
    buffers: CalvingBuffers, priority_masks: Words, priorities: Words, born: int, wanted: int, key: Key
) -> None:
    """Bring the calves with the least load to the front of `buffers.calves`, in random order.

    Args:
        buffers: Has the calves, in random order, which is what breaks ties.
        priority_masks: [priority, word]: the mask of the loci that have each of `priorities`.
        priorities: The different priorities, rising.
        born: The number of calves.
        wanted: The number to keep, which is fewer.
        key: The random stream that orders those kept.
    """
    calves = buffers.calves
    loads = buffers.points
    _find_loads(loads, calves, priority_masks, priorities, born)
    limit, below_limit = _truncation_point(loads, born, wanted)

    places = buffers.swaps
    kept = 0
    room_at_limit = wanted - below_limit
    for calf in range(born):  # lists those kept without a branch, which would be hard to predict
        load = np.int64(loads[calf])
        kept_at_limit = (load == limit) & (room_at_limit > 0)
        places[U(kept)] = calf
        kept += int((load < limit) | kept_at_limit)
        room_at_limit -= int(kept_at_limit)
    for word in range(len(calves)):
        row = calves[word]
        for place in range(wanted):
            row[place] = row[places[place]]
    if below_limit > 0:  # the calves kept at the limit are the first such, so they would crowd the front
        shuffle(calves, U(0), wanted, buffers.swaps, key)


@inlined
def _find_loads(loads: Words, calves: Words, priority_masks: Words, priorities: Words, born: int) -> None:
    """Write the load of each of the first `born` `calves` into `loads`."""
    words = priority_masks.shape[1]
    for calf in range(born):
        loads[calf] = 0
    for word in range(words):
        genotypes = calves[word]
        for level in range(len(priorities)):
            loci = priority_masks[level, word]
            priority = priorities[level]
            if loci:
                for calf in range(born):
                    loads[calf] += priority * U(popcount(genotypes[calf] & loci))
    if len(calves) > words:  # all loads are doubled, so that half a priority is a whole number
        records = calves[words]  # a calf is tested at every locus or at none
        if_untested = priorities[len(priorities) - 1]
        for calf in range(born):
            if_tested = U(2) * loads[calf]
            loads[calf] = if_untested if records[calf] else if_tested


@inlined
def _truncation_point(loads: Words, born: int, wanted: int) -> tuple[int, int]:
    """The least load that `wanted` of the `born` calves are within, and the number of calves below it.

    It is found by doubling and then bisection, since it is nearly always small.
    """
    low = 0
    high = -1  # until some load is known to be enough
    step = 1
    below_low = 0
    while low != high:
        trial = low + step - 1 if high < 0 else (low + high) // 2
        within = 0
        for calf in range(born):
            within += int(np.int64(loads[calf]) <= trial)
        if within >= wanted:
            high = trial
        else:
            low = trial + 1
            below_low = within
            step *= 2
    return low, below_low
