"""Bred bulls against exact theory, the plain twin, and future_bulls.json, which another program wrote."""

import json
from dataclasses import replace
from itertools import product
from pathlib import Path
from random import Random

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from herdsim.model import twin
from herdsim.model.arrays import Breeding
from herdsim.model.kernel.running import draw_shared
from herdsim.model.kernel.teams import teams_of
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
    if "turnover" in keys:
        settings["working_years"] = 0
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
    return draw_shared(farm, rules, plan, replicates, 1).team_freq[:, teams_of(plan).of_year[1:], 0]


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
    "turnover from last season, and alleles that change merit": (
        {"turnover": 0.4, "first_entry": 1, "merit_effect": np.array([1.0, 0, -0.7]), "first_calves_at": 1},
        {},
    ),
    "imports under a ban, after two ordered teams": (
        {
            "turnover": 0.7,
            "first_entry": 4,
            "penalty": [np.inf, 0.5, 0],
            "merit_effect": np.array([0, 1.5, 0]),
        }
        | {"import_share": np.array([0.7]), "import_freq": np.array([[0.4, np.nan, 0.1]])},
        {},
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


IMPORTS = {"import_share": np.array([0.3]), "import_freq": np.array([[0.2, np.nan, 0.05]])}


@pytest.mark.parametrize(
    ("penalty", "keys"),
    [
        (0, {}),
        ([0.5, 0, 0.2], {}),
        ([np.inf, np.inf, 0], {}),
        (0, {"turnover": 0.4, "first_entry": 1, "merit_effect": np.array([0.3, -0.2, 0.1])}),
        ([0.5, 0, 0.2], {"turnover": 0.4, "from_year": 5, "merit_effect": np.array([0.2, 0, 0])} | IMPORTS),
    ],
)
def test_the_projection_is_the_mean_of_a_large_population(penalty, keys):
    farm, rules = random_farm(2000, 900, [0.1, 0.2, 0.3], lethal=[1, 0, 0]), make_rules(12, LOCI)
    unlinked = list(product([0, 1], [0, 0, 1], [0, 2]))  # the projection takes loci as independent
    plan = bred(equally(unlinked, 12), penalty, 200, sires_of_sons=1000, **keys)
    teams = plan.shares @ plan.dosages / 2
    course = project(pooled(farm, rules, 1), rules, teams, 0 * teams, plan.breeding)
    draws = draw_shared(farm, rules, plan, 60, 1)
    spread = draws.team_freq[:, :12].std(0)
    assert_within(draws.bull_freq, course.bulls, spread / np.sqrt(60), rounding=0.001)
    np.testing.assert_allclose(draws.merit_lost.mean(0), course.merit_lost, rtol=0.05, atol=0.002)
    freq = replicates_of(farm, rules, plan, 60)["freq"]
    assert_within(freq.mean(0), course.freq, freq.std(0) / np.sqrt(60), rounding=0.001)


def test_each_year_every_bull_keeps_the_same_part_of_his_share():
    breeding = bred(equally([0], 3), turnover=0.4).breeding
    this_season = [[1, 0, 0, 0], [0.6, 0, 0.4, 0], [0.36, 0, 0.24, 0.4]]
    last_season = [[0.6, 0.4, 0, 0], [0.36, 0.24, 0.4, 0], [0.216, 0.144, 0.24, 0.4]]
    np.testing.assert_allclose(breeding.service(3), this_season)
    np.testing.assert_allclose(breeding._replace(first_entry=1).service(3), last_season)
    np.testing.assert_allclose(breeding._replace(turnover=1.0).service(3), np.eye(4)[[0, 2, 3]])
    np.testing.assert_allclose(breeding.service(200).sum(axis=1), 1)


@pytest.mark.parametrize(("with_effect", "without"), [((0, -20), 20), ((20, 20), 0), ((35, 15), 20)])
def test_an_effect_on_merit_equals_the_opposite_penalty(with_effect, without):
    farm, rules, todays = random_farm(200, 90, [0.3]), make_rules(10), equally([0, 1, 1], 10)
    penalty, effect = with_effect
    one = bred(todays, penalty, merit_sd=30, turnover=0.4, merit_effect=np.array([float(effect)]))
    other = bred(todays, without, merit_sd=30, turnover=0.4)
    freq = [replicates_of(farm, rules, plan, 50)["freq"] for plan in (one, other)]
    np.testing.assert_array_equal(*freq)
    teams = todays.shares @ todays.dosages / 2
    expected = [project(pooled(farm, rules, 1), rules, teams, teams, plan.breeding) for plan in (one, other)]
    np.testing.assert_allclose(expected[0].freq, expected[1].freq)


@pytest.mark.parametrize("effect", ["neutral", "embryo_lethal"])
def test_imports_settle_at_the_frequency_that_theory_gives(effect):
    share, abroad, years = 0.3, 0.15, 150

    def in_calves(cows, bulls):
        if effect == "neutral":
            return (cows + bulls) / 2
        return (cows + bulls - 2 * cows * bulls) / (2 * (1 - cows * bulls))

    # At equilibrium the cows and the home-bred bulls both have the frequency of their parents' living calves.
    settled = optimize.brentq(lambda q: in_calves(q, share * abroad + (1 - share) * q) - q, 0, 0.5)
    assert settled == pytest.approx(abroad) if effect == "neutral" else settled < 0.7 * abroad
    farm, rules = random_farm(400, 180, [0.0]), make_rules(years, make_loci(effect))
    imports = {"import_share": np.array([share]), "import_freq": np.array([[abroad]])}
    plan = bred(equally([0], years), per_year=25, candidates=1, sires_of_sons=200, turnover=0.4, **imports)
    teams = plan.shares @ plan.dosages / 2
    expected = project(pooled(farm, rules, 1), rules, teams, teams, plan.breeding)
    assert expected.freq[-1, 0] == pytest.approx(settled, rel=0.005)
    assert_mean(replicates_of(farm, rules, plan, 300)["freq"][:, -1, 0], settled)


def test_scenarios_share_their_candidates():
    farm, rules = random_farm(200, 90, [0.3]), make_rules(12)
    first, paired, unpaired = (
        replicates_of(farm, rules, bred(equally([0, 1, 1], 12), penalty), 500, seed)["freq"][:, -1, 0]
        for penalty, seed in ((0.1, 1), (0.15, 1), (0.15, 2))
    )
    assert (first - paired).std() < 0.6 * (first - unpaired).std()
