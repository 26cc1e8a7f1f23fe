"""Inbreeding and kinship against textbook values and against the tabular method."""

import numpy as np
import polars as pl
import pytest

from herdsim.model.kinship import (
    Parents,
    ancestry_of,
    equivalent_generations,
    pedigree_inbreeding,
    pedigree_kinship,
)


def tabular_relationships(parents):
    """The whole relationship matrix, row by row. The last row and column are an unknown parent's."""
    size = len(parents.sire)
    table = np.zeros((size + 1, size + 1), np.float32)
    for animal, (sire, dam) in enumerate(zip(*parents, strict=True)):
        table[animal, :animal] = (table[sire, :animal] + table[dam, :animal]) / 2
        table[:animal, animal] = table[animal, :animal]
        table[animal, animal] = 1 + table[sire, dam] / 2
    return table


def random_pedigree(size, seed):
    """Even rows are males. Parents are recent, so there are many loops, and a tenth of them are unknown."""
    rng = np.random.default_rng(seed)
    rows = np.arange(size)
    sire = rows // 2 * 2 - 2 * rng.integers(1, 12, size)
    dam = rows // 2 * 2 + 1 - 2 * rng.integers(1, 25, size)
    return Parents(*(np.where((each < 0) | (rng.random(size) < 0.1), -1, each) for each in (sire, dam)))


def test_textbook_matings():
    # 2 and 3 are full sibs, and 5 their half sib. 6 is of full sibs, 7 of half sibs, 8 of sire × daughter.
    parents = Parents(np.array([-1, -1, 0, 0, -1, 0, 2, 2, 0]), np.array([-1, -1, 1, 1, -1, 4, 3, 5, 3]))
    inbreeding = pedigree_inbreeding(parents)
    assert inbreeding.tolist() == [0, 0, 0, 0, 0, 0, 0.25, 0.125, 0.25]
    kinship = pedigree_kinship(parents, inbreeding, np.array([3, 5, 4, 6]), np.array([0, 2, 6]))
    assert kinship.tolist() == [[0.25, 0.25, 0.375], [0.25, 0.125, 0.125], [0, 0, 0], [0.25, 0.375, 0.625]]
    assert equivalent_generations(parents).tolist() == [0, 0, 1, 1, 0, 1, 2, 2, 1.5]


@pytest.mark.parametrize("seed", range(3))
def test_a_looped_pedigree_equals_the_tabular_method(seed):
    parents = random_pedigree(600, seed)
    table = tabular_relationships(parents)
    inbreeding = pedigree_inbreeding(parents)
    cows = np.arange(1, 600, 2)
    bulls = np.arange(0, 600, 8)
    assert inbreeding.max() > 0.25
    assert inbreeding == pytest.approx(table.diagonal()[:-1] - 1, abs=1e-6)
    assert (
        np.abs(pedigree_kinship(parents, inbreeding, cows, bulls) - table[np.ix_(cows, bulls)] / 2).max()
        < 1e-6
    )


def test_the_ancestors_alone_give_the_same_bits():
    parents = random_pedigree(600, 7)
    cows = np.array([301, 95, 411])
    bulls = np.array([350, 20])
    whole = pedigree_kinship(parents, pedigree_inbreeding(parents), cows, bulls)
    fewer, kept = ancestry_of(*parents, np.concatenate([cows, bulls]))
    rows = np.searchsorted(kept, [*cows, *bulls])
    assert len(fewer.sire) < 400
    assert (pedigree_kinship(fewer, pedigree_inbreeding(fewer), rows[:3], rows[3:]) == whole).all()


def test_the_hinterwald_pedigree_equals_the_tabular_method(public_data):
    animals = pl.read_csv(public_data / "hinterwald" / "pedigree.csv", infer_schema=False)
    animals = animals.sort(pl.col("birth_year").cast(pl.Int64).fill_null(0), "animal_id")
    rows = {name: row for row, name in enumerate(animals["animal_id"])}
    male = (animals["sex"] == "male").to_numpy()
    # The file has errors on purpose. A parent of the wrong sex, or who is not the elder, counts as unknown.
    links = []
    for column, is_male in (("sire_id", True), ("dam_id", False)):
        parent = np.array([rows.get(name, -1) for name in animals[column]])
        links.append(np.where((parent < np.arange(len(parent))) & (male[parent] == is_male), parent, -1))
    parents = Parents(*links)
    table = tabular_relationships(parents)
    inbreeding = pedigree_inbreeding(parents)
    cows = np.flatnonzero(~male)
    bulls = np.flatnonzero(male)[-100:]
    kinship = pedigree_kinship(parents, inbreeding, cows, bulls)
    assert (inbreeding > 0).sum() > 2000
    assert np.abs(inbreeding - (table.diagonal()[:-1] - 1)).max() < 1e-6
    assert np.abs(kinship - table[np.ix_(cows, bulls)] / 2).max() < 1e-6
