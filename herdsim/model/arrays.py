"""The arrays that the models are given, and the totals that they return.

At each locus one allele is unwanted. An animal's dosage is her number of unwanted alleles, 0, 1 or 2, and her
code is 1 − dosage. A farm has two herds: the main herd of cows, and the replacement herd of heifers. Year 0
is the data, and each later year ends with a census after calving. A run with no breed column has one breed.

The comment beside an array gives its axes in square brackets.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, NamedTuple, get_type_hints

import numpy as np
from numpy.typing import NDArray

from herdsim.limits import MAX_AGE

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Dosages = NDArray[np.int8]
Words = NDArray[np.uint64]  # genotypes packed into bits, as kernel/genes.py describes

# Marks the fields of `Rules` whose first axis is the year, so that `Rules.over` can extend them.
FloatsByYear = Annotated[Floats, "by year"]
FlagsByYear = Annotated[Flags, "by year"]

UNKNOWN = -1  # as a dosage, an age or a row

# The two herds of a farm
MAIN = 0
REPLACEMENT = 1
BOTH = 1  # takes the place of REPLACEMENT in a farm's mean and variance, which are for MAIN and for both

# The values of `management.model`
HERD = 0
SLOTS = 1
CONTINUOUS = 2

# The values of `management.promotion`
FILL_FIRST = 0
DRAW_FIRST = 1
CULL_FIRST = 2

# The values of `management.market.mode`
NO_MARKET = 0
MALE_BIRTH = 1
TOP_UP = 2

# The rows of `Totals.counts` that follow the unwanted alleles of MAIN and REPLACEMENT
HOMOZYGOTES = 2
AFFECTED = 3

# The columns of `Totals.events`
CONCEPTIONS = 0
TESTED = 1
CULLED = 2

# Expected numbers, such as affected conceptions, are summed as whole multiples of this unit. The sum is then
# exact, so the order of the farms cannot change it.
AFFECTED_UNIT = 2.0**-24
RETIRING_SHARE = 1e-6  # under a turnover, bulls who have less of the matings between them retire
ROUNDING = 1e-7  # lets 29 alleles in 100 count as at the threshold 0.29
SAMPLES_AT_ONCE = 64  # joint samples from the pedigree are kept as the bits of a word
SUSPECT_CHANCE = 0.25  # an untested animal of today is a suspected carrier from this probability up


class Rules(NamedTuple):
    """A scenario's `management`, as arrays. A field that has an option's name holds that option.

    Arrays by year start at year 0, which repeats year 1.
    """

    model: int  # HERD, SLOTS or CONTINUOUS
    years: int
    promotion: int  # FILL_FIRST, DRAW_FIRST or CULL_FIRST
    min_age: int  # at first calving
    calving_rate: float
    replacement_ratio: float  # heifers per cow, on farms that list no heifers
    leaving: Floats  # [herd, age at the last census]: chance of leaving in a year
    jump_rate: Floats  # [herd]: rate of leaving in the continuous model
    start_ages: Floats  # [herd, age]: distribution of the ages that are not known
    market: int  # NO_MARKET, MALE_BIRTH or TOP_UP
    market_ages: Floats  # [age]: distribution of the ages of bought animals
    market_freq: FloatsByYear  # [year, locus]: frequency in bought animals; NaN follows the population
    population_freq: FloatsByYear  # [year, breed, locus]: projected, at the census before that year
    female_share: FloatsByYear  # [year]: of the calves
    avoid_carrier_matings: FlagsByYear  # [year]
    keep_non_carriers_first: FlagsByYear  # [year]
    cull_carriers: FloatsByYear  # [year]: chance that a known carrier cow is culled
    tested_share: FloatsByYear  # [year]: of the heifer calves; 1 if `everyone_known`
    everyone_known: bool  # the scenario has no `tested_share`, so farms act on true genotypes
    natural_service: FloatsByYear  # [year]: share of the matings
    natural_service_bulls: int  # on each farm
    death: FloatsByYear  # [year, locus]: chance that a homozygote dies, which is 0 unless the locus is lethal
    eliminate: Flags  # [locus]: whether its goal is `eliminate`
    priority: Ints  # [locus]: the weight of an unwanted allele in keeping calves and avoiding matings
    culled: Flags  # [locus]: whether `cull_carriers` applies to its carriers
    mating: Floats  # [cows' breed, bulls' breed]: shares of the matings

    @property
    def uses_genotypes(self) -> Flags:
        """[year]: whether farms avoid matings, keep calves or cull cows by genotype."""
        return self.avoid_carrier_matings | self.keep_non_carriers_first | (self.cull_carriers > 0)

    @property
    def loci_acted_on(self) -> Flags:
        """[locus]: whether any of those options reads its genotypes, in any year."""
        loci = np.full(len(self.eliminate), self.keep_non_carriers_first.any())
        if self.avoid_carrier_matings.any():
            loci |= self.eliminate
        if self.cull_carriers.any():
            loci |= self.culled
        return loci

    @property
    def needs_records(self) -> bool:
        """Whether the models must follow what farms know of each animal, beside her true genotype."""
        return not self.everyone_known and bool(self.uses_genotypes.any())

    @property
    def has_options(self) -> bool:
        """Whether farms test or act on genotypes, buy animals, or use natural service, in any year.

        If not, the models are compiled without the code for any of that.
        """
        uses_tests = not self.everyone_known or self.uses_genotypes.any()
        return bool(uses_tests or self.market != NO_MARKET or self.natural_service.any())

    def market_path(self, population: Floats) -> Floats:
        """The frequency in bought animals, given the `population`'s. Both are […, year, locus]."""
        return np.where(np.isnan(self.market_freq), population, self.market_freq)

    def over(self, years: int) -> "Rules":
        """These rules for a run of another length, in which the last year's rules go on.

        Args:
            years: The length of the other run, which may be longer or shorter.

        Returns:
            The rules with every array by year, and the ages of `leaving`, cut or extended to fit.
        """
        source_year = np.minimum(np.arange(years + 1), self.years)
        by_year = {name: getattr(self, name)[source_year] for name in _FIELDS_BY_YEAR}
        leaving = self.leaving.take(np.arange(MAX_AGE + years + 1), axis=1, mode="clip")
        return self._replace(years=years, leaving=leaving, **by_year)


