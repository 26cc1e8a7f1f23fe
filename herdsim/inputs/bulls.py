"""The bulls table → the catalogue, with any carrier status that it states."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.config import Config
from herdsim.findings import Finding
from herdsim.inputs.animals import BREED_HEADINGS
from herdsim.inputs.genotypes.calls import Calls
from herdsim.inputs.statuses import read_status
from herdsim.inputs.tables.numbers import numbers
from herdsim.inputs.tables.reading import read_table
from herdsim.inputs.tables.table import Table
from herdsim.loci import MISSING, Locus

COLUMNS = {
    "bull_id": [
        *("bull", "id", "animal id", "bull code", "ab code", "ai code"),
        *("naab", "naab code", "sire", "sire id", "sire code"),
    ],
    "name": ["bull name", "sire name", "short name"],
    "merit": ["breeding worth", "bw", "gbw", "net merit", "nm", "ebi", "pli", "ebv", "gebv"],
    "share": ["use", "usage", "straws", "inseminations", "doses"],
    "breed": BREED_HEADINGS,
}
SCHEMA = pl.Schema({"bull_id": pl.String, "name": pl.String, "merit": pl.Float64, "share": pl.Float64})


@dataclass(frozen=True)
class Catalogue:
    source: str
    bulls: pl.DataFrame  # SCHEMA, by bull_id
    breeds: pl.Series  # as written, or null
    stated: NDArray[np.int8]  # [bull, locus]: codes from the status columns
    refused: pl.DataFrame  # row, id


def equal_shares(source: str, ids: pl.Series, loci: list[Locus]) -> Catalogue:
    bulls = pl.DataFrame({"bull_id": ids.sort()}).with_columns(
        name=None, merit=None, share=1 / max(len(ids), 1)
    )
    stated = np.full((len(ids), len(loci)), MISSING, np.int8)
    refused = pl.DataFrame(schema={"row": pl.UInt32, "id": pl.String})
    return Catalogue(source, bulls.cast(SCHEMA), bulls["name"].cast(pl.String), stated, refused)


def read_bulls(
    config: Config, loci: list[Locus], calls: Calls, findings: list[Finding], frame: pl.DataFrame | None
) -> Catalogue | None:
    # A locus called "name" or "merit" can still have a column, under "name status".
    status = {locus.name: f"{locus.name} status" if locus.name in COLUMNS else locus.name for locus in loci}
    columns = COLUMNS | {column: [f"{name} status", f"status {name}"] for name, column in status.items()}
    table = read_table(config, "bulls", columns, ("bull_id",), findings, frame)
    if table is None:
        return None
    table.check_key("bull_id")
    bulls = pl.DataFrame(
        {
            "bull_id": table.text("bull_id"),
            "name": table.parse("name", str, pl.String, ""),
            "merit": numbers(table, "merit", config.decimal_mark),
            "share": _use(table, config),
            "breed": table.categories("breed").cast(pl.String),
        }
    )
    stated = np.full((len(table), len(loci)), MISSING, np.int8)
    for index, locus in enumerate(loci):
        if status[locus.name] in table:
            codes = read_status(table, status[locus.name], locus, config, alleles_at(locus, calls))
            stated[:, index] = codes.fill_null(MISSING).to_numpy()
    if bulls["merit"].count():
        remedy = "A plan that is optimised needs every bull's merit."
        table.report(
            bulls["merit"].is_null() & ~table.refused, "merit", "empty", remedy, "no_merit", "warning"
        )
    refused = pl.DataFrame({"row": table.rows, "id": table.text("bull_id")}).filter(table.refused)
    bulls = bulls.with_row_index().filter(~table.refused).sort("bull_id")
    total = math.fsum(bulls["share"]) or 1
    shares = bulls.select(*SCHEMA).with_columns(pl.col("share") / total)
    return Catalogue(table.source, shares, bulls["breed"], stated[bulls["index"].to_numpy()], refused)


def alleles_at(locus: Locus, calls: Calls) -> set[str]:
    """The alleles at a locus, in those files that spell them as the loci table does."""
    sites = (site for file in calls.files for site in file.sites if site.locus == locus.name)
    return {allele for site in sites if locus.allele in site.alleles for allele in site.alleles}


def _use(table: Table, config: Config) -> pl.Series:
    if not table.distinct("share"):
        message = f"{table.source}: no shares are given, so the catalogue's bulls are used equally."
        table.findings.append(Finding("note", "equal_shares", message))
        return table.nulls(pl.Float64).fill_null(1.0)
    use = numbers(table, "share", config.decimal_mark, 0, remedy="Give his relative use, 0 or more.")
    problem = "empty, so these bulls are not in use today"
    table.report(use.is_null() & ~table.refused, "share", problem, "", "no_share", "warning")
    if not use.sum() and not table.refused.any():
        remedy = "Give at least one bull a share, or remove the column to use all equally."
        table.report(use == 0, "share", "no bull is in use", remedy, "bad_value")
    return use.fill_null(0.0)
