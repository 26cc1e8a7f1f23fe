"""The arrays that pass between jobs. They last only as long as their key, so their format is not public."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from herdsim.files import atomic


def save_arrays(values: Mapping[str, Any], folder: Path) -> None:
    for name, value in values.items():
        with atomic(folder / f"{name}.npy") as scratch, scratch.open("wb") as file:
            np.save(file, value)


def load_arrays(folder: Path) -> dict[str, Any]:
    """Mapped, so that a job reads only its own farms; copy-on-write, so that Numba sees ordinary arrays."""
    arrays = {path.stem: np.asarray(np.load(path, mmap_mode="c")) for path in folder.glob("[!.]*.npy")}
    return {name: array if array.ndim else array.item() for name, array in arrays.items()}
