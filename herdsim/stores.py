"""Arrays and tables that pass between jobs, a file for each. Their format is not public."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from herdsim.files import atomic

if TYPE_CHECKING:
    import polars as pl


def save_arrays(values: Mapping[str, Any], folder: Path) -> None:
    for name, value in values.items():
        with atomic(folder / f"{name}.npy") as scratch, scratch.open("wb") as file:
            np.save(file, value)


def load_arrays(folder: Path) -> dict[str, Any]:
    """Mapped, so that a job reads only its own farms; copy-on-write, so that Numba sees ordinary arrays."""
    arrays = {path.stem: np.asarray(np.load(path, mmap_mode="c")) for path in folder.glob("[!.]*.npy")}
    return {name: array if array.ndim else array.item() for name, array in arrays.items()}


def save_frames(frames: Mapping[str, "pl.DataFrame"], folder: Path) -> None:
    for name, frame in frames.items():
        with atomic(folder / f"{name}.arrow") as scratch, scratch.open("wb") as file:
            frame.write_ipc(file)


def load_frame(folder: Path, name: str) -> "pl.DataFrame":
    import polars as pl  # the jobs that simulate need only arrays

    with (folder / f"{name}.arrow").open("rb") as file:
        return pl.read_ipc(file)
