"""Steps 1 to 3 of the year: cows leave, heifers are promoted in their place, and animals are bought."""

import numpy as np

from herdsim.model.arrays import (
    CULL_FIRST,
    DRAW_FIRST,
    FILL_FIRST,
    MAIN,
    REPLACEMENT,
    Floats,
    Ints,
    Words,
)
from herdsim.model.compiler.jit import helper, inlined
from herdsim.model.kernel.cohorts import (
    CAP,
    END,
    HEAD,
    OLDEST,
    Herd,
    add_animals,
    age_of,
    cohort_of,
    drop_empty_cohorts,
    move_to_main,
    remove_cows,
    remove_heifers,
)
from herdsim.model.kernel.culling import cull_marked_carriers
from herdsim.model.kernel.genes import draw_animals
from herdsim.model.kernel.records import mark_untested
from herdsim.model.kernel.setting import Chances, Options
from herdsim.model.kernel.streams import Key, U, below, binomial, draw, pick, uniform
from herdsim.model.kernel.year_streams import COWS_LEAVE, CULLS, HEIFERS_LEAVE, PLACES, PROMOTIONS


@inlined
def _draw_leavers(size: Ints, herd: int, cohort: int, chances: Chances, year: int, key: Key) -> int:
    """The number in a `cohort` who draw "leave" in this `year`. `size` is by cohort, for that `herd`."""
    table = chances.leaves[herd, U(age_of(cohort, year - 1))]
    return binomial(chances.tables, table, size[U(cohort)], draw(key, cohort))


@inlined
def cows_leave(
    main: Herd,
    leavers: Ints,
    space: Words,
    chances: Chances,
    options: Options | None,
    culls: bool,
    year: int,
    stream: Key,
) -> int:
    """Step 1: cows leave by their age, and known carriers are culled.

    Args:
        main: The cows.
        leavers: [cohort]: working space.
        space: Working space for animals.
        chances: The scenario's chances.
        options: Its options, if it has any.
        culls: Whether `cull_carriers` applies this year.
        year: The year.
        stream: The year's random stream.

    Returns:
        The number of cows who were culled as carriers, and would otherwise have stayed.
    """
    key = draw(stream, COWS_LEAVE)
    for cohort in range(main.state[OLDEST], main.state[END]):  # a loop of its own lets the look-ups overlap
        leavers[U(cohort)] = _draw_leavers(main.size, MAIN, cohort, chances, year, key)
    all_culled = 0
    if options is not None and culls:
        for cohort in range(main.state[OLDEST], main.state[END]):
            key = draw(draw(stream, CULLS), cohort)
            staying = main.size[U(cohort)] - leavers[U(cohort)]
            marked = binomial(chances.tables, chances.is_marked[year], staying, key)
            start = cohort * main.stride
            culled = cull_marked_carriers(main.animals, start, staying, marked, options.culled, ~key)
            leavers[U(cohort)] += culled
            all_culled += culled
    remove_cows(main, leavers, space)
    drop_empty_cohorts(main)
    return all_culled


@inlined
def promote_heifers(
    main: Herd,
    young: Herd,
    candidates: Ints,
    promoted: Ints,
    chances: Chances,
    promotion: int,
    min_age: int,
    year: int,
    stream: Key,
) -> None:
    """Step 2: random heifers fill the vacancies among the cows, and other heifers leave by their age.

    Whether a heifer draws "leave" does not depend on her genotype, so only the numbers who do so matter.

    Args:
        main: The cows.
        young: The heifers.
        candidates: [cohort]: working space.
        promoted: [cohort]: working space.
        chances: The scenario's chances.
        promotion: Who may be promoted: any heifer (FILL_FIRST), those who drew "leave" (DRAW_FIRST), or the
            others (CULL_FIRST).
        min_age: The age at first calving.
        year: The year.
        stream: The year's random stream.
    """
    leaving_key = draw(stream, HEIFERS_LEAVE)
    oldest = young.state[OLDEST]
    first_too_young = max(oldest, min(young.state[END], cohort_of(min_age, year) + 1))
    for cohort in range(oldest, first_too_young):
        eligible = young.size[cohort]
        if promotion != FILL_FIRST:
            drew_leave = _draw_leavers(young.size, REPLACEMENT, cohort, chances, year, leaving_key)
            eligible = drew_leave if promotion == DRAW_FIRST else eligible - drew_leave
        candidates[cohort] = eligible
    vacancies = main.state[CAP] - main.state[HEAD]
    key = draw(stream, PROMOTIONS)
    _sample_cohorts(candidates[oldest:first_too_young], vacancies, promoted[oldest:first_too_young], key)

    for cohort in range(oldest, young.state[END]):
        size_before = young.size[cohort]
        moved = promoted[cohort] if cohort < first_too_young else 0
        if moved > 0:
            move_to_main(young, main, cohort, moved, draw(draw(stream, PLACES), cohort))
        if promotion == FILL_FIRST or cohort >= first_too_young:
            leaving = _draw_leavers(young.size, REPLACEMENT, cohort, chances, year, leaving_key)
        elif promotion == CULL_FIRST:
            leaving = size_before - candidates[cohort]
        else:
            leaving = candidates[cohort] - moved
        remove_heifers(young, cohort, leaving)
    drop_empty_cohorts(young)


@inlined
def _sample_cohorts(candidates: Ints, wanted: int, chosen: Ints, key: Key) -> None:
    """A multivariate hypergeometric draw, by selection sampling.

    Args:
        candidates: [cohort]: the number in each.
        wanted: The number to take at random from all of them. If there are fewer, all are taken.
        chosen: [cohort]: where the number taken from each is written.
        key: The random stream.
    """
    remaining = 0
    for cohort in range(len(candidates)):
        remaining += candidates[cohort]
    for cohort in range(len(candidates)):
        size = candidates[cohort]
        taken = min(size, wanted)
        if wanted < remaining and size < remaining:
            taken = 0
            for passed in range(size):
                left = remaining - passed
                taken += np.int64(below(draw(key, left), left)) < wanted - taken
        chosen[cohort] = taken
        wanted -= taken
        remaining -= size


@helper
def buy_animals(
    herd: Herd, space: Words, freq: Floats, death: Floats, ages: Floats, year: int, key: Key
) -> int:
    """Fill a herd's vacancies from the market. Under `tested_share`, the animals come untested.

    Args:
        herd: The cows or the heifers.
        space: Working space for animals.
        freq: [locus]: the frequency in the animals for sale.
        death: [locus]: the chance that a homozygote dies.
        ages: [age]: the distribution of their ages.
        year: The year.
        key: The random stream.

    Returns:
        The number bought.
    """
    vacancies = herd.state[CAP] - herd.state[HEAD]
    draw_animals(space, np.int64(0), vacancies, freq, death, draw(key, 0))
    mark_untested(space, len(herd.tally), vacancies)
    for animal in range(vacancies):
        age = pick(ages, uniform(draw(key, 1), animal))
        add_animals(herd, cohort_of(age, year), space, animal, 1, draw(draw(key, 2), animal))
    return int(vacancies)
