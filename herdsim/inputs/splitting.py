"""Splitting lines of delimited text into cells, for the tables and the genotype files alike."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence

DELIMITERS = (",", ";", "\t", "|")
MOST_WRAPPED_LINES = 20  # for one row; a quote that stays open for longer is a stray one

_CELL_LEFT_OPEN = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*+\Z')
_CELL_CLOSED = re.compile(r'(?:[^"]|"")*+" *(?:[,;\t|]|$)')


def split_rows(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, after the number of lines read so far. A quoted cell may hold line breaks.

    Raises `csv.Error` for a cell of absurd length and, if `strict`, for a quote that is not closed.
    """
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    for cells in reader:
        yield reader.line_num, cells


def split_line(line: str, delimiter: str | None) -> list[str]:
    """One row's cells, without padding or quotes. No delimiter means any run of spaces and tabs."""
    if delimiter is None:
        return [cell.strip('"') for cell in line.split()]
    if '"' not in line and delimiter != " ":
        return list(map(str.strip, line.split(delimiter)))
    try:
        _, cells = next(split_rows([line.rstrip("\n")], delimiter))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def lines_in_row(lines: Sequence[str], first: int) -> int:
    """How many lines the row at `lines[first]` takes: several if a spreadsheet wrapped one of its cells."""
    is_open = _leaves_cell_open(lines[first])
    count = 1
    for line in lines[first + 1 : first + MOST_WRAPPED_LINES] if is_open else ():
        count += 1
        if closed := _CELL_CLOSED.match(line):
            if not _leaves_cell_open(line[closed.end() :]):
                return count
        elif '"' in line.replace('""', ""):
            break
    return 1


def _leaves_cell_open(line: str) -> bool:
    return line.count('"') % 2 == 1 and _CELL_LEFT_OPEN.search(line) is not None
