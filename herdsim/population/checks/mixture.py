"""Whether farms differ as breeds do, when no table gives a breed."""

import numpy as np
from numpy.typing import NDArray

from herdsim.findings import some
from herdsim.population.counting import genotype_counts
from herdsim.population.ledger import Ledger
from herdsim.population.population import Population

# Farms of one breed differ a little by the bulls that each has used, and large data make that significant.
LEAST_FST = 0.02
LEAST_Z = 5.0
MOST_FARMS = 1_000  # evenly spaced ones show the spread as well as all would


def check_mixture(population: Population, ledger: Ledger) -> None:
    """Warn if farms' frequencies differ as breeds' do, by Fst, when no table gives a breed.

    Args:
        population: The population.
        ledger: Gains the findings.
    """
    herds = population.herds
    if population.breeds or herds.height < 2:
        return
    ends = np.append(0, (herds["cows_listed"] + herds["heifers_listed"]).cum_sum().to_numpy())
    farms = np.unique(np.linspace(0, herds.height - 1, MOST_FARMS).round().astype(int))
    counts = np.array([genotype_counts(population.codes[ends[farm] : ends[farm + 1]]) for farm in farms])
    cases = []
    for index, locus in enumerate(population.loci):
        alleles = 2 * counts[:, index].sum(axis=1)
        unwanted = counts[:, index] @ np.arange(3)
        unwanted = unwanted[alleles > 0]
        alleles = alleles[alleles > 0]
        if (fst := _fst(alleles, unwanted)) > LEAST_FST:
            freq = (unwanted / alleles)[alleles >= np.median(alleles) / 2]
            cases.append((-fst, f"{locus.name} ({freq.min():.0%} to {freq.max():.0%})"))
    if cases:
        message = (
            f"Farms' frequencies differ far beyond chance at {some(text for _, text in sorted(cases))}, "
            "as between breeds. Here every cow meets every bull, which evens them out. If the farms keep "
            "different breeds, add a column `breed` to the animals (or herds) and bulls tables."
        )
        ledger.tell("warning", "farms_differ", message)


def _fst(alleles: NDArray[np.int64], unwanted: NDArray[np.int64]) -> float:
    """The share of the variance that lies between farms; 0 unless chance is ruled out."""
    total = alleles.sum()
    freedom = len(alleles) - 1
    if freedom < 1 or not 0 < unwanted.sum() < total:
        return 0.0
    observed = np.stack([unwanted, alleles - unwanted])
    expected = observed.sum(axis=1, keepdims=True) / total * alleles
    pearson = ((observed - expected) ** 2 / expected).sum()
    # With few calls on a farm, Pearson's statistic overstates at a rare allele, and G at a common one.
    g = 2 * (observed * np.log(np.maximum(observed, 1) / expected)).sum()
    variance = 2 / (9 * freedom)  # Wilson and Hilferty's normal approximation
    z = (np.cbrt(min(pearson, g) / freedom) - 1 + variance) / np.sqrt(variance)
    return float((pearson - freedom) / total) if z > LEAST_Z else 0.0
