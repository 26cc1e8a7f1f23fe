"""Checks on the bulls' genotypes, and on daughters against their sires."""

import numpy as np
import polars as pl

from herdsim.findings import counted, some
from herdsim.loci import MISSING
from herdsim.population.codes import in_words
from herdsim.population.ledger import Ledger, few
from herdsim.population.population import Population

_BLOCK = 32_768  # daughters compared at a time, to stay in the processor's cache


def check_bulls(population: Population, source: str, complete: bool, ledger: Ledger) -> None:
    codes, ids = population.bull_codes, population.bulls["bull_id"]
    if not codes.size:
        return
    unknown, chances = codes == MISSING, population.bull_chances
    unknown[chances["row"].to_numpy(), chances["locus"].to_numpy()] = False
    if chances.height:
        probable = ids.gather(chances["row"].unique().sort())
        slight = (chances["carrier"] + chances["homozygous"] <= 0.05).any()
        message = (
            f"{source}: the status of {counted(len(probable), 'bull')} is a probability "
            f"({few(probable)}). It is drawn in each replicate, and a ban treats it as a carrier's."
        ) + " To count a chance of 1% as free, set `free_up_to: 0.01`." * slight
        ledger.tell("warning", "suspect_status", message)
    if unknown.all():
        if complete:
            message = (
                f"{source}: no bull ({few(ids, 3)}) has a genotype or a status at any locus. Use the IDs of "
                "the genotype files, add the bulls' file to `genotypes`, or add a status column for each "
                "locus."
            )
            ledger.tell("error", "no_ids_match", message)
        return
    names = np.array([locus.name for locus in population.loci])
    if len(untested := names[unknown.all(axis=0)]):
        message = (
            f"{source}: no bull has a genotype or a status at {some(untested)}, so their alleles are drawn "
            "and a carrier ban leaves no bull. Add their status."
        )
        ledger.tell("major", "bulls_untested", message)
    if (partly := unknown[:, ~unknown.all(axis=0)].any(axis=1)).any():
        share = population.bulls["share"].to_numpy()[partly].sum()
        ledger.tell(
            "major" if share > 0.25 else "warning",
            "bulls_unknown",
            f"{source}: the status at some locus is unknown for {counted(partly.sum(), 'bull')} with "
            f"{share:.0%} of the use ({few(ids.filter(pl.Series(partly)))}). It is drawn in each replicate, "
            "and a carrier ban treats it as a carrier's.",
        )
    fatal = np.array([locus.lethal and locus.penetrance == 1 for locus in population.loci])
    rows, columns = np.nonzero((codes == -1) & fatal)
    if len(rows):
        cases = ids.gather(rows) + " at " + pl.Series(names[columns])
        message = (
            f"{source}: bulls are homozygous for a lethal: {few(cases)}. They are kept as given, and pass "
            "it to every calf. Check the allele and status."
        )
        ledger.tell("major", "lethal_homozygotes", message)


def check_parentage(population: Population, sire_ids: pl.Series, ledger: Ledger) -> None:
    """A daughter cannot be homozygous for an allele that her sire lacks."""
    sire = population.animals["sire"]
    loci, hits = len(population.loci), [np.empty(0, np.intp)]
    # The spare last row stands for an unknown sire.
    sire_codes = np.concatenate([population.sire_codes, np.zeros((1, loci), np.int8)])
    for start in range(0, len(sire) if sire.count() else 0, _BLOCK):
        # Only 1 × −1 gives −1: a product with MISSING wraps round to −128 or 0.
        product = sire_codes.take(sire.slice(start, _BLOCK).fill_null(-1).to_numpy(), axis=0)
        product *= population.codes[start : start + _BLOCK]
        hits.append(start * loci + np.flatnonzero(product == -1))
    cases, columns = np.divmod(np.concatenate(hits), max(loci, 1))
    if not len(cases):
        return
    ids = population.animals["animal_id"]
    for column in np.unique(columns):
        rows = cases[columns == column]
        fathers = sire.gather(rows).to_numpy()
        hers, his = in_words(population.codes[rows, column]), in_words(population.sire_codes[fathers, column])
        detail = hers + "; sire " + sire_ids.gather(fathers) + " has " + his
        ledger.conflict("mendelian", population.loci[column].name, ids.gather(rows), detail)
    animals = ids.gather(np.unique(cases))
    message = (
        f"The recorded sire cannot have given the genotype of {counted(len(animals), 'animal')} "
        f"({few(animals)}). Their own calls are kept. See checks/conflicts.csv, and check their parentage."
    )
    ledger.tell("warning", "mendelian_conflicts", message)
