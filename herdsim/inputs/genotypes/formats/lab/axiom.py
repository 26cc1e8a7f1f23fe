"""Text exports of Axiom Analysis Suite and its command-line tools: a row for each probeset.

Columns of annotation stand beside the samples', and nothing but their headings and cells marks them.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl

from herdsim.findings import Finding, HerdsimError, some
from herdsim.inputs.genotypes.formats import columns, text
from herdsim.inputs.genotypes.formats.detection import AXIOM_HEADER
from herdsim.inputs.genotypes.formats.lab.headings import plain
from herdsim.inputs.genotypes.formats.letters import NO_CALL, Pair, from_letters
from herdsim.inputs.genotypes.formats.samples import sample_table
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import LISTING_SCHEMA, Extract, Listing, Marker, Variant, Wanted
from herdsim.inputs.splitting import split_line

# Headings without case or punctuation.
_USED = {
    "id": ("probesetid", "probeset", "probesetname"),
    "affy": ("affysnpid",),
    "rs": ("dbsnprsid",),
    "custom": ("custid",),
    "chrom": ("chrid", "chromosome", "chr"),
    "pos": ("start", "chromosomestart", "physicalposition", "chromosomalposition", "position"),
    "a": ("allelea",),
    "b": ("alleleb",),
    "class": ("conversiontype",),
}
_ANNOTATION = re.compile(
    "|".join(title for titles in _USED.values() for title in titles)
    + r"|(chromosome)?stop|strand(vsdbsnp)?|dbsnp.*|flank|cytoband|.*allele.*|genome"
    r"|cust(genes|traits)|probecount"
    r"|cr|(hom)?fld|hetso|homro|nclus|n(aa|ab|bb|nc|otv)|hemizygous|gendermetrics|best(probeset|andrecommended)|homhet|hwpvalue"
    r"|callmodified|extendedrsid|associatedgene|inhapmap|chrxpar|maf"
)
_CALL_SUFFIX = re.compile(
    r"(\.CEL|\.AxiomGT1(\.chp)?)?([_ ]call[_ ]codes?)$|\.CEL$|\.AxiomGT1(\.chp)?$", re.I
)
_STATED_SAMPLES = re.compile(r"#+samples-per-snp=([0-9]{1,12})")
_NO_CALLS = {"", "NOCALL", "NO CALL", "NC", "NA", "OTV", "---", "--", "---/---", "./.", "-1", "-2"}
_NUMBERED: dict[str, Pair] = {"0": ("A", "A"), "1": ("A", "B"), "2": ("B", "B")}  # fixed by the maker
_LETTERS = re.compile(r"([ACGTB])([ACGTB])|([ACGT]+|[B-])/([ACGT]+|[B-])")
_RECOMMENDED = {"", "polyhighresolution", "nominorhom", "monohighresolution"}
_ROWS_TO_JUDGE = 50


@dataclass(frozen=True)
class _Export:
    path: Path
    header_line: int
    names: list[str]
    delimiter: str
    stated_samples: int | None

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for number, line in text.opening_lines(self.path):
            if number > self.header_line and any(cells := self.cells(number, line)):
                yield number, cells

    def cells(self, number: int, line: bytes) -> list[str]:
        cells = split_line(text.decode(line), self.delimiter)
        return columns.fit(cells, len(self.names), self.path, number) if any(cells) else []


def read(files: FileSet, wanted: Wanted) -> Extract:
    export = _header(files.path)
    titles = [plain(name) for name in export.names]
    used = {
        key: titles.index(title)
        for key, choices in _USED.items()
        for title in choices[::-1]
        if title in titles
    }
    if "id" not in used:
        raise HerdsimError(f"{export.path}, line {export.header_line}: no probeset_id column. {text.DAMAGED}")
    top = [cells for _, cells in islice(export.rows(), _ROWS_TO_JUDGE)]
    if not top:
        raise HerdsimError(f"{export.path} has no rows below its header. Export the genotypes again.")
    places, findings = _sample_columns(export, titles, top)
    samples = sample_table(export.path, [_CALL_SUFFIX.sub("", export.names[place]) for place in places])
    # Only base calls have a slash or a C, G or T, so AA without any is allele A twice.
    in_bases = any(_in_bases(cells[place]) for cells in top for place in places[:_ROWS_TO_JUDGE])

    markers = {
        line: marker
        for batch in _listing(export, used)
        for chrom, pos, ids, line in wanted.rows(batch).iter_rows()
        if (marker := Marker.of(ids, chrom, pos)) in wanted
    }
    source = files.source
    variants = []
    for number, line in text.lines(export.path) if markers else ():
        if number in markers:
            marker = markers[number]
            cells = export.cells(number, line)
            notes = {key: cells[place] for key, place in used.items()}
            variant = _variant(marker, [cells[place] for place in places], number)
            if plain(notes.get("class", "")) not in _RECOMMENDED:
                variant = replace(variant, failed_filter=notes["class"])
            as_written = source.coding == "ab" or source.allele_map or _names_b(marker, wanted)
            variants.append(variant if in_bases or as_written else _as_bases(variant, notes))
    translated = any(not set(variant.letters) <= {"A", "B"} for variant in variants)
    return Extract(
        "axiom",
        samples,
        variants,
        lambda: (batch.drop("line") for batch in _listing(export, used)),
        has_positions={"chrom", "pos"} <= used.keys(),
        coding=None if in_bases or translated or not variants else "ab",
        findings=findings,
    )


def _header(path: Path) -> _Export:
    stated = None
    for number, raw in text.opening_lines(path):
        line = text.decode(raw).rstrip("\n")
        if match := _STATED_SAMPLES.search(line):
            stated = int(match[1])
        if AXIOM_HEADER.match(raw):
            delimiter = "\t" if "\t" in line else max(",;", key=line.count)
            return _Export(path, number, split_line(line.rstrip("\t ,;"), delimiter), delimiter, stated)
    raise HerdsimError(f"{path} ends before its probeset_id line. {text.DAMAGED}")


def _sample_columns(
    export: _Export, titles: list[str], top: list[list[str]]
) -> tuple[list[int], list[Finding]]:
    names = export.names
    unknown = [place for place in range(len(names)) if not _ANNOTATION.fullmatch(titles[place])]
    places = [place for place in range(len(names)) if _CALL_SUFFIX.search(names[place])]
    # A sample may have been renamed, and so lack the others' ending.
    marked = set(places)
    run = next((n for n, at in enumerate(unknown) if at != unknown[0] + n), len(unknown))
    first_run = set(unknown[:run])
    doubted = []
    for place in (place for place in unknown if place not in marked):
        cells = [row[place].upper() for row in top if row[place]]
        letters = any(_LETTERS.fullmatch(cell) or cell == "NOCALL" for cell in cells)
        # Annotation is often a small number too, so numbers are calls only in the first run of columns.
        numbers = cells and place in first_run and not marked and all(_pair(cell) for cell in cells)
        counted = place in first_run and run == export.stated_samples and not marked
        if letters or numbers or counted:
            places.append(place)
        elif place in first_run and not marked:
            doubted.append(names[place])
    findings = []
    if export.stated_samples not in (None, len(places)):
        message = (
            f"{export.path}: the header says {export.stated_samples:,} samples, but {len(places):,} columns "
            "hold calls, and were read. If it was not edited on purpose, export it again."
        )
        findings.append(Finding("warning", "header_counts", message))
    if doubted and export.stated_samples != len(places):
        message = (
            f"{export.path}: these columns hold no calls, and are taken for annotation: {some(doubted)}."
        )
        findings.append(Finding("warning", "annotation_columns", message))
    return sorted(places), findings


def _listing(export: _Export, used: dict[str, int]) -> Listing:
    for batch in columns.batches(export.path, len(export.names), used, export.delimiter, export.header_line):
        names = [
            pl.col(key).replace(["", "---"], None) for key in ("id", "affy", "rs", "custom") if key in used
        ]
        placed = {"chrom", "pos"} <= used.keys()
        yield batch.select(
            chrom=pl.col("chrom").replace("---", "") if placed else None,
            pos=pl.col("pos").cast(pl.Int64, strict=False) if placed else None,
            id=pl.concat_str(names, separator=";", ignore_nulls=True),
            line="line",
        ).cast(LISTING_SCHEMA)


def _pair(call: str) -> Pair | None:
    call = call.upper()
    if call in _NO_CALLS:
        return NO_CALL
    if match := _LETTERS.fullmatch(call):
        return match[1] or match[3], match[2] or match[4]
    return _NUMBERED.get(call)


def _in_bases(call: str) -> bool:
    letters = set(_pair(call) or ()) - {""}
    return bool(letters) and "B" not in letters and ("/" in call or letters != {"A"})


def _variant(marker: Marker, calls: list[str], line: int) -> Variant:
    spellings, which = np.unique(calls, return_inverse=True)
    pairs = [_pair(call) for call in spellings.tolist()]
    if None in pairs:
        call = text.shown(str(spellings[pairs.index(None)]))
        return Variant.unreadable(marker, (), f"line {line} has the call {call}. Write AA, AB, BB or NoCall")
    return from_letters(marker, list(filter(None, pairs)), which)


def _names_b(marker: Marker, wanted: Wanted) -> bool:
    return any(locus.allele.upper() == "B" and marker in Wanted([locus]) for locus in wanted.loci)


def _as_bases(variant: Variant, notes: dict[str, str]) -> Variant:
    """By the export's own Allele_A and Allele_B, if it has them."""
    a, b = (notes.get(key, "").upper() for key in "ab")
    if variant.fault or a == b or not _in_bases(f"{a}/{b}") or not set(variant.letters) <= {"A", "B"}:
        return variant
    return variant.renamed({"A": a, "B": b})
