"""A herd as birth cohorts, each kept in random order.

Animals of one age run the same risks, so "k of them at random" is simply the last k. That turns a draw for
every animal into one binomial draw for the cohort.
"""

from typing import Any, NamedTuple

import numpy as np

from herdsim.limits import MAX_AGE
from herdsim.model.arrays import Ints, Words
from herdsim.model.genes import Tally, clear, count
from herdsim.model.jit import inlined
from herdsim.model.streams import Key, U, below, draw

OLDEST, END, HEAD = range(3)


class Herd(NamedTuple):
    cap: int
    animals: Words  # cohort c starts at place c × cap
    size: Ints  # [cohort]
    state: Ints  # the OLDEST cohort in use, the END of those in use, and the HEAD in all
    tally: Tally


def new_herd(cap: int, words: int, years: int) -> Herd:
    cohorts = MAX_AGE + years + 1
    animals = np.empty((words, cohorts * cap), U)
    return Herd(
        cap, animals, np.zeros(cohorts, np.int64), np.zeros(3, np.int64), np.zeros((words, 64), np.int32)
    )


@inlined
def cohort_of(age: int, year: int) -> int:
    return MAX_AGE + year - age


@inlined
def age_of(cohort: int, year: int) -> int:
    return MAX_AGE + year - cohort


@inlined
def end_of(herd: Herd, cohort: int) -> int:
    return cohort * herd.cap + herd.size[U(cohort)]


@inlined
def fill(herd: Herd, animals: Words, ages: Ints, first: int, key: Key) -> None:
    """Start the herd afresh from `cap` animals of any ages."""
    for cohort in range(len(herd.size)):
        herd.size[cohort] = 0
    for animal in range(first, first + herd.cap):
        _shuffle_in(herd, cohort_of(ages[animal], 0), animals, animal, draw(key, animal))
    herd.state[OLDEST], herd.state[END], herd.state[HEAD] = 0, MAX_AGE + 1, herd.cap
    trim(herd)
    clear(herd.tally)
    count(herd.tally, animals, first, first + herd.cap, 1)


@inlined
def add(herd: Herd, cohort: int, animals: Words, first: int, n: int, key: Key) -> None:
    """Add animals that are themselves in random order."""
    if n == 0:
        return
    if herd.size[cohort] == 0:
        for word in range(len(animals)):
            for i in range(n):
                herd.animals[word, U(cohort * herd.cap + i)] = animals[word, U(first + i)]
        herd.size[cohort] = n
    else:
        for i in range(n):
            _shuffle_in(herd, cohort, animals, first + i, draw(key, i))
    herd.state[OLDEST] = min(herd.state[OLDEST], cohort)
    herd.state[END] = max(herd.state[END], cohort + 1)
    herd.state[HEAD] += n
    count(herd.tally, animals, first, first + n, 1)


@inlined
def _shuffle_in(herd: Herd, cohort: int, animals: Words, animal: Any, bits: Key) -> None:
    end, place = U(end_of(herd, cohort)), U(cohort * herd.cap) + below(bits, herd.size[U(cohort)] + 1)
    for word in range(len(animals)):
        herd.animals[word, end] = herd.animals[word, place]
        herd.animals[word, place] = animals[word, U(animal)]
    herd.size[U(cohort)] += 1


@inlined
def remove_last(herd: Herd, cohort: int, n: int) -> None:
    end = end_of(herd, cohort)
    count(herd.tally, herd.animals, end - n, end, -1)
    herd.size[U(cohort)] -= n
    herd.state[HEAD] -= n


@inlined
def trim(herd: Herd) -> None:
    """Stop visiting the empty cohorts at either end."""
    while herd.state[OLDEST] < herd.state[END] and herd.size[herd.state[OLDEST]] == 0:
        herd.state[OLDEST] += 1
    while herd.state[OLDEST] < herd.state[END] and herd.size[herd.state[END] - 1] == 0:
        herd.state[END] -= 1
