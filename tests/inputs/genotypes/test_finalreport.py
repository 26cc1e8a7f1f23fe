from dataclasses import replace

import pytest

from herdsim.loci import Locus
from tests.inputs.genotypes.writers import (
    G_BY_POSITION,
    G_CODES,
    G,
    M,
    Snp,
    codes,
    edit,
    error,
    gzipped,
    long,
    matrix,
    read,
    report,
    said,
    topics,
    write,
)

both_layouts = pytest.mark.parametrize("layout", [long, matrix])
TWO = [Snp("snp0", "C/C C/C T/C T/T", "C/T"), Snp()]


def several_codings(folder, *codings):
    letters = {"Top": ["AA", "AG"], "Forward": ["TT", "TC"], "AB": ["AA", "AB"]}
    header = ["Sample ID", "SNP Name", *(f"Allele{n} - {coding}" for coding in codings for n in (1, 2))]
    rows = [[f"cow{cow}", "snp1", *"".join(letters[coding][cow] for coding in codings)] for cow in (0, 1)]
    return report(folder / "report.txt", [header, *rows])


@both_layouts
@pytest.mark.parametrize("delimiter", ["\t", ",", ";", " ", "|", ", "])
def test_any_delimiter(tmp_path, layout, delimiter):
    calls = read(gzipped(layout(tmp_path, TWO, delimiter=delimiter)))
    assert codes(calls) == G_CODES
    assert calls.files[0].samples["sample_id"].to_list() == ["cow0", "cow1", "cow2", "cow3"]
    assert calls.findings == []


SAVED_AS = {
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "windows": lambda text: text.replace("\n", "\r\n").replace("chip", "chïp").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "no header": lambda text: text.partition("[Data]\n")[2].encode(),
    "title": lambda text: ("Results for May\n\n" + text.partition("[Data]\n")[2]).encode(),
    "title under [Data]": lambda text: text.replace("[Data]\n", "[Data]\nResults for May\n").encode(),
    "blank and padded rows": lambda text: text.replace("\n", ",,\n,,,\n\n").encode(),
    "quoted": lambda text: "\n".join(
        '"' + line.replace(",", '","') + '"' for line in text.splitlines()
    ).encode(),
    "lower case": lambda text: text.lower().encode(),
}


@both_layouts
@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_as_people_save_it(tmp_path, layout, save):
    path = layout(tmp_path, TWO, delimiter=",")
    path.write_bytes(save(path.read_text()))
    calls = read(path)
    assert (codes(calls), calls.findings) == (G_CODES, [])


@both_layouts
def test_data_is_trusted_over_the_header(tmp_path, layout):
    calls = read(edit(layout(tmp_path, TWO), b"Samples\t4", b"Samples\t96"))
    assert codes(calls) == G_CODES
    assert "says 96 samples, but the report has 4" in said(calls, "header_counts")


@both_layouts
def test_duplicate_samples(tmp_path, layout):
    path = layout(tmp_path, TWO)
    path.write_text(path.read_text().replace("cow1", "cow0"))
    assert "duplicate sample IDs: cow0" in error(read(path))


@both_layouts
def test_cut_or_joined_reports(tmp_path, layout):
    path = layout(tmp_path, [*TWO, Snp("last")])
    whole = path.read_bytes()
    for data, words in ((whole[:-7], "columns where"), (whole + whole, ", line ")):
        path.write_bytes(data)
        assert words in error(read(path))


@both_layouts
def test_calls_that_are_not_letters(tmp_path, layout):
    assert "has the call" in error(read(layout(tmp_path, [Snp(calls="A/A A/G 7/7")])))


@both_layouts
def test_position_alone_cannot_find_a_locus(tmp_path, layout):
    assert "needs the locus's variant_id" in error(read(layout(tmp_path, TWO), G_BY_POSITION))


def test_forward_is_the_default_and_coding_picks_another(tmp_path):
    path = several_codings(tmp_path, "Top", "Forward", "AB")
    assert codes(read(path, replace(G, allele="C"))) == [1, 0]
    assert codes(read(path, coding="TOP")) == [1, 0]
    assert codes(read(path, replace(G, allele="B"), coding="A/B")) == [1, 0]
    assert "set `coding` to another that the report has (top, ab)" in error(read(path))
    assert "has the codings top, forward, ab" in error(read(path, coding="plus"))


def test_no_default_without_forward_or_with_an_allele_map(tmp_path):
    assert codes(read(several_codings(tmp_path, "Top"))) == [1, 0]
    assert "Set `coding`" in error(read(several_codings(tmp_path, "Top", "AB")))
    allele_map = write(tmp_path / "map.txt", ["snp1 A G T C"])
    assert "allele map starts from" in error(
        read(several_codings(tmp_path, "Top", "Forward"), allele_map=allele_map)
    )


@pytest.mark.parametrize("is_long", [True, False])
def test_gc_score_cut_off(tmp_path, is_long):
    cells = [("a", "AA", "0.9"), ("b", "AG", "0,5"), ("c", "GG", "0.1"), ("d", "--", "NaN")]
    rows = [["", *(cow for cow, _, _ in cells)], ["snp1", *(f"{call}|{score}" for _, call, score in cells)]]
    if is_long:
        rows = [["SNP Name", "Sample ID", "Allele1", "Allele2", "GC Score"]]
        rows += [["snp1", cow, *call, score] for cow, call, score in cells]
    path = report(tmp_path / "report.txt", rows)
    assert codes(read(path)) == codes(read(path, min_gc_score=0.5)) == [1, 0, M, M]
    assert "1 of 4 calls" in said(read(path), "low_gc_score")
    assert codes(read(path, min_gc_score=0.6)) == [1, M, M, M]
    assert codes(read(path, min_gc_score=0)) == G_CODES
    assert "GC score 'good'" in error(read(edit(path, b"0.9", b"good")))
    assert codes(read(path, min_gc_score=0)) == G_CODES


def test_long_report_with_positions_and_rows_in_any_order(tmp_path):
    rows = [
        ["SNP Name", "Chr", "Position", "Sample ID", "Allele1 - Forward", "Allele2 - Forward"],
        ["snp0", "0", "0", "only other SNPs", "C", "C"],
        ["snp1", "1", "100", "b", "G", "G"],
        ["snp1", "1", "100", "a", "G", "A"],
    ]
    calls = read(report(tmp_path / "report.txt", rows), Locus("L", "G", None, "chr1", 100))
    assert calls.files[0].samples["sample_id"].to_list() == ["only other SNPs", "b", "a"]
    assert codes(calls) == [M, -1, 0]
    assert topics(calls) == {"no_row": "warning"}


def test_long_report_without_a_needed_column(tmp_path):
    assert "no column for SNP Name" in error(read(edit(long(tmp_path, TWO), b"SNP Name", b"Probe")))
    assert "line 9: no sample ID" in error(read(edit(long(tmp_path, TWO), b"cow1", b"")))


@pytest.mark.parametrize("corner", [b"", b"SNP Name\t"])
def test_matrix_corner_cell(tmp_path, corner):
    assert codes(read(edit(matrix(tmp_path, TWO), b"\tcow0", corner + b"cow0"))) == G_CODES


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"", "is empty"), (b"PK\x03\x04", "zip"), (b"id,herd\n1,2\n", "not in a genotype format")],
)
def test_other_files(tmp_path, content, words):
    (tmp_path / "file.txt").write_bytes(content)
    assert words in error(read(tmp_path / "file.txt"))
