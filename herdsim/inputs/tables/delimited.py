"""Delimited text → a grid. polars reads regular files; the csv module reads the rest, and names the line."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import polars as pl

from herdsim.encoding import NAME_THE_CODE_PAGE, to_utf8, with_unix_line_ends
from herdsim.findings import Finding, HerdsimError, some
from herdsim.inputs.sheet_extent import is_mostly_empty
from herdsim.inputs.splitting import DELIMITERS, lines_in_row, split_line, split_rows
from herdsim.inputs.tables.grid import Grid, few_values, numbered
from herdsim.inputs.tables.headings import HEADER_WITHIN, TableSchema
from herdsim.limits import MAX_CELLS_PER_VALUE, MAX_COLUMNS, SMALL_TABLE_CELLS

_CHUNK = 2_000  # rows held as Python objects at one time; more keep the garbage collector busy
_BLOCK = 1 << 18  # bytes counted at one time, to stay in the processor's cache


class _LineCounts(NamedTuple):
    """Of the text below the header."""

    lines: int
    filled: int  # the lines that are not empty
    separators: int


def read_delimited(data: bytes, source: str, layout: TableSchema, encoding: str | None) -> Grid:
    data, findings = _clean_text(data, source, encoding)
    if not data or data.isspace():
        raise HerdsimError(f"{source}: the file is empty. Export the table again.")
    separator, skipped, headings = _find_header(data, layout, source)
    tally = _tally(data, skipped, separator)
    _check_not_mostly_empty(tally.lines, len(headings), len(data), source)
    repeating = {at for name, at in layout.match(headings, source)[0].items() if layout.repeats_values(name)}
    frame = _read_regular(data, separator, skipped, len(headings), repeating, tally)
    if frame is None:
        frame, short = _read_irregular(data, separator, skipped, headings, source)
        if short:
            message = (
                f"{source}: fewer cells than headings on line {some(short)}; the last ones count as empty. "
                "Check that the file is not cut short and that no value has slipped a column."
            )
            findings.append(Finding("warning", "short_rows", message))
    *columns, rows = frame.get_columns()
    return Grid(source, "line", headings, columns, rows, separator, findings)


def _clean_text(data: bytes, source: str, code_page: str | None) -> tuple[bytes, list[Finding]]:
    """UTF-8 with Unix line ends, and without the padding and the end mark of old exports."""
    findings = []
    data, guess = to_utf8(data, source, code_page)
    if guess:
        message = (
            f"{source}, line {guess.line}: not UTF-8, so read as Windows-1252, giving {guess.word!r}. "
            f"If that is wrong, save {NAME_THE_CODE_PAGE}."
        )
        findings.append(Finding("warning", "table_encoding", message))
    data = with_unix_line_ends(data)
    if b"\0" in data:
        if bytes(256) in data:
            raise HerdsimError(f"{source}: the file is damaged, or is not a table. Copy or export it again.")
        data = data.replace(b"\0", b" ")
    return data.removesuffix(b"\x1a"), findings


def _find_header(data: bytes, layout: TableSchema, source: str) -> tuple[str, int, list[str]]:
    """The separator, the number of lines down to and including the header, and the headings."""
    lines = [line.decode().rstrip("\n") for line in islice(io.BytesIO(data), HEADER_WITHIN)]
    for number, line in enumerate(lines, 1):
        if max(map(line.count, (*DELIMITERS, " "))) >= MAX_COLUMNS:
            raise HerdsimError(
                f"{source}, line {number}: more cells than the limit of {MAX_COLUMNS:,} columns. Check that "
                "the file has line ends, and keep only the columns that are needed."
            )
    options = []
    for separator in (*DELIMITERS, " "):
        rows, last_lines = _opening_rows(lines, separator, layout)
        index = layout.header_row(rows)
        required, known, share = layout.score(rows[index])
        # Any sentence splits at spaces, so they need better evidence.
        if separator != " " or (required == len(layout.required) and known > 1 and share > 0.5):
            rank = (required, known, separator != " ", len(rows[index]))
            options.append((rank, separator, last_lines[index], rows[index]))
    _, separator, skipped, headings = max(options, key=lambda option: option[0])
    return separator, skipped, headings or [""]


def _opening_rows(lines: list[str], separator: str, layout: TableSchema) -> tuple[list[list[str]], list[int]]:
    """The cells of each row, and the number of its last line. A wrapped heading runs over several lines."""
    rows = []
    last_lines = []
    done = 0
    while done < len(lines):
        parts = lines[done : done + lines_in_row(lines, done)]
        cells = split_line(" ".join(parts), separator)
        # A title with a stray quote must not swallow the header below it.
        if any(layout.score(split_line(part, separator))[1] > layout.score(cells)[1] for part in parts[1:]):
            parts = parts[:1]
            cells = split_line(parts[0], separator)
        done += len(parts)
        rows.append(cells)
        last_lines.append(done)
    return rows, last_lines


def _check_not_mostly_empty(lines: int, width: int, size: int, source: str) -> None:
    """Every line takes the memory of a whole row, however little is on it."""
    if is_mostly_empty(lines * width, size - lines):
        raise HerdsimError(
            f"{source}: its {lines:,} lines and {width:,} columns are nearly all empty. Above "
            f"{SMALL_TABLE_CELLS:,} cells, the limit is {MAX_CELLS_PER_VALUE} for each character in the "
            "file. Delete the blank lines and columns."
        )


def _read_regular(
    data: bytes, separator: str, skipped: int, width: int, repeating: set[int], tally: _LineCounts
) -> pl.DataFrame | None:
    """The body if each line is empty or has `width` cells, with quotes only around whole, simple cells."""
    if separator == " ":
        return None
    start = sum(map(len, islice(io.BytesIO(data), skipped)))
    blank_lines = 0
    while data.startswith(b"\n", start + blank_lines):  # polars takes the width from the first line
        blank_lines += 1
    skipped += blank_lines
    quoted = data.find(b'"', start) >= 0
    # Coded as they stream by, so that millions of cells are never held as text.
    coded = [] if quoted else [pl.nth(index).cast(few_values()) for index in repeating]
    try:
        cells = pl.scan_csv(
            data,
            has_header=False,
            separator=separator,
            quote_char=None,
            skip_lines=skipped,
            schema={f"column_{index}": pl.String for index in range(width)},
        )
        frame = cells.with_columns(coded).collect(engine="streaming")
    except pl.exceptions.PolarsError:
        return None
    if frame.height != tally.lines - blank_lines or tally.separators != tally.filled * (width - 1):
        return None
    if quoted:
        if not all(column.str.contains(r'^("[^"]*"|[^"]*)$').all() for column in frame):
            return None
        frame = frame.select(pl.all().str.strip_chars('"'))
    return frame.with_columns(row=numbered(skipped + 1, frame.height))


def _tally(data: bytes, skipped: int, separator: str) -> _LineCounts:
    start = sum(map(len, islice(io.BytesIO(data), skipped)))
    lines = int(not data.endswith(b"\n"))
    empty = 0
    separators = 0
    for at in range(start, len(data), _BLOCK):
        block = np.frombuffer(data, np.uint8)[at - 1 : at + _BLOCK]
        ends = block == ord("\n")
        lines += int(np.count_nonzero(ends[1:]))
        empty += int(np.count_nonzero(ends[1:] & ends[:-1]))
        separators += int(np.count_nonzero(block[1:] == ord(separator)))
    return _LineCounts(lines, lines - empty, separators)


def _read_irregular(
    data: bytes, separator: str, skipped: int, headings: list[str], source: str
) -> tuple[pl.DataFrame, list[int]]:
    width = len(headings)
    named = max((index + 1 for index, heading in enumerate(headings) if heading), default=0)
    schema = {f"column_{index}": pl.String for index in range(width)} | {"row": pl.UInt32}
    short: list[int] = []
    long: list[int] = []
    chunks = [pl.DataFrame(schema=schema)]
    records = _records(data, separator, skipped, width, source)
    while chunk := list(islice(records, _CHUNK)):
        for line, cells in chunk:
            if len(cells) < named and any(map(str.strip, cells)):
                short.append(line)
            elif len(cells) > width and any(map(str.strip, cells[width:])):
                long.append(line)
            if len(cells) != width:
                cells[:] = (cells + [""] * width)[:width]
        columns = [*zip(*(cells for _, cells in chunk), strict=True), [line for line, _ in chunk]]
        chunks.append(pl.DataFrame(dict(zip(schema, columns, strict=True)), schema=schema))
    if long:
        raise HerdsimError(
            f"{source}, line {some(long)}: more cells than the {width} headings on line {skipped}. "
            f"Put quotes around any value that holds {separator!r}, or add the missing heading."
        )
    # ="007" is how exports make a spreadsheet keep the zeros.
    return pl.concat(chunks, rechunk=True).with_columns(
        pl.exclude("row").str.replace(r'^="(.*)"$', "$1")
    ), short


def _records(
    data: bytes, separator: str, skipped: int, width: int, source: str
) -> Iterator[tuple[int, list[str]]]:
    if separator != " ":
        data = re.sub(b'" +(?=[\n%s]|$)' % re.escape(separator.encode()), b'"', data)
    lines = islice(io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="\n"), skipped, None)
    line = skipped + 1
    try:
        for lines_read, cells in split_rows(lines, separator, strict=True):
            following = skipped + lines_read + 1
            # Two stray quotes would otherwise swallow the rows between them.
            if following > line + 1 and any("\n" in c and c.count(separator) >= width - 1 for c in cells):
                raise csv.Error
            if cells and cells != ["```"]:
                yield line, cells
            line = following
    except csv.Error:
        raise HerdsimError(
            f'{source}, line {line}: a quote (") opens a cell and does not close it. '
            'Remove it, or quote the whole cell and double the quotes inside ("").'
        ) from None
