"""Opening an Excel or OpenDocument workbook, for the tables and for sheets of genotypes."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree import ElementTree
from xml.parsers import expat

import fastexcel
import polars as pl

from herdsim.findings import HerdsimError, some
from herdsim.inputs import sheet_extent
from herdsim.inputs.compression import ZIP_START, check_expansion
from herdsim.inputs.sheet_extent import SheetExtent
from herdsim.limits import MAX_CELLS_PER_VALUE, MAX_EXPANSION, SMALL_TABLE_BYTES, SMALL_TABLE_CELLS

WORKBOOK_MARKS = (ZIP_START, b"\xd0\xcf\x11\xe0")
_UNREADABLE = (
    *(fastexcel.FastExcelError, pl.exceptions.PolarsError, zipfile.BadZipFile, zlib.error),
    *(expat.ExpatError, ElementTree.ParseError, EOFError, LookupError, RuntimeError, ValueError),
)


class WorkbookFile:
    """A workbook whose sheets are loaded one at a time, and only if that takes the usual memory."""

    def __init__(self, data: bytes, source: str) -> None:
        self._source = source
        self._archive = None  # the old .xls is no zip archive
        with self._explained():
            if data.startswith(ZIP_START):
                self._archive = zipfile.ZipFile(io.BytesIO(data))
                self._check_archive(self._archive, len(data))
            else:
                for number, extent in enumerate(sheet_extent.xls_extents(data), 1):
                    self._check_extent(f"number {number}", extent)
            self._book = fastexcel.read_excel(data)
        self.sheet_names = self._book.sheet_names

    def cells(self, sheet: str) -> pl.DataFrame:
        """The sheet as text, from row 1. Columns with nothing in them are left out."""
        with self._explained():
            if self._archive:
                self._check_sheet(self._archive, sheet)
            cells = self._book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string").to_polars()
        return pl.DataFrame([column for column in cells if column.count()])

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except _UNREADABLE as error:
            cause = str(error).partition("\n")[0]
            raise HerdsimError(
                f"{self._source}: not a workbook that can be read ({cause}). "
                "Save it again as .xlsx or CSV, without a password."
            ) from None

    def _check_archive(self, archive: zipfile.ZipFile, size: int) -> None:
        names = archive.namelist()
        if "content.xml" not in names and not any(name.lower().startswith("xl/") for name in names):
            raise HerdsimError(
                f"{self._source} is a zip archive of {some(map(repr, names), 3)}, and not a workbook. "
                "Unpack it; gzip is fine."
            )
        unpacked = sum(member.file_size for member in archive.infolist())
        check_expansion(self._source, size, unpacked, SMALL_TABLE_BYTES, MAX_EXPANSION)
        if "content.xml" in names:  # all its sheets are loaded as soon as it is opened
            with archive.open("content.xml") as content:
                for sheet, extent in sheet_extent.ods_extents(content).items():
                    self._check_extent(repr(sheet), extent)

    def _check_sheet(self, archive: zipfile.ZipFile, sheet: str) -> None:
        for member in _members_of(archive, sheet):
            if member.endswith(".bin"):
                with archive.open(member) as file:
                    self._check_extent(repr(sheet), sheet_extent.xlsb_extent(file))
                continue
            with archive.open(member) as file:
                if sheet_extent.xlsx_is_plainly_compact(file):
                    continue
            with archive.open(member) as file:
                self._check_extent(repr(sheet), sheet_extent.xlsx_extent(file))

    def _check_extent(self, sheet: str, extent: SheetExtent) -> None:
        if sheet_extent.is_mostly_empty(extent.cells, extent.values):
            raise HerdsimError(
                f"{self._source}, sheet {sheet}: there is something, perhaps only a space, as far out as "
                f"cell {' and '.join(extent.far_cells)}. The sheet then spans "
                f"{extent.cells:,} cells; above {SMALL_TABLE_CELLS:,}, the limit is {MAX_CELLS_PER_VALUE} "
                "for each value. Delete the rows and columns beyond the table, or copy it to a new workbook."
            )


def _members_of(archive: zipfile.ZipFile, sheet: str) -> list[str]:
    """The file in the archive that holds a sheet; those of all sheets if its list of them does not say."""
    every = [name for name in archive.namelist() if "sheets/" in name and name.endswith((".xml", ".bin"))]
    every = [name for name in every if "binaryIndex" not in name]
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return every
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for entry in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        for key, link_id in entry.attrib.items():
            if entry.get("name") == sheet and key.endswith("}id"):
                member = "xl/" + targets[link_id].removeprefix("/").removeprefix("xl/")
                return [member] if member in archive.namelist() else every
    return every
