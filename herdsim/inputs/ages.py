"""The animals table's ages and dates → when each animal was born, and when she left."""

import polars as pl

from herdsim.config import Config
from herdsim.inputs.presence import NO, YES
from herdsim.inputs.tables.dates import DATE_REMEDY, dated, is_past, years
from herdsim.inputs.tables.headings import plain
from herdsim.inputs.tables.numbers import numbers
from herdsim.inputs.tables.table import Table
from herdsim.limits import MAX_AGE

COLUMNS = {
    "age": ["age years", "age in years", "age yrs"],
    "age_months": ["age in months", "age mo", "age mos", "age mths", "age m", "months of age"],
    "age_days": ["age in days", "ageda", "days of age"],
    "lactation": [],
    "birth_year": ["year of birth", "yob", "year born"],
    "birth_date": ["date of birth", "dob", "born", "birth", "date born"],
    "left_year": ["year left", "exit year", "leaving year", "removal year"],
    "left_date": ["date left", "exit date", "leaving date", "removal date", "disposal date", "date out"],
    "cull_date": [],
    "death_date": [],
    "sale_date": [],
    "archive_date": [],
}
# Each of these gives the dates of one way of leaving, or says yes or no. The earliest date counts.
WAYS_OF_LEAVING = {
    "cull_date": "date_culled culling_date cull_year slaughter_date date_of_slaughter culled is_culled",
    "death_date": "date_of_death date_died died_date dead_date death_year died dead is_dead deceased",
    "sale_date": "date_sold sold_date date_of_sale year_sold sold is_sold",
    "archive_date": "ardat",
}
LEAVING_COLUMNS = ("left_date", "left_year", *WAYS_OF_LEAVING)
# Herd software's own headings, which give way to any of the above.
FALLBACKS = {
    "birth_date": [["bdat", "bdate", "birth dt"]],
    "lactation": [["lactation number", "lactation no", "lact", "lact no", "lact num"], ["parity"]],
    "left_date": [["date removed"], ["departure date"], ["date of exit"], ["left herd date"], ["left herd"]],
    **{name: [[heading] for heading in words.split()] for name, words in WAYS_OF_LEAVING.items()},
}
_PER_YEAR = {"years": 1, "months": 12, "days": 365}


def read_ages(
    table: Table, config: Config, female: pl.Series, heifer: pl.Series, marked_gone: pl.Series
) -> pl.DataFrame:
    """Read when each animal was born, and whether and when she left.

    Args:
        table: The animals table.
        config: Gives the census year and the unit of age.
        female: The rows to check. Males are left out, and a sire may have been born long ago.
        heifer: Whether the column `group` calls her a heifer; null if it does not say.
        marked_gone: Whether a status says that she has gone. A date of leaving after the census overrules it.

    Returns:
        The columns age, replacement, gone, birth_year and left_year of `Listed.animals`.
    """
    census = config.census_year
    born = table.nulls(pl.Int16)
    left = table.nulls(pl.Int16)
    leaving, flagged = _leaving_columns(table, config, marked_gone)
    gone = marked_gone | flagged
    if census:
        born = _year(table, _births(table), census, female)
        left = _earliest_leaving(table, leaving, census, female)
        gone = (left <= census).fill_null(gone)
    age = ((census or 0) - born).cast(pl.Int8, strict=False)
    lactation = _lactations(table, config)
    stated = _stated_ages(table, config, female, age, heifer.fill_null(lactation == 0).fill_null(False))
    if census:
        _check_years(table, census, female, gone, born, left, stated)
        # The age of an animal that has gone could be her last or today's.
        born = born.fill_null((census - stated.cast(pl.Int16)).set(gone, None))
    else:
        gone |= _gone_without_census(table, leaving, stated, female)
    age = age.fill_null(stated)
    ageless = age.is_null() & female & ~gone
    if "lactation" in table and ageless.any():
        heifer = heifer.fill_null((lactation == 0).set(~ageless, None))
        age = age.fill_null(_by_lactation(table, lactation, ageless, config.management.min_age))
    return pl.DataFrame(
        {"age": age, "replacement": heifer, "gone": gone, "birth_year": born, "left_year": left}
    )


