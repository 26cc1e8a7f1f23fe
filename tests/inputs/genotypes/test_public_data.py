"""Other people's files, against bcftools, PLINK and published values."""

import re
import shutil
import subprocess
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from herdsim.inputs.genotypes.chromosomes import NOT_AUTOSOMES, normalise
from herdsim.inputs.genotypes.variants import ANY_OTHER
from herdsim.loci import Locus
from tests.inputs.genotypes.writers import M, error, read, write


def run(tool, *arguments):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    return subprocess.run([tool, *map(str, arguments)], check=True, capture_output=True, text=True).stdout


def by_locus(calls, file=0):
    file = calls.files[file]
    return {site.locus: column for site, column in zip(file.sites, file.codes.T.tolist(), strict=True)}


def bcftools_codes(path):
    """For each ALT allele of each record, its locus and the codes that whole diploid calls give."""
    rows = run("bcftools", "view", "-H", path).splitlines()
    for number, row in enumerate(rows):
        chrom, pos, ids, _, alts, _, _, _, fields, *samples = row.split("\t")
        calls = [re.split("[/|]", sample.partition(":")[0]) for sample in samples]
        for index, allele in enumerate(alts.split(","), 1):
            locus = Locus(
                f"{number}.{index}", allele, None if ids == "." else ids.split(";")[0], chrom, int(pos)
            )
            codes = [
                1 - call.count(str(index)) if len(call) == 2 and "." not in call else M for call in calls
            ]
            if allele != ".":
                yield locus, codes if fields.startswith("GT") else None


def agrees_with_bcftools(path, vcf=None):
    expected = list(bcftools_codes(vcf or path))
    calls = read(path, *(locus for locus, _ in expected), min_gq=0)  # bcftools keeps a 0/0 at GQ 0
    found = by_locus(calls)
    # bcftools also keeps a call that the sample's own likelihoods or dosage contradict.
    contradicted = calls.files[0].dropped.filter(reason="contradicted")
    assert contradicted.height <= max(1, 0.05 * calls.files[0].codes.size)
    against = {(calls.files[0].sites[site].locus, sample) for sample, site, *_ in contradicted.iter_rows()}
    refused = {finding.locus for finding in calls.findings if finding.severity == "error"}
    repeats = Counter(replace(locus, name="", allele=locus.allele.upper()) for locus, _ in expected)
    for locus, codes in expected:
        repeated = repeats[replace(locus, name="", allele=locus.allele.upper())] > 1
        if codes is None or repeated or locus.allele in ANY_OTHER or normalise(locus.chrom) in NOT_AUTOSOMES:
            assert locus.name in refused
        else:
            codes = [M if (locus.name, sample) in against else code for sample, code in enumerate(codes)]
            assert found.get(locus.name) == codes, locus
    return len(expected)


def test_vcf_and_bcf(public_data):
    formats = public_data / "formats"
    paths = [
        p
        for name in ("cyvcf2", "hts-specs")
        for p in (formats / name).iterdir()
        if re.search("[vb]cf", p.name)
    ]
    no_samples = formats / "hts-specs" / "passed_meta_pedigree.vcf"
    assert "has no samples" in error(read(no_samples))
    assert len(paths) > 10
    for path in sorted(set(paths) - {no_samples}):
        assert agrees_with_bcftools(path), path


def test_optisel_vcf_and_plink_are_identical(public_data):
    expected = list(bcftools_codes(public_data / "optisel" / "cattle.vcf.gz"))[::4]
    calls = read(public_data / "optisel" / "cattle.*", *(locus for locus, _ in expected))
    assert by_locus(calls, 0) == by_locus(calls, 1) == {locus.name: codes for locus, codes in expected}
    plink, vcf = ([(site.variant_id, site.chrom, site.pos) for site in file.sites] for file in calls.files)
    assert plink == vcf


def test_pgen(public_data, tmp_path):
    prefix = public_data / "formats" / "pgen" / "chr21_phase3_start"
    first_records = ["--chr", 21, "--from-kb", 0, "--to-kb", 9415]
    run("plink2", "--pfile", prefix, "vzs", *first_records, "--export", "vcf", "--out", tmp_path / "x")
    assert agrees_with_bcftools(prefix, tmp_path / "x.vcf") > 50


