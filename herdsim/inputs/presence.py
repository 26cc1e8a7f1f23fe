"""The ways, other than a date, in which herd software marks an animal as gone, male or unable to breed."""

import re
from collections.abc import Set

import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding, some
from herdsim.inputs.tables.dates import is_past, year_of
from herdsim.inputs.tables.grid import as_enum
from herdsim.inputs.tables.headings import plain
from herdsim.inputs.tables.table import NO_VALUE, SHOWN, Table

COLUMNS: dict[str, list[str]] = {
    name: [] for name in ("status", "repro_status", "repro_code", "in_herd", "freemartin")
}
# A heading at a time, since an export may have several, and the rest are then looked at as unused columns.
_HEADINGS = {
    "status": "animal_status life_status herd_status current_status cow_status fate disposition state",
    "repro_status": "rpro repro reproductive_status reproduction_status breeding_status",
    "repro_code": "rc",
    "in_herd": "on_farm alive is_alive active is_active present living",
    "freemartin": "is_freemartin",
}
FALLBACKS = {name: [[heading] for heading in words.split()] for name, words in _HEADINGS.items()}

# "Cull" and "for sale" are not here: they mark a cow that is still on the farm.
_GONE_WORDS = """
    sold slddie solddied solddead soldordied dead died deceased death culled slaughtered euthanised euthanized
    removed left leftherd leftfarm lefttheherd exited gone departed disposed offfarm notinherd archived
    inactive exported transferredout movedoff movedout stillborn verkauft verendet geschlachtet abgegangen tot
    vendu vendue mort morte reformee réformée sortie verkocht dood afgevoerd vendida muerta
"""
# As in "Sold for beef" and "Died - calving".
_OPENS_AS_GONE = re.compile(r"(?:sold|died|dead|culled|slaughtered|removed)[\s,:(/-]", re.I)
_MALE_WORDS = """
    male males bull bulls bullcaf bullcalf bullcalves malecalf steer steers bullock ox castrate teaser
    männlich stier bulle ochse mâle taureau macho toro
"""
_STERILE_WORDS = "freemartin freemartins spayed femaleneuter sterile zwicke"
_WORDS = {
    kind: frozenset(words.split())
    for kind, words in (("gone", _GONE_WORDS), ("male", _MALE_WORDS), ("sterile", _STERILE_WORDS))
}
YES = frozenset(["y", "yes", "true", "t", "x", "1", "ja", "oui"])
NO = frozenset(["n", "no", "false", "f", "0", "nein", "non"])
# DairyComp's reproductive codes run from 0 to 8. Its other headings tell its RC from a coat colour's.
_REPRO_CODES = {"gone": "7", "male": "8"}
_DAIRYCOMP = frozenset(["bdat", "lact", "rpro", "dim", "fdat", "ardat", "pen", "cbrd"])

_ABOUT_LEAVING = re.compile(
    "death|dead|died|deceas|cull|sold|sale|slaught|exit|left|leav|remov|dispos|depart|archiv|terminat|"
    "^out|out$|outdat|^dod$|enddate|offdate|dateoff|abgang|sortie|afvoer|baja"
)
_ABOUT_SEX = re.compile("^(?:sex|gender|geschlecht|geslacht)")
_ABOUT_WHY = re.compile("reason|cause|fate|destination|grund|motif")
# Such a column is about her calf, her parents, her udder or a plan, whatever its values say.
_ABOUT_ANOTHER = re.compile(
    "calf|calv|progeny|twin|sire|dam(?!age)|mother|father|serv|mating|bred|insem|semen|quarter|teat|udder|"
    "foot|hoof|side|^lefte|^left[fhr]r?[oie]|plan|expect|due|propos|list|name|dryout|turnout|withh"
)
_SAMPLE = 2_000  # rows that show whether a column repeats its values
_MOST_WORDS = 200


def read_marks(table: Table) -> pl.DataFrame:
    """Read the columns that give an animal's standing in words, codes or flags.

    Returns:
        The Boolean columns gone, male and sterile. False means only that these columns do not say so.
    """
    marks = {kind: pl.repeat(False, len(table), eager=True) for kind in _WORDS}
    for name in ("status", "repro_status", "repro_code", "group"):
        for kind in marks:
            words = [value for value in table.distinct(name) if _means(value, kind)]
            marks[kind] |= _mark(table, name, words, kind)
    if _is_dairycomp_code(table):
        for kind, code in _REPRO_CODES.items():
            marks[kind] |= _mark(table, "repro_code", [code], kind)
    for name, kind, answers in (("in_herd", "gone", NO), ("freemartin", "sterile", YES)):
        words = [value for value in table.distinct(name) if plain(value) in answers or _means(value, kind)]
        marks[kind] |= _mark(table, name, words, kind)
    return pl.DataFrame(marks)


def _means(value: str, kind: str) -> bool:
    return plain(value) in _WORDS[kind] or (kind == "gone" and bool(_OPENS_AS_GONE.match(value)))


def _mark(table: Table, name: str, words: list[str], kind: str) -> pl.Series:
    if not words:
        return pl.repeat(False, len(table), eager=True)
    rows = table.text(name).is_in(words).fill_null(False)
    meaning = "unable to breed" if kind == "sterile" else kind
    remedy = f"If it means something else, write `columns: {{animals: {{{name}: null}}}}`."
    table.report(rows, name, f"read as {meaning}", remedy, "marked_absent", "note")
    return rows


