"""A population's pedigree and tests → what peeling infers of its untested animals, one locus at a time.

The present animals and the catalogue's bulls are numbered together here: the animals, then the bulls.
"""

import math
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.loci import MISSING
from herdsim.model.arrays import SAMPLES_AT_ONCE, UNKNOWN, Flags, Floats, Ints, UntestedAtLocus, Words
from herdsim.model.kernel.genes import words_for
from herdsim.model.kernel.keys import key_of
from herdsim.model.peeling.cohorts import Members, Rows, sort_into_cohorts, sum_members
from herdsim.model.peeling.compiled import TESTED, carrier_chances, genotype_probabilities
from herdsim.model.peeling.inference import Observations, PeeledLocus, peel_locus
from herdsim.model.peeling.parentage import ParentageError, estimate_parentage_error
from herdsim.model.peeling.sampling import sample_genotypes, sum_samples
from herdsim.model.peeling.tracing import Contributions, trace_contributions
from herdsim.model.untested import missing_calls, untested_at_locus
from herdsim.planning.subsampling import sampling_weights
from herdsim.population.counting import any_call
from herdsim.population.population import Population

MOST_PAIRS = 200_000  # of cow and sire, in estimating the share of wrong sires
BULLS_NAMED = 10  # for each locus, as sources and as worth testing
ROWS_AT_ONCE = 4096  # turned into columns, to stay in the processor's cache
CALF_CROP = 0.25  # next year's heifer calves, as a share of today's animals

# Replicates beyond the number of joint samples use them again.
FEWEST_SAMPLES = 256  # a plan's pilot simulation may have more replicates than the run
MANY_ANIMALS = 100_000  # beyond this, samples take too long to draw any to spare
MOST_SAMPLES = 2048
MOST_SAMPLE_BYTES = 2.5e9  # but SAMPLES_AT_ONCE are drawn in any case


class NamedBulls(NamedTuple):
    """Each as [bull], best first."""

    rows: Ints  # of `Population.pedigree`
    tested: Flags
    p_carrier: Floats
    share: Floats


class InferredLocus(NamedTuple):
    untested: UntestedAtLocus
    listed_freq: Floats  # [sample, breed]: among the present animals; NaN for a breed with none
    from_breed: float  # how much of the present animals' genes only the breed's frequency speaks for, in head
    sire_error: float  # the share of wrong sires, as this locus has it
    error_from_calls: bool  # whether that share rests on the calls more than on an assumption
    last_change: float  # as in `PeeledLocus`
    sources: NamedBulls  # with their share of today's unwanted alleles
    worth_testing: NamedBulls  # with their share of the genes of today's animals and of the next calves


