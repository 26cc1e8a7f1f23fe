import pytest

from herdsim.inputs.loci import read_loci
from tests.population.helpers import X, build, codes_by_id, errors, found, topics, write_config

FILE = {"genotypes": ["a.vcf"]}


def animals(headings, *cells, ages=True):
    rows = zip(("c1,f1", "c2,f1", "c3,f2"), (3, 0, 5), cells, strict=True)
    body = "".join(f"{start},{age if ages else ''},{cell}\n" for start, age, cell in rows)
    return f"animal_id,herd_id,age,{headings}\n{body}"


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (animals("HH1", 0, 1, 0), {}),
        (animals("HH1 result", "N", "Y", "N"), {}),
        (animals("Codes", "HH1C HH1F", "", ""), {}),
        (animals("LACT,lact no", "1,1", "0,0", "2,2"), {}),
        (animals("age in months", "3y 1m", 4, 61), {}),
        (animals("BDAT", "3/4/2022", "3/4/2025", "3/4/2020", ages=False), {}),
        (animals("BDAT", "1/1/1900", "3/4/2025", "3/4/2020"), {"census_year": 2025}),
        (animals("SID", "2.76E+14", "", ""), {}),
        (animals("GENDR", "F", "FR", "F"), {}),
        (animals("cull date", "active", "active", ""), {}),
        (animals("cull date", "active", "in herd", ""), {"census_year": 2025}),
    ],
)
def test_a_column_that_a_run_can_do_without_does_not_stop_it(tmp_path, table, keys):
    reading = build(tmp_path, animals=table, **FILE, **keys)
    assert codes_by_id(reading) == {"c1": 1, "c2": 0, "c3": 1}
    assert found(reading, "column_ignored").severity == "major"


def test_a_column_that_is_asked_for_or_needed_must_be_readable(tmp_path):
    table = animals("HH1", "N", "Y", "N")
    named = build(tmp_path, animals=table, columns={"animals": {"HH1": "HH1"}}, **FILE)
    uncalled = build(tmp_path, dict.fromkeys(("c1", "c2", "c3"), X), animals=table, bulls="id\n", **FILE)
    for reading in (named, uncalled, build(tmp_path, [], animals=table)):
        assert "not a status" in errors(reading) and "ignored." not in errors(reading)
    some_gone = animals("cull date", "active", "", "2024-01-01")
    mistyped = animals("cull date", "", "", "31/31/2024")
    for table in (some_gone, mistyped):
        assert "not a date" in errors(build(tmp_path, animals=table, census_year=2025))


def test_one_unreadable_status_does_not_hide_the_carriers_beside_it(tmp_path):
    reading = build(tmp_path, {"c1": 1, "c3": 1}, animals=animals("HH1", "retest", *["carrier"] * 2), **FILE)
    assert codes_by_id(reading) == {"c1": 1, "c2": 0, "c3": X}
    assert found(reading, "column_ignored").severity == "major"


def test_an_unreadable_status_is_refused_where_no_call_stands_in(tmp_path):
    table = animals("HH1", "negative", "positive", "negative")
    said = errors(build(tmp_path, {"c1": 1}, animals=table, **FILE))
    assert "'positive'" in said and "c2 at HH1" in said


def test_codes_that_contradict_a_bulls_status_do_not_leave_him_free(tmp_path):
    bulls = "id,HH1,Recessives\nb1,free,HH1C\nb2,free,HH1C HH1T\nb3,,HH1C\nb4,free,HH1T\n"
    reading = build(tmp_path, bulls=bulls, **FILE)
    assert reading.population.bull_codes[:, 0].tolist() == [X, X, 0, 1]


@pytest.mark.parametrize(
    ("dates", "present"),
    [(("9999-12-31", "2099-01-01", "2020-05-01"), {"c1", "c2"}), ((2030, 2033, 2028), {"c1", "c2", "c3"})],
)
def test_leaving_dates_without_a_census_year(tmp_path, dates, present):
    reading = build(tmp_path, animals=animals("left_date", *dates))
    assert set(codes_by_id(reading)) == present and "census_year" in topics(reading)


def test_a_breeds_name_wins_over_its_code(tmp_path):
    reading = build(tmp_path, animals=animals("Breed code,Breed name", *["JE,Jersey"] * 3))
    assert reading.population.breeds == ["Jersey"]


def test_loci_columns_that_mean_something_else_are_ignored(tmp_path):
    table = "locus,allele,variant_id,target,code\nHH1,T,rs1,APAF1,OMIA 000001\n"
    [locus], findings = read_loci(write_config(tmp_path, loci=table))
    assert (locus.target, locus.code) == (None, None)
    assert [each.severity for each in findings if each.topic == "column_ignored"] == ["major"] * 2
