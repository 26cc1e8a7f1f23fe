"""Opening a table of any supported kind, told by its content and not by its name."""

import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from herdsim.config.tables import TableSettings
from herdsim.findings import Finding, HerdsimError
from herdsim.inputs.compression import check_expansion, unpacked
from herdsim.inputs.tables.delimited import read_delimited
from herdsim.inputs.tables.grid import Grid, as_enum, as_text, from_frame, tidy, with_one_typography
from herdsim.inputs.tables.headings import TableSchema
from herdsim.inputs.tables.long_form import widened
from herdsim.inputs.tables.table import Table
from herdsim.inputs.tables.workbook import read_workbook
from herdsim.inputs.workbooks import WORKBOOK_MARKS
from herdsim.limits import MAX_EXPANSION, SMALL_TABLE_BYTES

_BLOCK_BYTES = 4 << 20
_TEXT = (pl.String, pl.Categorical)
_HARMLESS_UNIT = re.compile(r"[(\[]?(?:[-–$€£]|nz\$|usd|eur|gbp|nzd|bp|head|n|no\.|points|pts)[)\]]?", re.I)
_TOTAL = re.compile(r"\W*(?:(?:grand\W*)?totals?(?:\W*|\s*[:=]\s*[\d,]+)|(?:sum|mean|average)\W*)", re.I)


def read_table(
    settings: TableSettings,
    kind: str,
    synonyms: Mapping[str, Sequence[str]],
    required: tuple[str, ...],
    findings: list[Finding],
    frame: pl.DataFrame | None = None,
    fallbacks: Mapping[str, Sequence[Sequence[str]]] | None = None,
) -> Table | None:
    """The config's table of this `kind`, or `frame` in its place. None, with an error, if it is unusable.

    The table adds what it later finds to the same `findings`.
    """
    layout = TableSchema(kind, synonyms, required, getattr(settings.columns, kind), fallbacks or {})
    try:
        if frame is not None:
            grid = from_frame(frame, f"the {kind} table")
        else:
            grid = _open(getattr(settings, kind), layout, settings)
        unit = grid.unit
        grid, layout = widened(grid, layout)
        layout.check_has_headings(grid.headings, grid.source, grid.separator)
        positions, remarks = layout.match(grid.headings, grid.source)
        findings += remarks
        if any(remark.severity == "error" for remark in remarks):
            return None
        findings += grid.findings
        table = _table(grid, positions, layout, findings)
        if not len(table):
            raise HerdsimError(f"{grid.source}: there are no rows below the headings. Add the {kind}.")
        if (first := grid.rows[0]) > 2:
            message = f"{grid.source}: the data start on {unit} {first}; any title above is ignored."
            findings.append(Finding("note", "title_rows", message))
    except HerdsimError as error:
        findings.append(Finding("error", "unreadable_table", str(error)))
        return None
    return table


def _open(path: Path, layout: TableSchema, settings: TableSettings) -> Grid:
    try:
        data = _contents(path)
    except OSError as error:
        raise HerdsimError(
            f"{path}: cannot read the {layout.kind} table ({error.strerror}). "
            f"Check `{layout.kind}` in the config; a path there is relative to the config file."
        ) from None
    if data.startswith(b"PAR1"):
        return from_frame(_read_parquet(data, str(path)), str(path))
    if data.startswith(WORKBOOK_MARKS):
        return read_workbook(data, str(path), layout, getattr(settings.sheets, layout.kind))
    return read_delimited(data, str(path), layout, settings.table_encoding)


def _contents(path: Path) -> bytes:
    with unpacked(path) as file:
        if not file.is_packed:
            return file.read(-1)
        contents = io.BytesIO()
        while piece := file.read(_BLOCK_BYTES):
            file.check_expansion(SMALL_TABLE_BYTES, MAX_EXPANSION)
            contents.write(piece)
        return contents.getvalue()


def _read_parquet(data: bytes, source: str) -> pl.DataFrame:
    """With pyarrow, slow to import though it is, because polars panics on a damaged file."""
    import pyarrow as pa
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        cells = file.metadata.num_rows * file.metadata.num_columns  # each takes a byte or more
        check_expansion(source, len(data), cells, SMALL_TABLE_BYTES, MAX_EXPANSION)
        table = file.read()
        table.validate(full=True)
        return pl.DataFrame(table)
    except (pa.ArrowException, OSError, ValueError, pl.exceptions.PolarsError):
        raise HerdsimError(f"{source}: the file is damaged or cut short. Copy or export it again.") from None


def _table(grid: Grid, positions: dict[str, int], layout: TableSchema, findings: list[Finding]) -> Table:
    key = layout.required[0]
    columns = {
        name: as_enum(grid.columns[at], grid.source)
        if layout.repeats_values(name)
        else tidy(as_text(grid.columns[at], grid.source))
        for name, at in positions.items()
    }
    for name in ("herd_id", "region"):
        if name in columns and layout.repeats_values(name):
            columns[name] = with_one_typography(columns[name])
    headings = {name: grid.headings[index] for name, index in positions.items()}
    table = Table(grid.source, grid.unit, pl.DataFrame(columns | {"": grid.rows}), headings, None, findings)

    blank = columns[key].is_null()
    if blank.any():
        for column in grid.columns:
            blank &= (tidy(column.cast(pl.String)) if isinstance(column.dtype, _TEXT) else column).is_null()
    # Files joined end to end repeat their header.
    furniture = (columns[key] == headings[key]).fill_null(False)
    if furniture.any():
        for name, column in columns.items():
            furniture &= column.cast(pl.String).eq_missing(headings[name])
    filled = (~blank).arg_true() if blank.any() else range(len(blank))
    if len(filled) and _is_total(grid, filled[-1], positions[key]):
        furniture = furniture.scatter(filled[-1], True)
    if len(filled) and columns[key][filled[0]] is None and _is_units(columns, filled[0]):
        furniture = furniture.scatter(filled[0], True)
    table.report(furniture, key, "skipped as a heading or a total", "", "skipped_rows", "warning")
    skipped = blank | furniture
    frame = table.frame
    unused = {
        heading: column
        for at, (heading, column) in enumerate(zip(grid.headings, grid.columns, strict=True))
        if heading and at not in positions.values()
    }
    if skipped.any():
        frame = frame.filter(~skipped)
        unused = {heading: column.filter(~skipped) for heading, column in unused.items()}
    return Table(grid.source, grid.unit, frame, headings, grid.separator, findings, grid.headings, unused)


def _is_units(columns: dict[str, pl.Series], row: int) -> bool:
    """A second row of headings. One that changes what numbers mean, such as % or months, is not skipped."""
    cells = [column[row] for column in columns.values() if column[row] is not None]
    return bool(cells) and all(map(_HARMLESS_UNIT.fullmatch, cells))


def _is_total(grid: Grid, row: int, key: int) -> bool:
    label = grid.columns[key][row] or grid.columns[0][row]
    return isinstance(label, str) and bool(_TOTAL.fullmatch(label.strip()))
