"""New bulls in expectation: truncation selection among infinitely many candidates.

A candidate's index is a normal residual less his total penalty, Σ net penalty × dosage, where the net penalty
is the policy's penalty less the allele's effect on merit. With the loci taken as independent, the
distribution of the total is a convolution over them, made here on a grid. The truncation point is the index
that the wanted share of candidates exceeds, and Bayes' rule then gives each locus's genotype frequencies
among those above it. Home-bred and imported candidates are selected apart.

Drift is left out. It makes a penalty a little weaker than this says, the more so the fewer the bulls.
Net penalties and residuals are in standard deviations of the residual throughout.
"""

import math
from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import MAIN, REPLACEMENT, Breeding, Floats, Ints, Rules
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.kernel.genes import living_at, living_genotypes
from herdsim.model.kernel.nucleus import BEFORE_PENALTY, WITH_PENALTY

CELLS = 160  # of the grid of total penalties; the last takes all beyond
FINEST_STEP = 0.125  # of that grid
BAN = 8.0  # a penalty of this size is as good as any larger
HOME_BRED = 0
IMPORTED = 1
FAR_TAIL = 7.0  # no candidate's residual is higher


class Sons(NamedTuple):
    """The selection of bulls in each nucleus. With no nucleus, the groups are ordinary farms."""

    first_calves_at: int
    first_entry: int  # the year in which the first new bulls serve
    from_year: int  # bulls that enter before it are chosen without the penalty
    selected: float  # the share of the candidates that is bought
    service: Floats  # as Breeding.service
    per_year: Ints  # [group]
    merit_sd: Floats  # [group]
    merit_effect: Floats  # [locus], in points of merit
    net_penalty: Floats  # [group, BEFORE_PENALTY or WITH_PENALTY, locus]
    import_share: Floats  # [group]
    import_freq: Floats  # [group, locus]; NaN follows the nucleus
    lost: Floats  # [group, year of entry]: the result, as `BullSelection.lost`
    # Working space. Genotype frequencies are [dosage, locus].
    dam_freq: Floats  # [locus]: in the cows of the nucleus
    own_freq: Floats  # [locus]: in its cows and heifers
    candidates: Floats  # [HOME_BRED or IMPORTED]: genotype frequencies
    chosen: Floats  # genotype frequencies in the bulls of one origin
    bought: Floats  # [year of entry]: genotype frequencies in the bulls of both
    totals: Floats  # [locus + 1, cell]: the distribution of the total penalty from the loci before
    passes: Floats  # [cell]: the chance of being bought with that total
    passes_with_dosage: Floats  # [cell]: and with one dosage at the next locus


def new_sons(breeding: Breeding, breeds: Ints, rules: Rules) -> Sons:
    """Set up the selection of bulls.

    Args:
        breeding: How new bulls are bred and chosen.
        breeds: [group] the breed of each nucleus; empty for ordinary farms.
        rules: The scenario's management.
    """
    loci = len(rules.eliminate)
    merit_effect = np.broadcast_to(breeding.merit_effect, loci).copy()
    net_penalty = np.empty((len(breeds), 2, loci))
    net_penalty[:, BEFORE_PENALTY] = -merit_effect
    net_penalty[:, WITH_PENALTY] = breeding.penalty[breeds] - merit_effect
    net_penalty /= np.maximum(breeding.merit_sd[breeds, None, None], 1e-9)
    return Sons(
        first_calves_at=breeding.first_calves_at,
        first_entry=breeding.first_entry,
        from_year=breeding.from_year,
        selected=1 / breeding.candidates,
        service=breeding.service(rules.years if len(breeds) else 0),
        per_year=breeding.per_year[breeds],
        merit_sd=breeding.merit_sd[breeds],
        merit_effect=merit_effect,
        net_penalty=net_penalty.clip(-BAN, BAN),
        import_share=breeding.import_share[breeds],
        import_freq=np.broadcast_to(breeding.import_freq[breeds], (len(breeds), loci)).copy(),
        lost=np.zeros((len(breeds), rules.years + 1)),
        dam_freq=np.zeros(loci),
        own_freq=np.zeros(loci),
        candidates=np.empty((2, 3, loci)),
        chosen=np.empty((3, loci)),
        bought=np.zeros((rules.years + 1, 3, loci)),
        totals=np.empty((loci + 1, CELLS)),
        passes=np.empty(CELLS),
        passes_with_dosage=np.empty(CELLS),
    )


