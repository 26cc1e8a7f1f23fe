"""Counter-based random numbers, from the SplitMix64 generator (Steele, Lea and Flood 2014).

A random number is a function of a key and an index, so no draw depends on what was drawn before. A draw can
itself be a key, and keys are refined step by step: seed, farm, replicate, year, purpose. Two scenarios
therefore use the same number for the same decision, even after they have come to differ elsewhere. This is
the method of common random numbers, which makes the difference between scenarios precise.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import Floats
from herdsim.model.compiler.jit import helper, inlined, kernel

Key = Any  # a uint64 in compiled code
# Makes a number unsigned. Numba turns a mix of signed and unsigned integers into a float, and an unsigned
# index spares it the check for a negative one.
U = np.uint64

STEP = U(0x9E3779B97F4A7C15)  # what SplitMix64 adds to its state for each output
MAX_TRIALS = 127  # of a tabulated binomial; one with more trials is a sum of several
GUIDE_SLOTS = 64  # in a guide table, which then fills one cache line


@inlined
def draw(key: Key, index: Any) -> Key:
    """Output number `index` of the stream `key`: 64 random bits, which can be the key of another stream."""
    return scramble(state_at(key, index))


@inlined
def state_at(key: Key, index: Any) -> Key:
    """The generator's state for output `index` of the stream `key`.

    A long loop calls this once and then adds STEP for each next index, as AVX2 has no 64-bit multiplication.
    """
    return U(key) + (U(index) + U(1)) * STEP


@inlined
def scramble(state: Key) -> Key:
    """SplitMix64's output function: the 64 random bits for a `state`."""
    state = (state ^ (state >> U(30))) * U(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> U(27))) * U(0x94D049BB133111EB)
    return state ^ (state >> U(31))


@inlined
def uniform(key: Key, index: Any) -> float:
    """Output number `index` of the stream `key`, as a uniform number in [0, 1)."""
    return float(uniform_integer(draw(key, index))) * 2.0**-53


@inlined
def uniform_integer(bits: Key) -> Any:
    """Random `bits` as a uniform integer below 2**53. AVX2 can compare it, but not convert it to a float."""
    return np.int64(bits >> U(11))


@inlined
def integer_chance(chance: float) -> Any:
    """The bound that a `uniform_integer` is under with this `chance`."""
    return np.int64(math.ceil(chance * 2.0**53))


@inlined
def integer_chances(chances: tuple[float, float]) -> tuple[Any, Any]:
    """The `integer_chance` of each of two `chances`."""
    return integer_chance(chances[0]), integer_chance(chances[1])


@inlined
def below(bits: Key, n: Any) -> Any:
    """A uniform integer in [0, n), made from the high half of the random `bits`."""
    return ((bits >> U(32)) * U(n)) >> U(32)


@inlined
def pick(weights: Floats, u: float) -> int:
    """An index drawn with the probabilities `weights`, which sum to 1, by the uniform number `u`."""
    chosen = 0
    for index in range(len(weights)):
        if weights[index] > 0:
            chosen = index
            u -= weights[index]
            if u < 0:
                break
    return chosen


@helper
def _gamma(shape: float, key: Key) -> float:
    """A gamma variate of this `shape` and scale 1, by Marsaglia and Tsang's rejection method."""
    factor = 1.0
    if shape < 1:  # Gamma(a) is Gamma(a + 1) × uniform^(1 / a)
        factor = uniform(key, 0) ** (1 / shape)
        shape += 1
    d = shape - 1 / 3
    index = 1
    while True:
        radius = math.sqrt(-2 * math.log(1 - uniform(key, index)))
        x = radius * math.cos(math.tau * uniform(key, index + 1))  # a standard normal, by Box–Muller
        u = 1 - uniform(key, index + 2)
        index += 3
        v = (1 + x / math.sqrt(9 * d)) ** 3
        if v > 0 and (u < 1 - 0.0331 * x**4 or math.log(u) < x * x / 2 + d * (1 - v + math.log(v))):
            return d * v * factor


@inlined
def beta(a: float, b: float, key: Key) -> float:
    """A Beta(a, b) variate from the stream `key`: X / (X + Y), for gamma variates of shapes `a` and `b`."""
    if a == 0 or b == 0:
        return a / (a + b)
    x = _gamma(a, draw(key, 0))
    return x / (x + _gamma(b, draw(key, 1)))


class Binomials(NamedTuple):
    """Binomial distribution functions for a fixed set of chances, with guide tables to search them.

    A draw inverts the distribution function, so scenarios with similar chances get similar counts.
    """

    cdf: NDArray[np.uint32]  # [chance, trials, successes], scaled to 2**31
    guide: NDArray[np.uint8]  # [chance, trials, leading bits of the draw]: the fewest successes possible


def binomial_tables(chances: Floats) -> Binomials:
    """The tables for each of `chances`, for 0 to MAX_TRIALS trials."""
    shape = (len(chances), MAX_TRIALS + 1)
    cdf = np.empty((*shape, MAX_TRIALS + 1), np.uint32)
    guide = np.empty((*shape, GUIDE_SLOTS), np.uint8)
    tables = Binomials(cdf, guide)
    _fill_tables(tables, chances, np.empty(MAX_TRIALS + 1))
    return tables


@kernel
def _fill_tables(tables: Binomials, chances: Floats, cdf: Floats) -> None:
    """Fill `tables` by the recurrence F(k; n) = (1 − p) F(k; n − 1) + p F(k − 1; n − 1), kept in `cdf`."""
    for table in range(len(chances)):
        p = chances[table]
        for n in range(MAX_TRIALS + 1):
            cdf[n] = 1.0
            for k in range(n - 1, -1, -1):
                one_fewer = cdf[k - 1] if k > 0 else 0.0
                cdf[k] = (1 - p) * cdf[k] + p * one_fewer
            for k in range(n + 1):
                tables.cdf[table, n, k] = int(cdf[k] * 2**31 + 0.5)
            k = 0
            for slot in range(GUIDE_SLOTS):
                while tables.cdf[table, n, k] <= slot * (2**31 // GUIDE_SLOTS):
                    k += 1
                tables.guide[table, n, slot] = k


@inlined
def binomial(tables: Binomials, table: Any, trials: Any, key: Key) -> int:
    """A binomial variate, by inverting its distribution function.

    Args:
        tables: The tabulated distribution functions.
        table: The position of the chance of success among those that were tabulated.
        trials: The number of trials. Zero is looked up like any other, which spares a branch.
        key: The random bits to use.

    Returns:
        The number of successes.
    """
    successes = 0
    while True:
        n = U(min(trials, MAX_TRIALS))
        u = key >> U(33)
        k = U(tables.guide[U(table), n, u // U(2**31 // GUIDE_SLOTS)])
        k += U(tables.cdf[U(table), n, k] <= u)  # one step is common, so it is taken without a branch
        while tables.cdf[U(table), n, k] <= u:
            k += U(1)
        successes += int(np.int64(k))
        trials -= MAX_TRIALS
        if trials <= 0:
            return successes
        key = draw(key, 0)
