"""IDs in the parents' columns that name no animal, but mean "unknown"."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import counted, some
from herdsim.population.ledger import Ledger, few
from herdsim.population.pedigree.cuts import MEANS_UNKNOWN, Cuts
from herdsim.population.pedigree.generations import Numbers, marked, offspring_counts
from herdsim.population.pedigree.numbering import NumberedTable, Register
from herdsim.population.pedigree.pedigree import UNKNOWN

# Zeros or nines, alone or after a breed and country; a negative number; a group of unknown parents.
_USUAL_FORMS = (
    r"(?i)^(?:0+|-\d+|9{6,}|[A-Z]{2,7}(?:\d{3}[MF]?)?[ -]?(?:0{8,}|9{8,})|[A-Z]{2,7}0{6,}|U{4,}|X{3,}"
    r"|[\W_]+|(?:MF|UPG|group|phantom)[ _-]?\d+|(?:unknown|unk)(?:[\W_].*|\d+|sire|dam|bull)"
    r"|inconnue?|unbekannt|onbekend)$"
)
# The limits are assumptions, set above what a donor of embryos or a bull's stored semen achieves.
_FEWEST_IN_BOTH_ROLES = 5  # calves as sire, and as many as dam
_FEWEST_WITH_ROW = 30  # the same for an ID with a row, which a farm may have given to a cow and to a bull
_MOST_CALVES = 500  # of a dam
_MOST_CALVES_WITHOUT_ROW = 100
_FEWEST_FOR_SPAN = 20  # calves, before the years between the first and the last are judged
_LONGEST_SPAN = {"sire": 40, "dam": 25}  # years


def forget_unknown_ids(
    tables: list[NumberedTable], register: Register, with_rows: int, cuts: Cuts, ledger: Ledger
) -> Numbers:
    """Make UNKNOWN every parent whose ID means so.

    Args:
        tables: Their parents are changed in place.
        register: The IDs.
        with_rows: The numbers below this have a row in some table.
        cuts: Gains the links to IDs that look like any other.
        ledger: Gains a finding on each of the two kinds.

    Returns:
        The numbers of those IDs that have no row, and so are nobody.
    """
    rowless = register.ids.slice(with_rows)
    usual = rowless.str.contains(_USUAL_FORMS).arg_true()
    usual = usual.filter(~rowless.gather(usual).is_in(_among(register.samples, rowless.gather(usual))))
    by_form = usual.to_numpy().astype(np.int32) + with_rows
    if len(by_form):
        message = f"These parents' IDs are read as unknown: {few(rowless.gather(usual).sort())}."
        ledger.tell("note", "unknown_parent_ids", message)
        _forget(tables, by_form, len(register.ids), None)

    evidence: dict[int, str] = {}
    for table in tables:
        evidence |= _impossible_parents(table, len(register.ids), with_rows)
    by_use = np.array(sorted(evidence, key=lambda number: register.ids[number]), np.int32)
    if len(by_use):
        ids = register.ids.gather(by_use)
        cases = some(f"{name} ({evidence[number]})" for name, number in zip(ids, by_use, strict=True))
        message = (
            f"No animal can have had the offspring recorded for {cases}. Such an ID is taken to mean "
            f"'unknown'; see checks/pedigree.csv. If that is right, add `unknown_parents: [{few(ids)}]` to "
            "the config. If not, give each of the animals behind it an ID of its own."
        )
        ledger.tell("warning", "unknown_parent_ids", message)
        _forget(tables, by_use, len(register.ids), cuts)
    return np.concatenate([by_form, by_use[by_use >= with_rows]])


def _among(many: pl.Series, ids: pl.Series) -> pl.Series:
    """Those of a few IDs that are among many, as a list for `is_in`."""
    return many.filter(many.is_in(ids.implode())).implode()


def _impossible_parents(table: NumberedTable, count: int, with_rows: int) -> dict[int, str]:
    """The numbers that have more offspring in this table than one animal can, each with the evidence."""
    as_sire = offspring_counts(table.parents["sire"], count)
    as_dam = offspring_counts(table.parents["dam"], count)
    suspects = np.flatnonzero((as_dam >= _FEWEST_IN_BOTH_ROLES) | (as_sire >= _FEWEST_FOR_SPAN))
    sired = as_sire[suspects]
    borne = as_dam[suspects]
    has_row = suspects < with_rows
    in_both_roles = np.minimum(sired, borne) >= np.where(has_row, _FEWEST_WITH_ROW, _FEWEST_IN_BOTH_ROLES)
    too_many = borne > np.where(has_row, _MOST_CALVES, _MOST_CALVES_WITHOUT_ROW)

    evidence: dict[int, str] = {}
    for role, counts in (("sire", sired), ("dam", borne)):
        evidence |= _too_long_lived(table, role, suspects[~has_row & (counts >= _FEWEST_FOR_SPAN)], count)
    for number in suspects[too_many].tolist():
        evidence[number] = f"dam of {counted(as_dam[number], 'animal')}"
    for number in suspects[in_both_roles].tolist():
        evidence[number] = f"sire of {counted(as_sire[number], 'animal')} and dam of {as_dam[number]:,}"
    return evidence


def _too_long_lived(
    table: NumberedTable, role: str, suspects: NDArray[np.intp], count: int
) -> dict[int, str]:
    """Judged by the middle 90% of the offspring, so that one mistyped year does not count."""
    if not len(suspects):
        return {}
    rows = np.flatnonzero(marked(suspects, count)[table.parents[role]])
    born = pl.col("born")
    spans = (
        pl.DataFrame({"parent": table.parents[role][rows], "born": table.facts["birth_year"].gather(rows)})
        .group_by("parent")
        .agg(first=born.quantile(0.05), last=born.quantile(0.95))
        .filter(pl.col("last") - pl.col("first") > _LONGEST_SPAN[role])
    )
    return {
        parent: f"{role} of animals born from {first:.0f} to {last:.0f}"
        for parent, first, last in spans.iter_rows()
    }


def _forget(tables: list[NumberedTable], numbers: Numbers, count: int, cuts: Cuts | None) -> None:
    is_unknown = marked(numbers, count)
    for table in tables:
        for role, parents in table.parents.items():
            rows = np.flatnonzero(is_unknown[parents])
            if cuts is not None:
                cuts.add(table.animal[rows], role, parents[rows], MEANS_UNKNOWN, "which means unknown")
            parents[rows] = UNKNOWN