_FIELDS_BY_YEAR = [
    name
    for name, annotation in get_type_hints(Rules, include_extras=True).items()
    if annotation in (FloatsByYear, FlagsByYear)
]


class StatedProbabilities(NamedTuple):
    """The genotypes that are given as probabilities."""

    cells: Ints  # row × loci + locus, rising
    chances: Floats  # [cell, at least one or two unwanted alleles]


NONE_STATED = StatedProbabilities(np.zeros(0, np.int64), np.zeros((0, 2)))


class Breeding(NamedTuple):
    """How new bulls are bred and chosen, and how they replace the old.

    An intake is the bulls of a breed who enter service in one year.
    """

    working_years: int  # 0 where `turnover` is the rule
    first_calves_at: int
    candidates: int
    sires_of_sons: int
    nucleus_cows: int
    per_year: Ints  # [breed]: bulls in an intake; 0 where no farm uses the breed's bulls
    merit_sd: Floats  # [breed]: among the candidates, apart from any `merit_effect`
    penalty: Floats  # [breed, locus]: merit subtracted for each unwanted allele; infinite for a ban
    from_year: int = 1  # bulls that enter before it are chosen without the penalty
    turnover: float = 0.0  # the share of the matings that passes to each year's intake
    first_entry: int = 2  # the year of the first intake. Until then today's bulls have every mating
    merit_effect: Floats = np.zeros(1)  # [locus]: what an unwanted allele adds to a candidate's merit
    import_share: Floats = np.zeros(1)  # [breed]: of an intake
    import_freq: Floats = np.full((1, 1), np.nan)  # [breed, locus]: abroad; NaN follows the breed's own

    def service(self, years: int) -> Floats:
        """Divide each year's matings between today's bulls and the intakes.

        Under `turnover`, each year all keep 1 − turnover of their shares. Under `working_years`, today's
        bulls give way in that many equal steps, and the intakes of the last so many years share alike.

        Args:
            years: How many are simulated.

        Returns:
            [year − 1, year of entry] the shares, with today's bulls as entry 0.
        """
        return _service(years, self.first_entry, self.working_years, self.turnover).copy()


