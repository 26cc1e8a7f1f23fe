"""A workbook with a row for each animal and a column for each SNP."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from herdsim.findings import HerdsimError, some
from herdsim.inputs.genotypes.formats.lab import animal_rows, headings
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import Extract, Wanted
from herdsim.inputs.workbooks import WorkbookFile

_TITLE_ROWS = 30


def read(files: FileSet, wanted: Wanted) -> Extract:
    path = files.path
    found = {}
    for sheet, cells in _sheets(path):
        for number, row in enumerate(cells.head(_TITLE_ROWS).iter_rows(), 1):
            if headings.heads_animal_rows(row, wanted):
                found[sheet] = list(row), cells.with_row_index("line", 1).slice(number)
                break
    if len(found) > 1:
        raise HerdsimError(
            f"{path}: the sheets {some(found)} each hold calls. Save each as a file of its own."
        )
    if not found:
        raise HerdsimError(
            f"{path}: no sheet has a row for each animal and a column headed with a variant_id of the loci "
            "table. Correct the headings, or save a FinalReport or an Axiom export as text."
        )
    ((names, rows),) = found.values()

    def take(keep: dict[str, int]) -> pl.DataFrame:
        return rows.select("line", **{name: pl.nth(place + 1) for name, place in keep.items()})

    return animal_rows.extract(path, names, take, files.source, wanted)


def _sheets(path: Path) -> Iterator[tuple[str, pl.DataFrame]]:
    book = WorkbookFile(path.read_bytes(), str(path))
    for name in book.sheet_names:
        yield name, book.cells(name).select(pl.all().str.strip_chars().fill_null(""))
