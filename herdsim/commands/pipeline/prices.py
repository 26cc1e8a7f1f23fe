"""A population apart from its prices, so that new prices in the tables do not peel the pedigree again."""

import hashlib
from dataclasses import replace
from pathlib import Path

from herdsim.population.population import Population

_WITH_PRICES = ("population.json", "bulls.arrow")


def without_prices(population: Population) -> Population:
    """Without the loci's costs, the bulls' prices, and the findings, which may quote either."""
    return replace(
        population,
        loci=[replace(locus, cost=None) for locus in population.loci],
        bulls=population.bulls.drop("price", strict=False),
        findings=[],
    )


def digest_without_prices(population: Population, folder: Path) -> str:
    """A digest of all that `without_prices` leaves, for a population that was just saved in `folder`."""
    rest = without_prices(population)
    digest = hashlib.sha256(repr((rest.loci, rest.breeds, rest.bulls.write_csv())).encode())
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        if path.name not in _WITH_PRICES:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
