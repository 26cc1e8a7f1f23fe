"""Every key of `management` reaches every place that has to honour it, so that forgetting one is an error."""

from dataclasses import replace

import numpy as np
import pytest

from herdsim.config import Config
from herdsim.config.base import Section
from herdsim.config.management import OPTIONS, Management, has_options, options_of, resolve, slowdown
from herdsim.model.arrays import NO_BREEDING, Rules
from herdsim.model.projection.course import project
from herdsim.model.projection.outline import pooled
from herdsim.report.assumptions import describe_scenarios
from herdsim.report.wording import Calendar
from tests.model.support import make_loci, make_rules, random_farm, replicates_of, steady_team
from tests.model.test_twin import CASES

# For each key: a value that is not its default, and what else must be set for it to matter.
EXAMPLES = {
    "preset": ("paper", {}),
    "model": ("slots", {}),
    "leaving_main": ({"mean_stay": 3}, {}),
    "leaving_replacement": ({"by_age": {0: 0.3}}, {}),
    "promotion": ("cull_first", {}),
    "min_age": (3, {}),
    "calving_rate": (0.3, {}),
    "replacement_ratio": (0.3, {}),
    "market": ({"mode": "male_birth", "frequency": 0.4}, {}),
    "female_share": (0.2, {}),
    "avoid_carrier_matings": (True, {}),
    "keep_non_carriers_first": (True, {}),
    "cull_carriers": (0.2, {}),
    "tested_share": (0.3, {"keep_non_carriers_first": True}),
    "natural_service": (0.3, {}),
    "natural_service_bulls": (1, {"natural_service": 0.3}),
    "penetrance": (0.5, {}),
}
NOT_IN_THE_TWIN = {
    "model",  # it is `model: herd` alone
    "replacement_ratio",  # it is given its heifers
}
NOT_IN_THE_PROJECTION = {
    "replacement_ratio",  # only for farms that list no heifers, unlike the one here
    "natural_service_bulls",  # changes the variance, and not the mean
}
YEARS = 6
each_option = pytest.mark.parametrize("key", OPTIONS)


def without_and_with(key):
    assert key in EXAMPLES, f"Add an example of {key} to EXAMPLES."
    value, context = EXAMPLES[key]
    return context, context | {key: value}


def fields_that_differ(first, second):
    pairs = zip(Rules._fields, first, second, strict=True)
    return [name for name, one, other in pairs if not np.array_equal(one, other, equal_nan=True)]


def test_a_key_that_declares_no_option_is_an_error():
    class Forgetful(Section):
        dehorning: bool = False

    with pytest.raises(TypeError, match=r"Forgetful\.dehorning"):
        options_of(Forgetful)


@each_option
def test_it_reaches_the_rules_and_the_projection(key):
    loci = make_loci("embryo_lethal" if key == "penetrance" else "neutral")
    before, after = (make_rules(YEARS, loci, **management) for management in without_and_with(key))
    assert fields_that_differ(before, after)

    farm = random_farm(100, 46, [0.2], lethal=True)
    bulls = np.full((YEARS, 1), 0.4)
    first, second = (project(pooled(farm, rules, 1), rules, bulls, 0 * bulls) for rules in (before, after))
    assert np.allclose(first.freq, second.freq, rtol=0, atol=1e-5) == (key in NOT_IN_THE_PROJECTION)


@each_option
def test_the_workflow_compiles_the_version_of_the_kernels_that_its_rules_will_run(key):
    loci = make_loci("embryo_lethal" if key == "penetrance" else "neutral")
    for management in without_and_with(key):
        declared = has_options(resolve(Management.model_validate(management)).model_dump(mode="json"))
        assert declared == make_rules(YEARS, loci, **management).has_options


def test_the_kernels_give_the_same_with_and_without_the_code_for_options(monkeypatch):
    rules = make_rules(YEARS, make_loci("embryo_lethal", "neutral"))
    farm = random_farm(100, 46, [0.2, 0.4], lethal=True)
    breeding = NO_BREEDING._replace(
        candidates=5, sires_of_sons=3, nucleus_cows=80, per_year=np.array([4]), penalty=np.ones((1, 2))
    )
    plan = replace(steady_team([[1, 0], [0, 2], [0, 1]], [0.5, 0.3, 0.2], YEARS), breeding=breeding)
    bulls = np.full((YEARS, 2), 0.3)

    def results():
        projected = project(pooled(farm, rules, 1), rules, bulls, 0 * bulls, breeding)
        return replicates_of(farm, rules, plan, 20) | {"projected": projected.freq}

    assert not rules.has_options
    plain = results()
    monkeypatch.setattr(Rules, "has_options", True)
    for name, values in results().items():
        assert np.array_equal(values, plain[name]), name


@each_option
def test_the_kernel_is_compared_with_the_twin_under_it(key):
    assert any(key in case for case in CASES.values()) != (key in NOT_IN_THE_TWIN)


@each_option
def test_the_report_says_that_it_is_set(key):
    calendar = Calendar(None, YEARS, 100)
    before, after = (
        describe_scenarios(Config.model_validate({"management": management}), calendar)
        for management in without_and_with(key)
    )
    assert before != after


@pytest.mark.parametrize("key", [key for key in OPTIONS if key != "model"])
def test_the_slot_models_refuse_it_or_honour_it(key):
    value, _ = EXAMPLES[key]
    slots = {"model": "slots", "market": {"mode": "male_birth"}}
    if OPTIONS[key].herd_model_only:
        with pytest.raises(ValueError, match=f"cannot honour {key}"):
            make_rules(YEARS, **slots | {key: value})
    else:
        changed = fields_that_differ(make_rules(YEARS, **slots), make_rules(YEARS, **slots | {key: value}))
        assert set(changed) & {"leaving", "replacement_ratio", "market_freq", "female_share"}


@pytest.mark.parametrize("years", [3, 12])
def test_rules_over_other_years_are_those_made_for_them(years):
    """An array by year that is not annotated as one keeps its old length, and fails here."""
    management = CASES["everything, later"] | {"leaving_main": {"hazard": "constant", "rate": 0.2}}
    management = {key: value for key, value in management.items() if key != "team_size"}
    loci = make_loci("embryo_lethal")
    extended = make_rules(7, loci, **management).over(years)
    assert fields_that_differ(extended, make_rules(years, loci, **management)) == []


def test_a_jobs_time_allows_for_the_slowest_option_in_use():
    def slowdown_of(**management):
        return slowdown(resolve(Management.model_validate(management)).model_dump(mode="json"))

    assert slowdown_of() == slowdown_of(preset="paper", cull_carriers=0) == 1
    assert slowdown_of(cull_carriers={"value": 0.1, "from_year": 5}) == 3
    assert slowdown_of(cull_carriers=0.1, tested_share=0) == 4
    assert slowdown_of(model="slots") == 10
