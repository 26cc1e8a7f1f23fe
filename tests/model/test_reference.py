"""The kernel against reference.json: 10,000 replicates of each case from a separate per-animal program."""

import json
from pathlib import Path

import numpy as np
import pytest

from herdsim.model.arrays import BOTH, MAIN, Plan
from herdsim.model.kernel.census import STAYS
from herdsim.model.kernel.running import simulate_farm
from tests.model.support import assert_within, deviations, grouped_farm, make_loci, make_rules, measures

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())
REPLICATES = 10_000


@pytest.fixture(scope="module", params=REFERENCE)
def outcome(request):
    reference = REFERENCE[request.param]
    case = reference["case"]
    keys = ("leaving_main", "leaving_replacement", "promotion", "min_age", "calving_rate", "female_share")
    market = {"mode": case["market"], "age": case["market_age"], "frequency": case["market_frequency"]}
    rules = make_rules(
        case["years"], make_loci(case["effect"]), market=market, **{key: case[key] for key in keys}
    )
    farm, plan = grouped_farm(case["main"], case["replacement"]), Plan.in_turn(case["sires"], case["years"])
    summary, totals = simulate_farm(farm, rules, plan, REPLICATES, 1, case["thresholds"])
    samples = {name: values.reshape(REPLICATES, -1) for name, values in measures(totals).items()}
    return reference, summary, samples, np.sqrt(1 / REPLICATES + 1 / reference["replicates"])


@pytest.mark.parametrize("name", ["main_size", "replacement_size", "main_freq", "freq", "affected"])
def test_means(outcome, name):
    reference, _, samples, scale = outcome
    sd = np.maximum(reference[name]["sd"], samples[name].std(0))
    assert_within(samples[name].mean(0), reference[name]["mean"], sd * scale, name)


# Not `affected`: the kernel reports its expectation given the herd, which has the same mean and less spread.
@pytest.mark.parametrize("name", ["main_size", "main_freq", "freq"])
def test_spreads(outcome, name):
    reference, _, samples, scale = outcome
    squares = deviations(samples[name])
    assert_within(
        squares.mean(0), np.square(reference[name]["sd"]), squares.std(0) * scale, name, rounding=1e-9
    )


def test_elimination_curves(outcome):
    reference, summary, _, scale = outcome
    for threshold, arrivals in zip(
        reference["case"]["thresholds"], summary.arrivals[STAYS, :, 0], strict=True
    ):
        reached, expected = arrivals.cumsum()[:-1] / REPLICATES, np.array(reference[f"reached_{threshold:g}"])
        pooled = (reached + expected) / 2
        assert_within(reached, expected, np.sqrt(pooled * (1 - pooled)) * scale, f"threshold {threshold}")


def test_running_summaries_equal_those_of_the_replicates(outcome):
    _, summary, samples, _ = outcome
    for part, name in ((MAIN, "main_freq"), (BOTH, "freq")):
        np.testing.assert_allclose(summary.mean[part, 0], samples[name].mean(0), atol=1e-12)
        np.testing.assert_allclose(summary.sd[part, 0] ** 2, samples[name].var(0, ddof=1), atol=1e-12)
