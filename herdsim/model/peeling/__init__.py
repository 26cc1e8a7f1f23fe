"""Genotype probabilities from a pedigree, one locus at a time. Read the modules in this order:

- `plain.py`: iterative peeling, as simply as it can be written. `compiled.py` is the same, made fast.
- `cohorts.py`: the pedigree, sorted by year of birth.
- `pools.py`, `farm_effects.py` and `parentage.py`: the model for parents who are unknown or wrongly recorded.
- `inference.py`: peeling, with that model's parameters estimated alongside, using `information.py`.
- `sampling.py`: joint samples of all the genotypes, which a forecast's replicates start from.
- `tracing.py`: the ancestors through whom today's alleles came.

It assumes that the loci are unlinked, and that a test is never wrong, so a conflict is put down to parentage.
Animals may be chosen for testing by farm, age or pedigree, but not by their own result.

Terms:

- dosage: an animal's number of unwanted alleles, 0, 1 or 2. Her code is 1 − dosage.
- stated: a genotype that a herd book gives as a probability, and not as a test result.
- cohort: the animals born in one year.
- core: the animals that every round goes over, as `cohorts.py` chooses them.
- pool: an unknown-parent group, whose gametes a calf gets where a parent is unknown or wrongly recorded.
- stratum: the females of one breed on one farm.
- anterior and posterior: peeling's terms, as in `plain.py`, wherever they belong to an animal.
"""
