"""The kernels against results that can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from herdsim.model.arrays import Plan
from herdsim.model.farms import one_farm
from tests.model.support import (
    assert_mean,
    assert_same_mean,
    deviations,
    grouped_farm,
    make_loci,
    make_rules,
    random_farm,
    replicates_of,
    steady_team,
)

NEVER, ALWAYS = ({"hazard": "table", "by_age": {0: chance}} for chance in (0, 1))
# Every cow is replaced each year by last year's calves: separate generations.
GENERATIONS = {
    "leaving_main": ALWAYS,
    "leaving_replacement": ALWAYS,
    "min_age": 1,
    "calving_rate": 1,
    "female_share": 1,
}

# The paper's equation 1: two codes, then the chances of the codes −1, 0 and 1.
EQUATION_1 = [
    (-1, -1, (1, 0, 0)),
    (0, -1, (0.5, 0.5, 0)),
    (1, -1, (0, 1, 0)),
    (0, 0, (0.25, 0.5, 0.25)),
    (1, 0, (0, 0.5, 0.5)),
    (1, 1, (0, 0, 1)),
]


@pytest.mark.parametrize("model", ["herd", "slots"])
@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize(("first", "second", "chances"), EQUATION_1)
def test_equation_1(first, second, chances, swap, model):
    dam, sire = (second, first) if swap else (first, second)
    only_herd = {"calving_rate": 1, "female_share": 1} if model == "herd" else {}
    rules = make_rules(1, model=model, leaving_main=NEVER, leaving_replacement=ALWAYS, **only_herd)
    got = replicates_of(
        grouped_farm([[2, 1 - dam, 100]], [[0, 0, 100]]), rules, Plan.in_turn([1 - sire], 1), 2000
    )
    two = got["homozygotes"][:, 1, 0] - 100 * (dam == -1)
    one = got["replacement_alleles"][:, 1, 0] - 2 * two
    assert_mean(np.stack([two, one, 100 - one - two], axis=1) / 100, chances)
    assert_mean(deviations(one), 100 * chances[1] * (1 - chances[1]), "calves are independent")


@pytest.mark.parametrize("loci", [2, 32, 33, 200])
def test_loci_segregate_independently_in_every_word(loci):
    farm = one_farm([2] * 40 + [0] * 40, np.ones((80, loci)), 40)
    rules = make_rules(1, make_loci(*["neutral"] * loci), **GENERATIONS)
    calves = replicates_of(farm, rules, Plan.in_turn([1], 1, loci), 3000)["replacement_alleles"][:, 1]
    assert_mean(calves, 40)
    assert_mean(deviations(calves.sum(axis=1)), loci * 40 * 0.5)


def test_a_lethal_in_a_later_word_takes_whole_calves():
    loci = make_loci(*["neutral"] * 69, "embryo_lethal")
    farm = one_farm([2] * 40 + [0] * 40, np.tile([2] * 69 + [1], (80, 1)), 40)
    got = replicates_of(farm, make_rules(1, loci, **GENERATIONS), steady_team([[0] * 69 + [1]], [1], 1), 3000)
    assert_mean(got["replacement_size"][:, 1], 30)
    assert (got["replacement_alleles"][:, 1, :69] == got["replacement_size"][:, 1, None]).all()
    assert got["homozygotes"][:, 1, 69].max() == 0


@pytest.mark.parametrize("effect", ["embryo_lethal", "calf_lethal"])
@pytest.mark.parametrize("penetrance", [1, 0.5])
def test_a_lethal_declines_as_theory_says_under_bulls_like_their_cows(effect, penetrance):
    """Textbook selection against a recessive: q′ = q (1 − s q) / (1 − s q²), or q / (1 + q) when s = 1."""
    years, q = 6, [0.4]
    for _ in range(years):
        q.append(q[-1] * (1 - penetrance * q[-1]) / (1 - penetrance * q[-1] ** 2))
    q = np.array(q)
    plan = replace(
        steady_team([[0], [1]], [1, 0], years), shares=np.stack([1 - 2 * q[:-1], 2 * q[:-1]], axis=1)[:, None]
    )
    rules = make_rules(years, [replace(make_loci(effect)[0], penetrance=penetrance)], **GENERATIONS)
    herd = [[0, 1, 16_000], [0, 0, 4_000]]
    got = replicates_of(grouped_farm(herd, herd), rules, plan, 100)
    assert_mean(got["replacement_alleles"][:, :, 0] / (2 * got["replacement_size"]), q)
    assert_mean(got["affected"][:, 1:, 0] / got["main_size"][:, 1:], q[:-1] ** 2)


def test_clean_bulls_halve_the_frequency_each_generation():
    herd = [[0, 2, 50]]
    got = replicates_of(grouped_farm(herd, herd), make_rules(6, **GENERATIONS), Plan.in_turn([0], 6), 2000)
    assert_mean(got["main_freq"][:, 1:, 0], 0.5 ** np.arange(6))


def test_the_benchmark_herd():
    """Three other programs, SLiM among them, give these to within 0.001 and 0.4 cows."""
    farm = one_farm([*(2 + np.arange(400) % 7), *(np.arange(200) % 2)], np.full((600, 1), 2), 400)
    got = replicates_of(farm, make_rules(20, preset="paper"), Plan.in_turn([0], 20), 20_000)
    np.testing.assert_allclose(got["main_freq"].mean(0)[[5, 10, 20], 0], [0.5861, 0.2352, 0.0381], atol=0.001)
    np.testing.assert_allclose(got["main_size"].mean(0)[[5, 10, 20]], [305.6, 310.0, 309.8], atol=0.5)


def test_avoiding_matings_prevents_affected_calves_and_keeps_the_allele():
    loci, farm = make_loci("embryo_lethal"), random_farm(100, 46, [0.1], lethal=True)
    plan = steady_team([[0], [1]], [0.5, 0.5], 20)
    got = replicates_of(farm, make_rules(20, loci, avoid_carrier_matings={"from_year": 3}), plan, 200)
    assert got["affected"][:, 1:3].min() > 0
    assert got["affected"][:, 3:].max() == 0
    assert got["freq"][:, -1].mean() > got["freq"][:, 0].mean()


def test_a_small_team_keeps_the_mean_and_widens_the_spread():
    farm, rules = random_farm(100, 46, [0.2]), make_rules(10)
    every, own = (
        replicates_of(farm, rules, steady_team([[0], [2]], [0.7, 0.3], 10, k), 3000) for k in (0, 1)
    )
    assert_same_mean(every["freq"], own["freq"])
    assert own["freq"][:, -1].std() > 2 * every["freq"][:, -1].std()


def test_scenarios_share_their_random_streams():
    farm, rules = random_farm(200, 90, [0.3]), make_rules(10)
    base, other = (steady_team([[0], [1]], [1 - share, share], 10) for share in (0.3, 0.25))
    first, paired, unpaired = (
        replicates_of(farm, rules, plan, 500, seed)["freq"][:, -1, 0]
        for plan, seed in ((base, 1), (other, 1), (other, 2))
    )
    assert (first - paired).std() < 0.5 * (first - unpaired).std()


def test_a_replicate_does_not_depend_on_how_many_follow():
    farm, rules, plan = random_farm(30, 14, [0.3]), make_rules(5), Plan.in_turn([1], 5)
    few, many = (replicates_of(farm, rules, plan, n)["freq"] for n in (3, 50))
    np.testing.assert_array_equal(few, many[:3])
