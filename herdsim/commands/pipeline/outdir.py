"""The output folder: claiming it for one run, and putting finished results in it."""

import atexit
import os
import re
import shutil
from contextlib import ExitStack
from pathlib import Path

from herdsim.commands.pipeline.work_files import OCCASIONAL_TABLES, REPORTS, Layout, has_wildcard
from herdsim.files import atomic, locked, remove
from herdsim.findings import HerdsimError

OURS = ("tables", "checks", "figures", "farms", "work", "logs", "report.html", "report.xlsx", "summary.json")
_WORK_FILE = re.compile(r"[a-z]+-([0-9a-f]{12})(\.\w+)?")


class Busy(HerdsimError):
    """Another run is using the output folder."""


def check_outdir(layout: Layout) -> None:
    """Refuse a folder where a run would write among the inputs, or over files that are not herdsim's."""
    outdir, place = layout.outdir.resolve(), f"{layout.source}: outdir"
    if has_wildcard(layout.outdir) or "\n" in str(layout.outdir):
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
    _check_writable(outdir, place, "Choose another.")
    _check_writable(
        Path(".snakemake").resolve(), "Snakemake's records", "Run from another, or use --directory."
    )
    if history:
        _check_writable(history, f"{layout.source}: history", "Choose another.")
    used_before = any(layout.work.glob("settings-*.json")) or (layout.work / "lock").exists()
    used_before |= (outdir / "tables" / "elimination.csv").exists()
    if not used_before and (taken := [name for name in OURS if (outdir / name).exists()]):
        raise HerdsimError(
            f"{place}: {outdir / taken[0]} is not from a herdsim run, and could be overwritten. "
            "Choose another folder."
        )


def _check_writable(folder: Path, place: str, remedy: str) -> None:
    nearest = next(one for one in (folder, *folder.parents) if one.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise HerdsimError(f"{place}: {nearest} is not a folder that you can write to. {remedy}")


def claim(layout: Layout) -> None:
    """Take the folder's lock until this process ends, and leave the settings for the jobs."""
    layout.work.mkdir(parents=True, exist_ok=True)
    holding = ExitStack()
    try:
        holding.enter_context(locked(layout.work / "lock", seconds=0))
    except TimeoutError as advice:
        raise Busy(f"another herdsim run is using {layout.outdir}. {advice}") from None
    atexit.register(holding.close)
    _sweep(layout)
    layout.save()


def publish(layout: Layout) -> None:
    """Old reports go first and new ones come last, so a kill never leaves a report with other tables.

    Links take no space, so a full disk stops a run before this step, not during it.
    """
    run, outdir = layout.staged("run"), layout.outdir
    sheets = (outdir / "farms").glob("*.html")  # made on request from the results being replaced
    for old in [*(outdir / name for name in REPORTS), *sheets, *layout.work.glob("published-*")]:
        remove(old)
    for name in OCCASIONAL_TABLES:
        remove(outdir / "tables" / name)
    for table in [*run.glob("tables/[!.]*"), *run.glob("checks/[!.]*"), run / "run.json"]:
        _link(table, outdir / table.relative_to(run))
    (outdir / "figures").mkdir()
    for figure in layout.staged("figures").glob("[!.]*"):
        _link(figure, outdir / "figures" / figure.name)
    for step, name in (("page", "summary.json"), ("workbook", "report.xlsx"), ("page", "report.html")):
        _link(layout.staged(step) / name, outdir / name)
    layout.published.touch()
    _tidy(layout)


def _tidy(layout: Layout) -> None:
    """Remove the work files of other settings and inputs."""
    current = {*layout.keys.values(), *layout.scenarios.values()}
    for path in [*layout.work.glob("*"), *layout.logs.glob("*")]:
        if (name := _WORK_FILE.fullmatch(path.name)) and name[1] not in current:
            remove(path)
    _sweep(layout)


def _sweep(layout: Layout) -> None:
    """Remove what failed and killed jobs left."""
    for leftover in [layout.errors, *layout.outdir.glob(".partial-*"), *layout.work.glob("**/.partial-*")]:
        remove(leftover)
    for folder in ("tables", "checks"):
        for leftover in (layout.outdir / folder).glob(".partial-*"):
            remove(leftover)


def _link(source: Path, target: Path) -> None:
    with atomic(target) as scratch:
        try:
            scratch.hardlink_to(source)
        except OSError:  # a file system without links
            shutil.copyfile(source, scratch)
        scratch.touch()  # Snakemake expects an output to be newer than its inputs
