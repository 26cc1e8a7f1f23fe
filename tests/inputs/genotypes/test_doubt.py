"""A doubtful call is not "free": no reads, imputation, gVCF blocks and merges of variant sites."""

from dataclasses import replace

import numpy as np
import pgenlib
import pysam
import pytest

from herdsim.inputs.genotypes.formats.vcf import search
from herdsim.loci import Locus
from tests.inputs.genotypes.writers import (
    PACKS,
    M,
    Snp,
    as_bcf,
    bed,
    codes,
    edit,
    error,
    full_vcf,
    pgen,
    read,
    said,
    topics,
    write,
)

T = Locus("HH1", "T", "snp1")
AT = Locus("HH1", "T", None, "5", 1000)
text_and_binary = pytest.mark.parametrize("pack", [PACKS["vcf"], PACKS["bcf"]], ids=["vcf", "bcf"])
indexed_or_not = pytest.mark.parametrize("pack", PACKS.values(), ids=PACKS)


def site(folder, calls, info=".", alt="T"):
    return full_vcf(folder / "herd.vcf", f"5 1000 snp1 C {alt} {info} {calls}")


@text_and_binary
@pytest.mark.parametrize(
    ("calls", "topic"),
    [
        ("GT:AD:DP:GQ:PL 0/1:6,6:12:99:180,0,180 0/0:12,0:12:36:0,36,400 0/0:0,0:0:0:0,0,0", "no_reads"),
        ("GT:DP 0/1:12 0/0:12 0/0:0", "no_reads"),
        ("GT:AD 0/1:6,6 0/0:12,0 0/0:0,0", "no_reads"),
        ("GT:AD:DP 0/1:6,6:12 0/0:12,0:12 0/0:0,0:.", "no_reads"),
        ("GT:PL 0/1:90,0,90 0/0:0,30,90 0/0:0,0,0", "no_reads"),
        ("GT:GL 0/1:-9,0,-9 0/0:0,-3,-9 0/0:-0.48,-0.48,-0.48", "no_reads"),
        ("GT:DP:GQ:PL 0/1:9:90:90,0,90 0/0:9:30:0,30,90 0|0:0:25:0,0,0", "no_reads"),
        ("GT:GQ 0/1:99 0/0:30 0/0:0", "no_confidence"),
        ("GT:DP:PL 0/1:9:90,0,90 0/0:9:0,30,90 0/0:9:0,0,200", "no_confidence"),
        ("GT:GP 0/1:0,1,0 0/0:1,0,0 0/0:0.333,0.333,0.333", "no_confidence"),
        ("GT:DP:GQ 0/1:12:99 0/0:12:36 0/0:.:.", "filled_in"),
        ("GT:PL 0/1:90,0,90 0/0:0,30,90 0/0:.", "filled_in"),
        ("GT:FT 0/1:PASS 0/0:. 0/0:LowDP", "failed_call"),
    ],
)
def test_free_without_evidence_is_missing(tmp_path, pack, calls, topic):
    result = read(pack(site(tmp_path, calls)), T)
    assert codes(result) == [0, 1, M]
    assert topics(result) == {topic: "warning"}
    assert "1 of 3 calls" in said(result, topic)


@text_and_binary
@pytest.mark.parametrize(
    ("info", "calls"),
    [
        (".", "GT:DP:DS 0/1:0:1 0/0:0:0 0/0:3:0"),
        (".", "GT:DP:PL:GP 0/1:0:0,0,0:0,1,0 0/0:0:0,0,0:0.99,0.01,0 0/0:0:0,0,0:1,0,0"),
        ("DR2=0.99;IMP", "GT:DP 0/1:0 0/0:0 0/0:0"),
        (".", "GT:DP 0|1:0 0|0:0 0|0:4"),
        (".", "GT:DP:GQ 0/1:0:99 0/0:0:60 0/0:9:30"),
        (".", "GT:DP 0/1:. 0/0:. 0/0:9"),
        (".", "GT:DP:GQ:PL 0/1:9:0:0,0,90 0/0:9:30:0,30,90 0/0:1:3:0,3,30"),
    ],
)
def test_imputed_and_chip_calls_need_no_reads(tmp_path, pack, info, calls):
    result = read(pack(site(tmp_path, calls, info)), T)
    assert codes(result) == [0, 1, 1]
    assert set(topics(result).values()) <= {"note"}


