"""The input tables and the calls → a checked population, or every reason why there is none."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding, counted
from herdsim.inputs.animals import ONE_FARM, AnimalsTable, Listed, names_of, read_animals
from herdsim.inputs.bulls import Catalogue, equal_shares, read_bulls
from herdsim.inputs.genotypes.calls import Calls
from herdsim.inputs.herds import read_herds
from herdsim.inputs.loci import check_linkage, with_positions
from herdsim.inputs.tables.grid import tidy
from herdsim.limits import MAX_AGE
from herdsim.loci import Locus
from herdsim.population import families
from herdsim.population.breeds import settle_breeds
from herdsim.population.checks import genotypes as checks
from herdsim.population.checks.coverage import check_coverage
from herdsim.population.checks.mixture import check_mixture
from herdsim.population.codes import Genotypes, gather_codes, informative_sires
from herdsim.population.departures import count_departures
from herdsim.population.farms import build_farms
from herdsim.population.ledger import Ledger, few
from herdsim.population.matching import positions
from herdsim.population.population import Population
from herdsim.population.stud_codes import with_one_spelling

REFUSED = "the row has an error"


@dataclass(frozen=True)
class Reading:
    population: Population | None  # None if there is any error
    findings: list[Finding]
    checks: dict[str, pl.DataFrame]  # the files of checks/, by stem
    draft: Population | None  # as much as could be put together despite errors; only to be described


@dataclass(frozen=True)
class Tables:
    """The inputs, each checked by itself."""

    loci: list[Locus]
    calls: Calls
    listed: Listed
    catalogue: Catalogue
    herds: pl.DataFrame | None
    herds_source: str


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
    ledger = Ledger(list(calls.findings))
    tables = read_tables(config, loci, calls, frames or {}, animals, ledger)
    draft = _build(config, tables, ledger) if tables else None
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


def read_tables(
    config: Config,
    loci: list[Locus],
    calls: Calls,
    frames: Mapping[str, pl.DataFrame],
    animals: AnimalsTable | None,
    ledger: Ledger,
) -> Tables | None:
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
    calls, listed = with_one_spelling(calls, listed, bulls, ledger)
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
    return Tables(loci, calls, listed, catalogue, given, herds_source)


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


def _build(config: Config, tables: Tables, ledger: Ledger) -> Population | None:
    loci, calls, listed, catalogue = tables.loci, tables.calls, tables.listed, tables.catalogue
    females = _females(listed, catalogue, config.management.min_age, ledger)
    if females.is_empty():
        if listed.refused.is_empty():
            message = (
                f"{listed.source}: there are no females to simulate. Check the animals' sex, and any "
                "left_year against census_year."
            )
            ledger.tell("error", "no_cows", message)
        return None
    herds = build_farms(females, listed, tables.herds, tables.herds_source, ledger)
    if any(finding.topic == "limit" for finding in ledger.findings):
        return None
    females = in_order(females.drop("row", "male", "gone", "birth_year", "left_year"), herds)
    genotypes = gather_codes(loci, calls, females, listed, catalogue, ledger)
    departures = None
    if config.census_year and listed.animals["left_year"].count():
        departures = count_departures(
            listed.animals.filter(pl.col("male").ne_missing(True)), config.census_year
        )
    population, sire_ids = assemble(loci, females, herds, genotypes, listed, catalogue, departures, ledger)

    complete = not ledger.failed
    counts = population.counts_by_breed()
    check_coverage(population, counts, complete, ledger)
    checks.check_homozygotes(population, counts, calls, ledger)
    check_mixture(population, ledger)
    checks.check_bulls(population, catalogue.source, complete, ledger)
    checks.check_parentage(population, sire_ids, ledger)
    return population


def in_order(females: pl.DataFrame, herds: pl.DataFrame) -> pl.DataFrame:
    """With herd, her farm's row. They come sorted by ID, so a stable sort of numbers finishes the order."""
    herd_rows = positions(names_of(females["herd_id"]), herds["herd_id"]).cast(pl.Int32)
    herd = herd_rows.gather(females["herd_id"].to_physical())
    key = (herd * 2 + females["replacement"]) * (MAX_AGE + 2) + females["age"].fill_null(MAX_AGE + 1)
    return females.with_columns(herd=herd)[np.argsort(key.to_numpy(), kind="stable")]


def assemble(
    loci: list[Locus],
    females: pl.DataFrame,
    herds: pl.DataFrame,
    genotypes: Genotypes,
    listed: Listed,
    catalogue: Catalogue,
    departures: pl.DataFrame | None,
    ledger: Ledger,
) -> tuple[Population, pl.Series]:
    """The population, and the ID of each row of its `sire_codes`."""
    sire, sire_ids, sire_codes = informative_sires(genotypes, ledger)
    animals, bulls = females.select("animal_id", "herd", "replacement", "age", sire=sire), catalogue.bulls
    if breeds := settle_breeds(females, herds, listed, catalogue, ledger):
        animals, bulls = animals.with_columns(breed=breeds.animals), bulls.with_columns(breed=breeds.bulls)
    population = Population(
        loci,
        herds.with_columns(breed=breeds.herds) if breeds else herds.drop("breed"),
        animals,
        genotypes.codes,
        sire_codes,
        bulls,
        genotypes.bull_codes,
        ledger.findings,
        breeds=breeds.names if breeds else [],
        chances=genotypes.chances,
        bull_chances=genotypes.bull_chances,
        departures=departures,
    )
    return population, sire_ids


def _females(listed: Listed, catalogue: Catalogue, min_age: int, ledger: Ledger) -> pl.DataFrame:
    """The animals that stay on the farms, each in her group; the tables' other rows are accounted for."""
    males = listed.animals.filter("male")
    females = listed.animals.filter(pl.col("male").ne_missing(True)) if males.height else listed.animals
    gone = females.filter("gone")
    females = females.filter(~pl.col("gone")) if gone.height else females
    females = females.with_columns(pl.coalesce("replacement", pl.col("age") < min_age, False))
    bulls = catalogue.bulls["bull_id"]
    if listed.source == families.SOURCE:
        males = males.filter(~pl.col("animal_id").is_in(bulls.implode()))
    else:
        heifers = int(females["replacement"].sum())
        ledger.use("animals", "main herd", females.height - heifers)
        ledger.use("animals", "replacement herd", heifers)
        ledger.leave_out("animals", "male", males.select("row", id="animal_id"))
        ledger.leave_out("animals", "gone by the census", gone.select("row", id="animal_id"))
        ledger.leave_out("animals", REFUSED, listed.refused)
    if males.height:
        who = f"{counted(males.height, 'male')} ({few(males['animal_id'])})"
        message = f"{listed.source}: left out of the herds: {who}."
        ledger.tell("warning" if males.height > females.height else "note", "males_left_out", message)
    if gone.height:
        who = f"{counted(gone.height, 'animal')} ({few(gone['animal_id'])})"
        ledger.tell("note", "gone_left_out", f"{listed.source}: left out as gone by the census: {who}.")
    ledger.use("bulls", "catalogue", len(bulls))
    ledger.leave_out("bulls", REFUSED, catalogue.refused)
    return females
