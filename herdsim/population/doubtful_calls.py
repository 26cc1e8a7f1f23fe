"""Calls that cannot stand as they are, once it is known whose they are."""

from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.inputs.animals import Listed
from herdsim.inputs.genotypes.calls import DROPPED, FileCalls
from herdsim.loci import MISSING, Locus
from herdsim.population.ids.roster import Rows
from herdsim.population.ids.samples import positions
from herdsim.population.ledger import Ledger, few
from herdsim.population.population import CHANCES


def without_doubtful_males(
    files: list[FileCalls], targets: list[Rows], first_male: int, loci: list[Locus]
) -> tuple[list[FileCalls], pl.DataFrame]:
    """The files without males' unsure calls of "free", and the chances that their dosages give instead."""
    column_of = {locus.name: index for index, locus in enumerate(loci)}
    kept = []
    chances = [pl.DataFrame(schema=CHANCES)]
    for file, target in zip(files, targets, strict=True):
        samples, sites, dosages = (column.to_numpy() for column in file.doubtful)
        if (male := target[samples] >= first_male).any():
            samples = samples[male]
            sites = sites[male]
            dosages = dosages[male]
            file = replace(file, codes=file.codes.copy(), dropped=_with_unsure(file, samples, sites))
            file.codes[samples, sites] = MISSING
            columns = [column_of[file.sites[site].locus] for site in sites]
            values = [target[samples] - first_male, columns, 1 - abs(1 - dosages), np.maximum(dosages - 1, 0)]
            chances.append(pl.DataFrame(values, CHANCES, orient="col"))
        kept.append(file)
    return kept, pl.concat(chances).sort(*CHANCES)


def _with_unsure(file: FileCalls, samples: NDArray[np.int64], sites: NDArray[np.int64]) -> pl.DataFrame:
    """The file's dropped calls, and these if they are not among them already."""
    unsure = pl.DataFrame({"sample": samples, "site": sites}).filter(file.codes[samples, sites] != MISSING)
    unsure = unsure.with_columns(reason=pl.lit("uncertain_dosage"), apparent=MISSING)
    return pl.concat([file.dropped, unsure.cast(DROPPED)])


def tell_doubtful_males(
    chances: pl.DataFrame, codes: NDArray[np.int8], ids: pl.Series, loci: list[Locus], ledger: Ledger
) -> None:
    unsettled = chances.filter(codes[chances["row"].to_numpy(), chances["locus"].to_numpy()] == MISSING)
    if unsettled.height:
        names = pl.Series([locus.name for locus in loci]).gather(unsettled["locus"])
        cases = (ids.gather(unsettled["row"]) + " at " + names).unique().sort()
        message = (
            f"Some bulls or sires are called free, but their imputed dosages leave doubt: {few(cases)}. They "
            "are drawn from those dosages, and a carrier ban leaves them out. Test them directly."
        )
        ledger.tell("warning", "doubtful_bulls", message)


def refuse_unread(
    codes: NDArray[np.int8], ids: pl.Series, listed: Listed, loci: list[Locus], ledger: Ledger
) -> None:
    """The unreadable statuses may be just the carriers', so they cannot be drawn from the readable ones."""
    unread = listed.stated.unread
    unread = unread.with_columns(
        row=positions(unread["animal_id"], ids),
        column=positions(unread["locus"], pl.Series([locus.name for locus in loci], dtype=pl.String)),
    ).drop_nulls()
    needed = unread.filter(codes[unread["row"].to_numpy(), unread["column"].to_numpy()] == MISSING)
    if needed.height:
        message = (
            f"{listed.source}: the status cannot be read, and no genotype file has a call, for "
            f"{few(needed['animal_id'] + ' at ' + needed['locus'])}. Correct those cells, or empty them."
        )
        ledger.tell("error", "unread_status", message)


def refuse_only_carriers(codes: NDArray[np.int8], loci: list[Locus], ledger: Ledger) -> None:
    """Where files call only the carriers and nothing else speaks for the cows, there is no frequency."""
    column_of = {locus.name: index for index, locus in enumerate(loci)}
    for at, finding in enumerate(ledger.findings):
        if finding.topic == "only_carriers_called" and finding.locus in column_of:
            column = codes[:, column_of[finding.locus]]
            two, one, none = (int(np.count_nonzero(column == code)) for code in (-1, 0, 1))
            if not (two and none) and one >= max(two + none, 1) and 2 * (two + one + none) <= len(column):
                ledger.findings[at] = replace(finding, severity="error")
                column[:] = MISSING
