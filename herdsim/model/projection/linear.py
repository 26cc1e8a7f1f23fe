"""The slot models without simulation. They are linear, so their moments follow closed equations."""

import numpy as np

from herdsim.model.arrays import MAIN, MALE_BIRTH, REPLACEMENT, Floats, Rules
from herdsim.model.projection.herd import CONCEPTIONS, Expected
from herdsim.model.projection.outline import StartingHerds


def _home_bred(rules: Rules, year: int) -> float:
    return float(rules.female_share[year]) if rules.market == MALE_BIRTH else 1.0


def _expected(start: StartingHerds, freq: Floats, born: Floats, affected: Floats) -> Expected:
    """`freq` is [year, group, herd, locus]; `born` and `affected` are per replacement slot."""
    flows = np.zeros((len(start.farms), len(freq), CONCEPTIONS + 1))
    flows[:, :, :2] = start.caps[:, None]
    flows[:, :, CONCEPTIONS] = born.T * start.caps[:, REPLACEMENT, None]
    alleles = 2 * freq.swapaxes(0, 1) * start.caps[:, None, :, None]
    return Expected(flows, alleles, affected.swapaxes(0, 1) * start.caps[:, REPLACEMENT, None, None])


def expect_slots(start: StartingHerds, rules: Rules, market: Floats, bulls: Floats) -> Expected:
    """Equations 3 and 4 in the mean, carrying each herd's distribution of age and of frequency by age.

    `market` and `bulls` are by year, group and locus. Exact for constant hazards. Otherwise a slot's age says
    a little about the cows that once copied from it, which this leaves out: a term of the order of
    1 / (replacement slots).
    """
    groups, _, listed, _, loci = start.genes.shape
    # The last axis has the share of slots of that age, then that share × their frequency at each locus.
    state = np.zeros((groups, 2, listed + rules.years, 1 + loci))
    state[:, :, :listed, 0] = start.head
    state[:, :, :listed, 1:] = start.genes.sum(axis=3) / 2
    state /= np.maximum(start.caps, 1e-9)[:, :, None, None]
    freq = np.zeros((rules.years + 1, groups, 2, loci))
    born, affected = np.zeros((rules.years + 1, groups)), np.zeros((rules.years + 1, groups, loci))
    freq[0] = state[..., 1:].sum(axis=2)
    for year in range(1, rules.years + 1):
        jumps = (state[..., 0] * rules.leaving).sum(axis=2)
        new = state * (1 - rules.leaving)[:, :, None]
        new[:, MAIN] += jumps[:, MAIN, None, None] * state[:, REPLACEMENT]
        born[year] = jumps[:, REPLACEMENT] * _home_bred(rules, year)
        cows, bought = freq[year - 1, :, MAIN], jumps[:, REPLACEMENT] - born[year]
        affected[year] = born[year, :, None] * cows * bulls[year - 1]
        new[:, REPLACEMENT, 0, 0] += born[year]
        new[:, REPLACEMENT, 0, 1:] += born[year, :, None] * (cows + bulls[year - 1]) / 2
        new[:, REPLACEMENT, :listed] += np.einsum(
            "g,a,gl->gal", bought, rules.market_ages, np.insert(market[year], 0, 1, axis=1)
        )
        state = np.roll(new, 1, axis=2)
        freq[year] = state[..., 1:].sum(axis=2)
    return _expected(start, freq, born, affected)


def expect_continuous(start: StartingHerds, rules: Rules, market: Floats, bulls: Floats) -> Expected:
    """Equation 2 in the mean: D′ = λ_D (d − D) and d′ = λ_d (home-bred (D + S) / 2 + bought M − d)."""
    from scipy.linalg import expm

    groups, loci = len(start.farms), len(rules.eliminate)
    freq = np.zeros((rules.years + 1, groups, 2, loci))
    born, affected = np.zeros((rules.years + 1, groups)), np.zeros((rules.years + 1, groups, loci))
    freq[0] = start.genes.sum(axis=(2, 3)) / (2 * np.maximum(start.caps, 1e-9)[:, :, None])
    main, young = rules.jump_rate
    for year in range(1, rules.years + 1):
        home = _home_bred(rules, year)
        # On D, d, the constant inflow, and the integral of D over the year.
        step = expm(
            np.array([[-main, main, 0, 0], [young * home / 2, -young, young, 0], [0] * 4, [1, 0, 0, 0]])
        )
        state = np.zeros((groups, 4, loci))
        state[:, :2], state[:, 2] = freq[year - 1], home * bulls[year - 1] / 2 + (1 - home) * market[year]
        state = step @ state
        freq[year], born[year] = state[:, :2], young * home
        affected[year] = young * home * state[:, 3] * bulls[year - 1]
    return _expected(start, freq, born, affected)


def continuous_moments(
    cows: Floats, heifers: Floats, rules: Rules, market: Floats, bulls: Floats
) -> tuple[Floats, Floats]:
    """Equation 2 at one locus of one farm: the exact mean [year, herd] and covariance [year, herd, herd].

    `cows` and `heifers` are each animal's share of unwanted alleles (0, ½ or 1), `market` is by year and
    `bulls` by year − 1. Each mating draws its bull from the whole team.
    """
    from scipy.linalg import expm

    # x and y are the herds' means, x2 and y2 their means of squares, and xx, xy and yy products of means.
    one, x, y, x2, y2, xx, xy, yy = np.eye(8)
    mx, my = cows.mean(), heifers.mean()
    moments = [np.array([1, mx, my, (cows**2).mean(), (heifers**2).mean(), mx * mx, mx * my, my * my])]
    main, young = rules.jump_rate
    for year in range(1, rules.years + 1):
        home, s, m = _home_bred(rules, year), bulls[year - 1], market[year]
        a, b = home / 2, home * s / 2 + (1 - home) * m  # a newcomer's mean is a x + b
        square = home * ((1 + 2 * s) * x + s * one) / 4 + (1 - home) * (m + m * m) / 2 * one
        with_y = a * xy + b * y
        generator = [
            0 * one,
            main * (y - x),
            young * (a * x + b * one - y),
            main * (y2 - x2),
            young * (square - y2),
            main * (2 * (xy - xx) + (y2 - 2 * xy + x2) / len(cows)),
            main * (yy - xy) + young * (a * xx + b * x - xy),
            young * (2 * (with_y - yy) + (square - 2 * with_y + y2) / len(heifers)),
        ]
        moments.append(expm(np.array(generator)) @ moments[-1])
    path = np.array(moments)
    mean = path[:, 1:3]
    return mean, path[:, [[5, 6], [6, 7]]] - mean[:, :, None] * mean[:, None, :]
