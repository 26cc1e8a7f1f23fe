"""The moment equations of the slot models: equations 2 to 4 of Obolonkin et al. (arXiv:1712.05177).

Those models are linear in the animals' genotypes, so their means follow closed recurrences or differential
equations, and need no simulation. kernel/slots.py says what a slot and a jump are.
"""

import numpy as np

from herdsim.model.arrays import MAIN, MALE_BIRTH, REPLACEMENT, Floats, Rules
from herdsim.model.projection.herd import CONCEPTIONS, COWS, FLOWS, HEIFERS, Expected
from herdsim.model.projection.outline import StartingHerds


def _home_bred(rules: Rules, year: int) -> float:
    """The share of the replacement slots' jumps that take a home-bred calf, and not a bought animal."""
    return float(rules.female_share[year]) if rules.market == MALE_BIRTH else 1.0


def _as_numbers(start: StartingHerds, freq: Floats, born: Floats, affected: Floats) -> Expected:
    """Scale figures for one slot up to each group's average farm.

    Args:
        start: The groups.
        freq: [year, group, herd, locus].
        born: [year, group]: calves for each replacement slot.
        affected: [year, group, locus]: affected calves for each replacement slot.
    """
    replacement_slots = start.caps[:, REPLACEMENT]
    flows = np.zeros((len(start.farms), len(freq), FLOWS))
    flows[:, :, COWS : HEIFERS + 1] = start.caps[:, None]
    flows[:, :, CONCEPTIONS] = born.T * replacement_slots[:, None]
    alleles = 2 * freq.swapaxes(0, 1) * start.caps[:, None, :, None]
    return Expected(flows, alleles, affected.swapaxes(0, 1) * replacement_slots[:, None, None])


def expect_slots(start: StartingHerds, rules: Rules, market: Floats, bulls: Floats) -> Expected:
    """The mean of equations 3 and 4, from each herd's joint distribution of age and genotype.

    It is exact for constant hazards. Otherwise a slot's age says a little about the cows that once copied
    from it, which this leaves out: a term of the order of 1 / (replacement slots).

    Args:
        start: The groups of farms in year 0.
        rules: Their management.
        market: [year, group, locus]: the frequency in bought animals.
        bulls: [year − 1, group, locus]: the frequency in the bulls.

    Returns:
        The expected numbers in every year.
    """
    groups, _, ages, _, loci = start.genes.shape
    # [group, herd, age, 1 + locus]: the share of the herd's slots that are of that age, and then at each
    # locus that share × their frequency
    state = np.zeros((groups, 2, ages + rules.years, 1 + loci))
    state[:, :, :ages, 0] = start.head
    state[:, :, :ages, 1:] = start.genes.sum(axis=3) / 2
    state /= np.maximum(start.caps, 1e-9)[:, :, None, None]
    freq = np.zeros((rules.years + 1, groups, 2, loci))
    born = np.zeros((rules.years + 1, groups))
    affected = np.zeros((rules.years + 1, groups, loci))
    freq[0] = state[..., 1:].sum(axis=2)
    for year in range(1, rules.years + 1):
        jumps = (state[..., 0] * rules.leaving).sum(axis=2)  # [group, herd]: the share of slots that jump
        after = state * (1 - rules.leaving)[:, :, None]
        after[:, MAIN] += jumps[:, MAIN, None, None] * state[:, REPLACEMENT]

        in_cows = freq[year - 1, :, MAIN]
        born[year] = jumps[:, REPLACEMENT] * _home_bred(rules, year)
        affected[year] = born[year, :, None] * in_cows * bulls[year - 1]
        after[:, REPLACEMENT, 0, 0] += born[year]
        after[:, REPLACEMENT, 0, 1:] += born[year, :, None] * (in_cows + bulls[year - 1]) / 2

        bought = jumps[:, REPLACEMENT] - born[year]
        one_bought = np.insert(market[year], 0, 1, axis=1)
        after[:, REPLACEMENT, :ages] += np.einsum("g,a,gl->gal", bought, rules.market_ages, one_bought)

        state = np.roll(after, 1, axis=2)  # every slot grows a year older
        freq[year] = state[..., 1:].sum(axis=2)
    return _as_numbers(start, freq, born, affected)


