import os
from dataclasses import replace

import pytest

from herdsim.inputs.compression import BGZF_END
from herdsim.inputs.genotypes.formats.vcf import search
from herdsim.loci import Locus
from tests.inputs.genotypes.writers import (
    FORMATS,
    G_BY_POSITION,
    G_CODES,
    G,
    M,
    Snp,
    as_bcf,
    bgzipped,
    codes,
    edit,
    error,
    gzipped,
    raw_vcf,
    read,
    said,
    topics,
    vcf,
)

text_and_binary = pytest.mark.parametrize(
    "pack", [lambda path: path, bgzipped, as_bcf], ids=["vcf", "tabix", "bcf"]
)
A = replace(G, allele="A")


@text_and_binary
def test_only_whole_diploid_calls_count(tmp_path, pack):
    calls = read(
        pack(raw_vcf(tmp_path / "x.vcf", "1 100 snp1 A G 0/. ./1 1 0 0/0/1 . ./. 1|0 1/1")), G_BY_POSITION
    )
    assert codes(calls) == [M] * 7 + [0, -1]
    assert "2 of 9 calls" in said(calls, "half_calls")
    assert "2 of 9 calls" in said(calls, "haploid_calls")
    assert "1 of 9 calls" in said(calls, "polyploid_calls")


def test_bare_calls_read_as_htslib_reads_them(tmp_path):
    calls = [f"{a}{mark}{b}" for a in ".012" for mark in "/|" for b in ".012"]
    path = raw_vcf(tmp_path / "x.vcf", f"1 100 snp1 A G,T {' '.join(calls)}")
    bare = read(path, G, replace(A, name="ref"))
    parsed = read(edit(path, b"\tGT\t", b"\tGT:DP\t"), G, replace(A, name="ref"))
    assert bare.files[0].codes.tolist() == parsed.files[0].codes.tolist()
    assert bare.findings == parsed.findings
    assert set(codes(bare)) == {-1, 0, 1, M}


@text_and_binary
def test_wholly_haploid_record(tmp_path, pack):
    assert codes(read(pack(raw_vcf(tmp_path / "x.vcf", "1 100 snp1 A G 1 0")))) == [M, M]


@pytest.mark.parametrize("name", ["vcf", "bcf", "pgen"])
def test_only_the_named_allele_is_counted(tmp_path, name):
    path = FORMATS[name](
        tmp_path, [Snp("before", "C/C " * 5, "C/T", pos=5), Snp(calls="A/T T/T G/T A/G A/A", alleles="A/G/T")]
    )
    calls = read(path, G, A, Locus("T", "T", "snp1", goal="introduce"))
    assert calls.files[0].codes.T.tolist() == [[1, 1, 0, 0, 1], [0, 1, 1, 0, -1], [0, 1, 0, -1, -1]]


@pytest.mark.parametrize("name", ["vcf", "tabix", "csi", "pgen"])
@pytest.mark.parametrize("ids", [("snp1", "snp1"), (".", "snp1"), ("snp1", "rs2")])
def test_split_site_reads_as_the_whole_site(tmp_path, name, ids):
    # The animals are A/T, T/T, G/T, A/G and A/A.
    parts = [Snp(ids[0], "A/A A/A A/G A/G A/A", "A/G"), Snp(ids[1], "A/T T/T A/T A/A A/A", "A/T")]
    path = FORMATS[name](tmp_path, parts)
    assert codes(read(path, G_BY_POSITION)) == [1, 1, 0, 0, 1]
    for ref in (A, replace(G_BY_POSITION, allele="A")):
        assert codes(read(path, ref)) == [0, 1, 1, 0, -1]


def test_split_site_with_three_alleles_in_one_animal(tmp_path):
    calls = read(raw_vcf(tmp_path / "x.vcf", "1 100 snp1 A G 1/1 0/0", "1 100 snp1 A T 0/1 0/0"), A)
    assert codes(calls) == [M, -1]
    assert "1 of 2 calls" in said(calls, "split_conflict")


def test_snp_and_indel_at_one_base_are_not_joined(tmp_path):
    path = raw_vcf(tmp_path / "x.vcf", "1 100 snp1 A G 0/0 0/1", "1 100 indel A AT 1/1 1/1")
    assert codes(read(path, A)) == [-1, 0]
    assert "more than one variant" in error(read(path, replace(G_BY_POSITION, allele="A")))


