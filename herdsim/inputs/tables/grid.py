"""A table's cells as text, before its columns are recognised."""

from dataclasses import dataclass, field

import polars as pl

from herdsim.findings import Finding, HerdsimError

_INVISIBLE = " \u200b\u200e\u200f\ufeff"


@dataclass(frozen=True)
class Grid:
    source: str  # the file, and the sheet if it has several
    unit: str  # what `rows` counts: "line" or "row"
    headings: list[str]
    columns: list[pl.Series]  # one for each heading
    rows: pl.Series
    separator: str | None = None
    findings: list[Finding] = field(default_factory=list)


def numbered(first: int, count: int) -> pl.Series:
    return pl.int_range(first, first + count, dtype=pl.UInt32, eager=True)


def from_frame(frame: pl.DataFrame, source: str) -> Grid:
    return Grid(source, "row", frame.columns, frame.get_columns(), numbered(1, frame.height))


def as_text(column: pl.Series, source: str) -> pl.Series:
    """Any column as text. pandas turns whole numbers with gaps into floats, so 7.0 is written 7."""
    if column.dtype == pl.String:
        return column
    try:
        if column.dtype.is_float():
            column = column.fill_nan(None)
            # Beyond this a float has lost digits, and its exponent form gets an ID refused.
            exact = column.abs() < (2**24 if column.dtype == pl.Float32 else 2**53)
            whole = column.cast(pl.Int64, strict=False).cast(pl.String)
            text = whole.zip_with((column == column.round()) & exact, column.cast(pl.String))
            lost = (~exact & column.is_finite()).fill_null(False).arg_true()
            return (
                text.scatter(lost, [f"{value:.16E}" for value in column.gather(lost)]) if len(lost) else text
            )
        if column.dtype == pl.Object:
            return pl.Series([None if value is None else str(value) for value in column], dtype=pl.String)
        return column.cast(pl.String)
    except pl.exceptions.PolarsError:
        raise HerdsimError(
            f"{source}: column '{column.name}' holds {column.dtype}. Store it as text, numbers or dates."
        ) from None


def few_values() -> pl.Categorical:
    """The type of a column that repeats its values, and so is best checked once for each."""
    return pl.Categorical(pl.Categories.random())


def as_enum(column: pl.Series, source: str) -> pl.Series:
    """Any column as an Enum of its tidy text, sorted."""
    if not isinstance(column.dtype, pl.Categorical):
        column = as_text(column, source).cast(few_values())
    assert isinstance(column.dtype, pl.Categorical)
    text = tidy(column.dtype.categories.to_series())
    return (
        text.cast(pl.Enum(text.drop_nulls().unique().sort())).gather(column.to_physical()).alias(column.name)
    )


def as_typed(names: pl.Series) -> pl.Series:
    """With a word processor's apostrophes and dashes, and full-width letters, as a keyboard has them."""
    return names.str.normalize("NFKC").str.replace_all("[‘’ʼ]", "'").str.replace_all("[‐‑–—]", "-")


def as_words(names: pl.Series) -> pl.Series:
    """Names without case or a closing full stop either, for telling whether two contradict each other."""
    return as_typed(names).str.to_lowercase().str.strip_suffix(".")


def with_one_typography(column: pl.Series) -> pl.Series:
    """An Enum in which names that differ only as `as_typed` says are one. Any other keeps its spelling."""
    assert isinstance(column.dtype, pl.Enum)
    names = column.dtype.categories
    spellings = pl.DataFrame({"name": names, "typed": as_typed(names)})
    chosen = spellings.select(pl.col("name").min().over("typed")).to_series()
    if chosen.equals(names):
        return column
    return chosen.cast(pl.Enum(chosen.unique().sort())).gather(column.to_physical()).alias(column.name)


def tidy(column: pl.Series) -> pl.Series:
    """Without padding, with blanks as null, and with one spelling for look-alike accents and spaces."""
    # Asked lazily, so that a column that is already tidy is streamed and never copied.
    cell = pl.first()
    length = cell.str.len_bytes()
    untidy = (length == 0) | (length != cell.str.strip_chars().str.len_chars())
    if not column.to_frame().lazy().select(untidy.any()).collect().item():
        return column
    column = column.str.strip_chars()
    size = column.str.len_bytes()
    if (size == 0).any():
        column = column.set((size == 0).fill_null(False), None)
    if (accented := size != column.str.len_chars()).any():
        values = column.filter(accented).unique()
        composed = (
            values.str.normalize("NFC")
            .str.replace_all(r"\p{Zs}", " ")
            .str.strip_chars(_INVISIBLE)
            .replace("", None)
        )
        if (values != composed).any():
            column = column.replace(values, composed)
    return column
