"""A simulated herd book: today's animals with their ancestors, recorded and tested as a nation's are.

The dams are traced backwards from today, so that only ancestors are ever made. Alleles are then dropped
forwards through the true parents, whatever the records say.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.commands.example import breeds as breeding
from herdsim.commands.example.herds import (
    AGE_SHARES,
    CENSUS_YEAR,
    TEAM,
    Herds,
    animals_table,
    cohorts,
    numbered,
    with_breed,
)
from herdsim.commands.example.inheritance import NOBODY, calf_copies, with_missing_calls
from herdsim.commands.example.sire_lines import SHARE_KEPT, YOUNGEST, SireLines, simulate_sire_lines
from herdsim.commands.example.variants import ExampleVariant

FIRST_YEAR = CENSUS_YEAR - 36  # of a cow's birth
# The shares of the records. All are invented.
SIRE_MISSING = 0.08
SIRE_WRONG = 0.04  # another bull of the farm's team for that season
DAM_MISSING = 0.08  # for half of these, her sire is still known
KEEN_FARMS = 3  # one in so many tests its young stock
OLDEST_YOUNG_STOCK = 2
YOUNG_STOCK_TESTED = 0.9  # on a keen farm
COWS_TESTED = 0.1  # on a keen farm
TESTED_ELSEWHERE = 0.01

Rows = NDArray[np.int32]


@dataclass(frozen=True)
class Cows:
    """Every female of the herd book, by year of birth and then by farm, with her true parents."""

    herd: Rows
    born: NDArray[np.int16]
    breed: NDArray[np.int8]
    dam: Rows  # NOBODY if she was born before FIRST_YEAR
    is_present: NDArray[np.bool_]

    @property
    def crops(self) -> list[slice]:
        """Each year's calves."""
        starts = np.searchsorted(self.born, np.arange(FIRST_YEAR, CENSUS_YEAR + 2, dtype=np.int16))
        return [slice(start, end) for start, end in pairwise(starts)]


