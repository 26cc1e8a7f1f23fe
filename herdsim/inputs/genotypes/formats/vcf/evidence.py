"""What a record holds beside GT: reads, qualities and dosages, and which calls they do not bear out."""

from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.config.genotypes import GenotypeSource
from herdsim.inputs.genotypes.dropped import Reason
from herdsim.inputs.genotypes.formats import text

Numbers = NDArray[np.float32]  # NaN where the file gives none
Mask = NDArray[np.bool_]

# In order of preference. A block's least depth is all that holds for every position in it.
_DEPTHS = ("MIN_DP", "DP", "AD", "LAD", "DP4", "NR")
_QUALITIES = ("GQ", "RGQ", "GQX")
_LIKELIHOODS = {"PL": 1, "LPL": 1, "GL": -10}  # the factor that makes each phred-scaled
FIELDS = frozenset({*_DEPTHS, *_QUALITIES, *_LIKELIHOODS, "DS", "HDS", "AP1", "GP", "FT", "LEN"})
# Filters that only say that the sample has no ALT allele: Manta's, DeepVariant's and other callers'.
REFERENCE_LABELS = ("homref", "hom_ref", "refcall", "homozygousref", "reference")
_SURE = 20  # a call of this quality rests on something, even where no read is counted
_ROUNDING = 0.05  # how far from 1 a sample's printed probabilities may sum


