"""How far a sheet's values reach, found without loading it.

The library that reads workbooks holds the whole rectangle from A1 to the last value, so one stray character
in a far corner would take hundreds of gigabytes.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO
from xml.parsers import expat

from herdsim.limits import MAX_CELLS_PER_VALUE, SMALL_TABLE_CELLS

_BLOCK_BYTES = 1 << 20
_ROW_NUMBER = re.compile(rb'<row r="([0-9]+)"')
_BEYOND_COLUMN_Z = re.compile(rb'<c r="([A-Z]{2,})')
_CELL_NAME = re.compile("([A-Z]+)([0-9]+)")
# The types of an .xlsb record: the start of a row, and the cells that hold a value.
_XLSB_ROW = 0
_XLSB_VALUES = range(2, 12)
# The record of an .xls that gives a sheet's first and last rows and columns.
_XLS_DIMENSIONS = re.compile(rb"\x00\x02\x0e\x00(.{12})\x00\x00", re.DOTALL)
_XLS_BYTES_PER_VALUE = 6  # at the least


@dataclass
class SheetExtent:
    """Rows and columns count from 1."""

    values: int = 0
    lowest: tuple[int, int] = (0, 0)  # the row and column of a value in the last row
    rightmost: tuple[int, int] = (0, 0)  # the same in the last column

    def add(self, row: int, column: int, values: int = 1) -> None:
        self.values += values
        if row >= self.lowest[0]:
            self.lowest = (row, column)
        if column >= self.rightmost[1]:
            self.rightmost = (row, column)

    @property
    def cells(self) -> int:
        return self.lowest[0] * self.rightmost[1]

    @property
    def far_cells(self) -> list[str]:
        return [cell_name(*cell) for cell in dict.fromkeys([self.lowest, self.rightmost])]


def is_mostly_empty(cells: int, values: int) -> bool:
    return cells > max(SMALL_TABLE_CELLS, MAX_CELLS_PER_VALUE * values)


def cell_name(row: int, column: int) -> str:
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def xlsx_is_plainly_compact(sheet: IO[bytes]) -> bool:
    """A quick look at a sheet written in the usual way. False means that `xlsx_extent` must tell."""
    rows = 0
    columns = 26
    values = 0
    rest = b""
    while block := sheet.read(_BLOCK_BYTES):
        block, _, tail = (rest + block).rpartition(b">")
        rest = tail
        cells = block.count(b'<c r="')
        if b":row" in block or b"<c>" in block or cells != block.count(b"<c "):
            return False
        numbers = _ROW_NUMBER.findall(block)
        if len(numbers) != block.count(b"<row"):
            return False
        rows = max([rows, *map(int, numbers)])
        columns = max(
            [columns, *(_column_number(each.decode()) for each in set(_BEYOND_COLUMN_Z.findall(block)))]
        )
        values += block.count(b"</c")
    return not is_mostly_empty(rows * columns, values)


def xlsx_extent(sheet: IO[bytes]) -> SheetExtent:
    extent = SheetExtent()
    row = 0
    column = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        tag = tag.rpartition(":")[2]
        if tag == "row":
            row = int(attributes.get("r", row + 1))
            column = 0
        elif tag == "c":
            column += 1
            if name := _CELL_NAME.fullmatch(attributes.get("r", "").upper()):
                column = _column_number(name[1])
                row = int(name[2])
        elif tag in ("v", "is"):
            extent.add(row, column)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(sheet)
    return extent


def xlsb_extent(sheet: IO[bytes]) -> SheetExtent:
    extent = SheetExtent()
    row = 0
    for kind, first_number in _xlsb_records(sheet.read()):
        if kind == _XLSB_ROW:
            row = first_number + 1
        elif kind in _XLSB_VALUES:
            extent.add(row, first_number + 1)
    return extent


def _xlsb_records(data: bytes) -> Iterator[tuple[int, int]]:
    """Each record's type, and its first four bytes as a number."""
    at = 0
    while at < len(data):
        kind, at = _seven_bit_number(data, at)
        length, at = _seven_bit_number(data, at)
        yield kind, int.from_bytes(data[at : at + 4], "little")
        at += length


def _seven_bit_number(data: bytes, at: int) -> tuple[int, int]:
    """The number at `at`, in which a byte's top bit says that another follows, and where it ends."""
    number = 0
    for place, byte in enumerate(data[at : at + 4]):
        number |= (byte & 0x7F) << (7 * place)
        if byte < 0x80:
            return number, at + place + 1
    raise ValueError("the sheet is cut short")


def xls_extents(data: bytes) -> Iterator[SheetExtent]:
    """As each sheet states it. The number of values is the most that a file of this size could hold."""
    for record in _XLS_DIMENSIONS.finditer(data):
        first_row, rows, first_column, columns = struct.unpack("<IIHH", record[1])
        if first_row < rows <= 2**16 and first_column < columns <= 2**8:
            yield SheetExtent(len(data) // _XLS_BYTES_PER_VALUE, (rows, columns), (rows, columns))


def ods_extents(content: IO[bytes]) -> dict[str, SheetExtent]:
    """By sheet. OpenDocument writes a run of equal rows or cells once, with a count."""
    extents: dict[str, SheetExtent] = {}
    extent = SheetExtent()
    row = 0
    column = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal extent, row, column
        if tag == "table:table":
            extent = extents.setdefault(attributes.get("table:name", ""), SheetExtent())
            row = 0
        elif tag == "table:table-row":
            row += int(attributes.get("table:number-rows-repeated", 1))
            column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            repeats = int(attributes.get("table:number-columns-repeated", 1))
            column += repeats
            if "office:value-type" in attributes:
                extent.add(row, column, repeats)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(content)
    return extents
