"""What today's frequencies rest on, and through which bulls the variants came."""

import polars as pl

from herdsim.report.optional_tables import table_if_filled
from herdsim.report.wording import listing, percent
from herdsim.results.stored_run import Row, StoredRun

SOURCES = {
    "tested": "from the animals' own tests",
    "stated": "from probabilities that you stated",
    "from_relatives": "from their relatives",
    "from_breed": "from the breed's frequency alone",
}
MOST_BULLS = 4


def evidence(run: StoredRun) -> Row | None:
    """The shares of the animals' alleles that are known from each of SOURCES; None from an older herdsim.

    Returns:
        Each share and a `sentence`, as a mean over the loci, and the same under `loci` for each locus.
    """
    table = table_if_filled(run, "evidence")
    if table is None:
        return None
    table = table.with_columns(pl.col(list(SOURCES)).cast(pl.Float64))
    mean = table.select(pl.col(list(SOURCES)).mean()).row(0, named=True)
    loci = [row | {"sentence": _sentence(row)} for row in table.to_dicts()]
    return mean | {"sentence": _sentence(mean), "loci": loci}


def _sentence(shares: Row) -> str:
    parts = [
        f"{percent(shares[source])} {words}" for source, words in SOURCES.items() if shares[source] > 1e-6
    ]
    return f"Today's figures come {listing(parts)}."


def notable_bulls(run: StoredRun, loci: list[str]) -> list[Row]:
    """For each of `loci` that has any: the `sources` of most of today's copies, and the bulls `to_test`."""
    sources = table_if_filled(run, "source_bulls")
    to_test = table_if_filled(run, "bulls_to_test")

    def first_of(table: pl.DataFrame | None, locus: str) -> list[Row]:
        return [] if table is None else table.filter(locus=locus).head(MOST_BULLS).to_dicts()

    rows = [
        {"locus": locus, "sources": first_of(sources, locus), "to_test": first_of(to_test, locus)}
        for locus in loci
    ]
    return [row for row in rows if row["sources"] or row["to_test"]]
