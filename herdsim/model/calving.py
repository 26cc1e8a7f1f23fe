"""Step 4 of the year: matings, and the heifer calves that come of them.

Calves are conceived one cow after another in random order, and only until enough have survived. Affected
conceptions are counted as their expected number given that year's cows and bulls.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import Floats, Ints, Rules, Words
from herdsim.model.cohorts import END, HEAD, OLDEST, Herd, end_of
from herdsim.model.genes import HALF, LOW, alleles_in, calf_of, dose_at, lowest_bit, popcount
from herdsim.model.jit import helper, inlined
from herdsim.model.streams import Key, U, below, draw, uniform
from herdsim.model.teams import BULL, bull_at, pick_bull, point_in

PARENTS, AVOIDANCE, NATURAL, PENETRANCE, PAIRINGS, COINS = range(6)  # random streams; COINS has one a word
SPARE = 32


class Matings(NamedTuple):
    """One farm's choices in one year."""

    bulls: Words
    team: Words
    avoid: bool
    natural_share: float
    eliminate: Words  # [word]: mask of loci
    lethal: Words  # [word]: mask of loci
    death: Floats  # [locus]
    key: Key


class Pen(NamedTuple):
    """Working space, with a place for every cow."""

    dams: NDArray[np.uint32]  # places in the main herd; the first so many are those already mated
    swaps: NDArray[np.uint32]
    sires: NDArray[np.uint32]
    scratch: Words
    calves: Words
    natural: Words  # this year's natural-service bulls
    by_load: Ints  # [number of unwanted alleles]


def new_pen(places: int, words: int, rules: Rules) -> Pen:
    dams, swaps, sires = np.empty((3, places + SPARE), np.uint32)
    natural = np.zeros((words, rules.natural_bulls), U)
    return Pen(
        dams,
        swaps,
        sires,
        np.empty(places, U),
        np.empty((words, places), U),
        natural,
        np.empty(64 * words + 1, np.int64),
    )


@inlined
def rear_heifers(main: Herd, pen: Pen, matings: Matings, conceived: int, wanted: int) -> int:
    """Put up to `wanted` survivors of the `conceived` heifers in the pen, and return their number."""
    cow = 0
    for cohort in range(main.state[OLDEST], main.state[END]):
        dams = pen.dams[cow:]
        for i in range((main.size[U(cohort)] + SPARE - 1) & -SPARE):  # quicker than stopping exactly
            dams[i] = cohort * main.cap + i
        cow += main.size[U(cohort)]
    kept = min(conceived, wanted)
    if _conceive(main, pen, matings, 0, kept):
        return _replace_dead(main, pen, matings, kept, conceived)
    return kept


@inlined
def _conceive(main: Herd, pen: Pen, matings: Matings, first: int, last: int) -> bool:
    """Make calves `first` to `last`, each from a cow not yet mated. True if any may die.

    Arithmetic and look-ups are in separate loops, since only the former can be vectorised.
    """
    cows, stream, team = U(main.state[HEAD]), draw(matings.key, PARENTS), matings.team
    dams, swaps, sires, points = pen.dams, pen.swaps, pen.sires, pen.scratch
    for i in range(U(first), U(last)):
        bits = draw(stream, i)
        swaps[i], points[i] = i + below(bits, cows - i), point_in(team, bits)
    for i in range(U(first), U(last)):
        other = swaps[i]
        dams[i], dams[other], sires[i] = dams[other], dams[i], bull_at(team, points[i])
    if matings.avoid:
        for i in range(U(first), U(last)):
            key = draw(draw(matings.key, AVOIDANCE), i)
            sires[i] = _safest_bull(main.animals, np.int64(dams[i]), matings, U(sires[i]), key)

    at_risk = U(0)
    for word in range(len(pen.calves)):
        cow_genes, bull_genes, calves, his = (
            main.animals[word],
            matings.bulls[word],
            pen.calves[word],
            pen.scratch,
        )
        for i in range(U(first), U(last)):
            calves[i], his[i] = cow_genes[dams[i]], bull_genes[sires[i]]
        if matings.natural_share > 0:
            for i in range(U(first), U(last)):
                u = uniform(draw(matings.key, NATURAL), i) / matings.natural_share
                if u < 1:
                    his[i] = pen.natural[word, int(u * pen.natural.shape[1])]
        coins, any_calf = draw(matings.key, COINS + word), U(0)
        for i in range(U(first), U(last)):
            calves[i] = calf_of(calves[i], his[i], draw(coins, i))
            any_calf |= calves[i]
        at_risk |= any_calf & matings.lethal[word] << HALF
    return bool(at_risk)


