"""Writing tables to Excel sheets, so that text stays text and no row is lost without a word."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl

EXCEL_ROWS = 1_048_576
HEADER_ROW = 3
LONGEST_TEXT = 32_767


@dataclass(frozen=True)
class Sheet:
    name: str
    note: str
    table: pl.DataFrame  # its column names are the headings
    formats: dict[str, str] = field(default_factory=dict)  # Excel number formats by heading
    words: dict[str, pl.Series] = field(default_factory=dict)  # by heading: text that stands for a number
    conclusion: str = ""  # in bold, under the note


def write_sheet(book: Any, sheet: Sheet) -> None:
    """Add `sheet` to an XlsxWriter workbook."""
    page = book.add_worksheet(sheet.name)
    table = sheet.table.head(EXCEL_ROWS - HEADER_ROW - 1)
    note = sheet.note
    if table.height < sheet.table.height:
        note += (
            f" Only the first {table.height:,} of {sheet.table.height:,} rows fit; the tables folder has all."
        )
    page.write_string(0, 0, sheet.name, book.add_format({"bold": True, "font_size": 14}))
    page.write_string(1, 0, note, book.add_format({"font_color": "#5b6673"}))
    if sheet.conclusion:
        page.write_string(2, 0, sheet.conclusion, book.add_format({"bold": True}))
    heading = book.add_format({"bold": True, "bg_color": "#e3f0f9", "text_wrap": True, "valign": "top"})
    table = table.with_columns(pl.col(pl.String).str.head(LONGEST_TEXT), pl.selectors.float().fill_nan(None))
    for index, column in enumerate(table):
        words = sheet.words.get(column.name, pl.Series(dtype=pl.String)).head(table.height)
        # Never `write`, which would take =1+1 for a formula and an address for a link.
        if column.dtype.is_numeric():
            look: dict[str, Any] = {"num_format": sheet.formats.get(column.name, "General"), "align": "right"}
            width = max(13, _longest(words) + 1)
        else:
            longest = _longest(column)
            look = {"num_format": "@", "text_wrap": longest > 90, "indent": 1}
            width = min(90, max(13, longest + 4))
        page.set_column(index, index, width, book.add_format(look | {"valign": "top"}))
        page.write_string(HEADER_ROW, index, column.name, heading)
        write = page.write_number if column.dtype.is_numeric() else page.write_string
        for cells, writer in ((column, write), (words, page.write_string)):
            for line, value in enumerate(cells.to_list(), HEADER_ROW + 1):
                if value is not None:
                    writer(line, index, value)
    page.set_row(HEADER_ROW, 48)
    page.freeze_panes(HEADER_ROW + 1, 1)
    page.autofilter(HEADER_ROW, 0, HEADER_ROW + table.height, table.width - 1)
    page.ignore_errors({"number_stored_as_text": "A1:Z1048576"})
    page.set_landscape()
    page.fit_to_pages(1, 0)


def _longest(texts: pl.Series) -> int:
    return int(texts.str.len_chars().fill_null(0).to_numpy().max(initial=0))
