import polars as pl
import pytest

from herdsim.config import Config
from herdsim.inputs.loci import check_linkage, read_loci
from herdsim.limits import MAX_LOCI
from herdsim.loci import Locus
from tests.population.helpers import LOCI, X, build, errors, file_calls, found, topics, write_config

LETHAL = [Locus("HH1", "T", "rs1", effect="embryo_lethal")]


def test_loci_are_read_with_defaults_and_sorted(tmp_path):
    text = (
        "Locus,SNP,Chr,Position,Allele,Goal,Effect,Cost,Penetrance\n"
        'b,,BTA5,"63,150,400",t,Eliminate,Embryo lethal,200,80%\n'
        "a,rs1,,,-,,,,\n"
    )
    loci, findings = read_loci(write_config(tmp_path, loci=text))
    assert loci == [
        Locus("a", "-", "rs1"),
        Locus("b", "T", None, "5", 63150400, "eliminate", "embryo_lethal", 200, 0.8),
    ]
    assert {finding.severity for finding in findings} == {"note"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"locus": "animal_id"}, "cannot hold"),
        ({"locus": "a;b"}, "cannot hold"),
        ({"allele": None}, "empty"),
        ({"allele": "C/T"}, "not one allele"),
        ({"allele": "TRUE"}, "not one allele"),
        ({"variant_id": None, "pos": "5"}, "both chrom and pos"),
        ({"chrom": "5", "pos": "63.15"}, "not a whole number"),
        ({"effect": "lethal"}, "neutral or embryo_lethal or calf_lethal"),
        ({"penetrance": "0.5"}, "not lethal"),
        ({"effect": "calf_lethal", "penetrance": "80"}, "above 1"),
        ({"cost": "-5"}, "below 0"),
    ],
)
def test_a_bad_row_is_reported_and_the_others_are_kept(change, cause):
    good = {"locus": "ok", "allele": "T", "variant_id": "rs1"}
    loci, findings = read_loci(Config(), pl.DataFrame([good, good | {"locus": "bad"} | change]))
    [error] = [finding for finding in findings if finding.severity == "error"]
    assert cause in error.message and "row 2" in error.message
    assert [locus.name for locus in loci] == ["ok"]


def test_a_target_is_a_frequency_of_the_unwanted_allele(tmp_path):
    text = "locus,allele,goal,target\na,T,eliminate,2%\nb,T,introduce,0.9\nc,T,introduce,\n"
    loci, [finding] = read_loci(write_config(tmp_path, loci=text))
    assert [locus.target for locus in loci] == [0.02, 0.9, None]
    assert finding.severity == "major" and "line 3" in finding.message and "write 0.1" in finding.message


def test_no_table_and_too_many_loci_are_refused():
    assert read_loci(Config())[1][0].topic == "no_loci"
    many = pl.select(locus=pl.int_range(MAX_LOCI + 1), allele=pl.lit("T"), variant_id=pl.lit("rs1"))
    loci, [finding] = read_loci(Config(), many)
    assert (loci, finding.topic) == ([], "limit")
    assert len(read_loci(Config(), many.head(MAX_LOCI))[0]) == MAX_LOCI


def test_positions_come_from_the_files(tmp_path):
    [locus] = build(tmp_path).population.loci
    assert (locus.chrom, locus.pos) == ("1", 1000)


def test_close_loci_get_one_warning():
    places = {"a": ("1", 100), "b": ("2", 200), "c": ("1", 2_000_100), "d": ("1", 90_000_000)}
    loci = [Locus(name, "T", None, *place) for name, place in places.items()]
    [finding] = check_linkage(loci)
    assert "together: a and c (2,000,000 bp apart on chromosome 1)." in finding.message
    assert check_linkage(loci[1:]) == []


def with_counts(folder, loci, free, carriers, homozygous):
    codes = {f"c{index}": code for index, code in enumerate([1] * free + [0] * carriers + [-1] * homozygous)}
    return build(folder, codes, loci, "animal_id,herd_id\n" + "".join(f"{cow},f\n" for cow in codes))


def test_the_wrong_allele_is_a_major_finding_that_names_the_other(tmp_path):
    finding = found(with_counts(tmp_path, LETHAL, 0, 5, 95), "wrong_allele")
    assert (finding.severity, finding.locus) == ("major", "HH1")
    assert "95 of 100" in finding.message and "it should be C" in finding.message


@pytest.mark.parametrize(
    ("loci", "counts", "expected"),
    [
        (LETHAL, (90, 10, 0), []),
        (LETHAL, (90, 9, 1), [("lethal_homozygotes", "warning")]),
        (LETHAL, (49, 42, 9), [("lethal_homozygotes", "major")]),
        ([Locus("HH1", "T", "rs1", effect="calf_lethal", penetrance=0.3)], (49, 44, 7), []),
        (LOCI, (0, 0, 100), []),
        (LOCI, (50, 50, 0), [("missing_homozygotes", "warning")]),
    ],
)
def test_homozygotes_are_checked_against_the_effect(tmp_path, loci, counts, expected):
    findings = with_counts(tmp_path, loci, *counts).findings
    assert [
        (f.topic, f.severity) for f in findings if "homozygotes" in f.topic or "allele" in f.topic
    ] == expected


def test_a_locus_needs_a_call_in_some_farm_animal(tmp_path):
    assert "has a call at HH1" in errors(build(tmp_path, {"c1": X, "b1": 0}, bulls="bull_id\nb1\n"))


def test_patchy_calls_and_untested_bulls_are_reported(tmp_path):
    file = file_calls({"c1": [1, 0], "c2": [1, X], "b1": [1, X]}, loci=("HH1", "HH3"))
    reading = build(tmp_path, [file], [*LOCI, Locus("HH3", "T", "rs3")], bulls="bull_id\nb1\n")
    assert "HH3 (50% called)" in found(reading, "low_call_rate").message
    assert found(reading, "bulls_untested").severity == "major"
    assert "farms_ungenotyped" in topics(reading)


def test_the_reference_allele(tmp_path):
    config = write_config(tmp_path, loci="locus,allele,Reference allele\na,C,ct\nb,D,I\nc,T,\n")
    assert [locus.ref_allele for locus in read_loci(config)[0]] == ["CT", None, None]
    config = write_config(tmp_path, loci="locus,allele,ref_allele\na,C,CT\nb,C,C/T\n")
    assert "not a sequence of bases: line 3" in read_loci(config)[1][0].message
