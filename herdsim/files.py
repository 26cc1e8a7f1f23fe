"""Files: writing them so that a half-written one is never seen, locking them, and finding shipped ones."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only if the block finishes. It may be made a folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield scratch
        # A full disk or a network file system may only report its failure here.
        if scratch.is_file():
            with scratch.open("rb") as written:
                os.fsync(written.fileno())
        elif path.is_dir():
            shutil.rmtree(path)
        scratch.replace(path)
    finally:
        remove(scratch)


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def link_or_copy(source: Path | str, target: Path | str) -> None:
    try:
        os.link(source, target)
    except OSError:  # a file system without links
        shutil.copyfile(source, target)


def write_json(path: Path, value: Any) -> None:
    with atomic(path) as scratch:
        text = json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False)
        scratch.write_text(text + "\n", encoding="utf-8")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


@contextmanager
def locked(path: Path, seconds: float) -> Iterator[None]:
    """Hold a lock, waiting for it at most so long. After that, a TimeoutError says what to do.

    The system drops the lock when its process ends, however it ends. A file system without flock gets a
    marker file instead, which outlives a crash unless the next run is on the same machine.
    """
    from filelock import BaseFileLock, FileLock, SoftFileLock

    held: BaseFileLock
    if _has_flock(path):
        held = FileLock(path)
        advice = ""
    else:
        marker = path.with_name(f"{path.name}.pid")
        held = SoftFileLock(marker)
        advice = f" If that run crashed on another machine, delete {marker}."
    try:
        held.acquire(timeout=seconds)
    except TimeoutError:
        raise TimeoutError(f"Wait for the other run to finish.{advice}") from None
    try:
        yield
    finally:
        held.release()


def _has_flock(path: Path) -> bool:
    import fcntl
    import tempfile

    with tempfile.TemporaryFile(dir=path.parent) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            # Nobody else can hold this file, so any error is a refusal. Cray's, 524, has no standard name.
            return False
    return True


def shipped(name: str) -> Path:
    """A folder that is inside the installed package, and beside it in a checkout."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name
