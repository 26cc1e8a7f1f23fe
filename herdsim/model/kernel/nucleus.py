"""Buying a breed's new bulls from the cows of its nucleus.

Merit does not depend on genotype, so the candidates can be made from the best down, and only until none of
the rest could be bought. Candidate n is then the same calf whatever the penalty.
"""

import math
from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import MAIN, REPLACEMENT, Breeding, Floats, Ints, Rules, Words
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.compiler.vectors import BLOCK
from herdsim.model.kernel.census import Census
from herdsim.model.kernel.cohorts import HEAD, Herd, copy_herd
from herdsim.model.kernel.genes import HALF, calf_of, dies, lowest_bit, mask, words_for
from herdsim.model.kernel.streams import Key, U, below, draw, uniform
from herdsim.model.kernel.teams import pick_bull

SIRES, MERITS, CALVES = range(3)  # random streams
BAN = 1e4  # in standard deviations of merit: more than any two candidates differ
ATTEMPTS = 200  # at a calf that lives


class BullSelection(NamedTuple):
    """One breed's buying. With `per_year` 0 it stands for none, and the farms are ordinary ones."""

    breed: int
    first_replicate: int  # the roll has a nucleus for each replicate from this one on
    first_bull: int
    per_year: int
    candidates: int
    first_calves_at: int
    from_year: int
    penalty: Floats  # [locus], in standard deviations of merit
    penalised: Words  # [word]: mask of loci
    lost: Floats  # [replicate, year of entry]: mean merit given up, in standard deviations
    carriers: Ints  # [replicate, year of entry]: bulls bought in spite of a penalty
    fewest: Ints  # [replicate]: cows in the nucleus at its smallest
    # Working space:
    dams: Words
    mothers: Ints  # [1]: how many `dams` there are
    sires: Words
    calf: Words
    score: Floats  # [place]: the index
    merit: Floats  # [place]
    heap: Ints  # places, the lowest index first


def new_stud(breeding: Breeding, breed: int, first_bull: int, rules: Rules, replicates: int) -> BullSelection:
    per_year, words, points = (
        int(breeding.per_year[breed]),
        words_for(len(rules.priority)),
        breeding.penalty[breed],
    )
    banned = np.isinf(points)
    penalty = np.where(banned, 0, points) / max(breeding.merit_sd[breed], 1e-9)
    penalty = np.where(banned, (BAN + 2 * penalty.sum()) * rules.priority, penalty)
    return BullSelection(
        breed=breed,
        first_replicate=0,
        first_bull=first_bull,
        per_year=per_year,
        candidates=per_year * breeding.candidates,
        first_calves_at=breeding.first_calves_at,
        from_year=breeding.from_year,
        penalty=penalty,
        penalised=mask(penalty > 0),
        lost=np.zeros((replicates, rules.years + 1)),
        carriers=np.zeros((replicates, rules.years + 1), np.int64),
        fewest=np.full(replicates, breeding.nucleus_cows),
        dams=np.empty((words, breeding.nucleus_cows + 2 * BLOCK), U),
        mothers=np.zeros(1, np.int64),
        sires=np.empty(breeding.sires_of_sons, U),
        calf=np.empty((words, 1), U),
        score=np.empty(per_year),
        merit=np.empty(per_year),
        heap=np.empty(per_year, np.int64),
    )


class Season(NamedTuple):
    """A census of the nucleus in one replicate."""

    replicate: int
    year: int
    bulls: Words  # new ones are written here
    team: Words
    lethal: Words
    death: Floats


