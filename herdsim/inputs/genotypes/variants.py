"""What every reader is asked for and hands back: the file's own variants, not yet coded."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import Finding
from herdsim.inputs.genotypes.chromosomes import UNPLACED, normalise
from herdsim.inputs.genotypes.dropped import Reason, Reasons, first_reasons, reasons_from
from herdsim.loci import Locus

ANY_OTHER = ("<NON_REF>", "<*>", "<X>")  # how a gVCF writes "an allele that is not listed"
NEARBY = 100  # bases; how far from a locus a record may start and still be that variant, spelt otherwise
# Batches of a file's variants, with these columns.
Listing = Iterable[pl.DataFrame]
LISTING_SCHEMA = pl.Schema({"chrom": pl.String(), "pos": pl.Int64(), "id": pl.String()})


@dataclass(frozen=True)
class Marker:
    """A variant's names and place, as far as the file gives them."""

    ids: tuple[str, ...]
    chrom: str | None
    pos: int | None

    @classmethod
    def of(cls, ids: str | None, chrom: str | None = None, pos: int | None = None) -> Self:
        names = tuple(name for name in (ids or "").split(";") if name not in ("", "."))
        chrom = normalise(chrom) if chrom else UNPLACED
        if chrom == UNPLACED:
            return cls(names, None, None)
        return cls(names, chrom, pos if pos and pos > 0 else None)

    @property
    def place(self) -> tuple[str, int] | None:
        return (self.chrom, self.pos) if self.chrom and self.pos else None

    def __str__(self) -> str:
        place = f"{self.chrom}:{self.pos}" if self.place else ""
        return " at ".join(filter(None, (";".join(self.ids), place))) or "an unnamed variant"


def place_of(locus: Locus) -> tuple[str, int] | None:
    return (normalise(locus.chrom), locus.pos) if locus.chrom and locus.pos is not None else None


def can_be_found(locus: Locus) -> bool:
    """A locus with neither an ID nor a position is known by status, or by a column under its own name."""
    return bool(locus.variant_id or place_of(locus))


class Wanted:
    """The IDs and positions that could be one of the loci."""

    def __init__(self, loci: Sequence[Locus], places: Iterable[tuple[str, int]] = ()) -> None:
        self.loci = loci
        self.ids = {name for locus in loci for name in Marker.of(locus.variant_id).ids}
        self.places = {place for locus in loci if (place := place_of(locus))} | set(places)
        self.positions = {pos for _, pos in self.places}
        self._in_order = sorted(self.places)

    def __contains__(self, marker: Marker) -> bool:
        return marker.place in self.places or not self.ids.isdisjoint(marker.ids)

    @cached_property
    def nearby_positions(self) -> set[int]:
        return {near for pos in self.positions for near in range(pos - NEARBY, pos + NEARBY + 1)}

    def within(self, chrom: str, start: int, end: int) -> bool:
        """Whether a wanted position is in this stretch."""
        chrom = normalise(chrom)
        at = bisect_left(self._in_order, (chrom, start))
        return at < len(self._in_order) and self._in_order[at] <= (chrom, end)

    def rows(self, batch: pl.DataFrame) -> pl.DataFrame:
        """A quick first cut of a listing: it keeps every wanted row, and may keep a few more."""
        ids = sorted(self.ids)
        names = batch["id"]
        keep = names.is_in(ids) | batch["pos"].is_in(sorted(self.positions))
        if ids and (several := names.str.contains(";", literal=True)).any():
            keep |= several & names.str.contains_any(ids)
        return batch.filter(keep)


@dataclass(frozen=True)
class Imputation:
    """What the file says of an imputed site."""

    measure: str  # such as "DR2"
    qualities: tuple[float | None, ...]  # for each allele after the first


