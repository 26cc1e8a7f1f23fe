"""An allele as the change that it makes to the reference sequence, however a record spells it.

The method is the usual normalisation: trim the bases that REF and ALT share, and shift an indel as far left
as the sequence allows. herdsim has no reference genome, so the only sequence that it knows is what the
records' REF columns show.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from herdsim.inputs.genotypes.variants import ANY_OTHER, NEARBY, Variant

BASES = re.compile("[ACGTN]+")
DELETION = "deletion"
INSERTION = "insertion"
SUBSTITUTION = "substitution"
COMPLEX = "complex change"
_KINDS = {"DEL": DELETION, "CN0": DELETION, "INS": INSERTION}
_SYMBOLIC = re.compile(r"<(\w+)[^>]*>")
# Callers measure a structural variant only roughly. Lengths within this ratio are taken for one variant.
_SIMILAR_LENGTH = 0.8
_STRUCTURAL = 50  # bases

KnownBases = Mapping[int, str]  # the reference sequence of one chromosome, by position


@dataclass(frozen=True)
class Change:
    kind: str  # one of the four above, or a symbolic allele's own type, such as DUP
    start: int  # the first base that is replaced, or the base before which others are inserted
    deleted: str = ""  # both are empty for a symbolic allele
    inserted: str = ""
    length: int = 0  # of a deletion, an insertion or a symbolic allele; 0 if it is not given

    @property
    def is_symbolic(self) -> bool:
        return not self.deleted and not self.inserted

    def overlaps(self, start: int, length: int) -> bool:
        return self.start < start + max(length, 1) and start < self.start + max(len(self.deleted), 1)

    def __str__(self) -> str:
        sequence = self.deleted + self.inserted
        if self.deleted and self.inserted:
            return f"the change of {self.deleted[:20]} to {self.inserted[:20]}"
        if 0 < len(sequence) <= 20:
            return f"the {self.kind} of {sequence}"
        return f"the {self.kind} of {self.length:,} bases" if self.length else f"a {self.kind}"


def kind_named_by(allele: str) -> str | None:
    """The kind of change that an allele stands for, if it gives no sequence: D, -, I, <DEL>, <DUP:TANDEM>."""
    if allele in ("D", "-"):
        return DELETION
    if allele == "I":
        return INSERTION
    if allele in ANY_OTHER:
        return None
    symbolic = _SYMBOLIC.fullmatch(allele)
    return _KINDS.get(symbolic[1], symbolic[1]) if symbolic else _KINDS.get(allele)


def trimmed(pos: int, ref: str, alt: str, keep: int = 1) -> tuple[int, str, str]:
    """POS, REF and ALT without their shared ending and then their shared start, down to `keep` bases."""
    spare = min(len(ref), len(alt)) - keep
    ending = 0
    while ending < spare and ref[-1 - ending] == alt[-1 - ending]:
        ending += 1
    start = 0
    while start < spare - ending and ref[start] == alt[start]:
        start += 1
    return pos + start, ref[start : len(ref) - ending], alt[start : len(alt) - ending]


def change_of(pos: int, ref: str, alt: str, length: int = 0) -> Change | None:
    """What ALT does to REF. None for `*`, a breakend or <NON_REF>, which say nothing of their own.

    Args:
        pos: The position of REF's first base.
        ref: The reference allele.
        alt: One alternative allele.
        length: The length that the record gives a symbolic allele, or 0.
    """
    if alt.startswith("<"):
        kind = kind_named_by(alt)
        return Change(kind, pos + 1, length=length) if kind else None
    if alt == ref or not BASES.fullmatch(alt):
        return None
    start, deleted, inserted = trimmed(pos, ref, alt, keep=0)
    if not inserted:
        return Change(DELETION, start, deleted, length=len(deleted))
    if not deleted:
        return Change(INSERTION, start, inserted=inserted, length=len(inserted))
    return Change(SUBSTITUTION if len(deleted) == len(inserted) else COMPLEX, start, deleted, inserted)


def changes_in(record: Variant, known: KnownBases) -> Iterator[tuple[str, Change | None]]:
    """Each ALT allele of a record, and its change, shifted left."""
    ref, *alts = record.alleles
    lengths = record.symbolic_lengths or (0,) * len(alts)
    for alt, length in zip(alts, lengths, strict=True):
        change = change_of(record.marker.pos or 0, ref, alt, length)
        yield alt, left_aligned(change, known) if change else None


def known_bases(records: Iterable[Variant]) -> dict[int, str]:
    return {
        (record.marker.pos or 0) + offset: base
        for record in records
        for offset, base in enumerate(record.alleles[0][: 2 * NEARBY])
    }


def left_aligned(change: Change, known: KnownBases) -> Change:
    """In a repeat, the same indel can be written at several positions. This gives the first that is known."""
    if change.kind not in (DELETION, INSERTION) or change.is_symbolic:
        return change
    start = change.start
    sequence = change.deleted or change.inserted
    while known.get(start - 1) == sequence[-1]:
        start -= 1
        sequence = sequence[-1] + sequence[:-1]
    if change.kind == DELETION:
        return replace(change, start=start, deleted=sequence)
    return replace(change, start=start, inserted=sequence)


def same_change(a: Change, b: Change, anywhere: bool = False) -> bool:
    """Whether two changes are one variant. `anywhere` ignores the position, if an ID vouches for it."""
    if a.kind != b.kind:
        return False
    if a.is_symbolic or b.is_symbolic:
        shorter, longer = sorted((a.length, b.length))
        if shorter and shorter < _SIMILAR_LENGTH * longer:
            return False
        if not shorter and not (a.is_symbolic and b.is_symbolic) and longer < _STRUCTURAL:
            return False
        reach = NEARBY if shorter >= _STRUCTURAL else 1
        return anywhere or abs(a.start - b.start) <= reach
    if anywhere and a.kind in (DELETION, INSERTION):
        # Shifting an indel along a repeat rotates its sequence.
        return a.length == b.length and (a.deleted + a.inserted) in 2 * (b.deleted + b.inserted)
    return (a.deleted, a.inserted) == (b.deleted, b.inserted) and (anywhere or a.start == b.start)
