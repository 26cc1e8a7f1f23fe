"""The several ways in which files write one animal's ID.

A stud code may be padded with zeros: 7HO1234 is 007HO01234. So may an international ID, which also comes
with or without a letter for the sex, with the country in letters or in digits, and with the breed in two
letters or three: JE124000099000002 is JERCANM99000002. And a table may give a bull a second ID.
"""

import string

import polars as pl

from herdsim.findings import counted
from herdsim.population.ids.positions import positions
from herdsim.population.ledger import Ledger, few

# ISO 3166, for the countries that trade most dairy semen.
COUNTRIES = {
    **{"032": "ARG", "036": "AUS", "040": "AUT", "056": "BEL", "076": "BRA", "124": "CAN", "156": "CHN"},
    **{"203": "CZE", "208": "DNK", "233": "EST", "246": "FIN", "250": "FRA", "276": "DEU", "348": "HUN"},
    **{"372": "IRL", "376": "ISR", "380": "ITA", "392": "JPN", "442": "LUX", "484": "MEX", "528": "NLD"},
    **{"554": "NZL", "578": "NOR", "616": "POL", "620": "PRT", "703": "SVK", "705": "SVN", "710": "ZAF"},
    **{"724": "ESP", "752": "SWE", "756": "CHE", "826": "GBR", "840": "USA", "858": "URY"},
}
_BREEDS = {"HOL": "HO", "JER": "JE", "BSW": "BS", "GUE": "GU", "AYR": "AY", "MSH": "MS", "MON": "MO"}
_STUD_CODE = r"^0*(?<stud>\d{1,3})(?<breed>[A-Z]{2})0*(?<number>\d{1,5})$"
_COUNTRY = "|".join([*COUNTRIES, *COUNTRIES.values()])
_INTERNATIONAL = rf"^(?<breed>[A-Z]{{2,3}}?)(?<country>{_COUNTRY})(?<sex>[MF]?)0*(?<number>\d{{4,12}})$"
_OTHER_COUNTRY = r"^(?<letters>[A-Z]{5,7})0*(?<number>\d{4,12})$"
_ANY_FORM = rf"(?i-u)^(?:\d+[A-Z]{{2}}\d+|(?:[A-Z]{{5,7}}|[A-Z]{{2,3}}(?:{_COUNTRY})[MF]?)\d{{4,}})$"
_LAST_DIGITS = 10

NO_OTHER_IDS = pl.DataFrame(schema={"other_id": pl.String, "id": pl.String})


def standard_forms(ids: pl.Series) -> pl.DataFrame:
    """Reduce stud codes and international IDs to what all of their spellings share.

    Returns:
        A row for each such ID, with `index`, its position in `ids`; `form`; and `sex`: M, F or empty.
    """
    index = ids.str.contains(_ANY_FORM).arg_true()
    text = pl.col("id").str.to_uppercase()
    parts = pl.DataFrame({"index": index, "id": ids.gather(index)}).select(
        "index",
        stud=text.str.extract_groups(_STUD_CODE),
        international=text.str.extract_groups(_INTERNATIONAL),
        other=text.str.extract_groups(_OTHER_COUNTRY),
    )
    international = pl.col("international").struct
    form = pl.coalesce(
        pl.concat_str(pl.col("stud").struct.unnest()),
        international.field("breed").replace(_BREEDS)
        + international.field("country").replace(COUNTRIES)
        + international.field("number"),
        pl.concat_str(pl.col("other").struct.unnest()),
    )
    return parts.select("index", form=form, sex=international.field("sex").fill_null("")).drop_nulls()


def find_respelt(ids: pl.Series, among: pl.Series, other_ids: pl.DataFrame = NO_OTHER_IDS) -> pl.DataFrame:
    """Find IDs that name an animal in another way than her own row does.

    Args:
        ids: IDs that are not in `among` as they are spelt.
        among: The animals' own IDs, each once.
        other_ids: The second IDs (`other_id`) of some of them (`id`), each once.

    Returns:
        A row for each of `ids` that can mean only one animal, with `index`, its position in `ids`; `at`, hers
        in `among`; and `sex`, the ID's letter for the sex, if it has one.
    """
    found = _same_form(ids, among)
    if other_ids.height and len(ids):
        exact = pl.DataFrame({"at": positions(ids, other_ids["other_id"])}).with_row_index().drop_nulls()
        second = pl.concat([exact.with_columns(sex=pl.lit("")), _same_form(ids, other_ids["other_id"])])
        own = positions(other_ids["id"], among).gather(second["at"])
        found = pl.concat([second.with_columns(at=own).drop_nulls(), found])
    return found.unique("index", keep="first").sort("index")


