"""Without an animals table: the genotyped samples as the animals, with PLINK's family as the farm."""

from dataclasses import replace

import polars as pl

from herdsim.findings import counted
from herdsim.inputs.animals import ONE_FARM, Listed
from herdsim.inputs.genotypes.calls import Calls
from herdsim.inputs.parents import no_parents
from herdsim.population.ledger import Ledger, few

SOURCE = "genotype files"


def with_unique_ids(calls: Calls, ledger: Ledger) -> Calls:
    """Cow 12 of one farm is not cow 12 of another: such IDs get their family in front, as PLINK does."""
    if not calls.files:
        return calls
    pairs = pl.concat(file.samples.select("sample_id", _family()) for file in calls.files).drop_nulls()
    shared = pairs.unique().filter(pl.col("sample_id").is_duplicated())["sample_id"].unique().sort()
    if shared.is_empty():
        return calls
    ledger.tell(
        "warning",
        "shared_ids",
        f"The same ID is in more than one family ({few(shared)}). These count as different animals, "
        "named FAMILY_ID. If they are the same animal, give an animals table.",
    )
    name = pl.concat_str(_family(), "sample_id", separator="_", ignore_nulls=True)
    unique = pl.when(pl.col("sample_id").is_in(shared.implode())).then(name).otherwise("sample_id")
    files = [replace(file, samples=file.samples.with_columns(sample_id=unique)) for file in calls.files]
    return replace(calls, files=files)


def _family() -> pl.Expr:
    """PLINK writes 0, or the animal's own ID, when there is no family."""
    family = pl.col("family_id")
    return pl.when((family != "0") & (family != pl.col("sample_id"))).then(family).alias("family_id")


def list_samples(calls: Calls, bulls: pl.Series, ledger: Ledger) -> Listed | None:
    """Make an animals table of the genotyped samples, or None if there are no files.

    Args:
        calls: The genotype files.
        bulls: The IDs of the bulls table, who are male whatever the files say.
        ledger: Gains the findings.
    """
    if not calls.files:
        return None
    samples = pl.concat(file.samples.select("sample_id", _family(), "male") for file in calls.files)
    animals = (
        samples.group_by(animal_id="sample_id")
        .agg(pl.col("family_id").min(), male=pl.col("male").max(), always=pl.col("male").min())
        .sort("animal_id")
    )
    if len(both := animals.filter(pl.col("male") != pl.col("always"))["animal_id"]):
        message = (
            f"The genotype files disagree on the sex of {few(both)}. Correct it, or give an animals table."
        )
        ledger.tell("error", "sex_conflict", message)
    is_bull = pl.col("animal_id").is_in(bulls.implode())
    doubled = pl.col("animal_id").is_in((bulls + "_" + bulls).implode())
    animals = animals.filter(~doubled).with_columns(male=pl.when(is_bull).then(True).otherwise("male"))
    cows = animals.filter(pl.col("male").ne_missing(True))
    message = "There is no animals table, so the genotyped animals are the herds, with family ID as farm."
    if unsexed := cows["male"].null_count():
        message += f" {counted(unsexed, 'animal')} of unknown sex count as cows."
    ledger.tell("warning", "no_animals_table", message)
    if homeless := cows["family_id"].null_count():
        ledger.tell(
            "major",
            "no_farms",
            f"The genotype files give no farm for {counted(homeless, 'animal')}, so they are simulated as "
            f"one farm, '{ONE_FARM}'. Give an animals table with animal_id and herd_id for results by farm.",
        )
    herd = animals["family_id"].fill_null(ONE_FARM)
    listed = animals.select(
        "animal_id",
        "male",
        row=pl.lit(None, pl.UInt32),
        herd_id=herd.cast(pl.Enum(herd.unique().sort())),
        age=pl.lit(None, pl.Int8),
        replacement=pl.lit(None, pl.Boolean),
        breed=pl.lit(None, pl.Enum([])),
        sterile=False,
        gone=False,
        birth_year=pl.lit(None, pl.Int16),
        left_year=pl.lit(None, pl.Int16),
    ).hstack(no_parents(animals.height))
    regions = pl.DataFrame(schema={"herd_id": pl.String, "region": pl.String})
    return Listed(SOURCE, listed, regions, listed.clear().select("row", id="animal_id"))
