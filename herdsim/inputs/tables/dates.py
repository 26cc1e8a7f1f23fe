"""The year of a date, however it is spelt. Day and month may be in either order: only the year is used."""

import re
import unicodedata
from datetime import date, timedelta

import polars as pl

from herdsim.inputs.tables.table import Table
from herdsim.limits import MAX_AGE

_MONTHS = "january february march april may june july august september october november december"
_TIME = re.compile(r"[T\s]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([AP]M)?\s*(Z|UTC|[+-]\d\d:?(\d\d)?)?$", re.I)
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?")  # a spreadsheet's days since 1900
# No date, as herd software and spreadsheets write it: all zeros, bare marks, or a spreadsheet's day 0.
_NO_DATE = re.compile(r"[0\s/.-]*|1899-12-3[01]|(30.12|12.30).1899|1900-01-00|(0?0.0?1|0?1.0?0).1900")
_NEVER = 2090  # databases write "not yet" as a date in 2099, 2999 or 9999
DATE_REMEDY = "Write dates as 2021-08-14, or years as 2021."
_SHORT = re.compile(r"(\d\d)[-/. ](\d\d?)[-/. ](\d\d)")


def _day(value: str) -> str:
    return _TIME.sub("", unicodedata.normalize("NFKC", value))


def _exists(year: int, month: int, day: int) -> bool:
    try:
        return bool(date(year, month, day))
    except ValueError:
        return False


def _full_year(digits: str, census_year: int) -> int:
    if len(digits) not in (2, 4):
        raise ValueError("not a date")
    return int(digits) if len(digits) == 4 else census_year + 10 - (census_year + 10 - int(digits)) % 100


def _month(word: str) -> int:
    for number, name in enumerate(_MONTHS.split(), 1):
        if len(word) >= 3 and name.startswith(word.lower()):
            return number
    raise ValueError("not a date")


def _could_lead_with_year(text: str, census_year: int) -> bool:
    short = _SHORT.fullmatch(text)
    if not short:
        return False
    year = _full_year(short[1], census_year)
    return 0 <= census_year - year <= MAX_AGE and _exists(year, int(short[2]), int(short[3]))


def year_of(value: str, census_year: int) -> int:
    """Raises ValueError for anything but a year or a real date. A two-digit year is the last field."""
    text = _day(value)
    if re.fullmatch(r"\d{4}([.,]0+)?", text):
        return int(text[:4])
    if _SERIAL.fullmatch(text):
        return (date(1899, 12, 30) + timedelta(days=int(text[:5]))).year
    if re.fullmatch(r"\d{8}", text):
        fields = [text[:4], text[4:6], text[6:]]
        if not (1900 <= int(fields[0]) <= 2200 and _exists(*map(int, fields))):
            fields = [text[:2], text[2:4], text[4:]]
    elif re.fullmatch(r"[\w\s,./-]{4,30}", text):
        fields = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]", " ", text))
    else:
        raise ValueError("not a date")
    if len(fields) not in (2, 3):
        raise ValueError("not a date")
    leads = len(fields[0]) == 4 and fields[0].isdecimal()
    digits, rest = (fields[0], fields[1:]) if leads else (fields[-1], fields[:-1])
    if not digits.isdecimal() or (len(rest) == 1 and len(digits) != 4):
        raise ValueError("not a date")
    year = _full_year(digits, census_year)
    if any(field.isdecimal() and len(field) > 2 for field in rest):
        raise ValueError("not a date")
    first, second = [*(int(field) if field.isdecimal() else _month(field) for field in rest), 1][:2]
    if not (_exists(year, first, second) or (len(rest) == 2 and _exists(year, second, first))):
        raise ValueError("not a date")
    return year


def dated(table: Table, name: str) -> list[str]:
    """The column's different values, without those that stand for no date."""
    return [value for value in table.distinct(name) if not _NO_DATE.fullmatch(_day(value))]


def is_past(value: str) -> bool:
    """Whether a value is a true date, not a mark for none. Raises ValueError as `year_of` does."""
    return not _NO_DATE.fullmatch(_day(value)) and year_of(value, _NEVER - 30) < _NEVER


def years(table: Table, name: str, census_year: int, among: pl.Series) -> pl.Series:
    values = dated(table, name)
    short = [day for day in map(_day, values) if re.fullmatch(r"\d\d?[-/. ]\d\d?[-/. ]\d\d", day)]
    # 14/08/20 could be 2014 or 2020, unless another date in the column can only end with its year.
    unsure = all(_could_lead_with_year(day, census_year) for day in short)

    def read(value: str) -> int | None:
        if _NO_DATE.fullmatch(_day(value)):
            return None
        if unsure and (match := _SHORT.fullmatch(_day(value))) and match[1] != match[3]:
            raise ValueError("the year could be the first number or the last")
        return year_of(value, census_year)

    if serials := [value for value in values if _SERIAL.fullmatch(value)]:
        table.report(
            table.text(name).is_in(serials),
            name,
            f"read as a spreadsheet's days since 1900, so {serials[0]} is in {read(serials[0])}",
            "If that is wrong, format the column as dates and save it again.",
            "serial_dates",
            "warning",
        )
    return table.parse(name, read, pl.Int16, DATE_REMEDY, among)
