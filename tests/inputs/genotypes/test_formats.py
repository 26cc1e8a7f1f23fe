"""What holds for every format alike."""

from dataclasses import replace

import pytest

from herdsim.inputs.genotypes.formats import text
from herdsim.loci import Locus
from tests.inputs.genotypes.writers import (
    FORMATS,
    G_BY_POSITION,
    G_CODES,
    WITH_POSITIONS,
    G,
    M,
    Snp,
    codes,
    error,
    read,
    said,
    topics,
)

every_format = pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
with_positions = pytest.mark.parametrize("write", WITH_POSITIONS.values(), ids=WITH_POSITIONS)
CHIP = [
    Snp("snp0", "C/C C/C T/C T/T", "C/T", pos=50),
    Snp(),
    Snp("snp2", "G/G ./. T/T G/T", "T/G", "29", 100),
]


@every_format
def test_codes_follow_the_named_letter_and_the_goal(tmp_path, write, capfd):
    path = write(tmp_path, CHIP)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    capfd.readouterr()
    calls = read(
        path,
        Locus("last", "T", "snp2"),
        G,
        Locus("ref", "a", "snp1"),
        Locus("wanted", "G", "snp1", goal="introduce"),
    )
    (file,) = calls.files
    assert [site.locus for site in file.sites] == ["last", "L", "ref", "wanted"]
    assert file.codes.T.tolist() == [[1, M, -1, 0], G_CODES, [-1, 0, 1, M], [-1, 0, 1, M]]
    assert file.samples["sample_id"].to_list() == ["cow0", "cow1", "cow2", "cow3"]
    assert calls.findings == []
    assert capfd.readouterr() == ("", "")
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@every_format
def test_block_size_does_not_matter(tmp_path, write, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 7)
    assert codes(read(write(tmp_path, CHIP), Locus("last", "T", "snp2"))) == [1, M, -1, 0]


@with_positions
@pytest.mark.parametrize(("in_file", "in_table"), [("chr23", "23"), ("NC_037350.1", "BTA23")])
def test_chromosome_names_need_not_be_spelt_alike(tmp_path, write, in_file, in_table):
    calls = read(write(tmp_path, [CHIP[0], Snp(chrom=in_file)]), Locus("L", "G", None, in_table, 100))
    assert codes(calls) == G_CODES
    site = calls.files[0].sites[0]
    assert (site.variant_id, site.chrom, site.pos) == ("snp1", "23", 100)


@with_positions
def test_sex_chromosomes_are_refused(tmp_path, write):
    assert "chromosome X. herdsim models autosomes" in error(read(write(tmp_path, [Snp(chrom="30")])))


@every_format
def test_letters_of_the_other_strand_are_refused(tmp_path, write):
    message = error(read(write(tmp_path, CHIP), replace(G, allele="C")))
    assert "allele C does not fit" in message and "complement G would" in message


@every_format
def test_monomorphic_site_is_read_with_a_warning(tmp_path, write):
    calls = read(write(tmp_path, [Snp(calls="A/A A/A ./.", alleles="A")]), G, Locus("all", "A", "snp1"))
    assert (codes(calls), codes(calls, site=1)) == ([1, 1, M], [-1, -1, M])
    assert topics(calls) == {"monomorphic": "warning"}


@every_format
def test_site_without_calls(tmp_path, write):
    calls = read(write(tmp_path, [Snp(calls="./. ./.")]))
    assert codes(calls) == [M, M]
    assert topics(calls) == {"no_calls": "warning"}


@every_format
def test_unknown_id_lists_the_nearest(tmp_path, write):
    path = write(tmp_path, [Snp("Hapmap-4711"), Snp("BTB-1", pos=200)])
    assert "nearest IDs are Hapmap-4711." in error(read(path, Locus("L", "G", "hapmap_4711")))


@with_positions
def test_unknown_position_lists_the_nearest(tmp_path, write):
    message = error(read(write(tmp_path, CHIP), replace(G_BY_POSITION, pos=90)))
    assert "snp1 at 1:100 (10 bases away), snp0 at 1:50 (40 bases away)." in message


