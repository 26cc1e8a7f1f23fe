"""Each animal's genotype, from all the files and statuses that speak of her."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import counted
from herdsim.inputs.animals import Listed, names_of
from herdsim.inputs.bulls import BullsTable
from herdsim.inputs.genotypes.calls import Calls, FileCalls
from herdsim.inputs.statuses import Stated
from herdsim.loci import MISSING, Locus
from herdsim.population.counting import any_call
from herdsim.population.doubtful_calls import (
    refuse_only_carriers,
    refuse_unread,
    tell_doubtful_males,
    without_doubtful_males,
)
from herdsim.population.ids.roster import Rows, account_for_samples, make_roster
from herdsim.population.ids.samples import NOBODY, match_samples, positions
from herdsim.population.ledger import GENOTYPE_WORDS, Ledger, few
from herdsim.population.population import CHANCES

Codes = NDArray[np.int8]

ALMOST_SURE = 0.95
_BLOCK = 8192  # samples moved at a time, to stay in the processor's cache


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
    catalogue: BullsTable,
    ledger: Ledger,
) -> Genotypes:
    """The genotypes of `females` (animal_id, herd_id, sire_id), of their sires and of the bulls."""
    sire_id = females["sire_id"]
    sire_ids = sire_id.unique().drop_nulls().cast(pl.String).sort()
    roster = make_roster(females, sire_ids, listed, catalogue, ledger)
    targets = [match_samples(file, roster.known, ledger) for file in calls.files]
    targets = account_for_samples(calls, targets, roster, ledger)
    files, doubts = without_doubtful_males(calls.files, targets, roster.animals, loci)
    codes = _merge_files(files, targets, roster.known["id"].head(roster.wanted), loci, ledger)

    ids = roster.known["id"].head(roster.wanted)
    chances = _merge_statuses(codes, ids, listed.stated, loci, "animal", listed.source, ledger)
    refuse_only_carriers(codes[: roster.animals], loci, ledger)
    refuse_unread(codes[: roster.animals], ids.head(roster.animals), listed, loci, ledger)

    males = ids.slice(roster.animals)
    # The spare last row serves a bull or sire who shares his ID with a cow, which has been reported.
    male_codes = np.concatenate([codes[roster.animals :], np.full((1, len(loci)), MISSING, np.int8)])
    of_males = pl.concat(
        [
            doubts,
            chances.filter(pl.col("row") >= roster.animals).with_columns(pl.col("row") - roster.animals),
            _merge_statuses(male_codes, males, catalogue.stated, loci, "bull", catalogue.source, ledger),
        ]
    ).unique(["row", "locus"], keep="last")
    of_males = of_males.filter(
        male_codes[of_males["row"].to_numpy(), of_males["locus"].to_numpy()] == MISSING
    )
    tell_doubtful_males(doubts, male_codes, males, loci, ledger)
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


def in_words(codes: Codes) -> pl.Series:
    return pl.Series(codes).replace_strict(GENOTYPE_WORDS, return_dtype=pl.String)


def _merge_files(
    files: list[FileCalls], targets: list[Rows], ids: pl.Series, loci: list[Locus], ledger: Ledger
) -> Codes:
    """A row for each of `ids`, missing where files conflict. `targets` has each file's samples' rows."""
    column_of = {locus.name: index for index, locus in enumerate(loci)}
    codes = np.full((len(ids), len(loci)), MISSING, np.int8)
    filled = np.zeros(len(loci), bool)
    disputed: dict[int, list[Rows]] = {}
    for file, target in zip(files, targets, strict=True):
        columns = np.array([column_of[site.locus] for site in file.sites], np.intp)
        whole = np.array_equal(columns, np.arange(len(loci)))
        for turn in _without_repeats(target):
            for samples in np.split(turn, range(_BLOCK, len(turn), _BLOCK)):
                rows, new = target[samples], file.codes[samples]
                place = rows if whole else np.ix_(rows, columns)
                if filled[columns].any():
                    old = codes[place]
                    clash = (old != new) & (old != MISSING) & (new != MISSING)
                    for site in np.flatnonzero(clash.any(axis=0)):
                        disputed.setdefault(columns[site], []).append(rows[clash[:, site]])
                    new = np.maximum(old, new)  # MISSING is below every code
                codes[place] = new
            filled[columns] = True
    clashing = {column: np.unique(np.concatenate(rows)) for column, rows in disputed.items()}
    for column, rows in clashing.items():
        codes[rows, column] = MISSING
        name = loci[column].name
        ledger.conflict("between_files", name, ids.gather(rows), _versions(files, targets, name, rows))
    if clashing:
        animals = ids.gather(np.unique(np.concatenate(list(clashing.values())))).sort()
        ledger.tell(
            "warning",
            "conflicting_calls",
            f"Samples of the same animal disagree on {counted(sum(map(len, clashing.values())), 'call')}, "
            f"which now count as missing ({few(animals)}). See checks/conflicts.csv; if there are many, "
            "check each file's allele coding.",
        )
    return codes


def _without_repeats(target: Rows) -> list[NDArray[np.uint32]]:
    """The matched samples, in rounds within which no animal comes twice."""
    samples = pl.Series(target != NOBODY).arg_true().to_numpy()
    seen = np.zeros(target.max(initial=0) + 2, bool)  # the spare last place takes NOBODY
    seen[target] = True
    if np.count_nonzero(seen[:-1]) == len(samples):
        return [samples]
    turn = pl.DataFrame({"row": target[samples]}).select(pl.int_range(pl.len()).over("row")).to_series()
    return [samples[turn.to_numpy() == number] for number in turn.unique()]


def _versions(files: list[FileCalls], targets: list[Rows], locus: str, rows: Rows) -> pl.Series:
    """What each file says, for each of the sorted `rows`."""
    said = []
    for file, target in zip(files, targets, strict=True):
        for site in (index for index, site in enumerate(file.sites) if site.locus == locus):
            samples = np.flatnonzero(np.isin(target, rows) & (file.codes[:, site] != MISSING))
            text = in_words(file.codes[samples, site]) + f" in {file.path}"
            said.append(pl.DataFrame({"row": target[samples], "text": text}))
    return pl.concat(said).group_by("row").agg(pl.col("text").sort().str.join("; ")).sort("row")["text"]


def _merge_statuses(
    codes: Codes, ids: pl.Series, stated: Stated, loci: list[Locus], kind: str, source: str, ledger: Ledger
) -> pl.DataFrame:
    """Add a table's statuses to `codes`, which has a row for each of `ids`; unknown where the two disagree.

    Returns the stated chances that no genotype settles. `kind` is "animal" or "bull".
    """
    chances, cases = [pl.DataFrame(schema=CHANCES)], []
    at = positions(stated.codes["animal_id"], ids) if stated.loci else pl.Series(dtype=pl.UInt32)
    rows = at.drop_nulls().to_numpy()
    for column, locus in enumerate(loci):
        if locus.name not in stated.loci:
            continue
        listed = stated.codes[locus.name].filter(at.is_not_null()).fill_null(MISSING).to_numpy()
        called = codes[rows, column]
        clash = (called != listed) & (called != MISSING) & (listed != MISSING)
        codes[rows, column] = np.where(clash, MISSING, np.maximum(called, listed))
        disputed, said, called = rows[clash], in_words(listed[clash]), called[clash]

        probable = stated.chances.filter(locus=locus.name)
        probable = probable.with_columns(row=positions(probable["animal_id"], ids), locus=column)
        probable = probable.drop_nulls("row").select(*CHANCES).cast(pl.Schema(CHANCES))
        # A call settles a chance, but does not clear an animal that is almost surely a carrier.
        suspects = probable.filter(pl.col("carrier") + pl.col("homozygous") >= ALMOST_SURE)["row"].to_numpy()
        suspects = suspects[codes[suspects, column] == 1]
        codes[suspects, column] = MISSING
        chances.append(probable.filter(codes[probable["row"].to_numpy(), column] == MISSING))
        said = said.extend_constant("almost surely an unwanted allele", len(suspects))
        called = np.append(called, np.ones(len(suspects), np.int8))
        if len(who := ids.gather(np.append(disputed, suspects))):
            detail = said + f" in the {kind}s table; " + in_words(called) + " by genotype"
            ledger.conflict(f"{kind}_status", locus.name, who, detail)
            cases.append(who + f" at {locus.name}")
    if cases:
        ledger.tell(
            "major",
            f"{kind}_status_conflict",
            f"{source}: the stated status disagrees with the genotype for {few(pl.concat(cases).sort())}. "
            f"These count as unknown{', so a carrier ban leaves the bull out' * (kind == 'bull')}. See "
            "checks/conflicts.csv, and correct one side.",
        )
    return pl.concat(chances)
