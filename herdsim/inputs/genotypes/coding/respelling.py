"""A file's records rewritten in the loci table's letters, so that equal letters are equal alleles."""

from dataclasses import replace
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from herdsim.inputs.genotypes.coding import changes, sites
from herdsim.inputs.genotypes.coding.allele_meaning import AlleleMeaning, bases_at_locus, records_near
from herdsim.inputs.genotypes.coding.alleles import named_allele
from herdsim.inputs.genotypes.coding.changes import BASES, Change, KnownBases
from herdsim.inputs.genotypes.variants import ANY_OTHER, Marker, Variant
from herdsim.loci import Locus

_LONGEST_REPEAT = 30  # bases; how far apart two indels may be and still be suspected of being one


def respelt(locus: Locus, variants: list[Variant], meaning: AlleleMeaning) -> list[Variant]:
    """The variants, with those that hold the locus moved to its position and given its letters.

    A record that has the locus's position or letters but is another variant is left out.
    """
    near = records_near(locus, variants)
    if meaning.change:
        own = _with_change(locus, near, meaning, meaning.change)
    elif BASES.fullmatch(named_allele(locus)):
        own = _with_bases(locus, near, meaning.in_some_file)
    else:
        return variants
    taken = set(map(id, near))
    return own + [variant for variant in variants if id(variant) not in taken]


def _with_change(
    locus: Locus, records: list[Variant], meaning: AlleleMeaning, wanted: Change
) -> list[Variant]:
    allele = named_allele(locus)
    known = changes.known_bases(records) | dict(meaning.known)
    wanted = changes.left_aligned(wanted, known)
    holding = []
    lacking = []
    for record in records:
        letters = [meaning.reference]
        for alt, change in changes.changes_in(record, known):
            if change and changes.same_change(wanted, change, anywhere=not locus.pos):
                letters.append(allele)
            else:
                letters.append(
                    _label(record, alt, keep=record.alleles[0] == meaning.reference and alt != allele)
                )
        sure = _without_overlaps(record, wanted.start, len(wanted.deleted), wanted)
        if allele in letters:
            holding.append(_moved(sure.regrouped(letters), locus.pos))
        elif _is_at(locus, record):
            lacking.append((record, sure.regrouped(letters)))
    if holding:
        return holding
    for record in records:
        # A gVCF's block would clear her at the locus, though her indel may be the same one further along.
        if not record.lists_all and not record.fault and (carriers := _may_have(record, wanted, known)).any():
            unsure = record.regrouped([meaning.reference] * len(record.alleles))
            unsure = unsure.without(carriers, "overlapping_allele")
            return [_moved(replace(unsure, called=np.zeros_like(carriers)), locus.pos)]

    kept = []
    for record, relettered in lacking:
        if not record.lists_all or len(record.letters) == 1:
            kept.append(relettered)  # it speaks for every allele there, so none of its samples has this one
        elif not meaning.in_some_file or (locus.variant_id and record.marker.ids):
            spelling = f"{record.alleles[0]}>{','.join(record.letters[1:])}"
            fault = f"the record {spelling} does not have {wanted}. Check the alleles in the loci table"
            kept.append(replace(record, fault=fault))
    return kept


def _may_have(record: Variant, wanted: Change, known: KnownBases) -> NDArray[np.bool_]:
    """The samples with an indel like the wanted one, where no record shows the bases between the two."""
    carriers = np.zeros(len(record.called), np.bool_)
    for copies, (_, change) in zip(record.others, changes.changes_in(record, known), strict=True):
        if not change or change.is_symbolic or not changes.same_change(wanted, change, anywhere=True):
            continue
        if (
            abs(change.start - wanted.start) <= _LONGEST_REPEAT
            and max(change.start, wanted.start) - 1 not in known
        ):
            carriers |= record.called & (copies > 0)
    return carriers


def _with_bases(locus: Locus, records: list[Variant], in_some_file: bool) -> list[Variant]:
    """Records whose REF is longer than the allele, cut down to the locus's own bases."""
    allele = named_allele(locus)
    varying = []
    rest = []
    for record in records:
        offset, bases = bases_at_locus(locus, record)
        if bases:
            varying.append(_cut_down(record, offset, allele))
        else:
            rest.append(record)
    fitting = [record for record in varying if allele in record.letters]
    if len(fitting) > 1 and _are_parts_of_one_site(records, fitting):
        joined = sites.joined(fitting)
        return [joined.regrouped(joined.alleles)]

    kept = varying
    for record in rest:
        ref = record.alleles[0]
        if not _is_at(locus, record) or len(ref) <= len(allele):
            kept.append(record)
        elif not fitting:
            padded = any(changes.trimmed(0, ref, alt)[:2] == (0, allele) for alt in record.letters[1:])
            needs_cutting = padded or allele in record.letters or not record.lists_all
            if needs_cutting:
                kept.append(_cut_down(record, 0, allele))
            elif not in_some_file or (locus.variant_id and record.marker.ids):
                kept.append(record)  # to be refused for its letters
    return kept


def _cut_down(record: Variant, offset: int, allele: str) -> Variant:
    ref = record.alleles[0]
    if len(ref) == len(allele):
        return record
    window = slice(offset, offset + len(allele))
    letters = [ref[window]]
    for alt in record.alleles[1:]:
        *short_place, short_alt = changes.trimmed(0, ref, alt)
        if len(alt) == len(ref) and BASES.fullmatch(alt):
            letters.append(alt[window])
        elif short_place == [offset, ref[window]] and short_alt != allele:
            letters.append(short_alt)
        else:
            letters.append(_label(record, alt, keep=False))
    start = (record.marker.pos or 0) + offset
    if letters[0] != allele:
        record = _without_overlaps(record, start, len(allele))
    return _moved(record.regrouped(letters), start)


def _are_parts_of_one_site(records: list[Variant], fitting: list[Variant]) -> bool:
    """Haplotypes that share a SNP, each in a record of its own; not one call written in two ways."""
    if any(record.fault for record in fitting) or len({record.alleles[0] for record in fitting}) > 1:
        return False
    spellings = [(record.marker.pos, record.alleles) for record in records]
    if len(set(spellings)) < len(spellings) or len({record.letters for record in fitting}) > 1:
        return False
    carriers = [record.called & record.others.any(axis=0) for record in fitting]
    return not any(a.any() and b[a].all() for a, b in permutations(carriers, 2))


def _without_overlaps(record: Variant, start: int, length: int, wanted: Change | None = None) -> Variant:
    """A complex allele across the locus may be the variant and a neighbour together, or neither."""
    if record.fault:
        return record
    doubtful = np.zeros(len(record.called), np.bool_)
    for copies, (_, change) in zip(record.others, changes.changes_in(record, {}), strict=True):
        if not change or (wanted and changes.same_change(wanted, change, anywhere=True)):
            continue
        if change.kind == changes.COMPLEX and change.overlaps(start, length):
            doubtful |= copies > 0
    return record.without(doubtful, "overlapping_allele")


def _label(record: Variant, alt: str, keep: bool) -> str:
    """A name for another allele at the site, which cannot be taken for the locus's own."""
    if keep or alt in ("", "*", *ANY_OTHER):
        return alt
    return f"{record.alleles[0]}>{alt}"


def _is_at(locus: Locus, record: Variant) -> bool:
    return not locus.pos or record.marker.pos in (None, locus.pos)


def _moved(record: Variant, pos: int | None) -> Variant:
    if not pos or not record.marker.pos:
        return record
    return replace(record, marker=Marker(record.marker.ids, record.marker.chrom, pos))
