"""The calls and the tables → the checked population, and the sizes by which later work is divided."""

from dataclasses import replace
from typing import Any

import polars as pl

from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.commands.pipeline.prices import digest_without_prices
from herdsim.files import write_json
from herdsim.findings import raise_errors
from herdsim.inputs.genotypes.calls import load_calls
from herdsim.inputs.loci import read_loci
from herdsim.population.building import build_population
from herdsim.population.population import Population
from herdsim.population.saving import load_animals, save_population
from herdsim.results.as_read import write_tables


def run(job: Job) -> None:
    layout = job.layout
    loci, findings = read_loci(job.config)
    calls = load_calls(checked(layout.calls))
    animals = load_animals(checked(layout.animals))
    reading = build_population(job.config, loci, calls, animals=animals)
    job.check_inputs_unchanged()
    findings += reading.findings
    raise_errors(findings)
    assert reading.population is not None
    population = replace(reading.population, findings=findings)
    with sealed(layout.population) as folder:
        save_population(population, folder)
        if population.pedigree is not None:
            write_json(folder / "digest.json", digest_without_prices(population))
        write_tables(reading.checks, folder / "checks")
        write_json(folder / "sizes.json", _sizes(population))


def _sizes(population: Population) -> dict[str, Any]:
    cows = pl.col("main_size")
    heifers = pl.col("replacement_size").fill_null((cows + 1) // 2)  # roughly, where they are to be built
    return {
        "head": population.herds.select(cows + heifers).to_series().to_list(),
        "loci": len(population.loci),
        "breeds": max(len(population.breeds), 1),
        "bulls": population.bulls.height,
        "pedigree": 0 if population.pedigree is None else len(population.pedigree),
    }
