"""`herdsim backtest`: how a forecast from an earlier year would have done."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import polars as pl

from herdsim.commands.pipeline.keys import lay_out
from herdsim.commands.pipeline.outdir import check_outdir
from herdsim.config import Config
from herdsim.files import atomic
from herdsim.findings import HerdsimError, raise_errors
from herdsim.inputs.genotypes.reading import read_calls
from herdsim.inputs.loci import read_loci
from herdsim.limits import MAX_AGE
from herdsim.population.records import read_records
from herdsim.report.backtest_page import write_backtest_page
from herdsim.report.backtest_verdict import verdict
from herdsim.results.backtest.checks import SURVIVORS
from herdsim.results.backtest.running import Backtest, run_backtest


def backtest_of(config: Config, year: int, frames: Mapping[str, pl.DataFrame] | None = None) -> Backtest:
    frames = frames or {}
    if config.animals is None and "animals" not in frames:
        raise HerdsimError(
            f"{config.source}: a back-test needs an animals table with birth_year, left_year and sire_id. "
            "Add `animals: FILE`."
        )
    if config.census_year is None:
        raise HerdsimError(f"{config.source}: a back-test runs up to census_year. Add `census_year: YEAR`.")
    loci, findings = read_loci(config, frames.get("loci"))
    raise_errors(findings)
    try:
        records = read_records(config, loci, read_calls(config.genotypes, loci), frames)
    except HerdsimError as error:
        if f"over {MAX_AGE} years old" not in str(error):
            raise
        # In a long pedigree, this is how a missing left_year first shows.
        raise HerdsimError(
            f"{error}\nAn animal with no left_year or left_date counts as still there. {SURVIVORS}"
        ) from None
    return run_backtest(config, replace(records, findings=findings + records.findings), year)


def write_backtest(config: Config, year: int) -> tuple[Path, list[str]]:
    """The page, and what to say in the terminal."""
    folder = config.outdir / "backtest"
    layout = lay_out(config)
    check_outdir(layout)
    for path in layout.inputs:
        if Path(path).parent.resolve() == folder.resolve():
            raise HerdsimError(
                f"{config.source}: outdir: the back-test would be written beside the input {path}. "
                "Choose another folder."
            )
    test = backtest_of(config, year)
    said = verdict(test)
    page = folder / "backtest.html"
    write_backtest_page(test, said, page)
    with atomic(folder / "backtest.csv") as scratch:
        scratch.write_text(test.table.write_csv(), encoding="utf-8")
    warnings = [f"Warning: {finding.message}" for finding in test.findings if finding.severity != "note"]
    return page, said.lines + warnings
