"""Running a scenario's model on farms."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from herdsim.model.arrays import HERD, Farms, Floats, Plan, Rules, Totals, new_totals
from herdsim.model.kernel.census import FarmSummary, new_census, new_summary
from herdsim.model.kernel.founders import founders_of
from herdsim.model.kernel.herd import new_yard, run_herd
from herdsim.model.kernel.keys import key_of
from herdsim.model.kernel.setting import Setting, prepare
from herdsim.model.kernel.slots import new_slots, run_slots
from herdsim.model.kernel.streams import U


def simulate_farm(
    farm: Farms, rules: Rules, plan: Plan, replicates: int, seed: int, thresholds: Sequence[float] = (0.01, 0)
) -> tuple[FarmSummary, Totals]:
    """A population of one farm, whose totals are therefore its own replicates."""
    totals = new_totals(replicates, rules.years, len(farm.freq))
    setting = prepare(rules, plan, replicates, seed)
    return next(simulate(farm, [0], setting, np.array(thresholds, float), seed, totals)), totals


def simulate(
    farms: Farms, chosen: Iterable[int], setting: Setting, thresholds: Floats, seed: int, totals: Totals
) -> Iterator[FarmSummary]:
    """Yield each chosen farm's summary, having added its replicates to `totals`."""
    rules = setting.rules
    caps, loci = farms.caps(rules.replacement_ratio).tolist(), len(farms.freq)
    census = new_census(rules.years, loci)
    for farm in chosen:
        founders = founders_of(farms, farm, caps[farm][0], caps[farm][1])
        summary = new_summary(rules.years, loci, thresholds)
        key = U(key_of(seed, "farm", int(farms.keys[farm])))
        if rules.model == HERD:
            run_herd(founders, new_yard(founders, setting), setting, census, summary, totals, key)
        else:
            run_slots(founders, new_slots(founders, setting), setting, census, summary, totals, key)
        yield summary
