"""Splitting text into columns. A row of the wrong width is refused, since its values would shift."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import polars as pl

from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.formats import text
from herdsim.inputs.splitting import lines_in_row, split_line

# R writes 100000 as 1e+05, which loses nothing; a spreadsheet's 6.32E+07 does.
_WHOLE_NUMBER = re.compile(r"[+-]?[0-9]{1,15}(\.0*)?|[0-9](\.[0-9]+)?e\+0[0-9]")


def fit(cells: list[str], width: int, path: Path, number: int) -> list[str]:
    """The row's `width` cells, without the empty ones that a spreadsheet adds after them."""
    if len(cells) < width or any(cells[width:]):
        raise HerdsimError(
            f"{path}, line {number}: {len(cells):,} columns where {width:,} are expected. The file is cut "
            f"short, two files were joined, or a value is absent or contains the delimiter. {text.DAMAGED}"
        )
    return cells[:width]


def batches(
    path: Path, width: int, keep: Mapping[str, int], delimiter: str | None = None, after: int = 0
) -> Iterator[pl.DataFrame]:
    """The columns in `keep` as text, and each row's `line`, for the lines that follow line `after`."""
    for block in text.blocks(path, after):
        yield table(path, block, width, keep, delimiter)


def table(
    path: Path, block: text.Block, width: int, keep: Mapping[str, int], delimiter: str | None
) -> pl.DataFrame:
    first, data = block
    frame = _tidy_block(data, width, keep, delimiter)
    if frame is not None:
        return frame.with_row_index("line", first)
    rows = []
    for offset, cells in _rows(text.decode(data).split("\n"), width, delimiter):
        if any(cells) and cells != ["```"]:  # the end of a table copied from a web page
            cells = fit(cells, width, path, first + offset)
            rows.append((first + offset, *(cells[column] for column in keep.values())))
    return pl.DataFrame(rows, {"line": pl.get_index_type()} | dict.fromkeys(keep, pl.String()), orient="row")


def _rows(lines: list[str], width: int, delimiter: str | None) -> Iterator[tuple[int, list[str]]]:
    """The index of each row's first line, and its cells. A note in a quoted cell may run over several."""
    done = 0
    while done < len(lines):
        parts = lines[done : done + lines_in_row(lines, done)]
        # Two stray quotes would otherwise swallow the rows between them.
        if not delimiter or any(part.count(delimiter) >= width - 1 for part in parts[1:]):
            parts = parts[:1]
        yield done, split_line(" ".join(parts), delimiter)
        done += len(parts)


def _tidy_block(
    block: bytes, width: int, keep: Mapping[str, int], delimiter: str | None
) -> pl.DataFrame | None:
    """The fast way, for a block as a program writes it: one separator between cells and none empty."""
    if b'"' in block:
        return None
    if delimiter is None and b"\t" in block and b" " in block:
        block = block.replace(b"\t", b" ")
    separator = delimiter or ("\t" if b"\t" in block else " ")
    gaps = np.frombuffer(block, np.uint8) == ord(separator)
    if delimiter is None and (gaps[1:] & gaps[:-1]).any():
        return None
    columns = sorted({*keep.values(), width - 1})
    try:
        frame = pl.read_csv(
            block,
            has_header=False,
            separator=separator,
            columns=columns,
            infer_schema=False,
            quote_char=None,
            encoding="utf8" if block.isascii() else "utf8-lossy",
        )
    except (pl.exceptions.PolarsError, OSError):
        return None
    # Every row reaches the last column, so with this many separators none goes beyond it.
    regular = (
        not any(column.has_nulls() for column in frame)
        and np.count_nonzero(gaps) == frame.height * (width - 1)
        and text.occurrences(block, b"\n") == frame.height - (not block.endswith(b"\n"))
    )
    if not regular:
        return None
    cells = [frame.to_series(columns.index(column)).alias(name) for name, column in keep.items()]
    if delimiter and (b" " in block or not block.isascii()):
        cells = [column.str.strip_chars() for column in cells]
    return pl.DataFrame(cells)


def position(cell: str, path: Path, line: int) -> int:
    if not _WHOLE_NUMBER.fullmatch(cell):
        raise HerdsimError(
            f"{path}, line {line}: the position {text.shown(cell)} is not a whole number. "
            "Correct it, or write 0 if it is unknown."
        )
    return round(float(cell))


def with_positions(batch: pl.DataFrame, path: Path) -> pl.DataFrame:
    """The batch with `pos` as a number."""
    positions = batch["pos"].cast(pl.Int64, strict=False)
    if positions.has_nulls():
        odd = batch.filter(positions.is_null()).select("pos", "line").iter_rows()
        positions.scatter(positions.is_null().arg_true(), [position(cell, path, line) for cell, line in odd])
    return batch.with_columns(positions)
