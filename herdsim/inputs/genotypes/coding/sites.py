"""Which of a file's variants is the locus."""

from dataclasses import replace
from functools import reduce
from itertools import combinations

import numpy as np

from herdsim.findings import HerdsimError, some
from herdsim.inputs.genotypes.chromosomes import normalise
from herdsim.inputs.genotypes.dropped import first_reasons, reasons_from
from herdsim.inputs.genotypes.variants import Marker, Variant, place_of
from herdsim.loci import Locus

ASSEMBLIES = "Positions differ between assemblies, such as UMD3.1 and ARS-UCD1.2"


def candidates(locus: Locus, variants: list[Variant]) -> list[Variant]:
    """The variants with the locus's ID and position. Raises if the file has one without the other."""
    place = place_of(locus)
    ids = set(Marker.of(locus.variant_id).ids)
    named = [variant for variant in variants if not ids.isdisjoint(variant.marker.ids)]
    placed = [variant for variant in variants if place and variant.marker.place == place]
    if not named and not placed:
        return [variant for variant in variants if variant.locus == locus.name]
    if not ids:
        return placed
    if not place:
        chrom = normalise(locus.chrom) if locus.chrom else None
        agreeing = [variant for variant in named if not chrom or variant.marker.chrom in (None, chrom)]
    else:
        agreeing = [variant for variant in named if variant.marker.place == place]
        agreeing = agreeing or [variant for variant in named if not variant.marker.place]
        if not named:
            agreeing = [variant for variant in placed if not variant.marker.ids]
    if not agreeing:
        given = (
            Marker.of(locus.variant_id, locus.chrom, locus.pos)
            if place
            else f"{locus.variant_id} on chromosome {locus.chrom}"
        )
        raise HerdsimError(
            f"the ID and the position disagree. The loci table has {given}, but the file has "
            f"{some(named + placed)}. {ASSEMBLIES}: correct the position, or give only one of the two"
        )
    return agreeing


def settle(allele: str, found: list[Variant], reference_variants: list[Variant]) -> Variant:
    """The one variant that `allele` belongs to.

    `reference_variants` are all that were read, if their first allele is known to be REF.
    """
    if illegible := [variant for variant in found if not variant.alleles]:
        return illegible[0]
    fitting = [variant for variant in found if allele in variant.letters]
    if not fitting and len(found) > 1:
        raise HerdsimError(
            f"none of the variants there has the allele {allele}: {some(found)}. "
            "Check the allele and its strand in the loci table"
        )
    first, *rest = fitting or found
    if allele == first.alleles[0]:
        # Each part of a split site writes the other parts' alleles as REF, so only together do they count it.
        parts = [other for other in reference_variants if other is not first and _one_site(first, other)]
        all_parts = all(any(other is part for part in parts) for other in rest)
        if parts and all_parts and all(_one_site(a, b) for a, b in combinations(parts, 2)):
            return joined([first, *parts])
        rest = rest or parts
    if rest:
        raise HerdsimError(
            f"more than one variant fits, and the allele {allele} does not tell them apart: "
            f"{some([first, *rest])}. Give both variant_id and the position in the loci table, "
            "or remove the duplicate from the file"
        )
    return first


def _one_site(a: Variant, b: Variant) -> bool:
    same_place = a.marker.place is not None and a.marker.place == b.marker.place
    other_alleles = a.alleles[0] == b.alleles[0] and set(a.letters[1:]).isdisjoint(b.letters[1:])
    # A SNP and an indel that merely start at the same base are different variants.
    same_kind = a.marker.ids == b.marker.ids or len({len(letter) for letter in a.letters + b.letters}) == 1
    return same_place and other_alleles and same_kind


def joined(parts: list[Variant]) -> Variant:
    """The records of a split site as one."""
    if broken := next((part for part in parts if part.fault), None):
        return broken
    others = np.concatenate([part.others for part in parts])
    called = np.logical_and.reduce([part.called for part in parts])
    impossible = called & (others.sum(axis=0) > 2)
    # The parts repeat each sample's reads, so a call that is dropped from all of them counts once.
    dropped = reduce(
        first_reasons, (part.dropped for part in parts), reasons_from({"split_conflict": impossible})
    )
    dosages = [part.dosages for part in parts if part.dosages is not None]
    imputed = [part.imputation for part in parts if part.imputation]
    qualities: tuple[float | None, ...] = ()
    for part in parts:
        qualities += part.imputation.qualities if part.imputation else (None,) * len(part.others)
    return replace(
        parts[0],
        symbolic_lengths=(),
        dosages=np.concatenate(dosages) if len(dosages) == len(parts) else None,
        imputation=replace(imputed[0], qualities=qualities) if imputed else None,
        alleles=(parts[0].alleles[0], *(allele for part in parts for allele in part.alleles[1:])),
        others=others,
        called=called & ~impossible,
        dropped=dropped,
        failed_filter=next((part.failed_filter for part in parts if part.failed_filter), None),
    )