@text_and_binary
def test_limits_count_what_they_remove(tmp_path, pack):
    path = pack(site(tmp_path, "GT:DP:GQ 0/1:10:20 0/0:10:20 0/0:9:20 0/0:2:5 0/0:10:19 0/0:0:0 ./.:0:0"))
    result = read(path, T, min_depth=10, min_gq=20)
    assert codes(result) == [0, 1, M, M, M, M, M]
    for topic, count in (("no_reads", 1), ("low_depth", 2), ("low_gq", 1)):
        assert f"{count} of 7 calls" in said(result, topic)
    assert codes(read(path, T, min_depth=0, min_gq=0)) == [0, 1, 1, 1, 1, 1, M]


@text_and_binary
@pytest.mark.parametrize(
    ("calls", "apparent"),
    [
        ("GT:PL 0/1:90,0,90 0/0:0,30,90 0/0:16,0,130", 0),
        ("GT:PL 0/1:90,0,90 0/0:0,30,90 0/0:1,0,130", 0),
        ("GT:PL 0/1:90,0,90 0/0:0,30,90 0/1:0,30,200", 1),
        ("GT:PL 0/1:90,0,90 0/0:0,30,90 1/1:90,0,20", 0),
        ("GT:GQ:PL 0/1:90:90,0,90 0/0:30:0,30,90 0/0:99:90,30,0", -1),
        ("GT:GL 0/1:-9,-1,-9 0/0:-1,-3,-9 0/0:-3.5,-2,-9", 0),
        ("GT:PL:GP 0/1:90,0,90:0,1,0 0/0:0,30,90:1,0,0 0/0:5,0,130:0.9,0.1,0", 0),
        ("GT:LAA:LPL:DP 0/1:1:90,0,90:9 0/0:.:0:9 0/0:1:16,0,130:9", 0),
        ("GT:AD 0/1:6,6 0/0:30,2 0/0:8,5", 0),
        ("GT:DS 0/1:1 0/0:0 0/0:0.95", 0),
        ("GT:GP 0/1:0,1,0 0/0:1,0,0 0/0:0.3,0.7,0", 0),
        ("GT:DS:PL 0|1:1:0,9,90 0|0:0:8,0,40 0|0:0:150,0,160", 0),
    ],
)
def test_a_call_against_its_own_evidence_is_missing(tmp_path, pack, calls, apparent):
    result = read(pack(site(tmp_path, calls)), T)
    assert codes(result) == [0, 1, M]
    assert result.files[0].dropped.rows() == [(2, 0, "contradicted", apparent)]


@text_and_binary
@pytest.mark.parametrize(
    ("calls", "expected"),
    [
        ("GT:PL 0/2:90,90,90,0,90,90 1/2:90,90,90,90,0,90 0/0:20,90,90,0,90,90", [0, 0, M]),
        ("GT:LAA:LPL 0/2:2:90,0,90 2/2:1,2:90,90,90,90,90,0 0/0:2:20,0,90", [0, -1, M]),
        ("GT:PL 0/2:0,90 2/2:. 0/0:90,0,90", [0, -1, 1]),
    ],
    ids=["PL", "local alleles", "too few values to judge"],
)
def test_likelihoods_of_several_alleles(tmp_path, pack, calls, expected):
    assert codes(read(pack(site(tmp_path, calls, alt="G,T")), T)) == expected


def test_a_heterozygote_from_a_split_site_is_not_contradicted(tmp_path):
    assert codes(read(site(tmp_path, "GT:PL 1/0:500,230,200 0/1:40,3,0"), T)) == [0, 0]


@text_and_binary
def test_a_label_is_no_doubt(tmp_path, pack):
    calls = "GT:FT 0/0:HomRef 0/0:RefCall 0/1:pass 0/0:PASS;HomRef 0/0:HomRef;MinGQ 0/1:HomRef"
    assert codes(read(pack(site(tmp_path, calls)), T)) == [1, 1, 0, 1, M, M]


def test_a_label_on_a_record_or_a_block_is_no_failed_filter(tmp_path):
    paths = gvcfs(tmp_path, a=CARRIER, b=FREE, c=["5 1000 . C T,* . GT:DP 0/0:20"])
    for path in paths[1:]:
        path.write_text(path.read_text().replace(">\t.\t.\t", ">\t.\tRefCall\t"))
    result = read(paths, AT)
    assert (codes(result, 1), codes(result, 2), result.findings) == ([1], [1], [])


