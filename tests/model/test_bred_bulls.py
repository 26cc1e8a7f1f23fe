"""Bred bulls against exact theory, the plain twin, and future_bulls.json, which another program wrote."""

import json
from dataclasses import replace
from itertools import product
from pathlib import Path
from random import Random

import numpy as np
import pytest
from scipy import integrate, stats

from herdsim.model import twin
from herdsim.model.arrays import Breeding
from herdsim.model.kernel.running import draw_shared
from herdsim.model.projection.course import project
from herdsim.model.projection.outline import pooled
from tests.model.support import (
    assert_mean,
    assert_same_mean,
    assert_within,
    deviations,
    dosages_in,
    grouped_farm,
    make_loci,
    make_rules,
    random_farm,
    replicates_of,
    steady_team,
)

REFERENCE = json.loads(Path(__file__).with_name("future_bulls.json").read_text())


def bred(plan, penalty=0.0, per_year=3, merit_sd=1.0, **keys):
    settings = {"working_years": 4, "first_calves_at": 2, "candidates": 10, "sires_of_sons": 20} | keys
    penalty = np.broadcast_to(np.array(penalty, float), (1, plan.dosages.shape[1])).copy()
    breeding = Breeding(
        per_year=np.array([per_year]),
        merit_sd=np.array([float(merit_sd)]),
        penalty=penalty,
        **{"nucleus_cows": 2000} | settings,
    )
    return replace(plan, breeding=breeding)


def equally(dosages, years):
    return steady_team(
        np.reshape(dosages, (len(dosages), -1)), np.full(len(dosages), 1 / len(dosages)), years
    )


def bulls_freq(farm, rules, plan, replicates):
    """[replicate, year − 1, locus]"""
    return draw_shared(farm, rules, plan, replicates, 1).team_freq[:, :, 0]


@pytest.mark.parametrize("name", REFERENCE)
def test_cows_and_bulls_agree_with_the_reference_in_mean_and_spread(name):
    reference, replicates = REFERENCE[name], 4000
    case, years = reference["case"], reference["case"]["years"]
    farm = grouped_farm(
        *([group for group in case["animals"] if (group[0] < 2) == young] for young in (0, 1))
    )
    loci = make_loci("embryo_lethal" if case["lethal"] else "neutral")
    rules = make_rules(
        years, loci, leaving_main={"rate": case["leaving_rate"]}, calving_rate=case["calving_rate"]
    )
    keys = (
        "penalty",
        "per_year",
        "merit_sd",
        "working_years",
        "first_calves_at",
        "candidates",
        "sires_of_sons",
    )
    plan = bred(equally(case["bulls"], years), **{key: case[key] for key in keys})

    bulls = bulls_freq(farm, rules, plan, replicates)[:, [0, *range(years)], 0]
    cows = replicates_of(farm, rules, plan, replicates)["freq"][:, :, 0]

    scale = np.sqrt(1 / replicates + 1 / reference["replicates"])
    for samples, expected in ((cows, reference["freq"]), (bulls, reference["bull_freq"])):
        assert_within(samples.mean(0), expected["mean"], samples.std(0) * scale, "mean")
        squares = deviations(samples)
        assert_within(squares.mean(0), np.square(expected["sd"]), squares.std(0) * scale, "spread", 1e-9)


@pytest.mark.parametrize("keys", [{}, {"first_calves_at": 5, "working_years": 1}, {"nucleus_cows": 30}])
def test_a_neutral_allele_neither_rises_nor_falls_once_cows_and_bulls_agree(keys):
    groups = [
        [[age, dosage, 10] for age in ages for dosage in (0, 0, 0, 1, 2)] for ages in (range(2, 6), (0, 1))
    ]
    farm, rules, plan = grouped_farm(*groups), make_rules(25), bred(equally([0, 0, 0, 1, 2], 25), **keys)
    freq = replicates_of(farm, rules, plan, 3000)["freq"][:, :, 0]
    assert_mean(freq, 0.3)
    assert freq[:, 25].std() > 1.5 * freq[:, 8].std()  # a small team drifts


