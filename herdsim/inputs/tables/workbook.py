"""A sheet of an Excel or OpenDocument workbook → a grid."""

import polars as pl

from herdsim.findings import Finding, HerdsimError, some, suggest
from herdsim.inputs.tables.grid import Grid, numbered
from herdsim.inputs.tables.headings import HEADER_WITHIN, TableSchema, plain
from herdsim.inputs.workbooks import WorkbookFile


def read_workbook(data: bytes, source: str, layout: TableSchema, wanted: str | None) -> Grid:
    book = WorkbookFile(data, source)
    names = book.sheet_names
    if wanted is not None and wanted not in names:
        raise HerdsimError(
            f"{source}: there is no sheet '{wanted}', only {some(names, 10)}.{suggest(wanted, names)} "
            f"Correct sheets.{layout.kind} in the config."
        )
    named = [name for name in names if plain(name) == layout.kind]
    sheets = {name: book.cells(name) for name in ([wanted] if wanted is not None else named or names)}
    grids = {
        name: _grid(cells, f"{source}, sheet '{name}'" if len(names) > 1 else source, layout)
        for name, cells in sheets.items()
        if not cells.is_empty()
    }
    if not grids:
        raise HerdsimError(f"{source}: the sheet is empty. Export the table again.")
    scores = {name: layout.score(grid.headings) for name, grid in grids.items()}
    fitting = [name for name, score in scores.items() if score[0] == len(layout.required)]
    if len(fitting) > 1:
        raise HerdsimError(
            f"{source}: the sheets {some(fitting)} could each be the {layout.kind} table. Put all its rows "
            f"on one sheet and name that in the config: sheets: {{{layout.kind}: {fitting[0]}}}."
        )
    grid = grids[max(scores, key=lambda name: scores[name])]
    if len(names) > 1 and wanted is None:
        grid.findings.append(Finding("note", "sheet", f"{grid.source}: read as the {layout.kind} table."))
    return grid


def _grid(cells: pl.DataFrame, source: str, layout: TableSchema) -> Grid:
    top = [[(cell or "").strip() for cell in row] for row in cells.head(HEADER_WITHIN).iter_rows()]
    header = layout.header_row(top)
    body = cells.slice(header + 1)
    return Grid(source, "row", top[header], body.get_columns(), numbered(header + 2, body.height))
