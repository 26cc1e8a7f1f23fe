"""Reading and planning a whole config in one process, as `herdsim check` and notebooks do."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding, HerdsimError
from herdsim.inputs.genotypes.reading import read_calls
from herdsim.inputs.loci import read_loci
from herdsim.model.arrays import Farms
from herdsim.planning.farms import farms_of
from herdsim.planning.inference import InferredLocus, infer_loci, sample_count
from herdsim.planning.scenario import Planned, plan_scenario
from herdsim.population.building import Reading, build_population
from herdsim.population.population import Population


@dataclass(frozen=True)
class Plans:
    inferred: list[InferredLocus]
    farms: Farms
    scenarios: dict[str, Planned]  # those that could be planned
    findings: list[Finding]


def read_all(config: Config, frames: Mapping[str, pl.DataFrame] | None = None) -> Reading:
    loci, findings = read_loci(config, (frames or {}).get("loci"))
    reading = build_population(config, loci, read_calls(config.genotypes, loci), frames)
    findings += reading.findings
    failed = any(finding.severity == "error" for finding in findings)
    population = None if failed or not reading.population else replace(reading.population, findings=findings)
    return replace(reading, population=population, findings=findings)


def plan_all(config: Config, population: Population, frontier: bool) -> Plans:
    """Plan every scenario, so that one's error does not hide another's."""
    samples = sample_count(population, config.replicates)
    inferred = infer_loci(population, config.parentage_error, samples, config.seed)
    plans = Plans(inferred, farms_of(population, inferred), {}, [])
    for name in config.scenarios:
        try:
            plans.scenarios[name] = planned = plan_scenario(config, name, population, plans.farms, frontier)
            plans.findings.extend(replace(finding, scenario=name) for finding in planned.findings)
        except HerdsimError as error:
            plans.findings.append(Finding("error", "scenario", str(error)))
    return plans
