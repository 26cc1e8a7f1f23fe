"""What a farm does about carriers: avoiding their matings, keeping cleaner calves, and culling."""

from typing import Any

import numpy as np

from herdsim.model.arrays import Floats, Words
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.kernel.cohorts import END, OLDEST, Herd, end_of, shuffle
from herdsim.model.kernel.genes import HALF, LOW, dosage_at, lowest_bit, popcount
from herdsim.model.kernel.pen import AVOIDANCE, PAIRINGS, CalvingBuffers, Matings
from herdsim.model.kernel.streams import Key, U, below, draw, uniform
from herdsim.model.kernel.teams import BULL, bull_at, point_in

ATTEMPTS = 24  # at a safe bull by chance, before the whole team is searched


@helper
def avoid(pen: CalvingBuffers, matings: Matings, cows: int, first: Any, last: Any) -> None:
    """Give another bull to each cow who shares a defect with the one drawn for her. Few do."""
    for word in range(len(pen.calves)):
        his, hers, loci = matings.bulls[word], pen.calves[word], matings.eliminate[word]
        for i in range(first, last):
            shared = hers[i] & his[bull_at(matings.team, pen.points[i])] & loci
            pen.sires[i] = shared | pen.sires[i] if word else shared
    for cow in range(first, last):
        if not pen.sires[cow]:
            continue
        before = bull_at(matings.team, pen.points[cow])
        pen.points[cow] = _safest(pen.calves, np.int64(cow), matings, draw(draw(matings.key, AVOIDANCE), cow))
        after = bull_at(matings.team, pen.points[cow])
        for word in range(len(pen.calves) if first == 0 else 0):  # the first cows are a fair sample of all
            others = pen.calves[word, cow] & ~matings.eliminate[word] & LOW
            while others:
                locus = 32 * word + lowest_bit(others)
                change = dosage_at(matings.bulls, after, locus) - dosage_at(matings.bulls, before, locus)
                pen.shift[locus] += dosage_at(pen.calves, cow, locus) * change / 4 * cows / last
                others &= others - U(1)


@inlined
def _clashes(cows: Words, cow: Any, matings: Matings, bull: Any) -> bool:
    shared = U(0)
    for word in range(len(cows)):
        shared |= cows[word, cow] & matings.bulls[word, bull] & matings.eliminate[word]
    return bool(shared)


@inlined
def _risk(cows: Words, cow: Any, matings: Matings, bull: Any) -> int:
    """The sum over the loci to eliminate of her dosage times his, by priority."""
    risk = 0
    for word in range(len(cows)):
        shared = cows[word, cow] & matings.bulls[word, bull] & matings.eliminate[word] & LOW
        while shared:
            locus = 32 * word + lowest_bit(shared)
            risk += (
                matings.priority[locus] * dosage_at(cows, cow, locus) * dosage_at(matings.bulls, bull, locus)
            )
            shared &= shared - U(1)
    return risk


@helper
def _safest(cows: Words, cow: Any, matings: Matings, key: Key) -> Any:
    """A point in the team, by share, whose bull has the least risk for her."""
    team, point = matings.team, U(0)
    for attempt in range(min(ATTEMPTS, len(team))):
        point = point_in(team, draw(key, attempt))
        if not _clashes(cows, cow, matings, bull_at(team, point)):
            return point
    least, weight = 1 << 62, 0.0
    for entry in range(2 * len(team)):  # the bottom and the top of each column
        own, candidate = float(team[entry >> 1] >> HALF), U(entry >> 1) << HALF | LOW * U(entry & 1)
        share, risk = 2.0**32 - own if entry & 1 else own, _risk(cows, cow, matings, bull_at(team, candidate))
        if share > 0 and risk <= least:
            weight = share + (weight if risk == least else 0.0)
            least = risk
            if uniform(key, ATTEMPTS + entry) * weight < share:
                point = candidate
    return point


