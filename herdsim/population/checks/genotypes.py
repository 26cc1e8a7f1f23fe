"""Checks on the genotypes of an assembled population."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import counted, some
from herdsim.inputs.bulls import alleles_at
from herdsim.inputs.genotypes.calls import Calls
from herdsim.loci import MISSING, Locus
from herdsim.population.checks.hardy_weinberg import SIGNIFICANT, exact_p, expected_counts
from herdsim.population.ledger import Ledger, few
from herdsim.population.merging import in_words
from herdsim.population.population import Population

_BLOCK = 8192  # daughters compared at a time, to stay in the processor's cache


def check_homozygotes(
    population: Population, by_breed: NDArray[np.int64], calls: Calls, ledger: Ledger
) -> None:
    """`by_breed` is [breed, locus, genotype]. Expectations are within breed, where mating is."""
    survivors, deficient, level = [], [], SIGNIFICANT / max(len(population.loci) * len(by_breed), 1)
    for index, locus in enumerate(population.loci):
        counts, breeds = by_breed[:, index].sum(axis=0).tolist(), by_breed[:, index].tolist()
        called, homozygous = sum(counts), counts[2]
        expected = sum(expected_counts(*breed)[2] for breed in breeds)
        always_fatal = locus.lethal and locus.penetrance == 1
        # With the other allele named, the free animals are the ones that look homozygous.
        if locus.lethal and homozygous > counts[0] and (always_fatal or homozygous > called / 2):
            _wrong_allele(locus, counts, calls, ledger)
        elif always_fatal and homozygous >= max(5, expected / 2):
            message = (
                f"{locus.name} is declared {locus.effect}, yet {homozygous:,} living animals are "
                f"homozygous, where a harmless allele would give {expected:,.0f}. Check its variant, "
                "allele, effect and penetrance."
            )
            ledger.tell("major", "lethal_homozygotes", message, locus.name)
        elif always_fatal and homozygous:
            survivors.append(f"{locus.name} ({homozygous:,})")
        elif not locus.lethal and not homozygous and min(exact_p(*breed) for breed in breeds) < level:
            deficient.append(f"{locus.name} ({expected:,.0f} expected)")
    if survivors:
        message = (
            f"Some living animals are homozygous for a lethal: {some(survivors)}. They are kept as called; "
            "suspect genotyping errors or partial penetrance."
        )
        ledger.tell("warning", "lethal_homozygotes", message)
    if deficient:
        message = (
            f"There are no homozygotes at {some(deficient)}, as if lethal, though declared neutral. Check "
            "the effect in the loci table."
        )
        ledger.tell("warning", "missing_homozygotes", message)


def _wrong_allele(locus: Locus, counts: list[int], calls: Calls, ledger: Ledger) -> None:
    others = " or ".join(sorted(alleles_at(locus, calls) - {locus.allele})) or "the other one"
    unwanted = locus.allele if locus.goal == "eliminate" else f"alleles other than {locus.allele}"
    ledger.tell(
        "major",
        "wrong_allele",
        f"{locus.name} is declared {locus.effect}, yet {counts[2]:,} of {sum(counts):,} living animals are "
        f"homozygous for {unwanted}. The wrong allele is probably named: if it should be {others}, "
        "correct the loci table. Until then, do not use this locus's results.",
        locus.name,
    )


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
    daughters = sire.is_not_null().arg_true().to_numpy()
    sires = sire.drop_nulls().to_numpy()
    loci, hits = len(population.loci), [np.empty(0, np.intp)]
    for start in range(0, len(sires), _BLOCK):
        # Only 1 × −1 gives −1: a product with MISSING wraps round to −128 or 0.
        product = population.sire_codes.take(sires[start : start + _BLOCK], axis=0)
        product *= population.codes.take(daughters[start : start + _BLOCK], axis=0)
        hits.append(start * loci + np.flatnonzero(product == -1))
    cases, columns = np.divmod(np.concatenate(hits), max(loci, 1))
    if not len(cases):
        return
    ids = population.animals["animal_id"]
    for column in np.unique(columns):
        rows, fathers = daughters[cases[columns == column]], sires[cases[columns == column]]
        hers, his = in_words(population.codes[rows, column]), in_words(population.sire_codes[fathers, column])
        detail = hers + "; sire " + sire_ids.gather(fathers) + " has " + his
        ledger.conflict("mendelian", population.loci[column].name, ids.gather(rows), detail)
    animals = ids.gather(daughters[np.unique(cases)])
    message = (
        f"The recorded sire cannot have given the genotype of {counted(len(animals), 'animal')} "
        f"({few(animals)}). Their own calls are kept. See checks/conflicts.csv, and check their parentage."
    )
    ledger.tell("warning", "mendelian_conflicts", message)
