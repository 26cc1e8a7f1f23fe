"""Tested animals against their tested parents: the Mendelian conflicts."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import counted
from herdsim.loci import MISSING
from herdsim.population.codes import Codes, in_words
from herdsim.population.counting import any_call, genotype_counts
from herdsim.population.ledger import Ledger, few
from herdsim.population.pedigree import UNKNOWN, Pedigree
from herdsim.population.pedigree.generations import marked, renumbered
from herdsim.population.population import Population

_BLOCK = 32_768  # offspring compared at a time, to stay in the processor's cache
# Dams are doubted when their calves conflict with them this often, against the rate with unrelated cows.
_DOUBTFUL_RATE = 0.4
_FEWEST_CONFLICTS = 10
_CASES = dict.fromkeys(("row", "locus"), pl.Int64) | dict.fromkeys(("own", "sire", "dam"), pl.Int8)


def check_parentage(population: Population, ledger: Ledger) -> None:
    """Report each call that the recorded parents cannot have given. No call and no link is changed.

    A calf cannot be homozygous for an allele that a parent lacks, nor have an allele that both parents lack.

    Args:
        population: The population.
        ledger: Gains the conflicts and the findings.
    """
    pedigree = population.pedigree
    if pedigree is None:
        return
    tested = [
        (pedigree.animal_rows, population.codes),
        (pedigree.bull_rows, population.bull_codes),
        (pedigree.relative_rows, pedigree.relative_codes),
    ]
    place, parent_codes = _tested_parents(pedigree, tested)
    frames = [pl.DataFrame(schema=_CASES)]
    if_unrelated = 0.0
    for rows, codes in tested:
        has_tested_parent = (place[pedigree.sire[rows]] != UNKNOWN) | (place[pedigree.dam[rows]] != UNKNOWN)
        compared = np.flatnonzero(has_tested_parent & any_call(codes))
        for start in range(0, len(compared), _BLOCK):
            block = compared[start : start + _BLOCK]
            own = codes.take(block, axis=0)
            sire = parent_codes.take(place[pedigree.sire[rows[block]]], axis=0)
            dam = parent_codes.take(place[pedigree.dam[rows[block]]], axis=0)
            both_lack = (own == 0) & (sire == dam) & (np.abs(sire) == 1)
            conflicts = np.flatnonzero(_opposed(own, sire) | _opposed(own, dam) | both_lack)
            calves, loci = np.divmod(conflicts, own.shape[1])
            columns = [rows[block[calves]], loci, own[calves, loci], sire[calves, loci], dam[calves, loci]]
            frames.append(pl.DataFrame(columns, _CASES, orient="col"))
            if_unrelated += _conflicts_with_unrelated_dams(own, sire, dam)
    cases = pl.concat(frames)
    if cases.height:
        _report(cases, population, pedigree, if_unrelated, ledger)


def _opposed(own: Codes, parent: Codes) -> NDArray[np.bool_]:
    """Only 1 × −1 gives −1: a product with MISSING wraps round to −128 or 0."""
    return own * parent == -1


def _tested_parents(
    pedigree: Pedigree, tested: list[tuple[NDArray[np.int32], Codes]]
) -> tuple[NDArray[np.int32], Codes]:
    """Each pedigree row's place among the tested parents, and their codes. A last row serves UNKNOWN."""
    is_parent = marked(pedigree.sire, len(pedigree)) | marked(pedigree.dam, len(pedigree))
    all_rows = []
    all_codes = []
    for rows, codes in tested:
        chosen = is_parent[rows] & any_call(codes)
        all_rows.append(rows[chosen])
        all_codes.append(codes[chosen])
    all_codes.append(np.full((1, pedigree.relative_codes.shape[1]), MISSING, np.int8))
    return renumbered(np.concatenate(all_rows), len(pedigree)), np.concatenate(all_codes)


def _conflicts_with_unrelated_dams(own: Codes, sire: Codes, dam: Codes) -> float:
    """The conflicts with dams to be expected if the tested dams were dealt to the calves at random."""
    has_dam = dam != MISSING
    if not has_dam.any():
        return 0.0
    dams = genotype_counts(dam)
    expected = np.zeros(own.shape[1])
    for code in (1, -1):
        rules_her_out = (own == -code) | ((own == 0) & (sire == code))
        expected += np.count_nonzero(rules_her_out & has_dam, axis=0) * dams[:, 1 - code]
    return float((expected / np.maximum(dams.sum(axis=1), 1)).sum())


def _report(
    cases: pl.DataFrame, population: Population, pedigree: Pedigree, if_unrelated: float, ledger: Ledger
) -> None:
    rows = cases["row"].to_numpy()
    own = cases["own"].to_numpy()
    against = {}
    parts = [in_words(own)]
    for role, parents in (("sire", pedigree.sire), ("dam", pedigree.dam)):
        codes = cases[role].to_numpy()
        against[role] = _opposed(own, codes) | (own == 0)
        name = pedigree.ids.gather(np.maximum(parents[rows], 0))
        said = f"{role} " + name + " has " + in_words(np.where(against[role], codes, 0))
        parts.append(said.set(pl.Series(~against[role]), None).alias(role))
    details = pl.select(pl.concat_str(parts, separator="; ", ignore_nulls=True)).to_series()
    cases = cases.with_columns(animal_id=pedigree.ids.gather(rows), detail=details)
    for (column,), at_locus in cases.group_by("locus"):
        ledger.conflict("mendelian", population.loci[column].name, at_locus["animal_id"], at_locus["detail"])

    animals = cases["animal_id"].unique().sort()
    message = (
        f"The recorded parents cannot have given the genotype of {counted(len(animals), 'animal')} "
        f"({few(animals)}). Their own calls are kept. See checks/conflicts.csv, and check their parentage."
    )
    ledger.tell("warning", "mendelian_conflicts", message)
    with_dams = np.count_nonzero(against["dam"])
    if with_dams >= max(_FEWEST_CONFLICTS, _DOUBTFUL_RATE * if_unrelated):
        message = (
            f"Calves' genotypes conflict with their recorded dams' {with_dams:,} times, where cows picked at "
            f"random would give about {if_unrelated:,.0f}. The column of dams may hold recipients or rearing "
            "dams, and the results would then be wrong. Name the column of genetic dams as dam_id under "
            "`columns`, or write null for it. See checks/conflicts.csv."
        )
        ledger.tell("major", "recipient_dams", message)