def test_the_best_of_the_candidates_are_bought_as_order_statistics_say():
    """All candidates are carriers or clean by a coin toss, and one of four is bought."""
    farm, rules = grouped_farm([[3, 0, 50]], [[0, 0, 20]]), make_rules(2)
    plan = bred(equally([1], 2), penalty=7, merit_sd=10, per_year=1, candidates=4, working_years=1)
    draws = draw_shared(farm, rules, plan, 40_000, 1)

    def chosen(worth, docked):  # the mean of `worth` × whether he is the best, for one of the four
        def term(merit):
            beaten = stats.norm.cdf(merit - docked + np.array([0, 0.7])).mean()
            return 2 * worth(merit) * stats.norm.pdf(merit) * beaten**3

        return integrate.quad(term, -8, 8)[0]

    assert_mean(2 * draws.team_freq[:, 1, 0, 0], chosen(lambda merit: 1, 0.7))
    best_of_four = 1.029375
    assert_mean(draws.merit_lost[:, 1, 0], 10 * (best_of_four - chosen(float, 0) - chosen(float, 0.7)))


YEARS = 6
LOCI = [*make_loci("embryo_lethal", "calf_lethal", "neutral")]
LOCI[1] = replace(LOCI[1], penetrance=0.5)
CASES = {
    "a penalty by locus, later": ({"penalty": [1.5, 0, 0.5], "from_year": 4}, {}),
    "a ban that too few can meet": ({"penalty": [np.inf, 0, np.inf], "candidates": 2}, {}),
    "young sires, and purchases": (
        {"first_calves_at": 1, "working_years": 2, "sires_of_sons": 1},
        {"preset": "paper", "market": {"mode": "male_birth"}, "natural_service": 0.3},
    ),
    "a managed nucleus": (
        {"first_calves_at": 3},
        {"avoid_carrier_matings": True, "keep_non_carriers_first": True, "cull_carriers": 0.2},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_kernel_agrees_with_twin(case):
    keys, management = CASES[case]
    plan = bred(equally([[1, 0, 2], [0, 1, 0], [1, 1, 1]], YEARS), **{"per_year": 2, "candidates": 3} | keys)
    rules, farm = make_rules(YEARS, LOCI, **management), random_farm(16, 8, [0.3, 0.3, 0.5], lethal=[1, 0, 0])
    rng, plain = Random(1), []

    def copy(stud):
        animals = [
            twin.Animal(*each)
            for each in zip(farm.animals.ages.tolist(), dosages_in(farm).tolist(), strict=True)
        ]
        return twin.Farm(animals[:16], animals[16:], rules, plan, rng, [stud])

    for _ in range(1000):
        stud = twin.Stud(plan, rules, 0)
        stud.breed_from(copy(stud))
        *_, last = copy(stud).censuses()
        bulls = [sum(share * np.array(bull) / 2 for bull, share in stud.team(year)) for year in (3, YEARS)]
        plain.append([*bulls, sum((np.array(cow.genotype) for cow in last.cows), np.zeros(3))])

    bulls, cows = bulls_freq(farm, rules, plan, 10_000), replicates_of(farm, rules, plan, 10_000)
    compiled = np.stack([bulls[:, 2], bulls[:, -1], cows["main_alleles"][:, -1]], axis=1)
    assert_same_mean(np.array(plain), compiled)
    assert_same_mean(deviations(np.array(plain)), deviations(compiled), "variance")


@pytest.mark.parametrize("penalty", [0, [0.5, 0, 0.2], [np.inf, np.inf, 0]])
def test_the_projection_is_the_mean_of_a_large_population(penalty):
    farm, rules = random_farm(2000, 900, [0.1, 0.2, 0.3], lethal=[1, 0, 0]), make_rules(12, LOCI)
    unlinked = list(product([0, 1], [0, 0, 1], [0, 2]))  # the projection takes loci as independent
    plan = bred(equally(unlinked, 12), penalty, 200, sires_of_sons=1000)
    teams = plan.shares @ plan.dosages / 2
    course = project(pooled(farm, rules, 1), rules, teams, 0 * teams, plan.breeding)
    draws = draw_shared(farm, rules, plan, 60, 1)
    assert_within(draws.bull_freq, course.bulls, draws.team_freq.std(0) / np.sqrt(60), rounding=0.001)
    np.testing.assert_allclose(draws.merit_lost.mean(0), course.merit_lost, rtol=0.05, atol=0.002)
    freq = replicates_of(farm, rules, plan, 60)["freq"]
    assert_within(freq.mean(0), course.freq, freq.std(0) / np.sqrt(60), rounding=0.001)


def test_scenarios_share_their_candidates():
    farm, rules = random_farm(200, 90, [0.3]), make_rules(12)
    first, paired, unpaired = (
        replicates_of(farm, rules, bred(equally([0, 1, 1], 12), penalty), 500, seed)["freq"][:, -1, 0]
        for penalty, seed in ((0.1, 1), (0.15, 1), (0.15, 2))
    )
    assert (first - paired).std() < 0.6 * (first - unpaired).std()
