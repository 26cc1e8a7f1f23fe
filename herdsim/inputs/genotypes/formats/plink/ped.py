"""PLINK text sets: .ped and .map."""

import re
from array import array
from pathlib import Path

import polars as pl

from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.formats import columns, text
from herdsim.inputs.genotypes.formats.letters import Pair, from_letters
from herdsim.inputs.genotypes.formats.plink import lists
from herdsim.inputs.genotypes.formats.samples import sample_table
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import Extract, Wanted

_PEDIGREE = 6  # family, ID, sire, dam, sex and phenotype
_ALLELE = re.compile(r"[ACGTBIDN0-4.-]+", re.IGNORECASE)
_NO_CALLS = ("0", "N", ".", "?", "NA")


def read(files: FileSet, wanted: Wanted) -> Extract:
    path = files.path
    (map_path,) = files.companions
    selection = lists.select(map_path, wanted)
    animals: list[tuple[str, str, str]] = []
    spellings: list[dict[Pair, int]] = [{} for _ in selection.rows]
    calls = [array("i") for _ in selection.rows]
    lead = 0
    per_call = 0
    coding = None
    for number, line in text.lines(path):
        if line.startswith(b"#"):
            continue
        cells = text.decode(line).replace('"', "").split()
        if not animals:
            lead, per_call = _layout(cells, selection.total, f"{path}, line {number}", map_path)
            coding = "ab" if any(cell in ("B", "AB", "BB") for cell in cells[lead:]) else None
        cells = columns.fit(cells, lead + per_call * selection.total, path, number)
        animals.append((cells[0], cells[1], cells[4]) if lead == _PEDIGREE else ("0", cells[0], "0"))
        for row, known, column in zip(selection.rows, spellings, calls, strict=True):
            at = lead + per_call * row.index
            if per_call == 1 and len(cells[at]) != 2:
                raise HerdsimError(
                    f"{path}, line {number}: the call {text.shown(cells[at])} is not two letters. Correct it."
                )
            first, second = cells[at : at + 2] if per_call == 2 else (cells[at][0], cells[at][1])
            column.append(known.setdefault((first, second), len(known)))

    families, ids, sexes = pl.DataFrame(
        animals, dict.fromkeys(("family", "id", "sex"), pl.String), orient="row"
    )
    samples = sample_table(path, ids, families, sexes)
    variants = [
        from_letters(row.marker, _pairs(list(known)), column)
        for row, known, column in zip(selection.rows, spellings, calls, strict=True)
    ]
    return Extract("ped", samples, variants, lambda: lists.variant_batches(map_path), coding=coding)


def _layout(cells: list[str], variants: int, place: str, map_path: Path) -> tuple[int, int]:
    """How many columns come before the calls, and how many each call takes.

    Any other number of leading columns could as well be a .map with a row too many or too few.
    """
    for lead, per_call in ((_PEDIGREE, 2), (_PEDIGREE, 1), (1, 2), (1, 1)):
        if len(cells) != lead + per_call * variants:
            continue
        if per_call == 1 and any(len(cell) != 2 for cell in cells[lead:]):
            continue
        if lead == 1 and all(map(_ALLELE.fullmatch, cells[1:])) and "-9" not in cells[1:]:
            return lead, per_call
        if lead == _PEDIGREE and cells[4] not in ("A", "C", "G", "T", "B"):
            return lead, per_call
    raise HerdsimError(
        f"{place}: its {len(cells):,} columns do not fit the {variants:,} variants of {map_path.name}. "
        "Expected "
        f"family, ID, sire, dam, sex and phenotype (or the ID alone), then {2 * variants:,} alleles. "
        "Use the .map that was written with this .ped."
    )


def _pairs(spellings: list[Pair]) -> list[Pair]:
    # A dash is Illumina's no-call, unless a heterozygote shows it to be a deletion.
    deletion = any(pair.count("-") == 1 for pair in spellings)
    letters = {
        a: a.upper()
        for pair in spellings
        for a in pair
        if a.upper() not in _NO_CALLS and (deletion or a != "-")
    }
    return [(letters.get(first, ""), letters.get(second, "")) for first, second in spellings]
