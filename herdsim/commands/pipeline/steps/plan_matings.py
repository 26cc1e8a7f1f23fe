"""What the mating lists settle for all farms together: the bulls' terms and each farm's quotas."""

from dataclasses import asdict

from herdsim.commands.pipeline.farm_files import load_farms
from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.files import write_json
from herdsim.planning.carriers import probabilities_of
from herdsim.planning.mating_list.lists import plan_lists
from herdsim.population.saving import load_population
from herdsim.stores import load_frame, save_tree


def run(job: Job) -> None:
    layout = job.layout
    assert layout.mating_scenario is not None
    config = job.config_of(layout.mating_scenario)
    population = load_population(checked(layout.population))
    scenario = checked(layout.plan(layout.scenarios[layout.mating_scenario]))
    tables = {name: load_frame(scenario, name) for name in ("sire_plan", "leaving")}
    carriers = probabilities_of(population, load_farms(layout))
    plan, findings = plan_lists(config, population, carriers.bulls, tables)
    with sealed(layout.mating_plan) as folder:
        save_tree(plan, folder / "plan")
        write_json(folder / "findings.json", list(map(asdict, findings)))
