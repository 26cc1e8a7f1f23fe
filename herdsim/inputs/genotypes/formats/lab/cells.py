"""The letters and GC scores in a report's cells."""

import re
import unicodedata
from dataclasses import replace

import numpy as np
import polars as pl

from herdsim.config.genotypes import GenotypeSource
from herdsim.inputs.genotypes.dropped import first_reasons, reasons_from
from herdsim.inputs.genotypes.formats.letters import NO_CALL, Pair, from_letters
from herdsim.inputs.genotypes.formats.text import shown
from herdsim.inputs.genotypes.variants import Marker, Variant

DEFAULT_MIN_GC_SCORE = 0.15  # GenomeStudio's own no-call threshold for Infinium chips
_NO_CALLS = {"", "-", "0", ".", "NC", "NA", "NOCALL", "NO CALL", "?", "N/A", "---", "FAIL", "FAILED"}
_NO_CALLS |= {"NO RESULT", "UNDETERMINED", "UNCALLABLE", "UNTESTED", "NOT TESTED", "MISSING", "PENDING"}
_CALL = re.compile(r"([ACGTBID0N.?-]|)[/: ]?([ACGTBID0N.?-]|)")


def pair_of(call: str) -> Pair | None:
    """The letters of 'AG', 'A/G' or a no-call; None for anything else."""
    call = unicodedata.normalize("NFKC", call).strip().upper()
    if call in _NO_CALLS or call in ("NA/NA", "NC/NC"):
        return NO_CALL
    if (len(call) < 2 and call != "/") or not (match := _CALL.fullmatch(call)):
        return None
    first, second = (letter if letter.isalpha() and letter != "N" else "" for letter in match.groups())
    return first, second


def variant(marker: Marker, rows: pl.DataFrame, samples: int, source: GenotypeSource) -> Variant:
    """From a variant's `rows`: line, sample (its index), call, and score where the report has any."""
    spellings = rows["call"].unique().sort()
    pairs = [pair_of(call) for call in spellings]
    if None in pairs:
        bad = rows.filter(pl.col("call") == spellings[pairs.index(None)]).row(0, named=True)
        fault = f"line {bad['line']} has the call {shown(bad['call'])}. Write two letters, or -- for no call"
        return Variant.unreadable(marker, (), fault)
    found = spellings.search_sorted(rows["call"]).to_numpy()
    no_call = len(pairs)
    low = np.zeros(rows.height, np.bool_)

    if "score" in rows.columns:
        cut_off = DEFAULT_MIN_GC_SCORE if source.min_gc_score is None else source.min_gc_score
        called = np.array([pair is not None and all(pair) for pair in pairs])[found]
        scores = rows["score"].str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
        unreadable = called & ~((scores >= 0) & (scores <= 1))
        if cut_off and unreadable.any():
            bad = rows.row(int(unreadable.argmax()), named=True)
            fault = (
                f"line {bad['line']} has the GC score {shown(bad['score'] or '')}, not a number from 0 to 1. "
                "Correct it, or set `min_gc_score: 0` to ignore the scores"
            )
            return Variant.unreadable(marker, (), fault)
        low = called & (scores < cut_off) & (cut_off > 0)

    # A poor call is kept to show what was dropped, unless it would bring a third letter.
    calls = [*filter(None, pairs), NO_CALL]
    good_letters = {letter for index in np.unique(found[~low]) for letter in calls[index] if letter}
    poor_letters = {letter for index in np.unique(found[low]) for letter in calls[index]}
    if len(good_letters | poor_letters) > 2:
        fits = np.array([good_letters.issuperset(call) for call in calls])
        found = np.where(low & ~fits[found], no_call, found)

    places = rows["sample"].to_numpy()
    which = np.full(samples, no_call)
    which[places] = found
    variant = from_letters(marker, calls, which)
    if variant.fault:
        return variant
    is_low = np.zeros(samples, np.bool_)
    is_low[places] = low
    has_no_row = np.ones(samples, np.bool_)
    has_no_row[places] = False
    dropped = reasons_from(
        {"no_row": has_no_row, "odd_letters": is_low & ~variant.called, "low_gc_score": is_low}
    )
    return replace(variant, called=variant.called & ~is_low, dropped=first_reasons(variant.dropped, dropped))
