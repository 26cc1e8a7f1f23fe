"""Splitting the farms and the loci into jobs, and what each job will need."""

import math
from bisect import bisect_left
from functools import cache
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

from herdsim.commands.pipeline.work_files import Layout, numbered_range
from herdsim.config.management import slowdown
from herdsim.files import read_json

MOST_BATCHES = 64
ANIMAL_YEARS_A_SECOND = 4e8  # for each 32 loci; see docs/performance.md
SECONDS_A_BATCH = 15  # against about 1 s to start one
BYTES_A_BATCH = 5e8
OVERHEAD = 50  # what a farm costs apart from its animals, in animals

PEELED_ROWS_A_SECOND = 2e6  # of the pedigree, for one locus with its samples
SECONDS_A_PEELING_BATCH = 120  # each must first sort the pedigree
BYTES_A_PEELED_ROW = 250

MATING_PAIRS_A_SECOND = 2e6  # of a cow and a bull
FEWEST_BULLS_TIMED = 40  # with fewer, the time goes on the cows alone
MOST_BULLS_TIMED = 100  # of a larger catalogue, a farm weighs only a shortlist
SECONDS_A_MATING_BATCH = 40  # each must first read the whole population
BYTES_A_MATING_PAIR = 150
MOST_MATING_PAIRS = 2e7  # a larger farm is refused


class _Sizes(NamedTuple):
    before: list[int]  # animals before each farm, and after the last
    loci: int
    breeds: int
    bulls: int
    pedigree: int  # its animals; 0 without one


def _sizes(population: Path) -> _Sizes:
    path = population / "sizes.json"
    return _read_sizes(path, path.stat().st_mtime_ns)  # in another workflow it is remade under one name


@cache
def _read_sizes(path: Path, modified: int) -> _Sizes:
    sizes = read_json(path)
    before = [0, *accumulate(head + OVERHEAD for head in sizes.pop("head"))]
    return _Sizes(before, **sizes)


def batches(layout: Layout) -> list[str]:
    """Runs of neighbouring farms with about as many animals each, named first-last."""
    before = _sizes(layout.population).before
    farms = range(len(before) - 1)
    wanted = layout.config["batches"]
    if wanted is None:
        by_time = min(MOST_BATCHES, 2 * math.ceil(_seconds(layout, farms) / SECONDS_A_BATCH / 2))
        wanted = max(
            by_time if _seconds(layout, farms) > 2 else 1,
            math.ceil(_farm_bytes(layout, farms) / BYTES_A_BATCH),
        )
    return _divided(before, wanted)


def locus_batches(layout: Layout) -> list[str]:
    """Runs of loci to be peeled together, named first-last. Without a pedigree there are none."""
    sizes = _sizes(layout.population)
    if not sizes.pedigree:
        return []
    wanted = layout.config["batches"]
    if wanted is None:
        # Of the population alone, so that no other setting can change the batches and have them peeled again.
        seconds = sizes.loci * sizes.pedigree / PEELED_ROWS_A_SECOND
        wanted = 1 if seconds < 4 else min(MOST_BATCHES, 2 * math.ceil(seconds / SECONDS_A_PEELING_BATCH / 2))
    return _divided(list(range(sizes.loci + 1)), wanted)


def peeling_mb(layout: Layout, attempt: int) -> int:
    """A job holds the pedigree, the genotypes, and one locus's probabilities and samples at a time."""
    sizes = _sizes(layout.population)
    samples = _sample_bytes(layout) / (32 * math.ceil(sizes.loci / 32))
    return _mb(BYTES_A_PEELED_ROW * sizes.pedigree + sizes.before[-1] * sizes.loci + samples, attempt)


def peeling_minutes(layout: Layout, loci: str, attempt: int) -> int:
    rows = _sizes(layout.population).pedigree * (len(numbered_range(loci)) + 1)  # one more for sorting it
    return _minutes(rows / PEELED_ROWS_A_SECOND * max(1, layout.config["replicates"] / 256), attempt)


def farms_mb(layout: Layout, attempt: int) -> int:
    """For a job that holds every animal's probabilities, and with a pedigree her joint samples."""
    if not layout.population.exists():  # a dry run
        return reading_mb(layout, attempt)
    sizes = _sizes(layout.population)
    probabilities = sizes.before[-1] * (60 + 20 * sizes.loci)
    return _mb(probabilities + 60 * sizes.pedigree + 2 * _sample_bytes(layout), attempt)


def mating_batches(layout: Layout) -> list[str]:
    """As `batches`, for the mating lists."""
    before = _sizes(layout.population).before
    wanted = layout.config["batches"]
    if wanted is None:
        seconds = _mating_seconds(layout, range(len(before) - 1))
        wanted = min(MOST_BATCHES, math.ceil(seconds / SECONDS_A_MATING_BATCH))
    return _divided(before, wanted)


