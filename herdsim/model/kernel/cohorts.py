"""A herd as birth cohorts, each kept in random order, with running tallies of their genotypes.

Animals of one age run the same risks, and their cohort is in random order, so a random k of them are simply
its last k. That turns a draw for every animal into one binomial draw for the cohort.

Cohorts are numbered from the oldest possible: cohort 0 is aged MAX_AGE in year 0.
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

# The entries of `Herd.state`. They are in an array because a kernel cannot change a tuple's fields.
OLDEST = 0  # the first cohort that may have animals
END = 1  # one past the last such cohort
HEAD = 2  # the number of animals
CAP = 3  # the most that there is room for

Places = NDArray[np.uint32]


class Herd(NamedTuple):
    """The cows or the heifers of one farm.

    The main herd has a single tally. The replacement herd has one for each cohort, which is quicker where
    most of a cohort moves on together.
    """

    stride: int  # cohort c starts at place c × stride
    tally_step: int  # cohort c is counted in tallies[c × tally_step], so 0 gives them a single tally
    animals: Words  # [word, place]
    size: Ints  # [cohort]
    tallies: NDArray[np.int32]  # [tally, word, bit]
    state: Ints  # [OLDEST, END, HEAD or CAP]
    tally: Tally  # of the whole herd; with a tally for each cohort, as of the last `sum_tallies`


def new_herd(places: int, words: int, rows: int, years: int, tally_each_cohort: bool) -> Herd:
    """Allocate a herd.

    Args:
        places: The most animals that it will hold.
        words: The words of a genotype.
        rows: The words of an animal: her genotype and any record.
        years: The length of the run.
        tally_each_cohort: True for a replacement herd.

    Returns:
        The herd, which `start_herd` must fill before any other use.
    """
    cohorts = MAX_AGE + years + 1
    odd_blocks = (places // BLOCK + 2) | 1  # an odd number spreads the cohorts over the processor's cache
    stride = odd_blocks * BLOCK
    tally_step = int(tally_each_cohort)
    tallies = aligned((1 + cohorts * tally_step, words, 64), np.int32)
    counts = np.empty(4 + cohorts, np.int64)
    return Herd(
        stride=stride,
        tally_step=tally_step,
        animals=aligned((rows, cohorts * stride), U),
        size=counts[4:],
        tallies=tallies[tally_step:],
        state=counts[:4],
        tally=tallies[0],
    )


@inlined
def cohort_of(age: int, year: int) -> int:
    """The cohort of the animals who have this `age` at the census of this `year`."""
    return MAX_AGE + year - age


@inlined
def age_of(cohort: int, year: int) -> int:
    """The age of a `cohort` at the census of this `year`."""
    return MAX_AGE + year - cohort


@inlined
def end_of(herd: Herd, cohort: int) -> int:
    """The place in the `herd` just after the last animal of a `cohort`."""
    return cohort * herd.stride + herd.size[U(cohort)]


@helper
def start_herd(
    herd: Herd,
    genotypes: Words,
    ages: Ints,
    first: Any,
    head: Any,
    records: Words,
    first_record: Any,
    swaps: Places,
    key: Key,
) -> None:
    """Empty a herd and fill it with its animals of year 0, whose number becomes its cap.

    Args:
        herd: The herd.
        genotypes: [word, animal]: of the whole farm.
        ages: [animal]: of the whole farm.
        first: The herd's first animal in those two.
        head: The number of its animals.
        records: [word, animal]: of several farms; no rows if the herd keeps no records.
        first_record: This farm's first animal in `records`.
        swaps: Working space.
        key: The random stream that orders each cohort.
    """
    for cohort in range(len(herd.size)):
        herd.size[cohort] = 0
    for cohort in range(len(herd.tallies)):
        clear(herd.tallies[cohort])

    herd_records = herd.animals[len(genotypes) :]
    animal = first
    while animal < first + head:  # copy one run of animals of the same age at a time
        start = animal
        cohort = cohort_of(ages[start], 0)
        animal = _end_of_run(ages, start, first + head)
        place = end_of(herd, cohort)
        copy_blocks(herd.animals, place, genotypes, start, animal - start)
        if len(records):
            copy_blocks(herd_records, place, records, first_record + start, animal - start)
        herd.size[cohort] += animal - start
    herd.state[OLDEST] = 0
    herd.state[END] = MAX_AGE + 1
    herd.state[HEAD] = head
    herd.state[CAP] = head
    drop_empty_cohorts(herd)

    for cohort in range(herd.state[OLDEST], herd.state[END]):
        start = cohort * herd.stride
        size = herd.size[cohort]
        shuffle(herd.animals, U(start), size, swaps, draw(key, cohort))
        count(herd.tallies[cohort * herd.tally_step], herd.animals, start, start + size, 1)


@inlined
def _end_of_run(ages: Ints, start: int, stop: int) -> int:
    """The first animal after `start` whose entry in `ages` is not the same as hers, or `stop` if none."""
    age = ages[U(start)]
    end = start + 1
    while end + 8 <= stop:  # eight at a time, as one vector
        differences = 0
        for animal in range(8):
            differences |= ages[U(end + animal)] ^ age
        if differences:
            break
        end += 8
    while end < stop and ages[U(end)] == age:
        end += 1
    return end


@inlined
def shuffle(animals: Words, start: Any, n: int, swaps: Places, key: Key) -> None:
    """Put the `n` `animals` from `start` on in random order, by Fisher–Yates. `swaps` is working space."""
    state = state_at(key, U(0))
    for step in range(U(n)):  # apart from the swapping, so that it can be vectorised
        swaps[step] = swap_partner(scramble(state), step, n)
        state += STEP
    apply_swaps(animals, start, U(0), U(n), swaps)


@inlined
def swap_partner(bits: Key, step: Any, n: int) -> Any:
    """The place that a `step` of a shuffle of `n` animals swaps with, from the high half of the `bits`."""
    return step + below(bits, np.uint32(U(n) - step))


@inlined
def apply_swaps(animals: Words, start: Any, first: Any, last: Any, swaps: Places) -> None:
    """Make steps `first` to `last` of a shuffle of the `animals` from `start` on, with the given `swaps`."""
    for word in range(len(animals)):
        row = animals[word, start:]
        for step in range(first, last):
            other = swaps[step]
            displaced = row[step]
            row[step] = row[other]
            row[other] = displaced


@inlined
def add_animals(herd: Herd, cohort: int, animals: Words, first: int, n: int, key: Key) -> None:
    """Add `n` of the `animals`, from `first` on, to a `cohort` of the `herd`.

    They must be in random order. The stream `key` mixes them with the animals who are already there.
    """
    _insert(herd, cohort, animals, first, n, key)
    count(herd.tallies[U(cohort * herd.tally_step)], animals, first, first + n, 1)


@inlined
def move_to_main(young: Herd, main: Herd, cohort: int, n: int, key: Key) -> None:
    """Move the last `n` of a `cohort` from the `young` herd to the `main` one, mixing them in by `key`."""
    start = cohort * young.stride
    staying = young.size[cohort] - n
    _insert(main, cohort, young.animals, start + staying, n, key)
    # Most of a cohort moves, so it is quicker to add its whole tally and take off those who stay.
    add_tally(main.tally, young.tallies[cohort], 1)
    clear(young.tallies[cohort])
    count(young.tallies[cohort], young.animals, start, start + staying, 1)
    add_tally(main.tally, young.tallies[cohort], -1)
    young.size[cohort] = staying
    young.state[HEAD] -= n


@inlined
def _insert(herd: Herd, cohort: int, animals: Words, first: int, n: int, key: Key) -> None:
    """Like `add_animals`, but leaving the tallies as they are."""
    start = cohort * herd.stride
    before = herd.size[U(cohort)]
    copy_blocks(herd.animals, start + before, animals, first, n)
    if before > 0:
        for newcomer in range(before, before + n):
            place = U(start + newcomer)
            other = U(start) + below(draw(key, newcomer), newcomer + 1)
            for word in range(len(animals)):
                row = herd.animals[word]
                displaced = row[place]
                row[place] = row[other]
                row[other] = displaced
    herd.size[U(cohort)] += n
    herd.state[OLDEST] = min(herd.state[OLDEST], cohort)
    herd.state[END] = max(herd.state[END], cohort + 1)
    herd.state[HEAD] += n


@inlined
def remove_heifers(young: Herd, cohort: int, n: int) -> None:
    """Remove the last `n` of a `cohort` from the `young` herd, which has a tally for each cohort."""
    end = end_of(young, cohort)
    count(young.tallies[U(cohort)], young.animals, end - n, end, -1)
    young.size[U(cohort)] -= n
    young.state[HEAD] -= n


@inlined
def remove_cows(main: Herd, leavers: Ints, space: Words) -> None:
    """Remove the last `leavers[cohort]` of each cohort from the `main` herd, which has a single tally.

    They are first gathered in the working `space`, since one long run is quicker to count than many short.
    """
    gone = 0
    for cohort in range(main.state[OLDEST], main.state[END]):
        main.size[U(cohort)] -= leavers[U(cohort)]
        # Copying a block even when nobody leaves spares a branch that is hard to predict.
        copy_blocks(space, gone, main.animals, end_of(main, cohort), max(leavers[U(cohort)], 1))
        gone += leavers[U(cohort)]
    count(main.tally, space, 0, gone, -1)
    main.state[HEAD] -= gone


@inlined
def drop_empty_cohorts(herd: Herd) -> None:
    """Move the `herd`'s OLDEST and END inwards past any empty cohorts, so that loops do not visit them."""
    while herd.state[OLDEST] < herd.state[END] and herd.size[U(herd.state[OLDEST])] == 0:
        herd.state[OLDEST] += 1
    while herd.state[OLDEST] < herd.state[END] and herd.size[U(herd.state[END] - 1)] == 0:
        herd.state[END] -= 1


@inlined
def sum_tallies(young: Herd) -> None:
    """Bring the tally of the whole `young` herd up to date from those of its cohorts."""
    clear(young.tally)
    for cohort in range(U(young.state[OLDEST]), U(young.state[END])):
        add_tally(young.tally, young.tallies[cohort], 1)


@inlined
def copy_herd(herd: Herd, animals: Words) -> None:
    """Copy the whole `herd` to the start of `animals`, with no gaps between its cohorts."""
    place = 0
    for cohort in range(herd.state[OLDEST], herd.state[END]):
        copy_blocks(animals, place, herd.animals, cohort * herd.stride, herd.size[U(cohort)])
        place += herd.size[U(cohort)]
