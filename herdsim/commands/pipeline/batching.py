"""Splitting the farms into jobs, and what each job will need."""

import math
from bisect import bisect_left
from functools import cache
from itertools import accumulate, pairwise
from pathlib import Path

from herdsim.commands.pipeline.work_files import Layout
from herdsim.files import read_json

MOST_BATCHES = 64
ANIMAL_YEARS_A_SECOND = 3e8  # for each 32 loci; see docs/performance.md
SECONDS_A_BATCH = 7  # against about 1 s to start one
BYTES_A_BATCH = 5e8
OVERHEAD = 50  # what a farm costs apart from its animals, in animals


def _sizes(population: Path) -> tuple[list[int], int]:
    """Animals before each farm and after the last, and the number of loci."""
    path = population / "sizes.json"
    return _read_sizes(path, path.stat().st_mtime_ns)  # in another workflow it is remade under one name


@cache
def _read_sizes(path: Path, modified: int) -> tuple[list[int], int]:
    sizes = read_json(path)
    return [0, *accumulate(head + OVERHEAD for head in sizes["head"])], sizes["loci"]


def farm_range(farms: str) -> range:
    first, last = map(int, farms.split("-"))
    return range(first - 1, last)


def batches(layout: Layout) -> list[str]:
    """Runs of neighbouring farms with about as many animals each, named first-last."""
    before, _ = _sizes(layout.population)
    farms = range(len(before) - 1)
    wanted = layout.config["batches"]
    if wanted is None:
        by_time = min(MOST_BATCHES, 2 * math.ceil(_seconds(layout, farms) / SECONDS_A_BATCH / 2))
        wanted = max(
            by_time if _seconds(layout, farms) > 2 else 1,
            math.ceil(_farm_bytes(layout, farms) / BYTES_A_BATCH),
        )
    cuts = sorted({bisect_left(before, before[-1] * part / wanted) for part in range(wanted)} | {len(farms)})
    return [f"{first + 1}-{last}" for first, last in pairwise(cuts)]


def simulate_mb(layout: Layout, farms: str, attempt: int) -> int:
    return _mb(_farm_bytes(layout, farm_range(farms)) + 2 * _region_bytes(layout), attempt)


def simulate_minutes(layout: Layout, key: str, farms: str, attempt: int) -> int:
    management = layout.config["scenarios"][layout.scenario_with(key)]["management"]
    # Both visit every animal, and choosing a bull for her may visit the whole team.
    slower = 100 if management["avoid_carrier_matings"] else 10 if management["model"] != "herd" else 1
    return _minutes(slower * _seconds(layout, farm_range(farms)), attempt)


def whole_mb(layout: Layout, attempt: int) -> int:
    """For a job that handles every farm."""
    if not layout.population.exists():  # a dry run
        return reading_mb(layout, attempt)
    before, loci = _sizes(layout.population)
    per_farm = 10 * loci * len(layout.scenarios) * (layout.config["years"] + 1)
    return _mb(before[-1] * (60 + 2 * loci) + len(before) * per_farm + 8 * _region_bytes(layout), attempt)


def reading_mb(layout: Layout, attempt: int) -> int:
    """Before the animals are counted, the size of the tables and sample lists stands in for their number."""
    lists = (".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".fam", ".psam")
    sizes = [mark[0] for path, mark in layout.inputs.items() if path.endswith(lists)]
    return _mb(1e9 + 8 * min(sum(sizes), 5e8), attempt)


def _seconds(layout: Layout, farms: range) -> float:
    before, loci = _sizes(layout.population)
    animal_years = (
        (before[farms.stop] - before[farms.start]) * layout.config["years"] * layout.config["replicates"]
    )
    return animal_years * math.ceil(loci / 32) / ANIMAL_YEARS_A_SECOND


def _farm_bytes(layout: Layout, farms: range) -> float:
    before, loci = _sizes(layout.population)
    summaries = len(farms) * (layout.config["years"] + 2) * (40 + 4 * len(layout.config["thresholds"]))
    return loci * (summaries + before[farms.stop] - before[farms.start])


def _region_bytes(layout: Layout) -> float:
    return 32 * layout.config["replicates"] * (layout.config["years"] + 1) * _sizes(layout.population)[1]


def _mb(data: float, attempt: int) -> int:
    return math.ceil(1000 + data / 1e6) * 2 ** (attempt - 1)


def _minutes(seconds: float, attempt: int) -> int:
    return math.ceil(5 + 4 * seconds / 60) * 2 ** (attempt - 1)
