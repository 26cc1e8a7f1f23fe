"""The few words beside a cow: the bulls that she is kept from and why, and any limit that failed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from herdsim.model.arrays import UNKNOWN, Flags, Ints
from herdsim.planning.mating_list.allocation import NO_BULL, Pairs
from herdsim.planning.mating_list.cows import NO_SEMEN, SEMEN_WANTED, FarmCows
from herdsim.planning.mating_list.terms import ListBulls, LocusCosts

# The chance of an affected calf that is worth a remark. A carrier bull on a carrier's granddaughter has 1/32.
NOTABLE_RISK = 0.025
RELATED = -1  # in place of a locus
BULLS_NAMED = 2  # or one more, which is no longer than "and 1 more"


@dataclass(frozen=True)
class Hazards:
    """Matings that would risk an affected calf or pass `max_inbreeding`. Each array has one for each."""

    cow: Ints
    bull: Ints
    locus: Ints  # or RELATED
    given: Flags  # whether he is one of her three bulls all the same


def find_hazards(
    loci: LocusCosts, bulls: ListBulls, cows: FarmCows, pairs: Pairs, choices: Sequence[Ints]
) -> Hazards:
    """Find the hazards among the bulls that the farm will use, and those that would be best but for them.

    Args:
        loci: How each locus counts.
        bulls: Those on offer.
        cows: The farm's.
        pairs: Its possible matings.
        choices: Each cow's first, second and third bull.

    Returns:
        The hazards.
    """
    at_hand = np.zeros(len(bulls.rows) + 1, bool)  # NO_BULL points to the last
    at_hand[np.concatenate(choices)] = True
    at_hand = at_hand[:-1]
    on_offer = pairs.eligible.any(axis=0)
    if on_offer.any():
        worth = bulls.merit_money - bulls.price
        at_hand |= on_offer & (worth >= worth[at_hand].min(initial=worth[on_offer].max()))

    first = choices[0]
    straws = np.bincount(first[first != NO_BULL], minlength=len(at_hand))
    by_straws = np.argsort(-straws, kind="stable")  # so that a remark names the most used
    by_straws = by_straws[at_hand[by_straws]]

    passing = cows.passing
    could_matter = passing.max(axis=0)[:, None] * bulls.passing[:, by_straws] >= NOTABLE_RISK
    locus, position = np.nonzero(could_matter & loci.harmful[:, None])
    bull = by_straws[position]
    risky = passing[:, locus] * bulls.passing[locus, bull] >= NOTABLE_RISK
    risky_cow, which = np.nonzero(risky & pairs.eligible[:, bull])
    related_cow, position = np.nonzero(((pairs.excess_inbreeding > 0) & pairs.eligible)[:, by_straws])

    cow = np.concatenate([risky_cow, related_cow])
    bull = np.concatenate([bull[which], by_straws[position]])
    locus = np.concatenate([locus[which], np.full(len(related_cow), RELATED)])
    given = np.any([choice[cow] == bull for choice in choices], axis=0)
    # If her own bull has a hazard, then that hazard is not why she was kept from others.
    accepted = np.zeros((len(first), len(loci.names) + 1), bool)
    hers = first[cow] == bull
    accepted[cow[hers], locus[hers]] = True
    told = given | ~accepted[cow, locus]
    return Hazards(cow[told], bull[told], locus[told], given[told])


def write_remarks(
    cows: pl.DataFrame, hazards: pl.DataFrame, by_scenario: bool, has_pedigree: bool
) -> pl.Series:
    """Put each cow's remark together.

    Args:
        cows: A row for each, with `semen`, `age`, `replacement`, `bull`, `bull_id`, and the flags `eligible`,
            `carrier_mating`, `too_inbred`, `beyond_share` and `unchecked`.
        hazards: `cow` (a row of `cows`), `bull_id`, `locus` (null for inbreeding) and `given`.
        by_scenario: Whether the shares are a scenario's.
        has_pedigree: If not, the lists say once that inbreeding was not checked, and not beside every cow.

    Returns:
        The remarks, null where there is nothing to say.
    """
    semen = pl.col("semen").replace_strict(dict(enumerate(SEMEN_WANTED)))
    among = "of the scenario " if by_scenario else ""
    failure = (
        pl.when(pl.col("semen") == NO_SEMEN)
        .then(pl.lit("not to be mated: her semen is none"))
        .when(~pl.col("eligible"))
        .then(pl.format(f"no bull: none {among}for her breed has {{}} semen", semen))
        .when(pl.col("bull") == NO_BULL)
        .then(pl.lit("no bull: all of hers have reached their max_matings"))
    )
    share = "the scenario's share" if by_scenario else "max_share"
    notes = {
        "carrier_mating": "breaks the limit on carrier matings: every bull left is a carrier like her",
        "too_inbred": "breaks max_inbreeding: no bull within it is left for her",
        "beyond_share": f"takes her bull beyond {share}, so that the other limits hold",
    }
    parts = [
        failure,
        *(pl.when(flag).then(pl.lit(note)) for flag, note in notes.items()),
        pl.col("hazards"),
        pl.when(has_pedigree, "unchecked").then(pl.lit("inbreeding not checked: parents unknown")),
        pl.when("replacement", pl.col("age") == UNKNOWN).then(pl.lit("age unknown: check that she is ready")),
    ]
    described = cows.with_row_index("cow").join(_described(hazards), "cow", "left", maintain_order="left")
    remarks = described.select(pl.concat_str(parts, separator="; ", ignore_nulls=True))
    return remarks.to_series().replace("", None)


def _described(hazards: pl.DataFrame) -> pl.DataFrame:
    """`cow`, and `hazards` such as 'kept from B07, B12: both may carry HH1'."""
    unnamed = pl.col("count").cast(pl.Int64) - BULLS_NAMED
    more = pl.when(unnamed > 1).then(pl.format(" and {} more", unnamed)).otherwise(pl.lit(""))
    named = pl.when(unnamed > 1).then(pl.col("bull_id").list.head(BULLS_NAMED)).otherwise("bull_id")
    action = pl.when("given").then(pl.lit("a risk with")).otherwise(pl.lit("kept from"))
    reason = pl.format("both may carry {}", "locus").fill_null("too closely related")
    return (
        hazards.group_by("cow", "given", "locus", maintain_order=True)
        .agg(pl.col("bull_id").head(BULLS_NAMED + 1), count=pl.len())
        .sort("cow", ~pl.col("given"), maintain_order=True)
        .select("cow", hazards=pl.format("{} {}{}: {}", action, named.list.join(", "), more, reason))
        .group_by("cow", maintain_order=True)
        .agg("hazards")
        .select(pl.col("cow").cast(pl.UInt32), pl.col("hazards").list.join("; "))
    )
