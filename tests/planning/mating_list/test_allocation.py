"""One farm's list against linear programmes, and `test_value` against making the list again."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from herdsim.config.mating_list import MatingListSettings
from herdsim.loci import Locus
from herdsim.planning.mating_list.allocation import NO_BULL, allocate, evaluate_pairs
from herdsim.planning.mating_list.cows import FarmCows
from herdsim.planning.mating_list.farm_list import list_farm
from herdsim.planning.mating_list.genotyping import cows_worth_testing, value_of_tests
from herdsim.planning.mating_list.shares import controlled_rounding, round_in_turn
from herdsim.planning.mating_list.shortlist import FIRST_TRIED, shortlist_bulls
from herdsim.planning.mating_list.terms import ListBulls, locus_costs

SETTINGS = MatingListSettings()


def random_farm(rng, cows, bulls, costs, chances=(0, 0, 0.0625, 0.25, 0.5, 1)):
    loci = [Locus(f"L{i}", "A", effect="embryo_lethal", cost=cost) for i, cost in enumerate(costs)]
    bull_carrier = rng.choice([0, 0, 0, 0.25, 1], (len(loci), bulls))
    eligible = rng.random((2, 4, bulls)) < 0.8
    eligible[:, :, 0] = True
    terms = ListBulls(
        rows=np.arange(bulls),
        merit_money=rng.normal(200, 30, bulls),
        price=rng.uniform(15, 35, bulls),
        max_matings=rng.choice([1000, 1000, cows // 4], bulls),
        passing=bull_carrier / 2,
        barred=bull_carrier == 1,
        eligible=eligible,
    )
    herd = FarmCows(
        breed=rng.integers(0, 2, cows),
        semen=rng.choice(3, cows, p=[0.7, 0.2, 0.1]),
        carrier=rng.choice(chances, (cows, len(loci))).astype(float),
        homozygous=np.zeros((cows, len(loci))),
        kinship=rng.exponential(0.02, (cows, bulls)),
        matings_left=np.ones(cows),
    )
    return locus_costs(loci, SETTINGS), terms, herd


def stated_terms(loci, bulls, cows):
    """The value, the unpriced risk and the two limits of each pair, straight from their definitions."""
    value, risk, carriers, inbred = np.zeros((4, *cows.kinship.shape))
    for cow, bull in np.ndindex(cows.kinship.shape):
        affected = cows.carrier[cow] / 2 * bulls.passing[:, bull]
        value[cow, bull] = -bulls.price[bull] - loci.cost @ affected
        risk[cow, bull] = affected[loci.unpriced].sum()
        carriers[cow, bull] = (affected == 0.25).sum()
        if cows.semen[cow] != 2:
            value[cow, bull] += bulls.merit_money[bull] - 25 * 100 * cows.kinship[cow, bull]
            inbred[cow, bull] = cows.kinship[cow, bull] > 0.0625
    return value, risk, carriers, inbred


def least_in_turn(costs, permitted, most, every_cow=True):
    """The least total of each cost in turn, by HiGHS, with the earlier totals held."""
    cows, bulls = permitted.shape
    of_cow = np.kron(np.eye(cows), np.ones(bulls))
    rows = [*np.kron(np.ones(cows), np.eye(bulls)), *of_cow, *(-of_cow if every_cow else [])]
    bounds = [*most, *[1] * cows, *[-1] * (cows if every_cow else 0)]
    totals = []
    for cost in costs:
        solved = linprog(cost.ravel(), rows, bounds, bounds=[(0, int(each)) for each in permitted.ravel()])
        if not solved.success:
            return None
        totals.append(solved.fun)
        rows.append(cost.ravel())
        bounds.append(solved.fun + 1e-9)
    return totals


def total(matrix, bull):
    mated = np.flatnonzero(bull != NO_BULL)
    return matrix[mated, bull[mated]].sum()


@pytest.mark.parametrize("costs", [(200, 400), (200, None, None)], ids=["priced", "unpriced"])
@pytest.mark.parametrize("exact_shares", [False, True])
def test_the_total_equals_a_linear_programmes(costs, exact_shares):
    compared = 0
    for seed in range(15):
        rng = np.random.default_rng(seed)
        loci, bulls, cows = random_farm(rng, 32, 12, costs)
        quota = rng.multinomial(32, np.full(12, 1 / 12)) if exact_shares else np.full(12, 8)
        value, risk, carriers, inbred = stated_terms(loci, bulls, cows)
        permitted = bulls.eligible[cows.breed, cows.semen] & (carriers + inbred == 0)
        most = np.minimum(quota, bulls.max_matings)
        expected = least_in_turn([risk, -value], permitted, most)
        if expected is None:
            continue
        compared += 1
        bull = allocate(evaluate_pairs(SETTINGS, loci, bulls, cows), quota, bulls.max_matings).bull
        assert permitted[np.arange(32), bull].all()
        assert (np.bincount(bull, minlength=12) <= most).all()
        assert [total(risk, bull), -total(value, bull)] == pytest.approx(expected, abs=1e-3)
    assert compared >= 10


def test_limits_that_cannot_hold_are_relaxed_in_order_and_no_further():
    relaxed = np.zeros(3)
    for seed in range(15):
        rng = np.random.default_rng(seed)
        loci, bulls, cows = random_farm(rng, 24, 3, (200, 400), chances=(0, 1))
        bulls = replace(bulls, max_matings=rng.integers(5, 14, 3))
        cows = replace(cows, kinship=rng.choice([0, 0.03, 0.125], (24, 3)))
        value, _, carriers, inbred = stated_terms(loci, bulls, cows)
        mated = np.ones_like(value)
        eligible = bulls.eligible[cows.breed, cows.semen]
        expected = least_in_turn([-mated, carriers, inbred, -value], eligible, bulls.max_matings, False)
        bull = allocate(evaluate_pairs(SETTINGS, loci, bulls, cows), np.full(3, 24), bulls.max_matings).bull
        found = [total(matrix, bull) for matrix in (-mated, carriers, inbred, -value)]
        assert found == pytest.approx(expected, abs=1e-3)
        relaxed += [found[0] > -24, found[1] > 0, found[2] > 0]
    assert (relaxed >= 3).all()


def best_total(loci, bulls, cows, quota):
    pairs = evaluate_pairs(SETTINGS, loci, bulls, cows)
    allocation = allocate(pairs, quota, bulls.max_matings)
    return total(pairs.value, allocation.bull), allocation


@pytest.mark.parametrize("quota", [2, 4, 16], ids=["fixed straws", "max_share", "no limit"])
def test_test_value_is_the_mean_gain_of_making_the_list_again(quota):
    rng = np.random.default_rng(quota)
    loci, bulls, cows = random_farm(rng, 16, 8, (300, 600, 150), chances=(0, 0.125, 0.25, 0.5))
    bulls = replace(bulls, eligible=np.ones_like(bulls.eligible))
    cows = replace(cows, kinship=cows.kinship / 3, matings_left=rng.uniform(1, 5, 16))
    quotas = np.full(8, quota)
    before, allocation = best_total(loci, bulls, cows, quotas)
    gains = np.zeros(16)
    for cow, result in itertools.product(range(16), itertools.product([0, 1], repeat=3)):
        if chance := np.where(result, cows.carrier[cow], 1 - cows.carrier[cow]).prod():
            carrier = cows.carrier.copy()
            carrier[cow] = result
            gains[cow] += chance * (
                best_total(loci, bulls, replace(cows, carrier=carrier), quotas)[0] - before
            )
    assert (gains > 1).sum() >= 3
    expected = np.maximum(gains, 0) * cows.matings_left
    assert value_of_tests(loci, bulls, cows, allocation) == pytest.approx(expected, abs=1e-3)


def test_no_more_cows_are_sent_for_testing_than_pay_together():
    """Every cow is a carrier's daughter, and only 10 of the 80 need be found free for the carrier bull."""
    loci, bulls, cows = random_farm(np.random.default_rng(1), 80, 2, (800,), chances=(0.5,))
    carrier_bull = np.array([[True, False]])
    bulls = replace(bulls, passing=carrier_bull / 2, barred=carrier_bull, max_matings=np.full(2, 80))
    bulls = replace(bulls, eligible=np.ones_like(bulls.eligible))
    cows = replace(cows, kinship=0 * cows.kinship, semen=0 * cows.semen)
    quota = np.array([10, 70])
    before, allocation = best_total(loci, bulls, cows, quota)
    values = value_of_tests(loci, bulls, cows, allocation)
    assert values == pytest.approx(50, abs=1e-3)
    chosen, gain = cows_worth_testing(loci, bulls, cows, allocation, values, price=20)
    assert len(chosen) == 20

    rng = np.random.default_rng(2)
    gains = []
    for _ in range(100):
        carrier = cows.carrier.copy()
        carrier[chosen, 0] = rng.random(20) < 0.5
        gains.append(best_total(loci, bulls, replace(cows, carrier=carrier), quota)[0] - before - 20 * 20)
    # The estimate takes exactly half of them to test free, which the few dozen cows only come near.
    assert 0.8 * gain < np.mean(gains) <= gain


