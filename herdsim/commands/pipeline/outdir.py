"""The output folder: claiming it for one run, and putting finished results in it."""

import os
import re
import shutil
from pathlib import Path

from herdsim.commands.pipeline.work_files import OCCASIONAL_TABLES, Layout
from herdsim.files import atomic, remove
from herdsim.findings import HerdsimError

OURS = ("tables", "checks", "figures", "farms", "work", "logs", "report.html", "report.xlsx", "summary.json")
_WORK_FILE = re.compile(r"[a-z]+-([0-9a-f]{12})(\.\w+)?")
_locks: list[object] = []  # held until the process ends


class Busy(HerdsimError):
    """Another run is using the output folder."""


def check_outdir(layout: Layout) -> None:
    """Refuse a folder where a run would write among the inputs, or over files that are not herdsim's."""
    outdir, place = layout.outdir.resolve(), f"{layout.source}: outdir"
    if re.search(r"[{}\n]", str(layout.outdir)):
        raise HerdsimError(f"{place}: Snakemake cannot use a folder with braces in its name. Choose another.")
    history = Path(layout.config["history"]).resolve() if layout.config["history"] else None
    for path in (Path(path).parent.resolve() / Path(path).name for path in layout.inputs):
        if path.parent in (outdir, history) or any(path.is_relative_to(outdir / name) for name in OURS):
            key = "history" if path.parent == history else "outdir"
            raise HerdsimError(
                f"{layout.source}: {key}: results would be written beside the input {path}. "
                "Choose another folder."
            )
    if history and any(history.is_relative_to(outdir / name) for name in OURS):
        raise HerdsimError(
            f"{layout.source}: history: each run rewrites {history.parent}. Choose another folder."
        )
    nearest = next(folder for folder in (outdir, *outdir.parents) if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise HerdsimError(f"{place}: {nearest} is not a folder that you can write to. Choose another.")
    used_before = any(layout.work.glob("settings-*.json")) or (layout.work / "lock").exists()
    used_before |= (outdir / "tables" / "elimination.csv").exists()
    if not used_before and (taken := [name for name in OURS if (outdir / name).exists()]):
        raise HerdsimError(
            f"{place}: {outdir / taken[0]} is not from a herdsim run, and could be overwritten. "
            "Choose another folder."
        )


def claim(layout: Layout) -> None:
    """Take the folder's lock. The system drops it when this process ends, however it ends."""
    from filelock import FileLock, Timeout

    layout.work.mkdir(parents=True, exist_ok=True)
    lock = FileLock(layout.work / "lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise Busy(
            f"another herdsim run is using {layout.outdir}. Wait for it to finish, or choose another outdir."
        ) from None
    _locks.append(lock)
    for leftover in [layout.errors, *layout.outdir.glob(".partial-*"), *layout.work.glob("**/.partial-*")]:
        remove(leftover)


def publish(layout: Layout) -> None:
    """Links take no space, so a full disk stops a run before this step, not during it."""
    run, outdir = layout.staged("run"), layout.outdir
    for stamp in layout.work.glob("published-*"):
        stamp.unlink()
    for name in OCCASIONAL_TABLES:
        (outdir / "tables" / name).unlink(missing_ok=True)
    for table in [*run.glob("tables/[!.]*"), *run.glob("checks/[!.]*")]:
        _link(table, outdir / table.relative_to(run))
    (outdir / "figures").mkdir(exist_ok=True)
    for figure in layout.staged("figures").glob("[!.]*"):
        _link(figure, outdir / "figures" / figure.name)
    for step, name in (("page", "report.html"), ("page", "summary.json"), ("workbook", "report.xlsx")):
        _link(layout.staged(step) / name, outdir / name)
    for sheet in (outdir / "farms").glob("*.html"):  # made on request from the results just replaced
        sheet.unlink()
    _link(run / "run.json", outdir / "run.json")
    layout.published.touch()


def tidy(layout: Layout) -> None:
    """Remove the work files of other settings and inputs."""
    current = {*layout.keys.values(), *layout.scenarios.values()}
    for path in [*layout.work.iterdir(), *layout.logs.iterdir()]:
        if (name := _WORK_FILE.fullmatch(path.name)) and name[1] not in current:
            remove(path)
    remove(layout.staged(""))


def _link(source: Path, target: Path) -> None:
    with atomic(target) as scratch:
        try:
            scratch.hardlink_to(source)
        except OSError:  # a file system without links
            shutil.copyfile(source, scratch)
        scratch.touch()  # Snakemake expects an output to be newer than its inputs