@lru_cache(16)  # the optimiser asks for the same one thousands of times
def _service(years: int, first_entry: int, working_years: int, turnover: float) -> Floats:
    service = np.zeros((years, years + 1))
    service[:, 0] = 1
    for year in range(first_entry, years + 1):
        shares = service[year - 1]
        if working_years:
            serving = np.arange(max(first_entry, year - working_years + 1), year + 1)
            shares[0] = max(0, 1 - (year - first_entry + 1) / working_years)
            shares[serving] = (1 - shares[0]) / len(serving)
        else:
            if year > 1:
                shares[:] = service[year - 2]
            shares *= 1 - turnover
            shares[shares < RETIRING_SHARE] = 0
            shares[year] = 1 - shares.sum()
    return service


NO_BREEDING = Breeding(1, 1, 1, 1, 0, np.zeros(1, np.int64), np.ones(1), np.zeros((1, 1)))


@dataclass(frozen=True)
class Plan:
    """Today's bulls, their use, and what replaces them."""

    dosages: Dosages  # [bull, locus]
    breeds: Ints  # [bull]; UNKNOWN if he has none
    shares: Floats  # [year − 1, breed, bull]: among today's bulls in that breed's team
    team_size: int = 0  # bulls that each farm draws a year; 0 to draw from all at each mating
    stated: StatedProbabilities = NONE_STATED
    breeding: Breeding | None = None  # None: today's bulls serve for ever

    @classmethod
    def in_turn(cls, dosages: Sequence[int], years: int, loci: int = 1) -> "Plan":
        """One bull a year, with the given dosage at every locus. The last stays on."""
        bulls = np.repeat(np.arange(3, dtype=np.int8)[:, None], loci, axis=1)
        used = [dosages[min(year, len(dosages) - 1)] for year in range(years)]
        return cls(bulls, np.zeros(3, np.int64), np.eye(3)[used, None])


class UntestedAtLocus(NamedTuple):
    """What is inferred of the animals, and then the bulls, that have no call at one locus.

    `untested.py` makes and reads it.
    """

    flags: Words  # a bit for each animal and bull, which is set if it is untested
    before: Ints  # [word of flags]: the number of untested ones before it
    probabilities: NDArray[np.float32]  # [untested, at least one or two unwanted alleles]
    samples: Words  # [block of joint samples, untested, the same two], with a bit for each sample


class Animals(NamedTuple):
    """The listed animals in one array: farm by farm, cows first."""

    ages: NDArray[np.int8]  # [animal]; may be UNKNOWN
    breeds: NDArray[np.uint8]  # [animal]
    codes: NDArray[np.int8]  # [animal, locus]
    stated: StatedProbabilities = NONE_STATED
    # [animal, byte], from np.packbits(flags, axis=1, bitorder="little"): the loci at which her chance of
    # being a carrier is at least SUSPECT_CHANCE. With no rows, nobody is suspected.
    suspected: NDArray[np.uint8] = np.zeros((0, 0), np.uint8)


class Posterior(NamedTuple):
    """What the calls say of the genotypes that are not known. A stratum is one breed on one farm."""

    strata: Ints  # [farm, breed]; UNKNOWN where the farm has none of the breed
    seen: Floats  # [stratum, unwanted or all alleles called, locus]
    expected: Floats  # [stratum, locus]: the mean frequency in its unknown genotypes
    # For each F_ST in `unknowns.FST_GRID`:
    fst_chance: Floats  # [F_ST, breed, locus]
    beta: Floats  # [a or b, F_ST, breed, locus]: the posterior of the breed's frequency
    untested_line: Floats  # [slope or intercept, F_ST, breed, locus]: from that to its untested animals' mean
    listed_freq: Floats  # [joint sample, breed, locus]: in the listed animals. No samples without a pedigree

    @property
    def freq(self) -> Floats:
        """[breed, locus]: the posterior mean."""
        return (self.fst_chance * self.beta[0] / self.beta.sum(axis=0)).sum(axis=0)