def _leaving_columns(
    table: Table, config: Config, marked_gone: pl.Series
) -> tuple[dict[str, pl.Series], pl.Series]:
    """Each column of leaving dates with the rows for which it counts; and who has a yes for a date."""
    everyone = pl.repeat(True, len(table), eager=True)
    columns = {}
    flagged = ~everyone
    chosen = config.columns.animals
    ignores_leaving = any(name in chosen and chosen[name] is None for name in ("left_date", "left_year"))
    for name in LEAVING_COLUMNS:
        if name in WAYS_OF_LEAVING and ignores_leaving and name not in chosen:
            continue
        values = table.distinct(name)
        if values and {plain(value) for value in values} <= YES | NO:
            flagged |= (
                table.text(name).is_in([value for value in values if plain(value) in YES]).fill_null(False)
            )
        elif dated(table, name):
            columns[name] = everyone
    # DairyComp archives a living cow's earlier lactations too.
    if "archive_date" in columns and marked_gone.any():
        columns["archive_date"] = marked_gone
    return columns, flagged


def _earliest_leaving(
    table: Table, columns: dict[str, pl.Series], census: int, female: pl.Series
) -> pl.Series:
    left = _year(table, [name for name in columns if name not in WAYS_OF_LEAVING], census, female)
    for name, counts in columns.items():
        if name in WAYS_OF_LEAVING:
            own = years(table, name, census, female & counts).set(~counts, None)
            left = pl.DataFrame({"left": left, "own": own}).min_horizontal()
    return left


def _lactations(table: Table, config: Config) -> pl.Series:
    """Null for anything but a lactation number, with no error, since the column is only a last resort."""
    if "lactation" not in table:
        return table.nulls(pl.Int16)
    nobody = pl.repeat(False, len(table), eager=True)
    exact = numbers(table, "lactation", config.decimal_mark, 0, MAX_AGE, among=nobody)
    return exact.cast(pl.Int16).set((exact % 1 != 0).fill_null(False), None)


def _check_years(
    table: Table,
    census: int,
    female: pl.Series,
    gone: pl.Series,
    born: pl.Series,
    left: pl.Series,
    stated: pl.Series,
) -> None:
    birth = next(iter(_births(table)), "")
    leaving = next((name for name in LEAVING_COLUMNS if dated(table, name)), "")
    remedy = "Correct it, or census_year in the config."
    table.report(
        female & (born > census), birth, f"born after the census year, {census}", remedy, "future_birth"
    )
    too_old = (census - born > MAX_AGE) & ~gone | (left - born > MAX_AGE + 1) & gone
    remedy += " Ancestors with no date of leaving belong in a table of their own: `pedigree: FILE`."
    table.report(female & too_old, birth, f"over {MAX_AGE} years old", remedy, "absurd_age")
    table.report(
        female & ~gone & ((census - born - stated).abs() > 1),
        "age",
        f"more than a year from the age in {census} by birth, which is used",
        "Check census_year.",
        "age_conflict",
        "warning",
    )
    table.report(
        female & (left < born),
        leaving,
        "left before she was born",
        "Correct one of the two dates, or leave this one empty if she is still there.",
        "left_before_birth",
    )


def _stated_ages(
    table: Table, config: Config, female: pl.Series, by_birth: pl.Series, young: pl.Series
) -> pl.Series:
    """Whole years. `by_birth` is the age from the year of birth, and `young` marks the heifers."""
    ages = table.nulls(pl.Int8)
    for name, declared in (("age", config.age_unit), ("age_months", "months"), ("age_days", "days")):
        if name not in table:
            continue
        exact = numbers(table, name, config.decimal_mark, 0, remedy="Give her age, 0 or more.", among=female)
        unit = declared or _unit(table, exact.set(~female, None), by_birth, young)
        exact /= _PER_YEAR[unit]
        remedy = "Correct it. If the ages are in months or days, set `age_unit: months` or `days`."
        table.report(
            female & (exact > MAX_AGE), name, f"above {MAX_AGE * _PER_YEAR[unit]:,.0f}", remedy, "bad_value"
        )
        whole = exact.floor().cast(pl.Int8, strict=False)
        if unit == "years":
            table.report(exact != whole, name, "rounded down to whole years", "", "fractional_ages", "note")
        ages = ages.fill_null(whole)
    return ages


