"""Everything in the inputs that was not used, by name and with the reason, from the files in checks/."""

import polars as pl

from herdsim.report.file_names import shortener
from herdsim.results.stored_run import StoredRun


def left_out(run: StoredRun) -> pl.DataFrame:
    """A row for each animal, call and pedigree link that was left out.

    Returns:
        `id`, `what` was left out, the `reason` and the `source`. The rarest reasons come first, so that a list
        which must be cut keeps them, and loses only some of a long run of departed animals.
    """
    animals = run.table("left_out", "checks").select(
        "id",
        what=pl.lit("Animal"),
        reason="reason",
        source=pl.concat_str(
            "source", pl.lit("row ") + pl.col("row").cast(pl.String), separator=", ", ignore_nulls=True
        ),
    )
    conflicts = run.table("conflicts", "checks").select(
        id="animal_id",
        what=pl.concat_str(pl.lit("Conflicting result"), "locus", separator=" for ", ignore_nulls=True),
        reason="detail",
        source=pl.lit("checks/conflicts.csv"),
    )
    rows = pl.concat([animals, conflicts]).fill_null("")
    for path in sorted(run.inputs, key=len, reverse=True):
        short = shortener(run.inputs)(path)
        rows = rows.with_columns(pl.col("reason", "source").str.replace_many([path], [short]))
    return rows.sort(pl.len().over("what", "reason"), "what", "reason", maintain_order=True)
