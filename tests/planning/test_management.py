"""What farms do about carriers, and the warnings that go with it."""

import numpy as np
import pandas as pd
import pytest

import herdsim
from herdsim.loci import Locus
from herdsim.model.farms import one_farm
from herdsim.model.projection.course import project
from herdsim.model.projection.outline import pooled
from tests.model.support import Z, dosages_in, make_rules, random_farm, replicates_of, steady_team

LETHAL, COSTLY, HARMLESS = Locus("a", "A", effect="embryo_lethal"), Locus("b", "A", cost=50), Locus("c", "A")
BULLS = np.array([[1, 0, 0], [1, 1, 0], [0, 1, 2], [0, 2, 2]])  # the safe bulls are the worst at the rest
OPTIONS = {
    "keeping": {"keep_non_carriers_first": True},
    "culling": {"cull_carriers": 0.1},
    "avoiding": {"avoid_carrier_matings": True},
}


def affected_at_first(loci, columns, management):
    farm = random_farm(200, 90, [0.15, 0.3, 0.5], lethal=[1, 0, 0])
    farm = one_farm(farm.animals.ages, dosages_in(farm)[:, columns], 200)
    plan = steady_team(BULLS[:, columns], [0.25] * 4, 10, team_size=3)
    return replicates_of(farm, make_rules(10, loci, **management), plan, 1000)["affected"][:, :, 0].sum(
        axis=1
    )


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize(("first", "column"), [(LETHAL, 0), (COSTLY, 1)])
def test_following_a_harmless_locus_too_loses_no_more_calves(option, first, column):
    alone = affected_at_first([first], [column], OPTIONS[option])
    both = affected_at_first([first, HARMLESS], [column, 2], OPTIONS[option])
    assert abs(both.mean() - alone.mean()) < Z * np.sqrt((alone.var() + both.var()) / 1000)


@pytest.mark.parametrize("option", ["keeping", "avoiding"])
def test_lethals_come_before_costs(option):
    alone, both = (affected_at_first([LETHAL, COSTLY][:n], [0, 1][:n], OPTIONS[option]) for n in (1, 2))
    assert abs(both.mean() - alone.mean()) < Z * np.sqrt((alone.var() + both.var()) / 1000)


def test_the_projection_keeps_calves_by_the_same_priorities():
    farm, loci = random_farm(1000, 450, [0.15, 0.3, 0.5], lethal=[1, 0, 0]), [LETHAL, COSTLY, HARMLESS]
    bulls = np.array(np.meshgrid([0, 1], [0, 1], [0, 2])).reshape(3, -1).T  # no linkage between loci
    rules, plan = make_rules(6, loci, **OPTIONS["keeping"]), steady_team(bulls, [1 / 8] * 8, 6)
    teams = plan.shares @ plan.dosages / 2
    course = project(pooled(farm, rules, 1), rules, teams, 0 * teams)
    np.testing.assert_allclose(replicates_of(farm, rules, plan, 300)["freq"].mean(0), course.freq, atol=0.004)


def findings_on_a_farm(management, carriers=50):
    ages = [2, 3, 4, 5, 6, 0, 1]
    head = [carriers // 5] * 5 + [0, 0] + [80 - carriers // 5] * 5 + [90, 90]
    animals = pd.DataFrame({"age": ages * 2, "L": [0] * 7 + [1] * 7, "head": head})
    findings = herdsim.simulate_herd(animals, management=management, replicates=1).findings
    return dict(zip(findings.topic, findings.message, strict=True))


def test_a_farm_that_shrinks_and_recovers_is_warned_of():
    assert "They recover later" in findings_on_a_farm({"cull_carriers": 1}, carriers=250)["farms_shrink"]
    assert "farms_shrink" not in findings_on_a_farm({"cull_carriers": 0.1})


def test_extra_heifers_that_nothing_uses_are_warned_of():
    assert "keep_non_carriers_first" in findings_on_a_farm({"female_share": 0.9})["idle_heifers"]
    for use in ({"keep_non_carriers_first": True}, {"calving_rate": 0.3}):
        assert "idle_heifers" not in findings_on_a_farm({"female_share": 0.9} | use)


def test_one_farm_cannot_stand_for_the_market():
    assert "market.frequency" in findings_on_a_farm({"market": {"mode": "top_up"}})["market_is_the_farm"]
    assert "market_is_the_farm" not in findings_on_a_farm({"market": {"mode": "top_up", "frequency": 0.02}})
