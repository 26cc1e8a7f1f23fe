"""Coded calls from genotype files."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import Finding

DOUBTFUL = pl.Schema({"sample": pl.Int64, "site": pl.Int64, "dosage": pl.Float32})


@dataclass(frozen=True)
class Site:
    """Where a file has a locus, in the file's own words."""

    locus: str
    variant_id: str | None
    chrom: str | None  # normalised, so that chr1 and BTA1 are both "1"
    pos: int | None
    alleles: tuple[str, ...]


@dataclass(frozen=True)
class FileCalls:
    """One file's calls at those of the chosen loci that it has."""

    path: str
    format: str
    # In file order: sample_id (String), family_id (String or null), male (Boolean or null).
    samples: pl.DataFrame
    sites: list[Site]
    codes: NDArray[np.int8]  # [sample, site]: −1, 0, 1 or MISSING
    # The heading over the samples' IDs. A second, if the config chose none, heads the column other_id.
    id_columns: tuple[str, ...] = ()
    # Calls of "free" that their dosages put in doubt: sample, site, and the expected unwanted alleles.
    doubtful: pl.DataFrame = field(default_factory=DOUBTFUL.to_frame)


@dataclass(frozen=True)
class Calls:
    files: list[FileCalls]  # those that could be read
    findings: list[Finding]
    # By locus, why no file has it. That is an error unless statuses cover it, which only the tables show.
    absent: dict[str, str] = field(default_factory=dict)
