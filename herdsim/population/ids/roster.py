"""Whose genotype is wanted, and what became of every sample."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.inputs.animals import Listed, names_of
from herdsim.inputs.bulls import BullsTable
from herdsim.inputs.genotypes.calls import Calls
from herdsim.population.ids.samples import NOBODY, explain_unmatched
from herdsim.population.ledger import Ledger, few

Rows = NDArray[np.int32]


@dataclass(frozen=True)
class Roster:
    """Everyone whose genotype is wanted: the farms' animals in their final order, then bulls and sires."""

    known: pl.DataFrame  # id, herd_id; after those come the IDs that are in a table but are left out
    animals: int
    wanted: int


def make_roster(
    animals: pl.DataFrame, sires: pl.Series, listed: Listed, catalogue: BullsTable, ledger: Ledger
) -> Roster:
    bull_ids = catalogue.bulls["bull_id"]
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


def account_for_samples(calls: Calls, targets: list[Rows], roster: Roster, ledger: Ledger) -> list[Rows]:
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