@with_positions
def test_id_and_position_must_agree(tmp_path, write):
    path = write(tmp_path, CHIP)
    assert codes(read(path, Locus("L", "G", "snp1", "1", 100))) == G_CODES
    for locus in (
        Locus("L", "G", "snp1", "1", 50),
        Locus("L", "G", "snp1", "1", 70),
        Locus("L", "G", "rs9", "1", 100),
    ):
        assert "ID and the position disagree" in error(read(path, locus))


@with_positions
def test_two_variants_in_one_place_are_settled_by_allele(tmp_path, write):
    path = write(tmp_path, [Snp("snp1", "C/C C/C T/C T/T", "C/T"), Snp()])
    assert codes(read(path, G)) == codes(read(path, G_BY_POSITION)) == G_CODES
    assert "none of the variants there has the allele D" in error(read(path, replace(G, allele="D")))


@with_positions
def test_duplicate_variants_are_refused_until_told_apart(tmp_path, write):
    path = write(tmp_path, [Snp(), Snp("again", "G/G G/G A/A A/A"), Snp("snp1", "G/G G/G A/A A/A", pos=200)])
    assert "more than one variant fits" in error(read(path, G))
    assert "more than one variant fits" in error(read(path, G_BY_POSITION))
    assert codes(read(path, Locus("L", "G", "snp1", "1", 100))) == G_CODES


@pytest.mark.parametrize("name", ["vcf", "bcf", "bed", "ped", "pgen"])
def test_indels_by_sequence_or_by_length(tmp_path, name):
    path = FORMATS[name](tmp_path, [Snp(calls="CTT/CTT CTT/C C/C", alleles="CTT/C")])
    calls = read(path, *(Locus(allele, allele, "snp1") for allele in ("C", "D", "CTT", "I")))
    assert calls.files[0].codes.T.tolist() == [[1, 0, -1]] * 2 + [[-1, 0, 1]] * 2


@pytest.mark.parametrize("name", ["bed", "ped", "long", "matrix"])
def test_chip_letters(tmp_path, name):
    indel = FORMATS[name](tmp_path, [Snp(calls="I/I I/D D/D", alleles="I/D")])
    assert codes(read(indel, replace(G, allele="D"))) == [1, 0, -1]


@pytest.mark.parametrize("name", ["bed", "ped", "matrix"])
def test_one_b_does_not_spoil_a_file_of_bases(tmp_path, name):
    path = FORMATS[name](tmp_path, [Snp(), Snp("ab", "A/B B/B A/A A/A", "A/B", pos=7)])
    calls = read(path, G, Locus("B", "B", "ab"))
    assert (codes(calls), codes(calls, site=1)) == (G_CODES, [0, -1, 1, 1])


@pytest.mark.parametrize("name", ["bed", "ped", "matrix"])
def test_lone_a_of_an_ab_file_is_not_adenine(tmp_path, name):
    path = FORMATS[name](tmp_path, [Snp(calls="A/A A/A", alleles="A"), Snp("other", "A/B B/B", "A/B", pos=7)])
    assert "A/B coding" in error(read(path))
    assert codes(read(path, replace(G, allele="B"))) == [1, 1]
    assert "not as adenine" in said(read(path, replace(G, allele="A")), "ab_coding")
    assert read(path, replace(G, allele="A"), coding="AB").findings == []
    assert "is in ab coding" in error(read(path, coding="top"))


@pytest.mark.parametrize("name", ["vcf", "bed", "ped", "matrix"])
def test_gc_cut_off_needs_scores(tmp_path, name):
    assert "has no GC scores" in error(read(FORMATS[name](tmp_path, CHIP), min_gc_score=0.5))


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
def test_a_locus_that_no_file_has_is_left_to_the_statuses(tmp_path, write):
    path, unplaced = write(tmp_path, [Snp()]), Locus("unplaced", "T")
    calls = read(path, G, unplaced, Locus("elsewhere", "T", "snp2"))
    assert calls.findings == []
    assert calls.files[0].codes.T.tolist() == [G_CODES]
    assert "give its variant_id" in calls.absent["unplaced"]
    assert "snp2 is not found" in calls.absent["elsewhere"]
    assert read(path, unplaced).files[0].codes.shape == (4, 0)