@dataclass(frozen=True)
class Farms:
    """The farms of a run in year 0. A farm may have more animals than are listed, up to its `sizes`."""

    keys: Words  # [farm]: names the farm's random streams
    first: Ints  # [farm + 1]: row of the farm's first animal
    listed_cows: Ints  # [farm]
    sizes: Ints  # [farm, herd]: the caps; UNKNOWN for a replacement herd that is to be built
    breed: Ints  # [farm]: its commonest, which its unlisted animals are taken to be
    head: Ints  # [farm, herd, breed]: listed or not, but without the heifers that are to be built
    animals: Animals
    posterior: Posterior
    # [locus]: from the pedigree, and empty without one. `animals.stated` is then empty, being evidence in it.
    untested: Sequence[UntestedAtLocus] = ()

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def loci(self) -> int:
        return self.animals.codes.shape[1]

    @property
    def breeds(self) -> int:
        return self.head.shape[2]

    @property
    def blend(self) -> Floats:
        """[farm, breed]: each breed's share of the farm's cows."""
        cows = self.head[:, MAIN].astype(float)
        without_cows = ~cows.any(axis=1)
        cows[without_cows, self.breed[without_cows]] = 1
        return cows / cows.sum(axis=1, keepdims=True)

    @property
    def cows_by_breed(self) -> Floats:
        """[breed]: the number of cows. A farm of heifers alone counts as one, as it will need bulls."""
        return (self.blend * np.maximum(self.sizes[:, MAIN, None], 1)).sum(axis=0).round()

    def mix(self, mating: Floats) -> Floats:
        """[farm, breed]: each breed's share of the farm's bulls, given `Rules.mating`."""
        return (self.blend[:, :, None] * mating).sum(axis=1)

    def caps(self, replacement_ratio: float) -> Ints:
        """[farm, herd]: the most animals in each herd. With no heifers listed, the ratio gives them."""
        cows, heifers = self.sizes.T
        built = np.maximum(np.floor(replacement_ratio * cows + 0.5).astype(np.int64), cows > 0)
        return np.stack([cows, np.where(heifers == UNKNOWN, built, heifers)], axis=1)


class Draws(NamedTuple):
    """What every farm of a replicate has in common. Where nothing is drawn, one replicate stands for all."""

    breed_freq: Floats  # [replicate, breed, locus]: what unknown genotypes are drawn around
    weight: Floats  # [replicate, breed, locus]: what that counts for on a farm, in alleles
    bulls: Words  # [replicate, word, bull]: today's, then the new ones
    team_freq: Floats  # [replicate, team, breed, locus]
    population_freq: Floats  # [replicate, year, breed, locus]: at the census before that year
    bull_freq: Floats  # [year − 1, breed, locus]: the mean of team_freq
    merit_lost: Floats  # [replicate, year − 1, breed]: by the team's new bulls, through their genotypes
    carriers_bought: Floats  # [year of entry, breed]: share of the new bulls who carry a penalised allele
    fewest_cows: Ints  # [replicate, breed]: in the nucleus, at its smallest


class Totals(NamedTuple):
    """Sums over farms, within each replicate. Affected conceptions and events are in AFFECTED_UNIT."""

    head: Ints  # [replicate, year, herd]
    counts: Ints  # [replicate, MAIN, REPLACEMENT, HOMOZYGOTES or AFFECTED, year, locus]
    events: Ints  # [replicate, year, CONCEPTIONS, TESTED or CULLED]

    @property
    def conceptions(self) -> Floats:
        """[replicate, year]: the number to be expected from that year's cows."""
        return self.events[:, :, CONCEPTIONS].astype(float) * AFFECTED_UNIT

    @property
    def tested(self) -> Floats:
        """[replicate, year]: the animals whose test is paid for, as kernel/genotyping.py counts them."""
        return self.events[:, :, TESTED].astype(float) * AFFECTED_UNIT

    @property
    def culled(self) -> Floats:
        """[replicate, year]: the cows who would have stayed but for `cull_carriers`."""
        return self.events[:, :, CULLED].astype(float) * AFFECTED_UNIT

    def add(self, other: "Totals") -> None:
        """Add the totals of `other` farms to these, in place."""
        for mine, theirs in zip(self, other, strict=True):
            mine += theirs


def alleles_and_head(totals: Totals) -> tuple[Ints, Ints]:
    """The unwanted alleles [replicate, year, locus] and the animals [replicate, year] of both herds."""
    return totals.counts[:, MAIN] + totals.counts[:, REPLACEMENT], totals.head.sum(axis=2)


def last_excusable(first: Ints, years: int) -> Ints:
    """The last year in which a frequency may be above a threshold again without counting as a return.

    A fluctuation within two years of the first passage is no return, and neither is one that ends before the
    last third of the run.

    Args:
        first: The year in which the frequency first reached the threshold.
        years: The length of the run.

    Returns:
        That year, for each entry of `first`.
    """
    return np.maximum(first + 2, (2 * years - 1) // 3)
