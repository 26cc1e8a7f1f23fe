"""The calls and statuses that the inputs have but that are not used, and whether that biases a frequency.

Untested animals are drawn from the tested ones, which is fair only if calls go missing at random. So the
frequency of the calls that are kept is compared with what it would be with the dropped ones, taken at face
value. Whether a difference is more than chance is judged by Fisher's exact test.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import Finding, Severity, counted, some
from herdsim.inputs.genotypes.calls import FileCalls
from herdsim.inputs.statuses import UNREADABLE, Stated
from herdsim.loci import MISSING, Locus
from herdsim.population.ids.positions import positions
from herdsim.population.ids.roster import Rows
from herdsim.population.ledger import DROPPED_CALLS, GENOTYPE_WORDS, Ledger, few

# How far a frequency moves, as a share of the higher of its two values (for a common allele, the other's).
_MAJOR_FALL = 0.2  # false good news is told even if it came by chance
_MAJOR_RISE = 0.5
_MAJOR_IF_SIGNIFICANT = 0.1
_NOTICEABLE = 0.02
_SIGNIFICANT = 0.05
_HIGHLY_SIGNIFICANT = 0.001
_SEE = "See checks/dropped_calls.csv"
_LISTED = pl.Schema(
    {"row": pl.Int64, "locus": pl.String, "reason": pl.String, "apparent": pl.Int8, "source": pl.String}
)


def account_for_dropped(
    codes: NDArray[np.int8],
    ids: pl.Series,
    on_farms: int,
    loci: list[Locus],
    files: Sequence[tuple[FileCalls, Rows]],
    tables: Sequence[tuple[str, Stated]],
    ledger: Ledger,
) -> None:
    """List every dropped call in the ledger, and add a finding for each frequency that they bias.

    Args:
        codes: [animal, locus] the genotypes that are used, from all sources together.
        ids: The animals' IDs.
        on_farms: How many of them, at the start, are the farms' cows and heifers.
        loci: The loci.
        files: Each genotype file, and the row of each of its samples, negative for none.
        tables: The name of each table of statuses, and what it states.
        ledger: Has the conflicts between sources already.
    """
    parts = [_LISTED.to_frame()]
    parts += [_of_file(file, rows) for file, rows in files if file.dropped.height]
    for source, stated in tables:
        parts.append(_by_id(stated.dropped.with_columns(source=pl.lit(source)), ids))
    for conflicts in ledger.clashes:
        labelled = conflicts.with_columns(
            reason=pl.lit("conflict"), apparent=MISSING, source=pl.lit("checks/conflicts.csv")
        )
        parts.append(_by_id(labelled, ids))
    dropped = pl.concat(parts)
    if dropped.is_empty():
        return
    names = pl.Series([locus.name for locus in loci], dtype=pl.String)
    dropped = dropped.with_columns(column=positions(dropped["locus"], names)).drop_nulls("column")
    used = codes[dropped["row"].to_numpy(), dropped["column"].to_numpy()]
    dropped = dropped.with_columns(animal_id=ids.gather(dropped["row"]), still_unknown=used == MISSING)
    dropped = dropped.sort("locus", "animal_id", "source", "reason", "apparent")
    in_words = pl.col("apparent").replace_strict(GENOTYPE_WORDS, default=None, return_dtype=pl.String)
    ledger.dropped = dropped.with_columns(in_words).select(*DROPPED_CALLS)

    # Of an animal's several dropped calls, the one with most unwanted alleles counts.
    lost = dropped.filter("still_unknown").sort(pl.col("apparent").replace(MISSING, 2), maintain_order=True)
    lost = lost.unique(["row", "column"], keep="first").sort("column", "animal_id")
    for (column,), of_locus in lost.group_by("column", maintain_order=True):
        locus = loci[column]
        is_cow = pl.col("row") < on_farms
        for who, kept, calls in (
            ("cows and heifers", codes[:on_farms, column], of_locus.filter(is_cow)),
            ("bulls and ancestors", codes[on_farms:, column], of_locus.filter(~is_cow)),
        ):
            if calls.height:
                counts = _by_unwanted_alleles(kept)
                found = [_bias(locus, who, counts, calls), _possible_bias(locus, who, counts, calls)]
                ledger.findings += [finding for finding in found if finding]


def _of_file(file: FileCalls, rows: Rows) -> pl.DataFrame:
    dropped = file.dropped
    names = pl.Series([site.locus for site in file.sites], dtype=pl.String)
    dropped = dropped.with_columns(
        row=rows[dropped["sample"].to_numpy()], locus=names.gather(dropped["site"]), source=pl.lit(file.path)
    )
    return dropped.filter(pl.col("row") >= 0).select(*_LISTED).cast(_LISTED)


def _by_id(dropped: pl.DataFrame, ids: pl.Series) -> pl.DataFrame:
    if dropped.is_empty():
        return _LISTED.to_frame()
    dropped = dropped.with_columns(row=positions(dropped["animal_id"], ids)).drop_nulls("row")
    return dropped.select(*_LISTED).cast(_LISTED)


def _by_unwanted_alleles(codes: NDArray[np.int8]) -> NDArray[np.int64]:
    """How many animals have none, one and two."""
    return np.array([np.count_nonzero(codes == code) for code in (1, 0, -1)])


def _frequency(counts: NDArray[np.int64]) -> float:
    return float(counts[1] + 2 * counts[2]) / (2 * int(counts.sum()))


def _shift(a: float, b: float) -> float:
    """The difference between two frequencies, as a share of the rarer allele's higher one."""
    return abs(a - b) / min(max(a, b), 1 - min(a, b)) if a != b else 0.0


