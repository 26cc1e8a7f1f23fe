"""Random numbers addressed by key and index, so that no draw depends on what was drawn before.

A key is refined step by step: seed, farm, replicate, year, purpose. Two scenarios therefore use the same
number for the same decision, even after they have parted ways elsewhere.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from herdsim.model.arrays import Floats
from herdsim.model.compiler.jit import helper, inlined, kernel

Key = Any  # a uint64 in compiled code
U = np.uint64

STEP = U(0x9E3779B97F4A7C15)
TRIALS = 127  # larger binomials are sums of several look-ups
GUIDE = 64  # one cache line


@inlined
def draw(key: Key, index: Any) -> Key:
    """64 random bits, also fit to be a key: output `index` of SplitMix64 (Steele, Lea and Flood 2014)."""
    return scramble(state_at(key, index))


@inlined
def state_at(key: Key, index: Any) -> Key:
    """A long loop adds STEP to this for each next index, since AVX2 has no 64-bit multiplication."""
    return U(key) + (U(index) + U(1)) * STEP


@inlined
def scramble(z: Key) -> Key:
    z = (z ^ (z >> U(30))) * U(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> U(27))) * U(0x94D049BB133111EB)
    return z ^ (z >> U(31))


@inlined
def uniform(key: Key, index: Any) -> float:
    """In [0, 1)."""
    return float(uniform_integer(draw(key, index))) * 2.0**-53


@inlined
def uniform_integer(bits: Key) -> Any:
    """A uniform number as an integer, which AVX2 can compare but not convert."""
    return np.int64(bits >> U(11))


@inlined
def integer_chances(chances: tuple[float, float]) -> tuple[Any, Any]:
    """A ticket is under these just when its uniform number is under the chances."""
    return np.int64(math.ceil(chances[0] * 2.0**53)), np.int64(math.ceil(chances[1] * 2.0**53))


@inlined
def below(bits: Key, n: Any) -> Any:
    """An integer in [0, n), from the high half of `bits`."""
    return ((bits >> U(32)) * U(n)) >> U(32)


@inlined
def pick(weights: Floats, u: float) -> int:
    """The index that a uniform number falls on, for weights that sum to 1."""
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
    """Marsaglia and Tsang's method."""
    boost = 1.0
    if shape < 1:
        boost = uniform(key, 0) ** (1 / shape)
        shape += 1
    d = shape - 1 / 3
    index = 1
    while True:
        x = math.sqrt(-2 * math.log(1 - uniform(key, index))) * math.cos(math.tau * uniform(key, index + 1))
        u = 1 - uniform(key, index + 2)
        index += 3
        v = (1 + x / math.sqrt(9 * d)) ** 3
        if v > 0 and (u < 1 - 0.0331 * x**4 or math.log(u) < x * x / 2 + d * (1 - v + math.log(v))):
            return d * v * boost


@inlined
def beta(a: float, b: float, key: Key) -> float:
    if a == 0 or b == 0:
        return a / (a + b)
    x = _gamma(a, draw(key, 0))
    return x / (x + _gamma(b, draw(key, 1)))


class Binomials(NamedTuple):
    """Distribution functions for a fixed set of chances. Inverting them keeps scenarios in step."""

    cdf: NDArray[np.uint32]  # [chance, trials, successes], scaled to 2**31
    guide: NDArray[np.uint8]  # [chance, trials, leading bits of the draw]: the fewest successes


def binomial_tables(chances: Floats) -> Binomials:
    shape = (len(chances), TRIALS + 1)
    tables = Binomials(np.empty((*shape, TRIALS + 1), np.uint32), np.empty((*shape, GUIDE), np.uint8))
    _fill_tables(tables, chances, np.empty(TRIALS + 1))
    return tables


@kernel
def _fill_tables(tables: Binomials, chances: Floats, cdf: Floats) -> None:
    for table in range(len(chances)):
        p = chances[table]
        for n in range(TRIALS + 1):
            cdf[n] = 1.0
            for k in range(n - 1, -1, -1):
                cdf[k] = (1 - p) * cdf[k] + (p * cdf[k - 1] if k else 0.0)
            for k in range(n + 1):
                tables.cdf[table, n, k] = int(cdf[k] * 2**31 + 0.5)
            k = 0
            for slot in range(GUIDE):
                while tables.cdf[table, n, k] <= slot * (2**31 // GUIDE):
                    k += 1
                tables.guide[table, n, slot] = k


@inlined
def binomial(tables: Binomials, table: Any, trials: Any, key: Key) -> int:
    successes = 0
    while True:  # no trials is a look-up like any other, which spares a branch that is hard to guess
        n, u = U(min(trials, TRIALS)), key >> U(33)
        k = U(tables.guide[U(table), n, u // U(2**31 // GUIDE)])
        k += U(tables.cdf[U(table), n, k] <= u)
        while tables.cdf[U(table), n, k] <= u:
            k += U(1)
        successes += int(np.int64(k))
        trials -= TRIALS
        if trials <= 0:
            return successes
        key = draw(key, 0)
