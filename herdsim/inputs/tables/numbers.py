"""Numbers with a decimal point or a decimal comma, and with or without thousands marks."""

import math
import re
import unicodedata
from collections.abc import Iterable

import polars as pl

from herdsim.inputs.tables.table import Table

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or so, or one and a bit
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
        rf"|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+(?:[{mark}]\d*)?)"
    )
    for mark, other in (".,", ",.")
}
_LOOK_ALIKES = str.maketrans({"−": "-", "٪": "%"})
_UNSURE = "could have a decimal or a thousands mark (set `decimal_mark: point` or `comma`)"
_NUMERIC = ("age", "merit", "share", "cost", "penetrance")


def in_ascii(value: str) -> str:
    """With full-width and other look-alike digits and signs as the plain ones."""
    # A raised digit is a footnote or a power, and must not become one more digit.
    if value.isascii() or any(unicodedata.category(character) == "No" for character in value):
        return value
    return unicodedata.normalize("NFKC", value).translate(_LOOK_ALIKES)


def _is_percent(value: str) -> bool:
    return in_ascii(value).endswith("%")


def _bare(value: str) -> str:
    text = re.sub(r"[$€£]\s*|\s*[€%]$", "", in_ascii(value))
    # Accounting programs write a negative number as 20.75-.
    return f"-{text[:-1]}" if text.endswith("-") else text


def _read(text: str, mark: str) -> float | None:
    if not _FORMS[mark].fullmatch(text):
        return None
    number = float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))
    return number if math.isfinite(number) else None


def _proven_mark(values: Iterable[str]) -> set[str]:
    """The decimal marks of those values that can be read in one way only."""
    fits = ([mark for mark, form in _FORMS.items() if form.fullmatch(_bare(value))] for value in values)
    return {marks[0] for marks in fits if len(marks) == 1}


def _decimal_mark(table: Table, name: str, values: list[str]) -> str | None:
    if proven := _proven_mark(values):
        return proven.pop() if len(proven) == 1 else None
    if not any(_EITHER.fullmatch(_bare(value)) for value in values):
        return "."
    if len(proven := _proven_mark(v for other in _NUMERIC for v in table.distinct(other))) == 1:
        return proven.pop()
    # Semicolons are the sign of a country that writes decimal commas.
    commas = any("," in value for value in values)
    if table.separator == ";":
        return "," if commas else None
    return None if commas else "."


def numbers(
    table: Table,
    name: str,
    declared: str | None,
    low: float = -1e15,
    high: float = 1e15,
    remedy: str = "",
    among: pl.Series | None = None,
) -> pl.Series:
    """The column as Float64. `declared` is the config's `decimal_mark`."""
    values = table.distinct(name)
    mark = {"point": ".", "comma": ","}[declared] if declared else _decimal_mark(table, name, values)

    def read(value: str) -> float:
        text = _bare(value)
        readings = {_read(text, each) for each in mark or ".,"} - {None}
        if len(readings) > 1:
            raise ValueError(_UNSURE)
        number = readings.pop() if readings else None
        if number is None and re.fullmatch(r"\([\d.,]+\)", text):
            raise ValueError("in brackets, which could mean negative or only estimated")
        if number is None:
            raise ValueError("not a number")
        number = number / 100 if _is_percent(value) else number
        if not low <= number <= high:
            raise ValueError(f"below {low:g}" if number < low else f"above {high:g}")
        return number + 0.0  # never −0

    return table.parse(name, read, pl.Float64, remedy or "Write a plain number, such as 1234.5.", among)


def whole_numbers(table: Table, name: str, declared: str | None, low: int, high: int) -> pl.Series:
    """The column as Int64. Here 1.200 can only be twelve hundred, which then settles 2.000 too."""

    def whole(value: str, mark: str) -> int | None:
        number = None if _is_percent(value) else _read(_bare(value), mark)
        return int(number) if number is not None and number.is_integer() else None

    marks = {"point": ".", "comma": ",", None: ".,"}[declared]
    fitting = [mark for mark in marks if all(whole(v, mark) is not None for v in table.distinct(name))]
    if len(fitting) == 2 and table.separator == "," and any("," in v for v in table.distinct(name)):
        fitting = ["."]

    def read(value: str) -> int:
        readings = {number for mark in fitting or marks if (number := whole(value, mark)) is not None}
        if len(readings) != 1:
            raise ValueError(_UNSURE if readings else "not a whole number")
        if not low <= (number := readings.pop()) <= high:
            raise ValueError(f"below {low}" if number < low else f"above the limit of {high:,}")
        return number

    return table.parse(name, read, pl.Int64, f"Write a whole number from {low} to {high:,}, in digits only.")
