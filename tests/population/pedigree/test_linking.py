"""Building one pedigree from the tables, and giving its animals their genotypes."""

import random

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from herdsim.config import Config
from herdsim.inputs.genotypes.calls import Calls
from herdsim.population.records import population_at, read_records
from herdsim.population.saving import load_population, save_population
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
from tests.population.pedigree.helpers import assert_same, cuts, parents, relatives

ANIMALS = """animal_id,herd_id,birth_year,left_year,sex,breed,sire_id,dam_id,mgs_id,HH1
c1,f1,2020,,F,Jersey,b1,gone,,
c2,f2,2021,,F,Jersey,old,,older,
c3,f2,2024,,F,Friesian,,,,
gone,f2,2015,2022,F,JERSEY,,granny,older,carrier
calf,f1,2024,,M,Jersey,b1,c1,,
"""
BULLS = "bull_id,breed,sire_id,dam_id\nb1,Jersey,old,mum\n"
PEDIGREE = """animal_id,sire_id,dam_id,birth_year,breed,HH1
old,older,0,2005,Angus,
c3,b1,c2,2024,,free
c1,b1,,,,
mum,NA,-1,2010,,25%
aunt,older,granny,2012,Jersey,free
"""
CALLS = {"c1": 1, "b1": 1, "calf": 1, "older": 0, "granny": 1}
TABLES = {"animals": ANIMALS, "bulls": BULLS, "pedigree": PEDIGREE}


def test_three_tables_make_one_pedigree(tmp_path):
    reading = build(tmp_path, CALLS, census_year=2025, **TABLES)
    assert parents(reading) == {
        "c1": ("b1", "gone"),
        "c2": ("old", ("by", "older")),
        "c3": ("b1", "c2"),
        "gone": (None, "granny"),
        "granny": ("older", None),
        "calf": ("b1", "c1"),
        "b1": ("old", "mum"),
        "old": ("older", None),
        "aunt": ("older", "granny"),
    }
    population = reading.population
    pedigree = population.pedigree
    rows = np.arange(len(pedigree))
    assert (pedigree.sire < rows).all() and (pedigree.dam < rows).all()
    assert pedigree.ids.gather(pedigree.animal_rows).equals(population.animals["animal_id"])
    assert pedigree.ids.gather(pedigree.bull_rows).to_list() == ["b1"]
    facts = zip(pedigree.birth_year, pedigree.male, pedigree.breed, pedigree.farm, strict=True)
    facts = dict(zip(pedigree.ids, facts, strict=True))
    assert population.breeds == ["Friesian", "Jersey"]
    assert facts["gone"] == (2015, False, 1, 1)
    assert facts["old"] == (2005, True, -1, -1)
    assert facts["older"] == (0, True, -1, -1)
    assert facts["c3"] == (2024, False, 0, 1)
    assert cuts(reading) == []

    assert codes_by_id(reading) == {"c1": 1, "c2": X, "c3": 1, "b1": 1}
    assert relatives(pedigree) == {"calf": 1, "older": 0, "granny": 1, "gone": 0, "aunt": 1}
    assert pedigree.relative_chances.rows() == [(pedigree.ids.index_of("mum"), 0, 0.25, 0.0)]
    assert "unmatched_samples" not in topics(reading)

    save_population(population, tmp_path / "saved")
    assert_same(load_population(tmp_path / "saved").pedigree, pedigree)


def test_the_order_of_rows_changes_nothing(tmp_path):
    expected = build(tmp_path, CALLS, census_year=2025, **TABLES).population.pedigree
    rng = random.Random(1)
    for _ in range(3):
        tables = {}
        for kind, text in TABLES.items():
            heading, *rows = text.splitlines()
            tables[kind] = "\n".join([heading, *rng.sample(rows, len(rows))])
        assert_same(build(tmp_path, CALLS, census_year=2025, **tables).population.pedigree, expected)


def test_completeness_and_matches(tmp_path):
    reading = build(tmp_path, CALLS, census_year=2025, **TABLES)
    known = dict(reading.checks["pedigree_completeness"].filter(group="animals")["ancestors", "known"].rows())
    # c1 has old, mum and granny; c2 has older twice; c3 has old, mum and old again.
    assert (known["sire"], known["dam"], known["grandparents"]) == pytest.approx((1, 2 / 3, 8 / 12))
    assert "100% have a known sire and 67% a known dam" in found(reading, "pedigree_completeness").message
    matches = reading.checks["pedigree_matches"]
    assert matches.filter(column="animal_id")["ids", "matched"].rows() == [(5, 4)]


def test_there_is_no_pedigree_without_a_parent(tmp_path):
    assert build(tmp_path, animals="animal_id,sire,dam\nc1,0,NA\nc2,000,\nc3,,\n").population.pedigree is None


