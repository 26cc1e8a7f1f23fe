import pytest

from herdsim.loci import Locus
from tests.population.helpers import CODES, X, build, codes_by_id, errors, found, topics


def with_statuses(folder, statuses, **keys):
    rows = "".join(f"b{index},{status}\n" for index, status in enumerate(statuses.split()))
    return build(folder, bulls="bull_id,HH1 status\n" + rows, **keys)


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


def test_the_bulls_table_is_optional(tmp_path):
    population = build(tmp_path).population
    assert (population.bulls.shape, population.bull_codes.shape) == ((0, 4), (0, 1))


@pytest.mark.parametrize(
    ("statuses", "coding", "expected"),
    [
        ("Carrier FREE non-carrier affected untested NA", None, [0, 1, 1, -1, X, X]),
        ("BLC BLF", None, [0, 1]),
        ("CVC *CVF", None, [0, 1]),
        ("BL TL", None, [0, 1]),
        ("MF TM", None, [0, 1]),
        ("HH1C HH1F HH1T", None, [0, 1, 1]),
        ("C/T C/C T|T", None, [0, 1, -1]),
        ("0 1 2 3 4", "cdcb", [1, 0, -1, 0, 0]),
        ("0 1.0 2", "copies", [1, 0, -1]),
        ("0 1 -1", "herdsim", [0, 1, -1]),
        ("y N - carrier", {"Y": "carrier", "N": "unknown", "-": "free"}, [0, X, 1, 0]),
    ],
)
def test_status_lists(tmp_path, statuses, coding, expected):
    reading = with_statuses(tmp_path, statuses, status_coding=coding)
    assert reading.population.bull_codes[:, 0].tolist() == expected


@pytest.mark.parametrize(
    ("statuses", "coding", "expected"),
    [("free carrier homozygous", None, [-1, 0, 1]), ("0 2", "copies", [-1, 1]), ("-1 1", "herdsim", [-1, 1])],
)
def test_status_describes_the_named_allele_when_it_is_wanted(tmp_path, statuses, coding, expected):
    loci = [Locus("HH1", "T", "rs1", goal="introduce")]
    reading = with_statuses(tmp_path, statuses, loci=loci, status_coding=coding)
    assert reading.population.bull_codes[:, 0].tolist() == expected


@pytest.mark.parametrize(
    ("statuses", "coding", "cause"),
    [
        ("0 1", None, "set `status_coding`"),
        ("0 3", "copies", "not a code of"),
        ("BLC CVF", None, "more than one defect"),
        ("yes", None, "not a status"),
        ("TC", None, "not a status"),
        ("A/G G/G", None, "do not fit"),
    ],
)
def test_a_status_is_never_guessed(tmp_path, statuses, coding, cause):
    assert cause in errors(with_statuses(tmp_path, statuses, status_coding=coding))


def test_status_against_genotype_becomes_unknown_and_is_said(tmp_path):
    reading = with_statuses(tmp_path, "carrier free free NA", files=CODES | {"b0": 1, "b1": 1, "b3": 0})
    assert reading.population.bull_codes[:, 0].tolist() == [X, 1, 1, 0]
    assert found(reading, "bull_status_conflict").severity == "major"
    detail = "one unwanted allele in the bulls table; no unwanted allele by genotype"
    assert reading.checks["conflicts"].rows() == [("bull_status", "b0", "HH1", detail)]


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
    assert population.animals["sire"].to_list() == [1, 0, None, None, 1, None]
    assert population.sire_codes.tolist() == [[0], [-1]]
    detail = "no unwanted allele; sire old has two unwanted alleles"
    assert reading.checks["conflicts"].rows() == [("mendelian", "c1", "HH1", detail)]
    assert {"mendelian_conflicts", "sires_unknown", "sire_is_cow"} <= topics(reading)


def test_only_opposite_homozygotes_are_mendelian_conflicts(tmp_path):
    codes = {f"c{hers}{his}": hers for hers in (-1, 0, 1, X) for his in (-1, 0, 1)}
    rows = "".join(f"c{hers}{his},f,s{his}\n" for hers in (-1, 0, 1, X) for his in (-1, 0, 1))
    reading = build(
        tmp_path, codes | {"s-1": -1, "s0": 0, "s1": 1}, animals="animal_id,herd_id,sire\n" + rows
    )
    assert reading.checks["conflicts"]["animal_id"].to_list() == ["c-11", "c1-1"]
