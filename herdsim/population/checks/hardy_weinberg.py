"""Observed against expected genotypes, with the exact test of Wigginton, Cutler and Abecasis (2005)."""

import math

import numpy as np
import polars as pl

from herdsim.loci import Locus
from herdsim.population.counting import counts_by, genotype_counts
from herdsim.population.population import Population

SIGNIFICANT = 0.05
CLASSES = ("free", "heterozygous", "homozygous")
SCHEMA = pl.Schema(
    dict.fromkeys(("locus", "level", "unit"), pl.String)
    | dict.fromkeys(("called", *(f"observed_{name}" for name in CLASSES)), pl.Int64)
    | dict.fromkeys((*(f"expected_{name}" for name in CLASSES), "p_value"), pl.Float64)
    | {"remark": pl.String}
)


def exact_p(free: int, heterozygous: int, homozygous: int) -> float:
    """The chance, given the allele counts, of a number of heterozygotes no likelier than that observed.

    Args:
        free: The number of animals with no unwanted allele.
        heterozygous: With one.
        homozygous: With two.
    """
    total = free + heterozygous + homozygous
    rare = heterozygous + 2 * min(free, homozygous)
    if rare == 0:
        return 1.0
    common = 2 * total - rare
    mean = rare * common / (2 * total)
    # Beyond 40 standard deviations a probability is below the smallest float.
    reach = 40 * mean / math.sqrt(total) + 1000
    first = max(int(mean - reach), 0)
    first += (first + rare) % 2
    last = min(rare, int(mean + reach))
    if not first <= heterozygous <= last:
        return 0.0
    below = np.arange(first, last - 1, 2, dtype=np.float64)
    steps = np.log((rare - below) * (common - below) / ((below + 1) * (below + 2)))
    logs = np.concatenate([[0.0], np.cumsum(steps)])
    weights = np.exp(logs - logs.max())
    no_likelier = logs <= logs[(heterozygous - first) // 2] + 1e-7  # ties, despite rounding
    return min(float(weights[no_likelier].sum() / weights.sum()), 1.0)


def expected_counts(free: int, heterozygous: int, homozygous: int) -> tuple[float, float, float]:
    """The numbers with no, one and two unwanted alleles under random mating: n(1 − q)², 2nq(1 − q) and nq².

    Args:
        free: The observed number with no unwanted allele.
        heterozygous: With one.
        homozygous: With two.
    """
    total = free + heterozygous + homozygous
    q = (heterozygous + 2 * homozygous) / (2 * total) if total else 0.0
    return total * (1 - q) ** 2, total * 2 * q * (1 - q), total * q * q


def _remark(locus: Locus, observed: list[int], expected: float, p: float) -> str:
    homozygous = observed[2]
    if not sum(observed):
        return "No calls."
    if not observed[1] and not (observed[0] and homozygous):
        return "Only one allele is present."
    why = (
        "as they are for a lethal" if locus.lethal else "which suggests a lethal, selection or crossbreeding"
    )
    if not homozygous and (expected >= 3 or p < SIGNIFICANT):
        return f"Homozygotes are missing (none, against {expected:,.1f} expected), {why}."
    if not homozygous:
        return f"No homozygotes, but only {expected:.2g} would be expected: too few to tell."
    if p >= SIGNIFICANT:
        return "Genotypes are as expected from the allele frequency."
    if homozygous < expected:
        return f"Some homozygotes are missing ({homozygous:,}, against {expected:,.1f} expected)."
    return "More homozygotes than expected, as with mixed breeds or farms, inbreeding or genotyping errors."


def hardy_weinberg(population: Population) -> pl.DataFrame:
    """A row for each locus in the population, each region and each breed."""
    listed = pl.col("cows_listed") + pl.col("heifers_listed")
    sizes = population.herds.group_by("region", maintain_order=True).agg(listed.sum())
    units = []
    overall = np.zeros((len(population.loci), 3), np.int64)
    start = 0
    for region, size in sizes.iter_rows():
        counts = genotype_counts(population.codes[start : start + size])
        overall += counts
        start += size
        if region is not None:
            units.append(("region", region, counts))
    if breeds := population.breeds:
        breed = population.animals["breed"].to_numpy()
        within = counts_by(population.codes, breed, len(breeds))
        head = np.bincount(breed)
        units += [("breed", breeds[number], within[number]) for number in np.flatnonzero(head)]
    rows = []
    for index, locus in enumerate(population.loci):
        for level, unit, counts in [("population", "all", overall), *units]:
            observed = counts[index].tolist()
            expected = expected_counts(*observed)
            p = exact_p(*observed)
            verdict = (p if sum(observed) else None, _remark(locus, observed, expected[2], p))
            rows.append((locus.name, level, unit, sum(observed), *observed, *expected, *verdict))
    return pl.DataFrame(rows, schema=SCHEMA, orient="row")