class PedigreeAnalysis:
    """A population's pedigree, made ready for peeling any of its loci."""

    def __init__(self, population: Population, parentage_error: float | None) -> None:
        """`parentage_error` is the share of cows' recorded sires that are wrong, or None to estimate it."""
        pedigree = population.pedigree
        assert pedigree is not None
        self.population = population
        self._stated = pl.concat(
            [
                _in_pedigree(population.chances, pedigree.animal_rows),
                _in_pedigree(population.bull_chances, pedigree.bull_rows),
                pedigree.relative_chances,
            ]
        )
        weights = sampling_weights(population)
        sampled = pedigree.animal_rows[weights > 0]
        stated_rows = self._stated["row"].to_numpy()
        wanted = np.zeros(len(pedigree), np.bool_)
        for rows in (sampled, pedigree.bull_rows, pedigree.relative_rows, stated_rows):
            wanted[rows] = True
        tables = [
            (rows, codes, missing_calls(codes) < codes.shape[1])
            for rows, codes in (
                (pedigree.animal_rows, population.codes),
                (pedigree.bull_rows, population.bull_codes),
                (pedigree.relative_rows, pedigree.relative_codes),
            )
        ]
        observed = np.zeros(len(pedigree), np.bool_)
        observed[stated_rows] = True
        for rows, _, has_a_call in tables:
            observed[rows[has_a_call]] = True
        parents = np.stack([pedigree.sire, pedigree.dam], axis=1)
        self._pedigree, self._row_of = sort_into_cohorts(
            parents, pedigree.birth_year, pedigree.male, pedigree.breed, pedigree.farm, wanted, observed
        )

        # The codes of the pedigree's core, as [locus, animal].
        core_codes = np.full((self._pedigree.core_size, len(population.loci)), MISSING, np.int8)
        for rows, codes, has_a_call in tables:
            kept = np.flatnonzero(has_a_call & (self._row_of[rows] != UNKNOWN))
            core_codes[self._row_of[rows[kept]]] = codes.take(kept, axis=0)
        self._core_codes = _by_locus(core_codes)
        self._asked_for = self._row_of[np.concatenate([pedigree.animal_rows, pedigree.bull_rows])]
        self._present = self._row_of[sampled]
        self._weights = weights[weights > 0]
        self._bulls = np.flatnonzero(pedigree.male & (self._row_of != UNKNOWN))
        self._present_by_breed = self._by_breed()
        self._error = _parentage_error(population, parentage_error)

    def probabilities(self, locus: int) -> UntestedAtLocus:
        """The untested animals' and bulls' probabilities at one `locus`, and nothing else."""
        untested = self._untested(locus)
        return untested_at_locus(
            untested, carrier_chances(self._peel(locus).terms, self._asked_for[untested])
        )

    def infer(self, locus: int, samples: int, seed: int) -> InferredLocus:
        """Peel one locus.

        Args:
            locus: Its position in `Population.loci`. The result does not depend on which others are peeled.
            samples: How many joint samples to draw, as `sample_count` gives it.
            seed: The run's.
        """
        peeled = self._peel(locus)
        untested = self._untested(locus)
        rows = self._asked_for[untested]
        key = key_of(seed, "pedigree", self.population.loci[locus].name)
        drawn, listed_freq = self._joint_samples(peeled, rows, samples, key)
        contributions = trace_contributions(self._pedigree, peeled, self._present, self._weights)
        return InferredLocus(
            untested_at_locus(untested, carrier_chances(peeled.terms, rows), drawn),
            listed_freq,
            contributions.from_pools,
            peeled.rules.sire_error,
            self._error.from_calls,
            peeled.last_change,
            self._sources(peeled, contributions),
            self._worth_testing(peeled, contributions),
        )

    def _peel(self, locus: int) -> PeeledLocus:
        death = self.population.loci[locus].death
        return peel_locus(self._pedigree, self._observations(locus, death), death, self._error)

    def _untested(self, locus: int) -> Flags:
        tables = (self.population.codes, self.population.bull_codes)
        return np.concatenate([codes[:, locus] for codes in tables]) == MISSING

    def _joint_samples(self, peeled: PeeledLocus, rows: Rows, samples: int, key: int) -> tuple[Words, Floats]:
        """`UntestedAtLocus.samples` for these `rows`, and `InferredLocus.listed_freq`."""
        head = self._present_by_breed.total[0]
        drawn = np.empty((samples // SAMPLES_AT_ONCE, len(rows), 2), np.uint64)
        alleles = np.empty((len(drawn), SAMPLES_AT_ONCE, len(head)))
        alleles[:] = sum_members(peeled.terms.dosage, self._present_by_breed, 0).T
        any_unlisted = self.population.head.sum() > len(self.population.codes)
        if len(rows):
            for block in range(len(drawn)):
                of_all = sample_genotypes(self._pedigree, peeled, key_of(key, block))
                of_all.take(rows, axis=0, out=drawn[block], mode="clip")  # the default mode copies twice
                if any_unlisted:  # only they are drawn from this frequency
                    alleles[block] = sum_samples(of_all, self._present_by_breed, 0).T
                del of_all  # before the next block's are made
        return drawn, alleles.reshape(samples, len(head)) / np.where(head > 0, 2 * head, np.nan)

    def _observations(self, locus: int, death: float) -> Observations:
        codes = self._core_codes[locus]
        called = np.flatnonzero(codes != MISSING)
        stated = self._stated.filter(locus=locus)
        one = stated["carrier"].to_numpy()
        two = stated["homozygous"].to_numpy()
        if death == 1:  # she lived, so whatever she is said to carry is one copy
            one = one + two
            two = np.zeros_like(two)
        of_tested = np.eye(3).take(1 - codes[called], axis=0)
        of_stated = np.stack([np.maximum(1 - one - two, 0), one, two], axis=1)
        rows = np.concatenate([called, self._row_of[stated["row"].to_numpy()]], dtype=np.int32)
        return Observations(rows, np.concatenate([of_tested, of_stated]))

    def _by_breed(self) -> Members:
        breeds = max(len(self.population.breeds), 1)
        breed = self._pedigree.breed[self._present]
        first = np.append(0, np.bincount(breed, minlength=breeds).cumsum())
        order = np.argsort(breed, kind="stable")
        head = np.bincount(breed, self._weights, breeds).astype(float)
        return Members(first, self._present[order], self._weights[order], head[None])

    def _sources(self, peeled: PeeledLocus, contributions: Contributions) -> NamedBulls:
        """The bulls through whom most of today's unwanted alleles came."""
        share = contributions.copies[self._row_of[self._bulls]] / max(contributions.all_copies, 1e-300)
        return self._best(peeled, share, share)

    def _worth_testing(self, peeled: PeeledLocus, contributions: Contributions) -> NamedBulls:
        """The untested bulls whose genotype adds the most variance to the population's frequency."""
        assert self.population.pedigree is not None
        rows = self._row_of[self._bulls]
        genes = contributions.untested_genes[rows] / len(self.population.codes)
        genes[np.searchsorted(self._bulls, self.population.pedigree.bull_rows)] += (
            CALF_CROP / 2 * self.population.bulls["share"].to_numpy()
        )
        share = genes / (1 + CALF_CROP)
        probabilities = genotype_probabilities(peeled.terms, rows)
        variance = probabilities @ [0, 1, 4] - (probabilities @ [0, 1, 2]) ** 2
        return self._best(peeled, share * np.sqrt(np.maximum(variance, 0)), share)

    def _best(self, peeled: PeeledLocus, score: Floats, share: Floats) -> NamedBulls:
        best = np.argsort(-score, kind="stable")[:BULLS_NAMED]
        best = best[score[best] > 1e-5]
        rows = self._row_of[self._bulls[best]]
        p_carrier = 1 - genotype_probabilities(peeled.terms, rows)[:, 0]
        return NamedBulls(self._bulls[best], peeled.terms.status[rows] == TESTED, p_carrier, share[best])


def infer_loci(
    population: Population, parentage_error: float | None, samples: int, seed: int = 0
) -> list[InferredLocus]:
    """Every locus in one process, or none if there is no pedigree. The arguments are `PedigreeAnalysis`'s."""
    if population.pedigree is None:
        return []
    analysis = PedigreeAnalysis(population, parentage_error)
    return [analysis.infer(locus, samples, seed) for locus in range(len(population.loci))]


def sample_count(population: Population, replicates: int) -> int:
    """How many joint samples a run draws: one for each replicate, as far as memory allows."""
    sampled = int(lacks_a_call(population).sum())
    affordable = MOST_SAMPLE_BYTES / (8 * words_for(len(population.loci)) * max(sampled, 1))
    blocks = math.ceil(min(max(replicates, FEWEST_SAMPLES), MOST_SAMPLES) / SAMPLES_AT_ONCE)
    if len(population.codes) > MANY_ANIMALS:
        blocks = min(blocks, math.ceil(replicates / SAMPLES_AT_ONCE))
    return SAMPLES_AT_ONCE * max(1, min(blocks, int(affordable // SAMPLES_AT_ONCE)))


def lacks_a_call(population: Population) -> Flags:
    """For each animal and then each bull, whether some locus has no call."""
    return np.concatenate([missing_calls(codes) > 0 for codes in (population.codes, population.bull_codes)])


def _parentage_error(population: Population, stated: float | None) -> ParentageError:
    """The share of wrong sires: as `stated`, or from the tested present animals of tested sires."""
    if stated is not None:
        return ParentageError(stated)
    pedigree = population.pedigree
    assert pedigree is not None
    males = pedigree.male[pedigree.relative_rows]
    sire_codes = np.concatenate([population.bull_codes, pedigree.relative_codes[males]])
    code_row = np.full(len(pedigree) + 1, UNKNOWN, np.int32)  # the last is for an unknown sire
    called = np.flatnonzero(any_call(sire_codes))
    code_row[np.concatenate([pedigree.bull_rows, pedigree.relative_rows[males]])[called]] = called
    sire = code_row[pedigree.sire[pedigree.animal_rows]]
    daughters = np.flatnonzero((sire != UNKNOWN) & (missing_calls(population.codes) < len(population.loci)))
    daughters = daughters[:: len(daughters) // MOST_PAIRS + 1]
    rows = pedigree.animal_rows[daughters]
    group = pedigree.birth_year[rows].astype(np.int64) << 16 | (pedigree.breed[rows] + 1)
    return estimate_parentage_error(population.codes[daughters], sire_codes[sire[daughters]], group)


def _in_pedigree(chances: pl.DataFrame, rows: NDArray[np.int32]) -> pl.DataFrame:
    return chances.with_columns(row=pl.Series(rows[chances["row"].to_numpy()], dtype=pl.Int64))


def _by_locus(codes: NDArray[np.int8]) -> NDArray[np.int8]:
    """From [animal, locus] to [locus, animal]."""
    columns = np.empty(codes.shape[::-1], np.int8)
    for start in range(0, len(codes), ROWS_AT_ONCE):
        columns[:, start : start + ROWS_AT_ONCE] = codes[start : start + ROWS_AT_ONCE].T
    return columns