def first_spellings(ids: pl.Series) -> pl.Series:
    """For each of `ids`, the first in alphabetical order of those among them that mean the same animal."""
    rows = _endings(ids).filter(pl.col("digits").is_duplicated())["row"]
    forms = standard_forms(ids.gather(rows))
    rows = rows.gather(forms["index"])
    both_sexes = (pl.col("sex") == "M").any().over("form") & (pl.col("sex") == "F").any().over("form")
    first = forms.with_columns(id=ids.gather(rows)).select(
        pl.when(both_sexes).then("id").otherwise(pl.col("id").min().over("form"))
    )
    return ids.clone().scatter(rows, first.to_series()) if len(rows) else ids


def without_names(ids: pl.Series) -> pl.Series:
    """The number alone from cells such as `7HO1234 Mogul` and `Mogul (7HO1234)`; null for other cells."""
    number = r"([\w-]*\d[\w-]*)"
    name = r"\pL[^\d()]{2,}?"
    gap = r"[\s,;:/(-]*[\s,;:/(][\s,;:/(-]*"
    is_country = ids.str.contains(rf"^(?:{'|'.join(COUNTRIES.values())})\W")
    numbers = ids.str.extract(rf"^{number}{gap}{name}\)?$").fill_null(
        ids.str.extract(rf"^{name}{gap}{number}\)?$")
    )
    return numbers.set(is_country.fill_null(False), None)


def tell_respelt(source: str, written: pl.Series, meant: pl.Series, ledger: Ledger) -> None:
    """Note that the IDs `written` in a file were taken for those `meant`."""
    if len(written):
        pairs = examples(written, meant)
        message = f"{source}: matched {counted(len(written), 'ID')} written in another way: {pairs}."
        ledger.tell("note", "padded_ids", message)


def check_namesakes(bulls: pl.Series, ledger: Ledger) -> None:
    """Warn of bulls who have a row each, though their IDs are spellings of one."""
    bulls = bulls.unique().sort()
    if len(alike := bulls.filter(first_spellings(bulls).is_duplicated())):
        message = (
            f"These bulls' IDs differ only in how they are written, yet each has a row: {few(alike)}. "
            "They count as different bulls, and match only as spelt. If they are one bull, spell him one way."
        )
        ledger.tell("warning", "padded_ids", message)


def examples(written: pl.Series, meant: pl.Series) -> str:
    """A few of the pairs, for a finding."""
    return few(("'" + written + "' to '" + meant + "'").sort(), 3)


def _same_form(ids: pl.Series, among: pl.Series) -> pl.DataFrame:
    """Only IDs that end in the same number are taken apart, since doing so is slow on millions."""
    loose = _endings(ids)
    listed = _endings(among if loose.height else ids)
    if loose.height < listed.height:
        listed = listed.filter(pl.col("digits").is_in(loose["digits"].implode()))
    loose = loose.filter(pl.col("digits").is_in(listed["digits"].implode()))
    rows = loose["row"]
    own_rows = listed.filter(pl.col("digits").is_in(loose["digits"].implode()))["row"]
    forms = standard_forms(ids.gather(rows))
    own = standard_forms(among.gather(own_rows))
    pairs = forms.with_columns(index=rows.gather(forms["index"])).join(
        own.select("form", own_sex="sex", at=own_rows.gather(own["index"])), "form"
    )
    same_sex = (pl.col("sex") == pl.col("own_sex")) | (pl.col("sex") == "") | (pl.col("own_sex") == "")
    return pairs.filter(same_sex).filter(pl.col("index").is_unique()).select("index", "at", "sex")


def _endings(ids: pl.Series) -> pl.DataFrame:
    """The `row` of each stud code or international ID, and the `digits` that it ends in: its number, or the
    last ten digits of that."""
    ending = pl.col("id").str.tail(_LAST_DIGITS).str.strip_chars_start(string.ascii_letters)
    coded = pl.LazyFrame({"id": ids}).with_row_index("row").filter(pl.col("id").str.contains(_ANY_FORM))
    found = coded.select("row", digits=ending.cast(pl.UInt64, strict=False)).collect(engine="streaming")
    rest = found["digits"].is_null().arg_true()
    digits = ids.gather(found["row"].gather(rest)).str.extract(r"(\d+)$").cast(pl.UInt64, strict=False)
    return found.with_columns(found["digits"].scatter(rest, digits))
