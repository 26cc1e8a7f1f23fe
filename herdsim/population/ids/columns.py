"""Which of a genotype file's two columns of IDs, such as Sample ID and Sample Name, names the animals."""

from dataclasses import replace

import polars as pl

from herdsim.inputs.genotypes.calls import Calls, FileCalls
from herdsim.inputs.tables.grid import tidy
from herdsim.population.ledger import Ledger


def settle_id_columns(calls: Calls, listed: list[pl.Series], ledger: Ledger) -> Calls:
    """Choose the column of IDs in each genotype file that has two.

    Args:
        calls: The genotype files.
        listed: The IDs of the tables.
        ledger: Gains the findings.
    """
    if all(len(file.id_columns) < 2 for file in calls.files):
        return calls
    known = pl.concat([pl.Series(dtype=pl.String), *listed])
    files = [_settle(file, known, ledger) if len(file.id_columns) > 1 else file for file in calls.files]
    return replace(calls, files=files)


def _settle(file: FileCalls, known: pl.Series, ledger: Ledger) -> FileCalls:
    first = file.samples["sample_id"]
    second = tidy(file.samples["other_id"])
    differ = (first != second).fill_null(False)
    if not differ.any():
        return file
    in_first, in_second = (ids.is_in(known.implode()).fill_null(False) for ids in (first, second))
    # 1, 2, 3… down the file is a laboratory's numbering, which matches a farm's small numbers by chance.
    steps = first.cast(pl.Int64, strict=False).diff().slice(1)
    numbered = len(first) > 2 and bool(steps.eq_missing(1).all()) and second.is_unique().all()
    takes_second = in_second.sum() >= in_first.sum() if numbered else in_second.any() and not in_first.any()
    if not takes_second and not (in_second & differ).any():
        return file

    used, other = file.id_columns[::-1] if takes_second else file.id_columns
    counts = [int(found.sum()) for found in (in_first, in_second)]
    rivals = ((in_first if takes_second else in_second) & differ).any()
    example = (differ & (in_first | in_second) if any(counts) else differ).arg_true().to_list() or [0]
    ledger.tell(
        "major" if rivals else "warning",
        "sample_column",
        f"{file.path}: {file.id_columns[0]} and {file.id_columns[1]} differ for {differ.sum():,} of "
        f"{len(first):,} samples ('{first[example[0]]}' is '{second[example[0]]}'), and {counts[0]:,} and "
        f"{counts[1]:,} of them are in the tables. {used} is used"
        + (f", since {other} just numbers the samples" if takes_second and numbered else "")
        + (". If that is wrong, genotypes go to the wrong animals. " if rivals else ". ")
        + f"Set `sample_column: {used}` or `sample_column: {other}` in the file's entry of `genotypes`.",
    )
    if not takes_second:
        return file
    # A sample with a blank there must not match an animal by its other ID.
    ids = second.fill_null(first + f" (no {used})")
    return replace(file, samples=file.samples.with_columns(sample_id=ids), id_columns=(used,))
