"""A locus of interest, and how genotypes at it are coded."""

from dataclasses import dataclass
from typing import Literal

# Codes are int8: −1 two unwanted alleles, 0 one, 1 none. Mask this before any arithmetic.
MISSING = -128

Goal = Literal["eliminate", "introduce"]
Effect = Literal["neutral", "embryo_lethal", "calf_lethal"]


@dataclass(frozen=True)
class Locus:
    name: str
    allele: str  # unwanted when the goal is to eliminate it, the only wanted one otherwise
    variant_id: str | None = None
    chrom: str | None = None
    pos: int | None = None
    goal: Goal = "eliminate"
    effect: Effect = "neutral"
    cost: float | None = None  # per affected conception
    penetrance: float = 1.0  # share of a lethal's homozygotes that die
    target: float | None = None  # its own headline threshold, on the unwanted allele
    code: str | None = None  # the letters of its status codes, where its name does not show them
    merit_effect: float | None = None  # what each copy of the named allele adds to a new bull's merit
    ref_allele: str | None = None  # the variant's REF, where the allele's letters alone could mean two indels

    @property
    def lethal(self) -> bool:
        return self.effect != "neutral"

    @property
    def death(self) -> float:
        """The chance that two unwanted alleles kill, by the loci table."""
        return self.penetrance if self.lethal else 0.0
