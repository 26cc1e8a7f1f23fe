"""Step 4 of the year: matings, Mendelian sampling, and the death of calves that are homozygous for a lethal.

Cows conceive one after another in random order, and only until enough heifer calves have survived. The other
calves would be sold, and need never be made. Affected conceptions are therefore not counted one by one, but
as their expected number given that year's cows and bulls.
"""

from typing import Any

from herdsim.model.arrays import Floats, Words
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.kernel.avoidance import COWS_PER_SAMPLED, affected_under_avoidance, avoid_carriers
from herdsim.model.kernel.cohorts import HEAD, Herd, apply_swaps, copy_herd, swap_partner
from herdsim.model.kernel.genes import HALF, alleles_in, calf_of, dies, dosage_at
from herdsim.model.kernel.matings import (
    NATURAL_SERVICE,
    PARENTS,
    PENETRANCE,
    SEGREGATION,
    CalvingBuffers,
    Matings,
    bull_record,
)
from herdsim.model.kernel.records import UNTESTED, known_genotype, untested_daughter_of
from herdsim.model.kernel.setting import Options
from herdsim.model.kernel.streams import (
    STEP,
    U,
    draw,
    integer_chance,
    scramble,
    state_at,
    uniform,
    uniform_integer,
)
from herdsim.model.kernel.teams import bull_at, point_in


