"""Choosing a breed's new bulls: truncation selection among the sons of a nucleus herd.

Each year, candidates are bred from random cows of the nucleus and a few sires of sons. A candidate's merit is
normal, and those with the highest selection index are bought:

    index = merit − Σ over loci of penalty × dosage

Merit is independent of genotype, so the candidates can be made in order of falling merit, as order
statistics, and only until none of the rest could be bought. Candidate n is then the same calf whatever the
penalty, which makes differences between scenarios precise. `twin.py` has the same selection in plain Python.

Merits and penalties are in standard deviations of merit throughout.
"""

import math
from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import MAIN, REPLACEMENT, Breeding, Floats, Ints, Rules, Words
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.compiler.vectors import BLOCK
from herdsim.model.kernel.census import Census
from herdsim.model.kernel.cohorts import HEAD, Herd, copy_herd
from herdsim.model.kernel.genes import HALF, LOCI_PER_WORD, calf_of, dies, lowest_bit, mask, words_for
from herdsim.model.kernel.streams import Key, U, below, draw, uniform
from herdsim.model.kernel.teams import pick_bull

SIRES, MERITS, CALVES = range(3)  # the random streams of one intake
DAM, SIRE, SURVIVAL, GAMETES = range(4)  # those of one conception; GAMETES is the first of one for each word
BAN = 1e4  # the penalty for a banned allele: more than any two candidates differ in merit
ATTEMPTS = 200  # conceptions that are tried for one living calf


class BullSelection(NamedTuple):
    """The selection of one breed's bulls. With `per_year` 0 there is none, and the farms are ordinary ones.

    An intake is the bulls who enter service in one year, and a place is one bull's position in it.
    """

    breed: int
    first_replicate: int  # the roll has a nucleus for each replicate from this one on
    first_bull: int  # the number of the breed's first new bull
    per_year: int  # bulls in an intake
    candidates: int  # for a whole intake
    first_calves_at: int
    from_year: int  # earlier intakes are chosen without the penalty
    penalty: Floats  # [locus]
    penalised: Words  # [word]: mask of the loci with a penalty
    # Results:
    lost: Floats  # [replicate, year of entry]: mean merit given up
    carriers: Ints  # [replicate, year of entry]: bulls bought in spite of a penalty
    fewest: Ints  # [replicate]: cows in the nucleus at its smallest
    # Working space:
    dams: Words  # [word, cow]: the cows of the nucleus
    dam_count: Ints  # [1]
    sires: Words  # [sire of sons]: his number
    calf: Words  # [word, 1]: the candidate in hand
    index: Floats  # [place]
    merit: Floats  # [place]
    heap: Ints  # the places as a binary heap, with the lowest index first


def new_stud(breeding: Breeding, breed: int, first_bull: int, rules: Rules, replicates: int) -> BullSelection:
    """Set up the selection of one breed's bulls.

    Args:
        breeding: How new bulls are bred and chosen.
        breed: The breed's number.
        first_bull: The number that its first new bull gets.
        rules: The scenario's management.
        replicates: How many replicates to keep results for.
    """
    per_year = int(breeding.per_year[breed])
    words = words_for(len(rules.priority))
    banned = np.isinf(breeding.penalty[breed])
    finite = np.where(banned, 0, breeding.penalty[breed]) / max(breeding.merit_sd[breed], 1e-9)
    # A ban outweighs all other penalties together. If carriers must be bought, the graver loci count first.
    penalty = np.where(banned, (BAN + 2 * finite.sum()) * rules.priority, finite)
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
        dam_count=np.zeros(1, np.int64),
        sires=np.empty(breeding.sires_of_sons, U),
        calf=np.empty((words, 1), U),
        index=np.empty(per_year),
        merit=np.empty(per_year),
        heap=np.empty(per_year, np.int64),
    )


class Season(NamedTuple):
    """One year of the nucleus in one replicate."""

    replicate: int
    year: int
    bulls: Words  # [word, bull]: the replicate's genotypes, to which the new bulls are written
    team: Words  # the alias table of the year's bulls
    lethal: Words  # [word]: mask of the loci that can kill
    death: Floats  # [locus]: the chance that two unwanted alleles kill


@helper
def breed_bulls(
    selection: BullSelection, cows: Herd, census: Census, season: Season, freq: Floats, key: Key
) -> None:
    """After a census of the nucleus, buy the bulls that are born in that year.

    Args:
        selection: The breed's, to which the results are written.
        cows: The cows of the nucleus.
        census: Its counts so far.
        season: The replicate and the year.
        freq: [year, breed, locus] the breeds' frequencies. Next year's is set to that of the nucleus.
        key: The year's random stream.
    """
    year = season.year
    last_year = len(freq) - 1
    head = census.head[MAIN, year] + census.head[REPLACEMENT, year]
    if head > 0 and year < last_year:
        for locus in range(freq.shape[2]):
            alleles = census.counts[MAIN, locus, year] + census.counts[REPLACEMENT, locus, year]
            freq[year + 1, selection.breed, locus] = alleles / (2 * head)

    cow_count = cows.state[HEAD]
    selection.fewest[season.replicate] = min(selection.fewest[season.replicate], cow_count)
    if cow_count > 0:  # if the nucleus dies out, its last cows stand in
        copy_herd(cows, selection.dams)
        selection.dam_count[0] = cow_count

    # Today's cows also stand in for the dams of the bulls that are already born.
    latest_entry = year + selection.first_calves_at
    earliest_entry = 2 if year == 0 else latest_entry
    for entry in range(earliest_entry, min(latest_entry, last_year) + 1):
        _buy_intake(selection, season, entry, draw(key, entry))


