"""A herd as birth cohorts, each kept in random order, with running tallies of their genotypes.

Animals of one age run the same risks, so "k of them at random" is simply the last k. That turns a draw for
every animal into one binomial draw for the cohort.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.limits import MAX_AGE
from herdsim.model.arrays import Ints, Words
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.compiler.vectors import BLOCK, aligned
from herdsim.model.kernel.genes import Tally, add_tally, clear, copy_blocks, count
from herdsim.model.kernel.streams import STEP, Key, U, below, draw, scramble, state_at

OLDEST, END, HEAD, CAP = range(4)


class Herd(NamedTuple):
    stride: int  # cohort c starts at place c × stride
    apart: int  # 1 if each cohort has a tally of its own, which is worth it where whole cohorts move on
    animals: Words
    size: Ints  # [cohort]
    tallies: NDArray[np.int32]  # [cohort × apart, word, bit]
    state: Ints  # the OLDEST cohort in use, the END of those in use, the HEAD in all, and their CAP
    tally: Tally  # of all cohorts; if they are apart, as of the last call to `total`


def new_herd(places: int, words: int, years: int, apart: bool) -> Herd:
    """Room for a herd of up to `places`. An odd number of blocks spreads the cohorts over the cache."""
    cohorts, stride = MAX_AGE + years + 1, ((places // BLOCK + 2) | 1) * BLOCK
    tallies, counts = aligned((1 + cohorts * apart, words, 64), np.int32), np.empty(cohorts + 4, np.int64)
    animals = aligned((words, cohorts * stride), U)
    return Herd(stride, int(apart), animals, counts[4:], tallies[int(apart) :], counts[:4], tallies[0])


@inlined
def cohort_of(age: int, year: int) -> int:
    return MAX_AGE + year - age


@inlined
def age_of(cohort: int, year: int) -> int:
    return MAX_AGE + year - cohort


@inlined
def end_of(herd: Herd, cohort: int) -> int:
    return cohort * herd.stride + herd.size[U(cohort)]


@helper
def fill(
    herd: Herd, animals: Words, ages: Ints, first: Any, cap: Any, swaps: NDArray[np.uint32], key: Key
) -> None:
    """Start the herd afresh from `cap` animals of any ages."""
    for cohort in range(len(herd.size)):
        herd.size[cohort] = 0
    for cohort in range(len(herd.tallies)):
        clear(herd.tallies[cohort])
    animal, last = first, first + cap
    while animal < last:  # a run of one age at a time
        start, cohort = animal, cohort_of(ages[animal], 0)
        while animal < last and ages[U(animal)] == ages[U(start)]:
            animal += 1
        copy_blocks(herd.animals, end_of(herd, cohort), animals, start, animal - start)
        herd.size[cohort] += animal - start
    herd.state[OLDEST], herd.state[END], herd.state[HEAD], herd.state[CAP] = 0, MAX_AGE + 1, cap, cap
    trim(herd)
    for cohort in range(herd.state[OLDEST], herd.state[END]):
        start, n = cohort * herd.stride, herd.size[cohort]
        shuffle(herd.animals, U(start), n, U(0), U(n), swaps, draw(key, cohort))
        count(herd.tallies[cohort * herd.apart], herd.animals, start, start + n, 1)


@inlined
def shuffle(
    animals: Words, start: Any, n: int, first: Any, last: Any, swaps: NDArray[np.uint32], key: Key
) -> None:
    """Steps `first` to `last` of a Fisher–Yates shuffle of the `n` animals from `start` on."""
    state = state_at(key, first)
    for i in range(first, last):  # apart from the swapping, so that it can be vectorised
        swaps[i], state = partner(scramble(state), i, n), state + STEP
    swap(animals, start, first, last, swaps)


@inlined
def partner(bits: Key, i: Any, n: int) -> Any:
    """The place that step `i` of a shuffle swaps with, from the high half of `bits`."""
    return i + below(bits, np.uint32(U(n) - i))


@inlined
def swap(animals: Words, start: Any, first: Any, last: Any, swaps: NDArray[np.uint32]) -> None:
    for word in range(len(animals)):
        genes = animals[word, start:]
        for i in range(first, last):
            other = swaps[i]
            genes[i], genes[other] = genes[other], genes[i]


@inlined
def add(herd: Herd, cohort: int, animals: Words, first: int, n: int, key: Key) -> None:
    """Add animals that are themselves in random order."""
    _place(herd, cohort, animals, first, n, key)
    count(herd.tallies[U(cohort * herd.apart)], animals, first, first + n, 1)


@inlined
def move(source: Herd, target: Herd, cohort: int, n: int, key: Key) -> None:
    """Move a cohort's last `n` to the main herd. That is usually most of them, so the rest are recounted."""
    start, rest = cohort * source.stride, source.size[cohort] - n
    _place(target, cohort, source.animals, start + rest, n, key)
    add_tally(target.tally, source.tallies[cohort], 1)
    clear(source.tallies[cohort])
    count(source.tallies[cohort], source.animals, start, start + rest, 1)
    add_tally(target.tally, source.tallies[cohort], -1)
    source.size[cohort] = rest
    source.state[HEAD] -= n


