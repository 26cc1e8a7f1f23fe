"""Genotype probabilities from a pedigree, one locus at a time. Read `plain.py` first, then `inference.py`."""
