"""Simulating a batch of farms into one file, and reading a scenario's batches back.

A farm's replicates are summarised as soon as it is done. Only regions are kept replicate by replicate,
since their farms may be spread over several batches.
"""

import zipfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from herdsim.files import atomic
from herdsim.model.arrays import BOTH, MAIN, Farms, Floats, Ints, Plan, Rules, Totals, new_totals
from herdsim.simulation.timing import timing

CURVES = ("freq_mean", "freq_sd", "main_freq_mean", "main_freq_sd", "affected_mean")


def simulate_batch(
    path: Path,
    farms: Farms,
    regions: Ints,
    chosen: range,
    rules: Rules,
    plan: Plan,
    thresholds: Sequence[float],
    replicates: int,
    seed: int,
    progress: Callable[[int], None] = lambda farms: None,
) -> None:
    """`regions` numbers each farm's region, in rising order."""
    from herdsim.model.kernel.running import simulate
    from herdsim.model.kernel.setting import (
        prepare,  # Numba is slow to import, and readers have no use for it
    )

    setting, loci, years = prepare(rules, plan, replicates, seed), len(farms.freq), rules.years
    curves = np.empty((loci, len(chosen), len(CURVES), years + 1))
    head = np.empty((len(chosen), years + 1, 2))
    arrivals = np.empty((len(chosen), len(thresholds), loci, years + 2), np.int32)
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:

        def store(name: str, array: Any) -> None:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.ascontiguousarray(array))

        for region in np.unique(regions[chosen]):
            rows = np.flatnonzero(regions[chosen] == region)
            totals = new_totals(replicates, years, loci)
            summaries = simulate(
                farms, rows + chosen.start, setting, np.array(thresholds, float), seed, totals
            )
            for row, summary in zip(rows, summaries, strict=True):
                occupied = np.where(summary.occupied > 0, summary.occupied, np.nan)[:, :, None]
                mean, sd = summary.mean + 0 * occupied, np.sqrt(summary.squares / np.maximum(occupied - 1, 1))
                own = mean[BOTH], sd[BOTH], mean[MAIN], sd[MAIN], summary.affected / replicates
                curves[:, row] = np.array(own).transpose(2, 0, 1)
                head[row], arrivals[row] = summary.head / replicates, summary.arrivals
                progress(int(row) + 1)
            store(f"head-{region}", totals.head)
            store(f"counts-{region}", totals.counts)
        store("head", head)
        store(
            "timings",
            np.concatenate([timing(part) for part in np.array_split(arrivals, len(chosen) // 64 + 1)]),
        )
        store("start_freq", curves[:, :, 0, 0].T)
        for locus in range(loci):
            store(f"curves-{locus}", curves[locus])


class Batches(ExitStack):
    """A scenario's batch files, in the order of their farms."""

    def __init__(self, paths: Sequence[Path]) -> None:
        super().__init__()
        self._files = [self.enter_context(np.load(path)) for path in paths]

    def by_farm(self, name: str) -> Floats:
        """head [farm, year, herd], timings [farm, threshold, locus, 4] or start_freq [farm, locus]."""
        return np.concatenate([file[name] for file in self._files])

    def curves(self, locus: int) -> Floats:
        """[farm, CURVES, year]"""
        return self.by_farm(f"curves-{locus}")

    def totals(self, region: int) -> Totals:
        files = [file for file in self._files if f"head-{region}" in file]
        totals = Totals(files[0][f"head-{region}"], files[0][f"counts-{region}"])
        for file in files[1:]:
            totals.add(Totals(file[f"head-{region}"], file[f"counts-{region}"]))
        return totals