def test_a_pedigree_that_matches_nothing_is_refused(tmp_path):
    message = errors(build(tmp_path, pedigree="id,sire,dam\nx1,x2,x3\n"))
    assert "pedigree.csv: none of its animals is in the other tables" in message
    assert "it has x1; they have c1, c2, c3" in message
    assert "no column 'sire_id' or 'dam_id'" in errors(build(tmp_path, pedigree="id,pa,ma\nc1,x2,x3\n"))


def test_no_cow_need_be_tested(tmp_path):
    animals = "animal_id,herd_id,age,sire_id\nc1,f,3,b1\nc2,f,4,b1\n"
    for reading in (
        build(tmp_path, {"b1": 0}, animals=animals),
        build(tmp_path, [], animals=animals, bulls="bull_id,HH1\nb1,carrier\n"),
        build(tmp_path, [], animals=animals, pedigree="id,sire,HH1\nb1,,carrier\n"),
    ):
        assert errors(reading) == ""
        assert not [finding for finding in reading.findings if finding.severity == "major"]
        assert "2 of them have a tested parent or grandparent" in found(reading, "ungenotyped").message
    assert "or their sire_id" in errors(build(tmp_path, {"b1": 0}, bulls="bull_id\nb1\n"))


def test_a_status_that_one_table_disputes_stays_unknown(tmp_path):
    animals = "animal_id,herd_id,HH1\nc1,f,free\nc2,f,free\nc3,f,\n"
    pedigree = "id,sire,HH1\nc1,s,free\nc3,s,free\nc3,s,carrier\nc2,s,\nc2,s,free\n"
    reading = build(tmp_path, {"c1": 0}, animals=animals, pedigree=pedigree)
    assert codes_by_id(reading) == {"c1": X, "c2": 1, "c3": X}
    assert {"animal_status_conflict", "pedigree_status_conflict"} <= topics(reading)


def test_the_pedigree_table_gives_a_missing_sex_and_age(tmp_path):
    pedigree = "id,sire,sex,born\nc1,s,F,2019-03-01\nc2,s,M,2020-03-01\n"
    reading = build(tmp_path, animals="id,herd\nc1,f\nc2,f\nc3,f\n", pedigree=pedigree, census_year=2025)
    assert reading.population.animals["animal_id", "age"].rows() == [("c1", 6), ("c3", None)]


def test_a_catalogue_may_name_its_bulls_sires(tmp_path):
    """By name, even where another table has the ID."""
    bulls = "Bull,Sire,Dam,DOB,HH1\nb1,MOGUL,Daisy,spring,free\nb2,MOGUL,,,free\n"
    reading = build(tmp_path, bulls=bulls, pedigree="id,sire\nb1,s1\nc1,b1\n")
    assert parents(reading) == {"b1": ("s1", "Daisy"), "b2": ("MOGUL", None), "c1": ("b1", None)}
    assert cuts(reading) == [("b1", "sire", "MOGUL", "contradicted")]


@pytest.mark.parametrize(
    "sire",
    ["007HO01234", "HO840M003123456789", "HOLUSAM003123456789", "7HO1234 Mogul", "Mogul Red (007HO01234)"],
)
def test_a_bull_is_known_by_any_of_his_ids(tmp_path, sire):
    bulls = "NAAB,International ID\n7HO1234,HO840003123456789\n"
    animals = f"id,herd,sire\nc1,f,{sire}\n"
    pedigree = "id,sire\nHOL840M003123456789,grandad\n"
    reading = build(
        tmp_path, {"c1": 1, "HOUSA3123456789": 0}, animals=animals, bulls=bulls, pedigree=pedigree
    )
    assert parents(reading) == {"c1": ("7HO1234", None), "7HO1234": ("grandad", None)}
    assert codes_by_id(reading)["7HO1234"] == 0


def test_a_catalogues_sire_number_comes_before_his_name(tmp_path):
    reading = build(tmp_path, bulls="NAAB,Sire,Sire NAAB,HH1\n7HO2,MOGUL,7HO1,free\n")
    assert parents(reading) == {"7HO2": ("7HO1", None)}


def test_parents_ids_as_spreadsheets_save_them(tmp_path):
    reading = build(tmp_path, {"12": 1}, animals="id,herd,dam\n12,f,\n007,f,\n13,f,12.0\n14,f,7\n")
    assert parents(reading) == {"13": (None, "12"), "14": (None, "7")}
    assert "'7' against '007'" in found(reading, "parents_nearly_match").message


def test_the_pedigree_table_may_give_an_ancestors_farm(tmp_path):
    pedigree = build(tmp_path, pedigree="id,dam,farm\nc1,d,f2\nd,e,f2\ne,,elsewhere\n").population.pedigree
    farms = dict(zip(pedigree.ids, pedigree.farm, strict=True))
    assert farms == {"c1": 0, "c2": 0, "c3": 1, "d": 1, "e": -1}


