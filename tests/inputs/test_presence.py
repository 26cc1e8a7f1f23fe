"""Only living females who can breed are in the herd, however the herd software says so."""

import pytest

from herdsim.inputs.genotypes.calls import Calls
from herdsim.population.records import read_records
from tests.population.helpers import LOCI, build, errors, file_calls, found, topics, write_config

DAIRYCOMP = """ID,BDAT,LACT,RC,RPRO,ARDAT,HH1
101,08/16/19,4,5,PREG,-,free
102,03/22/20,3,4,BRED,-,free
103,09/21/21,2,6,DRY,-,carrier
104,01/30/22,1,1,NO BRED,02/01/25,free
105,05/17/24,0,4,BRED,-,free
106,02/14/16,5,7,SLD/DIE,06/30/22,carrier
107,10/25/17,4,7,SLD/DIE,11/15/23,carrier
108,07/19/18,3,7,SLD/DIE,04/22/24,carrier
109,04/28/25,0,8,BULLCAF,-,carrier
110,06/13/25,0,8,BULLCAF,-,free
"""


def herd(reading):
    assert errors(reading) == ""
    return sorted(reading.population.animals["animal_id"])


def left_out(reading):
    return dict(
        reading.checks["accounting"].filter(outcome="left out", source="animals")["reason", "count"].rows()
    )


def with_column(folder, heading, hers, others="", **keys):
    """Three cows, of whom c2 has her own value in one more column."""
    animals = f"id,herd,age,{heading}\nc1,f,3,{others}\nc2,f,4,{hers}\nc3,f,5,{others}\n"
    return build(folder, animals=animals, **({"census_year": 2025} | keys))


@pytest.mark.parametrize("ignored", [{}, {"repro_code": None}, {"repro_status": None}])
def test_dairycomps_reproductive_codes(tmp_path, ignored):
    reading = build(tmp_path, [], animals=DAIRYCOMP, census_year=2025, columns={"animals": ignored})
    assert herd(reading) == ["101", "102", "103", "104", "105"]
    assert left_out(reading) == {"gone by the census": 3, "male": 2}
    assert "unused_absence" not in topics(reading)


@pytest.mark.parametrize("census", [{"census_year": 2025}, {}])
def test_a_death_counts_beside_an_exit(tmp_path, census):
    animals = """AnimalNumber,Age,DeathDate,ExitDate,Cull date,HH1
    101,5,NA,NA,,free
    105,9,2022-03-04,NA,,carrier
    106,8,NA,NA,2023-05-06,carrier
    107,8,NA,2023-02-03,,carrier
    """
    reading = build(tmp_path, [], animals=animals, **census)
    assert herd(reading) == ["101"]
    assert left_out(reading) == {"gone by the census": 3}


def test_icars_words_for_sex(tmp_path):
    sexes = ["Female", "Freemartin", "MaleNeuter", "FemaleNeuter", "MaleCryptorchid", "Unknown"]
    rows = "".join(f"c{number},{sex},2021-08-16,free\n" for number, sex in enumerate(sexes))
    reading = build(tmp_path, [], animals="id,gender,birthDate,HH1\n" + rows, census_year=2025)
    assert herd(reading) == ["c0", "c5"]
    assert left_out(reading) == {"unable to breed": 2, "male": 2}


@pytest.mark.parametrize(
    ("heading", "hers", "others"),
    [
        ("Status", "Sold", "Milking"),
        ("Animal status", "Died - calving", "Cull"),
        ("Life Status", "OffFarm", "Alive"),
        ("Status", "Steer", "Dry"),
        ("Repro status", "Freemartin", "Open"),
        ("Group", "Sold", "Cow"),
        ("Group", "Bull", "Cow"),
        ("Active", "FALSE", "TRUE"),
        ("In herd", "N", "Y"),
        ("Dead", "1", "0"),
        ("Sold", "yes", ""),
        ("Sold", "3/4/2024", ""),
        ("Date of death", "2025-01-02", "2026-01-02"),
        ("Freemartin", "Y", "N"),
    ],
)
def test_common_marks_are_read(tmp_path, heading, hers, others):
    assert herd(with_column(tmp_path, heading, hers, others)) == ["c1", "c3"]


