"""The input tables and the calls, read together so that all their faults are seen at once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from herdsim.config import Config
from herdsim.findings import counted
from herdsim.inputs.animals import ONE_FARM, AnimalsTable, Listed, names_of, read_animals
from herdsim.inputs.bulls import BullsTable, equal_shares, read_bulls
from herdsim.inputs.genotypes.calls import Calls
from herdsim.inputs.herds import read_herds
from herdsim.inputs.loci import check_linkage, with_positions
from herdsim.inputs.tables.grid import tidy
from herdsim.loci import Locus
from herdsim.population.ids import families
from herdsim.population.ids.columns import settle_id_columns
from herdsim.population.ids.stud_codes import with_one_spelling
from herdsim.population.ledger import Ledger


@dataclass(frozen=True)
class Sources:
    """The inputs, each checked by itself."""

    loci: list[Locus]
    calls: Calls
    listed: Listed
    catalogue: BullsTable
    herds: pl.DataFrame | None
    herds_source: str


def read_sources(
    config: Config,
    loci: list[Locus],
    calls: Calls,
    frames: Mapping[str, pl.DataFrame],
    animals: AnimalsTable | None,
    ledger: Ledger,
) -> Sources | None:
    """None if there are no animals to be had."""
    animals = animals or read_animals(config, loci, frames.get("animals"))
    loci, calls = with_positions(loci, calls), _with_tidy_ids(calls)

    def has(kind: str) -> bool:
        return kind in frames or getattr(config, kind) is not None

    findings = ledger.findings
    listed = animals.listed
    findings += animals.findings
    catalogue = read_bulls(config, loci, calls, findings, frames.get("bulls")) if has("bulls") else None
    given = read_herds(config, findings, frames.get("herds")) if has("herds") else None
    findings += check_linkage(loci)
    nobody = pl.Series(dtype=pl.String)
    bulls = catalogue.bulls["bull_id"] if catalogue else nobody
    calls = settle_id_columns(calls, [bulls, listed.animals["animal_id"] if listed else nobody], ledger)
    calls, listed = with_one_spelling(calls, listed, bulls, ledger)
    if loci:  # or else the loci table's faults explain why nothing was found
        _check_sources(config, calls, listed, has("animals"), ledger)
    if not has("animals"):
        calls = families.with_unique_ids(calls, ledger)
        listed = families.list_samples(calls, bulls, ledger)
    if listed is None:
        return None
    if catalogue is None:
        from_samples = not has("animals") and not has("bulls")
        males = listed.animals.filter("male")["animal_id"] if from_samples else nobody
        catalogue = equal_shares(listed.source, males)
        if len(males):
            message = (
                f"There is no bulls table, so the {counted(len(males), 'genotyped male')} are used equally."
            )
            ledger.tell("warning", "males_as_bulls", message)
    if given is not None and given.height == 1 and list(names_of(listed.animals["herd_id"])) == [ONE_FARM]:
        listed = _on_farm(listed, given["herd_id"][0])
    herds_source = "the herds table" if "herds" in frames else str(config.herds)
    return Sources(loci, calls, listed, catalogue, given, herds_source)


def _check_sources(
    config: Config, calls: Calls, listed: Listed | None, has_table: bool, ledger: Ledger
) -> None:
    """The cows' genotypes at each locus must come from a file, or from statuses in the animals table."""
    covered = listed.stated.loci if listed else []
    for name, why in calls.absent.items():
        if name not in covered:
            ledger.tell("error", "locus_not_found", why, name)
        else:
            message = f"No genotype file has {name}, so only its statuses are used. {why}"
            ledger.tell("note", "locus_not_found", message, name)
    if not calls.files and not config.genotypes and not covered and not ledger.failed:
        statuses = ", or a status column for each locus to the animals table" * has_table
        ledger.tell(
            "error", "no_genotypes", f"The config names no genotype file. Add `genotypes: FILE`{statuses}."
        )


def _on_farm(listed: Listed, name: str) -> Listed:
    """Animals with no farm are on the herds table's only one."""
    animals = listed.animals.with_columns(herd_id=pl.lit(name, pl.Enum([name])))
    return replace(listed, animals=animals, regions=listed.regions.with_columns(herd_id=pl.lit(name)))


def _with_tidy_ids(calls: Calls) -> Calls:
    """Tables are read without padding and with accents composed, so samples must be too."""
    files = [
        replace(file, samples=file.samples.with_columns(tidy(file.samples["sample_id"]).fill_null("")))
        for file in calls.files
    ]
    return replace(calls, files=files)