@helper
def _replace_dead(main: Herd, pen: Pen, matings: Matings, kept: int, conceived: int) -> int:
    """Give a dead calf's place to the next one conceived, so that the others keep theirs."""
    made = kept
    place = 0
    while place < kept:
        calf = place
        while calf >= place and _dies(pen.calves, calf, matings):
            if made < conceived:
                _conceive(main, pen, matings, made, made + 1)
                calf, made = made, made + 1
            else:
                kept -= 1
                calf = kept if kept > place else -1
        if calf > place:
            for word in range(len(pen.calves)):
                pen.calves[word, place] = pen.calves[word, calf]
        place += 1
    return kept


@inlined
def _dies(calves: Words, calf: int, matings: Matings) -> bool:
    for word in range(len(calves)):
        loci = (calves[word, calf] & matings.lethal[word]) >> HALF
        while loci:
            locus = 32 * word + lowest_bit(loci)
            chance = matings.death[locus]
            if chance == 1 or uniform(draw(draw(matings.key, PENETRANCE), locus), calf) < chance:
                return True
            loci &= loci - U(1)
    return False


@helper
def keep_cleanest(pen: Pen, born: int, wanted: int, key: Key) -> None:
    """Bring to the front the `wanted` calves with the fewest unwanted alleles, in random order."""
    for load in range(len(pen.by_load)):
        pen.by_load[load] = 0
    loads = pen.swaps
    for calf in range(born):
        loads[calf] = 0
        for word in range(len(pen.calves)):
            loads[calf] += popcount(pen.calves[word, calf])
        pen.by_load[loads[calf]] += 1
    limit, at_limit = 0, wanted
    while at_limit > pen.by_load[limit]:
        at_limit -= pen.by_load[limit]
        limit += 1
    kept = 0
    for calf in range(born):
        if loads[calf] > limit or (loads[calf] == limit and at_limit == 0):
            continue
        at_limit -= loads[calf] == limit
        place = below(draw(key, kept), kept + 1)  # or those at the limit would crowd the front
        for word in range(len(pen.calves)):
            genes = pen.calves[word, calf]
            pen.calves[word, kept] = pen.calves[word, place]
            pen.calves[word, place] = genes
        kept += 1


@inlined
def _risk(cows: Words, cow: int, matings: Matings, bull: Any) -> int:
    """The sum over the loci to eliminate of her dose times his."""
    risk = 0
    for word in range(len(cows)):
        hers, his = cows[word, cow] & matings.eliminate[word], matings.bulls[word, bull]
        risk += popcount(hers & his) + popcount(hers & (his << HALF | his >> HALF))
    return risk


@helper
def _safest_bull(cows: Words, cow: Any, matings: Matings, bull: Any, key: Key) -> Any:
    """A bull by share from those with the least risk for this cow, trying `bull` first."""
    for attempt in range(8):
        if _risk(cows, cow, matings, bull) == 0:
            return bull
        bull = pick_bull(matings.team, draw(key, attempt))
    least, weight = 1 << 30, 0.0
    for entry in range(2 * len(matings.team)):
        column = matings.team[entry >> 1]
        own = float(column >> HALF)
        candidate, share = (column & BULL, 2.0**32 - own) if entry & 1 else (column >> U(16) & BULL, own)
        risk = _risk(cows, cow, matings, candidate)
        if share > 0 and risk <= least:
            weight = share + (weight if risk == least else 0.0)
            least = risk
            if uniform(key, 8 + entry) * weight < share:
                bull = candidate
    return bull


@inlined
def expect_affected(main: Herd, pen: Pen, matings: Matings, team_freq: Floats, affected: Floats) -> None:
    """Affected conceptions at each locus, if every cow conceived."""
    if matings.avoid:
        _affected_by_pair(main, matings, affected)
    else:
        for locus in range(len(affected)):
            affected[locus] = alleles_in(main.tally, locus) / 2 * team_freq[locus]
    if matings.natural_share > 0:
        for locus in range(len(affected)):
            doses = 0
            for bull in range(pen.natural.shape[1]):
                doses += dose_at(pen.natural, bull, locus)
            natural = alleles_in(main.tally, locus) * doses / (4 * pen.natural.shape[1])
            affected[locus] += matings.natural_share * (natural - affected[locus])


@helper
def _affected_by_pair(main: Herd, matings: Matings, affected: Floats) -> None:
    for locus in range(len(affected)):
        affected[locus] = 0
    stream = draw(matings.key, PAIRINGS)
    for cohort in range(main.state[OLDEST], main.state[END]):
        for cow in range(cohort * main.cap, end_of(main, cohort)):
            key = draw(stream, cow)
            bull = _safest_bull(main.animals, cow, matings, pick_bull(matings.team, key), key)
            for word in range(len(main.animals)):
                shared = main.animals[word, cow] & matings.bulls[word, bull] & LOW
                while shared:
                    locus = 32 * word + lowest_bit(shared)
                    affected[locus] += (
                        dose_at(main.animals, cow, locus) * dose_at(matings.bulls, bull, locus) / 4
                    )
                    shared &= shared - U(1)
