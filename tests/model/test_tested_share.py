"""Farms that act only on what they know, against results that can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from herdsim.model.arrays import UNKNOWN, StatedProbabilities
from herdsim.model.farms import one_farm
from herdsim.model.projection.course import project
from herdsim.model.projection.outline import pooled
from tests.model.support import (
    assert_mean,
    assert_same_mean,
    make_loci,
    make_rules,
    random_farm,
    replicates_of,
    steady_team,
)
from tests.model.test_theory import ALWAYS, GENERATIONS, NEVER

LETHAL = make_loci("embryo_lethal")
CARRIER_BULLS = 0.25


def long_run_affected(tested, avoids):
    """The share of conceptions that are affected at equilibrium, with a quarter of the bulls carriers.

    A cow is protected, and meets a free bull, if she tested as a carrier or is untested and by one.
    The others meet a carrier a quarter of the time. A carrier parent passes the lethal on half of the time.
    """
    protected_carriers = protected_free = exposed_carriers = 0.0
    for _ in range(200):
        exposed = 1 - protected_carriers - protected_free
        by_carrier_bull = CARRIER_BULLS * exposed
        egg = CARRIER_BULLS * exposed_carriers / 2  # conceptions by a carrier bull whose egg has the lethal
        affected = egg / 2
        living = 1 - affected
        his_carriers = (
            by_carrier_bull / 2
        ) / living  # one gamete has it and the other not: ½, whatever the egg
        his_free = (by_carrier_bull - egg) / 2 / living
        other_carriers = ((protected_carriers + exposed_carriers) / 2 - egg) / living
        if avoids:
            protected_carriers = his_carriers + tested * other_carriers
            protected_free = (1 - tested) * his_free
            exposed_carriers = (1 - tested) * other_carriers
        else:
            exposed_carriers = his_carriers + other_carriers
    return affected


@pytest.mark.parametrize(("tested", "left"), [(0, 0.40), (0.5, 0.22), (1, 0)])
def test_avoidance_leaves_the_affected_calves_that_theory_gives(tested, left):
    expected = long_run_affected(tested, avoids=True)
    assert expected / long_run_affected(tested, avoids=False) == pytest.approx(left, abs=0.005)

    years = 80
    farm = random_farm(1000, 450, [0.1], lethal=True)
    rules = make_rules(years, LETHAL, avoid_carrier_matings=True, tested_share=tested)
    got = replicates_of(farm, rules, steady_team([[0], [1]], [0.75, 0.25], years), 200)
    assert_mean((got["affected"][:, 60:, 0] / got["conceptions"][:, 60:]).mean(axis=1), expected)
    projected = project(pooled(farm, rules, 1), rules, np.full((years, 1), 0.125), np.zeros((years, 1)))
    assert projected.affected_share[-1, 0] == pytest.approx(expected, rel=1e-3, abs=1e-7)


@pytest.mark.parametrize("loci", [3, 40])
def test_testing_every_calf_of_a_tested_herd_is_knowing_everyone(loci):
    options = {"avoid_carrier_matings": True, "keep_non_carriers_first": True, "cull_carriers": 0.05}
    effects = make_loci(*["embryo_lethal"] * loci)
    farm = random_farm(60, 28, [0.1 / loci**0.5] * loci, lethal=True)
    plan = steady_team(np.random.default_rng(1).random((6, loci)) < 0.3, [1 / 6] * 6, 8)
    known = replicates_of(farm, make_rules(8, effects, **options), plan, 300)
    tested = replicates_of(farm, make_rules(8, effects, tested_share=1, **options), plan, 300)
    for name in ("main_alleles", "replacement_alleles", "culled"):
        np.testing.assert_array_equal(tested[name], known[name])
    assert_mean((tested["affected"] - known["affected"]).sum(axis=(1, 2)), 0)


def untested_carriers(cows, heifers, suspected=False, loci=1):
    """A farm whose animals all carry the last locus, though none has a call for it."""
    head = cows + heifers
    dosages = np.zeros((head, loci), int)
    dosages[:, -1] = UNKNOWN
    farm = one_farm([3] * cows + [0] * heifers, dosages, cows)
    stated = StatedProbabilities(loci * np.arange(head) + loci - 1, np.tile([1.0, 0.0], (head, 1)))
    animals = farm.animals._replace(stated=stated)
    if suspected:
        animals = animals._replace(suspected=np.packbits(dosages == UNKNOWN, axis=1, bitorder="little"))
    return replace(farm, animals=animals)


def test_keeping_and_culling_do_nothing_without_tests():
    farm = untested_carriers(100, 46)
    plan = steady_team([[0], [1]], [0.5, 0.5], 10)
    plain = replicates_of(farm, make_rules(10, LETHAL), plan, 2000, seed=2)
    rules = make_rules(10, LETHAL, cull_carriers=1, tested_share=0)
    assert not replicates_of(farm, rules, plan, 50)["culled"].any()
    rules = make_rules(10, LETHAL, keep_non_carriers_first=True, tested_share=0)
    assert_same_mean(replicates_of(farm, rules, plan, 2000)["freq"], plain["freq"])
    np.testing.assert_allclose(
        project_freq(farm, rules, 0.25), project_freq(farm, make_rules(10, LETHAL), 0.25)
    )


def project_freq(farm, rules, bulls):
    team = np.full((rules.years, farm.loci), bulls)
    return project(pooled(farm, rules, 1), rules, team, 0 * team).freq


@pytest.mark.parametrize("places", [200, 600, 1400, 1800])
def test_keeping_prefers_free_to_untested_to_carrier(places):
    """Half of 2,000 calves are carriers. 300 test free, 1,400 are untested and 300 test as carriers."""
    untested_kept = np.clip(places - 300, 0, 1400)
    expected = (untested_kept / 2 + max(places - 1700, 0)) / places
    farm = one_farm([3] * 2000 + [0] * places, np.zeros((2000 + places, 1)), 2000)
    management = GENERATIONS | {"leaving_main": NEVER, "keep_non_carriers_first": True, "tested_share": 0.3}
    rules = make_rules(1, LETHAL, **management)
    got = replicates_of(farm, rules, steady_team([[1]], [1], 1), 300)
    assert_mean(got["replacement_alleles"][:, 1, 0] / places, expected)
    projected = project_freq(farm, rules, 0.5)[1, 0] * 2 * (2000 + places) / places
    assert projected == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("loci", [1, 43])
@pytest.mark.parametrize(("suspected", "affected"), [(False, 100 / 8), (True, 0)])
def test_todays_untested_cows_are_protected_only_if_suspected(suspected, affected, loci):
    farm = untested_carriers(100, 10, suspected, loci)
    management = {"leaving_main": NEVER, "calving_rate": 1, "avoid_carrier_matings": True, "tested_share": 1}
    rules = make_rules(1, make_loci(*["embryo_lethal"] * loci), **management)
    bulls = np.outer([0, 1], np.arange(loci) == loci - 1)
    got = replicates_of(farm, rules, steady_team(bulls, [0.5, 0.5], 1), 300)
    assert_mean(got["affected"][:, 1, -1], affected)
    team = bulls.mean(axis=0)[None] / 2
    assert project(pooled(farm, rules, 1), rules, team, 0 * team).affected[1, -1] == pytest.approx(affected)


@pytest.mark.parametrize(("chance", "affected"), [(0.2, 100 * 0.5 * 0.2 / 4), (0.3, 0)])
def test_an_untested_bull_is_avoided_only_if_suspected(chance, affected):
    farm = one_farm([3] * 100 + [0] * 10, np.ones((110, 1)), 100)
    plan = steady_team([[0], [UNKNOWN]], [0.5, 0.5], 1)
    plan = replace(plan, stated=StatedProbabilities(np.array([1]), np.array([[chance, 0.0]])))
    management = {"leaving_main": NEVER, "calving_rate": 1, "avoid_carrier_matings": True, "tested_share": 1}
    assert_mean(
        replicates_of(farm, make_rules(1, LETHAL, **management), plan, 1000)["affected"][:, 1], affected
    )


def test_the_daughters_of_an_untested_bull_are_not_suspected():
    """Every bull of year 1 is a carrier, but nobody knows. His daughters meet a known carrier in year 2."""
    farm = one_farm([3] * 200 + [0] * 200, np.zeros((400, 1)), 200)
    shares = np.array([[[1, 0, 0]], [[0, 0.5, 0.5]]])
    rules = make_rules(2, LETHAL, avoid_carrier_matings=True, tested_share=0, **GENERATIONS)
    certain = StatedProbabilities(np.array([0]), np.array([[1.0, 0.0]]))
    unknown = replace(steady_team([[UNKNOWN], [0], [1]], [1, 0, 0], 2), shares=shares, stated=certain)
    known = replace(steady_team([[1], [0], [1]], [1, 0, 0], 2), shares=shares)
    assert_mean(replicates_of(farm, rules, unknown, 300)["affected"][:, 2], 200 * 0.5 * 0.5 / 4)
    assert not replicates_of(farm, rules, known, 300)["affected"].any()


def half_tested_farm():
    """100 carrier cows who never leave, every second one without a call, and 20 tested calves."""
    dosages = np.ones((120, 1))
    dosages[:100:2] = UNKNOWN
    return one_farm([3] * 100 + [0] * 20, dosages, 100)


STEADY = {"leaving_main": NEVER, "leaving_replacement": ALWAYS, "calving_rate": 0.8}
CALVES = 100 * 0.8 * 0.5


@pytest.mark.parametrize(
    ("management", "tests"),
    [
        ({}, [0, 0, 0, 0]),
        ({"tested_share": 0.3}, [0.3 * CALVES] * 4),
        ({"tested_share": {"value": 0.3, "from_year": 3}}, [0, 0, 0.3 * CALVES, 0.3 * CALVES]),
        ({"avoid_carrier_matings": True}, [50 + CALVES, CALVES, CALVES, CALVES]),
        ({"keep_non_carriers_first": [True, {"value": False, "from_year": 3}]}, [50 + CALVES, CALVES, 0, 0]),
        # By then the 20 tested calves have left, and 20 untested ones have taken their places.
        ({"avoid_carrier_matings": {"from_year": 3}}, [0, 0, 50 + 20 + CALVES, CALVES]),
    ],
)
def test_the_tests_that_are_paid_for(management, tests):
    rules = make_rules(4, LETHAL, **STEADY, **management)
    got = replicates_of(half_tested_farm(), rules, steady_team([[0]], [1], 4), 20)
    np.testing.assert_allclose(got["tested"].mean(axis=0), [0, *tests], atol=1e-6)
    np.testing.assert_allclose(got["conceptions"].mean(axis=0), [0, 80, 80, 80, 80], atol=1e-6)


def test_bought_animals_are_paid_for_only_where_they_are_assumed_known():
    farm = one_farm([3] * 100 + [0] * 20, np.zeros((120, 1)), 100)
    management = STEADY | {"leaving_main": ALWAYS, "market": {"mode": "top_up"}, "cull_carriers": 0.5}
    plan = steady_team([[0]], [1], 2)
    assumed = replicates_of(farm, make_rules(2, LETHAL, **management), plan, 5)
    stated = replicates_of(farm, make_rules(2, LETHAL, tested_share=1, **management), plan, 5)
    np.testing.assert_allclose(assumed["tested"][:, 1:], 100 + CALVES)
    np.testing.assert_allclose(stated["tested"][:, 1:], CALVES)
