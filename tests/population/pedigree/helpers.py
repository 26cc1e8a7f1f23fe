"""Reading a pedigree back by ID."""

from dataclasses import fields

import numpy as np

from herdsim.population.pedigree import UNKNOWN
from tests.population.helpers import errors


def parents(reading):
    """ID → (sire, dam) for all who have a parent. A stand-in dam is shown as ('by', her sire)."""
    assert errors(reading) == ""
    pedigree = reading.population.pedigree
    ids = pedigree.ids.to_list()

    def name(row):
        if row == UNKNOWN:
            return None
        return ids[row] or ("by", name(pedigree.sire[row]))

    links = zip(ids, pedigree.sire.tolist(), pedigree.dam.tolist(), strict=True)
    return {own: (name(sire), name(dam)) for own, sire, dam in links if own and max(sire, dam) != UNKNOWN}


def cuts(reading):
    return reading.checks["pedigree"].drop("detail").rows()


def relatives(pedigree):
    ids = pedigree.ids.gather(pedigree.relative_rows)
    return dict(zip(ids, pedigree.relative_codes[:, 0].tolist(), strict=True))


def assert_same(first, second):
    for field in fields(first):
        one = getattr(first, field.name)
        other = getattr(second, field.name)
        assert np.array_equal(one, other) if isinstance(one, np.ndarray) else one.equals(other), field.name
