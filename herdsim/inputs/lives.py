"""The animals table's ages and dates → when each animal was born, and when she left."""

import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding
from herdsim.inputs.tables.dates import years
from herdsim.inputs.tables.numbers import numbers
from herdsim.inputs.tables.table import Table
from herdsim.limits import MAX_AGE

COLUMNS = {
    "age": ["age years", "age in years", "age yrs"],
    "birth_year": ["year of birth", "yob", "year born"],
    "birth_date": ["date of birth", "dob", "born", "birth", "date born"],
    "left_year": ["year left", "exit year", "cull year", "leaving year", "removal year"],
    "left_date": ["date left", "exit date", "cull date", "leaving date", "removal date", "disposal date"],
}


def read_lives(table: Table, config: Config, female: pl.Series) -> pl.DataFrame:
    """The columns age, gone, birth_year and left_year of `Listed.animals`.

    Males are not checked: they are left out, and a sire may have been born long ago.
    """
    census = config.census_year
    stated = _stated_ages(table, config, female)
    if census is None:
        unknown = table.nulls(pl.Int16)
        gone = _gone_without_census(table, stated)
        return pl.DataFrame({"age": stated, "gone": gone, "birth_year": unknown, "left_year": unknown})
    born, left = (_year(table, event, census, female) for event in ("birth", "left"))
    gone = (left <= census).fill_null(False)
    birth, leaving = (next(iter(_filled(table, event)), "") for event in ("birth", "left"))
    remedy = "Correct it, or census_year in the config."
    table.report(
        female & (born > census), birth, f"born after the census year, {census}", remedy, "future_birth"
    )
    too_old = (census - born > MAX_AGE) & ~gone | (left - born > MAX_AGE + 1) & gone
    table.report(female & too_old, birth, f"over {MAX_AGE} years old", remedy, "absurd_age")
    age = (census - born).cast(pl.Int8, strict=False)
    table.report(
        female & ~gone & ((age - stated).abs() > 1),
        "age",
        f"more than a year from the age in {census} by birth, which is used",
        "Check census_year.",
        "age_conflict",
        "warning",
    )
    # The age of an animal that has gone could be her last or today's, but she was born by the later year.
    by_age = census - stated.cast(pl.Int16)
    table.report(
        female & (left < born),
        leaving,
        "left before she was born",
        "Correct one of the two dates, or leave this one empty if she is still there.",
        "left_before_birth",
    )
    born = born.fill_null(by_age.set(gone, None))
    return pl.DataFrame({"age": age.fill_null(stated), "gone": gone, "birth_year": born, "left_year": left})


def _stated_ages(table: Table, config: Config, female: pl.Series) -> pl.Series:
    if "age" not in table:
        return table.nulls(pl.Int8)
    remedy = f"Give the age in years, from 0 to {MAX_AGE}."
    exact = numbers(table, "age", config.decimal_mark, 0, MAX_AGE, remedy, female)
    whole = exact.floor().cast(pl.Int8)
    table.report(exact != whole, "age", "rounded down to whole years", "", "fractional_ages", "note")
    return whole


def _filled(table: Table, event: str) -> list[str]:
    return [name for name in (f"{event}_date", f"{event}_year") if table.distinct(name)]


def _year(table: Table, event: str, census: int, female: pl.Series) -> pl.Series:
    names = _filled(table, event)
    found = [years(table, name, census, female) for name in names]
    if len(found) < 2:
        return found[0] if found else table.nulls(pl.Int16)
    problem = f"not the year of '{table.headings[names[0]]}'"
    remedy = f"Correct one of them, or drop one with `columns: {{animals: {{{names[1]}: null}}}}`."
    table.report(female & (found[0] != found[1]), names[1], problem, remedy, "bad_value")
    return found[0].fill_null(found[1])


def _gone_without_census(table: Table, stated: pl.Series) -> pl.Series:
    if (births := _filled(table, "birth")) and not stated.count():
        message = (
            f"{table.source}: column '{table.headings[births[0]]}' gives ages only with the year of the "
            "count. Add `census_year: YEAR` to the config."
        )
        table.findings.append(Finding("error", "census_year", message))
    gone = pl.repeat(False, len(table), eager=True)
    for name in _filled(table, "left"):
        dated = table.categories(name).is_not_null()
        problem = "taken as gone whatever the date, since the year of the count is not known"
        table.report(dated, name, problem, "Add `census_year: YEAR` to the config.", "census_year", "warning")
        gone |= dated
    return gone
