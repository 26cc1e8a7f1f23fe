"""The output folder: claiming it for one run, and putting finished results in it."""

import atexit
import os
import re
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from herdsim.commands.pipeline.integrity import SUFFIX, checksums_of, first_damaged, remove_damaged
from herdsim.commands.pipeline.work_files import OCCASIONAL_TABLES, REPORTS, Layout, has_wildcard
from herdsim.files import atomic, link_or_copy, locked, remove, write_json
from herdsim.findings import HerdsimError, some

OURS = (
    "tables",
    "checks",
    "figures",
    "farms",
    "matings",
    "work",
    "logs",
    "report.html",
    "report.xlsx",
    "summary.json",
)
_WORK_FILE = re.compile(r"[a-z]+-([0-9a-f]{12})(\.\w+)*")


class Busy(HerdsimError):
    """Another run is using the output folder."""


def check_outdir(layout: Layout) -> None:
    """Refuse a folder where a run would write among the inputs, or over files that are not herdsim's."""
    outdir = layout.outdir.resolve()
    place = f"{layout.source}: outdir"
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


def discard_damaged(layout: Layout) -> None:
    """Have Snakemake make again whatever is no longer as it was written, and tell the user."""
    if layout.published.exists():
        result = first_damaged(layout.outdir, layout.published)
        if result is None:
            return  # there is nothing to do, so no work file will be read
        if result.exists():
            print(f"herdsim: {result} is damaged or was changed. Writing the results again.", file=sys.stderr)
        remove(layout.published)
    keys = {*layout.keys.values(), *layout.scenarios.values()}
    records = []
    for record in layout.work.rglob(f"*{SUFFIX}"):
        name = record.relative_to(layout.work).parts[0]
        # Any peeled loci may turn out to serve a population that is yet to be built.
        if name.startswith("inferred-") or not _is_outdated(name, keys):
            records.append(record)
    if damaged := remove_damaged(records):
        print(f"herdsim: damaged work files will be rebuilt as needed: {some(damaged, 3)}.", file=sys.stderr)


def check_results(outdir: Path) -> None:
    """Raise a HerdsimError if a finished run's tables are no longer as it published them."""
    for record in outdir.glob("work/published-*"):
        if record.stat().st_size == 0:  # releases before 1.2.0 kept no checksums
            continue
        if damaged := first_damaged(outdir, record, only=("tables", "checks", "run.json", "summary.json")):
            raise HerdsimError(
                f"{damaged} is missing, damaged or was changed. Run `herdsim run` to write the results again."
            )


def publish(layout: Layout) -> None:
    """Old reports go first and new ones come last, so a kill never leaves a report with other tables.

    Links take no space, so a full disk stops a run before this step, not during it.
    """
    run = layout.staged("run")
    outdir = layout.outdir
    sheets = (outdir / "farms").glob("*.html")  # made on request from the results being replaced
    for old in [*(outdir / name for name in REPORTS), *sheets, *layout.work.glob("published-*")]:
        remove(old)
    for name in OCCASIONAL_TABLES:
        remove(outdir / "tables" / name)
    places = {}
    for table in [*run.glob("tables/[!.]*"), *run.glob("checks/[!.]*"), run / "run.json"]:
        places[table] = outdir / table.relative_to(run)
    for figure in layout.staged("figures").glob("[!.]*"):
        places[figure] = outdir / "figures" / figure.name
    if layout.mating_scenario is not None:  # or else matings/ is left to `herdsim mate`
        remove(outdir / "matings")
        joined = layout.matings
        for file in filter(Path.is_file, (joined / "matings").rglob("*")):
            places[file] = outdir / file.relative_to(joined)
    for step, name in (("page", "summary.json"), ("workbook", "report.xlsx"), ("page", "report.html")):
        places[layout.staged(step) / name] = outdir / name
    (outdir / "figures").mkdir()
    for staged, place in places.items():
        _link(staged, place)
    write_json(layout.published, checksums_of(places.values(), outdir))
    _tidy(layout)


def _tidy(layout: Layout) -> None:
    """Remove the work files of other settings and inputs."""
    keys = {*layout.keys.values(), *layout.scenarios.values()}
    with suppress(FileNotFoundError):  # there is no pedigree
        keys.add(layout.inference_key())
    for path in [*layout.work.glob("*"), *layout.logs.glob("*")]:
        if _is_outdated(path.name, keys):
            remove(path)
    _sweep(layout)


def _is_outdated(name: str, keys: set[str]) -> bool:
    match = _WORK_FILE.fullmatch(name)
    return match is not None and match[1] not in keys


def _sweep(layout: Layout) -> None:
    """Remove what failed and killed jobs left."""
    for leftover in [layout.errors, *layout.outdir.glob(".partial-*"), *layout.work.glob("**/.partial-*")]:
        remove(leftover)
    for folder in ("tables", "checks"):
        for leftover in (layout.outdir / folder).glob(".partial-*"):
            remove(leftover)


def _link(source: Path, target: Path) -> None:
    with atomic(target) as scratch:
        link_or_copy(source, scratch)
        scratch.touch()  # Snakemake expects an output to be newer than its inputs
