"""Finding the wanted records of a VCF or BCF: by its index if that is sound, else by a scan."""

import gzip
import os
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TypeVar

import polars as pl

from herdsim.findings import HerdsimError
from herdsim.inputs.compression import BGZF_END, is_bgzf
from herdsim.inputs.genotypes.chromosomes import normalise
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import (
    LISTING_SCHEMA,
    NEARBY,
    Listing,
    Marker,
    Wanted,
    can_be_found,
    place_of,
)
from herdsim.limits import MAX_RECORDS_PER_LOCUS

T = TypeVar("T")
# CHROM, POS, ID, whatever the reader needs to get the calls, and a reference block's end or else 0.
Record = tuple[str, int, str, T, int]

_BLOCK_START = BGZF_END[:16]
_LAST_POSITION = 2**29  # what a tabix index can hold


def sound_index(files: FileSet, wanted: Wanted) -> Path | None:
    """An index that can find every locus, and that was made from the file as it is now."""
    by_position = all(place_of(locus) for locus in wanted.loci if can_be_found(locus))
    if not by_position or not all(0 < pos < _LAST_POSITION for pos in wanted.positions):
        return None
    for index in files.companions if is_bgzf(files.path) else ():
        # Copying a folder renews the dates, so the date alone proves little.
        if index.stat().st_mtime >= files.path.stat().st_mtime and _reaches_end(index, files.path):
            return index
    return None


def _reaches_end(index: Path, path: Path) -> bool:
    """Whether the index has the offset at which the file's last record ends."""
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        start = file.seek(max(0, size - len(BGZF_END) - 2**16))
        tail = file.read()[: -len(BGZF_END)]
    last_block = start + tail.rfind(_BLOCK_START)
    # An offset is a block's address, then 16 bits within the block, so there are three ways to write it.
    ends = (
        (size - len(BGZF_END)) << 16,
        size << 16,
        max(0, last_block) << 16 | int.from_bytes(tail[-4:], "little"),
    )
    return any(end.to_bytes(8, "little") in piece for piece in _backwards(index) for end in ends)


def _backwards(index: Path) -> Iterator[bytes]:
    """An index's blocks from the last, where the last record nearly always is, each overlapping the next."""
    block = b""
    try:
        for packed in reversed(index.read_bytes().split(_BLOCK_START)[1:]):
            block = gzip.decompress(_BLOCK_START + packed) + block[:8]
            yield block
    except (OSError, EOFError, zlib.error):
        return


def look_up(
    wanted: Wanted,
    contigs: Sequence[str],
    fetch: Callable[[str, int, int], Iterable[Record[T]]],
    is_snp: Callable[[T], bool],
) -> list[Record[T]] | None:
    """The same records as `scan` finds by position, or None if only a scan can settle where a locus is.

    `fetch` gives the records that overlap a stretch of a contig, from its first position to its last.
    """
    records = []
    for contig in contigs:
        positions = {pos for chrom, pos in wanted.places if chrom == normalise(contig)}
        for first, last in _stretches(positions):
            for record in fetch(contig, first, last):
                _, pos, _, payload, end = record
                if end:
                    keep = any(max(pos, first) <= each <= min(end, last) for each in positions)
                else:
                    keep = pos in positions or (pos >= first and not is_snp(payload))
                if keep:
                    records.append(record)
    markers = [Marker.of(ids, chrom, pos) for chrom, pos, ids, *_ in records]
    blocks = [(normalise(chrom), pos, end) for chrom, pos, _, _, end in records if end]
    chromosomes = set(map(normalise, contigs))
    for locus in wanted.loci:
        place = place_of(locus)
        found = (m.place == place and (not m.ids or locus.variant_id in (None, *m.ids)) for m in markers)
        spanned = (place and (chrom, start) <= place <= (chrom, end) for chrom, start, end in blocks)
        if place and place[0] in chromosomes and not any(found) and not any(spanned):
            return None  # its ID may be at another position, which must not pass for a chip without it
    return records


def _stretches(positions: set[int]) -> list[tuple[int, int]]:
    """The first and last position of the surroundings of each, joined where they overlap."""
    stretches: list[tuple[int, int]] = []
    for pos in sorted(positions):
        first = max(pos - NEARBY, 1)
        if stretches and first <= stretches[-1][1]:
            first, _ = stretches.pop()
        stretches.append((first, pos + NEARBY))
    return stretches


def _check_count(records: list[Record[T]], wanted: Wanted, path: Path) -> None:
    if len(records) > MAX_RECORDS_PER_LOCUS * max(len(wanted.loci), 1):
        chrom, pos, *_ = records[-1]
        raise HerdsimError(
            f"{path} has more than the limit of {MAX_RECORDS_PER_LOCUS:,} records for each locus, the last "
            f"at {chrom}:{pos}. Remove the repeated records."
        )


def scan(
    path: Path, records: Iterable[Record[T]], wanted: Wanted, is_snp: Callable[[T], bool]
) -> list[Record[T]]:
    """The wanted records, and their neighbours at the same position: the other parts of a split site.

    Indels and longer substitutions near a locus are kept, since one may be the locus spelt otherwise.
    The first reference block is kept too, to show that the file has any.
    """
    kept: list[Record[T]] = []
    waiting: list[Record[T]] = []
    site = None
    keeping = False
    blocks = False
    nearby = wanted.nearby_positions
    for record in records:
        chrom, pos, ids, payload, end = record
        if end:
            if not blocks or wanted.within(chrom, pos, end):
                kept.append(record)
            blocks = True
            continue
        if (chrom, pos) != site or pos <= 0:
            site = (chrom, pos)
            keeping = False
            waiting = []
        waiting.append(record)
        if pos in nearby or ids in wanted.ids or ";" in ids:
            keeping = keeping or Marker.of(ids, chrom, pos) in wanted
            keeping = keeping or (wanted.within(chrom, pos - NEARBY, pos + NEARBY) and not is_snp(payload))
        if keeping:
            kept += waiting
            waiting = []
            _check_count(kept, wanted, path)
    return kept


def listing(records: Iterator[Record[T]]) -> Listing:
    while rows := [record[:3] for record in islice(records, 100_000)]:
        yield pl.DataFrame(rows, LISTING_SCHEMA, orient="row")
