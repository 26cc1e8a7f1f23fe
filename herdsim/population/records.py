"""Every animal ever listed, and the population that they made at an earlier census."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.config import Config
from herdsim.findings import Finding, HerdsimError, counted, raise_errors
from herdsim.inputs.animals import names_of
from herdsim.inputs.bulls import equal_shares
from herdsim.inputs.genotypes.calls import Calls
from herdsim.loci import Locus
from herdsim.population.breeds import breed_key, spellings, stated_breeds
from herdsim.population.building import CAN_BREED, assemble, in_order
from herdsim.population.codes import Genotypes, gather_codes
from herdsim.population.departures import count_departures
from herdsim.population.farms import build_farms
from herdsim.population.ids.positions import positions
from herdsim.population.ledger import Ledger, few
from herdsim.population.pedigree.placing import as_it_was
from herdsim.population.population import Population
from herdsim.population.sources import Sources, read_sources


@dataclass(frozen=True)
class Records:
    loci: list[Locus]
    # Every female, by animal_id. Columns: animal_id; herd_id, breed and sire_id (Enums); birth_year and
    # left_year; sire (row of `sires`). All but the first may be null. A breed has one spelling, and is the
    # farm's where the herds table alone gives it. With a pedigree, there is also pedigree_row.
    animals: pl.DataFrame
    codes: NDArray[np.int8]
    sires: pl.DataFrame  # every sire, genotyped or not, by sire_id; his breed where a table states it
    sire_codes: NDArray[np.int8]
    findings: list[Finding]
    _sources: Sources
    _genotypes: Genotypes

    @property
    def todays_bulls(self) -> pl.DataFrame:
        """The merit and the breed, as written, of each bull in the bulls table, if there is one."""
        catalogue = self._sources.catalogue
        return catalogue.bulls.select("merit", breed=catalogue.breeds)

    def present(self, year: int) -> pl.Series:
        """Which of `animals` the census of that year counted."""
        born = self.animals["birth_year"]
        left = self.animals["left_year"]
        return (born <= year).fill_null(False) & (left > year).fill_null(True)

    def calves(self, year: int) -> NDArray[np.int64]:
        """For each of `sires`, his daughters born in that year."""
        sire = self.animals["sire"].filter(self.animals["birth_year"] == year).drop_nulls()
        return np.bincount(sire.to_numpy(), minlength=self.sires.height)


def read_records(
    config: Config, loci: list[Locus], calls: Calls, frames: Mapping[str, pl.DataFrame] | None = None
) -> Records:
    """Read every animal ever listed. Raises HerdsimError with every error in the tables.

    Args:
        config: Names the tables, of which that of bulls is optional.
        loci: The variants to follow.
        calls: The genotype files' calls.
        frames: Stand in for the config's tables of the same names.
    """
    ledger = Ledger(list(calls.findings))
    sources = read_sources(config, loci, calls, frames or {}, None, ledger)
    raise_errors(ledger.findings)
    assert sources is not None
    listed = sources.listed
    catalogue = sources.catalogue
    females = listed.animals.filter(CAN_BREED)
    genotypes = gather_codes(sources, females, ledger)
    raise_errors(ledger.findings)
    if sources.lineage is not None:
        genotypes = genotypes.with_females_as_relatives(females["pedigree_row"].to_numpy())

    ids = genotypes.sire_ids
    of_sire = stated_breeds(equal_shares("", ids), listed)
    of_bull = catalogue.breeds.gather(positions(ids, catalogue.bulls["bull_id"]))
    of_sire = of_bull.fill_null(of_sire)
    breed = females["breed"].cast(pl.String)
    if sources.herds is not None:
        farm = positions(names_of(females["herd_id"]), sources.herds["herd_id"])
        breed = breed.fill_null(sources.herds["breed"].gather(farm).gather(females["herd_id"].to_physical()))
    spelling = spellings(breed.unique(), of_sire)
    breed = breed.replace(spelling).cast(pl.Enum(sorted(set(spelling.values()))))
    animals = females.select(
        "animal_id", "herd_id", "sire_id", "birth_year", "left_year", breed=breed, sire=genotypes.sire
    )
    if sources.lineage is not None:
        animals = animals.with_columns(females["pedigree_row"])
    sires = pl.DataFrame({"sire_id": ids, "breed": of_sire.replace(spelling)})
    has_no_end = females["gone"] & females["left_year"].is_null()
    if has_no_end.any():
        marked = animals["animal_id"].filter(has_no_end)
        message = (
            f"{listed.source}: there is no date of leaving for {counted(len(marked), 'animal')} marked as "
            f"gone ({few(marked)}), so no earlier census counts them. That leaves the earlier herds short "
            "of those who left. Give their left_date."
        )
        ledger.tell("major", "no_left_year", message)
        # Leaving in her year of birth, she is in no census, but still counts among her sire's calves.
        animals = animals.with_columns(
            left_year=pl.when(has_no_end).then("birth_year").otherwise("left_year")
        )
    if len(undated := animals.filter(pl.col("birth_year").is_null())["animal_id"]):
        message = (
            f"{listed.source}: there is no year of birth for {counted(len(undated), 'animal')} "
            f"({few(undated)}), so no earlier census counts them."
        )
        ledger.tell("warning", "no_birth_year", message)
    return Records(
        sources.loci,
        animals,
        genotypes.codes,
        sires,
        genotypes.sire_codes,
        ledger.findings,
        sources,
        genotypes,
    )


def population_at(
    records: Records,
    year: int,
    min_age: int,
    sires: NDArray[np.int64] | None = None,
    crosses: Collection[str] = (),
) -> Population:
    """The population at an earlier census, whose pedigree has no cow born later.

    The bulls' shares are those of that year's calves, and they have no merit. The herds table's sizes are
    today's, and are not used.

    Args:
        records: Every animal ever listed.
        year: The year of the census.
        min_age: The age from which a female is a cow.
        sires: The bulls, as rows of `records.sires`; by default the sires of that year's calves. If given,
            the pedigree has only them, the dated females of `records`, and their ancestors.
        crosses: The breeds of cows that get bulls of other breeds, and so say little about their sire's.
    """
    sources = records._sources
    ledger = Ledger()
    listed = records._sources.listed
    age = (year - pl.col("birth_year")).cast(pl.Int8)
    females = (
        records.animals.with_row_index("record")
        .filter(records.present(year))
        .with_columns(age=age, replacement=age < min_age)
    )
    if females.is_empty():
        raise HerdsimError(
            f"{listed.source}: no female was present in {year}. Choose a year within the data."
        )
    if len(homeless := females.filter(pl.col("herd_id").is_null())["animal_id"]):
        raise HerdsimError(
            f"{listed.source}: there is no farm for {counted(len(homeless), 'animal')} present in {year} "
            f"({few(homeless)}). Give the herd_id that each had."
        )
    regions = listed.regions
    if sources.herds is not None:
        stated = sources.herds.select("herd_id", "region").drop_nulls()
        regions = pl.concat([stated, regions]).unique("herd_id", keep="first")
    herds = build_farms(females, replace(listed, regions=regions), None, "", ledger)
    females = in_order(females, herds)

    calves = records.calves(year)
    has_given_sires = sires is not None
    sires = np.flatnonzero(calves) if sires is None else np.unique(sires)
    catalogue = equal_shares(listed.source, records.sires["sire_id"].gather(sires))
    if total := calves[sires].sum():
        catalogue = replace(catalogue, bulls=catalogue.bulls.with_columns(share=calves[sires] / total))
    catalogue = replace(catalogue, breeds=_sire_breeds(records, sires, year, crosses, ledger))
    genotypes = records._genotypes.of(females["record"].to_numpy(), sires)
    departures = count_departures(records.animals, year)
    population = assemble(
        replace(sources, catalogue=catalogue), females, herds, genotypes, departures, ledger
    )
    raise_errors(ledger.findings)
    if population.pedigree is None:
        return population
    # One breed's farms are run without breeds, where other breeds' calls would distort the frequency.
    dated = records.animals.drop_nulls("birth_year")["pedigree_row"].to_numpy() if has_given_sires else None
    return replace(population, pedigree=as_it_was(population.pedigree, year, dated))


def _sire_breeds(
    records: Records, sires: NDArray[np.int64], year: int, crosses: Collection[str], ledger: Ledger
) -> pl.Series:
    """Where no table says, the commonest among his daughters by then, or else among his first ones."""
    stated = records.sires["breed"].gather(sires)
    if not stated.has_nulls() or not records.animals["breed"].count():
        return stated
    keys = set(map(breed_key, crosses))
    crossed = pl.col("breed").is_in(
        [name for name in names_of(records.animals["breed"]) if breed_key(name) in keys]
    )
    usual = (
        records.animals.drop_nulls(["sire", "breed", "birth_year"])
        .group_by("sire", "breed", pl.col("birth_year").clip(lower_bound=year))
        .len()
        .sort("birth_year", crossed, "len", "breed", descending=[False, False, True, False])
        .unique("sire", keep="first")
    )
    rows = pl.DataFrame({"sire": sires}, {"sire": pl.Int32})
    breeds = stated.fill_null(
        rows.join(usual, "sire", "left", maintain_order="left")["breed"].cast(pl.String)
    )
    if taken := stated.null_count() - breeds.null_count():
        message = f"No table gives the breed of {counted(taken, 'sire')}, so each has his daughters'."
        ledger.tell("note", "sire_breeds", message)
    return breeds
