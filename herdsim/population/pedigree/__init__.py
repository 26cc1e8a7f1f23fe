"""The pedigree: who descends from whom, checked and in order of descent."""

from herdsim.population.pedigree.pedigree import UNKNOWN, Pedigree

__all__ = ["UNKNOWN", "Pedigree"]
