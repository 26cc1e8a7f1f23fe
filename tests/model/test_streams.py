"""The random draws, the bit counts and the leaving rates, against SciPy and plain arithmetic."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from scipy import stats

from herdsim.model.arrays import MAIN, REPLACEMENT
from herdsim.model.kernel import genes, streams, teams
from tests.model.support import assert_mean, make_rules, steady_team
from tests.support import ROOT

KEY = np.uint64(12345)
DRAWS = 100_000


@numba.njit
def raw(key, n):
    return np.array([streams.draw(key, i) for i in range(n)])


@numba.njit
def binomials(tables, trials):
    return np.array([streams.binomial(tables, 0, trials, streams.draw(KEY, i)) for i in range(DRAWS)])


@numba.njit
def betas(a, b):
    return np.array([streams.beta(a, b, streams.draw(KEY, i)) for i in range(DRAWS)])


@numba.njit
def picks(team):
    return np.array([np.int64(teams.pick_bull(team, streams.draw(KEY, i))) for i in range(DRAWS)])


@numba.njit
def tallied(tally, animals, start, stop, sign):
    genes.count(tally, animals, start, stop, sign)


def test_draws_are_splitmix64():
    assert raw(np.uint64(0), 2).tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


@pytest.mark.parametrize("trials", [0, 1, 40, 127, 128, 1000])
@pytest.mark.parametrize("chance", [0, 0.003, 0.45, 0.99, 1])
def test_binomial(trials, chance):
    drawn = binomials(streams.binomial_tables(np.array([chance], float)), trials)
    observed = np.bincount(drawn, minlength=trials + 1).cumsum() / DRAWS
    # The Dvoretzky–Kiefer–Wolfowitz bound, passed by chance once in 100,000 times
    assert np.abs(observed - stats.binom.cdf(np.arange(trials + 1), trials, chance)).max() < np.sqrt(
        6.1 / DRAWS
    )


@pytest.mark.parametrize(("a", "b"), [(0.06, 19.94), (1.0, 19.0), (30.0, 900.0), (25.0, 0.5)])
def test_beta(a, b):
    assert stats.kstest(betas(a, b), stats.beta(a, b).cdf).pvalue > 1e-5


@numba.njit
def mixed(tables, members, mix):
    teams.mix_teams(tables, members, mix)


def test_bulls_are_picked_by_share():
    shares = np.append(np.random.default_rng(1).dirichlet(np.ones(20)), 0)
    members = teams.teams_of(steady_team(np.zeros((21, 1)), shares, 1))
    tables = teams.new_team_tables(members)
    mixed(tables, members, np.ones(1))
    assert_mean(np.eye(21)[picks(tables.columns)], shares)


@pytest.mark.parametrize("n", [0, 1, 255, 256, 1000])
def test_tallies_count_each_locus(n):
    dosages = np.random.default_rng(n).integers(0, 3, (n + 3, 64)).astype(np.int8)
    dosages[:, 5] = 2
    tally = np.zeros((2, 64), np.int32)
    tallied(tally, genes.pack(dosages), 0, n + 3, 1)
    tallied(tally, genes.pack(dosages), 0, 3, -1)
    np.testing.assert_array_equal(tally[:, :32].ravel(), (dosages[3:] >= 1).sum(0))
    np.testing.assert_array_equal(tally[:, 32:].ravel(), (dosages[3:] == 2).sum(0))


def test_tallies_count_each_locus_without_the_hosts_vector_instructions():
    """`count_bits` has one form for processors with AVX-512, and another for the rest."""
    script = f"from {__name__} import test_tallies_count_each_locus as test; test(300)"
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=environment, check=True)


def survival(rules, herd, entry):
    return np.append(1, np.cumprod(1 - rules.leaving[herd, entry:]))


@pytest.mark.parametrize("hazard", ["age_proportional", "constant"])
@pytest.mark.parametrize(
    ("key", "herd", "entry"), [("leaving_main", MAIN, 2), ("leaving_replacement", REPLACEMENT, 0)]
)
def test_rates_given_as_a_stay_or_a_share_gone(hazard, key, herd, entry):
    stay = make_rules(200, **{key: {"hazard": hazard, "mean_stay": 5}})
    gone = make_rules(10, **{key: {"hazard": hazard, "gone_by": {"share": 0.8, "years": 4}}})
    assert survival(stay, herd, entry).sum() == pytest.approx(5)
    assert survival(gone, herd, entry)[4] == pytest.approx(0.2)


def test_the_papers_four_year_lifetime():
    rules = make_rules(1, leaving_main={"gone_by": {"share": 0.8, "years": 4}})
    assert rules.jump_rate[MAIN] == pytest.approx(np.log(5) / 14)


def test_a_table_holds_for_younger_older_and_unlisted_ages():
    rules = make_rules(1, leaving_main={"by_age": {3: 0.1, 6: 0.4}})
    assert rules.leaving[MAIN, [0, 3, 5, 6, 30]].tolist() == [0.1, 0.1, 0.1, 0.4, 0.4]
