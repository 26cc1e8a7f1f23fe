"""A small file stays cheap: it is read in the usual memory, or refused against a stated limit.

One process reads them all, under a cap on its memory.
"""

import gzip
import io
import json
import re
import resource
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter
import zstandard

from herdsim.config import Config
from herdsim.config.genotypes import GenotypeSource
from herdsim.inputs.genotypes.reading import read_calls
from herdsim.inputs.sheet_extent import xlsb_extent
from herdsim.inputs.tables.reading import read_table
from herdsim.loci import Locus

MB = 10**6
CAP = 600 * MB  # on what the process may allocate beyond what it has after a first, ordinary read
TABLE = b"animal_id,snp1\n"
VCF = b"##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tcow\n"
RECORD = b"1\t100\tsnp1\tA\tG\t.\t.\t.\tGT\t0/1\n"


def endless(start, unit, compress=gzip.compress):
    """Two gigabytes, from the same packed megabyte again and again."""
    return compress(start) + compress(unit * (MB // len(unit))) * 2000


def workbook(*stray, formatted=None):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet("cows")
        sheet.write_column("A1", ["animal_id", *(f"cow{number}" for number in range(120))])
        sheet.write_column("B1", ["snp1", *["AG"] * 120])
        for cell in stray:
            sheet.write(cell, " ")
        if formatted:
            sheet.write_blank(formatted, None, book.add_format({"bold": True}))
    return data.getvalue()


def with_sheet_changed(data, change):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet1.xml") else old.read(name))
    return changed.getvalue()


def open_document(last_row=""):
    def row(*texts):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(cell.format, texts))}</table:table-row>"

    gap = '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
    far = row(last_row).replace("row>", 'row><table:table-cell table:number-columns-repeated="26"/>', 1)
    rows = row("animal_id", "snp1") + "".join(row(f"cow{n}", "AG") for n in range(120))
    content = (
        '<office:document-content><office:body><office:spreadsheet><table:table table:name="cows">'
        f"{rows}{gap}{far if last_row else ''}"
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>")
        archive.writestr("content.xml", content)
    return data.getvalue()


def constant_parquet():
    data = io.BytesIO()
    pl.select(animal_id=pl.repeat(True, 20 * MB)).write_parquet(data, row_group_size=20 * MB)
    return data.getvalue()


# For each file: how to make it, and what is said of it as a table and as genotypes.
READ = "120 animals"
CASES = {
    "ordinary.xlsx": (workbook, READ, READ),
    "corner.xlsx": (lambda: workbook("XFD1048576"), "cell XFD1048576", "cell XFD1048576"),
    "low.xlsx": (lambda: workbook("Z1048576"), "cell Z1048576", "cell Z1048576"),
    "low and wide.xlsx": (lambda: workbook("XFD1", "A9000"), "A9000 and XFD1", "A9000 and XFD1"),
    "wide.xlsx": (lambda: workbook("XFD1"), READ, READ),
    "only formatted.xlsx": (lambda: workbook(formatted="XFD1048576"), READ, READ),
    "wrong dimension.xlsx": (
        lambda: with_sheet_changed(
            workbook("XFD1048576"),
            lambda xml: xml.replace(b"A1:XFD1048576", b"A1:B121").replace(b"<c r=", b'<c s="0" r='),
        ),
        "cell XFD1048576",
        "cell XFD1048576",
    ),
    "padded.xlsx": (
        lambda: with_sheet_changed(workbook(), lambda xml: xml + b" " * 20 * MB),
        "200 times",
        "200 times",
    ),
    "ordinary.ods": (open_document, READ, READ),
    "corner.ods": (lambda: open_document("x"), "cell AA1048122", "cell AA1048122"),
    "corner.xls": (
        lambda: b"\xd0\xcf\x11\xe0" + struct.pack("<HHIIHHH", 0x200, 14, 0, 2**16, 0, 2**8, 0),
        "cell IV65536",
        "cell IV65536",
    ),
    "zeros.gz": (lambda: endless(b"", b"\0"), "200 times", "has not ended"),
    "one line.gz": (lambda: endless(TABLE, b"cow,"), "200 times", "has not ended"),
    "one line.zst": (lambda: endless(VCF, b"0/0\t", zstandard.compress), "200 times", "has not ended"),
    "wide line.gz": (lambda: endless(TABLE.decode().encode("utf-16"), b"a\0"), "200 times", "has not ended"),
    "blank lines.gz": (lambda: endless(VCF, b"\n"), "200 times", "over and over"),
    "comments.gz": (lambda: endless(VCF[:21], b"##note\n"), "200 times", "over and over"),
    "same row.gz": (lambda: endless(TABLE, b"cow,AG\n"), "200 times", "over and over"),
    "same record.zst": (lambda: endless(VCF, RECORD, zstandard.compress), "200 times", "1,000 records"),
    "many columns.gz": (lambda: gzip.compress(TABLE[:-1] + b",x" * MB), "100,000 columns", None),
    "empty rows.csv": (lambda: TABLE[:-1] + b",x" * 5000 + b"\n" * MB, "nearly all empty", None),
    "constant.parquet": (constant_parquet, "200 times", None),
}


def outcomes_of(path):
    findings = []
    table = read_table(Config(animals=path), "animals", {"animal_id": []}, ("animal_id",), findings)
    said = {"table": f"{len(table)} animals" if table else findings[-1].message}
    if CASES[path.name][2]:
        calls = read_calls([GenotypeSource(path=path)], [Locus("L", "G", "snp1")])
        said["calls"] = f"{len(calls.files[0].codes)} animals" if calls.files else calls.findings[0].message
    return said


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("the cap on memory needs Linux")
    folder = tmp_path_factory.mktemp("small")
    for name, (make, *_) in CASES.items():
        assert (folder / name).write_bytes(make()) < 5 * MB
    done = subprocess.run([sys.executable, __file__, folder], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", CASES)
def test_read_or_refused_under_a_cap_on_memory(outcomes, name):
    _, as_table, as_genotypes = CASES[name]
    assert as_table in outcomes[name]["table"]
    if as_genotypes:
        assert as_genotypes in outcomes[name]["calls"]


def test_the_extent_of_a_binary_sheet():
    def record(kind, number, length):
        return bytes([kind, length]) + struct.pack("<I", number).ljust(length, b"\0")

    # Two rows, each with a number; then a cell that is only formatted.
    sheet = (
        record(0, 0, 17) + record(2, 0, 12) + record(0, 1048575, 17) + record(5, 25, 16) + record(1, 99, 8)
    )
    extent = xlsb_extent(io.BytesIO(sheet))
    assert (extent.values, extent.far_cells) == (2, ["Z1048576"])


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    outcomes_of(folder / "ordinary.xlsx")
    in_use = 1024 * int(re.search(r"VmData:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    resource.setrlimit(resource.RLIMIT_DATA, (in_use + CAP, in_use + CAP))
    print(json.dumps({name: outcomes_of(folder / name) for name in CASES}))
