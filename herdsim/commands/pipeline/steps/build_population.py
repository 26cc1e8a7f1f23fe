"""The calls and the tables → the checked population, and its farms as the model's arrays."""

from dataclasses import replace

from herdsim.commands.pipeline.farm_files import save_farms
from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.files import write_json
from herdsim.findings import raise_errors
from herdsim.inputs.genotypes.calls import load_calls
from herdsim.inputs.loci import read_loci
from herdsim.planning.farms import farms_of
from herdsim.planning.inference import infer_loci, sample_count
from herdsim.population.building import build_population
from herdsim.population.saving import load_animals, save_population
from herdsim.results.as_read import write_tables
from herdsim.simulation.warming import warm_projection


def run(job: Job) -> None:
    layout = job.layout
    loci, findings = read_loci(job.config)
    calls = load_calls(checked(layout.calls))
    animals = load_animals(checked(layout.animals))
    reading = build_population(job.config, loci, calls, animals=animals)
    del calls, animals  # their memory serves the farms' arrays
    job.check_inputs_unchanged()
    findings += reading.findings
    raise_errors(findings)
    assert reading.population is not None
    population = replace(reading.population, findings=findings)
    with sealed(layout.population) as folder:
        save_population(population, folder)
        write_tables(reading.checks, folder / "checks")
        samples = sample_count(population, 500)
        farms = farms_of(population, infer_loci(population, job.config.parentage_error, samples))
        save_farms(farms, folder)
        sizes = {
            "head": farms.caps(0.5).sum(axis=1).tolist(),
            "loci": farms.loci,
            "breeds": farms.breeds,
            "bulls": population.bulls.height,
            "pedigree": 0 if population.pedigree is None else len(population.pedigree),
        }
        write_json(folder / "sizes.json", sizes)
    warm_projection()  # on a first run, this core would otherwise wait for the other to compile the model
