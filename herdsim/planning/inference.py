"""A population's pedigree and tests → what peeling infers of its untested animals, one locus at a time.

The present animals and the catalogue's bulls are numbered together here: the animals, then the bulls.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.loci import MISSING
from herdsim.model.arrays import UNKNOWN, Flags, Floats, Ints, Words
from herdsim.model.kernel.genes import words_for
from herdsim.model.kernel.keys import key_of
from herdsim.model.peeling.cohorts import Members, sort_into_cohorts, sum_members
from herdsim.model.peeling.compiled import TESTED, genotype_probabilities
from herdsim.model.peeling.inference import (
    Observations,
    PeeledLocus,
    PreparedPedigree,
    peel_locus,
    prepare_pedigree,
)
from herdsim.model.peeling.parentage import ParentageError, estimate_parentage_error
from herdsim.model.peeling.sampling import SAMPLES_AT_ONCE, pack_samples, sample_dosages
from herdsim.model.peeling.tracing import Contributions, trace_contributions
from herdsim.planning.subsampling import sampling_weights
from herdsim.population.counting import any_call
from herdsim.population.population import Population

MOST_PAIRS = 200_000  # of cow and sire, in estimating the share of wrong sires
BULLS_NAMED = 10  # for each locus, as sources and as worth testing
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
    untested: NDArray[np.int32]  # the animals and bulls with no call
    probabilities: NDArray[np.float32]  # [at least one or two unwanted alleles, untested]
    samples: Words  # [block of samples, untested, at least one or two], with a bit for each sample
    listed_freq: Floats  # [sample, breed]: among the present animals; NaN for a breed with none
    from_breed: float  # how much of the present animals' genes only the breed's frequency speaks for, in head
    sire_error: float  # the share of wrong sires, as this locus has it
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
        wanted = np.zeros(len(pedigree), np.bool_)
        for rows in (sampled, pedigree.bull_rows, pedigree.relative_rows, self._stated["row"].to_numpy()):
            wanted[rows] = True
        parents = np.stack([pedigree.sire, pedigree.dam], axis=1)
        whole, self._row_of = sort_into_cohorts(
            parents, pedigree.birth_year, pedigree.male, pedigree.breed, pedigree.farm, wanted
        )

        # Everyone who has a call, as rows of the sorted pedigree, and their codes as [locus, animal].
        called_rows = []
        called_codes = []
        for rows, codes in (
            (pedigree.animal_rows, population.codes),
            (pedigree.bull_rows, population.bull_codes),
            (pedigree.relative_rows, pedigree.relative_codes),
        ):
            kept = np.flatnonzero(any_call(codes) & (self._row_of[rows] != UNKNOWN))
            called_rows.append(self._row_of[rows[kept]])
            called_codes.append(codes[kept])
        order = np.argsort(np.concatenate(called_rows))
        self._called_rows = np.concatenate(called_rows)[order].astype(np.int64)
        self._called_codes = np.ascontiguousarray(np.concatenate(called_codes)[order].T)
        observed = np.zeros(len(whole.male), np.bool_)
        observed[self._called_rows] = True
        observed[self._row_of[self._stated["row"].to_numpy()]] = True

        self._pedigree: PreparedPedigree = prepare_pedigree(whole, observed)
        self._asked_for = self._row_of[np.concatenate([pedigree.animal_rows, pedigree.bull_rows])]
        order = np.argsort(self._row_of[sampled])
        self._present = self._row_of[sampled][order].astype(np.int64)
        self._weights = weights[weights > 0][order]
        self._bulls = np.flatnonzero(pedigree.male & (self._row_of != UNKNOWN))
        self._present_by_breed = self._by_breed()
        self._error = parentage_error_of(population, parentage_error)

    def infer(self, locus: int, samples: int = 0, seed: int = 0) -> InferredLocus:
        """Peel one locus.

        Args:
            locus: Its position in `Population.loci`. The result does not depend on which others are peeled.
            samples: How many joint samples to draw, as `sample_count` gives it.
            seed: The run's.
        """
        described = self.population.loci[locus]
        death = described.death
        peeled = peel_locus(self._pedigree, self._observations(locus, death), death, self._error)
        # The offspring's factors are the largest of the terms, and are needed only while peeling.
        peeled = peeled._replace(terms=peeled.terms._replace(to_parent=np.zeros((0, 2, 3))))
        codes = np.concatenate([self.population.codes[:, locus], self.population.bull_codes[:, locus]])
        untested = np.flatnonzero(codes == MISSING).astype(np.int32)
        rows = self._asked_for[untested].astype(np.int64)

        packed, listed_freq = self._joint_samples(
            peeled, rows, samples, key_of(seed, "pedigree", described.name)
        )
        contributions = trace_contributions(self._pedigree.whole, peeled, self._present, self._weights)
        return InferredLocus(
            untested,
            _at_least(genotype_probabilities(peeled.terms, rows)),
            packed,
            listed_freq,
            contributions.from_pools,
            peeled.rules.sire_error,
            peeled.last_change,
            self._sources(peeled, contributions),
            self._worth_testing(peeled, contributions),
        )

    def _joint_samples(self, peeled: PeeledLocus, rows: Ints, samples: int, key: int) -> tuple[Words, Floats]:
        """`InferredLocus.samples` for these `rows`, and its `listed_freq`."""
        head = self._present_by_breed.total[0]
        packed = np.empty((samples // SAMPLES_AT_ONCE, len(rows), 2), np.uint64)
        alleles = np.empty((len(packed), SAMPLES_AT_ONCE, len(head)))
        alleles[:] = sum_members(peeled.terms.dosage, self._present_by_breed, 0).T
        any_unlisted = self.population.head.sum() > len(self.population.codes)
        if len(rows):
            for block in range(len(packed)):
                dosages = sample_dosages(self._pedigree, peeled, key_of(key, block))
                packed[block] = pack_samples(dosages, rows)
                if any_unlisted:  # only they are drawn from this frequency
                    alleles[block] = sum_members(dosages, self._present_by_breed, 0).T
                del dosages  # before the next block's are made
        return packed, alleles.reshape(samples, len(head)) / np.where(head > 0, 2 * head, np.nan)

    def _observations(self, locus: int, death: float) -> Observations:
        codes = self._called_codes[locus]
        called = np.flatnonzero(codes != MISSING)
        stated = self._stated.filter(locus=locus)
        one = stated["carrier"].to_numpy()
        two = stated["homozygous"].to_numpy()
        if death == 1:  # she lived, so whatever she is said to carry is one copy
            one = one + two
            two = np.zeros_like(two)
        of_tested = np.eye(3).take(1 - codes[called], axis=0)
        of_stated = np.stack([np.maximum(1 - one - two, 0), one, two], axis=1)
        rows = np.concatenate([self._called_rows[called], self._row_of[stated["row"].to_numpy()]])
        return Observations(rows, np.concatenate([of_tested, of_stated]))

    def _by_breed(self) -> Members:
        breeds = max(len(self.population.breeds), 1)
        breed = self._pedigree.whole.breed[self._present]
        first = np.append(0, np.bincount(breed, minlength=breeds).cumsum())
        order = np.argsort(breed, kind="stable")
        head = np.bincount(breed, self._weights, breeds).astype(float)
        return Members(first, self._present[order].astype(np.int32), self._weights[order], head[None])

    def _sources(self, peeled: PeeledLocus, contributions: Contributions) -> NamedBulls:
        """The bulls through whom most of today's unwanted alleles came."""
        total = (peeled.terms.dosage[self._present, 0] * self._weights).sum()
        share = contributions.copies[self._row_of[self._bulls]] / max(total, 1e-300)
        return self._best(peeled, share, share)

    def _worth_testing(self, peeled: PeeledLocus, contributions: Contributions) -> NamedBulls:
        """The untested bulls whose genotype adds the most variance to the population's frequency."""
        assert self.population.pedigree is not None
        genes = contributions.untested_genes / len(self.population.codes)
        genes[self._asked_for[len(self.population.codes) :]] += (
            CALF_CROP / 2 * self.population.bulls["share"].to_numpy()
        )
        rows = self._row_of[self._bulls].astype(np.int64)
        share = genes[rows] / (1 + CALF_CROP)
        probabilities = genotype_probabilities(peeled.terms, rows)
        variance = probabilities @ [0, 1, 4] - (probabilities @ [0, 1, 2]) ** 2
        return self._best(peeled, share * np.sqrt(np.maximum(variance, 0)), share)

    def _best(self, peeled: PeeledLocus, score: Floats, share: Floats) -> NamedBulls:
        best = np.argsort(-score, kind="stable")[:BULLS_NAMED]
        best = best[score[best] > 1e-5]
        rows = self._row_of[self._bulls[best]].astype(np.int64)
        p_carrier = 1 - genotype_probabilities(peeled.terms, rows)[:, 0]
        return NamedBulls(self._bulls[best], peeled.terms.status[rows] == TESTED, p_carrier, share[best])


