"""The slot models against their exact moments."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from herdsim.model.arrays import Plan
from herdsim.model.projection.course import project
from herdsim.model.projection.linear import continuous_moments
from herdsim.model.projection.outline import pooled
from tests.model.support import assert_mean, deviations, dosages_in, grouped_farm, make_rules, replicates_of

YEARS = 12
MARKETS = [{"mode": "none"}, {"mode": "male_birth", "frequency": 0.3}]
SMALL = ([[2, 2, 3], [5, 1, 2], [3, 0, 1]], [[0, 2, 2], [1, 1, 2]])
LARGE = ([[2, 2, 120], [5, 1, 80]], [[0, 2, 50], [1, 1, 50]])
CONSTANT = {
    "leaving_main": {"hazard": "constant", "rate": 0.3},
    "leaving_replacement": {"hazard": "constant", "rate": 0.7},
}


def mean_course(farm, rules, plan):
    bulls = plan.shares @ plan.dosages / 2
    return project(pooled(farm, rules, 1), rules, bulls, bulls)


def test_continuous_mean_matches_the_worked_values():
    rules = make_rules(20, preset="paper", model="continuous")
    course = mean_course(grouped_farm([[2, 2, 200]], [[0, 2, 100]]), rules, Plan.in_turn([0], 20))
    np.testing.assert_allclose(
        1 - 2 * course.main_freq[[5, 10, 20], 0], [-0.79415, -0.47470, 0.04810], atol=6e-6
    )


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("groups", [SMALL, LARGE])
def test_continuous_simulation_has_the_exact_mean_and_variance(groups, market):
    farm, plan = grouped_farm(*groups), Plan.in_turn([0, 1, 2, 0], YEARS)
    plan.shares[5:] = [0.6, 0.1, 0.3]
    rules = make_rules(YEARS, model="continuous", market=market, **CONSTANT)
    cows, heifers = np.split(dosages_in(farm)[:, 0] / 2, farm.listed_cows)
    mean, covariance = continuous_moments(
        cows, heifers, rules, np.full(YEARS + 1, 0.3), plan.shares[:, 0] @ [0, 0.5, 1]
    )
    course, got = mean_course(farm, rules, plan), replicates_of(farm, rules, plan, 20_000)

    main, young = got["main_freq"][:, :, 0], got["replacement_alleles"][:, :, 0] / (2 * len(heifers))
    np.testing.assert_allclose(course.main_freq[:, 0], mean[:, 0], atol=1e-12)
    assert_mean(np.stack([main, young], axis=2), mean)
    assert_mean(deviations(main), covariance[:, 0, 0])
    assert_mean(deviations(young), covariance[:, 1, 1])
    assert_mean((main - mean[:, 0]) * (young - mean[:, 1]), covariance[:, 0, 1])
    assert_mean(got["affected"], course.affected)


@pytest.mark.parametrize("market", [*MARKETS, {"mode": "male_birth", "age": {1: 1, 4: 1}, "frequency": 0.1}])
@pytest.mark.parametrize(("groups", "leaving"), [(SMALL, CONSTANT), (LARGE, {})])
def test_slots_simulation_has_the_exact_mean(groups, leaving, market):
    farm, plan = grouped_farm(*groups), Plan.in_turn([0, 0, 2, 1], YEARS)
    rules = make_rules(YEARS, preset="paper", model="slots", market=market, **leaving)
    course, got = mean_course(farm, rules, plan), replicates_of(farm, rules, plan, 10_000)
    assert_mean(got["main_freq"], course.main_freq)
    assert_mean(got["freq"], course.freq)
    assert_mean(got["affected"], course.affected)
    assert (got["main_size"] == farm.listed_cows[0]).all()


def every_history(rules, years):
    """The cow's frequency under equation 3 with one cow, one heifer and clean bulls, over every outcome."""
    states, means = {(2, 1.0, 1, 1.0): 1.0}, [1.0]
    for _ in range(years):
        after = Counter()
        for (cow_age, cow, age, heifer), chance in states.items():
            main, young = rules.leaving[0, cow_age], rules.leaving[1, age]
            cows = [((age + 1, heifer), main), ((cow_age + 1, cow), 1 - main)]
            heifers = [((1, cow / 2), young), ((age + 1, heifer), 1 - young)]
            for (first, p), (second, q) in product(cows, heifers):
                after[*first, *second] += chance * p * q
        states = after
        means.append(sum(state[1] * chance for state, chance in states.items()))
    return np.array(means)


@pytest.mark.parametrize(("leaving", "least", "most"), [(CONSTANT, 0, 1e-12), ({}, 1e-4, 0.02)])
def test_the_mean_of_slots_is_exact_only_for_constant_hazards(leaving, least, most):
    """With one slot in each herd, the term left out for age-dependent hazards is at its largest."""
    farm, plan = grouped_farm([[2, 2, 1]], [[1, 2, 1]]), Plan.in_turn([0], YEARS)
    rules = make_rules(YEARS, preset="paper", model="slots", **leaving)
    truth = every_history(rules, YEARS)
    assert_mean(replicates_of(farm, rules, plan, 50_000)["main_freq"][:, :, 0], truth)
    assert least <= np.abs(mean_course(farm, rules, plan).main_freq[:, 0] - truth).max() <= most
