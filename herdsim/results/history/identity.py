"""What two runs have in common: their inputs, settings and loci, and how far apart they are."""

from datetime import date
from typing import Any

from pydantic import ValidationError

from herdsim.config import Config
from herdsim.results.stored_run import Row, StoredRun

# These never change an estimate.
PRESENTATION = frozenset(
    {"outdir", "batches", "title", "chosen_scenario", "history", "alerts", "format_version"}
)
# An input counts by its checksum, so moving or renaming it changes nothing.
INPUT_PATHS = frozenset({"loci", "animals", "bulls", "herds", "pedigree", "genotypes", "path", "allele_map"})


def effective_settings(config: Row) -> Row:
    """The settings that affect estimates, under dotted keys such as `scenarios.ban.sires.from_year`."""
    # Each scenario carries its management and future bulls in full, so the shared layers would count twice.
    skipped = PRESENTATION | INPUT_PATHS | {"management", "future_bulls"}
    settings = {key: value for key, value in config.items() if key not in skipped}
    options = [
        {key: value for key, value in source.items() if key not in INPUT_PATHS and value is not None}
        for source in config.get("genotypes", [])
    ]
    # The order matters: differences are taken from the first scenario.
    return _flat(settings) | {"scenarios": list(config["scenarios"]), "genotypes": [o for o in options if o]}


def with_todays_defaults(config: Row) -> Row:
    """So that a key which an older herdsim did not have is not taken for a changed setting."""
    try:
        return Config.model_validate(config).resolved()
    except ValidationError:
        return config


def _flat(values: Row, prefix: str = "") -> Row:
    flat: Row = {}
    for key, value in values.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        elif value is not None:
            flat[f"{prefix}{key}"] = value
    return flat


def identity(record: Row) -> tuple[Any, ...]:
    """Equal for two run.json records exactly when they must give the same estimates."""
    checksums = sorted(entry["sha256"] for entry in record["inputs"])
    return record["herdsim_version"], checksums, effective_settings(record["config"])


def shared_loci(before: StoredRun, now: StoredRun) -> list[str]:
    """Loci whose unwanted allele is the same in both runs, so that their frequencies can be compared."""
    meanings = {(row["locus"], row["allele"], row["goal"]) for row in before.loci}
    return [row["locus"] for row in now.loci if (row["locus"], row["allele"], row["goal"]) in meanings]


def years_between(before: StoredRun, now: StoredRun) -> int:
    if before.census_year and now.census_year:
        return now.census_year - before.census_year
    return round((date.fromisoformat(now.date) - date.fromisoformat(before.date)).days / 365.25)