def test_a_later_date_overrules_a_status(tmp_path):
    assert len(herd(with_column(tmp_path, "Status,Exit date", "Sold,2026-02-01", "Dry,"))) == 3


@pytest.mark.parametrize(
    ("heading", "hers", "others", "meaning"),
    [
        ("Abgangsdatum", "04.03.2022", "", "gone"),
        ("Termination", "2022", "", "gone"),
        ("Removal reason", "Mastitis", "", "gone"),
        ("Pen", "SOLD", "3", "gone"),
        ("Slaughtered?", "Y", "N", "gone"),
        ("Category", "Bull calf", "Cow", "male"),
        ("Geschlecht", "m", "w", "male"),
        ("Remark", "freemartin", "", "unable to breed"),
    ],
)
def test_an_unused_column_that_seems_to_mark_animals_is_a_major_finding(
    tmp_path, heading, hers, others, meaning
):
    reading = with_column(tmp_path, heading, hers, others)
    assert len(herd(reading)) == 3
    finding = found(reading, "unused_absence")
    assert finding.severity == "major"
    assert f"column '{heading}': it seems to mark 1 of the animals as {meaning}" in finding.message
    assert f"line 3 ('{hers}')" in finding.message


@pytest.mark.parametrize(
    ("heading", "hers", "others"),
    [
        ("Calf sex", "Bull", "Heifer"),
        ("Calf fate", "Dead", "Reared"),
        ("Sale price", "1500", ""),
        ("Planned cull date", "2025-06-01", ""),
        ("Termination", "2031-01-01", ""),
        ("Last test", "2024-05-01", ""),
        ("Left front quarter", "Y", "N"),
        ("RC", "7", "0"),
        ("Status", "Pregnant", "Open"),
    ],
)
def test_other_columns_raise_no_alarm(tmp_path, heading, hers, others):
    reading = with_column(tmp_path, heading, hers, others)
    assert len(herd(reading)) == 3
    assert not [finding for finding in reading.findings if finding.severity == "major"]


def test_status_codes_that_are_not_understood_are_a_major_finding(tmp_path):
    finding = found(with_column(tmp_path, "Status", "D", "A"), "unused_absence")
    assert finding.severity == "major" and "in the herd: 'A', 'D'." in finding.message


def test_the_remedy_works(tmp_path):
    columns = {"animals": {"status": "Pen"}}
    assert herd(with_column(tmp_path, "Pen", "SOLD", "3", columns=columns)) == ["c1", "c3"]


def test_an_animal_gone_at_an_unknown_date_is_in_no_earlier_census(tmp_path):
    animals = "id,herd,birth_year,status,left_year\nc1,f,2015,,\nc2,f,2015,sold,\nc3,f,2015,sold,2022\n"
    config = write_config(tmp_path, animals=animals, census_year=2025)
    records = read_records(config, LOCI, Calls([file_calls({"c1": 1})], []))
    assert records.present(2020).to_list() == [True, False, True]
    assert found(records, "no_left_year").severity == "major"
    assert build(tmp_path, animals=animals, census_year=2025).population.departures is None


def test_breed_in_sixteenths_is_one_cross_in_any_order(tmp_path):
    breeds = ["F8J8", "J8 F8", "f8 j8", "F12J4", "F16", "F1"]
    rows = "".join(f"c{number},f,{breed}\n" for number, breed in enumerate(breeds, 1))
    reading = build(tmp_path, animals="id,herd,breed\n" + rows)
    assert reading.population.breeds == ["F1", "F12J4", "F16", "F8J8"]
    assert "sixteenths (F12J4, F8J8)" in found(reading, "breed_sixteenths").message


def test_a_stated_probability_is_no_test(tmp_path):
    rows = "".join(f"c{number},f,3,{'50%' if number < 40 else '0%'}\n" for number in range(100))
    reading = build(tmp_path, [], animals="id,herd,age,HH1\n" + rows)
    assert (reading.population.tested().sum(), reading.population.probable().sum()) == (60, 40)
    message = found(reading, "ungenotyped").message
    assert "60.0% are observed" in message and "40 have a stated probability" in message
