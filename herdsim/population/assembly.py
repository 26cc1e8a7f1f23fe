"""Listed animals, bulls and calls → a population, with every row accounted for."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from herdsim.findings import counted
from herdsim.inputs.animals import Listed, names_of
from herdsim.inputs.bulls import Catalogue
from herdsim.inputs.genotypes.calls import Calls
from herdsim.limits import MAX_AGE
from herdsim.loci import Locus
from herdsim.population.counting import any_call
from herdsim.population.ledger import Ledger, few
from herdsim.population.matching import NOBODY, explain_unmatched, match_samples, positions
from herdsim.population.merging import Codes, Rows, merge_files, merge_status
from herdsim.population.population import Population


@dataclass(frozen=True)
class Roster:
    """Everyone whose genotype is wanted: the farms' animals in their final order, then bulls and sires."""

    known: pl.DataFrame  # id, herd_id; after those come the IDs that are in a table but are left out
    animals: int
    wanted: int


def assemble(
    loci: list[Locus],
    calls: Calls,
    females: pl.DataFrame,
    herds: pl.DataFrame,
    listed: Listed,
    catalogue: Catalogue,
    ledger: Ledger,
) -> tuple[Population, pl.Series]:
    """The population, and the ID of each row of its `sire_codes`."""
    animals = _in_order(females, herds)
    bull_ids, sire_names = catalogue.bulls["bull_id"], names_of(animals["sire_id"])
    roster = _roster(animals, listed, catalogue, ledger)
    targets = [match_samples(file, roster.known, ledger) for file in calls.files]
    targets = _account_for_samples(calls, targets, roster, ledger)
    codes = merge_files(calls.files, targets, roster.known["id"].head(roster.wanted), loci, ledger)

    males = roster.known["id"].slice(roster.animals, roster.wanted - roster.animals)
    male_codes = codes[roster.animals :]
    bull_rows = positions(bull_ids, males)
    # A bull has no row only if he shares his ID with a cow, which is an error.
    bulls = np.flatnonzero(bull_rows.is_not_null().to_numpy())
    genotyped = catalogue.stated.copy()
    genotyped[bulls] = male_codes[bull_rows.drop_nulls().to_numpy()]
    bull_codes = merge_status(genotyped, catalogue, loci, ledger)
    male_codes[bull_rows.drop_nulls().to_numpy()] = bull_codes[bulls]

    sire, sire_ids, sire_codes = _sires(animals["sire_id"], positions(sire_names, males), male_codes, ledger)
    animals = animals.select("animal_id", "herd", "replacement", "age", sire=sire)
    population = Population(
        loci,
        herds,
        animals,
        codes[: roster.animals],
        sire_codes,
        catalogue.bulls,
        bull_codes,
        ledger.findings,
    )
    return population, sire_ids


def _in_order(females: pl.DataFrame, herds: pl.DataFrame) -> pl.DataFrame:
    """They come sorted by ID, so one stable sort of whole numbers finishes the order."""
    herd_rows = positions(names_of(females["herd_id"]), herds["herd_id"]).cast(pl.Int32)
    herd = herd_rows.gather(females["herd_id"].to_physical())
    key = (herd * 2 + females["replacement"]) * (MAX_AGE + 2) + females["age"].fill_null(MAX_AGE + 1)
    columns = females.select("animal_id", "herd_id", "replacement", "age", "sire_id", herd=herd)
    return columns[np.argsort(key.to_numpy(), kind="stable")]


def _roster(animals: pl.DataFrame, listed: Listed, catalogue: Catalogue, ledger: Ledger) -> Roster:
    bull_ids = catalogue.bulls["bull_id"]
    sires = animals["sire_id"].unique().drop_nulls().cast(pl.String)
    males = pl.concat([bull_ids, sires]).unique().sort()
    unused = pl.concat(
        [listed.animals.filter("male")["animal_id"], listed.refused["id"], catalogue.refused["id"]]
    )
    others = pl.concat([males, unused.drop_nulls()]).unique(maintain_order=True)
    cows = animals["animal_id"].filter(animals["animal_id"].is_in(others.implode()))
    if len(both := bull_ids.filter(bull_ids.is_in(cows.implode()))):
        ledger.tell(
            "error",
            "bull_is_cow",
            f"{catalogue.source}: some bulls' IDs are also among the cows of {listed.source}: {few(both)}. "
            "If a bull is listed there, mark him M in a sex column or delete his row; if they are "
            "different animals, make the IDs differ.",
        )
    if len(dams := sires.filter(sires.is_in(cows.implode()) & ~sires.is_in(bull_ids.implode())).sort()):
        message = (
            f"{listed.source}: some sires are listed as cows, and count only as cows: {few(dams)}. Mark any "
            "bull M in a sex column."
        )
        ledger.tell("warning", "sire_is_cow", message)
    others = others.filter(~others.is_in(cows.implode()))
    known = pl.concat(
        [animals.select("herd_id", id="animal_id"), pl.DataFrame({"id": others})], how="diagonal"
    )
    return Roster(known, animals.height, animals.height + int(others.is_in(males.implode()).sum()))


def _account_for_samples(calls: Calls, targets: list[Rows], roster: Roster, ledger: Ledger) -> list[Rows]:
    """Record each file's matches; returns them without the animals that are left out."""
    sampled = np.zeros(roster.known.height + 1, bool)  # the spare last place takes NOBODY
    for target in targets:
        sampled[target] = True
    wanting = roster.known["id"].filter(pl.Series(~sampled[:-1]))
    for file, target in zip(calls.files, targets, strict=True):
        explain_unmatched(file, target, wanting, ledger)
        unmatched, unused = target == NOBODY, target >= roster.wanted
        matched = int((~unmatched).sum())
        ledger.files.append(
            (file.path, file.format, len(target), matched, len(target) - matched, len(file.sites))
        )
        ledger.use(file.path, "animal on a farm", int((~unmatched & (target < roster.animals)).sum()))
        ledger.use(file.path, "bull or sire", int((~unused & (target >= roster.animals)).sum()))
        samples = file.samples.select(id="sample_id").with_row_index("row", 1)
        ledger.leave_out(file.path, "ID is in no table", samples.filter(pl.Series(unmatched)))
        ledger.leave_out(file.path, "the animal is left out", samples.filter(pl.Series(unused)))
    return [np.where(target < roster.wanted, target, np.int32(NOBODY)) for target in targets]


def _sires(
    sire_id: pl.Series, rows: pl.Series, male_codes: Codes, ledger: Ledger
) -> tuple[pl.Series, pl.Series, Codes]:
    """Each animal's row among the sires that have a call, their IDs and their codes."""
    names = names_of(sire_id)
    useful = pl.Series(any_call(male_codes)).gather(rows).fill_null(False)
    useful &= names.is_in(sire_id.unique().cast(pl.String).implode())
    ids = names.filter(useful)
    sire = positions(names, ids).cast(pl.Int32).gather(sire_id.to_physical())
    if unknown := sire.null_count() - sire_id.null_count():
        strangers = sire_id.filter(sire.is_null()).unique().drop_nulls().cast(pl.String).sort()
        message = (
            f"The sire of {counted(unknown, 'animal')} has no genotype or status ({few(strangers)}), so he "
            "tells nothing about them."
        )
        ledger.tell("note" if len(ids) else "warning", "sires_unknown", message)
    return sire, ids, male_codes[rows.filter(useful).to_numpy()]
