"""The breeds of the animals, farms and bulls: one spelling for each, and none guessed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np
import polars as pl

from herdsim.findings import counted, some
from herdsim.inputs.animals import Listed, names_of
from herdsim.inputs.bulls import BullsTable
from herdsim.limits import MAX_BREEDS
from herdsim.population.ledger import Ledger, few
from herdsim.population.population import UNKNOWN_BREED

TOO_MANY = "too_many_breeds"


def breed_key(name: str) -> str:
    """Equal for two spellings of one breed."""
    key = " ".join(re.sub(r"[-_.]", " ", normalize("NFKC", name).casefold()).split())
    parts = sixteenths(key)
    return "".join(f"{breed}{share}" for breed, share in sorted(parts.items())) if parts else key


def sixteenths(name: str) -> dict[str, int]:
    """Each breed's sixteenths in a name such as F8J8 or `J4 F12`, as New Zealand writes them; else {}."""
    text = name.casefold()
    if not re.fullmatch(r"(?:[a-z]{1,2} ?\d{1,2}[ /,+]*)+", text):
        return {}
    pairs = re.findall(r"([a-z]+) ?(\d+)", text)
    parts = {breed: int(share) for breed, share in pairs}
    # The parts may fall short where some ancestors are unknown. F1 alone is a first cross.
    total = sum(parts.values())
    return parts if len(parts) == len(pairs) and (total == 16 or (total < 16 and len(parts) > 1)) else {}


def spellings(*columns: Iterable[str | None]) -> dict[str, str]:
    """Each name → the spelling that stands for it: Jersey before JERSEY and jersey, in any order of rows."""
    names = {name for column in columns for name in column if name is not None}
    chosen: dict[str, str] = {}
    for name in sorted(names, key=lambda name: (name.islower(), name.isupper(), len(name), name)):
        chosen.setdefault(breed_key(name), name)
    return {name: chosen[breed_key(name)] for name in names}


@dataclass(frozen=True)
class Breeds:
    names: list[str]  # `Population.breeds`
    animals: pl.Series  # a position in `names` for each female
    herds: pl.Series  # the name of each farm's commonest
    bulls: pl.Series


def settle_breeds(
    females: pl.DataFrame, herds: pl.DataFrame, listed: Listed, catalogue: BullsTable, ledger: Ledger
) -> Breeds | None:
    """Give every cow, farm and bull a breed.

    Args:
        females: The present animals, with herd, a row of `herds`.
        herds: The farms, with the breed that the herds table states.
        listed: The animals table.
        catalogue: The bulls table.
        ledger: Gains the findings.

    Returns:
        The breeds, or None if no cow has one or there are too many.
    """
    own = females["breed"]
    of_farm = herds["breed"]
    of_bull = stated_breeds(catalogue, listed)
    if not own.count() and not of_farm.count():
        if of_bull.count():
            message = (
                f"{catalogue.source}: the bulls' breeds are ignored, since no cow has one, so every cow "
                "meets every bull. Add a `breed` column to the animals or the herds table."
            )
            ledger.tell("warning", "breeds_ignored", message)
        return None
    spelling = spellings(names_of(own), of_farm, of_bull)
    every = sorted({*spelling.values(), UNKNOWN_BREED})
    blank = every.index(UNKNOWN_BREED)
    position = {name: every.index(chosen) for name, chosen in spelling.items()}

    number = pl.UInt8 if len(every) < 256 else pl.UInt32

    def numbered(names: pl.Series) -> pl.Series:
        return pl.Series([position.get(name) for name in names], dtype=number)

    stated = numbered(of_farm)
    bulls = numbered(of_bull).fill_null(blank)
    animals = numbered(names_of(own)).gather(own.to_physical())
    if animals.has_nulls():
        animals = animals.fill_null(stated.gather(females["herd"])).fill_null(blank)
    # A farm's unlisted animals are of its stated breed.
    unlisted = herds.select(
        pl.sum_horizontal("main_size", "replacement_size") - pl.col("cows_listed") - pl.col("heifers_listed")
    ).to_series()
    extra = pl.DataFrame({"breed": stated, "head": unlisted}).with_row_index("herd").filter(unlisted > 0)
    counts = pl.DataFrame({"herd": females["herd"], "breed": animals}).group_by("herd", "breed").len("head")
    commonest = (
        pl.concat([counts, extra.drop_nulls()], how="diagonal_relaxed")
        .group_by("herd", "breed")
        .agg(pl.col("head").sum())
        .sort("herd", -pl.col("head"), pl.col("breed") == blank, "breed")
        .unique("herd", keep="first", maintain_order=True)
    )
    farms = stated.fill_null(blank).scatter(commonest["herd"], commonest["breed"])

    used = sorted({*counts["breed"], *farms, *bulls})
    names = [every[index] for index in used]
    _hint_at_sixteenths(names, listed.source, ledger)
    if len(names) > MAX_BREEDS:
        message = (
            f"{listed.source}: there are {len(names):,} breeds ({some(names)}), above the limit of "
            f"{MAX_BREEDS}, so they cannot be kept apart and every cow would meet every bull. Group the "
            "crosses and the rare breeds under a few names, or ignore the column with "
            "`columns: {animals: {breed: null}}`."
        )
        ledger.tell("major", TOO_MANY, message)
        return None
    place = np.searchsorted(used, np.arange(len(every))).astype(np.uint8)
    text = pl.Series("breed", every)
    breeds = Breeds(names, pl.Series(place[animals.to_numpy()]), text.gather(farms), text.gather(bulls))
    _report_blanks(breeds, females, herds, listed, catalogue, ledger)
    if len(ids := herds["herd_id"].filter(stated != farms)):
        message = (
            f"Most animals on {counted(len(ids), 'farm')} ({few(ids)}) are not of the breed that the herds "
            "table states. Each keeps her own, and the farm counts under its commonest."
        )
        ledger.tell("warning", "farm_breed", message)
    return breeds


