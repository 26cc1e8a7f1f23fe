"""The history folder: one subfolder for each run, written once and never changed."""

import hashlib
import os
import re
import shutil
import uuid
from pathlib import Path

from herdsim.files import locked, read_json, write_json
from herdsim.findings import HerdsimError
from herdsim.results.history.identity import identity
from herdsim.results.stored_run import StoredRun
from herdsim.version import FORMAT_VERSION

MANIFEST = "archive.json"
# The number gives the order, because dates repeat and clocks go wrong.
NAME = re.compile(r"\d{4}-\d\d-\d\d_run-(\d+)")
COPIED = ("scenarios", "progress", "sire_plan", "frontier", "loci", "bulls", "herds")


def archive_run(run: Path, history: Path) -> Path | None:
    """Add the run to the history and return its folder there, or None if it is there already."""
    current = StoredRun(run)
    try:
        history.mkdir(parents=True, exist_ok=True)
        # The outdir's lock is not enough: several outdirs may share a history.
        with locked(history / ".lock", seconds=600):
            archived = archived_runs(history)
            if _position(current, archived) is not None:
                return None
            number = _number(archived[-1].folder) + 1 if archived else 1
            target = history / f"{current.date}_run-{number:03d}"
            for abandoned in history.glob(".partial-*"):
                shutil.rmtree(abandoned, ignore_errors=True)
            scratch = history / f".partial-{uuid.uuid4().hex[:12]}"
            try:
                _fill(scratch, current)
                scratch.rename(target)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
            return target
    except OSError as error:
        raise HerdsimError(
            f"history: cannot archive the run in {history}: {error.strerror or error}. "
            "Check that it is a folder with free space that you may write to"
        ) from error


def runs_before(current: StoredRun, history: Path) -> list[StoredRun]:
    """The archived runs that came before this one, oldest first. Never includes the run itself."""
    archived = archived_runs(history)
    return archived[: _position(current, archived)]


def archived_runs(history: Path) -> list[StoredRun]:
    """Every archived run, oldest first, each checked against its manifest."""
    if not history.exists():
        return []
    if not history.is_dir():
        raise HerdsimError(f"history: {history} is a file. Name a folder instead")
    folders = [path for path in history.iterdir() if NAME.fullmatch(path.name)]
    for folder in folders:
        _check(folder)
    return [StoredRun(folder) for folder in sorted(folders, key=lambda path: (_number(path), path.name))]


def _number(folder: Path) -> int:
    return int(folder.name.rpartition("-")[2])


def _position(current: StoredRun, archived: list[StoredRun]) -> int | None:
    """Where the run stands in the history. Going back to an older run's inputs makes a new run."""
    wanted = identity(current.record)
    for index, run in reversed(list(enumerate(archived))):
        is_latest = index == len(archived) - 1
        if (is_latest or run.record["created"] == current.record["created"]) and identity(
            run.record
        ) == wanted:
            return index
    return None


def _fill(folder: Path, run: StoredRun) -> None:
    tables = folder / "tables"
    tables.mkdir(parents=True)
    for name in ["run.json", "summary.json", *(f"tables/{table}.csv" for table in COPIED)]:
        shutil.copyfile(run.folder / name, folder / name)
    derived = {
        "penalties": run.table("penalties"),
        **{name: run.table(name) for name in ("money", "quantities", "savings", "rule_costs")},
        "elimination": run.table("elimination"),
        "trajectories": run.area_curves,
        "genotypes": run.bull_genotypes(),
        "farm_frequencies": run.farm_frequencies,
    }
    for name, table in derived.items():
        # Through a Python file, so that a full disk is an OSError.
        with (tables / f"{name}.parquet").open("wb") as file:
            table.write_parquet(file)
    checksums = {}
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        with path.open("rb") as written:
            os.fsync(written.fileno())
        checksums[path.relative_to(folder).as_posix()] = _sha256(path)
    write_json(folder / MANIFEST, {"format_version": FORMAT_VERSION, "sha256": checksums})


def _check(folder: Path) -> None:
    def damaged(cause: str) -> HerdsimError:
        return HerdsimError(
            f"history: the archived run {folder} is damaged: {cause}. "
            f"Restore it from a backup, or move it out of {folder.parent}"
        )

    try:
        manifest = read_json(folder / MANIFEST)
        if (version := manifest["format_version"]) > FORMAT_VERSION:
            raise HerdsimError(
                f"history: the archived run {folder} has format {version}, and this herdsim reads format "
                f"{FORMAT_VERSION} and older. Upgrade herdsim, or name another history folder"
            )
        checksums = {"run.json": manifest["sha256"]["run.json"]} | manifest["sha256"]
    except (OSError, ValueError, KeyError, TypeError):
        raise damaged(f"{MANIFEST} is missing or unreadable") from None
    for name, checksum in checksums.items():
        try:
            if _sha256(folder / name) != checksum:
                raise damaged(f"{name} has changed since it was archived")
        except OSError:
            raise damaged(f"{name} is missing or unreadable") from None


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
