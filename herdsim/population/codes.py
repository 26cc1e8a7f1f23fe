"""Each animal's genotype, from all the files and statuses that speak of her."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import counted
from herdsim.inputs.animals import names_of
from herdsim.inputs.genotypes.calls import FileCalls
from herdsim.inputs.statuses import Stated
from herdsim.loci import MISSING, Locus
from herdsim.population.counting import any_call
from herdsim.population.doubtful_calls import (
    refuse_only_carriers,
    refuse_unread,
    tell_doubtful_males,
    without_doubtful_males,
)
from herdsim.population.dropped_calls import account_for_dropped
from herdsim.population.ids.positions import positions
from herdsim.population.ids.roster import Rows, account_for_samples, make_roster, without_untested_relatives
from herdsim.population.ids.samples import NOBODY, match_samples
from herdsim.population.ledger import GENOTYPE_WORDS, Ledger, few
from herdsim.population.population import CHANCES
from herdsim.population.sources import Sources

Codes = NDArray[np.int8]
Cells = tuple[NDArray[np.integer], int]  # some rows, and a column
_TABLE_NAMES = {"animal": "animals", "bull": "bulls", "pedigree": "pedigree"}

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
    # As in `Pedigree`, but for everyone in it who is not among the females: bulls and sires too.
    relative_rows: Rows
    relative_codes: Codes
    relative_chances: pl.DataFrame

    def with_females_as_relatives(self, pedigree_rows: Rows) -> "Genotypes":
        """For a choice among the females, after which the others still count. `pedigree_rows` are theirs."""
        rows, codes, chances = _by_pedigree_row(pedigree_rows, self.codes, self.chances)
        rows = np.concatenate([rows, self.relative_rows])
        order = np.argsort(rows)
        return replace(
            self,
            relative_rows=rows[order],
            relative_codes=np.concatenate([codes, self.relative_codes])[order],
            relative_chances=pl.concat([chances, self.relative_chances]).sort("row", "locus"),
        )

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


def gather_codes(sources: Sources, females: pl.DataFrame, ledger: Ledger) -> Genotypes:
    """Merge what the genotype files and the tables' statuses say of each animal.

    Args:
        sources: The inputs.
        females: Those on the farms, with animal_id, herd_id, sire_id and, with a pedigree, pedigree_row.
        ledger: Gains the match rates and the conflicts.

    Returns:
        The genotypes of `females`, of the bulls, and of everyone else in the pedigree who has any.
    """
    loci = sources.loci
    listed = sources.listed
    catalogue = sources.catalogue
    tables = [("animal", listed.source, listed.stated)]
    if sources.lineage is not None:
        tables.append(("pedigree", sources.lineage.source, sources.lineage.stated))
    sire_id = females["sire_id"]
    sire_ids = sire_id.unique().drop_nulls().cast(pl.String).sort()
    roster = make_roster(females, sire_ids, listed, catalogue, sources.lineage, ledger)
    targets = [match_samples(file, roster.known, sources.other_ids, ledger) for file in sources.calls.files]
    targets = account_for_samples(sources.calls, targets, roster, ledger)
    with_statuses = pl.concat(_with_a_status(stated) for _, _, stated in tables)
    roster, targets = without_untested_relatives(roster, targets, with_statuses)
    ids = roster.known["id"].head(roster.wanted)
    files, doubts = without_doubtful_males(sources.calls.files, targets, roster.animals, loci)
    codes = _merge_files(files, targets, ids, loci, ledger)

    # A call that one table disputes stays unknown, whatever the next one says.
    disputed: list[Cells] = []
    stated_chances = [doubts.with_columns(pl.col("row") + roster.animals)]
    for kind, source, stated in tables:
        stated_chances.append(_merge_statuses(codes, ids, stated, loci, kind, source, disputed, ledger))
    others = ids.slice(roster.animals)
    males = ids.slice(roster.animals, roster.males - roster.animals)
    disputed_bulls: list[Cells] = []
    of_bulls = _merge_statuses(
        codes[roster.animals :],
        males,
        catalogue.stated,
        loci,
        "bull",
        catalogue.source,
        disputed_bulls,
        ledger,
    )
    stated_chances.append(of_bulls.with_columns(pl.col("row") + roster.animals))
    disputed += [(rows + roster.animals, column) for rows, column in disputed_bulls]
    for rows, column in disputed:
        codes[rows, column] = MISSING
    refuse_only_carriers(codes[: roster.animals], loci, ledger)
    refuse_unread(codes[: roster.animals], ids.head(roster.animals), listed, loci, ledger)
    every_table = [(source, stated) for _, source, stated in tables] + [(catalogue.source, catalogue.stated)]
    matched_files = list(zip(files, targets, strict=True))
    account_for_dropped(codes, ids, roster.animals, loci, matched_files, every_table, ledger)
    doubts = doubts.filter(pl.col("row") < len(males))
    tell_doubtful_males(doubts, codes[roster.animals :], others, loci, ledger)
    chances = pl.concat(stated_chances).unique(["row", "locus"], keep="last").sort("row", "locus")
    chances = chances.filter(codes[chances["row"].to_numpy(), chances["locus"].to_numpy()] == MISSING)

    # The spare last row serves a bull who shares his ID with a cow, which has been reported.
    male_codes = np.concatenate(
        [codes[roster.animals : roster.males], np.full((1, len(loci)), MISSING, np.int8)]
    )
    of_others = chances.filter(pl.col("row") >= roster.animals).with_columns(pl.col("row") - roster.animals)
    of_males = of_others.filter(pl.col("row") < len(males))
    bulls = positions(catalogue.bulls["bull_id"], males).fill_null(len(males)).to_numpy()
    sires = positions(sire_ids, males).fill_null(len(males)).to_numpy()
    relative_codes = codes[roster.animals :][: len(roster.pedigree_rows)]
    return Genotypes(
        codes[: roster.animals],
        chances.filter(pl.col("row") < roster.animals),
        male_codes[bulls],
        _chances_of(of_males, bulls),
        positions(names_of(sire_id), sire_ids).cast(pl.Int32).gather(sire_id.to_physical()),
        sire_ids,
        male_codes[sires],
        _chances_of(of_males, sires),
        *_by_pedigree_row(roster.pedigree_rows, relative_codes, of_others),
    )


def _with_a_status(stated: Stated) -> pl.Series:
    if not stated.loci:
        return stated.codes["animal_id"].clear()
    has_code = pl.any_horizontal(stated.codes[name].is_not_null() for name in stated.loci)
    return pl.concat([stated.codes.filter(has_code)["animal_id"], stated.chances["animal_id"]])


def _by_pedigree_row(rows: Rows, codes: Codes, chances: pl.DataFrame) -> tuple[Rows, Codes, pl.DataFrame]:
    """Those that have a call, in the pedigree's order; and the chances, by the pedigree's rows."""
    called = np.flatnonzero(any_call(codes))
    called = called[np.argsort(rows[called])]
    chances = chances.filter(pl.col("row") < len(rows))
    chances = chances.with_columns(row=rows[chances["row"].to_numpy()].astype(np.int64))
    return rows[called], codes[called], chances.sort("row", "locus")


def _chances_of(chances: pl.DataFrame, rows: NDArray[np.integer]) -> pl.DataFrame:
    """Those of `rows`, numbered as in it."""
    if chances.is_empty():
        return chances
    places = pl.DataFrame({"row": rows.astype(np.int64), "place": np.arange(len(rows))})
    return chances.join(places, "row").with_columns(row="place").drop("place").sort("row", "locus")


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
                rows = target[samples]
                new = file.codes[samples]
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
    codes: Codes,
    ids: pl.Series,
    stated: Stated,
    loci: list[Locus],
    kind: str,
    source: str,
    unsettled: list[Cells],
    ledger: Ledger,
) -> pl.DataFrame:
    """Add a table's statuses to `codes`, which has a row for each of `ids`; unknown where the two disagree.

    Returns the stated chances that no genotype settles. `kind` is "animal", "bull" or "pedigree".
    `unsettled` gains the cells on which they disagree.
    """
    chances = [pl.DataFrame(schema=CHANCES)]
    cases = []
    at = positions(stated.codes["animal_id"], ids) if stated.loci else pl.Series(dtype=pl.UInt32)
    rows = at.drop_nulls().to_numpy()
    for column, locus in enumerate(loci):
        if locus.name not in stated.loci:
            continue
        listed = stated.codes[locus.name].filter(at.is_not_null()).fill_null(MISSING).to_numpy()
        called = codes[rows, column]
        clash = (called != listed) & (called != MISSING) & (listed != MISSING)
        codes[rows, column] = np.where(clash, MISSING, np.maximum(called, listed))
        disputed = rows[clash]
        said = in_words(listed[clash])
        called = called[clash]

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
            unsettled.append((np.append(disputed, suspects), column))
            detail = said + f" in the {_TABLE_NAMES[kind]} table; " + in_words(called) + " by genotype"
            ledger.conflict(f"{kind}_status", locus.name, who, detail)
            cases.append(who + f" at {locus.name}")
    if cases:
        ban = ", so a carrier ban leaves the bull out" if kind == "bull" else ""
        ledger.tell(
            "major",
            f"{kind}_status_conflict",
            f"{source}: the stated status disagrees with the genotype for {few(pl.concat(cases).sort())}. "
            f"These count as unknown{ban}. See "
            "checks/conflicts.csv, and correct one side.",
        )
    return pl.concat(chances)
