import pytest

from tests.population.helpers import CODES, X, build, codes_by_id, errors, found, topics


def test_the_catalogue_is_sorted_and_its_shares_sum_to_one(tmp_path):
    bulls = "Bull;Name;BW;Straws\nb2;Ben;-1,5;300\nb1;;2;100\nb3;;1;\n"
    reading = build(tmp_path, CODES | {"b1": 0, "b2": 1}, bulls=bulls)
    assert reading.population.bulls.rows() == [
        ("b1", None, 2, 0.25),
        ("b2", "Ben", -1.5, 0.75),
        ("b3", None, 1, 0),
    ]
    assert reading.population.bull_codes.tolist() == [[0], [1], [X]]
    assert {"no_share", "bulls_unknown"} <= topics(reading)


CATALOGUE = "{},Name,Sire,NM$,HH1\n9HO1,ALDER,OAK,900,HH1T\n9HO2,BIRCH,ALDER,950,HH1C\n"


def sires_of(population):
    pedigree = population.pedigree
    return [None if row < 0 else pedigree.ids[row] for row in pedigree.sire[pedigree.animal_rows].tolist()]


@pytest.mark.parametrize("heading", ["Code", "NAAB Code", "Reg. No.", "Registration No", "Ear tag"])
def test_sire_loses_to_any_real_id_heading(tmp_path, heading):
    assert codes_by_id(build(tmp_path, bulls=CATALOGUE.format(heading))) == CODES | {"9HO1": 1, "9HO2": 0}


def test_sire_is_never_silently_the_bulls_own_id(tmp_path):
    assert "usually his father" in errors(build(tmp_path, bulls=CATALOGUE.format("Kennung")))
    bulls = "Sire name,Sire code,HH1\nOak,b1,free\n"
    reading = build(tmp_path, bulls=bulls)
    assert reading.population.bulls.row(0)[:2] == ("b1", "Oak")
    assert found(reading, "sire_as_bull").severity == "warning"
    assert "sire_as_bull" not in topics(
        build(tmp_path, bulls=bulls, columns={"bulls": {"bull_id": "Sire code"}})
    )
    assert build(tmp_path, bulls="NAAB,Sire name,HH1\nb1,Oak,free\n").population.bulls["name"][0] is None


@pytest.mark.parametrize(
    ("listed", "other"),
    [
        ("7HO1234", "007HO01234"),
        ("007HO01234", "7HO1234"),
        ("HOUSA12345678", "HOUSA000012345678"),
        ("HO8403123456789", "HO840003123456789"),
    ],
)
def test_stud_codes_match_however_they_are_padded(tmp_path, listed, other):
    animals, bulls = f"animal_id,herd_id,sire_id\nc1,f,{other}\nc2,f,{listed}\n", f"bull_id\n{listed}\n"
    reading = build(tmp_path, {"c1": 1, "c2": 1, other: 0}, animals=animals, bulls=bulls)
    assert codes_by_id(reading)[listed] == 0
    assert sires_of(reading.population) == [listed, listed]
    assert "padded_ids" in topics(reading)
    assert codes_by_id(build(tmp_path, {"c1": 1, other: 0}, animals=None, bulls=bulls)) == {
        "c1": 1,
        listed: 0,
    }


def test_padding_that_cannot_be_settled_is_named(tmp_path):
    reading = build(tmp_path, CODES | {"07HO1": 0, "7HO1": 1}, bulls="bull_id\n7HO1\n007HO1\n")
    assert codes_by_id(reading) == CODES | {"7HO1": 1, "007HO1": X}
    assert "differ in the zeros that pad them" in found(reading, "unmatched_samples").message


def test_the_bulls_table_is_optional(tmp_path):
    population = build(tmp_path).population
    assert (population.bulls.shape, population.bull_codes.shape) == ((0, 4), (0, 1))


@pytest.mark.parametrize(
    ("bulls", "cause"),
    [
        ("bull_id\nb1\n", "no bull (b1) has a genotype or a status"),
        ("bull_id\nc1\n", "also among the cows"),
        ("bull_id,share\nb1,0\n", "no bull is in use"),
        ("bull_id,share\nb1,-1\n", "below 0"),
        ("bull_id\nb1\nb1\n", "duplicate IDs"),
    ],
)
def test_refusals(tmp_path, bulls, cause):
    assert cause in errors(build(tmp_path, bulls=bulls))


def test_a_sire_is_any_genotyped_animal_or_catalogue_bull(tmp_path):
    animals = "animal_id,herd_id,sire\nc1,f,old\nc2,f,b1\nc3,f,lost\nc4,f,0\nc5,f,old\nc6,f,c1\n"
    reading = build(tmp_path, CODES | {"old": -1}, animals=animals, bulls="bull_id,HH1\nb1,carrier\n")
    assert codes_by_id(reading) == CODES | {"c4": X, "c5": X, "c6": X, "b1": 0}
    population = reading.population
    assert sires_of(population) == ["old", "b1", "lost", None, "old", None]
    assert population.pedigree.ids.gather(population.pedigree.relative_rows).to_list() == ["old"]
    assert population.pedigree.relative_codes.tolist() == [[-1]]
    detail = "no unwanted allele; sire old has two unwanted alleles"
    assert reading.checks["conflicts"].rows() == [("mendelian", "c1", "HH1", detail)]
    assert {"mendelian_conflicts", "pedigree_links_cut", "sire_is_cow"} <= topics(reading)


def test_only_opposite_homozygotes_are_mendelian_conflicts(tmp_path):
    codes = {f"c{hers}{his}": hers for hers in (-1, 0, 1, X) for his in (-1, 0, 1)}
    rows = "".join(f"c{hers}{his},f,s{his}\n" for hers in (-1, 0, 1, X) for his in (-1, 0, 1))
    reading = build(
        tmp_path, codes | {"s-1": -1, "s0": 0, "s1": 1}, animals="animal_id,herd_id,sire\n" + rows
    )
    assert reading.checks["conflicts"]["animal_id"].to_list() == ["c-11", "c1-1"]
