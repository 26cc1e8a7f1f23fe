"""What mating lists gain against giving out the same straws at random, for one farm or many."""

from typing import Any

import polars as pl

from herdsim.report import wording

_MEANS = ("inbreeding", "inbreeding_random", "pedigree_depth")


def total_gains(mating_farms: pl.DataFrame) -> dict[str, Any]:
    """Sum up some farms' lists.

    Args:
        mating_farms: Rows of the table of that name.

    Returns:
        Its columns but `herd_id`, and `farms`, their number. Inbreeding and the pedigree's depth are means
        over the matings that were checked, and the rest are sums. What no farm has is None.
    """
    weight = pl.col("inbreeding_checked")
    totals = []
    for name in mating_farms.drop("herd_id").columns:
        column = pl.col(name)
        total = (column * weight).sum() / weight.sum() if name in _MEANS else column.sum()
        totals.append(pl.when(column.count() > 0).then(total).alias(name))
    return mating_farms.select(*totals, farms=pl.len()).row(0, named=True)


def money(amount: float, currency: str | None) -> str:
    """Write an amount of money, to the nearest unit unless it is small.

    Args:
        amount: The amount.
        currency: The config's `economics.currency`, if it has one.

    Returns:
        Such as "1,250 NZD".
    """
    text = wording.number(round(amount, 2), digits=2)
    return f"{text} {currency}" if currency else text


def gain_sentences(gains: dict[str, Any], currency: str | None) -> list[str]:
    """Say what the lists gain.

    Args:
        gains: From `total_gains`.
        currency: The config's `economics.currency`, if it has one.

    Returns:
        A sentence each on affected calves, inbreeding and money.
    """
    affected = (
        f"Affected calves expected: {calves(gains['affected'])}, against {calves(gains['affected_random'])}."
    )
    inbreeding = "Inbreeding was not checked: the cows' parents are not known."
    if gains["inbreeding"] is not None:
        inbreeding = (
            f"Mean inbreeding of the calves: {gains['inbreeding']:.2%}, against "
            f"{gains['inbreeding_random']:.2%}, on a pedigree {gains['pedigree_depth']:.1f} generations deep."
        )
    gain = gains["value"] - gains["value_random"]
    if gain < -0.005:
        worth = f"Money given up to keep to the limits: {money(-gain, currency)}."
    else:
        worth = f"Money gained: {money(gain, currency)}."
    return [affected, inbreeding, worth]


def money_source(gains: dict[str, Any], inbreeding_cost: float, currency: str | None) -> str | None:
    """Say how much of the money gained rests on the price of inbreeding, which is often an assumption.

    Args:
        gains: From `total_gains`.
        inbreeding_cost: Money for each 1% in a calf.
        currency: The config's `economics.currency`, if it has one.

    Returns:
        A sentence, or None if nothing is gained from inbreeding.
    """
    if gains["inbreeding"] is None:
        return None
    points = 100 * (gains["inbreeding_random"] - gains["inbreeding"]) * gains["inbreeding_checked"]
    if points * inbreeding_cost < 0.005:
        return None
    return (
        f"Less inbreeding accounts for {money(points * inbreeding_cost, currency)}, at "
        f"{money(inbreeding_cost, currency)} for each 1% in every mating."
    )


def calves(expected: float) -> str:
    """Write an expected number of calves, which is never rounded down to none.

    Args:
        expected: The number.

    Returns:
        Such as "2.4" or "under 0.01".
    """
    if 0 < expected < 0.01:
        return "under 0.01"
    if 1 <= expected < 100:
        return f"{expected:.1f}"
    return wording.number(round(expected, 2), digits=2)
