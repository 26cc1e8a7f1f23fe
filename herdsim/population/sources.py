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
from herdsim.inputs.pedigree import PedigreeTable, read_pedigree
from herdsim.inputs.tables.grid import tidy
from herdsim.loci import Locus
from herdsim.population.ids import families
from herdsim.population.ids.columns import settle_id_columns
from herdsim.population.ids.positions import positions
from herdsim.population.ids.spellings import NO_OTHER_IDS, check_namesakes, find_respelt, tell_respelt
from herdsim.population.ledger import Ledger
from herdsim.population.pedigree.linking import Lineage, link_pedigree


@dataclass(frozen=True)
class Sources:
    """The inputs, each checked by itself, and the pedigree that links them."""

    loci: list[Locus]
    calls: Calls
    listed: Listed
    catalogue: BullsTable
    herds: pl.DataFrame | None
    herds_source: str
    other_ids: pl.DataFrame  # other_id, id: the bulls whom some files may know by a second ID
    lineage: Lineage | None


def read_sources(
    config: Config,
    loci: list[Locus],
    calls: Calls,
    frames: Mapping[str, pl.DataFrame],
    animals: AnimalsTable | None,
    ledger: Ledger,
) -> Sources | None:
    """Read all the tables, and link their pedigree.

    Args:
        config: Names the tables.
        loci: The variants to follow.
        calls: The genotype files' calls.
        frames: Stand in for the config's tables of the same names.
        animals: The animals table, if it has been read already.
        ledger: Gains the findings.

    Returns:
        The inputs, or None if there are no animals to be had.
    """
    animals = animals or read_animals(config, loci, frames.get("animals"))
    loci = with_positions(loci, calls)
    calls = _with_tidy_ids(calls)

    def has(kind: str) -> bool:
        return kind in frames or getattr(config, kind) is not None

    findings = ledger.findings
    listed = animals.listed
    findings += animals.findings
    catalogue = read_bulls(config, loci, calls, findings, frames.get("bulls")) if has("bulls") else None
    given = read_herds(config, findings, frames.get("herds")) if has("herds") else None
    ancestors = read_pedigree(config, loci, findings, frames.get("pedigree")) if has("pedigree") else None
    findings += check_linkage(loci)
    nobody = pl.Series(dtype=pl.String)
    bulls = catalogue.bulls["bull_id"] if catalogue else nobody
    calls = settle_id_columns(calls, [bulls, listed.animals["animal_id"] if listed else nobody], ledger)
    males = listed.animals["animal_id"].filter(listed.animals["male"]) if listed else nobody
    check_namesakes(pl.concat([bulls, males]), ledger)
    other_ids = _other_ids(catalogue, ancestors)
    if loci:  # or else the loci table's faults explain why nothing was found
        tables = (listed, catalogue, ancestors) if _has_parents(listed, ancestors) else (listed,)
        covered = {name for table in tables if table for name in table.stated.loci}
        _check_sources(config, calls, covered, has("animals"), ledger)
    if not has("animals"):
        calls = _with_bulls_own_ids(calls, bulls, other_ids, ledger)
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
    samples = pl.concat([nobody, *(file.samples["sample_id"] for file in calls.files)])
    lineage, listed = link_pedigree(config, listed, catalogue, ancestors, other_ids, samples, ledger)
    return Sources(loci, calls, listed, catalogue, given, herds_source, other_ids, lineage)


def _has_parents(listed: Listed | None, ancestors: PedigreeTable | None) -> bool:
    """Whether the statuses of bulls and ancestors may tell anything about the cows."""
    if ancestors is not None:
        return True
    return listed is not None and any(
        listed.animals[name].count() for name in ("sire_id", "dam_id", "mgs_id")
    )


def _other_ids(catalogue: BullsTable | None, ancestors: PedigreeTable | None) -> pl.DataFrame:
    """Each second ID with the one that it stands for, which is the catalogue's if it has the bull."""
    frames = [NO_OTHER_IDS]
    bulls = catalogue.bulls["bull_id"] if catalogue else NO_OTHER_IDS["id"]
    if catalogue:
        frames.append(pl.DataFrame({"other_id": catalogue.ancestry["other_id"], "id": bulls}))
    if ancestors:
        pairs = ancestors.other_ids
        at = positions(pairs["other_id"], bulls)
        respelt = find_respelt(pairs["other_id"], bulls)
        at = at.fill_null(at.clear(len(at)).scatter(respelt["index"], respelt["at"]))
        frames.append(pl.DataFrame({"other_id": pairs["animal_id"], "id": bulls.gather(at)}))
        frames.append(pairs.filter(at.is_null()).select("other_id", id="animal_id"))
    # An ID that is given to several bulls says nothing.
    return pl.concat(frames).drop_nulls().unique().filter(pl.col("other_id").is_unique()).sort("other_id")


def _with_bulls_own_ids(calls: Calls, bulls: pl.Series, other_ids: pl.DataFrame, ledger: Ledger) -> Calls:
    """Without an animals table, a bull's sample would otherwise pass for a cow."""
    files = []
    for file in calls.files:
        ids = file.samples["sample_id"]
        loose = positions(ids, bulls).is_null().arg_true()
        found = find_respelt(ids.gather(loose), bulls, other_ids).filter(pl.col("sex") != "F")
        rows = loose.gather(found["index"])
        tell_respelt(file.path, ids.gather(rows), bulls.gather(found["at"]), ledger)
        samples = file.samples.with_columns(ids.clone().scatter(rows, bulls.gather(found["at"])))
        files.append(replace(file, samples=samples))
    return replace(calls, files=files)


def _check_sources(config: Config, calls: Calls, covered: set[str], has_table: bool, ledger: Ledger) -> None:
    """The genotypes at each locus must come from a file, unless it is `covered` by a table's statuses."""
    for name, why in calls.absent.items():
        if name not in covered:
            ledger.tell("error", "locus_not_found", why, name)
        else:
            message = f"No genotype file has {name}, so only its statuses are used. {why}"
            ledger.tell("note", "locus_not_found", message, name)
    if not calls.files and not config.genotypes and not covered and not ledger.failed:
        statuses = ", or a status column for each locus to the animals table" if has_table else ""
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
