"""PLINK 1 binary sets: .bed, .bim and .fam."""

import os
from pathlib import Path

import numpy as np
from bed_reader import open_bed

from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.formats.plink import lists
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import Extract, Variant, Wanted

_BY_VARIANT = b"\x6c\x1b\x01"
_BY_ANIMAL = b"\x6c\x1b\x00"
_ROWS_CHECKED = 256  # a real animal is not homozygous for allele 1 at so many variants
_ROWS_TO_JUDGE = 50
_SHIFT = "Genotypes would shift between animals or variants. Use the three files exactly as PLINK wrote them."


def read(files: FileSet, wanted: Wanted) -> Extract:
    bim, fam = files.companions
    samples = lists.read_samples(fam)
    selection = lists.select(bim, wanted)
    _check_fit(files, samples.height, selection.total)
    variants = []
    if selection.rows:
        bed = open_bed(
            files.path.absolute(), iid_count=samples.height, sid_count=selection.total, skip_format_check=True
        )
        chosen = np.array([row.index for row in selection.rows], np.intp)
        # Copies of allele 1, and −127 where missing.
        counts = bed.read(np.s_[:, chosen], dtype="int8", order="F", num_threads=1).T
        for row, copies in zip(selection.rows, counts, strict=True):
            if len(row.alleles) != 2:
                fault = "a .bed holds two alleles, but the .bim lists more. Use the VCF or pgen instead"
                variants.append(Variant.unreadable(row.marker, row.alleles, fault))
            else:
                variants.append(Variant(row.marker, row.alleles, copies[np.newaxis], copies >= 0))
    return Extract("bed", samples, variants, lambda: lists.variant_batches(bim), coding=selection.coding)


def _check_fit(files: FileSet, animals: int, variants: int) -> None:
    path = files.path
    (bim, fam) = files.companions
    with path.open("rb") as file:
        magic = file.read(3)
        size = file.seek(0, os.SEEK_END)
    if magic not in (_BY_VARIANT, _BY_ANIMAL):
        raise HerdsimError(f"{path} is not a PLINK .bed file. Write it with `plink --cow --make-bed`.")
    rows, cells, listed_in = (variants, animals, fam) if magic == _BY_VARIANT else (animals, variants, bim)
    row_bytes = -(-cells // 4)
    if size != 3 + rows * row_bytes:
        raise HerdsimError(
            f"{path} has a size of {size:,} bytes, but the {animals:,} animals of {fam.name} and the "
            f"{variants:,} variants of {bim.name} need {3 + rows * row_bytes:,}. {_SHIFT}"
        )

    # Four calls share a byte, so a list that is a few rows out can still give the right size.
    last_bytes = _last_bytes(path, rows, row_bytes)
    used = (cells - 1) % 4 + 1
    calls = (last_bytes[:, np.newaxis] >> np.arange(0, 8, 2)) & 3
    if calls[:, used:].any():
        raise HerdsimError(
            f"{path} has calls in its padding bits, beyond the {cells:,} rows of {listed_in.name}: "
            f"rows are missing from {listed_in.name}. {_SHIFT}"
        )
    # Padding reads as two copies of allele 1. One variant can be so in every animal; no animal is.
    like_a_chip = magic == _BY_VARIANT and rows >= _ROWS_TO_JUDGE and len(set(calls[:, 0].tolist())) > 2
    if like_a_chip and np.count_nonzero(calls[:, 0]) > len(calls) / 2 and not calls[:, used - 1].any():
        raise HerdsimError(
            f"{path} has only padding for the last animal of {fam.name}: rows were added to {fam.name}. "
            f"{_SHIFT}"
        )


def _last_bytes(path: Path, rows: int, row_bytes: int) -> np.ndarray:
    """The last byte of rows spread evenly through the file."""
    checked = min(rows, _ROWS_CHECKED)
    with path.open("rb", buffering=0) as file:
        ends = (2 + (step * rows // checked + 1) * row_bytes for step in range(checked))
        return np.frombuffer(b"".join(os.pread(file.fileno(), 1, end) for end in ends), np.uint8)
