"""Step 4 of the year: matings, and the heifer calves that come of them.

Calves are conceived one cow after another in random order, and only until enough have survived. Affected
conceptions are counted as their expected number given that year's cows and bulls.
"""

from typing import Any

from herdsim.model.arrays import Floats, Words
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.kernel.choosing import affected_if_avoided, avoid
from herdsim.model.kernel.cohorts import HEAD, Herd, copy_herd, partner, swap
from herdsim.model.kernel.genes import HALF, alleles_in, calf_of, dies, dosage_at
from herdsim.model.kernel.pen import COINS, NATURAL, PARENTS, PENETRANCE, CalvingBuffers, Matings
from herdsim.model.kernel.streams import STEP, U, draw, scramble, state_at, uniform
from herdsim.model.kernel.teams import bull_at, point_in


@inlined
def rear_heifers(main: Herd, pen: CalvingBuffers, matings: Matings, conceived: int, wanted: int) -> int:
    """Put up to `wanted` survivors of the `conceived` heifers in the pen, and return their number."""
    copy_herd(main, pen.calves)
    kept = min(conceived, wanted)
    if _conceive(pen, matings, main.state[HEAD], U(0), U(kept)):
        return _replace_dead(pen, matings, main.state[HEAD], kept, conceived)
    return kept


@inlined
def _conceive(pen: CalvingBuffers, matings: Matings, cows: int, first: Any, last: Any) -> bool:
    """Make calves `first` to `last`, each from a cow not yet mated. True if any may die.

    Arithmetic and look-ups are in separate loops, since only the former can be vectorised.
    """
    team, points, sires = matings.team, pen.points, pen.sires
    state = state_at(draw(matings.key, PARENTS), first)
    for i in range(first, last):  # one draw serves for both parents
        bits, state = scramble(state), state + STEP
        pen.swaps[i], points[i] = partner(bits, i, cows), point_in(team, bits)
    swap(pen.calves, U(0), first, last, pen.swaps)
    if matings.avoid:
        avoid(pen, matings, cows, first, last)

    at_risk = U(0)
    for word in range(len(pen.calves)):
        bulls, calves = matings.bulls[word], pen.calves[word]
        if matings.in_a_row:
            row = bulls[bull_at(team, U(0)) :]
            for i in range(first, last):
                sires[i] = row[points[i] >> HALF]
        else:
            for i in range(first, last):
                sires[i] = bulls[bull_at(team, points[i])]
        if matings.natural_service > 0:
            for i in range(first, last):
                u = uniform(draw(matings.key, NATURAL), i) / matings.natural_service
                if u < 1:
                    sires[i] = pen.natural[word, int(u * pen.natural.shape[1])]
        coins, any_calf = state_at(draw(matings.key, COINS + word), first), U(0)
        for i in range(first, last):
            calves[i], coins = calf_of(calves[i], sires[i], scramble(coins)), coins + STEP
            any_calf |= calves[i]
        at_risk |= any_calf & matings.lethal[word] << HALF
    return bool(at_risk)


@helper
def _replace_dead(pen: CalvingBuffers, matings: Matings, cows: int, kept: int, conceived: int) -> int:
    """Give a dead calf's place to the next one conceived, so that the others keep theirs."""
    made, key = kept, draw(matings.key, PENETRANCE)
    place = _next_at_risk(pen.calves, matings.lethal, 0, kept)
    while place < kept:
        calf = place
        while calf >= place and dies(pen.calves, calf, matings.lethal, matings.death, key):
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


@helper
def expect_affected(main: Herd, pen: CalvingBuffers, matings: Matings, affected: Floats) -> None:
    """Turn `affected` from the team's frequency into the affected conceptions, if every cow conceived."""
    for locus in range(len(affected)):
        affected[locus] *= alleles_in(main.tally, locus) / 2
    if matings.avoid:
        affected_if_avoided(main, pen, matings, affected)
    if matings.natural_service > 0:
        for locus in range(len(affected)):
            dosages = 0
            for bull in range(pen.natural.shape[1]):
                dosages += dosage_at(pen.natural, bull, locus)
            natural = alleles_in(main.tally, locus) * dosages / (4 * pen.natural.shape[1])
            affected[locus] += matings.natural_service * (natural - affected[locus])
