"""The folder matings/: the lists' tables, a record of what they were made from, and the farms' sheets."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from herdsim.config import Config
from herdsim.files import read_json, write_json
from herdsim.findings import Finding
from herdsim.planning.mating_list.cautions import list_findings
from herdsim.planning.mating_list.tables import SCHEMAS, join_saved, load_tables
from herdsim.population.population import Population
from herdsim.report.file_names import file_stems, shortener
from herdsim.report.mating.sheets import write_mating_sheets

MOST_SHEETS_UNASKED = 50
_RECORD = "lists.json"


@dataclass(frozen=True)
class ListsRecord:
    """What the tables in a folder cover."""

    key: str  # a digest of the settings, the inputs and the code
    herd_ids: list[str]  # of the whole population
    listed: list[str]  # the farms that the tables are for
    findings: list[Finding]  # those that hold for every farm


def record_of(
    key: str, population: Population, findings: list[Finding], inputs: Iterable[str], farms: Sequence[int]
) -> ListsRecord:
    """Describe the lists that have been made.

    Args:
        key: A digest of all that they depend on.
        population: The farms, and the findings of reading them.
        findings: From `plan_lists`.
        inputs: The input files' paths, which a sheet that is sent to a farm should not show.
        farms: The rows of `population.herds` that have been listed.

    Returns:
        The record. It keeps the major doubts about any locus, since those could make a list wrong.
    """
    shorten = shortener(inputs)
    doubts = [each for each in population.findings if each.severity == "major" and each.locus]
    herd_ids = population.herds["herd_id"].to_list()
    shown = [replace(each, message=shorten(each.message)) for each in doubts + findings]
    return ListsRecord(key, herd_ids, [herd_ids[farm] for farm in farms], shown)


def write_folder(config: Config, parts: Sequence[Path], record: ListsRecord, folder: Path) -> list[Finding]:
    """Fill a new folder with the lists' tables and their record.

    Args:
        config: The run's settings, with `mating_list`.
        parts: Folders from `save_blocks`, in the order of their farms.
        record: What they cover.
        folder: Where to write.

    Returns:
        The findings about what came of the lists.
    """
    join_saved(parts, folder)
    write_json(folder / _RECORD, asdict(record) | {"sha256": _digests(folder)})
    return list_findings(config, load_tables(folder, ["mating_farms"])["mating_farms"])


def read_record(folder: Path) -> ListsRecord | None:
    """Read what a folder's tables cover.

    Args:
        folder: One that `write_folder` may have filled.

    Returns:
        The record, or None unless it can be read and every table is as it was written.
    """
    try:
        values = read_json(folder / _RECORD)
        if values.pop("sha256") != _digests(folder):
            return None
        return ListsRecord(**values | {"findings": [Finding(**each) for each in values["findings"]]})
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return None


def write_sheets(
    config: Config, record: ListsRecord, folder: Path, herd_ids: Sequence[str]
) -> dict[str, Path]:
    """Write farms' sheets into farms/, from the tables beside it.

    Args:
        config: The run's settings, with `mating_list`.
        record: What the tables cover.
        folder: One that `write_folder` has filled.
        herd_ids: The farms that were asked for. With none, all get a sheet if they are few.

    Returns:
        The path of each farm's page.
    """
    if not herd_ids and len(record.listed) > MOST_SHEETS_UNASKED:
        return {}
    tables = load_tables(folder, SCHEMAS, herd_ids or None)
    return write_mating_sheets(config, tables, record.findings, file_stems(record.herd_ids), folder / "farms")


def _digests(folder: Path) -> dict[str, str]:
    digests = {}
    for name in SCHEMAS:
        with (folder / f"{name}.parquet").open("rb") as file:
            digests[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests
