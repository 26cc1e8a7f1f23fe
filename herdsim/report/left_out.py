"""Everything in the inputs that was not used, by name and with the reason, from the files in checks/."""

from collections.abc import Iterator

import polars as pl

from herdsim.report.file_names import shortener
from herdsim.report.optional_tables import table_if_filled
from herdsim.results.stored_run import StoredRun

# The reasons of checks/dropped_calls.csv, in few words. The run's warnings explain each in full.
CALL_REASONS = {
    "no_reads": "the sample has no reads there",
    "filled_in": "the call was filled in by a merge of files",
    "no_confidence": "another genotype is as likely",
    "contradicted": "the sample's own evidence favours another genotype",
    "failed_call": "the call failed a filter of its own",
    "low_depth": "too few reads (min_depth)",
    "low_gq": "low genotype quality (min_gq)",
    "low_gc_score": "low GC score (min_gc_score)",
    "odd_letters": "low GC score, and a letter that no good call has",
    "half_calls": "only one of the two alleles is known",
    "haploid_calls": "the call has only one allele",
    "polyploid_calls": "the call has more than two alleles",
    "unlisted_allele": "the call has an allele that the file does not spell out",
    "overlapping_allele": "a longer change overlaps the variant",
    "split_conflict": "the site's records give more than two alleles",
    "no_row": "the report has no row for the sample",
    "uncertain_dosage": "the dosage is too far from a whole number",
    "unreadable_status": "the status could not be read",
    "other_breeds_code": "the status is a code of another breed's variant",
    "conflict": "the files disagree",
}


def left_out(run: StoredRun) -> pl.DataFrame:
    """A row for each animal, test result and pedigree link that was left out, and for each conflict.

    Returns:
        `id`, `what` was left out, the `reason` and the `source`. The rarest kinds come first, so that a list
        which must be cut loses only some of a long run, such as the departed animals.
    """
    rows = pl.concat(_parts(run))
    shorten = shortener(run.inputs)
    for column in ("reason", "source"):
        texts = rows[column].filter(rows[column].str.contains(r"[/\\]")).unique()
        rows = rows.with_columns(pl.col(column).replace({text: shorten(text) for text in texts}))
    return rows.sort(pl.len().over("kind"), "kind", maintain_order=True).drop("kind").fill_null("")


def _parts(run: StoredRun) -> Iterator[pl.DataFrame]:
    """The rows of each file, with their `kind`."""
    yield run.table("left_out", "checks").select(
        "id",
        what=pl.lit("Animal"),
        reason="reason",
        source=pl.concat_str("source", "row", separator=", row ", ignore_nulls=True),
        kind="reason",
    )
    yield run.table("conflicts", "checks").select(
        id="animal_id",
        what=pl.concat_str(pl.lit("Conflict"), "locus", separator=" at ", ignore_nulls=True),
        reason="detail",
        source=pl.lit("checks/conflicts.csv"),
        kind="kind",
    )
    if (calls := table_if_filled(run, "dropped_calls", "checks")) is not None:
        apparent = pl.format("; it showed {}", "apparent")
        is_known = pl.col("still_unknown").cast(pl.String) == "false"
        replaced = pl.when(is_known).then(pl.lit("; another record gives the genotype"))
        yield calls.select(
            id="animal_id",
            what=pl.format("Test result for {}", "locus"),
            reason=pl.concat_str(
                pl.col("reason").replace(CALL_REASONS), apparent, replaced, ignore_nulls=True
            ),
            source="source",
            kind="reason",
        )
    if (links := table_if_filled(run, "pedigree", "checks")) is not None:
        yield links.select(
            id="animal_id",
            what=pl.format("Link to its {}", pl.col("parent").replace({"mgs": "dam's sire"})),
            reason=pl.concat_str("parent_id", "detail", separator=", ", ignore_nulls=True),
            source=pl.lit("checks/pedigree.csv"),
            kind="reason",
        )
