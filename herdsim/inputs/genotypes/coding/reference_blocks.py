"""A gVCF at a locus. Its blocks say "as the reference", so only another file can say which letter that is."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from herdsim.inputs.genotypes.coding.alleles import in_terms_of, named_allele
from herdsim.inputs.genotypes.dropped import first_reasons
from herdsim.inputs.genotypes.variants import ANY_OTHER, Extract, Marker, Variant, place_of
from herdsim.loci import Locus

UNSEEN_REFERENCE = "<REF>"


def is_gvcf(extract: Extract) -> bool:
    return any(variant.block_end or not variant.lists_all for variant in extract.variants)


def spelt_out(locus: Locus, records: Iterable[Variant]) -> Variant | None:
    """Of the records of all VCFs, the one that best shows the locus's place and its reference allele."""
    allele = named_allele(locus)
    place = place_of(locus)
    ids = set(Marker.of(locus.variant_id).ids)
    fitting = [
        in_terms_of(allele, record)
        for record in records
        if record.marker.place and not record.block_end and not record.fault
        if (record.marker.place == place if place else ids.intersection(record.marker.ids))
    ]
    return min(
        (record for record in fitting if allele in record.letters or len(record.letters) == 1),
        key=lambda record: (allele not in record.letters[1:], -len(record.letters), str(record)),
        default=None,
    )


def placed(locus: Locus, model: Variant | None) -> Locus:
    """Blocks have no IDs, so a locus that is known by ID takes its position from another file."""
    if place_of(locus) or not model:
        return locus
    return replace(locus, chrom=model.marker.chrom, pos=model.marker.pos)


def at_locus(locus: Locus, variants: list[Variant], model: Variant | None) -> list[Variant]:
    """The variants without the blocks, whose calls are written as a record at the locus if they cover it."""
    allele = named_allele(locus)
    place = place_of(locus)
    records = [variant for variant in variants if not variant.block_end]
    if not place:
        return records
    covering = [
        block
        for block in variants
        if block.marker.place and block.marker.place <= place <= (block.marker.chrom, block.block_end)
    ]
    covering.sort(key=lambda block: block.marker.pos or 0, reverse=True)
    if any(record.marker.place == place for record in records):
        # With LEN, a sample that is still in a block of her own has no call in the later records.
        ongoing = [block for block in covering if block.block_ends is not None]
        return [
            _filled_in(_knowing(allele, record, model), ongoing, place[1])
            if record.marker.place == place
            else record
            for record in records
        ]
    if not covering:
        return records
    block = covering[0]
    if model:
        letters = model.letters
    else:
        letters = block.alleles[:1] if block.marker.place == place else (UNSEEN_REFERENCE, allele)
    marker = Marker((), *place)
    if block.fault:
        return [*records, replace(block, marker=marker, alleles=letters)]
    samples = len(block.called)
    empty = Variant(marker, letters, np.zeros((len(letters) - 1, samples), np.int8), np.zeros(samples, bool))
    return [*records, _filled_in(empty, covering, place[1])]


def _filled_in(record: Variant, blocks: list[Variant], pos: int) -> Variant:
    """The record, with each sample that it says nothing of taken from the first block that does."""
    for block in blocks:
        if record.fault or block.fault:
            continue
        taken = ~record.called if record.dropped is None else ~record.called & (record.dropped == 0)
        if block.block_ends is not None:
            taken &= block.block_ends >= pos
        dropped = None if block.dropped is None else np.where(taken, block.dropped, 0)
        record = replace(
            record,
            others=np.where(taken, 0, record.others),
            called=record.called | (taken & block.called),
            dropped=first_reasons(record.dropped, dropped),
        )
    return record


def _knowing(allele: str, record: Variant, model: Variant | None) -> Variant:
    """A sample with another ALT allele at the site lacks the named one; her file is on no other strand."""
    if record.lists_all or record.fault or not model:
        return record
    if allele not in model.letters or record.alleles[0] != model.alleles[0]:
        return record
    for index, letter in enumerate(record.alleles):
        if letter in ANY_OTHER and allele not in record.letters:
            record = record.without(record.copies(index) > 0, "unlisted_allele")
    return record.renamed({letter: letter for letter in (*record.letters, allele)})