class Evidence:
    """The FORMAT fields of one record, from its text: the FORMAT column and the samples' columns."""

    def __init__(self, calls: bytes) -> None:
        names, _, cells = text.decode(calls).rstrip().partition("\t")
        keys = names.split(":")
        parts = pl.Series([cells]).str.split("\t")[0].str.splitn(":", len(keys)).struct.unnest()
        self._fields = dict(zip(keys, parts, strict=True))
        self._nothing = np.full(parts.height, np.nan, np.float32)
        self._parsed: dict[str, Numbers] = {}

    def numbers(self, key: str) -> Numbers:
        """[value, sample]."""
        if key not in self._parsed:
            self._parsed[key] = self._parse(key)
        return self._parsed[key]

    def _parse(self, key: str) -> Numbers:
        if (cells := self._fields.get(key)) is None:
            return self._nothing[np.newaxis]
        width = int(cells.str.count_matches(",", literal=True).fill_null(0).to_numpy().max()) + 1
        parts = cells.str.splitn(",", width).struct.unnest() if width > 1 else cells.to_frame()
        values = parts.cast(pl.Float32, strict=False).to_numpy().T
        return np.where(np.isfinite(values), values, np.nan)

    def _total(self, key: str) -> Numbers:
        values = self.numbers(key)
        return np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))

    def _first(self, keys: tuple[str, ...]) -> Numbers:
        known = self._nothing
        for key in keys:
            if key in self._fields and np.isnan(known).any():
                known = np.where(np.isnan(known), self._total(key), known)
        return known

    @cached_property
    def depth(self) -> Numbers:
        return self._first(_DEPTHS)

    @cached_property
    def likelihoods(self) -> tuple[str, Numbers]:
        """The field that has them, and [genotype, sample] phred-scaled, so that the lowest is likeliest."""
        present = (key for key in _LIKELIHOODS if key in self._fields and len(self.numbers(key)) > 1)
        key = next(present, "PL")
        return key, self.numbers(key) * _LIKELIHOODS[key]

    @cached_property
    def phased(self) -> Mask:
        return self._fields["GT"].str.contains("|", literal=True).fill_null(False).to_numpy()

    @property
    def from_imputation(self) -> Mask:
        """The calls that have a dosage, or are phased and have GP. Callers of reads write GP too."""
        stated = ~np.isnan(self._first(("DS", "HDS", "AP1")))
        return stated | (self.phased & ~np.isnan(self._probabilities[0])) if "GP" in self._fields else stated

    @cached_property
    def _phred(self) -> Numbers:
        """Each sample's likelihoods, from the likeliest genotype down."""
        values = np.sort(self.likelihoods[1], axis=0)
        return values - values[0] if len(values) > 1 else np.stack([self._nothing] * 2)

    @cached_property
    def quality(self) -> Numbers:
        stated = self._first(_QUALITIES)
        return np.where(np.isnan(stated), self._phred[1], stated)

    @cached_property
    def _probabilities(self) -> Numbers:
        """GP where it is probabilities. Callers of reads write it phred-scaled, which is no dosage."""
        values = self.numbers("GP")
        return np.where(abs(values.sum(axis=0) - 1) < _ROUNDING, values, np.nan)

    def dosages(self, alts: int) -> Numbers | None:
        """[ALT allele, sample]: the expected copies."""
        options = []
        if "DS" in self._fields:
            options.append(self.numbers("DS"))
        if "HDS" in self._fields:
            options.append(self.numbers("HDS").sum(axis=0, keepdims=True))
        if "AP1" in self._fields and (first := self.numbers("AP1")).shape == self.numbers("AP2").shape:
            options.append(first + self.numbers("AP2"))
        # GP lists the genotypes as 0/0, 0/1, 1/1, 0/2, 1/2, 2/2 and so on.
        pairs = sorted(combinations_with_replacement(range(alts + 1), 2), key=lambda pair: pair[::-1])
        if alts and len(self._probabilities) == len(pairs):
            copies = np.array([[pair.count(alt + 1) for pair in pairs] for alt in range(alts)], np.float32)
            options.append(np.where(self._even, np.nan, copies @ self._probabilities))
        known = np.tile(self._nothing, (alts, 1))
        for values in options:
            if len(values) == alts:
                known = np.where(np.isnan(known) & (values >= 0) & (values < 2 + _ROUNDING), values, known)
        return None if np.isnan(known).all() else known

    @cached_property
    def _even(self) -> Mask:
        """Even odds on every genotype are how imputation programs write that they know nothing."""
        return (np.ptp(self._probabilities, axis=0) < 0.02) & (len(self._probabilities) > 1)

    def lacks(self, source: GenotypeSource) -> str | None:
        """Why a limit of the entry cannot be applied."""
        for key, fields in (("min_depth", _DEPTHS), ("min_gq", (*_QUALITIES, *_LIKELIHOODS))):
            if getattr(source, key) and self._fields.keys().isdisjoint(fields):
                return f"the record has no {'DP or AD' if key == 'min_depth' else 'GQ or PL'} for `{key}`"
        return None

    def doubts(
        self,
        source: GenotypeSource,
        called: Mask,
        others: NDArray[np.int8],
        imputed: Mask,
        contradicted: Mask,
    ) -> dict[Reason, Mask]:
        """The calls to treat as missing, by reason. `others` has the copies of each ALT allele."""
        reference = others.sum(axis=0) == 0
        # With local alleles, a sample that has only REF has one likelihood, which is no tie.
        flat = np.fmax.reduce(self._phred[1:], axis=0) == 0
        found: dict[Reason, Mask] = {}
        if source.min_depth != 0:
            # Callers fall back on 0/0, so any other genotype that has some quality was chosen for a reason.
            sure = (self.quality >= _SURE) | (~reference & (self.quality > 0))
            # Without reads or a quality, only imputation can have phased a call.
            backed = imputed | (~flat & (sure | (self.phased & np.isnan(self.quality))))
            found["no_reads"] = ~backed & ((self.depth == 0) | (flat & ~(self.depth > 0)))
            # A merge fills in 0/0 and nothing else. Chip calls are as bare, but they are not all 0/0.
            bare = called & ~imputed & np.isnan(self.depth) & np.isnan(self.quality)
            if ((self.depth > 0) | (self.quality > 0)).any() and reference[bare].all():
                found["filled_in"] = bare
        found["contradicted"] = contradicted
        if source.min_gq != 0:
            # A heterozygote that ties with another genotype is still best taken for a carrier.
            homozygous = reference | (others == 2).any(axis=0)
            tied = (self.quality == 0) | (self._phred[1] == 0)
            found["no_confidence"] = self._even | (~imputed & ((tied & homozygous) | flat))
        if (filters := self._fields.get("FT")) is not None:
            found["failed_call"] = _failed(filters, reference)
        if source.min_depth:
            found["low_depth"] = ~(self.depth >= source.min_depth)
        if source.min_gq:
            found["low_gq"] = ~(self.quality >= source.min_gq)
        return found


def failed_filters(filters: str | None) -> list[str]:
    """The names in FILTER or FT that are neither a pass nor a mere label."""
    names = (filters or "").split(";")
    return [name for name in names if name.lower() not in ("pass", ".", "", *REFERENCE_LABELS)]


def _failed(filters: pl.Series, reference: Mask) -> Mask:
    """The calls whose FT has a real filter, or the label of a reference call on some other genotype."""
    filters = filters.fill_null(".")
    spellings = filters.unique().to_list()
    failing = [each for each in spellings if failed_filters(each)]
    labelled = [each for each in spellings if set(each.lower().split(";")) & set(REFERENCE_LABELS)]
    return filters.is_in(failing).to_numpy() | (filters.is_in(labelled).to_numpy() & ~reference)
