"""A population apart from its prices, so that new prices in the tables do not peel the pedigree again."""

import hashlib
from dataclasses import replace

import numpy as np
import polars as pl

from herdsim.population.population import Population


def without_prices(population: Population) -> Population:
    """Without the loci's costs, the bulls' prices, and the findings, which may quote either."""
    return replace(
        population,
        loci=[replace(locus, cost=None) for locus in population.loci],
        bulls=population.bulls.drop("price", strict=False),
        findings=[],
    )


def digest_without_prices(population: Population) -> str:
    """A digest of all that a peeling job can see: what `without_prices` leaves, but for the animals' IDs.

    It is of the values and not of their files, since equal tables are not always saved as equal bytes.
    """
    rest = without_prices(population)
    assert rest.pedigree is not None
    values = vars(rest) | {
        "animals": rest.animals.drop("animal_id"),
        "pedigree": None,
        **{f"pedigree.{name}": value for name, value in vars(rest.pedigree).items() if name != "ids"},
    }
    digest = hashlib.sha256()
    for name, value in values.items():
        if isinstance(value, pl.DataFrame):
            digest.update(repr((name, value.columns, value.height)).encode())
            digest.update(value.hash_rows().to_numpy().tobytes())
        elif isinstance(value, np.ndarray):
            digest.update(repr((name, value.shape)).encode())
            digest.update(np.ascontiguousarray(value).data)
        else:
            digest.update(repr((name, value)).encode())
    return digest.hexdigest()
