"""The input tables and the calls → a checked population, or every reason why there is none."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding, counted
from herdsim.inputs.animals import AnimalsTable, Listed, read_animals
from herdsim.inputs.bulls import Catalogue, equal_shares, read_bulls
from herdsim.inputs.genotypes.calls import Calls
from herdsim.inputs.herds import read_herds
from herdsim.inputs.loci import check_linkage, with_positions
from herdsim.inputs.tables.grid import tidy
from herdsim.loci import Locus
from herdsim.population import families
from herdsim.population.assembly import assemble
from herdsim.population.checks import genotypes as checks
from herdsim.population.farms import build_farms
from herdsim.population.ledger import Ledger, few
from herdsim.population.population import Population

REFUSED = "the row has an error"


@dataclass(frozen=True)
class Reading:
    population: Population | None  # None if there is any error
    findings: list[Finding]
    checks: dict[str, pl.DataFrame]  # the files of checks/, by stem
    draft: Population | None  # as much as could be put together despite errors; only to be described


def build_population(
    config: Config,
    loci: list[Locus],
    calls: Calls,
    frames: Mapping[str, pl.DataFrame] | None = None,
    animals: AnimalsTable | None = None,
) -> Reading:
    """`frames` stand in for the config's "animals", "bulls" and "herds" files. Never raises for bad input.

    Give `animals` if that table has been read already.
    """
    ledger, frames = Ledger(list(calls.findings)), frames or {}
    for name, why in calls.absent.items():
        ledger.tell("error", "locus_not_found", why, name)
    animals = animals or read_animals(config, frames.get("animals"))
    draft = _build(config, with_positions(loci, calls), _with_tidy_ids(calls), animals, frames, ledger)
    if not ledger.files:
        ledger.files += [(f.path, f.format, f.samples.height, None, None, len(f.sites)) for f in calls.files]
    if not loci and not ledger.failed:
        ledger.tell("error", "no_loci", "There is no valid locus to simulate. Correct the loci table.")
    return Reading(None if ledger.failed else draft, ledger.findings, ledger.tables(), draft)


def _with_tidy_ids(calls: Calls) -> Calls:
    """Tables are read without padding and with accents composed, so samples must be too."""
    files = [
        replace(file, samples=file.samples.with_columns(tidy(file.samples["sample_id"]).fill_null("")))
        for file in calls.files
    ]
    return replace(calls, files=files)


def _build(
    config: Config,
    loci: list[Locus],
    calls: Calls,
    animals: AnimalsTable,
    frames: Mapping[str, pl.DataFrame],
    ledger: Ledger,
) -> Population | None:
    def has(kind: str) -> bool:
        return kind in frames or getattr(config, kind) is not None

    findings = ledger.findings
    if not calls.files and not config.genotypes and not ledger.failed:
        ledger.tell("error", "no_genotypes", "The config names no genotype file. Add `genotypes: FILE`.")
    listed = animals.listed
    findings += animals.findings
    catalogue = read_bulls(config, loci, calls, findings, frames.get("bulls")) if has("bulls") else None
    given = read_herds(config, findings, frames.get("herds")) if has("herds") else None
    findings += check_linkage(loci)
    nobody = pl.Series(dtype=pl.String)
    if not has("animals"):
        calls = families.with_unique_ids(calls, ledger)
        listed = families.list_samples(calls, catalogue.bulls["bull_id"] if catalogue else nobody, ledger)
    if listed is None:
        return None
    if catalogue is None:
        from_samples = not has("animals") and not has("bulls")
        males = listed.animals.filter("male")["animal_id"] if from_samples else nobody
        catalogue = equal_shares(listed.source, males, loci)
        if len(males):
            message = (
                f"There is no bulls table, so the {counted(len(males), 'genotyped male')} are used equally."
            )
            ledger.tell("warning", "males_as_bulls", message)

    females = _females(listed, catalogue, config.management.min_age, ledger)
    if females.is_empty():
        if listed.refused.is_empty():
            message = f"{listed.source}: there are no females to simulate. Check the animals' sex."
            ledger.tell("error", "no_cows", message)
        return None
    herds = build_farms(
        females, listed, given, "the herds table" if "herds" in frames else str(config.herds), ledger
    )
    if any(finding.topic == "limit" for finding in findings):
        return None
    population, sire_ids = assemble(loci, calls, females, herds, listed, catalogue, ledger)

    complete = not ledger.failed
    genotyped = checks.check_coverage(population, ledger)
    checks.check_loci(population, calls, genotyped, complete, ledger)
    checks.check_bulls(population, catalogue.source, complete, ledger)
    checks.check_parentage(population, sire_ids, ledger)
    return population


def _females(listed: Listed, catalogue: Catalogue, min_age: int, ledger: Ledger) -> pl.DataFrame:
    """The animals that stay on the farms, each in her group; the tables' other rows are accounted for."""
    males = listed.animals.filter("male")
    females = listed.animals.filter(pl.col("male").ne_missing(True)) if males.height else listed.animals
    females = females.with_columns(pl.coalesce("replacement", pl.col("age") < min_age, False))
    bulls = catalogue.bulls["bull_id"]
    if listed.source == families.SOURCE:
        males = males.filter(~pl.col("animal_id").is_in(bulls.implode()))
    else:
        heifers = int(females["replacement"].sum())
        ledger.use("animals", "main herd", females.height - heifers)
        ledger.use("animals", "replacement herd", heifers)
        ledger.leave_out("animals", "male", males.select("row", id="animal_id"))
        ledger.leave_out("animals", REFUSED, listed.refused)
    if males.height:
        who = f"{counted(males.height, 'male')} ({few(males['animal_id'])})"
        message = f"{listed.source}: left out of the herds: {who}."
        ledger.tell("warning" if males.height > females.height else "note", "males_left_out", message)
    ledger.use("bulls", "catalogue", len(bulls))
    ledger.leave_out("bulls", REFUSED, catalogue.refused)
    return females
