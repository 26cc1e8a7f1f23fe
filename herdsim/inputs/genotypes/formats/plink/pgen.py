"""PLINK 2 sets: .pgen, .pvar and .psam."""

import os
from dataclasses import replace

import numpy as np
import pgenlib

from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.formats.info import imputation_of
from herdsim.inputs.genotypes.formats.plink import lists
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import Extract, Variant, Wanted

_MOST_ALLELES = 255  # the format's limit
_REMEDY = "Use the three files exactly as plink2 wrote them."


def read(files: FileSet, wanted: Wanted) -> Extract:
    pvar, psam = files.companions
    samples = lists.read_samples(psam)
    selection = lists.select(pvar, wanted)
    # A site that is split over records may have its ID on only one of them.
    places = {row.marker.place for row in selection.rows if row.marker.place}
    if not places <= wanted.places:
        selection = lists.select(pvar, Wanted(wanted.loci, places))
    _check_header(files, samples.height, selection.total)

    # A record's layout depends on its number of alleles, which only the .pvar gives.
    allele_counts = np.concatenate(
        [batch["alt"].str.count_matches(",").to_numpy() + 2 for batch in lists.variant_batches(pvar)]
    )
    if allele_counts.max() > _MOST_ALLELES:
        raise HerdsimError(f"{pvar} has a variant with more than {_MOST_ALLELES} alleles. {_REMEDY}")
    offsets = np.append(0, allele_counts.cumsum()).astype(np.uintp) if allele_counts.max() > 2 else None
    variants = []
    try:
        with pgenlib.PgenReader(
            os.fsencode(files.path), samples.height, selection.total, allele_idx_offsets=offsets
        ) as reader:
            pairs = np.empty((samples.height, 2), np.int32)
            reader.read_alleles(selection.total - 1, pairs.reshape(-1))  # fails if the file is cut short
            for row in selection.rows:
                reader.read_alleles(row.index, pairs.reshape(-1))
                variant = Variant.from_indexes(row.marker, row.alleles, pairs)
                imputation = imputation_of(row.info, len(row.alleles) - 1)
                variant = replace(variant, dosages=_dosages(reader, row, variant), imputation=imputation)
                # A site with several ALT alleles came from a VCF. Any other may have come from a .bed.
                variants.append(replace(variant, first_is_reference=len(row.alleles) > 2))
    except RuntimeError:
        raise HerdsimError(
            f"{files.path} is truncated or damaged, or does not belong with {pvar.name}. {_REMEDY}"
        ) from None
    return Extract(
        "pgen",
        samples,
        variants,
        lambda: lists.variant_batches(pvar),
        has_reference=True,
        coding=selection.coding,
    )


def _dosages(reader: pgenlib.PgenReader, row: lists.Row, variant: Variant) -> np.ndarray | None:
    """None where they only repeat the hard calls. plink2 keeps none for a site with several ALT alleles."""
    if len(row.alleles) != 2:
        return None
    dosages = np.empty(len(variant.called), np.float32)
    reader.read_dosages(row.index, dosages)
    known = dosages >= 0
    if not (known & ((dosages != variant.others[0]) | ~variant.called)).any():
        return None
    return np.where(known, dosages, np.nan)[np.newaxis]


def _check_header(files: FileSet, animals: int, variants: int) -> None:
    pvar, psam = files.companions
    with files.path.open("rb") as file:
        header = file.read(11)
    if header[:3] in (b"\x6c\x1b\x00", b"\x6c\x1b\x01"):
        raise HerdsimError(f"{files.path} is a PLINK 1 file. Name it .bed, beside its .bim and .fam.")
    if len(header) < 11 or not header.startswith(b"\x6c\x1b"):
        raise HerdsimError(f"{files.path} is not a .pgen file. Write it with `plink2 --cow --make-pgen`.")
    for start, listed, path, what in ((3, variants, pvar, "variants"), (7, animals, psam, "animals")):
        if (stored := int.from_bytes(header[start : start + 4], "little")) != listed:
            raise HerdsimError(
                f"{files.path} holds {stored:,} {what}, but {path.name} lists {listed:,}. {_REMEDY}"
            )
