"""Tables that only some runs have: those of a feature that was not asked for, or of a later herdsim."""

import polars as pl

from herdsim.results.stored_run import StoredRun


def scan_if_stored(run: StoredRun, name: str, part: str = "tables") -> pl.LazyFrame | None:
    """As `run.scan`, but None where the run has no such table."""
    is_stored = any((run.folder / part / f"{name}.{suffix}").is_file() for suffix in ("parquet", "csv"))
    return run.scan(name, part) if is_stored else None


def table_if_filled(run: StoredRun, name: str, part: str = "tables") -> pl.DataFrame | None:
    """As `run.table`, but None where the run has no such table, or it has no rows."""
    stored = scan_if_stored(run, name, part)
    table = None if stored is None else stored.collect()
    return None if table is None or table.is_empty() else table
