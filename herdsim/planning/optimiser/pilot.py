"""A small simulation that checks a plan where the projection cannot be trusted alone.

The projection takes loci as independent and every bull as at hand. Selection on the farm can make that
wrong, and an optimiser seeks out exactly the plans for which it is.
"""

import numpy as np

from herdsim.model.arrays import (
    AFFECTED,
    AFFECTED_UNIT,
    MAIN,
    Farms,
    Floats,
    Rules,
    alleles_and_head,
)
from herdsim.model.kernel.running import draw_shared, simulate
from herdsim.model.kernel.setting import prepare
from herdsim.model.projection.course import expect, project
from herdsim.model.projection.outline import Outline, outline
from herdsim.planning.catalogue import Catalogue

FARMS, FARM_REPLICATES = 16, 3200
SEED = 0  # fixed, so that the plan does not change with the run's seed


def is_needed(rules: Rules) -> bool:
    return bool(rules.avoid_matings.any() or rules.keep_cleanest.any() or rules.cull_rate.any())


class Pilot:
    def __init__(
        self, farms: Farms, start: Outline, rules: Rules, catalogue: Catalogue, team_size: int
    ) -> None:
        self.farms, self.start, self.rules = farms, start, rules
        self.catalogue, self.team_size = catalogue, team_size
        by_size, n = np.argsort(farms.sizes[:, MAIN], kind="stable"), min(FARMS, len(farms))
        self.sample = by_size[(2 * np.arange(n) + 1) * len(farms) // (2 * n)].tolist()
        outlines = (outline(farms, rules, farm, np.zeros(1, np.int64)) for farm in self.sample)
        self.sample_start = Outline(*map(np.concatenate, zip(*outlines, strict=True)))

    def run(self, shares: Floats) -> tuple[Floats, Floats]:
        """[year, locus]: the population's frequency, and its affected calves per conception.

        Each is the projection plus what the simulation adds to the projection on the sample.
        """
        teams, replicates = self.catalogue.team_freq(shares), FARM_REPLICATES // len(self.sample)
        whole = project(self.start, self.rules, *teams)
        plan = self.catalogue.plan(shares, self.team_size)
        setting = prepare(
            self.farms, whole.rules, plan, draw_shared(self.farms, whole.rules, plan, replicates, SEED)
        )
        totals = simulate(self.farms, np.array(self.sample), setting, np.zeros((0, self.farms.loci)), SEED)
        alleles, head = alleles_and_head(totals)
        freq = alleles.sum(axis=0) / np.maximum(2 * head.sum(axis=0), 1)[:, None]
        cows = np.maximum(totals.head[:, :, MAIN].sum(axis=0) * self.rules.calving_rate, 1)
        affected = totals.counts[:, AFFECTED].sum(axis=0) * AFFECTED_UNIT / cows[:, None]

        part = expect(self.sample_start, whole.rules, *teams)
        return whole.freq + freq - part.freq, whole.affected_share + affected - part.affected_share
