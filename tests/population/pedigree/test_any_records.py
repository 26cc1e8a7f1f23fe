"""Whatever the tables say, the result is an error or a sound pedigree that no order of rows changes."""

import random

import numpy as np
import pytest

from tests.population.helpers import build
from tests.population.pedigree.helpers import assert_same

IDS = [f"a{number}" for number in range(14)]


def random_tables(rng):
    """A few IDs are drawn at random for every role, so most of the links are impossible."""
    parents = {own: [rng.choice([*IDS, "", "", "", "0"]) for _ in range(3)] for own in IDS}

    def row(own, years):
        named = [parent if rng.random() < 0.7 else "" for parent in parents[own]]
        return ",".join([own, *named, rng.choice(["F", "F", "M", "", ""]), rng.choice([*years, ""])])

    heading = "sire_id,dam_id,mgs_id,sex,birth_year"
    return {
        "animals": [
            f"animal_id,{heading}",
            "a0,,,,F,2020",
            *(row(own, ["2015", "2020"]) for own in IDS[1:5]),
        ],
        "bulls": [f"bull_id,{heading}", *(row(own, ["2010", "2018"]) for own in IDS[5:7])],
        "pedigree": [f"animal_id,{heading}", *(row(own, ["2005", "2015"]) for own in rng.choices(IDS, k=9))],
    }


@pytest.mark.parametrize("seed", range(12))
def test_random_records(tmp_path, seed):
    rng = random.Random(seed)
    tables = random_tables(rng)
    calls = {own: rng.choice([0, 1]) for own in IDS[:10]}
    readings = []
    for _ in range(2):
        texts = {
            kind: "\n".join([rows[0], *rng.sample(rows[1:], len(rows) - 1)]) for kind, rows in tables.items()
        }
        readings.append(build(tmp_path, calls, census_year=2025, **texts))
    first, second = readings
    assert first.checks["pedigree"].equals(second.checks["pedigree"])
    pedigree = first.population.pedigree
    assert_same(pedigree, second.population.pedigree)
    born = pedigree.birth_year
    for parent, is_male in ((pedigree.sire, True), (pedigree.dam, False)):
        calves = np.flatnonzero(parent >= 0)
        assert (parent[calves] < calves).all()
        assert (pedigree.male[parent[calves]] == is_male).all()
        assert ((born[parent[calves]] < born[calves]) | (born[calves] == 0)).all()
    assert not pedigree.male[pedigree.animal_rows].any()
    assert pedigree.male[pedigree.bull_rows].all()