@dataclass(frozen=True)
class Variant:
    marker: Marker
    alleles: tuple[str, ...]  # upper case; "" where the file has a place for an allele but no letter
    # [allele after the first, sample]: copies. For a dropped call, what it appears to be; else meaningless
    # where not called.
    others: NDArray[np.int8]
    called: NDArray[np.bool_]
    dropped: Reasons | None = None
    failed_filter: str | None = None
    fault: str | None = None  # why it cannot be read, which matters only if a locus turns out to be here
    dosages: NDArray[np.float32] | None = None  # expected copies, as `others`; NaN where unknown
    imputation: Imputation | None = None
    block_end: int = 0  # the last position of a gVCF's reference block
    block_ends: NDArray[np.int64] | None = None  # each sample's own, where the file gives lengths
    lists_all: bool = True  # false in a gVCF, which lists only the alleles that its own samples have
    locus: str | None = None  # where a sheet heads the column with a locus's name
    first_is_reference: bool = False  # and not merely the commoner allele, as in files made by PLINK
    symbolic_lengths: tuple[int, ...] = ()  # for each allele after the first, if any is such as <DEL>

    @classmethod
    def unreadable(cls, marker: Marker, alleles: tuple[str, ...], fault: str) -> Self:
        return cls(marker, alleles, np.empty((0, 0), np.int8), np.empty(0, np.bool_), fault=fault)

    @classmethod
    def from_indexes(cls, marker: Marker, alleles: tuple[str, ...], pairs: NDArray[np.integer]) -> Self:
        """From [sample, 2] indexes into `alleles`, negative where unknown."""
        first, second = np.ascontiguousarray(pairs.T)
        others = np.empty((len(alleles) - 1, len(pairs)), np.int8)
        for index, row in enumerate(others, 1):
            np.add(first == index, second == index, out=row, dtype=np.int8)
        return cls(marker, alleles, others, (first >= 0) & (second >= 0))

    @property
    def letters(self) -> tuple[str, ...]:
        return tuple(allele for allele in self.alleles if allele)

    @property
    def is_snp(self) -> bool:
        return len(self.letters) > 1 and all(len(letter) == 1 for letter in self.letters)

    def copies(self, index: int) -> NDArray[np.int8]:
        return self.others[index - 1] if index else 2 - self.others.sum(axis=0, dtype=np.int8)

    def without(self, calls: NDArray[np.bool_], reason: Reason) -> Self:
        """With these calls missing. Each keeps the first reason that it meets."""
        if not (lost := calls & self.called).any():
            return self
        dropped = first_reasons(self.dropped, reasons_from({reason: lost}))
        return replace(self, called=self.called & ~lost, dropped=dropped)

    def without_samples(self) -> Self:
        """Its place and letters alone, which are cheap to keep."""
        others = self.others[:, :0].copy()
        called = self.called[:0].copy()
        return replace(self, others=others, called=called, dropped=None, dosages=None, block_ends=None)

    def renamed(self, names: Mapping[str, str]) -> Self:
        """With new letters. `names` has every allele of the site, so it may add one that no sample has."""
        unseen = tuple(new for old, new in names.items() if old not in self.alleles)
        others = np.concatenate([self.others, np.zeros((len(unseen), len(self.called)), np.int8)])
        dosages = None if self.dosages is None else np.pad(self.dosages, ((0, len(unseen)), (0, 0)))
        alleles = (*(names.get(old, "") for old in self.alleles), *unseen)
        return replace(self, alleles=alleles, others=others, dosages=dosages, symbolic_lengths=())

    def regrouped(self, letters: Sequence[str]) -> Self:
        """With a new letter for each allele, in order. Alleles that get the same letter become one."""
        alleles = tuple(dict.fromkeys(letters))
        if self.fault:
            return replace(self, alleles=alleles, symbolic_lengths=())
        groups = [[row for row, each in enumerate(letters[1:]) if each == letter] for letter in alleles[1:]]

        def summed(rows: np.ndarray) -> np.ndarray:
            sums = [rows[group].sum(axis=0) for group in groups]
            return np.array(sums, rows.dtype).reshape(len(groups), len(self.called))

        imputation = self.imputation
        if imputation:
            stated = [[imputation.qualities[row] for row in group] for group in groups]
            worst = [min((each for each in group if each is not None), default=None) for group in stated]
            imputation = replace(imputation, qualities=tuple(worst))
        return replace(
            self,
            alleles=alleles,
            others=summed(self.others),
            dosages=None if self.dosages is None else summed(self.dosages),
            imputation=imputation,
            symbolic_lengths=(),
        )

    def __str__(self) -> str:
        return f"{self.marker} ({'/'.join(self.letters) or 'no alleles'})"


@dataclass(frozen=True)
class Extract:
    """A file's samples, and those of its variants that could be one of the loci."""

    format: str
    samples: pl.DataFrame
    variants: list[Variant]
    listing: Callable[[], Listing]  # reads the file again; only for explaining a locus that is not found
    has_reference: bool = False  # the first allele is REF, so records of a split site can be joined
    has_positions: bool = True
    has_scores: bool = False
    id_columns: tuple[str, ...] = ()  # as in FileCalls
    coding: str | None = None  # where the file shows it
    other_codings: tuple[str, ...] = ()
    findings: list[Finding] = field(default_factory=list)
