"""The sheets of what was read, what was left out, and what is assumed."""

from collections.abc import Iterator

import polars as pl

from herdsim.config import Config
from herdsim.report import actions, assumptions
from herdsim.report.file_names import shortener
from herdsim.report.optional_tables import table_if_filled
from herdsim.report.terms import TERMS
from herdsim.report.wording import DEFAULT_TITLE, Calendar, capital
from herdsim.report.workbook.columns import readable_sheet
from herdsim.report.workbook.sheets import Sheet
from herdsim.results.stored_run import StoredRun


def data_sheets(run: StoredRun) -> Iterator[Sheet]:
    """The variants as observed, the checks, and the warnings."""
    loci = run.table("loci")
    if (evidence := table_if_filled(run, "evidence")) is not None:
        loci = loci.join(
            evidence.rename({"tested": "from_tests"}), on="locus", how="left", maintain_order="left"
        )
    yield readable_sheet(
        run, "Variants", "As observed in the tested animals, except where it says estimated.", loci
    )
    note = "Animals with no, one and two unwanted alleles, against random mating, with an exact test."
    yield readable_sheet(run, "Hardy-Weinberg", note, run.table("hardy_weinberg"))
    shorten = shortener(run.inputs)
    read = run.table("accounting", "checks")
    read = read.with_columns(pl.Series("source", map(shorten, read["source"]), pl.String))
    yield readable_sheet(run, "Animals read", "What became of every animal in the input.", read)
    schema = dict.fromkeys(["severity", "locus", "scenario", "message"], pl.String)
    findings = pl.DataFrame(
        [row | {"message": shorten(row["message"])} for row in run.record["warnings"]], schema=schema
    )
    findings = findings.sort(pl.col("severity") != "major", pl.col("severity") == "note", maintain_order=True)
    yield readable_sheet(run, "Warnings", "A major warning changes what the result means.", findings)


def assumptions_sheet(run: StoredRun) -> Sheet:
    """The settings in words, and the terms that the other sheets use."""
    config = Config.model_validate(run.settings)
    shared, scenarios = assumptions.describe_scenarios(config, Calendar.of(run))
    rows = [
        (
            "Run",
            f"{config.title or DEFAULT_TITLE}, by herdsim {run.record['herdsim_version']} on {run.date}.",
        ),
        ("Precision", assumptions.precision(config.replicates)),
        *((row["name"], " ".join([row["sires"], *row["management"]])) for row in scenarios),
        *(
            (f"Plan: {name}", advice)
            for name in run.scenarios
            if (advice := actions.advice(run, config, name))
        ),
        *(("All scenarios", line) for line in [*shared, *assumptions.observed_leaving(run)]),
        *(("Breeding", line) for line in assumptions.breeding(run, config)),
    ]
    if assumptions.avoids_carrier_matings(config):
        rows.append(("Carrier matings", assumptions.AVOIDANCE))
    rows += [(capital(term), definition) for term, definition in TERMS.items()]
    table = pl.DataFrame(rows, ["Topic", "Assumption"], orient="row")
    return Sheet(
        "Assumptions", "What is assumed, and then the terms used. report.html has the charts.", table
    )
