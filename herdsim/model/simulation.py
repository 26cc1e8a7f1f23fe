"""Running a scenario's model on farms."""

from collections.abc import Iterable, Iterator

from herdsim.model.arrays import HERD, Farms, Floats, Totals, count_alleles
from herdsim.model.census import FarmSummary, new_census, new_summary
from herdsim.model.founders import founders_of
from herdsim.model.herd import new_yard, run_herd
from herdsim.model.keys import key_of
from herdsim.model.setting import Setting
from herdsim.model.slots import new_slots, run_slots
from herdsim.model.streams import U


def simulate(
    farms: Farms, chosen: Iterable[int], setting: Setting, thresholds: Floats, seed: int, totals: Totals
) -> Iterator[FarmSummary]:
    """Yield each chosen farm's summary, having added its replicates to `totals`."""
    rules = setting.rules
    caps, loci = farms.caps(rules.replacement_ratio).tolist(), len(farms.freq)
    census = new_census(rules.years, loci)
    for farm in chosen:
        counted = count_alleles(farms.doses[farms.first[farm] : farms.first[farm + 1]])
        founders = founders_of(farms, farm, caps[farm][0], caps[farm][1], counted)
        summary = new_summary(rules.years, loci, thresholds)
        key = U(key_of(seed, "farm", int(farms.keys[farm])))
        if rules.model == HERD:
            run_herd(founders, new_yard(founders, setting), setting, census, summary, totals, key)
        else:
            run_slots(founders, new_slots(founders, setting), setting, census, summary, totals, key)
        yield summary
