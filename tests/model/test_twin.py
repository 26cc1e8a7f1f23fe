"""The compiled kernel against the plain twin, for every option, in means, spreads and linkage of loci."""

from collections import defaultdict
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from herdsim.model import twin
from tests.model.support import (
    assert_same_mean,
    deviations,
    dosages_in,
    make_loci,
    make_rules,
    random_farm,
    replicates_of,
    steady_team,
)

YEARS = 7
LOCI = make_loci("embryo_lethal", "calf_lethal", "neutral")
LOCI[1] = replace(LOCI[1], penetrance=0.6)
LOCI.append(replace(LOCI[2], name="wanted", goal="introduce"))
BULLS = [[1, 0, 0, 2], [0, 1, 1, 0], [1, 1, 2, 1], [0, 0, 1, 2]]
CONSTANT = {"hazard": "constant", "rate": 0.3}
CASES = {
    "dairy": {},
    "few calves": {"calving_rate": 0.4},
    "fill_first with a queue": {"leaving_main": CONSTANT | {"rate": 0.1}, "leaving_replacement": CONSTANT},
    "draw_first": {"preset": "paper", "promotion": "draw_first", "leaving_main": {"rate": 0.02}},
    "cull_first": {"preset": "paper", "promotion": "cull_first", "leaving_main": {"rate": 0.02}},
    "late first calving": {"preset": "paper", "min_age": 3},
    "male_birth": {
        "preset": "paper",
        "market": {"mode": "male_birth", "age": {0: 1, 3: 2}, "frequency": 0.4},
    },
    "top_up": {"preset": "paper", "market": {"mode": "top_up", "age": {2: 1, 5: 1}}},
    "avoid matings": {"avoid_carrier_matings": True},
    "keep non-carriers first": {"keep_non_carriers_first": True, "female_share": 0.9},
    "cull carriers": {"cull_carriers": 0.3},
    "natural service": {"natural_service": 0.5, "natural_service_bulls": 2},
    "own team": {"team_size": 2},
    "everything, later": {
        "team_size": 3,
        "avoid_carrier_matings": {"from_year": 2},
        "keep_non_carriers_first": {"from_year": 3},
        "cull_carriers": {"value": 0.1, "from_year": 4},
        "female_share": {"value": 0.9, "from_year": 3},
        "natural_service": {"value": 0.3, "from_year": 5},
        "penetrance": {"value": 0.2, "from_year": 6},
    },
    "avoid on what is known": {"tested_share": 0.3, "avoid_carrier_matings": True, "natural_service": 0.3},
    "keep on what is known": {"tested_share": 0.5, "keep_non_carriers_first": True, "female_share": 0.9},
    "all on what is known, with bought cows": {
        "tested_share": {"value": 0.6, "from_year": 2},
        "avoid_carrier_matings": True,
        "keep_non_carriers_first": {"from_year": 4},
        "cull_carriers": 0.2,
        "market": {"mode": "top_up"},
    },
}


def twin_replicates(farm, rules, plan, replicates):
    """Each measure as [replicate, year] or [replicate, year, locus]."""
    rng = Random(1)
    cows = farm.listed_cows[0]
    listed = list(zip(farm.animals.ages.tolist(), dosages_in(farm).tolist(), strict=True))
    columns = defaultdict(list)
    for _ in range(replicates):
        animals = [twin.Animal(age, genotype) for age, genotype in listed]
        for census in twin.Farm(animals[:cows], animals[cows:], rules, plan, rng).censuses():
            main = np.reshape([cow.genotype for cow in census.cows], (-1, len(LOCI)))
            young = np.reshape([heifer.genotype for heifer in census.heifers], (-1, len(LOCI)))
            columns["main_size"].append(len(main))
            columns["replacement_size"].append(len(young))
            columns["main_alleles"].append(main.sum(0))
            columns["replacement_alleles"].append(young.sum(0))
            columns["homozygotes"].append((main == 2).sum(0) + (young == 2).sum(0))
            columns["affected"].append(census.affected)
            columns["conceptions"].append(census.conceptions)
            columns["culled"].append(census.culled)
            if not rules.everyone_known:
                columns["tested"].append(census.calves_tested)
    return {
        name: np.reshape(column, (replicates, YEARS + 1, *np.shape(column[0])))
        for name, column in columns.items()
    }


@pytest.mark.parametrize("case", CASES)
def test_kernel_agrees_with_twin(case):
    management = dict(CASES[case])
    plan = steady_team(BULLS, [0.4, 0.3, 0.2, 0.1], YEARS, management.pop("team_size", 0))
    rules = make_rules(YEARS, LOCI, **management)
    rules.population_freq[:] = np.linspace(0.1, 0.6, YEARS + 1)[:, None, None]
    farm = random_farm(24, 12, [0.3, 0.3, 0.3, 0.6], lethal=[1, 0, 0, 0])

    plain, compiled = twin_replicates(farm, rules, plan, 1500), replicates_of(farm, rules, plan, 30_000)

    for name, samples in plain.items():
        assert_same_mean(samples, compiled[name], name)
        if name not in ("affected", "conceptions", "tested"):  # the kernel counts their expected numbers
            assert_same_mean(deviations(samples), deviations(compiled[name]), f"variance of {name}")
    sums = [deviations(each["main_alleles"].sum(axis=2)) for each in (plain, compiled)]
    assert_same_mean(*sums, "variance over loci")


def test_the_comparison_notices_a_small_difference():
    plan, farm = steady_team(BULLS, [0.4, 0.3, 0.2, 0.1], YEARS), random_farm(24, 12, [0.3] * 4)
    plain = twin_replicates(farm, make_rules(YEARS, LOCI, cull_carriers=0.02), plan, 1500)
    compiled = replicates_of(farm, make_rules(YEARS, LOCI), plan, 30_000)
    with pytest.raises(AssertionError):
        assert_same_mean(plain["main_size"], compiled["main_size"])
