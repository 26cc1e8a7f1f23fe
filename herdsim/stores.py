"""Arrays and tables that pass between jobs, a file for each. Their format is not public."""

from collections.abc import Collection, Mapping
from dataclasses import is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, get_args, get_type_hints

import numpy as np

from herdsim.files import atomic

if TYPE_CHECKING:
    import polars as pl

T = TypeVar("T")

SMALLEST_MAPPED = 2**18  # bytes; a mapped file stays open, and a process may have only so many


def save_arrays(values: Mapping[str, Any], folder: Path) -> None:
    for name, value in values.items():
        with atomic(folder / f"{name}.npy") as scratch, scratch.open("wb") as file:
            np.save(file, np.asarray(value, order="C"))


def load_array(path: Path) -> Any:
    """A large one is mapped, so that a job reads only its own farms.

    The map is copy-on-write, so that Numba sees an ordinary array.
    """
    array = np.asarray(np.load(path, mmap_mode="c" if path.stat().st_size >= SMALLEST_MAPPED else None))
    return array if array.ndim else array.item()


def load_arrays(folder: Path) -> dict[str, Any]:
    return {path.stem: load_array(path) for path in folder.glob("[!.]*.npy")}


def save_tree(tree: Any, folder: Path, without: Collection[str] = ()) -> None:
    """A named tuple or dataclass of arrays, numbers and more of its kind, except fields stored elsewhere."""
    for name, value in (vars(tree) if is_dataclass(tree) else tree._asdict()).items():
        if value is None or name in without:
            continue
        if isinstance(value, tuple) or is_dataclass(value):
            save_tree(value, folder / name, without)
        else:
            save_arrays({name: value}, folder)


def load_tree(kind: type[T], folder: Path, **elsewhere: Any) -> T:
    hints = get_type_hints(kind)
    values = load_arrays(folder) | {name: value for name, value in elsewhere.items() if name in hints}
    for name, hint in hints.items():
        if (folder / name).is_dir():
            values[name] = load_tree((*get_args(hint), hint)[0], folder / name, **elsewhere)
    return kind(**values)


def save_frames(frames: Mapping[str, "pl.DataFrame"], folder: Path) -> None:
    for name, frame in frames.items():
        with atomic(folder / f"{name}.arrow") as scratch, scratch.open("wb") as file:
            frame.write_ipc(file)


def load_frame(folder: Path, name: str, without: Collection[str] = ()) -> "pl.DataFrame":
    import polars as pl  # the jobs that simulate need only arrays

    with (folder / f"{name}.arrow").open("rb") as file:
        if not without:
            return pl.read_ipc(file)
        columns = [column for column in pl.read_ipc_schema(file) if column not in without]
        file.seek(0)
        return pl.read_ipc(file, columns=columns)
