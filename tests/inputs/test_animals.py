from datetime import date

import polars as pl
import pytest

from herdsim.limits import MAX_HERD_SIZE
from tests.population.helpers import CODES, X, build, codes_by_id, errors, file_calls, found, topics


def test_animals_are_ordered_by_region_farm_group_age_and_id(tmp_path):
    animals = "animal_id,herd_id,region,age\nc1,a,South,3\nc2,b,North,0\nc3,b,North,\nc5,b,,4\nc4,b,North,4\n"
    reading = build(tmp_path, animals=animals)
    population = reading.population
    assert population.herds.rows() == [("b", "North", 3, 1, 3, 1), ("a", "South", 1, 0, 1, None)]
    assert population.animals.rows() == [
        ("c4", 0, False, 4),
        ("c5", 0, False, 4),
        ("c3", 0, False, None),
        ("c2", 0, True, 0),
        ("c1", 1, False, 3),
    ]
    assert population.codes[:, 0].tolist() == [X, X, 1, 0, 1]
    assert "2 of the 5" in found(reading, "ungenotyped").message
    assert "1 of the 5" in found(reading, "ages_drawn").message
    assert "1 farm (a)" in found(reading, "replacements_built").message


def test_group_comes_from_the_table_then_from_min_age(tmp_path):
    animals = "animal_id,herd_id,DOB,group\nc1,f,2023-12-31,\nc2,f,2023-01-01,Cow\nc3,f,2022-06-01,\n"
    reading = build(tmp_path, animals=animals, census_year=2025, management={"min_age": 3})
    rows = reading.population.animals.select("animal_id", "replacement", "age").rows()
    assert rows == [("c2", False, 2), ("c3", False, 3), ("c1", True, 2)]


def test_all_problems_come_at_once_with_their_lines(tmp_path):
    animals = (
        "animal_id,herd_id,birth_year,sex,region\n"
        "c1,f,2020,F,N\nc1,f,2020,F,N\nc2,f,2030,F,N\nc3,f,1950,F,N\n2.76E+14,f,2020,F,N\n"
        ",f,2020,F,N\nc4,,2020,F,N\nc5,f,2020,yes,N\nc6,f,2020,F,S\nc7,f,2020,F,N\n"
    )
    reading = build(tmp_path, animals=animals, census_year=2025, bulls="bull_id,merit\nb1,high\n")
    assert reading.population is None
    for expected in (
        "duplicate IDs: 'c1' on lines 2, 3",
        "born after the census year, 2025: line 4",
        "over 30 years old: line 5",
        "a spreadsheet has turned into numbers, dates or errors: line 6",
        "'animal_id': empty: line 7",
        "'herd_id': empty: line 8",
        "not understood: line 9 ('yes')",
        "on the same farm: line 10 ('S')",
        "bulls.csv, column 'merit': not a number: line 2",
    ):
        assert expected in errors(reading)
    assert reading.checks["accounting"].filter(source="animals")["count"].sum() == 10


@pytest.mark.parametrize(
    ("animals", "keys", "cause"),
    [
        ("animal_id,herd_id,birth_year\nc1,f,2020\n", {}, "Add `census_year"),
        ("animal_id,herd_id,age\nc1,f,48\n", {}, "above 30: line 2"),
        ("animal_id,herd_id,age\nc1,f,48\n", {}, "`age_unit: months`"),
        ("animal_id,herd_id,age\nc1,f,-1\n", {}, "below 0: line 2"),
        ("animal_id,herd_id,sex\nc1,f,0\nc2,f,1\n", {}, "could mean either sex"),
        ("animal_id,herd_id,sex\nc1,f,M\n", {}, "no females"),
        ("animal_id,herd_id\nc1,3-Dec\n", {}, "a spreadsheet"),
        ("animal_id,herd_id,yob,dob\nc1,f,2020,2021-01-01\n", {"census_year": 2025}, "not the year of 'dob'"),
    ],
)
def test_refusals(tmp_path, animals, keys, cause):
    assert cause in errors(build(tmp_path, animals=animals, **keys))


def lives(reading):
    assert errors(reading) == ""
    return reading.population.animals.sort("animal_id").select("replacement", "age").rows()


MONTHS = '"ID","HERD","{}",\n' + "".join(
    f"  c{n} ,  F1 , {age} ,\n" for n, age in enumerate([2, 3, 5, 7, 9, 11, 13, 15, 18, 21])
)