def test_several_ids_no_id_and_a_spanning_deletion(tmp_path):
    records = "1 99 del GAT G 1/1 1/1", "1 100 . A G 0/0 0/1", "1 200 rs1;snp2 A G 0/1 1/1"
    path = bgzipped(raw_vcf(tmp_path / "x.vcf", *records))
    assert codes(read(path, Locus("L", "G", "snp1", "1", 100))) == [1, 0]
    assert codes(read(path, Locus("L", "G", "snp2"))) == [0, -1]


@pytest.mark.parametrize("name", ["tabix", "csi"])
def test_sound_index_spares_the_scan(tmp_path, name, monkeypatch):
    paths = [FORMATS[name](tmp_path, [Snp(f"snp{chrom}", chrom=chrom)], f"chr{chrom}") for chrom in "12"]
    monkeypatch.delattr(search, "scan")
    calls = read(paths, G_BY_POSITION, Locus("other", "G", "snp2", "2", 100))
    assert codes(calls, 0) == codes(calls, 1) == G_CODES
    assert calls.findings == []


@pytest.mark.parametrize("name", ["tabix", "csi"])
@pytest.mark.parametrize("fault", ["older", "newer", "garbage"])
def test_unsound_index_is_ignored(tmp_path, name, fault, capfd):
    FORMATS[name](tmp_path, [Snp("other", chrom="2")])
    (index_path,) = tmp_path.glob("*.[tc][bs]i")
    stale = b"not an index" if fault == "garbage" else index_path.read_bytes()
    index_path.unlink()
    path = FORMATS[name](tmp_path, [Snp(), Snp("other", chrom="2")])
    index_path.write_bytes(stale)
    if fault == "older":
        os.utime(index_path, (0, 0))
    assert codes(read(path, G_BY_POSITION)) == G_CODES
    assert index_path.read_bytes() == stale
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", ["bgzip", "tabix", "bcf"])
def test_cut_at_a_block_boundary(tmp_path, name):
    path = FORMATS[name](tmp_path, [Snp()])
    path.write_bytes(path.read_bytes().removesuffix(BGZF_END))
    assert "end-of-file marker" in error(read(path, G_BY_POSITION))


def test_cut_gzip_and_cut_text(tmp_path):
    snps = [Snp(), Snp("last", pos=200)]
    for path, words in (
        (gzipped(vcf(tmp_path, snps)), "truncated"),
        (vcf(tmp_path, snps), "line 6: 11 columns"),
    ):
        path.write_bytes(path.read_bytes()[:-9])
        assert words in error(read(path))


@pytest.mark.parametrize(
    ("calls", "words"),
    [
        ("0/2 0/0", "allele 2"),
        ("A/G 0/0", "not of the form 0/1"),
        ("0/1", "1 calls for 2"),
        ("0/1 0/1 0/1", "3 calls for 2"),
    ],
)
def test_bad_record_does_not_hide_the_next(tmp_path, calls, words, capfd):
    path = raw_vcf(
        tmp_path / "x.vcf", f"1 100 snp1 A G {calls}", "1 200 snp2 A G 0/1 1/1", samples=["a", "b"]
    )
    edit(path, b"GT\t0/1\t1/1", b"GT:DP\t0/1:9\t1/1:9")
    result = read(path, G, Locus("good", "G", "snp2"))
    assert words in error(result)
    assert result.files[0].codes.tolist() == [[0], [-1]]
    assert capfd.readouterr().err == ""


def test_record_without_genotypes(tmp_path):
    path = edit(raw_vcf(tmp_path / "x.vcf", "1 100 snp1 A G 0.1 1.9"), b"\tGT\t", b"\tDS\t")
    assert "no GT field" in error(read(path))


def test_failed_filter_is_reported(tmp_path):
    calls = read(edit(vcf(tmp_path, [Snp()]), b".\t.\tGT", b"LowQual\t.\tGT"))
    assert codes(calls) == G_CODES
    assert topics(calls) == {"failed_filter": "warning"}


def test_sample_ids_stay_text_and_in_file_order(tmp_path):
    names = ["007", "7", "276000912345678", "Kā 1"]
    path = raw_vcf(tmp_path / "x.vcf", "1 100 snp1 A G 0/0 0/1 1/1 ./.", samples=names)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    calls = read(path)
    assert (calls.files[0].samples["sample_id"].to_list(), codes(calls)) == (names, G_CODES)


@pytest.mark.parametrize(
    ("names", "words"),
    [(["a", "a"], "duplicate sample IDs: a."), (["2.76E+14"] * 2, "spreadsheet"), (["", "a"], "no ID")],
)
def test_bad_sample_ids(tmp_path, names, words):
    assert words in error(read(raw_vcf(tmp_path / "x.vcf", "1 100 snp1 A G 0/0 0/1", samples=names)))
