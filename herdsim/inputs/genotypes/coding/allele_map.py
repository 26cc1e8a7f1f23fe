"""Allele maps in the layout of PLINK's --update-alleles: ID, the file's two letters, the two new ones."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.formats import text
from herdsim.inputs.genotypes.variants import Variant

_CELL = re.compile(r'[^\s,;|"]+')
_ALLELE = re.compile(r"[ACGTN]+|[BID1-4*-]|<.+>")


@dataclass(frozen=True)
class AlleleMap:
    path: Path
    rows: dict[str, dict[str, str]]  # by variant ID: old letter → new letter

    def row_for(self, variant: Variant) -> dict[str, str] | None:
        return next((self.rows[name] for name in variant.marker.ids if name in self.rows), None)

    def apply(self, variant: Variant) -> Variant:
        """The variant in the new letters. One that the map does not list is left as it is."""
        row = self.row_for(variant)
        if row is None or variant.fault:
            return variant
        if not row.keys() >= set(variant.letters):
            fault = f"{self.path} expects the letters {'/'.join(row)}. Use the allele map for this coding"
            return replace(variant, fault=fault)
        return variant.renamed(row)


def read_allele_map(path: Path, ids: Collection[str]) -> AlleleMap:
    """The rows for `ids`. Up to a few lines of titles may come before the first row."""
    rows: dict[str, dict[str, str]] = {}
    titles: list[tuple[int, str]] | None = []
    for number, raw in text.lines(path):
        line = text.decode(raw).strip()
        name, *letters = _CELL.findall(line) or ["#"]
        if name.startswith("#"):
            continue
        letters = [letter.upper() for letter in letters]
        if titles is not None and name not in ids and not _are_alleles(letters):
            titles.append((number, line))
            if len(titles) > 5:
                raise _bad_row(path, *titles[0])
            continue
        titles = None
        if name in ids:
            if not _are_alleles(letters) or letters[0] == letters[1] or letters[2] == letters[3]:
                raise _bad_row(path, number, line)
            row = dict(zip(letters[:2], letters[2:], strict=True))
            if rows.setdefault(name, row) != row:
                raise HerdsimError(
                    f"{path}, line {number}: {name} is mapped twice, differently. Keep one row."
                )
    if titles is not None:
        raise _bad_row(path, *(titles[0] if titles else (1, "")))
    return AlleleMap(path, rows)


def _are_alleles(letters: list[str]) -> bool:
    return len(letters) == 4 and all(map(_ALLELE.fullmatch, letters))


def _bad_row(path: Path, number: int, line: str) -> HerdsimError:
    return HerdsimError(
        f"{path}, line {number}: found {text.shown(line)}. A row of an allele map has a variant ID, its two "
        "letters in the genotype file, and the two that they stand for, as in `snp1 A G T C`."
    )
