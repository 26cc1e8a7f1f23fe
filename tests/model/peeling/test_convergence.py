"""The rounds of peeling settle, and do not end before they have."""

import numpy as np
import pytest

from benchmarks.herd_book import NOBODY, Breeders, SimulatedHerdBook, young_stock_on_some_farms
from herdsim.model.peeling import inference
from herdsim.model.peeling.cohorts import sort_into_cohorts
from herdsim.model.peeling.parentage import ParentageError


def peeled(book, tested):
    """For each locus: the last round's change, and the mean dosage of the untested animals of today."""
    labels = (book.born.astype(np.int16), book.male, book.breed.astype(np.int16), book.farm.astype(np.int32))
    pedigree, row = sort_into_cohorts(book.parents.astype(np.int32), *labels, tested | book.present, tested)
    results = []
    for truth in book.dosages.T:
        observations = inference.Observations(row[tested], np.eye(3)[truth[tested]])
        locus = inference.peel_locus(pedigree, observations, 0, ParentageError(0.05, 30))
        results.append((locus.last_change, locus.terms.dosage[row[book.present & ~tested]].mean()))
    return np.transpose(results)


def test_the_rounds_do_not_swing_in_a_deep_pedigree_with_only_young_stock_tested():
    rng = np.random.default_rng(1)
    book = SimulatedHerdBook(rng, np.full((1, 4), 0.3), False, Breeders(farms=100, years=40))
    young = book.present & (book.born >= book.year - 2)
    change, _ = peeled(book, young_stock_on_some_farms(book, rng) | young)
    assert (change < inference.TOLERANCE).all()


def test_the_many_tested_animals_do_not_hide_that_the_few_untested_are_still_changing(monkeypatch):
    rng = np.random.default_rng(1)
    book = SimulatedHerdBook(
        rng, np.array([[0.02] * 6, [0] * 6]), False, Breeders(farms=90, years=10, crosses=True)
    )
    book.parents[:, 1] = NOBODY
    tested = book.male | (book.present & (rng.random(len(book.male)) > 0.02))
    _, as_ended = peeled(book, tested)
    tolerance = inference.TOLERANCE
    monkeypatch.setattr(inference, "TOLERANCE", 0)
    monkeypatch.setattr(inference, "MAX_ROUNDS", 30)
    _, settled = peeled(book, tested)
    # A change of TOLERANCE that shrinks by a fifth in each round adds up to five times as much.
    assert as_ended == pytest.approx(settled, rel=5 * tolerance)
