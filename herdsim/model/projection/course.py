"""A population's expected course under any of the models, without simulation."""

from dataclasses import dataclass

import numpy as np

from herdsim.model.arrays import HERD, MAIN, NO_MARKET, SLOTS, Farms, Floats, Rules
from herdsim.model.projection.herd import CONCEPTIONS, Expected, expect_herd
from herdsim.model.projection.linear import expect_continuous, expect_slots
from herdsim.model.projection.outline import Outline, outline

GROUPS = 128  # farms are pooled into this many for the population's figures


@dataclass(frozen=True)
class Projection:
    freq: Floats  # [year, locus], over both herds; NaN with no animals left
    main_freq: Floats  # [year, locus]
    head: Floats  # [year, herd]
    affected: Floats  # [year, locus]
    conceptions: Floats  # [year]
    rules: Rules  # with population_freq following this projection

    @property
    def affected_share(self) -> Floats:
        return self.affected / np.maximum(self.conceptions, 1e-9)[:, None]


def project(start: Outline, rules: Rules, bulls: Floats, safest: Floats) -> Projection:
    """`bulls` is the team's frequency and `safest` its cleanest bull's, both [year − 1, locus]."""
    follows = (rules.market != NO_MARKET and np.isnan(rules.market_freq).any()) or rules.natural_share.any()
    # A year's purchases depend on earlier years alone, so each pass settles at least one more year.
    for _ in range(rules.years + 1):
        projection = expect(start, rules, bulls, safest)
        if not follows or np.abs(projection.rules.population_freq - rules.population_freq).max() < 1e-10:
            break
        rules = projection.rules
    return projection


def expect(start: Outline, rules: Rules, bulls: Floats, safest: Floats) -> Projection:
    """Like `project`, but with the population's frequency as `rules` has it."""
    expected = _expect(start, rules, bulls, safest)
    flows = np.einsum("g,gyf->yf", start.farms, expected.flows)
    head = flows[:, :2]
    with np.errstate(invalid="ignore", divide="ignore"):
        freq = np.clip(expected.alleles.sum(axis=1) / (2 * head.sum(axis=1, keepdims=True)), 0, 1)
        main_freq = np.clip(expected.alleles[:, MAIN] / (2 * head[:, MAIN, None]), 0, 1)
    rules = rules._replace(population_freq=np.nan_to_num(np.concatenate([freq[:1], freq[:-1]])))
    return Projection(freq, main_freq, head, expected.affected, flows[:, CONCEPTIONS], rules)


def flows_by_farm(farms: Farms, rules: Rules, bulls: Floats, safest: Floats) -> Floats:
    """[farm, year, flow] for each farm on its own, under rules that `project` returned."""
    at_once = max(1, 2000 // len(farms.freq))  # keeps the working arrays in the processor's cache
    parts = []
    for first in range(0, len(farms), at_once):
        start = outline(farms, rules, first, np.arange(min(at_once, len(farms) - first)))
        parts.append(_expect(start, rules, bulls, safest).flows)
    return np.concatenate(parts)


def _expect(start: Outline, rules: Rules, bulls: Floats, safest: Floats) -> Expected:
    if rules.model == HERD:
        return expect_herd(start, rules, rules.market_path(), bulls, safest)
    return (expect_slots if rules.model == SLOTS else expect_continuous)(
        start, rules, rules.market_path(), bulls
    )
