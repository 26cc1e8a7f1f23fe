"""Sheets with a row for each animal, Axiom exports, and files that are refused by name."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
import xlsxwriter

from herdsim.loci import Locus
from tests.inputs.genotypes.writers import G_CODES, G, M, codes, error, read, report, said, topics, write

COWS = ["007", "c2", "c3", "c4"]


def ids(calls):
    return calls.files[0].samples["sample_id"].to_list()


def sheet(folder, header, cells, lead="{}", delimiter=","):
    rows = [*header.split("\n"), *(f"{lead.format(cow)},{row}" for cow, row in zip(COWS, cells, strict=True))]
    return write(folder / "calls.csv", [row.replace(",", delimiter) for row in rows])


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("header", "lead", "cells"),
    [
        ("animal_id,snp1,snp2", "{}", ["AA,CT", "AG,CT", "GG,CC", ",CC"]),
        ("Results for May\nTest,L\n\nHerd,Ear tag,Born,snp1", "F1,{},2020", ["A/A", "g:a", "G|G", "NoCall"]),
        ("Sample ID,snp1_1,snp1_2", "{}", ["A,A", "A,G", "G,G", "0,0"]),
        ("ID,snp1,snp1", "{}", ["A,A", "A,G", "G,G", "-,-"]),
        ("Cow,SNP1", "{}", ["AA", "AG", "GG", "--"]),
        ("cow,L", "{}", ["AA", "AG", "GG", "No result"]),
    ],
)
def test_a_row_for_each_animal(tmp_path, header, lead, cells, delimiter):
    calls = read(sheet(tmp_path, header, cells, lead, delimiter))
    assert (ids(calls), codes(calls), calls.findings) == (COWS, G_CODES, [])


def test_a_column_under_the_name_of_a_locus_with_no_place(tmp_path):
    assert codes(read(sheet(tmp_path, "cow,L", ["AA", "AG", "GG", ""]), Locus("L", "G"))) == G_CODES


def test_the_column_of_ids_is_named_or_chosen(tmp_path):
    path = sheet(tmp_path, "Nummer,Ohrmarke,snp1", ["AA", "AG", "GG", ""], "x{0},{0}")
    assert "the first column, 'Nummer'" in said(read(path), "sample_column")
    assert ids(read(path, sample_column="ohrmarke")) == COWS
    assert "Did you mean 'Ohrmarke'" in error(read(path, sample_column="Ohrmark"))


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("animal_id,snp1", ["0", "1", "2", "0"], "which allele they count"),
        ("animal_id,snp1", ["0", "0", "0", "0"], "which allele they count"),
        ("animal_id,snp1", ["free", "carrier", "free", "free"], "the animals table"),
        ("animal_id,snp1", ["AA", "AG,x", "GG", "AA"], "line 3: 3 columns"),
        ("animal_id,snp11", ["AA", "AG", "GG", "AA"], "The nearest IDs are snp11"),
        ("animal_id,snp1,snp1", ["AA,AG"] * 4, "2 columns hold its calls"),
    ],
)
def test_sheets_that_cannot_be_read(tmp_path, header, cells, words):
    assert words in error(read(sheet(tmp_path, header, cells)))


def test_a_workbook(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "calls.xlsx") as book:
        book.add_worksheet("Notes").write_row(0, 0, ["Tested in May"])
        page = book.add_worksheet()
        rows = [
            ["Results"],
            [],
            ["Animal", "snp1"],
            ["007", "AA"],
            [276000912345678, "AG"],
            [3, "GG"],
            ["c4"],
        ]
        for number, row in enumerate(rows):
            page.write_row(number, 0, row)
    assert (ids(read(path)), codes(read(path))) == (["007", "276000912345678", "3", "c4"], G_CODES)
    assert "no sheet has a row for each animal" in error(read(path, Locus("other", "G", "snp2")))


def test_sample_column_of_a_report(tmp_path):
    rows = [["SNP Name", "Sample ID", "Sample Name", "Allele1", "Allele2"]]
    path = report(tmp_path / "report.txt", rows + [["snp1", f"lab{cow}", cow, "A", "G"] for cow in COWS])
    assert ids(read(path, sample_column="name")) == ids(read(path, sample_column="Sample Name")) == COWS
    assert ids(read(path, sample_column="id"))[0] == "lab007"


B = Locus("L", "B", "AX-1")


def axiom(folder, header, *rows, top=("##snp-count=1", "##samples-per-snp=4")):
    return write(
        folder / "calls.txt", [*top, *(row.replace(" ", "\t").replace("~", "") for row in (header, *rows))]
    )


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("007 c2 c3 c4 Chr_id Start", "AA AB BB NoCall 5 1000"),
        ("007 c2 c3 c4 Chr_id Start n_NC Own_count", "0 1 2 -1 2 1000 1 1"),
        ("Affy_SNP_ID Strand 007 c2 c3 c4 Own_note Own_blank", "Affx-1 + AA AB BB OTV good ~"),
        (
            "007.CEL_call_code 007.CEL_confidence c2.CEL_call_code c3.CEL_call_code c4.CEL",
            "AA 0 AB BB NoCall",
        ),
    ],
)
def test_axiom_annotation_is_no_animal(tmp_path, header, row):
    calls = read(axiom(tmp_path, f"probeset_id {header}", f"AX-1 {row}"), B)
    assert (ids(calls), codes(calls), calls.findings) == (COWS, G_CODES, [])


@pytest.mark.parametrize("top", [(), ("#%guid=1",), ("Results for May", "")])
@pytest.mark.parametrize("calls", ["AA AB BB NoCall", "C/C C/G G/G ---"])
def test_axiom_in_bases_by_any_name(tmp_path, calls, top):
    header = "probeset_id 007 c2 c3 c4 dbSNP_RS_ID Chr_id Start Allele_A Allele_B"
    path = axiom(
        tmp_path, header, "AX-0 AA AA AA AA --- --- --- A T", f"AX-1 {calls} snp1 5 1000 C G", top=top
    )
    for locus in (G, replace(G, variant_id="AX-1"), Locus("L", "G", None, "chr5", 1000)):
        assert codes(read(path, locus)) == G_CODES
    assert "does not fit" in error(read(path, replace(G, allele="A")))


def test_axiom_columns_in_any_order_and_a_damaged_call(tmp_path):
    path = axiom(tmp_path, "Chr_id probeset_id 007 c2 c3 c4", "5 AX-1 AA AB BB NoCall")
    assert (ids(read(path, B)), codes(read(path, B))) == (COWS, G_CODES)
    assert "has the call 'BB.'" in error(read(axiom(tmp_path, "probeset_id a b c d", "AX-1 AA AB BB. AA"), B))


def test_axiom_doubts(tmp_path):
    path = axiom(tmp_path, "probeset_id a b c ConversionType", "AX-1 AA AB 7 Other", "AX-2 AA AB BB OTV")
    assert "line 4 has the call '7'" in error(read(path, B))
    assert topics(read(path, replace(B, variant_id="AX-2"))) == dict.fromkeys(
        ("header_counts", "failed_filter"), "warning"
    )


@pytest.mark.parametrize(
    ("name", "first"), [("", "test-one"), ("_nocols", "test-one"), ("_numeric", "1_test")]
)
def test_public_axiom_exports(public_data, name, first):
    path = public_data / "formats" / "axiom" / f"affyreport{name}.txt"
    calls = read(path, Locus("a", "B", "AX-124372958"), Locus("b", "B", "Affx-282916465"))
    assert (ids(calls)[0], calls.files[0].codes.tolist(), calls.findings) == (first, [[M, -1], [0, -1]], [])
    if name != "_nocols":
        assert codes(read(path, Locus("deletion", "D", "oar3_OAR13_63047423_dup"))) == [1, 1]


DIGITS = {
    "BLUPF90": ["007   0120", "c2    1125", "c3    2200", "c4    5012"],
    "FImpute": ["ID Chip Call...", "007 1 0120", "c2 1 4325", "c3 1 2200", "c4 1 9012"],
}


@pytest.mark.parametrize("program", DIGITS)
def test_digit_strings_are_refused_and_the_manual_converts_them(tmp_path, program):
    message = error(read(write(tmp_path / "genotypes.txt", DIGITS[program])))
    assert f"{program} genotype file" in message and ".ped" in message
    manual = (Path(__file__).parents[3] / "docs" / "genotype-files.md").read_text(encoding="utf-8")
    subprocess.run(["sh", "-c", re.search(r"```sh\n(awk.*?)```", manual, re.S)[1]], cwd=tmp_path, check=True)
    write(tmp_path / "cows.map", [f"1 snp{n} 0 {n}00" for n in range(1, 5)])
    calls = read(tmp_path / "cows.ped", replace(G, allele="B"))
    assert (ids(calls), codes(calls)) == (COWS, G_CODES)


@pytest.mark.parametrize(
    ("name", "lines", "words"),
    [
        ("x.txt", ["c1 0.001.002.00", "c2 0.120.981.75"], "BLUPF90"),
        ("x.txt", ["c1 2018", "c2 2017"], "not in a genotype format"),
        ("x.raw", ["FID IID PAT MAT SEX PHENOTYPE snp1_G", "f c1 0 0 2 -9 1"], "PLINK .raw"),
        ("x.gen", ["1 snp1 100 A G 1 0 0"], "plink2 --cow --gen"),
    ],
)
def test_other_formats_are_named(tmp_path, name, lines, words):
    assert words in error(read(write(tmp_path / name, lines)))


def test_wrapped_headings_and_notes(tmp_path):
    lines = ['"Animal', 'ID","Vet', 'notes",snp1', 'a,"lame,', 'left hind",AG', "b,,GG"]
    result = read(write(tmp_path / "calls.csv", lines))
    assert (result.files[0].samples["sample_id"].to_list(), codes(result)) == (["a", "b"], [0, -1])


def test_stray_quotes_swallow_no_animal(tmp_path):
    lines = ["animal_id,snp1,note", 'a,AG,"big', "b,GG,", 'c,AA,12"']
    assert codes(read(write(tmp_path / "calls.csv", lines))) == [0, -1, 1]
