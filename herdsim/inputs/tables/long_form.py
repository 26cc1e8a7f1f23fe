"""A table with a row for each animal and field, as CDCB and many labs write it → a row for each animal."""

from dataclasses import replace

import polars as pl

from herdsim.findings import Finding, HerdsimError
from herdsim.inputs.sheet_extent import is_mostly_empty
from herdsim.inputs.tables.grid import Grid, as_text, tidy
from herdsim.inputs.tables.headings import TableSchema, field_and_value


def widened(grid: Grid, layout: TableSchema) -> tuple[Grid, TableSchema]:
    """The grid with a column for each field, and a schema that knows its IDs. Any other grid is unchanged."""
    places = field_and_value(grid.headings)
    if layout.kind == "loci" or not places:
        return grid, layout
    field_at, value_at = places
    fields = tidy(as_text(grid.columns[field_at], grid.source))
    others = [at for at, heading in enumerate(grid.headings) if heading and at not in places]
    if not others or not layout.score(fields.drop_nulls().unique().to_list())[1]:
        return grid, layout
    key = layout.required[0]
    key_at = layout.match(grid.headings, grid.source)[0].get(key, others[0])
    ids = tidy(as_text(grid.columns[key_at], grid.source))

    def cells(heading: pl.Series | str, at: int) -> pl.DataFrame:
        values = tidy(as_text(grid.columns[at], grid.source))
        frame = pl.DataFrame({"id": ids, "row": grid.rows, "value": values})
        return frame.with_columns(heading=pl.lit(heading))

    by_field = cells(fields, value_at).filter(fields.is_not_null())
    if (nameless := by_field.filter(pl.col("id").is_null())).height:
        raise HerdsimError(
            f"{grid.source}, {grid.unit} {nameless['row'][0]}: nothing under '{grid.headings[key_at]}', in a "
            "table with a row for each animal and field. Give the ID on every row."
        )
    animals = by_field.group_by("id").agg(pl.col("row").min()).sort("row")
    if is_mostly_empty(animals.height * fields.n_unique(), len(fields)):
        return grid, layout
    long = pl.concat([by_field, *(cells(grid.headings[at], at) for at in others if at != key_at)])
    headings = [grid.headings[key_at]]
    columns = [animals["id"]]
    for (heading,), rows in long.group_by("heading", maintain_order=True):
        # Two different values stay side by side, and are refused only if the column is used.
        values = rows.drop_nulls("value").group_by("id").agg(pl.col("value").unique().sort().str.join("; "))
        headings.append(str(heading))
        columns.append(animals.join(values, "id", how="left", maintain_order="left")["value"])
    message = (
        f"{grid.source} has a row for each animal and field. Each entry under '{grid.headings[field_at]}' is "
        f"read as a column, with its values from '{grid.headings[value_at]}'."
    )
    findings = [*grid.findings, Finding("note", "long_table", message)]
    unit = f"the record at {grid.unit}"
    wide = Grid(grid.source, unit, headings, columns, animals["row"], grid.separator, findings)
    return wide, replace(layout, chosen={key: headings[0], **layout.chosen})