def test_ages_in_months_are_noticed_and_can_be_declared(tmp_path):
    assert "look like months" in found(build(tmp_path, animals=MONTHS.format("AGE")), "age_unit").message
    assert "age_unit" not in topics(build(tmp_path, animals=MONTHS.format("AGE"), age_unit="years"))
    expected = [(True, 0)] * 6 + [(True, 1)] * 4
    assert lives(build(tmp_path, animals=MONTHS.format("AGE"), age_unit="months")) == expected
    assert lives(build(tmp_path, animals=MONTHS.format("Age (months)"))) == expected


def test_months_are_noticed_in_a_list_of_mostly_calves(tmp_path):
    rows = "".join(f"c{n},f,{age}\n" for n, age in enumerate([2, 3, 5, 7, 8, 9, 12, 14, 16]))
    assert found(build(tmp_path, animals="ID,HERD,AGE\n" + rows), "age_unit").severity == "major"


def test_old_heifers_give_months_away(tmp_path):
    reading = build(tmp_path, animals="ID,HERD,AGE,LACT\nc1,f,5,0\nc2,f,7,0\nc3,f,9,0\n")
    assert found(reading, "age_unit").severity == "major"


def test_a_herd_software_export_is_read_as_it_comes(tmp_path):
    animals = (
        '"ID","BDAT","AGE","LACT",\n c1 ,08/16/19 , 76 , 4 ,\n c2 ,01/02/25 , 11 , 0 ,\n'
        " c3 ,00000000 , - , 3 ,\n"
        " c4 ,00/00/00 , - , 0 ,\n c5 , / / , , ,\nTotal: 5,,,,\n"
    )
    reading = build(tmp_path, animals=animals, census_year=2025)
    assert lives(reading) == [(False, 6), (True, 0), (False, 4), (True, None), (False, None)]
    assert reading.population.herds["herd_id"].to_list() == ["unnamed"]
    assert {"no_farms", "age_unit", "age_by_lactation", "ages_drawn"} <= topics(reading)


def test_a_lactation_that_cannot_be_read_is_said(tmp_path):
    reading = build(tmp_path, animals="id,farm,parity\nc1,f,2.0E+00\nc2,f,3+\n")
    assert lives(reading) == [(False, 3), (False, None)]
    assert any("not a lactation number" in finding.message for finding in reading.findings)


def test_without_a_herd_column_the_animals_are_one_farm(tmp_path):
    assert (
        "Did you mean 'hred_id'?" in found(build(tmp_path, animals="id,hred_id\nc1,a\n"), "no_farms").message
    )
    reading = build(
        tmp_path, animals="id\nc1\n", herds="herd_id,cows\nHome,9\n", columns={"animals": {"herd_id": None}}
    )
    assert reading.population.herds.select("herd_id", "cows_listed", "main_size").rows() == [("Home", 1, 9)]
    assert "no_farms" not in topics(reading)


def test_a_missing_table_is_named(tmp_path):
    assert "absent.csv: cannot read the animals table" in errors(
        build(tmp_path, animals=tmp_path / "absent.csv")
    )


def test_males_are_left_out_and_counted_whatever_else_their_rows_say(tmp_path):
    animals = "animal_id,herd_id,birth_year,Gender\nc1,f,2020,female\nc2,,1970,Bull\nc3,f,2020,\n"
    reading = build(tmp_path, animals=animals, census_year=2025)
    assert codes_by_id(reading) == {"c1": 1, "c3": 1}
    assert reading.checks["accounting"].rows() == [
        ("animals", "used", "main herd", 2),
        ("animals", "left out", "male", 1),
        ("a.vcf", "used", "animal on a farm", 2),
        ("a.vcf", "left out", "the animal is left out", 1),
    ]
    assert reading.checks["left_out"].row(0) == ("animals", 3, "c2", "male")


