"""Genotype files that once gave a confident wrong answer, read as `herdsim check` reads them."""

import pytest

from herdsim.commands.checking import read_all
from herdsim.results.as_read import loci_table
from tests.inputs.genotypes.writers import full_vcf, report, write
from tests.population.helpers import X, codes_by_id, errors, found, topics, write_config

COWS = [f"C{number:02}" for number in range(1, 11)]
LOCI = "locus,allele,variant_id,effect\nHH1,T,snp1,embryo_lethal\n"


def check(folder, genotypes, cows=COWS, loci=LOCI, **keys):
    animals = "animal_id,herd_id,age\n" + "".join(f"{cow},F1,3\n" for cow in cows)
    return read_all(write_config(folder, genotypes=genotypes, loci=loci, animals=animals, **keys))


def site(folder, calls, info=".", bulls=()):
    return full_vcf(folder / "herd.vcf", f"5 1000 snp1 C T {info} {calls}", samples=[*COWS, *bulls])


def frequency(reading):
    return loci_table(reading.draft)["freq"][0]


def test_no_reads_is_not_free(tmp_path):
    carrier, free, blank = " 0/1:6,6:12:99:180,0,180", " 0/0:12,0:12:36:0,36,400", " 0/0:0,0:0:0:0,0,0"
    path = site(
        tmp_path, "GT:AD:DP:GQ:PL" + carrier * 2 + free * 3 + blank * 5 + free + blank, bulls=["B1", "B2"]
    )
    reading = check(tmp_path, path, bulls="bull_id\nB1\nB2\n")
    assert list(codes_by_id(reading).values()) == [0, 0, 1, 1, 1, X, X, X, X, X, 1, X]
    assert frequency(reading) == pytest.approx(0.2)
    assert "6 of 12 calls" in found(reading, "no_reads").message


def test_poor_imputation_is_major(tmp_path):
    reading = check(tmp_path, site(tmp_path, "GT:DS" + " 0|0:0.5" * 2 + " 0|0:0.125" * 8, "R2=0.08;IMPUTED"))
    assert found(reading, "poorly_imputed").severity == found(reading, "dosages_disagree").severity == "major"


def test_a_bull_whose_dosage_leaves_doubt_is_not_free(tmp_path):
    calls = "GT:DS" + " 0|1:1" * 3 + " 0|0:0" * 6 + " 0|0:0.25 0|0:0.02 0|0:0.375 0|0:0.375"
    path = site(tmp_path, calls, bulls=["B1", "B2", "B3"])
    reading = check(tmp_path, path, bulls="bull_id,HH1\nB1,\nB2,\nB3,carrier\n")
    assert list(codes_by_id(reading).values())[-4:] == [1, 1, X, 0]
    assert reading.population.bull_chances.rows() == [(1, 0, 0.375, 0)]
    assert "doubt: B2 at HH1." in found(reading, "doubtful_bulls").message


def test_reference_blocks_count(tmp_path):
    full_vcf(tmp_path / "C01.g.vcf", "5 1000 . C T,<NON_REF> . GT:DP 0/1:20", samples=["C01"])
    for cow in COWS[1:5]:
        full_vcf(tmp_path / f"{cow}.g.vcf", "5 900 . A <NON_REF> END=1200 GT:DP 0/0:20", samples=[cow])
    reading = check(tmp_path, tmp_path / "*.g.vcf", COWS[:5], "locus,allele,chrom,pos\nHH1,T,5,1000\n")
    assert list(codes_by_id(reading).values()) == [0, 1, 1, 1, 1]
    assert frequency(reading) == pytest.approx(0.1)


def test_only_carriers_give_no_frequency(tmp_path):
    path = site(tmp_path, "GT" + " 0/1" * 2 + " ./." * 8)
    reading = check(tmp_path, path)
    assert "only each sample's variant sites" in errors(reading)
    assert frequency(reading) is None
    sheet = write(tmp_path / "calls.csv", ["animal_id,snp1", *(f"{cow},CC" for cow in COWS[2:])])
    assert list(codes_by_id(check(tmp_path, [path, sheet])).values()) == [0, 0] + [1] * 8


def test_a_sheet_and_an_axiom_export(tmp_path):
    rows = [f"{cow},{'CT' if cow < 'C03' else 'CC'},AG" for cow in COWS]
    sheet = write(tmp_path / "calls.csv", ["animal_id,snp1,snp2", *rows])
    assert list(codes_by_id(check(tmp_path, sheet)).values()) == [0, 0] + [1] * 8
    rows = [
        ["probeset_id", *COWS, "Chr_id", "Start"],
        ["AX-1", "AB", "AB", *["AA"] * 7, "NoCall", "5", "1000"],
    ]
    export = write(tmp_path / "calls.txt", ["##snp-count=1", *map("\t".join, rows)])
    reading = check(tmp_path, export, loci="locus,allele,variant_id\nHH1,B,AX-1\n")
    assert list(codes_by_id(reading).values()) == [0, 0] + [1] * 7 + [X]


NUMBERS = [str(number) for number in range(1, 11)]
NAMES = ["7", "3", "9", "1", "10", "2", "8", "4", "6", "5"]
BARCODES = [f"2048_R{number}C01" for number in NUMBERS]


@pytest.mark.parametrize(
    ("ids", "names", "key", "carriers", "severity"),
    [
        (NUMBERS, NAMES, None, {"7", "3"}, "major"),
        (NUMBERS, NAMES, "Sample ID", {"1", "2"}, None),
        (NUMBERS, NAMES, "Sample Name", {"7", "3"}, None),
        (NAMES, NUMBERS, None, {"7", "3"}, "major"),
        (BARCODES, NAMES, None, {"7", "3"}, "warning"),
        (BARCODES, ["", *NAMES[1:]], None, {"3"}, "warning"),
        (NAMES, BARCODES, None, {"7", "3"}, None),
        (NUMBERS, NUMBERS, None, {"1", "2"}, None),
        (NUMBERS, [""] * 10, None, {"1", "2"}, None),
    ],
)
def test_sample_id_or_sample_name(tmp_path, ids, names, key, carriers, severity):
    rows = [["SNP Name", "Sample ID", "Sample Name", "Allele1 - Forward", "Allele2 - Forward"]]
    rows += [["snp1", *pair, "C", "CT"[n < 2]] for n, pair in enumerate(zip(ids, names, strict=True))]
    reading = check(tmp_path, {"path": report(tmp_path / "report.txt", rows), "sample_column": key}, NUMBERS)
    assert {cow for cow, code in codes_by_id(reading).items() if code == 0} == carriers
    if severity:
        assert found(reading, "sample_column").severity == severity
    else:
        assert "sample_column" not in topics(reading)