def mating_mb(layout: Layout, farms: str, attempt: int) -> int:
    """Every job reads the whole population, and then works on one farm's cows and bulls at a time."""
    sizes = _sizes(layout.population)
    largest = max(sizes.before[farm + 1] - sizes.before[farm] for farm in numbered_range(farms))
    population = sizes.before[-1] * (60 + 9 * sizes.loci) + 80 * sizes.pedigree
    pairs = min(largest * sizes.bulls, MOST_MATING_PAIRS)
    return _mb(population + BYTES_A_MATING_PAIR * pairs, attempt)


def mating_minutes(layout: Layout, farms: str, attempt: int) -> int:
    return _minutes(_mating_seconds(layout, numbered_range(farms)), attempt)


def simulate_mb(layout: Layout, farms: str, attempt: int) -> int:
    chosen = numbered_range(farms)
    before = _sizes(layout.population).before
    samples = _sample_bytes(layout) * (before[chosen.stop] - before[chosen.start]) / before[-1]
    return _mb(_farm_bytes(layout, chosen) + samples + 2 * _region_bytes(layout), attempt)


def simulate_minutes(layout: Layout, key: str, farms: str, attempt: int) -> int:
    management = layout.config["scenarios"][layout.scenario_with(key)]["management"]
    return _minutes(slowdown(management) * _seconds(layout, numbered_range(farms)), attempt)


def whole_mb(layout: Layout, attempt: int) -> int:
    """For a job that handles every farm."""
    if not layout.population.exists():  # a dry run
        return reading_mb(layout, attempt)
    before, loci, *_ = _sizes(layout.population)
    per_farm = 10 * loci * len(layout.scenarios) * (layout.config["years"] + 1)
    return _mb(before[-1] * (60 + 2 * loci) + len(before) * per_farm + 8 * _region_bytes(layout), attempt)


def reading_mb(layout: Layout, attempt: int) -> int:
    """Before the animals are counted, the size of the tables and sample lists stands in for their number."""
    lists = (".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".fam", ".psam")
    sizes = [mark[0] for path, mark in layout.inputs.items() if path.endswith(lists)]
    return _mb(1e9 + 8 * min(sum(sizes), 5e8), attempt)


def _divided(before: list[int], parts: int) -> list[str]:
    """At most so many runs of about equal size, named first-last. `before` is the running total of sizes."""
    cuts = {bisect_left(before, before[-1] * part / parts) for part in range(parts)}
    return [f"{first + 1}-{last}" for first, last in pairwise(sorted(cuts | {len(before) - 1}))]


def _mating_seconds(layout: Layout, farms: range) -> float:
    sizes = _sizes(layout.population)
    animals = sizes.before[farms.stop] - sizes.before[farms.start]
    bulls = min(max(sizes.bulls, FEWEST_BULLS_TIMED), MOST_BULLS_TIMED)
    return animals * bulls / MATING_PAIRS_A_SECOND


def _seconds(layout: Layout, farms: range) -> float:
    before, loci, *_ = _sizes(layout.population)
    animal_years = (
        (before[farms.stop] - before[farms.start]) * layout.config["years"] * layout.config["replicates"]
    )
    return animal_years * math.ceil(loci / 32) / ANIMAL_YEARS_A_SECOND


def _farm_bytes(layout: Layout, farms: range) -> float:
    before, loci, *_ = _sizes(layout.population)
    summaries = len(farms) * (48 * (layout.config["years"] + 1) + 64 * (len(layout.config["thresholds"]) + 1))
    return loci * (summaries + before[farms.stop] - before[farms.start])


def _sample_bytes(layout: Layout) -> float:
    """At most what all the joint samples take, as `planning.inference.sample_count` limits them."""
    sizes = _sizes(layout.population)
    if not sizes.pedigree:
        return 0
    one_sample = 8 * math.ceil(sizes.loci / 32) * sizes.before[-1]
    return max(64 * one_sample, min(max(layout.config["replicates"], 256) * one_sample, 2.5e9))


def _region_bytes(layout: Layout) -> float:
    """The totals of one region, or a scenario's draws, for every breed."""
    _, loci, breeds, *_ = _sizes(layout.population)
    return 32 * layout.config["replicates"] * (layout.config["years"] + 1) * loci * breeds


def _mb(data: float, attempt: int) -> int:
    return math.ceil(1000 + data / 1e6) * 2 ** (attempt - 1)


def _minutes(seconds: float, attempt: int) -> int:
    return math.ceil(5 + 4 * seconds / 60) * 2 ** (attempt - 1)
