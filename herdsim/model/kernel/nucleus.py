"""Choosing a breed's new bulls: truncation selection among the sons of a nucleus herd.

Each year, candidates are bred from random cows of the nucleus and a few sires of sons. Those with the highest
selection index are bought:

    merit = residual + Σ over loci of merit effect × dosage
    index = merit − Σ over loci of penalty × dosage

Imported bulls are chosen in the same way, from candidates drawn at the frequencies abroad.

The residual is normal and independent of genotype, so the candidates can be made in order of falling
residual, as order statistics, and only until none of the rest could be bought. Candidate n is then the same
calf whatever the penalty, which makes differences between scenarios precise. `twin.py` has the same selection
in plain Python.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from herdsim.model.arrays import MAIN, REPLACEMENT, Breeding, Floats, Ints, Rules, Words
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.compiler.vectors import BLOCK
from herdsim.model.kernel.census import Census
from herdsim.model.kernel.cohorts import HEAD, Herd, copy_herd
from herdsim.model.kernel.genes import (
    HALF,
    LOCI_PER_WORD,
    calf_of,
    dies,
    draw_animals,
    lowest_bit,
    mask,
    words_for,
)
from herdsim.model.kernel.streams import Key, U, below, draw, uniform
from herdsim.model.kernel.teams import pick_bull

SIRES, MERITS, CALVES, IMPORTS, IMPORT_COUNT = range(5)  # the random streams of one intake
DAM, SIRE, SURVIVAL, GAMETES = range(4)  # those of one conception; GAMETES is the first of one for each word
BEFORE_PENALTY = 0
WITH_PENALTY = 1
BAN = 1e4  # the penalty for a banned allele, in standard deviations: more than any two residuals differ
ATTEMPTS = 200  # conceptions that are tried for one living calf


class BullSelection(NamedTuple):
    """The selection of one breed's bulls. With `per_year` 0 there is none, and the farms are ordinary ones.

    An intake is the bulls who enter service in one year, and a place is one bull's position in it.
    """

    breed: int
    first_replicate: int  # the roll has a nucleus for each replicate from this one on
    first_bull: int  # the number of the breed's first new bull
    per_year: int  # bulls in an intake
    candidates: int  # for each bull bought
    first_calves_at: int
    first_entry: int  # the year of the first intake
    from_year: int  # earlier intakes are chosen without the penalty
    merit_sd: float  # of the residual
    merit_effect: Floats  # [locus], in points of merit
    # What an unwanted allele takes off the index, penalty − merit effect, in standard deviations:
    net_penalty: Floats  # [BEFORE_PENALTY or WITH_PENALTY, locus]
    largest_bonus: Floats  # [BEFORE_PENALTY or WITH_PENALTY]: the most that any genotype adds to the index
    penalised: Words  # [word]: mask of the loci with a penalty
    in_index: Words  # [word]: mask of the loci with a penalty or a merit effect
    import_share: float
    stated_import_freq: Floats  # [locus]; NaN follows the nucleus
    # Results:
    lost: Floats  # [replicate, year of entry]: mean merit given up, against selection on the residual alone
    carriers: Ints  # [replicate, year of entry]: bulls bought in spite of a penalty
    fewest: Ints  # [replicate]: cows in the nucleus at its smallest
    # Working space:
    import_freq: Floats  # [locus]: this year's
    dams: Words  # [word, cow]: the cows of the nucleus
    dam_count: Ints  # [1]
    sires: Words  # [sire of sons]: his number
    calf: Words  # [word, 1]: the candidate in hand
    indices: Floats  # [place]: the selection index
    residual: Floats  # [place], in standard deviations
    heap: Ints  # the places as a binary heap, with the lowest index first


def new_bull_selection(
    breeding: Breeding, breed: int, first_bull: int, rules: Rules, replicates: int
) -> BullSelection:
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
    loci = len(rules.priority)
    merit_effect = np.broadcast_to(breeding.merit_effect, loci).copy()
    penalty = np.broadcast_to(breeding.penalty[breed], loci)
    banned = np.isinf(penalty)
    in_points = np.stack([-merit_effect, np.where(banned, 0, penalty) - merit_effect])
    net_penalty = in_points / max(breeding.merit_sd[breed], 1e-9)
    # A ban outweighs all other loci together. If carriers must be bought, the graver loci count first.
    ban = BAN + 2 * np.abs(net_penalty[WITH_PENALTY]).sum()
    net_penalty[WITH_PENALTY, banned] += ban * rules.priority[banned]
    return BullSelection(
        breed=breed,
        first_replicate=0,
        first_bull=first_bull,
        per_year=per_year,
        candidates=breeding.candidates,
        first_calves_at=breeding.first_calves_at,
        first_entry=breeding.first_entry,
        from_year=breeding.from_year,
        merit_sd=float(breeding.merit_sd[breed]),
        merit_effect=merit_effect,
        net_penalty=net_penalty,
        largest_bonus=2 * np.maximum(-net_penalty, 0).sum(axis=1),
        penalised=mask(penalty > 0),
        in_index=mask((penalty > 0) | (merit_effect != 0)),
        import_share=float(breeding.import_share[breed]),
        stated_import_freq=np.broadcast_to(breeding.import_freq[breed], loci).copy(),
        lost=np.zeros((replicates, rules.years + 1)),
        carriers=np.zeros((replicates, rules.years + 1), np.int64),
        fewest=np.full(replicates, breeding.nucleus_cows),
        import_freq=np.zeros(loci),
        dams=np.empty((words, breeding.nucleus_cows + 2 * BLOCK), U),
        dam_count=np.zeros(1, np.int64),
        sires=np.empty(breeding.sires_of_sons, U),
        calf=np.empty((words, 1), U),
        indices=np.empty(per_year),
        residual=np.empty(per_year),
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
            own = alleles / (2 * head)
            stated = selection.stated_import_freq[locus]
            freq[year + 1, selection.breed, locus] = own
            selection.import_freq[locus] = own if np.isnan(stated) else stated

    cow_count = cows.state[HEAD]
    selection.fewest[season.replicate] = min(selection.fewest[season.replicate], cow_count)
    if cow_count > 0:  # if the nucleus dies out, its last cows stand in
        copy_herd(cows, selection.dams)
        selection.dam_count[0] = cow_count

    # Today's cows also stand in for the dams of the bulls that are already born.
    latest_entry = year + selection.first_calves_at
    earliest_entry = selection.first_entry if year == 0 else max(latest_entry, selection.first_entry)
    for entry in range(earliest_entry, min(latest_entry, last_year) + 1):
        _buy_intake(selection, season, entry, draw(key, entry))


@inlined
def _buy_intake(selection: BullSelection, season: Season, entry: int, key: Key) -> None:
    """Choose the bulls who enter service in the year `entry`, and record what the penalty cost."""
    for sire in range(len(selection.sires)):
        selection.sires[sire] = pick_bull(season.team, draw(draw(key, SIRES), sire))
    first_bull = selection.first_bull + (entry - selection.first_entry) * selection.per_year
    stage = WITH_PENALTY if entry >= selection.from_year else BEFORE_PENALTY
    # Rounded up or down at random, so that the share is right on average.
    imports = int(selection.import_share * selection.per_year + uniform(draw(key, IMPORT_COUNT), 0))
    imports = min(imports, selection.per_year)
    home_bred = selection.per_year - imports

    residual_lost = 0.0
    for imported in (False, True):
        count = imports if imported else home_bred
        first = first_bull + home_bred if imported else first_bull
        stream = draw(key, IMPORTS) if imported else key
        residual_lost += _select(selection, season, first, count, imported, stage, stream)

    lost = residual_lost * selection.merit_sd
    for bull in range(first_bull, first_bull + selection.per_year):
        lost -= _weighted_dosage(selection.merit_effect, selection.in_index, season.bulls, bull)
        if stage == WITH_PENALTY and _carries(selection.penalised, season.bulls, bull):
            selection.carriers[season.replicate, entry] += 1
    selection.lost[season.replicate, entry] = lost / selection.per_year


@inlined
def _select(
    selection: BullSelection,
    season: Season,
    first_bull: int,
    count: int,
    imported: bool,
    stage: int,
    key: Key,
) -> float:
    """Buy the best of a group of candidates by their index.

    Args:
        selection: The breed's.
        season: The bulls are written to its `bulls`.
        first_bull: The number that the first of them gets.
        count: How many to buy.
        imported: Whether the candidates are from abroad, and not sons of the nucleus.
        stage: BEFORE_PENALTY or WITH_PENALTY.
        key: The random stream.

    Returns:
        The sum of the `count` highest residuals, less that of the bulls bought, in standard deviations.
    """
    heap = selection.heap[:count]
    for place in range(count):
        heap[place] = place
        selection.indices[place] = -np.inf

    candidates = count * selection.candidates
    log_quantile = 0.0
    lost = 0.0
    for candidate in range(candidates):
        # The largest of n uniform numbers below u is distributed as u × uniform^(1/n).
        log_quantile += math.log(1 - uniform(draw(key, MERITS), candidate)) / (candidates - candidate)
        residual = _normal_quantile(log_quantile)
        if residual + selection.largest_bonus[stage] <= selection.indices[heap[0]]:
            break
        if candidate < count:
            lost += residual

        stream = draw(draw(key, CALVES), candidate)
        if imported:
            draw_animals(
                selection.calf, np.int64(0), np.int64(1), selection.import_freq, season.death, stream
            )
        else:
            _conceive(selection, season, stream)
        index = residual - _weighted_dosage(
            selection.net_penalty[stage], selection.in_index, selection.calf, np.int64(0)
        )
        # The first candidates are placed from the heap's last leaf up, which builds the heap as they come.
        # Each later one challenges its root, who is the worst so far.
        node = max(count - 1 - candidate, 0)
        place = heap[node]
        if index > selection.indices[place]:
            selection.indices[place] = index
            selection.residual[place] = residual
            for word in range(len(selection.calf)):
                season.bulls[word, first_bull + place] = selection.calf[word, 0]
            _sift_down(heap, selection.indices, node)

    for place in range(count - 1, -1, -1):
        lost -= selection.residual[place]
    return lost if lost > 1e-9 else 0.0  # less is rounding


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
def _weighted_dosage(weights: Floats, loci: Words, animals: Words, animal: Any) -> float:
    """Σ weight × dosage for one of `animals`, over the loci in the mask `loci`."""
    total = 0.0
    for word in range(len(animals)):
        alleles = animals[word, animal] & loci[word]
        while alleles:
            total += weights[LOCI_PER_WORD * word + (lowest_bit(alleles) & 31)]
            alleles &= alleles - U(1)  # clears that bit
    return total


@inlined
def _carries(loci: Words, animals: Words, animal: int) -> bool:
    """Whether one of `animals` has an unwanted allele at any locus in the mask `loci`."""
    alleles = U(0)
    for word in range(len(animals)):
        alleles |= animals[word, animal] & loci[word]
    return bool(alleles)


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