def test_the_pedigree_table_may_give_the_stud_code(tmp_path):
    pedigree = "id,sire,NAAB\nDE01,DE00,007HO01234\nc1,DE01,\n"
    reading = build(tmp_path, {"c1": 1, "DE01": 0}, bulls="bull_id\n7HO1234\n", pedigree=pedigree)
    assert parents(reading) == {"c1": ("7HO1234", None), "7HO1234": ("DE00", None)}
    assert codes_by_id(reading)["7HO1234"] == 0


def test_international_ids_match_with_or_without_the_sex(tmp_path):
    bulls = "bull_id\nJE840009000000001\nJE124000099000002\nJE840009000000003\n"
    calls = {"JE840M009000000001": 1, "JECANM99000002": 0, "JE840009000000003": 1}
    calls |= {"JE840F009000000003": 0, "JERNZLF000000012345": 0}
    reading = build(tmp_path, calls, animals="id,herd\nJENZL12345,f\n", bulls=bulls)
    assert codes_by_id(reading) == {
        "JENZL12345": 0,
        "JE840009000000001": 1,
        "JE124000099000002": 0,
        "JE840009000000003": 1,
    }
    assert "matched 3 IDs written in another way" in found(reading, "padded_ids").message
    assert "Not used: JE840F009000000003" in found(reading, "unmatched_samples").message


@pytest.mark.parametrize("value", [-0.1, 5, "nan"])
def test_parentage_error_is_a_share(value):
    with pytest.raises(ValidationError, match="parentage_error"):
        Config(parentage_error=value)


def test_an_earlier_census_knows_nobody_born_later(tmp_path):
    animals = """animal_id,herd_id,birth_year,left_year,sire_id,dam_id
    first,f,2010,2014,s0,undated
    cow,f,2013,,s1,first
    calf,f,2016,,s2,cow
    later,f,2017,,s3,cow
    """
    pedigree = "id,sire,birth_year,HH1\ns3,s1,2014,free\ns4,s2,2018,carrier\nstray,s2,,carrier\n"
    config = write_config(tmp_path, animals=animals, pedigree=pedigree, census_year=2020)
    calls = file_calls({"first": 0, "cow": 1, "later": 0, "s2": 0, "undated": 0})
    records = read_records(config, LOCI, Calls([calls], []))
    then = population_at(records, 2016, 2)
    pedigree = then.pedigree
    assert set(pedigree.ids) == {"first", "cow", "calf", "undated", "s0", "s1", "s2", "s3"}
    assert relatives(pedigree) == {"first": 0, "undated": 0, "s3": 1}
    assert pedigree.ids.gather(pedigree.animal_rows).equals(then.animals["animal_id"])
    assert pedigree.ids.gather(pedigree.dam[pedigree.animal_rows]).to_list() == ["first", "cow"]
    assert pedigree.ids.gather(pedigree.bull_rows).to_list() == ["s2"]
    with_s1 = population_at(records, 2016, 2, np.array([records.sires["sire_id"].index_of("s1")]))
    assert set(with_s1.pedigree.ids) == {"first", "cow", "calf", "undated", "s0", "s1", "s2"}


def test_the_hinterwald_pedigree(tmp_path, public_data):
    path = public_data / "hinterwald" / "pedigree.csv"
    table = pl.read_csv(path, infer_schema=False)
    young = table.filter(pl.col("birth_year") >= "2005", sex="female").select(
        "animal_id", herd_id=pl.lit("f")
    )
    calls = {young["animal_id"][0]: 0}
    reading = build(tmp_path, calls, animals=None, frames={"animals": young}, pedigree=path, census_year=2009)
    assert errors(reading) == ""
    assert set(table["animal_id"]) <= set(reading.population.pedigree.ids)
    assert {"own_ancestor", "wrong_sex", "parent_not_older"} == set(reading.checks["pedigree"]["reason"])
    assert reading.checks["pedigree"].height < 50


def test_the_french_herds(tmp_path, public_data):
    path = public_data / "french-herds" / "cows.csv"
    reading = build(tmp_path, {"FR018010": 0}, animals=path, census_year=2009)
    assert errors(reading) == ""
    assert "FR012960 (sire of 635 animals and dam of 242)" in found(reading, "unknown_parent_ids").message
    present = pl.read_csv(path).filter(pl.col("date_out").fill_null("9") >= "2010")
    assert reading.population.animals.height == present.height
    declared = build(tmp_path, {"FR018010": 0}, animals=path, census_year=2009, unknown_parents="FR012960")
    assert "unknown_parent_ids" not in topics(declared)
    assert_same(declared.population.pedigree, reading.population.pedigree)
