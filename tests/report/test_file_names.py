"""The mailed reports name the input files without saying where they are kept."""

import zipfile

from herdsim.report.file_names import short_names
from herdsim.results.stored_run import StoredRun
from tests.report import runs


def test_a_name_has_only_the_folders_that_tell_it_apart():
    names = ["cows.csv", "a/lab/calls.vcf", "b/lab/calls.vcf", "c/calls.vcf", "calls.vcf.gz"]
    assert short_names(f"/home/me/{name}" for name in names) == {f"/home/me/{name}": name for name in names}
    assert short_names(["/a/x", "/b/a/x"]) == {"/a/x": "/a/x", "/b/a/x": "b/a/x"}


def test_the_reports_name_no_folder_but_the_record_does(tmp_path):
    folder = tmp_path / "private (1)"
    runs.write_inputs(folder, dict.fromkeys(runs.FARMS, 10), runs.BULLS)
    calls = (folder / "calls.vcf").read_text(encoding="utf-8")
    for lab in ("north", "south"):
        (folder / lab).mkdir()
        # A near miss is a major warning, which the first screen repeats.
        (folder / lab / "calls.vcf").write_text(calls.replace("cow00x00", "COW00X00"), encoding="utf-8")
    genotypes = ["north/calls.vcf", "south/calls.vcf"]
    runs.run(folder, {"genotypes": genotypes, "bulls": "bulls.csv", "replicates": 2, "years": 3})

    outdir = folder / "results"
    with zipfile.ZipFile(outdir / "report.xlsx") as book:
        workbook = "".join(book.read(name).decode() for name in book.namelist())
    for text in (workbook, (outdir / "report.html").read_text(encoding="utf-8")):
        assert "private (1)" not in text
        assert all(f">{name}<" in text and f"{name}: " in text for name in genotypes)
    record = StoredRun(outdir).record
    assert any(row["severity"] == "major" and str(folder) in row["message"] for row in record["warnings"])
    assert str(folder / genotypes[0]) in {entry["path"] for entry in record["inputs"]}
