import polars as pl
import pytest

from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.calls import Calls
from herdsim.population.departures import count_departures
from herdsim.population.records import population_at, read_records
from tests.population.helpers import (
    LOCI,
    X,
    build,
    codes_by_id,
    errors,
    file_calls,
    found,
    topics,
    write_config,
)

ANIMALS = """animal_id,herd_id,birth_year,left_date,sire_id,breed
c0,f0,1980,1990-05-01,,Jersey
c1,f1,2018,2023-01-01,s1,Jersey
c2,f1,2020,,s2,JERSEY
c3,f2,2020,2026-03-01,s3,Angus
c4,f2,2020,2025-12-31,s3,Angus
c5,f2,2022,,s4,Angus
"""
CODES = {"c0": 0, "c1": 1, "c2": 0, "c3": 1, "c4": -1, "c5": 0, "s1": 1, "s3": 0, "s4": -1}


def records(folder, animals=ANIMALS):
    config = write_config(folder, animals=animals, census_year=2025)
    return read_records(config, LOCI, Calls([file_calls(CODES)], []))


def test_those_gone_by_the_census_are_left_out_and_counted(tmp_path):
    reading = build(tmp_path, CODES, animals=ANIMALS, census_year=2025)
    assert codes_by_id(reading) == {"c2": 0, "c3": 1, "c5": 0}
    assert ("animals", "left out", "gone by the census", 3) in reading.checks["accounting"].rows()
    assert "3 animals (c0, c1, c4)" in found(reading, "gone_left_out").message
    assert "unmatched_samples" not in topics(reading)
    assert reading.population.departures["left"].sum() == 3


def test_an_animal_that_has_gone_needs_no_farm_or_group(tmp_path):
    animals = "animal_id,herd_id,group,left_year\nc1,f,cow,0\nc2,,sold,2020\n"
    assert codes_by_id(build(tmp_path, animals=animals, census_year=2025)) == {"c1": 1}
    assert codes_by_id(build(tmp_path, animals=animals)) == {"c1": 1}


def test_leaving_before_birth_is_refused(tmp_path):
    animals = "animal_id,herd_id,birth_year,left_year\nc1,f,2020,2019\nc2,f,2020,\n"
    assert "left before she was born: line 2" in errors(build(tmp_path, animals=animals, census_year=2025))


def test_departures_count_only_the_years_whose_leavers_are_listed():
    lives = [(2015, None)] * 4 + [(2015, 2024)] * 3 + [(2015, 2025)] * 2 + [(2024, 2030), (2024, 2024)]
    females = pl.DataFrame(lives, ["birth_year", "left_year"], orient="row")
    assert count_departures(females, 2025).rows() == [(0, 1, 0, 0), (8, 9, 3, 0), (9, 6, 2, 0)]
    assert count_departures(females, 2023) is None


def test_the_records_hold_everyone(tmp_path):
    read = records(tmp_path)
    assert read.codes[:, 0].tolist() == [0, 1, 0, 1, -1, 0]
    assert read.animals["sire"].to_list() == [None, 0, 1, 2, 2, 3]
    assert read.animals["breed"].to_list() == ["Jersey"] * 3 + ["Angus"] * 3
    assert read.sire_codes[:, 0].tolist() == [1, X, 0, -1]
    assert read.present(2023).to_list() == [False, False, True, True, True, True]


def test_an_earlier_census_has_that_years_animals_and_sires(tmp_path):
    population = population_at(records(tmp_path), 2020, 2)
    rows = population.animals.select("animal_id", "replacement", "age").rows()
    assert rows == [("c1", False, 2), ("c2", True, 0), ("c3", True, 0), ("c4", True, 0)]
    assert population.codes[:, 0].tolist() == [1, 0, 1, -1]
    bulls = population.bulls.select("bull_id", "share", "breed").rows()
    assert bulls == [("s2", 1 / 3, "Jersey"), ("s3", 2 / 3, "Angus")]
    assert population.bull_codes[:, 0].tolist() == [X, 0]
    pedigree = population.pedigree
    relatives = zip(pedigree.ids.gather(pedigree.relative_rows), pedigree.relative_codes[:, 0], strict=True)
    assert dict(relatives) == {"c0": 0, "s1": 1}
    with pytest.raises(HerdsimError, match="no female was present in 2000"):
        population_at(records(tmp_path), 2000, 2)
