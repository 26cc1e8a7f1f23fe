"""The mating lists of one batch of farms."""

from herdsim.commands.pipeline.farm_files import load_farms
from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.commands.pipeline.work_files import numbered_range
from herdsim.planning.carriers import probabilities_of
from herdsim.planning.mating_list.lists import ListPlan, make_lists
from herdsim.planning.mating_list.tables import save_blocks
from herdsim.population.saving import load_population
from herdsim.stores import load_tree


def run(job: Job, farms: str) -> None:
    layout = job.layout
    assert layout.mating_scenario is not None
    config = job.config_of(layout.mating_scenario)
    population = load_population(checked(layout.population))
    plan = load_tree(ListPlan, checked(layout.mating_plan) / "plan")
    carriers = probabilities_of(population, load_farms(layout))
    with sealed(layout.mating_batch(farms)) as folder:
        save_blocks(make_lists(config, population, carriers, plan, numbered_range(farms)), folder)
