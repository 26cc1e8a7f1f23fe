"""Each animal's genotype, from all the files and lists that speak of her."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import counted
from herdsim.inputs.bulls import Catalogue
from herdsim.inputs.genotypes.calls import FileCalls
from herdsim.loci import MISSING, Locus
from herdsim.population.ledger import GENOTYPE_WORDS, Ledger, few
from herdsim.population.matching import NOBODY

Codes = NDArray[np.int8]
Rows = NDArray[np.int32]

_BLOCK = 8192  # samples moved at a time, to stay in the processor's cache


def in_words(codes: Codes) -> pl.Series:
    return pl.Series(codes).replace_strict(GENOTYPE_WORDS, return_dtype=pl.String)


def merge_files(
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


def _without_repeats(target: Rows) -> list[NDArray[np.intp]]:
    """The matched samples, in rounds within which no animal comes twice."""
    samples = np.flatnonzero(target != NOBODY)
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


def merge_status(genotyped: Codes, catalogue: Catalogue, loci: list[Locus], ledger: Ledger) -> Codes:
    """The bulls' codes from their calls and their stated status; unknown where the two disagree."""
    stated = catalogue.stated
    clash = (genotyped != stated) & (genotyped != MISSING) & (stated != MISSING)
    ids = catalogue.bulls["bull_id"]
    for column in np.flatnonzero(clash.any(axis=0)):
        rows = np.flatnonzero(clash[:, column])
        listed, called = in_words(stated[rows, column]), in_words(genotyped[rows, column])
        detail = listed + " in the bulls table; " + called + " by genotype"
        ledger.conflict("bull_status", loci[column].name, ids.gather(rows), detail)
    if clash.any():
        rows, columns = np.nonzero(clash)
        cases = ids.gather(rows) + " at " + pl.Series([locus.name for locus in loci]).gather(columns)
        ledger.tell(
            "major",
            "bull_status_conflict",
            f"{catalogue.source}: the stated status disagrees with the genotype for {few(cases)}. These "
            "count as unknown, so a carrier ban leaves the bull out. See checks/conflicts.csv, and correct "
            "one side.",
        )
    return np.where(clash, np.int8(MISSING), np.maximum(genotyped, stated))