def _is_dairycomp_code(table: Table) -> bool:
    codes = set(table.distinct("repro_code"))
    if not codes or not codes <= set("012345678"):
        return False
    return plain(table.headings["repro_code"]) != "rc" or bool(
        _DAIRYCOMP & set(map(plain, table.all_headings))
    )


def check_unused_columns(table: Table, present: pl.Series, config: Config) -> None:
    """Give a major finding for each unused column that seems to mark present animals as gone or male.

    Args:
        table: The animals table.
        present: The rows that count as cows and heifers in the herd.
        config: A column that it sets to null shows that the user has looked, and silences such findings.
    """
    ignored = {name for name, heading in config.columns.animals.items() if heading is None}
    silenced = {
        "gone": bool(ignored & {"left_date", "left_year", "status", "repro_status", "in_herd"}),
        "male": bool(ignored & {"sex", "status", "repro_status"}),
        "sterile": bool(ignored & {"sex", "status", "freemartin"}),
    }
    _check_statuses_kept(table, present)
    columns = dict(table.unused)
    if "herd_id" in table:  # some exports move those who left to a farm called Sold
        columns[table.headings["herd_id"]] = table.frame["herd_id"]
    for heading, cells in columns.items():
        word = plain(heading)
        if _ABOUT_ANOTHER.search(word) or cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Object):
            continue
        is_telling = _ABOUT_LEAVING.search(word) or _ABOUT_SEX.search(word)
        if not is_telling and cells.head(_SAMPLE).n_unique() > _MOST_WORDS:
            continue
        cells = as_enum(cells, table.source)
        different = cells.filter(present).drop_nulls().unique().cast(pl.String).sort()
        values = [value for value in different if value.lower() not in NO_VALUE]
        for kind, suspects in _suspect_values(word, values, config.census_year).items():
            if suspects and not silenced[kind]:
                rows = (present & cells.is_in(suspects)).fill_null(False).arg_true()
                _tell_suspect(table, heading, cells, rows, kind)


def _check_statuses_kept(table: Table, present: pl.Series) -> None:
    """Any status that is not known to mean gone keeps her in the herd, yet a code may mean anything."""
    if "status" not in table:
        return
    kept = table.categories("status").filter(present).drop_nulls().unique().cast(pl.String).sort()
    if kept.is_empty():
        return
    message = (
        f"{table.source}, column '{table.headings['status']}': animals with these values count as cows and "
        f"heifers in the herd: {some(map(repr, kept), 12)}."
    )
    if len(kept) > 1 and (kept.str.len_chars() <= 2).all():
        message += (
            " If one of these codes means gone or male, write sold, dead or bull in its place. If none does, "
            "write `columns: {animals: {status: null}}`."
        )
        table.findings.append(Finding("major", "unused_absence", message))
    else:
        table.findings.append(Finding("note", "statuses_kept", message))


def _suspect_values(heading: str, values: list[str], census_year: int | None) -> dict[str, list[str]]:
    """For gone, male and sterile, the values of an unused column that seem to say so."""
    suspects = {kind: [value for value in values if _means(value, kind)] for kind in _WORDS}
    words = {plain(value) for value in values}
    if _ABOUT_LEAVING.search(heading):
        if _ABOUT_WHY.search(heading):
            suspects["gone"] = [value for value in values if plain(value) not in NO | {"", "none"}]
        elif words <= YES | NO:
            suspects["gone"] = _among(values, YES)
        else:
            suspects["gone"] += [value for value in values if _is_date_by(value, census_year)]
    elif re.search("alive|active|inherd|onfarm", heading) and words <= YES | NO:
        suspects["gone"] = _among(values, NO)
    if "m" in words and (_ABOUT_SEX.search(heading) or (len(words) > 1 and words <= {"m", "f", "w", "u"})):
        suspects["male"] += _among(values, {"m"})
    elif heading in ("male", "ismale", "bull", "isbull") and words <= YES | NO:
        suspects["male"] = _among(values, YES)
    return suspects


def _among(values: list[str], words: Set[str]) -> list[str]:
    return [value for value in values if plain(value) in words]


def _is_date_by(value: str, census_year: int | None) -> bool:
    """A bare number passes only as a year of our time, since it is more often a price or a weight."""
    if re.fullmatch(r"[\d.,]{1,7}", value) and not re.fullmatch(r"(19[89]|20[0-8])\d", value):
        return False
    try:
        return is_past(value) and (census_year is None or year_of(value, census_year) <= census_year)
    except ValueError:
        return False


def _tell_suspect(table: Table, heading: str, cells: pl.Series, rows: pl.Series, kind: str) -> None:
    first = rows.head(SHOWN)
    places = ", ".join(
        f"{table.unit} {row} ({value[:40]!r})"
        for row, value in zip(table.rows.gather(first), cells.gather(first), strict=True)
    )
    more = f" and {len(rows) - SHOWN:,} more" if len(rows) > SHOWN else ""
    meaning, names = {
        "gone": ("gone", "left_date if it holds dates, or as status"),
        "male": ("male", "sex or as status"),
        "sterile": ("unable to breed", "status"),
    }[kind]
    message = (
        f"{table.source}, column '{heading}': it seems to mark {len(rows):,} of the animals as {meaning}, "
        f"yet they count as cows and heifers in the herd: {places}{more}. If it does, name it under "
        f"`columns` as {names}, or delete those rows. If not, delete the column."
    )
    table.findings.append(Finding("major", "unused_absence", message))
