"""The keys that say where the input tables are and how to read them."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from herdsim.config.base import InputPath, Section, as_list
from herdsim.config.management import one_message

Status = Literal["free", "carrier", "homozygous", "unknown"]


class Headings(Section):
    """For each table, herdsim's name for a column → its heading in the file; null to ignore that column."""

    animals: dict[str, str | None] = {}
    bulls: dict[str, str | None] = {}
    herds: dict[str, str | None] = {}
    loci: dict[str, str | None] = {}
    pedigree: dict[str, str | None] = {}


class Sheets(Section):
    animals: str | None = None
    bulls: str | None = None
    herds: str | None = None
    loci: str | None = None
    pedigree: str | None = None


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"no encoding is called {name!r}; try cp1252, cp1250, cp1251 or gbk") from None
    return name


def _share_of_sires(share: float) -> float:
    if not 0 <= share <= 1:
        raise ValueError(f"{share:g} is not a share from 0 to 1. If 5% of the sires are wrong, write 0.05")
    return share


class TableSettings(Section):
    loci: InputPath | None = None
    animals: InputPath | None = None
    bulls: InputPath | None = None
    herds: InputPath | None = None
    pedigree: InputPath | None = None
    unknown_parents: Annotated[list[str], BeforeValidator(as_list)] = []  # IDs that mean "unknown"
    # The share of cows' recorded sires that are wrong. None leaves it to be estimated.
    parentage_error: Annotated[float, AfterValidator(_share_of_sires)] | None = None
    census_year: Annotated[int, Field(ge=1900, le=2200)] | None = None
    columns: Headings = Headings()
    sheets: Sheets = Sheets()
    table_encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None  # if not Unicode
    decimal_mark: Literal["point", "comma"] | None = None
    age_unit: Literal["years", "months", "days"] | None = None  # of the animals' column `age`
    free_up_to: Annotated[float, Field(ge=0, lt=0.5)] | None = None  # a stated chance of being a carrier
    status_coding: (
        Annotated[
            Literal["cdcb", "lactanet", "probability", "copies", "herdsim"] | dict[str, Status],
            one_message("cdcb, lactanet, probability, copies, herdsim, or your own codes such as {N: free}"),
        ]
        | None
    ) = None
