"""`avoid_carrier_matings`: each cow's bull is drawn by share from those with the least risk for her.

A mating's risk is the sum, over the loci to eliminate, of her dosage × his dosage × the locus's priority.
The dosages are those that the farm knows of, and a suspected carrier counts as having one allele.

The method is rejection sampling. Every cow is first given a bull at random, and only the few who share a
variant with theirs are given another.

The first cows to be mated are a random sample of the herd. Where some carriers are not known, any cow may be
at risk, and the affected conceptions are estimated from the true genotypes in that sample's matings.
"""

from typing import Any

from herdsim.model.arrays import Floats, Words
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.kernel.cohorts import END, OLDEST, Herd, end_of
from herdsim.model.kernel.genes import HALF, LOW, Word, dosage_at, dosage_in, lowest_bit, popcount
from herdsim.model.kernel.matings import AVOIDANCE, PAIRINGS, CalvingBuffers, Matings, bull_record
from herdsim.model.kernel.records import apparent_genotype, record_at
from herdsim.model.kernel.streams import Key, U, draw, uniform
from herdsim.model.kernel.teams import BULL, bull_at, point_in

MAX_ATTEMPTS = 24  # at drawing a bull of no risk, before the whole team is searched
# That sample has at least one cow in this many. A mating of two carriers then adds at most one conception to
# the estimate, which therefore varies no more than a count of real calves would.
COWS_PER_SAMPLED = 4


@helper
def avoid_carriers(buffers: CalvingBuffers, matings: Matings, cows: int, first: Any, last: Any) -> None:
    """Give another bull to each cow who appears to share a variant with the one drawn for her.

    Args:
        buffers: Has the cows in `calves`, and their bulls in `points`, which this changes.
        matings: The year's bulls and rules.
        cows: The number of cows in the herd.
        first: The first cow to check.
        last: One past the last.
    """
    words = len(matings.bulls)
    has_records = len(buffers.calves) > words
    is_sample = first == 0
    stream = draw(matings.key, AVOIDANCE)
    listed = _list_sharing(buffers, matings, first, last)
    for cow in buffers.swaps[:listed]:
        rejected = bull_at(matings.team, buffers.points[cow])
        if not has_records or _has_risk(buffers.calves, U(cow), matings, buffers.points[cow]):
            buffers.points[cow] = _draw_least_risk(buffers.calves, U(cow), matings, draw(stream, cow))
        if not is_sample:
            continue
        bull = bull_at(matings.team, buffers.points[cow])
        for word in range(words):
            hers = buffers.calves[word, cow]
            if has_records:
                avoided = hers & matings.eliminate[word]
                _add_affected(buffers.sampled, word, avoided, matings.bulls[word, bull], cows / last)
            # Changing her bull has a side effect on the affected conceptions at loci that are not avoided.
            not_avoided = hers & ~matings.eliminate[word] & LOW
            while not_avoided:
                bit = lowest_bit(not_avoided)
                locus = 32 * word + bit
                change = dosage_at(matings.bulls, bull, locus) - dosage_at(matings.bulls, rejected, locus)
                buffers.sampled[locus] += dosage_in(hers, bit) * change / 4 * cows / last
                not_avoided &= not_avoided - U(1)


@inlined
def _list_sharing(buffers: CalvingBuffers, matings: Matings, first: Any, last: Any) -> Any:
    """List in `buffers.swaps` the cows from `first` to `last` who share a variant with their bull.

    That is a variant to eliminate, which each of the two either truly carries or is suspected of.

    Returns:
        The number listed.
    """
    words = len(matings.bulls)
    cows = buffers.calves
    for cow in range(first, last):
        buffers.flags[cow] = 0
    for word in range(words):
        loci = matings.eliminate[word]
        for cow in range(first, last):
            bull = bull_at(matings.team, buffers.points[cow])
            hers = cows[word, cow] | record_at(cows, words, word, cow) >> HALF
            his = matings.bulls[word, bull] | bull_record(matings.bull_records, word, bull) >> HALF
            buffers.flags[cow] |= hers & his & loci
    listed = U(0)
    for cow in range(first, last):  # without a branch, which would be hard to predict
        buffers.swaps[listed] = cow
        listed += U(buffers.flags[cow] != 0)
    return listed


@inlined
def _apparent_cow(cows: Words, words: int, word: int, cow: Any) -> Word:
    """One `word` of what the farm takes a `cow`'s genotype to be."""
    return apparent_genotype(cows[word, cow], record_at(cows, words, word, cow))


@inlined
def _apparent_bull(bulls: Words, records: Words, word: int, team: Words, point: Any) -> Word:
    """The same for the bull at a `point` of the `team`."""
    bull = bull_at(team, point)
    return apparent_genotype(bulls[word, bull], bull_record(records, word, bull))


