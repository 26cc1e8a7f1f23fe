"""Whose genotype is wanted, and what the files say of each, with every sample accounted for."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import counted
from herdsim.inputs.animals import Listed, names_of
from herdsim.inputs.bulls import Catalogue
from herdsim.inputs.genotypes.calls import Calls
from herdsim.loci import MISSING, Locus
from herdsim.population.counting import any_call
from herdsim.population.ledger import Ledger, few
from herdsim.population.matching import NOBODY, explain_unmatched, match_samples, positions
from herdsim.population.merging import Codes, Rows, merge_files, merge_statuses


@dataclass(frozen=True)
class Roster:
    """Everyone whose genotype is wanted: the farms' animals in their final order, then bulls and sires."""

    known: pl.DataFrame  # id, herd_id; after those come the IDs that are in a table but are left out
    animals: int
    wanted: int


@dataclass(frozen=True)
class Genotypes:
    codes: Codes  # a row for each female
    chances: pl.DataFrame  # as in `Population`
    bull_codes: Codes
    bull_chances: pl.DataFrame
    sire: pl.Series  # each female's row among the sires, or null
    sire_ids: pl.Series  # sorted; with or without a call
    sire_codes: Codes
    sire_chances: pl.DataFrame

    def of(self, females: NDArray[np.integer], sires: NDArray[np.integer]) -> "Genotypes":
        """Those of some of the females, with some of the sires as the bulls."""
        return replace(
            self,
            codes=self.codes[females],
            chances=_chances_of(self.chances, females),
            bull_codes=self.sire_codes[sires],
            bull_chances=_chances_of(self.sire_chances, sires),
            sire=self.sire.gather(females),
        )


def gather_codes(
    loci: list[Locus],
    calls: Calls,
    females: pl.DataFrame,
    listed: Listed,
    catalogue: Catalogue,
    ledger: Ledger,
) -> Genotypes:
    """The genotypes of `females` (animal_id, herd_id, sire_id), of their sires and of the bulls."""
    roster = _roster(females, listed, catalogue, ledger)
    targets = [match_samples(file, roster.known, ledger) for file in calls.files]
    targets = _account_for_samples(calls, targets, roster, ledger)
    codes = merge_files(calls.files, targets, roster.known["id"].head(roster.wanted), loci, ledger)

    ids = roster.known["id"].head(roster.wanted)
    chances = merge_statuses(codes, ids, listed.stated, loci, "animal", listed.source, ledger)

    males = ids.slice(roster.animals)
    # The spare last row serves a bull or sire who shares his ID with a cow, which has been reported.
    male_codes = np.concatenate([codes[roster.animals :], np.full((1, len(loci)), MISSING, np.int8)])
    of_males = pl.concat(
        [
            chances.filter(pl.col("row") >= roster.animals).with_columns(pl.col("row") - roster.animals),
            merge_statuses(male_codes, males, catalogue.stated, loci, "bull", catalogue.source, ledger),
        ]
    ).unique(["row", "locus"], keep="last")
    of_males = of_males.filter(
        male_codes[of_males["row"].to_numpy(), of_males["locus"].to_numpy()] == MISSING
    )
    sire_id = females["sire_id"]
    sire_ids = sire_id.unique().drop_nulls().cast(pl.String).sort()
    sire = positions(names_of(sire_id), sire_ids).cast(pl.Int32).gather(sire_id.to_physical())
    bulls, sires = (
        positions(each, males).fill_null(len(males)).to_numpy()
        for each in (catalogue.bulls["bull_id"], sire_ids)
    )
    return Genotypes(
        codes[: roster.animals],
        chances.filter(pl.col("row") < roster.animals).sort("row", "locus"),
        male_codes[bulls],
        _chances_of(of_males, bulls),
        sire,
        sire_ids,
        male_codes[sires],
        _chances_of(of_males, sires),
    )


def _chances_of(chances: pl.DataFrame, rows: NDArray[np.integer]) -> pl.DataFrame:
    """Those of `rows`, numbered as in it."""
    if chances.is_empty():
        return chances
    places = pl.DataFrame({"row": rows.astype(np.int64), "place": np.arange(len(rows))})
    return chances.join(places, "row").with_columns(row="place").drop("place").sort("row", "locus")


def _roster(animals: pl.DataFrame, listed: Listed, catalogue: Catalogue, ledger: Ledger) -> Roster:
    bull_ids = catalogue.bulls["bull_id"]
    sires = animals["sire_id"].unique().drop_nulls().cast(pl.String)
    males = pl.concat([bull_ids, sires]).unique().sort()
    # Of the listed females, `animals` has all, or those that have not gone.
    left_out = listed.animals["male"].fill_null(False)
    if left_out.sum() + animals.height < len(left_out):
        left_out |= listed.animals["gone"]
    unused = pl.concat(
        [listed.animals["animal_id"].filter(left_out), listed.refused["id"], catalogue.refused["id"]]
    )
    others = pl.concat([males, unused.drop_nulls(), names_of(animals["sire_id"])]).unique(maintain_order=True)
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


def informative_sires(genotypes: Genotypes, ledger: Ledger) -> tuple[pl.Series, pl.Series, Codes]:
    """Each female's row among those of the sires that have a call, their IDs and their codes."""
    ids = genotypes.sire_ids
    daughters = np.bincount(genotypes.sire.drop_nulls().to_numpy(), minlength=len(ids))
    called = any_call(genotypes.sire_codes)
    useful = called & (daughters > 0)
    if unknown := int(daughters[~called].sum()):
        message = (
            f"The sire of {counted(unknown, 'animal')} has no genotype or status "
            f"({few(ids.filter(~called & (daughters > 0)))}), so he tells nothing about them."
        )
        ledger.tell("note" if useful.any() else "warning", "sires_unknown", message)
    rows = pl.Series(np.cumsum(useful) - 1, dtype=pl.Int32).set(pl.Series(~useful), None)
    return rows.gather(genotypes.sire), ids.filter(useful), genotypes.sire_codes[useful]
