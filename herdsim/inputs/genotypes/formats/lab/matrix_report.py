"""A FinalReport with a row for each SNP and a column for each sample."""

import re
from collections.abc import Iterator

import polars as pl

from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.formats import columns, text
from herdsim.inputs.genotypes.formats.lab import cells
from herdsim.inputs.genotypes.formats.lab.layout import ReportLayout, read_layout
from herdsim.inputs.genotypes.formats.samples import sample_table
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import LISTING_SCHEMA, Extract, Listing, Marker, Wanted
from herdsim.inputs.splitting import split_line

_ROWS_FOR_CODING = 200
_B_CALL = re.compile(rb"(?<![A-Z])[AB]/?B(?![A-Z])")


def read(files: FileSet, wanted: Wanted) -> Extract:
    layout = read_layout(files.path, wanted)
    source = files.source
    samples = sample_table(layout.path, layout.names[1:])
    variants = []
    coding = None
    has_scores = False
    for count, (number, name, calls) in enumerate(_rows(layout)):
        if count < _ROWS_FOR_CODING:
            coding = coding or ("ab" if _B_CALL.search(calls) else None)
            has_scores = has_scores or (layout.delimiter != "|" and b"|" in calls)
        if (marker := Marker.of(name)) in wanted:
            variants.append(cells.variant(marker, _calls(layout, number, calls), samples.height, source))
    return Extract(
        "finalreport",
        samples,
        variants,
        lambda: _listing(layout),
        has_positions=False,
        has_scores=has_scores,
        coding=coding,
        findings=layout.miscounts(samples.height),
    )


def _rows(layout: ReportLayout) -> Iterator[tuple[int, str, bytes]]:
    """Each SNP's line number, name and calls, which are split only if they are wanted."""
    delimiter = layout.delimiter.encode() if layout.delimiter else None
    last = None
    for number, line in text.lines(layout.path):
        if number <= layout.header_line:
            continue
        first, *rest = line.split(delimiter, 1)
        name = text.decode(first).strip().strip('"')
        if name.lower() in ("[header]", "[data]"):
            raise HerdsimError(
                f"{layout.path}, line {number}: a second report starts here. "
                "Keep each in a file of its own, and list both in `genotypes`."
            )
        if name:
            last = number, name, b"".join(rest)
            yield last
    if last:
        _calls(layout, last[0], last[2])  # a file that was cut short ends in a short row


def _calls(layout: ReportLayout, number: int, calls: bytes) -> pl.DataFrame:
    row = columns.fit(
        ["", *split_line(text.decode(calls), layout.delimiter)], len(layout.names), layout.path, number
    )
    parts = (
        pl.Series(row[1:], dtype=pl.String)
        .str.splitn("|", 2)
        .struct.rename_fields(["call", "score"])
        .struct.unnest()
    )
    if parts["score"].is_null().all():
        parts = parts.drop("score")
    return parts.with_row_index("sample").with_columns(line=number)


def _listing(layout: ReportLayout) -> Listing:
    yield pl.DataFrame([(None, None, name) for _, name, _ in _rows(layout)], LISTING_SCHEMA, orient="row")
