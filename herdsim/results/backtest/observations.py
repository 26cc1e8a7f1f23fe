"""What the genotyped animals showed in each year, and how such a sample strays from the whole."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from herdsim.inputs.animals import names_of
from herdsim.loci import MISSING
from herdsim.model.arrays import Flags, Floats, Ints
from herdsim.population.population import Population
from herdsim.population.records import Records

FEWEST_CALLS = 30  # in the starting year, for a forecast to be judged


@dataclass(frozen=True)
class Observed:
    """The population or a breed. Years run from the starting year."""

    level: str
    unit: str
    animals: Flags  # of the records: those on its farms
    present: Ints  # [year]
    called: Ints  # [year, locus]
    freq: Floats  # [year, locus]; NaN with no calls
    # [year, locus]: the variance that comes of testing some farms more than others, as a share of p(1 − p).
    uneven: Floats

    @property
    def judged(self) -> Flags:
        """[year, locus]. A variant that was never seen would flatter any forecast."""
        seen = np.nansum(self.freq, axis=0)
        varies = (seen > 0) & (seen < (self.called > 0).sum(axis=0))
        judged: Flags = (self.called > 0) & varies & (self.called[0] >= FEWEST_CALLS)
        judged[0] = False
        return judged

    def sample(self, freq: Floats, rng: np.random.Generator) -> Floats:
        """[replicate, year, locus]: what would be observed if `freq` were the frequency among all present."""
        freq = freq.copy()
        freq[:, 0] = self.freq[0]  # known when the forecast is made
        for year in range(1, len(self.present)):
            p = np.nan_to_num(freq[:, year])
            uneven = self.uneven[year]
            weight = 1 / uneven.clip(1e-9, 0.5) - 1
            p = np.where((p > 0) & (p < 1), rng.beta(p * weight + 1e-9, (1 - p) * weight + 1e-9), p)
            every = 2 * self.present[year]
            tested = 2 * self.called[year]
            copies = np.floor(p * every + rng.random(p.shape)).astype(np.int64).clip(0, every)
            drawn = rng.hypergeometric(copies, every - copies, tested) / np.where(tested, tested, np.nan)
            freq[:, year] = np.where((tested == every) | np.isnan(freq[:, year]), freq[:, year], drawn)
        return freq


def observe(records: Records, start: Population, years: range) -> list[Observed]:
    """Count the alleles of the tested animals in each year.

    Args:
        records: Every animal ever listed.
        start: The population of the starting year.
        years: From the starting year to the census.

    Returns:
        The population, then each breed that had a farm at the start.
    """
    names = names_of(records.animals["herd_id"])
    farm = records.animals["herd_id"].to_physical().fill_null(len(names)).to_numpy()
    units = {("population", "all"): np.ones(len(farm), bool)}
    if start.breeds:
        breed = _farm_breeds(records, start, names)
        for name in start.herds["breed"].unique().sort():
            units["breed", name] = np.append((breed == name).fill_null(False), False)[farm]
    order = np.argsort(farm, kind="stable")
    present = [order[records.present(year).to_numpy()[order]] for year in years]
    return [
        _observed(level, unit, animals, [rows[animals[rows]] for rows in present], farm, records)
        for (level, unit), animals in units.items()
    ]


def _farm_breeds(records: Records, start: Population, names: pl.Series) -> pl.Series:
    """As in the forecast; a farm that began later counts under its commonest."""
    counts = records.animals.drop_nulls(["herd_id", "breed"]).group_by("herd_id", "breed").len()
    later = counts.sort("len", "breed", descending=[True, False]).select("herd_id", "breed").cast(pl.String)
    breeds = pl.concat([start.herds.select("herd_id", "breed"), later]).unique("herd_id", keep="first")
    return names.to_frame("herd_id").join(breeds, "herd_id", "left", maintain_order="left")["breed"]


def _observed(
    level: str, unit: str, animals: Flags, present: list[Ints], farm: Ints, records: Records
) -> Observed:
    """`present` has each year's rows, farm by farm."""
    shape = len(present), len(records.loci)
    called = np.zeros(shape, np.int64)
    freq = np.full(shape, np.nan)
    uneven = np.zeros(shape)
    between = np.zeros(shape[1])
    for year, rows in enumerate(present):
        if not len(rows):
            continue
        _, first, head = np.unique(farm[rows], return_index=True, return_counts=True)
        by_farm = np.split(records.codes[rows], first[1:])
        calls = np.array([(codes != MISSING).sum(axis=0) for codes in by_farm])
        copies = calls - np.array([codes.sum(axis=0, where=codes != MISSING) for codes in by_farm])
        called[year] = calls.sum(axis=0)
        freq[year] = copies.sum(axis=0) / np.where(called[year], 2 * called[year], np.nan)
        if year == 0:
            between = _between_farms(2 * calls, copies)
        weights = calls / called[year].clip(1) - head[:, None] / len(rows)
        uneven[year] = between * (weights**2).sum(axis=0)
    return Observed(level, unit, animals, np.array([len(rows) for rows in present]), called, freq, uneven)


def _between_farms(alleles: Ints, copies: Ints) -> Floats:
    """[locus]: the variance of the farms' frequencies as a share of p(1 − p), by the method of moments."""
    total = alleles.sum(axis=0)
    farms = (alleles > 0).sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        p = copies.sum(axis=0) / total
        chi_square = ((copies - p * alleles) ** 2 / alleles.clip(1)).sum(axis=0) / (p * (1 - p))
        share = (chi_square - (farms - 1)) / (total - (alleles**2).sum(axis=0) / total - (farms - 1))
    return np.where(np.isfinite(share), share, 0).clip(0, 1)
