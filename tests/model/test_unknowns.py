"""Genotypes, ages and whole herds that the data does not give."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from herdsim.model.arrays import UNKNOWN, Farms, Plan, new_totals
from herdsim.model.kernel.running import simulate
from herdsim.model.kernel.setting import prepare
from tests.model.support import assert_mean, deviations, make_loci, make_rules, measures, replicates_of

CLEAN = Plan.in_turn([0], 1)


def cows_with(doses, freq):
    return replace(
        Farms.one([3] * len(doses), np.array(doses)[:, None], len(doses)), freq=np.array([freq], float)
    )


def year_0(farm, effect="neutral"):
    got = replicates_of(farm, make_rules(1, make_loci(effect)), CLEAN, 20_000)
    return {name: values[:, 0].squeeze() for name, values in got.items()}


@pytest.mark.parametrize("freq", [0.003, 0.2])
def test_unknown_cows_follow_the_beta_binomial(freq):
    drawn = year_0(cows_with([1] * 3 + [0] * 7 + [UNKNOWN] * 30, freq))["main_alleles"] - 3
    theory = stats.betabinom(60, 3 + 20 * freq, 17 + 20 * (1 - freq))
    assert_mean(drawn, theory.mean())
    assert_mean(deviations(drawn), theory.var())


@pytest.mark.parametrize(("dose", "freq"), [(0, 0), (2, 1)])
def test_a_fixed_population_leaves_no_doubt(dose, freq):
    assert (year_0(cows_with([dose] + [UNKNOWN] * 9, freq))["main_alleles"] == 10 * dose).all()


@pytest.mark.parametrize("freq", [0.5, 1])
def test_no_lethal_genotype_is_drawn(freq):
    got = year_0(cows_with([1] + [UNKNOWN] * 30, freq), "calf_lethal")
    assert got["homozygotes"].max() == 0
    assert got["main_alleles"].mean() > 15


@pytest.mark.parametrize("sire", [0, 1, 2])
def test_the_paternal_allele_comes_from_the_sire(sire):
    farm = cows_with([0] * 10 + [UNKNOWN] * 20, 0.2)
    farm = replace(farm, sires=np.zeros(30, np.int32), sire_doses=np.array([[sire]], np.int8))
    assert_mean(year_0(farm)["main_alleles"], 20 * (4 / 40 + sire / 2))


def test_unlisted_animals_are_ungenotyped():
    got = year_0(replace(cows_with([1] * 10, 0.1), sizes=np.array([[50, 20]])))
    assert (got["main_size"][0], got["replacement_size"][0]) == (50, 20)
    assert_mean(got["main_alleles"], 10 + 80 * 12 / 40)
    assert_mean(got["replacement_alleles"], 40 * 12 / 40)


def test_a_built_replacement_herd_is_like_the_cows_and_half_of_it_calves():
    farm = replace(cows_with([2] * 25 + [0] * 75, 0.01), sizes=np.array([[100, UNKNOWN]]))
    rules = make_rules(1, preset="paper", leaving_main={"hazard": "table", "by_age": {0: 1}})
    got = replicates_of(farm, rules, CLEAN, 5000)
    assert (got["replacement_size"][:, 0] == 50).all()
    assert_mean(got["replacement_alleles"][:, 0, 0], 25)
    assert (got["main_size"][:, 1] == 25).all()  # only the yearlings could be promoted
    assert year_0(farm)["replacement_size"][0] == 45


def test_drawn_ages_start_the_herd_in_its_steady_state():
    farm = replace(cows_with([0] * 500, 0), ages=np.full(500, UNKNOWN, np.int8))
    cows = replicates_of(farm, make_rules(1), CLEAN, 4000)["main_size"][:, 1]
    assert_mean(cows, 400)  # a mean stay of 5 years, and no heifers


def test_every_farm_sees_the_same_draw_of_an_untested_bull():
    one = Farms.one([2] * 20 + [1] * 5, np.zeros((25, 1)), 20)
    rules = make_rules(1, leaving_replacement={"by_age": {0: 1}}, female_share=1)
    plan = Plan(np.array([[UNKNOWN]], np.int8), np.array([[10.0], [10.0]]), np.ones((1, 1)))
    setting, calves = prepare(rules, plan, 2000, seed=1), []
    for key in (1, 2):
        totals = new_totals(2000, 1, 1)
        next(simulate(replace(one, keys=np.array([key], np.uint64)), [0], setting, np.zeros(1), 1, totals))
        calves.append(measures(totals)["replacement_alleles"][:, 1, 0])
    assert_mean(calves[0], 2.5)
    assert not np.array_equal(*calves)
    assert not ((calves[0] == 0) & (calves[1] == 5) & (setting.teams.freq[:, 0, 0] != 0.5)).any()
    assert np.corrcoef(*calves)[0, 1] > 0.7