@text_and_binary
@pytest.mark.parametrize("field", ["DS", "HDS"])
def test_an_omitted_dosage_equals_the_call(tmp_path, pack, field):
    unsure = f" 0/1:{SPELLINGS[field](0.93)} 0/0:{SPELLINGS[field](0.02)} ./.:{SPELLINGS[field](0.4)}"
    result = read(pack(site(tmp_path, f"GT:{field}" + " 0/1" * 20 + unsure * 3 + " 0/0" * 200)), T)
    assert result.findings == []


@indexed_or_not
@pytest.mark.parametrize("more", ["", ":9"])
def test_a_call_may_start_with_its_phase(tmp_path, pack, more):
    if pack in (PACKS["bcf"], PACKS["csi"]) and pysam.__version__.startswith("0.22."):
        pytest.skip("this pysam cannot convert VCF 4.4 to BCF for the test")
    calls = " ".join(call + more for call in ("|0|1", "/0/0", "|1/1", "0|1", "/./.", "|1"))
    record = f"5 1000 snp1 C T . GT{':DP' if more else ''} {calls}"
    result = read(pack(full_vcf(tmp_path / "x.vcf", record, version="4.4")), AT)
    assert codes(result) == [0, 1, -1, 0, M, M]


@indexed_or_not
@pytest.mark.parametrize("info", ["END=1299", "."])
def test_each_sample_has_its_own_block_length(tmp_path, pack, info):
    blocks = [
        f"5 900 . A <*> {info} GT:LEN 0/0:400 0/0:100 0/0:101 0/0:. 0/0:10 0/0:10",
        "5 950 . A G,<*> . GT:LEN . . . . 0/0:51 0/1:.",
    ]
    carrier = site(tmp_path, "GT 0/1")
    alone = pack(full_vcf(tmp_path / "blocks.vcf", *blocks, version="4.5"))
    assert codes(read([alone, carrier], AT)) == [1, M, 1, M, 1, M]
    record = "5 1000 . C T,<*> . GT . 0/1 . . . 1/1"
    assert codes(read(pack(full_vcf(tmp_path / "x.vcf", *blocks, record, version="4.5")), AT)) == [
        1,
        0,
        1,
        M,
        1,
        -1,
    ]


@indexed_or_not
def test_any_other_allele_need_not_come_last(tmp_path, pack):
    paths = gvcfs(tmp_path, pack, a=["5 1000 . C *,T . GT 0/2"], b=FREE, c=["5 900 . A * END=1200 GT 0/1"])
    assert [codes(read(paths, AT), number) for number in range(3)] == [[0], [1], [M]]


def test_limits_that_cannot_be_applied(tmp_path):
    assert "no DP or AD for `min_depth`" in error(read(site(tmp_path, "GT 0/0 0/1"), T, min_depth=5))
    assert "no GQ or PL for `min_gq`" in error(read(site(tmp_path, "GT:DP 0/0:9 0/1:9"), T, min_gq=5))
    assert "Remove `min_depth`" in error(read(bed(tmp_path, [Snp()]), min_depth=5))


@text_and_binary
@pytest.mark.parametrize("key", ["R2", "DR2", "INFO", "INFO_SCORE"])
def test_site_quality(tmp_path, pack, key):
    result = read(pack(site(tmp_path, "GT 0|0 0|1", f"{key}=0.08")), T)
    assert (codes(result), topics(result)) == ([1, 0], {"poorly_imputed": "major"})
    assert f"{key} is 0.08" in said(result, "poorly_imputed")


@text_and_binary
def test_quality_and_dosage_are_the_named_alleles_own(tmp_path, pack):
    path = pack(site(tmp_path, "GT:DS 0|1:1,0.4 0|0:0,0.4 0|0:0,0.4 0|0:0,0.4", "DR2=0.8,0.1", "T,G"))
    assert topics(read(path, T)) == {"imputed": "note"}
    assert "frequency of 20.0%" in said(read(path, replace(T, allele="G")), "dosages_disagree")
    assert "frequency of 32.5%" in said(
        read(path, replace(T, allele="C", goal="introduce")), "dosages_disagree"
    )