@helper
def buy_sons(
    sons: Sons,
    group: int,
    year: int,
    alleles: Floats,
    cows: float,
    heifers: float,
    death: Floats,
    bulls: Floats,
    safest: Floats,
) -> None:
    """After a census of a nucleus, buy the bulls that are born in that year, and make next year's team.

    Args:
        sons: The selection, to which the merit given up is written.
        group: The nucleus.
        year: The year of the census.
        alleles: [herd, locus] the unwanted alleles that the census counts.
        cows: Their number.
        heifers: Their number.
        death: [locus] the chance that two unwanted alleles kill.
        bulls: [year − 1, locus] the frequency in the team, by use. Later years still hold that of today's
            bulls, and next year's gets the new bulls here.
        safest: The same for the bull with the fewest unwanted alleles at each locus.
    """
    years, loci = bulls.shape
    for locus in range(loci):
        if cows > 0.5:  # if the nucleus dies out, its last animals stand in
            sons.dam_freq[locus] = alleles[MAIN, locus] / (2 * cows)
            sons.own_freq[locus] = (alleles[MAIN, locus] + alleles[REPLACEMENT, locus]) / (
                2 * (cows + heifers)
            )
        home_bred = living_genotypes(sons.dam_freq[locus], bulls[max(year, 1) - 1, locus], death[locus])
        _set_genotypes(sons.candidates[HOME_BRED], locus, home_bred)
        stated = sons.import_freq[group, locus]
        imported = living_at(sons.own_freq[locus] if np.isnan(stated) else stated, death[locus])
        _set_genotypes(sons.candidates[IMPORTED], locus, imported)

    # Today's cows also stand in for the dams of the bulls that are already born.
    latest_entry = year + sons.first_calves_at
    earliest_entry = sons.first_entry if year == 0 else max(latest_entry, sons.first_entry)
    for entry in range(earliest_entry, min(latest_entry, years) + 1):
        _buy_intake(sons, group, entry)

    if year < years and sons.service[year, 0] < 1:
        _add_new_bulls(sons, sons.per_year[group], sons.service[year], bulls[year], safest[year])


@inlined
def _set_genotypes(genotypes: Floats, locus: int, chances: tuple[float, float]) -> None:
    """Set `genotypes` [dosage, locus] from the `chances` of at least one and of two unwanted alleles."""
    one_or_two, two = chances
    genotypes[0, locus] = 1 - one_or_two
    genotypes[1, locus] = one_or_two - two
    genotypes[2, locus] = two


@inlined
def _buy_intake(sons: Sons, group: int, entry: int) -> None:
    """Select the bulls who enter in the year `entry`, and record their genotypes and the merit given up."""
    net_penalty = sons.net_penalty[group, WITH_PENALTY if entry >= sons.from_year else BEFORE_PENALTY]
    bought = sons.bought[entry]
    genotypes_count = False
    for locus in range(len(net_penalty)):
        genotypes_count |= net_penalty[locus] != 0
        for dosage in range(3):
            bought[dosage, locus] = 0

    lost = 0.0
    for origin in (HOME_BRED, IMPORTED):
        share = sons.import_share[group] if origin == IMPORTED else 1 - sons.import_share[group]
        if share == 0:
            continue
        for locus in range(len(net_penalty)):
            for dosage in range(3):
                sons.chosen[dosage, locus] = sons.candidates[origin, dosage, locus]
        if genotypes_count and sons.selected < 1:
            lost += share * sons.merit_sd[group] * _select(sons, net_penalty, sons.chosen)
        for locus in range(len(net_penalty)):
            for dosage in range(3):
                bought[dosage, locus] += share * sons.chosen[dosage, locus]

    for locus in range(len(net_penalty)):
        lost -= sons.merit_effect[locus] * (bought[1, locus] + 2 * bought[2, locus])
    sons.lost[group, entry] = lost


