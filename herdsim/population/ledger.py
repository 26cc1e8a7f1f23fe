"""The record of what became of every input row, and of where the inputs contradict each other."""

from dataclasses import dataclass, field

import polars as pl

from herdsim.findings import Finding, Severity

FILES = pl.Schema(
    {"path": pl.String, "format": pl.String}
    | dict.fromkeys(("samples", "matched", "unmatched", "loci"), pl.Int64)
)
ACCOUNTING = pl.Schema({"source": pl.String, "outcome": pl.String, "reason": pl.String, "count": pl.Int64})
LEFT_OUT = pl.Schema({"source": pl.String, "row": pl.Int64, "id": pl.String, "reason": pl.String})
CONFLICTS = pl.Schema(dict.fromkeys(("kind", "animal_id", "locus", "detail"), pl.String))
PEDIGREE_CUTS = pl.Schema(dict.fromkeys(("animal_id", "parent", "parent_id", "reason", "detail"), pl.String))
PEDIGREE_COMPLETENESS = pl.Schema(
    {"group": pl.String, "ancestors": pl.String, "generation": pl.Int64, "known": pl.Float64}
)
PEDIGREE_MATCHES = pl.Schema(
    {"source": pl.String, "column": pl.String, "ids": pl.Int64, "matched": pl.Int64, "share": pl.Float64}
)
DROPPED_CALLS = pl.Schema(
    dict.fromkeys(("animal_id", "locus", "reason", "apparent"), pl.String)
    | {"still_unknown": pl.Boolean, "source": pl.String}
)
GENOTYPE_WORDS = {-1: "two unwanted alleles", 0: "one unwanted allele", 1: "no unwanted allele"}


@dataclass
class Ledger:
    findings: list[Finding] = field(default_factory=list)
    files: list[tuple[str, str, int, int | None, int | None, int]] = field(default_factory=list)
    counts: list[tuple[str, str, str, int]] = field(default_factory=list)
    left: list[pl.DataFrame] = field(default_factory=list)
    clashes: list[pl.DataFrame] = field(default_factory=list)
    dropped: pl.DataFrame = field(default_factory=DROPPED_CALLS.to_frame)
    pedigree: dict[str, pl.DataFrame] = field(default_factory=dict)  # its files of checks/, by stem

    @property
    def failed(self) -> bool:
        return any(finding.severity == "error" for finding in self.findings)

    def tell(self, severity: Severity, topic: str, message: str, locus: str | None = None) -> None:
        self.findings.append(Finding(severity, topic, message, locus))

    def use(self, source: str, reason: str, count: int) -> None:
        if count:
            self.counts.append((source, "used", reason, int(count)))

    def leave_out(self, source: str, reason: str, rows: pl.DataFrame) -> None:
        """`rows` has the columns row and id."""
        if rows.height:
            self.counts.append((source, "left out", reason, rows.height))
            labelled = rows.sort("row").with_columns(source=pl.lit(source), reason=pl.lit(reason))
            self.left.append(labelled.select(*LEFT_OUT).cast(LEFT_OUT))

    def conflict(self, kind: str, locus: str, ids: pl.Series, details: pl.Series) -> None:
        rows = pl.DataFrame({"animal_id": ids, "detail": details})
        self.clashes.append(rows.with_columns(kind=pl.lit(kind), locus=pl.lit(locus)).select(*CONFLICTS))

    def tables(self) -> dict[str, pl.DataFrame]:
        """The files of checks/, by stem."""
        return {
            "files": pl.DataFrame(self.files, schema=FILES, orient="row"),
            "accounting": pl.DataFrame(self.counts, schema=ACCOUNTING, orient="row"),
            "left_out": pl.concat([LEFT_OUT.to_frame(), *self.left]),
            "conflicts": pl.concat([CONFLICTS.to_frame(), *self.clashes]).sort(*CONFLICTS),
            "dropped_calls": self.dropped,
            "pedigree": PEDIGREE_CUTS.to_frame(),
            "pedigree_completeness": PEDIGREE_COMPLETENESS.to_frame(),
            "pedigree_matches": PEDIGREE_MATCHES.to_frame(),
            **self.pedigree,
        }


def few(values: pl.Series, most: int = 5, separator: str = ", ") -> str:
    """`findings.some` for a column, without turning all of it into Python objects."""
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return separator.join(map(str, values.head(most))) + more
