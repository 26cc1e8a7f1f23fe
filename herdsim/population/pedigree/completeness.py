"""How much of the pedigree is known, and how well the tables' IDs match each other."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import counted
from herdsim.population.ids.positions import positions
from herdsim.population.ledger import PEDIGREE_COMPLETENESS, PEDIGREE_MATCHES, Ledger, few
from herdsim.population.pedigree.generations import marked
from herdsim.population.pedigree.numbering import NumberedTable, Register
from herdsim.population.pedigree.pedigree import Pedigree

ANCESTORS = ("parents", "grandparents", "great-grandparents", "fourth generation", "fifth generation")
_FEW_MATCH = 0.5


def report_completeness(pedigree: Pedigree, ledger: Ledger) -> None:
    """Give the share of the present animals' and the bulls' ancestors that are known, by generation.

    The sum of those shares is the number of equivalent complete generations, here counted up to five.

    Args:
        pedigree: The pedigree.
        ledger: Gains the table of shares, and a finding.
    """
    groups = {"animals": pedigree.animal_rows, "bulls": pedigree.bull_rows}
    groups = {name: rows for name, rows in groups.items() if len(rows)}
    known = np.append(pedigree.ids.is_not_null().to_numpy(), False).astype(np.uint8)
    shares: dict[tuple[str, str, int], float] = {}
    for name, rows in groups.items():
        shares[name, "sire", 1] = known[pedigree.sire[rows]].mean()
        shares[name, "dam", 1] = known[pedigree.dam[rows]].mean()
    for generation, ancestors in enumerate(ANCESTORS, 1):
        # An animal's known ancestors of one generation are its parents' of the generation before.
        known[:-1] = known[pedigree.sire] + known[pedigree.dam]
        for name, rows in groups.items():
            shares[name, ancestors, generation] = known[rows].mean() / 2**generation
    table = pl.DataFrame(
        [(*key, share) for key, share in shares.items()], PEDIGREE_COMPLETENESS, orient="row"
    )
    ledger.pedigree["pedigree_completeness"] = table.sort("group", maintain_order=True)
    depth = sum(shares["animals", ancestors, generation] for generation, ancestors in enumerate(ANCESTORS, 1))
    sires = _percent(shares["animals", "sire", 1])
    dams = _percent(shares["animals", "dam", 1])
    grandparents = _percent(shares["animals", "grandparents", 2])
    message = (
        f"The pedigree has {counted(pedigree.ids.count(), 'animal')}. Of today's cows and heifers, "
        f"{sires} have a known sire and {dams} a known dam, and {grandparents} of their grandparents "
        f"are known. Within five generations, that makes {depth:.1f} equivalent complete generations."
    )
    ledger.tell("note", "pedigree_completeness", message)


def report_matches(tables: list[NumberedTable], register: Register, with_rows: int, ledger: Ledger) -> None:
    """Say how many parents' IDs lead to a row or a genotype, and refuse a pedigree table that meets nobody.

    Args:
        tables: The tables, without the IDs that mean "unknown".
        register: The IDs.
        with_rows: The numbers below this have a row in some table.
        ledger: Gains the findings and the table of matches.
    """
    count = len(register.ids)
    is_found = np.ones(count + 1, bool)
    is_found[with_rows:count] = False
    sampled = positions(register.samples, register.ids.slice(with_rows)).drop_nulls().to_numpy()
    is_found[with_rows + sampled] = True
    rows = []
    sentences = []
    for table in tables:
        rates = []
        for role, parents in table.parents.items():
            named = marked(parents, count)
            ids = int(np.count_nonzero(named))
            matched = int(np.count_nonzero(named & is_found))
            if ids:
                rows.append((table.source, f"{role}_id", ids, matched, matched / ids))
                rates.append(
                    f"{matched:,} of {counted(int(ids), 'maternal grandsire' if role == 'mgs' else role)}"
                )
        if rates:
            sentences.append(f"in the {table.kind} table, {', '.join(rates)}")
    if sentences:
        message = f"These parents' IDs match a row of some table, or a genotype: {'; '.join(sentences)}."
        if any(matched < ids for _, _, ids, matched, _ in rows):
            message += " The others count as parents of whom nothing more is known."
        no_sire_matches = any(row[:2] == (tables[0].source, "sire_id") and not row[3] for row in rows)
        ledger.tell("warning" if no_sire_matches else "note", "pedigree_matches", message)
    is_named = np.zeros(count + 1, bool)
    for table in tables:
        for parents in table.parents.values():
            is_named |= marked(parents, count)
    _tell_near_misses(
        register.ids.filter((is_named & ~is_found)[:count]), register.ids.head(with_rows), ledger
    )
    for table in tables:
        if table.kind == "pedigree":
            others = [other for other in tables if other is not table]
            rows.append(_check_pedigree_table(table, others, register.ids, ledger))
    ledger.pedigree["pedigree_matches"] = pl.DataFrame(rows, PEDIGREE_MATCHES, orient="row")


def _tell_near_misses(unmatched: pl.Series, with_rows: pl.Series, ledger: Ledger) -> None:
    """Parents without a row who would have one but for letter case, spaces or the zeros at the front."""
    if unmatched.is_empty():
        return
    form = pl.col("id").str.to_lowercase().str.replace_all(" ", "", literal=True).str.strip_chars_start("0")
    parents = pl.DataFrame({"id": unmatched}).with_columns(form=form)
    every_row = pl.LazyFrame({"id": with_rows}).with_columns(form=form)
    rows = every_row.filter(pl.col("form").is_in(parents["form"].implode())).collect(engine="streaming")
    pairs = parents.join(rows.sort("id").unique("form", keep="first"), "form").sort("id")
    if pairs.height:
        cases = "'" + pairs["id"] + "' against '" + pairs["id_right"] + "'"
        message = (
            f"There is no row for {counted(pairs.height, 'parent')} whose ID nearly matches one: "
            f"{few(cases, 3)}. IDs are text, so they count as different animals. If they are the same, spell "
            "them alike; a spreadsheet drops the zeros at the front unless the column is text."
        )
        most = pairs.height > _FEW_MATCH * len(unmatched)
        ledger.tell("major" if most else "warning", "parents_nearly_match", message)


def _check_pedigree_table(
    table: NumberedTable, others: list[NumberedTable], ids: pl.Series, ledger: Ledger
) -> tuple[str, str, int, int, float]:
    """Its row of the table of matches: how many of its animals the other tables name."""
    has_row = marked(table.animal, len(ids))
    named = np.zeros(len(ids) + 1, bool)
    reach = {}
    for other in others:
        reach[other.kind] = has_row[other.animal]
        named |= marked(other.animal, len(ids))
        for parents in other.parents.values():
            reach[other.kind] |= has_row[parents]
            named |= marked(parents, len(ids))
    matched = int(np.count_nonzero(has_row & named))
    if not matched:
        message = (
            f"{table.source}: none of its animals is in the other tables, either in a row or as a parent (it "
            f"has {few(ids.gather(table.animal[:3]))}; they have {few(ids.filter(named[:-1]).head(3))}). Use "
            "the same IDs in all of them, and give the animals table sire_id and dam_id unless the pedigree "
            "repeats its animals."
        )
        ledger.tell("error", "no_ids_match", message)
    else:
        for other in others:
            _tell_unreached(table, other, reach[other.kind], ids, ledger)
    total = int(np.count_nonzero(has_row))
    return table.source, "animal_id", total, matched, matched / max(total, 1)


def _tell_unreached(
    table: NumberedTable, other: NumberedTable, reached: NDArray[np.bool_], ids: pl.Series, ledger: Ledger
) -> None:
    if not len(reached) or reached.mean() >= _FEW_MATCH:
        return
    remedy = "Check that both write the IDs alike."
    if other.kind == "bulls":
        remedy += " If it knows them by another ID, give that in a column `other_id` of the bulls table."
    message = (
        f"{table.source}: there is no row for {np.count_nonzero(~reached):,} of the {len(reached):,} "
        f"{other.kind} of {other.source}, nor for a parent of theirs "
        f"({few(ids.gather(other.animal[~reached]))}). {remedy}"
    )
    ledger.tell("major" if other.kind == "animals" else "warning", "pedigree_unmatched", message)


def _percent(share: float) -> str:
    """Never rounded to none or to all."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