@pytest.mark.parametrize("name", ["plink_sim_10s_100v_10pmiss", "small", "smallmode0"])
def test_bed(public_data, tmp_path, name):
    prefix = public_data / "formats" / "bed-reader" / name
    animals = len(prefix.with_suffix(".fam").read_text().splitlines())
    fam = write(tmp_path / "x.fam", [f"f a{n} 0 0 2 -9" for n in range(animals)])  # PLINK refuses the ID 0
    options = ["--cow", "--keep-allele-order", "--recode", "A-transpose", "--out", tmp_path / "x"]
    run("plink1.9", "--bfile", prefix, "--fam", fam, *options)
    rows = [line.split() for line in (tmp_path / "x.traw").read_text().splitlines()[1:]]
    found = by_locus(read(prefix, *(Locus(row[1], row[4], row[1]) for row in rows)))
    readable = [row for row in rows if row[4] != row[5] and normalise(row[0]) not in NOT_AUTOSOMES]
    assert found == {row[1]: [M if cell == "NA" else 1 - int(cell) for cell in row[6:]] for row in readable}


def test_bed_with_published_values_and_one_cut_short(public_data):
    folder = public_data / "formats" / "bed-reader"
    rows = [line.split() for line in (folder / "some_missing.bim").read_text().splitlines()]
    copies = np.load(folder / "some_missing.val.npy")
    found = by_locus(read(folder / "some_missing", *(Locus(row[1], row[4], row[1]) for row in rows)))
    expected = np.where(np.isnan(copies), M, 1 - copies).T.tolist()
    assert found == {
        row[1]: codes
        for row, codes in zip(rows, expected, strict=True)
        if normalise(row[0]) not in NOT_AUTOSOMES
    }
    assert "size of 6 bytes" in error(read(folder / "small_too_short"))


@pytest.mark.parametrize(("coding", "tag"), [("forward", "mFWD"), ("top", "mTOP"), ("ab", "mAB")])
def test_finalreport_layouts_agree(public_data, coding, tag):
    folder = public_data / "formats" / "finalreport"
    matrix = folder / f"50kv3_{tag}_14June2019.txt"
    rows = [line.split() for line in matrix.read_text().splitlines()[10:]]
    loci = [Locus(name, max("".join(calls) + "A"), name) for name, *calls in rows]
    expected = {
        locus.name: [M if call == "--" else 1 - call.count(locus.allele) for call in row[1:]]
        for locus, row in zip(loci, rows, strict=True)
    }
    assert by_locus(read(matrix, *loci)) == expected
    assert by_locus(read(folder / "50kv3_Long_14June2019.txt", *loci, coding=coding)) == expected
    if coding == "forward":
        assert by_locus(read(matrix.with_suffix(".ped"), *loci)) == expected


def test_top_and_forward_agree_through_their_map(public_data, tmp_path):
    folder = public_data / "formats" / "top-and-forward"
    top_set, allele_map = folder / "BosTaurus_Top_chr1", folder / "alleleUpdata_Top2Forward.txt"
    letters = {row[0]: row[4] for row in map(str.split, allele_map.read_text().splitlines())}
    names = [line.split()[1] for line in top_set.with_suffix(".bim").read_text().splitlines()]
    loci = [Locus(name, letters[name], name) for name in names[::6] if name in letters]
    calls = read([folder / "BosTaurus_Forward_chr1", {"path": top_set, "allele_map": allele_map}], *loci)
    assert not {"error", "major"} & {finding.severity for finding in calls.findings}

    # The sets hold different animals, so only their frequencies can be compared.
    forward, top = (np.ma.masked_equal(file.codes, M).mean(axis=0) for file in calls.files)
    assert len(forward) == len(top) == len(loci) > 500
    assert np.ma.corrcoef(forward, top)[0, 1] > 0.85
    run(
        "plink1.9",
        "--cow",
        "--bfile",
        top_set,
        "--update-alleles",
        allele_map,
        "--make-bed",
        "--out",
        tmp_path / "x",
    )
    assert by_locus(calls, 1) == by_locus(read(tmp_path / "x", *loci))
