"""Bred bulls in expectation: truncation selection among very many candidates, with loci independent.

Drift is left out. It makes a penalty a little weaker than this says, the more so the fewer the bulls.
"""

import math
from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import Breeding, Floats, Ints, Rules
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.kernel.genes import living_genotypes

CELLS = 160  # of the grid that a candidate's total penalty is spread over; the last takes all beyond
FINEST = 0.125  # its step, in standard deviations of merit
BAN = 8.0  # a penalty of this many is as good as any larger


class Sons(NamedTuple):
    """The buying for each nucleus. With no nucleus, the groups are ordinary farms."""

    first_calves_at: int
    from_year: int
    bought: float  # share of the candidates
    service: Floats  # as Breeding.service
    per_year: Ints  # [group]
    penalty: Floats  # [group, locus], in standard deviations of merit
    lost: Floats  # [group, year of entry − 1]: merit given up, in standard deviations
    # Working space:
    calves: Floats  # [dosage, locus]: shares of the candidates
    dosages: Floats  # [year of entry − 1, dosage, locus]: shares of the bulls
    loads: Floats  # [locus + 1, cell]: the distribution of the penalty from the loci before
    passes: Floats  # [cell]: the chance of being bought


def new_sons(breeding: Breeding, breeds: Ints, rules: Rules) -> Sons:
    loci, sd = len(rules.eliminate), np.maximum(breeding.merit_sd[breeds, None], 1e-9)
    return Sons(
        first_calves_at=breeding.first_calves_at,
        from_year=breeding.from_year,
        bought=1 / breeding.candidates,
        service=breeding.service(rules.years if len(breeds) else 0),
        per_year=breeding.per_year[breeds],
        penalty=np.minimum(breeding.penalty[breeds] / sd, BAN),
        lost=np.zeros((len(breeds), rules.years)),
        calves=np.empty((3, loci)),
        dosages=np.zeros((rules.years, 3, loci)),
        loads=np.empty((loci + 1, CELLS)),
        passes=np.empty(CELLS),
    )


@helper
def buy_sons(
    sons: Sons, group: int, year: int, dams: Floats, death: Floats, bulls: Floats, safest: Floats
) -> None:
    """After a census with `dams` as the cows' frequency: buy the year's bulls, and make next year's team."""
    years, loci = bulls.shape
    for locus in range(loci):
        some, two = living_genotypes(dams[locus], bulls[max(year, 1) - 1, locus], death[locus])
        sons.calves[0, locus], sons.calves[1, locus], sons.calves[2, locus] = 1 - some, some - two, two
    last = year + sons.first_calves_at
    for entry in range(2 if year == 0 else last, min(last, years) + 1):
        bought, penalised = sons.dosages[entry - 1], False
        for locus in range(loci):
            penalised |= sons.penalty[group, locus] > 0
            for dosage in range(3):
                bought[dosage, locus] = sons.calves[dosage, locus]
        if penalised and entry >= sons.from_year and sons.bought < 1:
            sons.lost[group, entry - 1] = _select(sons, sons.penalty[group], bought)

    for locus in range(loci if 0 < year < years else 0):
        today, all_carry, all_double = sons.service[year, 0], 1.0, 1.0
        bulls[year, locus] *= today
        for entry in range(1, year + 1):
            if sons.service[year, entry] > 0:
                dosages = sons.dosages[entry, :, locus]
                bulls[year, locus] += sons.service[year, entry] * (dosages[1] / 2 + dosages[2])
                all_carry *= (1 - dosages[0]) ** sons.per_year[group]
                all_double *= dosages[2] ** sons.per_year[group]
        best = 2 * safest[year, locus] if today > 0 else 2.0
        safest[year, locus] = (all_carry * min(best, 1.0) + all_double * max(best - 1, 0.0)) / 2


@inlined
def _select(sons: Sons, penalty: Floats, dosages: Floats) -> float:
    """Change `dosages` to those of the candidates bought, and return the merit that this costs."""
    loads, passes, mean, variance = sons.loads, sons.passes, 0.0, 0.0
    for locus in range(len(penalty)):
        own = dosages[1, locus] + 2 * dosages[2, locus]
        mean += penalty[locus] * own
        variance += penalty[locus] ** 2 * (own + 2 * dosages[2, locus] - own * own)
    step = max(FINEST, (mean + 3 * math.sqrt(max(variance, 0.0)) + BAN) / CELLS)
    for cell in range(CELLS):
        loads[0, cell] = cell == 0
    for locus in range(len(penalty)):
        for cell in range(CELLS):
            loads[locus + 1, cell] = 0
        for dosage in range(3):
            whole, part = _cells(dosage * penalty[locus] / step)
            for cell in range(CELLS):
                share = loads[locus, cell] * dosages[dosage, locus]
                loads[locus + 1, min(cell + whole, CELLS - 1)] += share * (1 - part)
                loads[locus + 1, min(cell + whole + 1, CELLS - 1)] += share * part

    unpenalised = _cut(loads[0], step, sons.bought, 0.0, passes)
    lost = unpenalised - _cut(loads[len(penalty)], step, sons.bought, mean, passes)
    for locus in range(
        len(penalty) - 1, -1, -1
    ):  # `passes` is given the penalty from the loci up to this one
        shares, after = (dosages[0, locus], dosages[1, locus], dosages[2, locus]), loads[locus + 1]
        for cell in range(CELLS):
            after[cell] = 0
        total = 0.0
        for dosage in range(3):
            (whole, part), bought = _cells(dosage * penalty[locus] / step), 0.0
            for cell in range(CELLS):
                near, far = passes[min(cell + whole, CELLS - 1)], passes[min(cell + whole + 1, CELLS - 1)]
                chance = shares[dosage] * (near + part * (far - near))
                after[cell] += chance
                bought += loads[locus, cell] * chance
            dosages[dosage, locus], total = bought, total + bought
        for dosage in range(3):
            dosages[dosage, locus] /= total
        for cell in range(CELLS):
            passes[cell] = after[cell]
    return max(lost, 0.0)


@inlined
def _cells(position: float) -> tuple[int, float]:
    return int(position), position - int(position)


@helper
def _cut(loads: Floats, step: float, bought: float, mean_load: float, passes: Floats) -> float:
    """Find the index that a share `bought` exceed. Sets `passes`, and returns their mean merit."""
    low, high, cut, merit = -step * CELLS - 1, 5.0, 1 - mean_load / 2, 0.0
    for _ in range(60):  # Newton's method, kept within a bracket
        share = merit = 0.0
        for cell in range(CELLS):
            z = cut + step * cell
            if loads[cell] > 1e-14 and z < 7:
                share += loads[cell] * 0.5 * math.erfc(z / math.sqrt(2))
                merit += loads[cell] * math.exp(-z * z / 2) / math.sqrt(math.tau)
        if abs(share - bought) < 1e-9 * bought:
            break
        low, high = (cut, high) if share > bought else (low, cut)
        cut += (share - bought) / max(merit, 1e-300)
        cut = cut if low < cut < high else (low + high) / 2
    for cell in range(CELLS):
        z = cut + step * cell
        passes[cell] = 0.5 * math.erfc(z / math.sqrt(2)) if z < 7 else 0.0
    return merit / bought
