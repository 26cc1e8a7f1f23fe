import pytest

from herdsim.inputs.genotypes.calls import Calls
from herdsim.loci import Locus
from herdsim.population.building import build_population
from tests.population.helpers import (
    CODES,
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


def with_statuses(folder, statuses, locus=LOCI[0], calls=CODES, heading=None, **keys):
    """`statuses` are split at spaces, and an underscore in one is a space."""
    locus = Locus(locus, "T") if isinstance(locus, str) else locus
    rows = "".join(
        f'b{index},"{status.replace("_", " ")}"\n' for index, status in enumerate(statuses.split())
    )
    bulls = f"bull_id,{heading or locus.name}\n{rows}"
    return build(folder, [file_calls(calls, loci=[locus.name])], [locus], bulls=bulls, **keys)


def wanted(name, **keys):
    return Locus(name, "T", goal="introduce", **keys)


def bull_codes(reading):
    assert errors(reading) == ""
    return reading.population.bull_codes[:, 0].tolist()


@pytest.mark.parametrize(
    ("locus", "statuses", "coding", "expected"),
    [
        ("HH1", "Carrier FREE non-carrier affected untested NA", None, [0, 1, 1, -1, X, X]),
        ("BLAD", "BLC BLF BL TL", None, [0, 1, 0, 1]),
        ("CVM", "CVC *CVF", None, [0, 1]),
        ("Mulefoot", "MF TM", None, [0, 1]),
        ("HH1_APAF1", "HH1C HH1F HH1T HH1_-_C HH1:_free", None, [0, 1, 1, 0, 1]),
        ("HH6", "HH6C HH6T HH6S", None, [0, 1, -1]),
        ("HCD", "TC CD CDF CDC CDS HCD0", None, [1, 0, 1, 0, -1, 1]),
        ("HMW", "TE MW MW2 HMW3_TE", None, [1, 0, -1, 1]),
        ("FH2", "F2F F2C F2S", None, [1, 0, -1]),
        ("JNS", "JNS-TF JNS-TC JNSF JH1F+JNSC", None, [1, 0, 1, 0]),
        ("Brachy", "TY BY TL", None, [1, 0, X]),
        ("TP", "TPF TPC TPS", None, [1, 0, -1]),
        (wanted("polled"), "POS POC POF POR PP PC TP", None, [1, 0, -1, X, 1, 0, -1]),
        (wanted("polled"), "PP Pp pp Pp*", None, [1, 0, -1, 0]),
        ("BLAD", "*TL*TV *BL*TV", None, [1, 0]),
        ("HH1", "HH1T HH11C", None, [1, X]),
        (wanted("A2"), "A2A2 A1A2 A1/A2 A1A1", None, [1, 0, 0, -1]),
        (wanted("CSN2"), "A2A2 A1A1", None, [1, -1]),
        ("beta-casein", "A2A2 A1A1", None, [1, -1]),
        (Locus("snp7", "T", code="BL"), "TL BLC CV", None, [1, 0, X]),
        (Locus("snp7", "T", code="ZZ"), "ZZF ZZS", None, [1, -1]),
        ("HH1", "TL_TV_TY_HH1T_HH3C ET,HH1C;RC TL_HH3T HH1T?_TL", None, [1, 0, X, X]),
        ("BLAD", "TV CV TL BL BLAD_free,_CVM_carrier", None, [X, X, 1, 0, 1]),
        ("HH1", "C/T C/C T|T", None, [0, 1, -1]),
        ("HH1", "CT CC TC TT", None, [0, 1, 0, -1]),
        ("HH1", "0 1 2 4", "cdcb", [1, 0, -1, -1]),
        ("HH1", "0 100", "lactanet", [1, 0]),
        ("HH1", "0 1.0 2", "copies", [1, 0, -1]),
        ("HH1", "0 1 -1", "herdsim", [0, 1, -1]),
        ("HH1", "y N - carrier", {"Y": "carrier", "N": "unknown", "-": "free"}, [0, X, 1, 0]),
        (wanted("x"), "free carrier homozygous", None, [-1, 0, 1]),
        (wanted("x"), "0 2", "copies", [-1, 1]),
        (wanted("x"), "-1 1", "herdsim", [-1, 1]),
    ],
)
def test_status_lists(tmp_path, locus, statuses, coding, expected):
    reading = with_statuses(tmp_path, statuses, locus, status_coding=coding)
    assert bull_codes(reading) == expected
    assert reading.population.bull_chances.is_empty() and "status_direction" not in topics(reading)


@pytest.mark.parametrize(
    ("locus", "statuses", "coding", "cause"),
    [
        ("HH1", "0 1", None, "set `status_coding`"),
        ("HH1", "0 3", "copies", "not a code of"),
        ("HH1", "0.01 0.99", "lactanet", "`status_coding: probability`"),
        ("HH1", "101", "lactanet", "not a probability"),
        ("x", "BLC CVF", None, "more than one defect"),
        ("HH1", "HH5T HH5C", None, "codes of HH5, and none of HH1"),
        ("HH1", "TC", None, "none of HH1"),
        ("HH1", "yes", None, "not a status"),
        ("HH1", "free?", None, "not a status"),
        ("HH1", "free NC", None, "non-carrier or no call"),
        ("HH1", "A/G G/G", None, "do not fit"),
        ("BLAD", "TL_BL", None, "contradict"),
        ("HH1", "HH1T_unconfirmed", None, "words and codes"),
        ("BLAD", "free_of_BL", None, "words and codes"),
    ],
)
def test_a_status_is_never_guessed(tmp_path, locus, statuses, coding, cause):
    assert cause in errors(with_statuses(tmp_path, statuses, locus, status_coding=coding))


def test_a_locus_of_another_name_takes_the_codes_under_its_own_heading_only(tmp_path):
    reading = with_statuses(tmp_path, "BLC TL", "x")
    assert bull_codes(reading) == [0, 1] and "BLAD" in found(reading, "status_code_assumed").message
    reading = with_statuses(tmp_path, "BLC TL", "x", heading="Tests", columns={"bulls": {"x": "Tests"}})
    assert "column `code`" in errors(reading)


def test_codes_that_count_the_other_allele_are_pointed_out(tmp_path):
    assert found(with_statuses(tmp_path, "A2A2", "A2"), "status_direction").severity == "major"


@pytest.mark.parametrize("heading", ["Recessives", "Tests"])
def test_one_cell_serves_every_locus(tmp_path, heading):
    names = ["BLAD", "DUMPS", "HH1", "HH5"]
    bulls = f"bull_id,breed,{heading}\nb1,HO,TL TD HH1C\nb2,Brown Swiss,TD BL\nb3,,TD TW\nb4,HO,free\n"
    reading = build(
        tmp_path,
        [file_calls({"c1": [1] * 4}, loci=names)],
        [Locus(name, "T") for name in names],
        bulls=bulls,
        columns={"bulls": dict.fromkeys(names, heading) if heading == "Tests" else {}},
    )
    assert reading.population.bull_codes.tolist() == [[1, 1, 0, X], [0, X, X, X], [X] * 4, [X] * 4]


@pytest.mark.parametrize(
    ("locus", "statuses", "keys", "expected"),
    [
        ("HH1", "0 3", {"status_coding": "cdcb"}, [(1, 0, 0.6, 0)]),
        ("HH1", "1 50", {"status_coding": "lactanet"}, [(0, 0, 0.01, 0), (1, 0, 0.5, 0)]),
        ("HH1", "1 50", {"status_coding": "lactanet", "free_up_to": 0.01}, [(1, 0, 0.5, 0)]),
        ("HH1", "free 25%", {}, [(1, 0, 0.25, 0)]),
        (wanted("x"), "0.25", {"status_coding": "probability"}, [(0, 0, 0.25, 0.75)]),
    ],
)
def test_probabilities_stay_probabilities(tmp_path, locus, statuses, keys, expected):
    reading = with_statuses(tmp_path, statuses, locus, **keys)
    assert reading.population.bull_chances.rows() == expected
    assert [row for row, code in enumerate(bull_codes(reading)) if code == X] == [row[0] for row in expected]
    assert "suspect_status" in topics(reading) and "bulls_unknown" not in topics(reading)


def test_a_genotype_settles_a_probability_unless_it_clears_a_near_certain_carrier(tmp_path):
    reading = with_statuses(tmp_path, "50% 1% 99%", calls=CODES | {"b0": 1, "b1": 0, "b2": 1})
    assert bull_codes(reading) == [1, 0, X]
    assert reading.population.bull_chances.rows() == [(2, 0, 0.99, 0)]
    assert "b2 at HH1" in found(reading, "bull_status_conflict").message


def test_status_against_genotype_becomes_unknown_and_is_said(tmp_path):
    reading = with_statuses(tmp_path, "carrier free free NA", calls=CODES | {"b0": 1, "b1": 1, "b3": 0})
    assert bull_codes(reading) == [X, 1, 1, 0]
    assert found(reading, "bull_status_conflict").severity == "major"
    detail = "one unwanted allele in the bulls table; no unwanted allele by genotype"
    assert reading.checks["conflicts"].rows() == [("bull_status", "b0", "HH1", detail)]


SHEET = (
    "id,farm,sex,sire,age,HH1\nc3,f,F,s,3,50%\nc2,f,F,,0,HH1C\nc1,f,F,,4,free\nc4,f,F,,5,\ns,,M,,,carrier\n"
)


def test_a_labs_sheet_needs_no_genotype_file_and_no_position(tmp_path):
    reading = build(tmp_path, [], [Locus("HH1", "T")], SHEET, bulls="bull_id\ns\n")
    assert codes_by_id(reading) == {"c1": 1, "c2": 0, "c3": X, "c4": X, "s": 0}
    [(row, *chance)] = reading.population.chances.rows()
    assert (reading.population.animals["animal_id"][row], chance) == ("c3", [0, 0.5, 0])
    pedigree = reading.population.pedigree
    assert pedigree.bull_rows[0] in pedigree.sire[pedigree.animal_rows]


def test_a_cows_status_is_merged_with_her_call(tmp_path):
    reading = build(tmp_path, {"c1": 0, "c3": 1, "c4": 0}, animals=SHEET)
    assert codes_by_id(reading) == {"c1": X, "c2": 0, "c3": 1, "c4": 0}
    assert reading.checks["conflicts"]["kind"].to_list() == ["animal_status"]


@pytest.mark.parametrize(("carriers", "severity"), [(3, "major"), (10, "error")])
def test_a_list_that_marks_only_carriers_gives_no_frequency(tmp_path, carriers, severity):
    animals = "id,farm,Recessives\n" + "".join(f"c{n},f,{'HH1C' * (n < carriers)}\n" for n in range(30))
    reading = build(tmp_path, [], [Locus("HH1", "T", effect="embryo_lethal")], animals)
    assert found(reading, "only_carriers_stated").severity == severity


def test_a_locus_needs_a_file_or_statuses(tmp_path):
    loci = [Locus("HH1", "T"), Locus("HH3", "T")]
    assert "no genotype file" in errors(build(tmp_path, []))
    assert "has a call at HH3" in errors(build(tmp_path, [], loci, SHEET))
    calls = Calls([file_calls({"c1": []}, loci=())], [], {"HH1": "No HH1.", "HH3": "No HH3."})
    assert errors(build_population(write_config(tmp_path, animals=SHEET), loci, calls)) == "No HH3."


def test_a_sheet_with_one_letter_is_free_with_a_warning_unless_it_is_the_other_strand(tmp_path):
    reading = build(tmp_path, [], animals="id,farm,HH1\nc1,f,C/C\n")
    assert codes_by_id(reading) == {"c1": 1} and "monomorphic" in topics(reading)
    assert "do not fit" in errors(build(tmp_path, [], animals="id,farm,HH1\nc1,f,A/A\n"))


@pytest.mark.parametrize("cell", ["HH1", "HH1C?", "TLHH1C", "HH1,_HH3_carrier"])
def test_a_locus_named_without_a_result_is_not_passed_over(tmp_path, cell):
    reading = with_statuses(tmp_path, f"{cell} HH1T HH10C", heading="Codes")
    assert bull_codes(reading) == [X, 1, X]
    assert "line 2" in (said := found(reading, "unclear_codes").message) and "line 4" not in said


def test_an_unused_heading_that_opens_with_a_locus_is_pointed_out(tmp_path):
    reading = build(tmp_path, animals="animal_id,herd_id,HH1 carrier status\nc1,f,carrier\n")
    assert "Did you mean 'HH1'?" in found(reading, "unused_columns").message