@inlined
def _buy_intake(selection: BullSelection, season: Season, entry: int, key: Key) -> None:
    """Choose the bulls who enter service in the year `entry`, and record what the penalty cost."""
    for sire in range(len(selection.sires)):
        selection.sires[sire] = pick_bull(season.team, draw(draw(key, SIRES), sire))
    first_bull = selection.first_bull + (entry - 2) * selection.per_year
    penalty_applies = entry >= selection.from_year
    for place in range(selection.per_year):
        selection.heap[place] = place
        selection.index[place] = -np.inf

    log_quantile = 0.0
    top_merit = 0.0  # summed over those who would be bought on merit alone
    for candidate in range(selection.candidates):
        # The largest of n uniform numbers below u is distributed as u × uniform^(1/n).
        remaining = selection.candidates - candidate
        log_quantile += math.log(1 - uniform(draw(key, MERITS), candidate)) / remaining
        merit = _normal_quantile(log_quantile)
        if merit <= selection.index[selection.heap[0]]:
            break
        if candidate < selection.per_year:
            top_merit += merit

        _conceive(selection, season, draw(draw(key, CALVES), candidate))
        index = merit
        if penalty_applies:
            index -= _total_penalty(selection, selection.calf, 0)
        # The first candidates are placed from the heap's last leaf up, which builds the heap as they come.
        # Each later one challenges its root, who is the worst so far.
        node = max(selection.per_year - 1 - candidate, 0)
        place = selection.heap[node]
        if index > selection.index[place]:
            selection.index[place] = index
            selection.merit[place] = merit
            for word in range(len(selection.calf)):
                season.bulls[word, first_bull + place] = selection.calf[word, 0]
            _sift_down(selection.heap, selection.index, node)

    if penalty_applies:
        lost = top_merit
        for place in range(selection.per_year - 1, -1, -1):
            lost -= selection.merit[place]
            if _total_penalty(selection, season.bulls, first_bull + place) > 0:
                selection.carriers[season.replicate, entry] += 1
        if lost > 1e-9:  # less is rounding
            selection.lost[season.replicate, entry] = lost / selection.per_year


@inlined
def _conceive(selection: BullSelection, season: Season, key: Key) -> None:
    """Set `selection.calf` to a living calf of a random cow of the nucleus and a random sire of sons."""
    for attempt in range(ATTEMPTS):
        stream = draw(key, attempt)
        dam = below(draw(stream, DAM), selection.dam_count[0])
        sire = selection.sires[below(draw(stream, SIRE), len(selection.sires))]
        for word in range(len(selection.calf)):
            coins = draw(stream, GAMETES + word)
            selection.calf[word, 0] = calf_of(selection.dams[word, dam], season.bulls[word, sire], coins)
        if not dies(selection.calf, 0, season.lethal, season.death, draw(stream, SURVIVAL)):
            return
    # No calf of these parents would live, so the last is made heterozygous at the lethal loci.
    for word in range(len(selection.calf)):
        selection.calf[word, 0] &= ~(season.lethal[word] << HALF)


@helper
def _total_penalty(selection: BullSelection, animals: Words, animal: int) -> float:
    """Σ penalty × dosage for one of `animals`."""
    total = 0.0
    for word in range(len(animals)):
        alleles = animals[word, animal] & selection.penalised[word]
        while alleles:
            total += selection.penalty[LOCI_PER_WORD * word + (lowest_bit(alleles) & 31)]
            alleles &= alleles - U(1)  # clears that bit
    return total


@inlined
def _sift_down(heap: Ints, index: Floats, node: int) -> None:
    """Move the place at `node` down the `heap` until none below it has a lower `index`."""
    while 2 * node + 1 < len(heap):
        child = 2 * node + 1
        if child + 1 < len(heap) and index[heap[child + 1]] < index[heap[child]]:
            child += 1
        place = heap[node]
        if index[place] <= index[heap[child]]:
            return
        heap[node] = heap[child]
        heap[child] = place
        node = child


@inlined
def _normal_quantile(log_p: float) -> float:
    """The standard normal quantile of exp(`log_p`), to within 0.00045: Abramowitz and Stegun, 26.2.23."""
    upper_half = log_p > math.log(0.5)
    log_tail = math.log(max(-math.expm1(log_p), 1e-300)) if upper_half else log_p
    t = math.sqrt(-2 * log_tail)
    z = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)))
    return z if upper_half else -z
