"""A file's samples."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from herdsim.findings import HerdsimError, some
from herdsim.genotypes.text import shown


def sample_table(
    path: Path,
    ids: Sequence[str] | pl.Series,
    families: pl.Series | None = None,
    sexes: pl.Series | None = None,
) -> pl.DataFrame:
    """The `samples` of a FileCalls, from PLINK's family and sex columns where there are any."""
    samples = pl.DataFrame([pl.Series("sample_id", ids, pl.String)])
    if samples.is_empty():
        raise HerdsimError(f"{path} has no samples. Give a file with the animals' genotypes.")
    family, male = pl.lit(None, pl.String), pl.lit(None, pl.Boolean)
    if families is not None:
        family = pl.when(families != "0").then(families)
    if sexes is not None:
        is_male = sexes.is_in(["1", "M", "m", "male", "Male", "MALE"])
        male = pl.when(is_male | sexes.is_in(["2", "F", "f", "female", "Female", "FEMALE"])).then(is_male)
    samples = samples.with_columns(family_id=family, male=male)
    _check_legible(samples["sample_id"], path)
    _check_distinct(samples, path)
    return samples


def _check_legible(ids: pl.Series, path: Path) -> None:
    if (blank := ids == "").any():
        raise HerdsimError(f"{path}: sample {blank.arg_true()[0] + 1} has no ID. Give every sample one.")
    if (garbled := ids.str.contains("\ufffd", literal=True)).any():
        raise HerdsimError(
            f"{path}: the sample ID {shown(ids.filter(garbled)[0])} is not UTF-8 text, so it could not "
            "match an animal. Save the file as UTF-8."
        )


def _check_distinct(samples: pl.DataFrame, path: Path) -> None:
    # Sorting hashes clears millions of distinct IDs several times faster than a table of the text.
    hashes = np.sort(samples["sample_id"].hash().to_numpy())
    if (hashes[1:] != hashes[:-1]).all():
        return
    repeated = samples.filter(samples.select("family_id", "sample_id").is_duplicated())["sample_id"]
    if not repeated.is_empty():
        raise repeated_samples(path, repeated)


def repeated_samples(path: Path, ids: pl.Series) -> HerdsimError:
    remedy = "Give each sample its own ID, or put repeat runs in separate files, which are merged."
    if ids.str.contains(r"^[0-9][.,]?[0-9]*[Ee]\+[0-9]+$").any():
        remedy = "A spreadsheet has rounded long IDs. Use the file as the lab sent it."
    return HerdsimError(f"{path} has duplicate sample IDs: {some(ids.unique().sort())}. {remedy}")
