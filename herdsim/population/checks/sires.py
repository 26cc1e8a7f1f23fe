"""Checks on the bulls' genotypes."""

import numpy as np
import polars as pl

from herdsim.findings import counted, some
from herdsim.loci import MISSING
from herdsim.population.ledger import Ledger, few
from herdsim.population.population import Population


def check_bulls(population: Population, source: str, complete: bool, ledger: Ledger) -> None:
    """Report the bulls whose genotypes are unknown, only probable, or impossible.

    Args:
        population: The population.
        source: The bulls table, for messages.
        complete: False if an error explains a lack of calls.
        ledger: Gains the findings.
    """
    codes = population.bull_codes
    ids = population.bulls["bull_id"]
    if not codes.size:
        return
    unknown = codes == MISSING
    chances = population.bull_chances
    unknown[chances["row"].to_numpy(), chances["locus"].to_numpy()] = False
    if chances.height:
        probable = ids.gather(chances["row"].unique().sort())
        slight = (chances["carrier"] + chances["homozygous"] <= 0.05).any()
        message = (
            f"{source}: the status of {counted(len(probable), 'bull')} is a probability "
            f"({few(probable)}). It is drawn in each replicate, and a ban treats it as a carrier's."
        )
        if slight:
            message += " To count a chance of 1% as free, set `free_up_to: 0.01`."
        ledger.tell("warning", "suspect_status", message)
    if unknown.all():
        if complete:
            message = (
                f"{source}: no bull ({few(ids, 3)}) has a genotype or a status at any locus. Use the IDs of "
                "the genotype files, add the bulls' file to `genotypes`, or add a status column for each "
                "locus."
            )
            if _have_relatives(population):
                message += " Until then, their genotypes are inferred from their relatives' alone."
                ledger.tell("major", "bulls_untested", message)
            else:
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


def _have_relatives(population: Population) -> bool:
    """Whether any catalogue bull has offspring, or a parent with a call or other offspring."""
    pedigree = population.pedigree
    if pedigree is None:
        return False
    bulls = pedigree.bull_rows
    parents = np.concatenate([pedigree.sire[bulls], pedigree.dam[bulls]])
    family = np.concatenate([bulls, parents[parents >= 0]])
    others = np.delete(pedigree.sire, bulls)
    return bool(np.isin(others, family).any() or np.isin(pedigree.relative_rows, family).any())