def infer_loci(
    population: Population, parentage_error: float | None, samples: int = 0, seed: int = 0
) -> list[InferredLocus]:
    """Every locus in one process, or none if there is no pedigree. The arguments are `PedigreeAnalysis`'s."""
    if population.pedigree is None:
        return []
    analysis = PedigreeAnalysis(population, parentage_error)
    return [analysis.infer(locus, samples, seed) for locus in range(len(population.loci))]


def peeled_probabilities(
    population: Population, inferred: Sequence[InferredLocus]
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Of all the animals, and of all the bulls, as [locus, at least one or two unwanted alleles, animal]."""
    head = len(population.codes)
    animals = np.empty((len(inferred), 2, head), np.float32)
    bulls = np.empty((len(inferred), 2, len(population.bull_codes)), np.float32)
    for locus, each in enumerate(inferred):
        codes = np.concatenate([population.codes[:, locus], population.bull_codes[:, locus]])
        for copies, chances in enumerate(np.array([codes < 1, codes < 0], np.float32)):
            chances[each.untested] = each.probabilities[copies]
            animals[locus, copies] = chances[:head]
            bulls[locus, copies] = chances[head:]
    return animals, bulls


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
    return np.concatenate(
        [codes.min(axis=1, initial=0) == MISSING for codes in (population.codes, population.bull_codes)]
    )


def parentage_error_of(population: Population, stated: float | None) -> ParentageError:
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
    daughters = np.flatnonzero((sire != UNKNOWN) & any_call(population.codes))
    daughters = daughters[:: len(daughters) // MOST_PAIRS + 1]
    rows = pedigree.animal_rows[daughters]
    group = pedigree.birth_year[rows].astype(np.int64) << 16 | (pedigree.breed[rows] + 1)
    return estimate_parentage_error(population.codes[daughters], sire_codes[sire[daughters]], group)


def _in_pedigree(chances: pl.DataFrame, rows: NDArray[np.int32]) -> pl.DataFrame:
    return chances.with_columns(row=pl.Series(rows[chances["row"].to_numpy()], dtype=pl.Int64))


def _at_least(probabilities: Floats) -> NDArray[np.float32]:
    """From [animal, dosage] to [at least one or two unwanted alleles, animal]."""
    return np.stack([probabilities[:, 1] + probabilities[:, 2], probabilities[:, 2]], dtype=np.float32)