def _hint_at_sixteenths(names: list[str], source: str, ledger: Ledger) -> None:
    crosses = [name for name in names if len(sixteenths(name)) > 1]
    if crosses:
        message = (
            f"{source}: breeds seem to be written in sixteenths ({some(crosses)}). The order of the parts "
            "does not matter, but each different mix counts as a breed of its own, with its own frequencies "
            "and bulls. Group them under a few names, such as Friesian and Jersey for 14 sixteenths or more "
            "and Crossbred for the rest, and say under `mating` which bulls the crosses get."
        )
        ledger.tell("warning", "breed_sixteenths", message)


def stated_breeds(catalogue: BullsTable, listed: Listed) -> pl.Series:
    """Each bull's breed in the bulls table, or else in his row of the animals table."""
    males = listed.animals.filter("male").select(pl.col("breed").cast(pl.String), bull_id="animal_id")
    listed_as = catalogue.bulls.select("bull_id").join(males, "bull_id", "left", maintain_order="left")
    return catalogue.breeds.fill_null(listed_as["breed"])


def _report_blanks(
    breeds: Breeds,
    females: pl.DataFrame,
    herds: pl.DataFrame,
    listed: Listed,
    catalogue: BullsTable,
    ledger: Ledger,
) -> None:
    own = females["breed"]
    blank = own.is_null()
    if UNKNOWN_BREED in breeds.names:
        unknown = breeds.animals == breeds.names.index(UNKNOWN_BREED)
        blank &= ~unknown
        bulls = catalogue.bulls["bull_id"].filter(breeds.bulls == UNKNOWN_BREED)
        empty = herds["cows_listed"] + herds["heifers_listed"] == 0
        farms = herds["herd_id"].filter(empty & (breeds.herds == UNKNOWN_BREED))
        for source, noun, ids, among in (
            (listed.source, "animal", females["animal_id"].filter(unknown), females.height),
            (catalogue.source, "bull", bulls, catalogue.bulls.height),
            ("The herds table", "farm", farms, herds.height),
        ):
            if len(ids):
                ledger.tell(
                    "major" if len(ids) > among / 2 else "warning",
                    "blank_breed",
                    f"{source}: there is no breed for {counted(len(ids), noun)} ({few(ids)}). They count as "
                    f"a breed of their own, '{UNKNOWN_BREED}'. Fill in the column `breed`.",
                )
    if own.count() and len(ids := females["animal_id"].filter(blank)):
        message = (
            f"{listed.source}: the breed is empty for {counted(len(ids), 'animal')} ({few(ids)}). Each "
            "takes that of her farm in the herds table."
        )
        ledger.tell("warning", "blank_breed", message)