def _unit(table: Table, ages: pl.Series, by_birth: pl.Series, young: pl.Series) -> str:
    """Years, unless the dates of birth show otherwise. Without dates, months can only be suspected."""
    if both := (ages - by_birth).count():
        fits = {unit: ((ages / per - by_birth).abs() < 1.5).sum() / both for unit, per in _PER_YEAR.items()}
        if fits[unit := max(fits, key=fits.__getitem__)] >= 0.9 and fits["years"] < 0.5:
            problem = f"read as {unit}, as the dates of birth show"
            table.report(ages.is_not_null(), "age", problem, "", "age_unit", "note")
            return unit
    ages = ages.set(by_birth.is_not_null(), None)
    old = ages > 10
    old_heifers = ages.set(~young, None) > 4
    for where, share, who in (
        (old, 0.25, "animals would be over 10"),
        (old_heifers, 0.5, "heifers would be over 4"),
    ):
        if where.sum() >= max(3, share * where.count()) and not (ages > MAX_AGE).any():
            part = where.sum() / where.count()
            problem = f"read as years, but they look like months: {part:.0%} of the {who}"
            table.report(where, "age", problem, "Set `age_unit: months`, or `years`.", "age_unit", "major")
            break
    return "years"


def _by_lactation(table: Table, lactation: pl.Series, ageless: pl.Series, min_age: int) -> pl.Series:
    """As if she first calved at `min_age`, and then every year."""
    unread = ageless & lactation.is_null() & table.categories("lactation").is_not_null()
    problem = "not a lactation number, so no age is taken from it"
    table.report(unread, "lactation", problem, "Write 0, 1, 2 and so on.", "age_by_lactation", "warning")
    lactation = lactation.set(~ageless, None)
    problem = (
        f"stands in for a missing age, with 0 a heifer, 1 a cow aged {min_age}, and a year for each more"
    )
    table.report(lactation.is_not_null(), "lactation", problem, "", "age_by_lactation", "note")
    return (lactation.set(lactation.fill_null(0) == 0, None) + min_age - 1).clip(0, MAX_AGE).cast(pl.Int8)


def _births(table: Table) -> list[str]:
    return [name for name in ("birth_date", "birth_year") if dated(table, name)]


def _year(table: Table, names: list[str], census: int, female: pl.Series) -> pl.Series:
    """The year of one event, from its column of dates, its column of years, or both."""
    found = [years(table, name, census, female) for name in names]
    if len(found) < 2:
        return found[0] if found else table.nulls(pl.Int16)
    problem = f"not the year of '{table.headings[names[0]]}'"
    remedy = f"Correct one of them, or drop one with `columns: {{animals: {{{names[1]}: null}}}}`."
    table.report(female & (found[0] != found[1]), names[1], problem, remedy, "bad_value")
    return found[0].fill_null(found[1])


def _gone_without_census(
    table: Table, leaving: dict[str, pl.Series], stated: pl.Series, female: pl.Series
) -> pl.Series:
    if (births := _births(table)) and not stated.count():
        message = (
            f"{table.source}: column '{table.headings[births[0]]}' gives ages only with the year of the "
            "count. Add `census_year: YEAR` to the config."
        )
        table.refuse_column(births[0], "census_year", message)
    gone = pl.repeat(False, len(table), eager=True)
    remedy = "Add `census_year: YEAR` to the config."
    for name, counts in leaving.items():
        given = table.parse(name, is_past, pl.Boolean, DATE_REMEDY, female & counts).fill_null(False) & counts
        if (given | ~female).all():
            problem = "ignored, since the year of the count is not known and every animal would be gone"
            table.report(given, name, problem, remedy, "census_year", "major")
            continue
        problem = "taken as gone whatever the date, since the year of the count is not known"
        table.report(given, name, problem, remedy, "census_year", "warning")
        gone |= given
    return gone
