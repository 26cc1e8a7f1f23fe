"""Simulating a batch of farms into one file, and reading a scenario's batches back.

A farm's replicates are summarised as soon as it is done. Only a cell, which is one breed's farms in one
region, is kept replicate by replicate, since its farms may be spread over several batches.
"""

import zipfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from herdsim.files import atomic
from herdsim.model.arrays import BOTH, MAIN, Farms, Floats, Ints, Totals
from herdsim.simulation.batch_inputs import BatchInputs
from herdsim.simulation.timing import FIGURES, figures

if TYPE_CHECKING:
    from herdsim.model.kernel.running import Summary

CURVES = ("freq_mean", "freq_sd", "main_freq_mean", "main_freq_sd", "affected_mean", "main_two_wanted_mean")


class _Results:
    """A batch's farms, filled in as they are done."""

    def __init__(self, farms: int, ready: BatchInputs, progress: Callable[[int], None]) -> None:
        years, (thresholds, loci) = ready.rules.years + 1, ready.thresholds.shape
        self.curves, self.head = np.empty((loci, farms, len(CURVES), years)), np.empty((farms, years, 2))
        self.timings = np.empty((farms, thresholds, loci, len(FIGURES)))
        self.waiting: Ints = np.zeros(0, np.int64)
        self.done, self.progress = 0, progress

    def take(self, summary: "Summary") -> None:
        rows, self.waiting = np.split(self.waiting, [len(summary.head)])
        mean, sd = summary.mean.swapaxes(0, 1), summary.sd.swapaxes(0, 1)
        for column, curve in enumerate(
            (mean[BOTH], sd[BOTH], mean[MAIN], sd[MAIN], summary.affected, summary.clean)
        ):
            self.curves[:, rows, column] = curve.swapaxes(0, 1)
        self.head[rows] = summary.head.swapaxes(1, 2)
        with np.errstate(invalid="ignore"):  # a locus with no target has no replicates in that row
            self.timings[rows] = figures(summary.arrivals[:, 0], summary.arrivals[:, 1], summary.returns)
        self.done += len(rows)
        self.progress(self.done)


def simulate_batch(
    path: Path,
    farms: Farms,
    chosen: range,
    ready: BatchInputs,
    progress: Callable[[int], None] = lambda farms: None,
) -> None:
    # Numba is slow to import, and readers have no use for it.
    from herdsim.model.kernel.running import simulate
    from herdsim.model.kernel.setting import prepare

    setting, cells = prepare(farms, ready.rules, ready.plan, ready.draws), ready.cells[chosen]
    results = _Results(len(chosen), ready, progress)
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:

        def store(name: str, array: Any) -> None:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.ascontiguousarray(array))

        for cell in np.unique(cells):
            results.waiting = rows = np.flatnonzero(cells == cell)
            totals = simulate(farms, rows + chosen.start, setting, ready.thresholds, ready.seed, results.take)
            store(f"head-{cell}", totals.head)
            store(f"counts-{cell}", totals.counts)
        store("head", results.head)
        store("timings", results.timings)
        store("start_freq", results.curves[:, :, 0, 0].T)
        for locus, curves in enumerate(results.curves):
            store(f"curves-{locus}", curves)


class Batches(ExitStack):
    """A scenario's batch files, in the order of their farms."""

    def __init__(self, paths: Sequence[Path]) -> None:
        super().__init__()
        self._files = [self.enter_context(np.load(path)) for path in paths]

    def by_farm(self, name: str) -> Floats:
        """head [farm, year, herd], timings [farm, threshold, locus, FIGURES] or start_freq [farm, locus]."""
        return np.concatenate([file[name] for file in self._files])

    def curves(self, locus: int) -> Floats:
        """[farm, CURVES, year]"""
        return self.by_farm(f"curves-{locus}")

    def totals(self, cell: int) -> Totals:
        files = [file for file in self._files if f"head-{cell}" in file]
        totals = Totals(files[0][f"head-{cell}"], files[0][f"counts-{cell}"])
        for file in files[1:]:
            totals.add(Totals(file[f"head-{cell}"], file[f"counts-{cell}"]))
        return totals
