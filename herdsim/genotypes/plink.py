"""PLINK's text files: samples in .fam and .psam, variants in .bim, .map and .pvar."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from herdsim.findings import HerdsimError
from herdsim.genotypes import columns, text
from herdsim.genotypes.records import Marker, Wanted
from herdsim.genotypes.samples import sample_table

_SAMPLE_HEADER = {"family": "FID", "id": "IID", "sex": "SEX"}
_VARIANT_HEADER = {"chrom": "CHROM", "pos": "POS", "id": "ID", "ref": "REF", "alt": "ALT"}


@dataclass(frozen=True)
class Row:
    index: int  # among the file's variants
    marker: Marker
    alleles: tuple[str, ...]  # REF or allele 2 first; none in a .map


def _opening(path: Path) -> tuple[list[str] | None, int, str]:
    """The header if there is one, how many lines come before the data, and the first line of data."""
    header, after = None, 0
    for number, raw in text.opening_lines(path):
        line = text.decode(raw)
        if not line.startswith("#"):
            return header, after, line
        after = number
        if line.startswith(("#CHROM", "#FID", "#IID")):
            header = line[1:].split()
    raise HerdsimError(f"{path} has no rows. {text.DAMAGED}")


def read_samples(path: Path) -> pl.DataFrame:
    header, after, first = _opening(path)
    # PLINK forbids spaces in IDs, but between tabs they are unambiguous.
    delimiter = (
        "\t"
        if " " in first.strip() and first.strip().count("\t") == len(header or range(6)) - 1 > 0
        else None
    )
    cells = columns.split(first, delimiter)
    if header:
        keep = {name: header.index(title) for name, title in _SAMPLE_HEADER.items() if title in header}
        if "id" not in keep:
            raise HerdsimError(f"{path}: the header has no IID column. Add the samples' IDs.")
    elif len(cells) < 5:
        raise HerdsimError(
            f"{path}, line {after + 1}: {len(cells)} columns. Give six, separated by spaces or tabs: "
            "family, ID, sire, dam, sex and phenotype."
        )
    elif cells[1].upper() == "IID":
        raise HerdsimError(
            f"{path}, line {after + 1} is a header, which would count as an animal. Delete it."
        )
    else:
        keep = {"family": 0, "id": 1, "sex": 4}
    table = pl.concat(columns.batches(path, len(header or cells), keep, delimiter, after))
    return sample_table(
        path, table["id"], table.get_column("family", default=None), table.get_column("sex", default=None)
    )


def variant_batches(path: Path) -> Iterator[pl.DataFrame]:
    header, after, first = _opening(path)
    width, delimiter = len(header or first.split()), None
    if header:
        if absent := [title for title in _VARIANT_HEADER.values() if title not in header]:
            raise HerdsimError(f"{path}: the header has no {absent[0]} column. Write it again with plink2.")
        keep = {name: header.index(title) for name, title in _VARIANT_HEADER.items()}
        delimiter = "\t" if first.count("\t") == width - 1 else None  # INFO may hold spaces
    elif path.name.endswith((".map", ".map.gz")):
        width = 3 if width == 3 else 4  # the genetic distance is optional
        keep = {"chrom": 0, "id": 1, "pos": width - 1}
    else:
        width = 5 if width == 5 else 6
        keep = {"chrom": 0, "id": 1, "pos": width - 3, "alt": width - 2, "ref": width - 1}
    for batch in columns.batches(path, width, keep, delimiter, after):
        yield columns.with_positions(batch, path)


def wanted_rows(batch: pl.DataFrame, first: int, wanted: Wanted) -> Iterator[Row]:
    """The wanted variants of a batch that starts with the file's variant number `first`."""
    for row in wanted.rows(batch.with_row_index("index", first)).iter_rows(named=True):
        if (marker := Marker.of(row["id"], row["chrom"], row["pos"])) in wanted:
            alleles = [row["ref"], *row["alt"].split(",")] if "ref" in row else []
            yield Row(row["index"], marker, tuple("" if a in ("0", ".") else a.upper() for a in alleles))


@dataclass(frozen=True)
class Selection:
    rows: list[Row]
    total: int
    coding: str | None


def select(path: Path, wanted: Wanted) -> Selection:
    rows: list[Row] = []
    total, coding = 0, None
    for batch in variant_batches(path):
        rows += wanted_rows(batch, total, wanted)
        total += batch.height
        if "ref" in batch.columns and ((batch["ref"] == "B").any() or (batch["alt"] == "B").any()):
            coding = "ab"
    return Selection(rows, total, coding)
