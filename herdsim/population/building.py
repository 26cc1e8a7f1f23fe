"""The input tables and the calls → a checked population, or every reason why there is none."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding, counted
from herdsim.inputs.animals import AnimalsTable, Listed, names_of
from herdsim.inputs.bulls import BullsTable
from herdsim.inputs.genotypes.calls import Calls
from herdsim.inputs.tables.dispensable import needed_after_all
from herdsim.limits import MAX_AGE
from herdsim.loci import Locus
from herdsim.population.breeds import settle_breeds
from herdsim.population.checks.coverage import check_coverage, check_only_carriers
from herdsim.population.checks.homozygotes import check_homozygotes
from herdsim.population.checks.mixture import check_mixture
from herdsim.population.checks.parentage import check_parentage
from herdsim.population.checks.sires import check_bulls
from herdsim.population.codes import Genotypes, gather_codes
from herdsim.population.departures import count_departures
from herdsim.population.farms import build_farms
from herdsim.population.ids import families
from herdsim.population.ids.positions import positions
from herdsim.population.ledger import Ledger, few
from herdsim.population.pedigree.completeness import report_completeness
from herdsim.population.pedigree.placing import place_pedigree
from herdsim.population.population import Population
from herdsim.population.sources import Sources, read_sources

REFUSED = "the row has an error"
CAN_BREED = pl.col("male").ne_missing(True) & ~pl.col("sterile")  # of the rows of `Listed.animals`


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
    """Read the tables, match the calls to them, and check the result. Never raises for bad input.

    Args:
        config: Names the tables.
        loci: The variants to follow.
        calls: The genotype files' calls.
        frames: Stand in for the config's tables of the same names.
        animals: The animals table, if it has been read already.
    """
    ledger = Ledger(list(calls.findings))
    sources = read_sources(config, loci, calls, frames or {}, animals, ledger)
    draft = _build(config, sources, ledger) if sources else None
    if not ledger.files:
        ledger.files += [(f.path, f.format, f.samples.height, None, None, len(f.sites)) for f in calls.files]
    if not loci and not ledger.failed:
        ledger.tell("error", "no_loci", "There is no valid locus to simulate. Correct the loci table.")
    if ledger.failed:
        ledger.findings[:] = needed_after_all(ledger.findings)
    return Reading(None if ledger.failed else draft, ledger.findings, ledger.tables(), draft)


def _build(config: Config, sources: Sources, ledger: Ledger) -> Population | None:
    listed = sources.listed
    catalogue = sources.catalogue
    females = _females(listed, catalogue, config.management.min_age, ledger)
    if females.is_empty():
        if listed.refused.is_empty():
            message = (
                f"{listed.source}: there are no females to simulate. Check the animals' sex, and any "
                "left_year against census_year."
            )
            ledger.tell("error", "no_cows", message)
        return None
    herds = build_farms(females, listed, sources.herds, sources.herds_source, ledger)
    if any(finding.topic == "limit" for finding in ledger.findings):
        return None
    females = in_order(females.drop("row", "male", "sterile", "gone", "birth_year", "left_year"), herds)
    genotypes = gather_codes(sources, females, ledger)
    departures = None
    if config.census_year and listed.animals["left_year"].count():
        departures = count_departures(listed.animals.filter(CAN_BREED), config.census_year)
    population = assemble(sources, females, herds, genotypes, departures, ledger)

    complete = not ledger.failed
    counts = population.counts_by_breed()
    check_coverage(population, counts, complete, ledger)
    check_only_carriers(population, counts, listed, ledger)
    check_homozygotes(population, counts, sources.calls, ledger)
    check_mixture(population, ledger)
    check_bulls(population, catalogue.source, complete, ledger)
    check_parentage(population, ledger)
    if population.pedigree is not None:
        report_completeness(population.pedigree, ledger)
    return population


def in_order(females: pl.DataFrame, herds: pl.DataFrame) -> pl.DataFrame:
    """Sort the females by farm, group and age. They come sorted by ID, so one stable sort is enough.

    Args:
        females: The present animals.
        herds: The farms.

    Returns:
        The females, with herd (her farm's row) and id_rank.
    """
    herd_rows = positions(names_of(females["herd_id"]), herds["herd_id"]).cast(pl.Int32)
    herd = herd_rows.gather(females["herd_id"].to_physical())
    key = (herd * 2 + females["replacement"]) * (MAX_AGE + 2) + females["age"].fill_null(MAX_AGE + 1)
    order = pl.Series(np.argsort(key.to_numpy(), kind="stable").astype(np.uint32))
    return females.with_columns(herd=herd)[order].with_columns(id_rank=order)


def assemble(
    sources: Sources,
    females: pl.DataFrame,
    herds: pl.DataFrame,
    genotypes: Genotypes,
    departures: pl.DataFrame | None,
    ledger: Ledger,
) -> Population:
    """Put a population together.

    Args:
        sources: The inputs; its catalogue gives the bulls.
        females: The present animals, as `in_order` gives them.
        herds: The farms.
        genotypes: Of those females and bulls, and of their relatives.
        departures: As in `Population`.
        ledger: Gains the findings on breeds.
    """
    listed = sources.listed
    catalogue = sources.catalogue
    animals = females.select("animal_id", "herd", "replacement", "age")
    bulls = catalogue.bulls
    if "semen" in females.columns:
        animals = animals.with_columns(females["semen"])
    if breeds := settle_breeds(females, herds, listed, catalogue, ledger):
        animals = animals.with_columns(breed=breeds.animals)
        bulls = bulls.with_columns(breed=breeds.bulls)
    pedigree = None
    if sources.lineage is not None:
        pedigree = place_pedigree(sources.lineage, females, herds, bulls["bull_id"], breeds, genotypes)
    return Population(
        sources.loci,
        herds.with_columns(breed=breeds.herds) if breeds else herds.drop("breed"),
        animals,
        genotypes.codes,
        bulls,
        genotypes.bull_codes,
        ledger.findings,
        breeds=breeds.names if breeds else [],
        chances=genotypes.chances,
        bull_chances=genotypes.bull_chances,
        departures=departures,
        id_ranks=females["id_rank"].to_numpy(),
        pedigree=pedigree,
    )


def _females(listed: Listed, catalogue: BullsTable, min_age: int, ledger: Ledger) -> pl.DataFrame:
    """The animals that stay on the farms, each in her group; the tables' other rows are accounted for."""
    males = listed.animals.filter("male")
    sterile = listed.animals.filter("sterile")
    females = listed.animals.filter(CAN_BREED) if males.height or sterile.height else listed.animals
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
        ledger.leave_out("animals", "unable to breed", sterile.select("row", id="animal_id"))
        ledger.leave_out("animals", "gone by the census", gone.select("row", id="animal_id"))
        ledger.leave_out("animals", REFUSED, listed.refused)
    if males.height:
        who = f"{counted(males.height, 'male')} ({few(males['animal_id'])})"
        message = f"{listed.source}: left out of the herds: {who}."
        ledger.tell("warning" if males.height > females.height else "note", "males_left_out", message)
    if sterile.height:
        who = f"{counted(sterile.height, 'female')} ({few(sterile['animal_id'])})"
        ledger.tell("note", "sterile_left_out", f"{listed.source}: left out as unable to breed: {who}.")
    if gone.height:
        who = f"{counted(gone.height, 'animal')} ({few(gone['animal_id'])})"
        ledger.tell("note", "gone_left_out", f"{listed.source}: left out as gone by the census: {who}.")
    ledger.use("bulls", "catalogue", len(bulls))
    ledger.leave_out("bulls", REFUSED, catalogue.refused)
    return females
