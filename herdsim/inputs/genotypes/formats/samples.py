"""A file's samples."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from herdsim.findings import HerdsimError, some
from herdsim.inputs.genotypes.formats.text import shown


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
    family = pl.lit(None, pl.String)
    male = pl.lit(None, pl.Boolean)
    if families is not None:
        family = pl.when(families != "0").then(families)
    if sexes is not None:
        is_male = sexes == "1"
        is_female = sexes == "2"
        if not (is_male | is_female | (sexes == "0")).all():
            words = sexes.str.to_lowercase()
            is_male = words.is_in(["1", "m", "male"])
            is_female = words.is_in(["2", "f", "female"])
        male = pl.when(is_male | is_female).then(is_male)
    samples = samples.with_columns(family_id=family, male=male)
    _check_legible(samples["sample_id"], path)
    _check_distinct(samples, path)
    return samples


def _check_legible(ids: pl.Series, path: Path) -> None:
    if (blank := ids == "").any():
        raise HerdsimError(f"{path}: sample {blank.arg_true()[0] + 1} has no ID. Give every sample one.")
    if "\ufffd" in ids.str.join("").item():  # one search is faster than one in each ID
        garbled = ids.str.contains("\ufffd", literal=True)
        raise HerdsimError(
            f"{path}: the sample ID {shown(ids.filter(garbled)[0])} is not UTF-8 text, so it could not "
            "match an animal. Save the file as UTF-8."
        )


def _check_distinct(samples: pl.DataFrame, path: Path) -> None:
    # Hashes clear millions of distinct IDs several times faster than the text itself.
    if samples["sample_id"].hash().n_unique() == samples.height:
        return
    repeated = samples.filter(samples.select("family_id", "sample_id").is_duplicated())["sample_id"]
    if not repeated.is_empty():
        raise repeated_samples(path, repeated)


def repeated_samples(path: Path, ids: pl.Series) -> HerdsimError:
    remedy = "Give each sample its own ID, or put repeat runs in separate files, which are merged."
    if ids.str.contains(r"^[0-9][.,]?[0-9]*[Ee]\+[0-9]+$").any():
        remedy = "A spreadsheet has rounded long IDs. Use the file as the lab sent it."
    return HerdsimError(f"{path} has duplicate sample IDs: {some(ids.unique().sort())}. {remedy}")