@inlined
def _place(herd: Herd, cohort: int, animals: Words, first: int, n: int, key: Key) -> None:
    start, before = cohort * herd.stride, herd.size[U(cohort)]
    copy_blocks(herd.animals, start + before, animals, first, n)
    for i in range(before, before + n if before > 0 else 0):  # mix them with those already there
        place, other = U(start + i), U(start) + below(draw(key, i), i + 1)
        for word in range(len(animals)):
            genes = herd.animals[word]
            genes[place], genes[other] = genes[other], genes[place]
    herd.size[U(cohort)] += n
    herd.state[OLDEST] = min(herd.state[OLDEST], cohort)
    herd.state[END] = max(herd.state[END], cohort + 1)
    herd.state[HEAD] += n


@inlined
def remove_last(herd: Herd, cohort: int, n: int) -> None:
    """From a herd whose cohorts are tallied apart."""
    end = end_of(herd, cohort)
    count(herd.tallies[U(cohort)], herd.animals, end - n, end, -1)
    herd.size[U(cohort)] -= n
    herd.state[HEAD] -= n


@inlined
def remove_from_each(herd: Herd, leavers: Ints, space: Words) -> None:
    """Remove each cohort's last `leavers` from a herd with one tally. One long run is quicker to count."""
    gone = 0
    for cohort in range(herd.state[OLDEST], herd.state[END]):
        herd.size[U(cohort)] -= leavers[U(cohort)]
        copy_blocks(space, gone, herd.animals, end_of(herd, cohort), max(leavers[U(cohort)], 1))
        gone += leavers[U(cohort)]
    count(herd.tally, space, 0, gone, -1)
    herd.state[HEAD] -= gone


@inlined
def trim(herd: Herd) -> None:
    """Stop visiting the empty cohorts at either end."""
    while herd.state[OLDEST] < herd.state[END] and herd.size[U(herd.state[OLDEST])] == 0:
        herd.state[OLDEST] += 1
    while herd.state[OLDEST] < herd.state[END] and herd.size[U(herd.state[END] - 1)] == 0:
        herd.state[END] -= 1


@inlined
def total(herd: Herd) -> None:
    clear(herd.tally)
    for cohort in range(U(herd.state[OLDEST]), U(herd.state[END])):
        add_tally(herd.tally, herd.tallies[cohort], 1)


@inlined
def copy_herd(herd: Herd, animals: Words) -> None:
    """Copy the whole herd into one run."""
    place = 0
    for cohort in range(herd.state[OLDEST], herd.state[END]):
        copy_blocks(animals, place, herd.animals, cohort * herd.stride, herd.size[U(cohort)])
        place += herd.size[U(cohort)]
