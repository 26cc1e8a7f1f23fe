"""Genotypes, ages and whole herds that the data does not give."""

from dataclasses import replace

import numpy as np
import pytest

from herdsim.loci import MISSING
from herdsim.model.arrays import NONE_STATED, UNKNOWN, Animals, Plan, StatedProbabilities, alleles_and_head
from herdsim.model.farms import make_farms, one_farm
from herdsim.model.kernel.running import draw_shared, simulate
from herdsim.model.kernel.setting import prepare
from herdsim.model.projection.course import project
from herdsim.model.projection.outline import pooled
from tests.model.support import (
    assert_mean,
    assert_within,
    deviations,
    make_loci,
    make_rules,
    measures,
    replicates_of,
    steady_team,
)

CLEAN = Plan.in_turn([0], 1)


def farms_with(dosages, sizes=None, stated=NONE_STATED, age=3):
    """Cows' dosages as [farm, cow, locus], or a list for one farm and locus."""
    dosages = np.array(dosages)
    dosages = dosages if dosages.ndim == 3 else dosages[None, :, None]
    farms, cows, loci = dosages.shape
    codes = np.where(dosages == UNKNOWN, MISSING, 1 - dosages).astype(np.int8).reshape(-1, loci)
    ages, breeds = np.full(len(codes), age, np.int8), np.zeros(len(codes), np.uint8)
    listed = np.tile([cows, 0], (farms, 1))
    return make_farms(
        np.arange(farms, dtype=np.uint64),
        listed,
        listed if sizes is None else np.tile(sizes, (farms, 1)),
        np.zeros(farms, np.int64),
        Animals(ages, breeds, codes, stated),
        np.zeros((1, 2, loci)),
    )


def year_0(farm, effect="neutral"):
    got = replicates_of(farm, make_rules(1, make_loci(effect)), CLEAN, 20_000)
    return {name: values[:, 0].squeeze() for name, values in got.items()}


def starting_freq(farms, chosen, replicates, effect="neutral"):
    """[replicate, locus]"""
    rules, plan = make_rules(1, make_loci(*[effect] * farms.loci)), Plan.in_turn([0], 1, farms.loci)
    setting = prepare(farms, rules, plan, draw_shared(farms, rules, plan, replicates, 1))
    alleles, head = alleles_and_head(simulate(farms, np.array(chosen), setting, np.zeros((0, farms.loci)), 1))
    return alleles[:, 0] / (2 * head[:, :1])


DESIGNS = {"one cow a farm": (100, 1), "ten whole farms": (10, 60), "30 cows on half": (50, 30)}


@pytest.mark.parametrize("likeness", [0.005, 0.05])
@pytest.mark.parametrize("design", DESIGNS)
def test_the_band_holds_the_true_frequency_nine_times_in_ten(design, likeness):
    """Each locus is a trial: 100 farms whose true genotypes are made up, of which only some are shown."""
    rng, trials, (farms, cows) = np.random.default_rng(1), 640, DESIGNS[design]
    freq, weight = rng.uniform(0.02, 0.3, trials), 1 / likeness - 1
    truth = rng.binomial(2, rng.beta(weight * freq, weight * (1 - freq), (100, 1, trials)), (100, 60, trials))
    shown = np.full_like(truth, UNKNOWN)
    shown[:farms, :cows] = truth[:farms, :cows]

    low, high = np.quantile(starting_freq(farms_with(shown), range(100), 120), [0.05, 0.95], axis=0)

    true_freq = truth.mean(axis=(0, 1)) / 2
    assert 0.85 <= np.mean((low <= true_freq) & (true_freq <= high)) <= 0.95


def test_forty_clean_calls_do_not_clear_a_population():
    shown = np.full((100, 436, 1), UNKNOWN)
    shown[:40, 0] = 0
    freq = starting_freq(farms_with(shown), range(100), 200)
    assert np.mean(freq == 0) < 0.1
    assert np.quantile(freq, 0.95) > 0.01


def test_an_untested_farm_is_no_cleaner_than_identical_tested_ones():
    shown = np.zeros((21, 200, 1), int)
    shown[:, :8], shown[0] = 1, UNKNOWN
    freq = starting_freq(farms_with(shown), [0], 4000)
    assert_within(freq.mean(), 0.02, 0.02 / np.sqrt(160), "mean")  # the error of 160 alleles found
    assert np.mean(freq < 0.01) < 0.08  # binomial chance alone gives 0.04


