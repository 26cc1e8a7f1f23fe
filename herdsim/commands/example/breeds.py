"""The example's breeds, and which farms keep them."""

import numpy as np
from numpy.typing import NDArray

# Only the first two carry the named defects; the others are there to make a larger problem.
PURE = (
    *("Friesian", "Jersey", "Ayrshire", "Brown Swiss", "Guernsey"),
    *("Shorthorn", "Fleckvieh", "Montbeliarde", "Normande", "Norwegian Red"),
)
CROSSBRED = "Crossbred"  # of the first two; numbered after the pure breeds
_WEIGHTS = np.array([6, 3, *[1] * (len(PURE) - 2)])
_MIXED_FARMS = 1.5  # on the scale of _WEIGHTS


def names(breeds: int) -> list[str]:
    return [*PURE[:breeds], CROSSBRED]


def popularity(breeds: int) -> NDArray[np.float64]:
    return _WEIGHTS[:breeds] / _WEIGHTS[:breeds].sum()


def breeds_of_cows(herd: NDArray[np.int32], breeds: int, rng: np.random.Generator) -> NDArray[np.int8]:
    """A farm keeps one breed, or crossbred cows with some of both their parent breeds.

    Args:
        herd: Each cow's farm, in order.
        breeds: The number of pure breeds.
        rng: The source of chance.

    Returns:
        Each cow's breed, as a position in `names`.
    """
    if breeds == 1:
        return np.zeros(len(herd), np.int8)
    herds = int(herd[-1]) + 1
    one_of_each = [breeds, *range(breeds)][:herds]
    rest = herds - len(one_of_each)
    weights = np.cumsum([*_WEIGHTS[:breeds], _MIXED_FARMS])
    others = np.searchsorted(weights / weights[-1], (np.arange(rest) + 0.5) / max(rest, 1))
    # Dealt out by size in steps of the golden ratio, so that each kind gets large farms and small.
    by_size = np.argsort(-np.bincount(herd), kind="stable")
    kind = np.empty(herds, np.int8)
    kind[by_size[np.argsort(np.arange(herds) * 0.618034 % 1)]] = np.sort(np.append(one_of_each, others))
    breed = kind[herd]
    mixed = breed == breeds
    breed[mixed] = rng.choice([0, 1, breeds], mixed.sum(), p=[0.2, 0.2, 0.6])
    return breed


def breeds_of_sires(cows: NDArray[np.int8], breeds: int, rng: np.random.Generator) -> NDArray[np.int8]:
    """A cow's sire is of her own breed, or for a crossbred cow of either parent breed.

    Args:
        cows: Each cow's breed.
        breeds: The number of pure breeds.
        rng: The source of chance.
    """
    return np.where(cows == breeds, rng.integers(2, size=len(cows), dtype=np.int8), cows)
