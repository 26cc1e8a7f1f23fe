"""The example's variants: six real ones, then invented SNPs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from herdsim.loci import Effect, Goal


@dataclass(frozen=True)
class ExampleVariant:
    name: str
    chrom: int
    pos: int
    ref: str
    alt: str
    freq: tuple[float, float, float]  # of alt: in Friesians, in Jerseys, and in any other breed
    effect: Effect = "neutral"
    goal: Goal = "eliminate"
    cost: int | None = None
    names_ref: bool = False
    target: float | None = None  # for the unwanted allele

    def by_breed(self, breeds: int) -> NDArray[np.float64]:
        """In each pure breed, then in the crossbred cows."""
        friesian, jersey, other = self.freq
        if breeds == 1:  # one blend, so that it has every variant
            return np.full(2, 0.8 * friesian + 0.2 * jersey)
        return np.array([friesian, jersey, *[other] * (breeds - 2), (friesian + jersey) / 2])

    @property
    def allele(self) -> str:
        """The one that the loci table names."""
        return self.ref if self.names_ref else self.alt

    @property
    def harmful(self) -> bool:
        return self.effect != "neutral"


# Positions are UMD3.1, from the Stothard group's BovineSNP50 v3 table. Holstein frequencies are those in
# J. B. Cole's wintermind/gene-editing. Costs are invented.
NAMED = (
    ExampleVariant("HH1", 5, 63_150_400, "C", "T", (0.019, 0, 0), "embryo_lethal", cost=200),
    ExampleVariant("HH3", 8, 95_410_507, "T", "C", (0.030, 0, 0), "embryo_lethal", cost=200),
    # 23.3% of US Jerseys were carriers (Sonstegard et al. 2013).
    ExampleVariant("JH1", 15, 15_707_169, "C", "T", (0, 0.233 / 2, 0), "embryo_lethal", cost=200),
    ExampleVariant("BLAD", 1, 145_114_963, "T", "C", (0.003, 0, 0), "calf_lethal", cost=400),
    ExampleVariant("HH4", 1, 1_277_227, "A", "C", (0.004, 0, 0), "embryo_lethal", cost=200),
    # β-casein. The frequencies, and the choice of T as the wanted letter, are placeholders.
    ExampleVariant("CSN2", 6, 87_181_619, "G", "T", (0.6, 0.75, 0.65), goal="introduce", target=0.2),
)
_MEGABASES = np.linspace(100, 40, 29)  # short of each autosome's length, or nearly


def variants(count: int, seed: int) -> list[ExampleVariant]:
    """The first `count`. A longer list starts with the shorter one."""
    chromosomes = sorted(range(1, 30), key=lambda chrom: any(named.chrom == chrom for named in NAMED))
    rng = np.random.default_rng(seed)
    result = list(NAMED[:count])
    for index in range(count - len(NAMED)):
        chrom = chromosomes[index % len(chromosomes)]
        # The index as the last digits keeps positions apart.
        pos = int(rng.integers(1, int(_MEGABASES[chrom - 1] * 100))) * 10_000 + index
        letters = ("AG", "GA", "CT", "TC", "AC", "GT")[rng.integers(6)]
        freq = round(rng.uniform(0.03, 0.5), 3)
        # The commoner allele is wanted. With the goal eliminate, these would count as defects in the totals.
        name = f"SNP{index + 1:04}"
        result.append(
            ExampleVariant(
                name, chrom, pos, letters[0], letters[1], (freq,) * 3, goal="introduce", names_ref=True
            )
        )
    return result
