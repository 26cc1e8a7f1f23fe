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


class _FarmResults:
    """The summaries of a batch's farms, filled in as they are done."""

    def __init__(self, farms: int, inputs: BatchInputs, progress: Callable[[int], None]) -> None:
        censuses = inputs.rules.years + 1
        thresholds, loci = inputs.thresholds.shape
        self.curves = np.empty((loci, farms, len(CURVES), censuses))
        self.head = np.empty((farms, censuses, 2))
        self.timings = np.empty((farms, thresholds, loci, len(FIGURES)))
        self.waiting: Ints = np.zeros(0, np.int64)  # the rows of the farms that will be summarised next
        self.done = 0
        self.progress = progress

    def take(self, summary: "Summary") -> None:
        """Store the `summary` of the first few farms that are waiting."""
        rows = self.waiting[: len(summary.head)]
        self.waiting = self.waiting[len(rows) :]
        curves = {
            "freq_mean": summary.mean[:, BOTH],
            "freq_sd": summary.sd[:, BOTH],
            "main_freq_mean": summary.mean[:, MAIN],
            "main_freq_sd": summary.sd[:, MAIN],
            "affected_mean": summary.affected,
            "main_two_wanted_mean": summary.non_carriers,
        }
        for column, name in enumerate(CURVES):
            self.curves[:, rows, column] = curves[name].swapaxes(0, 1)
        self.head[rows] = summary.head.swapaxes(1, 2)
        stays, first = summary.arrivals.swapaxes(0, 1)
        with np.errstate(invalid="ignore"):  # a locus with no target has no replicates in that row
            self.timings[rows] = figures(stays, first, summary.returns)
        self.done += len(rows)
        self.progress(self.done)


def simulate_batch(
    path: Path,
    farms: Farms,
    chosen: range,
    inputs: BatchInputs,
    progress: Callable[[int], None] = lambda farms: None,
) -> None:
    """Simulate a run of neighbouring farms, and write their results as a NumPy archive.

    Args:
        path: The file to write, which `Batches` reads.
        farms: The whole population.
        chosen: The numbers of the batch's farms.
        inputs: The scenario, from `prepare_batches`.
        progress: Is told from time to time how many of the farms are done.
    """
    # Numba is slow to import, and readers have no use for it.
    from herdsim.model.kernel.running import simulate
    from herdsim.model.kernel.setting import prepare

    setting = prepare(farms, inputs.rules, inputs.plan, inputs.draws)
    cells = inputs.cells[chosen]
    results = _FarmResults(len(chosen), inputs, progress)
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:

        def store(name: str, array: Any) -> None:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.ascontiguousarray(array))

        for cell in np.unique(cells):
            rows = np.flatnonzero(cells == cell)
            results.waiting = rows
            totals = simulate(
                farms, rows + chosen.start, setting, inputs.thresholds, inputs.seed, results.take
            )
            for field, sums in totals._asdict().items():
                store(f"{field}-{cell}", sums)
        store("head", results.head)
        store("timings", results.timings)
        store("start_freq", results.curves[:, :, CURVES.index("freq_mean"), 0].T)
        for locus, curves in enumerate(results.curves):
            store(f"curves-{locus}", curves)


class Batches(ExitStack):
    """A scenario's batch files, in the order of their farms."""

    def __init__(self, paths: Sequence[Path]) -> None:
        super().__init__()
        self._files = [self.enter_context(np.load(path)) for path in paths]

    def by_farm(self, name: str) -> Floats:
        """The array of this `name` for all the farms.

        It is head [farm, year, herd], timings [farm, threshold, locus, FIGURES] or start_freq [farm, locus].
        """
        return np.concatenate([file[name] for file in self._files])

    def curves(self, locus: int) -> Floats:
        """[farm, CURVES, year]: the farms' trajectories at one `locus`."""
        return self.by_farm(f"curves-{locus}")

    def totals(self, cell: int) -> Totals:
        """The sums over the farms of one `cell` in each replicate, from all the batches that have any."""
        files = [file for file in self._files if f"head-{cell}" in file]
        parts = (Totals(*(file[f"{field}-{cell}"] for field in Totals._fields)) for file in files)
        totals = next(parts)
        for part in parts:
            totals.add(part)
        return totals
