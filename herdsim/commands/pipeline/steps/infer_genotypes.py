"""Peeling the pedigree at some of the loci."""

from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.commands.pipeline.prices import without_prices
from herdsim.commands.pipeline.work_files import numbered_range
from herdsim.planning.inference import PedigreeAnalysis, sample_count
from herdsim.population.saving import load_population
from herdsim.stores import save_tree


def run(job: Job, key: str, loci: str) -> None:
    config = job.config
    population = without_prices(load_population(checked(job.layout.population), with_animals=False))
    analysis = PedigreeAnalysis(population, config.parentage_error)
    samples = sample_count(population, config.replicates)
    with sealed(job.layout.inferred(key, loci)) as folder:
        for locus in numbered_range(loci):
            save_tree(analysis.infer(locus, samples, config.seed), folder / str(locus))