def _percent(frequency: float) -> str:
    return f"{frequency:.{2 if 0 < frequency < 0.01 else 1}%}"


def _bias(locus: Locus, who: str, kept: NDArray[np.int64], calls: pl.DataFrame) -> Finding | None:
    """From the dropped calls that show a genotype. `kept` counts the others by their unwanted alleles."""
    calls = calls.filter(pl.col("apparent") != MISSING)
    lost = _by_unwanted_alleles(calls["apparent"].to_numpy())
    if not kept.any() or not lost.any():
        return None
    used = _frequency(kept)
    whole = _frequency(kept + lost)
    severity = _severity(_shift(used, whole), used < whole, kept, lost)
    if not severity:
        return None
    if used < whole:
        topic = "carriers_dropped"
        share = f"{lost[1:].sum():,} of the {(kept + lost)[1:].sum():,} that seem to have the unwanted allele"
    else:
        topic = "free_dropped"
        share = f"{lost[0]:,} of the {(kept + lost)[0]:,} that seem to be free of the unwanted allele"
    message = (
        f"Locus {locus.name}: among the {who}, the calls treated as missing ({_causes(calls)}) include "
        f"{share}. So its frequency {'falls' if used < whole else 'rises'} from {_percent(whole)} to "
        f"{_percent(used)}, and the unknown genotypes are drawn from that. {_SEE}. Test those animals again, "
        "or correct the cause."
    )
    return Finding(severity, topic, message, locus.name)


def _severity(shift: float, falls: bool, kept: NDArray[np.int64], lost: NDArray[np.int64]) -> Severity | None:
    if shift > (_MAJOR_FALL if falls else _MAJOR_RISE):
        return "major"
    if shift < _NOTICEABLE:
        return None
    from scipy.stats import fisher_exact  # slow to import, and seldom needed

    # Carriers against the rest; where nearly all are carriers, homozygotes against the rest.
    split = 1 if _frequency(kept + lost) < 0.5 else 2
    table = [[counts[:split].sum(), counts[split:].sum()] for counts in (kept, lost)]
    chance = fisher_exact(table).pvalue
    if shift > _MAJOR_IF_SIGNIFICANT and chance < _SIGNIFICANT:
        return "major"
    return "warning" if chance < _HIGHLY_SIGNIFICANT else None


def _possible_bias(locus: Locus, who: str, kept: NDArray[np.int64], calls: pl.DataFrame) -> Finding | None:
    """Statuses that cannot be read share a spelling, so they probably share a genotype too."""
    calls = calls.filter(reason=UNREADABLE)
    if not kept.any() or calls.is_empty():
        return None
    used = _frequency(kept)
    if_free = _frequency(kept + np.array([calls.height, 0, 0]))
    if_carriers = _frequency(kept + np.array([0, calls.height, 0]))
    is_major = max(_shift(used, if_free), _shift(used, if_carriers)) > _MAJOR_FALL
    message = (
        f"Locus {locus.name}: among the {who}, the status of {counted(calls.height, 'animal')} cannot be "
        f"read ({few(calls['animal_id'])}; {_causes(calls)}). The readable ones give a frequency of "
        f"{_percent(used)}, but it is {_percent(if_carriers)} if these are carriers, and {_percent(if_free)} "
        f"if they are free. {_SEE}. Write carrier or free for them, in a column headed {locus.name}."
    )
    return Finding("major" if is_major else "warning", "unreadable_statuses", message, locus.name)


def _causes(calls: pl.DataFrame) -> str:
    return f"{some(calls['reason'].unique().sort(), 3)} in {some(calls['source'].unique().sort(), 2)}"
