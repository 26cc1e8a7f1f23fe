"""A table whose columns are recognised, and reporting on its rows."""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from herdsim.findings import Finding, Severity
from herdsim.inputs.tables.dispensable import ColumnFault, ignored
from herdsim.inputs.tables.headings import plain

SHOWN = 5  # rows named in a finding
NO_VALUE = frozenset(
    ["na", "n/a", "#n/a", "nan", "nat", "null", "<na>", "\\n", "unknown", "-", "–", ".", "?"]
)

# What a spreadsheet makes of a long number, of 3-12 and of a broken formula.
_MANGLED = (
    r"^(?:\d(?:[.,]\d+)?[eE]\+\d+|\d[.,]\d+[eE]\d+|#(?:N/A|[A-Z/0]+[!?]|#+)"
    r"|\d\d?-(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec))$"
)
_CONTROL = r"[\x00-\x1f\x7f]"


@dataclass
class Table:
    source: str
    unit: str
    frame: pl.DataFrame  # see `text`; row numbers under "", which no locus is called
    headings: Mapping[str, str]
    separator: str | None
    findings: list[Finding]
    all_headings: Sequence[str] = ()  # as in the file, used or not
    unused: Mapping[str, pl.Series] = field(default_factory=dict)  # the other columns, by heading, as read
    refused: pl.Series = field(init=False)  # the rows that an error has been reported for
    # Columns whose faults do not stop the run, each with the rows at fault.
    forgiven: dict[str, pl.Series] = field(init=False, default_factory=dict)
    _distinct: dict[str, list[str]] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        self.refused = pl.repeat(False, len(self), eager=True)

    def __contains__(self, name: str) -> bool:
        return name in self.headings

    def __len__(self) -> int:
        return self.frame.height

    @property
    def rows(self) -> pl.Series:
        return self.frame[""]

    def text(self, name: str) -> pl.Series:
        """The column of this name of herdsim's, tidy. All but the key are held as Enums."""
        return self._cells(name).cast(pl.String)

    def _cells(self, name: str) -> pl.Series:
        return self.frame[name] if name in self else self.nulls(pl.String)

    def _empty(self, name: str) -> pl.Series:
        return self.text(name).str.to_lowercase().is_in(list(NO_VALUE)).fill_null(True)

    def nulls(self, dtype: Any) -> pl.Series:
        return pl.repeat(None, len(self), dtype=dtype, eager=True)

    def report(
        self, where: pl.Series, name: str, problem: str, remedy: str, topic: str, severity: Severity = "error"
    ) -> None:
        """One finding for all the rows in `where`, if there are any."""
        where = where.fill_null(False)
        hits = where.arg_true()
        if hits.is_empty():
            return
        first = hits.head(SHOWN)
        places = ", ".join(
            f"{self.unit} {row}" + (f" ({value[:40]!r})" if value is not None else "")
            for row, value in zip(self.rows.gather(first), self._cells(name).gather(first), strict=True)
        )
        more = f" and {len(hits) - SHOWN:,} more" if len(hits) > SHOWN else ""
        message = f"{self.source}, column '{self.headings.get(name, name)}': {problem}: {places}{more}."
        message = f"{message} {remedy}".strip()
        if severity != "error":
            self.findings.append(Finding(severity, topic, message))
        elif name in self.forgiven:
            self.forgiven[name] |= where
            self.findings.append(ignored(message, "these cells are"))
        else:
            self.refused |= where
            throughout = (where | self._empty(name)).all()
            self.refuse_column(name, topic, message, throughout, self._cells(name)[hits[0]] or "")

    def refuse_column(
        self, name: str, topic: str, message: str, throughout: bool = True, example: str = ""
    ) -> None:
        heading = self.headings.get(name, name)
        fault = ColumnFault("error", topic, message, None, None, name, heading, throughout, example)
        self.findings.append(fault)

    def distinct(self, name: str, blanks: Set[str] = NO_VALUE) -> list[str]:
        """The column's different values, sorted, without those that stand for no value."""
        if name in self and name not in self._distinct:
            self._distinct[name] = self.frame[name].unique().drop_nulls().cast(pl.String).sort().to_list()
        return [value for value in self._distinct.get(name, []) if value.lower() not in blanks]

    def categories(self, name: str, blanks: Set[str] = NO_VALUE) -> pl.Series:
        """The column as an Enum of `distinct`."""
        kind = pl.Enum(self.distinct(name, blanks))
        if not len(kind.categories):
            return self.nulls(kind)
        cells = self.frame[name]
        if isinstance(cells.dtype, pl.Enum) and cells.dtype != kind:
            return cells.dtype.categories.cast(kind, strict=False).gather(cells.to_physical())
        return cells.cast(kind, strict=False)

    def parse(
        self,
        name: str,
        read: Callable[[str], Any],
        dtype: Any,
        remedy: str,
        among: pl.Series | None = None,
        blanks: Set[str] = NO_VALUE,
    ) -> pl.Series:
        """Apply `read` once to each different value. It raises ValueError(problem) to refuse one.

        A refused value gives null, and an error if its row is `among` those that matter.
        """
        results = []
        refused: dict[str, list[str]] = {}
        for value in self.distinct(name, blanks):
            try:
                results.append(read(value))
            except ValueError as problem:
                results.append(None)
                refused.setdefault(str(problem), []).append(value)
        for reason, bad in refused.items():
            where = self.text(name).is_in(bad)
            self.report(where if among is None else where & among, name, reason, remedy, "bad_value")
        if not results:
            return self.nulls(dtype)
        return pl.Series(results, dtype=dtype).gather(self.categories(name, blanks).to_physical())

    def words(self, name: str, meanings: Mapping[str, str], among: pl.Series | None = None) -> pl.Series:
        """An Enum of the keys of `meanings`, whose values list the other spellings of each."""
        known = {plain(word): key for key, words in meanings.items() for word in [key, *words.split()]}

        def read(value: str) -> str:
            if plain(value) not in known:
                raise ValueError("not understood")
            return known[plain(value)]

        remedy = f"Write {' or '.join(meanings)}. If the column means something else, rename it."
        return self.parse(name, read, pl.Enum(list(meanings)), remedy, among)

    def check_ids(self, name: str, values: pl.Series | None = None) -> None:
        """Refuse damaged IDs. Give the column's different `values` where they are few."""
        values = self.text(name) if values is None else values
        if not values.str.contains(f"{_MANGLED}|{_CONTROL}").any():
            return
        self.report(
            self.text(name).str.contains(_MANGLED),
            name,
            "IDs that a spreadsheet has turned into numbers, dates or errors",
            "The original is lost: export the table again from its source, with this column as text.",
            "mangled_ids",
        )
        self.report(
            self.text(name).str.contains(_CONTROL),
            name,
            "a line break, tab or other control character inside the text",
            "Remove it.",
            "bad_value",
        )

    def check_key(self, name: str, repeats: bool = True) -> None:
        """Refuse blank, damaged and repeated IDs. A caller may know already that there are no `repeats`."""
        ids = self.text(name)
        self.report(ids.is_null(), name, "empty", "Fill it in, or delete the row.", "blank_id")
        self.check_ids(name)
        if repeats and (repeated := ids.is_duplicated() & ids.is_not_null()).any():
            groups = (
                pl.DataFrame({"id": ids, "row": self.rows}).filter(repeated).group_by("id").agg("row")
            ).sort(pl.col("row").list.min())
            shown = "; ".join(
                f"{value[:40]!r} on {self.unit}s {', '.join(map(str, rows[:SHOWN]))}"
                for value, rows in groups.head(SHOWN).iter_rows()
            )
            more = f"; and {groups.height - SHOWN:,} more" if groups.height > SHOWN else ""
            message = (
                f"{self.source}, column '{self.headings[name]}': duplicate IDs: {shown}{more}. "
                "Keep one row for each, or make the IDs differ."
            )
            self.findings.append(Finding("error", "duplicate_ids", message))
            self.refused |= repeated
