"""Whether the living homozygotes fit each locus's declared allele and effect."""

import numpy as np
from numpy.typing import NDArray

from herdsim.findings import some
from herdsim.inputs.bulls import alleles_at
from herdsim.inputs.genotypes.calls import Calls
from herdsim.loci import Locus
from herdsim.population.checks.hardy_weinberg import SIGNIFICANT, exact_p, expected_counts
from herdsim.population.ledger import Ledger
from herdsim.population.population import Population


def check_homozygotes(
    population: Population, by_breed: NDArray[np.int64], calls: Calls, ledger: Ledger
) -> None:
    """Hold the living homozygotes against those expected within each breed, where mating is.

    Args:
        population: The population.
        by_breed: Its called animals, as [breed, locus, genotype].
        calls: Give each locus's other allele.
        ledger: Gains the findings.
    """
    survivors = []
    deficient = []
    level = SIGNIFICANT / max(len(population.loci) * len(by_breed), 1)
    for index, locus in enumerate(population.loci):
        counts = by_breed[:, index].sum(axis=0).tolist()
        breeds = by_breed[:, index].tolist()
        called = sum(counts)
        homozygous = counts[2]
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
