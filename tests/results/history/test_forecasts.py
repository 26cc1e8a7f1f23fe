"""A correct forecast is `within` nine times in ten, however the new animals were sampled."""

import numpy as np
import pytest

from herdsim.results.history.forecasts import relative_sampling_variance, score

FARMS, HEAD, TRIALS = 100, 400, 1500
DESIGNS = {
    "one cow on every farm": [1] * FARMS,
    "30 cows on half of the farms": [30, 0] * (FARMS // 2),
    "25 whole farms": [HEAD, 0, 0, 0] * (FARMS // 4),
    "every animal": [HEAD] * FARMS,
}


def share_within(called, spread_of):
    rng, head = np.random.default_rng(11), np.full(FARMS, HEAD)
    centres = rng.normal(0.1, 0.002, (TRIALS, 1))
    copies = rng.binomial(2 * HEAD, rng.beta(40 * centres, 40 * (1 - centres), (TRIALS, FARMS)))
    truth = copies.mean(axis=1) / (2 * HEAD)
    low, high = np.quantile(truth, [0.05, 0.95])
    forecast = {"freq_mean": truth.mean(), "freq_p05": low, "freq_p95": high}
    within = 0
    for found in rng.hypergeometric(copies, 2 * HEAD - copies, 2 * called):
        spread = spread_of(head, called, found / np.maximum(2 * called, 1))
        within += score(forecast, found.sum() / (2 * called.sum()), spread)["verdict"] == "within"
    return within / TRIALS


@pytest.mark.parametrize("design", DESIGNS)
def test_a_correct_forecast_is_within_nine_times_in_ten(design):
    error = (0.9 * 0.1 / TRIALS) ** 0.5
    assert share_within(np.array(DESIGNS[design]), relative_sampling_variance) == pytest.approx(
        0.9, abs=4 * error
    )


def test_the_band_alone_would_fail_a_correct_forecast():
    assert share_within(np.array(DESIGNS["one cow on every farm"]), lambda *_: 0) < 0.35


def test_the_band_is_the_forecasts_own_when_every_animal_is_called():
    head = np.array([100, 300])
    spread = relative_sampling_variance(head, head, np.array([0.3, 0.01]))
    scored = score({"freq_mean": 0.05, "freq_p05": 0.04, "freq_p95": 0.07}, 0.071, spread)
    assert (scored["p05"], scored["p95"]) == pytest.approx((0.04, 0.07))
    assert scored["verdict"] == "above"
