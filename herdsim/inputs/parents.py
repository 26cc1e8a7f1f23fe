"""The columns that name an animal's parents, which the animals, bulls and pedigree tables share."""

import re

import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding
from herdsim.inputs.tables.headings import plain
from herdsim.inputs.tables.table import NO_VALUE, Table

COLUMNS = {
    "sire_id": ["sire", "father", "father id", "sire code"],
    "dam_id": ["dam", "mother", "mother id", "dam code"],
    "mgs_id": [
        *("mgs", "maternal grandsire", "maternal grandsire id", "maternal grandfather", "mgs code"),
        *("dam sire", "dam's sire", "dam sire id", "sire of dam", "mgsid"),
    ],
    "genetic_dam_id": ["genetic dam", "genetic mother", "donor", "donor id", "donor dam", "donor dam id"],
    "recipient_id": [
        *("recipient", "recip", "recip id", "recipient dam", "recipient dam id", "et recipient"),
        *("surrogate", "surrogate dam", "surrogate dam id"),
    ],
}
# Less sure headings, of which the first that a table has is taken.
FALLBACKS = {
    "sire_id": [
        *(["sid", "sire naab"], ["sire reg"], ["sire registration"], ["sire number"], ["sire no"]),
        *(["sire key"], ["genetic sire"], ["sire international id"], ["sire official id"]),
    ],
    "dam_id": [
        *(["did"], ["dam reg"], ["dam registration"], ["dam number"], ["dam no"], ["dam key"], ["dam tag"]),
        *(["dam international id"], ["dam official id"]),
    ],
}
NO_PARENT = NO_VALUE | {"0", "0.0", "-1", "-9", "*", "--", "none", "unk", "missing", "not recorded"}
_NOT_THE_GENETIC_DAM = re.compile("recip|surrogate|foster|rearing|nurse")


def read_parents(table: Table, config: Config, chosen: dict[str, str | None]) -> pl.DataFrame:
    """Read each row's parents.

    Args:
        table: A table that was read with `COLUMNS` among its columns.
        config: Gives the further IDs that mean "unknown".
        chosen: The table's entry of the config's `columns`.

    Returns:
        The columns sire_id and mgs_id (Enums) and dam_id (text), null where unknown; and dam_is_recipient,
        which marks the rows whose only recorded dam is the cow that carried them as an embryo.
    """
    unknown = NO_PARENT | {each.strip().lower() for each in config.unknown_parents}
    sires = table.categories("sire_id", unknown)
    grandsires = table.categories("mgs_id", unknown)
    for name, column in (("sire_id", sires), ("mgs_id", grandsires)):
        if name in table:
            table.check_ids(name, column.drop_nulls().unique().cast(pl.String))
    _refuse_recipients_as_dams(table, chosen)
    dams = _females(table, "dam_id", unknown)
    is_recipient = pl.repeat(False, len(table), eager=True)
    if "recipient_id" in table:
        is_recipient = (dams == table.text("recipient_id")).fill_null(False)
    if "genetic_dam_id" in table:
        genetic = _females(table, "genetic_dam_id", unknown)
        is_recipient &= genetic.is_null()
        dams = genetic.fill_null(dams)
    table.report(
        is_recipient,
        "dam_id",
        f"the same cow as in '{table.headings.get('recipient_id')}', and a recipient gives a calf no genes",
        "These dams count as unknown. Give the donors in a column `genetic_dam_id`.",
        "recipient_dams",
        "major",
    )
    return pl.DataFrame(
        {"sire_id": sires, "dam_id": dams, "mgs_id": grandsires, "dam_is_recipient": is_recipient}
    )


def no_parents(count: int) -> pl.DataFrame:
    """The result of `read_parents` for `count` animals whose parents are not recorded."""
    nobody = pl.repeat(None, count, dtype=pl.Enum([]), eager=True)
    return pl.DataFrame({"sire_id": nobody, "dam_id": nobody.cast(pl.String), "mgs_id": nobody}).with_columns(
        dam_is_recipient=False
    )


def _females(table: Table, name: str, unknown: frozenset[str]) -> pl.Series:
    """A column of dams, which are too many to be held as an Enum."""
    ids = table.text(name)
    if name not in table:
        return ids
    # Asked lazily, so that no second copy of millions of IDs is made in lower case.
    is_unknown = pl.first().str.to_lowercase().is_in(list(unknown)).fill_null(False)
    blank = ids.to_frame().lazy().select(is_unknown).collect(engine="streaming").to_series()
    if blank.any():
        ids = ids.set(blank, None)
    table.check_ids(name, ids)
    return ids


def _refuse_recipients_as_dams(table: Table, chosen: dict[str, str | None]) -> None:
    heading = chosen.get("dam_id")
    if heading and "genetic_dam_id" not in table and _NOT_THE_GENETIC_DAM.search(plain(heading)):
        message = (
            f"{table.source}, column '{heading}': the config names it as dam_id, but a cow that only carried "
            "or reared a calf gave it no genes. Name the column of genetic dams under `columns`. If this "
            "one does hold them, give it another heading."
        )
        table.findings.append(Finding("error", "recipient_dams", message))