def test_frames_of_any_type_replace_the_files(tmp_path):
    frames = {
        "animals": pl.DataFrame({"Cow": [1, 2], "farm": [7.0, 7.0], "dob": [date(2020, 8, 1), None]}),
        "bulls": pl.DataFrame({"bull_id": ["b"], "merit": [float("nan")]}).cast({"bull_id": pl.Categorical}),
        "herds": pl.DataFrame({"herd_id": [7], "main_size": [10.0]}),
    }
    reading = build(tmp_path, {"1": 0, "2": 1, "b": -1}, frames=frames, census_year=2025)
    assert codes_by_id(reading) == {"1": 0, "2": 1, "b": -1}
    assert reading.population.herds.rows() == [("7", None, 2, 0, 10, None)]
    assert reading.population.animals["age"].to_list() == [5, None]


def test_the_herds_table_gives_regions_and_true_sizes(tmp_path):
    herds = "herd_id,region,main_size,replacement_size\nf1,North,100,0\nf3,South,50,20\nf4,South,,\n"
    reading = build(tmp_path, herds=herds)
    assert reading.population.herds.rows() == [
        ("f2", "(no region)", 1, 0, 1, None),
        ("f1", "North", 1, 1, 100, 1),
        ("f3", "South", 0, 0, 50, 20),
    ]
    assert "adds 169 ungenotyped animals" in found(reading, "unlisted_animals").message
    assert {"no_region", "herds_not_listed", "farms_without_animals", "size_below_listed"} <= topics(reading)
    assert reading.checks["left_out"].rows() == [("herds", 4, "f4", "no size and no listed animals")]


@pytest.mark.parametrize(
    ("herds", "cause"),
    [
        ("herd_id,main_size\nF1,100\n", "none of the animals' 1 farm (f1)"),
        ("herd_id,main_size\nf1,1000000000\n", "above the limit of 50,000"),
        ("herd_id,region\nf1,South\n", "not the one in the animals table"),
    ],
)
def test_a_herds_table_that_does_not_fit_is_refused(tmp_path, herds, cause):
    assert cause in errors(build(tmp_path, animals="animal_id,herd_id,region\nc1,f1,North\n", herds=herds))


def test_too_large_a_farm_is_refused_before_codes_are_allocated(tmp_path):
    animals = pl.select(animal_id=pl.int_range(MAX_HERD_SIZE + 1), herd_id=pl.lit("NZ"))
    reading = build(tmp_path, frames={"animals": animals})
    assert "1 farm (NZ)" in found(reading, "limit").message
    assert reading.draft is None


def test_doubtful_farms_are_pointed_out(tmp_path):
    reading = build(tmp_path, animals="animal_id,herd_id,age\nc1,Top Farm,3\nc2,top farm,0\nc3,NA,5\n")
    assert codes_by_id(reading) == CODES
    assert "Top Farm, top farm" in found(reading, "similar_names").message
    assert "(top farm)" in found(reading, "farms_without_cows").message
    assert "line 4" in found(reading, "doubtful_herd").message


def test_a_plink_set_alone_gives_farms_and_bulls(tmp_path):
    codes = [("1", 0), ("1", 1), ("2", 1), ("b2", 0), ("b1", 1)]
    file = file_calls(codes, families=["a", "b", "b", "ai", "ai"], male=[False, False, None, True, True])
    reading = build(tmp_path, [file], animals=None)
    assert codes_by_id(reading) == {"a_1": 0, "b_1": 1, "2": 1, "b1": 1, "b2": 0}
    assert reading.population.herds["herd_id"].to_list() == ["a", "b"]
    assert reading.population.bulls["share"].to_list() == [0.5, 0.5]
    assert {"no_animals_table", "males_as_bulls", "ages_drawn", "shared_ids"} <= topics(reading)


def test_without_families_the_samples_are_one_farm_less_the_listed_bulls(tmp_path):
    reading = build(tmp_path, [file_calls(CODES, families=list(CODES))], animals=None, bulls="bull_id\nc3\n")
    assert reading.population.herds.select("herd_id", "main_size").rows() == [("unnamed", 2)]
    assert found(reading, "no_farms").severity == "major"


def test_typography_does_not_split_a_farm(tmp_path):
    animals = (
        "animal_id,herd_id,region\nc1,O'Neill-Ross,South\nc2,O’Neill–Ross,SOUTH\nc3,O'Neill-Ross,South\n"
    )
    reading = build(tmp_path, animals=animals, herds="herd_id,region,main_size\nO’Neill-Ross,South.,9\n")
    assert reading.population.herds.select("herd_id", "cows_listed", "main_size").rows() == [
        ("O'Neill-Ross", 3, 9)
    ]
