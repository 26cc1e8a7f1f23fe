"""Step 4 of the year: matings, and the heifer calves that come of them.

Calves are conceived one cow after another in random order, and only until enough have survived. Affected
conceptions are counted as their expected number given that year's cows and bulls.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import Floats, Ints, Rules, Words
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.compiler.vectors import BLOCK, aligned, popcount
from herdsim.model.kernel.cohorts import END, HEAD, OLDEST, Herd, end_of, line_up, shuffle
from herdsim.model.kernel.genes import HALF, LOW, alleles_in, calf_of, dose_at, lowest_bit
from herdsim.model.kernel.streams import Key, U, below, draw, uniform
from herdsim.model.kernel.teams import bull_at, point_in

DAMS, SIRES, AVOIDANCE, NATURAL, PENETRANCE, PAIRINGS, COINS = range(
    7
)  # random streams; COINS has one a word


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

    calves: Words  # starts as the cows; one after another is drawn to the front and replaced by her calf
    swaps: NDArray[np.uint32]
    points: Words
    sires: Words
    natural: Words  # this year's natural-service bulls
    by_load: Ints  # [number of unwanted alleles]


def new_pen(places: int, words: int, rules: Rules) -> Pen:
    places = (places // BLOCK + 2) * BLOCK
    rows, swaps = aligned((2 + words, places), U), aligned((places,), np.uint32)
    natural, by_load = np.zeros((words, rules.natural_bulls), U), np.empty(64 * words + 1, np.int64)
    return Pen(rows[2:], swaps, rows[0], rows[1], natural, by_load)


@inlined
def rear_heifers(main: Herd, pen: Pen, matings: Matings, conceived: int, wanted: int) -> int:
    """Put up to `wanted` survivors of the `conceived` heifers in the pen, and return their number."""
    line_up(main, pen.calves)
    kept = min(conceived, wanted)
    if _conceive(pen, matings, main.state[HEAD], U(0), U(kept)):
        return _replace_dead(pen, matings, main.state[HEAD], kept, conceived)
    return kept


@inlined
def _conceive(pen: Pen, matings: Matings, cows: int, first: Any, last: Any) -> bool:
    """Make calves `first` to `last`, each from a cow not yet mated. True if any may die.

    Arithmetic and look-ups are in separate loops, since only the former can be vectorised.
    """
    shuffle(pen.calves, U(0), cows, first, last, pen.swaps, draw(matings.key, DAMS))
    team, points, sires, stream = matings.team, pen.points, pen.sires, draw(matings.key, SIRES)
    for i in range(first, last if len(team) > 1 else first):
        points[i] = point_in(team, draw(stream, i))
    if matings.avoid and len(team) > 1:
        for i in range(first, last):
            points[i] = _safest(
                pen.calves, np.int64(i), matings, points[i], draw(draw(matings.key, AVOIDANCE), i)
            )

    at_risk = U(0)
    for word in range(len(pen.calves)):
        bulls, calves = matings.bulls[word], pen.calves[word]
        if len(team) == 1:
            only = bulls[bull_at(team, U(0))]
            for i in range(first, last):
                sires[i] = only
        else:
            for i in range(first, last):
                sires[i] = bulls[bull_at(team, points[i])]
        if matings.natural_share > 0:
            for i in range(first, last):
                u = uniform(draw(matings.key, NATURAL), i) / matings.natural_share
                if u < 1:
                    sires[i] = pen.natural[word, int(u * pen.natural.shape[1])]
        coins, any_calf = draw(matings.key, COINS + word), U(0)
        for i in range(first, last):
            calves[i] = calf_of(calves[i], sires[i], draw(coins, i))
            any_calf |= calves[i]
        at_risk |= any_calf & matings.lethal[word] << HALF
    return bool(at_risk)


@helper
def _replace_dead(pen: Pen, matings: Matings, cows: int, kept: int, conceived: int) -> int:
    """Give a dead calf's place to the next one conceived, so that the others keep theirs."""
    made = kept
    place = _next_at_risk(pen.calves, matings.lethal, 0, kept)
    while place < kept:
        calf = place
        while calf >= place and _dies(pen.calves, calf, matings):
            if made < conceived:
                _conceive(pen, matings, cows, U(made), U(made + 1))
                calf, made = made, made + 1
            else:
                kept -= 1
                calf = kept if kept > place else -1
        if calf > place:
            for word in range(len(pen.calves)):
                pen.calves[word, place] = pen.calves[word, calf]
        place = _next_at_risk(pen.calves, matings.lethal, place + 1, kept)
    return kept


@inlined
def _next_at_risk(calves: Words, lethal: Words, first: int, last: int) -> int:
    for word in range(len(calves)):
        calf, genes, two = first, calves[word], lethal[word] << HALF
        while calf < last and not genes[U(calf)] & two:
            calf += 1
        last = min(calf, last)
    return last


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
def _safest(cows: Words, cow: Any, matings: Matings, point: Any, key: Key) -> Any:
    """A point in the team, by share, whose bull has the least risk for her. `point` is tried first."""
    team = matings.team
    for attempt in range(8):
        if _risk(cows, cow, matings, bull_at(team, point)) == 0:
            return point
        point = point_in(team, draw(key, attempt))
    least, weight = 1 << 30, 0.0
    for entry in range(2 * len(team)):  # the bottom and the top of each column
        own, candidate = float(team[entry >> 1] >> HALF), U(entry >> 1) << HALF | LOW * U(entry & 1)
        share, risk = 2.0**32 - own if entry & 1 else own, _risk(cows, cow, matings, bull_at(team, candidate))
        if share > 0 and risk <= least:
            weight = share + (weight if risk == least else 0.0)
            least = risk
            if uniform(key, 8 + entry) * weight < share:
                point = candidate
    return point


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
        for cow in range(cohort * main.stride, end_of(main, cohort)):
            key = draw(stream, cow)
            bull = bull_at(
                matings.team, _safest(main.animals, cow, matings, point_in(matings.team, key), key)
            )
            for word in range(len(main.animals)):
                shared = main.animals[word, cow] & matings.bulls[word, bull] & LOW
                while shared:
                    locus = 32 * word + lowest_bit(shared)
                    affected[locus] += (
                        dose_at(main.animals, cow, locus) * dose_at(matings.bulls, bull, locus) / 4
                    )
                    shared &= shared - U(1)
