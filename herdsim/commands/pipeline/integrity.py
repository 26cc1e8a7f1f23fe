"""Checksums on work files and results, since disks and network file systems do zero and truncate files.

A step writes inside `sealed` and reads through `checked`. The checksum is CRC-32, with the file's size:
it guards against accidents, and is fast enough for every job to check all that it reads.
"""

import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from herdsim.files import atomic, read_json, remove, write_json
from herdsim.findings import HerdsimError

SUFFIX = ".checksums"  # added to the name of a work file or folder
_BLOCK = 2**18

Checksums = dict[str, list[int]]  # a file's relative path → its size and CRC-32


@contextmanager
def sealed(path: Path) -> Iterator[Path]:
    """Like `atomic`, and keeps the checksums of the new file or folder beside it."""
    with atomic(path) as scratch:
        yield scratch
        files = sorted(filter(Path.is_file, scratch.rglob("*"))) if scratch.is_dir() else [scratch]
        write_json(_record_of(path), checksums_of(files, scratch))


def checked(path: Path, only: Collection[str] = ()) -> Path:
    """Return the path of a sealed file or folder, if it is as it was written.

    Args:
        path: The work file or folder.
        only: The entries of the folder that will be read. By default, all of them.

    Raises:
        HerdsimError: If it is damaged. It is then removed, so that the next run makes it again.
    """
    damaged = first_damaged(path, _record_of(path), only)
    if damaged:
        remove(path)
        raise HerdsimError(
            f"the work file {damaged} is damaged: it is not as it was written. Run again, and it will be "
            "rebuilt. If this recurs, check the disk, or choose an outdir on another."
        )
    return path


def remove_damaged(records: Iterable[Path]) -> list[Path]:
    """Remove each work file or folder that differs from its checksums. Returns the damaged files."""
    found = []
    for record in sorted(records):
        path = record.with_suffix("")
        if path.exists() and (damaged := first_damaged(path, record)):
            remove(path)
            found.append(damaged)
    return found


def checksums_of(files: Iterable[Path], root: Path) -> Checksums:
    return {file.relative_to(root).as_posix(): _checksum(file) for file in files}


def first_damaged(root: Path, record: Path, only: Collection[str] = ()) -> Path | None:
    """A file that is missing from `root` or differs from the checksums in `record`, or else None."""
    try:
        checksums = dict(read_json(record))
    except (OSError, ValueError, TypeError):
        return record
    for name, expected in checksums.items():
        if only and name.partition("/")[0] not in only:
            continue
        try:
            if _checksum(root / name) != expected:
                return root / name
        except OSError:
            return root / name
    return None


def _record_of(path: Path) -> Path:
    return path.with_name(path.name + SUFFIX)


def _checksum(path: Path) -> list[int]:
    size = 0
    crc = 0
    with path.open("rb", buffering=0) as file:
        while block := file.read(_BLOCK):
            size += len(block)
            crc = zlib.crc32(block, crc)
    return [size, crc]
