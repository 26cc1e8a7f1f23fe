"""Step 4 of the year in expectation: the genotype frequencies of the calves, one locus at a time.

Under `avoid_carrier_matings`, the known and suspected carriers at a locus are all taken to meet the bull with
the fewest unwanted alleles there. To find the calves whose sire is a carrier, carrier bulls are taken to be
heterozygous and tested, as far as the team's frequency allows.
"""

from herdsim.model.arrays import Floats, Rules
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.kernel.genes import living_at
from herdsim.model.projection.classes import (
    ALL_CLASSES,
    NOBODY,
    SOME,
    SUSPECTED,
    SUSPECTED_SOME,
    SUSPECTED_TWO,
    TWO,
    UNTESTED,
    UNTESTED_SOME,
    UNTESTED_TWO,
    set_knowledge,
)


@inlined
def conceive(
    calves: Floats,
    affected: Floats,
    herd: Floats,
    cows: float,
    bulls: Floats,
    safest: Floats,
    population: Floats,
    rules: Rules,
    year: int,
) -> float:
    """Mate a farm's cows.

    Args:
        calves: [class, locus]: where the shares of the living calves are written, as if all were untested.
        affected: [locus]: where the number of affected conceptions is written.
        herd: [class, locus]: numbers of cows.
        cows: The number of all the cows.
        bulls: [locus]: the frequency in the team.
        safest: [locus]: the frequency in its bull with the fewest unwanted alleles there.
        population: [locus]: the frequency that natural-service bulls are drawn at.
        rules: The management.
        year: The year.

    Returns:
        The share of the calves that live.
    """
    natural = rules.natural_service[year]
    per_cow = 1 / max(cows, NOBODY)
    living = 1.0
    for locus in range(len(bulls)):
        death = rules.death[year, locus]
        # The cows fall in two groups: those the farm takes for carriers, and the others. Each group has
        # its share of the cows, and its part of the chance that an egg has the unwanted allele.
        apparent = herd[SOME, locus] * per_cow
        maternal = (apparent + herd[TWO, locus] * per_cow) / 2
        from_others = 0.0
        if len(herd) == ALL_CLASSES:
            apparent += (herd[SUSPECTED, locus] - herd[UNTESTED_SOME, locus]) * per_cow
            in_untested = herd[UNTESTED_SOME, locus] + herd[UNTESTED_TWO, locus]
            in_suspected = herd[SUSPECTED_SOME, locus] + herd[SUSPECTED_TWO, locus]
            from_others = min(max((in_untested - in_suspected) * per_cow / 2, 0.0), maternal)
        from_apparent = maternal - from_others

        # The frequency in each group's bulls: those of the team, and then with natural service too.
        team_for_others = bulls[locus]
        team_for_apparent = team_for_others
        if rules.avoid_carrier_matings[year] and rules.eliminate[locus]:
            team_for_apparent = safest[locus]
        for_others = team_for_others
        for_apparent = team_for_apparent
        if natural > 0:
            some, two = living_at(population[locus], death)
            for_others += natural * ((some + two) / 2 - for_others)
            for_apparent += natural * ((some + two) / 2 - for_apparent)

        two = from_apparent * for_apparent + from_others * for_others
        some = maternal + apparent * for_apparent + (1 - apparent) * for_others - two
        affected[locus] = cows * rules.calving_rate * two
        lives = max(1 - two * death, NOBODY)
        living *= lives
        calves[SOME, locus] = (some - two * death) / lives
        calves[TWO, locus] = two * (1 - death) / lives
        if len(calves) == ALL_CLASSES:
            set_knowledge(calves, locus, True, False)
            by_team = (1 - natural) / lives
            _add_suspected(
                calves, locus, by_team * apparent, by_team * from_apparent, team_for_apparent, death
            )
            _add_suspected(
                calves, locus, by_team * (1 - apparent), by_team * from_others, team_for_others, death
            )
    return living


@helper
def _add_suspected(
    calves: Floats, locus: int, matings: float, maternal: float, paternal: float, death: float
) -> None:
    """Add the living daughters of carrier bulls from one group of matings to the suspected calves.

    Args:
        calves: [class, locus]: shares of the living calves.
        locus: The locus.
        matings: The group's conceptions, for each living calf of the farm.
        maternal: Those of them whose egg has the unwanted allele.
        paternal: The frequency in the group's bulls.
        death: The chance that a homozygote dies.
    """
    carrier_sires = min(2 * paternal, 1.0)
    two = maternal * paternal
    some = maternal * carrier_sires + matings * paternal - two
    calves[SUSPECTED, locus] += matings * carrier_sires - two * death
    calves[SUSPECTED_SOME, locus] += some - two * death
    calves[SUSPECTED_TWO, locus] += two * (1 - death)


@inlined
def mix_tested_and_untested(calves: Floats, untested: float) -> None:
    """Make `calves` [class, locus] the shares among all calves, of whom the share `untested` are so.

    On entry SOME and TWO are the shares among the tested calves, and the other classes among the untested.
    """
    for locus in range(calves.shape[1]):
        for row in range(UNTESTED, ALL_CLASSES):
            calves[row, locus] *= untested
        calves[SOME, locus] = (1 - untested) * calves[SOME, locus] + calves[UNTESTED_SOME, locus]
        calves[TWO, locus] = (1 - untested) * calves[TWO, locus] + calves[UNTESTED_TWO, locus]
