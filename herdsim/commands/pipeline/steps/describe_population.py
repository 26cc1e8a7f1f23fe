"""The population → the tables of what was read."""

from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.population.saving import load_population
from herdsim.results.as_read import population_tables, write_tables


def run(job: Job) -> None:
    population = load_population(checked(job.layout.population))
    with sealed(job.layout.population_tables) as folder:
        write_tables(population_tables(population), folder / "tables")
