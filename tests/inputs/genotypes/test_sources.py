import subprocess
import sys

import pytest

from herdsim.config.genotypes import GenotypeSource
from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.chromosomes import normalise
from herdsim.inputs.genotypes.sources import source_files
from tests.inputs.genotypes.writers import G_CODES, WITH_POSITIONS, Snp, codes, error, read

BED = ["a.bed", "a.bim", "a.fam"]


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "herd [2025] *?").mkdir()
    return folder


def opened(folder, present, *entries, **settings):
    for name in present:
        (folder / name).touch()
    return [
        path.name
        for path in source_files([GenotypeSource(path=folder / entry, **settings) for entry in entries])
    ]


@pytest.mark.parametrize("entry", ["a", "a.bed", "a.fam", "a.*", "*", "?", "**/*.bed"])
def test_ways_to_name_a_plink_set(folder, entry):
    assert opened(folder, [*BED, "a.log", "a.nosex"], entry) == BED


@pytest.mark.parametrize(
    "names",
    [
        ["a.map", "a.ped"],
        ["a.pgen", "a.psam", "a.pvar.zst"],
        ["a.bim", "a.fam", "a.pgen"],
        ["a.vcf.gz", "a.vcf.gz.tbi"],
        ["a[1].vcf"],
    ],
)
def test_companions(folder, names):
    assert opened(folder, names, "a*") == names
    assert opened(folder, names, next(name for name in names if not name.endswith("bim"))) == names


def test_allele_map_is_an_input_but_not_a_match(folder):
    names = ["map.txt", "report.txt"]
    assert opened(folder, [*names, "lab.map"], "*", allele_map=folder / "map.txt") == names


@pytest.mark.parametrize(
    ("present", "entry", "words"),
    [
        (["cows.vcf"], "cow.vcf", "Did you mean 'cows.vcf'"),
        (BED, "*.vcf", "no genotype file matches"),
        (BED[:2], "a.bed", "a.fam is missing"),
        ([*BED, "a.ped", "a.map"], "a", "could mean a.bed and a.ped"),
        ([], ".", "is a folder"),
        (["a.vcf.gz.tbi"], "a.vcf.gz.tbi", "is an index"),
        ([], "x" * 300, "x" * 300),
    ],
)
def test_refusals(folder, present, entry, words):
    with pytest.raises(HerdsimError, match=words):
        opened(folder, present, entry)


@pytest.mark.parametrize("name", ["tabix", "csi", "bed", "pgen", "ped"])
def test_reading_in_an_awkward_folder(folder, name):
    path = WITH_POSITIONS[name](folder, [Snp()], "kühe #1")
    calls = read([folder / "k*", path])
    assert len(calls.files) == 1
    assert codes(calls) == G_CODES
    assert "twice, with different settings" in error(read([path, {"path": path, "coding": "top"}]))


def test_import_is_light():
    code = "import sys, herdsim.inputs.genotypes.sources; "
    code += "print({'numpy', 'polars', 'pysam'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("1", "1 01 chr1 Chr1 CHR01 BTA1 bta_1 NC_037328.1 AC_000158.1 CM008168.2 gi|1|ref|AC_000158.1|"),
        ("10", "10 chr10"),
        ("23", "23 NC_037350.1"),
        ("29", "29 NC_037356.1 AC_000186.1 GK000029.2"),
        ("X", "x chrX 30 BTA30 NC_037357.1 AC_000187.1"),
        ("Y", "31 chrY"),
        ("MT", "33 chrM MT NC_006853.1"),
        ("NKLS02000031.1", "NKLS02000031.1"),
    ],
)
def test_chromosome_names(name, spellings):
    assert set(map(normalise, spellings.split())) == {name}
