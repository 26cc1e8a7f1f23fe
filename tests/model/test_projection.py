"""The projection against the simulation. It is an approximation, so these hold it to the documented error."""

import numpy as np
import pytest

from benchmarks.projection_error import CASES, errors
from herdsim.model.arrays import MAIN, Plan
from herdsim.model.farms import one_farm
from herdsim.model.projection.course import project
from herdsim.model.projection.outline import pooled
from tests.model.support import (
    assert_mean,
    dosages_in,
    grouped_farm,
    make_loci,
    make_rules,
    random_farm,
    replicates_of,
)

# From the table in docs/model.md, for 300 cows. It does not resolve gaps under 0.001, so that is the figure
# for every case that is not listed here.
RESOLUTION = 0.001
FREQUENCY_ERROR = {"draw_first": 0.0031, "keep_non_carriers_first": 0.0014}
# The last is not in that table. It was measured in the same way, with 100,000 replicates.
SIZE_ERROR = {"draw_first": 0.027, "male_birth": 0.002, "culling, tested_share": 0.0015}


@pytest.mark.parametrize("case", CASES)
def test_the_error_for_300_cows_is_as_documented(case):
    """The bound is half way between the documented error and twice that error.

    Between replicates, the standard deviation is at most 0.025 for a frequency and 0.034 for the size. So
    even at the resolution, the bound is 6 and 4 standard errors above no error, and 2 and 1.5 below a
    doubled one.
    """
    freq, size = errors(300, case, replicates=10_000)
    assert freq < 1.5 * FREQUENCY_ERROR.get(case, RESOLUTION)
    assert size < 1.5 * SIZE_ERROR.get(case, RESOLUTION)


def test_the_papers_plateau_is_the_supply_of_heifers_times_their_stay():
    rules, clean = make_rules(60, preset="paper"), np.zeros((60, 1))
    farm = grouped_farm([[3, 2, 20_000]], [[0, 2, 5000], [1, 2, 5000]])
    stay = 1 + np.cumprod(1 - rules.leaving[MAIN, 2:]).sum()
    assert project(pooled(farm, rules, 1), rules, clean, clean).head[-1, MAIN] == pytest.approx(
        5000 * stay, rel=1e-3
    )


def test_affected_conceptions_and_unknown_genotypes():
    farm, plan = random_farm(1000, 450, [0.2], lethal=True), Plan.in_turn([1], 3)
    dosages = dosages_in(farm)
    dosages[::10] = -1
    farm = one_farm(farm.animals.ages, dosages, 1000)
    rules, bulls = make_rules(3, make_loci("embryo_lethal")), np.full((3, 1), 0.5)
    course, got = project(pooled(farm, rules, 1), rules, bulls, bulls), replicates_of(farm, rules, plan, 1000)
    assert_mean(got["freq"], course.freq)
    assert_mean(got["affected"], course.affected)