@pytest.mark.parametrize("effect", ["neutral", "embryo_lethal"])
def test_drawn_animals_have_the_frequency_of_the_living(effect):
    farm = farms_with([1] * 2000 + [0] * 18_000, sizes=[50_000, 0])
    assert_mean(starting_freq(farm, [0], 300, effect), farm.posterior.expected[0] * 0.6 + 0.05 * 0.4)
    assert farm.posterior.expected[0, 0] == pytest.approx(0.05, abs=0.0002)


def test_bought_animals_have_the_frequency_of_the_living():
    always = {"hazard": "table", "by_age": {0: 1}}
    market = {"mode": "top_up", "frequency": 0.2}
    rules = make_rules(1, make_loci("calf_lethal"), leaving_main=always, market=market)
    assert_mean(replicates_of(farms_with([0] * 100), rules, CLEAN, 2000)["main_freq"][:, 1], 0.2)


def test_no_lethal_genotype_is_drawn():
    got = year_0(farms_with([1] * 10 + [UNKNOWN] * 30), "calf_lethal")
    assert got["homozygotes"].max() == 0
    assert got["main_alleles"].mean() > 30


def test_a_genotype_stated_as_a_probability_is_drawn_as_one():
    stated = StatedProbabilities(np.arange(10, 20), np.tile([0.6, 0.1], (10, 1)))
    farm = farms_with([0] * 10 + [UNKNOWN] * 10, stated=stated)
    got, rules = year_0(farm), make_rules(1)
    assert_mean(got["main_alleles"], 7)
    assert_mean(got["homozygotes"], 1)
    assert_mean(deviations(got["main_alleles"]), 10 * (0.5 + 0.4 - 0.49))
    assert project(pooled(farm, rules, 1), rules, *np.zeros((2, 1, 1))).freq[0, 0] == pytest.approx(7 / 40)


def test_unlisted_animals_are_ungenotyped():
    farm = farms_with([1] * 10, sizes=[50, 20])
    got = year_0(farm)
    assert (got["main_size"][0], got["replacement_size"][0]) == (50, 20)
    assert_mean(got["main_alleles"], 10 + 80 / 2)
    assert_mean(got["replacement_alleles"], 40 / 2)


def test_a_built_replacement_herd_is_like_the_cows_and_half_of_it_calves():
    farm = farms_with([2] * 25 + [0] * 75, sizes=[100, UNKNOWN])
    rules = make_rules(1, preset="paper", leaving_main={"hazard": "table", "by_age": {0: 1}})
    got = replicates_of(farm, rules, CLEAN, 5000)
    assert (got["replacement_size"][:, 0] == 50).all()
    assert_mean(got["replacement_alleles"][:, 0, 0], 25)
    assert (got["main_size"][:, 1] == 25).all()  # only the yearlings could be promoted
    assert year_0(farm)["replacement_size"][0] == 45


def test_drawn_ages_start_the_herd_in_its_steady_state():
    cows = replicates_of(farms_with([0] * 500, age=UNKNOWN), make_rules(1), CLEAN, 4000)["main_size"][:, 1]
    assert_mean(cows, 400)  # a mean stay of 5 years, and no heifers


def test_every_farm_sees_the_same_draw_of_an_untested_bull():
    one = one_farm([2] * 20 + [1] * 5, np.zeros((25, 1)), 20)
    rules = make_rules(1, leaving_replacement={"by_age": {0: 1}}, female_share=1)
    plan = replace(
        steady_team([[UNKNOWN]], [1], 1),
        stated=StatedProbabilities(np.zeros(1, np.int64), np.array([[0.75, 0.25]])),
    )
    draws, calves = draw_shared(one, rules, plan, 2000, seed=1), []
    for key in (1, 2):
        farm = replace(one, keys=np.array([key], np.uint64))
        totals = simulate(farm, np.zeros(1, np.int64), prepare(farm, rules, plan, draws), np.zeros((0, 1)), 1)
        calves.append(measures(totals)["replacement_alleles"][:, 1, 0])
    assert_mean(calves[0], 2.5)
    assert not np.array_equal(*calves)
    assert not ((calves[0] == 0) & (calves[1] == 5) & (draws.team_freq[:, 0, 0, 0] != 0.5)).any()
    assert np.corrcoef(*calves)[0, 1] > 0.7


def test_untested_bulls_follow_the_tested_ones_and_the_cows():
    farm, rules = farms_with([1] * 200 + [0] * 800), make_rules(1)
    plan = steady_team([[1]] * 10 + [[UNKNOWN]], [0] * 10 + [1], 1)
    drawn = draw_shared(farm, rules, plan, 20_000, 1).team_freq[:, 0, 0, 0]
    assert_mean(drawn, (10 + 20 * farm.posterior.freq[0, 0]) / 40)
