"""Allele maps, and what files show about each other."""

from dataclasses import replace
from itertools import permutations

import pytest

from herdsim.inputs.genotypes.calls import load_calls, save_calls
from herdsim.loci import Locus
from tests.inputs.genotypes.writers import (
    G_BY_POSITION,
    G_CODES,
    G,
    Snp,
    bed,
    codes,
    error,
    full_vcf,
    long,
    matrix,
    read,
    said,
    topics,
    vcf,
    write,
)

AB = Snp(calls="A/A A/B B/B ./.", alleles="A/B")
T = replace(G, allele="T")


def lone(letter):
    return [Snp(calls=f"{letter}/{letter} {letter}/{letter}", alleles=letter)]


@pytest.mark.parametrize(
    "rows",
    [
        ["snp1 A B A G"],
        ["Chip 3", "SNP,old1,old2,new1,new2", "other,A,B,T,C", '"snp1",b,a,g,a'],
        ["# note", "snp1\tA\tB\tA\tG"] * 2,
    ],
)
def test_allele_map(tmp_path, rows):
    calls = read(matrix(tmp_path, [AB]), allele_map=write(tmp_path / "map.txt", rows))
    assert (codes(calls), calls.findings) == (G_CODES, [])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["snp1 T C A G"], "expects the letters T/C"),
        (["snp1 A B A G", "snp1 A B G A"], "line 2: snp1 is mapped twice"),
        (["other A B A G", "snp1 A B G"], "line 2: found"),
        (["snp1 A B G G"], "line 1: found"),
        (["some other table"], "line 1: found"),
        ([], "A row of an allele map"),
    ],
)
def test_bad_allele_map(tmp_path, rows, words):
    assert words in error(read(matrix(tmp_path, [AB]), allele_map=write(tmp_path / "map.txt", rows)))


def test_variant_that_the_map_lacks(tmp_path):
    calls = read(bed(tmp_path, [Snp()]), allele_map=write(tmp_path / "map.txt", ["other A G T C"]))
    assert codes(calls) == G_CODES
    assert topics(calls) == {"not_in_allele_map": "warning"}


def test_map_settles_monomorphic_and_palindromic_sites(tmp_path):
    calls = read(bed(tmp_path, lone("A")), T, allele_map=write(tmp_path / "map.txt", ["snp1 A T T A"]))
    assert (codes(calls), calls.findings) == ([-1, -1], [])


def test_another_file_settles_a_monomorphic_site(tmp_path):
    whole = vcf(tmp_path, [Snp()])
    calls = read([bed(tmp_path, lone("A")), whole])
    assert codes(calls) == [1, 1]
    assert topics(calls) == {"monomorphic": "note"}
    assert "complement G would fit" in error(read([bed(tmp_path, lone("C")), whole]))


def test_monomorphic_sites_that_look_wrong(tmp_path):
    assert topics(read(bed(tmp_path, lone("C")))) == {"monomorphic": "major"}
    assert "cannot all be" in error(read([bed(tmp_path, lone("A"), "a"), bed(tmp_path, lone("T"), "b")]))
    assert "does not fit" in error(read(bed(tmp_path, lone("I"))))


def test_allele_a_is_not_adenine(tmp_path):
    assert "need not be adenine" in error(
        read([matrix(tmp_path, [AB]), vcf(tmp_path, [Snp()])], replace(G, allele="A"))
    )


def test_other_letter_differs(tmp_path):
    calls = read([bed(tmp_path, [Snp(calls="T/G T/T", alleles="T/G")]), vcf(tmp_path, [Snp()])])
    assert topics(calls) == {"letters_disagree": "major"}


def test_strand_is_never_guessed_at_a_t(tmp_path):
    rare, common = ([Snp(calls=f"{a}/{a} " * 10 + "A/T", alleles="A/T")] for a in "AT")
    calls = read(bed(tmp_path, common), T)
    assert codes(calls) == [-1] * 10 + [0]
    assert topics(calls) == {"strand_ambiguous": "warning"}
    assert topics(read([bed(tmp_path, common), vcf(tmp_path, rare)], T)) == {"strand_ambiguous": "major"}
    reports = [long(tmp_path, rare, coding, coding=coding) for coding in ("Top", "Forward")]
    assert "Bring them to one" in error(read(reports, T))


def test_files_on_different_assemblies(tmp_path):
    assert "1:100" in said(read([bed(tmp_path, [Snp(pos=777)]), vcf(tmp_path, [Snp()])]), "sites_differ")
    calls = read([bed(tmp_path, [Snp("other")]), vcf(tmp_path, [Snp()])], G_BY_POSITION)
    assert "is called other" in said(calls, "sites_differ")


def test_chip_may_lack_a_locus(tmp_path):
    calls = read([bed(tmp_path, [Snp("other", "A/A A/G")]), vcf(tmp_path, [Snp()])])
    assert calls.files[0].codes.shape == (2, 0)
    assert codes(calls, 1) == G_CODES
    assert "herd.bed: no variant for L" in said(calls, "locus_not_in_file")


@pytest.fixture
def troubled(tmp_path):
    paths = [
        vcf(tmp_path, [Snp()]),
        bed(tmp_path, [Snp("other")]),
        tmp_path / "absent.vcf",
        write(tmp_path / "x.txt", ["?"]),
    ]
    return paths, [
        G,
        Locus("wrong", "C", "snp1"),
        Locus("nowhere", "C", "rs1"),
        Locus("sex", "C", None, "chrY", 5),
    ]


def test_all_problems_at_once_in_any_order(troubled):
    paths, loci = troubled
    calls = read(paths, *loci)
    errors = [(finding.topic, finding.locus) for finding in calls.findings if finding.severity == "error"]
    assert errors == [
        ("genotype_file", None),
        ("locus_unreadable", "sex"),
        ("locus_unreadable", "wrong"),
        ("genotype_file", None),
    ]
    assert calls.files[1].codes[:, 0].tolist() == G_CODES
    for order in list(permutations(paths))[::5]:
        again = read(list(order), *loci)
        assert again.findings == calls.findings
        assert [file.path for file in again.files] == [file.path for file in calls.files]


def test_saved_calls_load_unchanged(troubled, tmp_path):
    calls = read(troubled[0], *troubled[1])
    save_calls(calls, tmp_path / "out" / "calls")
    loaded = load_calls(tmp_path / "out" / "calls")
    assert (loaded.findings, loaded.absent) == (calls.findings, calls.absent)
    assert list(calls.absent) == ["nowhere"]
    for old, new in zip(calls.files, loaded.files, strict=True):
        assert (old.path, old.format, old.sites, old.codes.tolist()) == (
            new.path,
            new.format,
            new.sites,
            new.codes.tolist(),
        )
        assert old.samples.equals(new.samples) and old.samples.schema == new.samples.schema


def test_doubts_and_second_ids_are_saved_too(tmp_path):
    imputed = full_vcf(tmp_path / "a.vcf", "1 100 snp1 A G . GT:DS 0|1:1 0|0:0.25")
    sheet = write(tmp_path / "b.csv", ["Sample ID,Sample Name,snp1", "1,Daisy,AG"])
    save_calls(read([imputed, sheet]), tmp_path / "calls")
    first, second = load_calls(tmp_path / "calls").files
    assert first.doubtful.rows() == [(1, 0, 0.25)]
    assert (second.id_columns, second.samples["other_id"][0]) == (("Sample ID", "Sample Name"), "Daisy")