@helper
def affected_if_avoided(main: Herd, pen: CalvingBuffers, matings: Matings, affected: Floats) -> None:
    """Correct `affected` from random mating. Only cows that clash with the cleanest bull can be at risk."""
    for locus in range(len(affected)):
        avoided = matings.eliminate[locus >> 5] >> U(locus & 31) & U(1)
        affected[locus] = 0.0 if avoided else max(affected[locus] + pen.shift[locus], 0.0)
        pen.shift[locus] = 0
    cleanest, fewest = U(0), 1 << 30
    for column in matings.team:
        bull, carried = column >> U(16) & BULL, 0
        for word in range(len(main.animals)):
            carried += popcount(matings.bulls[word, bull] & matings.eliminate[word])
        if carried == 0:
            return
        if carried < fewest:
            cleanest, fewest = bull, carried

    stream = draw(matings.key, PAIRINGS)
    for cohort in range(main.state[OLDEST], main.state[END]):
        for cow in range(cohort * main.stride, end_of(main, cohort)):
            if not _clashes(main.animals, U(cow), matings, cleanest):
                continue
            key = draw(draw(stream, cohort), cow - cohort * main.stride)
            bull = bull_at(matings.team, _safest(main.animals, cow, matings, key))
            for word in range(len(main.animals)):
                shared = main.animals[word, cow] & matings.bulls[word, bull] & matings.eliminate[word] & LOW
                while shared:
                    locus = 32 * word + lowest_bit(shared)
                    both = dosage_at(main.animals, cow, locus) * dosage_at(matings.bulls, bull, locus)
                    affected[locus] += both / 4
                    shared &= shared - U(1)


@helper
def keep_non_carriers_first(
    pen: CalvingBuffers, ranks: Words, weights: Words, born: int, wanted: int, key: Key
) -> None:
    """Bring to the front the `wanted` calves with the least load by priority, in random order."""
    loads, places = pen.points, pen.swaps
    for calf in range(born):
        loads[calf] = 0
    for word in range(len(pen.calves)):
        genes = pen.calves[word]
        for rank in range(len(weights)):
            loci, weight = ranks[rank, word], weights[rank]
            for calf in range(born if loci else 0):
                loads[calf] += weight * U(popcount(genes[calf] & loci))

    limit, lighter = 0, 0  # the least load that enough calves are within, and how many are below it
    step, high = 1, -1
    while limit != high:  # by doubling and then bisection, since it is nearly always small
        trial = limit + step - 1 if high < 0 else (limit + high) // 2
        within = 0
        for calf in range(born):
            within += int(np.int64(loads[calf]) <= trial)
        if within >= wanted:
            high = trial
        else:
            limit, lighter, step = trial + 1, within, 2 * step

    kept, ties = 0, wanted - lighter
    for calf in range(born):
        load = np.int64(loads[calf])
        tied = (load == limit) & (ties > 0)
        places[U(kept)] = calf
        kept += int((load < limit) | tied)
        ties -= int(tied)
    for word in range(len(pen.calves)):
        genes = pen.calves[word]
        for place in range(wanted):
            genes[place] = genes[places[place]]
    if lighter > 0:  # or those at the limit would crowd the front
        shuffle(pen.calves, U(0), wanted, U(0), U(wanted), pen.swaps, key)


@inlined
def cull(main: Herd, cohort: int, staying: int, marked: int, loci: Words, key: Key) -> int:
    """Of a cohort's first `staying`, move to the end the carriers among the last `marked`, and count them.

    The cohort is in random order, so its last are as good as any. Those spared go back in at random places.
    """
    start, kept = U(cohort * main.stride), U(staying - marked)
    for i in range(U(staying - marked), U(staying)):
        carried = U(0)
        for word in range(len(loci)):
            carried |= main.animals[word, start + i] & loci[word]
        place = kept if carried else below(draw(key, i), kept + U(1))
        for word in range(len(loci)):
            genes = main.animals[word, start:]
            hers = genes[i]
            genes[i] = genes[kept]
            genes[kept] = genes[place]
            genes[place] = hers
        kept += U(carried == 0)
    return staying - int(np.int64(kept))
