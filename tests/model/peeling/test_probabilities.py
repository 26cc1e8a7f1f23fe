"""Peeling against exact enumeration, against theory, and compiled against plain."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.pedigree_bands import dosages_in
from herdsim.model.peeling import plain
from herdsim.model.peeling.cohorts import CORE, sort_into_cohorts
from herdsim.model.peeling.compiled import Inheritance, Scores, genotype_probabilities, peel_down, peel_up
from herdsim.model.peeling.inference import Observations, peel_locus, starting_terms
from herdsim.model.peeling.parentage import ParentageError
from herdsim.model.peeling.sampling import sample_genotypes

FREE, CARRIER, HOMOZYGOUS = np.eye(3).tolist()
OTHER_ERROR = 0.001


def individuals(parents, male, observed, freq, error):
    return [
        plain.Individual(
            tuple(
                plain.Parent(None if row < 0 else row, error if side == 0 and not his else OTHER_ERROR, freq)
                for side, row in enumerate(pair)
            ),
            seen,
        )
        for pair, his, seen in zip(parents, male, observed, strict=True)
    ]


def compiled(parents, male, observed, freq, error, death, rounds=10, damping=0.0):
    count = len(parents)
    nothing = np.zeros(count, np.int16)
    everyone = np.ones(count, bool)
    pedigree, row = sort_into_cohorts(
        np.array(parents, np.int32), nothing, np.array(male), nothing, nothing - 1, everyone, everyone
    )
    seen = [number for number, each in enumerate(observed) if each]
    probabilities = np.reshape([observed[number] for number in seen], (-1, 3))
    terms = starting_terms(pedigree, Observations(row[seen], probabilities))
    rules = Inheritance(float(death), error, OTHER_ERROR)
    odds, farms = np.full((pedigree.cohorts, 1, 2, 2), freq / (1 - freq)), np.ones(1)
    for number in range(rounds + 1):
        if number:
            peel_up(pedigree, rules, odds, farms, damping, terms, Scores(0 * odds, np.zeros(1), np.zeros(1)))
        for cohort in range(pedigree.cohorts):
            peel_down(pedigree, CORE, cohort, rules, odds[cohort], farms, terms)
    return genotype_probabilities(terms, row)


def enumerated(parents, male, observed, freq, error, death):
    """Sum the joint probability of every assignment of genotypes."""
    dosages = np.array(list(product(range(3), repeat=len(parents))))
    joint = np.ones(len(dosages))
    for animal, pair in enumerate(parents):
        gametes = []
        for side, parent in enumerate(pair):
            wrong = 1 if parent < 0 else error if side == 0 and not male[animal] else OTHER_ERROR
            gametes.append((1 - wrong) * dosages[:, parent] / 2 + wrong * freq)
        p, m = gametes
        own = dosages[:, animal]
        joint *= np.choose(own, [(1 - p) * (1 - m), p + m - 2 * p * m, p * m])
        joint *= np.array(observed[animal] or [1, 1, 1 - death])[own]
    return np.stack([joint @ (dosages == each) for each in range(3)], axis=1) / joint.sum()


@st.composite
def pedigrees(draw, loops, tests=(None, None, FREE, CARRIER, HOMOZYGOUS)):
    count = draw(st.integers(2, 8))
    male, parents, family = [draw(st.booleans()) for _ in range(count)], [], list(range(count))
    for animal in range(count):
        pair = []
        for sex in (True, False):
            choices = [x for x in range(animal) if male[x] == sex and (loops or family[x] != family[animal])]
            pair.append(draw(st.sampled_from([*choices, -1])))
            if pair[-1] >= 0:
                family = [family[animal] if each == family[pair[-1]] else each for each in family]
        parents.append(pair)
    observed = [draw(st.sampled_from(tests)) for _ in range(count)]
    return (
        parents,
        male,
        observed,
        draw(st.sampled_from([0.01, 0.2, 0.7])),
        draw(st.sampled_from([1e-4, 0.05])),
    )


@given(pedigrees(loops=False), st.sampled_from([0, 0.6, 1]))
def test_without_loops_peeling_equals_exact_enumeration(case, death):
    exact = enumerated(*case, death)
    by_hand = plain.peel(individuals(*case), death, rounds=10, correct_ascertainment=False)
    assert np.array(by_hand) == pytest.approx(exact, abs=1e-9)
    assert compiled(*case, 0) == pytest.approx(enumerated(*case, 0), abs=1e-9)


@given(
    pedigrees(loops=True, tests=(None, None, FREE, CARRIER, [0.5, 0.4, 0.1])), st.sampled_from([0, 0.6, 1])
)
def test_the_compiled_version_equals_the_plain_one(case, death):
    assert compiled(*case, death) == pytest.approx(
        np.array(plain.peel(individuals(*case), death, 10)), abs=1e-9
    )


def family(sire, daughters):
    """A sire and his daughters, whose dams are unknown."""
    return [[-1, -1]] + [[0, -1]] * len(daughters), [True] + [False] * len(daughters), [sire, *daughters]


def test_living_daughters_do_not_clear_their_sire_of_a_lethal():
    probabilities = compiled(*family(None, [None] * 5000), 0.1, 0.05, 1)
    assert probabilities[0, 1] == pytest.approx(2 * 0.1 / 1.1)
    assert not probabilities[:, 2].any()


def test_tested_daughters_of_a_lethal_carrier_show_that_he_is_one():
    """Half of them carry it, and a little more since the homozygotes are missing."""
    assert compiled(*family(None, [FREE, CARRIER] * 2500), 0.14, 0.05, 1)[0, 1] == pytest.approx(1)
    assert compiled(*family(None, ([FREE] * 6 + [CARRIER]) * 700), 0.14, 0.05, 1)[0, 0] == pytest.approx(1)


def test_a_lethal_falls_as_theory_says_in_an_untested_line():
    """q / (1 + q) in each generation of random mating."""
    parents = [[-1, -1]] * 4 + [[0, 1], [2, 3], [4, 5]]
    male = [True, False, True, False, True, False, False]
    freq = compiled(parents, male, [None] * 7, 0.25, OTHER_ERROR, 1)[[0, 4, 6], 1] / 2
    assert freq == pytest.approx([1 / 5, 1 / 6, 1 / 7], abs=0.0002)


def test_a_test_is_never_overruled():
    probabilities = compiled(*family(FREE, [CARRIER] * 400 + [HOMOZYGOUS]), 0.001, 1e-6, 1)
    assert probabilities[[0, 1, -1]].tolist() == [FREE, CARRIER, HOMOZYGOUS]


def test_a_stated_probability_is_kept_and_informs_relatives():
    assert compiled(*family(CARRIER, [[0.99, 0.01, 0]]), 0.05, 0.05, 1)[1, 1] == pytest.approx(0.01)
    assert compiled(*family([0.4, 0.6, 0], [None]), 1e-6, 1e-6, 1)[1, 1] == pytest.approx(0.3, abs=1e-4)
    assert compiled(*family(None, [[0.5, 0.5, 0]] * 20), 0.02, 0.05, 1)[0, 1] > 0.99
    assert compiled(*family([0.4, 0.6, 0], [FREE] * 30), 0.02, 0.05, 1)[0, 1] < 0.001


def test_stated_probabilities_that_only_repeat_the_pedigree_change_nothing():
    """A carrier's daughter at a half, and her five daughters by a free bull at a quarter."""
    parents = [[-1, -1], [-1, -1], [0, -1]] + [[1, 2]] * 5
    observed = [CARRIER, FREE, [0.5, 0.5, 0]] + [[0.75, 0.25, 0]] * 5
    probabilities = compiled(parents, [True] * 2 + [False] * 6, observed, 1e-4, 1e-4, 1)
    assert probabilities[2, 1] == pytest.approx(0.5, abs=0.001)


