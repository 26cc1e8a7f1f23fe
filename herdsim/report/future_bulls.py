"""Where the bulls of later years come from, in plain words, with the values that a run really used."""

from collections import defaultdict

import polars as pl

from herdsim.config import Config
from herdsim.config.future_bulls import FutureBulls
from herdsim.findings import counted
from herdsim.report.wording import listing, number, percent, quoted
from herdsim.results.stored_run import StoredRun

FROZEN = "Today's bulls stand for those of future years: there are no new bulls, and no genetic gain."


def describe_future_bulls(run: StoredRun, config: Config) -> list[str]:
    """Sentences on the scenarios' future bulls. One that holds for only some scenarios names them."""
    used = run.table("future_bulls")  # empty from an older herdsim
    scenarios_of = defaultdict(list)
    for name in config.scenarios:
        lines = [FROZEN]
        if config.breeds_bulls(name):
            bulls = config.future_bulls_of(name)
            rows = used.filter(scenario=name)
            lines = [
                _replacement(bulls, rows),
                _selection(bulls, rows),
                _merit(bulls, rows),
                _imports(bulls, rows),
            ]
        for line in filter(None, lines):
            scenarios_of[line].append(quoted(name))
    return [
        line if len(names) == len(config.scenarios) else f"{listing(names, 5)}: {line}"
        for line, names in scenarios_of.items()
    ]


def early_bands(config: Config) -> str:
    """What back-tests have shown of the ranges under `working_years`, if any scenario has them."""
    bred = [config.future_bulls_of(name) for name in config.scenarios if config.breeds_bulls(name)]
    years = [bulls.working_years for bulls in bred if bulls.working_years]
    if not years or config.replicates == 1:
        return ""
    return (
        f"For the first {counted(max(years), 'year')} the ranges are too narrow unless today's bulls "
        "are used just as planned: in back-tests they held 50–80% of the time."
    )


def _replacement(bulls: FutureBulls, used: pl.DataFrame) -> str:
    if bulls.working_years:
        text = f"A bull sires {counted(bulls.working_years, 'calf crop')}, and retires."
    else:
        start = "at once" if bulls.shares_from == "last_season" else "after this season"
        text = f"Each year {percent(bulls.turnover, 3)} of the matings pass to new bulls, starting {start}."
    if used["recorded_turnover"].count():
        text += f" In your own records, {percent(used['recorded_turnover'][0])} pass to new bulls each year."
    return text


def _selection(bulls: FutureBulls, used: pl.DataFrame) -> str:
    if used.height:
        counts = _by_breed(used, [number(count) for count in used["per_year"]])
        bought = f"Young bulls bought each year: {counts}."
    elif bulls.per_year:
        bought = f"Each year each breed buys {counted(bulls.per_year, 'young bull')}."
    else:
        bought = "Each year each breed buys enough young bulls to keep up its team."
    return (
        f"{bought} Each is the best one in {bulls.candidates}, from sons of "
        f"{counted(bulls.sires_of_sons, 'sire')} and up to {bulls.nucleus_cows:,} cows of his breed, "
        f"and has his first calves at age {bulls.first_calves_at}. He inherits the variants like any calf."
    )


def _merit(bulls: FutureBulls, used: pl.DataFrame) -> str:
    text = "The young bulls' merit is in today's terms, with no trend"
    if bulls.merit_sd is not None:
        return f"{text}. Its standard deviation is {number(bulls.merit_sd)}, as set in merit_sd."
    known = used.drop_nulls("merit_sd")
    if known.is_empty():
        return f"{text}, and with the spread of today's bulls."
    values = _by_breed(known, [number(value) for value in known["merit_sd"]])
    source = "estimated from today's bulls"
    if known["merit_outliers"].fill_null(0).sum():
        source += " without those far from the rest"
    return f"{text}. Its standard deviation (merit_sd) is {values}, {source}."


def _imports(bulls: FutureBulls, used: pl.DataFrame) -> str:
    importing = used.filter(pl.col("import_share") > 0)
    if bulls.imports is None or importing.is_empty():
        return ""
    shares = [percent(share, 3) for share in used["import_share"].fill_null(0)]
    return (
        f"Of the young bulls, {_by_breed(used, shares)} are imported. {_frequencies(bulls.imports.frequency)}"
    )


def _frequencies(given: float | dict[str, float | dict[str, float]]) -> str:
    if not isinstance(given, dict):
        return f"Abroad, every variant has a frequency of {percent(given, 3)}."
    stated = []
    for name, value in given.items():
        if isinstance(value, dict):
            stated += [f"{percent(share, 3)} for {locus} in {name}" for locus, share in value.items()]
        else:
            stated.append(f"{percent(value, 3)} for {name}")
    if not stated:
        return "Abroad, the variants are as common as at home."
    return f"Abroad, the frequency is {listing(stated, 8)}; any other is as at home."


def _by_breed(used: pl.DataFrame, values: list[str]) -> str:
    """One value if all rows have it, and otherwise each with its breed."""
    if len(set(values)) == 1:
        return values[0] if len(values) == 1 else f"{values[0]} in each breed"
    return listing(f"{value} in {breed}" for value, breed in zip(values, used["breed"], strict=True))
