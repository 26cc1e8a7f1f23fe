"""One batch of farms in one scenario."""

import sys
import time

from herdsim.commands.pipeline.farm_files import load_farms
from herdsim.commands.pipeline.integrity import checked, sealed
from herdsim.commands.pipeline.job import Job
from herdsim.commands.pipeline.work_files import numbered_range
from herdsim.simulation.batch_inputs import BatchInputs
from herdsim.simulation.batches import simulate_batch
from herdsim.stores import load_tree

SECONDS_BETWEEN_NEWS = 15


def run(job: Job, key: str, farms: str) -> None:
    layout = job.layout
    chosen = numbered_range(farms)
    last_news = time.monotonic()

    def progress(done: int) -> None:
        nonlocal last_news
        if time.monotonic() - last_news > SECONDS_BETWEEN_NEWS and done < len(chosen):
            print(f"Simulating farms {farms}: {done:,} of {len(chosen):,} done", file=sys.stderr)
            last_news = time.monotonic()

    batch_inputs = load_tree(BatchInputs, checked(layout.plan(key)) / "batch_inputs")
    with sealed(layout.batch(key, farms)) as scratch:
        simulate_batch(scratch, load_farms(layout), chosen, batch_inputs, progress)