def expect_continuous(start: StartingHerds, rules: Rules, market: Floats, bulls: Floats) -> Expected:
    """The exact mean of equation 2, by the matrix exponential. The arguments are as for `expect_slots`.

    With D, d, S and M the frequencies in the cows, the heifers, the bulls and the market, h the share that is
    home-bred, and λ each herd's rate of jumping:

        D′ = λ_D (d − D)
        d′ = λ_d (h (D + S) / 2 + (1 − h) M − d)
    """
    from scipy.linalg import expm

    groups = len(start.farms)
    loci = len(rules.eliminate)
    freq = np.zeros((rules.years + 1, groups, 2, loci))
    born = np.zeros((rules.years + 1, groups))
    affected = np.zeros((rules.years + 1, groups, loci))
    freq[0] = start.genes.sum(axis=(2, 3)) / (2 * np.maximum(start.caps, 1e-9)[:, :, None])
    cow_rate, heifer_rate = rules.jump_rate
    for year in range(1, rules.years + 1):
        home_bred = _home_bred(rules, year)
        # The state is D, d, the constant h S / 2 + (1 − h) M, and the integral of D since the year began.
        derivative = np.array(
            [
                [-cow_rate, cow_rate, 0, 0],
                [heifer_rate * home_bred / 2, -heifer_rate, heifer_rate, 0],
                [0, 0, 0, 0],
                [1, 0, 0, 0],
            ]
        )
        state = np.zeros((groups, 4, loci))
        state[:, :2] = freq[year - 1]
        state[:, 2] = home_bred * bulls[year - 1] / 2 + (1 - home_bred) * market[year]
        state = expm(derivative) @ state
        freq[year] = state[:, :2]
        born[year] = heifer_rate * home_bred
        affected[year] = heifer_rate * home_bred * state[:, 3] * bulls[year - 1]
    return _as_numbers(start, freq, born, affected)


def continuous_moments(
    cows: Floats, heifers: Floats, rules: Rules, market: Floats, bulls: Floats
) -> tuple[Floats, Floats]:
    """The exact mean and covariance of equation 2, at one locus of one farm.

    The second moments also follow linear equations. Each mating draws its bull from the whole team.

    Args:
        cows: Each cow's share of unwanted alleles: 0, ½ or 1.
        heifers: The same for the heifers.
        rules: The management.
        market: [year]: the frequency in bought animals.
        bulls: [year − 1]: the frequency in the bulls.

    Returns:
        The mean [year, herd] and the covariance [year, herd, herd] of the two herds' frequencies.
    """
    from scipy.linalg import expm

    # The moments are those of x and y, the cows' and the heifers' means; x2 and y2, their means of squares;
    # and xx, xy and yy, the products of the means. Each name is a unit vector, so that an expression in the
    # names is a row of the matrix of derivatives.
    one, x, y, x2, y2, xx, xy, yy = np.eye(8)
    x0 = cows.mean()
    y0 = heifers.mean()
    moments = [np.array([1, x0, y0, (cows**2).mean(), (heifers**2).mean(), x0 * x0, x0 * y0, y0 * y0])]
    cow_rate, heifer_rate = rules.jump_rate
    for year in range(1, rules.years + 1):
        home_bred = _home_bred(rules, year)
        s = bulls[year - 1]
        m = market[year]
        # The value of a new heifer has the mean slope × x + intercept, and the mean square `square`.
        slope = home_bred / 2
        intercept = home_bred * s / 2 + (1 - home_bred) * m
        square = home_bred * ((1 + 2 * s) * x + s * one) / 4 + (1 - home_bred) * (m + m * m) / 2 * one
        times_y = slope * xy + intercept * y
        derivatives = [
            0 * one,
            cow_rate * (y - x),
            heifer_rate * (slope * x + intercept * one - y),
            cow_rate * (y2 - x2),
            heifer_rate * (square - y2),
            cow_rate * (2 * (xy - xx) + (y2 - 2 * xy + x2) / len(cows)),
            cow_rate * (yy - xy) + heifer_rate * (slope * xx + intercept * x - xy),
            heifer_rate * (2 * (times_y - yy) + (square - 2 * times_y + y2) / len(heifers)),
        ]
        moments.append(expm(np.array(derivatives)) @ moments[-1])
    by_year = np.array(moments)
    mean = by_year[:, 1:3]
    products = by_year[:, [[5, 6], [6, 7]]]
    return mean, products - mean[:, :, None] * mean[:, None, :]
