"""A run compiles only the kernels that its scenarios use."""

import json

import pytest

from herdsim.commands.pipeline.kernels import kernels_of
from herdsim.config import Config


@pytest.mark.parametrize(
    ("scenario", "kernels"),
    [
        ({}, ("simulation-herd", "projection-herd")),
        ({"management": {"preset": "paper", "female_share": 0.9}}, ("simulation-herd", "projection-herd")),
        (
            {"management": {"cull_carriers": 0.1}},
            ("simulation-herd-with-options", "projection-herd-with-options"),
        ),
        ({"sires": {"team_size": 5}}, ("simulation-herd-with-options", "projection-herd")),
        (
            {"management": {"model": "slots", "market": {"mode": "male_birth"}}},
            ("simulation-slots", "projection-slots"),
        ),
    ],
)
def test_a_scenario_names_the_kernels_that_it_needs(scenario, kernels):
    resolved = Config.model_validate({"scenarios": {"one": scenario}}).resolved()
    assert kernels_of(resolved["scenarios"]["one"]) == kernels


def test_a_run_has_a_job_for_each_of_them_and_no_other(finished):
    results = finished.folder / "results"
    compiled = {path.name for path in results.glob("work/compiled-*/*")}
    scenarios = json.loads((results / "run.json").read_text())["config"]["scenarios"]
    assert compiled == {kernel for each in scenarios.values() for kernel in kernels_of(each)}
    assert compiled == {log.stem for log in results.glob("logs/compile_kernels/*.log")}