@inlined
def make_heifer_calves(
    main: Herd,
    buffers: CalvingBuffers,
    matings: Matings,
    options: Options | None,
    conceived: int,
    wanted: int,
) -> int:
    """Put living heifer calves at the front of `buffers.calves`, in random order.

    Args:
        main: The cows.
        buffers: Working space.
        matings: The year's bulls and rules.
        options: The scenario's, if it has any.
        conceived: The number of heifers that the cows conceive.
        wanted: The most that are needed.

    Returns:
        The number of calves made: `wanted`, or all that survive if those are fewer.
    """
    copy_herd(main, buffers.calves)
    cows = main.state[HEAD]
    calves = min(conceived, wanted)
    made = calves
    if matings.avoid_carrier_matings and len(main.animals) > len(matings.bulls):
        made = max(calves, (cows + COWS_PER_SAMPLED - 1) // COWS_PER_SAMPLED)
    any_may_die = _conceive(buffers, matings, options, cows, U(0), U(made))
    if any_may_die:
        return _replace_dead(buffers, matings, options, cows, calves, made, conceived)
    return calves


@inlined
def _conceive(
    buffers: CalvingBuffers, matings: Matings, options: Options | None, cows: int, first: Any, last: Any
) -> bool:
    """Make calves `first` to `last`, each from one of the `cows` who is not yet mated.

    Arithmetic and look-ups are in separate loops, since only the former can be vectorised.

    Returns:
        Whether any of the calves is homozygous for a lethal.
    """
    team = matings.team
    points = buffers.points
    sires = buffers.sires
    words = len(matings.bulls)

    state = state_at(draw(matings.key, PARENTS), first)
    for calf in range(first, last):
        bits = scramble(state)  # the high half chooses the dam, and the low half the sire
        state += STEP
        buffers.swaps[calf] = swap_partner(bits, calf, cows)
        points[calf] = point_in(team, bits)
    apply_swaps(buffers.calves, U(0), first, last, buffers.swaps)
    if options is not None and matings.avoid_carrier_matings:
        avoid_carriers(buffers, matings, cows, first, last)

    homozygous_lethals = U(0)
    for word in range(words):
        bulls = matings.bulls[word]
        if matings.in_a_row:
            team_bulls = bulls[bull_at(team, U(0)) :]
            for calf in range(first, last):
                sires[calf] = team_bulls[points[calf] >> HALF]
        else:
            for calf in range(first, last):
                sires[calf] = bulls[bull_at(team, points[calf])]
        if options is not None and len(buffers.calves) > words:
            _record_calves(buffers, matings, word, first, last)
        if options is not None and matings.natural_service > 0:
            _serve_naturally(buffers, matings, word, first, last)

        genotypes = buffers.calves[word]
        state = state_at(draw(matings.key, SEGREGATION + word), first)
        in_any_calf = U(0)
        for calf in range(first, last):
            genotypes[calf] = calf_of(genotypes[calf], sires[calf], scramble(state))
            state += STEP
            in_any_calf |= genotypes[calf]
        homozygous_lethals |= in_any_calf & matings.lethal[word] << HALF
    return bool(homozygous_lethals)


@helper
def _record_calves(buffers: CalvingBuffers, matings: Matings, word: int, first: Any, last: Any) -> None:
    """Write one `word` of the records of calves `first` to `last`: tested, or else suspected by her sire."""
    records = buffers.calves[len(matings.bulls) + word]
    sires = buffers.sires
    tested = integer_chance(matings.tested_share)
    state = state_at(matings.testing_key, first)
    for calf in range(first, last):
        if_untested = untested_daughter_of(sires[calf])
        records[calf] = U(0) if uniform_integer(scramble(state)) < tested else if_untested
        state += STEP
    if len(matings.bull_records):  # an allele that nobody knows him to have raises no suspicion
        for calf in range(first, last):
            his_record = bull_record(matings.bull_records, word, bull_at(matings.team, buffers.points[calf]))
            records[calf] &= untested_daughter_of(known_genotype(sires[calf], his_record))


@inlined
def _serve_naturally(buffers: CalvingBuffers, matings: Matings, word: int, first: Any, last: Any) -> None:
    """Give some of calves `first` to `last` one of the farm's own bulls as sire, in one `word`."""
    words = len(matings.bulls)
    own_bulls = buffers.natural_bulls[word]
    stream = draw(matings.key, NATURAL_SERVICE)
    for calf in range(first, last):
        u = uniform(stream, calf) / matings.natural_service  # if it is below 1, it is uniform again
        if u < 1:
            buffers.sires[calf] = own_bulls[int(u * len(own_bulls))]
            if len(buffers.calves) > words:  # he is untested, so she is not suspected
                buffers.calves[words + word, calf] &= UNTESTED


@helper
def _replace_dead(
    buffers: CalvingBuffers,
    matings: Matings,
    options: Options | None,
    cows: int,
    calves: int,
    made: int,
    conceived: int,
) -> int:
    """Remove the dead from among the first `calves`, and return how many living ones there are then.

    A dead calf's place goes to the next one conceived, so that the others keep theirs. The first `made`
    exist already. When all the `conceived` are used up, it goes to the last calf, and there is one fewer.
    """
    spare = calves  # the next calf conceived
    key = draw(matings.key, PENETRANCE)
    place = _next_homozygote(buffers.calves, matings.lethal, 0, calves)
    while place < calves:
        candidate = place
        while dies(buffers.calves, candidate, matings.lethal, matings.death, key):
            if spare < conceived:
                if spare >= made:
                    _conceive(buffers, matings, options, cows, U(spare), U(spare + 1))
                candidate = spare
                spare += 1
            else:
                calves -= 1
                if calves == place:
                    return calves
                candidate = calves
        for word in range(len(buffers.calves)):
            buffers.calves[word, place] = buffers.calves[word, candidate]
        place = _next_homozygote(buffers.calves, matings.lethal, place + 1, calves)
    return calves


@inlined
def _next_homozygote(calves: Words, lethal: Words, first: int, last: int) -> int:
    """The first of the `calves` from `first` to `last` who is homozygous for a `lethal`; `last` if none."""
    for word in range(len(lethal)):
        genotypes = calves[word]
        homozygous = lethal[word] << HALF
        calf = first
        while calf < last and not genotypes[U(calf)] & homozygous:
            calf += 1
        last = min(calf, last)
    return last


@helper
def expect_affected(main: Herd, buffers: CalvingBuffers, matings: Matings, affected: Floats) -> None:
    """The expected number of affected conceptions, if every cow conceived.

    Under random mating that is (the cows' unwanted alleles / 2) × (the frequency in the bulls). Avoidance and
    natural service then change it.

    Args:
        main: The cows.
        buffers: Working space, with this year's natural-service bulls.
        matings: The year's bulls and rules.
        affected: [locus]: on entry the frequency in the team, and on return the result.
    """
    for locus in range(len(affected)):
        affected[locus] *= alleles_in(main.tally, locus) / 2
    if matings.avoid_carrier_matings:
        affected_under_avoidance(main, buffers, matings, affected)
    if matings.natural_service > 0:
        own_bulls = buffers.natural_bulls.shape[1]
        for locus in range(len(affected)):
            their_alleles = 0
            for bull in range(own_bulls):
                their_alleles += dosage_at(buffers.natural_bulls, bull, locus)
            by_own_bulls = alleles_in(main.tally, locus) * their_alleles / (4 * own_bulls)
            affected[locus] += matings.natural_service * (by_own_bulls - affected[locus])