@given(
    pedigrees(loops=True, tests=(None, FREE, CARRIER, HOMOZYGOUS, [0.4, 0.6, 0])),
    st.sampled_from([0, 0.6, 1]),
    st.sampled_from([ParentageError(0), ParentageError(0.05, 30), ParentageError(1)]),
)
def test_any_tests_give_probabilities_and_samples_that_keep_to_them(case, death, error):
    """However they contradict the pedigree, and with the unknown parents' frequencies estimated."""
    parents, male, observed, *_ = case
    observed[0] = observed[0] or FREE
    nothing, seen = np.zeros(len(male), np.int16), np.array([each is not None for each in observed])
    pedigree, row = sort_into_cohorts(
        np.array(parents, np.int32),
        nothing,
        np.array(male),
        nothing,
        np.arange(len(male)) % 2,
        np.ones_like(seen),
        seen,
    )
    locus = peel_locus(
        pedigree, Observations(row[seen], np.array(list(filter(None, observed)))), death, error
    )
    probabilities = genotype_probabilities(locus.terms, row)
    assert probabilities.sum(axis=1) == pytest.approx(1)
    dosages = dosages_in(sample_genotypes(pedigree, locus, 1)[row])
    for number, each in enumerate(observed):
        if each in (FREE, CARRIER, HOMOZYGOUS):
            assert probabilities[number].tolist() == each
            assert (dosages[number] == each.index(1)).all()
        elif death == 1:
            assert dosages[number].max() < 2
