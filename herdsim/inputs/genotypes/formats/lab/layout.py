"""The top of a report or a sheet: where its table starts, what separates the cells, and what they are."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Literal

from herdsim.findings import Finding, HerdsimError
from herdsim.inputs.genotypes.formats import text
from herdsim.inputs.genotypes.formats.lab.cells import pair_of
from herdsim.inputs.genotypes.formats.lab.headings import ANIMAL_IDS, heads_animal_rows, plain
from herdsim.inputs.genotypes.variants import Wanted
from herdsim.inputs.splitting import DELIMITERS, MOST_WRAPPED_LINES, lines_in_row, split_line

_TITLE_LINES = 100
_STATED_SAMPLES = re.compile(r'"?Num Samples\W+([0-9]{1,12})\W*', re.IGNORECASE)
_LONG_HEADER = re.compile(r"allele[ _.]?1", re.IGNORECASE)
# With spaces for delimiters, only GenomeStudio's own column names show where a name ends.
_SPACED_NAME = re.compile(
    r'"[^"]*"|Allele ?[12] - \w+|(?:SNP|Sample) (?:Name|ID|Group|Index|Aux|Plate|Well)\b|G[CT] Score'
    r"|Cluster Sep|[XY] Raw|B Allele Freq|Log R Ratio|\S+ Strand|Top Genomic Sequence"
    r"|CNV (?:Value|Confidence)|\S+",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class ReportLayout:
    path: Path
    kind: Literal["long_report", "matrix_report", "animal_rows"]
    header_line: int
    names: list[str]  # of the columns; in a matrix, the first is over the SNP names and the rest are samples
    delimiter: str | None
    stated_samples: int | None

    def miscounts(self, samples: int) -> list[Finding]:
        if self.stated_samples in (None, samples):
            return []
        message = (
            f"{self.path}: the header says {self.stated_samples:,} samples, but the report has {samples:,}, "
            "which were read. If it was not edited on purpose, it may be cut short."
        )
        return [Finding("warning", "header_counts", message)]


def read_layout(path: Path, wanted: Wanted) -> ReportLayout:
    stated = None
    previous = None
    marked = False
    is_report = False
    for number, line in _opening(path):
        is_report = is_report or marked or line.lower().strip('"\t ,;|') == "[header]"
        if not is_report and (sheet := _animal_rows(path, number, line, wanted)):
            return sheet
        if match := _STATED_SAMPLES.fullmatch(line):
            stated = int(match[1])
        if line.lower().strip('"\t ,;|') == "[data]":
            previous = None
            marked = True
        elif _LONG_HEADER.search(line) and "sample" in line.lower():
            delimiter = _delimiter(line)
            names = split_line(line, delimiter) if delimiter else _SPACED_NAME.findall(line)
            return ReportLayout(path, "long_report", number, _without_blank_tail(names), delimiter, stated)
        elif previous and _is_matrix(previous[1], line, marked):
            layout = _matrix(path, *previous, line, stated)
            # Which way round it is shows only in the corner, when it has none of the loci.
            by_animal = not marked and plain(layout.names[0]) in ANIMAL_IDS and not _has_row(layout, wanted)
            return replace(layout, kind="animal_rows") if by_animal else layout
        else:
            previous = number, line
    if marked:
        raise HerdsimError(
            f"{path}: after [Data], expected the columns SNP Name, Sample ID, Allele1 and Allele2, "
            "or a matrix "
            "with a row of sample IDs and then a row for each SNP. Export the FinalReport again."
        )
    if not wanted.loci:
        raise HerdsimError(
            f"{path} may be a sheet of calls, which only a valid loci table can show. Correct that first."
        )
    raise HerdsimError(
        f"{path} is not in a genotype format that herdsim knows. Give VCF, BCF, PLINK (.bed, .ped or .pgen), "
        "an Illumina FinalReport, an Axiom export, or a sheet with a row for each animal and a column headed "
        "with each variant_id."
    )


def _animal_rows(path: Path, number: int, line: str, wanted: Wanted) -> ReportLayout | None:
    names = _without_blank_tail(split_line(line, _delimiter(line)))
    if names[:6] == ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]:
        raise HerdsimError(
            f"{path} is a PLINK .raw file of allele counts. Give the .bed, .pgen or VCF that it came from."
        )
    if not heads_animal_rows(names, wanted):
        return None
    layout = ReportLayout(path, "animal_rows", number, names, _delimiter(line), None)
    # Samples and SNPs that are both just numbered may share a name.
    numbered = all(name.isdigit() for name in names[1:])
    return None if numbered and plain(names[0]) not in ANIMAL_IDS else layout


def _has_row(layout: ReportLayout, wanted: Wanted) -> bool:
    starts = (text.decode(line[:200]) for _, line in text.lines(layout.path))
    return any(not wanted.ids.isdisjoint(split_line(start, layout.delimiter)[:1]) for start in starts)


def _opening(path: Path) -> Iterator[tuple[int, str]]:
    """The first rows that are not blank, each with the number of its last line."""
    lines = ((number, text.decode(raw).rstrip("\n")) for number, raw in text.opening_lines(path))
    filled = ((number, line) for number, line in lines if line.strip("\t ,;|"))
    waiting: list[tuple[int, str]] = []
    for _ in range(_TITLE_LINES):
        waiting = waiting or list(islice(filled, 1))
        if not waiting:
            return
        if '"' in waiting[0][1]:  # a heading may be wrapped
            waiting += islice(filled, MOST_WRAPPED_LINES - len(waiting))
        count = lines_in_row([line for _, line in waiting], 0)
        yield waiting[count - 1][0], " ".join(line for _, line in waiting[:count])
        del waiting[:count]


def _delimiter(header: str) -> str | None:
    delimiter = max(DELIMITERS, key=header.count)
    return "\t" if "\t" in header else delimiter if delimiter in header else None


def _without_blank_tail(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_matrix(header: str, row: str, marked: bool) -> bool:
    """Whether `row` is a SNP's calls. Without [Data] to go by, all of them must look the part."""
    cells = _without_blank_tail(split_line(row, _delimiter(header)))[1:]
    fitting = (len(cell) > 1 and pair_of(cell.partition("|")[0]) is not None for cell in cells if cell)
    return bool(cells) and (any if marked else all)(fitting)


def _matrix(path: Path, number: int, header: str, row: str, stated: int | None) -> ReportLayout:
    delimiter = _delimiter(header)
    if delimiter is None:
        header = re.sub(r"^SNP Name\b", "SNP", header, flags=re.IGNORECASE)
    names = _without_blank_tail(split_line(header, delimiter))
    calls = len(_without_blank_tail(split_line(row, delimiter))) - 1
    if (
        names
        and names[0]
        and len(names) == calls
        and not re.match(r"(snp|marker|locus)?[\W_]?(name|id)?$", names[0].lower())
    ):
        names.insert(0, "")  # the corner cell is left out
    return ReportLayout(path, "matrix_report", number, names, delimiter, stated)
