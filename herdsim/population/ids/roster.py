"""Whose genotype is wanted, and what became of every sample."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.inputs.animals import Listed
from herdsim.inputs.bulls import BullsTable
from herdsim.inputs.genotypes.calls import Calls
from herdsim.population.ids.positions import positions
from herdsim.population.ids.samples import NOBODY, explain_unmatched
from herdsim.population.ledger import Ledger, few
from herdsim.population.pedigree.generations import marked, renumbered
from herdsim.population.pedigree.linking import Lineage

Rows = NDArray[np.int32]

_RELATIVES_COMPARED = 200_000  # with unmatched samples, for near misses; millions would be slow


@dataclass(frozen=True)
class Roster:
    """Everyone whose genotype is wanted: the farms' animals in their final order, bulls and sires, and then
    the rest of the pedigree."""

    known: pl.DataFrame  # id, herd_id, male; after those come the IDs that are in a table but are left out
    animals: int  # where the farms' animals end
    males: int  # where the bulls and sires end
    wanted: int  # where the rest of the pedigree ends
    pedigree_rows: Rows  # of those from `animals` to `wanted`; empty without a pedigree


def make_roster(
    animals: pl.DataFrame,
    sires: pl.Series,
    listed: Listed,
    catalogue: BullsTable,
    lineage: Lineage | None,
    ledger: Ledger,
) -> Roster:
    """List everyone that a sample may belong to.

    Args:
        animals: The females on the farms, in order.
        sires: The IDs of their sires.
        listed: The animals table.
        catalogue: The bulls table.
        lineage: The pedigree, if there is one.
        ledger: Gains an error if a bull has the ID of a cow.
    """
    bulls = catalogue.bulls["bull_id"]
    both = animals["animal_id"].filter(animals["animal_id"].is_in(bulls.implode())).sort()
    if len(both):
        ledger.tell(
            "error",
            "bull_is_cow",
            f"{catalogue.source}: some bulls' IDs are also among the cows of {listed.source}: {few(both)}. "
            "If a bull is listed there, mark him M in a sex column or delete his row; if they are "
            "different animals, make the IDs differ.",
        )
    males = pl.concat([bulls, sires]).unique().sort()
    males = males.filter(~males.is_in(both.implode()))
    parts = [
        animals.select("herd_id", id="animal_id", male=False),
        pl.DataFrame({"id": males}).with_columns(male=True),
    ]
    unused = pl.concat([listed.refused["id"], catalogue.refused["id"]]).drop_nulls()
    pedigree_rows = np.empty(0, np.int32)
    if lineage is None:
        unused = pl.concat([_left_out(listed, animals.height), unused])
    else:
        pedigree_rows = lineage.rows_of_males(males)
        is_placed = marked(
            np.concatenate([animals["pedigree_row"].to_numpy(), pedigree_rows]), len(lineage.ids)
        )
        relatives = np.flatnonzero(~is_placed[:-1] & lineage.ids.is_not_null().to_numpy()).astype(np.int32)
        is_male = pl.Series(lineage.male[relatives])
        parts.append(pl.DataFrame({"id": lineage.ids.gather(relatives), "male": is_male.set(~is_male, None)}))
        pedigree_rows = np.concatenate([pedigree_rows, relatives])
    wanted = sum(part.height for part in parts)
    if len(unused):
        unused = unused.unique(maintain_order=True)
        for part in parts:
            taken = part["id"].filter(part["id"].is_in(unused.implode()))
            unused = unused.filter(~unused.is_in(taken.implode()))
        parts.append(pl.DataFrame({"id": unused}))
    known = pl.concat(parts, how="diagonal")
    return Roster(known, animals.height, animals.height + len(males), wanted, pedigree_rows)


def _left_out(listed: Listed, on_farms: int) -> pl.Series:
    """Of the listed females who can breed, the farms have all, or those that have not gone."""
    left_out = listed.animals["male"].fill_null(False) | listed.animals["sterile"]
    if left_out.sum() + on_farms < len(left_out):
        left_out |= listed.animals["gone"]
    return listed.animals["animal_id"].filter(left_out)


def account_for_samples(calls: Calls, targets: list[Rows], roster: Roster, ledger: Ledger) -> list[Rows]:
    """Record what became of each file's samples.

    Args:
        calls: The genotype files.
        targets: For each file, its samples' rows of the roster.
        roster: Everyone that a sample may belong to.
        ledger: Gains the counts and the findings.

    Returns:
        The targets, with NOBODY for the animals that are left out.
    """
    wanting = ~marked(np.concatenate([np.empty(0, np.int32), *targets]), roster.known.height)[:-1]
    wanting[roster.males + _RELATIVES_COMPARED : roster.wanted] = False
    for file, target in zip(calls.files, targets, strict=True):
        unmatched = target == NOBODY
        if unmatched.any():
            explain_unmatched(file, target, roster.known["id"].filter(wanting), ledger)
        matched = int((~unmatched).sum())
        ledger.files.append(
            (file.path, file.format, len(target), matched, len(target) - matched, len(file.sites))
        )
        start = 0
        for reason, end in (
            ("animal on a farm", roster.animals),
            ("bull or sire", roster.males),
            ("relative in the pedigree", roster.wanted),
        ):
            ledger.use(file.path, reason, int(((start <= target) & (target < end)).sum()))
            start = end
        samples = file.samples.select(id="sample_id").with_row_index("row", 1)
        ledger.leave_out(file.path, "ID is in no table", samples.filter(unmatched))
        ledger.leave_out(file.path, "the animal is left out", samples.filter(target >= roster.wanted))
    return [np.where(target < roster.wanted, target, np.int32(NOBODY)) for target in targets]


def without_untested_relatives(
    roster: Roster, targets: list[Rows], with_statuses: pl.Series
) -> tuple[Roster, list[Rows]]:
    """Keep, of the rest of the pedigree, only those with a sample or a status: most of it has neither.

    Args:
        roster: Everyone.
        targets: For each genotype file, its samples' rows of the roster.
        with_statuses: The IDs for which a table states a status or a probability.

    Returns:
        The shorter roster, and the samples' rows of it.
    """
    if roster.wanted == roster.males:
        return roster, targets
    is_kept = marked(np.concatenate([np.empty(0, np.int32), *targets]), roster.wanted)[:-1]
    is_kept[: roster.males] = True
    relatives = roster.known["id"].slice(roster.males, roster.wanted - roster.males)
    is_kept[roster.males + positions(with_statuses, relatives).drop_nulls().to_numpy()] = True
    kept = np.flatnonzero(is_kept)
    place = renumbered(kept, roster.wanted)
    known = roster.known.head(roster.wanted).filter(is_kept)
    pedigree_rows = roster.pedigree_rows[is_kept[roster.animals :]]
    shorter = replace(roster, known=known, wanted=len(kept), pedigree_rows=pedigree_rows)
    return shorter, [place[target] for target in targets]
