"""What makes two runs the same run: their inputs, their settings and the version of herdsim."""

from typing import Any

from herdsim.results.stored_run import Row

# These never change an estimate.
PRESENTATION = frozenset({"outdir", "batches", "title", "history", "alerts", "format_version"})
# An input counts by its checksum, so moving or renaming it changes nothing.
INPUT_PATHS = frozenset({"loci", "animals", "bulls", "herds", "genotypes", "path", "allele_map"})


def effective_settings(config: Row) -> Row:
    """The settings that affect estimates, under dotted keys such as `scenarios.ban.sires.from_year`."""
    # Each scenario carries its own management in full, so the shared layer would count twice.
    skipped = PRESENTATION | INPUT_PATHS | {"management"}
    settings = {key: value for key, value in config.items() if key not in skipped}
    options = [
        {key: value for key, value in source.items() if key not in INPUT_PATHS and value}
        for source in config.get("genotypes", [])
    ]
    # The order matters: differences are taken from the first scenario.
    return _flat(settings) | {"scenarios": list(config["scenarios"]), "genotypes": [o for o in options if o]}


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