@inlined
def _add_new_bulls(sons: Sons, per_year: int, service: Floats, bulls: Floats, safest: Floats) -> None:
    """Change one year's `bulls` and `safest`, each [locus], from today's bulls to the whole team.

    The least dosage in a team is 1 or more if every bull carries the allele, and 2 if all are homozygous, so
    its mean is the sum of those two chances.

    Args:
        sons: The selection so far.
        per_year: The bulls who enter each year.
        service: The year's row of `Breeding.service`.
        bulls: The frequency by use.
        safest: Half the least dosage.
    """
    for locus in range(len(bulls)):
        bulls[locus] *= service[0]
        all_carriers = 1.0
        all_homozygous = 1.0
        for entry in range(1, len(service)):
            if service[entry] > 0:
                genotypes = sons.bought[entry, :, locus]
                bulls[locus] += service[entry] * (genotypes[1] / 2 + genotypes[2])
                all_carriers *= 1 - genotypes[0]
                all_homozygous *= genotypes[2]
        all_carriers **= per_year  # so far they were for one bull of each intake
        all_homozygous **= per_year
        if service[0] > 0:
            least_today = 2 * safest[locus]
            all_carriers *= min(least_today, 1.0)
            all_homozygous *= max(least_today - 1, 0.0)
        safest[locus] = (all_carriers + all_homozygous) / 2


@inlined
def _select(sons: Sons, penalty: Floats, genotypes: Floats) -> float:
    """Apply truncation selection on the index.

    Args:
        sons: The share selected, and working space.
        penalty: [locus] the net penalty for each unwanted allele.
        genotypes: [dosage, locus] frequencies among the candidates, changed to those among the bulls bought.

    Returns:
        By how much their mean residual falls short of that under selection on the residual alone.
    """
    mean = 0.0
    variance = 0.0
    for locus in range(len(penalty)):
        mean_dosage = genotypes[1, locus] + 2 * genotypes[2, locus]
        mean_square = mean_dosage + 2 * genotypes[2, locus]
        mean += _locus_penalty(penalty[locus], mean_dosage)
        variance += penalty[locus] ** 2 * (mean_square - mean_dosage * mean_dosage)
    step = max(FINEST_STEP, (mean + 3 * math.sqrt(max(variance, 0.0)) + BAN) / CELLS)

    _convolve(sons.totals, penalty, genotypes, step)
    _, unpenalised = _truncate(sons.totals[0, :1], step, sons.selected, 0.0)
    point, residual = _truncate(sons.totals[len(penalty)], step, sons.selected, mean)
    for cell in range(CELLS):
        needed = point + step * cell
        sons.passes[cell] = 0.5 * math.erfc(needed / math.sqrt(2)) if needed < FAR_TAIL else 0.0
    _condition_on_selection(sons, penalty, genotypes, step)
    return max(unpenalised - residual, 0.0)


@inlined
def _locus_penalty(penalty: float, dosage: float) -> float:
    """Counted from the locus's best genotype, so that no total is negative. That changes no ranking."""
    return dosage * penalty if penalty >= 0 else (dosage - 2) * penalty


@inlined
def _convolve(totals: Floats, penalty: Floats, genotypes: Floats, step: float) -> None:
    """Fill `totals` [locus + 1, cell] with the distribution of the total penalty, one locus at a time.

    A total that falls between two cells of the grid is divided between them, which keeps its mean.
    """
    for cell in range(CELLS):
        totals[0, cell] = 0
    totals[0, 0] = 1
    for locus in range(len(penalty)):
        for cell in range(CELLS):
            totals[locus + 1, cell] = 0
        for dosage in range(3):
            shift, fraction = _split(_locus_penalty(penalty[locus], float(dosage)) / step)
            chance = genotypes[dosage, locus]
            _add_moved_up(totals[locus + 1], totals[locus], shift, chance * (1 - fraction))
            _add_moved_up(totals[locus + 1], totals[locus], shift + 1, chance * fraction)