SPELLINGS = {
    "DS": lambda d: f"{d}",
    "GP": lambda d: f"{1 - d},{d},0",
    "HDS": lambda d: f"0,{d}",
    "AP1:AP2": lambda d: f"{d}:0",
}


@text_and_binary
@pytest.mark.parametrize("field", SPELLINGS)
def test_dosages_against_hard_calls(tmp_path, pack, field):
    calls = " ".join(f"0|0:{SPELLINGS[field](dosage)}" for dosage in [0.5] * 2 + [0.125] * 8)
    result = read(pack(site(tmp_path, f"GT:{field} {calls}")), T)
    assert codes(result) == [1] * 10
    assert topics(result) == {"poorly_imputed": "major", "dosages_disagree": "major"}
    assert "10.0%, but the hard calls, which are used, give 0.0%" in said(result, "dosages_disagree")


def dosage_pgen(folder, dosages):
    path = pgen(folder, [Snp(calls="C/C " * len(dosages), alleles="C/T")])
    with pgenlib.PgenWriter(bytes(path), len(dosages), 1, False, dosage_present=True) as writer:
        writer.append_dosages(np.array(dosages, np.float32))
    return path


@pytest.mark.parametrize("kind", ["vcf", "bcf", "pgen"])
def test_dropping_uncertain_calls_drops_the_carriers(tmp_path, kind):
    if kind == "pgen":
        path = dosage_pgen(tmp_path, [0.75] * 4 + [1] + [0] * 15)
    else:
        path = PACKS[kind](site(tmp_path, "GT:DS" + " ./.:0.75" * 4 + " 0/1:1" + " 0/0:0" * 15))
    result = read(path, T)
    assert codes(result) == [M] * 4 + [0] + [1] * 15
    assert topics(result)["carriers_dropped"] == "major"
    assert "10.0%, but the hard calls, which are used, give 3.1%" in said(result, "carriers_dropped")


def test_quality_in_a_pvar(tmp_path):
    path = dosage_pgen(tmp_path, [0.98, 0.01, 0, 0])
    assert read(path, T).findings == []
    write(path.with_suffix(".pvar"), ["#CHROM\tPOS\tID\tREF\tALT\tINFO", "5\t1000\tsnp1\tC\tT\tIMP;R2=0.3"])
    assert "R2 is 0.30" in said(read(path, T), "poorly_imputed")


def test_dosages_of_a_split_site_add_up(tmp_path):
    records = [f"5 1000 snp1 C {alt} . GT:DS" + " 0/0:0.25" * 4 for alt in "TG"]
    result = read(full_vcf(tmp_path / "x.vcf", *records), replace(T, allele="C", goal="introduce"))
    assert "frequency of 25.0%" in said(result, "dosages_disagree")


def gvcfs(folder, pack=PACKS["vcf"], other="<NON_REF>", **records):
    return [
        pack(full_vcf(folder / f"{cow}.vcf", *(r.replace("*", other) for r in rows), samples=[cow]))
        for cow, rows in records.items()
    ]


CARRIER = ["5 900 . A * END=999 GT:DP 0/0:20", "5 1000 snp1 C T,* . GT:DP 0/1:20"]
FREE = ["5 900 . A * END=1200 GT:DP 0/0:20"]


@indexed_or_not
@pytest.mark.parametrize("other", ["<NON_REF>", "<*>"])
def test_reference_blocks_are_calls(tmp_path, pack, other):
    paths = gvcfs(
        tmp_path,
        pack,
        other,
        a=FREE,
        b=CARRIER,
        c=["5 1000 . C * END=1001 GT:DP 0/0:20"],
        d=["5 1 . A * END=1000 GT:DP 0/0:20"],
        e=["5 1000 . C * . GT:DP 0/0:20"],
        f=["5 900 . A . END=1200 GT:DP 0/0:20"],
        g=["5 900 . A * END=1200 GT:MIN_DP:GQ 0/0:0:0"],
        h=[CARRIER[0], "5 1000 . C G,* . GT:DP 0/1:20"],
        i=[CARRIER[0], "5 1000 . C G,* . GT:DP 0/2:20"],
    )
    for locus in (AT, T, replace(AT, variant_id="snp1")):
        result = read(paths, locus)
        assert [codes(result, n)[0] for n in range(9)] == [1, 0, 1, 1, 1, 1, M, 1, M]
        assert "major" not in topics(result).values()
    by_reference = read(paths, replace(AT, allele="C"))
    assert [codes(by_reference, n)[0] for n in range(9)] == [-1, 0, -1, -1, -1, -1, M, 0, 0]


