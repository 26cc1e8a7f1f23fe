"""PLINK's text files: samples in .fam and .psam, variants in .bim, .map and .pvar."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.formats import columns, text
from herdsim.inputs.genotypes.formats.plink.row_filter import sift
from herdsim.inputs.genotypes.formats.samples import sample_table
from herdsim.inputs.genotypes.variants import Marker, Wanted
from herdsim.inputs.splitting import split_line

_SAMPLE_HEADER = {"family": "FID", "id": "IID", "sex": "SEX"}
_VARIANT_HEADER = {"chrom": "CHROM", "pos": "POS", "id": "ID", "ref": "REF", "alt": "ALT"}


@dataclass(frozen=True)
class Row:
    index: int  # among the file's variants
    marker: Marker
    alleles: tuple[str, ...]  # REF or allele 2 first; none in a .map
    info: str


@dataclass(frozen=True)
class Selection:
    rows: list[Row]
    total: int
    coding: str | None


def _opening(path: Path) -> tuple[list[str] | None, int, str]:
    """The header if there is one, how many lines come before the data, and the first line of data."""
    header = None
    after = 0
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
    cells = split_line(first, delimiter)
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


def _variant_layout(path: Path) -> tuple[int, dict[str, int], str | None, int]:
    """The number of columns, which is which, the delimiter, and the lines before the data."""
    header, after, first = _opening(path)
    width = len(header or first.split())
    delimiter = None
    if header:
        if absent := [title for title in _VARIANT_HEADER.values() if title not in header]:
            raise HerdsimError(f"{path}: the header has no {absent[0]} column. Write it again with plink2.")
        keep = {name: header.index(title) for name, title in _VARIANT_HEADER.items()}
        keep |= {"info": header.index("INFO")} if "INFO" in header else {}
        delimiter = "\t" if first.count("\t") == width - 1 else None  # INFO may hold spaces
    elif path.name.endswith((".map", ".map.gz")):
        width = 3 if width == 3 else 4  # the genetic distance is optional
        keep = {"chrom": 0, "id": 1, "pos": width - 1}
    else:
        width = 5 if width == 5 else 6
        keep = {"chrom": 0, "id": 1, "pos": width - 3, "alt": width - 2, "ref": width - 1}
    return width, keep, delimiter, after


def variant_batches(path: Path) -> Iterator[pl.DataFrame]:
    for batch in columns.batches(path, *_variant_layout(path)):
        yield columns.with_positions(batch, path)


def select(path: Path, wanted: Wanted) -> Selection:
    width, keep, delimiter, after = _variant_layout(path)
    rows: list[Row] = []
    total = 0
    ab = False
    for first, block in text.blocks(path, after):
        found: list[dict[str, Any]] = []
        if sifted := sift(block, width, keep, wanted):
            for offset, cells in sifted.rows.items():
                pos = columns.position(cells[keep["pos"]], path, first + offset)
                found.append(
                    {name: cells[at] for name, at in keep.items()} | {"pos": pos, "index": total + offset}
                )
                ab = ab or "B" in (found[-1].get("ref"), found[-1].get("alt"))
            total += sifted.total
        else:
            batch = columns.table(path, (first, block), width, keep, delimiter).with_row_index("index", total)
            found = wanted.rows(columns.with_positions(batch, path)).to_dicts()
            ab = ab or any("B" in batch[name] for name in keep.keys() & {"ref", "alt"})
            total += batch.height
        rows += [row for row in map(_row, found) if row.marker in wanted]
    return Selection(rows, total, "ab" if ab else None)


def _row(cells: dict[str, Any]) -> Row:
    alleles = [cells["ref"], *cells["alt"].split(",")] if "ref" in cells else []
    marker = Marker.of(cells["id"], cells["chrom"], cells["pos"])
    letters = tuple("" if allele in ("0", ".") else allele.upper() for allele in alleles)
    return Row(cells["index"], marker, letters, cells.get("info", ""))
