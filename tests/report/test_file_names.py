"""The mailed reports name the input files without saying where they are kept."""

import zipfile

from herdsim.report.file_names import short_names
from herdsim.results.stored_run import StoredRun


def test_a_name_has_only_the_folders_that_tell_it_apart():
    names = ["cows.csv", "a/lab/calls.vcf", "b/lab/calls.vcf", "c/calls.vcf", "calls.vcf.gz"]
    assert short_names(f"/home/me/{name}" for name in names) == {f"/home/me/{name}": name for name in names}
    assert short_names(["/a/x", "/b/a/x"]) == {"/a/x": "/a/x", "/b/a/x": "b/a/x"}


def test_the_reports_name_no_folder_but_the_record_does(breeds_outdir):
    outdir, folder, genotypes = breeds_outdir, breeds_outdir.parent, ["north/calls.vcf", "south/calls.vcf"]
    with zipfile.ZipFile(outdir / "report.xlsx") as book:
        workbook = "".join(book.read(name).decode() for name in book.namelist())
    for text in (workbook, (outdir / "report.html").read_text(encoding="utf-8")):
        assert "private (1)" not in text
        assert all(f">{name}<" in text and f"{name}: " in text for name in genotypes)
    record = StoredRun(outdir).record
    assert any(row["severity"] == "major" and str(folder) in row["message"] for row in record["warnings"])
    assert str(folder / genotypes[0]) in {entry["path"] for entry in record["inputs"]}