@pytest.mark.parametrize("costs", [(300, 600), (300, None)])
def test_leaving_out_the_bulls_who_cannot_matter_changes_nothing(costs):
    loci, bulls, cows = random_farm(np.random.default_rng(4), 40, 600, costs)
    quota = np.full(600, 6)
    chosen, kinship = shortlist_bulls(SETTINGS, loci, bulls, cows, quota, lambda some: cows.kinship[:, some])
    assert FIRST_TRIED < len(chosen) < 450
    whole = list_farm(SETTINGS, loci, bulls, cows, quota, None).cows
    fewer = list_farm(
        SETTINGS, loci, bulls.only(chosen), replace(cows, kinship=kinship), quota[chosen], None
    ).cows
    for column in ("bull", "second_bull", "third_bull", "test_value"):
        assert fewer[column] == pytest.approx(whole[column], abs=0.01)


def test_rounding_in_turn_keeps_thousands_of_rare_bulls_to_their_totals():
    rng = np.random.default_rng(5)
    exact = rng.integers(1, 60, (200, 1)) * rng.dirichlet(np.full(2000, 0.2))
    first, owed = round_in_turn(np.arange(120), exact[:120], 120, np.zeros(2000))
    quotas = np.vstack([first, round_in_turn(np.arange(80), exact[120:], 80, owed)[0]])
    assert quotas.sum(axis=1) == pytest.approx(exact.sum(axis=1))
    assert np.abs(quotas - exact).max() < 1
    assert np.abs((quotas - exact).sum(axis=0)).max() < 1


def test_shares_are_rounded_up_or_down_on_each_farm_and_in_total():
    rng = np.random.default_rng(3)
    head = rng.integers(0, 9, (300, 3))
    shares = np.zeros((3, 14))
    shares[0, :9] = rng.dirichlet(np.ones(9))
    shares[1, 9:] = rng.dirichlet(np.ones(5))
    shares[2] = (shares[0] + shares[1]) / 2
    quotas = controlled_rounding(
        np.repeat(np.arange(300), 3), (head[:, :, None] * shares).reshape(900, 14), 300
    )
    assert (quotas.sum(axis=1) == head.sum(axis=1)).all()
    assert np.abs(quotas - head @ shares).max() < 1
    assert np.abs(quotas.sum(axis=0) - head.sum(axis=0) @ shares).max() < 1
    assert (quotas[:, :9].sum(axis=1) >= head[:, 0]).all()
    assert (quotas[:, 9:].sum(axis=1) >= head[:, 1]).all()