@dataclass(frozen=True)
class HerdBook(Herds):
    """`sire_ids` are the bulls who are tested."""

    ancestors: pl.DataFrame  # the pedigree table
    cows: Cows
    sire: Rows  # each cow's true sire, among `lines`
    lines: SireLines
    listed: Rows  # the cow in each row of `animals`

    @cached_property
    def contributions(self) -> NDArray[np.float64]:
        """For each bull, the genomes of today's cows that are expected to have come through his daughters."""
        of_cows = np.append(self.cows.is_present, 0).astype(np.float32)  # the spare last place takes NOBODY
        of_bulls = np.zeros(len(self.lines.ids))
        for crop in reversed(self.cows.crops):
            halves = of_cows[crop] / 2
            of_bulls += np.bincount(self.sire[crop], halves, len(of_bulls))
            np.add.at(of_cows, self.cows.dam[crop], halves)
        return of_bulls

    def copies(
        self, variant: ExampleVariant, rng: np.random.Generator
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        """Copies of the named allele in each of `animals` (or NO_CALL), and in each of `sire_ids`."""
        of_cows, of_bulls = self.true_copies(variant, rng)
        return with_missing_calls(of_cows[self.listed], rng), of_bulls[self.lines.tested]

    def true_copies(
        self, variant: ExampleVariant, rng: np.random.Generator
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        """Copies of the named allele in each of `cows`, and in each bull of `lines`."""
        cows = self.cows
        of_bulls = self.lines.copies(variant, self.contributions, rng)
        freq = variant.by_breed(self.breeds).astype(np.float32)
        of_cows = np.zeros(len(cows.born), np.uint8)
        for crop in cows.crops:
            dams = cows.dam[crop]
            from_sire = of_bulls[self.sire[crop]] / np.float32(2)
            from_dam = np.where(dams == NOBODY, freq[cows.breed[crop]], of_cows[dams] / np.float32(2))
            of_cows[crop] = calf_copies(from_sire, from_dam, variant.harmful, rng)
        return of_cows, of_bulls


def simulate_herd_book(herds: int, breeds: int, rng: np.random.Generator) -> HerdBook:
    """Simulate a herd book.

    Args:
        herds: The number of farms.
        breeds: The number of pure breeds.
        rng: The source of chance.
    """
    cows = _trace_dams(herds, breeds, rng)
    lines = simulate_sire_lines(herds, breeds, FIRST_YEAR, rng)
    sire, recorded_sire = _choose_sires(cows, lines, herds, breeds, rng)

    present = np.flatnonzero(cows.is_present).astype(np.int32)[::-1]
    listed = present[np.argsort(cows.herd[present].astype(np.int16), kind="stable")]
    gone = np.flatnonzero(~cows.is_present)
    place = np.empty(len(sire), np.int32)
    place[np.concatenate([listed, gone])] = np.arange(len(sire))
    cow_ids = pl.concat([numbered("C", len(listed)), numbered("D", len(gone))], rechunk=True)

    chance = rng.random(len(sire), np.float32)
    has_dam = cows.dam != NOBODY
    dam = np.where(has_dam & (chance >= DAM_MISSING), place[cows.dam], NOBODY)
    mgs = np.where(has_dam & (chance < DAM_MISSING / 2), recorded_sire[cows.dam], NOBODY)
    sire_id = _ids(lines.ids, recorded_sire[listed])
    animals = animals_table(cows.herd[listed], cows.born[listed], sire_id).with_columns(
        dam_id=_ids(cow_ids, dam[listed]), mgs_id=_ids(lines.ids, mgs[listed])
    )
    former_cows = pl.DataFrame(
        {
            "animal_id": cow_ids.slice(len(listed)),
            "sire_id": _ids(lines.ids, recorded_sire[gone]),
            "dam_id": _ids(cow_ids, dam[gone]),
            "mgs_id": _ids(lines.ids, mgs[gone]),
        }
    ).with_columns(sex=pl.lit("F"), birth_year=cows.born[gone])
    bulls = pl.DataFrame(
        {
            "animal_id": lines.ids,
            "sire_id": _ids(lines.ids, lines.sire),
            "dam_id": pl.repeat(None, len(lines.ids), dtype=pl.String, eager=True),
            "mgs_id": _ids(lines.ids, lines.mgs),
        }
    ).with_columns(sex=pl.lit("M"), birth_year=lines.born)
    on_offer = lines.catalogue.height
    catalogue = lines.catalogue.drop("breed").hstack(
        bulls.head(on_offer).select("sire_id", "mgs_id", "birth_year")
    )
    retired = with_breed(bulls, lines.breed, breeds).slice(on_offer)
    return HerdBook(
        animals=with_breed(animals, cows.breed[listed], breeds),
        bulls=with_breed(catalogue, lines.breed[:on_offer], breeds),
        sire_ids=lines.ids.gather(lines.tested),
        genotyped=_choose_tested(cows, listed, rng),
        breeds=breeds,
        ancestors=pl.concat([retired, with_breed(former_cows, cows.breed[gone], breeds)]),
        cows=cows,
        sire=sire,
        lines=lines,
        listed=listed,
    )


def _ids(ids: pl.Series, rows: Rows) -> pl.Series:
    return ids.gather(pl.Series(rows).set(pl.Series(rows == NOBODY), None))


def _trace_dams(herds: int, breeds: int, rng: np.random.Generator) -> Cows:
    """Each farm rears as many calves every year, of which the first in order are those that stay longest.

    So the cows of some age, in any year, are the first so many of their crop.
    """
    ages = len(AGE_SHARES)
    herd, age = cohorts(herds, rng)
    head = np.bincount(herd * ages + age, minlength=herds * ages).reshape(herds, ages)
    reared = head.max(axis=1)
    first = np.cumsum(reared) - reared
    farm = np.repeat(np.arange(herds, dtype=np.int32), reared)
    rank = np.arange(len(farm)) - first[farm]

    years = CENSUS_YEAR + 1 - FIRST_YEAR
    is_present = np.zeros((years, len(farm)), bool)  # [year of birth, place in that year's crop]
    for own_age in range(ages):
        is_present[-1 - own_age] = rank < head[farm, own_age]
    is_needed = is_present.copy()
    dams = []  # for each crop, as positions in `is_needed.flat`
    for year in reversed(range(years)):
        own_farm = farm[is_needed[year]]
        dam_age = rng.choice(np.arange(2, ages), len(own_farm), p=AGE_SHARES[2:] / AGE_SHARES[2:].sum())
        place = first[own_farm] + (rng.random(len(own_farm)) * head[own_farm, dam_age]).astype(np.int64)
        dam = np.where(dam_age <= year, (year - dam_age) * len(farm) + place, NOBODY).astype(np.int32)
        is_needed.ravel()[dam[dam != NOBODY]] = True
        dams.append(dam)
    row = np.cumsum(is_needed, dtype=np.int32) - 1
    dam = np.concatenate(dams[::-1])
    crop_of, place = np.nonzero(is_needed)
    cows = Cows(
        farm[place],
        (FIRST_YEAR + crop_of).astype(np.int16),
        breeding.breeds_of_cows(farm, breeds, rng)[place],
        np.where(dam == NOBODY, dam, row[dam]),
        is_present[is_needed],
    )
    for crop in cows.crops:  # a calf is of her dam's breed
        has_dam = cows.dam[crop] != NOBODY
        cows.breed[crop] = np.where(has_dam, cows.breed[cows.dam[crop]], cows.breed[crop])
    return cows


def _choose_sires(
    cows: Cows, lines: SireLines, herds: int, breeds: int, rng: np.random.Generator
) -> tuple[Rows, Rows]:
    """Each cow's true sire, and her recorded one or NOBODY.

    A farm uses a few bulls of each breed in a season, and replaces some of them by young bulls for the next.
    """
    sire = np.empty(len(cows.born), np.int32)
    recorded = np.empty_like(sire)
    teams = np.zeros((breeds, herds, TEAM), np.int32)
    for year, crop in enumerate(cows.crops, FIRST_YEAR):
        for breed, team in enumerate(teams):
            bulls, use = lines.serving(breed, year)
            stays = np.isin(team, bulls) & (rng.random(team.shape) < SHARE_KEPT)
            if year > FIRST_YEAR:
                use = use * (lines.born[bulls] == year - YOUNGEST)
            team[~stays] = rng.choice(bulls, np.count_nonzero(~stays), p=use / use.sum())
        herd = cows.herd[crop]
        sire_breed = breeding.breeds_of_sires(cows.breed[crop], breeds, rng)
        member = rng.integers(TEAM, size=len(herd))
        sire[crop] = teams[sire_breed, herd, member]
        chance = rng.random(len(herd), np.float32)
        member = np.where(chance < SIRE_WRONG, (member + 1) % TEAM, member)
        recorded[crop] = np.where(chance < 1 - SIRE_MISSING, teams[sire_breed, herd, member], NOBODY)
    return sire, recorded


def _choose_tested(cows: Cows, listed: Rows, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Mostly the young stock of the keen farms, of which each kind of farm has its share."""
    herd = cows.herd[listed]
    kind = np.zeros(herd[-1] + 1, np.int8)
    np.maximum.at(kind, herd, cows.breed[listed])
    is_keen = np.zeros(len(kind), bool)
    for own in np.unique(kind):
        is_keen[np.flatnonzero(kind == own)[::KEEN_FARMS]] = True
    is_young = cows.born[listed] >= CENSUS_YEAR - OLDEST_YOUNG_STOCK
    chance = np.where(is_keen[herd], np.where(is_young, YOUNG_STOCK_TESTED, COWS_TESTED), TESTED_ELSEWHERE)
    return rng.random(len(listed), np.float32) < chance