@helper
def _add_moved_up(target: Floats, source: Floats, shift: int, weight: float) -> None:
    """Add `weight` × a distribution, moved up by `shift` cells. The last cell takes all that goes beyond."""
    if weight == 0:
        return
    within = max(CELLS - shift, 0)
    moved = target[CELLS - within :]
    for cell in range(within):
        moved[cell] += weight * source[cell]
    beyond = 0.0
    for cell in range(within, CELLS):
        beyond += source[cell]
    target[CELLS - 1] += weight * beyond


@helper
def _add_moved_down(target: Floats, source: Floats, shift: int, weight: float) -> None:
    """target[cell] += weight × source[cell + shift], with the last cell standing for all beyond it."""
    if weight == 0:
        return
    within = max(CELLS - shift, 0)
    moved = source[CELLS - within :]
    for cell in range(within):
        target[cell] += weight * moved[cell]
    rest = target[within:]
    last = weight * source[CELLS - 1]
    for cell in range(len(rest)):
        rest[cell] += last


@inlined
def _condition_on_selection(sons: Sons, penalty: Floats, genotypes: Floats, step: float) -> None:
    """Change `genotypes` to P(dosage | bought), which is proportional to P(dosage) × P(bought | dosage).

    The loci are taken from last to first. On reaching one, `passes` is the chance of being bought given the
    total penalty from the loci up to and including it. Both are overwritten in `sons`.
    """
    totals = sons.totals
    passes = sons.passes
    with_dosage = sons.passes_with_dosage
    reached = CELLS
    while reached > 0 and passes[reached - 1] == 0:  # nobody is bought with so high a penalty
        reached -= 1
    for locus in range(len(penalty) - 1, -1, -1):
        if penalty[locus] == 0:  # its genotypes make no difference
            continue
        passes_before = totals[locus + 1]  # that row is no longer needed
        for cell in range(CELLS):
            passes_before[cell] = 0
        all_bought = 0.0
        for dosage in range(3):
            shift, fraction = _split(_locus_penalty(penalty[locus], float(dosage)) / step)
            chance = genotypes[dosage, locus]
            for cell in range(CELLS):
                with_dosage[cell] = 0
            _add_moved_down(with_dosage, passes, shift, chance * (1 - fraction))
            _add_moved_down(with_dosage, passes, shift + 1, chance * fraction)
            for cell in range(CELLS):
                passes_before[cell] += with_dosage[cell]
            bought = 0.0
            for cell in range(reached):
                bought += totals[locus, cell] * with_dosage[cell]
            genotypes[dosage, locus] = bought
            all_bought += bought
        for dosage in range(3):
            genotypes[dosage, locus] /= all_bought
        for cell in range(CELLS):
            passes[cell] = passes_before[cell]


@inlined
def _split(cells: float) -> tuple[int, float]:
    """A distance on the grid as whole cells and a fraction of one."""
    return int(cells), cells - int(cells)


@helper
def _truncate(totals: Floats, step: float, selected: float, mean_penalty: float) -> tuple[float, float]:
    """Find the truncation point t at which Σ P(penalty) × (1 − Φ(t + penalty)) is the share selected.

    Args:
        totals: [cell] the distribution of the total penalty.
        step: The penalty from one cell to the next.
        selected: The share of the candidates that is bought.
        mean_penalty: Only to start the search from.

    Returns:
        t, and the mean residual of those bought, Σ P(penalty) × φ(t + penalty) / selected.
    """
    low = -step * CELLS - 1
    high = 5.0
    point = 1 - mean_penalty / 2
    density = 0.0
    for _ in range(60):  # Newton's method, with bisection when a step would leave the bracket
        above = 0.0
        density = 0.0
        for cell in range(len(totals)):
            needed = point + step * cell  # the residual that is needed with this penalty
            if needed >= FAR_TAIL:
                break
            if totals[cell] > 1e-14:
                above += totals[cell] * 0.5 * math.erfc(needed / math.sqrt(2))
                density += totals[cell] * math.exp(-needed * needed / 2) / math.sqrt(math.tau)
        if abs(above - selected) < 1e-9 * selected:
            break
        if above > selected:
            low = point
        else:
            high = point
        point += (above - selected) / max(density, 1e-300)
        if not low < point < high:
            point = (low + high) / 2
    return point, density / selected