@indexed_or_not
def test_a_gap_between_blocks_is_no_call(tmp_path, pack):
    gap = ["5 900 . A * END=999 GT:DP 0/0:20", "5 1001 . A * END=1200 GT:DP 0/0:20"]
    elsewhere = ["5 1 . A * END=9 GT:DP 0/0:20", "6 900 . A * END=1200 GT:DP 0/0:20"]
    deletion = ["5 900 . A <DEL> END=1200 GT:DP 0/0:20"]
    result = read(gvcfs(tmp_path, pack, a=CARRIER, b=FREE, c=gap, d=elsewhere, e=deletion), AT)
    assert [file.codes.tolist() for file in result.files] == [[[0]], [[1]], [[]], [[]], [[]]]
    assert "and 1 more: no variant for HH1" in said(result, "locus_not_in_file")
    assert "only_carriers_called" not in topics(result)


@pytest.mark.parametrize("name", ["tabix", "csi"])
def test_an_index_finds_a_block(tmp_path, name, monkeypatch):
    monkeypatch.delattr(search, "scan")
    result = read(gvcfs(tmp_path, PACKS[name], a=CARRIER, b=FREE), AT, replace(AT, name="next", pos=950))
    assert [file.codes.tolist() for file in result.files] == [[[0, 1]], [[1, 1]]]


def test_a_block_at_a_deletion_is_not_the_deletion(tmp_path):
    paths = gvcfs(tmp_path, a=["5 1000 . CTT C,* . GT:DP 0/1:20"], b=["5 1000 . C * END=1200 GT:DP 0/0:20"])
    for allele in "CD":
        assert [codes(read(paths, replace(AT, allele=allele)), n) for n in (0, 1)] == [[0], [1]]


def test_a_block_that_failed_its_filter_is_no_call(tmp_path):
    paths = gvcfs(tmp_path, a=CARRIER, b=FREE)
    paths[1].write_text(paths[1].read_text().replace(".\tEND", "LowGQX\tEND"))
    result = read(paths, AT)
    assert codes(result, 1) == [M] and "failed_filter" not in topics(result)


def test_blocks_alone_do_not_show_the_letters(tmp_path):
    paths = gvcfs(tmp_path, a=FREE, b=FREE)
    assert topics(read(paths, AT)) == {"reference_unseen": "major"}
    assert "needs the locus's chrom and pos" in error(read(paths, T))


@text_and_binary
@pytest.mark.parametrize("rest", ["./.:.", "0/0:."])
@pytest.mark.parametrize("locus", [T, replace(T, allele="C"), replace(T, goal="introduce")])
def test_a_merge_of_variant_sites(tmp_path, pack, rest, locus):
    result = read(pack(site(tmp_path, "GT:DP 0/1:9 0/1:9" + f" {rest}" * 8)), locus)
    assert codes(result) == [0, 0] + [M] * 8
    assert "2 samples, with no call for 8 more" in said(result, "only_carriers_called")


def test_variant_sites_unmerged_converted_or_filled_in(tmp_path):
    other = ["5 7 . A G . GT 0/1"]
    paths = gvcfs(tmp_path, a=["5 1000 . C T . GT 0/1"], b=other, c=other)
    assert "no call for 2 more" in said(read(paths, AT), "only_carriers_called")
    assert "only_carriers_called" in topics(read(bed(tmp_path, [Snp(calls="A/G " * 2 + "./. " * 8)])))
    command = b"##bcftools_mergeCommand=merge -0 a.vcf.gz b.vcf.gz; Date=today\n#CHROM"
    path = edit(site(tmp_path, "GT 0/1 0/0"), b"#CHROM", command)
    assert topics(read(path, T)) == topics(read(as_bcf(path), T)) == {"missing_as_reference": "major"}


@pytest.mark.parametrize("calls", ["0/1 0/0 ./. ./. ./.", "0/1 1/1 1/1 1/1 ./.", "0/1 0/1"])
def test_missing_calls_that_are_just_missing(tmp_path, calls):
    assert read(site(tmp_path, f"GT {calls}"), T).findings == []