@inlined
def _has_risk(cows: Words, cow: Any, matings: Matings, point: Any) -> bool:
    """Whether a `cow` and the bull at a `point` of the team appear to share a variant to eliminate."""
    words = len(matings.bulls)
    shared = U(0)
    for word in range(words):
        his = _apparent_bull(matings.bulls, matings.bull_records, word, matings.team, point)
        shared |= _apparent_cow(cows, words, word, cow) & his & matings.eliminate[word]
    return bool(shared)


@inlined
def _risk(cows: Words, cow: Any, matings: Matings, point: Any) -> int:
    """The risk, as defined above, of mating a `cow` to the bull at a `point` of the team."""
    words = len(matings.bulls)
    risk = 0
    for word in range(words):
        hers = _apparent_cow(cows, words, word, cow)
        his = _apparent_bull(matings.bulls, matings.bull_records, word, matings.team, point)
        shared = hers & his & matings.eliminate[word] & LOW
        while shared:
            bit = lowest_bit(shared)
            risk += matings.priority[32 * word + bit] * dosage_in(hers, bit) * dosage_in(his, bit)
            shared &= shared - U(1)
    return risk


@inlined
def _draw_least_risk(cows: Words, cow: Any, matings: Matings, key: Key) -> Any:
    """A point of the team, drawn by share from those whose bull has the least risk for a `cow`."""
    team = matings.team
    for attempt in range(min(MAX_ATTEMPTS, len(team))):
        point = point_in(team, draw(key, attempt))
        if not _has_risk(cows, cow, matings, point):
            return point
    return _search_team(cows, cow, matings, key)


@helper
def _search_team(cows: Words, cow: Any, matings: Matings, key: Key) -> Any:
    """The same by weighted reservoir sampling. A column of the alias table has two parts, each one bull's."""
    team = matings.team
    point = U(0)
    least_risk = 1 << 62
    total_share = 0.0
    for part in range(2 * len(team)):
        column = part // 2
        candidate = U(column) << HALF
        share = float(team[column] >> HALF)
        if part % 2 == 1:
            candidate |= LOW
            share = 2.0**32 - share
        risk = _risk(cows, cow, matings, candidate)
        if share > 0 and risk <= least_risk:
            if risk < least_risk:
                least_risk = risk
                total_share = 0.0
            total_share += share
            if uniform(key, MAX_ATTEMPTS + part) * total_share < share:
                point = candidate
    return point


@inlined
def _add_affected(affected: Floats, word: int, cow: Word, bull: Word, matings: float) -> None:
    """Add what this many such `matings` give, each her dosage × his dosage / 4, at the loci of one `word`."""
    shared = cow & bull & LOW
    while shared:
        bit = lowest_bit(shared)
        affected[32 * word + bit] += matings * dosage_in(cow, bit) * dosage_in(bull, bit) / 4
        shared &= shared - U(1)


@helper
def affected_under_avoidance(main: Herd, buffers: CalvingBuffers, matings: Matings, affected: Floats) -> None:
    """The expected number of affected conceptions under avoidance, if every cow conceived.

    At the loci to eliminate, a farm with records has the estimate from its sample of matings. Where every
    genotype is known, a cow is at risk only if she shares a variant with every bull, and so with the bull who
    carries fewest. A mating is drawn for each such cow.

    Args:
        main: The cows.
        buffers: Has the estimates from the sample of matings, which this uses up.
        matings: The year's bulls and rules.
        affected: [locus]: on entry the number under random mating, and on return the result.
    """
    words = len(matings.bulls)
    for locus in range(len(affected)):
        if dosage_in(matings.eliminate[locus >> 5], locus & 31) > 0:
            affected[locus] = buffers.sampled[locus]
        else:
            affected[locus] = max(affected[locus] + buffers.sampled[locus], 0.0)
        buffers.sampled[locus] = 0
    if len(main.animals) > words:
        return

    best_bull = U(0)
    fewest_alleles = 1 << 30
    for column in matings.team:
        bull = column >> U(16) & BULL
        alleles = 0
        for word in range(words):
            alleles += popcount(matings.bulls[word, bull] & matings.eliminate[word])
        if alleles == 0:
            return
        if alleles < fewest_alleles:
            best_bull = bull
            fewest_alleles = alleles

    stream = draw(matings.key, PAIRINGS)
    for cohort in range(main.state[OLDEST], main.state[END]):
        start = cohort * main.stride
        for cow in range(start, end_of(main, cohort)):
            shared = U(0)
            for word in range(words):
                shared |= (
                    main.animals[word, U(cow)] & matings.bulls[word, best_bull] & matings.eliminate[word]
                )
            if not shared:
                continue
            key = draw(draw(stream, cohort), cow - start)
            bull = bull_at(matings.team, _draw_least_risk(main.animals, U(cow), matings, key))
            for word in range(words):
                hers = main.animals[word, cow] & matings.eliminate[word]
                _add_affected(affected, word, hers, matings.bulls[word, bull], 1.0)