@helper
def breed_bulls(
    stud: BullSelection, main: Herd, census: Census, season: Season, freq: Floats, key: Key
) -> None:
    """Buy the bulls born this year, and set next year's `freq` [year, breed, locus] to the nucleus's."""
    year, years, cows = season.year, len(freq) - 1, main.state[HEAD]
    head = census.head[MAIN, year] + census.head[REPLACEMENT, year]
    for locus in range(freq.shape[2] if head > 0 and year < years else 0):
        alleles = census.counts[MAIN, locus, year] + census.counts[REPLACEMENT, locus, year]
        freq[year + 1, stud.breed, locus] = alleles / (2 * head)
    stud.fewest[season.replicate] = min(stud.fewest[season.replicate], cows)
    if cows > 0:  # if it dies out, its last cows stand in
        copy_herd(main, stud.dams)
        stud.mothers[0] = cows
    last = year + stud.first_calves_at
    for entry in range(2 if year == 0 else last, min(last, years) + 1):
        _buy(stud, season, entry, draw(key, entry))


@inlined
def _buy(stud: BullSelection, season: Season, entry: int, key: Key) -> None:
    for sire in range(len(stud.sires)):
        stud.sires[sire] = pick_bull(season.team, draw(draw(key, SIRES), sire))
    first, log_rank, best = stud.first_bull + (entry - 2) * stud.per_year, 0.0, 0.0
    for place in range(stud.per_year):
        stud.heap[place], stud.score[place] = place, -np.inf
    for candidate in range(stud.candidates):
        log_rank += math.log(1 - uniform(draw(key, MERITS), candidate)) / (stud.candidates - candidate)
        merit = _normal_quantile(log_rank)
        if merit <= stud.score[stud.heap[0]]:
            break
        best += merit if candidate < stud.per_year else 0.0
        _conceive(stud, season, draw(draw(key, CALVES), candidate))
        index = merit - _docked(stud, stud.calf, 0) if entry >= stud.from_year else merit
        # The first are placed from the heap's last leaf up, which builds the heap as they come.
        node = max(stud.per_year - 1 - candidate, 0)
        place = stud.heap[node]
        if index > stud.score[place]:
            stud.score[place], stud.merit[place] = index, merit
            for word in range(len(stud.calf)):
                season.bulls[word, first + place] = stud.calf[word, 0]
            _sink(stud.heap, stud.score, node)
    if entry >= stud.from_year:
        for place in range(stud.per_year - 1, -1, -1):
            best -= stud.merit[place]
            stud.carriers[season.replicate, entry] += _docked(stud, season.bulls, first + place) > 0
        stud.lost[season.replicate, entry] = best / stud.per_year if best > 1e-9 else 0.0


@inlined
def _conceive(stud: BullSelection, season: Season, key: Key) -> None:
    for attempt in range(ATTEMPTS):
        stream = draw(key, attempt)
        dam = below(draw(stream, 0), stud.mothers[0])
        sire = stud.sires[below(draw(stream, 1), len(stud.sires))]
        for word in range(len(stud.calf)):
            stud.calf[word, 0] = calf_of(
                stud.dams[word, dam], season.bulls[word, sire], draw(stream, 3 + word)
            )
        if not dies(stud.calf, 0, season.lethal, season.death, draw(stream, 2)):
            return
    for word in range(len(stud.calf)):  # none would live: the nearest living genotype
        stud.calf[word, 0] &= ~(season.lethal[word] << HALF)


@helper
def _docked(stud: BullSelection, animals: Words, animal: int) -> float:
    docked = 0.0
    for word in range(len(animals)):
        alleles = animals[word, animal] & stud.penalised[word]
        while alleles:
            docked += stud.penalty[32 * word + (lowest_bit(alleles) & 31)]
            alleles &= alleles - U(1)
    return docked


@inlined
def _sink(heap: Ints, index: Floats, node: int) -> None:
    while 2 * node + 1 < len(heap):
        child = 2 * node + 1
        child += child + 1 < len(heap) and index[heap[child + 1]] < index[heap[child]]
        if index[heap[node]] <= index[heap[child]]:
            return
        heap[node], heap[child] = heap[child], heap[node]
        node = child


@inlined
def _normal_quantile(log_p: float) -> float:
    """To within 0.00045: Abramowitz and Stegun, 26.2.23."""
    upper = log_p > math.log(0.5)
    t = math.sqrt(-2 * (math.log(max(-math.expm1(log_p), 1e-300)) if upper else log_p))
    z = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)))
    return z if upper else -z
