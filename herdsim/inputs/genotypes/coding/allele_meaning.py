"""Which change of sequence a locus's allele names, judged from the records of all files together.

Letters alone do not say. C is the loss of one T in the record CT>C, the loss of two in CTT>CT,C, and the
reference in C>T.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from herdsim.findings import Finding, HerdsimError, some
from herdsim.inputs.genotypes.coding import changes
from herdsim.inputs.genotypes.coding.alleles import in_terms_of, named_allele
from herdsim.inputs.genotypes.coding.changes import BASES, Change, KnownBases
from herdsim.inputs.genotypes.variants import NEARBY, Marker, Variant, place_of
from herdsim.loci import Locus

_REMEDY = (
    "Say which is meant in the loci table: give the variant's REF in a column `ref_allele`, or its variant_id"
)


@dataclass(frozen=True)
class AlleleMeaning:
    # None if the allele is simply the bases at the locus: those of a SNP, or of the reference.
    change: Change | None
    reference: str  # the letters for its absence, if it is a change
    known: KnownBases
    in_some_file: bool = True


class _Candidate(NamedTuple):
    """One thing that the allele could mean in one record."""

    change: Change | None
    reference: str
    as_written: bool  # the record has the allele's very letters, at the locus's position
    path: str
    record: Variant

    def __str__(self) -> str:
        what = self.change or "the sequence at that position"
        ref, *alts = (letters[:20] for letters in self.record.letters)
        return f"{what} in {self.path} ({ref}>{','.join(alts)})"


def records_near(locus: Locus, variants: Iterable[Variant]) -> list[Variant]:
    """The records with a true REF that could hold the locus: near its position, and with no other ID."""
    place = place_of(locus)
    ids = set(Marker.of(locus.variant_id).ids)
    found = []
    for variant in variants:
        if not variant.first_is_reference or variant.block_end:
            continue
        marker = variant.marker
        is_named = not ids.isdisjoint(marker.ids)
        if place and marker.place:
            is_near = marker.chrom == place[0] and abs(marker.place[1] - place[1]) <= NEARBY
            fits = is_near and (is_named or not ids or not marker.ids)
        else:
            fits = is_named
        if fits and BASES.fullmatch(variant.alleles[0]):
            found.append(variant)
    return found


def meaning_of(locus: Locus, files: Mapping[str, Sequence[Variant]]) -> tuple[AlleleMeaning, list[Finding]]:
    """What the locus's allele stands for. Raises if the files leave that open.

    Args:
        locus: The locus.
        files: By path, the records that were read from each file.

    Returns:
        The meaning, and a finding if another was possible.
    """
    near = {path: records_near(locus, records) for path, records in files.items()}
    every = [record for records in near.values() for record in records]
    known = changes.known_bases(every)
    allele = named_allele(locus)
    if locus.ref_allele and BASES.fullmatch(allele):
        return _as_declared(locus, locus.ref_allele, every, known), []

    ids = Marker.of(locus.variant_id).ids
    candidates: list[_Candidate] = []
    for path, records in near.items():
        named = [record for record in records if any(name in ids for name in record.marker.ids)]
        for record in named or records:
            candidates += _candidates(locus, record, known, path)
    if not candidates:
        return AlleleMeaning(None, "", known, in_some_file=False), []

    # Letters as written count before letters that fit once trimmed. Of those, the meaning must be one
    # that every file which has the letters can bear.
    leading = [each for each in candidates if each.as_written] or candidates
    options = _distinct(locus, leading)
    paths = {each.path for each in leading}
    shared = [
        option
        for option in options
        if paths <= {each.path for each in candidates if _agree(locus, option, each)}
    ]
    if len(shared) != 1 or (len(options) > 1 and any(option.change is None for option in options)):
        raise HerdsimError(
            f"more than one variant fits, so {allele} is not one allele. It is {some(options, 3)}. {_REMEDY}"
        )
    (chosen,) = shared
    findings = []
    if rivals := [each for each in _distinct(locus, candidates) if not _agree(locus, chosen, each)]:
        message = (
            f"Locus {locus.name}: {allele} is taken to be {chosen}, and every file is read for that. "
            f"It could also be {some(rivals, 3)}. {_REMEDY}."
        )
        findings.append(Finding("major", "allele_ambiguous", message, locus.name))
    return AlleleMeaning(chosen.change, chosen.reference, known), findings


def _as_declared(locus: Locus, ref: str, records: list[Variant], known: dict[int, str]) -> AlleleMeaning:
    allele = named_allele(locus)
    if len(ref) == len(allele):
        return AlleleMeaning(
            None, "", known, any(allele in bases_at_locus(locus, each)[1] for each in records)
        )
    if locus.pos:
        known = dict(enumerate(ref, locus.pos)) | known
    change = changes.change_of(locus.pos or 0, ref, allele)
    assert change, "sequences of different lengths differ"
    change = changes.left_aligned(change, known)
    in_some_file = any(
        other and changes.same_change(change, other, anywhere=not locus.pos)
        for record in records
        for _, other in changes.changes_in(record, known)
    )
    return AlleleMeaning(change, ref, known, in_some_file)


def _candidates(locus: Locus, record: Variant, known: KnownBases, path: str) -> Iterator[_Candidate]:
    allele = named_allele(locus)
    ref = record.alleles[0]
    pos = record.marker.pos or 0
    at_locus = not pos or locus.pos in (None, pos)
    spelt_out = False
    for alt, change in changes.changes_in(record, known):
        spelt_out = spelt_out or (change is not None and not change.is_symbolic)
        if change is None or change.kind == changes.SUBSTITUTION:
            continue
        short_pos, short_ref, short_alt = changes.trimmed(pos, ref, alt)
        if at_locus and alt == allele:
            yield _Candidate(change, ref, True, path, record)
        elif short_alt == allele and (at_locus or locus.pos == short_pos):
            yield _Candidate(change, short_ref, False, path, record)
        elif change.kind == changes.kind_named_by(allele) and (at_locus or _starts_at(change, locus)):
            opposite = {"D": "I", "I": "D", "-": change.deleted or ref}.get(allele, short_ref)
            yield _Candidate(change, opposite, False, path, record)
    # Beside a symbolic allele or none, REF is only the base that marks the position.
    is_reference = at_locus and spelt_out and in_terms_of(allele, record).alleles[0] == allele
    if is_reference or allele in bases_at_locus(locus, record)[1]:
        yield _Candidate(None, "", (at_locus and len(ref) == len(allele)) or is_reference, path, record)


def _starts_at(change: Change, locus: Locus) -> bool:
    """VCF places an indel at the base before it, and most databases at its first base."""
    return locus.pos in (change.start - 1, change.start)


def bases_at_locus(locus: Locus, record: Variant) -> tuple[int, set[str]]:
    """Where in REF the locus starts, and the bases there if they vary among the alleles of REF's length."""
    allele = named_allele(locus)
    ref = record.alleles[0]
    alike = [alt for alt in record.alleles[1:] if len(alt) == len(ref) and BASES.fullmatch(alt)]
    offset = 0
    if locus.pos and record.marker.pos:
        offset = locus.pos - record.marker.pos
    elif len(ref) > len(allele):
        shortened = (changes.trimmed(0, ref, alt) for alt in alike)
        offset = next((start for start, *pair in shortened if allele in pair), 0)
    if not 0 <= offset <= len(ref) - len(allele):
        return offset, set()
    bases = {letters[offset : offset + len(allele)] for letters in (ref, *alike)}
    return offset, bases if len(bases) > 1 else set()


def _agree(locus: Locus, a: _Candidate, b: _Candidate) -> bool:
    if a.change is None or b.change is None:
        return a.change is b.change
    return changes.same_change(a.change, b.change, anywhere=not locus.pos)


def _distinct(locus: Locus, candidates: list[_Candidate]) -> list[_Candidate]:
    """One of each meaning, in the shortest spelling that a file has for it."""
    distinct: list[_Candidate] = []
    for each in sorted(candidates, key=lambda each: (len(each.reference), str(each.change))):
        if not any(_agree(locus, each, other) for other in distinct):
            distinct.append(each)
    return distinct
